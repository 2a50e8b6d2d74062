//! Branches and loops.

use algiz_ir::core::{Atom, Block, LoopForm, Op, Stmt, Subscript, Var};
use algiz_ir::emit::atoms;
use algiz_value::Scalar;

use super::{Frame, Simplifier};
use crate::analysis::cost::prim_cost;

/// Both arms of a branch are computed if together they cost no more than this.
const SPECULATED: u32 = 8;

impl Simplifier {
    pub(super) fn branch(&mut self, stmt: Stmt) {
        let Stmt { outs, op: Op::If { cond, mut then, mut otherwise }, span } = stmt else {
            unreachable!("the statement is an `If`")
        };
        if let Some(cond) = cond.as_const() {
            let results = self.splice(if cond.is_true() { then } else { otherwise });
            return self.replace(&outs, &results);
        }
        for (arm, truth) in [(&mut then, true), (&mut otherwise, false)] {
            let mut frame = Frame::default();
            self.assume(cond, truth, &mut frame);
            self.block(&mut arm.stmts, &mut arm.results, frame);
        }
        let is_scalar = outs.iter().all(|&out| self.e.vars[out].ty.is_scalar());
        if is_scalar && self.is_trivial(&then, &otherwise) {
            let pairs: Vec<_> = self.splice(then).into_iter().zip(self.splice(otherwise)).collect();
            let chosen = self.write(|e| pairs.iter().map(|&(a, b)| e.select(cond, a, b)).collect());
            return self.replace(&outs, &chosen);
        }
        for ((&out, &a), &b) in outs.iter().zip(&then.results).zip(&otherwise.results) {
            if a == b {
                self.replace(&[out], &[a]);
            }
        }
        let stmt = Stmt { outs, op: Op::If { cond, then, otherwise }, span };
        // In a thread the array that a branch gives would be a copy. In host code it costs nothing.
        if !is_scalar && self.frames.iter().any(|frame| frame.repeats) {
            self.add_choice(&stmt);
        }
        self.keep(stmt);
    }

    fn is_trivial(&self, then: &Block, otherwise: &Block) -> bool {
        let cost = |stmt: &Stmt| match &stmt.op {
            Op::Prim(op, operands) => Some(prim_cost(*op, operands)),
            Op::Index { array, at } => self.is_scanned_here(*array, at).then_some(0),
            _ => None,
        };
        let total: Option<u32> = then.stmts.iter().chain(&otherwise.stmts).map(cost).sum();
        total.is_some_and(|total| total <= SPECULATED)
    }

    /// Whether this is a scan's element at the index of a map of the same width. That is in bounds
    /// whatever the branch, and will be at hand without a read.
    fn is_scanned_here(&self, array: Var, at: &[Subscript]) -> bool {
        let [Subscript::At(Atom::Var(index))] = *at else { return false };
        self.widths.get(&array).is_some_and(|width| self.widths.get(&index) == Some(width))
            && self.e.vars[array].ty.rank() == 1
    }

    pub(super) fn repeat(&mut self, mut stmt: Stmt) {
        let Op::Loop(it) = &mut stmt.op else { unreachable!("the statement is a `Loop`") };
        if let LoopForm::For { index, bound: Atom::Const(bound) } = it.form {
            let iterations = bound.as_int().unwrap_or(0);
            if iterations <= 0 {
                return self.replace(&stmt.outs, &it.init);
            }
            if iterations == 1 {
                self.replace(&it.params, &it.init);
                self.replace(&[index], &[Scalar::zero(bound.ty()).into()]);
                let results = self.splice(std::mem::take(&mut it.body));
                return self.replace(&stmt.outs, &results);
            }
        }
        let next = it.body.results.iter().map(|&result| self.renaming.atom(result));
        let changes = next.zip(atoms(&it.params)).zip(&it.init);
        let changes: Vec<_> =
            changes.map(|((next, now), &init)| next != now && next != init).collect();
        for (k, &changes) in changes.iter().enumerate() {
            if changes {
                self.overwrite(it.init[k]);
            } else {
                self.replace(&[it.params[k], stmt.outs[k]], &[it.init[k]; 2]);
            }
        }
        self.bodies(&mut stmt.op);
        self.keep(stmt);
    }
}
