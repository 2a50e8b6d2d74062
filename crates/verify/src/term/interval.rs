//! The bounds that a term has by its form alone.

use std::ops::{Add, Mul};

use algiz_value::{MAX_ELEMENTS, PrimType};

use super::{Head, Meaning, Node, Prop, Term};

/// The integers from `lo` to `hi`, both included. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// `-INFINITY` for no bound.
    pub lo: i128,
    /// `INFINITY` for no bound.
    pub hi: i128,
}

const INFINITY: i128 = 1 << 120;

impl Interval {
    pub const ALL: Self = Self { lo: -INFINITY, hi: INFINITY };
    pub const BOOL: Self = Self { lo: 0, hi: 1 };
    pub const SIZE: Self = Self { lo: 0, hi: MAX_ELEMENTS as i128 };

    /// Widens a bound that is too large to keep.
    pub fn new(lo: i128, hi: i128) -> Self {
        Self { lo: lo.clamp(-INFINITY, INFINITY - 1), hi: hi.max(lo).clamp(1 - INFINITY, INFINITY) }
    }

    pub fn point(value: i128) -> Self {
        Self::new(value, value)
    }

    /// The values of a type. The bits of a float may be any integer.
    pub fn of(ty: PrimType) -> Self {
        ty.int_range().map_or(Self::ALL, |(lo, hi)| Self { lo, hi })
    }

    pub fn lower(self) -> Option<i128> {
        (self.lo > -INFINITY).then_some(self.lo)
    }

    pub fn upper(self) -> Option<i128> {
        (self.hi < INFINITY).then_some(self.hi)
    }

    pub fn within(self, other: Self) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// The values in both, or some value if there is none.
    pub fn meet(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.min(other.hi))
    }

    /// Both ends, a missing one as the extreme that saturating arithmetic keeps.
    fn ends(self) -> [i128; 2] {
        [self.lower().unwrap_or(-i128::MAX), self.upper().unwrap_or(i128::MAX)]
    }

    fn magnitude(self) -> i128 {
        self.hi.max(-self.lo)
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let lo = self.lower().zip(other.lower()).map_or(-INFINITY, |(a, b)| a + b);
        let hi = self.upper().zip(other.upper()).map_or(INFINITY, |(a, b)| a + b);
        Self::new(lo, hi)
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (self.ends(), other.ends());
        let [p, q, r, s] = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| x.saturating_mul(y));
        Self::new(p.min(q).min(r).min(s), p.max(q).max(r).max(s))
    }
}

impl Node<'_> {
    pub(super) fn range(self) -> Interval {
        match self {
            Self::Linear(parts, constant) => {
                let scaled = parts.iter().map(|&(atom, k)| atom.range() * Interval::point(k));
                scaled.fold(Interval::point(constant), Add::add)
            }
            Self::Apply(head, args) => applied(head, args),
            Self::Choice(cond, a, b) => given(cond, a).hull(given(!cond, b)),
            Self::AtMostZero(_) | Self::IsZero(_) | Self::All(_) => Interval::BOOL,
        }
    }
}

fn applied(head: Head, args: &[Term]) -> Interval {
    let arg = |k: usize| args[k].range();
    let zero = Interval::point(0);
    match head {
        Head::Symbol(symbol) => match symbol.meaning() {
            Meaning::Sum(summand) => summand.range() * arg(0),
            Meaning::Last(_) => Interval::new(0, arg(0).hi),
            Meaning::Segment { count, .. } => Interval::new(0, count.range().hi),
            Meaning::Bits(ty, _) => Interval::new(0, ty.bits().into()),
            Meaning::Float(_, function) => function.range().unwrap_or(symbol.0.range),
            _ => symbol.0.range,
        },
        Head::Product | Head::Times => {
            args.iter().fold(Interval::point(1), |range, factor| range * factor.range())
        }
        Head::Plus => arg(0) + arg(1),
        Head::Div => match args[1].constant() {
            Some(divisor @ 1..) => Interval::new(
                arg(0).lower().map_or(-INFINITY, |lo| lo.div_euclid(divisor)),
                arg(0).upper().map_or(INFINITY, |hi| hi.div_euclid(divisor)),
            ),
            _ if arg(1).lo >= 0 => arg(0).hull(zero),
            _ => Interval::new(-arg(0).magnitude(), arg(0).magnitude()),
        },
        Head::Mod => Interval::new(
            arg(1).lower().map_or(-INFINITY, |lo| (lo + 1).min(0)),
            arg(1).upper().map_or(INFINITY, |hi| (hi - 1).max(0)),
        ),
        Head::BitAnd => match (arg(0).lo >= 0, arg(1).lo >= 0) {
            (true, true) => Interval::new(0, arg(0).hi.min(arg(1).hi)),
            (true, false) => arg(0).hull(zero),
            (false, true) => arg(1).hull(zero),
            (false, false) => {
                let sum = arg(0).hull(zero) + arg(1).hull(zero);
                Interval::new(sum.lo, arg(0).hi.max(arg(1).hi))
            }
        },
        Head::Pow2 if arg(0).within(Interval::new(0, 63)) => {
            Interval::new(1 << arg(0).lo, 1 << arg(0).hi)
        }
        Head::Pow2 => Interval::new(0, 1 << arg(0).hi.clamp(0, 63)),
        Head::Wrap(ty) => Interval::of(ty),
    }
}

/// The bounds of `term` where `cond` holds, which is what makes `min` and `max` clamp.
fn given<'t>(cond: Prop<'t>, term: Term<'t>) -> Interval {
    cond.slack().map_or(term.range(), |slack| {
        term.range().meet(Interval::new((term - slack).range().lo, (term + slack).range().hi))
    })
}
