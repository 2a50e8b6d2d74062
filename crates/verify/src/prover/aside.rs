//! Questions that are asked for the user's sake. They leave the prover's accounts as they were, so
//! asking them costs no proof.

use super::{Budget, Claim, Effort, Fact, Prover};
use crate::term::{Head, Meaning, Prop};

impl<'t> Prover<'t> {
    /// Whether `goal` would be proved if `given` were known too. It is paid from `allowance`.
    pub fn would_prove(
        &mut self,
        given: Option<Fact<'t>>,
        goal: Prop<'t>,
        effort: Effort,
        allowance: &mut Budget,
    ) -> bool {
        let mut aside = Self::new(*allowance);
        std::mem::swap(&mut aside.scope, &mut self.scope);
        let mark = aside.scope.mark();
        given.into_iter().for_each(|fact| aside.scope.assume(fact));
        let proved = aside.proves(goal, effort);
        aside.scope.leave(mark);
        (self.scope, *allowance) = (aside.scope, aside.budget);
        proved
    }

    /// The facts in force about the symbols of `prop`, newest first, each without the part of its
    /// guard that is known.
    pub fn facts_about(&self, prop: Prop<'t>) -> Vec<Fact<'t>> {
        let calls = prop.atom().find(|term| term.call().is_some());
        // Every comparison of floats has the same few functions.
        let symbols = calls.iter().filter_map(|term| term.call()).map(|call| call.0);
        let heads =
            symbols.filter(|it| !matches!(it.meaning(), Meaning::Float(..))).map(Head::Symbol);
        let mut rules: Vec<_> = heads.flat_map(|head| self.scope.about(head)).collect();
        rules.sort_by_key(|&(number, _)| std::cmp::Reverse(number));
        rules.dedup_by_key(|&mut (number, _)| number);
        let facts = rules.into_iter().map(|(_, rule)| {
            let open = rule.fact.guard.conjuncts().filter(|&it| self.scope.knows(it).is_none());
            Fact { guard: prop.atom().terms().all(open), ..rule.fact.clone() }
        });
        let is_plain = |fact: &Fact<'t>| {
            let is_property = |meaning| matches!(meaning, Meaning::Property(_));
            matches!(fact.claim, Claim::Rises { .. }) && fact.variables.len() == 1
                || !fact.guard.atom().has(is_property) && !fact.body().has(is_property)
        };
        facts.filter(is_plain).collect()
    }
}
