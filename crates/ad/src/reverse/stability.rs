//! Which values a second evaluation of a block is sure to reproduce, and so which of them a replay may
//! take from the first.
//!
//! On a device, float arithmetic, lawless folds and scatters that any write may win can come out
//! otherwise the second time. What depends on those is *unstable*. An unstable read that is recorded
//! mixes two evaluations:
//!
//! ```text
//! js[0] = if a * b < c then 0 else 99    -- 0 at first, and 99 in the replay
//! check js[0] < n                        -- recorded, so it passes
//! xs[js[0]]                              -- not recorded, so it is out of bounds
//! ```
//!
//! Safety rests only on *discrete* nodes: integers, conditions, calls, and scatters that must have no
//! conflict. So the invariant is that all discrete nodes of a replay belong to one evaluation.

use algiz_ir::core::{Child, Op, Stmt, Var, Vars};
use rustc_hash::FxHashSet;

use crate::dependence::{Dependences, Node};

/// The results in a loop's body that could be recorded.
#[derive(Default)]
pub struct Recordable {
    /// Reads of the arrays that the loop updates in place.
    pub reads: Vec<Var>,
    /// Comparisons and conversions, which make something discrete of floats.
    pub decisions: Vec<Var>,
}

/// The unstable nodes of `stmts`, if the `recorded` values are taken from a tape.
pub fn unstable(stmts: &[Stmt], vars: &Vars, recorded: &FxHashSet<Var>) -> FxHashSet<Node> {
    let mut sources = Vec::new();
    let mut note = |stmt: &Stmt| match &stmt.op {
        Op::If { .. } | Op::Loop(_) | Op::Map { .. } | Op::FlatMap { .. } => {}
        _ => sources.extend((!stmt.is_deterministic(vars)).then(|| Node::of(stmt))),
    };
    stmts.iter().for_each(|stmt| stmt.walk(&mut note));
    Dependences::of(stmts, vars, recorded).needing(sources)
}

impl Recordable {
    /// What to record of `body`, besides what an outer loop has `recorded`. That is, by preference:
    ///
    /// 1. All reads, if no unstable one leads to a discrete node. Those nodes are the replay's own.
    /// 2. The unstable decisions too, if that makes every discrete node the first evaluation's.
    /// 3. Only the reads that (1) allows. The others need a tape of their whole array.
    pub fn choose(self, body: &[Stmt], vars: &Vars, recorded: &FxHashSet<Var>) -> FxHashSet<Var> {
        let discrete = discrete(body, vars);
        let deciding = Dependences::of(body, vars, recorded).needed_by(discrete.clone());
        let varying = unstable(body, vars, recorded);
        let is_harmless = |&read: &Var| {
            !(varying.contains(&Node::Var(read)) && deciding.contains(&Node::Var(read)))
        };
        if !self.reads.iter().all(is_harmless) {
            let mut all: FxHashSet<_> = recorded.iter().chain(&self.reads).copied().collect();
            let varying = unstable(body, vars, &all);
            all.extend(self.decisions.iter().filter(|&&it| varying.contains(&Node::Var(it))));
            let varying = unstable(body, vars, &all);
            if !discrete.iter().any(|node| varying.contains(node)) {
                return &all - recorded;
            }
        }
        self.reads.into_iter().filter(is_harmless).collect()
    }
}

fn discrete(stmts: &[Stmt], vars: &Vars) -> Vec<Node> {
    let (mut nodes, mut bound) = (Vec::new(), Vec::new());
    let mut note = |stmt: &Stmt| {
        if matches!(stmt.op, Op::Call { .. }) || stmt.op.check().is_some() {
            nodes.push(Node::of(stmt));
        }
        bound.extend(&stmt.outs);
        stmt.op.children(|child| {
            if let Child::Binder(&var) = child {
                bound.push(var);
            }
        });
    };
    stmts.iter().for_each(|stmt| stmt.walk(&mut note));
    nodes.extend(bound.into_iter().filter(|&var| !vars.elem(var).is_float()).map(Node::Var));
    nodes
}
