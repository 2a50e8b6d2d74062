//! Sizes as polynomials, so that `n + m` matches `m + n`.
//!
//! Coefficients wrap as `i64` does. The ring laws hold under wrapping, so two sizes with one normal
//! form have one value whatever their variables are. Division and the rest have no such laws: they
//! are folded on constants and are otherwise atoms, like any other expression.

use std::collections::BTreeMap;

use algiz_ir::{Span, recurse};
use algiz_value::{PrimOp, PrimType};

use crate::check::Checker;
use crate::intrinsic::Intrinsic;
use crate::tree::*;

/// A product that would have more terms than this is left as an atom.
const MAX_TERMS: usize = 256;

/// The coefficient, never 0, of each sorted list of atoms. An atom is a position in a list that the
/// polynomials being compared share.
#[derive(Default, PartialEq)]
struct Polynomial(BTreeMap<Vec<usize>, i64>);

impl Polynomial {
    fn term(atoms: Vec<usize>, coefficient: i64) -> Self {
        let mut sum = Self::default();
        sum.add(atoms, coefficient);
        sum
    }

    fn add(&mut self, atoms: Vec<usize>, coefficient: i64) {
        let total = self.0.remove(&atoms).unwrap_or(0).wrapping_add(coefficient);
        if total != 0 {
            self.0.insert(atoms, total);
        }
    }

    fn plus(mut self, other: Self, times: i64) -> Self {
        other.0.into_iter().for_each(|(atoms, it)| self.add(atoms, it.wrapping_mul(times)));
        self
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for (a, x) in &self.0 {
            for (b, y) in &other.0 {
                let mut atoms = [&a[..], b].concat();
                atoms.sort_unstable();
                product.add(atoms, x.wrapping_mul(*y));
            }
        }
        product
    }

    fn as_constant(&self) -> Option<i64> {
        self.0.keys().all(Vec::is_empty).then(|| self.0.values().sum())
    }
}

impl Checker<'_> {
    /// The operator and operands of a built-in operation on `i64`.
    pub fn as_arithmetic(&mut self, size: ExprId) -> Option<(PrimOp, ExprId, ExprId)> {
        let ExprKind::Binary { op, left, right } = self.tree[size].kind else { return None };
        let ExprKind::Intrinsic(Intrinsic::Prim(op), ref args) = self.tree[op].kind else {
            return None;
        };
        let &[Arg::Type(ty)] = &args[..] else { return None };
        matches!(self.view(ty), Type::Prim(PrimType::I64)).then_some((op, left, right))
    }

    pub fn arithmetic(&mut self, op: PrimOp, left: ExprId, right: ExprId, span: Span) -> ExprId {
        let args = vec![self.prim(PrimType::I64).into()];
        let op = self.add_expr(ExprKind::Intrinsic(Intrinsic::Prim(op), args), span);
        self.add_expr(ExprKind::Binary { op, left, right }, span)
    }

    /// `None` if neither has any arithmetic to normalise.
    pub(super) fn same_arithmetic(&mut self, a: ExprId, b: ExprId) -> Option<bool> {
        self.as_arithmetic(a).or_else(|| self.as_arithmetic(b))?;
        let mut atoms = Vec::new();
        Some(self.polynomial(a, &mut atoms) == self.polynomial(b, &mut atoms))
    }

    /// An equal size without the terms that cancel: `i + 2 - i` becomes `2`.
    pub fn simplify(&mut self, size: ExprId) -> ExprId {
        let mut atoms = Vec::new();
        let polynomial = self.polynomial(size, &mut atoms);
        self.expression(&polynomial, &atoms, self.tree[size].span)
    }

    /// Solves `a = b` for an unknown that is a term by itself, if that takes no subtraction: `n + 1`
    /// matches `3` and `1 + m`, but not `m`, which may be 0.
    pub(super) fn solve_linear(&mut self, a: ExprId, b: ExprId) -> bool {
        if self.as_arithmetic(a).or_else(|| self.as_arithmetic(b)).is_none() {
            return false;
        }
        let mut atoms = Vec::new();
        let mut rest = self.polynomial(a, &mut atoms).plus(self.polynomial(b, &mut atoms), -1);
        let unknowns = rest.0.iter().filter_map(|(term, &sign)| match (&term[..], sign) {
            (&[atom], 1 | -1) => Some((atom, sign, self.as_unknown_size(atoms[atom])?)),
            _ => None,
        });
        let mut unknowns: Vec<_> = unknowns.collect();
        if unknowns.len() > 1 {
            unknowns.retain(|&(atom, ..)| self.is_free(atoms[atom]));
        }
        let [(atom, sign, unknown)] = unknowns[..] else { return false };
        rest.add(vec![atom], -sign);
        let solution = Polynomial::default().plus(rest, -sign);
        solution.0.values().all(|&coefficient| coefficient > 0) && {
            let solution = self.expression(&solution, &atoms, self.tree[b].span);
            matches!(self.solve_size(unknown, solution), Ok(true))
        }
    }

    fn polynomial(&mut self, size: ExprId, atoms: &mut Vec<ExprId>) -> Polynomial {
        let size = self.follow_size(size);
        if let Some(value) = self.scalar_of(size).and_then(|value| value.as_int()) {
            return Polynomial::term(Vec::new(), value as i64);
        }
        if let Some((op, left, right)) = self.as_arithmetic(size) {
            let left = recurse(|| self.polynomial(left, atoms));
            let right = recurse(|| self.polynomial(right, atoms));
            match (op, left.as_constant(), right.as_constant()) {
                (PrimOp::Add, ..) => return left.plus(right, 1),
                (PrimOp::Sub, ..) => return left.plus(right, -1),
                (PrimOp::Mul, ..) if left.0.len() * right.0.len() <= MAX_TERMS => {
                    return left.times(&right);
                }
                (_, Some(a), Some(b)) if b > 0 => {
                    let value = op.apply(&[a.into(), b.into()]);
                    return Polynomial::term(Vec::new(), value.bits() as i64);
                }
                _ => {}
            }
        }
        let known = atoms.iter().position(|&atom| self.same_atom(atom, size));
        let atom = known.unwrap_or_else(|| {
            atoms.push(size);
            atoms.len() - 1
        });
        Polynomial::term(vec![atom], 1)
    }

    fn same_atom(&mut self, a: ExprId, b: ExprId) -> bool {
        let (a, b) = (Arg::Size(a), Arg::Size(b));
        self.same_head(a, b)
            && self.children(a).into_iter().zip(self.children(b)).all(|(a, b)| self.same(a, b))
    }

    fn expression(&mut self, polynomial: &Polynomial, atoms: &[ExprId], span: Span) -> ExprId {
        let mut terms: Vec<_> = polynomial.0.iter().collect();
        terms.sort_by_key(|&(term, &coefficient)| (coefficient < 0, term.is_empty()));
        let mut sum = None;
        for (term, &coefficient) in terms {
            let (op, coefficient) = match sum {
                Some(_) if coefficient < 0 => (PrimOp::Sub, coefficient.wrapping_neg()),
                _ => (PrimOp::Add, coefficient),
            };
            let needs_factor = coefficient != 1 || term.is_empty();
            let factor = needs_factor.then(|| self.constant_size(coefficient, span));
            let factors = factor.into_iter().chain(term.iter().map(|&atom| atoms[atom]));
            let product = factors.reduce(|a, b| self.arithmetic(PrimOp::Mul, a, b, span));
            sum = sum.into_iter().chain(product).reduce(|a, b| self.arithmetic(op, a, b, span));
        }
        sum.unwrap_or_else(|| self.constant_size(0, span))
    }
}
