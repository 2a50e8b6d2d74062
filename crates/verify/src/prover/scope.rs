//! The facts in scope, as a stack, indexed by what a query would have to mention to need them.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::trigger::Rule;
use super::{Claim, Fact, Origin};
use crate::term::{Head, Meaning, Prop, Symbol};

#[derive(Default)]
pub struct Scope<'t> {
    entries: Vec<Entry<'t>>,
    /// The entries that each function leads to, oldest first.
    index: FxHashMap<Head<'t>, Vec<usize>>,
    /// The guard and claim of each entry, and the check in other threads that it needs.
    known: FxHashMap<(Prop<'t>, Claim<'t>), Option<Origin>>,
    /// The properties that some fact has spoken of.
    awake: FxHashSet<Symbol<'t>>,
}

/// A height of the stack of facts.
#[derive(Clone, Copy)]
pub struct Mark(usize);

struct Entry<'t> {
    rule: Rc<Rule<'t>>,
    keys: Vec<Head<'t>>,
    /// It follows from other facts, and is kept only to be recognised.
    is_redundant: bool,
}

/// Of the facts about one function, a query sees so many of the oldest and of the newest. That keeps
/// its cost from growing with the program.
const OLDEST: usize = 12;
const NEWEST: usize = 28;

/// A fact with a larger guard is dropped, which bounds the cost of deep nesting.
const MAX_GUARD: u32 = 2000;
const MAX_CONDITIONS: usize = 20;

impl<'t> Scope<'t> {
    pub fn mark(&self) -> Mark {
        Mark(self.entries.len())
    }

    pub fn assume(&mut self, mut fact: Fact<'t>) {
        if fact.guard.constant() == Some(false)
            || fact.guard.atom().size() > MAX_GUARD
            || fact.guard.conjuncts().count() > MAX_CONDITIONS
        {
            return;
        }
        let symbols = symbols(&fact);
        for &symbol in &symbols {
            if matches!(symbol.meaning(), Meaning::Property(_))
                && fact.hints.property != Some(symbol)
            {
                self.awake.insert(symbol);
                fact.is_parallel = true;
            }
        }
        let rule = Rule::new(fact);
        let mut keys: Vec<Head> = match (&rule.fact.hints.about[..], &rule.triggers[..]) {
            (&[.., head], _) => vec![head],
            (_, []) => symbols.into_iter().map(Head::Symbol).collect(),
            (_, triggers) => triggers.iter().map(|trigger| trigger[0].head).collect(),
        };
        let mut seen = FxHashSet::default();
        keys.retain(|&key| seen.insert(key));
        self.push(Entry { rule: Rc::new(rule), keys, is_redundant: false });
    }

    /// Notes something that follows from the facts, so that it need not be proved twice.
    pub fn remember(&mut self, prop: Prop<'t>) {
        for part in prop.conjuncts() {
            let rule = Rc::new(Rule::new(Fact::new(part)));
            self.push(Entry { rule, keys: Vec::new(), is_redundant: true });
        }
    }

    fn push(&mut self, entry: Entry<'t>) {
        let fact = &entry.rule.fact;
        let is_trivial = matches!(fact.claim, Claim::Holds(prop) if prop.constant() == Some(true));
        if is_trivial || self.known.contains_key(&(fact.guard, fact.claim)) {
            return;
        }
        self.known.insert((fact.guard, fact.claim), fact.origin.filter(|_| fact.is_parallel));
        for &key in &entry.keys {
            self.index.entry(key).or_default().push(self.entries.len());
        }
        self.entries.push(entry);
    }

    /// Forgets all since `mark`, and returns what was assumed.
    pub fn leave(&mut self, mark: Mark) -> Vec<Fact<'t>> {
        let mut facts = Vec::new();
        for Entry { rule, keys, is_redundant } in self.entries.drain(mark.0..) {
            self.known.remove(&(rule.fact.guard, rule.fact.claim));
            for key in &keys {
                self.index.get_mut(key).and_then(Vec::pop);
            }
            facts.extend((!is_redundant).then(|| rule.fact.clone()));
        }
        facts
    }

    /// If this very proposition is a fact, the check in other threads that it needs.
    pub fn knows(&self, prop: Prop<'t>) -> Option<Option<Origin>> {
        self.known.get(&(prop.atom().terms().truth(true), Claim::Holds(prop))).copied()
    }

    /// The facts that a query with this function may need, each with a number of its own.
    pub fn about(&self, head: Head<'t>) -> impl Iterator<Item = (usize, &Rc<Rule<'t>>)> {
        let all = self.index.get(&head).map_or(&[][..], Vec::as_slice);
        let (oldest, rest) = all.split_at(all.len().min(OLDEST));
        self.numbered(oldest.iter().chain(&rest[rest.len().saturating_sub(NEWEST)..]).copied())
    }

    /// The last few facts, which are where to look for the reason that a place is never reached.
    pub fn latest(&self) -> impl Iterator<Item = (usize, &Rc<Rule<'t>>)> {
        self.numbered(self.entries.len().saturating_sub(OLDEST)..self.entries.len())
    }

    fn numbered(
        &self,
        numbers: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = (usize, &Rc<Rule<'t>>)> {
        numbers.map(|number| (number, &self.entries[number].rule)).filter(|(_, rule)| {
            rule.fact.hints.property.is_none_or(|property| self.awake.contains(&property))
        })
    }
}

fn symbols<'t>(fact: &Fact<'t>) -> Vec<Symbol<'t>> {
    let calls =
        [fact.body(), fact.guard.atom()].map(|term| term.find(|term| term.call().is_some()));
    calls.iter().flatten().filter_map(|term| term.call()).map(|call| call.0).collect()
}
