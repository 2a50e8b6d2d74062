//! Where the elements of an array are, in memory that may have only 32-bit words.

use algiz_ir::kernel::{Array, ArrayId, Atom, AtomicOp, Builder, Space, Usage};
use algiz_plan::Api;
use algiz_value::PrimOp;
use algiz_value::PrimType::{self, U8, U16, U32};

use super::value::{Machine, Val};
use super::word_type;

/// One of the builder's ways to load.
pub type Load = fn(&Builder, ArrayId, Atom) -> Atom;

/// An array of the source kernel.
#[derive(Clone, Copy)]
pub struct Storage<'m> {
    pub machine: &'m Machine,
    pub elem: PrimType,
    pub written: bool,
    /// The array of the legal kernel that holds it.
    pub array: ArrayId,
    /// Where it starts there, if that holds others too.
    pub start: Option<Val<'m>>,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Each element is a cell of this type: its own, or an unsigned one that holds its bits.
    Cells(PrimType),
    /// Each element is two words.
    Halves,
    /// Neighbours share a word, so a store must be atomic.
    Shared,
}

impl Form {
    pub fn of(machine: &Machine, array: &Array, usage: Usage) -> Self {
        let (elem, target) = (array.elem, machine.target);
        let has_narrow_cells = match target.api {
            Api::Wgpu => false,
            Api::Cuda => !usage.atomic,
            Api::Cpu => true,
        };
        match elem.bytes() {
            1 | 2 if array.space != Space::Buffer => Self::Cells(U32),
            1 | 2 if !has_narrow_cells => Self::Shared,
            1 => Self::Cells(U8),
            2 => Self::Cells(U16),
            8 if machine.is_pair(elem) || usage.atomic && !target.features.atomics64 => {
                Self::Halves
            }
            _ if elem.is_float() && usage.atomic => Self::Cells(word_type(elem)),
            _ => Self::Cells(machine.carrier(elem)),
        }
    }

    /// The form of elements in an array of words.
    pub fn in_words(elem: PrimType) -> Self {
        match elem.bytes() {
            8 => Self::Halves,
            4 => Self::Cells(U32),
            _ => Self::Shared,
        }
    }

    pub fn cell(self) -> PrimType {
        match self {
            Self::Cells(ty) => ty,
            Self::Halves | Self::Shared => U32,
        }
    }
}

impl<'m> Storage<'m> {
    pub fn load(&self, index: Val<'m>, load: Load) -> Val<'m> {
        let b = &self.machine.b;
        // Neighbours change a shared word by atomics meanwhile.
        let load =
            if self.form == Form::Shared && self.written { Builder::atomic_load } else { load };
        let cell = |half| self.widened(load(b, self.array, self.cell(index, half)));
        match self.form {
            Form::Halves => Val::from_halves(self.elem, [cell(0), cell(1)]),
            _ => self.extract(cell(0), index),
        }
    }

    pub fn store(&self, index: Val<'m>, value: Val<'m>) {
        let b = &self.machine.b;
        match self.form {
            Form::Cells(_) => {
                b.store(self.array, self.cell(index, 0), self.narrowed(self.placed(value, index)));
            }
            Form::Halves => {
                for (half, word) in (0..).zip(value.halves()) {
                    b.store(self.array, self.cell(index, half), word.atom());
                }
            }
            // Neither step disturbs a thread that is storing the same value.
            Form::Shared => {
                let (cell, bits) = (self.cell(index, 0), self.placed(value, index));
                let apply = |op, word: Val| {
                    b.atomic(AtomicOp::Apply(op), self.array, cell, word.atom());
                };
                apply(PrimOp::And, bits | !self.mask(index));
                b.when(bits.ne(0).atom(), || apply(PrimOp::Or, bits));
            }
        }
    }

    /// The index of the cell that holds an element, or this half of it.
    pub fn cell(&self, index: Val<'m>, half: u32) -> Atom {
        let index = if self.machine.is_wgpu() { index.to(U32) } else { index };
        let cell = match self.form {
            Form::Cells(_) => index,
            Form::Halves => index * 2 + half,
            Form::Shared => index / (4 / self.elem.bytes() as u32),
        };
        self.start.map_or(cell, |start| start + cell).atom()
    }

    /// The element in the contents of its cell.
    pub fn extract(&self, cell: Val<'m>, index: Val<'m>) -> Val<'m> {
        match self.form {
            Form::Shared => self.shift(PrimOp::Shr, cell, index).with_type(self.elem),
            _ if cell.ty == self.elem => cell,
            _ => cell.with_type(self.elem),
        }
    }

    /// The contents of a cell that holds `value` and nothing else.
    pub fn placed(&self, value: Val<'m>, index: Val<'m>) -> Val<'m> {
        match self.form {
            Form::Shared => self.shift(PrimOp::Shl, value.bits(), index),
            Form::Cells(ty) if ty == self.elem && ty.bits() >= 32 => value,
            _ => value.bits(),
        }
    }

    /// The bits of a shared word that belong to an element.
    pub fn mask(&self, index: Val<'m>) -> Val<'m> {
        let ones = self.machine.constant(((1u32 << (8 * self.elem.bytes())) - 1).into());
        self.shift(PrimOp::Shl, ones, index)
    }

    fn shift(&self, op: PrimOp, word: Val<'m>, index: Val<'m>) -> Val<'m> {
        let offset = (index.to(U32) * (8 * self.elem.bytes() as u32)) & 31;
        self.machine.emit(op, &[word, offset])
    }

    /// The contents of a cell, in a type that the kernel computes with.
    pub fn widened(&self, cell: Atom) -> Val<'m> {
        self.machine.native(self.machine.b.convert(cell, self.machine.carrier(self.form.cell())))
    }

    pub fn narrowed(&self, contents: Val<'m>) -> Atom {
        self.machine.b.convert(contents.atom(), self.form.cell())
    }
}
