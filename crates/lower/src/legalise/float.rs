//! Float operations and conversions.
//!
//! A shader compiler may assume that no NaN or infinity occurs, so whatever depends on them is
//! decided on the bits. `f16` is computed in `f32` and rounded after each operation.
//!
//! Proofs take comparisons, signs, roundings and conversions to give the same result on the host and in
//! every kernel. A shader may take a subnormal operand for zero, and may round a 64-bit integer twice,
//! so on wgpu those are done on the bits too. A NaN that is rounded or converted becomes the canonical one.

use algiz_plan::Api;
use algiz_value::Math;
use algiz_value::PrimOp::{self, *};
use algiz_value::PrimType::{self, F16, F32, F64, I32, U32, U64};

use super::value::{Cell, Val};
use super::{integer, math, word_type};

/// The layout of a float type.
#[derive(Clone, Copy)]
pub struct Format {
    width: u32,
    /// The number of stored bits after the point.
    pub fraction: u32,
    /// Also the highest exponent.
    pub bias: i32,
}

impl Format {
    pub fn of(ty: PrimType) -> Self {
        let (fraction, bias) = match ty {
            F16 => (10, 15),
            F32 => (23, 127),
            _ => (52, 1023),
        };
        Self { width: ty.bits(), fraction, bias }
    }

    pub fn sign(self) -> u64 {
        1 << (self.width - 1)
    }

    pub fn infinity(self) -> u64 {
        self.sign() - (1 << self.fraction)
    }
}

pub fn apply<'m>(op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
    let (a, b) = (operands[0], operands[operands.len() - 1]);
    let (machine, ty, format) = (a.machine, a.ty, Format::of(a.ty));
    let is_native = machine.carrier(ty) == ty;
    match op {
        IsNan => magnitude(a).gt(format.infinity()),
        IsInf => magnitude(a).eq(format.infinity()),
        Neg | Abs if is_native && machine.target.api == Api::Cpu => machine.emit(op, operands),
        Neg => (a.bits() ^ format.sign()).with_type(ty),
        Abs => magnitude(a).with_type(ty),
        CopySign => (magnitude(a) | b.bits() & format.sign()).with_type(ty),
        Sign => a.literal(1).copy_sign(a).unless(is_zero(a) | a.is_nan(), a),
        Ne => !a.eq(b),
        Eq | Lt | Le
            if !is_native
                || machine.is_wgpu() && !is_normal_constant(a) && !is_normal_constant(b) =>
        {
            ordered(a, b) & rank(a).binary(op, rank(b))
        }
        Eq | Lt | Le if machine.is_wgpu() => ordered(a, b) & machine.emit(op, operands),
        Eq | Lt | Le => machine.emit(op, operands),
        Min => (b.lt(a) | a.is_nan()).select(b, a),
        Max => (b.gt(a) | a.is_nan()).select(b, a),
        NextAfter => next_after(a, b),
        Ldexp => {
            let (mantissa, exponent) = unpack(a);
            let scaled = pack(ty, mantissa, exponent + b.max(-5000).min(5000));
            is_finite(a).select(scaled.copy_sign(a), a)
        }
        _ if ty == F16 => {
            machine.apply(op, &operands.iter().map(|it| it.to(F32)).collect::<Vec<_>>()).to(F16)
        }
        _ if !is_native => {
            machine.lacked_f64.set(true);
            a
        }
        Mod => modulus(a, b),
        // A driver would take `0 * x` for 0, whatever `x` is.
        Mul | Div => {
            let hide_zero = |x: Val<'m>| match is_zero(x).as_const() {
                Some(is_zero) if is_zero.is_true() => x.opaque(),
                _ => x,
            };
            machine.emit(op, &[hide_zero(a), hide_zero(b)])
        }
        Add | Sub => machine.emit(op, operands),
        Math(way @ (Math::Ceil | Math::Floor | Math::Trunc | Math::Round)) => {
            rounded(a, way).unless(a.is_nan(), f64::NAN)
        }
        _ => math::apply(op, operands),
    }
}

/// To or from a float type, and not from `bool` or to it.
pub fn convert(a: Val, to: PrimType) -> Val {
    let converted = convert_number(a, to);
    if a.ty.is_float() && to.is_float() {
        converted.unless(a.is_nan(), f64::NAN)
    } else {
        converted
    }
}

fn convert_number(a: Val, to: PrimType) -> Val {
    let machine = a.machine;
    let is_native = |ty| machine.carrier(ty) == ty;
    match a.ty {
        from if from.is_int() && from.bits() < 32 => a.to(I32).to(to),
        _ if to.is_int() => truncate(a, to),
        from if is_native(from)
            && is_native(to)
            && (!machine.is_wgpu() || matches!(from, I32 | U32)) =>
        {
            machine.emit(Convert(to), &[a])
        }
        from if from.is_int() => {
            pack(to, integer::magnitude(a), a.to(I32).literal(0)).negated_if(a.lt(0))
        }
        F16 if to == F32 => widen_half(a),
        _ => {
            let (mantissa, exponent) = unpack(a);
            let finite = pack(to, mantissa, exponent);
            is_finite(a).select(finite, f64::INFINITY).negated_if(sign_bit(a))
        }
    }
}

/// The bits without the sign, which order as the absolute values do.
pub fn magnitude(a: Val) -> Val {
    a.bits() & (Format::of(a.ty).sign() - 1)
}

pub fn sign_bit(a: Val) -> Val {
    a.bits().ge(Format::of(a.ty).sign())
}

pub fn is_zero(a: Val) -> Val {
    magnitude(a).eq(0)
}

pub fn is_finite(a: Val) -> Val {
    magnitude(a).lt(Format::of(a.ty).infinity())
}

/// An unsigned mantissa and an `i32` exponent with `|a| = mantissa * 2^exponent`, if `a` is finite.
pub fn unpack(a: Val) -> (Val, Val) {
    let Format { fraction, bias, .. } = Format::of(a.ty);
    let biased = (magnitude(a) >> fraction).to(I32).max(1);
    let mantissa = magnitude(a) - ((biased - 1).to(word_type(a.ty)) << fraction);
    (mantissa, biased - (bias + fraction as i32))
}

/// `mantissa * 2^exponent`, rounded to the nearest `ty`, and to the even one in a tie.
fn pack<'m>(ty: PrimType, mantissa: Val<'m>, exponent: Val<'m>) -> Val<'m> {
    let format = Format::of(ty);
    let mantissa = if ty == F64 { mantissa.to(U64) } else { mantissa };
    let leading = exponent + (mantissa.ty.bits() - 1) - mantissa.unary(LeadingZeros);
    let scale = leading.max(1 - format.bias);
    // A negative count shifts everything out, so of two opposite shifts only one counts.
    let dropped = scale - format.fraction - exponent;
    let kept = mantissa >> dropped | mantissa << -dropped;
    let half = mantissa.literal(1) << (dropped - 1);
    let rounds_up = (mantissa & half).ne(0) & (mantissa & (half - 1) | kept & 1).ne(0);
    let word = word_type(ty);
    // The leading bit of `kept` adds the last 1 to the exponent, and rounding may carry into it.
    let base = (scale + (format.bias - 1)).to(word) << format.fraction;
    let bits = base + kept.to(word) + rounds_up.to(word);
    bits.unless(leading.gt(format.bias), format.infinity()).unless(mantissa.eq(0), 0).with_type(ty)
}

fn widen_half(a: Val) -> Val {
    let bits = magnitude(a);
    let normal = (bits << 13) + ((127 - 15) << 23);
    let subnormal = (bits.to(F32) * 2f64.powi(-24)).bits();
    let wide = normal.unless(bits.lt(1 << 10), subnormal);
    let wide = is_finite(a).select(wide, bits << 13 | Format::of(F32).infinity());
    (wide | (a.bits() ^ bits) << 16).with_type(F32)
}

fn rounded(a: Val, way: Math) -> Val {
    let native = |operand| a.machine.emit(Math(way), &[operand]);
    match way {
        _ if !a.machine.is_wgpu() => native(a),
        // Without AVX-512, lavapipe leaves an `f64` past 2^24 as it is, and rounds 1.5 down.
        _ if a.ty == F64 => whole(a, way),
        Math::Ceil | Math::Floor => {
            let is_subnormal = !is_zero(a) & magnitude(a).lt(1u64 << Format::of(a.ty).fraction);
            native(a.unless(is_subnormal, a.literal(0.5).copy_sign(a)))
        }
        _ => native(a),
    }
}

/// Rounds an `f64` to a whole number on its bits. A carry out of the fraction raises the exponent.
fn whole(a: Val, way: Math) -> Val {
    let (Format { fraction, bias, .. }, bits) = (Format::of(F64), magnitude(a));
    let exponent = (bits >> fraction).to(I32) - bias;
    let dropped = bits.literal((1u64 << fraction) - 1) >> exponent;
    let (nudge, becomes_one) = match way {
        Math::Round => {
            let is_odd = (bits & (dropped + 1)).ne(0);
            (((dropped >> 1) + is_odd.to(U64)) & dropped, bits.gt(0.5f64.to_bits()))
        }
        _ => {
            let goes_outward = match way {
                Math::Floor => sign_bit(a),
                Math::Ceil => !sign_bit(a),
                _ => a.machine.constant(false.into()),
            };
            (goes_outward.select(dropped, 0), goes_outward & !is_zero(a))
        }
    };
    let small = becomes_one.select(bits.literal(1f64.to_bits()), 0);
    let rounded = exponent.lt(0).select(small, (bits + nudge) & !dropped);
    (rounded | (a.bits() ^ bits)).with_type(F64)
}

/// Truncates and wraps. Devices would saturate instead.
fn truncate(a: Val, to: PrimType) -> Val {
    let a = if a.ty == F16 { a.to(F32) } else { a };
    let (mantissa, exponent) = unpack(a);
    let mantissa = if to.bits() == 64 { mantissa.to(U64) } else { mantissa };
    let whole = (mantissa << exponent | mantissa >> -exponent).to(word_type(to));
    let fits = exponent.lt(64 - Format::of(a.ty).fraction);
    fits.select(whole.negated_if(sign_bit(a)), 0).with_type(to)
}

/// Whether `a` is a constant that a subnormal number compares with as zero does.
fn is_normal_constant(a: Val) -> bool {
    let least = 1 << Format::of(a.ty).fraction;
    a.as_const().is_some_and(|a| a.bits() & (Format::of(a.ty()).sign() - 1) >= least)
}

fn ordered<'m>(a: Val<'m>, b: Val<'m>) -> Val<'m> {
    !a.is_nan() & !b.is_nan()
}

/// A signed integer that orders as `a` does, unless that is NaN.
fn rank(a: Val) -> Val {
    let signed = if word_type(a.ty) == U32 { I32 } else { PrimType::I64 };
    magnitude(a).with_type(signed).negated_if(sign_bit(a))
}

fn next_after<'m>(from: Val<'m>, toward: Val<'m>) -> Val<'m> {
    let (here, there) = (rank(from), rank(toward));
    let outward = here.lt(there).eq(here.gt(0));
    let next = outward.select(from.bits() + 1, from.bits() - 1).with_type(from.ty);
    let least = from.bits().literal(1).with_type(from.ty).copy_sign(toward);
    let next = next.unless(here.eq(0), least).unless(here.eq(there), toward);
    ordered(from, toward).select(next, f64::NAN)
}

/// Exact: long division of the mantissas, by as many bits in an iteration as a word has spare.
fn modulus<'m>(a: Val<'m>, b: Val<'m>) -> Val<'m> {
    let machine = a.machine;
    let ((dividend, high), (divisor, low)) = (unpack(a), unpack(b));
    let spare = a.ty.bits() - Format::of(a.ty).fraction - 1;
    let (remainder, gap) = (Cell::new(dividend), Cell::new((high - low).max(0)));
    machine.repeat(|| {
        let (left, step) = (gap.get(), gap.get().min(spare));
        remainder.set((remainder.get() << step) % divisor);
        gap.set(left - step);
        machine.b.break_if(left.eq(step).atom());
    });
    let truncated = pack(a.ty, remainder.get(), low).copy_sign(a);
    let truncated = truncated.unless(magnitude(a).lt(magnitude(b)), a);
    let wrong_side = !is_zero(truncated) & sign_bit(a).ne(sign_bit(b));
    let is_defined = is_finite(a) & !is_zero(b) & !b.is_nan();
    is_defined.select(truncated.unless(wrong_side, truncated + b), f64::NAN)
}
