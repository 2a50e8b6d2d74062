//! Folds for a CPU or a software adapter: each thread takes a contiguous chunk, and no thread
//! waits for another. One thread then combines the chunks' totals. For a scan it leaves what comes
//! before each chunk, and a later pass starts from that.

use algiz_ir::core::{Op, Stmt};
use algiz_ir::kernel::{self as k, Local};
use algiz_plan::{Api, Operand};
use algiz_value::PrimType::I64;

use super::lanes;
use crate::analysis::fold_of;
use crate::analysis::order::{FusedGroup, Member, Role};
use crate::codegen::host::{Column, Host};
use crate::codegen::thread::{Effects, Thread};

const WORKGROUP_SIZE: u32 = 32;

/// The bits that are set in the length of a long chunk.
const STAGGER: i64 = 17;

impl<'a> Host<'_, 'a> {
    pub(super) fn chunked(&mut self, fused: &FusedGroup<'a>, stmts: &[&'a Stmt], width: Operand) {
        let (api, tuning) = (self.module.target.api, self.module.tuning);
        let [most, shortest] = [tuning.max_chunks, tuning.chunk_length].map(i64::from);
        let len = self.ceil_div(width, most);
        let len = self.max(len, shortest);
        // Long chunks a power of two apart would compete for the same lines of the cache.
        let len = if shortest > STAGGER { self.or(len, STAGGER) } else { len };
        let chunks = self.ceil_div(width, len);
        let columns = self.member_columns(fused, chunks);
        let launch = self.kernel("chunks", stmts, WORKGROUP_SIZE, |t| {
            let (b, chunk, totals) = (t.b, t.thread_below(chunks), t.totals(fused));
            let members = || fused.members.iter().zip(&totals).zip(&columns);
            for ((_, totals), columns) in members().filter(|((it, _), _)| it.role == Role::Rescan) {
                t.load_totals(totals, columns, chunk);
            }
            let [len, width] = [t.named("chunk length", len, t.ix), t.named("width", width, t.ix)];
            let start = b.mul(chunk, len);
            let end = b.add(start, b.min(len, b.sub(width, start)));
            if api == Api::Cpu {
                t.vectorised(fused, &totals, &columns, chunks, [start, end, width]);
            } else {
                t.one_by_one(fused, &totals, [start, end]);
            }
            for ((_, totals), columns) in members().filter(|((it, _), _)| it.role != Role::Rescan) {
                t.store_totals(totals, columns, chunk);
            }
        });
        let groups = self.ceil_div(chunks, launch.workgroup_size);
        self.launch(&launch, groups);
        self.combine_chunks(fused, &columns, chunks);
    }

    /// For each member, room for the total of each chunk and then of all.
    fn member_columns(&mut self, fused: &FusedGroup, chunks: Operand) -> Vec<Vec<Column>> {
        let vars = self.vars;
        let parts = |member: &Member| if is_totalled(member) { member.stmt.outs.len() } else { 0 };
        let outs = fused.members.iter().filter(|it| is_totalled(it)).flat_map(|it| &it.stmt.outs);
        let rows = self.add(chunks, 1);
        let mut new =
            self.columns(&outs.map(|&out| vars.elem(out)).collect::<Vec<_>>(), rows).into_iter();
        let columns = |member: &Member| {
            let (key, columns) =
                (std::ptr::from_ref(member.stmt), new.by_ref().take(parts(member)).collect());
            match member.role {
                Role::Whole => columns,
                Role::Totals | Role::Rescan => self.carries.entry(key).or_insert(columns).clone(),
            }
        };
        fused.members.iter().map(columns).collect()
    }

    fn combine_chunks(&mut self, fused: &FusedGroup<'a>, columns: &[Vec<Column>], chunks: Operand) {
        let stmts: Vec<_> =
            fused.members.iter().filter(|it| is_totalled(it)).map(|it| it.stmt).collect();
        if stmts.is_empty() {
            return;
        }
        let launch = self.kernel("totals", &stmts, 1, |t| {
            let (totals, chunks) = (t.totals(fused), t.named("chunks", chunks, t.ix));
            let members = || {
                fused
                    .members
                    .iter()
                    .zip(&totals)
                    .zip(columns)
                    .filter(|((it, _), _)| is_totalled(it))
            };
            t.range([t.constant(0), chunks, t.constant(1)], |t, chunk| {
                for ((member, totals), columns) in members() {
                    let row = t.load_row(columns, chunk);
                    if member.role == Role::Totals {
                        t.store_totals(totals, columns, chunk);
                    }
                    t.accumulate(&fold_of(member.stmt).expect("it is a fold").monoid, totals, &row);
                }
            });
            members().for_each(|((_, totals), columns)| t.store_totals(totals, columns, chunks));
        });
        self.launch(&launch, 1i64.into());
        for (member, columns) in fused.members.iter().zip(columns) {
            self.reduced(member.stmt, columns, chunks);
        }
    }

    /// Records that the results of `stmt`, if it is a reduction, are in row `row` of `columns`.
    pub(super) fn reduced(&mut self, stmt: &Stmt, columns: &[Column], row: Operand) {
        for (&out, column) in
            stmt.outs.iter().zip(columns).filter(|_| matches!(stmt.op, Op::Reduce(_)))
        {
            let start = self.add(column.start, row);
            self.on_device(out, Column { buffer: column.buffer, start });
        }
    }
}

impl<'a> Thread<'_, '_, 'a> {
    fn one_by_one(
        &mut self,
        fused: &FusedGroup<'a>,
        totals: &[Vec<Local>],
        [start, end]: [k::Atom; 2],
    ) {
        self.range([start, end, self.constant(1)], |t, index| {
            let index = t.convert(index, I64);
            t.fold_in(fused, index, totals, Effects::Shared);
        });
    }

    /// Does the same in loops that a C compiler can vectorise, where there are such.
    fn vectorised(
        &mut self,
        fused: &FusedGroup<'a>,
        totals: &[Vec<Local>],
        columns: &[Vec<Column>],
        chunks: Operand,
        [start, end, width]: [k::Atom; 3],
    ) {
        let start = if lanes::suit(fused, self.vars) {
            self.in_lanes(fused, totals, [start, end])
        } else {
            start
        };
        self.with_narrow_counts(fused, totals, |t, totals| {
            let appenders = t.appenders(fused);
            if appenders.is_empty() {
                return t.one_by_one(fused, totals, [start, end]);
            }
            let rows = [t.constant(0), t.named("chunks", chunks, t.ix)];
            let ends = rows.map(|row| columns.iter().map(|it| t.load_row(it, row)).collect());
            let have_room = t.have_room(&appenders, &ends, width);
            let packed = t.scoped(|t| t.pack(fused, &appenders, totals, [start, end]));
            t.b.branch(have_room, packed, t.scoped(|t| t.one_by_one(fused, totals, [start, end])));
        });
    }
}

fn is_totalled(member: &Member) -> bool {
    fold_of(member.stmt).is_some() && member.role != Role::Rescan
}
