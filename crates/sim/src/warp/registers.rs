//! A warp's registers, and which of their bits are undefined.
//!
//! A kernel may load what was never written, and compute with it, if it then discards the result.
//! So undefined bits are followed through registers and memory, as in Valgrind's Memcheck, and are a
//! fault only in a condition, an index, or a value that the host reads.

use crate::code::{Code, Instr, LANES, Reg};
use crate::memory::Cell;
use crate::scalar::{Prim, lanes};

pub struct Registers {
    /// The lanes of each register in turn.
    values: Vec<u64>,
    /// The logarithm of the number of lanes.
    shift: u32,
    /// For each register, the lanes that have undefined bits.
    tainted: Vec<u32>,
    /// For each local, the lanes that have not set it.
    unset: Vec<u32>,
    /// Laid out like `values`, but only meaningful where `tainted`, and empty until one is.
    taints: Vec<Taint>,
}

/// Where undefined bits entered a thread.
#[derive(Clone, Copy, Default)]
pub enum Origin {
    #[default]
    Local,
    Element {
        array: u32,
        index: u64,
    },
    /// A shuffle from a lane that does not exist.
    Lane,
}

#[derive(Clone, Copy, Default)]
struct Taint {
    undefined: u64,
    origin: Origin,
}

impl Registers {
    pub fn new(code: &Code) -> Self {
        let (count, shift) = (code.registers, if code.threads == 1 { 0 } else { LANES.ilog2() });
        let (tainted, unset) = (vec![0; count], vec![0; count]);
        Self { values: vec![0; count << shift], shift, tainted, unset, taints: Vec::new() }
    }

    pub fn fill(&mut self, reg: Reg, value: impl Fn(u64) -> u64) {
        let start = self.offset(reg);
        let values = &mut self.values[start..start + (1 << self.shift)];
        values.iter_mut().zip(0..).for_each(|(slot, lane)| *slot = value(lane));
    }

    pub fn unset(&mut self, local: Reg) {
        self.unset[local as usize] = u32::MAX;
    }

    #[inline(always)]
    fn offset(&self, reg: Reg) -> usize {
        (reg as usize) << self.shift
    }

    #[inline(always)]
    pub fn bits(&self, reg: Reg, lane: usize) -> u64 {
        self.values[self.offset(reg) + lane]
    }

    #[inline(always)]
    pub fn tainted(&self, reg: Reg) -> u32 {
        self.tainted[reg as usize]
    }

    #[inline(always)]
    pub fn cell(&self, reg: Reg, lane: usize) -> Cell {
        let at = self.offset(reg) + lane;
        let is_tainted = self.tainted(reg) >> lane & 1 != 0;
        Cell {
            bits: self.values[at],
            undefined: if is_tainted { self.taints[at].undefined } else { 0 },
        }
    }

    pub fn origin(&self, reg: Reg, lane: usize) -> Origin {
        self.taints.get(self.offset(reg) + lane).map_or(Origin::Local, |taint| taint.origin)
    }

    /// Starts the definition of a variable, each lane of which is then [`put`](Self::put).
    #[inline(always)]
    pub fn define(&mut self, reg: Reg) {
        self.tainted[reg as usize] = 0;
    }

    #[inline(always)]
    pub fn put(&mut self, reg: Reg, lane: usize, cell: Cell, origin: Origin) {
        let at = self.offset(reg) + lane;
        self.values[at] = cell.bits;
        if cell.undefined != 0 {
            self.taint(reg, lane, Taint { undefined: cell.undefined, origin });
        }
    }

    #[cold]
    fn taint(&mut self, reg: Reg, lane: usize, taint: Taint) {
        let at = self.offset(reg) + lane;
        self.taints.resize(self.values.len(), Taint::default());
        self.taints[at] = taint;
        self.tainted[reg as usize] |= 1 << lane;
    }

    /// The lanes of `mask` in which a `bool` is true.
    #[inline(always)]
    pub fn ballot(&self, reg: Reg, mask: u32) -> u32 {
        let start = self.offset(reg);
        if mask == 1 {
            return self.values[start] as u32;
        }
        let values = self.values[start..start + LANES].iter().enumerate();
        mask & values.fold(0, |all, (lane, &value)| all | (value as u32 & 1) << lane)
    }

    #[inline(always)]
    pub fn compute(&mut self, prim: &Prim, instr: &Instr, mask: u32) {
        let (out, [a, b, c]) = (instr.out, instr.args);
        let offsets = [self.offset(out), self.offset(a), self.offset(b), self.offset(c)];
        prim.run(&mut self.values, &offsets, mask);
        self.define(out);
        let tainted = mask & (self.tainted(a) | self.tainted(b) | self.tainted(c));
        if tainted != 0 {
            self.propagate(prim, instr, tainted);
        }
    }

    #[cold]
    fn propagate(&mut self, prim: &Prim, &Instr { out, args, .. }: &Instr, tainted: u32) {
        for lane in lanes(tainted) {
            let cells = args.map(|arg| self.cell(arg, lane));
            let source = cells.iter().position(|cell| cell.undefined != 0).expect("one is tainted");
            let cell = Cell { bits: self.bits(out, lane), undefined: prim.undefined(cells) };
            self.put(out, lane, cell, self.origin(args[source], lane));
        }
    }

    #[inline(always)]
    pub fn get(&mut self, out: Reg, local: Reg, mask: u32) {
        self.define(out);
        self.copy(out, local, mask);
        for lane in lanes(mask & self.unset[local as usize]) {
            self.put(out, lane, Cell::UNDEFINED, Origin::Local);
        }
    }

    #[inline(always)]
    pub fn set(&mut self, local: Reg, value: Reg, mask: u32) {
        self.unset[local as usize] &= !mask;
        self.tainted[local as usize] &= !mask;
        self.copy(local, value, mask);
    }

    #[inline(always)]
    fn copy(&mut self, to: Reg, from: Reg, mask: u32) {
        let (target, source) = (self.offset(to), self.offset(from));
        match mask {
            1 => self.values[target] = self.values[source],
            u32::MAX => self.values.copy_within(source..source + LANES, target),
            _ => {
                lanes(mask).for_each(|lane| self.values[target + lane] = self.values[source + lane])
            }
        }
        for lane in lanes(mask & self.tainted(from)) {
            self.taint(to, lane, self.taints[source + lane]);
        }
    }
}
