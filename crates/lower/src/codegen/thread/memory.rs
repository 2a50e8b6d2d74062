//! The arrays of thread code. Each place in the code that makes one has its own room, so nothing is
//! allocated at run time. An array is overwritten only at its last use, and only if it has no
//! alias.

use algiz_ir::core::{Atom, Block, Op, Stmt, Subscript, Var};
use algiz_ir::kernel::{self as k, ArrayId, Local, Space};
use algiz_value::Scalar;

use super::Thread;
use crate::analysis::liveness::Step;
use crate::analysis::{aliased, origin};

/// Element `k` of an array is at `start + k * stride`.
#[derive(Clone, Copy, PartialEq)]
pub struct Region {
    pub array: ArrayId,
    pub start: k::Atom,
    pub stride: k::Atom,
}

/// Where a value is put that outlives the block that gives it.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Local(Local),
    Memory(Region),
}

impl<'a> Thread<'_, '_, 'a> {
    /// A position.
    pub fn constant(&self, value: i64) -> k::Atom {
        k::Atom::Const(Scalar::from_int(self.ix, value.into()))
    }

    pub fn region(&mut self, array: Var) -> Region {
        self.regions.get(&array).copied().unwrap_or_else(|| {
            let name = self.vars[array].name.as_deref().unwrap_or("array");
            let array = self.buffer(self.host.buffer(array), name);
            Region { array, start: self.constant(0), stride: self.constant(1) }
        })
    }

    /// Where the part of `array` with the leading indices `at` is.
    pub fn part(&mut self, array: Var, at: &[k::Atom]) -> Region {
        let (all, number) = (self.region(array), self.offset(array, at));
        let len = self.len(&self.vars.shape(array)[at.len()..]);
        Region { start: self.address(all, self.b.mul(number, len)), ..all }
    }

    pub fn address(&self, region: Region, position: k::Atom) -> k::Atom {
        self.b.add(region.start, self.b.mul(position, region.stride))
    }

    pub fn load(&mut self, region: Region, position: k::Atom) -> k::Atom {
        let (b, address) = (self.b, self.address(region, position));
        let Some(ok) = self.ok else { return b.load(region.array, address) };
        let value = b.local(Scalar::zero(b.elem(region.array)));
        b.when(b.get(ok), || b.set(value, b.load(region.array, address)));
        b.get(value)
    }

    pub fn store(&mut self, region: Region, position: k::Atom, value: k::Atom) {
        let (b, address) = (self.b, self.address(region, position));
        b.when(self.is_ok(), || b.store(region.array, address, value));
    }

    /// The row-major position of the element `at` in `array`.
    pub fn offset(&mut self, array: Var, at: &[k::Atom]) -> k::Atom {
        let (b, first) = (self.b, self.convert(at[0], self.ix));
        at.iter().zip(self.vars.shape(array)).skip(1).fold(first, |position, (&index, &size)| {
            b.add(b.mul(position, self.position(size)), self.convert(index, self.ix))
        })
    }

    pub(super) fn array_op(&mut self, step: &Step, stmt: &Stmt) {
        let out = stmt.outs[0];
        match &stmt.op {
            op if let Some(array) = aliased(op) => {
                if !self.owns(array) || !step.may_overwrite(array) {
                    self.aliased.extend([array, out]);
                }
                let region = self.region(array);
                self.hold(out, region);
            }
            Op::Blank => _ = self.allocate(out),
            Op::Array(elements) => {
                let region = self.allocate(out);
                for (position, value) in (0..).zip(self.scalars(elements)) {
                    self.store(region, self.constant(position), value);
                }
            }
            Op::Index { array, at } => {
                let at = self.indices(at);
                let (region, position) = (self.region(*array), self.offset(*array, &at));
                let value = self.load(region, position);
                self.bind(out, value);
            }
            Op::Update { array, at, value } => {
                let (at, value) = (self.indices(at), self.scalar(*value));
                let (region, position) = (self.writable(step, *array, out), self.offset(out, &at));
                self.store(region, position, value);
            }
            _ => unreachable!("Seg has no such statement in thread code"),
        }
    }

    fn indices(&mut self, at: &[Subscript]) -> Vec<k::Atom> {
        at.iter().filter_map(Subscript::position).map(|index| self.scalar(index)).collect()
    }

    fn len(&mut self, shape: &[Atom]) -> k::Atom {
        shape.iter().fold(self.constant(1), |len, &size| self.b.mul(len, self.position(size)))
    }

    pub(super) fn owns(&self, array: Var) -> bool {
        self.owned.contains(&array) && !self.aliased.contains(&array)
    }

    fn hold(&mut self, array: Var, region: Region) {
        self.regions.insert(array, region);
        self.owned.insert(array);
    }

    pub(super) fn allocate(&mut self, array: Var) -> Region {
        let region = self.hints.remove(&array).unwrap_or_else(|| self.room(array));
        self.hold(array, region);
        region
    }

    /// New room for an array like this one.
    fn room(&mut self, like: Var) -> Region {
        let mut sizes = self.vars.shape(like).iter();
        let len = sizes.try_fold(1i128, |len, size| len.checked_mul(size.as_int()?));
        let most = self.host.module.tuning.private_elements.into();
        let Some(len) = len.filter(|&len| len <= most) else { return self.scratch(like) };
        let array =
            self.b.array("private", self.vars.elem(like), Space::Private(len.max(1) as u32));
        Region { array, start: self.constant(0), stride: self.constant(1) }
    }

    /// Makes `out` an array with the elements of `array` that may be overwritten.
    pub(super) fn writable(&mut self, step: &Step, array: Var, out: Var) -> Region {
        let from = self.region(array);
        if self.owns(array) && step.may_overwrite(array) {
            self.hold(out, from);
            return from;
        }
        let to = self.allocate(out);
        self.copy(to, from, out);
        self.host.ledger.thread_copies.push(([array, out], self.loops > 0));
        to
    }

    /// A slot for the loop's result `out` that starts out holding `init`.
    pub(super) fn initial(&mut self, step: &Step, init: Atom, out: Var) -> Slot {
        match init.as_var().filter(|&var| !self.vars[var].ty.is_scalar()) {
            Some(array) => Slot::Memory(self.writable(step, array, out)),
            None => Slot::Local(self.b.local(self.scalar(init))),
        }
    }

    pub fn bind_slots(&mut self, vars: &[Var], slots: &[Slot]) {
        for (&var, &slot) in vars.iter().zip(slots) {
            match slot {
                Slot::Local(local) => self.bind(var, self.b.get(local)),
                Slot::Memory(region) => self.hold(var, region),
            }
        }
    }

    /// Emits `block` and puts each of `results` in its slot. If the slots hold nothing that the
    /// block reads, it may `build` its arrays there.
    pub fn block_into(
        &mut self,
        block: &'a Block,
        given: &[Var],
        results: &[(Slot, Atom)],
        build: bool,
    ) {
        for &(slot, result) in results.iter().filter(|_| build) {
            if let (Slot::Memory(region), Atom::Var(array)) = (slot, result) {
                let origin = origin(block, array);
                let is_inside = block.stmts.iter().any(|stmt| stmt.outs.contains(&origin));
                if is_inside && self.has_uniform_shape(origin, array) {
                    self.hints.insert(origin, region);
                }
            }
        }
        self.block(block, given);
        self.put(results);
    }

    /// Whether `origin` has the sizes of `result` from the start, and not only after some check.
    fn has_uniform_shape(&self, origin: Var, result: Var) -> bool {
        !self.vars[origin].ty.is_scalar() && self.vars[origin].ty == self.vars[result].ty
    }

    /// Puts all values in their slots at once, although one may be where another is going.
    pub fn put(&mut self, results: &[(Slot, Atom)]) {
        let mut moves = Vec::new();
        for &(slot, value) in results {
            let array = value.as_var().filter(|&var| !self.vars[var].ty.is_scalar());
            match (slot, array) {
                (Slot::Memory(to), Some(array)) => moves.push((to, self.region(array), array)),
                (Slot::Memory(to), None) => {
                    let value = self.scalar(value);
                    self.store(to, self.constant(0), value);
                }
                (Slot::Local(local), _) => self.b.set(local, self.scalar(value)),
            }
        }
        moves.retain(|(to, from, _)| to != from);
        let targets: Vec<_> = moves.iter().map(|&(to, ..)| to).collect();
        for (_, from, array) in moves.iter_mut().filter(|(_, from, _)| targets.contains(from)) {
            let aside = self.room(*array);
            self.copy(aside, std::mem::replace(from, aside), *array);
        }
        moves.into_iter().for_each(|(to, from, array)| self.copy(to, from, array));
    }

    fn copy(&mut self, to: Region, from: Region, like: Var) {
        let len = self.len(self.vars.shape(like));
        self.range([self.constant(0), len, self.constant(1)], |t, position| {
            let value = t.load(from, position);
            t.store(to, position, value);
        });
    }
}

impl Slot {
    pub fn local(self) -> Option<Local> {
        match self {
            Self::Local(local) => Some(local),
            Self::Memory(_) => None,
        }
    }
}
