//! Folds for hardware, in which neighbouring threads read neighbouring elements and a workgroup
//! combines its threads' totals in its own memory. All the folds of a pass act as one, on the tuple
//! of their parts.
//!
//! Reductions that commute are here. Everything else takes the single pass of `lookback`.

use algiz_ir::core::{Monoid, Op, Stmt};
use algiz_ir::kernel::{self as k, ArrayId, Builtin, Local, Space, SubgroupOp};
use algiz_plan::{Api, Operand, Target};
use algiz_value::PrimType::{self, I64, U32};

use crate::codegen::host::{Column, Host};
use crate::codegen::thread::{Effects, Thread, fold_of};
use crate::flat::has_checks;
use crate::schedule::Pass;
use crate::settle::commutes;

const MAX_THREADS: u32 = 256;
const MAX_GROUPS: i64 = 1024;

/// The elements that a thread of a reduction takes before more workgroups are started.
const MIN_ITEMS: i64 = 8;

/// How many of its scalars from the device a scan loads once for each tile, and not for each thread.
pub const SHARED_SCALARS: usize = 4;

/// The folds of a pass, taken together.
pub struct Tuple<'a> {
    monoids: Vec<&'a Monoid>,
    pub types: Vec<PrimType>,
    pub threads: u32,
    /// How many values of the tuple fit in workgroup memory for each thread; at least two.
    pub room: u32,
    has_checks: bool,
    /// Whether to use subgroups, all of which are then full.
    shuffles: bool,
}

/// A workgroup that combines tuples.
pub struct Group<'g, 'a> {
    pub tuple: &'g Tuple<'a>,
    pub neutral: Vec<k::Atom>,
    pub thread: k::Atom,
    /// A tuple for each thread.
    pub shared: Vec<ArrayId>,
}

impl<'a> Host<'_, 'a> {
    pub(super) fn tiled(&mut self, pass: &Pass<'a>, stmts: &[&'a Stmt], width: Operand) {
        let folds: Vec<_> = stmts.iter().copied().filter(|stmt| fold_of(stmt).is_some()).collect();
        let monoids: Vec<_> = folds.iter().filter_map(|it| Some(&fold_of(it)?.monoid)).collect();
        let types: Vec<_> =
            folds.iter().flat_map(|it| &it.outs).map(|&out| self.vars.elem(out)).collect();
        let Target { api, features, limits, .. } = *self.module.target;
        let bytes = types.iter().map(|ty| ty.bytes().max(4) as u32).sum::<u32>().max(4);
        // Each array is aligned, and a few words tell the threads which tile to take.
        let spare = 32 * (types.len() + 1 + SHARED_SCALARS) as u32;
        let tuples = limits.workgroup_bytes.saturating_sub(spare) / bytes;
        let threads = 1 << (tuples / 2).min(MAX_THREADS).min(limits.workgroup_size).max(1).ilog2();
        let has_checks = stmts.iter().any(|stmt| has_checks(stmt));
        // Only CUDA promises that subgroups are full.
        let shuffles = api == Api::Cuda && features.subgroups && threads >= 32;
        let room = (tuples / threads).max(2);
        let tuple = Tuple { monoids, types, threads, room, has_checks, shuffles };
        let is_unordered =
            |stmt: &&Stmt| matches!(&stmt.op, Op::Reduce(it) if commutes(&it.monoid));
        let (columns, row) = match folds.iter().all(is_unordered) {
            true => self.in_any_order(pass, stmts, &folds, &tuple, width),
            false => (self.look_back(pass, stmts, &tuple, width), 0i64.into()),
        };
        let mut columns = &columns[..];
        for stmt in folds {
            self.reduced(stmt, columns, row);
            columns = &columns[stmt.outs.len()..];
        }
    }

    /// Gives the columns and the row that hold the totals.
    fn in_any_order(
        &mut self,
        pass: &Pass<'a>,
        stmts: &[&Stmt],
        folds: &[&Stmt],
        tuple: &Tuple<'a>,
        width: Operand,
    ) -> (Vec<Column>, Operand) {
        let groups = self.ceil_div(width, i64::from(tuple.threads) * MIN_ITEMS);
        let groups = self.min(groups, MAX_GROUPS);
        let rows = self.add(groups, 1);
        let columns = self.columns(&tuple.types, rows);
        let launch = self.kernel("reduce", stmts, tuple.threads, |t| {
            let (b, group, totals) = (t.b, Group::new(t, tuple), t.totals(pass));
            let step = b.mul(b.builtin(Builtin::Groups), tuple.threads);
            let width = t.param(width, U32);
            t.range([b.global_thread(U32), width, step], |t, index| {
                let index = t.convert(b.convert(index, t.ix), I64);
                t.fold_in(pass, index, &totals, Effects::Shared);
            });
            group.store_total(
                t,
                &totals.concat(),
                &columns,
                b.convert(b.builtin(Builtin::Group), t.ix),
            );
        });
        self.launch(&launch, groups);
        let launch = self.kernel("totals", folds, tuple.threads, |t| {
            let (b, group, groups) = (t.b, Group::new(t, tuple), t.param(groups, t.ix));
            let total = group.locals(t, &group.neutral);
            let step = t.constant(tuple.threads.into());
            t.range([b.convert(group.thread, t.ix), groups, step], |t, row| {
                let row = t.load_row(&columns, row);
                group.append(t, &total, &row);
            });
            group.store_total(t, &total, &columns, groups);
        });
        self.launch(&launch, 1i64.into());
        (columns, groups)
    }
}

impl<'g, 'a> Group<'g, 'a> {
    pub fn new(t: &mut Thread<'_, '_, 'a>, tuple: &'g Tuple<'a>) -> Self {
        t.ok = tuple.has_checks.then(|| t.b.local(true));
        let neutral = tuple.monoids.iter().flat_map(|monoid| t.scalars(&monoid.neutral)).collect();
        let shared = tuple.arrays(t, "totals", Space::Workgroup(tuple.threads));
        let b = t.b;
        let [thread, subgroup, size, lane] =
            [Builtin::Thread, Builtin::Subgroup, Builtin::SubgroupSize, Builtin::Lane]
                .map(|it| b.builtin(it));
        let thread = if tuple.shuffles { b.add(b.mul(subgroup, size), lane) } else { thread };
        Self { tuple, neutral, thread, shared }
    }

    pub fn locals(&self, t: &Thread, values: &[k::Atom]) -> Vec<Local> {
        values.iter().map(|&value| t.b.local(value)).collect()
    }

    /// A thread that has failed passes on the neutral element, so that no other thread's operator
    /// sees a value that the program never gave.
    pub fn sound(&self, t: &Thread, values: &[k::Atom]) -> Vec<k::Atom> {
        let ok = t.is_ok();
        values
            .iter()
            .zip(&self.neutral)
            .map(|(&value, &neutral)| t.b.select(ok, value, neutral))
            .collect()
    }

    pub fn combine(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        left: &[k::Atom],
        right: &[k::Atom],
    ) -> Vec<k::Atom> {
        let mut sum = Vec::new();
        for monoid in &self.tuple.monoids {
            let parts = sum.len()..sum.len() + monoid.neutral.len();
            sum.extend(t.apply(monoid, &left[parts.clone()], &right[parts]));
        }
        self.sound(t, &sum)
    }

    pub fn append(&self, t: &mut Thread<'_, '_, 'a>, total: &[Local], right: &[k::Atom]) {
        let sum = self.combine(t, &t.get_all(total), right);
        t.set_all(total, &sum);
    }

    pub fn prepend(&self, t: &mut Thread<'_, '_, 'a>, left: &[k::Atom], total: &[Local]) {
        let sum = self.combine(t, left, &t.get_all(total));
        t.set_all(total, &sum);
    }

    /// Combines the threads' values in order, and gives what comes before this thread, and the
    /// total. All threads must get here together.
    pub fn scan(&self, t: &mut Thread<'_, '_, 'a>, own: &[Local]) -> [Vec<k::Atom>; 2] {
        let sum = self.locals(t, &self.sound(t, &t.get_all(own)));
        if self.tuple.shuffles { self.by_shuffles(t, sum) } else { self.by_barriers(t, sum) }
    }

    /// Each subgroup scans its own lanes, and then each thread adds up the few subgroups.
    fn by_shuffles(&self, t: &mut Thread<'_, '_, 'a>, sum: Vec<Local>) -> [Vec<k::Atom>; 2] {
        let (b, distance) = (t.b, t.b.local(1u32));
        let [size, own, lane] =
            [Builtin::SubgroupSize, Builtin::Subgroup, Builtin::Lane].map(|it| b.builtin(it));
        let below = |t: &Thread, by: k::Atom| -> Vec<k::Atom> {
            t.get_all(&sum)
                .into_iter()
                .map(|part| b.subgroup(SubgroupOp::ShuffleUp(by), part))
                .collect()
        };
        t.repeat_together(|t| {
            let now = b.get(distance);
            b.break_if(b.le(size, now));
            let left = below(t, now);
            t.when(b.le(now, lane), |t| self.prepend(t, &left, &sum));
            b.set(distance, b.shl(now, 1));
        });
        let (before, neighbour) = (self.locals(t, &self.neutral), below(t, 1u32.into()));
        b.when(b.ne(lane, 0), || t.set_all(&before, &neighbour));
        b.when(b.eq(b.add(lane, 1), size), || store_all(t, &self.shared, own, &t.get_all(&sum)));
        b.barrier();
        let (total, subgroups) =
            (self.locals(t, &self.neutral), b.quot(self.tuple.threads.into(), size));
        t.range([0u32.into(), subgroups, 1u32.into()], |t, other| {
            t.when(b.eq(other, own), |t| self.prepend(t, &t.get_all(&total), &before));
            self.append(t, &total, &load_all(t, &self.shared, other));
        });
        b.barrier();
        [t.get_all(&before), t.get_all(&total)]
    }

    /// Hillis and Steele's scan.
    fn by_barriers(&self, t: &mut Thread<'_, '_, 'a>, sum: Vec<Local>) -> [Vec<k::Atom>; 2] {
        let (b, thread, distance) = (t.b, self.thread, t.b.local(1u32));
        t.repeat_together(|t| {
            store_all(t, &self.shared, thread, &t.get_all(&sum));
            b.barrier();
            let now = b.get(distance);
            b.break_if(b.le(self.tuple.threads.into(), now));
            t.when(b.le(now, thread), |t| {
                self.prepend(t, &load_all(t, &self.shared, b.sub(thread, now)), &sum);
            });
            b.barrier();
            b.set(distance, b.shl(now, 1));
        });
        let before = self.locals(t, &self.neutral);
        b.when(b.ne(thread, 0), || {
            t.set_all(&before, &load_all(t, &self.shared, b.sub(thread, 1)))
        });
        let total = load_all(t, &self.shared, (self.tuple.threads - 1).into());
        b.barrier();
        [t.get_all(&before), total]
    }

    fn store_total(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        own: &[Local],
        columns: &[Column],
        row: k::Atom,
    ) {
        let [_, total] = self.scan(t, own);
        t.when(t.b.eq(self.thread, 0), |t| t.store_row(columns, row, &total));
    }
}

impl Tuple<'_> {
    pub fn arrays(&self, t: &Thread, name: &str, space: Space) -> Vec<ArrayId> {
        self.types.iter().map(|&ty| t.b.array(name, ty, space)).collect()
    }
}

/// Even a thread that has failed reads and writes the arrays of its schedule.
pub fn load_all(t: &Thread, arrays: &[ArrayId], index: k::Atom) -> Vec<k::Atom> {
    arrays.iter().map(|&array| t.b.load(array, index)).collect()
}

pub fn store_all(t: &Thread, arrays: &[ArrayId], index: k::Atom, values: &[k::Atom]) {
    arrays.iter().zip(values).for_each(|(&array, &value)| t.b.store(array, index, value));
}
