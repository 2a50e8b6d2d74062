//! Finds a precondition that would prove a check.
//!
//! The candidates are guesses. One is offered only if the prover then proves the check, and sees no
//! contradiction in it.

use algiz_ir::core::Var;
use algiz_ir::recurse;

use super::Walk;
use crate::prover::{Claim, Effort, Fact};
use crate::report::brief;
use crate::term::{Head, Node, Prop, Term};

/// How many local values are replaced by their bounds, and the largest goal that is studied.
const MAX_LOCALS: usize = 4;
const MAX_GOAL: u32 = 60;

impl<'t> Walk<'_, 't> {
    pub(super) fn advice(&mut self, goal: Prop<'t>) -> Option<String> {
        if goal.atom().size() > MAX_GOAL {
            return None;
        }
        let exact = goal.map(unwrapped);
        self.scalar_advice(goal, exact).or_else(|| self.range_advice(goal, exact))
    }

    /// A condition on the parameters: the goal itself, at the worst values of its locals.
    fn scalar_advice(&mut self, goal: Prop<'t>, exact: Prop<'t>) -> Option<String> {
        let parts: Option<Vec<_>> = exact.conjuncts().map(|part| self.worst_case(part)).collect();
        let mut parts = parts?;
        parts.retain(|&part| !self.supposing(None, part, Effort::Quick));
        let contract = self.terms.all(parts);
        let mentioned = contract.atom().find(|term| term.call().is_some());
        let last = mentioned.into_iter().filter_map(|term| self.parameter(term)).max()?;
        let helps = !self.supposing(None, !contract, Effort::Quick)
            && self.supposing(Some(Fact::new(contract)), goal, Effort::Guess);
        helps.then(|| self.offer(last, &brief(contract)))
    }

    /// Something that implies `part` and speaks only of parameters.
    fn worst_case(&self, mut part: Prop<'t>) -> Option<Prop<'t>> {
        for _ in 0..MAX_LOCALS {
            if self.is_given(part.atom()) {
                return Some(part);
            }
            let slack = part.slack()?;
            let (local, k) = slack.parts().filter(|part| !self.is_given(part.0)).last()?;
            let sign = k.signum();
            let known = self.prover.facts_about(part).into_iter().find_map(|fact| {
                let Claim::Holds(prop) = fact.claim else { return None };
                let is_plain = fact.variables.is_empty() && fact.guard.constant().is_some();
                let room = prop.slack().filter(|it| is_plain && it.coefficient(local) == sign)?;
                Some(local - room * sign)
            });
            let zero = (sign > 0 && local.range().lo == 0).then(|| self.terms.int(0));
            part = (slack + (known.or(zero)? - local) * k).ge(0);
        }
        None
    }

    /// A `Range` on the one array parameter whose element the goal bounds.
    fn range_advice(&mut self, goal: Prop<'t>, exact: Prop<'t>) -> Option<String> {
        let (mut array, mut lo, mut hi) = (None, None, None);
        for part in exact.conjuncts() {
            let slack = part.slack()?;
            let (element, k) = slack.parts().find(|part| !self.is_given(part.0))?;
            let rest = Some(slack - element * k).filter(|&rest| self.is_given(rest))?;
            let param = self.parameter(element)?;
            match k {
                _ if *array.get_or_insert(param) != param => return None,
                1 => lo = Some(-rest),
                -1 => hi = Some(rest + 1),
                _ => return None,
            }
        }
        let (array, terms) = (array?, self.terms);
        let fact = self.for_each(array.into(), |_, x| {
            terms.all(lo.map(|lo| x.ge(lo)).into_iter().chain(hi.map(|hi| x.lt(hi))))
        });
        let ends = [lo, hi].into_iter().flatten().flat_map(|end| end.find(|_| true));
        let last = ends.filter_map(|term| self.parameter(term)).fold(array, Var::max);
        let [lo, hi] =
            [(lo, "-inf"), (hi, "inf")].map(|(end, none)| end.map_or(none.into(), brief));
        let contract = format!("Range {} ({lo}, {hi})", self.name(array));
        self.supposing(Some(fact), goal, Effort::Guess).then(|| self.offer(last, &contract))
    }

    /// The named parameter that this term is, or is an element of.
    fn parameter(&self, term: Term<'t>) -> Option<Var> {
        let (symbol, _) = term.call()?;
        self.program.functions[self.subject].params.iter().copied().find(|&param| {
            let is_named = self.frame.vars[param].name.is_some();
            is_named && self.value(param).call().is_some_and(|call| call.0 == symbol)
        })
    }

    fn is_given(&self, term: Term<'t>) -> bool {
        term.find(|term| term.call().is_some() && self.parameter(term).is_none()).is_empty()
    }

    /// Says where `contract` goes, which mentions no parameter after `last`.
    fn offer(&self, last: Var, contract: &str) -> String {
        let (function, vars) = (&self.program.functions[self.subject], self.frame.vars);
        let sized = function.params.iter().find(|&&it| vars.shape(it).contains(&last.into()));
        match vars[*sized.unwrap_or(&last)].name.as_deref() {
            Some(name) if !name.contains('.') => format!(
                "this contract on `{name}` would prove it: `{{… | \\{name} -> {contract}}}`"
            ),
            _ => format!("this precondition of `{}` would prove it: `{contract}`", function.name),
        }
    }
}

/// The term as a contract would mean it, with no wrapping.
fn unwrapped(term: Term) -> Term {
    recurse(|| match term.node() {
        Node::Apply(Head::Wrap(_), &[exact]) => unwrapped(exact),
        _ => term.map(unwrapped),
    })
}
