//! The circular functions and their inverses.

use std::f64::consts;

use algiz_value::Math;
use algiz_value::PrimType::{F64, U32};

use super::wide::Fixed;
use super::{factorial, series, small_integer, whole_from};
use crate::legalise::float::{self, Format};
use crate::legalise::value::{Cell, Val};

const HALF_PI: Fixed = Fixed(0xc90f_daa2_2168_c234_c4c6_628b_80dc_1cd1);

/// The bits of `2 / pi` after the point, as far as the largest `f64` needs them.
#[rustfmt::skip]
const TWO_OVER_PI: [u64; 19] = [
    0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041, 0xfe5163abdebbc561,
    0xb7246e3a424dd2e0, 0x06492eea09d1921c, 0xfe1deb1cb129a73e, 0xe88235f52ebb4484,
    0xe99c7026b45f7e41, 0x3991d639835339f4, 0x9c845f8bbdf9283b, 0x1ff897ffde05980f,
    0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7, 0x4f463f669e5fea2d, 0x7527bac7ebe5f17b,
    0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab,
];

/// An angle as a `u32` number of quarter turns and a rest of at most `pi / 4`, either way.
#[derive(Clone, Copy)]
struct Angle<'m> {
    quarters: Val<'m>,
    rest: Val<'m>,
}

impl<'m> Angle<'m> {
    /// The sine of the angle after `turn` more quarters.
    fn sine(self, turn: u32) -> Val<'m> {
        let (r, quarters) = (self.rest, self.quarters + turn);
        let square = -(r * r);
        let sine = r + r * square * series(square, [4, 8], |i| 1.0 / factorial(2 * i + 3));
        let cosine = square * series(square, [5, 9], |i| 1.0 / factorial(2 * i + 2)) + 1;
        let value = (quarters & 1).eq(0).select(sine, cosine);
        value.negated_if((quarters & 2).ne(0) & !float::is_zero(value))
    }
}

pub fn of_radians(function: Math, x: Val) -> Val {
    let angle = reduce(x.abs());
    let result = match function {
        Math::Cos => angle.sine(1),
        Math::Sin => angle.sine(0).negated_if(float::sign_bit(x)),
        _ => (angle.sine(0) / angle.sine(1)).negated_if(float::sign_bit(x)),
    };
    float::is_finite(x).select(result, f64::NAN)
}

/// The sine of `pi * x` after `turn` more quarters.
pub fn of_half_turns(x: Val, turn: u32) -> Val {
    let small = x.abs().lt(2.0 * whole_from(x)).select(x, 0);
    let quarters = (small * 2).math(Math::Round);
    let rest = (small - quarters * 0.5).opaque() * consts::PI;
    float::is_finite(x).select(Angle { quarters: quarters.to(U32), rest }.sine(turn), f64::NAN)
}

/// Subtracts a multiple of `pi / 2` in pieces whose products are exact (Cody and Waite).
fn reduce(x: Val) -> Angle {
    let precision = Format::of(x.ty).fraction + 1;
    let half = precision / 2;
    let k = (x * consts::FRAC_2_PI).math(Math::Round);
    let pieces = HALF_PI.pieces([half, half, half, precision]);
    let rest = Cell::new(pieces.into_iter().fold(x, |rest, piece| rest.opaque() - k * piece));
    let quarters = Cell::new(small_integer(k).to(U32));
    x.machine.b.when(x.ge(1 << half).atom(), || {
        let angle = reduce_large(x);
        quarters.set(angle.quarters);
        rest.set(angle.rest);
    });
    Angle { quarters: quarters.get(), rest: rest.get() }
}

/// Multiplies the mantissa by only those bits of `2 / pi` that decide the last two bits before the
/// point and the ones after it (Payne and Hanek).
fn reduce_large(x: Val) -> Angle {
    let (mantissa, exponent) = float::unpack(x);
    let width = x.ty.bits();
    // Word 0 is the zeros before the point.
    let word = |at: usize| match (at.checked_sub(1), x.ty) {
        (None, _) => 0,
        (Some(at), F64) => TWO_OVER_PI[at],
        (Some(at), _) => TWO_OVER_PI[at / 2] >> (32 - at % 2 * 32),
    };
    let first_bit = (exponent + (width - 2)).to(U32);
    let (first, offset) = (first_bit / width, first_bit % width);
    let Format { fraction, bias, .. } = Format::of(x.ty);
    let last = (bias as u32 - fraction + width - 2) / width;
    let words = [0, 1, 2, 3].map(|k| {
        (1..=last).fold(mantissa.literal(word(k)), |found, at| {
            found.unless(first.eq(at), word(at as usize + k))
        })
    });
    let [high, middle, low] =
        [0, 1, 2].map(|k| words[k] << offset | words[k + 1] >> (-offset + width));

    let bottom = mantissa * middle + mantissa.mul_high(low);
    let carry = bottom.lt(mantissa * middle).to(mantissa.ty);
    let top = mantissa * high + mantissa.mul_high(middle) + carry;
    // Past half a quarter, count back from the next one.
    let past_half = (top >> (width - 3) & 1).eq(1);
    let [upper, lower] = [top << 2 | bottom >> (width - 2), bottom << 2]
        .map(|bits| bits.unless(past_half, !bits).to(x.ty));
    let unit = 2f64.powi(-(width as i32));
    let rest = (upper + lower * unit).opaque() * (unit * consts::FRAC_PI_2);
    let quarters = (top >> (width - 2)).to(U32) + past_half.to(U32);
    Angle { quarters, rest: rest.negated_if(past_half) }
}

pub fn atan2<'m>(y: Val<'m>, x: Val<'m>) -> Val<'m> {
    let is_steep = float::magnitude(y).gt(float::magnitude(x));
    let (small, large) = (is_steep.select(x, y).abs(), is_steep.select(y, x).abs());
    let slope = (small / large).unless(small.is_inf(), 1).unless(float::is_zero(small), 0);

    // Above `tan(pi / 8)`, measure from the diagonal.
    let is_high = slope.gt(consts::SQRT_2 - 1.0);
    let t = slope.unless(is_high, (slope - 1) / (slope + 1));
    let square = -(t * t);
    let angle = t + t * square * series(square, [9, 20], |i| 1.0 / f64::from(2 * i + 3));
    let angle = angle.unless(is_high, angle.opaque() + consts::FRAC_PI_4);
    let angle = angle.unless(is_steep, -angle + consts::FRAC_PI_2);
    let angle = angle.unless(float::sign_bit(x), -angle + consts::PI);
    angle.copy_sign(y).unless(x.is_nan() | y.is_nan(), f64::NAN)
}
