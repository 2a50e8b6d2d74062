//! What one element of a fused group does, for every schedule.

use algiz_ir::core::{Hist, Monoid, Op, Scatter, Stmt, Var, Writes};
use algiz_ir::kernel::{self as k, AtomicOp, Local};
use algiz_plan::Api;
use algiz_value::PrimType;

use super::{Region, Thread};
use crate::analysis::order::{FusedGroup, Role, Step};
use crate::analysis::{atomic_ops, dests, fold_of};

/// How the elements of a fused group write.
#[derive(Clone, Copy, PartialEq)]
pub enum Effects {
    /// This thread does all of them.
    Alone,
    /// Other threads do others.
    Shared,
    /// Not at all: another thread does this one too.
    None,
}

impl<'a> Thread<'_, '_, 'a> {
    pub(super) fn sequential_group(&mut self, step: &Step, fused: &FusedGroup<'a>) {
        for stmt in step.stmts() {
            for (&dest, &out) in dests(stmt).iter().zip(&stmt.outs) {
                self.writable(step, dest, out);
            }
            for &out in stmt.outs.iter().filter(|&&out| fused.is_stored(stmt, out)) {
                self.allocate(out);
            }
        }
        let (totals, width) = (self.totals(fused), self.scalar(fused.width));
        let end = self.as_narrow(width).unwrap_or(width);
        let start = self.jammed(fused, &totals, end);
        self.count_between([start, end], |t, index| {
            t.fold_in(fused, index, &totals, Effects::Alone)
        });
        for (member, totals) in fused.members.iter().zip(&totals) {
            if let Op::Reduce(_) = member.stmt.op {
                member
                    .stmt
                    .outs
                    .iter()
                    .zip(totals)
                    .for_each(|(&out, &it)| self.bind(out, self.b.get(it)));
            }
        }
    }

    /// For each member of `fused`, the running total of its fold, if it has one.
    pub fn totals(&mut self, fused: &FusedGroup) -> Vec<Vec<Local>> {
        let neutral = |stmt| fold_of(stmt).map_or(&[][..], |fold| &fold.monoid.neutral);
        let members = fused.members.iter().map(|member| neutral(member.stmt));
        members
            .map(|neutral| neutral.iter().map(|&it| self.b.local(self.scalar(it))).collect())
            .collect()
    }

    /// Does element `index` of `fused`, when `totals` hold all that comes before it.
    pub fn fold_in(
        &mut self,
        fused: &FusedGroup<'a>,
        index: k::Atom,
        totals: &[Vec<Local>],
        effects: Effects,
    ) {
        for (member, totals) in fused.members.iter().zip(totals) {
            let Some(fold) = fold_of(member.stmt) else {
                self.member(fused, member.stmt, index, effects);
                continue;
            };
            let row = self.row_of(&fold.inputs, index);
            let total = self.accumulate(&fold.monoid, totals, &row);
            if matches!(member.stmt.op, Op::Scan(_)) && member.role != Role::Totals {
                self.give(fused, &member.stmt.outs, index, &total, effects);
            }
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

    pub fn apply(
        &mut self,
        monoid: &'a Monoid,
        left: &[k::Atom],
        right: &[k::Atom],
    ) -> Vec<k::Atom> {
        let operands = left.iter().chain(right);
        monoid.op.params.iter().zip(operands).for_each(|(&param, &value)| self.bind(param, value));
        self.block(&monoid.op.body, &[]);
        self.scalars(&monoid.op.body.results)
    }

    /// Does element `index` of a map, a scatter or a histogram.
    pub fn member(&mut self, fused: &FusedGroup, stmt: &'a Stmt, index: k::Atom, effects: Effects) {
        match &stmt.op {
            Op::Map { index: var, body, .. } => {
                let outer = self.own_index.replace(index);
                self.bind(*var, index);
                self.block(body, &[]);
                self.own_index = outer;
                let row = self.scalars(&body.results);
                self.give(fused, &stmt.outs, index, &row, effects);
            }
            _ if effects == Effects::None => {}
            Op::Scatter(scatter) => {
                let Scatter { writes, in_bounds, .. } = &**scatter;
                let may_race =
                    effects == Effects::Shared && self.host.module.target.api == Api::Cpu;
                self.write(stmt, writes, *in_bounds, index, |t, dests, slot, row| {
                    for (&dest, &value) in dests.iter().zip(row) {
                        if may_race {
                            t.b.atomic(
                                AtomicOp::Exchange,
                                dest.array,
                                t.address(dest, slot),
                                value,
                            );
                        } else {
                            t.store(dest, slot, value);
                        }
                    }
                });
            }
            Op::Hist(hist) => {
                self.write(stmt, &hist.writes, false, index, |t, dests, slot, row| match effects {
                    Effects::Alone => {
                        let old: Vec<_> = dests.iter().map(|&dest| t.load(dest, slot)).collect();
                        let new = t.apply(&hist.monoid, &old, row);
                        dests.iter().zip(new).for_each(|(&dest, value)| t.store(dest, slot, value));
                    }
                    _ => t.when(t.is_ok(), |t| t.combine_atomically(hist, dests, slot, row)),
                });
            }
            _ => unreachable!("the schedule deals with folds"),
        }
    }

    /// Hands an element of each of `outs` to the later members, and stores those that must be.
    pub fn give(
        &mut self,
        fused: &FusedGroup,
        outs: &[Var],
        index: k::Atom,
        row: &[k::Atom],
        effects: Effects,
    ) {
        for (&out, &value) in outs.iter().zip(row) {
            self.elements.push((out, index, value));
            if effects != Effects::None && fused.stored.contains(&out) {
                let (region, position) = (self.region(out), self.convert(index, self.ix));
                self.store(region, position, value);
            }
        }
    }

    pub fn row_of(&mut self, arrays: &[Var], index: k::Atom) -> Vec<k::Atom> {
        let outer = self.own_index.replace(index);
        let row = arrays.iter().map(|&array| self.element(array, &[index])).collect();
        self.own_index = outer;
        row
    }

    pub(super) fn element(&mut self, array: Var, at: &[k::Atom]) -> k::Atom {
        let is_wanted = |&&(of, index, _): &&(Var, k::Atom, k::Atom)| of == array && at == [index];
        if let Some(&(.., value)) = self.elements.iter().rev().find(is_wanted) {
            return value;
        }
        let (region, position) = (self.region(array), self.offset(array, at));
        let value = self.load(region, position);
        if at == self.own_index.as_slice() {
            self.elements.push((array, at[0], value));
        }
        value
    }

    /// Calls `write` with the destinations, the slot and the values, if the slot exists.
    fn write(
        &mut self,
        stmt: &Stmt,
        writes: &Writes,
        in_bounds: bool,
        index: k::Atom,
        write: impl FnOnce(&mut Self, &[Region], k::Atom, &[k::Atom]),
    ) {
        let (b, at) = (self.b, self.row_of(&writes.indices, index));
        let mut exists = true.into();
        for (&index, &size) in at.iter().zip(self.vars.shape(stmt.outs[0])).filter(|_| !in_bounds) {
            let is_inside = match self.as_narrow(index).filter(|_| self.ix == PrimType::I32) {
                Some(index) => b.within(index, self.position(size)),
                None => b.within(index, self.scalar(size)),
            };
            exists = b.and(exists, is_inside);
        }
        self.when(exists, |t| {
            let dests: Vec<_> = stmt.outs.iter().map(|&out| t.region(out)).collect();
            let (slot, row) = (t.offset(stmt.outs[0], &at), t.row_of(&writes.values, index));
            write(t, &dests, slot, &row);
        });
    }

    fn combine_atomically(
        &mut self,
        hist: &'a Hist,
        dests: &[Region],
        slot: k::Atom,
        row: &[k::Atom],
    ) {
        let b = self.b;
        if let Some(ops) = atomic_ops(hist, self.vars, self.host.module.target) {
            for ((op, &dest), &value) in ops.into_iter().zip(dests).zip(row) {
                b.atomic(AtomicOp::Apply(op), dest.array, self.address(dest, slot), value);
            }
            return;
        }
        let (array, address) = (dests[0].array, self.address(dests[0], slot));
        let seen = b.local(b.atomic_load(array, address));
        self.repeat(|t| {
            let old = b.get(seen);
            let new = t.apply(&hist.monoid, &[old], row)[0];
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
