//! A decision procedure for propositions over linear integer arithmetic.
//!
//! It treats each application as an unknown integer in its range. What it refutes is false; a
//! model that it finds may still break a lemma, which is for the prover to notice.

mod search;
mod simplex;

use std::ops::Not;

use algiz_ir::recurse;
use rustc_hash::FxHashMap;

use self::search::Search;
use self::simplex::Column;
use crate::term::{Node, Prop, Term};

#[derive(Default)]
pub struct Solver<'t> {
    search: Search,
    columns: FxHashMap<Term<'t>, Column>,
    forms: FxHashMap<Vec<(Column, i64)>, Column>,
    lits: FxHashMap<Term<'t>, Lit>,
    applications: Vec<Term<'t>>,
    /// The value of each column in the last model.
    model: Vec<i128>,
    overflowed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Refuted,
    Model,
    Unknown,
}

/// Why a step of the search did not end in a model.
enum Halt {
    /// These literals are true and cannot all be.
    Conflict(Vec<Lit>),
    GaveUp,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Lit(u32);

/// A larger bound is dropped, which leaves room to multiply those that stay.
const MAX_BOUND: i128 = 1 << 100;
/// No value is larger, so a few can be added with no check.
const MAX_VALUE: u128 = 1 << 124;

impl<'t> Solver<'t> {
    pub fn assert(&mut self, prop: Prop<'t>) {
        for part in prop.conjuncts().filter(|part| part.constant() != Some(true)) {
            let cases = part.disjuncts().filter(|case| case.constant().is_none());
            let clause = cases.map(|case| self.lit(case)).collect();
            self.search.require(clause);
        }
    }

    /// Makes later models give this term a value.
    pub fn mention(&mut self, term: Term<'t>) {
        term.parts().for_each(|(atom, _)| _ = self.column(atom));
    }

    /// Stops once the work of all calls together passes `limit`.
    pub fn solve(&mut self, limit: u64) -> Answer {
        match if self.overflowed { Err(Halt::GaveUp) } else { self.search.solve(limit) } {
            Err(Halt::Conflict(_)) => Answer::Refuted,
            Err(Halt::GaveUp) => Answer::Unknown,
            Ok(()) => {
                let values = self.search.simplex.values();
                self.model = values.map(|(sum, scale)| sum / i128::from(scale)).collect();
                Answer::Model
            }
        }
    }

    /// In steps of a few nanoseconds each.
    pub fn work(&self) -> u64 {
        self.search.simplex.work
    }

    /// Every application met so far, each after those within it.
    pub fn applications(&self) -> &[Term<'t>] {
        &self.applications
    }

    /// The term's value in the last model, if that has all its applications.
    pub fn value(&self, term: Term<'t>) -> Option<i128> {
        match term.node() {
            Node::Linear(parts, offset) => parts.iter().try_fold(offset, |sum, &(atom, k)| {
                let sum = sum.checked_add(self.value(atom)?.checked_mul(k)?);
                sum.filter(|sum| sum.unsigned_abs() <= MAX_VALUE)
            }),
            _ if let Some(&value) = self.columns.get(&term).and_then(|&c| self.model.get(c)) => {
                Some(value)
            }
            Node::Apply(..) => None,
            Node::Choice(cond, a, b) => {
                recurse(|| self.value(if self.holds(cond)? { a } else { b }))
            }
            Node::AtMostZero(term) => Some((self.value(term)? <= 0).into()),
            Node::IsZero(term) => Some((self.value(term)? == 0).into()),
            Node::All(props) => props
                .iter()
                .try_fold(true, |known, &prop| match recurse(|| self.holds(prop)) {
                    Some(false) => Err(()),
                    holds => Ok(known && holds.is_some()),
                })
                .map_or(Some(0), |known| known.then_some(1)),
        }
    }

    pub fn holds(&self, prop: Prop<'t>) -> Option<bool> {
        Some((self.value(prop.atom())? > 0) != prop.is_negated())
    }

    fn lit(&mut self, prop: Prop<'t>) -> Lit {
        let atom = prop.atom();
        let lit = self.lits.get(&atom).copied().unwrap_or_else(|| {
            let lit = recurse(|| match atom.node() {
                Node::AtMostZero(term) => self.at_most(term, 0),
                Node::IsZero(term) => {
                    let sides = vec![self.at_most(term, 0), !self.at_most(term, -1)];
                    self.search.all(sides)
                }
                Node::All(props) => {
                    let lits = props.iter().map(|&prop| self.lit(prop)).collect();
                    self.search.all(lits)
                }
                _ => !self.at_most(atom, 0),
            });
            self.lits.insert(atom, lit);
            lit
        });
        if prop.is_negated() { !lit } else { lit }
    }

    /// The literal for `term <= limit`. If a number in it is too large, nothing ties it to the term.
    fn at_most(&mut self, term: Term<'t>, limit: i128) -> Lit {
        self.mention(term);
        let small = |k: i128| i64::try_from(k.abs()).ok().map(|size| size * k.signum() as i64);
        let form: Option<Vec<_>> =
            term.parts().map(|(atom, k)| Some((self.columns[&atom], small(k)?))).collect();
        let column = match form.filter(|_| term.offset().abs() <= MAX_BOUND) {
            Some(form) if matches!(form[..], [(_, 1)]) => form[0].0,
            Some(form) => *self.forms.entry(form).or_insert_with_key(|form| {
                let column = self.search.simplex.add_form(form);
                self.overflowed |= column.is_err();
                column.unwrap_or(0)
            }),
            None => {
                let unknown = self.search.simplex.add_column(None, None);
                return self.search.at_most(unknown, 0);
            }
        };
        self.search.at_most(column, limit - term.offset())
    }

    fn column(&mut self, atom: Term<'t>) -> Column {
        if let Some(&column) = self.columns.get(&atom) {
            return column;
        }
        let usable = |bound: i128| (bound.abs() <= MAX_BOUND).then_some(bound);
        let column =
            self.search.simplex.add_column(usable(atom.range().lo), usable(atom.range().hi));
        self.search.simplex.work += 30;
        self.columns.insert(atom, column);
        recurse(|| match atom.node() {
            Node::Apply(_, args) => {
                args.iter().for_each(|&arg| self.mention(arg));
                self.applications.push(atom);
            }
            Node::Choice(cond, a, b) => {
                for (case, value) in [(cond, a), (!cond, b)] {
                    self.assert(case.implies(atom.le(value)));
                    self.assert(case.implies(atom.ge(value)));
                }
            }
            _ => {
                let (holds, zero) = (self.lit(atom.truth()), self.search.at_most(column, 0));
                self.search.require(vec![holds, zero]);
                self.search.require(vec![!holds, !zero]);
            }
        });
        column
    }
}

impl Lit {
    fn of(atom: usize) -> Self {
        Self(2 * atom as u32)
    }

    fn atom(self) -> usize {
        self.index() / 2
    }

    fn index(self) -> usize {
        self.0 as usize
    }

    fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}
