//! Removes dead code. The rules of reverse mode recompute and record freely, and leave it to this to
//! find the part that is used.

use algiz_ir::core::{Atom, Block, ChildMut, Op, Stmt, Var, Vars};
use algiz_ir::recurse;
use rustc_hash::FxHashSet;

use crate::dependence::{Dependences, Node};

/// A loop that gives one of `repeated` has already ended once, with its checks passed.
pub fn prune(block: &mut Block, vars: &Vars, repeated: &FxHashSet<Var>) {
    let results = block.results.iter().copied().filter_map(Atom::as_var);
    let mut roots: Vec<_> = results.map(Node::Var).collect();
    let is_first = |stmt: &Stmt| !stmt.outs.iter().any(|out| repeated.contains(out));
    let is_effect = |stmt: &Stmt| match &stmt.op {
        Op::Check { .. } => true,
        Op::Scatter(scatter) => scatter.conflicts.as_ref().is_some_and(|it| !it.is_proved()),
        Op::Loop(it) => is_first(stmt) && !it.ends(),
        Op::Call { .. } => true,
        _ => false,
    };
    for stmt in &block.stmts {
        stmt.walk(&mut |stmt| roots.extend(is_effect(stmt).then(|| Node::of(stmt))));
    }
    let live = Dependences::of(&block.stmts, vars, &FxHashSet::default()).needed_by(roots);
    sweep(&mut block.stmts, &live);
}

fn sweep(stmts: &mut Vec<Stmt>, live: &FxHashSet<Node>) {
    let kept: Vec<_> = stmts.iter().map(|stmt| live.contains(&Node::of(stmt))).collect();
    only(stmts, &kept);
    for Stmt { outs, op, .. } in stmts {
        op.children_mut(|child| {
            if let ChildMut::Block(inner, _) = child {
                recurse(|| sweep(inner, live));
            }
        });
        let kept: Vec<_> = outs.iter().map(|&out| live.contains(&Node::Var(out))).collect();
        only(outs, &kept);
        match op {
            Op::If { then, otherwise, .. } => {
                only(&mut then.results, &kept);
                only(&mut otherwise.results, &kept);
            }
            Op::Map { body, .. } => only(&mut body.results, &kept),
            Op::Loop(it) => {
                only(&mut it.params, &kept);
                only(&mut it.init, &kept);
                only(&mut it.body.results, &kept);
            }
            _ => {}
        }
    }
}

fn only<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() == Some(&true));
}
