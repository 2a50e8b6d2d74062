//! Dividing parallel work among threads, and dispatching it.
//!
//! | Module | Algorithm |
//! |---|---|
//! | `maps` | `Direct` and `Strips` |
//! | `transposed` | `Transposed` |
//! | `chunked` | `Chunks`, with `lanes`, `counts` and `compaction` |
//! | `segments` | `SegmentChunks` and `RegisterTile` |
//! | `blocks` | `Blocks` |
//! | `spans`, `lookback` | `Spans` and `LookBack`. Both use `tile` and `group` |
//! | `overwrite`, `serial` | The statements `Overwrite` and `Serial` |
//! | `calls` | A `ThreadCall` in host code |

mod blocks;
mod calls;
mod chunked;
mod compaction;
mod counts;
mod group;
mod lanes;
mod lookback;
mod maps;
mod overwrite;
mod segments;
mod serial;
mod spans;
mod tile;
mod transposed;

use algiz_ir::Span;
use algiz_ir::core::{Atom, Stmt, Var};
use algiz_ir::emit::atoms;
use algiz_ir::kernel::Builder;
use algiz_ir::seg::{Algorithm, FoldKind, Level, SegFold};
use algiz_plan::{KernelId, Mark, Operand, Step};

use super::host::{Column, Host};
use super::thread::{Arguments, Seg, Thread};
use crate::analysis::{is_check, liveness};
use crate::limits::{self, MAX_WIDTH};

/// On lavapipe each early return nests all that follows it, and nesting is limited. So a thread with
/// more checks than this clears a flag when one fails, as it does in a kernel with barriers.
const MAX_RETURNS: usize = 24;

/// A kernel, and what to pass it.
pub struct Launch {
    kernel: KernelId,
    workgroup_size: i64,
    arguments: Arguments,
    /// At how many places its threads copy an array in order to write to it.
    copies: usize,
}

impl<'m, 'a> Host<'m, 'a> {
    pub fn seg(&mut self, step: &liveness::Step, seg: Seg<'a>) {
        let (op, width) = (seg.op, self.operand(seg.op.width));
        if op.segments.is_empty() && !op.width.as_var().is_some_and(|it| self.is_small(it)) {
            self.require_width(width, seg.stmt.span);
        }
        if self.copy_runs(seg) {
            return;
        }
        self.make_room(step, seg);
        match op.algorithm {
            Algorithm::Direct => self.map(seg, 1),
            Algorithm::Strips(length) => self.map(seg, length.into()),
            Algorithm::Transposed(side) => self.transposed(seg, side),
            Algorithm::Chunks { lanes } => self.chunked(seg, lanes),
            Algorithm::SegmentChunks { count, strided } => self.segment_chunks(seg, count, strided),
            Algorithm::RegisterTile(lanes) => self.register_tiles(seg, lanes),
            Algorithm::Blocks(shape) => self.blocks(seg, shape),
            Algorithm::Spans if op.level == Level::Workgroup => self.workgroup_per_segment(seg),
            Algorithm::Spans if op.folds().any(|it| it.kind.is_scan()) => self.downsweep(seg),
            Algorithm::Spans => self.add_up_spans(seg),
            Algorithm::LookBack => self.look_back(seg),
            Algorithm::Unscheduled | Algorithm::Jammed(_) => unreachable!("host code is scheduled"),
        }
    }

    /// Finds a buffer for each array that `seg` gives.
    fn make_room(&mut self, step: &liveness::Step, seg: Seg) {
        seg.destinations().for_each(|(dest, out)| _ = self.writable(step, dest, out));
        let uniform = seg.stmt.free_vars(self.vars);
        for (&out, it) in seg.stmt.outs.iter().zip(&seg.op.returns).filter(|it| it.1.depth > 0) {
            self.allocate_mapped(step, out);
            if it.value.as_var().is_none_or(|value| uniform.contains(&value)) {
                self.push(Step::Mark(Mark::Fill));
            }
        }
    }

    /// Records that the totals of `seg` are in row `row` of `columns`, which has one for each part. The rows
    /// before that hold the carries of an upsweep.
    fn leave_totals(&mut self, seg: Seg, columns: &[Column], row: Operand) {
        let returns = seg.returns_at(0);
        for (fold, columns) in seg.folds_with(columns) {
            for (&part, &column) in fold.outs.iter().zip(columns) {
                for &(out, _) in returns.iter().filter(|it| it.1 == part.into()) {
                    if fold.kind == FoldKind::Upsweep {
                        self.carries.insert(out, column);
                    } else {
                        let start = self.add(column.start, row);
                        self.on_device(out, Column { start, ..column });
                    }
                }
            }
        }
    }

    /// The columns that a downsweep starts from.
    fn carries_of(&self, fold: &SegFold) -> Vec<Column> {
        let FoldKind::Downsweep(totals) = &fold.kind else { return Vec::new() };
        totals.iter().map(|total| self.carries[total]).collect()
    }

    /// Makes a kernel of `body`, which emits code for `stmt`.
    fn kernel(
        &mut self,
        kind: &str,
        stmt: &Stmt,
        workgroup_size: u32,
        body: impl FnOnce(&mut Thread<'_, 'm, 'a>),
    ) -> Launch {
        self.kernel_using(kind, stmt, &stmt.free_vars(self.vars), workgroup_size, body)
    }

    /// Likewise for a kernel that only combines totals of `seg`.
    fn operators_kernel(
        &mut self,
        seg: Seg,
        workgroup_size: u32,
        body: impl FnOnce(&mut Thread<'_, 'm, 'a>),
    ) -> Launch {
        let free: Vec<_> = seg.op.folds().flat_map(|it| it.monoid.free_vars(self.vars)).collect();
        self.kernel_using("totals", seg.stmt, &free, workgroup_size, body)
    }

    fn kernel_using(
        &mut self,
        kind: &str,
        stmt: &Stmt,
        free: &[Var],
        workgroup_size: u32,
        body: impl FnOnce(&mut Thread<'_, 'm, 'a>),
    ) -> Launch {
        let (free, mut checks) = (self.prepare(free, stmt.span), 0);
        stmt.walk(&mut |it| checks += usize::from(is_check(it)));
        let has_flag = checks > MAX_RETURNS && self.module.tuning.facts.iteration_budget.is_some();
        let result = stmt.outs.iter().rev().find_map(|&out| self.vars[out].name.as_deref());
        let name = format!("{kind} {}", result.unwrap_or_default());
        self.kernel_over(name.trim_end(), stmt.span, workgroup_size, |t| {
            t.ok = has_flag.then(|| t.b.local(true));
            t.gather(&free, 0);
            body(t);
        })
    }

    /// Makes the scalars among `free` ready for a kernel to gather.
    fn prepare(&mut self, free: &[Var], span: Span) -> Vec<Atom> {
        let free = atoms(free);
        self.compute_once(&free, span);
        free
    }

    /// Makes a kernel of `body`, which gathers its own scalars.
    fn kernel_over(
        &mut self,
        kind: &str,
        span: Span,
        workgroup_size: u32,
        body: impl FnOnce(&mut Thread<'_, 'm, 'a>),
    ) -> Launch {
        let workgroup_size = workgroup_size.min(self.module.target.limits.workgroup_size);
        let b = Builder::new(format!("{} {kind}", self.function_name()), workgroup_size);
        let place = self.module.sources.locate(span);
        b.labels().origin = Some(format!("{place}: {}", place.text.trim()));
        let earlier_copies = self.ledger.thread_copies.len();
        let mut thread = Thread::new(&b, self);
        body(&mut thread);
        let arguments = thread.arguments;
        b.set_span(Some(span));
        self.module.kernels.push(b.finish());
        let kernel = KernelId::new(self.module.kernels.len() - 1);
        let copies = self.ledger.thread_copies.len() - earlier_copies;
        Launch { kernel, workgroup_size: workgroup_size.into(), arguments, copies }
    }

    /// Runs `groups` workgroups.
    fn launch(&mut self, launch: &Launch, groups: Operand) {
        let threads = self.mul(groups, launch.workgroup_size);
        self.with_scratch(launch, threads, |host| host.dispatch(launch, groups));
    }

    /// Gives `threads` threads their scratch memory while `body` runs.
    fn with_scratch(&mut self, launch: &Launch, threads: Operand, body: impl FnOnce(&mut Self)) {
        let Arguments { scratch, threads: count, .. } = &launch.arguments;
        count.iter().for_each(|&count| self.set(count, threads));
        for &(buffer, size) in scratch {
            let len = self.product(&[size.into(), threads]);
            self.push(Step::Alloc { buffer, len });
        }
        body(self);
        scratch.iter().for_each(|&(buffer, _)| self.push(Step::Release(buffer)));
    }

    fn dispatch(&mut self, Launch { kernel, arguments, copies, .. }: &Launch, groups: Operand) {
        (0..*copies).for_each(|_| self.push(Step::Mark(Mark::Copy)));
        let (args, buffers) = (arguments.scalars.clone(), arguments.buffers.clone());
        self.push(Step::Dispatch { kernel: *kernel, groups, args, buffers });
    }

    fn require_width(&mut self, width: Operand, span: Span) {
        let site =
            self.module.site(&limits::check(span), &limits::message(Atom::size(0)), self.vars);
        let holds = self.le(width, MAX_WIDTH);
        if holds != true.into() {
            self.push(Step::Check { holds, site, values: vec![width, MAX_WIDTH.into()] });
        }
    }
}
