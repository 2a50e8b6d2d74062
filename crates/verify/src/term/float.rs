//! The functions of a float that terms can name. A float itself is an integer that stands for its bits.

use algiz_value::{PrimOp, PrimType, Scalar};

use super::{Interval, Meaning, Prop, Term};

/// A function of floats of one type, or a conversion from that type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum FloatFunction {
    IsNan,
    /// The bits of its magnitude as an `f64`, with its sign. That orders as the numbers do.
    Order,
    /// Its value in fixed point, rounded down: see [`Float::fixed`].
    Low,
    /// The same, rounded up.
    High,
    /// An operation as one place in the program computes it.
    Operation {
        op: PrimOp,
    },
}

/// A term, read as a float of this type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Float<'t> {
    pub ty: PrimType,
    pub bits: Term<'t>,
}

/// The operation that gives a term.
#[derive(Clone, Copy)]
pub struct Operation<'t> {
    pub op: PrimOp,
    /// The type of the operands.
    pub ty: PrimType,
    pub args: &'t [Term<'t>],
}

impl FloatFunction {
    pub(super) fn range(self) -> Option<Interval> {
        match self {
            Self::IsNan => Some(Interval::BOOL),
            Self::Low | Self::High => Some(Interval::new(-Float::LIMIT - 1, Float::LIMIT + 1)),
            Self::Order | Self::Operation { .. } => None,
        }
    }
}

impl<'t> Float<'t> {
    /// The number 1 in fixed point.
    pub const ONE: i128 = 1 << 12;
    /// 2^64 in fixed point. A number beyond it counts as one just beyond it.
    pub const LIMIT: i128 = Self::ONE << 64;

    /// The nearest fixed-point numbers below and above `value`. Both are 0 for a NaN.
    pub fn fixed(value: f64) -> [i128; 2] {
        let scaled = value * Self::ONE as f64;
        match scaled.abs() >= Self::LIMIT as f64 {
            true if scaled > 0.0 => [Self::LIMIT, Self::LIMIT + 1],
            true => [-Self::LIMIT - 1, -Self::LIMIT],
            false => [scaled.floor() as i128, scaled.ceil() as i128],
        }
    }

    /// The [`FloatFunction::Order`] of a number.
    pub fn order_of(value: f64) -> i128 {
        i128::from(value.abs().to_bits()) * if value < 0.0 { -1 } else { 1 }
    }

    /// The `f64` with this place in the order, or the infinity nearest to it.
    pub fn with_order(order: i128) -> f64 {
        let magnitude = order.unsigned_abs().min(f64::INFINITY.to_bits().into());
        f64::from_bits(magnitude as u64).copysign(order as f64)
    }

    /// The float whose place in the order this term is.
    pub fn ordered_by(term: Term<'t>) -> Option<Self> {
        let (symbol, args) = term.call()?;
        let Meaning::Float(ty, FloatFunction::Order) = symbol.meaning() else { return None };
        Some(Self { ty, bits: args[0] })
    }

    pub fn constant(self) -> Option<f64> {
        Scalar::from_bits(self.ty, self.bits.constant()? as u64).as_float()
    }

    pub fn is_nan(self) -> Prop<'t> {
        self.read(FloatFunction::IsNan, |value| value.is_nan().into()).truth()
    }

    /// Means nothing for a NaN.
    pub fn order(self) -> Term<'t> {
        match self.constant() {
            Some(value) if self.is_subnormal(value) => self.apply(FloatFunction::Order),
            _ => self.read(FloatFunction::Order, Self::order_of),
        }
    }

    pub fn low(self) -> Term<'t> {
        self.read(FloatFunction::Low, |value| Self::fixed(value)[0])
    }

    pub fn high(self) -> Term<'t> {
        self.read(FloatFunction::High, |value| Self::fixed(value)[1])
    }

    /// Whether a device may take this value for zero.
    fn is_subnormal(self, value: f64) -> bool {
        let least_normal = match self.ty {
            PrimType::F16 => 2f64.powi(-14),
            PrimType::F32 => f32::MIN_POSITIVE.into(),
            _ => f64::MIN_POSITIVE,
        };
        value != 0.0 && value.abs() < least_normal
    }

    fn read(self, function: FloatFunction, of_constant: impl Fn(f64) -> i128) -> Term<'t> {
        let constant = self.constant().map(|value| self.bits.terms().int(of_constant(value)));
        constant.unwrap_or_else(|| self.apply(function))
    }

    fn apply(self, function: FloatFunction) -> Term<'t> {
        let terms = self.bits.terms();
        let name = match function {
            FloatFunction::Low => "low",
            FloatFunction::High => "high",
            // The others are shown as the source would have them.
            _ => "",
        };
        terms.apply(terms.defined(name, Meaning::Float(self.ty, function)), &[self.bits])
    }
}

impl<'t> Operation<'t> {
    pub fn of(term: Term<'t>) -> Option<Self> {
        let (symbol, args) = term.call()?;
        match symbol.meaning() {
            Meaning::Float(ty, FloatFunction::Operation { op }) => Some(Self { op, ty, args }),
            _ => None,
        }
    }

    pub fn operand(self, k: usize) -> Float<'t> {
        Float { ty: self.ty, bits: self.args[k] }
    }
}
