//! Segments: which one an index is in, and where it starts.
//!
//! Flags are matched to known offsets by proof and not by their text, so it does not matter how the
//! program made them.

use super::Walk;
use crate::prover::Fact;
use crate::term::{Head, Interval, Meaning, Node, Prop, Term};

/// Segments that cover an array, with a variable for one that is not empty.
#[derive(Clone, Copy)]
pub struct Segments<'t> {
    /// Where the segment in slot 0 starts.
    starts: Term<'t>,
    count: Term<'t>,
    k: Term<'t>,
}

/// How many of the latest offsets are tried.
const CANDIDATES: usize = 4;

impl<'t> Segments<'t> {
    pub fn start(self) -> Term<'t> {
        self.starts.at(&[self.k])
    }

    /// That segment `k` holds index `i`.
    pub fn holds(self, i: Term<'t>) -> Prop<'t> {
        self.k.lt(self.count) & i.ge(self.start()) & i.lt(self.starts.at(&[self.k + 1]))
    }
}

impl<'t> Walk<'_, 't> {
    /// The segment that holds slot 0, of `count` that start at `starts`.
    pub(super) fn segment_of(&self, starts: Term<'t>, count: Term<'t>) -> Term<'t> {
        self.define("segment", [starts, count], |[start, count]| Meaning::Segment { start, count })
    }

    /// Known segments that cover `width` elements, at each of which `test` can be proved.
    pub(super) fn find_segments(
        &mut self,
        width: Term<'t>,
        data: Term<'t>,
        test: impl Fn(Segments<'t>, Term<'t>) -> Prop<'t>,
    ) -> Option<Segments<'t>> {
        let (mut sources, mut candidates) = (data.sources(), Vec::new());
        for link in self.sums.links.iter().rev().take(CANDIDATES) {
            if !link.is_disjoint(&sources) {
                sources.extend(link);
            }
        }
        for &it in self.sums.starts.iter().rev().take(8 * CANDIDATES) {
            if !candidates.contains(&it) && !it[0].sources().is_disjoint(&sources) {
                candidates.push(it);
            }
        }
        candidates.into_iter().take(CANDIDATES).find_map(|[starts, count]| {
            let segments = Segments { starts, count, k: self.index_below("k", count) };
            let (i, zero) = (self.index_below("i", width), self.terms.int(0));
            let cover = count.inside(Interval::SIZE)
                & starts.at(&[zero]).le(0)
                & starts.at(&[count]).ge(width);
            let inside = i.lt(width) & segments.holds(i);
            let goal = inside.implies(segments.start().ge(0) & test(segments, i));
            (self.shows(width.gt(0).implies(cover)) && self.shows(goal)).then_some(segments)
        })
    }

    /// For a condition on slot 0, the segments whose starts it flags.
    pub(super) fn flagged_segments(
        &mut self,
        width: Term<'t>,
        flag: Prop<'t>,
    ) -> Option<Segments<'t>> {
        self.find_segments(width, flag.atom(), |segments, i| {
            i.gt(0).implies(flag.at(&[i]).iff(i.equals(segments.start())))
        })
    }

    /// If `elements` has a 1 just where a segment starts, and none is empty, its sums number them.
    pub(super) fn count_segments(&mut self, width: Term<'t>, elements: Term<'t>, sums: Term<'t>) {
        if !elements.has(|meaning| meaning == Meaning::Writer) {
            return;
        }
        let found = self.find_segments(width, elements, |segments, i| {
            let Segments { starts, k, .. } = segments;
            k.gt(0).implies(starts.at(&[k - 1]).below(segments.start()))
                & i.gt(0).implies(elements.at(&[i]).equals(i.equals(segments.start()).value()))
        });
        if let Some(Segments { starts, count, .. }) = found {
            let (x, zero) = (self.terms.slot(0), self.terms.int(0));
            let number = elements.at(&[zero]) + self.segment_of(starts, count);
            let through = sums.at(&[x + 1]);
            self.learn(
                Fact::for_all(&[x], through.equals(number)).given(x.below(width)).cued_by(through),
            );
        }
    }

    /// The last flagged index up to slot 0, or 0, where the flags are not those of known segments.
    pub(super) fn last_flag(&mut self, width: Term<'t>, flag: Prop<'t>) -> Term<'t> {
        let (x, i) = (self.terms.slot(0), self.index_below("i", width));
        let remainders = flag
            .atom()
            .find(|term| matches!(term.node(), Node::Apply(Head::Mod, &[a, _]) if a == x));
        for remainder in remainders {
            let Node::Apply(_, &[_, period]) = remainder.node() else { continue };
            let is_regular = period.gt(0) & flag.at(&[i]).iff(i.modulo(period).equals(0));
            if !period.mentions(x) && self.shows(i.lt(width).implies(is_regular)) {
                return x - remainder;
            }
        }
        self.define("last", [flag.value()], |[flag]| Meaning::Last(flag.truth()))
    }

    /// The element of `array` at the start of the segment that holds slot 0.
    pub(super) fn at_start(
        &mut self,
        array: Term<'t>,
        width: Term<'t>,
        segments: Segments<'t>,
    ) -> Term<'t> {
        let Segments { starts, count, k } = segments;
        let (start, mut value) = (segments.start(), array.at(&[segments.start()]));
        let given = segments.holds(start) & start.below(width);
        if value != start {
            let plain = [k, k + 1, start]
                .into_iter()
                .find(|&it| self.shows(given.implies(value.equals(it))));
            value = plain.unwrap_or_else(|| self.simplify(value, given));
        }
        value.substitute(&[(k, self.segment_of(starts, count))])
    }
}
