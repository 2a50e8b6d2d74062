//! Where each array of a block is used for the last time, which is all that freeing buffers and
//! updating in place need to know.

use algiz_ir::core::{Block, Child, Stmt, Var, Vars};
use rustc_hash::FxHashSet;

pub struct Liveness<'a> {
    pub steps: Vec<Step<'a>>,
    /// Every variable that a statement or a result uses.
    pub used: FxHashSet<Var>,
}

pub struct Step<'a> {
    pub stmt: &'a Stmt,
    /// The arrays that the statement uses or gives, and nothing later in the block uses.
    pub ends: Vec<Var>,
}

impl<'a> Liveness<'a> {
    pub fn of(block: &'a Block, vars: &Vars) -> Self {
        let mut used: FxHashSet<_> = block.results.iter().filter_map(|x| x.as_var()).collect();
        let step = |stmt: &'a Stmt| {
            let mut ends = [stmt.free_vars(vars), stmt.outs.clone()].concat();
            ends.retain(|&var| used.insert(var) && !vars[var].ty.is_scalar());
            Step { stmt, ends }
        };
        let mut steps: Vec<_> = block.stmts.iter().rev().map(step).collect();
        steps.reverse();
        Self { steps, used }
    }
}

impl Step<'_> {
    /// Whether the statement may overwrite `array`, if its block owns that: it names it once, and
    /// nothing later does.
    pub fn may_overwrite(&self, array: Var) -> bool {
        let mut uses = 0;
        let mut count = |stmt: &Stmt| {
            stmt.op.children(|child| {
                uses += match child {
                    Child::Array(&var) => usize::from(var == array),
                    Child::Atom(&atom) => usize::from(atom == array.into()),
                    Child::Block(_, results) => usize::from(results.contains(&array.into())),
                    Child::Binder(_) | Child::Check(_) => 0,
                }
            });
        };
        self.ends.contains(&array) && {
            self.stmt.walk(&mut count);
            uses == 1
        }
    }
}
