//! What the walk can tell the user: why a check stays, and each array's index function.
//!
//! Nothing here bears on a verdict.

use algiz_ir::core::{Check, Function, Status, Var};

use super::Walk;
use crate::inquiry::Gap;
use crate::prover::{Claim, Effort, Fact};
use crate::report::brief;
use crate::term::{Interval, Meaning, Prop, Term};

const MAX_GAPS: usize = 200;
const MAX_MISSING: usize = 2;
const MAX_KNOWN: usize = 4;
/// A larger fact would not help a reader.
const MAX_FACT: u32 = 40;

impl<'t> Walk<'_, 't> {
    /// Studies a check that has no proof.
    pub(super) fn remark(&mut self, check: &Check, goal: Prop<'t>) {
        let inquiry = self.inquiry;
        if !inquiry.options.diagnose {
            return;
        }
        let mut remarks = inquiry.remarks.borrow_mut();
        if inquiry.premises.contains(&check.id) {
            if self.frame.function == self.subject
                && (self.is_deciding || check.status != Status::Guard)
                && self.supposing(None, !goal, Effort::Quick)
            {
                remarks.contradictions.entry(self.subject).or_insert_with(|| check.clone());
            }
        } else if self.is_deciding && check.status == Status::Kept {
            if self.supposing(None, !goal, Effort::Quick) {
                remarks.doomed.insert(check.id);
            }
            if (inquiry.options.strict || inquiry.options.explain) && remarks.gaps.len() < MAX_GAPS
            {
                remarks.gaps.entry(check.id).or_insert_with(|| self.gap(goal));
            }
        }
    }

    pub(super) fn supposing(
        &mut self,
        given: Option<Fact<'t>>,
        goal: Prop<'t>,
        effort: Effort,
    ) -> bool {
        let mut allowance = self.inquiry.allowance.get();
        let proved = self.prover.would_prove(given, goal, effort, &mut allowance);
        self.inquiry.allowance.set(allowance);
        proved
    }

    fn gap(&mut self, goal: Prop<'t>) -> Gap {
        let mut open: Vec<_> = goal.conjuncts().flat_map(spelled_out).collect();
        if open.len() > 1 {
            open.retain(|&part| !self.supposing(None, part, Effort::Guess));
        }
        open.truncate(MAX_MISSING);
        let facts = self.prover.facts_about(self.terms.all(open.iter().copied()));
        let mut known: Vec<_> = facts.iter().filter_map(sentence).take(MAX_KNOWN).collect();
        known.reverse();
        let missing = open.iter().filter(|part| part.constant().is_none()).map(brief).collect();
        Gap { missing, known, advice: self.advice(goal) }
    }

    /// Records the index function of each named array, once the function has been walked.
    pub(super) fn describe_arrays(&self, function: &Function) {
        if !self.inquiry.options.explain {
            return;
        }
        let mut lines: Vec<String> = Vec::new();
        function.walk(|stmt| lines.extend(stmt.outs.iter().filter_map(|&out| self.equation(out))));
        lines.dedup();
        self.inquiry.remarks.borrow_mut().index_functions.insert(self.subject, lines);
    }

    /// `None` for a scalar, an array with no name, or one of which nothing is known.
    fn equation(&self, array: Var) -> Option<String> {
        let name = self.frame.vars[array].name.as_deref().filter(|_| self.rank(array) > 0)?;
        let value = *self.frame.values.get(&array)?;
        if value.call().is_some_and(|(symbol, _)| symbol.name() == name) {
            return None;
        }
        let taken: Vec<_> = value.find(|it| it.call().is_some_and(|call| call.1.is_empty()));
        let names =
            ["i", "k", "l"].map(String::from).into_iter().chain((1..).map(|k| format!("i{k}")));
        let names = names.filter(|name| taken.iter().all(|it| it.to_string() != *name));
        let names: Vec<_> = names.take(self.rank(array)).collect();
        let at: Vec<_> = names.iter().map(|it| self.terms.variable(it, Interval::SIZE)).collect();
        let bounds = self.shape(array).into_iter().zip(&names);
        let bounds: Vec<_> =
            bounds.map(|(size, index)| format!("{index} < {}", brief(size))).collect();
        let (indices, bounds) = (names.join(", "), bounds.join(", "));
        Some(format!("{name}[{indices}] = {}, for {bounds}", brief(value.at(&at))))
    }
}

/// What a property asks of arbitrary indices, or else the proposition itself.
fn spelled_out(prop: Prop) -> Vec<Prop> {
    match prop.atom().call().map(|(symbol, args)| (symbol.meaning(), args)) {
        Some((Meaning::Property(enough), args)) if !prop.is_negated() => {
            enough.at(args).conjuncts().collect()
        }
        _ => vec![prop],
    }
}

/// A fact in words, unless it is too large or speaks only of the limits of a type.
fn sentence(fact: &Fact) -> Option<String> {
    let is_limit = |term: Term| term.offset().abs() >= Interval::SIZE.hi / 2;
    if fact.body().size() + fact.guard.atom().size() > MAX_FACT
        || !fact.body().find(is_limit).is_empty()
    {
        return None;
    }
    let variables = fact.variables.iter().map(Term::to_string).collect::<Vec<_>>().join(", ");
    let text = match (fact.claim, fact.guard.constant().is_some(), variables.is_empty()) {
        (Claim::Rises { value, .. }, ..) => format!("`{value}` does not fall as {variables} grows"),
        (Claim::Holds(prop), true, true) => format!("`{prop}`"),
        (Claim::Holds(prop), true, false) => format!("`{prop}` for each {variables}"),
        (Claim::Holds(prop), false, true) => format!("`{prop}` if `{}`", fact.guard),
        (Claim::Holds(prop), false, false) => {
            format!("`{prop}` for each {variables} with `{}`", fact.guard)
        }
    };
    // A slot prints as `#0`.
    Some(brief(text.replace('#', "i")))
}
