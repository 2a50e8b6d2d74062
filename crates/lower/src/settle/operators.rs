//! Reductions and scans whose operator takes arrays, or cannot be thread code.
//!
//! In host code they become a tree of maps of the operator, so that the operator's own parallelism
//! is used too. In thread code they become loops.

use algiz_ir::core::{Atom, Fold, Monoid, Op, Stmt, Var, Vars, Writes};
use algiz_ir::emit::{Emitter, arrays, atoms};
use algiz_value::{PrimOp, PrimType};

use super::fits_thread;
use crate::flat::Fences;
use crate::rewrite::Level;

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
        (Level::Host, Op::Reduce(_)) => reduce_by_halves(e, fold),
        (Level::Host, _) => scan_by_sweeps(e, fold),
    })
}

pub fn is_scalar(monoid: &Monoid, vars: &Vars) -> bool {
    monoid.neutral.iter().all(|&part| vars.shape(part).is_empty())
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

/// The least `k` with `2^k >= n`.
pub fn ceil_log2(e: &mut Emitter, n: Atom) -> Atom {
    let highest = e.sub(n, 1);
    let highest = e.max(highest, 0);
    let zeros = e.prim(PrimOp::LeadingZeros, [highest]);
    let zeros = e.convert(zeros, PrimType::I64);
    e.sub(Atom::size(64), zeros)
}

/// The up-sweep of Brent and Kung's scan, counted from the end so that the total lands in the last
/// row. The neutral element goes in front, for the sake of an empty array.
pub fn reduce_by_halves(e: &mut Emitter, fold: &Fold) -> Vec<Atom> {
    let n = e.add(fold.width, 1);
    let rows = fold.monoid.neutral.iter().zip(&fold.inputs).map(|(&neutral, &input)| {
        let first = e.replicate(Atom::size(1), neutral);
        let ty = e.vars.type_of(neutral).array(n);
        e.value(Op::Concat(vec![first, input]), ty).into()
    });
    let rows: Vec<_> = rows.collect();
    let levels = ceil_log2(e, n);
    let rows = e.for_loop(levels, &rows, |e, level, rows| {
        let distance = e.binary(PrimOp::Shl, Atom::size(1), level);
        let (stride, room) = (e.mul(distance, 2), e.sub(n, distance));
        let (count, backward) = (e.ceil_div(room, stride), e.sub(Atom::size(0), stride));
        combine(e, &fold.monoid, rows, distance, [fold.width, count, backward])
    });
    e.read_all(&arrays(&rows), &[fold.width])
}

/// Brent and Kung's scan, which applies the operator less than twice for each row.
pub fn scan_by_sweeps(e: &mut Emitter, fold: &Fold) -> Vec<Atom> {
    let levels = ceil_log2(e, fold.width);
    let steps = e.mul(levels, 2);
    e.for_loop(steps, &atoms(&fold.inputs), |e, step, rows| {
        let (is_up, left) = (e.lt(step, levels), e.sub(steps, step));
        let down = e.sub(left, 1);
        let level = e.select(is_up, step, down);
        let distance = e.binary(PrimOp::Shl, Atom::size(1), level);
        let (stride, factor) = (e.mul(distance, 2), e.select(is_up, Atom::size(2), 3));
        let first = e.mul(distance, factor);
        let first = e.sub(first, 1);
        let room = e.sub(fold.width, first);
        let room = e.max(room, 0);
        let count = e.ceil_div(room, stride);
        combine(e, &fold.monoid, rows, distance, [first, count, stride])
    })
}

/// Combines `count` rows, `stride` apart from `first` on, each with the row `distance` before it.
fn combine(
    e: &mut Emitter,
    monoid: &Monoid,
    rows: &[Atom],
    distance: Atom,
    [first, count, stride]: [Atom; 3],
) -> Vec<Atom> {
    let dests = arrays(rows);
    let slots = e.tabulate(count, |e, i| {
        let step = e.mul(i, stride);
        e.add(first, step)
    });
    let values = e.map(count, |e, i| {
        let right = e.read(slots, &[i]);
        let left = e.sub(right, distance);
        let operands = [left, right].map(|row| e.read_all(&dests, &[row]));
        e.apply(&monoid.op, &operands.concat())
    });
    // The operator's results may name their sizes by variables of its own.
    for (&values, &dest) in values.iter().zip(&dests) {
        e.vars[values].ty = e.vars[dest].ty.row().array(count);
    }
    atoms(&e.write(Writes { width: count, dests, indices: vec![slots], values }, true))
}
