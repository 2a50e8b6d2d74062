//! Which parallel operations can be kernels, because a thread can run their bodies.

use algiz_ir::core::{Atom, Child, Op, Overwrite, Stmt, Var, Vars};
use rustc_hash::FxHashSet;

use super::cost::is_small;
use super::order::OrderBuilder;
use super::{Fences, Level, any, blocks};
use crate::params::Tuning;

/// Whether the blocks of `stmt` can be thread code: they have no call, and store only arrays whose
/// sizes are bound outside the statement.
pub fn fits_thread(stmt: &Stmt, vars: &Vars, fences: &Fences) -> bool {
    let uniform: FxHashSet<Var> = stmt.free_vars(vars).into_iter().collect();
    let is_uniform = |size: &Atom| size.as_var().is_none_or(|size| uniform.contains(&size));
    let has_room = |&array: &Var| vars[array].ty.shape.iter().all(is_uniform);
    let (mut fits, mut is_outermost) = (true, true);
    stmt.walk(&mut |stmt| {
        let is_host_code = matches!(stmt.op, Op::Call { .. } | Op::Overwrite(_));
        fits &= std::mem::take(&mut is_outermost) || !is_host_code;
        for block in blocks(&stmt.op) {
            let steps = || OrderBuilder::sequential(vars, fences).order(block);
            let is_plain = block.stmts.iter().flat_map(|stmt| &stmt.outs).all(has_room);
            fits =
                fits && (is_plain || steps().iter().all(|it| it.stores(vars).iter().all(has_room)));
        }
        stmt.op.children(|child| fits &= !matches!(child, Child::Binder(var) if !has_room(var)));
    });
    fits
}

/// The operands of `stmt`, if it is an overwrite that cannot be a kernel or is not worth a dispatch.
pub fn unfit_overwrite<'s>(
    stmt: &'s Stmt,
    level: Level,
    vars: &Vars,
    tuning: &Tuning,
    fences: &Fences,
) -> Option<&'s Overwrite> {
    let Op::Overwrite(it) = &stmt.op else { return None };
    let shape = [&[it.width], &vars.shape(it.dests[0])[1..]].concat();
    let is_kernel = level == Level::Host
        && !is_small(&shape, tuning)
        && !any(stmt, |stmt| matches!(stmt.op, Op::FlatMap { .. }))
        && fits_thread(stmt, vars, fences);
    (!is_kernel).then_some(it)
}
