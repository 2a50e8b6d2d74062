//! The parallel operations, run in order of rising index.

use std::ops::Range;

use algiz_value::{Array, MAX_ELEMENTS, OutOfMemory, PrimOp, element_count};
use rustc_hash::FxHashSet;

use super::Error;
use super::eval::{Data, Eval, Frame, Unwind, stop};
use super::lifetimes::{Code, Step};
use super::view::{Datum, View};
use crate::core::{Atom, Fold, Hist, Laws, Message, Monoid, Overwrite, Scatter, Var, Vars, Writes};

/// How many terms of a sum of floats are added one after another.
const RUN: usize = 128;

/// Is shown the total of a fold up to and with each row.
type Each<'e> = &'e mut dyn FnMut(&Frame, usize, &[Datum]) -> Eval;

/// The operands of [`Writes`], with destinations that may be written.
struct Targets {
    width: usize,
    dests: Vec<View>,
    indices: Vec<View>,
    values: Vec<View>,
}

impl Frame<'_, '_> {
    pub fn map(&mut self, width: Atom, index: Var, step: &Step) -> Eval<Data> {
        let width = self.width(width)?;
        let mut results = self.allocate_rows(&step.stmt.outs, width)?;
        for i in 0..width {
            self.set(index, (i as i64).into());
            let row = match self.block(&step.blocks[0]) {
                Ok(row) => row,
                Err(unwind) => return Err(self.try_others(unwind, i + 1..width, index, step)),
            };
            self.put_row(&mut results, i, &row)?;
        }
        Ok(results.into_iter().map(Datum::Array).collect())
    }

    /// Runs the rest of a map that has stopped with `unwind`, if it is to go past failures.
    fn try_others(
        &mut self,
        unwind: Box<Unwind>,
        rest: Range<usize>,
        index: Var,
        step: &Step,
    ) -> Box<Unwind> {
        let is_failure = |unwind: &Unwind| matches!(unwind, Unwind::Error(Error::Failed { .. }));
        if self.interpreter.is_past_failures && is_failure(&unwind) {
            for i in rest {
                self.set(index, (i as i64).into());
                if self.block(&step.blocks[0]).is_err_and(|it| !is_failure(&it)) {
                    break;
                }
            }
        }
        unwind
    }

    pub fn flat_map(&mut self, width: Atom, index: Var, ragged: usize, step: &Step) -> Eval<Data> {
        let (width, outs) = (self.width(width)?, &step.stmt.outs);
        let (joined, uniform) = outs[2..].split_at(ragged);
        let mut uniform = self.allocate_rows(uniform, width)?;
        let (mut sizes, mut segments) = (Vec::new(), vec![Vec::new(); ragged]);
        for i in 0..width {
            self.set(index, (i as i64).into());
            let mut row = self.block(&step.blocks[0])?;
            self.put_row(&mut uniform, i, &row[1 + ragged..])?;
            sizes.push(row.remove(0).scalar().bits());
            for (segments, segment) in segments.iter_mut().zip(row) {
                let Datum::Array(segment) = segment else { unreachable!("a segment is an array") };
                self.confirm_shape(&sizes[i..], &segment.shape[..1])?;
                segments.push(segment);
            }
        }
        let total = sizes.iter().fold(0u64, |total, &size| total.saturating_add(size));
        if total > MAX_ELEMENTS {
            return Err(stop(OutOfMemory { bytes: total }));
        }
        self.set(outs[0], (total as i64).into());
        let sizes: Array = sizes.iter().map(|&size| size as i64).collect();
        let mut results = vec![self.datum(outs[0]), Datum::Array(sizes.into())];
        for (&out, segments) in joined.iter().zip(&segments) {
            results.push(Datum::Array(self.concat(out, segments)?));
        }
        Ok(results.into_iter().chain(uniform.into_iter().map(Datum::Array)).collect())
    }

    pub fn fold(&mut self, fold: &Fold, op: &Code, each: Option<Each>) -> Eval<Data> {
        let (width, start) = (self.width(fold.width)?, self.all(&fold.monoid.neutral));
        let inputs = self.inputs(&fold.inputs, width)?;
        self.accumulate((&fold.monoid, op), start, width, |i| row(&inputs, i), each)
    }

    /// Combines `total` with `width` terms from the left, showing `each` the total after each. A long
    /// sum of floats would drift, so it is cut into runs whose totals are added pairwise.
    fn accumulate(
        &mut self,
        (monoid, op): (&Monoid, &Code),
        mut total: Data,
        width: usize,
        term: impl Fn(usize) -> Data,
        mut each: Option<Each>,
    ) -> Eval<Data> {
        let is_pairwise = width > RUN && sums_floats(monoid, self.vars);
        // The totals of earlier runs, each over more of them than the next; and the total of those.
        let (mut pending, mut earlier): (Vec<Data>, Option<Data>) = Default::default();
        for i in 0..width {
            if is_pairwise && i > 0 && i % RUN == 0 {
                for left in pending
                    .split_off(pending.len() - (i / RUN).trailing_zeros() as usize)
                    .into_iter()
                    .rev()
                {
                    total = self.combine(monoid, op, left, total)?;
                }
                pending.push(total.clone());
                for left in pending.iter().rev().skip(1) {
                    total = self.combine(monoid, op, left.clone(), total)?;
                }
                earlier = Some(std::mem::replace(&mut total, term(i)));
            } else {
                total = self.combine(monoid, op, total, term(i))?;
            }
            match (&mut each, &earlier) {
                (Some(each), None) => each(self, i, &total)?,
                (Some(each), Some(earlier)) => {
                    let whole = self.combine(monoid, op, earlier.clone(), total.clone())?;
                    each(self, i, &whole)?;
                }
                (None, _) => {}
            }
        }
        match earlier {
            Some(earlier) => self.combine(monoid, op, earlier, total),
            None => Ok(total),
        }
    }

    pub fn scan(&mut self, fold: &Fold, step: &Step) -> Eval<Data> {
        let mut results = self.allocate_rows(&step.stmt.outs, self.width(fold.width)?)?;
        let mut store = |frame: &Frame, i, total: &[Datum]| frame.put_row(&mut results, i, total);
        self.fold(fold, &step.blocks[0], Some(&mut store))?;
        Ok(results.into_iter().map(Datum::Array).collect())
    }

    pub fn scatter(&mut self, scatter: &Scatter, step: &Step) -> Eval<Data> {
        let mut targets = self.targets(&scatter.writes, step)?;
        let slots: Vec<_> = (0..targets.width).map(|i| targets.slot(i)).collect();
        let landed = || slots.iter().enumerate().filter_map(|(i, &slot)| Some((i, slot?)));
        for (i, slot) in landed() {
            let values = row(&targets.values, i);
            self.store(&mut targets, slot, &values)?;
        }
        let is_lost = |&(i, slot): &(usize, usize)| {
            !targets.load(slot).iter().zip(&row(&targets.values, i)).all(|(a, b)| a.is_identical(b))
        };
        if let Some(check) = &scatter.conflicts
            && let Some((i, lost)) = landed().find(is_lost)
        {
            let at: Vec<_> = targets.indices.iter().map(|index| index.get(i)).collect();
            let slot: Vec<Atom> = at.iter().map(|&index| index.into()).collect();
            let winner = slots.iter().rposition(|&slot| slot == Some(lost));
            let conflict = winner.map(|winner| ([i, winner], at));
            let shape: Vec<_> =
                targets.grid().iter().map(|&size| Atom::size(size as i64)).collect();
            return Err(self.failure(check, &Message::conflict(&slot, &shape), conflict));
        }
        if scatter.in_bounds && slots.contains(&None) {
            return Err(self.invalid("a scatter that was proved in bounds skipped a write"));
        }
        if scatter.covers {
            let written: FxHashSet<_> = slots.iter().flatten().collect();
            if (written.len() as u64) < element_count(targets.grid()) {
                return Err(self.invalid("a scatter that was proved to cover its array did not"));
            }
        }
        Ok(targets.dests.into_iter().map(Datum::Array).collect())
    }

    pub fn hist(&mut self, hist: &Hist, step: &Step) -> Eval<Data> {
        let mut targets = self.targets(&hist.writes, step)?;
        let mut writes: Vec<_> =
            (0..targets.width).filter_map(|i| Some((targets.slot(i)?, i))).collect();
        // A sum cannot fail, so no one can tell that its slots are filled one at a time.
        if writes.len() > RUN && sums_floats(&hist.monoid, self.vars) {
            writes.sort_unstable();
        }
        for run in writes.chunk_by(|a, b| a.0 == b.0) {
            let slot = run[0].0;
            // The operator's results may share its operands, so those must not share `dests`.
            let old = targets.load(slot).into_iter().map(|cell| match cell {
                Datum::Array(view) => self.unshare(view).map(Datum::Array),
                scalar => Ok(scalar),
            });
            let old = old.collect::<Eval<Data>>()?;
            let term = |k: usize| row(&targets.values, run[k].1);
            let new =
                self.accumulate((&hist.monoid, &step.blocks[0]), old, run.len(), term, None)?;
            self.store(&mut targets, slot, &new)?;
        }
        Ok(targets.dests.into_iter().map(Datum::Array).collect())
    }

    /// The results are new arrays, whatever a device does.
    pub fn overwrite(&mut self, it: &Overwrite, step: &Step) -> Eval<Data> {
        let (olds, shape) = (self.all(&it.dests), self.shape_of(it.dests[0])?);
        let mut results = self.allocate_rows(&step.stmt.outs, shape[0] as usize)?;
        let row_len = element_count(&shape[1..]) as usize;
        for thread in 0..self.width(it.width)? * row_len {
            self.bind(&it.olds, olds.iter().cloned())?;
            let (own_row, mut rest) = (thread / row_len, (thread % row_len) as u64);
            self.set(it.indices[0], (own_row as i64).into());
            for (&index, &size) in it.indices.iter().zip(&shape).skip(1).rev() {
                self.set(index, ((rest % size) as i64).into());
                rest /= size;
            }
            let given = self.block(&step.blocks[0])?;
            for write in given.chunks(it.dests.len() + usize::from(it.is_paired())) {
                let (row, elements) = write.split_at(write.len() - it.dests.len());
                let row = row.first().map_or(own_row as u64, |row| row.scalar().bits());
                if row >= shape[0] {
                    return Err(self.invalid("an overwrite names a row that does not exist"));
                }
                let at = row as usize * row_len + thread % row_len;
                results.iter_mut().zip(elements).for_each(|(array, value)| array.put(at, value));
            }
        }
        let results: Data = results.into_iter().map(Datum::Array).collect();
        if !self.all(&it.equals).iter().zip(&results).all(|(a, b)| a.is_identical(b)) {
            return Err(self.invalid("an overwrite differs from the array that it stands for"));
        }
        Ok(results)
    }

    pub fn combine(&mut self, monoid: &Monoid, op: &Code, left: Data, right: Data) -> Eval<Data> {
        self.bind(&monoid.op.params, left.into_iter().chain(right))?;
        self.block(op)
    }

    pub fn width(&self, width: Atom) -> Eval<usize> {
        Ok(self.shape(&[width])?[0] as usize)
    }

    fn inputs(&self, arrays: &[Var], width: usize) -> Eval<Vec<View>> {
        let input = |&array: &Var| {
            let view = self.view(array);
            self.confirm_shape(&[width as u64], &view.shape[..1]).map(|()| view.clone())
        };
        arrays.iter().map(input).collect()
    }

    fn allocate_rows(&self, outs: &[Var], width: usize) -> Eval<Vec<View>> {
        let allocate = |&out: &Var| {
            let view = self.allocate(out)?;
            self.confirm_shape(&[width as u64], &view.shape[..1]).map(|()| view)
        };
        outs.iter().map(allocate).collect()
    }

    fn put_row(&self, arrays: &mut [View], i: usize, row: &[Datum]) -> Eval {
        arrays.iter_mut().zip(row).try_for_each(|(array, value)| self.put_cell(array, 1, i, value))
    }

    fn targets(&mut self, writes: &Writes, step: &Step) -> Eval<Targets> {
        let width = self.width(writes.width)?;
        self.spend(width as u64)?;
        let indices = self.inputs(&writes.indices, width)?;
        let values = self.inputs(&writes.values, width)?;
        let dests: Vec<_> = writes.dests.iter().map(|&dest| self.view(dest).clone()).collect();
        for dest in &dests {
            self.confirm_shape(&dests[0].shape[..indices.len()], &dest.shape[..indices.len()])?;
        }
        self.release(&step.spent);
        let dests = dests.into_iter().map(|dest| self.unshare(dest)).collect::<Eval<_>>()?;
        Ok(Targets { width, dests, indices, values })
    }

    fn store(&self, targets: &mut Targets, slot: usize, values: &[Datum]) -> Eval {
        let depth = targets.indices.len();
        let mut pairs = targets.dests.iter_mut().zip(values);
        pairs.try_for_each(|(dest, value)| self.put_cell(dest, depth, slot, value))
    }
}

impl Targets {
    /// The sizes of the dimensions that are indexed.
    fn grid(&self) -> &[u64] {
        &self.dests[0].shape[..self.indices.len()]
    }

    /// The row-major number of the slot that write `i` goes to, if there is such a slot.
    fn slot(&self, i: usize) -> Option<usize> {
        self.indices.iter().zip(self.grid()).try_fold(0usize, |slot, (indices, &size)| {
            let index = indices.get(i).bits();
            (index < size).then(|| slot.wrapping_mul(size as usize).wrapping_add(index as usize))
        })
    }

    fn load(&self, slot: usize) -> Data {
        let cell = |dest: &View| {
            let shape = &dest.shape[self.indices.len()..];
            dest.part(slot * element_count(shape) as usize, shape)
        };
        self.dests.iter().map(cell).collect()
    }
}

/// Whether the operator adds floats, and is known to allow any grouping.
fn sums_floats(monoid: &Monoid, vars: &Vars) -> bool {
    let laws = Laws::of(monoid, vars);
    laws.is_known()
        && laws.parts.iter().flatten().any(|it| it.op == PrimOp::Add && it.ty.is_float())
}

fn row(arrays: &[View], i: usize) -> Data {
    arrays.iter().map(|array| array.row(i)).collect()
}
