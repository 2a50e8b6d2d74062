//! Atomics on any element, from those on whole integer cells.

use algiz_ir::kernel::{Atom, AtomicOp};
use algiz_plan::Api;
use algiz_value::{PrimOp, PrimType};

use super::memory::{Form, Storage};
use super::value::{Cell, Val};

impl<'m> Storage<'m> {
    /// Gives what the element held, unless it is in two halves. `val` translates an atom of `op`.
    pub fn atomic(
        &self,
        index: Val<'m>,
        op: AtomicOp,
        value: Val<'m>,
        val: impl Fn(Atom) -> Val<'m>,
    ) -> Option<Val<'m>> {
        let is_whole = self.form != Form::Shared && self.elem.bits() >= 32;
        let direct = |op| {
            let (cell, value) = (self.cell(index, 0), self.narrowed(self.placed(value, index)));
            self.extract(self.widened(self.machine.b.atomic(op, self.array, cell, value)), index)
        };
        Some(match op {
            _ if self.form == Form::Halves => {
                self.apply_to_halves(index, op, value);
                return None;
            }
            AtomicOp::Apply(op @ (PrimOp::Min | PrimOp::Max))
                if self.machine.target.api == Api::Cpu =>
            {
                self.update(index, |old| old.binary(op, value))
            }
            AtomicOp::Apply(_) if is_whole && self.form == Form::Cells(self.elem) => direct(op),
            AtomicOp::Exchange if is_whole || self.machine.target.api == Api::Cpu => direct(op),
            AtomicOp::CompareExchange(expected) if is_whole => {
                direct(AtomicOp::CompareExchange(self.placed(val(expected), index).atom()))
            }
            AtomicOp::Apply(op) => self.update(index, |old| old.binary(op, value)),
            AtomicOp::Exchange => self.update(index, |_| value),
            AtomicOp::CompareExchange(expected) => {
                self.update(index, |old| old.bits().eq(val(expected).bits()).select(value, old))
            }
        })
    }

    /// The halves of a sum can be added apart, if each thread adds the carry that it caused.
    fn apply_to_halves(&self, index: Val<'m>, op: AtomicOp, value: Val<'m>) {
        use PrimOp::{Add, And, Or, Xor};
        let splits = self.elem.is_int() && matches!(op, AtomicOp::Apply(Add | And | Or | Xor));
        assert!(splits, "{op:?} on {} needs 64-bit atomics", self.elem);
        let b = &self.machine.b;
        let apply = |half, word: Val| b.atomic(op, self.array, self.cell(index, half), word.atom());
        let [low, high] = value.halves();
        let old = self.machine.native(apply(0, low));
        if op == AtomicOp::Apply(Add) {
            let high = high + (old + low).lt(low).to(PrimType::U32);
            b.when(high.ne(0).atom(), || _ = apply(1, high));
        } else {
            apply(1, high);
        }
    }

    /// Retries until no other thread has changed the cell in between. One of them always succeeds,
    /// so no thread waits for another.
    fn update(&self, index: Val<'m>, change: impl FnOnce(Val<'m>) -> Val<'m>) -> Val<'m> {
        let (b, cell) = (&self.machine.b, self.cell(index, 0));
        let seen = Cell::new(self.widened(b.atomic_load(self.array, cell)));
        self.machine.repeat(|| {
            let before = seen.get();
            let mut after = self.placed(change(self.extract(before, index)), index);
            if self.form == Form::Shared {
                after = after | before & !self.mask(index);
            }
            b.break_if(after.eq(before).atom());
            let exchange = AtomicOp::CompareExchange(self.narrowed(before));
            let found = self.widened(b.atomic(exchange, self.array, cell, self.narrowed(after)));
            b.break_if(found.eq(before).atom());
            seen.set(found);
        });
        self.extract(seen.get(), index)
    }
}
