//! Folds on hardware in which no workgroup waits for another. Each takes a span of the elements.
//!
//! A reduction that commutes adds up each span, and then the spans. An upsweep does the same, and leaves
//! what comes before each span. A downsweep starts from that. A span may also be a whole segment.

use algiz_ir::kernel::{self as k, Builtin};
use algiz_ir::seg::FoldKind;
use algiz_plan::Operand;
use algiz_value::PrimType::U32;

use super::group::{Group, SHARED_SCALARS, Tuple};
use super::tile::Tiles;
use crate::codegen::host::{Column, Host};
use crate::codegen::thread::{Seg, Thread, Writers};

/// It depends only on the width, so both halves of a scan have the same.
#[derive(Clone, Copy)]
struct Spans {
    width: Operand,
    len: Operand,
    count: Operand,
}

impl<'a> Host<'_, 'a> {
    pub(super) fn add_up_spans(&mut self, seg: Seg<'a>) {
        let (tuple, spans) = (&Tuple::new(seg, self), self.spans(seg));
        let rows = self.add(spans.count, 1);
        let columns = self.columns(&tuple.types, rows);
        let launch = self.kernel("reduce", seg.stmt, tuple.threads, |t| {
            let (group, span) = (Group::new(t, tuple), t.own_span(spans));
            let (total, row) = (t.add_up(&group, span), t.span_index());
            t.when(group.is_first(t), |t| t.store_row(&columns, row, &total));
        });
        self.launch(&launch, spans.count);
        let is_upsweep = seg.op.folds().any(|fold| fold.kind == FoldKind::Upsweep);
        self.combine_spans(tuple, &columns, spans.count, is_upsweep);
        self.leave_totals(seg, &columns, spans.count);
    }

    /// Puts the total of the `count` rows after them. With `scans`, each of those becomes the total
    /// of the rows before it.
    fn combine_spans(&mut self, tuple: &Tuple<'a>, rows: &[Column], count: Operand, scans: bool) {
        let share = self.ceil_div(count, i64::from(tuple.threads));
        let launch = self.operators_kernel(tuple.seg, tuple.threads, |t| {
            let (b, group) = (t.b, Group::new(t, tuple));
            let [count, share] = [t.named("spans", count, t.ix), t.named("share", share, t.ix)];
            let start = b.mul(b.convert(group.thread, t.ix), share);
            let own_rows = [start, b.min(b.add(start, share), count), t.constant(1)];
            let sum = group.locals(t, &group.neutral);
            t.range(own_rows, |t, row| {
                let terms = t.load_row(rows, row);
                group.append(t, &sum, &terms);
            });
            let [before, total] = group.scan(t, &sum);
            t.when(group.is_first(t), |t| t.store_row(rows, count, &total));
            if scans {
                t.set_all(&sum, &before);
                t.range(own_rows, |t, row| {
                    let terms = t.load_row(rows, row);
                    t.store_totals(&sum, rows, row);
                    group.append(t, &sum, &terms);
                });
            }
        });
        self.launch(&launch, 1i64.into());
    }

    pub(super) fn downsweep(&mut self, seg: Seg<'a>) {
        let carries: Vec<_> = seg.op.folds().flat_map(|fold| self.carries_of(fold)).collect();
        let (tuple, spans) = (&Tuple::new(seg, self), self.spans(seg));
        let free = self.prepare(&seg.stmt.free_vars(self.vars), seg.stmt.span);
        let launch = self.kernel_over("rescan", seg.stmt.span, tuple.threads, |t| {
            t.gather(&free, SHARED_SCALARS);
            let ([start, end], span) = (t.own_span(spans), t.span_index());
            let tiles = Tiles::new(t, tuple, end);
            let carry = tiles.group.locals(t, &tiles.group.neutral);
            t.when(tiles.group.is_first(t), |t| t.load_totals(&carry, &carries, span));
            tiles.in_turn(t, start, &carry);
        });
        self.launch(&launch, spans.count);
    }

    pub(super) fn workgroup_per_segment(&mut self, seg: Seg<'a>) {
        let (tuple, mut shape) = (&Tuple::new(seg, self), self.operands(&seg.op.widths()));
        let width = shape.remove(seg.op.segments.len());
        let segments = self.product(&shape);
        self.require_width(segments, seg.stmt.span);
        let launch = self.kernel("rows", seg.stmt, tuple.threads, |t| {
            tuple.defer_failures(t);
            let at = t.coordinates(t.b.builtin(Builtin::Group), &shape);
            t.enter(&seg.op.segments, &at);
            let (start, end) = (0u32.into(), t.named("width", width, U32));
            let is_unordered = seg.op.folds().all(|it| it.monoid.commutative && !it.kind.is_scan());
            let (totals, group) = if is_unordered {
                let group = Group::new(t, tuple);
                let total = t.add_up(&group, [start, end]);
                (group.locals(t, &total), group)
            } else {
                let tiles = Tiles::new(t, tuple, end);
                let carry = tiles.group.locals(t, &tiles.group.neutral);
                tiles.in_turn(t, start, &carry);
                (carry, tiles.group)
            };
            t.when(group.is_first(t), |t| t.conclude(seg, &totals));
        });
        self.launch(&launch, segments);
    }

    fn spans(&mut self, seg: Seg) -> Spans {
        let (width, tuning) = (self.operand(seg.op.width), self.module.tuning);
        let largest_tile = i64::from(tuning.tile_threads * tuning.tile_items);
        let tiles = self.ceil_div(width, i64::from(tuning.max_spans) * largest_tile);
        let tiles = self.max(tiles, 1);
        let len = self.mul(tiles, largest_tile);
        Spans { width, len, count: self.ceil_div(width, len) }
    }
}

impl<'a> Thread<'_, '_, 'a> {
    /// Gives each thread the total of a span, of which neighbouring threads take neighbouring elements.
    fn add_up(&mut self, group: &Group<'_, 'a>, [start, end]: [k::Atom; 2]) -> Vec<k::Atom> {
        let (seg, threads) = (group.tuple.seg, group.tuple.threads);
        let totals = self.totals(seg);
        self.range([self.b.add(start, group.thread), end, threads.into()], |t, position| {
            t.run_element(seg, position, &totals, Writers::Many);
        });
        let [_, total] = group.scan(self, &totals);
        total
    }

    fn span_index(&self) -> k::Atom {
        self.b.convert(self.b.builtin(Builtin::Group), self.ix)
    }

    /// Where this workgroup's span starts and ends, as `u32`.
    fn own_span(&mut self, spans: Spans) -> [k::Atom; 2] {
        let (b, len) = (self.b, self.named("span length", spans.len, U32));
        let width = self.named("width", spans.width, U32);
        let start = b.mul(b.builtin(Builtin::Group), len);
        [start, b.min(b.add(start, len), width)]
    }
}
