//! What one element of a segmented operation does, for every algorithm.

use algiz_ir::core::{Atom, Monoid, Op, Stmt, Var, Vars};
use algiz_ir::kernel::{self as k, AtomicOp, Local};
use algiz_ir::seg::{Algorithm, Dim, SegFold, SegOp, Write, WriteKind};
use algiz_value::{PrimType, Scalar};

use super::{Region, Slot, Thread};
use crate::analysis::atomic_ops;
use crate::analysis::liveness::Step;

/// A segmented operation, and its statement.
#[derive(Clone, Copy)]
pub struct Seg<'a> {
    pub stmt: &'a Stmt,
    pub op: &'a SegOp,
}

/// Something that each element puts in memory.
#[derive(Clone, Copy)]
pub enum Output<'a> {
    /// A scalar, and the array that it is an element of.
    Return(Var, Atom),
    /// With the arrays that it gives.
    Write(&'a Write, &'a [Var]),
}

/// Who else may write to the destinations of an operation.
#[derive(Clone, Copy, PartialEq)]
pub enum Writers {
    Alone,
    Many,
}

impl<'a> Seg<'a> {
    pub fn of(stmt: &'a Stmt) -> Option<Self> {
        if let Op::Seg(op) = &stmt.op { Some(Self { stmt, op }) } else { None }
    }

    pub fn returns_at(self, depth: usize) -> Vec<(Var, Atom)> {
        self.op.returns_at(&self.stmt.outs, depth)
    }

    pub fn writes(self) -> impl Iterator<Item = (&'a Write, &'a [Var])> {
        self.op.writes_to(&self.stmt.outs)
    }

    /// Each array that is written, with the variable that names it afterwards.
    pub fn destinations(self) -> impl Iterator<Item = (Var, Var)> {
        self.writes().flat_map(|(write, outs)| write.dests.iter().zip(outs)).map(|(&d, &o)| (d, o))
    }

    pub fn outputs(self, vars: &Vars) -> Vec<Output<'a>> {
        let returns = self.returns_at(self.op.rank()).into_iter();
        let scalars = returns.filter(|&(_, value)| vars.shape(value).is_empty());
        let returns = scalars.map(|(out, value)| Output::Return(out, value));
        returns.chain(self.writes().map(|(write, outs)| Output::Write(write, outs))).collect()
    }

    /// The results of all folds in turn. Running totals and their columns are listed in this order.
    pub fn parts(self) -> impl Iterator<Item = Var> {
        self.op.folds().flat_map(|fold| fold.outs.iter().copied())
    }

    /// Each fold, with its own among `parts`.
    pub fn folds_with<T>(self, mut parts: &[T]) -> impl Iterator<Item = (&'a SegFold, &[T])> {
        self.op.folds().map(move |fold| {
            (fold, parts.split_off(..fold.outs.len()).expect("each part of a fold has an item"))
        })
    }
}

impl Output<'_> {
    pub fn operands(self) -> Vec<Atom> {
        match self {
            Self::Return(_, value) => vec![value],
            Self::Write(write, _) => [&write.slot[..], &write.values].concat(),
        }
    }
}

impl<'a> Thread<'_, '_, 'a> {
    /// Runs an operation of thread code, as a loop.
    pub(super) fn sequential(&mut self, step: &Step, seg: Seg<'a>) {
        seg.destinations().for_each(|(dest, out)| _ = self.writable(step, dest, out));
        seg.returns_at(1).into_iter().for_each(|(out, _)| _ = self.allocate(out));
        let (totals, width) = (self.totals(seg), self.scalar(seg.op.width));
        let end = self.as_narrow(width).unwrap_or(width);
        let start = match seg.op.algorithm {
            Algorithm::Jammed(copies) => self.jammed(seg, copies, &totals, end),
            _ => Scalar::zero(self.b.type_of(end)).into(),
        };
        self.count_between([start, end], |t, index| {
            t.run_element(seg, index, &totals, Writers::Alone);
        });
        self.conclude(seg, &totals);
    }

    /// A running total for each part of each fold, which holds its neutral element.
    pub fn totals(&mut self, seg: Seg) -> Vec<Local> {
        let neutral = seg.op.folds().flat_map(|fold| &fold.monoid.neutral);
        neutral.map(|&part| self.b.local(self.scalar(part))).collect()
    }

    /// Binds the indices of `dims`, and runs their prefixes.
    pub fn enter(&mut self, dims: &'a [Dim], at: &[k::Atom]) {
        for (dim, &position) in dims.iter().zip(at) {
            self.bind_index(dim.index, position);
            self.block(&dim.prefix, &[]);
        }
    }

    /// `position` has any integer type, and is not negative.
    pub fn bind_index(&mut self, index: Var, position: k::Atom) {
        let is_word = self.b.type_of(position) == PrimType::U32;
        let position = if is_word { self.b.convert(position, self.ix) } else { position };
        let position = self.convert(position, PrimType::I64);
        self.bind(index, position);
    }

    /// Does the element at `position`, when `totals` hold all that comes before it.
    pub fn run_element(
        &mut self,
        seg: Seg<'a>,
        position: k::Atom,
        totals: &[Local],
        writers: Writers,
    ) {
        self.compute_element(seg, position, totals);
        self.put_outputs(seg, &seg.outputs(self.vars), writers);
    }

    /// The same, but for the [outputs](Seg::outputs). A row that is an array is built where it belongs.
    pub fn compute_element(&mut self, seg: Seg<'a>, position: k::Atom, totals: &[Local]) {
        self.bind_index(seg.op.index, position);
        let mut rows = seg.returns_at(seg.op.rank());
        rows.retain(|&(_, value)| !self.vars.shape(value).is_empty());
        let at = self.indices_of(seg, seg.op.rank());
        let slot = |(out, value)| (Slot::Memory(self.part(out, &at)), value);
        let rows: Vec<_> = rows.into_iter().map(slot).collect();
        self.block_into(seg.op.first_block(), &[], &rows, true);
        self.after_first_block(seg, totals);
    }

    pub fn after_first_block(&mut self, seg: Seg<'a>, totals: &[Local]) {
        let (stages, mut folds) = (&seg.op.stages, seg.folds_with(totals));
        for (k, stage) in stages.iter().enumerate() {
            for (fold, totals) in folds.by_ref().take(stage.folds.len()) {
                let terms = self.scalars(&fold.terms);
                let sum = self.accumulate(&fold.monoid, totals, &terms);
                self.bind_all(&fold.outs, &sum);
            }
            self.block(stages.get(k + 1).map_or(&seg.op.body, |next| &next.code), &[]);
        }
    }

    /// Runs the suffix of a segment that has these `totals`, and gives the segment's returns.
    pub fn conclude(&mut self, seg: Seg<'a>, totals: &[Local]) {
        self.bind_all(&seg.parts().collect::<Vec<_>>(), &self.get_all(totals));
        self.block(&seg.op.suffix, &[]);
        for (out, value) in seg.returns_at(seg.op.segments.len()) {
            self.put_return(seg, out, value);
        }
    }

    /// Adds `right` to `totals`, and gives their new values. A total that has a narrower type than
    /// its terms only counts them.
    pub fn accumulate(
        &mut self,
        monoid: &'a Monoid,
        totals: &[Local],
        right: &[k::Atom],
    ) -> Vec<k::Atom> {
        let (b, old) = (self.b, self.get_all(totals));
        let like = |value, other| b.convert(value, b.type_of(other));
        let left: Vec<_> = old.iter().zip(right).map(|(&old, &term)| like(old, term)).collect();
        let sum = self.apply(monoid, &left, right);
        for (k, &total) in totals.iter().enumerate() {
            b.set(
                total,
                if left[k] == old[k] { sum[k] } else { b.add(old[k], like(right[k], old[k])) },
            );
        }
        sum
    }

    /// Adds a value for each part of each fold to its total.
    pub fn accumulate_all(&mut self, seg: Seg<'a>, totals: &[Local], right: &[k::Atom]) {
        for ((fold, totals), (_, right)) in seg.folds_with(totals).zip(seg.folds_with(right)) {
            self.accumulate(&fold.monoid, totals, right);
        }
    }

    pub fn apply(
        &mut self,
        monoid: &'a Monoid,
        left: &[k::Atom],
        right: &[k::Atom],
    ) -> Vec<k::Atom> {
        self.bind_all(&monoid.op.params, &[left, right].concat());
        self.block(&monoid.op.body, &[]);
        self.scalars(&monoid.op.body.results)
    }

    pub fn bind_all(&mut self, vars: &[Var], values: &[k::Atom]) {
        vars.iter().zip(values).for_each(|(&var, &value)| self.bind(var, value));
    }

    pub fn put_outputs(&mut self, seg: Seg, outputs: &[Output<'a>], writers: Writers) {
        for &output in outputs {
            match output {
                Output::Return(out, value) => self.put_return(seg, out, value),
                Output::Write(write, outs) => self.write(write, outs, writers),
            }
        }
    }

    /// Makes the scalar `value` the element of `out` at the operation's indices.
    pub fn put_return(&mut self, seg: Seg, out: Var, value: Atom) {
        let (at, value) = (self.indices_of(seg, self.vars.shape(out).len()), self.scalar(value));
        if at.is_empty() {
            return self.bind(out, value);
        }
        let (region, position) = (self.region(out), self.offset(out, &at));
        self.store(region, position, value);
    }

    fn indices_of(&mut self, seg: Seg, depth: usize) -> Vec<k::Atom> {
        seg.op.indices()[..depth].iter().map(|&index| self.scalar(index.into())).collect()
    }

    fn write(&mut self, write: &'a Write, outs: &[Var], writers: Writers) {
        let (b, at, row) = (self.b, self.scalars(&write.slot), self.scalars(&write.values));
        b.set_span(Some(write.span));
        let exists = if write.in_bounds { true.into() } else { self.exists(outs[0], &at) };
        self.when(exists, |t| {
            let dests: Vec<_> = outs.iter().map(|&out| t.region(out)).collect();
            let slot = t.offset(outs[0], &at);
            let row = match (&write.kind, writers) {
                (WriteKind::Accumulate(monoid), Writers::Many) => {
                    return t.when(t.is_ok(), |t| t.combine_atomically(monoid, &dests, slot, &row));
                }
                (WriteKind::Accumulate(monoid), Writers::Alone) => {
                    let old: Vec<_> = dests.iter().map(|&dest| t.load(dest, slot)).collect();
                    t.apply(monoid, &old, &row)
                }
                _ => row,
            };
            for (dest, value) in dests.into_iter().zip(row) {
                if writers == Writers::Many && t.host.module.tuning.facts.forbids_racing_stores {
                    b.atomic(AtomicOp::Exchange, dest.array, t.address(dest, slot), value);
                } else {
                    t.store(dest, slot, value);
                }
            }
        });
    }

    /// Whether `array` has an element `at`.
    fn exists(&mut self, array: Var, at: &[k::Atom]) -> k::Atom {
        let b = self.b;
        at.iter().zip(self.vars.shape(array)).fold(true.into(), |all, (&index, &size)| {
            let is_inside = match self.as_narrow(index).filter(|_| self.ix == PrimType::I32) {
                Some(index) => b.within(index, self.position(size)),
                None => b.within(index, self.scalar(size)),
            };
            b.and(all, is_inside)
        })
    }

    fn combine_atomically(
        &mut self,
        monoid: &'a Monoid,
        dests: &[Region],
        slot: k::Atom,
        row: &[k::Atom],
    ) {
        let b = self.b;
        if let Some(ops) = atomic_ops(monoid, self.vars, self.host.module.target) {
            for ((op, &dest), &value) in ops.into_iter().zip(dests).zip(row) {
                b.atomic(AtomicOp::Apply(op), dest.array, self.address(dest, slot), value);
            }
            return;
        }
        let (array, address) = (dests[0].array, self.address(dests[0], slot));
        let seen = b.local(b.atomic_load(array, address));
        self.repeat(|t| {
            let old = b.get(seen);
            let new = t.apply(monoid, &[old], row)[0];
            let found = b.atomic(AtomicOp::CompareExchange(old), array, address, new);
            b.break_if(b.eq(t.bits(found), t.bits(old)));
            b.set(seen, found);
        });
    }

    /// The bits of `value`, as an unsigned integer.
    pub fn bits(&self, value: k::Atom) -> k::Atom {
        match self.b.type_of(value) {
            PrimType::Bool => self.b.convert(value, PrimType::U8),
            ty => self.b.bitcast(value, unsigned(ty)),
        }
    }

    /// The value of type `ty` whose bits are the low ones of `bits`.
    pub fn with_bits(&self, bits: k::Atom, ty: PrimType) -> k::Atom {
        match ty {
            PrimType::Bool => self.b.convert(bits, ty),
            _ => self.b.bitcast(self.b.convert(bits, unsigned(ty)), ty),
        }
    }
}

fn unsigned(ty: PrimType) -> PrimType {
    let is_as_wide = |other: &PrimType| other.is_unsigned() && other.bytes() == ty.bytes();
    PrimType::ALL.into_iter().find(is_as_wide).expect("each width has an unsigned type")
}
