//! Operations across the lanes of a warp, all of which are active.

use super::registers::Origin;
use super::{Outcome, Warp};
use crate::code::{Instr, Op};
use crate::context::Context;
use crate::memory::Cell;
use crate::scalar::{Prim, lanes};

impl Warp {
    pub(super) fn shuffle(&mut self, instr: &Instr, cx: &Context) -> Outcome {
        let (out, [value, selector, _]) = (instr.out, instr.args);
        self.require_defined(selector, "a shuffle", cx)?;
        let registers = &mut self.registers;
        registers.define(out);
        for lane in lanes(self.all) {
            let selector = registers.bits(selector, lane) as usize;
            let from = match instr.op {
                Op::ShuffleUp => lane.wrapping_sub(selector),
                _ => selector,
            };
            let (cell, origin) = match from < self.all.count_ones() as usize {
                true => (registers.cell(value, from), registers.origin(value, from)),
                false => (Cell::UNDEFINED, Origin::Lane),
            };
            registers.put(out, lane, cell, origin);
        }
        Ok(())
    }

    pub(super) fn sum(&mut self, instr: &Instr, add: &Prim, is_prefix: bool) {
        let (registers, out, value) = (&mut self.registers, instr.out, instr.args[0]);
        let tainted = lanes(registers.tainted(value) & self.all).next();
        let origin = registers.origin(value, tainted.unwrap_or(0));
        let mut total = registers.cell(value, 0);
        registers.define(out);
        for lane in lanes(self.all) {
            if lane > 0 {
                total = add.combine(total, registers.cell(value, lane));
            }
            registers.put(out, lane, total, origin);
        }
        if !is_prefix {
            lanes(self.all).for_each(|lane| registers.put(out, lane, total, origin));
        }
    }
}
