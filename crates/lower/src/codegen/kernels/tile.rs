//! A tile of a scan on hardware: as many elements as a workgroup can hold in its own memory. They
//! are read once, scanned there, and handed on when it is known what comes before the tile.

use algiz_ir::core::{Op, Var};
use algiz_ir::kernel::{self as k, ArrayId, AtomicOp, Local, Space};
use algiz_value::PrimType::{I64, U32};

use super::group::{Group, Tuple, load_all, store_all};
use crate::analysis::fold_of;
use crate::analysis::order::FusedGroup;
use crate::codegen::thread::{Effects, Thread};

/// All its methods must be reached by the whole workgroup together.
pub struct Tiles<'s, 'a> {
    fused: &'s FusedGroup<'a>,
    pub group: Group<'s, 'a>,
    /// Elements from this one on are left out.
    end: k::Atom,
    /// A tile's elements, and later their prefixes.
    slots: Vec<ArrayId>,
    /// Says that a thread has failed. Its terms are then missing from the prefixes of others, so
    /// what was proved of those is false, and no late member may use one.
    failed: Option<ArrayId>,
}

/// A tile that lacks only what comes before it.
pub struct Scanned {
    start: k::Atom,
    /// The total of the tile's earlier threads.
    before: Vec<k::Atom>,
    pub total: Vec<k::Atom>,
    /// The arrays whose elements each thread keeps for the late members, and where.
    kept: Vec<(Var, ArrayId)>,
}

impl<'s, 'a> Tiles<'s, 'a> {
    pub fn new(
        t: &mut Thread<'_, '_, 'a>,
        fused: &'s FusedGroup<'a>,
        tuple: &'s Tuple<'a>,
        end: k::Atom,
    ) -> Self {
        let (b, group) = (t.b, Group::new(t, tuple));
        let slots = tuple.arrays(t, "tile", Space::Workgroup(tuple.tile()));
        let is_at_risk = t.ok.is_some() && fused.members.iter().any(|member| member.late);
        let failed = is_at_risk.then(|| b.array("tile failed", U32, Space::Workgroup(1)));
        failed.iter().for_each(|&failed| b.when(group.is_first(t), || b.store(failed, 0, 0)));
        Self { fused, group, end, slots, failed }
    }

    /// Whether a failure must stop the threads of all later elements.
    pub fn spreads_failure(&self) -> bool {
        self.failed.is_some()
    }

    /// Does the early members for the tile at `start`, and adds up what they give to the folds.
    pub fn scan(&self, t: &mut Thread<'_, '_, 'a>, start: k::Atom) -> Scanned {
        let (group, kept) = (&self.group, self.read(t, start));
        t.b.barrier();
        let own = group.locals(t, &group.neutral);
        self.own_run(t, |t, slot| {
            group.append(t, &own, &load_all(t, &self.slots, slot));
            store_all(t, &self.slots, slot, &t.get_all(&own));
        });
        let [before, total] = self.combine_threads(t, &own);
        Scanned { start, before, total, kept }
    }

    /// The total of a full tile that is another workgroup's.
    pub fn total_of(&self, t: &mut Thread<'_, '_, 'a>, start: k::Atom) -> Vec<k::Atom> {
        let own = self.group.locals(t, &self.group.neutral);
        self.own_run(t, |t, slot| {
            let index = t.index(t.b.add(start, slot));
            let inputs = self.inputs(t, index, Effects::None);
            self.group.append(t, &own, &inputs);
        });
        let [_, total] = self.combine_threads(t, &own);
        total
    }

    /// Gives each element its prefix, and does the late members. Only the first thread need know
    /// `carry`, the total of all earlier tiles.
    pub fn finish(&self, t: &mut Thread<'_, '_, 'a>, tile: &Scanned, carry: &[k::Atom]) {
        let (b, group, members) = (t.b, &self.group, &self.fused.members);
        if !members.iter().any(|member| matches!(member.stmt.op, Op::Scan(_)) || member.late) {
            return;
        }
        t.when(group.is_first(t), |t| store_all(t, &group.shared, 0u32.into(), carry));
        b.barrier();
        let before = group.combine(t, &load_all(t, &group.shared, 0u32.into()), &tile.before);
        self.own_run(t, |t, slot| {
            let prefix = group.combine(t, &before, &load_all(t, &self.slots, slot));
            store_all(t, &self.slots, slot, &prefix);
        });
        self.barrier(t);
        self.striped(t, tile.start, |t, item, slot, index| {
            t.when(b.lt(index, self.end), |t| {
                let index = t.index(index);
                let kept =
                    tile.kept.iter().map(|&(array, room)| (array, index, b.load(room, item)));
                t.elements.extend(kept);
                self.hand_on(t, index, &load_all(t, &self.slots, slot));
            });
        });
    }

    fn read(&self, t: &mut Thread<'_, '_, 'a>, start: k::Atom) -> Vec<(Var, ArrayId)> {
        let late = self.fused.members.iter().filter(|member| member.late);
        let needed: Vec<_> = late.flat_map(|member| member.stmt.free_vars(t.vars)).collect();
        let (b, items, mut kept) = (t.b, self.group.tuple.items, Vec::new());
        self.striped(t, start, |t, item, slot, index| {
            store_all(t, &self.slots, slot, &self.group.neutral);
            t.when(b.lt(index, self.end), |t| {
                let index = t.index(index);
                let inputs = self.inputs(t, index, Effects::Shared);
                store_all(t, &self.slots, slot, &inputs);
                for &(array, _, value) in
                    t.elements.iter().filter(|it| it.1 == index && needed.contains(&it.0))
                {
                    let room = b.array("kept", b.type_of(value), Space::Private(items));
                    b.store(room, item, value);
                    kept.push((array, room));
                }
            });
        });
        kept
    }

    /// Does the early members for one element, and gives what it adds to the folds.
    fn inputs(&self, t: &mut Thread<'_, '_, 'a>, index: k::Atom, effects: Effects) -> Vec<k::Atom> {
        let mut inputs = Vec::new();
        for member in self.fused.members.iter().filter(|member| !member.late) {
            match fold_of(member.stmt) {
                Some(fold) => inputs.extend(t.row_of(&fold.inputs, index)),
                None => t.member(self.fused, member.stmt, index, effects),
            }
        }
        self.group.sound(t, &inputs)
    }

    /// Gives one element of the scans, and does the late members for it.
    fn hand_on(&self, t: &mut Thread<'_, '_, 'a>, index: k::Atom, mut prefix: &[k::Atom]) {
        for stmt in self.fused.members.iter().map(|member| member.stmt) {
            if let Op::Scan(_) = stmt.op {
                t.give(self.fused, &stmt.outs, index, prefix, Effects::Shared);
            }
            prefix = &prefix[fold_of(stmt).map_or(0, |fold| fold.inputs.len())..];
        }
        for member in self.fused.members.iter().filter(|member| member.late) {
            t.member(self.fused, member.stmt, index, Effects::Shared);
        }
    }

    fn combine_threads(&self, t: &mut Thread<'_, '_, 'a>, own: &[Local]) -> [Vec<k::Atom>; 2] {
        let sums = self.group.scan(t, own);
        if self.spreads_failure() {
            self.barrier(t);
        }
        sums
    }

    /// If failures spread, then after this all threads have failed or none has.
    fn barrier(&self, t: &Thread) {
        let b = t.b;
        let Some((failed, ok)) = self.failed.zip(t.ok) else { return b.barrier() };
        b.when(b.not(b.get(ok)), || _ = b.atomic(AtomicOp::Exchange, failed, 0, 1));
        b.barrier();
        b.set(ok, b.eq(b.atomic_load(failed, 0), 0));
    }

    /// Runs `body` for each of the slots in the tile that follow each other and are this thread's.
    fn own_run(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom),
    ) {
        let first = t.b.mul(self.group.thread, self.group.tuple.items);
        self.each_item(t, |t, item| body(t, t.b.add(first, item)));
    }

    /// Runs `body` with each of this thread's items, its slot and its index, such that neighbouring
    /// threads have neighbouring elements.
    fn striped(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        start: k::Atom,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom, k::Atom, k::Atom),
    ) {
        let b = t.b;
        self.each_item(t, |t, item| {
            let slot = b.add(b.mul(item, self.group.tuple.threads), self.group.thread);
            body(t, item, slot, b.add(start, slot));
        });
    }

    fn each_item(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom),
    ) {
        let (b, item) = (t.b, t.b.local(0u32));
        t.repeat_together(|t| {
            let now = b.get(item);
            b.break_if(b.le(self.group.tuple.items.into(), now));
            body(t, now);
            b.set(item, b.add(now, 1));
        });
    }
}

impl Thread<'_, '_, '_> {
    /// The index, as Core has it, of the element at a `u32` position.
    pub(super) fn index(&mut self, position: k::Atom) -> k::Atom {
        self.convert(self.b.convert(position, self.ix), I64)
    }
}
