//! Loops, by induction over their trips.
//!
//! The invariant is the written one, and those candidates that hold on entry and survive the body.

use algiz_ir::core::{Loop, LoopForm};

use super::Walk;
use super::candidates::{Candidate, Survey};
use crate::prover::{Effort, Fact};
use crate::term::{Interval, Prop, Term};

/// A loop at the start of some trip.
pub struct Head<'w, 't> {
    pub it: &'w Loop,
    pub init: Vec<Term<'t>>,
    /// An unknown for each parameter.
    pub state: Vec<Term<'t>>,
    /// How many trips a `for` loop has made, and how many it will make.
    pub trips: Option<[Term<'t>; 2]>,
}

/// Loops that lie deeper in loops being tried get no inferred invariant, as the cost multiplies.
const MAX_TRIALS: usize = 3;

impl<'w, 't> Walk<'w, 't> {
    pub(super) fn repeat(&mut self, it: &'w Loop) -> Vec<Term<'t>> {
        let init = self.values(&it.init);
        self.bind_all(&it.params, &init);
        self.written_invariant(it);
        let state = self.unknowns(&it.params);
        let trips = match it.form {
            LoopForm::For { index, bound } => {
                let bound = self.value(bound);
                Some([
                    self.terms.variable(self.index_name(index), Interval::new(0, bound.range().hi)),
                    bound,
                ])
            }
            LoopForm::While(_) => None,
        };
        let head = Head { it, init, state, trips };
        let invariants = self.infer(&head);
        if self.is_deciding {
            self.trip(&head, &invariants, |walk, _| walk.written_invariant(it));
        }
        let made = trips.map(|[_, bound]| bound.greater(self.terms.int(0)));
        self.enter(&head, &invariants, made);
        if let LoopForm::While(cond) = &it.form {
            let goes_on = self.reading(|walk| walk.block(cond))[0].truth();
            self.assume(!goes_on);
        }
        let mut results = head.state;
        for (invariant, ([variable, _], made)) in
            invariants.into_iter().zip(trips.zip(made).into_iter().cycle())
        {
            if let Candidate::Closed(k, value) = invariant {
                results[k] = value.substitute(&[(variable, made)]);
            }
        }
        results
    }

    /// Its checks are decided on entry and after a trip. One proof may be dropped for want of the
    /// other, so neither counts as naming what it relies on.
    fn written_invariant(&mut self, it: &'w Loop) {
        let named = self.reliance.named;
        self.stmts(&it.invariant);
        self.reliance.named = named;
    }

    /// Walks the body once from any state that meets the invariants, then calls `after` with the
    /// parameters at their next values and with the condition that let the trip start.
    fn trip<R>(
        &mut self,
        head: &Head<'w, 't>,
        invariants: &[Candidate<'t>],
        after: impl FnOnce(&mut Self, Prop<'t>) -> R,
    ) -> R {
        let trip = |walk: &mut Self| {
            walk.enter(head, invariants, head.trips.map(|[made, _]| made));
            let goes_on = match (&head.it.form, head.trips) {
                (LoopForm::While(cond), _) => walk.block(cond)[0].truth(),
                (&LoopForm::For { index, .. }, trips) => {
                    let [made, bound] = trips.expect("a `for` loop counts its trips");
                    walk.frame.values.insert(index, made);
                    made.lt(bound)
                }
            };
            walk.note_condition(goes_on);
            walk.assume(goes_on);
            let next = walk.block(&head.it.body);
            walk.bind_all(&head.it.params, &next);
            after(walk, goes_on)
        };
        self.within(self.terms.truth(true), trip).0
    }

    /// Binds the parameters to the unknown state, and assumes the invariants after so many trips.
    fn enter(&mut self, head: &Head<'w, 't>, invariants: &[Candidate<'t>], made: Option<Term<'t>>) {
        self.bind_all(&head.it.params, &head.state);
        self.reading(|walk| walk.stmts(&head.it.invariant));
        for invariant in
            invariants.iter().filter(|it| !invariants.iter().any(|other| other.outdoes(it)))
        {
            let fact = self.claim(head, invariant, made);
            self.learn(fact);
        }
    }

    fn infer(&mut self, head: &Head<'w, 't>) -> Vec<Candidate<'t>> {
        let matters = head.it.params.iter().any(|&param| self.has_invariants(param));
        if !matters || self.trials >= MAX_TRIALS {
            return Vec::new();
        }
        self.trials += 1;
        let invariants = self.reading(|walk| walk.survivors(head));
        self.trials -= 1;
        invariants
    }

    fn survivors(&mut self, head: &Head<'w, 't>) -> Vec<Candidate<'t>> {
        let earlier = self.conditions.len();
        let (next, goes_on) =
            self.trip(head, &[], |walk, goes_on| (walk.values(&head.it.params), goes_on));
        let conditions = self.conditions[earlier..].to_vec();
        let survey = Survey { head, next, goes_on, conditions };
        let (sure, mut candidates) = (survey.closed_forms(self), survey.candidates(self));
        candidates.extend(survey.running_sums(self));
        candidates.extend(survey.contents(self, &[&sure[..], &candidates].concat()));
        self.bind_all(&head.it.params, &head.init);
        let zero = head.trips.map(|_| self.terms.int(0));
        candidates.retain_mut(|candidate| {
            self.keeps(head, candidate, zero)
                || candidate.weaken(head) && self.keeps(head, candidate, zero)
        });
        let surveyed = if self.trials > 1 { self.conditions.len() } else { 0 };
        while !candidates.is_empty() {
            let assumed = [&sure[..], &candidates].concat();
            self.trip(head, &assumed, |walk, _| {
                let made = head.trips.map(|[made, _]| made + 1);
                candidates.retain(|candidate| walk.keeps(head, candidate, made));
            });
            if sure.len() + candidates.len() == assumed.len() {
                break;
            }
        }
        self.conditions.truncate(surveyed);
        [sure, candidates].concat()
    }

    /// Whether a candidate holds of the parameters' current values.
    fn keeps(
        &mut self,
        head: &Head<'w, 't>,
        candidate: &Candidate<'t>,
        made: Option<Term<'t>>,
    ) -> bool {
        let claim = self.claim(head, candidate, made);
        let is_contents = matches!(candidate, Candidate::Closed(..)) && !claim.variables.is_empty();
        let effort = if is_contents { Effort::Guess } else { Effort::Quick };
        self.prover.proves(claim.at(&claim.variables), effort)
    }

    /// What a candidate says of the parameters' current values, after so many trips.
    fn claim(
        &mut self,
        head: &Head<'w, 't>,
        candidate: &Candidate<'t>,
        made: Option<Term<'t>>,
    ) -> Fact<'t> {
        let params =
            head.it.params.iter().zip(&head.state).filter(|&(&param, _)| self.rank(param) == 0);
        let mut pairs: Vec<_> =
            params.map(|(&param, &unknown)| (unknown, self.value(param))).collect();
        pairs.extend(head.trips.zip(made).map(|([variable, _], made)| (variable, made)));
        match *candidate {
            Candidate::Scalars(prop) => Fact::new(prop.substitute(&pairs)),
            Candidate::Closed(k, value) if self.rank(head.it.params[k]) > 0 => {
                let (at, in_bounds) = self.indices_of(&self.shape(head.it.params[k]));
                let element = self.value(head.it.params[k]).at(&at);
                let equal = element.equals(value.substitute(&pairs).at(&at));
                Fact::for_all(&at, equal).given(in_bounds).cued_by(element)
            }
            Candidate::Closed(k, value) => {
                Fact::new(head.state[k].equals(value).substitute(&pairs))
            }
            Candidate::Elements(array, prop) => self.for_each(array.into(), |walk, element| {
                pairs.push((walk.terms.slot(0), element));
                prop.substitute(&pairs)
            }),
            Candidate::Distinct(array) => self.distinct(array, self.terms.truth(true)),
        }
    }
}
