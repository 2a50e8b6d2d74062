//! The parallel operations.

use algiz_ir::core::*;
use algiz_value::{PrimOp, PrimType};

use super::code::Mode;
use super::types::Ty;
use super::value::{Array, Shape, Val};
use super::{Outcome, Specialiser};

impl<'a> Specialiser<'a> {
    /// A `Map` over a valid `width`. `row` is the type of a row, which is needed unless it is a scalar.
    pub(super) fn tabulate(
        &mut self,
        width: Atom,
        row: Option<Ty>,
        body: impl FnOnce(&mut Self, Atom) -> Outcome<Val<'a>>,
    ) -> Outcome<Val<'a>> {
        row.iter().try_for_each(|row| self.pin_sizes(row))?;
        let index = self.code.vars.fresh(PrimType::I64);
        let (mut stmts, value) = self.block(|this| body(this, index.into()))?;
        let inside = self.code.shape_of(&value);
        let shape = match &row {
            Some(row) => self.seen_from_outside(&inside, row, index, &mut stmts)?.array(width),
            None => inside.array(width),
        };
        self.code.witness(&Shape::Scalar(PrimType::Bool).array(width));
        self.code.admit(&shape);
        let body = Block { stmts, results: value.leaves() };
        Ok(self.code.emit_value(Op::Map { width, index, body }, &shape))
    }

    /// The shape of a row, with each size that the body computed taken from its type instead. The
    /// variables of `body` are those from `index` on, and it is made to confirm those sizes.
    pub(super) fn seen_from_outside(
        &mut self,
        row: &Shape<'a>,
        ty: &Ty,
        index: Var,
        body: &mut Vec<Stmt>,
    ) -> Outcome<Shape<'a>> {
        let sizes = row.sizes().into_iter().zip(ty.sizes()).map(|(inside, declared)| {
            if inside.as_var().is_none_or(|var| var < index) {
                Ok(inside)
            } else {
                self.size(declared)
            }
        });
        let sizes = sizes.collect::<Outcome<Vec<_>>>()?;
        self.code.confirm_after(body, &row.sizes(), &sizes);
        Ok(row.resized(&mut sizes.into_iter()))
    }

    /// Gives each segment's size, the segments joined, and the other results.
    pub(super) fn flatmap(
        &mut self,
        f: &Val<'a>,
        xs: &Array<'a>,
        elem: &Ty,
        other: &Ty,
    ) -> Outcome<Val<'a>> {
        [elem, other].into_iter().try_for_each(|ty| self.pin_sizes(ty))?;
        let (width, index) = (xs.len, self.code.vars.fresh(PrimType::I64));
        let (mut stmts, pair) = self.block(|this| {
            let x = this.row(xs, index.into());
            this.apply(f, vec![x])
        })?;
        let segment = pair.fields()[0].array();
        let elem = self.seen_from_outside(&segment.row, elem, index, &mut stmts)?;
        let others = self.code.shape_of(&pair.fields()[1]);
        let others = self.seen_from_outside(&others, other, index, &mut stmts)?.array(width);
        elem.sizes().into_iter().for_each(|size| self.code.admit_size(size));
        self.code.admit(&others);

        let total = self.code.vars.fresh(PrimType::I64);
        let sizes = Shape::Scalar(PrimType::I64).array(width);
        let (leaves, value) =
            self.code.variables(&Shape::Record([sizes, elem.array(total.into()), others].into()));
        let body = Block { stmts, results: [vec![segment.len], pair.leaves()].concat() };
        let op = Op::FlatMap { width, index, body, ragged: segment.leaves.len() };
        Ok(self.finish([vec![total], leaves].concat(), op, value))
    }

    pub(super) fn reduce(
        &mut self,
        op: &Val<'a>,
        ne: &Val<'a>,
        xs: &Array<'a>,
        commutative: bool,
    ) -> Outcome<Val<'a>> {
        if xs.leaves.is_empty() {
            return Ok(ne.clone());
        }
        let mut fold = self.fold(op, ne, xs, false)?;
        fold.monoid.commutative |= commutative;
        Ok(self.code.emit_value(Op::Reduce(fold), &xs.row))
    }

    pub(super) fn scan(&mut self, op: &Val<'a>, ne: &Val<'a>, xs: &Array<'a>) -> Outcome<Val<'a>> {
        if xs.leaves.is_empty() {
            return Ok(self.code.assemble(&xs.shape(), xs.leaves.clone()));
        }
        let fold = self.fold(op, ne, xs, true)?;
        Ok(self.code.emit_value(Op::Scan(fold), &xs.shape()))
    }

    /// Whether all of these `bool`s are true.
    pub(super) fn conjunction(&mut self, flags: &Array<'a>) -> Atom {
        let params = [(); 2].map(|()| self.code.vars.fresh(PrimType::Bool));
        let body = self.code.block(|code| vec![code.prim(PrimOp::And, params.map(Atom::from))]);
        let op = Lambda { params: params.into(), body };
        let monoid = Monoid { op, neutral: vec![Atom::bool(true)], commutative: true };
        let fold = Fold { width: flags.len, inputs: flags.leaves.clone(), monoid };
        self.code.value(Op::Reduce(Box::new(fold)), PrimType::Bool).into()
    }

    fn fold(
        &mut self,
        op: &Val<'a>,
        ne: &Val<'a>,
        xs: &Array<'a>,
        is_scan: bool,
    ) -> Outcome<Box<Fold>> {
        let mut monoid = self.monoid(op, ne, &xs.row, true)?;
        let parts = componentwise(&monoid.op);
        let sums = xs.leaves.iter().zip(&parts).filter(|&(_, &op)| op == Some(PrimOp::Add));
        sums.for_each(|(&array, _)| self.code.guard_sum(array, is_scan));
        if self.code.mode.exact && !parts.contains(&Some(PrimOp::Add)) {
            monoid = self.monoid(op, ne, &xs.row, self.code.mode.wraps)?;
        }
        Ok(Box::new(Fold { width: xs.len, inputs: xs.leaves.clone(), monoid }))
    }

    /// Whether an operator overflows depends on the order of evaluation, so it mostly `wraps`, and a
    /// sum is guarded as a whole.
    fn monoid(
        &mut self,
        op: &Val<'a>,
        ne: &Val<'a>,
        row: &Shape<'a>,
        wraps: bool,
    ) -> Outcome<Monoid> {
        self.code.confirm_sizes(&ne.sizes(), &row.sizes());
        let ((left, a), (right, b)) = (self.code.variables(row), self.code.variables(row));
        let (mut stmts, result) = self.block(|this| {
            this.code.witness(row);
            this.in_mode(Mode { wraps, ..this.code.mode }, |this| this.apply(op, vec![a, b]))
        })?;
        self.code.confirm_after(&mut stmts, &result.sizes(), &row.sizes());
        let op = Lambda {
            params: [left, right].concat(),
            body: Block { stmts, results: result.leaves() },
        };
        let commutative = componentwise(&op).iter().all(|op| {
            use PrimOp::*;
            matches!(op, Some(Add | Mul | Min | Max | And | Or | Xor))
        });
        Ok(Monoid { op, neutral: ne.leaves(), commutative })
    }

    pub(super) fn scatter(
        &mut self,
        dest: &Array<'a>,
        indices: &Array<'a>,
        values: &Array<'a>,
    ) -> Val<'a> {
        self.write(dest, indices, values, |this, writes| {
            let checked = !this.code.mode.any_winner;
            let conflicts = checked.then(|| this.code.new_check(CheckKind::Scatter, Status::Kept));
            Op::Scatter(Box::new(Scatter { writes, conflicts, in_bounds: false, covers: false }))
        })
    }

    pub(super) fn hist(
        &mut self,
        dest: &Array<'a>,
        op: &Val<'a>,
        ne: &Val<'a>,
        indices: &Array<'a>,
        values: &Array<'a>,
    ) -> Outcome<Val<'a>> {
        let monoid = Monoid { commutative: true, ..self.monoid(op, ne, &values.row, true)? };
        Ok(self
            .write(dest, indices, values, |_, writes| Op::Hist(Box::new(Hist { writes, monoid }))))
    }

    fn write(
        &mut self,
        dest: &Array<'a>,
        indices: &Array<'a>,
        values: &Array<'a>,
        op: impl FnOnce(&mut Self, Writes) -> Op,
    ) -> Val<'a> {
        if dest.leaves.is_empty() {
            return self.code.assemble(&dest.shape(), dest.leaves.clone());
        }
        let slot = &dest.shape().sizes()[indices.leaves.len()..];
        self.code.confirm_sizes(&values.shape().sizes(), &[&[indices.len], slot].concat());
        indices.leaves.iter().for_each(|&array| self.code.guards.needs_exact(array.into()));
        let writes = Writes {
            width: indices.len,
            dests: dest.leaves.clone(),
            indices: indices.leaves.clone(),
            values: values.leaves.clone(),
        };
        let op = op(self, writes);
        self.code.emit_value(op, &dest.shape())
    }
}

/// For each result of an operator, the one scalar operation that makes it from the same part of the
/// two operands, if that is all there is to it.
pub(super) fn componentwise(op: &Lambda) -> Vec<Option<PrimOp>> {
    let (left, right) = op.params.split_at(op.params.len() / 2);
    let parts = op.body.results.iter().zip(left.iter().zip(right));
    let operation = |(result, (&a, &b)): (&Atom, (&Var, &Var))| {
        let stmt =
            op.body.stmts.iter().find(|stmt| stmt.outs.first() == result.as_var().as_ref())?;
        let Op::Prim(op, operands) = &stmt.op else { return None };
        (operands[..] == [a.into(), b.into()] || operands[..] == [b.into(), a.into()])
            .then_some(*op)
    };
    parts.map(operation).collect()
}
