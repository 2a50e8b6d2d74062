//! Folds on hardware in which no workgroup waits for another. Each takes a span of the elements.
//!
//! A reduction that commutes adds up each span, and then the spans. The first half of a scan does
//! the same, and leaves what comes before each span. Its second half starts from that.

use algiz_ir::core::Stmt;
use algiz_ir::kernel::{self as k, Builtin};
use algiz_plan::Operand;
use algiz_value::PrimType::U32;

use super::group::{Group, SHARED_SCALARS, Tuple};
use super::tile::Tiles;
use crate::analysis::order::{FusedGroup, Role};
use crate::codegen::host::{Column, Host};
use crate::codegen::thread::{Effects, Thread};

/// It depends only on the width, so both halves of a scan have the same.
#[derive(Clone, Copy)]
struct Spans {
    width: Operand,
    len: Operand,
    count: Operand,
}

impl<'a> Host<'_, 'a> {
    /// Gives the columns and the row that hold the totals.
    pub(super) fn add_up_spans(
        &mut self,
        fused: &FusedGroup<'a>,
        stmts: &[&Stmt],
        tuple: &Tuple<'a>,
        width: Operand,
    ) -> (Vec<Column>, Operand) {
        let spans = self.spans(width);
        let rows = self.add(spans.count, 1);
        let columns = self.columns(&tuple.types, rows);
        let launch = self.kernel("reduce", stmts, tuple.threads, |t| {
            let (b, group, totals) = (t.b, Group::new(t, tuple), t.totals(fused));
            let [start, end] = t.own_span(spans);
            t.range([b.add(start, group.thread), end, tuple.threads.into()], |t, position| {
                let index = t.index(position);
                t.fold_in(fused, index, &totals, Effects::Shared);
            });
            let ([_, total], span) = (group.scan(t, &totals.concat()), t.span_index());
            t.when(group.is_first(t), |t| t.store_row(&columns, span, &total));
        });
        self.launch(&launch, spans.count);
        self.combine_spans(tuple, &columns, spans.count, fused.has(Role::Totals));
        (columns, spans.count)
    }

    /// Puts the total of the `count` rows after them. With `scans`, each of those becomes the total
    /// of the rows before it.
    fn combine_spans(&mut self, tuple: &Tuple<'a>, rows: &[Column], count: Operand, scans: bool) {
        let share = self.ceil_div(count, i64::from(tuple.threads));
        let launch = self.kernel("totals", &tuple.folds, tuple.threads, |t| {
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

    pub(super) fn rescan_spans(
        &mut self,
        fused: &FusedGroup<'a>,
        stmts: &[&Stmt],
        tuple: &Tuple<'a>,
        width: Operand,
    ) {
        let carries = tuple.folds.iter().flat_map(|&it| &self.carries[&std::ptr::from_ref(it)]);
        let carries: Vec<_> = carries.copied().collect();
        let (spans, (place, free)) = (self.spans(width), self.prepare(stmts));
        let launch = self.kernel_over("rescan", place, tuple.threads, |t| {
            t.gather(&free, SHARED_SCALARS);
            let (b, [start, end], span) = (t.b, t.own_span(spans), t.span_index());
            let tiles = Tiles::new(t, fused, tuple, end);
            let (group, next) = (&tiles.group, b.local(start));
            let carry = group.locals(t, &group.neutral);
            t.when(group.is_first(t), |t| t.load_totals(&carry, &carries, span));
            t.repeat_together(|t| {
                let start = b.get(next);
                b.break_if(b.le(end, start));
                let tile = tiles.scan(t, start);
                tiles.finish(t, &tile, &t.get_all(&carry));
                t.when(group.is_first(t), |t| group.append(t, &carry, &tile.total));
                b.set(next, b.add(start, tuple.tile()));
            });
        });
        self.launch(&launch, spans.count);
    }

    fn spans(&mut self, width: Operand) -> Spans {
        let tuning = self.module.tuning;
        let largest_tile = i64::from(tuning.tile_threads * tuning.tile_items);
        let tiles = self.ceil_div(width, i64::from(tuning.max_spans) * largest_tile);
        let tiles = self.max(tiles, 1);
        let len = self.mul(tiles, largest_tile);
        Spans { width, len, count: self.ceil_div(width, len) }
    }
}

impl Thread<'_, '_, '_> {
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
