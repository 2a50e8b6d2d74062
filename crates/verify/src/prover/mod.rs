//! Proves goals from the facts in scope.
//!
//! Each goal becomes a query with no quantifier: its negation, with instances of facts and lemmas.
//! Work is counted in steps and never in time, so a program compiles alike on any machine.

mod aside;
mod fact;
mod products;
mod query;
mod refine;
mod scope;
mod smt_fallback;
mod trigger;

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::fact::{Claim, Fact, Origin, Timing};
use self::query::Query;
pub use self::scope::Mark;
use self::scope::Scope;
pub use self::smt_fallback::{Audit, SmtFallback};
use self::trigger::Rule;
use crate::term::{Meaning, Node, Prop, Term};

pub struct Prover<'t> {
    pub scope: Scope<'t>,
    /// The checks in other threads that some proof has used.
    pub relied: BTreeSet<Origin>,
    /// The steps that are left. Past that, each query gets only a trifle.
    pub budget: u64,
    pub smt_fallback: Rc<SmtFallback>,
    /// The steps spent on goals that were not proved.
    wasted: u64,
    laws: Laws<'t>,
}

/// The lemmas about each defined symbol, by its application to the first slot.
type Laws<'t> = FxHashMap<Term<'t>, Vec<Rc<Rule<'t>>>>;

/// How much a goal is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// It would simplify a term, and is often false.
    Quick,
    /// It would give an array its index function, or a loop an invariant.
    Guess,
    /// It decides a check.
    Full,
    /// The program is refused without it.
    Utmost,
}

const QUICK_BUDGET: u64 = 150_000;
/// The steps for a query once the budget is spent, when only a small goal is tried at all.
const MIN_BUDGET: u64 = 2_000;
const SMALL_GOAL: u32 = 24;
/// With each so many steps wasted, a query gets a smaller share of its worth, down to a least share.
const PATIENCE: u64 = 10_000_000;
const MAX_BUDGET_DIVISOR: u64 = 4;

impl<'t> Prover<'t> {
    pub fn new(budget: u64) -> Self {
        Self {
            scope: Scope::default(),
            relied: BTreeSet::new(),
            budget,
            smt_fallback: Rc::default(),
            wasted: 0,
            laws: Laws::default(),
        }
    }

    pub fn proves(&mut self, goal: Prop<'t>, effort: Effort) -> bool {
        self.open_part(goal, effort).is_none()
    }

    /// The first conjunct of `goal` that has no proof.
    pub fn open_part(&mut self, goal: Prop<'t>, effort: Effort) -> Option<Prop<'t>> {
        let unreachable = self.scope.knows(goal.atom().terms().truth(false));
        goal.conjuncts().find(|&part| match unreachable.or(self.scope.knows(part)) {
            Some(origin) => {
                self.relied.extend(origin);
                false
            }
            None => !unfold(part).conjuncts().all(|part| self.decide(part, effort)),
        })
    }

    fn decide(&mut self, goal: Prop<'t>, effort: Effort) -> bool {
        if goal.constant() == Some(true) {
            return true;
        }
        if self.budget == 0 && goal.atom().size() > SMALL_GOAL {
            return false;
        }
        let (worth, depth) = match effort {
            Effort::Quick => (QUICK_BUDGET, 4),
            Effort::Guess => (2_000_000, 6),
            Effort::Full | Effort::Utmost => (20_000_000, 8),
        };
        let worth =
            (worth / (1 + self.wasted / PATIENCE).min(MAX_BUDGET_DIVISOR)).max(QUICK_BUDGET);
        let limit = worth.min(self.budget / 2).max(MIN_BUDGET);
        let mut query = Query::new(&self.scope, &mut self.laws, goal, depth);
        // The lemmas say little of bits, so Z3 gets such a goal before much is spent on them.
        let is_bitwise = self.smt_fallback.wants_words(goal, effort);
        let mut proved = query.run(if is_bitwise { limit.min(QUICK_BUDGET) } else { limit });
        if is_bitwise && !proved && self.smt_fallback.proves_in_words(&mut query, effort) {
            proved = true;
        } else {
            proved = proved || is_bitwise && query.run(limit);
            proved = self.smt_fallback.review(&query, goal, proved, effort);
        }
        self.budget = self.budget.saturating_sub(query.work());
        if proved {
            self.relied.extend(query.relied);
        } else {
            self.wasted += query.work();
        }
        proved
    }
}

/// A goal that implies this one, with each property that it asks for written out.
fn unfold(goal: Prop) -> Prop {
    let terms = goal.atom().terms();
    algiz_ir::recurse(|| match goal.atom().node() {
        Node::All(_) if goal.is_negated() => terms.any(goal.disjuncts().map(unfold)),
        Node::All(_) => terms.all(goal.conjuncts().map(unfold)),
        _ => match goal.atom().call().map(|(symbol, args)| (symbol.meaning(), args)) {
            Some((Meaning::Property(enough), args)) if !goal.is_negated() => {
                unfold(enough.at(args))
            }
            _ => goal,
        },
    })
}
