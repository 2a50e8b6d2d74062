//! Reductions of many segments in which a thread has part of one segment, or several whole ones.

use algiz_ir::core::Atom;
use algiz_ir::kernel::{self as k, ArrayId, Space};
use algiz_plan::Step;
use algiz_value::PrimType::{I32, I64, U32};

use super::group::{load_all, store_all};
use crate::codegen::host::Host;
use crate::codegen::thread::{Seg, Thread, Writers};

impl<'a> Host<'_, 'a> {
    /// One kernel reduces each of `count` chunks of each segment, and a second the chunks' totals.
    pub(super) fn segment_chunks(&mut self, seg: Seg<'a>, count: Atom, strided: bool) {
        let (mut extents, dims) = (self.operands(&seg.op.widths()), &seg.op.segments);
        let (chunks, width) = (self.operand(count), extents[dims.len()]);
        extents[dims.len()] = chunks;
        let (segments, threads) = (self.product(&extents[..dims.len()]), self.product(&extents));
        self.require_width(threads, seg.stmt.span);
        let types: Vec<_> = seg.parts().map(|part| self.vars.elem(part)).collect();
        let columns = self.columns(&types, threads);
        let shortest = self.quot(width, chunks);
        self.each_thread("chunks", seg.stmt, threads, |t, position| {
            let (b, at) = (t.b, t.coordinates(position, &extents));
            t.enter(dims, &at);
            // A step past the last element may not fit an `i32`.
            let ty = if t.ix == I32 { U32 } else { I64 };
            let (chunk, totals) = (b.convert(at[dims.len()], ty), t.totals(seg));
            let (width, chunks) = (t.named("width", width, ty), t.named("chunks", chunks, ty));
            let range = if strided {
                [chunk, width, chunks]
            } else {
                let shortest = t.named("chunk length", shortest, ty);
                let longer = b.sub(width, b.mul(shortest, chunks));
                let start = |chunk| b.add(b.mul(chunk, shortest), b.min(chunk, longer));
                [start(chunk), start(b.add(chunk, 1)), b.convert(1u32.into(), ty)]
            };
            t.range(range, |t, position| t.run_element(seg, position, &totals, Writers::Many));
            t.store_totals(&totals, &columns, position);
        });
        self.each_thread("totals", seg.stmt, segments, |t, segment| {
            let (b, at) = (t.b, t.coordinates(segment, &extents[..dims.len()]));
            t.enter(dims, &at);
            let (totals, chunks) = (t.totals(seg), t.named("chunks", chunks, t.ix));
            let first = b.mul(segment, chunks);
            t.range([first, b.add(first, chunks), t.constant(1)], |t, chunk| {
                let row = t.load_row(&columns, chunk);
                t.accumulate_all(seg, &totals, &row);
            });
            t.conclude(seg, &totals);
        });
        let mut buffers: Vec<_> = columns.iter().map(|column| column.buffer).collect();
        buffers.sort_unstable();
        buffers.dedup();
        buffers.into_iter().for_each(|buffer| self.push(Step::Release(buffer)));
    }

    /// Each thread reduces so many neighbouring segments in step, so that it reads along rows and its
    /// inner loop can be vectorised. Each segment is still reduced in order. A row of fewer segments
    /// has code of its own, so that the usual loop keeps its constant length.
    pub(super) fn register_tiles(&mut self, seg: Seg<'a>, lanes: u32) {
        let last = seg.op.segments.len() - 1;
        let mut extents = self.operands(&seg.op.widths()[..=last]);
        let latest = self.sub(extents[last], i64::from(lanes));
        extents[last] = self.ceil_div(extents[last], i64::from(lanes));
        let threads = self.product(&extents);
        self.require_width(threads, seg.stmt.span);
        self.each_thread("columns", seg.stmt, threads, |t, position| {
            let (b, at) = (t.b, t.coordinates(position, &extents));
            t.enter(&seg.op.segments[..last], &at);
            // The last thread of a row overlaps the one before, so that all have as many segments.
            let (own, latest) = (b.mul(at[last], lanes), t.named("last tile", latest, t.ix));
            let (zero, whole) = (t.constant(0), t.constant(lanes.into()));
            let room = |part| b.array("totals", t.vars.elem(part), Space::Private(lanes));
            let totals: Vec<_> = seg.parts().map(room).collect();
            t.when(b.le(zero, latest), |t| {
                let first = b.min(own, latest);
                Tile { seg, first, lanes: whole, totals: &totals }.reduce(t, b.sub(own, first));
            });
            t.when(b.lt(latest, zero), |t| {
                let lanes = b.add(whole, latest);
                Tile { seg, first: zero, lanes, totals: &totals }.reduce(t, zero);
            });
        });
    }
}

/// So many segments from the `first` on, with an array of their totals for each part.
struct Tile<'a, 't> {
    seg: Seg<'a>,
    first: k::Atom,
    lanes: k::Atom,
    totals: &'t [ArrayId],
}

impl<'a> Tile<'a, '_> {
    /// Lanes before `overlap` are another thread's too, which gives their results.
    fn reduce(&self, t: &mut Thread<'_, '_, 'a>, overlap: k::Atom) {
        let (seg, zero) = (self.seg, t.constant(0));
        let locals = |t: &Thread, lane| -> Vec<_> {
            load_all(t, self.totals, lane).into_iter().map(|total| t.b.local(total)).collect()
        };
        self.each_lane(t, zero, |t, lane| {
            let neutral = t.totals(seg);
            store_all(t, self.totals, lane, &t.get_all(&neutral));
        });
        let width = t.scalar(seg.op.width);
        t.count(width, |t, index| {
            self.each_lane(t, zero, |t, lane| {
                let totals = locals(t, lane);
                t.compute_element(seg, index, &totals);
                store_all(t, self.totals, lane, &t.get_all(&totals));
            });
        });
        self.each_lane(t, overlap, |t, lane| t.conclude(seg, &locals(t, lane)));
    }

    fn each_lane(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        start: k::Atom,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom),
    ) {
        let dims = &self.seg.op.segments;
        t.range([start, self.lanes, t.constant(1)], |t, lane| {
            t.enter(&dims[dims.len() - 1..], &[t.b.add(self.first, lane)]);
            body(t, lane);
        });
    }
}
