//! Floats. Each operation is a function, of whose value the lemmas know bounds at most.
//!
//! A device may round one expression differently in two places, so each place gets a function of
//! its own. A device may also fuse `a * b + c` for one element of a map and not for the next, so the
//! function of such a sum takes the indices of the enclosing maps as well.
//!
//! A place that only a contract uses may borrow the function of an earlier one. Once that contract is
//! proved it never runs, so it may as well have rounded that way.

use algiz_ir::core::Var;
use algiz_value::{Math, PrimOp, PrimType};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Function, Walk};
use crate::term::{Float, FloatFunction, Interval, Meaning, Node, Prop, Symbol, Term};

#[derive(Default)]
pub struct Floats<'t> {
    /// The latest place that applied an operation to operands that look like these.
    places: FxHashMap<(PrimOp, PrimType, SmallVec<[Look<'t>; 2]>), Place<'t>>,
    /// The symbols whose values are not products, and so are rounded before they are added.
    rounded: FxHashSet<Symbol<'t>>,
}

/// An operand without its indices.
type Look<'t> = (Option<i128>, Option<Symbol<'t>>);

/// The value of an operation is `symbol` applied to its operands and then to `indices`.
#[derive(Clone)]
struct Place<'t> {
    symbol: Symbol<'t>,
    operands: Vec<Term<'t>>,
    indices: Vec<Term<'t>>,
}

impl<'t> Floats<'t> {
    pub fn note_rounded(&mut self, value: Term<'t>) {
        self.rounded.extend(value.call().map(|call| call.0));
    }

    fn is_rounded(&self, value: Term<'t>) -> bool {
        match (value.node(), value.call()) {
            (Node::Choice(_, a, b), _) => self.is_rounded(a) && self.is_rounded(b),
            (_, Some((symbol, _))) => self.rounded.contains(&symbol),
            _ => value.constant().is_some(),
        }
    }

    fn may_fuse(&self, op: PrimOp, operands: &[Term<'t>]) -> bool {
        match op {
            PrimOp::Add | PrimOp::Sub => !operands.iter().all(|&it| self.is_rounded(it)),
            _ => op == PrimOp::Fma,
        }
    }
}

impl<'t> Place<'t> {
    /// The indices at which this place had these operands. Where its own do not show one, it is the
    /// borrower's index, from `around`. Any choice is sound.
    fn indices_for(&self, operands: &[Term<'t>], around: &[Term<'t>]) -> Vec<Term<'t>> {
        let mut pending: Vec<_> = self.operands.iter().copied().zip(operands.to_vec()).collect();
        let mut matched = FxHashMap::default();
        while let Some((ours, theirs)) = pending.pop() {
            if matched.insert(ours, theirs).is_none()
                && let (Some((_, ours)), Some((_, theirs))) = (ours.call(), theirs.call())
            {
                pending.extend(ours.iter().copied().zip(theirs.iter().copied()));
            }
        }
        let index = |(depth, index): (usize, &Term<'t>)| {
            matched.get(index).or(around.get(depth)).copied().unwrap_or(index.terms().int(0))
        };
        self.indices.iter().enumerate().map(index).collect()
    }
}

impl<'t> Walk<'_, 't> {
    /// An operation that takes or gives a float, other than a comparison.
    pub(super) fn float(
        &mut self,
        op: PrimOp,
        from: PrimType,
        args: &[Term<'t>],
        out: Var,
    ) -> Term<'t> {
        let value = if op == PrimOp::IsNan {
            self.is_nan(from, args[0]).value()
        } else if is_exact(op) {
            let range = Interval::of(self.elem(out));
            self.function(Function::Prim(op, from), &op.to_string(), range, args)
        } else {
            self.inexact(op, from, args, out)
        };
        let is_whole = matches!(op, PrimOp::Math(Math::Floor | Math::Ceil | Math::Trunc));
        if matches!(op, PrimOp::Add | PrimOp::Sub) || is_whole || !from.is_float() {
            self.floats.note_rounded(value);
        }
        value
    }

    fn inexact(&mut self, op: PrimOp, ty: PrimType, args: &[Term<'t>], out: Var) -> Term<'t> {
        let looks = args.iter().map(|arg| (arg.constant(), arg.call().map(|call| call.0)));
        let (key, runs) = ((op, ty, looks.collect()), self.frame.demand.runs(out));
        let earlier = self.floats.places.get(&key);
        if let Some(lender) = earlier.filter(|_| self.is_deciding && !runs) {
            self.findings.borrowers.push(out);
            let indices = lender.indices_for(args, &self.indices);
            return self.terms.apply(lender.symbol, &[args, &indices].concat());
        }
        let may_fuse = self.floats.may_fuse(op, args);
        let meaning = Meaning::Float(ty, FloatFunction::Operation { op });
        let symbol = self.terms.symbol(&op.to_string(), Interval::of(ty), meaning);
        let indices = if may_fuse { self.indices.clone() } else { Vec::new() };
        let value = self.terms.apply(symbol, &[args, &indices].concat());
        if self.is_deciding || runs || earlier.is_none() {
            self.floats.places.insert(key, Place { symbol, operands: args.to_vec(), indices });
        }
        value
    }

    pub(super) fn is_nan(&self, ty: PrimType, bits: Term<'t>) -> Prop<'t> {
        if ty.is_float() { Float { ty, bits }.is_nan() } else { self.terms.truth(false) }
    }

    /// An integer that orders as the value does, unless that is NaN.
    pub(super) fn place_in_order(&self, ty: PrimType, bits: Term<'t>) -> Term<'t> {
        if ty.is_float() { Float { ty, bits }.order() } else { bits }
    }
}

/// Whether every evaluation gives the same bits.
fn is_exact(op: PrimOp) -> bool {
    use PrimOp::*;
    matches!(
        op,
        Neg | Abs
            | Min
            | Max
            | IsInf
            | CopySign
            | Convert(_)
            | Bitcast(_)
            | Math(self::Math::Floor | self::Math::Ceil | self::Math::Trunc)
    )
}
