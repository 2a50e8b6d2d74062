//! Reductions and scans whose operator takes arrays, or cannot be thread code.
//!
//! In host code they become a tree of maps of the operator, so that the operator's own parallelism
//! is used too. In thread code they become loops.

use algiz_ir::core::{Atom, Fold, Op, Stmt, Var};
use algiz_ir::emit::{Emitter, atoms, tree_reduce, tree_scan};

use crate::analysis::{Fences, Level, fits_thread, is_scalar};

pub fn expand(e: &mut Emitter, stmt: &Stmt, level: Level, fences: &Fences) -> Option<Vec<Atom>> {
    let (Op::Reduce(fold) | Op::Scan(fold)) = &stmt.op else { return None };
    if is_scalar(&fold.monoid, &e.vars)
        && (level == Level::Thread || fits_thread(stmt, &e.vars, fences))
    {
        return None;
    }
    Some(match (level, &stmt.op) {
        (Level::Thread, Op::Reduce(_)) => in_sequence(e, fold, &[]),
        (Level::Thread, _) => in_sequence(e, fold, &stmt.outs).split_off(fold.inputs.len()),
        (Level::Host, Op::Reduce(_)) => tree_reduce(e, fold),
        (Level::Host, _) => tree_scan(e, fold),
    })
}

/// Gives the total, and then arrays like `scanned` of the total after each row.
fn in_sequence(e: &mut Emitter, fold: &Fold, scanned: &[Var]) -> Vec<Atom> {
    let blanks: Vec<_> = scanned.iter().map(|&out| e.blank_like(out)).collect();
    let init = [fold.monoid.neutral.clone(), atoms(&blanks)].concat();
    e.for_loop(fold.width, &init, |e, i, state| {
        let (total, scanned) = state.split_at(fold.inputs.len());
        let row = e.read_all(&fold.inputs, &[i]);
        let total = e.apply(&fold.monoid.op, &[total, &row].concat());
        [total.clone(), e.update_all(scanned, &[i], &total)].concat()
    })
}
