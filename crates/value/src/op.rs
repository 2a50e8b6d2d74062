//! The one table of scalar operations: what each takes and what it gives.
//!
//! Every operation is total. One that a program may not apply to some operands, such as division by
//! zero, still has a value here; a separate check reports the failure.

use std::cmp::Ordering;
use std::f64::consts::PI;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{PrimType, Scalar};

/// An operation on scalars. Operands share one type, which decides signedness, unless a variant
/// says otherwise. Integers wrap. `bool` orders `false` before `true`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum PrimOp {
    Neg,
    /// Logical on `bool`, bitwise on integers; so are `And`, `Or` and `Xor`.
    Not,
    Abs,
    /// -1, 0 or 1. A float zero or NaN is its own sign.
    Sign,
    /// The number of set bits, as an `i32`.
    PopCount,
    /// As an `i32`; the type's width for 0.
    LeadingZeros,
    /// As an `i32`; the type's width for 0.
    TrailingZeros,
    IsNan,
    IsInf,
    Math(Math),
    /// By the rules of [`Scalar::convert`].
    Convert(PrimType),
    /// The same bits in another type of the same width.
    Bitcast(PrimType),

    Add,
    Sub,
    Mul,
    /// Integers round down. An integer divided by 0 gives 0, as it does for `Mod`, `Quot` and `Rem`.
    Div,
    /// The remainder of `Div`, with the divisor's sign, for floats too.
    Mod,
    /// Integer division that rounds toward zero.
    Quot,
    /// The remainder of `Quot`, with the dividend's sign.
    Rem,
    /// A negative integer exponent gives 0.
    Pow,
    /// Of a NaN and a number, the number; so too `Max`.
    Min,
    Max,
    And,
    Or,
    Xor,
    /// A count that is negative, or the width or more, shifts every bit out; so too to the right.
    Shl,
    /// Fills with the sign bit of a signed type, and with zeros otherwise.
    Shr,
    /// Fills with zeros.
    ShrLogical,
    /// The upper half of the double-width product.
    MulHigh,
    Atan2,
    Hypot,
    NextAfter,
    CopySign,
    /// A float times two to the power of an `i32`.
    Ldexp,

    Eq,
    Ne,
    Lt,
    Le,
    /// `0 <= a && a < b`, on integers: `a` is an index into an array of size `b`.
    Within,
    /// Whether `Add` gives the mathematical result; so too the next three for their operations.
    AddFits,
    SubFits,
    MulFits,
    /// False for a negative count.
    ShlFits,

    /// `a * b + c` on floats, rounded once.
    Fma,
    /// `if a then b else c`, with `a` a `bool`.
    Select,
}

/// A function from a float to a float. Devices need not match the last bits of the inexact ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Math {
    Sqrt,
    Cbrt,
    Exp,
    Log,
    Log2,
    Log10,
    Log1p,
    Sin,
    Cos,
    Tan,
    SinPi,
    CosPi,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Gamma,
    LogGamma,
    Erf,
    Erfc,
    Ceil,
    Floor,
    Trunc,
    /// To the nearest integer; a tie goes to the even one.
    Round,
}

impl PrimOp {
    #[rustfmt::skip]
    pub fn all() -> impl Iterator<Item = Self> {
        use self::{Math::*, PrimOp::*};
        let plain = [
            Neg, Not, Abs, Sign, PopCount, LeadingZeros, TrailingZeros, IsNan, IsInf, Add, Sub, Mul,
            Div, Mod, Quot, Rem, Pow, Min, Max, And, Or, Xor, Shl, Shr, ShrLogical, MulHigh, Atan2,
            Hypot, NextAfter, CopySign, Ldexp, Eq, Ne, Lt, Le, Within, AddFits, SubFits, MulFits,
            ShlFits, Fma, Select,
        ];
        let functions = [
            Sqrt, Cbrt, Exp, Log, Log2, Log10, Log1p, Sin, Cos, Tan, SinPi, CosPi, Asin, Acos, Atan,
            Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Gamma, LogGamma, Erf, Erfc, Ceil, Floor, Trunc,
            Round,
        ];
        let conversions = PrimType::ALL.into_iter().flat_map(|ty| [Convert(ty), Bitcast(ty)]);
        plain.into_iter().chain(functions.map(Self::Math)).chain(conversions)
    }

    /// The type of the result, or `None` if the operation does not take such operands.
    pub fn result_type(self, operands: &[PrimType]) -> Option<PrimType> {
        use PrimOp::*;
        use PrimType::{Bool, I32};
        let (takes, gives) = match (self, operands) {
            (Neg | Abs | Sign, &[a]) => (a != Bool, a),
            (Not, &[a]) => (!a.is_float(), a),
            (PopCount | LeadingZeros | TrailingZeros, &[a]) => (a.is_int(), I32),
            (IsNan | IsInf, &[a]) => (a.is_float(), Bool),
            (Math(_), &[a]) => (a.is_float(), a),
            (Convert(to), &[_]) => (true, to),
            (Bitcast(to), &[a]) => (a.bits() == to.bits(), to),
            (Ldexp, &[a, I32]) => (a.is_float(), a),
            (_, &[a, b]) if a != b => return None,
            (Add | Sub | Mul | Div | Mod | Pow, &[a, _]) => (a != Bool, a),
            (Min | Max, &[a, _]) => (true, a),
            (And | Or | Xor, &[a, _]) => (!a.is_float(), a),
            (Quot | Rem | Shl | Shr | ShrLogical | MulHigh, &[a, _]) => (a.is_int(), a),
            (Atan2 | Hypot | NextAfter | CopySign, &[a, _]) => (a.is_float(), a),
            (Eq | Ne | Lt | Le, &[_, _]) => (true, Bool),
            (Within | AddFits | SubFits | MulFits | ShlFits, &[a, _]) => (a.is_int(), Bool),
            (Fma, &[a, b, c]) => (a.is_float() && a == b && b == c, a),
            (Select, &[Bool, a, b]) => (a == b, a),
            _ => return None,
        };
        takes.then_some(gives)
    }

    /// The result for operands that [`result_type`](Self::result_type) accepts.
    pub fn apply(self, operands: &[Scalar]) -> Scalar {
        use PrimOp::*;
        match (self, operands) {
            (Convert(to), &[a]) => a.convert(to),
            (Bitcast(to), &[a]) => Scalar::from_bits(to, a.bits()),
            (_, &[a]) if a.ty().is_float() => float_unary(self, a),
            (_, &[a]) => int_unary(self, a),
            (Eq, &[a, b]) => (compare(a, b) == Some(Ordering::Equal)).into(),
            (Ne, &[a, b]) => (compare(a, b) != Some(Ordering::Equal)).into(),
            (Lt, &[a, b]) => compare(a, b).is_some_and(Ordering::is_lt).into(),
            (Le, &[a, b]) => compare(a, b).is_some_and(Ordering::is_le).into(),
            (_, &[a, b]) if a.ty().is_float() => float_binary(self, a, b),
            (_, &[a, b]) => int_binary(self, a, b),
            (Fma, &[a, b, c]) if a.ty() == PrimType::F32 => {
                (a.float() as f32).mul_add(b.float() as f32, c.float() as f32).into()
            }
            (Fma, &[a, b, c]) => {
                Scalar::from_float(a.ty(), a.float().mul_add(b.float(), c.float()))
            }
            (Select, &[a, b, c]) => *if a.is_true() { &b } else { &c },
            _ => unreachable!("{self} does not take {operands:?}"),
        }
    }
}

impl Math {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Sqrt => x.sqrt(),
            Self::Cbrt => libm::cbrt(x),
            Self::Exp => libm::exp(x),
            Self::Log => libm::log(x),
            Self::Log2 => libm::log2(x),
            Self::Log10 => libm::log10(x),
            Self::Log1p => libm::log1p(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::SinPi => sin_pi(x),
            Self::CosPi => sin_pi(0.5 - x.abs() % 2.0),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Atan => libm::atan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Asinh => libm::asinh(x),
            // libm gives a number for some large negative operands.
            Self::Acosh if x < 1.0 => f64::NAN,
            Self::Acosh => libm::acosh(x),
            Self::Atanh => libm::atanh(x),
            Self::Gamma => libm::tgamma(x),
            Self::LogGamma => libm::lgamma(x),
            Self::Erf => libm::erf(x),
            Self::Erfc => libm::erfc(x),
            Self::Ceil => x.ceil(),
            Self::Floor => x.floor(),
            Self::Trunc => x.trunc(),
            Self::Round => x.round_ties_even(),
        }
    }
}

/// `sin(pi x)`, reduced before multiplying so that whole `x` give exactly zero.
fn sin_pi(x: f64) -> f64 {
    let whole = x.round_ties_even();
    let sine = libm::sin(PI * (x - whole));
    if whole % 2.0 == 0.0 { sine } else { 0.0 - sine }
}

fn compare(a: Scalar, b: Scalar) -> Option<Ordering> {
    if a.ty().is_float() { a.float().partial_cmp(&b.float()) } else { Some(a.int().cmp(&b.int())) }
}

fn int_unary(op: PrimOp, a: Scalar) -> Scalar {
    use PrimOp::*;
    let ty = a.ty();
    let count = |bits: u32| Scalar::from(bits as i32);
    match op {
        Neg => Scalar::from_int(ty, -a.int()),
        Not => Scalar::from_bits(ty, !a.bits()),
        Abs => Scalar::from_int(ty, a.int().abs()),
        Sign => Scalar::from_int(ty, a.int().signum()),
        PopCount => count(a.bits().count_ones()),
        LeadingZeros => count(a.bits().leading_zeros() - (64 - ty.bits())),
        TrailingZeros => count(a.bits().trailing_zeros().min(ty.bits())),
        _ => unreachable!("{op} does not take {a}"),
    }
}

fn int_binary(op: PrimOp, a: Scalar, b: Scalar) -> Scalar {
    use PrimOp::*;
    let (ty, x, y) = (a.ty(), a.int(), b.int());
    let shift = u32::try_from(y).map_or(ty.bits(), |count| count.min(ty.bits()));
    let rounds_away = || x % y != 0 && (x < 0) != (y < 0);
    let fits = |exact: Option<i128>| Scalar::from(exact.is_some_and(|value| ty.holds(value)));
    let value = match op {
        Add => x + y,
        Sub => x - y,
        Mul => x.wrapping_mul(y),
        Div | Mod | Quot | Rem if y == 0 => 0,
        Div => x / y - i128::from(rounds_away()),
        Mod => x % y + if rounds_away() { y } else { 0 },
        Quot => x / y,
        Rem => x % y,
        Pow => u64::try_from(y).map_or(0, |exponent| wrapping_pow(a.bits(), exponent).into()),
        Min => x.min(y),
        Max => x.max(y),
        And => x & y,
        Or => x | y,
        Xor => x ^ y,
        Shl => x << shift,
        Shr => x >> shift,
        ShrLogical => i128::from(a.bits()) >> shift,
        MulHigh => x.wrapping_mul(y) >> ty.bits(),
        Within => return (0..y).contains(&x).into(),
        AddFits => return fits(Some(x + y)),
        SubFits => return fits(Some(x - y)),
        MulFits => return fits(x.checked_mul(y)),
        ShlFits => return fits(x.checked_mul(1 << shift).filter(|_| y >= 0)),
        _ => unreachable!("{op} does not take {a} and {b}"),
    };
    Scalar::from_bits(ty, value as u64)
}

fn wrapping_pow(base: u64, exponent: u64) -> u64 {
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power: u64, bit| {
        power.wrapping_mul(power).wrapping_mul(if exponent >> bit & 1 == 1 { base } else { 1 })
    })
}

fn sign_bit(ty: PrimType) -> u64 {
    1 << (ty.bits() - 1)
}

fn float_unary(op: PrimOp, a: Scalar) -> Scalar {
    use PrimOp::*;
    let (ty, x) = (a.ty(), a.float());
    match op {
        Neg => Scalar::from_bits(ty, a.bits() ^ sign_bit(ty)),
        Abs => Scalar::from_bits(ty, a.bits() & !sign_bit(ty)),
        Sign if x == 0.0 || x.is_nan() => a,
        Sign => Scalar::from_float(ty, x.signum()),
        IsNan => x.is_nan().into(),
        IsInf => x.is_infinite().into(),
        // Like a conversion, a rounding gives the canonical NaN on every device.
        Math(self::Math::Ceil | self::Math::Floor | self::Math::Trunc | self::Math::Round)
            if x.is_nan() =>
        {
            Scalar::from_float(ty, f64::NAN)
        }
        Math(function) => Scalar::from_float(ty, function.apply(x)),
        _ => unreachable!("{op} does not take {a}"),
    }
}

/// Computes in `f64`, which is wide enough that rounding its `+`, `-`, `*` and `/` again gives the
/// correctly rounded narrower result.
fn float_binary(op: PrimOp, a: Scalar, b: Scalar) -> Scalar {
    use PrimOp::*;
    let (ty, x) = (a.ty(), a.float());
    if op == Ldexp {
        return Scalar::from_float(ty, libm::ldexp(x, b.int() as i32));
    }
    let y = b.float();
    let value = match op {
        Add => x + y,
        Sub => x - y,
        Mul => x * y,
        Div => x / y,
        Mod if x % y != 0.0 && (x < 0.0) != (y < 0.0) => x % y + y,
        Mod => x % y,
        Pow => libm::pow(x, y),
        Min => return if y < x || x.is_nan() { b } else { a },
        Max => return if y > x || x.is_nan() { b } else { a },
        Atan2 => libm::atan2(x, y),
        Hypot => libm::hypot(x, y),
        CopySign => {
            return Scalar::from_bits(ty, a.bits() & !sign_bit(ty) | b.bits() & sign_bit(ty));
        }
        NextAfter if x.is_nan() || y.is_nan() => f64::NAN,
        NextAfter if x == y => y,
        NextAfter if x == 0.0 => return Scalar::from_bits(ty, b.bits() & sign_bit(ty) | 1),
        NextAfter if (x < y) == (x > 0.0) => return Scalar::from_bits(ty, a.bits() + 1),
        NextAfter => return Scalar::from_bits(ty, a.bits() - 1),
        _ => unreachable!("{op} does not take {a} and {b}"),
    };
    Scalar::from_float(ty, value)
}

/// The operation's name in the text form of an IR.
impl fmt::Display for PrimOp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Convert(to) => write!(f, "to_{to}"),
            Self::Bitcast(to) => write!(f, "bits_as_{to}"),
            Self::Math(function) => f.write_str(&snake_case(function)),
            _ => f.write_str(&snake_case(self)),
        }
    }
}

fn snake_case(variant: &dyn fmt::Debug) -> String {
    let mut name = String::new();
    for letter in format!("{variant:?}").chars() {
        if letter.is_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}
