//! Guesses at a loop's invariant, drawn from its conditions, its checks and how its counters move.

use algiz_ir::core::Var;

use super::Walk;
use super::counters::{Counters, paths, unwrapped};
use super::loops::Head;
use crate::term::{self, FloatFunction, Interval, Meaning, Node, Prop, Term};

/// Speaks of the unknown state's scalars, the trips made, and what is older than the loop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Candidate<'t> {
    Scalars(Prop<'t>),
    /// The parameter at this place has this value, or this index function.
    Closed(usize, Term<'t>),
    /// Holds with each element of this parameter in slot 0.
    Elements(Var, Prop<'t>),
    Distinct(Var),
}

/// What one walk of the body showed, with no invariant inferred.
pub struct Survey<'s, 'w, 't> {
    pub head: &'s Head<'w, 't>,
    pub next: Vec<Term<'t>>,
    pub goes_on: Prop<'t>,
    /// Each condition and check in the loop.
    pub conditions: Vec<Prop<'t>>,
}

const MAX_CANDIDATES: usize = 160;
const MAX_LIMITS: usize = 8;
/// A bound past every size, which keeps a counter from wrapping.
const FAR: i128 = 1 << 50;

impl<'t> Candidate<'t> {
    /// Makes a strict upper bound speak only of loops that run at all. False if this is not one.
    pub fn weaken(&mut self, head: &Head<'_, 't>) -> bool {
        let (Self::Scalars(prop), Some([_, bound])) = (self, head.trips) else { return false };
        let is_bound = prop.slack().is_some_and(|slack| slack.offset() < 0);
        *prop = bound.gt(0).implies(*prop);
        is_bound && bound.constant().is_none()
    }

    /// Whether this is a tighter bound on the same thing.
    pub fn outdoes(&self, other: &Self) -> bool {
        let (ours, theirs) = match (*self, *other) {
            (Self::Scalars(ours), Self::Scalars(theirs)) => (ours, theirs),
            (Self::Elements(a, ours), Self::Elements(b, theirs)) if a == b => (ours, theirs),
            _ => return false,
        };
        let (Node::AtMostZero(a), Node::AtMostZero(b)) = (ours.atom().node(), theirs.atom().node())
        else {
            return false;
        };
        let is_tighter =
            if ours.is_negated() { a.offset() < b.offset() } else { a.offset() > b.offset() };
        is_tighter && ours.is_negated() == theirs.is_negated() && a.parts().eq(b.parts())
    }
}

impl Walk<'_, '_> {
    pub(super) fn has_invariants(&self, param: Var) -> bool {
        self.is_wanted(param) && self.elem(param).is_int()
    }
}

impl<'w, 't> Survey<'_, 'w, 't> {
    /// A counter that gains a fixed amount on each trip of a `for` loop needs no further proof.
    pub fn closed_forms(&self, walk: &Walk<'w, 't>) -> Vec<Candidate<'t>> {
        let Some([made, _]) = self.head.trips else { return Vec::new() };
        let closed = self.scalars(walk).filter_map(|k| {
            let (now, ty) = (self.head.state[k], walk.elem(self.head.it.params[k]));
            let step = match self.next[k].node() {
                Node::Apply(term::Head::Wrap(to), &[exact]) if to == ty => exact - now,
                _ => self.next[k] - now,
            };
            self.is_fixed(step)
                .then(|| Candidate::Closed(k, (self.head.init[k] + step * made).wrap(ty)))
        });
        closed.collect()
    }

    /// A counter whose gain depends on the trip alone is a prefix sum.
    pub fn running_sums(&self, walk: &mut Walk<'w, 't>) -> Vec<Candidate<'t>> {
        let Some([made, bound]) = self.head.trips else { return Vec::new() };
        let (x, zero) = (walk.terms.slot(0), walk.terms.int(0));
        let counters: Vec<_> = self.scalars(walk).collect();
        let sums = counters.into_iter().filter_map(|k| {
            let (now, next) = (self.head.state[k], unwrapped(self.next[k]));
            let step = next.substitute(&[(now, zero)]);
            let is_counter = paths(vec![next - now - step]).iter().all(|path| path[0] == zero);
            // The summand becomes part of a symbol, in which nothing can change from trip to trip.
            let is_by_trip = step.find(|term| term != made && self.is_new(term)).is_empty();
            (is_counter && step.mentions(made) && is_by_trip).then(|| {
                let sums = walk.prefix_sums(bound, step.substitute(&[(made, x)]));
                Candidate::Closed(k, self.head.init[k] + sums.at(&[made]))
            })
        });
        sums.collect()
    }

    pub fn candidates(&self, walk: &Walk<'w, 't>) -> Vec<Candidate<'t>> {
        let comparisons = self.comparisons();
        let limits = self.limits(&comparisons, walk);
        let mut props = Vec::new();
        for k in self.scalars(walk) {
            let (now, init) = (self.head.state[k], self.head.init[k]);
            props.extend([now.ge(0), now.ge(1), now.ge(init), now.le(init), now.le(FAR)]);
            props.extend(limits.iter().flat_map(|&limit| [now.lt(limit), now.le(limit)]));
            props.extend(self.scalars(walk).map(|other| now.le(self.head.state[other])));
        }
        for side in
            comparisons.into_iter().filter(|&side| self.is_scalar(side) && !self.is_fixed(side))
        {
            props.extend([side.le(0), side.le(1), side.ge(0), side.ge(1)]);
        }
        // A flag that keeps the loop going stands for the bounds under which it was set.
        if self.goes_on.conjuncts().any(|part| self.head.state.contains(&part.atom())) {
            let flags =
                self.goes_on.conjuncts().filter(|part| self.head.state.contains(&part.atom()));
            let flags = walk.terms.all(flags);
            props.extend(props.clone().into_iter().map(|prop| flags.implies(prop)));
        }
        let props = self
            .counters(walk)
            .balances(&limits, |step| self.is_fixed(step))
            .into_iter()
            .chain(props)
            .filter(|prop| prop.constant().is_none());
        let mut candidates = Vec::new();
        for candidate in
            self.of_arrays(&limits, walk).into_iter().chain(props.map(Candidate::Scalars))
        {
            if candidates.len() < MAX_CANDIDATES && !candidates.contains(&candidate) {
                candidates.push(candidate);
            }
        }
        candidates
    }

    fn of_arrays(&self, limits: &[Term<'t>], walk: &Walk<'w, 't>) -> Vec<Candidate<'t>> {
        let (x, mut candidates) = (walk.terms.slot(0), Vec::new());
        for &param in &self.head.it.params {
            if walk.has_invariants(param) && walk.rank(param) > 0 {
                let sizes = self
                    .scalars(walk)
                    .map(|k| self.head.state[k])
                    .filter(|it| it.range() == Interval::SIZE);
                let above = limits
                    .iter()
                    .copied()
                    .chain(sizes)
                    .flat_map(|limit| [x.lt(limit), x.le(limit)]);
                let props = [x.ge(0), x.ge(-1), x.ge(1)].into_iter().chain(above);
                candidates.extend(props.map(|prop| Candidate::Elements(param, prop)));
                candidates.extend((walk.rank(param) == 1).then_some(Candidate::Distinct(param)));
            }
        }
        candidates
    }

    fn counters(&self, walk: &Walk<'w, 't>) -> Counters<'t> {
        let (terms, Head { state, init, trips, .. }) = (walk.terms, self.head);
        let index = trips.map(|[made, _]| (made, terms.int(1)));
        let others =
            self.scalars(walk).map(|k| (state[k] - init[k], unwrapped(self.next[k]) - state[k]));
        Counters::new(index.into_iter().chain(others))
    }

    /// The places of the integer parameters that checks depend on.
    fn scalars(&self, walk: &Walk<'w, 't>) -> impl Iterator<Item = usize> {
        let params = self.head.it.params.iter().enumerate();
        params
            .filter(|&(_, &param)| walk.has_invariants(param) && walk.rank(param) == 0)
            .map(|it| it.0)
    }

    /// Whether the term is older than the loop, so that no trip changes it.
    fn is_fixed(&self, term: Term<'t>) -> bool {
        term.find(|term| self.is_new(term)).is_empty()
    }

    /// Whether all that changes in the term is the state's scalars and the trips made.
    fn is_scalar(&self, term: Term<'t>) -> bool {
        let mut changes = false;
        term.visit(|term| {
            let is_counter =
                self.head.state.contains(&term) || self.head.trips.is_some_and(|it| it[0] == term);
            changes |= !is_counter && self.is_new(term);
            !is_counter
        });
        !changes
    }

    /// Whether the term applies a symbol that was made for this loop or within it, other than one
    /// that means the same everywhere.
    pub fn is_new(&self, term: Term<'t>) -> bool {
        let Some(((symbol, _), (first, _))) = term.call().zip(self.head.state[0].call()) else {
            return false;
        };
        let is_universal = matches!(
            symbol.meaning(),
            Meaning::Table(_)
                | Meaning::Bits(..)
                | Meaning::Float(_, FloatFunction::IsNan | FloatFunction::Order)
        );
        symbol >= first && !is_universal
    }

    /// The terms that the loop compares with zero, as they would be if nothing wrapped.
    fn comparisons(&self) -> Vec<Term<'t>> {
        let mut sides = Vec::new();
        for condition in self.conditions.iter().take(MAX_CANDIDATES) {
            condition.atom().visit(|term| {
                if let Node::AtMostZero(side) | Node::IsZero(side) = term.node() {
                    sides.push(unwrapped(side));
                }
                true
            });
        }
        sides
    }

    /// The fixed values that anything in the loop is compared with, and the sizes of its arrays.
    fn limits(&self, comparisons: &[Term<'t>], walk: &Walk<'w, 't>) -> Vec<Term<'t>> {
        let mut limits = Vec::new();
        for &side in comparisons {
            let Some((_, sign)) = side.parts().find(|&(atom, _)| !self.is_fixed(atom)) else {
                continue;
            };
            let fixed =
                walk.terms.combine(side.parts().filter(|&(atom, _)| self.is_fixed(atom)), 0);
            let limit = if fixed.constant().is_some() { fixed + side.offset() } else { fixed }
                * -sign.signum();
            limits.extend(
                limit
                    .constant()
                    .map_or(vec![limit], |k| if k > 1 { vec![limit, limit + 1] } else { vec![] }),
            );
        }
        let ranges = walk.sums.limits[1].iter().rev().take(MAX_LIMITS).map(|&highest| highest + 1);
        limits.extend(ranges.filter(|&limit| self.is_fixed(limit)));
        let params = self.head.it.params.iter().filter(|&&param| walk.has_invariants(param));
        limits.extend(
            params.flat_map(|&param| walk.shape(param)).filter(|&size| self.is_fixed(size)),
        );
        let mut distinct = Vec::new();
        for limit in limits {
            if distinct.len() < MAX_LIMITS && !distinct.contains(&limit) {
                distinct.push(limit);
            }
        }
        distinct
    }
}
