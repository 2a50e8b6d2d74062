//! Where each thread's array lies when the arrays of all threads are joined.
//!
//! A uniform shape needs only arithmetic. A shape that varies has two descriptors, each made when it
//! is first needed and shared by all arrays and maps of that shape: the start of each segment, and
//! the owner of each element.

use algiz_ir::core::{Atom, Var};
use algiz_ir::emit::Emitter;
use algiz_value::{PrimOp, PrimType, Scalar};

use super::lift::Lifter;
use crate::limits::{self, MAX_WIDTH};

/// The type in which descriptors hold the numbers of threads and elements, which [`limit`] bounds.
pub const NUMBER: PrimType = PrimType::I32;

/// The descriptors that are in scope, oldest first.
pub type Descriptors = Vec<(Key, Var)>;

#[derive(PartialEq)]
pub struct Key {
    kind: Kind,
    space: Atom,
    sizes: Vec<Atom>,
}

#[derive(PartialEq)]
enum Kind {
    Starts,
    Owners,
}

impl Lifter<'_, '_> {
    /// Splits `shape` after the last size that varies.
    pub fn ragged_prefix<'s>(&self, shape: &'s [Atom]) -> (&'s [Atom], &'s [Atom]) {
        shape
            .split_at(shape.iter().rposition(|&size| self.values.varies(size)).map_or(0, |d| d + 1))
    }

    /// In each thread, the number of elements that arrays of `shape` have in the threads before it.
    pub fn start(&mut self, shape: &[Atom]) -> Atom {
        let ((ragged, regular), position) = (self.ragged_prefix(shape), self.space.position);
        let starts = (!ragged.is_empty()).then(|| self.starts(ragged));
        self.formula(|e| {
            let rows = starts.map_or(position, |starts| widened(e, starts, position));
            scale(e, rows, regular)
        })
    }

    /// The shape of a host array that has room for an array of `shape` from each thread.
    pub fn joined_shape(&mut self, shape: &[Atom]) -> Vec<Atom> {
        let (ragged, regular) = self.ragged_prefix(shape);
        if ragged.is_empty() {
            return [&self.space.widths, regular].concat();
        }
        let owners = self.owners(ragged);
        [&[self.e.rows(owners)], regular].concat()
    }

    /// For each element of the joined arrays of these `sizes`, the thread that it belongs to.
    pub fn owners(&mut self, sizes: &[Atom]) -> Var {
        self.descriptor(Kind::Owners, sizes, |this| {
            let (starts, count) = (this.starts(sizes), this.count());
            let e = &mut this.e;
            // A sum that stopped at the limit stands for a greater one.
            let total = widened(e, starts, count);
            let beyond = e.add(total, 1);
            limits::require(e, &[beyond]);
            let heads = e.map(count, |e, thread| {
                let next = e.add(thread, 1);
                let (start, end) = (widened(e, starts, thread), widened(e, starts, next));
                let has_head = e.lt(start, end);
                vec![e.select(has_head, start, -1), e.convert(thread, NUMBER)]
            });
            let first = Scalar::zero(NUMBER).into();
            let unmarked = e.replicate(total, first);
            let marks = e.scatter(&[unmarked], &heads[..1], &heads[1..]);
            let latest = e.simple_monoid(PrimOp::Max, first);
            e.scan(&marks, latest)[0]
        })
    }

    /// The start of each thread's segment, and then the end of the last. The sums stop at
    /// [`MAX_WIDTH`], so they never wrap.
    fn starts(&mut self, sizes: &[Atom]) -> Var {
        self.descriptor(Kind::Starts, sizes, |this| {
            let size = this.formula(|e| {
                let size = product(e, sizes);
                let size = e.min(size, MAX_WIDTH);
                e.convert(size, NUMBER)
            });
            let (sizes, none) = (this.column(size), Scalar::zero(NUMBER).into());
            let e = &mut this.e;
            let bounds = e.add(e.rows(sizes), 1);
            let shifted = e.tabulate(bounds, |e, thread| {
                let (is_later, before) = (e.ne(thread, 0), e.sub(thread, 1));
                e.guarded(is_later, none, |e| e.read(sizes, &[before]))
            });
            let sum = e.monoid(&[none], true, |e, a, b| {
                let room = e.sub(Scalar::from_int(NUMBER, MAX_WIDTH.into()).into(), a[0]);
                let more = e.min(b[0], room);
                vec![e.add(a[0], more)]
            });
            e.scan(&[shifted], sum)[0]
        })
    }

    fn descriptor(
        &mut self,
        kind: Kind,
        sizes: &[Atom],
        make: impl FnOnce(&mut Self) -> Var,
    ) -> Var {
        let key = Key { kind, space: self.space.position, sizes: sizes.to_vec() };
        if let Some(&(_, array)) = self.descriptors.iter().rfind(|(known, _)| *known == key) {
            return array;
        }
        let array = make(self);
        self.descriptors.push((key, array));
        array
    }
}

/// One of an array of [`NUMBER`]s, as an index.
pub fn widened(e: &mut Emitter, numbers: Var, at: Atom) -> Atom {
    let number = e.read(numbers, &[at]);
    e.convert(number, PrimType::I64)
}

/// The number of elements in `shape`. For one dimension, that is its very atom.
pub fn product(e: &mut Emitter, shape: &[Atom]) -> Atom {
    shape.split_first().map_or(Atom::size(1), |(&rows, row)| scale(e, rows, row))
}

/// The number of elements in so many `rows` of the shape `row`.
pub fn scale(e: &mut Emitter, rows: Atom, row: &[Atom]) -> Atom {
    row.iter().fold(rows, |count, &size| e.mul(count, size))
}
