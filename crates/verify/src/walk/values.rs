//! The terms that variables stand for, and new unknowns.

use std::collections::BTreeSet;

use algiz_ir::core::{Atom, FunctionId, Var};
use algiz_value::PrimOp::{Bitcast, Convert, LeadingZeros, PopCount, TrailingZeros};
use algiz_value::{PrimOp, PrimType};

use super::Walk;
use crate::prover::Fact;
use crate::term::{FloatFunction, Head, Interval, Meaning, Term};

/// Something that gives equal results for equal arguments, wherever it is computed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    Prim(PrimOp, PrimType),
    /// One result of a function with no body.
    Result(FunctionId, usize),
}

/// A larger or deeper term gets a name and a defining fact, so that the cost of a statement stays bounded.
const MAX_TERM: u32 = 600;
const MAX_DEPTH: u32 = 12;
/// So do flags that are passed to a function, whose own reasoning does not look inside them.
const MAX_ARGUMENT: u32 = 20;

impl<'w, 't> Walk<'w, 't> {
    /// A new variable that ranges over at least the indices below `width`.
    pub(super) fn index_below(&self, name: &str, width: Term<'t>) -> Term<'t> {
        self.terms.variable(name, Interval::new(0, width.range().hi.min(Interval::SIZE.hi) - 1))
    }

    /// A new function of the enclosing maps' indices and of `args`.
    pub(super) fn fresh(
        &self,
        name: &str,
        range: Interval,
        meaning: Meaning<'t>,
        args: &[Term<'t>],
    ) -> Term<'t> {
        self.terms.apply(self.terms.symbol(name, range, meaning), &[&self.indices, args].concat())
    }

    pub(super) fn function(
        &mut self,
        function: Function,
        name: &str,
        range: Interval,
        args: &[Term<'t>],
    ) -> Term<'t> {
        let meaning = match function {
            Function::Prim(op @ (PopCount | LeadingZeros | TrailingZeros), ty) => {
                Meaning::Bits(ty, op)
            }
            Function::Prim(op, ty) if ty.is_float() || matches!(op, Convert(_) | Bitcast(_)) => {
                Meaning::Float(ty, FloatFunction::Operation { op })
            }
            _ => Meaning::Unknown,
        };
        let symbol = || self.terms.symbol(name, range, meaning);
        self.terms.apply(*self.functions.entry(function).or_insert_with(symbol), args)
    }

    pub(super) fn unknown(&self, var: Var, range: Interval) -> Term<'t> {
        self.fresh(self.name(var), range, Meaning::Unknown, &self.slots(self.rank(var)))
    }

    /// Any values of these binders' types.
    pub(super) fn unknowns(&self, binders: &[Var]) -> Vec<Term<'t>> {
        let vars = self.frame.vars;
        let sizes: BTreeSet<_> = binders.iter().flat_map(|&var| vars.shape(var)).copied().collect();
        let range = |var: Var| match sizes.contains(&Atom::Var(var)) {
            true => Interval::SIZE,
            false => Interval::of(vars.elem(var)),
        };
        binders.iter().map(|&var| self.unknown(var, range(var))).collect()
    }

    pub(super) fn bind_unknown(&mut self, binders: &[Var]) {
        self.bind_all(binders, &self.unknowns(binders));
    }

    pub(super) fn bind_all(&mut self, vars: &[Var], values: &[Term<'t>]) {
        for (&var, &value) in vars.iter().zip(values) {
            let value =
                if self.needs_name(var, value) { self.abbreviate(var, value) } else { value };
            self.frame.values.insert(var, value);
            self.trust_shape(var);
        }
    }

    fn needs_name(&self, var: Var, value: Term<'t>) -> bool {
        let is_flags = self.rank(var) > 0 && self.elem(var) == PrimType::Bool;
        let is_deep =
            || value.size() > MAX_ARGUMENT || value.has(|it| matches!(it, Meaning::Sum(_)));
        value.size() > MAX_TERM
            || value.depth() > MAX_DEPTH
            || is_flags && self.frame.demand.is_passed(var) && is_deep()
    }

    fn abbreviate(&mut self, var: Var, value: Term<'t>) -> Term<'t> {
        let name = self.unknown(var, value.range());
        if self.is_hash(value) {
            self.hashes.extend(name.call().map(|call| call.0));
        }
        let mut definition = Fact::for_all(&self.slots(self.rank(var)), name.equals(value));
        definition.hints.delay = if self.rank(var) > 0 { 2 } else { 0 };
        self.learn(definition.cued_by(name).about(name));
        if self.rank(var) > 0 {
            self.sums.links.push(name.sources().union(&value.sources()).copied().collect());
        }
        name
    }

    /// Whether the term is a hash, or has an abbreviation of one in it.
    pub(super) fn is_hash(&self, term: Term<'t>) -> bool {
        let is_named =
            |term: Term<'t>| term.call().is_some_and(|call| self.hashes.contains(&call.0));
        term.is_hash() || !self.hashes.is_empty() && !term.find(is_named).is_empty()
    }

    /// Types are true: each size of an array is within the limit, and so is their product.
    fn trust_shape(&mut self, array: Var) {
        let shape = self.shape(array);
        shape.iter().for_each(|size| self.assume(size.inside(Interval::SIZE)));
        if let [first, rest @ ..] = &shape[..]
            && (1..4).contains(&rest.len())
        {
            let count = rest.iter().fold(*first, |count, &size| count * size);
            let mut fact = Fact::new(count.le(Interval::SIZE.hi));
            if count.parts().any(|(atom, _)| atom.factors().len() > 1) {
                fact.hints.about.push(Head::Product);
                fact = shape.iter().fold(fact, |fact, &size| fact.about(size));
            }
            self.learn(fact);
        }
    }

    pub(super) fn value(&self, atom: impl Into<Atom>) -> Term<'t> {
        match atom.into() {
            Atom::Var(var) => self.frame.values[&var],
            Atom::Const(value) => self.terms.int(value.as_int().unwrap_or(value.bits().into())),
        }
    }

    pub(super) fn values(&self, atoms: &[impl Into<Atom> + Copy]) -> Vec<Term<'t>> {
        atoms.iter().map(|&atom| self.value(atom)).collect()
    }

    pub(super) fn shape(&self, atom: impl Into<Atom>) -> Vec<Term<'t>> {
        self.values(self.frame.vars.shape(atom))
    }

    pub(super) fn rank(&self, atom: impl Into<Atom>) -> usize {
        self.frame.vars.shape(atom).len()
    }

    pub(super) fn elem(&self, atom: impl Into<Atom>) -> PrimType {
        self.frame.vars.elem(atom)
    }

    pub(super) fn name(&self, var: Var) -> &'w str {
        self.frame.vars[var].name.as_deref().unwrap_or("(an unnamed argument)")
    }

    pub(super) fn index_name(&self, index: Var) -> &'w str {
        self.frame.vars[index].name.as_deref().unwrap_or("i")
    }

    pub(super) fn slots(&self, count: usize) -> Vec<Term<'t>> {
        (0..count).map(|k| self.terms.slot(k)).collect()
    }
}
