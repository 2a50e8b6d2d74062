//! Branches and loops. A size that may differ between branches or trips travels with the value.

use algiz_ir::core::{self, Atom, Block, Op, Var};
use algiz_value::{PrimOp, PrimType};

use super::contract::{Blame, Claims};
use super::env::Frame;
use super::value::Val;
use super::{Outcome, Specialiser};
use crate::tree::{Loop, LoopForm, TypeId};

impl<'a> Specialiser<'a> {
    pub(super) fn branch(
        &mut self,
        cond: Atom,
        (ty, frame): (TypeId, Frame),
        then: impl FnOnce(&mut Self) -> Outcome<Val<'a>>,
        otherwise: impl FnOnce(&mut Self) -> Outcome<Val<'a>>,
    ) -> Outcome<Val<'a>> {
        if let Some(cond) = cond.as_const() {
            return if cond.is_true() { then(self) } else { otherwise(self) };
        }
        if self.is_scalar_sum(ty) {
            return self.branch_of_sums(cond, then, otherwise);
        }
        // Settled first, while the variables of the branches are still unbound.
        let ty = self.resolve(ty, frame);
        let declared = ty.sizes().into_iter().map(|size| self.cheap_size(size));
        let declared = declared.collect::<Outcome<Vec<_>>>()?;

        let (then, first) = self.block(then)?;
        let (otherwise, second) = self.block(otherwise)?;
        let (a, b) = (first.sizes(), second.sizes());
        let slots =
            self.slots(&ty, |_, _, at| Ok((a[at] == b[at]).then_some(a[at]).or(declared[at])))?;
        let then = slots.pass(then, &first, &mut self.code);
        let otherwise = slots.pass(otherwise, &second, &mut self.code);
        let (outs, value) = slots.receive(&self.code.shape_of(&first), &mut self.code);
        Ok(self.finish(outs, Op::If { cond, then, otherwise }, value))
    }

    /// Emits the operation that binds the variables of `value`.
    pub(super) fn finish(&mut self, outs: Vec<Var>, op: Op, value: Val<'a>) -> Val<'a> {
        self.code.bind(outs, op);
        self.witness(&value);
        value
    }

    pub(super) fn witness(&mut self, value: &Val<'a>) {
        let shape = self.code.shape_of(value);
        self.code.witness(&shape);
    }

    /// `left || right` if the `decisive` value is true, else `left && right`. It branches only if
    /// `right` does more than scalar arithmetic.
    pub(super) fn short_circuit(
        &mut self,
        left: Atom,
        decisive: bool,
        right: impl FnOnce(&mut Self) -> Outcome<Atom>,
    ) -> Outcome<Atom> {
        if let Some(known) = left.as_const() {
            return if known.is_true() == decisive { Ok(left) } else { right(self) };
        }
        let (stmts, right) = self.block(right)?;
        if stmts.iter().all(|stmt| matches!(stmt.op, Op::Prim(..))) {
            self.code.extend(stmts);
            return Ok(self
                .code
                .prim(if decisive { PrimOp::Or } else { PrimOp::And }, [left, right]));
        }
        let rest = Block { stmts, results: vec![right] };
        let decided = Block { stmts: Vec::new(), results: vec![Atom::bool(decisive)] };
        let (then, otherwise) = if decisive { (decided, rest) } else { (rest, decided) };
        Ok(self.code.value(Op::If { cond: left, then, otherwise }, PrimType::Bool).into())
    }

    pub(super) fn repeat(&mut self, it: &Loop, frame: Frame) -> Outcome<Val<'a>> {
        let start = self.eval(it.init, frame)?;
        let over = match it.form {
            LoopForm::For(_, over) | LoopForm::ForIn(_, over) => Some(self.eval(over, frame)?),
            LoopForm::While(_) => None,
        };
        // The sizes that may change name what the pattern binds, so they are not known yet.
        let (ty, sizes) = (self.resolve(self.tree[it.pattern].ty, frame), start.sizes());
        let slots =
            self.slots(&ty, |this, size, at| Ok(this.is_known(size)?.then_some(sizes[at])))?;
        let shape = self.code.shape_of(&start);
        let Block { stmts, results: init } = slots.pass(Vec::new(), &start, &mut self.code);
        self.code.extend(stmts);
        let (params, current) = slots.receive(&shape, &mut self.code);

        let (_, looped) = self.block(|this| {
            let mut claims = Claims::new();
            this.witness(&current);
            this.bind(it.pattern, &current, frame, &mut claims);
            let (invariant, ()) =
                this.block(|this| this.enforce_all(&claims, frame, Blame::Loop))?;
            let form = this.loop_form(it.form, over.as_ref(), frame)?;
            let (stmts, next) = this.block(|this| {
                if let (
                    LoopForm::ForIn(pattern, _),
                    core::LoopForm::For { index, .. },
                    Some(rows),
                ) = (it.form, &form, &over)
                {
                    let row = this.row(rows.array(), (*index).into());
                    this.bind_checked(pattern, &row, frame)?;
                }
                this.eval(it.body, frame)
            })?;
            let body = slots.pass(stmts, &next, &mut this.code);
            Ok(core::Loop { params, init, invariant, form, body })
        })?;
        let (outs, last) = slots.receive(&shape, &mut self.code);
        Ok(self.finish(outs, Op::Loop(Box::new(looped)), last))
    }

    fn loop_form(
        &mut self,
        form: LoopForm,
        over: Option<&Val<'a>>,
        frame: Frame,
    ) -> Outcome<core::LoopForm> {
        let bound = match (form, over) {
            (LoopForm::While(cond), _) => {
                let (stmts, more) = self.block(|this| this.scalar(cond, frame))?;
                return Ok(core::LoopForm::While(Block { stmts, results: vec![more] }));
            }
            (_, Some(Val::Array(rows))) => rows.len,
            (_, bound) => bound.expect("a `for` has a bound").scalar(),
        };
        let elem = self.code.vars.elem(bound);
        let index = self.code.vars.fresh(elem);
        if let LoopForm::For(counter, _) = form {
            self.bind_variable(counter, &Val::Scalar(index.into()), frame);
        }
        Ok(core::LoopForm::For { index, bound })
    }
}
