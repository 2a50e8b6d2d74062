//! The partial derivatives of the scalar operations, which both modes use.
//!
//! Integer arithmetic is differentiated like that of floats, and a conversion converts the
//! derivative too, as in Futhark. A tie in `min` or `max` goes to the first operand.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10, PI};

use algiz_ir::core::Atom;
use algiz_ir::emit::Emitter;
use algiz_value::{Math, PrimOp, PrimType, Scalar};

use crate::linear::zero;

/// A scalar operation that has been evaluated.
pub struct Applied<'a> {
    pub op: PrimOp,
    pub operands: &'a [Atom],
    pub result: Atom,
}

/// Whether `op` has a derivative other than zero in operand `k`. Its first operand is a `ty`.
pub fn carries(op: PrimOp, ty: PrimType, k: usize) -> bool {
    use PrimOp::*;
    match op {
        Math(function) => {
            use algiz_value::Math::*;
            !matches!(function, Ceil | Floor | Trunc | Round)
        }
        Neg | Abs | Bitcast(_) | Add | Sub | Mul | Div | Mod | Quot | Rem => true,
        Min | Max | Atan2 | Hypot | Fma => true,
        Not => ty == PrimType::Bool,
        Convert(to) => to != PrimType::Bool || ty == to,
        Pow => k == 0 || ty.is_float(),
        Shl | Shr | ShrLogical | NextAfter | CopySign | Ldexp => k == 0,
        Select => k > 0,
        Sign | PopCount | LeadingZeros | TrailingZeros | And | Or | Xor | MulHigh => false,
        IsNan | IsInf | Eq | Ne | Lt | Le | Within => false,
        AddFits | SubFits | MulFits | ShlFits => false,
    }
}

impl Applied<'_> {
    /// `seed` times the partial derivative in an operand that [`carries`] one, as a value of type `to`.
    pub fn scale(&self, e: &mut Emitter, k: usize, seed: Atom, to: PrimType) -> Atom {
        use PrimOp::*;
        let (a, y) = (self.operands[0], self.result);
        let b = self.operands.get(1).copied().unwrap_or(a);
        let (other, is_float) = (if k == 0 { b } else { a }, to.is_float());
        let chosen = |e: &mut Emitter, is_first: Atom, first: usize| match k == first {
            true => e.select(is_first, seed, zero(to)),
            false => e.select(is_first, zero(to), seed),
        };
        let factor = match (self.op, k) {
            (Add | Not | NextAfter, _) | (Sub | Mod | Rem, 0) | (Fma, 2) => return seed,
            (Neg | Sub, _) => return e.prim(Neg, [seed]),
            (Convert(_), _) => return e.convert(seed, to),
            (Bitcast(_), _) => return e.prim(Bitcast(to), [seed]),
            (Div | Quot | Shl | Shr | ShrLogical | Ldexp, 0) => return e.prim(self.op, [seed, b]),
            (Div | Quot, _) => {
                let scaled = e.mul(seed, y);
                let scaled = e.prim(self.op, [scaled, b]);
                return e.prim(Neg, [scaled]);
            }
            (Select, _) => return chosen(e, a, 1),
            (Min | Max, _) => {
                let mut is_second = if self.op == Min { e.lt(b, a) } else { e.lt(a, b) };
                if is_float {
                    let is_nan = e.prim(IsNan, [a]);
                    is_second = e.or(is_second, is_nan);
                }
                return chosen(e, is_second, 1);
            }
            (Mul | Fma, _) => other,
            (Abs, _) => e.prim(Sign, [a]),
            (Mod | Rem, _) => {
                let quotient = e.prim(if self.op == Mod { Div } else { Quot }, [a, b]);
                let whole = if is_float { math(e, self::Math::Floor, quotient) } else { quotient };
                e.prim(Neg, [whole])
            }
            (Pow, 0) => power_rule(e, a, b),
            (Pow, _) => {
                // Where the base is not positive, the logarithm is taken of 1.
                let is_positive = e.lt(zero(to), a);
                let base = e.select(is_positive, a, 1);
                let (log, power) = (math(e, self::Math::Log, base), e.select(is_positive, y, 0));
                e.mul(power, log)
            }
            (Atan2, _) => {
                let norm = e.prim(Hypot, [a, b]);
                let side = if k == 0 { b } else { e.prim(Neg, [a]) };
                let ratio = div(e, side, norm);
                div(e, ratio, norm)
            }
            (Hypot, _) => div(e, self.operands[k], y),
            (CopySign, _) => {
                let [from, onto] = [a, b].map(|it| e.prim(CopySign, [constant(to, 1.0), it]));
                e.mul(from, onto)
            }
            (Math(function), _) => slope(e, function, a, y),
            (op, _) => unreachable!("{op} carries no derivative in operand {k}"),
        };
        e.mul(seed, factor)
    }
}

/// `b * a ** (b - 1)`, which is 0 where `b` is, even at `a = 0`.
fn power_rule(e: &mut Emitter, a: Atom, b: Atom) -> Atom {
    let (is_constant, less) = (e.eq(b, 0), e.sub(b, 1));
    let ty = e.vars.elem(a);
    if less == Scalar::from_int(ty, 1).into() {
        return e.mul(b, a);
    }
    // Only where the base is 0 too, so that the derivative of this in `b` stays right.
    let is_origin = e.eq(a, 0);
    let is_singular = e.and(is_constant, is_origin);
    let less = e.select(is_singular, zero(ty), less);
    let power = e.prim(PrimOp::Pow, [a, less]);
    e.mul(b, power)
}

/// The derivative of `function` at `x`, where its value is `y`.
fn slope(e: &mut Emitter, function: Math, x: Atom, y: Atom) -> Atom {
    use Math::*;
    let ty = e.vars.elem(x);
    let times = |e: &mut Emitter, factor: f64, value: Atom| e.mul(constant(ty, factor), value);
    let over = |e: &mut Emitter, top: f64, value: Atom| div(e, constant(ty, top), value);
    // `offset + sign * value * value`
    let quadratic = |e: &mut Emitter, offset: f64, sign: f64, value: Atom| {
        let square = e.mul(value, value);
        e.binary(if sign < 0.0 { PrimOp::Sub } else { PrimOp::Add }, constant(ty, offset), square)
    };
    let (top, bottom) = match function {
        Exp => return y,
        Sin => return math(e, Cos, x),
        Sinh => return math(e, Cosh, x),
        Cosh => return math(e, Sinh, x),
        Cos | SinPi | CosPi => {
            let (factor, other) = match function {
                Cos => (-1.0, Sin),
                SinPi => (PI, CosPi),
                _ => (-PI, SinPi),
            };
            let other = math(e, other, x);
            return times(e, factor, other);
        }
        Tan => return quadratic(e, 1.0, 1.0, y),
        Tanh => return quadratic(e, 1.0, -1.0, y),
        Erf | Erfc => {
            let exponent = quadratic(e, 0.0, -1.0, x);
            let bell = math(e, Exp, exponent);
            return times(e, if function == Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI }, bell);
        }
        LogGamma => return digamma(e, x),
        Gamma => {
            let digamma = digamma(e, x);
            return e.mul(y, digamma);
        }
        Sqrt => (0.5, y),
        Cbrt => (1.0 / 3.0, e.mul(y, y)),
        Log => (1.0, x),
        Log2 => (1.0 / LN_2, x),
        Log10 => (1.0 / LN_10, x),
        Log1p => (1.0, e.add(x, 1)),
        Atan => (1.0, quadratic(e, 1.0, 1.0, x)),
        Atanh => (1.0, quadratic(e, 1.0, -1.0, x)),
        Asinh => (1.0, e.prim(PrimOp::Hypot, [x, constant(ty, 1.0)])),
        Acosh => (1.0, math(e, Sinh, y)),
        Asin | Acos => {
            let rest = quadratic(e, 1.0, -1.0, x);
            (if function == Asin { 1.0 } else { -1.0 }, math(e, Sqrt, rest))
        }
        Ceil | Floor | Trunc | Round => unreachable!("a step carries no derivative"),
    };
    over(e, top, bottom)
}

/// The derivative of `log_gamma`. An argument under a half is reflected, then `ψ(x) = ψ(x + 1) - 1/x`
/// raises it to where the asymptotic series is as exact as an `f64`.
fn digamma(e: &mut Emitter, x: Atom) -> Atom {
    const STEPS: i64 = 10;
    /// The Bernoulli number `B(2k)` over `2k`, for `k` from 1.
    const SERIES: [f64; 6] =
        [1.0 / 12.0, -1.0 / 120.0, 1.0 / 252.0, -1.0 / 240.0, 1.0 / 132.0, -691.0 / 32760.0];
    let ty = e.vars.elem(x);
    let (one, half) = (constant(ty, 1.0), constant(ty, 0.5));
    let (is_low, mirrored) = (e.lt(x, half), e.sub(one, x));
    let (high, low) = (e.select(is_low, mirrored, x), e.select(is_low, x, half));
    let (cos, sin) = (math(e, Math::CosPi, low), math(e, Math::SinPi, low));
    let cotangent = div(e, cos, sin);
    let mut excess = e.mul(cotangent, constant(ty, PI));
    for step in 0..STEPS {
        let shifted = e.add(high, step);
        let term = div(e, one, shifted);
        excess = e.add(excess, term);
    }
    let raised = e.add(high, STEPS);
    let inverse = div(e, one, raised);
    let square = e.mul(inverse, inverse);
    let series = SERIES.iter().rfold(zero(ty), |rest, &coefficient| {
        let sum = e.add(rest, constant(ty, coefficient));
        e.mul(sum, square)
    });
    let first = e.mul(half, inverse);
    let log = math(e, Math::Log, raised);
    [first, series, excess].into_iter().fold(log, |rest, term| e.sub(rest, term))
}

fn constant(ty: PrimType, value: f64) -> Atom {
    Scalar::from_float(ty, value).into()
}

fn math(e: &mut Emitter, function: Math, x: Atom) -> Atom {
    e.prim(PrimOp::Math(function), [x])
}

fn div(e: &mut Emitter, a: Atom, b: Atom) -> Atom {
    e.prim(PrimOp::Div, [a, b])
}
