//! One attempt at a goal: solve, add what the model shows to be missing, and solve again.
//!
//! Everything asserted but the negated goal is an instance of a fact in scope or of a lemma.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::floats::Floats;
use super::products::Products;
use super::refine::{self, Chain, Point};
use super::scope::Scope;
use super::trigger::{Binding, Pattern, Rule, is_extreme};
use super::{Claim, Fact, Laws, Origin, Timing};
use crate::lemmas;
use crate::solver::{Answer, Solver};
use crate::term::{Head, Interval, Meaning, Node, Prop, Term};

pub struct Query<'q, 't> {
    scope: &'q Scope<'t>,
    laws: &'q mut Laws<'t>,
    goal: Prop<'t>,
    /// How many facts may lie between the goal and one that is used.
    max_depth: u8,
    may_overflow: bool,
    pub solver: Solver<'t>,
    /// The negated goal and all that was added to it. If they cannot all hold, the goal does.
    pub asserted: Vec<Prop<'t>>,
    /// Those of them that are not lemmas.
    stated: Vec<Prop<'t>>,
    pub relied: Vec<Origin>,
    /// The applications of each function, and how each came to be here.
    reads: FxHashMap<Head<'t>, Vec<(Term<'t>, Lineage)>>,
    /// How many of the solver's applications are in `reads`.
    absorbed: usize,
    instances: FxHashSet<Prop<'t>>,
    facts_taken: FxHashSet<usize>,
    laws_taken: FxHashSet<Term<'t>>,
    rules: Vec<Active<'t>>,
    waiting: Vec<Instance<'t>>,
    chains: Vec<Chain<'t>>,
    products: Products<'t>,
    floats: Floats<'t>,
    first_step: u64,
}

#[derive(Clone, Copy, Default)]
struct Lineage {
    /// How many facts lie between this and the goal.
    depth: u8,
    /// The last of them, which may not be matched against its own results.
    rule: Option<usize>,
}

struct Active<'t> {
    rule: Rc<Rule<'t>>,
    depth: u8,
    /// How many applications its triggers have been matched against.
    matched: Option<usize>,
    found: FxHashSet<Binding<'t>>,
    used: Vec<Binding<'t>>,
}

struct Instance<'t> {
    rule: usize,
    binding: Binding<'t>,
    guard: Prop<'t>,
    /// The claim, if it is to be used only where the model breaks it.
    echo: Option<Prop<'t>>,
    depth: u8,
}

/// A late fact is used only this near to the goal.
const MAX_LATE_DEPTH: u8 = 3;
const MAX_INSTANCES: usize = 600;
const MAX_MATCHES: usize = 200;
/// Deeper facts come in after so many rounds of lemmas, even if lemmas are still being broken.
const PATIENCE: u32 = 3;
/// The cost of making a term, in the solver's steps.
const TERM_COST: u64 = 8;

impl<'q, 't> Query<'q, 't> {
    pub fn new(
        scope: &'q Scope<'t>,
        laws: &'q mut Laws<'t>,
        goal: Prop<'t>,
        max_depth: u8,
    ) -> Self {
        Self {
            scope,
            laws,
            goal,
            max_depth,
            may_overflow: goal.constant().is_some() || !goal.atom().find(is_extreme).is_empty(),
            solver: Solver::default(),
            asserted: Vec::new(),
            stated: Vec::new(),
            relied: Vec::new(),
            reads: FxHashMap::default(),
            absorbed: 0,
            instances: FxHashSet::default(),
            facts_taken: FxHashSet::default(),
            laws_taken: FxHashSet::default(),
            rules: Vec::new(),
            waiting: Vec::new(),
            chains: Vec::new(),
            products: Products::default(),
            floats: Floats::default(),
            first_step: goal.atom().terms().steps(),
        }
    }

    /// The negated goal, the instances so far, and each fact near the goal that needs no instance.
    pub fn facts(&mut self) -> Vec<Prop<'t>> {
        for _ in 0..self.max_depth {
            (0..self.rules.len()).for_each(|rule| self.find_instances(rule));
            let ground: Vec<_> = self.waiting.extract_if(.., |it| it.binding.is_empty()).collect();
            ground.into_iter().for_each(|instance| self.instantiate(instance));
        }
        self.stated.clone()
    }

    /// Whether the goal was proved within so many steps in all. It may be run again with more.
    pub fn run(&mut self, limit: u64) -> bool {
        if self.goal.constant().is_some() {
            self.scope.latest().for_each(|(number, rule)| self.take(number, rule, 0));
        } else {
            self.assert(!self.goal, Lineage::default());
        }
        let mut rounds = 0;
        loop {
            match self.solver.solve((limit + self.solver.work()).saturating_sub(self.work())) {
                Answer::Refuted => return true,
                Answer::Model if self.work() < limit => {}
                _ => return false,
            }
            rounds += 1;
            if !self.extend(rounds % PATIENCE == 1) {
                return false;
            }
        }
    }

    /// Adds what the model shows to be missing, the cheap before the costly. False if nothing is.
    fn extend(&mut self, is_impatient: bool) -> bool {
        let mut broken = refine::broken(&self.solver, &self.chains, &self.products);
        let may_overflow = self.may_overflow;
        let mut grew = self.widen(|fact| match fact.hints.timing {
            Timing::Late => false,
            Timing::Overflow if !may_overflow => false,
            _ => is_impatient || broken.is_empty() || fact.variables.is_empty(),
        });
        if !grew && broken.is_empty() {
            broken = self.floats.lemmas(&self.solver, &self.stated);
        }
        if !grew && broken.is_empty() {
            grew = self.widen(|fact| fact.hints.timing == Timing::Late);
            broken = refine::last_resorts(&self.solver, &self.products);
            broken.iter().for_each(|lemma| self.products.note_crossed(lemma.atom()));
        }
        broken.iter().for_each(|&lemma| self.add(lemma, Lineage { depth: 2, rule: None }));
        grew || !broken.is_empty()
    }

    pub fn work(&self) -> u64 {
        self.solver.work() + TERM_COST * (self.goal.atom().terms().steps() - self.first_step)
    }

    fn assert(&mut self, prop: Prop<'t>, lineage: Lineage) {
        if self.instances.insert(prop) {
            self.products.note(prop.atom());
            self.stated.push(prop);
            self.add(prop, lineage);
        }
    }

    fn add(&mut self, prop: Prop<'t>, lineage: Lineage) {
        self.asserted.push(prop);
        self.solver.assert(prop);
        self.absorb(lineage);
    }

    /// Files the solver's new applications, and brings in what is known of their functions.
    fn absorb(&mut self, lineage: Lineage) {
        while let Some(product) = self.products.unmentioned.pop() {
            self.solver.mention(product);
            self.products.note(product);
        }
        while let Some(&term) = self.solver.applications().get(self.absorbed) {
            self.absorbed += 1;
            let Node::Apply(head, args) = term.node() else { continue };
            self.may_overflow |= matches!(head, Head::Wrap(_) | Head::Pow2);
            let reads = self.reads.entry(head).or_default();
            reads.push((term, lineage));
            if reads.len() == 1 {
                let facts = self.scope.about(head);
                facts.for_each(|(number, rule)| self.take(number, rule, lineage.depth));
            }
            if let Head::Symbol(symbol) = head
                && matches!(symbol.meaning(), Meaning::Sum(_) | Meaning::Last(_))
            {
                let (terms, params) = (term.terms(), &args[1..]);
                let key = terms.apply(symbol, &[&[terms.slot(0)], params].concat());
                if self.laws_taken.insert(key) {
                    let laws = self.laws.entry(key).or_insert_with(|| {
                        let laws = lemmas::laws(symbol, terms.variable("x", Interval::ALL), params);
                        laws.into_iter().map(Rule::new).map(Rc::new).collect()
                    });
                    self.rules.extend(laws.iter().map(|law| Active::new(law, lineage.depth)));
                }
            }
            if let Some(definition) = lemmas::definition(term) {
                self.products.note(definition.atom());
                self.asserted.push(definition);
                self.solver.assert(definition);
            }
        }
    }

    fn take(&mut self, number: usize, rule: &Rc<Rule<'t>>, depth: u8) {
        if self.facts_taken.insert(number) {
            self.rules.push(Active::new(rule, depth));
        }
    }

    /// Adds the instances nearest to the goal that the model may break. False if there is none.
    fn widen(&mut self, is_due: impl Fn(&Fact<'t>) -> bool) -> bool {
        (0..self.rules.len()).for_each(|rule| self.find_instances(rule));
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.sort_by_key(|instance| instance.depth);
        let mut nearest = None;
        for instance in waiting {
            if nearest.is_none_or(|depth| depth == instance.depth)
                && is_due(&self.rules[instance.rule].rule.fact)
                && self.asserted.len() < MAX_INSTANCES
                && self.may_matter(&instance)
            {
                nearest = Some(instance.depth);
                self.instantiate(instance);
            } else {
                self.waiting.push(instance);
            }
        }
        nearest.is_some()
    }

    /// False if, in this model, the guard fails or the instance repeats an earlier one.
    fn may_matter(&self, instance: &Instance<'t>) -> bool {
        let same = |(&a, &b): (&Term<'t>, &Term<'t>)| {
            self.solver.value(a).is_some_and(|value| Some(value) == self.solver.value(b))
        };
        let repeats = |used: &Binding<'t>| used.iter().zip(&instance.binding).all(same);
        self.solver.holds(instance.guard) != Some(false)
            && instance.echo.is_none_or(|claim| self.solver.holds(claim) == Some(false))
            && (instance.depth <= 1 || !self.rules[instance.rule].used.iter().any(repeats))
    }

    fn find_instances(&mut self, number: usize) {
        let Active { ref rule, depth, matched, .. } = self.rules[number];
        let count = |head: Head<'t>| self.reads.get(&head).map_or(0, Vec::len);
        let reads = rule.triggers.iter().flatten().map(|pattern| count(pattern.head)).sum();
        let is_off_topic = rule.fact.hints.about.iter().any(|&head| count(head) == 0);
        if matched == Some(reads) || is_off_topic {
            return;
        }
        let mut found = Vec::new();
        for trigger in &rule.triggers {
            self.matches(number, trigger, &mut Vec::new(), depth, &mut found);
        }
        if rule.triggers.is_empty() {
            found.extend(self.blind_bindings(rule.fact.variables.len()).map(|it| (it, depth)));
        }
        let rule = Rc::clone(rule);
        self.rules[number].matched = Some(reads);
        let limit =
            if rule.fact.hints.timing == Timing::Late { MAX_LATE_DEPTH } else { self.max_depth };
        for (binding, depth) in found {
            if depth < limit && self.rules[number].found.insert(binding.clone()) {
                let guard = self.guard(&rule, &binding);
                let echo = (rule.fact.hints.timing == Timing::Echo).then(|| rule.fact.at(&binding));
                self.waiting.push(Instance {
                    rule: number,
                    binding,
                    guard,
                    echo,
                    depth: depth + 1 + rule.fact.hints.delay,
                });
            }
        }
    }

    /// Extends `chosen`, one application for each of the trigger's first patterns, in every way.
    fn matches(
        &self,
        rule: usize,
        trigger: &[Pattern<'t>],
        chosen: &mut Vec<Term<'t>>,
        depth: u8,
        found: &mut Vec<(Binding<'t>, u8)>,
    ) {
        let Some(pattern) = trigger.get(chosen.len()) else {
            return found.extend(self.rules[rule].rule.bind(trigger, chosen).map(|it| (it, depth)));
        };
        for &(term, lineage) in self.reads.get(&pattern.head).into_iter().flatten() {
            if lineage.rule != Some(rule) && found.len() < MAX_MATCHES {
                chosen.push(term);
                self.matches(rule, trigger, chosen, depth.max(lineage.depth), found);
                chosen.pop();
            }
        }
    }

    /// For a fact that reads no array, the goal's own variables stand in for indices.
    fn blind_bindings(&self, variables: usize) -> impl Iterator<Item = Binding<'t>> {
        let is_index = |term: Term| {
            term.call()
                .is_some_and(|it| matches!(it.0.meaning(), Meaning::Variable | Meaning::Witness))
        };
        let indices = if variables == 1 { self.goal.atom().find(is_index) } else { Vec::new() };
        let ground = (variables == 0).then(Binding::new);
        indices.into_iter().map(|index| smallvec![index]).chain(ground)
    }

    /// The guard of an instance, which includes that each variable is in its range.
    fn guard(&self, rule: &Rule<'t>, binding: &Binding<'t>) -> Prop<'t> {
        let pairs = pairs(rule, binding);
        let ranges = binding.iter().zip(&rule.ranges).map(|(value, &range)| value.inside(range));
        self.goal.atom().terms().all(ranges.chain([rule.fact.guard.substitute(&pairs)]))
    }

    fn instantiate(&mut self, Instance { rule: number, binding, guard, depth, .. }: Instance<'t>) {
        let rule = Rc::clone(&self.rules[number].rule);
        let lineage = Lineage { depth, rule: Some(number) };
        self.relied.extend(rule.fact.origin.filter(|_| rule.fact.is_parallel));
        match rule.fact.claim {
            Claim::Holds(prop) => {
                let guard = self.unknown_part(guard);
                for part in prop.substitute(&pairs(&rule, &binding)).conjuncts() {
                    self.assert(guard.implies(part), lineage);
                }
            }
            Claim::Rises { value, ends } => {
                let name = (number, Binding::from(&binding[1..]));
                let chain = self.chains.iter().position(|chain| chain.name == name);
                let mut points = vec![binding[0]];
                if chain.is_none() {
                    points.extend(ends.map(|end| end.substitute(&pairs(&rule, &binding))));
                    self.chains.push(Chain { name, points: Vec::new() });
                }
                for at in points {
                    let binding = [at].into_iter().chain(binding[1..].iter().copied()).collect();
                    let guard = self.unknown_part(self.guard(&rule, &binding));
                    let point =
                        Point { guard, at, value: value.substitute(&pairs(&rule, &binding)) };
                    self.plot(chain.unwrap_or(self.chains.len() - 1), point, lineage);
                }
            }
        }
        self.rules[number].used.push(binding);
    }

    fn plot(&mut self, chain: usize, point: Point<'t>, lineage: Lineage) {
        if self.chains[chain].points.iter().all(|other| other.at != point.at) {
            let reads = point.guard.atom().find(|term| matches!(term.node(), Node::Apply(..)));
            reads.into_iter().chain([point.at, point.value]).for_each(|it| self.solver.mention(it));
            self.products.note(point.value);
            self.absorb(lineage);
            self.chains[chain].points.push(point);
        }
    }

    /// `guard` without the conjuncts that are facts.
    fn unknown_part(&mut self, guard: Prop<'t>) -> Prop<'t> {
        let unknown = guard.conjuncts().filter(|&part| {
            self.scope.knows(part).map(|origin| self.relied.extend(origin)).is_none()
        });
        guard.atom().terms().all(unknown)
    }
}

impl<'t> Active<'t> {
    fn new(rule: &Rc<Rule<'t>>, depth: u8) -> Self {
        let (found, used) = Default::default();
        Self { rule: Rc::clone(rule), depth, matched: None, found, used }
    }
}

fn pairs<'t>(rule: &Rule<'t>, binding: &Binding<'t>) -> Vec<(Term<'t>, Term<'t>)> {
    rule.fact.variables.iter().copied().zip(binding.iter().copied()).collect()
}
