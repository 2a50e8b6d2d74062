//! Exponentials, logarithms and what is made of them.

use std::f64::consts;

use algiz_value::PrimType::I32;
use algiz_value::{Math, PrimOp};

use super::wide::{Fixed, Wide};
use super::{factorial, series, small_integer, whole_from};
use crate::legalise::float::{self, Format};
use crate::legalise::value::Val;
use crate::legalise::word_type;

const LN_2: Fixed = Fixed(0x58b9_0bfb_e8e7_bcd5_e4f1_d9cc_01f9_7b57);
const LOG2_E: Fixed = Fixed(0xb8aa_3b29_5c17_f0bb_be87_fed0_691d_3e88);
const LOG10_E: Fixed = Fixed(0x3796_f62a_4dca_1c65_4d56_eaab_eb4c_f70c);
const THIRD: Fixed = Fixed((1 << 127) / 3);

/// `e^x * 2^scale`. The error before the last rounding is small enough that a result which is a
/// float, such as `2 ** 3`, comes out exactly.
pub fn exp(x: Wide, scale: i32) -> Val {
    let Format { fraction, bias, .. } = Format::of(x.high.ty);
    let limit = f64::from(bias + fraction as i32 + 4) * consts::LN_2;
    let beyond = x.high.abs().gt(limit);
    let high = x.high.unless(beyond, x.high.literal(limit).copy_sign(x.high));

    let doublings = (high * consts::LOG2_E).math(Math::Round);
    let whole = times_ln_2(doublings);
    let rest = Wide::sum(high.opaque() - whole.high, x.low.unless(beyond, 0) - whole.low);
    let r = rest.high;
    let tail = rest.low * (r + 1) + r * r * series(r, [7, 13], |i| 1.0 / factorial(i + 2));
    let head = Wide::sum(r.literal(1), r);
    let near_one = head.high + (head.low + tail).opaque();

    // In two steps, because the power alone may be out of range.
    let doublings = small_integer(doublings) + scale;
    [doublings >> 1, doublings - (doublings >> 1)].into_iter().fold(near_one, |product, step| {
        product.opaque() * ((step + bias).to(word_type(r.ty)) << fraction).with_type(r.ty)
    })
}

/// For a whole `k` of at most 12 bits. The high part is exact.
fn times_ln_2(k: Val) -> Wide {
    let fraction = Format::of(k.ty).fraction;
    let [high, low] = LN_2.pieces([fraction - 11, fraction + 1]);
    Wide { high: (k * high).opaque(), low: (k * low).opaque() }
}

/// A whole `k`, and `m` between the roots of one half and two, with `|x| = m * 2^k`.
fn normalise(x: Val) -> (Val, Val) {
    let Format { fraction, bias, .. } = Format::of(x.ty);
    let (mantissa, exponent) = float::unpack(x);
    let missing = mantissa.unary(PrimOp::LeadingZeros) - (x.ty.bits() - fraction - 1);
    let mantissa = mantissa << missing;
    let halved = mantissa.gt((consts::SQRT_2 * whole_from(x)) as u64).to(I32);
    let m = mantissa + ((-halved + (bias - 1)).to(mantissa.ty) << fraction);
    ((exponent + fraction - missing + halved).to(x.ty), m.with_type(x.ty))
}

/// `log m = 2s + s * tail(s)`, where `s = (m - 1) / (m + 1)`.
fn tail(s: Val) -> Val {
    s * s * series(s * s, [5, 11], |i| 2.0 / f64::from(2 * i + 3))
}

/// The logarithm of `|x|`, which is finite and not 0.
pub fn log_wide(x: Val) -> Wide {
    let (k, m) = normalise(x);
    let (above, below) = ((m - 1).opaque(), Wide::sum(m, m.literal(1)));
    let s = above / below.high;
    let back = Wide::product(s, below.high);
    let s_low = (((above - back.high).opaque() - back.low).opaque() - s * below.low) / below.high;
    times_ln_2(k).add(Wide::sum(s * 2, s_low * 2 + s * tail(s)))
}

pub fn logarithm(function: Math, x: Val) -> Val {
    let finite = match function {
        Math::Log2 => log_wide(x).mul(LOG2_E.wide(x)).high,
        Math::Log10 => log_wide(x).mul(LOG10_E.wide(x)).high,
        _ => {
            let (k, m) = normalise(x);
            let (f, whole) = ((m - 1).opaque(), times_ln_2(k));
            let s = f / (m + 1);
            whole.high + (f + (whole.low - s * (f - tail(s))).opaque()).opaque()
        }
    };
    let result = finite.unless(x.is_inf(), x).unless(float::sign_bit(x), f64::NAN);
    result.unless(float::is_zero(x), f64::NEG_INFINITY)
}

pub fn log1p(x: Val) -> Val {
    let sum = Wide::sum(x.literal(1), x);
    let log = sum.high.math(Math::Log);
    float::is_finite(log).select(log + sum.low / sum.high, log).unless(float::is_zero(x), x)
}

pub fn power<'m>(x: Val<'m>, y: Val<'m>) -> Val<'m> {
    // Past this bound every exponent is even, and overflows with any base but 1.
    let bound = whole_from(x) * 4096.0;
    let exponent = y.max(-bound).min(bound);
    let size = exp(log_wide(x).mul(exponent.into()), 0);
    let extreme = float::is_zero(x).eq(y.lt(0)).select(x.literal(f64::INFINITY), 0);
    let is_extreme = float::is_zero(x) | x.is_inf();

    let is_whole = |y: Val<'m>| y.math(Math::Trunc).eq(y);
    let is_odd = is_whole(exponent) & !is_whole(exponent * 0.5);
    let result = size.unless(is_extreme, extreme).negated_if(float::sign_bit(x) & is_odd);
    let is_complex = float::sign_bit(x) & !is_extreme & !is_whole(exponent);
    result.unless(is_complex | x.is_nan() | y.is_nan(), f64::NAN).unless(y.eq(0) | x.eq(1), 1)
}

pub fn cube_root(x: Val) -> Val {
    let root = exp(log_wide(x).mul(THIRD.wide(x)), 0).copy_sign(x);
    root.unless(float::is_zero(x) | x.is_inf(), x)
}

pub fn hyperbolic(function: Math, x: Val) -> Val {
    let size = x.abs();
    let half = exp(size.into(), -1);
    let inverse = x.literal(0.25) / half;
    let (cosh, square) = (half + inverse, x * x);
    let near_zero = size + size * square * series(square, [5, 9], |i| 1.0 / factorial(2 * i + 3));
    let sinh = size.lt(1).select(near_zero, half - inverse);
    match function {
        Math::Sinh => sinh.copy_sign(x),
        Math::Cosh => cosh,
        _ => (sinh / cosh).unless(size.gt(20), 1).copy_sign(x),
    }
}

pub fn inverse_hyperbolic(function: Math, x: Val) -> Val {
    let size = x.abs();
    if function == Math::Atanh {
        let ratio = (size * 2 / (-size + 1)).unless(size.eq(1), f64::INFINITY);
        return (ratio.math(Math::Log1p) * 0.5).copy_sign(x).unless(size.gt(1), f64::NAN);
    }
    let excess = match function {
        Math::Asinh => size + x * x / ((x * x + 1).math(Math::Sqrt) + 1),
        _ => (x - 1).opaque() + ((x - 1) * (x + 1)).math(Math::Sqrt),
    };
    // For large arguments both are `log 2x`, and the square would overflow.
    let is_large = size.gt(whole_from(x));
    let log = excess.unless(is_large, size).math(Math::Log1p);
    let log = log.unless(is_large, log + consts::LN_2);
    if function == Math::Asinh { log.copy_sign(x) } else { log.unless(x.lt(1), f64::NAN) }
}
