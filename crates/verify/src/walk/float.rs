//! Floats: their order is known, and their arithmetic is not.
//!
//! A device may round one expression differently in two places, so each place gets a function of
//! its own. A place that only a contract uses may borrow the function of an earlier one. Once that
//! contract is proved it never runs, so it may as well have rounded that way.

use algiz_ir::core::Var;
use algiz_value::{Math, PrimOp, PrimType, Scalar};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Function, Walk};
use crate::term::{Interval, Meaning, Prop, Symbol, Term};

#[derive(Default)]
pub struct Floats<'t> {
    /// The latest place that applied an operation to operands that look like these.
    places: FxHashMap<(PrimOp, PrimType, SmallVec<[Look<'t>; 2]>), Symbol<'t>>,
    has_borrowed: bool,
}

/// An operand without its indices.
type Look<'t> = (Option<i128>, Option<Symbol<'t>>);

impl Floats<'_> {
    /// If so, a contract that does run may disagree with our reading of it.
    pub fn has_borrowed(&self) -> bool {
        self.has_borrowed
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
        let (name, range) = (op.to_string(), Interval::of(self.elem(out)));
        if op == PrimOp::IsNan {
            return self.is_nan(from, args[0]).value();
        }
        if is_exact(op) {
            return self.function(Function::Prim(op, from), &name, range, args);
        }
        let looks = args.iter().map(|arg| (arg.constant(), arg.call().map(|call| call.0)));
        let key = (op, from, looks.collect());
        let may_borrow = self.is_deciding && !self.frame.demand.runs(out);
        let borrowed = self.floats.places.get(&key).copied().filter(|_| may_borrow);
        self.floats.has_borrowed |= borrowed.is_some();
        let symbol = borrowed.unwrap_or_else(|| self.terms.symbol(&name, range, Meaning::Unknown));
        if self.is_deciding || self.frame.demand.runs(out) || !self.floats.places.contains_key(&key)
        {
            self.floats.places.insert(key, symbol);
        }
        self.terms.apply(symbol, args)
    }

    pub(super) fn is_nan(&mut self, ty: PrimType, x: Term<'t>) -> Prop<'t> {
        match constant(ty, x) {
            _ if !ty.is_float() => self.terms.truth(false),
            Some(value) => self.terms.truth(value.is_nan()),
            None => self
                .function(Function::Prim(PrimOp::IsNan, ty), "isnan", Interval::BOOL, &[x])
                .truth(),
        }
    }

    /// An integer that orders as `x` does, unless `x` is NaN.
    pub(super) fn place_in_order(&mut self, ty: PrimType, x: Term<'t>) -> Term<'t> {
        match constant(ty, x) {
            _ if !ty.is_float() => x,
            Some(value) if !may_be_flushed(ty, value) => {
                let magnitude = i128::from(value.abs().to_bits());
                self.terms.int(if value < 0.0 { -magnitude } else { magnitude })
            }
            _ => self.function(Function::Rank(ty), "order", Interval::ALL, &[x]),
        }
    }
}

fn constant(ty: PrimType, x: Term) -> Option<f64> {
    Scalar::from_bits(ty, x.constant()? as u64).as_float()
}

/// A device may take a subnormal number for zero.
fn may_be_flushed(ty: PrimType, value: f64) -> bool {
    let least_normal = match ty {
        PrimType::F16 => 2f64.powi(-14),
        PrimType::F32 => f32::MIN_POSITIVE.into(),
        _ => f64::MIN_POSITIVE,
    };
    value != 0.0 && value.abs() < least_normal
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
