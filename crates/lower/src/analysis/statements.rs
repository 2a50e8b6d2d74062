//! What kind of statement this is, and what its parts are.

use algiz_ir::core::{Atom, Block, Fold, LoopForm, Monoid, Op, Stmt, Var, Vars};
use algiz_value::{PrimOp, PrimType};

/// Where a statement runs, in the terms of the [flat form](crate::flatten).
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Host,
    Thread,
}

impl Level {
    /// The level of the blocks of `op`, which is at this level.
    pub fn inside(self, op: &Op) -> Self {
        if matches!(op, Op::If { .. } | Op::Loop(_)) { self } else { Self::Thread }
    }
}

/// Whether `test` holds of `stmt` or of a statement inside it.
pub fn any(stmt: &Stmt, mut test: impl FnMut(&Stmt) -> bool) -> bool {
    let mut found = false;
    stmt.walk(&mut |stmt| found = found || test(stmt));
    found
}

/// Whether a statement holds neither arrays nor loops, so that it takes a bounded time.
pub fn is_straight(stmt: &Stmt, vars: &Vars) -> bool {
    !any(stmt, |stmt| {
        !matches!(stmt.op, Op::Prim(..) | Op::Check { .. } | Op::Index { .. } | Op::If { .. })
            || stmt.outs.iter().any(|&out| !vars[out].ty.is_scalar())
    })
}

/// Whether `op` plainly gives 0 or 1.
pub fn gives_flag(op: &Op, vars: &Vars) -> bool {
    match op {
        Op::Prim(PrimOp::Convert(_), parts) => vars.elem(parts[0]) == PrimType::Bool,
        Op::Prim(PrimOp::Select, parts) => {
            parts[1..].iter().all(|x| matches!(x.as_int(), Some(0 | 1)))
        }
        _ => false,
    }
}

/// The blocks that an operation of Core runs.
pub fn blocks(op: &Op) -> Vec<&Block> {
    match op {
        Op::If { then, otherwise, .. } => vec![then, otherwise],
        Op::Loop(it) => match &it.form {
            LoopForm::While(cond) => vec![cond, &it.body],
            LoopForm::For { .. } => vec![&it.body],
        },
        Op::Map { body, .. } | Op::FlatMap { body, .. } => vec![body],
        Op::Reduce(fold) | Op::Scan(fold) => vec![&fold.monoid.op.body],
        Op::Hist(hist) => vec![&hist.monoid.op.body],
        Op::Overwrite(overwrite) => vec![&overwrite.body],
        _ => Vec::new(),
    }
}

/// The arrays that a scatter or a histogram writes to.
pub fn dests(stmt: &Stmt) -> &[Var] {
    match &stmt.op {
        Op::Scatter(scatter) => &scatter.writes.dests,
        Op::Hist(hist) => &hist.writes.dests,
        _ => &[],
    }
}

/// The width of a parallel operation, or of each of its segments.
pub fn width(stmt: &Stmt) -> Option<Atom> {
    match &stmt.op {
        Op::Map { width, .. } | Op::FlatMap { width, .. } => Some(*width),
        Op::Reduce(fold) | Op::Scan(fold) => Some(fold.width),
        Op::Scatter(scatter) => Some(scatter.writes.width),
        Op::Hist(hist) => Some(hist.writes.width),
        Op::Overwrite(overwrite) => Some(overwrite.width),
        Op::Seg(op) => Some(op.width),
        _ => None,
    }
}

/// The operands of a reduction or a scan.
pub fn fold_of(stmt: &Stmt) -> Option<&Fold> {
    match &stmt.op {
        Op::Reduce(fold) | Op::Scan(fold) => Some(fold),
        _ => None,
    }
}

/// Whether the operator takes no arrays.
pub fn is_scalar(monoid: &Monoid, vars: &Vars) -> bool {
    monoid.neutral.iter().all(|&part| vars.shape(part).is_empty())
}
