//! Tables of constant integers, as functions of their indices.

use super::{Interval, Meaning, Term, Terms};

/// There is at least one value. Indices that fall outside read the first or the last.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Table<'t> {
    /// In row-major order.
    pub values: &'t [i128],
    shape: &'t [u64],
}

impl<'t> Terms<'t> {
    /// The index function of a table with these values, of which there is at least one.
    pub fn table(&'t self, name: &str, values: &[i128], shape: &[u64]) -> Term<'t> {
        let (values, shape) =
            (self.arena.alloc_slice_copy(values), self.arena.alloc_slice_copy(shape));
        let range = values.iter().copied().map(Interval::point).reduce(Interval::hull);
        let meaning = Meaning::Table(self.arena.alloc(Table { values, shape }));
        let symbol = *(self.defined.borrow_mut().entry(meaning))
            .or_insert_with(|| self.symbol(name, range.unwrap_or(Interval::ALL), meaning));
        self.apply(symbol, &(0..shape.len()).map(|k| self.slot(k)).collect::<Vec<_>>())
    }
}

impl<'t> Table<'t> {
    /// The table that this term reads, and the row-major place at which it does.
    pub fn read_by(term: Term<'t>) -> Option<(&'t Self, Term<'t>)> {
        let (symbol, args) = term.call()?;
        let Meaning::Table(table) = symbol.meaning() else { return None };
        Some((table, table.place(args)))
    }

    pub(super) fn place(&self, indices: &[Term<'t>]) -> Term<'t> {
        let inner = indices.iter().zip(self.shape).skip(1);
        inner.fold(indices[0], |place, (&index, &size)| place * i128::from(size) + index)
    }

    /// The position in `values` that a place reads.
    pub fn position(&self, place: i128) -> usize {
        place.clamp(0, self.values.len() as i128 - 1) as usize
    }
}
