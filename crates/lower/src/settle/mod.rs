//! Brings Core from the flat form to the few shapes that become kernels directly:
//!
//! - No view remains but an [alias](crate::flat::aliased) of a stored array, and an `Array` of
//!   scalars.
//! - Folds, scatters, histograms and updates are over scalars.
//! - A histogram in host code needs only atomics.
//! - All thread code [fits](fits_thread) in a thread.

mod counted;
mod histograms;
mod operators;
mod rows;
mod segments;
mod sliced;
mod subhistograms;

use algiz_ir::core::{Atom, Child, Lambda, Op, Program, Stmt, Var, Vars};
use algiz_ir::emit::{Emitter, atoms};
use algiz_plan::{Api, Schedule, Target};
use rustc_hash::FxHashSet;

pub use self::histograms::{atomic_ops, by_sorting};
pub use self::operators::{reduce_by_halves, scan_by_sweeps};
pub use self::rows::expand as write_by_elements;
pub use self::segments::{can_restart, is_segmented};
use crate::flat::{Fences, blocks};
use crate::fuse::fuse_function;
use crate::overwrites::dissolve;
use crate::params::Tuning;
use crate::rewrite::{Level, rewrite};
use crate::schedule::Scheduler;
use crate::simplify::{Views, simplify_function};

/// Adds the versions of parallel operations that suit the target, or some sizes of their input.
pub fn add_versions(program: &mut Program, target: &Target, tuning: &Tuning, fences: &Fences) {
    for function in program.functions.values_mut() {
        if target.api != Api::Cpu {
            counted::oversize(function, target.schedule, tuning);
        }
        // On a software adapter a skipped write costs more than a copied one.
        if target.api == Api::Cpu || target.schedule == Schedule::Gpu {
            sliced::split(function);
        }
        rewrite(function, |e, stmt, level| match level {
            Level::Host => segments::versions(e, stmt, target, tuning, fences)
                .or_else(|| subhistograms::versions(e, stmt, target, tuning)),
            Level::Thread => None,
        });
    }
}

pub fn settle(program: &mut Program, target: &Target, tuning: &Tuning, fences: &Fences) {
    for function in program.functions.values_mut() {
        loop {
            simplify_function(function, Views::Manifest);
            fuse_function(function, Views::Manifest);
            let to_scalars = |e: &mut Emitter, stmt: &Stmt, level| {
                operators::expand(e, stmt, level, fences)
                    .or_else(|| histograms::expand(e, stmt, level, target))
                    .or_else(|| rows::expand(e, stmt))
            };
            let unfit = |e: &mut Emitter, stmt: &Stmt, level| {
                unfit_map(e, stmt, level, fences)
                    .or_else(|| dissolve(e, stmt, level, tuning, fences))
            };
            // The second rule judges thread code, so it waits until that is in its last form.
            if !rewrite(function, to_scalars) && !rewrite(function, unfit) {
                break;
            }
        }
    }
}

/// Whether the blocks of `stmt` can be thread code: they have no call, and store only arrays whose
/// sizes are bound outside the statement.
pub fn fits_thread(stmt: &Stmt, vars: &Vars, fences: &Fences) -> bool {
    let uniform: FxHashSet<Var> = stmt.free_vars(vars).into_iter().collect();
    let is_uniform = |size: &Atom| size.as_var().is_none_or(|size| uniform.contains(&size));
    let has_room = |&array: &Var| vars[array].ty.shape.iter().all(is_uniform);
    let (mut fits, outer) = (true, stmt);
    stmt.walk(&mut |stmt| {
        fits &= std::ptr::eq(stmt, outer) || !matches!(stmt.op, Op::Call { .. } | Op::Overwrite(_));
        for block in blocks(&stmt.op) {
            let steps = || Scheduler::sequential(vars, fences).schedule(block).steps;
            let is_plain = block.stmts.iter().flat_map(|stmt| &stmt.outs).all(has_room);
            fits =
                fits && (is_plain || steps().iter().all(|it| it.stores(vars).iter().all(has_room)));
        }
        stmt.op.children(|child| fits &= !matches!(child, Child::Binder(var) if !has_room(var)));
    });
    fits
}

/// Runs a map that cannot be a kernel as a loop in host code.
fn unfit_map(e: &mut Emitter, stmt: &Stmt, level: Level, fences: &Fences) -> Option<Vec<Atom>> {
    let Op::Map { width, index, body } = &stmt.op else { return None };
    if level == Level::Thread || fits_thread(stmt, &e.vars, fences) {
        return None;
    }
    let blanks: Vec<_> = stmt.outs.iter().map(|&out| e.blank_like(out)).collect();
    let row = Lambda { params: vec![*index], body: body.clone() };
    Some(e.for_loop(*width, &atoms(&blanks), |e, i, arrays| {
        let rows = e.apply(&row, &[i]);
        e.update_all(arrays, &[i], &rows)
    }))
}
