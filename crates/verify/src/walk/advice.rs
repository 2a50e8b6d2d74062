//! Finds a precondition that would prove a check.
//!
//! The candidates are guesses. One is offered only if it can be written with the parameters' names and
//! types, if it asks nothing where a condition around the check is false, and if the prover then
//! proves the check and sees no contradiction.

use algiz_ir::core::Var;
use algiz_ir::recurse;
use algiz_value::PrimType;

use super::Walk;
use crate::prover::{Claim, Effort, Fact};
use crate::report::whole;
use crate::term::{FloatFunction, Head, Interval, Meaning, Node, Prop, Term};

/// How many local values are replaced by their bounds, and the largest goal that is studied.
const MAX_LOCALS: usize = 4;
const MAX_GOAL: u32 = 60;

impl<'t> Walk<'_, 't> {
    pub(super) fn advice(&mut self, goal: Prop<'t>) -> Option<String> {
        if goal.atom().size() > MAX_GOAL {
            return None;
        }
        let exact = goal.map(unwrapped);
        let (given, others) = self.conditions_around();
        if others.iter().all(|it| is_of_indices(it.atom(), |term| self.is_scalar_parameter(term))) {
            let simple = self.scalar_advice(goal, exact, given);
            let is_always = given.constant().is_some() && others.is_empty();
            let simple = simple.or_else(|| is_always.then(|| self.range_advice(goal, exact))?);
            if simple.is_some() {
                return simple;
            }
        }
        self.element_advice(goal, exact, given & self.terms.all(others))
    }

    /// `Injective` on an array that the slots of a scatter are made from. `goal` is that no two conflict.
    pub(super) fn scatter_advice(&mut self, slots: Term<'t>, goal: Prop<'t>) -> Option<String> {
        let (given, others) = self.conditions_around();
        let mut reads =
            slots.find(|term| self.parameter(term).is_some_and(|it| self.rank(it) == 1));
        reads.retain(|&read| self.parameter(read).is_some_and(|it| self.elem(it).is_int()));
        let array = self.parameter(*reads.first().filter(|_| others.is_empty())?)?;
        let distinct = self.distinct(array, self.terms.truth(true)).given(given);
        let contract = format!("{}Injective {}", self.unless(given)?, self.name(array));
        let owner = self.owner(given.atom()).map_or(array, |it| it.max(array));
        self.supposing(Some(distinct), goal, Effort::Guess).then(|| self.offer(owner, &contract))
    }

    /// What the branches around this place ask of the scalar parameters, and their other conditions.
    fn conditions_around(&self) -> (Prop<'t>, Vec<Prop<'t>>) {
        let conditions = self.branches.iter().flat_map(|it| it.conjuncts());
        let (given, others): (Vec<_>, _) = conditions.partition(|it| self.is_given(it.atom()));
        (self.terms.all(given), others)
    }

    /// A condition on the parameters: the goal itself, at the worst values of its locals.
    fn scalar_advice(
        &mut self,
        goal: Prop<'t>,
        exact: Prop<'t>,
        given: Prop<'t>,
    ) -> Option<String> {
        let parts: Option<Vec<_>> = exact.conjuncts().map(|part| self.worst_case(part)).collect();
        let mut parts = parts?;
        parts.retain(|&part| !self.supposing(None, part, Effort::Quick));
        let needed = self.terms.all(parts);
        let contract = given.implies(needed);
        let (owner, text) = (self.owner(contract.atom())?, self.source(contract)?);
        let helps = !self.supposing(None, !needed, Effort::Quick)
            && self.supposing(Some(Fact::new(contract)), goal, Effort::Guess);
        helps.then(|| self.offer(owner, &text))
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

    /// A `Range` on the one array of `i64` whose element the goal bounds.
    fn range_advice(&mut self, goal: Prop<'t>, exact: Prop<'t>) -> Option<String> {
        let (mut array, mut lo, mut hi) = (None, None, None);
        for part in exact.conjuncts() {
            let slack = part.slack()?;
            let (element, k) = slack.parts().find(|part| !self.is_given(part.0))?;
            let rest = Some(slack - element * k).filter(|&rest| self.is_given(rest))?;
            let param = self.parameter(element).filter(|&it| self.elem(it) == PrimType::I64)?;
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
        let owner =
            [lo, hi].into_iter().flatten().filter_map(|end| self.owner(end)).fold(array, Var::max);
        let text = |end: Option<Term<'t>>, none: &str| match end {
            Some(end) => self.is_number(end).then(|| whole(self.widened(end)))?,
            None => Some(none.into()),
        };
        let contract =
            format!("Range {} ({}, {})", self.name(array), text(lo, "-inf")?, text(hi, "inf")?);
        self.supposing(Some(fact), goal, Effort::Guess).then(|| self.offer(owner, &contract))
    }

    /// A `For` that states the goal under `conditions`, if these read arrays of one length at one index.
    fn element_advice(
        &mut self,
        goal: Prop<'t>,
        exact: Prop<'t>,
        conditions: Prop<'t>,
    ) -> Option<String> {
        let claim = conditions.implies(exact);
        let &[index] = &claim.atom().variables()[..] else { return None };
        let reads =
            claim.atom().find(|term| self.parameter(term).is_some_and(|it| self.rank(it) > 0));
        let arrays: Vec<_> = reads.iter().filter_map(|&read| self.parameter(read)).collect();
        let array = *arrays.iter().max()?;
        let length = self.shape(array)[0];
        if !reads.iter().all(|read| read.call().is_some_and(|call| call.1 == [index])) {
            return None;
        }
        let lengths = arrays.iter().map(|&other| self.shape(other)[0].equals(length));
        let is_aligned = self.supposing(None, self.terms.all(lengths), Effort::Quick);
        let params = &self.program.functions[self.subject].params;
        let is_free =
            |name: &&str| params.iter().all(|&it| self.name(it).split('.').next() != Some(name));
        let name = ["i", "j", "k", "index"].into_iter().find(is_free).filter(|_| is_aligned)?;
        let i = self.index_below(name, length);
        let claim = claim.substitute(&[(index, i)]);
        let contract = format!("For {} (\\{name} -> {})", self.name(array), self.source(claim)?);
        let (fact, owner) =
            (Fact::for_all(&[i], claim).given(i.lt(length)), self.owner(claim.atom())?);
        let helps = !self.supposing(None, !exact, Effort::Quick)
            && self.supposing(Some(fact), goal, Effort::Guess);
        helps.then(|| self.offer(owner, &contract))
    }

    /// The named parameter that this term is, or is an element of.
    fn parameter(&self, term: Term<'t>) -> Option<Var> {
        let (symbol, _) = term.call()?;
        self.program.functions[self.subject].params.iter().copied().find(|&param| {
            // The size of a row has no name where there may be no row.
            let is_named =
                self.frame.vars[param].name.as_ref().is_some_and(|it| !it.ends_with(']'));
            is_named && self.value(param).call().is_some_and(|call| call.0 == symbol)
        })
    }

    fn is_scalar_parameter(&self, term: Term<'t>) -> bool {
        self.parameter(term).is_some_and(|it| self.rank(it) == 0)
    }

    /// Whether the term speaks of nothing but the scalar parameters.
    fn is_given(&self, term: Term<'t>) -> bool {
        let is_other = |term: Term<'t>| {
            term.call().is_some() && !is_float_test(term) && !self.is_scalar_parameter(term)
        };
        term.find(is_other).is_empty()
    }

    /// The first parameter at which all that the term mentions is in scope.
    fn owner(&self, term: Term<'t>) -> Option<Var> {
        let params = &self.program.functions[self.subject].params;
        let owner = |param: Var| {
            let sized =
                params.iter().find(|&&it| self.frame.vars.shape(it).contains(&param.into()));
            *sized.unwrap_or(&param)
        };
        term.find(|_| true).into_iter().filter_map(|term| self.parameter(term)).map(owner).max()
    }

    /// Says where `contract` goes.
    fn offer(&self, owner: Var, contract: &str) -> String {
        match self.frame.vars[owner].name.as_deref() {
            Some(name) if !name.contains(['.', ' ']) => format!(
                "this contract on `{name}` would prove it: `{{… | \\{name} -> {contract}}}`"
            ),
            _ => {
                let function = &self.program.functions[self.subject].name;
                format!("this precondition of `{function}` would prove it: `{contract}`")
            }
        }
    }

    /// The start of a contract that asks nothing unless `given` holds.
    fn unless(&self, given: Prop<'t>) -> Option<String> {
        if given.constant().is_some() {
            Some(String::new())
        } else {
            Some(self.source(!given)? + " || ")
        }
    }

    /// The proposition as a well-typed expression, if it can be written with the parameters.
    fn source(&self, prop: Prop<'t>) -> Option<String> {
        // Constants take the type of the one integer that they are compared with.
        let is_plain = |term: Term<'t>| match term.node() {
            Node::Linear(parts, _) => matches!(parts, [(_, 1)]),
            Node::Apply(Head::Symbol(_), _)
            | Node::AtMostZero(_)
            | Node::IsZero(_)
            | Node::All(_) => true,
            _ => false,
        };
        let is_plain = prop.atom().find(|term| !is_plain(term)).is_empty();
        let typed = if is_plain { prop } else { prop.map(|atom| self.widened(atom)) };
        self.is_condition(prop.atom()).then(|| whole(typed))?
    }

    /// The term with each narrower integer converted to `i64`.
    fn widened(&self, term: Term<'t>) -> Term<'t> {
        let is_narrow = |it: Var| self.elem(it).is_int() && self.elem(it) != PrimType::I64;
        let reads = term.find(|term| self.parameter(term).is_some_and(is_narrow));
        let converted = |read: Term<'t>| {
            let name = format!("i64.{} {read}", self.elem(self.parameter(read)?));
            Some((read, self.terms.variable(&name, read.range())))
        };
        term.substitute(&reads.into_iter().filter_map(converted).collect::<Vec<_>>())
    }

    fn is_condition(&self, atom: Term<'t>) -> bool {
        let is_read = |term: Term<'t>| {
            is_float_test(term) && term.call().is_some_and(|it| self.parameter(it.1[0]).is_some())
        };
        match atom.node() {
            Node::All(props) => props.iter().all(|prop| self.is_condition(prop.atom())),
            Node::AtMostZero(side) | Node::IsZero(side) => {
                side.parts().all(|part| is_read(part.0)) || self.is_number(side)
            }
            _ => {
                is_read(atom)
                    || self.parameter(atom).is_some_and(|it| self.elem(it) == PrimType::Bool)
            }
        }
    }

    /// Whether the term can be written as an `i64`.
    fn is_number(&self, term: Term<'t>) -> bool {
        let fits = |k: i128| k.abs() < Interval::of(PrimType::I64).hi;
        match term.node() {
            Node::Linear(parts, offset) => {
                fits(offset) && parts.iter().all(|&(atom, k)| fits(k) && self.is_number(atom))
            }
            Node::Apply(Head::Product, factors) => factors.iter().all(|&it| self.is_number(it)),
            Node::Apply(Head::Div | Head::Mod, &[a, b]) => {
                self.is_number(a) && b.constant().is_some_and(fits)
            }
            Node::Choice(cond, a, b) => {
                self.is_condition(cond.atom()) && self.is_number(a) && self.is_number(b)
            }
            _ => {
                term.is_variable()
                    || self
                        .parameter(term)
                        .is_some_and(|it| self.elem(it).is_int() && self.elem(it) != PrimType::U64)
            }
        }
    }
}

fn is_float_test(term: Term) -> bool {
    let meaning = term.call().map(|call| call.0.meaning());
    matches!(meaning, Some(Meaning::Float(_, FloatFunction::IsNan | FloatFunction::Order)))
}

/// Whether the term speaks only of the indices of maps and loops, and of what `is_fixed` allows.
fn is_of_indices<'t>(term: Term<'t>, is_fixed: impl Fn(Term<'t>) -> bool) -> bool {
    term.find(|term| term.call().is_some() && !term.is_variable() && !is_fixed(term)).is_empty()
}

/// The term as a contract would mean it, with no wrapping.
fn unwrapped(term: Term) -> Term {
    recurse(|| match term.node() {
        Node::Apply(Head::Wrap(_), &[exact]) => unwrapped(exact),
        _ => term.map(unwrapped),
    })
}
