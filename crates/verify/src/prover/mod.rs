//! Proves goals from the facts in scope.
//!
//! Each goal becomes a query with no quantifier: its negation, with instances of facts and lemmas.
//! Work is counted in steps and never in time, so a program compiles alike on any machine.

mod aside;
mod budget;
mod fact;
mod floats;
mod products;
mod query;
mod refine;
mod scope;
mod smt_fallback;
mod trigger;

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::budget::{Budget, Effort};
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
    pub budget: Budget,
    pub smt_fallback: Rc<SmtFallback>,
    laws: Laws<'t>,
}

/// The lemmas about each defined symbol, by its application to the first slot.
type Laws<'t> = FxHashMap<Term<'t>, Vec<Rc<Rule<'t>>>>;

/// Once its account is empty, only a goal of at most this size is tried at all.
const SMALL_GOAL: u32 = 24;
/// The steps that a goal with bits gets before it goes to Z3.
const BEFORE_WORDS: u64 = 150_000;

impl<'t> Prover<'t> {
    pub fn new(budget: Budget) -> Self {
        Self {
            scope: Scope::default(),
            relied: BTreeSet::new(),
            budget,
            smt_fallback: Rc::default(),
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
        // That a place is never reached is rare, and costly to refute.
        if effort == Effort::Quick && goal.constant().is_some()
            || self.budget.is_spent(effort) && goal.atom().size() > SMALL_GOAL
        {
            return false;
        }
        let limit = self.budget.limit(effort);
        let mut query = Query::new(&self.scope, &mut self.laws, goal, effort.depth());
        // The lemmas say little of bits, so Z3 gets such a goal before much is spent on them.
        let is_bitwise = self.smt_fallback.wants_words(goal, effort);
        let mut proved = query.run(if is_bitwise { limit.min(BEFORE_WORDS) } else { limit });
        if is_bitwise && !proved && self.smt_fallback.proves_in_words(&mut query, effort) {
            proved = true;
        } else {
            proved = proved || is_bitwise && query.run(limit);
            proved = self.smt_fallback.review(&query, goal, proved, effort);
        }
        self.budget.spend(effort, query.work());
        if proved {
            self.relied.extend(query.relied);
        } else {
            self.budget.waste(effort, query.work());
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
