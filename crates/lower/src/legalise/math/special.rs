//! The gamma and error functions.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use algiz_value::{Math, PrimType};

use super::exponential::{exp, log_wide};
use super::wide::{Fixed, Wide};
use super::{factorial, series, whole_from};
use crate::legalise::float;
use crate::legalise::value::Val;

const HALF_LN_TAU: Fixed = Fixed(0x759f_c721_92fa_d29a_4a5e_4800_a20c_9011);

/// The Bernoulli numbers `B(2i + 2)`.
const BERNOULLI: [f64; 8] =
    [1. / 6., -1. / 30., 1. / 42., -1. / 30., 5. / 66., -691. / 2730., 7. / 6., -3617. / 510.];

/// Stirling's series is accurate from here up.
const SHIFT: i32 = 10;

/// `gamma(x)` is `e^log / factor` for a positive `x`, and `factor / e^log` for a negative one.
struct Stirling<'m> {
    log: Wide<'m>,
    factor: Val<'m>,
}

impl<'m> Stirling<'m> {
    fn new(x: Val<'m>) -> Self {
        let size = x.abs().min(2.0 * whole_from(x));
        let is_small = size.lt(SHIFT);
        let z = Wide::sum(size, is_small.select(x.literal(SHIFT), 0));
        let (log_z, inverse) = (log_wide(z.high), x.literal(1) / z.high);
        let coefficient = |i| BERNOULLI[i as usize] / f64::from((2 * i + 1) * (2 * i + 2));
        let correction = inverse * series(inverse * inverse, [3, 8], coefficient);
        let correction = correction + z.low * (log_z.high - inverse * 0.5);
        let log = Wide::sum(z.high, x.literal(-0.5)).mul(log_z);
        let log = log.add(Wide::sum(-z.high, correction)).add(HALF_LN_TAU.wide(x));

        let rising = (2..SHIFT).fold(size + 1, |product, k| product * (size + k));
        let positive = is_small.select(size * rising, 1);
        // By the reflection formula.
        let reflected = is_small.select(rising, x.literal(1) / size) * PI / x.math(Math::SinPi);
        Self { log, factor: float::sign_bit(x).select(reflected, positive) }
    }
}

fn is_negative_integer(x: Val) -> Val {
    x.lt(0) & x.math(Math::Trunc).eq(x)
}

pub fn gamma(x: Val) -> Val {
    let (Stirling { log, factor }, is_negative) = (Stirling::new(x), float::sign_bit(x));
    let power = exp(log.map(|part| part.negated_if(is_negative)), 0);
    let result = is_negative.select(factor * power, power / factor);
    // A factorial that is small enough to be a float should be that float.
    let is_whole = x.math(Math::Trunc).eq(x);
    let result = result.unless(is_whole, result.math(Math::Round));
    let result = result.unless(x.abs().lt(0.5 / whole_from(x)), x.literal(1) / x);
    let pole = x.literal(f64::INFINITY).copy_sign(x);
    result.unless(float::is_zero(x), pole).unless(is_negative_integer(x), f64::NAN)
}

pub fn log_gamma(x: Val) -> Val {
    let Stirling { log, factor } = Stirling::new(x);
    let result = log.add(log_wide(factor).map(|part| -part)).high.negated_if(float::sign_bit(x));
    let log_size = x.abs().math(Math::Log);
    let result = result.unless(x.gt(2.0 * whole_from(x)), x * (log_size - 1));
    let result = result.unless(x.abs().lt(0.5 / whole_from(x)), -log_size);
    let result = result.unless(x.eq(1) | x.eq(2), 0).unless(is_negative_integer(x), f64::INFINITY);
    result.unless(x.is_nan(), x)
}

pub fn error_function(function: Math, x: Val) -> Val {
    let coefficient = |i| FRAC_2_SQRT_PI / (factorial(i) * f64::from(2 * i + 1));
    let near_zero = x * series(-(x * x), [7, 13], coefficient);
    let (is_near_zero, tail) = (x.abs().lt(0.5), upper_tail(x.abs().max(0.5).min(30)));
    match function {
        Math::Erf => is_near_zero.select(near_zero, (-tail + 1).copy_sign(x)),
        _ => is_near_zero.select(-near_zero + 1, tail.unless(x.lt(0), -tail + 2)),
    }
}

/// `erfc x`, by the trapezoid rule on its integral, whose error is about `e^-(pi / step)^2` once the
/// term for the integrand's pole is added.
fn upper_tail(x: Val) -> Val {
    let (step, nodes) = if x.ty == PrimType::F64 { (0.5, 13) } else { (0.7, 6) };
    let square = Wide::product(x, x);
    let sum = (0..=nodes).rev().fold(x.literal(0), |sum, n| {
        let node = (f64::from(n) * step).powi(2);
        let weight = if n == 0 { 0.5 } else { (-node).exp() };
        sum + x.literal(weight) / (square.high + node)
    });
    let pole = x.literal(2) / (exp((x * (2.0 * PI / step)).into(), 0) - 1);
    let smooth = (x * (2.0 * step / PI) * sum).opaque() * exp(square.map(|part| -part), 0);
    smooth - x.lt(PI / step).select(pole, 0)
}
