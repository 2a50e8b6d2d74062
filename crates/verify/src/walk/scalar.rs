//! Machine operations on integers, as exact terms.
//!
//! A result is wrapped to its type unless it is shown to fit.

use algiz_ir::core::{Atom, Op, Stmt, Var};
use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashMap;

use super::{Function, Walk};
use crate::term::{Interval, Prop, Term};

/// The operations of one block that an overflow guard may yet follow.
#[derive(Default)]
pub struct Unguarded<'w> {
    /// By the operation and operands of the test that would guard each.
    operations: FxHashMap<(PrimOp, &'w [Atom]), &'w Stmt>,
    tests: FxHashMap<Var, &'w Stmt>,
}

impl<'w> Unguarded<'w> {
    /// Takes note of a statement. If it is a guard, gives the earlier operation that it is for.
    pub fn pass(&mut self, stmt: &'w Stmt) -> Option<&'w Stmt> {
        use PrimOp::*;
        match &stmt.op {
            Op::Check { holds: Atom::Var(holds), .. } => return self.tests.remove(holds),
            Op::Prim(op, operands) => {
                let guards = [(Add, AddFits), (Sub, SubFits), (Mul, MulFits), (Shl, ShlFits)];
                if let Some(&(_, test)) = guards.iter().find(|pair| pair.0 == *op) {
                    self.operations.insert((test, operands), stmt);
                } else if let Some(&guarded) = self.operations.get(&(*op, &operands[..])) {
                    self.tests.insert(stmt.outs[0], guarded);
                }
            }
            _ => {}
        }
        None
    }
}

impl<'t> Walk<'_, 't> {
    pub(super) fn prim(&mut self, op: PrimOp, operands: &[Atom], out: Var) -> Term<'t> {
        use PrimOp::*;
        let (args, from, to) = (self.values(operands), self.elem(operands[0]), self.elem(out));
        let exact = match (op, &args[..]) {
            (Select, &[cond, a, b]) => return cond.truth().select(a, b),
            (Eq | Ne | Lt | Le, &[a, b]) => return self.compare(op, from, a, b).value(),
            _ if from.is_float() || to.is_float() => return self.float(op, from, &args, out),
            (_, &[a]) => self.unary(op, from, a),
            (_, &[a, b]) => self.binary(op, from, a, b),
            _ => None,
        };
        match exact {
            Some(exact) if matches!(op, Min | Max | And | Or | Xor | Mod | Rem | Shr) => exact,
            Some(exact) => self.narrow(exact, to),
            None => {
                self.function(Function::Prim(op, from), &op.to_string(), Interval::of(to), &args)
            }
        }
    }

    /// One of `Eq`, `Ne`, `Lt` and `Le`, on any type.
    pub(super) fn compare(
        &mut self,
        op: PrimOp,
        ty: PrimType,
        a: Term<'t>,
        b: Term<'t>,
    ) -> Prop<'t> {
        let numbers = !self.is_nan(ty, a) & !self.is_nan(ty, b);
        let (a, b) = (self.place_in_order(ty, a), self.place_in_order(ty, b));
        match op {
            PrimOp::Lt => numbers & a.lt(b),
            PrimOp::Le => numbers & a.le(b),
            PrimOp::Eq => numbers & a.equals(b),
            _ => !(numbers & a.equals(b)),
        }
    }

    /// The value that a machine integer takes for this exact result.
    pub(super) fn narrow(&mut self, exact: Term<'t>, ty: PrimType) -> Term<'t> {
        let fits = exact.inside(Interval::of(ty));
        if self.is_worth_asking(exact) && self.sees(fits) {
            exact.with_steps_absorbed()
        } else {
            exact.wrap(ty)
        }
    }

    fn unary(&mut self, op: PrimOp, ty: PrimType, a: Term<'t>) -> Option<Term<'t>> {
        use PrimOp::*;
        Some(match op {
            Neg => -a,
            Not if ty.is_signed() => -a - 1,
            Not => -a + Interval::of(ty).hi,
            Abs => self.choose(a.ge(0), a, -a),
            Sign => a.gt(0).value() - a.lt(0).value(),
            Convert(PrimType::Bool) => (!a.equals(0)).value(),
            Convert(_) | Bitcast(_) => a,
            _ => return None,
        })
    }

    /// The exact result, which the caller wraps.
    fn binary(&mut self, op: PrimOp, ty: PrimType, a: Term<'t>, b: Term<'t>) -> Option<Term<'t>> {
        use PrimOp::*;
        let fits = |exact: Term<'t>| exact.inside(Interval::of(ty));
        let modulus = 1i128 << ty.bits();
        Some(match op {
            And if ty == PrimType::Bool => (a.truth() & b.truth()).value(),
            Or if ty == PrimType::Bool => (a.truth() | b.truth()).value(),
            Xor if ty == PrimType::Bool => (!a.truth().iff(b.truth())).value(),
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a.quotient(b),
            Mod => a.modulo(b),
            Quot => {
                let [by_positive, by_negative] =
                    [b, -b].map(|b| self.toward_zero(a, b, Term::quotient));
                self.choose(b.ge(0), by_positive, -by_negative)
            }
            Rem => {
                let size = self.choose(b.ge(0), b, -b);
                self.toward_zero(a, size, Term::modulo)
            }
            Pow => match (a.constant(), b.constant()) {
                (Some(2), _) => b.pow2(),
                (_, Some(power @ 0..=3)) => (0..power).fold(self.terms.int(1), |all, _| all * a),
                _ => return None,
            },
            Min => a.lesser(b),
            Max => a.greater(b),
            And => a.bit_and(b),
            Or => a + b - a.bit_and(b),
            Xor => a + b - a.bit_and(b) * 2,
            Shl => a * b.pow2(),
            Shr => self.choose(b.below(64), a.quotient(b.pow2()), -a.lt(0).value()),
            ShrLogical => self.choose(a.ge(0), a, a + modulus).quotient(b.pow2()),
            MulHigh => (a * b).quotient(self.terms.int(modulus)),
            Within => a.below(b).value(),
            AddFits => fits(a + b).value(),
            SubFits => fits(a - b).value(),
            MulFits => fits(a * b).value(),
            ShlFits => (b.ge(0) & fits(a * b.pow2()) & (b.lt(64) | a.equals(0))).value(),
            _ => return None,
        })
    }

    /// `op`, which rounds down, made to round toward zero.
    fn toward_zero(
        &mut self,
        a: Term<'t>,
        b: Term<'t>,
        op: fn(Term<'t>, Term<'t>) -> Term<'t>,
    ) -> Term<'t> {
        self.choose(a.ge(0), op(a, b), -op(-a, b))
    }

    /// A choice whose condition usually holds.
    fn choose(&mut self, usual: Prop<'t>, then: Term<'t>, otherwise: Term<'t>) -> Term<'t> {
        let is_usual = self.is_worth_asking(usual.atom()) && self.sees(usual);
        if is_usual { then } else { usual.select(then, otherwise) }
    }

    /// Whether to spend a query on simplifying an operation on `term`. If not, the lemmas still say
    /// all that it does.
    fn is_worth_asking(&self, term: Term<'t>) -> bool {
        self.matters && !self.is_hash(term)
    }
}
