//! The functions on `f32` and `f64`, for targets that have no C library.
//!
//! WGSL has few of them for `f32`, promises those only about 11 bits, and has none for `f64`. Each
//! is written here once for both types: reduce the argument, sum a Taylor series, and patch in the
//! special cases. Results are within a few units in the last place.

mod exponential;
mod special;
mod trigonometry;
mod wide;

use algiz_plan::Schedule;
use algiz_value::{Math, PrimOp, PrimType};

use self::wide::Wide;
use super::float::{self, Format};
use super::value::Val;

pub fn apply<'m>(op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
    let (x, machine) = (operands[0], operands[0].machine);
    match (op, operands) {
        (PrimOp::Math(Math::SinPi), _) => trigonometry::of_half_turns(x, 0),
        (PrimOp::Math(Math::CosPi), _) => trigonometry::of_half_turns(x, 1),
        // C's `lgamma` writes a global variable.
        (PrimOp::Math(Math::LogGamma), _) => special::log_gamma(x),
        (PrimOp::Pow, [_, y]) if y.as_const() == x.literal(2).as_const() => x * x,
        _ if !machine.is_wgpu() => machine.emit(op, operands),
        (PrimOp::Math(function), _) => unary(function, x).unless(x.is_nan(), x),
        (PrimOp::Pow, &[_, y]) => exponential::power(x, y),
        (PrimOp::Atan2, &[y, x]) => trigonometry::atan2(y, x),
        (PrimOp::Hypot, &[_, y]) => hypot(x, y),
        // WGSL allows two roundings. Hardware makes one, but the software adapters do not.
        (PrimOp::Fma, &[a, b, c]) if machine.target.schedule == Schedule::Software => {
            let exact = Wide::product(a, b).add(c.into()).high;
            (float::is_finite(exact) & !float::is_zero(exact)).select(exact, a * b + c)
        }
        _ => machine.emit(op, operands),
    }
}

/// Anything for NaN.
fn unary(function: Math, x: Val) -> Val {
    use Math::*;
    let cathetus = || ((-x + 1) * (x + 1)).math(Sqrt);
    match function {
        Sqrt => x.machine.emit(PrimOp::Math(Sqrt), &[x]).unless(x.lt(0), f64::NAN),
        Cbrt => exponential::cube_root(x),
        Exp => exponential::exp(x.into(), 0),
        Log | Log2 | Log10 => exponential::logarithm(function, x),
        Log1p => exponential::log1p(x),
        Sin | Cos | Tan => trigonometry::of_radians(function, x),
        Asin => trigonometry::atan2(x, cathetus()),
        Acos => trigonometry::atan2(cathetus(), x),
        Atan => trigonometry::atan2(x, x.literal(1)),
        Sinh | Cosh | Tanh => exponential::hyperbolic(function, x),
        Asinh | Acosh | Atanh => exponential::inverse_hyperbolic(function, x),
        Gamma => special::gamma(x),
        Erf | Erfc => special::error_function(function, x),
        SinPi | CosPi | LogGamma | Ceil | Floor | Trunc | Round => {
            unreachable!("{function:?} is the same on all targets")
        }
    }
}

fn hypot<'m>(x: Val<'m>, y: Val<'m>) -> Val<'m> {
    // Scaling by a power of two is exact, and keeps the squares in range.
    let far = 2f64.powi(Format::of(x.ty).bias / 3);
    let larger = x.abs().max(y.abs());
    let scale = x.literal(1).unless(larger.gt(far), far.powi(-2));
    let scale = scale.unless(larger.lt(1.0 / far), far.powi(2));
    let (a, b) = ((x * scale).opaque(), (y * scale).opaque());
    ((a * a + b * b).math(Math::Sqrt) / scale).unless(x.is_inf() | y.is_inf(), f64::INFINITY)
}

/// The sum of `coefficient(i) * x^i`, with as many terms as `terms` gives for `f32` and for `f64`.
fn series(x: Val, terms: [i32; 2], coefficient: impl Fn(i32) -> f64) -> Val {
    let last = terms[usize::from(x.ty == PrimType::F64)] - 1;
    (0..last).rev().fold(x.literal(coefficient(last)), |sum, i| sum * x + coefficient(i))
}

fn factorial(n: i32) -> f64 {
    (1..=n).map(f64::from).product()
}

/// From here up, every float of this type is an integer.
fn whole_from(x: Val) -> f64 {
    2f64.powi(Format::of(x.ty).fraction as i32)
}

/// A whole float of at most 22 bits, as an `i32`. Adding a large number moves it to the last bits.
fn small_integer(whole: Val) -> Val {
    let shift = whole.literal(1.5 * whole_from(whole));
    ((whole.opaque() + shift).bits() - shift.bits()).to(PrimType::I32)
}
