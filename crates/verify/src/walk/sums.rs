//! Prefix sums, in a form in which different spellings of one sum meet (the paper's section 4).
//!
//! A summand is split by linearity, cut at each comparison of the index with a fixed place, and
//! shifted or reversed until it reads its arrays at the index itself. What is left is a symbol.
//! An *antiderivative* on a span is a term in slot 0 whose steps there are the summand.

use rustc_hash::FxHashSet;

use super::Walk;
use crate::lemmas;
use crate::prover::Fact;
use crate::term::{Interval, Meaning, Node, Prop, Symbol, Term};

/// What the walk remembers of the sums that it has met. Only `made` is taken without proof.
#[derive(Default)]
pub struct Sums<'t> {
    /// Each width and summand whose prefix sums were made in scope, with the result.
    made: Vec<([Term<'t>; 2], Term<'t>)>,
    /// How many of `made` came before the latest property, and may lack bounds that it gives.
    stale: usize,
    /// The conditions that have been counted, each as the sum that counts it, and where.
    pub counted: Vec<(Term<'t>, Span<'t>)>,
    /// Terms in slot 0 at which segments may start, each with the number of segments.
    pub starts: Vec<[Term<'t>; 2]>,
    /// Sets of arrays that some fact relates element by element.
    pub links: Vec<Sources<'t>>,
    /// The lowest and highest values that `Range` properties have named.
    pub limits: [Vec<Term<'t>>; 2],
}

pub type Sources<'t> = FxHashSet<Symbol<'t>>;

/// The indices from `lo` up to `hi`, which is left out.
#[derive(Clone, Copy)]
pub struct Span<'t> {
    pub lo: Term<'t>,
    pub hi: Term<'t>,
}

/// How far back the walk looks for an equal sum, and for limits on a summand.
const RECENT_SUMS: usize = 64;
const RECENT_LIMITS: usize = 4;
const MAX_CUTS: usize = 3;
/// A sum over a table of at most so many rows is written out, so that each row is a constant.
const MAX_WRITTEN_OUT: i128 = 32;

impl Sums<'_> {
    pub fn mark(&self) -> usize {
        self.made.len()
    }

    pub fn leave(&mut self, mark: usize) {
        self.made.truncate(mark);
        self.stale = self.stale.min(mark);
    }

    pub fn forget(&mut self) {
        self.stale = self.made.len();
    }
}

impl<'t> Span<'t> {
    pub fn holds(self, index: Term<'t>) -> Prop<'t> {
        index.ge(self.lo) & index.lt(self.hi)
    }
}

impl<'t> Walk<'_, 't> {
    /// The exact sum of the elements before slot 0, for slot 0 from 0 to `width`.
    pub(super) fn prefix_sums(&mut self, width: Term<'t>, elements: Term<'t>) -> Term<'t> {
        let mut recent = self.sums.made[self.sums.stale..].iter().rev().take(RECENT_SUMS);
        if let Some(&(_, sums)) = recent.find(|made| made.0 == [width, elements]) {
            return sums;
        }
        if let Some(count @ 0..=MAX_WRITTEN_OUT) = width.constant()
            && elements.has(|meaning| matches!(meaning, Meaning::Table(_)))
        {
            let (x, zero) = (self.terms.slot(0), self.terms.int(0));
            let term = |k| (x.gt(k).select(elements.at(&[self.terms.int(k)]), zero), 1);
            return self.terms.combine((0..count).map(term), 0);
        }
        let i = self.index_below("i", width);
        let span = Span { lo: self.terms.int(0), hi: width };
        let summand = self.simplify(elements.at(&[i]), span.holds(i));
        let sums = self.antiderivative(summand, i, span, MAX_CUTS);
        let sums = sums - sums.at(&[span.lo]);
        if summand.parts().all(|(atom, _)| atom.is_bit()) {
            self.sums.starts.extend((summand.range().hi > 1).then_some([sums, width]));
        } else if sums.call().is_none_or(|(_, args)| args.first() != Some(&self.terms.slot(0))) {
            self.bound(self.rows(summand, 0, Some(i)), sums, span);
        }
        self.sums.made.push(([width, elements], sums));
        sums
    }

    fn antiderivative(
        &mut self,
        summand: Term<'t>,
        i: Term<'t>,
        span: Span<'t>,
        cuts: usize,
    ) -> Term<'t> {
        let x = self.terms.slot(0);
        let telescoped = telescoped(summand, i);
        let rest = summand - (telescoped.substitute(&[(i, i + 1)]) - telescoped);
        let mut sums = self.rows(telescoped, 0, Some(i)) + x * rest.offset();
        let mut numbers = self.terms.int(0);
        for (atom, k) in rest.parts() {
            let part = match threshold(atom, i, span).filter(|_| cuts > 0) {
                _ if !atom.mentions(i) => atom * x,
                Some(threshold) => self.cut(atom, i, span, threshold, cuts - 1),
                None if let Some(exchanged) = self.exchanged(atom, i) => {
                    let b = self.terms.variable("b", Interval::ALL);
                    self.learn(lemmas::next_bucket(exchanged, atom.substitute(&[(i, b)]), b));
                    exchanged
                }
                None if atom.is_bit() => self.shifted(atom, i, span),
                None => {
                    numbers = numbers + atom * k;
                    continue;
                }
            };
            sums = sums + part * k;
        }
        match numbers.parts().collect::<Vec<_>>()[..] {
            [] => sums,
            [(atom, k)] => sums + self.shifted(atom, i, span) * k,
            _ => sums + self.shifted(numbers, i, span),
        }
    }

    /// The antiderivative of a histogram: the bins before slot 0 hold the values with a smaller key.
    fn exchanged(&self, atom: Term<'t>, i: Term<'t>) -> Option<Term<'t>> {
        let (symbol, args) = atom.call()?;
        let Meaning::Sum(summand) = symbol.meaning() else { return None };
        let (x, bin) = (self.terms.slot(0), self.terms.variable("bin", Interval::ALL));
        let summand = summand.at(&[&[x], &args[1..]].concat());
        let (test, value) = match summand.node() {
            Node::Choice(test, value, zero) if zero.constant() == Some(0) => (test.atom(), value),
            _ => (summand, self.terms.int(1)),
        };
        let Node::IsZero(side) = test.node() else { return None };
        let (sign, rest) = side.affine_in(i).filter(|(k, _)| k.abs() == 1)?;
        if value.mentions(i) || args[0].mentions(i) {
            return None;
        }
        let earlier = self.sum_symbol((rest * -sign).lt(bin).select(value, self.terms.int(0)));
        Some(earlier.substitute(&[(x, args[0]), (bin, x)]))
    }

    /// The antiderivative of an atom that tests, with `is_early`, whether the index is before `place`.
    fn cut(
        &mut self,
        atom: Term<'t>,
        i: Term<'t>,
        span: Span<'t>,
        (is_early, place): (Prop<'t>, Term<'t>),
        cuts: usize,
    ) -> Term<'t> {
        let Span { lo, hi } = span;
        let is_inside = self.sees(lo.lt(hi).implies(place.between(lo, hi)));
        let place = if is_inside { place } else { place.lesser(hi).greater(lo) };
        let pieces = [(is_early, Span { lo, hi: place }), (!is_early, Span { lo: place, hi })];
        let [early, late] = pieces.map(|(case, piece)| {
            let value = self.terms.int((!case.is_negated()).into());
            let summand = atom.substitute(&[(case.atom(), value)]);
            let sums = self.antiderivative(summand, i, piece, cuts);
            sums - sums.at(&[place])
        });
        self.terms.slot(0).lt(place).select(early, late)
    }

    fn shifted(&mut self, atom: Term<'t>, i: Term<'t>, span: Span<'t>) -> Term<'t> {
        let x = self.terms.slot(0);
        let (sign, shift) = first_read(atom, i).unwrap_or((1, self.terms.int(0)));
        let summand = atom.substitute(&[(i, (x - shift) * sign)]);
        let moved = match sign {
            1 => Span { lo: span.lo + shift, hi: span.hi + shift },
            _ => Span { lo: shift - span.hi + 1, hi: shift - span.lo + 1 },
        };
        let sums = match summand.parts().collect::<Vec<_>>()[..] {
            [(atom, k)] => x * summand.offset() + self.sum_of(atom, moved) * k,
            _ => self.sum_of_several(summand, moved),
        };
        // An exclusive scan never adds the last element, though the segments include it.
        if sign == 1 && shift.constant() == Some(-1) {
            self.sums.starts.push([sums, span.hi]);
            if sums == self.sum_symbol(summand) && !summand.is_bit() {
                self.bound(summand, sums, Span { lo: moved.lo, hi: span.hi });
            }
        }
        if sign == 1 { sums.at(&[x + shift]) } else { -sums.at(&[shift + 1 - x]) }
    }

    /// The antiderivative of an atom in slot 0.
    fn sum_of(&mut self, atom: Term<'t>, span: Span<'t>) -> Term<'t> {
        let (x, j) = (self.terms.slot(0), self.terms.variable("j", Interval::ALL));
        let Interval { lo, hi } = atom.range();
        if hi - lo <= 1 {
            return x * lo + self.count(atom.gt(lo), span);
        }
        if self.sees(span.holds(j).implies(atom.at(&[j]).between(0, 1))) {
            return self.count(atom.truth(), span);
        }
        let sums = self.sum_symbol(atom);
        self.bound(atom, sums, span);
        sums
    }

    /// Several arrays added up get one symbol, since what is known is usually known of their total.
    fn sum_of_several(&mut self, summand: Term<'t>, span: Span<'t>) -> Term<'t> {
        let (x, sums) = (self.terms.slot(0), self.sum_symbol(summand));
        let parts: Vec<_> = summand.parts().map(|(atom, k)| (self.sum_symbol(atom), k)).collect();
        let linear = sums.equals(self.terms.combine(parts.clone(), 0) + x * summand.offset());
        self.learn(
            parts
                .iter()
                .fold(Fact::for_all(&[x], linear), |fact, part| fact.about(part.0))
                .about(sums),
        );
        self.bound(summand, sums, span);
        sums
    }

    /// The sum of a term in slot 0, up to slot 0.
    pub(super) fn sum_symbol(&self, summand: Term<'t>) -> Term<'t> {
        self.define("sum", [summand], |[summand]| Meaning::Sum(summand))
    }

    /// Applies to slot 0 the symbol that `meaning` makes of some terms in slot 0. Their other
    /// variables become its further arguments.
    pub(super) fn define<const N: usize>(
        &self,
        name: &str,
        parts: [Term<'t>; N],
        meaning: impl FnOnce([Term<'t>; N]) -> Meaning<'t>,
    ) -> Term<'t> {
        let x = self.terms.slot(0);
        let mut args: Vec<_> = parts.iter().flat_map(|part| part.variables()).collect();
        args.retain(|&variable| variable != x);
        args.sort_unstable();
        args.dedup();
        args.insert(0, x);
        let pairs: Vec<_> = args.iter().copied().zip(self.slots(args.len())).collect();
        let symbol = self.terms.defined(name, meaning(parts.map(|part| part.substitute(&pairs))));
        self.terms.apply(symbol, &args)
    }

    /// Learns how fast `sums` can rise and fall on a span, from what is known of its summand there.
    fn bound(&mut self, summand: Term<'t>, sums: Term<'t>, span: Span<'t>) {
        let (x, j) = (self.terms.slot(0), self.terms.variable("j", Interval::ALL));
        let element = summand.at(&[j]);
        let [lowest, highest] = self
            .sums
            .limits
            .each_ref()
            .map(|limits| limits.iter().rev().take(RECENT_LIMITS).copied().collect::<Vec<_>>());
        let [zero, one] = [0, 1].map(|value| self.terms.int(value));
        let mut holds = |bound: Prop<'t>| self.shows(span.holds(j).implies(bound));
        let floor = [one, zero].into_iter().chain(lowest).find(|&it| holds(element.ge(it)));
        let ceilings: Vec<_> = highest.into_iter().filter(|&it| holds(element.le(it))).collect();
        let rising = floor.map(|floor| sums - x * floor);
        for value in rising.into_iter().chain(ceilings.into_iter().map(|it| x * it - sums)) {
            self.learn(lemmas::rises_by_steps(x, value, span.lo, span.hi));
        }
        if floor == Some(zero) || floor == Some(one) {
            self.sums.starts.push([sums, span.hi]);
        }
    }
}

/// The parts of `summand` that cancel from one index to the next, as a term whose steps they are.
fn telescoped<'t>(summand: Term<'t>, i: Term<'t>) -> Term<'t> {
    let cancels = |&(atom, k): &(Term<'t>, i128)| {
        atom != i && summand.coefficient(atom.substitute(&[(i, i + 1)])) == -k
    };
    i.terms().combine(summand.parts().filter(cancels).map(|(atom, k)| (atom, -k)), 0)
}

/// A test in `atom` that, within `span`, says whether the index is before some place, and that place.
fn threshold<'t>(atom: Term<'t>, i: Term<'t>, span: Span<'t>) -> Option<(Prop<'t>, Term<'t>)> {
    atom.find(|term| term.is_bit()).into_iter().find_map(|term| {
        let (Node::AtMostZero(side) | Node::IsZero(side)) = term.node() else { return None };
        let (sign, rest) = side.affine_in(i).filter(|(k, _)| k.abs() == 1)?;
        let (test, root) = (term.truth(), rest * -sign);
        match term.node() {
            Node::AtMostZero(_) => Some(if sign == 1 { (test, root + 1) } else { (!test, root) }),
            _ if root == span.lo => Some((test, root + 1)),
            _ => (root + 1 == span.hi).then_some((!test, root)),
        }
    })
}

/// `(sign, shift)` such that the oldest array in `atom` is read at `sign * i + shift`.
fn first_read<'t>(atom: Term<'t>, i: Term<'t>) -> Option<(i128, Term<'t>)> {
    let calls = atom.find(|term| term.call().is_some()).into_iter().filter_map(Term::call);
    let reads = calls.flat_map(|(symbol, args): (Symbol, _)| {
        args.iter().filter_map(move |arg| Some((symbol, arg.affine_in(i)?)))
    });
    let unit = reads.filter(|(_, (sign, _))| sign.abs() == 1);
    Some(unit.min_by_key(|&(symbol, (_, shift))| (symbol, shift.offset()))?.1)
}
