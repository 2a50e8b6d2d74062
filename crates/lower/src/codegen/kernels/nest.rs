//! A thread for each element of a map, or of the innermost map of a nest.

use algiz_ir::core::{Atom, Block, Op, Stmt, Var, Vars};
use algiz_ir::emit::atoms;
use algiz_ir::kernel as k;
use algiz_plan::{Api, Operand, Step};
use algiz_value::PrimType::{I64, U32};

use super::Launch;
use crate::analysis::{has_effects, is_straight, order};
use crate::codegen::host::Host;
use crate::codegen::thread::{Region, Slot, Thread};

/// One map of a nest.
#[derive(Clone, Copy)]
pub struct Level<'a> {
    pub stmt: &'a Stmt,
    pub width: Atom,
    pub index: Var,
    pub body: &'a Block,
}

impl<'m, 'a> Host<'m, 'a> {
    pub fn nest(&mut self, step: &order::Step, stmt: &'a Stmt) {
        let levels = levels(stmt, self.vars);
        for &out in &stmt.outs {
            self.allocate_mapped(step, out);
            self.count_fill(stmt);
        }
        let widths = self.operands(&levels.iter().map(|level| level.width).collect::<Vec<_>>());
        // An empty row still gets a thread, for the checks and results of the maps around it.
        let mut extents: Vec<_> = widths.iter().map(|&width| self.max(width, 1)).collect();
        extents[0] = widths[0];
        let has_strips = self.module.target.api == Api::Cpu && levels.len() > 1;
        let strip = if has_strips { self.module.tuning.strip_length.into() } else { 1 };
        extents[levels.len() - 1] = self.ceil_div(extents[levels.len() - 1], strip);
        let count = self.product(&extents);
        self.require_width(count, stmt.span);
        let plain = |host: &mut Self| {
            host.each_thread("nest", &[stmt], count, |t, position| {
                let at = t.coordinates(position, &extents);
                let outs: Vec<_> = stmt.outs.iter().map(|&out| (out, t.region(out))).collect();
                t.descend(&levels, &at, &outs, strip);
            });
        };
        if !self.is_transposed(&levels) {
            return plain(self);
        }
        self.compute_once(&atoms(&stmt.free_vars(self.vars)), stmt.span);
        let cond = self.fills_tiles(&widths);
        let then = self.steps(|host| host.transposed(&levels, &widths));
        let otherwise = self.steps(plain);
        self.push(Step::If { cond, then, otherwise });
    }

    /// Runs `body` once for each position below `count`.
    pub(super) fn each_thread(
        &mut self,
        kind: &str,
        stmts: &[&Stmt],
        count: Operand,
        body: impl FnOnce(&mut Thread<'_, 'm, 'a>, k::Atom),
    ) {
        let (first, batch) = (self.register(0i64.into()), self.register(count));
        let launch = self.kernel(kind, stmts, self.module.tuning.map_threads, |t| {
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

    /// Computes the element `at` of a nest. `outs` says where results of its first map go. The last
    /// index counts strips of `strip` elements.
    fn descend(
        &mut self,
        levels: &[Level<'a>],
        at: &[k::Atom],
        outs: &[(Var, Region)],
        strip: i64,
    ) {
        let (b, Level { stmt, index, body, .. }) = (self.b, levels[0]);
        let i = self.convert(at[0], I64);
        self.bind(index, i);
        let row = |&(out, all): &(Var, Region)| {
            let k = stmt.outs.iter().position(|&it| it == out).expect("it is a result of the map");
            (self.row(out, all, i), body.results[k])
        };
        let rows: Vec<_> = outs.iter().map(row).collect();
        let slots = |rows: &[(Region, Atom)]| {
            rows.iter().map(|&(to, it)| (Slot::Memory(to), it)).collect::<Vec<_>>()
        };
        let Some(inner) = levels.get(1) else {
            return self.block_into(body, &[], &slots(&rows), true);
        };
        body.stmts
            .iter()
            .filter(|&it| !std::ptr::eq(it, inner.stmt))
            .for_each(|it| self.straight(it));
        let (scalars, arrays): (Vec<_>, Vec<_>) =
            rows.iter().partition(|it| self.vars.shape(it.1).is_empty());
        let is_first = at[1..].iter().fold(true.into(), |all, &index| b.and(all, b.eq(index, 0)));
        self.when(is_first, |t| t.put(&slots(&scalars)));
        let outs: Vec<_> = arrays.iter().filter_map(|&(to, it)| Some((it.as_var()?, to))).collect();
        let width = self.position(inner.width);
        if levels.len() > 2 || strip == 1 {
            return self
                .when(b.lt(at[1], width), |t| t.descend(&levels[1..], &at[1..], &outs, strip));
        }
        let start = b.mul(at[1], strip);
        let end = b.min(b.add(start, strip), width);
        self.range([start, end, self.constant(1)], |t, at| {
            t.descend(&levels[1..], &[at], &outs, 1)
        });
    }
}

/// The maps of the nest that `stmt` is, outermost first.
pub fn levels<'a>(stmt: &'a Stmt, vars: &Vars) -> Vec<Level<'a>> {
    let level = |stmt: &'a Stmt| match &stmt.op {
        Op::Map { width, index, body } => Some(Level { stmt, width: *width, index: *index, body }),
        _ => None,
    };
    let uniform = stmt.free_vars(vars);
    let inner = |Level { body, .. }: &Level<'a>| {
        let at = body.stmts.iter().position(|stmt| !is_straight(stmt, vars))?;
        let inner = level(&body.stmts[at])?;
        let is_inner = |atom: Atom| atom.as_var().is_some_and(|var| inner.stmt.outs.contains(&var));
        // What follows the inner map runs before it, in each of its threads.
        let can_precede = |stmt: &Stmt| {
            is_straight(stmt, vars)
                && (matches!(stmt.op, Op::Prim(..)) || !has_effects(inner.stmt))
                && !stmt.free_vars(vars).into_iter().any(|var| is_inner(var.into()))
        };
        let is_nest = inner.width.as_var().is_none_or(|width| uniform.contains(&width))
            && body.stmts[at + 1..].iter().all(can_precede)
            && body.results.iter().all(|&row| is_inner(row) || vars.shape(row).is_empty());
        is_nest.then_some(inner)
    };
    std::iter::successors(level(stmt), inner).collect()
}
