//! A histogram with any operator: sort the writes by slot, and scan each run. That takes no lock, and
//! is as fast when all writes meet in one slot.

use algiz_value::PrimOp;
use algiz_value::PrimType::I64;

use super::trees::ceil_log2;
use super::{Emitter, array, arrays, atoms};
use crate::core::{Atom, Hist, Var, Writes};

pub fn hist_by_sorting(e: &mut Emitter, Hist { writes, monoid }: &Hist) -> Vec<Atom> {
    let grid = e.shape(writes.dests[0])[..writes.indices.len()].to_vec();
    let slots = e.product(&grid);
    let keys = e.tabulate(writes.width, |e, i| {
        let (slot, exists) = e.slot(writes, i);
        let key = e.position(&grid, &slot);
        e.select(exists, key, slots)
    });
    let [keys, order] = sort(e, keys, slots);
    // The writes that have no slot sort last, and the operator never sees them.
    let landed = e.tabulate(writes.width, |e, i| {
        let key = e.read(keys, &[i]);
        let exists = e.lt(key, slots);
        e.convert(exists, I64)
    });
    let n = e.sum(landed);
    let differs = |e: &mut Emitter, i: Atom, step: i64| {
        let other = e.add(i, step);
        let exists = e.within(other, n);
        e.guarded(exists, Atom::bool(true), |e| {
            let [a, b] = [i, other].map(|at| e.read(keys, &[at]));
            e.ne(a, b)
        })
    };
    let slot = |e: &mut Emitter, i: Atom| {
        let key = e.read(keys, &[i]);
        e.coordinates(&grid, key)
    };
    // Each run starts from what its slot holds.
    let runs = e.map(n, |e, i| {
        let (starts, from) = (differs(e, i, -1), e.read(order, &[i]));
        let values = e.read_all(&writes.values, &[from]);
        let first = |e: &mut Emitter| {
            let slot = slot(e, i);
            let old = e.read_all(&writes.dests, &slot);
            e.apply(&monoid.op, &[old, values.clone()].concat())
        };
        [vec![starts], e.branch(starts, first, |_| values.clone())].concat()
    });
    let monoid = e.restarting(monoid);
    let values = e.scan(&runs, monoid).split_off(1);
    let indices = e.map(n, |e, i| {
        let (ends, mut slot) = (differs(e, i, 1), slot(e, i));
        slot[0] = e.select(ends, slot[0], -1);
        slot
    });
    atoms(&e.write(Writes { width: n, dests: writes.dests.clone(), indices, values }, false))
}

/// A radix sort of `keys`, which are from 0 to `highest`. Also gives where each came from.
fn sort(e: &mut Emitter, keys: Var, highest: Atom) -> [Var; 2] {
    let (n, values) = (e.rows(keys), e.add(highest, 1));
    let (bits, order) = (ceil_log2(e, values), e.tabulate(n, |_, i| i));
    let sorted = e.for_loop(bits, &atoms(&[keys, order]), |e, bit, old| {
        let ones = e.tabulate(n, |e, i| {
            let key = e.read(old[0], &[i]);
            let high = e.binary(PrimOp::Shr, key, bit);
            e.and(high, 1)
        });
        let (ranks, total) = (e.prefix_sums(ones), e.sum(ones));
        let places = e.tabulate(n, |e, i| {
            let [one, rank] = [ones, ranks].map(|array| e.read(array, &[i]));
            let (is_one, last, after) = (e.ne(one, 0), e.sub(n, 1), e.sub(total, rank));
            let (high, low) = (e.sub(last, after), e.sub(i, rank));
            e.select(is_one, high, low)
        });
        let dests = old.iter().map(|&old| e.blank_like(array(old))).collect();
        atoms(
            &e.write(Writes { width: n, dests, indices: vec![places], values: arrays(old) }, true),
        )
    });
    [array(sorted[0]), array(sorted[1])]
}
