//! Dividing parallel work among threads, and dispatching it.
//!
//! - `nest`: a thread for each element of a map or a nest of maps.
//! - `overwrite`: likewise for a `reuse`.
//! - `chunked`: folds in the `software` schedule.
//! - `compaction`: filters and partitions on the CPU.
//! - `counts` and `lanes`: reductions on the CPU.
//! - `tiled`: folds in the `gpu` schedule, by `spans` or `lookback`. Both use `tile` and `group`.
//! - `transposed`: transpositions in that schedule.
//! - `serial`: one thread for a whole loop.

mod chunked;
mod compaction;
mod counts;
mod group;
mod lanes;
mod lookback;
mod nest;
mod overwrite;
mod serial;
mod spans;
mod tile;
mod tiled;
mod transposed;

use algiz_ir::Span;
use algiz_ir::core::{Atom, Op, Stmt};
use algiz_ir::emit::atoms;
use algiz_ir::kernel::Builder;
use algiz_plan::{KernelId, Mark, Operand, Schedule, Step};
use algiz_value::PrimType;

use super::host::Host;
use super::thread::{Arguments, Effects, Thread};
use crate::analysis::order::{self, FusedGroup};
use crate::analysis::{any, dests, fold_of};
use crate::limits::{self, MAX_WIDTH};

/// On lavapipe each early return nests all that follows it, and nesting is limited. So a thread with
/// more checks than this clears a flag when one fails, as it does in a kernel with barriers.
const MAX_RETURNS: usize = 24;

/// A kernel, and what to pass it.
pub struct Launch {
    kernel: KernelId,
    workgroup_size: i64,
    arguments: Arguments,
}

impl<'m, 'a> Host<'m, 'a> {
    pub fn fused_group(&mut self, step: &order::Step, fused: &FusedGroup<'a>) {
        let stmts: Vec<_> = fused.members.iter().map(|member| member.stmt).collect();
        let width = self.operand(fused.width);
        if !fused.width.as_var().is_some_and(|width| self.is_small(width)) {
            self.require_width(width, stmts[0].span);
        }
        if self.copy_runs(fused) {
            return;
        }
        for &stmt in &stmts {
            for (&dest, &out) in dests(stmt).iter().zip(&stmt.outs) {
                self.writable(step, dest, out);
            }
            for &out in stmt.outs.iter().filter(|&&out| fused.is_stored(stmt, out)) {
                self.allocate_mapped(step, out);
                self.count_fill(stmt);
            }
        }
        match self.module.target.schedule {
            _ if stmts.iter().all(|stmt| fold_of(stmt).is_none()) => {
                self.each_thread("map", &stmts, width, |t, index| {
                    let index = t.convert(index, PrimType::I64);
                    stmts.iter().for_each(|stmt| t.member(fused, stmt, index, Effects::Shared));
                });
            }
            Schedule::Software => self.chunked(fused, &stmts, width),
            Schedule::Gpu => self.tiled(fused, &stmts, width),
        }
    }

    /// Makes a kernel of `body`, which emits code for `stmts`.
    fn kernel(
        &mut self,
        kind: &str,
        stmts: &[&Stmt],
        workgroup_size: u32,
        body: impl FnOnce(&mut Thread<'_, 'm, 'a>),
    ) -> Launch {
        let (span, free) = self.prepare(stmts);
        let mut checks = 0;
        stmts
            .iter()
            .for_each(|it| it.walk(&mut |it| checks += usize::from(it.op.check().is_some())));
        let has_flag = checks > MAX_RETURNS && self.module.target.limits.loop_trips.is_some();
        let mut outs = stmts.iter().rev().flat_map(|stmt| &stmt.outs);
        let result = outs.find_map(|&out| self.vars[out].name.as_deref()).unwrap_or_default();
        self.kernel_over(format!("{kind} {result}").trim_end(), span, workgroup_size, |t| {
            t.ok = has_flag.then(|| t.b.local(true));
            t.gather(&free, 0);
            body(t);
        })
    }

    /// The place of `stmts`, and what they take from outside, made ready for a kernel to gather.
    fn prepare(&mut self, stmts: &[&Stmt]) -> (Span, Vec<Atom>) {
        let free: Vec<_> =
            stmts.iter().flat_map(|stmt| atoms(&stmt.free_vars(self.vars))).collect();
        let span = stmts[stmts.len() - 1].span;
        self.compute_once(&free, span);
        (span, free)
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
        let mut thread = Thread::new(&b, self);
        body(&mut thread);
        let arguments = thread.arguments;
        b.set_span(Some(span));
        self.module.kernels.push(b.finish());
        let kernel = KernelId::new(self.module.kernels.len() - 1);
        Launch { kernel, workgroup_size: workgroup_size.into(), arguments }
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

    fn dispatch(&mut self, Launch { kernel, arguments, .. }: &Launch, groups: Operand) {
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

    /// Counts a fill if every element of `map` is the same scalar.
    fn count_fill(&mut self, map: &Stmt) {
        let mut indices = Vec::new();
        let varies = any(map, |stmt| {
            let Op::Map { index, body, .. } = &stmt.op else { return true };
            indices.push(Atom::Var(*index));
            body.results.iter().any(|result| indices.contains(result))
        });
        if !varies {
            self.push(Step::Mark(Mark::Fill));
        }
    }
}
