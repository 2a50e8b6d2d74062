//! Bounds on linear forms, decided over the rationals by the simplex method of Dutertre and de Moura.
//!
//! A column outside the basis always has an integer value within its bounds, so a row needs only a
//! numerator and a denominator. Arithmetic is checked: an overflow gives up, and never misleads.

use super::{Halt, Lit, MAX_VALUE};
use crate::term::gcd;

pub type Column = usize;

#[derive(Default)]
pub struct Simplex {
    columns: Vec<State>,
    rows: Vec<Row>,
    /// The bounds that were replaced, to be put back in reverse.
    replaced: Vec<(Column, Side, Option<Bound>)>,
    pub work: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

#[derive(Default)]
struct State {
    /// Meaningful while `row` is `None`.
    value: i128,
    row: Option<usize>,
    bounds: [Option<Bound>; 2],
    /// The number of rows that mention this column.
    uses: usize,
}

#[derive(Clone, Copy)]
struct Bound {
    value: i128,
    /// `None` if the bound always holds.
    reason: Option<Lit>,
}

/// `scale * basic` is the sum of `entries`, whose value is `sum`. The scale is positive.
#[derive(Default)]
struct Row {
    basic: Column,
    scale: i64,
    entries: Vec<(Column, i64)>,
    sum: i128,
}

/// After so many pivots in one check, Bland's rule takes over, which cannot cycle.
const FREE_PIVOTS: usize = 60;

impl Simplex {
    pub fn add_column(&mut self, lower: Option<i128>, upper: Option<i128>) -> Column {
        let value = 0.max(lower.unwrap_or(0)).min(upper.unwrap_or(i128::MAX));
        let bounds = [lower, upper].map(|end| end.map(|value| Bound { value, reason: None }));
        self.columns.push(State { value, bounds, ..State::default() });
        self.columns.len() - 1
    }

    /// A column that equals the sum of these multiples of distinct columns.
    pub fn add_form(&mut self, form: &[(Column, i64)]) -> Result<Column, Halt> {
        let basic = self.add_column(None, None);
        let mut entries = form.to_vec();
        entries.sort_unstable();
        let mut row = Row { basic, scale: 1, entries, sum: 0 };
        for &(column, _) in form {
            if let Some(other) = self.columns[column].row {
                row = row.eliminate(&self.rows[other])?;
            }
        }
        self.columns[basic].row = Some(self.rows.len());
        self.rows.push(Row::default());
        self.store(self.rows.len() - 1, row)?;
        Ok(basic)
    }

    /// The column's value as a numerator and a positive denominator.
    pub fn value(&self, column: Column) -> (i128, i64) {
        let state = &self.columns[column];
        state.row.map_or((state.value, 1), |row| (self.rows[row].sum, self.rows[row].scale))
    }

    pub fn values(&self) -> impl Iterator<Item = (i128, i64)> {
        (0..self.columns.len()).map(|column| self.value(column))
    }

    pub fn is_at_most(&self, column: Column, limit: i128) -> bool {
        let (sum, scale) = self.value(column);
        sum <= scaled(limit, scale)
    }

    /// A point that [`undo`](Self::undo) can go back to.
    pub fn mark(&self) -> usize {
        self.replaced.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for (column, side, bound) in self.replaced.drain(mark..).rev() {
            self.columns[column].bounds[side as usize] = bound;
        }
    }

    pub fn bound(&mut self, column: Column, side: Side, value: i128, why: Lit) -> Result<(), Halt> {
        let state = &mut self.columns[column];
        let old = state.bounds[side as usize];
        if old.is_some_and(|old| !side.excludes(value, old.value)) {
            return Ok(());
        }
        if let Some(other) = state.bounds[side.opposite() as usize]
            && side.excludes(value, other.value)
        {
            return Err(Halt::Conflict(other.reason.into_iter().chain([why]).collect()));
        }
        self.replaced.push((column, side, old));
        state.bounds[side as usize] = Some(Bound { value, reason: Some(why) });
        if state.row.is_none() && side.excludes(value, state.value) {
            self.set(column, value)?;
        }
        Ok(())
    }

    /// Brings every column within its bounds, or names bounds that cannot all hold.
    pub fn check(&mut self, limit: u64) -> Result<(), Halt> {
        let mut pivots = 0;
        loop {
            self.work += self.rows.len() as u64 / 2;
            let strays = (0..self.rows.len()).filter_map(|row| Some((row, self.broken(row)?)));
            let Some((row, broken)) = strays.min_by_key(|&(row, _)| self.rows[row].basic) else {
                return Ok(());
            };
            if self.work > limit {
                return Err(Halt::GaveUp);
            }
            let entering = self.entering(row, broken.0, pivots >= FREE_PIVOTS);
            let Some(column) = entering else { return Err(self.conflict(row, broken)) };
            self.pivot(row, column, broken.1.value)?;
            pivots += 1;
        }
    }

    /// A linear form with a fractional value, if any column has one.
    ///
    /// It leaves out of a row all that is whole, so that a branch on it decides a matter of
    /// divisibility at once and does not walk along an unbounded line.
    pub fn fractional_form(&self) -> Option<Vec<(Column, i64)>> {
        let width = |&(column, _): &(Column, i64)| match self.columns[column].bounds {
            [Some(lower), Some(upper)] => upper.value - lower.value,
            _ => i128::MAX,
        };
        let fractional = |row: &&Row| row.scale > 1 && row.sum % i128::from(row.scale) != 0;
        let row = self.rows.iter().filter(fractional).min_by_key(|row| {
            row.entries.iter().filter(|(_, k)| k % row.scale != 0).map(width).max()
        })?;
        let whole = row.entries.iter().filter(|(_, k)| k % row.scale == 0);
        Some(whole.map(|&(column, k)| (column, -k / row.scale)).chain([(row.basic, 1)]).collect())
    }

    fn broken(&self, row: usize) -> Option<(Side, Bound)> {
        let Row { basic, scale, sum, .. } = self.rows[row];
        [Side::Lower, Side::Upper].into_iter().find_map(|side| {
            let bound = self.columns[basic].bounds[side as usize]?;
            side.excludes(scaled(bound.value, scale), sum).then_some((side, bound))
        })
    }

    /// The bound that stops an entry from moving its row back inside the row's `broken` side.
    fn stop(&self, (column, k): (Column, i64), broken: Side) -> Option<Bound> {
        let side = if k > 0 { broken.opposite() } else { broken };
        let state = &self.columns[column];
        state.bounds[side as usize].filter(|bound| bound.value == state.value)
    }

    fn entering(&self, row: usize, broken: Side, bland: bool) -> Option<Column> {
        let Row { entries, scale, .. } = &self.rows[row];
        let mut free = entries.iter().filter(|&&entry| self.stop(entry, broken).is_none());
        let cost = |&&(column, k): &&(Column, i64)| {
            let state = &self.columns[column];
            let asserted = state.bounds.iter().flatten().filter(|b| b.reason.is_some()).count();
            (k.abs() != 1 && k.abs() != *scale, asserted, state.uses, !column)
        };
        Some(if bland { free.next() } else { free.min_by_key(cost) }?.0)
    }

    fn conflict(&self, row: usize, (side, bound): (Side, Bound)) -> Halt {
        let stops = self.rows[row].entries.iter().filter_map(|&entry| self.stop(entry, side));
        Halt::Conflict(stops.chain([bound]).filter_map(|bound| bound.reason).collect())
    }

    fn set(&mut self, column: Column, value: i128) -> Result<(), Halt> {
        let change = value - std::mem::replace(&mut self.columns[column].value, value);
        self.work += self.rows.len() as u64;
        for row in &mut self.rows {
            if let Some(k) = row.coefficient(column) {
                row.sum = gain(row.sum, k, change)?;
            }
        }
        Ok(())
    }

    /// Makes `entering` the basic column of `row`, and gives `value` to the one that leaves.
    fn pivot(&mut self, row: usize, entering: Column, value: i128) -> Result<(), Halt> {
        let old = &self.rows[row];
        let (leaving, k) = (old.basic, old.coefficient(entering).expect("it is in the row"));
        let others = old.entries.iter().filter(|entry| entry.0 != entering);
        let mut entries: Vec<_> = others.map(|&(column, c)| (column, -c * k.signum())).collect();
        let place = entries.partition_point(|entry| entry.0 < leaving);
        entries.insert(place, (leaving, old.scale * k.signum()));
        (self.columns[leaving].row, self.columns[leaving].value) = (None, value);
        self.columns[entering].row = Some(row);
        self.store(row, Row { basic: entering, scale: k.abs(), entries, sum: 0 })?;
        self.work += self.rows.len() as u64;
        for other in 0..self.rows.len() {
            if self.rows[other].coefficient(entering).is_some() {
                self.store(other, self.rows[other].eliminate(&self.rows[row])?)?;
            }
        }
        Ok(())
    }

    fn store(&mut self, place: usize, mut row: Row) -> Result<(), Halt> {
        self.work += 8 + 2 * row.entries.len() as u64;
        for &(column, _) in &self.rows[place].entries {
            self.columns[column].uses -= 1;
        }
        row.entries.iter().for_each(|&(column, _)| self.columns[column].uses += 1);
        let sum = row
            .entries
            .iter()
            .try_fold(0, |sum, &(column, k)| gain(sum, k, self.columns[column].value));
        row.sum = *sum.as_ref().unwrap_or(&0);
        self.rows[place] = row;
        sum.map(drop)
    }
}

impl Row {
    fn coefficient(&self, column: Column) -> Option<i64> {
        let place = self.entries.binary_search_by_key(&column, |entry| entry.0).ok()?;
        Some(self.entries[place].1)
    }

    /// This row with the basic column of `other` written out. Its sum is left at 0.
    fn eliminate(&self, other: &Self) -> Result<Self, Halt> {
        let (ours, theirs) = (other.scale, self.coefficient(other.basic).unwrap_or(0));
        let common = gcd(ours.into(), theirs.into()) as i64;
        let (ours, theirs) = (ours / common, theirs / common);
        let mut left = self.entries.iter().filter(|entry| entry.0 != other.basic).peekable();
        let mut right = other.entries.iter().peekable();
        let mut entries = Vec::with_capacity(self.entries.len() + other.entries.len());
        let mut divisor = product_sum(self.scale, ours, 0, 0)?;
        while let Some(column) = left.peek().into_iter().chain(right.peek()).map(|e| e.0).min() {
            let a = left.next_if(|entry| entry.0 == column).map_or(0, |entry| entry.1);
            let b = right.next_if(|entry| entry.0 == column).map_or(0, |entry| entry.1);
            let k = product_sum(a, ours, b, theirs)?;
            if k != 0 {
                entries.push((column, k));
                divisor = gcd(k.into(), divisor.into()) as i64;
            }
        }
        if divisor > 1 {
            entries.iter_mut().for_each(|entry| entry.1 /= divisor);
        }
        Ok(Self { basic: self.basic, scale: self.scale * ours / divisor, entries, sum: 0 })
    }
}

impl Side {
    fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    /// Whether a bound of `bound` on this side rules out `value`.
    fn excludes(self, bound: i128, value: i128) -> bool {
        if self == Self::Lower { value < bound } else { value > bound }
    }
}

fn gain(sum: i128, k: i64, value: i128) -> Result<i128, Halt> {
    let sum = value.checked_mul(k.into()).and_then(|part| sum.checked_add(part));
    sum.filter(|sum| sum.unsigned_abs() <= MAX_VALUE).ok_or(Halt::GaveUp)
}

fn scaled(value: i128, scale: i64) -> i128 {
    if scale == 1 { value } else { value.saturating_mul(scale.into()) }
}

/// `a * b + c * d`, if that can be negated as an `i64`.
fn product_sum(a: i64, b: i64, c: i64, d: i64) -> Result<i64, Halt> {
    let exact = i128::from(a) * i128::from(b) + i128::from(c) * i128::from(d);
    i64::try_from(exact).ok().filter(|&k| k != i64::MIN).ok_or(Halt::GaveUp)
}
