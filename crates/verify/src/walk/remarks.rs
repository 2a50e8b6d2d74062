//! What the walk can tell the user: why a check stays, and each array's index function.
//!
//! Nothing here bears on a verdict.

use algiz_ir::core::{Check, Function, Status, Var};
use algiz_value::PrimOp;

use super::Walk;
use crate::inquiry::{Cause, Gap};
use crate::prover::{Claim, Effort, Fact};
use crate::report::brief;
use crate::term::{Float, Head, Interval, Meaning, Node, Operation, Prop, Term};

const MAX_GAPS: usize = 200;
const MAX_MISSING: usize = 2;
const MAX_KNOWN: usize = 4;
/// A larger fact would not help a reader.
const MAX_FACT: u32 = 40;
/// How many operations are tried as the cause of a refusal.
const MAX_WRAPS: usize = 4;

/// The walk's own unknowns.
const LEGEND: [(&str, &str); 5] = [
    ("writer", "the element of a scatter or histogram that decides a slot"),
    ("chosen", "the index of the element that a reduction or scan gives"),
    ("some", "any index"),
    ("segment", "the segment that holds an index"),
    ("last", "the last index up to this one that has a flag"),
];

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
            if self.shows_gaps() && remarks.gaps.len() < MAX_GAPS {
                remarks.gaps.entry(check.id).or_insert_with(|| self.gap(goal));
            }
        }
    }

    /// Studies a scatter to `slots` that has no proof of `goal`.
    pub(super) fn remark_on_scatter(&mut self, check: &Check, slots: Term<'t>, goal: Prop<'t>) {
        if self.shows_gaps() {
            let gap = Gap { advice: self.scatter_advice(slots, goal), ..Gap::default() };
            self.inquiry.remarks.borrow_mut().gaps.entry(check.id).or_insert(gap);
        }
    }

    fn shows_gaps(&self) -> bool {
        let options = self.inquiry.options;
        options.diagnose && (options.strict || options.explain)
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
        let missing: Vec<_> =
            open.iter().filter(|part| part.constant().is_none()).map(brief).collect();
        let advice = self.advice(goal);
        let terms: Vec<_> =
            open.iter().map(|it| it.atom()).chain(facts.iter().map(Fact::body)).collect();
        let shown = [&missing[..], &known].concat().join(" ");
        let legend = LEGEND.iter().filter(|(name, _)| {
            let is_ours = |term: Term| term.call().is_some_and(|it| it.0.name() == *name);
            shown.contains(name)
                && !self.is_written(name)
                && terms.iter().any(|it| !it.find(is_ours).is_empty())
        });
        let legend =
            legend.map(|(name, meaning)| format!("`{name}` stands for {meaning}")).collect();
        let cause = self.overflow(goal, &terms).or_else(|| from_float(&terms[..open.len()]));
        Gap { missing, known, legend, cause, advice }
    }

    fn is_written(&self, name: &str) -> bool {
        self.frame.vars.values().any(|var| var.name.as_deref() == Some(name))
    }

    /// An operation in `terms` that may wrap, if `goal` is proved once it does not.
    fn overflow(&mut self, goal: Prop<'t>, terms: &[Term<'t>]) -> Option<Cause> {
        let is_wrap = |term: Term| matches!(term.node(), Node::Apply(Head::Wrap(_), _));
        let wraps = terms.iter().flat_map(|term| term.find(is_wrap)).take(MAX_WRAPS);
        wraps.collect::<Vec<_>>().into_iter().find_map(|wrap| {
            let Node::Apply(Head::Wrap(ty), &[exact]) = wrap.node() else { return None };
            let is_exact = |it: Term<'t>| match it.node() {
                Node::Apply(Head::Wrap(ty), &[exact]) => exact.inside(Interval::of(ty)),
                _ => it.terms().truth(true),
            };
            let fits = self.terms.all(wrap.find(is_wrap).into_iter().map(is_exact));
            let is_cause = !self.supposing(None, !fits, Effort::Quick)
                && self.supposing(Some(Fact::new(fits)), goal, Effort::Guess);
            let cause = if exact.call().is_some() { Cause::Narrowing } else { Cause::Overflow };
            is_cause.then(|| cause(brief(exact), ty))
        })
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
        let name = Some(name).filter(|name| !name.starts_with('('))?;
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
        let element = match (self.elem(array), value.at(&at)) {
            (ty, bits) if ty.is_float() => brief(Float { ty, bits }),
            (_, element) => brief(element),
        };
        Some(format!("{name}[{indices}] = {element}, for {bounds}"))
    }
}

/// A conversion of a float to an integer in these terms.
fn from_float(terms: &[Term]) -> Option<Cause> {
    let converts = |term: Term| {
        Operation::of(term).is_some_and(|it| {
            it.ty.is_float() && matches!(it.op, PrimOp::Convert(to) if to.is_int())
        })
    };
    let conversion = terms.iter().flat_map(|term| term.find(converts)).next()?;
    Some(Cause::FromFloat(brief(conversion)))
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
    let is_float = |term: Term| term.parts().any(|part| Float::ordered_by(part.0).is_some());
    let is_limit = |term: Term| matches!(term.node(), Node::AtMostZero(side) if side.offset().abs() >= Interval::SIZE.hi / 2 && !is_float(side));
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
