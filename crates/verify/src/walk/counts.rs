//! Counts of conditions, and how they bound each other.
//!
//! A new condition is compared with related ones counted before, to find which combinations of
//! truth values can occur. A linear bound that holds for each such case holds for every stretch of
//! the counts. That covers complements, disjoint and nested conditions, and any number of sides.

use super::Walk;
use super::sums::{Sources, Span};
use crate::lemmas;
use crate::prover::Effort;
use crate::term::{Interval, Meaning, Prop, Symbol, Term};

/// Conditions, with the cases that can occur. Bit `k` of a case is the truth of condition `k`.
struct Cases<'t> {
    /// Each as the sum that counts it.
    counts: Vec<Term<'t>>,
    cases: Vec<(u32, Prop<'t>)>,
}

/// A coefficient from -1 to 1 for each condition, as the set of those with 1 and of those with -1.
#[derive(Clone, Copy)]
struct Weights {
    plus: u32,
    minus: u32,
}

const MAX_CONDITIONS: usize = 6;
const MAX_CASES: usize = 16;
const RECENT: usize = 10;
const MAX_PLAIN: u32 = 16;

impl<'t> Walk<'_, 't> {
    /// An antiderivative, on `span`, of a condition on slot 0.
    pub(super) fn count(&mut self, condition: Prop<'t>, span: Span<'t>) -> Term<'t> {
        let x = self.terms.slot(0);
        if let Some(holds) = condition.constant() {
            return x * i128::from(holds);
        }
        if condition.is_negated() {
            return x - self.count(!condition, span);
        }
        let count = self.sum_symbol(condition.value());
        let related = self.related(count, span);
        let is_new =
            !self.sums.counted.iter().rev().take(RECENT).any(|it| head(it.0) == head(count));
        let cases = self.cases(count, &related, span);
        let equal = if is_new { cases.equal_to_first() } else { None };
        if equal.is_none() {
            self.sums.counted.retain(|it| head(it.0) != head(count));
            self.sums.counted.push((count, span));
        }
        for value in cases.rising(equal.is_some()) {
            self.learn(lemmas::rises_by_steps(x, value, span.lo, span.hi));
        }
        equal.unwrap_or(count)
    }

    /// Recent counts that read the same data, newest first, at the same outer indices.
    fn related(&mut self, count: Term<'t>, span: Span<'t>) -> Vec<Term<'t>> {
        let (sources, args) = (count.sources(), count.call().map_or(&[][..], |call| call.1));
        let recent =
            self.sums.counted.iter().rev().take(RECENT).filter_map(|&(other, its_span)| {
                let (symbol, its) = other.call()?;
                let theirs = other.sources();
                let joins =
                    |set: &Sources<'t>| !set.is_disjoint(&theirs) && !set.is_disjoint(&sources);
                let is_of_indices = theirs.len() + sources.len() == 2;
                let shares = is_of_indices
                    || joins(&sources)
                    || self.sums.links.iter().rev().take(RECENT).any(joins);
                let other =
                    if its.len() == args.len() { self.terms.apply(symbol, args) } else { other };
                (shares && other != count).then_some((other, its_span.hi))
            });
        let mut recent: Vec<_> = recent.collect();
        // Counts over arrays of unrelated lengths are not worth comparing.
        recent.retain(|&(_, hi)| {
            hi.variables() != span.hi.variables()
                || self.sees((hi - span.hi).between(-1, 1))
                || self.sees(hi.ge(span.hi))
        });
        recent.into_iter().map(|it| it.0).collect()
    }

    fn cases(&mut self, count: Term<'t>, related: &[Term<'t>], span: Span<'t>) -> Cases<'t> {
        let j = self.terms.variable("j", Interval::ALL);
        let mut found = Cases { counts: Vec::new(), cases: vec![(0, span.holds(j))] };
        let ranks =
            condition(count, j).atom().find(|term| term.call().is_some() && term.mentions(j));
        for &next in [count].iter().chain(related) {
            let (condition, bit) = (condition(next, j), 1 << found.counts.len());
            // A condition on the other count itself, as where ranks are in bounds, is worth more.
            let is_close = ranks.iter().any(|&rank| head(rank) == head(next));
            let effort = if is_close { Effort::Guess } else { Effort::Quick };
            // Only a plain comparison is likely to be the same everywhere.
            let is_open = next == count
                && (condition.atom().call().is_some() || condition.atom().size() > MAX_PLAIN);
            let mut never = |goal: Prop<'t>| !is_open && self.prover.proves(!goal, effort);
            let mut split = Vec::new();
            for &(case, given) in &found.cases {
                let can_hold = !never(given & condition);
                split.extend(can_hold.then_some((case | bit, given & condition)));
                if !can_hold || !never(given & !condition) {
                    split.push((case, given & !condition));
                }
            }
            let is_independent = split.len() == 2 * found.cases.len();
            if found.counts.is_empty() || !is_independent && split.len() <= MAX_CASES {
                found.counts.push(next);
                found.cases = split;
            }
            if found.counts.len() == MAX_CONDITIONS {
                break;
            }
        }
        found
    }
}

/// What `count` counts, at an index.
fn condition<'t>(count: Term<'t>, index: Term<'t>) -> Prop<'t> {
    match count.call().map(|(symbol, args)| (symbol.meaning(), args)) {
        Some((Meaning::Sum(summand), args)) => summand.at(args).at(&[index]).truth(),
        _ => unreachable!("a count is a sum"),
    }
}

fn head(count: Term) -> Option<Symbol> {
    count.call().map(|call| call.0)
}

impl<'t> Cases<'t> {
    fn all_weights(&self) -> impl Iterator<Item = Weights> + use<> {
        let sets = 0..1u32 << self.counts.len();
        let pairs = sets
            .clone()
            .flat_map(move |plus| sets.clone().map(move |minus| Weights { plus, minus }));
        pairs.filter(|it| it.plus & it.minus == 0 && it.used() != 0)
    }

    /// The least weighted sum of truth values in any case.
    fn least(&self, Weights { plus, minus }: Weights) -> i128 {
        let ones = |set: u32| i128::from(set.count_ones());
        self.cases
            .iter()
            .map(|&(case, _)| ones(case & plus) - ones(case & minus))
            .min()
            .unwrap_or(0)
    }

    /// The weighted counts, less the least that they gain at each step.
    fn excess(&self, weights: Weights) -> Term<'t> {
        let terms = self.counts[0].terms();
        let weight =
            |k: usize| i128::from(weights.plus >> k & 1) - i128::from(weights.minus >> k & 1);
        let counts = self.counts.iter().enumerate().map(|(k, &count)| (count, weight(k)));
        terms.combine(counts.chain([(terms.slot(0), -self.least(weights))]), 0)
    }

    /// An antiderivative of the first condition that is made of the others.
    fn equal_to_first(&self) -> Option<Term<'t>> {
        let is_fixed = |&it: &Weights| {
            it.plus & 1 == 1
                && self.least(it) + self.least(Weights { plus: it.minus, minus: it.plus }) == 0
        };
        let weights =
            self.all_weights().filter(is_fixed).min_by_key(|it| it.used().count_ones())?;
        Some(self.counts[0] - self.excess(weights))
    }

    /// Combinations that never fall, other than those that smaller ones add up to.
    fn rising(&self, without_first: bool) -> Vec<Term<'t>> {
        let is_news = |&weights: &Weights| {
            let (used, least) = (weights.used(), self.least(weights));
            let splits =
                |set: u32| least == self.least(weights.only(set)) + self.least(weights.only(!set));
            match used.count_ones() {
                1 => least > -i128::from(weights.minus != 0),
                _ => !(1..used).filter(|set| set & !used == 0).any(splits),
            }
        };
        let wanted = self.all_weights().filter(|it| !without_first || it.used() & 1 == 0);
        wanted.filter(is_news).map(|weights| self.excess(weights)).collect()
    }
}

impl Weights {
    fn used(self) -> u32 {
        self.plus | self.minus
    }

    fn only(self, set: u32) -> Self {
        Self { plus: self.plus & set, minus: self.minus & set }
    }
}
