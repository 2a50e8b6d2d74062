//! Segmented operations, run in order of rising indices, whatever their algorithm.

use std::slice::Iter;

use super::eval::{Data, Eval, Frame};
use super::lifetimes::{Code, Step};
use super::view::{Datum, View};
use crate::core::{Atom, Block, Laws, Var};
use crate::seg::{Cursor, FoldKind, SegFold, SegOp, Write, WriteKind};

/// The blocks of the operation that are still to come, in the order of its traversal.
type Blocks<'s> = Iter<'s, Code<'s>>;

struct Run<'s> {
    op: &'s SegOp,
    returned: Vec<Datum>,
    /// The destinations of each write.
    dests: Vec<Vec<View>>,
}

impl Frame<'_, '_> {
    pub fn seg<'s>(&mut self, op: &'s SegOp, step: &'s Step<'s>) -> Eval<Data> {
        let views = |write: &Write| write.dests.iter().map(|&it| self.view(it).clone()).collect();
        let dests: Vec<Vec<_>> = op.writes.iter().map(views).collect();
        self.release(&step.spent);
        let unshared = |views: Vec<_>| views.into_iter().map(|it| self.unshare(it)).collect();
        let dests = dests.into_iter().map(unshared).collect::<Eval<_>>()?;
        let room = |&out: &Var| match self.vars[out].ty.is_scalar() {
            true => Ok(Datum::Scalar(false.into())),
            false => self.allocate(out).map(Datum::Array),
        };
        let returned = step.stmt.outs[..op.returns.len()].iter().map(room).collect::<Eval<_>>()?;
        let mut run = Run { op, returned, dests };
        self.dimension(&mut run, step.blocks.iter(), 0, 0)?;
        Ok(run
            .returned
            .into_iter()
            .chain(run.dests.into_iter().flatten().map(Datum::Array))
            .collect())
    }

    /// Runs all that is inside the first `depth` indices, whose values have the row-major number `cell`.
    fn dimension(&mut self, run: &mut Run, mut blocks: Blocks, depth: usize, cell: usize) -> Eval {
        if let Some(dim) = run.op.segments.get(depth) {
            let width = self.width(dim.width)?;
            let prefix = next(&mut blocks);
            for i in 0..width {
                self.set(dim.index, (i as i64).into());
                self.exporting(&dim.prefix, prefix)?;
                self.dimension(run, blocks.clone(), depth + 1, cell * width + i)?;
            }
        } else {
            self.segment(run, blocks, cell)?;
        }
        self.put_returns(run, depth, cell)
    }

    fn segment(&mut self, run: &mut Run, mut blocks: Blocks, cell: usize) -> Eval {
        let (op, suffix) = (run.op, blocks.next_back().expect("the suffix is last"));
        let width = self.width(op.width)?;
        let mut totals: Vec<Data> = op.folds().map(|it| self.all(&it.monoid.neutral)).collect();
        for i in 0..width {
            self.set(op.index, (i as i64).into());
            self.element(run, blocks.clone(), &mut totals)?;
            self.put_returns(run, op.rank(), cell * width + i)?;
        }
        for (fold, total) in op.folds().zip(totals) {
            self.confirm_upsweep(fold, &total)?;
            self.bind(&fold.outs, total)?;
        }
        self.exporting(&op.suffix, suffix)
    }

    fn element(&mut self, run: &mut Run, mut blocks: Blocks, totals: &mut [Data]) -> Eval {
        let mut totals = totals.iter_mut();
        for stage in &run.op.stages {
            self.exporting(&stage.code, next(&mut blocks))?;
            for (fold, total) in stage.folds.iter().zip(&mut totals) {
                let (left, right) = (std::mem::take(total), self.all(&fold.terms));
                *total = self.combine(&fold.monoid, next(&mut blocks), left, right)?;
                self.bind(&fold.outs, total.iter().cloned())?;
            }
        }
        self.exporting(&run.op.body, next(&mut blocks))?;
        for (write, dests) in run.op.writes.iter().zip(&mut run.dests) {
            let (slot, mut values) = (self.slot(write, &dests[0])?, self.all(&write.values));
            if let WriteKind::Accumulate(monoid) = &write.kind {
                let operator = next(&mut blocks);
                let Some(slot) = slot else { continue };
                let old = dests.iter().map(|dest| Datum::Scalar(dest.get(slot))).collect();
                values = self.combine(monoid, operator, old, values)?;
            }
            let Some(slot) = slot else { continue };
            dests.iter_mut().zip(&values).for_each(|(dest, value)| dest.put(slot, value));
        }
        Ok(())
    }

    /// The row-major number of the slot that the element writes, if there is such a slot.
    fn slot(&self, write: &Write, dest: &View) -> Eval<Option<usize>> {
        let at = || write.slot.iter().map(|&index| self.int(index));
        let slot = at().zip(&dest.shape).try_fold(0, |slot, (index, &size)| {
            ((index as u64) < size).then(|| slot * size as usize + index as usize)
        });
        if write.in_bounds && slot.is_none() {
            return Err(self.invalid("a scatter that was proved in bounds skipped a write"));
        }
        if let WriteKind::Append(cursors) = &write.kind
            && at().any(|index| index >= 0 && cursors.iter().all(|it| self.cursor(it) != index))
        {
            return Err(self.invalid("an element is appended where no cursor is"));
        }
        Ok(slot)
    }

    fn cursor(&self, Cursor(terms): &Cursor) -> i64 {
        let products = terms.iter().map(|&(atom, factor)| self.int(atom).wrapping_mul(factor));
        products.fold(0, i64::wrapping_add)
    }

    fn confirm_upsweep(&self, fold: &SegFold, total: &[Datum]) -> Eval {
        let FoldKind::Downsweep(earlier) = &fold.kind else { return Ok(()) };
        let agree = self.all(earlier).iter().zip(total).all(|(a, b)| a.is_identical(b));
        if agree || !Laws::of(&fold.monoid, self.vars).is_exact() {
            return Ok(());
        }
        Err(self.invalid("the halves of a scan have different terms"))
    }

    fn exporting(&mut self, block: &Block, code: &Code) -> Eval {
        let exports: Vec<_> = block.results.iter().copied().filter_map(Atom::as_var).collect();
        let values = self.block(code)?;
        self.bind(&exports, values)
    }

    fn put_returns(&self, run: &mut Run, depth: usize, cell: usize) -> Eval {
        let results = run.op.returns.iter().zip(&mut run.returned);
        for (it, result) in results.filter(|(it, _)| it.depth == depth) {
            match result {
                Datum::Array(array) => self.put_cell(array, depth, cell, &self.datum(it.value))?,
                scalar => *scalar = self.datum(it.value),
            }
        }
        Ok(())
    }
}

fn next<'s>(blocks: &mut Blocks<'s>) -> &'s Code<'s> {
    blocks.next().expect("each block of the operation has its code")
}
