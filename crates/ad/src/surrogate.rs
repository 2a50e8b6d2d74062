//! Code that gives what a fold gives, and is differentiated in its place. The fold itself stays, and
//! is still what gives the function's result.

use algiz_ir::core::*;
use algiz_ir::emit::{Emitter, array, arrays, atoms};
use algiz_value::{PrimOp, PrimType};

use crate::linear::{zeros, zeros_like};

/// The operation of a fold with one part, if it is a known one.
pub fn known(monoid: &Monoid, vars: &Vars) -> Option<PrimOp> {
    let laws = Some(Laws::of(monoid, vars)).filter(Laws::is_known)?;
    let [part] = laws.parts[..] else { return None };
    part.map(|part| part.op)
}

/// A reduction or a histogram by `min` or `max`, as a read of the first operand that equals its result.
pub fn selection(e: &mut Emitter, stmt: &Stmt) -> Option<Block> {
    let selects = |monoid| matches!(known(monoid, &e.vars), Some(PrimOp::Min | PrimOp::Max));
    match &stmt.op {
        Op::Reduce(fold) if selects(&fold.monoid) => Some(e.block(|e| {
            let (best, values) = (stmt.outs[0].into(), fold.inputs[0]);
            let ranks = e.tabulate(fold.width, |e, i| rank(e, values, i, best));
            let earliest = earliest(e, values);
            let first = e.reduce(&[ranks], earliest)[0];
            vec![pick(e, fold.monoid.neutral[0], values, first, best)]
        })),
        Op::Hist(hist) if selects(&hist.monoid) => Some(e.block(|e| {
            let Writes { width, dests, values, indices } = &hist.writes;
            let (values, shape) = (values[0], e.shape(dests[0]));
            let ranks = e.tabulate(*width, |e, i| {
                let (slot, exists) = e.slot(&hist.writes, i);
                e.guarded(exists, *width, |e| {
                    let best = e.read(stmt.outs[0], &slot);
                    rank(e, values, i, best)
                })
            });
            let unwritten = array(e.nest(&shape, &mut |_, _| vec![*width])[0]);
            let (dests, values_, indices) = (vec![unwritten], vec![ranks], indices.clone());
            let writes = Writes { width: *width, dests, indices, values: values_ };
            let (monoid, ty) = (earliest(e, values), e.vars.type_of(unwritten));
            let firsts = e.value(Op::Hist(Box::new(Hist { writes, monoid })), ty);
            e.nest(&shape, &mut |e, slot| {
                let [old, first, best] =
                    [hist.writes.dests[0], firsts, stmt.outs[0]].map(|it| e.read(it, slot));
                vec![pick(e, old, values, first, best)]
            })
        })),
        _ => None,
    }
}

/// `i` if `values[i]` is `best`, and otherwise the number of values.
fn rank(e: &mut Emitter, values: Var, i: Atom, best: Atom) -> Atom {
    let value = e.read(values, &[i]);
    let is_best = e.eq(value, best);
    e.select(is_best, i, e.rows(values))
}

fn earliest(e: &mut Emitter, values: Var) -> Monoid {
    e.simple_monoid(PrimOp::Min, e.rows(values))
}

fn pick(e: &mut Emitter, start: Atom, values: Var, first: Atom, best: Atom) -> Atom {
    let (is_beaten, is_found) = (e.ne(start, best), e.within(first, e.rows(values)));
    let is_value = e.and(is_beaten, is_found);
    e.guarded(is_value, start, |e| e.read(values, &[first]))
}

/// A scan as a sequential loop.
pub fn scan_in_sequence(e: &mut Emitter, Fold { width, inputs, monoid }: &Fold) -> Block {
    e.block(|e| {
        let blank = inputs.iter().map(|&input| zeros_like(e, input));
        let init: Vec<_> = monoid.neutral.iter().copied().chain(blank).collect();
        let mut last = e.for_loop(*width, &init, |e, i, state| {
            let (before, rows) = state.split_at(inputs.len());
            let next = e.read_all(inputs, &[i]);
            let after = e.apply(&monoid.op, &[before, &next].concat());
            let rows = e.update_all(rows, &[i], &after);
            [after, rows].concat()
        });
        last.split_off(inputs.len())
    })
}

/// A histogram as a stable sort of its writes by slot, and a scan of each run of one slot.
pub fn hist_by_sorting(e: &mut Emitter, Hist { writes, monoid }: &Hist) -> Block {
    e.block(|e| {
        let (n, grid) = (writes.width, e.shape(writes.dests[0])[..writes.indices.len()].to_vec());
        let slots = e.product(&grid);
        let keys = e.tabulate(n, |e, i| {
            let (slot, exists) = e.slot(writes, i);
            let position = e.position(&grid, &slot);
            e.select(exists, position, slots)
        });
        let order = sorted_order(e, keys, slots);
        // Whether the write at `i` of the order is the last of its run in the direction of `step`.
        let is_edge = |e: &mut Emitter, i: Atom, step: i64| {
            let next = e.add(i, step);
            let has_next = e.within(next, n);
            e.guarded(has_next, Atom::bool(true), |e| {
                let [own, other] = [i, next].map(|at| {
                    let write = e.read(order, &[at]);
                    e.read(keys, &[write])
                });
                e.ne(own, other)
            })
        };
        // A write that is skipped is a run of its own, so that the operator never sees it.
        let runs = e.map(n, |e, i| {
            let write = e.read(order, &[i]);
            let ((slot, exists), is_first) = (e.slot(writes, write), is_edge(e, i, -1));
            let (is_skipped, opens) = (e.not(exists), e.and(exists, is_first));
            let values = e.read_all(&writes.values, &[write]);
            let onto_old = |e: &mut Emitter| {
                let old = e.read_all(&writes.dests, &slot);
                e.apply(&monoid.op, &[old, values.clone()].concat())
            };
            [vec![e.or(is_skipped, is_first)], e.branch(opens, onto_old, |_| values.clone())]
                .concat()
        });
        let restarting = e.restarting(monoid);
        let totals = e.scan(&runs, restarting).split_off(1);
        let indices = e.map(n, |e, i| {
            let (write, is_last) = (e.read(order, &[i]), is_edge(e, i, 1));
            let slot = e.read_all(&writes.indices, &[write]);
            slot.into_iter().map(|at| e.select(is_last, at, -1)).collect()
        });
        atoms(&e.scatter(&writes.dests, &indices, &totals))
    })
}

/// The indices of `keys`, which are from 0 to `highest`, in the order of a stable radix sort.
fn sorted_order(e: &mut Emitter, keys: Var, highest: Atom) -> Var {
    let (n, unused) = (e.rows(keys), e.prim(PrimOp::LeadingZeros, [highest]));
    let unused = e.convert(unused, PrimType::I64);
    let (bits, unsorted) = (e.sub(Atom::size(64), unused), e.tabulate(n, |_, i| i));
    let sorted = e.for_loop(bits, &[unsorted.into()], |e, bit, order| {
        let clear = e.tabulate(n, |e, i| {
            let from = e.read(order[0], &[i]);
            let key = e.read(keys, &[from]);
            let shifted = e.binary(PrimOp::Shr, key, bit);
            let set = e.and(shifted, 1);
            e.sub(Atom::size(1), set)
        });
        let (counts, all) = (e.prefix_sums(clear), e.sum(clear));
        let places = e.tabulate(n, |e, i| {
            let [is_clear, count] = [clear, counts].map(|it| e.read(it, &[i]));
            let (is_clear, set_before) = (e.ne(is_clear, 0), e.sub(i, count));
            let (low, high) = (e.sub(count, 1), e.add(all, set_before));
            e.select(is_clear, low, high)
        });
        let blank = array(zeros(e, &Type::from(PrimType::I64).array(n)));
        atoms(&e.scatter(&[blank], &[places], &arrays(order)))
    });
    array(sorted[0])
}
