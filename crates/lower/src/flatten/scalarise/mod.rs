//! Leaves only the parallel operations that a kernel can be made of: those over scalars, whose threads
//! can run their code.
//!
//! ```text
//! xss with [0] = row    ⟶    scatter of row[j] to (0, j), for each j
//! ```
//!
//! Each rule gives simpler operations than it takes, and is applied again to those.

mod histograms;
mod operators;

use algiz_ir::core::{Atom, Lambda, Op, Program, Stmt};
use algiz_ir::emit::{Emitter, atoms, out_of_place, write_by_elements};
use algiz_plan::Target;

use crate::analysis::{Fences, Level, fits_thread, unfit_overwrite};
use crate::params::Tuning;
use crate::rewrite::rewrite_deeply;

/// Makes folds, scatters, histograms and updates work on scalars. Tells whether any did not.
pub fn scalarise(program: &mut Program, target: &Target, fences: &Fences) -> bool {
    rewrite_deeply(program, |e, stmt, level| to_scalars(e, stmt, level, target, fences))
}

/// Moves into host code what no thread can run, and tells whether there was any. Which arrays a thread
/// stores is known only once its code is simplified, so this is a pass of its own.
pub fn evict(program: &mut Program, target: &Target, tuning: &Tuning, fences: &Fences) -> bool {
    rewrite_deeply(program, |e, stmt, level| {
        to_scalars(e, stmt, level, target, fences)
            .or_else(|| unfit_map(e, stmt, level, fences))
            .or_else(|| {
                let it = unfit_overwrite(stmt, level, &e.vars, tuning, fences)?;
                Some(out_of_place(e, it, &stmt.outs))
            })
    })
}

fn to_scalars(
    e: &mut Emitter,
    stmt: &Stmt,
    level: Level,
    target: &Target,
    fences: &Fences,
) -> Option<Vec<Atom>> {
    operators::expand(e, stmt, level, fences)
        .or_else(|| histograms::expand(e, stmt, level, target))
        .or_else(|| write_by_elements(e, stmt))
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
