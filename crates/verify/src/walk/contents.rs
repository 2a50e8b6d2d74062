//! Guesses at what a `for` loop's arrays hold after so many trips.
//!
//! ```text
//! loop (next, slots) for i < n do (next with [key i] = next[key i] + 1, slots with [i] = next[key i])
//! ```
//!
//! Here `next` is an array of counters, so `next[b]` is its first value plus the number of earlier
//! trips with key `b`. And each trip writes its own element of `slots`, which is therefore known for
//! the trips made. Like any candidate, a guess is kept only if it is proved by induction.

use algiz_ir::recurse;

use super::Walk;
use super::candidates::{Candidate, Survey};
use super::counters::unwrapped;
use crate::term::{Node, Symbol, Term};

/// A larger body would give a guess that is too costly to try.
const MAX_SIZE: u32 = 80;

impl<'w, 't> Survey<'_, 'w, 't> {
    /// `scalars` are the guesses at the scalar parameters, which these may use.
    pub fn contents(
        &self,
        walk: &mut Walk<'w, 't>,
        scalars: &[Candidate<'t>],
    ) -> Vec<Candidate<'t>> {
        let Some(trips) = self.head.trips else { return Vec::new() };
        let params = self.head.it.params.iter().copied().enumerate();
        let arrays: Vec<_> = params
            .filter(|&(k, it)| {
                walk.has_invariants(it) && walk.rank(it) > 0 && self.next[k].size() <= MAX_SIZE
            })
            .map(|(k, _)| k)
            .collect();
        let mut closed: Vec<_> = (scalars.iter())
            .filter_map(
                |it| if let &Candidate::Closed(k, value) = it { Some((k, value)) } else { None },
            )
            .collect();
        let known = closed.len();
        for &k in &arrays {
            closed.extend(self.counters_by_key(walk, k, trips).map(|value| (k, value)));
        }
        for &k in &arrays {
            if closed.iter().all(|it| it.0 != k) {
                closed.extend(
                    self.written_by_trip(walk, k, &closed, trips[0]).map(|value| (k, value)),
                );
            }
        }
        closed[known..].iter().map(|&(k, value)| Candidate::Closed(k, value)).collect()
    }

    /// The contents of an array to one of whose elements each trip adds something that depends on
    /// the trip alone.
    fn counters_by_key(
        &self,
        walk: &mut Walk<'w, 't>,
        k: usize,
        [made, bound]: [Term<'t>; 2],
    ) -> Option<Term<'t>> {
        let (param, next) = (self.head.it.params[k], unwrapped(self.next[k]));
        let Node::Choice(_, written, _) = next.node() else { return None };
        let own = self.symbol(k);
        let adds =
            written.parts().any(|(atom, c)| c == 1 && atom.call().is_some_and(|it| it.0 == own));
        if !adds || walk.rank(param) != 1 || !self.reads_only(next, &[own], made) {
            return None;
        }
        let x = walk.terms.slot(0);
        let gain = replace(next, &|symbol, _| (symbol == own).then(|| walk.terms.int(0)));
        let gains = walk.tabulate(walk.shape(param)[0], |walk, key| {
            walk.prefix_sums(bound, gain.substitute(&[(x, key), (made, x)])).at(&[made])
        });
        Some(self.head.init[k] + gains)
    }

    /// The contents of an array of which each trip writes the next row.
    fn written_by_trip(
        &self,
        walk: &Walk<'w, 't>,
        k: usize,
        closed: &[(usize, Term<'t>)],
        made: Term<'t>,
    ) -> Option<Term<'t>> {
        let Node::Choice(is_written, row, _) = self.next[k].node() else { return None };
        let Node::IsZero(side) = is_written.atom().node() else { return None };
        let (sign, rest) = side.affine_in(made).filter(|(sign, _)| sign.abs() == 1)?;
        let symbols: Vec<_> = closed.iter().map(|it| self.symbol(it.0)).collect();
        if !self.reads_only(rest, &[], made) || !self.reads_only(row, &symbols, made) {
            return None;
        }
        let row = replace(row, &|symbol, args| {
            let value = closed[symbols.iter().position(|&it| it == symbol)?].1;
            Some(value.at(&args[walk.indices.len()..]))
        });
        let trip = rest * -sign;
        Some(trip.below(made).select(row.substitute(&[(made, trip)]), self.head.init[k]))
    }

    fn symbol(&self, k: usize) -> Symbol<'t> {
        self.head.state[k].call().expect("the state is unknown").0
    }

    /// Whether all that changes in `term` from trip to trip is `made` and these parameters.
    fn reads_only(&self, term: Term<'t>, params: &[Symbol<'t>], made: Term<'t>) -> bool {
        let is_listed = |term: Term<'t>| term.call().is_some_and(|it| params.contains(&it.0));
        term.find(|term| term != made && self.is_new(term) && !is_listed(term)).is_empty()
    }
}

/// `term` with each application that `by` has a value for replaced by that.
fn replace<'t>(
    term: Term<'t>,
    by: &impl Fn(Symbol<'t>, &[Term<'t>]) -> Option<Term<'t>>,
) -> Term<'t> {
    let term = recurse(|| term.map(|child| replace(child, by)));
    term.call().and_then(|(symbol, args)| by(symbol, args)).unwrap_or(term)
}
