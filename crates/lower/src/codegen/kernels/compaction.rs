//! Stream compaction on the CPU: a scatter that only [appends](crate::analysis::compaction).
//!
//! A chunk goes by in strips. One loop, which has no scatter and so can be vectorised, leaves the
//! values of a strip and a flag for each cursor. Each cursor then packs its own values.

use std::collections::{BTreeMap, BTreeSet};

use algiz_ir::core::{Op, Stmt, Writes};
use algiz_ir::kernel::{self as k, Local, Place, Space};
use algiz_value::PrimType::{I64, U32};

use crate::analysis::compaction::{Sum, Term, cursors};
use crate::analysis::fold_of;
use crate::analysis::order::FusedGroup;
use crate::codegen::thread::{Effects, Thread};

/// A strip is as long as fits in this many bytes of the first-level cache, since the last few values
/// of each are packed one by one.
const ROOM: usize = 24 << 10;
const SHORTEST: usize = 16;

/// A member of a fused group that only appends.
pub struct Appender<'a> {
    stmt: &'a Stmt,
    writes: &'a Writes,
    cursors: Vec<Sum>,
}

/// For each member of a fused group, a value for each part of its fold.
type Parts = Vec<Vec<k::Atom>>;

impl<'a> Thread<'_, '_, 'a> {
    pub(super) fn appenders(&self, fused: &FusedGroup<'a>) -> Vec<Appender<'a>> {
        let appender = |stmt: &'a Stmt| {
            let Op::Scatter(scatter) = &stmt.op else { return None };
            let cursors = cursors(fused, scatter, self.vars)?;
            Some(Appender { stmt, writes: &scatter.writes, cursors })
        };
        fused.members.iter().filter_map(|member| appender(member.stmt)).collect()
    }

    /// Whether each cursor stays outside its array, or within it and apart from the others, while
    /// the scans go from the first of `totals` to the second.
    pub(super) fn have_room(
        &mut self,
        appenders: &[Appender],
        totals: &[Parts; 2],
        width: k::Atom,
    ) -> k::Atom {
        let (b, mut holds) = (self.b, true.into());
        for Appender { stmt, cursors, .. } in appenders {
            let len = self.scalar(self.vars.shape(stmt.outs[0])[0]);
            let mut earlier = Vec::new();
            for cursor in cursors {
                let start = self.next_slot(cursor, &totals[0], 0i64.into());
                let end = self.next_slot(cursor, &totals[1], width);
                let is_apart = |&(from, to): &_| b.or(b.le(to, start), b.le(end, from));
                let inside = b.and(b.le(0i64.into(), start), b.le(end, len));
                let inside = earlier.iter().map(is_apart).fold(inside, |all, it| b.and(all, it));
                let fits = b.or(inside, is_apart(&(0i64.into(), len)));
                holds = b.and(holds, b.and(b.le(start, end), fits));
                earlier.push((start, end));
            }
        }
        holds
    }

    /// Does the elements of `fused` from `start` up to `end`.
    pub(super) fn pack(
        &mut self,
        fused: &FusedGroup<'a>,
        appenders: &[Appender<'a>],
        totals: &[Vec<Local>],
        [start, end]: [k::Atom; 2],
    ) {
        let b = self.b;
        let values = BTreeSet::from_iter(appenders.iter().flat_map(|it| &it.writes.values));
        // Cursors that move alike share their flags.
        let flags =
            BTreeSet::from_iter(appenders.iter().flat_map(|it| &it.cursors).map(Sum::moving));
        let cells = values.iter().map(|&&array| self.vars.elem(array).bytes().max(4));
        let bytes = cells.sum::<usize>() + 4 * flags.len();
        let longest = self.host.module.tuning.compaction_strip as usize;
        let strip = 1u32 << (ROOM / bytes.max(1)).max(SHORTEST).min(longest).ilog2();
        let room = |name, elem| b.array(name, elem, Space::Private(strip));
        let values: BTreeMap<_, _> =
            values.into_iter().map(|&it| (it, room("values", self.vars.elem(it)))).collect();
        let flags: BTreeMap<_, _> =
            flags.into_iter().map(|it| (it, (room("flags", U32), b.declare(U32)))).collect();
        let appends = |stmt| appenders.iter().any(|it| std::ptr::eq(it.stmt, stmt));
        let others = fused.members.iter().zip(totals).filter(|(it, _)| !appends(it.stmt));
        let (members, their_totals): (_, Vec<_>) = others.map(|(&it, x)| (it, x.clone())).unzip();
        let others = FusedGroup { width: fused.width, members, stored: fused.stored.clone() };
        // Cursors then move by their flags, and the scans are dead unless something else needs them.
        let before: Parts = totals.iter().map(|totals| self.get_all(totals)).collect();
        let cursors =
            appenders.iter().flat_map(|it| it.cursors.iter().map(move |cursor| (it, cursor)));
        let cursors: Vec<_> = cursors
            .map(|(it, cursor)| {
                (it, cursor.moving(), b.local(self.next_slot(cursor, &before, start)))
            })
            .collect();

        self.range([start, end, self.constant(strip.into())], |t, first| {
            let len = b.min(b.sub(end, first), strip);
            flags.values().for_each(|&(_, count)| b.set(count, 0));
            t.range([t.constant(0), len, t.constant(1)], |t, at| {
                let index = t.convert(b.add(first, at), I64);
                t.fold_in(&others, index, &their_totals, Effects::Shared);
                let inputs = |stmt| fold_of(stmt).map_or(&[][..], |fold| &fold.inputs);
                let terms: Parts =
                    fused.members.iter().map(|it| t.row_of(inputs(it.stmt), index)).collect();
                for (&array, &room) in &values {
                    b.store(room, at, t.row_of(&[array], index)[0]);
                }
                for (cursor, &(room, count)) in &flags {
                    let flag = t.advance(cursor, &terms);
                    b.store(room, at, flag);
                    b.set(count, b.add(b.get(count), flag));
                }
            });
            for (Appender { stmt, writes, .. }, moving, next) in &cursors {
                let (slot, (flags, count)) = (b.get(*next), flags[moving]);
                let (count, rows) = (b.convert(b.get(count), I64), t.vars.shape(stmt.outs[0])[0]);
                let is_inside = b.within(slot, t.scalar(rows));
                t.when(is_inside, |t| {
                    for (&out, array) in stmt.outs.iter().zip(&writes.values) {
                        let to = Place { array: t.region(out).array, index: slot };
                        b.push(k::Stmt::Pack { to, from: values[array], flags, len, count });
                    }
                });
                b.set(*next, b.add(slot, count));
            }
        });
    }

    /// The slot that `cursor` takes next, when the elements before `index` have these `totals`.
    fn next_slot(&mut self, cursor: &Sum, totals: &Parts, index: k::Atom) -> k::Atom {
        let b = self.b;
        cursor.0.iter().fold(1i64.into(), |sum, (&term, &factor)| {
            let term = match term {
                Term::One => 1i64.into(),
                Term::Index => b.sub(index, 1),
                Term::Uniform(var) => self.scalar(var.into()),
                Term::Scan { member, part } => totals[member][part],
            };
            b.add(sum, b.mul(term, factor))
        })
    }

    /// How far an element moves `cursor` if it adds these `terms` to the scans, as a `u32`.
    fn advance(&self, cursor: &Sum, terms: &Parts) -> k::Atom {
        let b = self.b;
        cursor.0.iter().fold(0u32.into(), |sum, (&term, &factor)| match term {
            Term::One | Term::Uniform(_) => sum,
            Term::Index => b.add(sum, factor as u32),
            Term::Scan { member, part } => {
                b.add(sum, b.mul(b.convert(terms[member][part], U32), factor as u32))
            }
        })
    }
}
