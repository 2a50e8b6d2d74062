//! The buffers of host code: making them, handing them on, and reaching single elements.

use algiz_ir::core::{Atom, Subscript, Var};
use algiz_plan::{Arg, Buffer, Operand, Slot, Step};
use algiz_value::{PrimOp, PrimType};

use super::{Host, Value};
use crate::analysis::liveness;

/// More elements than any device holds. Sizes stop growing here, so they never wrap.
const TOO_MANY: i64 = 1 << 56;

/// The elements of a small buffer from `start` on. It is not released before it is made again.
#[derive(Clone, Copy)]
pub struct Column {
    pub buffer: Buffer,
    pub start: Operand,
}

impl Host<'_, '_> {
    pub fn buffer(&self, array: Var) -> Buffer {
        self.buffers[&array]
    }

    pub fn new_buffer(&mut self, elem: PrimType) -> Buffer {
        self.function.buffer(elem)
    }

    pub fn elem(&self, buffer: Buffer) -> PrimType {
        self.function.buffers[buffer.index()]
    }

    pub(super) fn hold(&mut self, array: Var, buffer: Buffer) {
        self.buffers.insert(array, buffer);
        self.ledger.holders.entry(buffer).or_default().push(array);
        self.owned.insert(array);
        self.name_sizes(array);
        self.small.extend(self.vars.shape(array).iter().filter_map(|size| size.as_var()));
    }

    pub(super) fn declare(&mut self, array: Var) -> Buffer {
        let buffer = self.new_buffer(self.vars.elem(array));
        self.hold(array, buffer);
        buffer
    }

    pub fn allocate(&mut self, array: Var) -> Buffer {
        let (len, buffer) = (self.len(array), self.declare(array));
        self.push(Step::Alloc { buffer, len });
        buffer
    }

    /// Room for a result of a map or a scan, which may later be that of an array that `step` ends.
    pub fn allocate_mapped(&mut self, step: &liveness::Step, array: Var) {
        let is_like =
            |old: &&Var| self.owned.contains(old) && self.vars[**old].ty == self.vars[array].ty;
        let olds = step.ends.iter().filter(is_like).filter_map(|old| self.buffers.get(old));
        let (olds, new) = (olds.copied().collect(), self.allocate(array));
        self.ledger.candidates.insert(new, olds);
    }

    /// Room for `rows` values of each of `types`, in one buffer for each type.
    pub fn columns(&mut self, types: &[PrimType], rows: Operand) -> Vec<Column> {
        let mut columns: Vec<Column> = Vec::new();
        for (k, &ty) in types.iter().enumerate() {
            let earlier = types[..k].iter().filter(|&&other| other == ty).count() as i64;
            let buffer = match types[..k].iter().position(|&other| other == ty) {
                Some(first) => columns[first].buffer,
                None => {
                    let count = types.iter().filter(|&&other| other == ty).count() as i64;
                    let (buffer, len) = (self.new_buffer(ty), self.mul(rows, count));
                    self.push(Step::Alloc { buffer, len });
                    buffer
                }
            };
            columns.push(Column { buffer, start: self.mul(rows, earlier) });
        }
        columns
    }

    pub(super) fn release<'v>(&mut self, vars: impl Iterator<Item = &'v Var>) {
        for var in vars {
            if let Some(&buffer) = self.buffers.get(var).filter(|_| self.owned.contains(var)) {
                self.push(Step::Release(buffer));
            }
        }
    }

    pub(super) fn is_last_use(&self, step: &liveness::Step, array: Var) -> bool {
        self.owned.contains(&array) && step.may_overwrite(array)
    }

    /// Makes `out` another name for `array`.
    pub fn alias(&mut self, step: &liveness::Step, array: Var, out: Var) -> Buffer {
        let moves = self.is_last_use(step, array) && self.owned.remove(&array);
        let (from, to) = (self.buffer(array), self.declare(out));
        let arg = if moves { Arg::Move(from) } else { Arg::Share(from) };
        self.push(Step::Assign(vec![(Slot::Buffer(to), arg)]));
        to
    }

    /// Makes `out` the first rows of `array`. If those are few they are copied, since sharing would
    /// keep the whole buffer alive, and make an update of either copy all of it.
    pub(super) fn prefix(&mut self, array: Var, out: Var) {
        let (len, whole) = (self.len(out), self.len(array));
        let (from, to, zero) = (self.buffer(array), self.declare(out), 0i64.into());
        let quarter = self.quot(whole, 4);
        let cond = self.lt(len, quarter);
        let copy = Step::Copy { to, to_start: zero, from, from_start: zero, len };
        let share = Step::Assign(vec![(Slot::Buffer(to), Arg::Share(from))]);
        self.push(Step::If {
            cond,
            then: vec![Step::Alloc { buffer: to, len }, copy],
            otherwise: vec![share],
        });
    }

    /// Makes `out` an array with the elements of `array` that nothing else can see.
    pub fn writable(&mut self, step: &liveness::Step, array: Var, out: Var) -> Buffer {
        let buffer = self.alias(step, array, out);
        self.push(Step::Unshare(buffer));
        self.ledger.writes.insert(buffer, [array, out]);
        buffer
    }

    /// The number of elements of an array.
    pub fn len(&mut self, array: Var) -> Operand {
        let sizes = self.operands(self.vars.shape(array));
        self.product(&sizes)
    }

    /// The product of `sizes`, with a negative one taken as zero.
    pub fn product(&mut self, sizes: &[Operand]) -> Operand {
        let mut product = None;
        for &size in sizes {
            let size = self.max(size, 0);
            product = Some(product.map_or(size, |product| {
                let [fits, exact] =
                    [PrimOp::MulFits, PrimOp::Mul].map(|op| self.prim(op, &[product, size]));
                self.prim(PrimOp::Select, &[fits, exact, TOO_MANY.into()])
            }));
        }
        product.unwrap_or(1i64.into())
    }

    /// The sum of two numbers of elements.
    pub fn total(&mut self, a: Operand, b: Operand) -> Operand {
        let [a, b] = [a, b].map(|count| self.min(count, TOO_MANY));
        self.add(a, b)
    }

    pub(super) fn position(&mut self, array: Var, at: &[Subscript]) -> Operand {
        let at: Vec<_> = at.iter().filter_map(Subscript::position).collect();
        let operands = self.operands(&[&at, self.vars.shape(array)].concat());
        let (at, sizes) = operands.split_at(at.len());
        at.iter().zip(sizes).fold(0i64.into(), |position, (&index, &size)| {
            let start = self.mul(position, size);
            self.add(start, index)
        })
    }

    /// Copies an element aside on the device, since the array may change before it is needed.
    pub(super) fn read(&mut self, out: Var, array: Var, at: &[Subscript]) {
        let start = self.position(array, at);
        let cell = self.columns(&[self.vars.elem(out)], 1i64.into())[0];
        self.copy_one(cell, Column { buffer: self.buffer(array), start });
        self.values.insert(out, Value::Device(cell));
    }

    pub(super) fn write(&mut self, buffer: Buffer, index: Operand, value: Atom) {
        match value.as_var().map(|var| self.value(var)) {
            Some(Value::Device(cell)) => self.copy_one(Column { buffer, start: index }, cell),
            _ => {
                let value = self.operand(value);
                self.push(Step::Write { buffer, index, value });
            }
        }
    }

    fn copy_one(&mut self, to: Column, from: Column) {
        let (to_start, from_start, len) = (to.start, from.start, 1i64.into());
        self.push(Step::Copy { to: to.buffer, to_start, from: from.buffer, from_start, len });
    }
}
