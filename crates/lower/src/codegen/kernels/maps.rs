//! A thread for each element of an operation with no fold, or for each strip of its elements.

use algiz_ir::core::Stmt;
use algiz_ir::kernel as k;
use algiz_plan::{Operand, Step};
use algiz_value::PrimType::U32;

use super::Launch;
use crate::codegen::host::Host;
use crate::codegen::thread::{Seg, Thread, Writers};

impl<'m, 'a> Host<'m, 'a> {
    pub(super) fn map(&mut self, seg: Seg<'a>, strip: i64) {
        let (mut extents, last) = (self.operands(&seg.op.widths()), seg.op.segments.len());
        if last == 0 {
            return self.each_thread("map", seg.stmt, extents[0], |t, position| {
                t.run_element(seg, position, &[], Writers::Many);
            });
        }
        // An empty row still gets a thread, for the prefixes and returns of the dimensions around it.
        extents[1..].iter_mut().for_each(|extent| *extent = self.max(*extent, 1));
        extents[last] = self.ceil_div(extents[last], strip);
        let count = self.product(&extents);
        self.require_width(count, seg.stmt.span);
        self.each_thread("nest", seg.stmt, count, |t, position| {
            let at = t.coordinates(position, &extents);
            // The results take the first bindings.
            seg.stmt.outs.iter().for_each(|&out| _ = t.region(out));
            t.descend(seg, 0, &at, strip);
        });
    }

    /// Runs `body` once for each position below `count`.
    pub(super) fn each_thread(
        &mut self,
        kind: &str,
        stmt: &Stmt,
        count: Operand,
        body: impl FnOnce(&mut Thread<'_, 'm, 'a>, k::Atom),
    ) {
        let (first, batch) = (self.register(0i64.into()), self.register(count));
        let launch = self.kernel(kind, stmt, self.module.tuning.map_threads, |t| {
            let thread = t.thread_below(batch.into());
            let position = t.b.add(t.named("first", first.into(), t.ix), thread);
            body(t, position);
        });
        if launch.arguments.scratch.is_empty() {
            let groups = self.ceil_div(count, launch.workgroup_size);
            return self.dispatch(&launch, groups);
        }
        let most = self.most_threads(&launch);
        let most = self.min(most, count);
        self.with_scratch(&launch, most, |host| {
            let iteration = host.steps(|host| {
                let (goes_on, left) =
                    (host.lt(first.into(), count), host.sub(count, Operand::from(first)));
                host.break_unless(goes_on);
                let now = host.min(left, most);
                host.set(batch, now);
                let (groups, next) =
                    (host.ceil_div(now, launch.workgroup_size), host.add(first.into(), now));
                host.dispatch(&launch, groups);
                host.set(first, next);
            });
            host.push(Step::Loop(iteration));
        });
    }

    /// How many threads can run in one batch, given the scratch memory that each needs.
    fn most_threads(&mut self, launch: &Launch) -> Operand {
        let bytes = i64::from(self.module.tuning.scratch_bytes);
        let most = launch.arguments.scratch.iter().fold(bytes.into(), |most, &(buffer, size)| {
            let elements = bytes / self.elem(buffer).bytes() as i64;
            let size = self.max(size.into(), 1);
            let threads = self.quot(elements.into(), size);
            self.min(most, threads)
        });
        self.max(most, 1)
    }
}

impl<'a> Thread<'_, '_, 'a> {
    /// The thread's index in the dispatch. Threads from `count` on, which only fill up the last
    /// workgroup, return.
    pub(super) fn thread_below(&mut self, count: Operand) -> k::Atom {
        let (b, thread) = (self.b, self.b.global_thread(U32));
        if b.workgroup_size() == 1 {
            return b.global_thread(self.ix);
        }
        b.name(thread, "thread index");
        b.return_if(b.le(self.named("threads", count, U32), thread));
        b.convert(thread, self.ix)
    }

    /// The indices of the element at a row-major `position` below 2^31.
    pub(super) fn coordinates(&mut self, position: k::Atom, shape: &[Operand]) -> Vec<k::Atom> {
        let (b, mut at) = (self.b, vec![position; shape.len()]);
        let mut rest = b.convert(position, U32);
        for (dim, &size) in shape.iter().enumerate().rev() {
            let size = self.named("extent", size, U32);
            at[dim] = b.convert(if dim == 0 { rest } else { b.rem(rest, size) }, self.ix);
            rest = b.quot(rest, size);
        }
        at
    }

    /// Does the element `at`, from dimension `depth` inward. The last index counts strips of `strip`
    /// elements.
    fn descend(&mut self, seg: Seg<'a>, depth: usize, at: &[k::Atom], strip: i64) {
        let (b, inner) = (self.b, depth + 1);
        self.enter(&seg.op.segments[depth..inner], &at[depth..]);
        let is_first = at[inner..].iter().fold(true.into(), |all, &it| b.and(all, b.eq(it, 0)));
        self.when(is_first, |t| {
            seg.returns_at(inner).into_iter().for_each(|(out, it)| t.put_return(seg, out, it));
        });
        let width = self.position(seg.op.widths()[inner]);
        let element = |t: &mut Self, position| t.run_element(seg, position, &[], Writers::Many);
        if inner < seg.op.segments.len() {
            self.when(b.lt(at[inner], width), |t| t.descend(seg, inner, at, strip));
        } else if strip == 1 {
            self.when(b.lt(at[inner], width), |t| element(t, at[inner]));
        } else {
            let start = b.mul(at[inner], strip);
            self.range([start, b.min(b.add(start, strip), width), self.constant(1)], element);
        }
    }
}
