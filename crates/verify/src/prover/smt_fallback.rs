//! Z3's two jobs: a second try at what our solver leaves, and an audit of what it proves.

use std::cell::{Cell, RefCell};

use super::Effort;
use super::query::Query;
use crate::lemmas;
use crate::smt::{self, Encoding, words};
use crate::solver::{Answer, Solver};
use crate::term::{Head, Meaning, Node, Prop, Term};

#[derive(Default)]
pub struct SmtFallback {
    /// `None` unless proofs are audited.
    pub audit: Option<RefCell<Audit>>,
    /// How many second tries have failed in the current function. One that ran out counts twice.
    failures: Cell<u32>,
}

#[derive(Default)]
pub struct Audit {
    pub confirmed: usize,
    pub undecided: usize,
    /// The goals that our solver proved, and for whose negation Z3 has a model.
    pub disputed: Vec<String>,
}

/// Most programs have checks that nothing can prove, and each try costs milliseconds.
const MAX_FAILURES: u32 = 6;
const MAX_UTMOST_FAILURES: u32 = 4 * MAX_FAILURES;
const INTEGER_LIMIT: u32 = 20_000;
const WORD_LIMIT: u32 = 1_000_000;
/// For a proof without which the program is refused.
const UTMOST_WORD_LIMIT: u32 = 60_000_000;
const AUDIT_LIMIT: u32 = 50_000_000;
/// Z3 does not count the work of building circuits, so a second try gets none that is large.
const MAX_PROPS: usize = 80;
const MAX_PRODUCTS: usize = 6;

impl SmtFallback {
    pub fn new(audits: bool) -> Self {
        Self { audit: audits.then(RefCell::default), failures: Cell::new(0) }
    }

    pub fn start_function(&self) {
        self.failures.set(0);
    }

    /// Whether the goal of a query that has run is proved, given what our solver said.
    pub(super) fn review<'t>(
        &self,
        query: &Query<'_, 't>,
        goal: Prop<'t>,
        proved: bool,
        effort: Effort,
    ) -> bool {
        match &self.audit {
            Some(audit) if proved => audit.borrow_mut().confirm(&query.asserted, goal),
            _ => proved || self.may_try(effort) && self.second_try(query, goal),
        }
    }

    /// Whether a goal is worth putting to Z3 as bit-vectors.
    pub(super) fn wants_words(&self, goal: Prop, effort: Effort) -> bool {
        // Bit-vectors know nothing of sums and are slow on hashes, and Z3 takes long to find that out.
        let has_sums = || goal.atom().has(|meaning| matches!(meaning, Meaning::Sum(_)));
        let is_promising = || has_bits(goal) && !has_sums() && !goal.atom().is_hash();
        self.may_try(effort) && (effort == Effort::Utmost || is_promising())
    }

    /// Whether the goal follows from the facts of a query, with the meaning of bits and no lemmas.
    pub(super) fn proves_in_words(&self, query: &mut Query, effort: Effort) -> bool {
        let all = query.facts();
        if !all.iter().copied().any(has_bits) {
            return false;
        }
        // Other facts on bits are mostly the checks before this one, and only slow Z3 down.
        let others = all[1..].iter().filter(|&&fact| !has_bits(fact));
        let plain: Vec<_> = all[..1].iter().chain(others).copied().collect();
        let answer = match Self::in_words(plain.clone(), effort) {
            Answer::Model if plain.len() < all.len() => Self::in_words(all, effort),
            answer => answer,
        };
        self.count(answer)
    }

    fn in_words(mut props: Vec<Prop>, effort: Effort) -> Answer {
        let unknown = |term: Term| !words::knows(term);
        let unknowns: Vec<_> = props.iter().flat_map(|prop| prop.atom().find(unknown)).collect();
        props.extend(unknowns.into_iter().filter_map(lemmas::definition));
        let limit = if effort == Effort::Utmost { UTMOST_WORD_LIMIT } else { WORD_LIMIT };
        smt::solve(&props, Encoding::Words, limit)
    }

    fn may_try(&self, effort: Effort) -> bool {
        let has_patience = effort == Effort::Full && self.failures.get() < MAX_FAILURES;
        let is_needed = effort == Effort::Utmost && self.failures.get() < MAX_UTMOST_FAILURES;
        cfg!(feature = "z3") && (has_patience || is_needed)
    }

    fn count(&self, answer: Answer) -> bool {
        let failures = u32::from(answer != Answer::Refuted) + u32::from(answer == Answer::Unknown);
        self.failures.set(self.failures.get() + failures);
        answer == Answer::Refuted
    }

    fn second_try<'t>(&self, query: &Query<'_, 't>, goal: Prop<'t>) -> bool {
        let whole = goal.atom().terms().all(query.asserted.iter().copied());
        // If our solver's model has the products right, then the query has a model for Z3 too.
        query.asserted.len() <= MAX_PROPS
            && products(whole).len() <= MAX_PRODUCTS
            && products(goal).into_iter().any(|term| is_misread(term, &query.solver))
            && self.count(smt::solve(&query.asserted, Encoding::Integers, INTEGER_LIMIT))
    }
}

impl Audit {
    /// False if Z3 disputes the proof.
    pub fn confirm(&mut self, asserted: &[Prop], goal: Prop) -> bool {
        let answer = smt::solve(asserted, Encoding::Linear, AUDIT_LIMIT);
        match answer {
            Answer::Refuted => self.confirmed += 1,
            Answer::Unknown => self.undecided += 1,
            Answer::Model => self.disputed.push(crate::report::brief(goal)),
        }
        answer != Answer::Model
    }
}

fn has_bits(prop: Prop) -> bool {
    !prop.atom().find(words::is_bitwise).is_empty()
}

fn products(prop: Prop) -> Vec<Term> {
    prop.atom().find(|term| matches!(term.node(), Node::Apply(Head::Product | Head::Times, _)))
}

/// Whether the model gives a product some value other than that of its factors.
fn is_misread<'t>(term: Term<'t>, model: &Solver<'t>) -> bool {
    let Node::Apply(_, factors) = term.node() else { return false };
    let exact = factors.iter().try_fold(1i128, |all, &it| all.checked_mul(model.value(it)?));
    exact.is_none() || exact != model.value(term)
}
