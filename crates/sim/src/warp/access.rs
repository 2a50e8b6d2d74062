//! Loads, stores and atomics, each checked for bounds and races before it is made.

use algiz_runtime::{Error, FaultKind};

use super::registers::Origin;
use super::{Outcome, Warp, describe};
use crate::code::{Instr, LANES, Reg, Update};
use crate::context::{Context, Space, View, Workgroup};
use crate::memory::{Cell, Memory};
use crate::race::{Kind, Rival};
use crate::scalar::lanes;
use crate::traffic;

impl Warp {
    #[inline]
    pub(super) fn load(
        &mut self,
        instr: &Instr,
        array: u32,
        kind: Kind,
        cx: &mut Context,
        group: &mut Workgroup,
    ) -> Outcome {
        let (view, index) = (cx.views[array as usize], instr.args[0]);
        self.check(index, array, kind, cx, group)?;
        let memory = memory(view, &mut self.private, cx, group);
        self.registers.define(instr.out);
        for lane in lanes(self.mask) {
            let index = self.registers.bits(index, lane);
            let cell = memory.load(view.address(index, lane), view.size);
            self.registers.put(instr.out, lane, cell, Origin::Element { array, index });
        }
        self.count_traffic(index, view, 1, cx);
        Ok(())
    }

    #[inline]
    pub(super) fn store(
        &mut self,
        instr: &Instr,
        array: u32,
        cx: &mut Context,
        group: &mut Workgroup,
    ) -> Outcome {
        let (view, [index, value, _]) = (cx.views[array as usize], instr.args);
        let contested = self.check(index, array, Kind::Store, cx, group)?;
        self.note_undefined(value, view, cx);
        let memory = memory(view, &mut self.private, cx, group);
        // The first of two rivals is not contested, and must store first.
        for lane in in_turn(self.mask & !contested, self.leader) {
            let address = view.address(self.registers.bits(index, lane), lane);
            memory.store(address, view.size, self.registers.cell(value, lane));
        }
        for lane in lanes(contested) {
            let address = view.address(self.registers.bits(index, lane), lane);
            let torn = memory.load(address, view.size).torn(self.registers.cell(value, lane));
            memory.store(address, view.size, torn);
        }
        self.check_padding(index, array, cx)?;
        self.count_traffic(index, view, 1, cx);
        Ok(())
    }

    /// `loads` is false if what the element held does not matter.
    pub(super) fn atomic(
        &mut self,
        instr: &Instr,
        array: u32,
        update: Update,
        loads: bool,
        cx: &mut Context,
        group: &mut Workgroup,
    ) -> Outcome {
        let (view, [index, value, expected]) = (cx.views[array as usize], instr.args);
        self.check(index, array, Kind::Atomic, cx, group)?;
        if !matches!(update, Update::CompareExchange) {
            self.note_undefined(value, view, cx);
        }
        let memory = memory(view, &mut self.private, cx, group);
        self.registers.define(instr.out);
        for lane in in_turn(self.mask, self.leader) {
            let (index, value) =
                (self.registers.bits(index, lane), self.registers.cell(value, lane));
            let address = view.address(index, lane);
            let old = memory.load(address, view.size);
            let new = match update {
                Update::Apply(prim) => prim.combine(old, value),
                Update::CompareExchange if old != self.registers.cell(expected, lane) => old,
                Update::Exchange | Update::CompareExchange => value,
            };
            memory.store(address, view.size, new);
            if loads {
                self.registers.put(instr.out, lane, old, Origin::Element { array, index });
            }
        }
        self.check_padding(index, array, cx)?;
        if let Space::Buffer(_) = view.space {
            cx.counts.global_atomics += u64::from(self.mask.count_ones());
        }
        self.count_traffic(index, view, 1 + u64::from(loads), cx);
        Ok(())
    }

    /// Takes an operation for each flag.
    pub(super) fn pack(
        &mut self,
        instr: &Instr,
        [to, from, flags]: [u32; 3],
        cx: &mut Context,
        group: &mut Workgroup,
    ) -> Outcome {
        instr.args.iter().try_for_each(|&arg| self.require_defined(arg, "a pack", cx))?;
        let [target, source, marks] = [to, from, flags].map(|array| cx.views[array as usize]);
        let mut longest = 0;
        for lane in lanes(self.mask) {
            let [start, len, count] = instr.args.map(|arg| self.registers.bits(arg, lane));
            let mut packed = 0;
            for at in 0..len {
                self.check_element(lane, flags, at, Kind::Load, cx, group)?;
                self.check_element(lane, from, at, Kind::Load, cx, group)?;
                let flag = self.private.load(marks.address(at, lane), marks.size);
                if flag.undefined != 0 {
                    let origin = Origin::Element { array: flags, index: at };
                    return Err(self.undefined(lane, "a pack", origin, cx));
                } else if flag.bits != 0 {
                    let index = start.wrapping_add(packed);
                    self.check_element(lane, to, index, Kind::Store, cx, group)?;
                    let cell = self.private.load(source.address(at, lane), source.size);
                    let memory = memory(target, &mut self.private, cx, group);
                    memory.store(target.address(index, lane), target.size, cell);
                    packed += flag.bits;
                }
            }
            if packed != count {
                let what = format!("packs {count} elements, but its flags add up to {packed}");
                return Err(self.fault(FaultKind::OutOfBounds, lane, &what, cx));
            }
            if matches!(target.space, Space::Buffer(_)) && count > 0 {
                let (address, bytes) = (target.address(start, lane), count as usize * target.size);
                cx.counts.global_bytes += bytes as u64;
                cx.counts.sector_bytes += traffic::span_sector_bytes(address, bytes);
            }
            longest = longest.max(len);
        }
        self.pending += longest;
        Ok(())
    }

    /// Checks the access of each active lane, and gives those whose store is contested.
    #[inline(always)]
    fn check(
        &self,
        index: Reg,
        array: u32,
        kind: Kind,
        cx: &mut Context,
        group: &mut Workgroup,
    ) -> Outcome<u32> {
        self.require_defined(index, "an index", cx)?;
        let view = cx.views[array as usize];
        let is_watched = cx.history(array, group).is_some_and(|(it, _)| it.watches(kind));
        let mut contested = 0;
        for lane in lanes(self.mask) {
            let index = self.registers.bits(index, lane);
            if is_watched || !view.contains(index) {
                let is_contested = self.check_element(lane, array, index, kind, cx, group)?;
                contested |= u32::from(is_contested) << lane;
            }
        }
        Ok(contested)
    }

    /// Gives whether this is a store to which another thread's is concurrent. That is no fault on a
    /// GPU, but a wide element may then hold parts of both values.
    #[inline(always)]
    fn check_element(
        &self,
        lane: usize,
        array: u32,
        index: u64,
        kind: Kind,
        cx: &mut Context,
        group: &mut Workgroup,
    ) -> Outcome<bool> {
        let view = cx.views[array as usize];
        if !view.contains(index) {
            return Err(self.out_of_bounds(lane, array, index, kind, cx));
        }
        let history = cx.history(array, group).filter(|(history, _)| history.watches(kind));
        let (element, thread) = ((index - view.first) as usize, self.first + lane as u32);
        match history.and_then(|(history, epoch)| history.record(kind, element, epoch, thread)) {
            None => Ok(false),
            Some(rival) if (rival.kind, kind) == (Kind::Store, Kind::Store) && cx.is_gpu => {
                Ok(true)
            }
            Some(rival) => Err(self.race(lane, array, index, kind, rival, cx)),
        }
    }

    #[cold]
    fn out_of_bounds(
        &self,
        lane: usize,
        array: u32,
        index: u64,
        kind: Kind,
        cx: &Context,
    ) -> Box<Error> {
        let (element, len) = (cx.element(array, index), cx.views[array as usize].len);
        let what = format!("{} {element}, which has {len}", kind.verb());
        self.fault(FaultKind::OutOfBounds, lane, &what, cx)
    }

    #[cold]
    fn race(
        &self,
        lane: usize,
        array: u32,
        index: u64,
        kind: Kind,
        rival: Rival,
        cx: &Context,
    ) -> Box<Error> {
        let other = match (rival.by, cx.views[array as usize].space) {
            (None, _) => "another thread".into(),
            (Some((thread, group)), Space::Buffer(_)) => {
                format!("thread {thread} of workgroup {group}")
            }
            (Some((thread, _)), _) => format!("thread {thread}"),
        };
        let (verb, element, others) = (kind.verb(), cx.element(array, index), rival.kind.verb());
        let what = format!("{verb} {element}, which {other} {others} with no barrier between them");
        self.fault(FaultKind::Race, lane, &what, cx)
    }

    /// Small elements share words, and the last word may have room for more than the array has.
    /// Those bytes start unwritten, so a write to them shows.
    #[inline(always)]
    fn check_padding(&self, index: Reg, array: u32, cx: &Context) -> Outcome {
        let view = cx.views[array as usize];
        let (Space::Buffer(slot), padding @ 1..) = (view.space, view.padding) else {
            return Ok(());
        };
        let last = view.first + view.len - 1;
        let undefined = cx.buffers[slot].load(view.address(last, 0), 4).undefined as u32;
        let writer = || lanes(self.mask).find(|&lane| self.registers.bits(index, lane) == last);
        match (undefined.leading_ones() < 8 * padding).then(writer).flatten() {
            None => Ok(()),
            Some(lane) => {
                let (element, bytes) = (cx.element(array, last), 4 - padding);
                let what =
                    format!("writes past the first {bytes} bytes of {element}, where it ends");
                Err(self.fault(FaultKind::OutOfBounds, lane, &what, cx))
            }
        }
    }

    /// Lets a buffer remember that it was given undefined bits, in case the host reads them.
    #[inline(always)]
    fn note_undefined(&self, value: Reg, view: View, cx: &mut Context) {
        if let Some(lane) = lanes(self.registers.tainted(value) & self.mask).next()
            && let Space::Buffer(slot) = view.space
            && !cx.buffers[slot].is_blamed()
        {
            let origin = describe(self.registers.origin(value, lane), cx);
            let cause = format!("{} stores a value that depends on {origin}", self.who(lane));
            cx.buffers[slot].note_writer(&cx.code.name, Some(cause));
        }
    }

    /// Each element crosses the bus this many `times`.
    #[inline(always)]
    fn count_traffic(&self, index: Reg, view: View, times: u64, cx: &mut Context) {
        match view.space {
            Space::Private => {}
            Space::Workgroup if self.mask.is_power_of_two() => {}
            Space::Buffer(_) if self.mask.is_power_of_two() => {
                cx.counts.global_bytes += times * view.size as u64;
                cx.counts.sector_bytes += traffic::sector_bytes(&mut [0]);
            }
            _ => self.count_lanes(index, view, times, cx),
        }
    }

    fn count_lanes(&self, index: Reg, view: View, times: u64, cx: &mut Context) {
        let (mut addresses, mut count) = ([0; LANES], 0);
        for lane in lanes(self.mask) {
            addresses[count] = view.address(self.registers.bits(index, lane), lane);
            count += 1;
        }
        let addresses = &mut addresses[..count];
        if let Space::Workgroup = view.space {
            cx.counts.bank_conflicts += traffic::bank_conflicts(addresses, view.size);
        } else {
            cx.counts.global_bytes += times * (count * view.size) as u64;
            cx.counts.sector_bytes += traffic::sector_bytes(addresses);
        }
    }
}

#[inline(always)]
fn memory<'m>(
    view: View,
    private: &'m mut Memory,
    cx: &'m mut Context,
    group: &'m mut Workgroup,
) -> &'m mut Memory {
    match view.space {
        Space::Buffer(slot) => &mut cx.buffers[slot],
        Space::Workgroup => &mut group.memory,
        Space::Private => private,
    }
}

/// The lanes of a mask, from `leader` on and round.
#[inline(always)]
fn in_turn(mask: u32, leader: u32) -> impl Iterator<Item = usize> {
    lanes(mask.rotate_right(leader)).map(move |lane| (lane + leader as usize) % LANES)
}

impl Cell {
    /// What a 64-bit element may hold after a race between this value and another: half of each.
    fn torn(self, other: Self) -> Self {
        let mix = |a: u64, b: u64| a >> 32 << 32 | u64::from(b as u32);
        Self { bits: mix(self.bits, other.bits), undefined: mix(self.undefined, other.undefined) }
    }
}
