//! Simplification that needs the facts: guess a plainer term, and prove it equal.

use algiz_ir::recurse;

use super::Walk;
use crate::term::{Head, Meaning, Node, Prop, Term};

/// A larger term is left as it is.
const MAX_SIZE: u32 = 400;

impl<'t> Walk<'_, 't> {
    /// A term that equals this one wherever `given` holds.
    pub(super) fn simplify(&mut self, term: Term<'t>, given: Prop<'t>) -> Term<'t> {
        if term.size() > MAX_SIZE || term.size() == 1 {
            return term;
        }
        recurse(|| {
            if let Node::Choice(cond, a, b) = term.node() {
                return self.simplify_choice(cond, a, b, given);
            }
            let term = term.map(|child| self.simplify(child, given));
            let mut guesses = guesses(term).into_iter();
            guesses.find(|&guess| self.sees(given.implies(term.equals(guess)))).unwrap_or(term)
        })
    }

    fn simplify_choice(
        &mut self,
        cond: Prop<'t>,
        a: Term<'t>,
        b: Term<'t>,
        given: Prop<'t>,
    ) -> Term<'t> {
        let cond = cond.map(|atom| self.simplify(atom, given));
        for (case, value) in [(cond, a), (!cond, b)] {
            if self.sees(given.implies(case)) {
                return self.simplify(value, given);
            }
        }
        let (a, b) = (self.simplify(a, given & cond), self.simplify(b, given & !cond));
        self.merge(cond, a, b, given)
    }

    /// A choice, unless one branch is a constant that a sum in the other also gives. So
    /// `if n > 0 then sums[n - 1] else 0` is just the sum.
    pub(super) fn merge(
        &mut self,
        cond: Prop<'t>,
        a: Term<'t>,
        b: Term<'t>,
        given: Prop<'t>,
    ) -> Term<'t> {
        for (case, special, general) in [(cond, a, b), (!cond, b, a)] {
            let is_sum = |(atom, _): (Term, _)| atom.call().is_some_and(|call| call.0.is_sum());
            if special.constant() == Some(0)
                && general.parts().any(is_sum)
                && self.sees((given & case).implies(general.equals(special)))
            {
                return general;
            }
        }
        cond.select(a, b)
    }
}

fn guesses(term: Term) -> Vec<Term> {
    match term.node() {
        Node::Apply(Head::Wrap(_), &[exact]) => vec![exact],
        Node::Apply(Head::Mod, &[a, b]) if b.constant().is_none() => vec![a, a + b, a - b],
        Node::Apply(Head::Symbol(symbol), args) => match symbol.meaning() {
            Meaning::Segment { .. } | Meaning::Writer
                if !args.iter().all(|arg| arg.is_variable()) =>
            {
                term.variables().into_iter().rev().take(1).collect()
            }
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}
