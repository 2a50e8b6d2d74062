//! Propositions: comparisons in one normal form, and the connectives.

use std::ops::{BitAnd, BitOr, Not};

use smallvec::SmallVec;

use super::{Interval, Node, Term, Terms, gcd};

/// That an atom whose value is 0 or 1 is 1, or that it is not. The constant 1 serves for truth.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Prop<'t> {
    atom: Term<'t>,
    negated: bool,
}

/// A term, or a constant that can become one.
pub trait Operand<'t> {
    fn term(self, terms: &'t Terms<'t>) -> Term<'t>;
}

impl<'t> Terms<'t> {
    pub fn truth(&'t self, holds: bool) -> Prop<'t> {
        Prop { atom: self.int(1), negated: !holds }
    }

    pub fn all(&'t self, props: impl IntoIterator<Item = Prop<'t>>) -> Prop<'t> {
        let mut all: SmallVec<[_; 8]> = props.into_iter().flat_map(Prop::conjuncts).collect();
        all.retain(|prop| prop.constant() != Some(true));
        all.sort_unstable();
        all.dedup();
        let clash = all.windows(2).any(|pair| pair[0].atom == pair[1].atom);
        match all[..] {
            _ if clash || all.iter().any(|prop| prop.constant().is_some()) => self.truth(false),
            [] => self.truth(true),
            [only] => only,
            _ => Prop::of(self.intern(Node::All(self.arena.alloc_slice_copy(&all)))),
        }
    }

    pub fn any(&'t self, props: impl IntoIterator<Item = Prop<'t>>) -> Prop<'t> {
        !self.all(props.into_iter().map(Not::not))
    }
}

impl<'t> Prop<'t> {
    fn of(atom: Term<'t>) -> Self {
        Self { atom, negated: false }
    }

    pub fn atom(self) -> Term<'t> {
        self.atom
    }

    pub fn is_negated(self) -> bool {
        self.negated
    }

    pub fn constant(self) -> Option<bool> {
        self.atom.constant().map(|_| !self.negated)
    }

    /// 1 if this holds, else 0.
    pub fn value(self) -> Term<'t> {
        if self.negated { self.atom.terms().combine([(self.atom, -1)], 1) } else { self.atom }
    }

    /// The propositions that this joins by "and", or else itself.
    pub fn conjuncts(self) -> impl Iterator<Item = Self> {
        let (props, alone): (&[_], _) = match self.atom.node() {
            Node::All(props) if !self.negated => (props, None),
            _ => (&[], Some(self)),
        };
        props.iter().copied().chain(alone)
    }

    pub fn disjuncts(self) -> impl Iterator<Item = Self> {
        (!self).conjuncts().map(Not::not)
    }

    /// For an inequality, the term that it says is not negative.
    pub fn slack(self) -> Option<Term<'t>> {
        match self.atom.node() {
            Node::AtMostZero(term) => Some(if self.negated { term - 1 } else { -term }),
            _ => None,
        }
    }

    pub fn implies(self, other: Self) -> Self {
        !self | other
    }

    pub fn iff(self, other: Self) -> Self {
        self.implies(other) & other.implies(self)
    }

    pub fn select(self, then: Term<'t>, otherwise: Term<'t>) -> Term<'t> {
        if self.negated {
            return (!self).select(otherwise, then);
        }
        let (then, otherwise) = (self.branch(then), (!self).branch(otherwise));
        if self.constant().is_some() {
            return then;
        }
        if then.parts().eq(otherwise.parts()) {
            return otherwise + self.atom * (then.offset() - otherwise.offset());
        }
        let fixed = then.constant().is_some() || otherwise.constant().is_some();
        if !(fixed && then.is_bit() && otherwise.is_bit()) {
            return then.terms().intern(Node::Choice(self, then, otherwise));
        }
        let (then, otherwise) = (then.truth(), otherwise.truth());
        match then.constant().or(otherwise.constant()) {
            Some(true) => self.implies(then) & (self | otherwise),
            _ => self & then | !self & otherwise,
        }
        .value()
    }

    /// `term`, less a choice on this proposition at its top, given that this holds.
    fn branch(self, term: Term<'t>) -> Term<'t> {
        match term.node() {
            Node::Choice(cond, a, b) if cond.atom == self.atom => {
                *if self.negated { &b } else { &a }
            }
            _ => term,
        }
    }
}

impl<'t> Term<'t> {
    /// Whether the only values are 0 and 1.
    pub fn is_bit(self) -> bool {
        self.range().within(Interval::BOOL)
    }

    /// This term as a `bool`.
    pub fn truth(self) -> Prop<'t> {
        let is_atom = !matches!(self.node(), Node::Linear(..));
        if is_atom && self.range() == Interval::BOOL { Prop::of(self) } else { self.ge(1) }
    }

    pub fn le(self, other: impl Operand<'t>) -> Prop<'t> {
        (self - other.term(self.terms())).at_most_zero()
    }

    pub fn ge(self, other: impl Operand<'t>) -> Prop<'t> {
        (other.term(self.terms()) - self).at_most_zero()
    }

    pub fn lt(self, other: impl Operand<'t>) -> Prop<'t> {
        !self.ge(other)
    }

    pub fn gt(self, other: impl Operand<'t>) -> Prop<'t> {
        !self.le(other)
    }

    pub fn equals(self, other: impl Operand<'t>) -> Prop<'t> {
        (self - other.term(self.terms())).is_zero()
    }

    /// That this is an index into an array of `size` rows.
    pub fn below(self, size: impl Operand<'t>) -> Prop<'t> {
        self.ge(0) & self.lt(size)
    }

    /// Both ends are included.
    pub fn between(self, lo: impl Operand<'t>, hi: impl Operand<'t>) -> Prop<'t> {
        self.ge(lo) & self.le(hi)
    }

    pub fn inside(self, range: Interval) -> Prop<'t> {
        let lower = range.lower().map(|lo| self.ge(lo));
        self.terms().all(lower.into_iter().chain(range.upper().map(|hi| self.le(hi))))
    }

    /// The coefficients' greatest common divisor, with the sign of the first.
    fn content(self) -> i128 {
        let sign = self.parts().next().map_or(1, |(_, k)| k.signum());
        sign * self.parts().fold(0, |divisor, (_, k)| gcd(k, divisor))
    }

    /// Each coefficient divided by `k`, and `offset` for the constant.
    fn reduced(self, k: i128, offset: i128) -> Self {
        self.terms().combine(self.parts().map(|(atom, c)| (atom, c / k)), offset)
    }

    pub(super) fn at_most_zero(self) -> Prop<'t> {
        let (terms, Interval { lo, hi }) = (self.terms(), self.range());
        if hi <= 0 || lo > 0 {
            return terms.truth(hi <= 0);
        }
        match self.content() {
            ..0 => !self.reduced(-1, 1 - self.offset()).at_most_zero(),
            k @ 2.. => self.reduced(k, -(-self.offset()).div_euclid(k)).at_most_zero(),
            _ if !matches!(self.node(), Node::Linear(..)) && self.is_bit() => !Prop::of(self),
            _ => Prop::of(terms.intern(Node::AtMostZero(self))),
        }
    }

    pub(super) fn is_zero(self) -> Prop<'t> {
        let (terms, Interval { lo, hi }) = (self.terms(), self.range());
        if lo >= 0 || hi <= 0 {
            return if lo >= 0 { self.le(0) } else { self.ge(0) };
        }
        match self.content() {
            1 => Prop::of(terms.intern(Node::IsZero(self))),
            k if self.offset() % k == 0 => self.reduced(k, self.offset() / k).is_zero(),
            _ => terms.truth(false),
        }
    }
}

impl<'t> Operand<'t> for Term<'t> {
    fn term(self, _: &'t Terms<'t>) -> Term<'t> {
        self
    }
}

impl<'t> Operand<'t> for i128 {
    fn term(self, terms: &'t Terms<'t>) -> Term<'t> {
        terms.int(self)
    }
}

impl Not for Prop<'_> {
    type Output = Self;

    fn not(self) -> Self {
        Self { atom: self.atom, negated: !self.negated }
    }
}

impl BitAnd for Prop<'_> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.atom.terms().all([self, other])
    }
}

impl BitOr for Prop<'_> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.atom.terms().any([self, other])
    }
}
