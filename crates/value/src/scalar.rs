//! Primitive types and their values.

use std::fmt;

use half::f16;
use serde::{Deserialize, Serialize};

/// The type of a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PrimType {
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F16,
    F32,
    F64,
}

/// A value of a primitive type. Two scalars are equal when their types and bits are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(PrimType, u64)", into = "(PrimType, u64)")]
pub struct Scalar {
    ty: PrimType,
    /// Zero above the width of `ty`.
    bits: u64,
}

impl PrimType {
    pub const ALL: [Self; 12] = {
        use PrimType::*;
        [Bool, I8, I16, I32, I64, U8, U16, U32, U64, F16, F32, F64]
    };

    pub fn name(self) -> &'static str {
        ["bool", "i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64", "f16", "f32", "f64"]
            [self as usize]
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|ty| ty.name() == name)
    }

    /// The number of bits that tell values apart: 1 for `bool`.
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::I8 | Self::U8 => 8,
            Self::I16 | Self::U16 | Self::F16 => 16,
            Self::I32 | Self::U32 | Self::F32 => 32,
            Self::I64 | Self::U64 | Self::F64 => 64,
        }
    }

    /// The size of one element of an [`Array`](crate::Array).
    pub fn bytes(self) -> usize {
        self.bits().div_ceil(8) as usize
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }

    pub fn is_int(self) -> bool {
        self.is_signed() || self.is_unsigned()
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64)
    }

    /// The lowest and highest value of an integer type, or 0 and 1 for `bool`.
    pub fn int_range(self) -> Option<(i128, i128)> {
        let count = 1i128 << self.bits();
        let lowest = if self.is_signed() { -count / 2 } else { 0 };
        (!self.is_float()).then_some((lowest, lowest + count - 1))
    }

    /// Whether `value` is in [`int_range`](Self::int_range).
    pub fn holds(self, value: i128) -> bool {
        self.int_range().is_some_and(|(lo, hi)| (lo..=hi).contains(&value))
    }
}

impl Scalar {
    /// Keeps as many of the low bits as `ty` has.
    pub fn from_bits(ty: PrimType, bits: u64) -> Self {
        Self { ty, bits: bits & (u64::MAX >> (64 - ty.bits())) }
    }

    pub fn zero(ty: PrimType) -> Self {
        Self { ty, bits: 0 }
    }

    /// Wraps to an integer type, rounds to a float type, and is `true` unless zero.
    pub fn from_int(ty: PrimType, value: i128) -> Self {
        match ty {
            PrimType::Bool => (value != 0).into(),
            // Going through f64 would round twice. For f16 it cannot: such values overflow.
            PrimType::F32 => (value as f32).into(),
            PrimType::F16 | PrimType::F64 => Self::from_float(ty, value as f64),
            _ => Self::from_bits(ty, value as u64),
        }
    }

    /// Rounds to a float type. To an integer type it truncates and then wraps; NaN and values
    /// beyond 64 bits give 0.
    pub fn from_float(ty: PrimType, value: f64) -> Self {
        match ty {
            PrimType::Bool => (value != 0.0).into(),
            PrimType::F16 => round_to_f16(value).into(),
            PrimType::F32 => (value as f32).into(),
            PrimType::F64 => value.into(),
            _ if value.abs() < u64::MAX as f64 => Self::from_int(ty, value as i128),
            _ => Self::zero(ty),
        }
    }

    pub fn ty(self) -> PrimType {
        self.ty
    }

    pub fn bits(self) -> u64 {
        self.bits
    }

    /// The mathematical value of an integer, or 0 or 1 for a `bool`.
    pub fn as_int(self) -> Option<i128> {
        (!self.ty.is_float()).then(|| self.int())
    }

    /// The exact value of a float.
    pub fn as_float(self) -> Option<f64> {
        self.ty.is_float().then(|| self.float())
    }

    pub fn is_true(self) -> bool {
        self == true.into()
    }

    /// This value in another type, by the rules of [`from_int`](Self::from_int) and
    /// [`from_float`](Self::from_float). A NaN loses its sign and payload, which devices treat differently.
    pub fn convert(self, to: PrimType) -> Self {
        match self.ty {
            from if from == to => self,
            from if from.is_float() && self.float().is_nan() => Self::from_float(to, f64::NAN),
            from if from.is_float() => Self::from_float(to, self.float()),
            _ => Self::from_int(to, self.int()),
        }
    }

    pub(crate) fn int(self) -> i128 {
        let spare = 64 - self.ty.bits();
        if self.ty.is_signed() {
            (((self.bits << spare) as i64) >> spare).into()
        } else {
            self.bits.into()
        }
    }

    pub(crate) fn float(self) -> f64 {
        match self.ty {
            PrimType::F16 => f16::from_bits(self.bits as u16).into(),
            PrimType::F32 => f32::from_bits(self.bits as u32).into(),
            _ => f64::from_bits(self.bits),
        }
    }
}

/// Rounds once, to nearest. Narrowing to `f32` on the way is harmless if an inexact result is made
/// odd, since it then cannot look like a tie.
fn round_to_f16(value: f64) -> f16 {
    let near = value as f32;
    if !near.is_finite() || f64::from(near) == value {
        return f16::from_f32(near);
    }
    let toward_zero = near.to_bits() - u32::from(f64::from(near).abs() > value.abs());
    f16::from_f32(f32::from_bits(toward_zero | 1))
}

impl From<(PrimType, u64)> for Scalar {
    fn from((ty, bits): (PrimType, u64)) -> Self {
        Self::from_bits(ty, bits)
    }
}

impl From<Scalar> for (PrimType, u64) {
    fn from(scalar: Scalar) -> Self {
        (scalar.ty, scalar.bits)
    }
}

impl fmt::Display for PrimType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A Futhark literal that reads back as the same value. The alternate form has no type suffix.
impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let ty = self.ty;
        match self.as_float() {
            None if ty == PrimType::Bool => return write!(f, "{}", self.is_true()),
            None => write!(f, "{}", self.int())?,
            Some(x) if x.is_nan() => return write!(f, "{ty}.nan"),
            Some(f64::INFINITY) => return write!(f, "{ty}.inf"),
            Some(f64::NEG_INFINITY) => return write!(f, "-{ty}.inf"),
            Some(x) if ty == PrimType::F64 => write!(f, "{x:?}")?,
            Some(x) => write!(f, "{:?}", x as f32)?,
        }
        if f.alternate() { Ok(()) } else { ty.fmt(f) }
    }
}

impl fmt::Debug for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{self}")
    }
}
