//! Reductions and scans as trees of maps of their operator, which may then take arrays and have
//! parallelism of its own.

use algiz_value::{PrimOp, PrimType};

use super::{Emitter, arrays, atoms};
use crate::core::{Atom, Fold, Monoid, Op, Writes};

/// The least `k` with `2^k >= n`.
pub(super) fn ceil_log2(e: &mut Emitter, n: Atom) -> Atom {
    let highest = e.sub(n, 1);
    let highest = e.max(highest, 0);
    let zeros = e.prim(PrimOp::LeadingZeros, [highest]);
    let zeros = e.convert(zeros, PrimType::I64);
    e.sub(Atom::size(64), zeros)
}

/// The up-sweep of Brent and Kung's scan, counted from the end so that the total lands in the last
/// row. The neutral element goes in front, for the sake of an empty array.
pub fn tree_reduce(e: &mut Emitter, fold: &Fold) -> Vec<Atom> {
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
pub fn tree_scan(e: &mut Emitter, fold: &Fold) -> Vec<Atom> {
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
