//! Chooses, for one target, how each parallel operation of the flat form runs.
//!
//! - `segments`, `subhistograms`: further versions, chosen by size at run time.
//! - `counted`, `sliced`: the scatters that end a filter and a partition.
//! - `operators`, `histograms`: folds and histograms over scalars only.
//! - `limit`, `narrow`: sizes, indices and counts in 32 bits.
//!
//! Afterwards only the few shapes that become kernels directly are left:
//!
//! - No view remains but an [alias](crate::analysis::aliased) of a stored array, and an `Array` of
//!   scalars.
//! - Folds, scatters, histograms and updates are over scalars.
//! - A histogram in host code needs only atomics.
//! - All thread code [fits](fits_thread) in a thread.

mod counted;
mod histograms;
mod limit;
mod narrow;
mod operators;
mod segments;
mod sliced;
mod subhistograms;

use algiz_ir::core::{Atom, Lambda, Op, Program, Stmt};
use algiz_ir::emit::{Emitter, atoms, out_of_place, write_by_elements};
use algiz_plan::{Api, Schedule, Target};

pub use self::limit::limit;
pub use self::narrow::narrow;
use crate::analysis::{Fences, Level, fits_thread, unfit_overwrite};
use crate::params::Tuning;
use crate::rewrite::rewrite;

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

/// Brings statements one step nearer to the shapes of kernels, and tells whether any was not there.
pub fn extract_kernels(
    program: &mut Program,
    target: &Target,
    tuning: &Tuning,
    fences: &Fences,
) -> bool {
    let to_scalars = |e: &mut Emitter, stmt: &Stmt, level| {
        operators::expand(e, stmt, level, fences)
            .or_else(|| histograms::expand(e, stmt, level, target))
            .or_else(|| write_by_elements(e, stmt))
    };
    let unfit = |e: &mut Emitter, stmt: &Stmt, level| {
        unfit_map(e, stmt, level, fences).or_else(|| {
            let it = unfit_overwrite(stmt, level, &e.vars, tuning, fences)?;
            Some(out_of_place(e, it, &stmt.outs))
        })
    };
    // The second rule judges thread code, so it waits until that is in its last form.
    let step = |function: &mut _| rewrite(function, to_scalars) || rewrite(function, unfit);
    program.functions.values_mut().map(step).fold(false, |any, changed| any | changed)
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
