//! Stream compaction on the CPU: the writes that [append](WriteKind::Append).
//!
//! A chunk goes by in strips. One loop, which has no scatter and so can be vectorised, leaves the
//! values of a strip and a flag for each cursor. Each cursor then packs its own values.

use std::collections::{BTreeMap, BTreeSet};

use algiz_ir::core::{Atom, Var};
use algiz_ir::kernel::{self as k, Local, Place, Space};
use algiz_ir::seg::{Cursor, Write, WriteKind};
use algiz_plan::Operand;
use algiz_value::PrimType::{I64, U32};

use crate::codegen::host::Column;
use crate::codegen::thread::{Output, Seg, Thread, Writers};

/// A strip is as long as fits in this many bytes of the first-level cache, since the last few values
/// of each are packed one by one.
const ROOM: usize = 24 << 10;
const SHORTEST: usize = 16;

/// A write that appends.
struct Appender<'a> {
    write: &'a Write,
    outs: &'a [Var],
    cursors: &'a [Cursor],
}

/// A value for the operation's index, and for each result of its scans.
type Counters = BTreeMap<Atom, k::Atom>;

impl<'a> Thread<'_, '_, 'a> {
    /// Whether each cursor stays outside its array, or within it and apart from the others, over all
    /// `width` elements. Row `chunks` of the `columns` has the totals. Gives nothing if no write appends.
    pub(super) fn has_room(
        &mut self,
        seg: Seg<'a>,
        columns: &[Column],
        chunks: Operand,
        width: k::Atom,
    ) -> Option<k::Atom> {
        let appenders = Some(appenders(seg)).filter(|all| !all.is_empty())?;
        let (b, mut holds) = (self.b, true.into());
        let ends =
            [(self.constant(0), 0i64.into()), (self.named("chunks", chunks, self.ix), width)];
        let [first, last] = ends.map(|(row, index)| {
            counters(seg, b.sub(index, 1), columns, |&column| self.load_row(&[column], row)[0])
        });
        for Appender { outs, cursors, .. } in appenders {
            let (len, mut earlier) = (self.scalar(self.vars.shape(outs[0])[0]), Vec::new());
            for cursor in cursors {
                let (start, end) = (self.next_slot(cursor, &first), self.next_slot(cursor, &last));
                let is_apart = |&(from, to): &_| b.or(b.le(to, start), b.le(end, from));
                let inside = b.and(b.le(0i64.into(), start), b.le(end, len));
                let inside = earlier.iter().map(is_apart).fold(inside, |all, it| b.and(all, it));
                let fits = b.or(inside, is_apart(&(0i64.into(), len)));
                holds = b.and(holds, b.and(b.le(start, end), fits));
                earlier.push((start, end));
            }
        }
        Some(holds)
    }

    /// Does the elements from `start` up to `end`.
    pub(super) fn pack(&mut self, seg: Seg<'a>, totals: &[Local], [start, end]: [k::Atom; 2]) {
        let (b, appenders) = (self.b, appenders(seg));
        // Cursors move by their flags, so the scans are dead unless something else needs them.
        let before = counters(seg, b.sub(start, 1), totals, |&total| b.get(total));
        let cursors = appenders.iter().flat_map(|it| it.cursors.iter().map(move |own| (it, own)));
        let cursors: Vec<_> = cursors
            .map(|(it, own)| (it, moving(own, &before), b.local(self.next_slot(own, &before))))
            .collect();
        let values = BTreeSet::from_iter(appenders.iter().flat_map(|it| &it.write.values));
        // Cursors that move alike share their flags.
        let flags = BTreeSet::from_iter(cursors.iter().map(|it| &it.1));
        let cells = values.iter().map(|&&value| self.vars.elem(value).bytes().max(4));
        let bytes = cells.sum::<usize>() + 4 * flags.len();
        let longest = self.host.module.tuning.compaction_strip as usize;
        let strip = 1u32 << (ROOM / bytes.max(1)).max(SHORTEST).min(longest).ilog2();
        let room = |name, elem| b.array(name, elem, Space::Private(strip));
        let values: BTreeMap<_, _> =
            values.into_iter().map(|&it| (it, room("values", self.vars.elem(it)))).collect();
        let flags: BTreeMap<_, _> =
            flags.into_iter().map(|it| (it, (room("flags", U32), b.declare(U32)))).collect();
        let mut others = seg.outputs(self.vars);
        others
            .retain(|it| !matches!(it, Output::Write(Write { kind: WriteKind::Append(_), .. }, _)));
        let terms: Vec<Atom> = seg.op.folds().flat_map(|fold| fold.terms.clone()).collect();

        self.range([start, end, self.constant(strip.into())], |t, first| {
            let len = b.min(b.sub(end, first), strip);
            flags.values().for_each(|&(_, count)| b.set(count, 0));
            t.range([t.constant(0), len, t.constant(1)], |t, at| {
                t.compute_element(seg, b.add(first, at), totals);
                t.put_outputs(seg, &others, Writers::Many);
                values.iter().for_each(|(&value, &room)| b.store(room, at, t.scalar(value)));
                let steps = counters(seg, 1u32.into(), &terms, |&term| t.scalar(term));
                for (Cursor(cursor), &(room, count)) in &flags {
                    let flag = cursor.iter().fold(0u32.into(), |sum, (counter, factor)| {
                        b.add(sum, b.mul(b.convert(steps[counter], U32), *factor as u32))
                    });
                    b.store(room, at, flag);
                    b.set(count, b.add(b.get(count), flag));
                }
            });
            for (Appender { write, outs, .. }, moving, next) in &cursors {
                let (slot, (flags, count)) = (b.get(*next), flags[moving]);
                let (count, rows) = (b.convert(b.get(count), I64), t.vars.shape(outs[0])[0]);
                let is_inside = b.within(slot, t.scalar(rows));
                t.when(is_inside, |t| {
                    for (&out, value) in outs.iter().zip(&write.values) {
                        let to = Place { array: t.region(out).array, index: slot };
                        b.push(k::Stmt::Pack { to, from: values[value], flags, len, count });
                    }
                });
                b.set(*next, b.add(slot, count));
            }
        });
    }

    /// The slot that `cursor` takes next, after the element that had these `counters`.
    fn next_slot(&mut self, Cursor(terms): &Cursor, counters: &Counters) -> k::Atom {
        let b = self.b;
        terms.iter().fold(1i64.into(), |sum, &(term, factor)| {
            let term = counters.get(&term).copied().unwrap_or_else(|| self.scalar(term));
            b.add(sum, b.mul(term, factor))
        })
    }
}

fn appenders(seg: Seg<'_>) -> Vec<Appender<'_>> {
    let appenders = seg.writes().filter_map(|(write, outs)| match &write.kind {
        WriteKind::Append(cursors) => Some(Appender { write, outs, cursors }),
        _ => None,
    });
    appenders.collect()
}

/// `index` for the index, and for each part of a scan the `value` of its own among `parts`.
fn counters<T>(
    seg: Seg,
    index: k::Atom,
    parts: &[T],
    value: impl FnMut(&T) -> k::Atom,
) -> Counters {
    let scans = || seg.folds_with(parts).filter(|(fold, _)| fold.kind.is_scan());
    let outs = scans().flat_map(|(fold, _)| &fold.outs).map(|&out| Atom::Var(out));
    let values = scans().flat_map(|(_, parts)| parts).map(value);
    outs.zip(values).chain([(seg.op.index.into(), index)]).collect()
}

/// `cursor` without the terms that all elements have alike.
fn moving(Cursor(terms): &Cursor, counters: &Counters) -> Cursor {
    Cursor(terms.iter().copied().filter(|(term, _)| counters.contains_key(term)).collect())
}
