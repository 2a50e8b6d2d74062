//! Finds the lemmas that a model breaks.
//!
//! These come in families with an instance for each pair of terms, of which a proof needs few.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::products::Products;
use super::trigger::Binding;
use crate::lemmas;
use crate::solver::Solver;
use crate::term::{Head, Node, Prop, Table, Term};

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
const MAX_POWERS: usize = 5;

pub fn broken<'t>(
    model: &Solver<'t>,
    chains: &[Chain<'t>],
    products: &Products<'t>,
) -> Vec<Prop<'t>> {
    let mut lemmas = congruences(model);
    chains.iter().for_each(|chain| chain.falls(model, &mut lemmas));
    lemmas.extend(wraps(model));
    lemmas.extend(table_reads(model));
    lemmas.extend(power_pairs(model));
    lemmas.extend(products.signs(model));
    unmet(model, lemmas)
}

/// Broken lemmas that bring in new terms or large numbers.
pub fn last_resorts<'t>(model: &Solver<'t>, products: &Products<'t>) -> Vec<Prop<'t>> {
    let mut lemmas = unmet(
        model,
        [power_divisors(model), products.squares(model), products.crossed(model)].concat(),
    );
    if lemmas.is_empty() {
        lemmas = products.bounds(model);
        lemmas.extend(power_values(model));
        lemmas.extend(bit_lengths(model));
    }
    unmet(model, lemmas)
}

fn unmet<'t>(model: &Solver<'t>, mut lemmas: Vec<Prop<'t>>) -> Vec<Prop<'t>> {
    lemmas.sort_unstable();
    lemmas.dedup();
    lemmas.retain(|&lemma| model.holds(lemma) != Some(true));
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

/// For each read that the model gives too high a value, the longest stretch around its place in which
/// all values are lower; and likewise for one too low.
fn table_reads<'t>(model: &Solver<'t>) -> impl Iterator<Item = Prop<'t>> {
    model.applications().iter().filter_map(|&read| {
        let (table, place) = Table::read_by(read)?;
        let (at, value) = (table.position(model.value(place)?), model.value(read)?);
        let side = Some(table.values[at].cmp(&value)).filter(|side| side.is_ne())?;
        let is_on_side = |other: &&i128| (*other).cmp(&value) == side;
        let before = table.values[..at].iter().rev().take_while(is_on_side).count();
        let after = table.values[at + 1..].iter().take_while(is_on_side).count();
        Some(lemmas::table_stretch(read, at - before..=at + after))
    })
}

fn exponent(term: Term) -> Option<Term> {
    match term.node() {
        Node::Apply(Head::Pow2, &[k]) => Some(k),
        _ => None,
    }
}

/// The exponents of the query's first few powers of two.
fn exponents<'t>(model: &Solver<'t>) -> Vec<Term<'t>> {
    model.applications().iter().filter_map(|&it| exponent(it)).take(MAX_POWERS).collect()
}

fn power_pairs<'t>(model: &Solver<'t>) -> Vec<Prop<'t>> {
    let (exponents, mut lemmas) = (exponents(model), Vec::new());
    for &k in &exponents {
        let smaller = exponents.iter().filter(|&&j| model.value(j) < model.value(k));
        lemmas.extend(smaller.map(|&j| lemmas::power_order(j, k)));
        let ands = applications(model).filter(|it| it.1 == Head::BitAnd);
        lemmas.extend(ands.map(|(.., args)| lemmas::bits_below(args[0], args[1], k)));
    }
    lemmas
}

fn exponent_of_divisor<'t>(dividend: Term<'t>, divisor: Term<'t>) -> Option<Term<'t>> {
    let fixed = divisor.constant().filter(|k| k.count_ones() == 1 && exponent(dividend).is_some());
    exponent(divisor).or(fixed.map(|k| divisor.terms().int(k.trailing_zeros().into())))
}

fn power_divisors<'t>(model: &Solver<'t>) -> Vec<Prop<'t>> {
    let divisions = applications(model).filter(|it| it.1 == Head::Div);
    let (exponents, divisors) = (
        exponents(model),
        divisions.filter_map(|(.., args)| exponent_of_divisor(args[0], args[1])),
    );
    divisors
        .flat_map(|j| {
            exponents.iter().filter(move |&&k| k != j).map(move |&k| lemmas::power_divides(j, k))
        })
        .collect()
}

fn bit_lengths<'t>(model: &Solver<'t>) -> impl Iterator<Item = Prop<'t>> {
    applications(model).filter(|it| it.1 == Head::BitAnd).filter_map(|(term, _, args)| {
        let length = (model.value(args[0])? | model.value(args[1])?).checked_ilog2()? + 1;
        Some(lemmas::bits_below(args[0], args[1], term.terms().int(length.into())))
    })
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
