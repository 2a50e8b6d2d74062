//! How a workgroup on hardware combines its threads' totals, in its own memory. All the folds of an
//! operation act as one, on the tuple of their parts.

use algiz_ir::core::Monoid;
use algiz_ir::kernel::{self as k, ArrayId, Builtin, Local, Space, SubgroupOp};
use algiz_value::PrimType;

use crate::analysis::has_checks;
use crate::codegen::host::Host;
use crate::codegen::thread::{Seg, Thread};

/// How many of its scalars from the device a scan loads once for each workgroup, and not for each
/// thread.
pub const SHARED_SCALARS: usize = 4;

/// The folds of an operation, taken together.
pub struct Tuple<'a> {
    pub seg: Seg<'a>,
    pub types: Vec<PrimType>,
    pub threads: u32,
    /// The elements of a tile for each thread. An odd number spreads them over the memory's banks.
    pub items: u32,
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

impl<'a> Tuple<'a> {
    pub fn new(seg: Seg<'a>, host: &Host) -> Self {
        let types: Vec<_> = seg.parts().map(|part| host.vars.elem(part)).collect();
        let (limits, tuning) = (host.module.target.limits, host.module.tuning);
        let bytes = types.iter().map(|ty| ty.bytes().max(4) as u32).sum::<u32>().max(4);
        // Each array is aligned, and a few words tell the threads of the tile and of failures.
        let spare = 32 * (types.len() + 1 + SHARED_SCALARS) as u32;
        let tuples = limits.workgroup_bytes.saturating_sub(spare) / bytes;
        let most_threads = tuning.tile_threads.min(limits.workgroup_size);
        let threads = 1 << (tuples / 2).min(most_threads).max(1).ilog2();
        // Each thread's total takes the room of one item.
        let items = ((tuples / threads).saturating_sub(2) | 1).min(tuning.tile_items);
        let shuffles = tuning.facts.has_full_subgroups && threads >= 32;
        Self { seg, types, threads, items, shuffles }
    }

    /// From here on a thread that fails a check goes on, so that it reaches the barriers.
    pub fn defer_failures(&self, t: &mut Thread) {
        t.ok = t.ok.or_else(|| has_checks(self.seg.stmt).then(|| t.b.local(true)));
    }

    /// The elements of a tile.
    pub fn tile(&self) -> u32 {
        self.items * self.threads
    }

    pub fn arrays(&self, t: &Thread, name: &str, space: Space) -> Vec<ArrayId> {
        self.types.iter().map(|&ty| t.b.array(name, ty, space)).collect()
    }

    fn monoids(&self) -> impl Iterator<Item = &'a Monoid> {
        self.seg.op.folds().map(|fold| &fold.monoid)
    }
}

impl<'g, 'a> Group<'g, 'a> {
    pub fn new(t: &mut Thread<'_, '_, 'a>, tuple: &'g Tuple<'a>) -> Self {
        tuple.defer_failures(t);
        let neutral = tuple.monoids().flat_map(|monoid| t.scalars(&monoid.neutral)).collect();
        let shared = tuple.arrays(t, "totals", Space::Workgroup(tuple.threads));
        let b = t.b;
        let [thread, subgroup, size, lane] =
            [Builtin::Thread, Builtin::Subgroup, Builtin::SubgroupSize, Builtin::Lane]
                .map(|it| b.builtin(it));
        let thread = if tuple.shuffles { b.add(b.mul(subgroup, size), lane) } else { thread };
        Self { tuple, neutral, thread, shared }
    }

    pub fn is_first(&self, t: &Thread) -> k::Atom {
        t.b.eq(self.thread, 0)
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
        for monoid in self.tuple.monoids() {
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
}

/// Even a thread that has failed reads and writes the arrays of its schedule.
pub fn load_all(t: &Thread, arrays: &[ArrayId], index: k::Atom) -> Vec<k::Atom> {
    arrays.iter().map(|&array| t.b.load(array, index)).collect()
}

pub fn store_all(t: &Thread, arrays: &[ArrayId], index: k::Atom, values: &[k::Atom]) {
    arrays.iter().zip(values).for_each(|(&array, &value)| t.b.store(array, index, value));
}
