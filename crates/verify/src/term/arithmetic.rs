//! Integer operations, kept as polynomials over atoms.

use std::ops::{Add, Mul, Neg, Sub};

use algiz_value::PrimType;
use smallvec::SmallVec;

use super::{Head, Interval, Node, Term, Terms};

type Parts<'t> = SmallVec<[(Term<'t>, i128); 8]>;

/// Beyond these limits a sum or product is left as an atom.
const MAX_COEFFICIENT: u128 = 1 << 100;
const MAX_MONOMIALS: usize = 36;
const MAX_DEGREE: usize = 4;
const MAX_SPREAD: u32 = 16;

impl<'t> Terms<'t> {
    /// `constant` plus the given multiples of terms.
    pub fn combine(
        &'t self,
        multiples: impl IntoIterator<Item = (Term<'t>, i128)>,
        constant: i128,
    ) -> Term<'t> {
        let multiples: Parts = multiples.into_iter().collect();
        self.multiply_out(&multiples, constant).unwrap_or_else(|| {
            multiples.iter().fold(self.int(constant), |sum, &(term, k)| {
                self.operation(
                    Head::Plus,
                    &[sum, self.operation(Head::Times, &[self.int(k), term])],
                )
            })
        })
    }

    fn multiply_out(&'t self, multiples: &Parts<'t>, mut constant: i128) -> Option<Term<'t>> {
        let small = |k: Option<i128>| k.filter(|k| k.unsigned_abs() <= MAX_COEFFICIENT);
        let mut parts = Parts::new();
        for &(term, k) in multiples {
            constant = small(constant.checked_add(term.offset().checked_mul(k)?))?;
            for (atom, c) in term.parts() {
                parts.push((atom, small(c.checked_mul(k))?));
            }
        }
        parts.sort_unstable_by_key(|&(atom, _)| atom);
        parts.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            kept.1 += if same { next.1 } else { 0 };
            same
        });
        parts.retain(|&mut (_, k)| k != 0);
        Some(match (&parts[..], constant) {
            (&[(atom, 1)], 0) => atom,
            _ => self.intern(Node::Linear(self.arena.alloc_slice_copy(&parts), constant)),
        })
    }
}

impl<'t> Term<'t> {
    /// The atoms that this term adds up, each with its coefficient.
    pub fn parts(self) -> impl Iterator<Item = (Term<'t>, i128)> + Clone {
        let (parts, alone): (&[_], _) = match self.node() {
            Node::Linear(parts, _) => (parts, None),
            _ => (&[], Some((self, 1))),
        };
        parts.iter().copied().chain(alone)
    }

    /// The constant that is added to [`parts`](Self::parts).
    pub fn offset(self) -> i128 {
        match self.node() {
            Node::Linear(_, constant) => constant,
            _ => 0,
        }
    }

    pub fn coefficient(self, atom: Self) -> i128 {
        self.parts().find(|part| part.0 == atom).map_or(0, |part| part.1)
    }

    /// The atoms that this atom multiplies.
    pub fn factors(self) -> SmallVec<[Self; 4]> {
        match self.node() {
            Node::Apply(Head::Product, factors) => factors.into(),
            _ => smallvec::smallvec![self],
        }
    }

    /// Rounds down, and is 0 for a divisor of 0.
    pub fn quotient(self, divisor: Self) -> Self {
        let terms = self.terms();
        match divisor.constant() {
            Some(0) => divisor,
            Some(k @ ..0) => (-self).quotient(terms.int(-k)),
            Some(k) => {
                let (whole, rest) = self.split(k);
                let part = terms.operation(Head::Div, &[rest, divisor]);
                let Interval { lo, hi } = part.range();
                if lo == hi { whole + lo } else { whole + part }
            }
            None if self.constant() == Some(0) => self,
            None => terms.operation(Head::Div, &[self, divisor]),
        }
    }

    /// Has the divisor's sign, and is 0 for a divisor of 0.
    pub fn modulo(self, divisor: Self) -> Self {
        let terms = self.terms();
        match divisor.constant() {
            Some(0) => divisor,
            Some(k @ ..0) => -(-self).modulo(terms.int(-k)),
            Some(k) => {
                let rest = self.split(k).1;
                match rest.quotient(divisor).constant() {
                    Some(quotient) => rest - divisor * quotient,
                    None => terms.operation(Head::Mod, &[rest, divisor]),
                }
            }
            None if self.constant() == Some(0) => self,
            None => terms.operation(Head::Mod, &[self, divisor]),
        }
    }

    /// `(whole, rest)` such that this is `k * whole + rest`.
    fn split(self, k: i128) -> (Self, Self) {
        let whole = self.parts().filter(|part| part.1 % k == 0).map(|(atom, c)| (atom, c / k));
        let rest = self.parts().filter(|part| part.1 % k != 0);
        let (terms, offset) = (self.terms(), self.offset());
        (terms.combine(whole, offset.div_euclid(k)), terms.combine(rest, offset.rem_euclid(k)))
    }

    pub fn bit_and(self, other: Self) -> Self {
        let terms = self.terms();
        match (self.constant(), other.constant()) {
            (Some(a), Some(b)) => terms.int(a & b),
            (Some(_), None) => other.bit_and(self),
            (_, Some(mask @ ..0)) => self - self.bit_and(terms.int(!mask)),
            (_, Some(0)) => other,
            // One run of ones is the difference of two remainders.
            (_, Some(mask)) if (mask + (mask & -mask)).count_ones() == 1 => {
                let lowest = mask & -mask;
                self.modulo(terms.int(mask + lowest)) - self.modulo(terms.int(lowest))
            }
            _ if self == other => self,
            _ if self.is_bit() && other.is_bit() => (self.truth() & other.truth()).value(),
            _ => terms.operation(Head::BitAnd, &[self.min(other), self.max(other)]),
        }
    }

    /// 2 to this power if it is from 0 to 63, else 0.
    pub fn pow2(self) -> Self {
        match self.constant() {
            Some(count @ 0..64) => self.terms().int(1 << count),
            Some(_) => self.terms().int(0),
            None => self.terms().operation(Head::Pow2, &[self]),
        }
    }

    /// What a machine integer of type `ty` holds after an operation whose exact result is this.
    pub fn wrap(self, ty: PrimType) -> Self {
        let range = Interval::of(ty);
        match self.constant() {
            _ if self.range().within(range) => self,
            Some(value) => {
                self.terms().int((value - range.lo).rem_euclid(1 << ty.bits()) + range.lo)
            }
            None => self.terms().operation(Head::Wrap(ty), &[self]),
        }
    }

    pub fn lesser(self, other: Self) -> Self {
        self.le(other).select(self, other)
    }

    pub fn greater(self, other: Self) -> Self {
        self.le(other).select(other, self)
    }

    fn times(self, other: Self) -> Option<Self> {
        let terms = self.terms();
        if self.parts().count() * other.parts().count() > MAX_MONOMIALS {
            return None;
        }
        let mut multiples = Parts::new();
        for (a, k) in self.parts() {
            for (b, c) in other.parts() {
                multiples.push((monomial(a, b)?, k.checked_mul(c)?));
            }
            multiples.push((a, k.checked_mul(other.offset())?));
        }
        multiples.push((other, self.offset()));
        terms.multiply_out(&multiples, 0)
    }
}

/// The product of two atoms. A factor of 0 or 1 selects, and a small choice takes the other factor
/// into its branches, which leaves the plainest products.
fn monomial<'t>(a: Term<'t>, b: Term<'t>) -> Option<Term<'t>> {
    let terms = a.terms();
    if a.is_bit() || b.is_bit() {
        let (bit, other) = if a.is_bit() { (a, b) } else { (b, a) };
        return Some(bit.truth().select(other, terms.int(0)));
    }
    for (choice, other) in [(a, b), (b, a)] {
        if let Node::Choice(cond, x, y) = choice.node()
            && choice.size() <= MAX_SPREAD
        {
            return Some(cond.select(x * other, y * other));
        }
    }
    let mut factors = a.factors();
    factors.extend(b.factors());
    factors.sort_unstable();
    (factors.len() <= MAX_DEGREE).then(|| terms.operation(Head::Product, &factors))
}

pub fn gcd(a: i128, b: i128) -> i128 {
    let (mut a, mut b) = (a.abs(), b.abs());
    while b > 1 {
        (a, b) = (b, a % b);
    }
    if b == 1 { 1 } else { a }
}

impl<'t> Mul for Term<'t> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.times(other).unwrap_or_else(|| self.terms().operation(Head::Times, &[self, other]))
    }
}

impl<'t> Add for Term<'t> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.terms().combine([(self, 1), (other, 1)], 0)
    }
}

impl<'t> Sub for Term<'t> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.terms().combine([(self, 1), (other, -1)], 0)
    }
}

impl<'t> Neg for Term<'t> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1
    }
}

impl<'t> Mul<i128> for Term<'t> {
    type Output = Self;

    fn mul(self, k: i128) -> Self {
        self.terms().combine([(self, k)], 0)
    }
}

impl<'t> Add<i128> for Term<'t> {
    type Output = Self;

    fn add(self, k: i128) -> Self {
        self.terms().combine([(self, 1)], k)
    }
}

impl<'t> Sub<i128> for Term<'t> {
    type Output = Self;

    fn sub(self, k: i128) -> Self {
        self.terms().combine([(self, 1)], -k)
    }
}
