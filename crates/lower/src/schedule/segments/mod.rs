//! Gives each segmented fold a second version, and chooses between the two at run time.
//!
//! The fold as written gives each segment one thread, which suits many short segments. For few or
//! long ones, a reduction is done in chunks and then over the chunks, and a scan as one scan over
//! all elements that restarts at each segment.

mod register_tile;

use algiz_ir::core::laws::Start;
use algiz_ir::core::{Atom, Block, Fold, Laws, Op, Renaming, Stmt, Var};
use algiz_ir::emit::{Emitter, array, arrays, atoms};
use algiz_plan::{Api, Schedule, Target};
use rustc_hash::FxHashMap;

use crate::analysis::Fences;
use crate::analysis::segmented::{Segmented, substitute};
use crate::params::Tuning;

pub fn versions(
    e: &mut Emitter,
    stmt: &Stmt,
    target: &Target,
    tuning: &Tuning,
    fences: &Fences,
) -> Option<Vec<Atom>> {
    let segmented = Segmented::of(stmt, &e.vars, tuning, fences)?;
    let usual = |e: &mut Emitter| segmented.versions(e, stmt, target.schedule);
    if target.api != Api::Cpu || !segmented.reads_across(&e.vars) {
        return Some(usual(e));
    }
    let is_wide = segmented.is_wide(e);
    Some(e.branch(is_wide, |e| segmented.reduce_across(e, stmt), usual))
}

impl Segmented<'_> {
    fn versions(&self, e: &mut Emitter, nest: &Stmt, schedule: Schedule) -> Vec<Atom> {
        let chunks = self.chunks(e);
        // With no segment, the checks of the outer levels would have no thread to run in.
        let segments = e.product(&self.shape());
        let terms = [e.lt(Atom::size(1), chunks), e.lt(Atom::size(0), segments)];
        let is_split = e.conjunction(&terms);
        let strided = schedule == Schedule::Gpu && self.fold.monoid.commutative;
        let split = |e: &mut Emitter| match self.stmt.op {
            Op::Reduce(_) => self.reduce(e, chunks, strided, nest),
            _ => self.scan(e, nest),
        };
        e.branch(is_split, split, |e| {
            let whole = Block { stmts: vec![nest.clone()], results: atoms(&nest.outs) };
            Renaming::default().inline(&whole, None, e)
        })
    }

    /// Into how many chunks to cut each segment, so as to keep the device busy.
    fn chunks(&self, e: &mut Emitter) -> Atom {
        let Tuning { busy_threads, segment_min_chunk, segment_max_chunk, .. } = *self.tuning;
        let [threads, min_chunk, max_chunk] =
            [busy_threads, segment_min_chunk, segment_max_chunk].map(i64::from);
        let segments = e.product(&self.shape());
        let segments = e.max(segments, 1);
        let to_be_busy = e.quot(Atom::size(threads), segments);
        let to_be_short = e.ceil_div(self.fold.width, max_chunk);
        let (wanted, most) = (e.max(to_be_busy, to_be_short), e.quot(self.fold.width, min_chunk));
        let wanted = e.min(wanted, max_chunk);
        e.min(wanted, most)
    }

    /// With `strided`, neighbouring threads take neighbouring elements.
    fn reduce(&self, e: &mut Emitter, chunks: Atom, strided: bool, nest: &Stmt) -> Vec<Atom> {
        let width = self.fold.width;
        let totals = e.nest(&[self.shape(), vec![chunks]].concat(), &mut |e, at| {
            let (mut renaming, chunk) = (self.prefix(e, at), at[at.len() - 1]);
            let (start, len) = e.chunk(width, chunks, chunk);
            let (start, step) = if strided { (chunk, chunks) } else { (start, Atom::size(1)) };
            let inputs = e.map(len, |e, k| {
                let offset = e.mul(k, step);
                let index = e.add(start, offset);
                self.element(e, &mut renaming, index, &self.fold.inputs)
            });
            atoms(&self.fold_of(e, &mut renaming, &inputs))
        });
        self.finish(e, nest, |e, renaming, at| {
            let inputs = e.read_all(&arrays(&totals), at);
            self.fold_of(e, renaming, &arrays(&inputs));
        })
    }

    fn scan(&self, e: &mut Emitter, nest: &Stmt) -> Vec<Atom> {
        let shape = [self.shape(), vec![self.fold.width]].concat();
        let count = e.product(&shape);
        let fed: Vec<_> = self.feeders.iter().flat_map(|map| &map.outs).copied().collect();
        let starts = e.tabulate(count, |e, i| {
            let index = e.rem(i, self.fold.width);
            e.eq(index, 0)
        });
        let mut inputs = e.map(count, |e, i| {
            let at = e.coordinates(&shape, i);
            let (mut renaming, index) = (self.prefix(e, &at), at[at.len() - 1]);
            let wanted = [&self.fold.inputs[..], &fed].concat();
            let mut row = self.element(e, &mut renaming, index, &wanted);
            self.mix_in_start(e, index, &mut row);
            row
        });
        let elements = inputs.split_off(self.fold.inputs.len());
        let monoid = e.restarting(&self.fold.monoid);
        let scanned = e.scan(&[vec![starts], inputs].concat(), monoid).split_off(1);
        let pairs = self.stmt.outs.iter().zip(scanned).chain(fed.iter().zip(elements));
        let whole: Vec<_> = pairs.map(|(&row, flat)| (row, e.reshape(flat, &shape))).collect();
        let find = |&result: &Atom| whole.iter().find(|(row, _)| result == (*row).into());
        let direct: Option<Vec<Atom>> =
            self.results.iter().map(|r| Some(find(r)?.1.into())).collect();
        direct.filter(|_| self.suffix.is_empty()).unwrap_or_else(|| {
            self.finish(e, nest, |e, renaming, at| {
                whole.iter().for_each(|&(row, array)| renaming.bind(row, e.read(array, at)));
            })
        })
    }

    /// A scan that restarts at each segment drops the start of the fold. Where that may not be neutral
    /// but must count, it joins the first `row` of the segment instead.
    fn mix_in_start(&self, e: &mut Emitter, index: Atom, row: &mut [Atom]) {
        let (monoid, is_first) = (&self.fold.monoid, e.eq(index, 0));
        let parts = Laws::of(monoid, &e.vars).parts;
        for ((term, part), &start) in row.iter_mut().zip(parts).zip(&monoid.neutral) {
            if let Some(part) = part.filter(|part| part.start == Start::Idempotent) {
                let first = e.binary(part.op, start, *term);
                *term = e.select(is_first, first, *term);
            }
        }
    }

    /// The nest again, with what `middle` emits and binds in place of the fold and its feeders.
    fn finish(
        &self,
        e: &mut Emitter,
        nest: &Stmt,
        middle: impl Fn(&mut Emitter, &mut Renaming, &[Atom]),
    ) -> Vec<Atom> {
        let suffix = Block { stmts: self.suffix.to_vec(), results: self.results.to_vec() };
        let depth = self.levels.len();
        e.nest(&self.shape(), &mut |e, at| {
            let mut renaming = self.prefix(e, at);
            middle(e, &mut renaming, at);
            let rows = renaming.inline(&suffix, None, e);
            let named = rows.into_iter().zip(&nest.outs).map(|(row, &out)| {
                let mut ty = e.vars.type_of(out);
                ty.shape.drain(..depth);
                if ty.is_scalar() { row } else { e.value(Op::Coerce(array(row)), ty).into() }
            });
            named.collect()
        })
    }

    fn shape(&self) -> Vec<Atom> {
        self.levels.iter().map(|&(width, ..)| width).collect()
    }

    /// Emits the prefixes for the segment `at`.
    fn prefix(&self, e: &mut Emitter, at: &[Atom]) -> Renaming {
        let mut renaming = Renaming::default();
        for ((_, index, stmts), &at) in self.levels.iter().zip(at) {
            renaming.bind(*index, at);
            let stmts = stmts.iter().map(|&stmt| stmt.clone()).collect();
            renaming.inline(&Block { stmts, results: Vec::new() }, None, e);
        }
        renaming
    }

    /// Emits the feeders for one element of a segment, and gives that element of `wanted`.
    fn element(
        &self,
        e: &mut Emitter,
        renaming: &mut Renaming,
        at: Atom,
        wanted: &[Var],
    ) -> Vec<Atom> {
        let mut elements = FxHashMap::default();
        for map in &self.feeders {
            let Op::Map { index, body, .. } = &map.op else { unreachable!("a feeder is a map") };
            let mut body = body.clone();
            substitute(&mut body, *index, &elements, &e.vars);
            renaming.bind(*index, at);
            elements.extend(map.outs.iter().copied().zip(renaming.inline(&body, None, e)));
        }
        let read =
            |array: &Var| elements.get(array).copied().unwrap_or_else(|| e.read(*array, &[at]));
        wanted.iter().map(read).collect()
    }

    /// Emits the reduction, over other inputs.
    fn fold_of(&self, e: &mut Emitter, renaming: &mut Renaming, inputs: &[Var]) -> Vec<Var> {
        let fold = Fold {
            width: e.rows(inputs[0]),
            inputs: inputs.to_vec(),
            monoid: self.fold.monoid.clone(),
        };
        let mut stmt = Stmt { op: Op::Reduce(Box::new(fold)), ..self.stmt.clone() };
        renaming.apply(&mut stmt, None, &mut e.vars);
        let outs = stmt.outs.clone();
        e.push(stmt);
        outs
    }
}
