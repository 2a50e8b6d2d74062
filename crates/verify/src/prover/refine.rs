//! Finds the lemmas that a model breaks.
//!
//! These come in families with an instance for each pair of terms, of which a proof needs few.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::products::Products;
use super::trigger::Binding;
use crate::lemmas;
use crate::solver::Solver;
use crate::term::{Head, Node, Prop, Term};

/// The points at which a query reads something that rises.
pub struct Chain<'t> {
    /// The rule, and the values of its other variables.
    pub name: (usize, Binding<'t>),
    pub points: Vec<Point<'t>>,
}

#[derive(Clone, Copy)]
pub struct Point<'t> {
    pub guard: Prop<'t>,
    pub at: Term<'t>,
    pub value: Term<'t>,
}

/// A wrap by more turns than this is left unknown.
const MAX_TURNS: i128 = 2;

pub fn broken<'t>(
    model: &Solver<'t>,
    chains: &[Chain<'t>],
    products: &Products<'t>,
) -> Vec<Prop<'t>> {
    let mut lemmas = congruences(model);
    chains.iter().for_each(|chain| chain.falls(model, &mut lemmas));
    lemmas.extend(wraps(model));
    lemmas.extend(power_pairs(model));
    lemmas.extend(products.signs(model));
    lemmas.retain(|&lemma| model.holds(lemma) != Some(true));
    if lemmas.is_empty() {
        lemmas.extend(products.bounds(model));
        lemmas.extend(power_values(model));
        lemmas.retain(|&lemma| model.holds(lemma) != Some(true));
    }
    lemmas
}

fn applications<'t>(
    model: &Solver<'t>,
) -> impl Iterator<Item = (Term<'t>, Head<'t>, &'t [Term<'t>])> {
    model.applications().iter().filter_map(|&term| match term.node() {
        Node::Apply(head, args @ [_, ..]) => Some((term, head, args)),
        _ => None,
    })
}

fn congruences<'t>(model: &Solver<'t>) -> Vec<Prop<'t>> {
    let (mut first, mut lemmas) = (FxHashMap::default(), Vec::new());
    for (term, head, args) in applications(model) {
        let values: Option<SmallVec<[_; 2]>> = args.iter().map(|&arg| model.value(arg)).collect();
        let Some(values) = values else { continue };
        if matches!(head, Head::Symbol(symbol) if symbol.is_sum()) && values[0] == 0 {
            lemmas.extend((model.value(term) != Some(0)).then(|| lemmas::empty_sum(term)));
            continue;
        }
        let other = *first.entry((head, values)).or_insert(term);
        if model.value(other) != model.value(term) {
            lemmas.push(lemmas::congruence(other, term));
        }
    }
    lemmas
}

impl<'t> Chain<'t> {
    /// For each point, the lemma with the nearest earlier point whose value is greater.
    fn falls(&self, model: &Solver<'t>, lemmas: &mut Vec<Prop<'t>>) {
        let active = self.points.iter().filter(|point| model.holds(point.guard) == Some(true));
        let mut points: Vec<_> = active
            .filter_map(|point| Some((model.value(point.at)?, model.value(point.value)?, point)))
            .collect();
        points.sort_by_key(|&(at, value, _)| (at, -value));
        for (place, &(_, value, b)) in points.iter().enumerate() {
            if let Some((.., a)) = points[..place].iter().rfind(|earlier| earlier.1 > value) {
                let ordered = lemmas::ordered((a.at, a.value), (b.at, b.value));
                lemmas.push((a.guard & b.guard).implies(ordered));
            }
        }
    }
}

fn wraps<'t>(model: &Solver<'t>) -> impl Iterator<Item = Prop<'t>> {
    applications(model).filter_map(|(term, head, args)| {
        let Head::Wrap(ty) = head else { return None };
        let turns = (model.value(args[0])? - term.range().lo) >> ty.bits();
        (turns != 0 && turns.abs() <= MAX_TURNS).then(|| lemmas::wraps_by(term, turns))
    })
}

fn exponent(term: Term) -> Option<Term> {
    match term.node() {
        Node::Apply(Head::Pow2, &[k]) => Some(k),
        _ => None,
    }
}

fn power_pairs<'t>(model: &Solver<'t>) -> Vec<Prop<'t>> {
    let exponents: Vec<_> = model.applications().iter().filter_map(|&it| exponent(it)).collect();
    let mut lemmas = Vec::new();
    for &k in &exponents {
        let smaller = exponents.iter().filter(|&&j| model.value(j) < model.value(k));
        lemmas.extend(smaller.map(|&j| lemmas::power_order(j, k)));
        for (_, head, args) in applications(model) {
            match head {
                Head::BitAnd => lemmas.push(lemmas::bits_below(args[0], args[1], k)),
                Head::Div if args[0] == k.pow2() => {
                    lemmas.extend(exponent(args[1]).map(|j| lemmas::power_quotient(k, j)));
                }
                _ => {}
            }
        }
    }
    lemmas
}

fn power_values<'t>(model: &Solver<'t>) -> impl Iterator<Item = Prop<'t>> {
    model.applications().iter().filter_map(|&power| {
        let k = exponent(power)?;
        let count = u32::try_from(model.value(k)?).ok().filter(|&count| count < 64)?;
        let value = model.value(power).filter(|&value| value > 0 && value != 1 << count)?;
        Some(lemmas::power_gap(
            k,
            if value > 1 << count { (value - 1).ilog2() } else { value.ilog2() },
        ))
    })
}
