//! Floats of twice the precision, each held as the sum of two.
//!
//! The rounding error of a sum or a product is itself a float, and can be computed. A driver would
//! simplify that computation to 0, so each step is made opaque.

use crate::legalise::float::Format;
use crate::legalise::value::Val;

/// A constant below 2, with 127 bits after the point.
#[derive(Clone, Copy)]
pub struct Fixed(pub u128);

#[derive(Clone, Copy)]
pub struct Wide<'m> {
    pub high: Val<'m>,
    pub low: Val<'m>,
}

impl Fixed {
    /// Floats with these many significant bits, whose sum approaches the constant.
    pub fn pieces<const N: usize>(self, widths: [u32; N]) -> [f64; N] {
        let mut rest = self.0;
        widths.map(|width| {
            let dropped = (u128::BITS - rest.leading_zeros()).saturating_sub(width);
            let piece = rest >> dropped << dropped;
            rest -= piece;
            piece as f64 * 2f64.powi(-127)
        })
    }

    pub fn wide(self, like: Val) -> Wide {
        let pieces = self.pieces([Format::of(like.ty).fraction + 1; 2]);
        Wide { high: like.literal(pieces[0]), low: like.literal(pieces[1]) }
    }
}

impl<'m> Wide<'m> {
    /// Exact (Knuth's two-sum).
    pub fn sum(a: Val<'m>, b: Val<'m>) -> Self {
        let (a, b) = (a.opaque(), b.opaque());
        let high = (a + b).opaque();
        let from_b = (high - a).opaque();
        let from_a = (high - from_b).opaque();
        Self { high, low: ((a - from_a).opaque() + (b - from_b).opaque()).opaque() }
    }

    /// Exact but for the last bit of `low` (Dekker's product, with halves cut by a mask).
    pub fn product(a: Val<'m>, b: Val<'m>) -> Self {
        let mask = u64::MAX << (Format::of(a.ty).fraction / 2 + 1);
        let [(a_top, a_rest), (b_top, b_rest)] = [a.opaque(), b.opaque()].map(|x| {
            let top = (x.bits() & mask).with_type(x.ty);
            (top, (x - top).opaque())
        });
        let high = (a.opaque() * b.opaque()).opaque();
        let terms = [a_top * b_top, a_top * b_rest, a_rest * b_top, a_rest * b_rest];
        Self { high, low: terms.into_iter().fold(-high, |sum, term| (sum + term).opaque()) }
    }

    pub fn add(self, other: Self) -> Self {
        let top = Self::sum(self.high, other.high);
        Self::sum(top.high, top.low + (self.low + other.low).opaque())
    }

    pub fn mul(self, other: Self) -> Self {
        let top = Self::product(self.high, other.high);
        Self::sum(top.high, top.low + (self.high * other.low + self.low * other.high))
    }

    pub fn map(self, exact: impl Fn(Val<'m>) -> Val<'m>) -> Self {
        Self { high: exact(self.high), low: exact(self.low) }
    }
}

impl<'m> From<Val<'m>> for Wide<'m> {
    fn from(high: Val<'m>) -> Self {
        Self { high, low: high.literal(0) }
    }
}
