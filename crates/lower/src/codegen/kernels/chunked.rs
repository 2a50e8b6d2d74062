//! Folds for a CPU or a software adapter: each thread takes a contiguous chunk, and no thread
//! waits for another. One thread then combines the chunks' totals. For an upsweep it leaves what comes
//! before each chunk, and the downsweep starts from that.

use algiz_ir::kernel::{self as k, Local};
use algiz_ir::seg::{FoldKind, SegFold};
use algiz_plan::Operand;

use crate::codegen::host::{Column, Host};
use crate::codegen::thread::{Seg, Thread, Writers};

const WORKGROUP_SIZE: u32 = 32;

/// The bits that are set in the length of a long chunk.
const STAGGER: i64 = 17;

impl<'a> Host<'_, 'a> {
    pub(super) fn chunked(&mut self, seg: Seg<'a>, lanes: u32) {
        let (width, tuning) = (self.operand(seg.op.width), self.module.tuning);
        let [most, shortest] = [tuning.max_chunks, tuning.chunk_length].map(i64::from);
        let len = self.ceil_div(width, most);
        let len = self.max(len, shortest);
        // Long chunks a power of two apart would compete for the same lines of the cache.
        let len = if shortest > STAGGER { self.or(len, STAGGER) } else { len };
        let chunks = self.ceil_div(width, len);
        let columns = self.chunk_columns(seg, chunks);
        let launch = self.kernel("chunks", seg.stmt, WORKGROUP_SIZE, |t| {
            let (b, chunk, totals) = (t.b, t.thread_below(chunks), t.totals(seg));
            for (_, totals, columns) in folds(seg, &totals, &columns, true) {
                t.load_totals(totals, columns, chunk);
            }
            let [len, width] = [t.named("chunk length", len, t.ix), t.named("width", width, t.ix)];
            let mut start = b.mul(chunk, len);
            let end = b.add(start, b.min(len, b.sub(width, start)));
            if lanes > 1 {
                start = t.in_lanes(seg, lanes, &totals, [start, end]);
            }
            t.with_narrow_counts(seg, &totals, |t, totals| {
                let Some(has_room) = t.has_room(seg, &columns, chunks, width) else {
                    return t.one_by_one(seg, totals, [start, end]);
                };
                let packed = t.scoped(|t| t.pack(seg, totals, [start, end]));
                b.branch(has_room, packed, t.scoped(|t| t.one_by_one(seg, totals, [start, end])));
            });
            for (_, totals, columns) in folds(seg, &totals, &columns, false) {
                t.store_totals(totals, columns, chunk);
            }
        });
        let groups = self.ceil_div(chunks, launch.workgroup_size);
        self.launch(&launch, groups);
        if !seg.op.folds().all(|fold| fold.kind.is_downsweep()) {
            self.combine_chunks(seg, &columns, chunks);
        }
    }

    /// For each part, room for the total of each chunk and then of all.
    fn chunk_columns(&mut self, seg: Seg, chunks: Operand) -> Vec<Column> {
        let totalled = seg.op.folds().filter(|fold| !fold.kind.is_downsweep());
        let types: Vec<_> =
            totalled.flat_map(|it| &it.outs).map(|&it| self.vars.elem(it)).collect();
        let rows = self.add(chunks, 1);
        let mut new = self.columns(&types, rows).into_iter();
        let columns = |fold: &SegFold| match &fold.kind {
            FoldKind::Downsweep(_) => self.carries_of(fold),
            _ => new.by_ref().take(fold.outs.len()).collect(),
        };
        seg.op.folds().flat_map(columns).collect()
    }

    fn combine_chunks(&mut self, seg: Seg<'a>, columns: &[Column], chunks: Operand) {
        let launch = self.operators_kernel(seg, 1, |t| {
            let (totals, chunks) = (t.totals(seg), t.named("chunks", chunks, t.ix));
            t.range([t.constant(0), chunks, t.constant(1)], |t, chunk| {
                for (fold, totals, columns) in folds(seg, &totals, columns, false) {
                    let row = t.load_row(columns, chunk);
                    if fold.kind == FoldKind::Upsweep {
                        t.store_totals(totals, columns, chunk);
                    }
                    t.accumulate(&fold.monoid, totals, &row);
                }
            });
            for (_, totals, columns) in folds(seg, &totals, columns, false) {
                t.store_totals(totals, columns, chunks);
            }
        });
        self.launch(&launch, 1i64.into());
        self.leave_totals(seg, columns, chunks);
    }
}

impl<'a> Thread<'_, '_, 'a> {
    fn one_by_one(&mut self, seg: Seg<'a>, totals: &[Local], [start, end]: [k::Atom; 2]) {
        self.range([start, end, self.constant(1)], |t, position| {
            t.run_element(seg, position, totals, Writers::Many);
        });
    }
}

/// The downsweeps of `seg`, or else its other folds, each with its totals and their columns.
fn folds<'a, 'p>(
    seg: Seg<'a>,
    totals: &'p [Local],
    columns: &'p [Column],
    downsweeps: bool,
) -> Vec<(&'a SegFold, &'p [Local], &'p [Column])> {
    let all = seg.folds_with(totals).zip(seg.folds_with(columns));
    let all = all.map(|((fold, totals), (_, columns))| (fold, totals, columns));
    all.filter(|it| it.0.kind.is_downsweep() == downsweeps).collect()
}
