//! Z3's two jobs: a second try at what our solver leaves, and an audit of what it proves.

use std::cell::{Cell, RefCell};

use super::Effort;
use super::query::Query;
use crate::smt::{self, Encoding};
use crate::solver::{Answer, Solver};
use crate::term::{Head, Node, Prop, Term};

/// Serves all the functions of one program.
#[derive(Default)]
pub struct Referee {
    /// `None` unless proofs are audited.
    pub audit: Option<RefCell<Audit>>,
    /// How many second tries have failed.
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
const MAX_FAILURES: u32 = 4;
const INTEGER_LIMIT: u32 = 20_000;
const WORD_LIMIT: u32 = 400_000;
const AUDIT_LIMIT: u32 = 50_000_000;
/// Z3 does not count the work of building circuits, so a second try gets none that is large.
const MAX_WIDTH: u32 = 72;
const MAX_PROPS: usize = 80;
const MAX_PRODUCTS: usize = 6;

impl Referee {
    pub fn new(audits: bool) -> Self {
        Self { audit: audits.then(RefCell::default), failures: Cell::new(0) }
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
            _ => proved || effort == Effort::Full && self.second_try(query, goal),
        }
    }

    fn second_try<'t>(&self, query: &Query<'_, 't>, goal: Prop<'t>) -> bool {
        let is_small = query.asserted.len() <= MAX_PROPS;
        if !cfg!(feature = "z3") || self.failures.get() >= MAX_FAILURES || !is_small {
            return false;
        }
        // If our solver's model has these right, then the query has a model for Z3 too.
        let misread = |test: fn(Head) -> bool| {
            applications(goal, test).into_iter().any(|term| is_misread(term, &query.solver))
        };
        let whole = goal.atom().terms().all(query.asserted.iter().copied());
        let answer = if applications(whole, is_product).len() > MAX_PRODUCTS {
            return false;
        } else if misread(|head| head == Head::BitAnd) {
            in_words(&query.asserted)
        } else if misread(is_product) {
            smt::solve(&query.asserted, Encoding::Integers, INTEGER_LIMIT)
        } else {
            return false;
        };
        self.failures.set(self.failures.get() + u32::from(answer != Answer::Refuted));
        answer == Answer::Refuted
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

/// Leaves out what is too wide or multiplies, which can only lose the proof.
fn in_words(asserted: &[Prop]) -> Answer {
    let fitting = asserted.iter().flat_map(|prop| prop.conjuncts()).filter_map(|prop| {
        let width = smt::width(prop).filter(|&width| width <= MAX_WIDTH)?;
        (width <= 16 || applications(prop, is_product).is_empty()).then_some((prop, width))
    });
    let (props, widths): (Vec<_>, Vec<_>) = fitting.unzip();
    smt::solve(&props, Encoding::Words(widths.into_iter().max().unwrap_or(2)), WORD_LIMIT)
}

fn is_product(head: Head) -> bool {
    matches!(head, Head::Product | Head::Times)
}

fn applications(prop: Prop, test: fn(Head) -> bool) -> Vec<Term> {
    prop.atom().find(|term| matches!(term.node(), Node::Apply(head, _) if test(head)))
}

/// Whether the model gives a product or an `&` some value other than that of its operands.
fn is_misread<'t>(term: Term<'t>, model: &Solver<'t>) -> bool {
    let Node::Apply(head, args) = term.node() else { return false };
    let mut values = args.iter().map(|&arg| model.value(arg));
    let exact = match head {
        Head::BitAnd => values.try_fold(-1, |all, value| Some(all & value?)),
        _ => values.try_fold(1i128, |all, value| all.checked_mul(value?)),
    };
    exact.is_none() || exact != model.value(term)
}
