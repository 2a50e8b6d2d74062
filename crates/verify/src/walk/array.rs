//! The index functions of operations that only build or rearrange arrays.

use algiz_ir::core::{Atom, Block, Subscript, Var};
use algiz_value::Array;

use super::Walk;
use crate::term::{Interval, Meaning, Term};

/// Of a longer list of rows, only the bounds are kept.
const MAX_CASES: usize = 32;
/// The same for a table of constants.
const MAX_TABLE: usize = 1 << 14;

impl<'w, 't> Walk<'w, 't> {
    /// The array whose rows, of this rank, are `row` at each value of `index`.
    pub(super) fn rows(&self, row: Term<'t>, rank: usize, index: Option<Term<'t>>) -> Term<'t> {
        let inner = (0..rank).map(|k| (self.terms.slot(k), self.terms.slot(k + 1)));
        row.substitute(&inner.chain(index.map(|it| (it, self.terms.slot(0)))).collect::<Vec<_>>())
    }

    /// The part of an array of this rank at some indices of its first dimensions.
    pub(super) fn part(&self, array: Term<'t>, rank: usize, at: &[Term<'t>]) -> Term<'t> {
        array.at(&[at, &self.slots(rank - at.len())].concat())
    }

    pub(super) fn tabulate(
        &mut self,
        width: Term<'t>,
        element: impl FnOnce(&mut Self, Term<'t>) -> Term<'t>,
    ) -> Term<'t> {
        let (index, element) = self.each("i", width, element);
        self.rows(element, 0, Some(index))
    }

    pub(super) fn map(&mut self, width: Atom, index: Var, body: &'w Block) -> Vec<Term<'t>> {
        let (at, rows) = self.each(self.index_name(index), self.value(width), |walk, at| {
            walk.frame.values.insert(index, at);
            walk.block(body)
        });
        let ranks = body.results.iter().map(|&result| self.rank(result));
        rows.into_iter().zip(ranks).map(|(row, rank)| self.rows(row, rank, Some(at))).collect()
    }

    pub(super) fn flat_map(
        &mut self,
        width: Atom,
        index: Var,
        body: &'w Block,
        ragged: usize,
    ) -> Vec<Term<'t>> {
        let mut arrays = self.map(width, index, body);
        let (width, x) = (self.value(width), self.terms.slot(0));
        let starts = self.prefix_sums(width, arrays[0]);
        let segment = self.segment_of(starts, width);
        let at = [segment, x - starts.at(&[segment])];
        for (array, &result) in arrays.iter_mut().zip(&body.results).skip(1).take(ragged) {
            *array = array.at(&[&at[..], &self.slots(self.rank(result))[1..]].concat());
        }
        [vec![starts.at(&[width])], arrays].concat()
    }

    pub(super) fn literal(&mut self, rows: &[Atom], out: Var) -> Term<'t> {
        let rows: Vec<_> =
            rows.iter().map(|&row| self.rows(self.value(row), self.rank(row), None)).collect();
        self.by_cases(self.terms.slot(0), &rows, out)
    }

    pub(super) fn table(&mut self, table: &Array, out: Var) -> Term<'t> {
        let values = || table.iter().map_while(|scalar| scalar.as_int());
        match values().map(Interval::point).reduce(Interval::hull) {
            Some(Interval { lo, hi }) if lo == hi => self.terms.int(lo),
            Some(_) if self.matters && table.len() <= MAX_TABLE => {
                self.terms.table(self.name(out), &values().collect::<Vec<_>>(), table.shape())
            }
            range => self.unknown(out, range.unwrap_or(Interval::ALL)),
        }
    }

    /// The value at `place` in a list.
    fn by_cases(&self, place: Term<'t>, values: &[Term<'t>], out: Var) -> Term<'t> {
        let Some((&last, others)) = values.split_last() else { return self.unknowns(&[out])[0] };
        if values.len() > MAX_CASES {
            return self
                .unknown(out, others.iter().fold(last.range(), |all, it| all.hull(it.range())));
        }
        let cases = others.iter().enumerate().rev();
        cases.fold(last, |later, (k, &value)| place.le(k as i128).select(value, later))
    }

    pub(super) fn index(&mut self, array: Var, at: &[Subscript]) -> Term<'t> {
        let mut slots = (0..).map(|k| self.terms.slot(k));
        let mut next = || slots.next().expect("there is no end of slots");
        let places: Vec<_> = (0..self.rank(array))
            .map(|dimension| match at.get(dimension) {
                Some(&Subscript::At(index)) => self.value(index),
                Some(&Subscript::Slice { start, stride, .. }) => {
                    self.value(start) + next() * self.value(stride)
                }
                None => next(),
            })
            .collect();
        self.value(array).at(&places)
    }

    pub(super) fn update(&mut self, array: Var, at: &[Subscript], value: Atom) -> Term<'t> {
        let (mut is_new, mut within) = (self.terms.truth(true), Vec::new());
        for (dimension, slot) in self.slots(self.rank(array)).into_iter().enumerate() {
            match at.get(dimension) {
                Some(&Subscript::At(index)) => is_new = is_new & slot.equals(self.value(index)),
                Some(&Subscript::Slice { start, len, stride }) => {
                    let (distance, stride) = (slot - self.value(start), self.value(stride));
                    if stride.range().lo <= 0 && stride.range().hi >= 0 {
                        return self.either(self.value(array), self.rank(array), value);
                    }
                    let step = distance.quotient(stride);
                    is_new =
                        is_new & distance.modulo(stride).equals(0) & step.below(self.value(len));
                    within.push(step);
                }
                None => within.push(slot),
            }
        }
        is_new.select(self.value(value).at(&within), self.value(array))
    }

    /// An array of this rank, each of whose elements is that of `old` or some element of `new`.
    fn either(&self, old: Term<'t>, rank: usize, new: Atom) -> Term<'t> {
        let some = |_| self.fresh("some", Interval::ALL, Meaning::Unknown, &self.slots(rank));
        let shape = self.shape(new);
        let at: Vec<_> = shape.iter().map(some).collect();
        let is_new = self.terms.all(at.iter().zip(&shape).map(|(index, &size)| index.below(size)));
        is_new.select(self.value(new).at(&at), old)
    }

    pub(super) fn concat(&mut self, arrays: &[Var], out: Var) -> Term<'t> {
        let (x, mut end) = (self.terms.slot(0), self.terms.int(0));
        let pieces: Vec<_> = arrays
            .iter()
            .map(|&array| {
                let piece = self.value(array).at(&[x - end]);
                end = end + self.shape(array)[0];
                (x.lt(end), piece)
            })
            .collect();
        let Some((&(_, last), others)) = pieces.split_last() else {
            return self.unknowns(&[out])[0];
        };
        others.iter().rev().fold(last, |later, &(is_here, piece)| is_here.select(piece, later))
    }

    pub(super) fn transpose(&mut self, array: Var, order: &[usize]) -> Term<'t> {
        let slot = |k| self.terms.slot(k);
        let pairs: Vec<_> =
            order.iter().enumerate().map(|(to, &from)| (slot(from), slot(to))).collect();
        self.value(array).substitute(&pairs)
    }

    pub(super) fn reshape(&mut self, array: Var, out: Var) -> Term<'t> {
        let (from, to) = (self.shape(array), self.shape(out));
        // Inner dimensions that are unchanged keep their indices.
        let ends = from.iter().skip(1).rev().zip(to.iter().skip(1).rev());
        let kept = ends.take_while(|(a, b)| a == b).count();
        let mut places = self.slots(to.len());
        let inner = places.split_off(to.len() - kept);
        let mut place = row_major(&places, &to);
        places.clear();
        for &size in from[1..from.len() - kept].iter().rev() {
            places.push(place.modulo(size));
            place = place.quotient(size);
        }
        places.push(place);
        places.reverse();
        self.value(array).at(&[places, inner].concat())
    }
}

fn row_major<'t>(indices: &[Term<'t>], shape: &[Term<'t>]) -> Term<'t> {
    indices
        .iter()
        .zip(shape)
        .skip(1)
        .fold(indices[0], |place, (&index, &size)| place * size + index)
}
