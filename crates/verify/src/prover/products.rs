//! Nonlinear arithmetic, from the one lemma that a product of numbers not below 0 is not below 0.
//!
//! The factors to try come from the query: `i * w + w` suggests `i + 1` and `w`, and with `h * w`
//! also `h - i - 1` and `w`. A lemma is made only when the model breaks it.

use std::collections::{BTreeMap, BTreeSet};

use crate::lemmas;
use crate::solver::Solver;
use crate::term::{Head, Node, Prop, Term};

#[derive(Default)]
pub struct Products<'t> {
    /// For each factor, what it is multiplied by, and the product.
    partners: BTreeMap<Term<'t>, Vec<(Term<'t>, Term<'t>)>>,
    /// The constants that the query compares single atoms with.
    constants: BTreeSet<i128>,
}

/// A factor's partner, with the model's values for it and for the product.
#[derive(Clone, Copy)]
struct Reading<'t> {
    term: Term<'t>,
    value: i128,
    product: i128,
}

const MAX_PARTNERS: usize = 16;
const LEMMAS_PER_FACTOR: usize = 4;
const MAX_CONSTANT: i128 = 1 << 49;

impl<'t> Products<'t> {
    /// Learns the factors and constants of something asserted.
    pub fn note(&mut self, term: Term<'t>) {
        term.visit(|term| {
            match term.node() {
                Node::AtMostZero(side) | Node::IsZero(side) if side.parts().count() == 1 => {
                    self.constants.extend([-side.offset(), 1 - side.offset()]);
                }
                Node::Linear(..) | Node::Apply(Head::Product, _) => self.factorise(term),
                _ => {}
            }
            true
        });
    }

    fn factorise(&mut self, sum: Term<'t>) {
        let terms = sum.terms();
        let monomials = || sum.parts().filter(|(atom, _)| atom.factors().len() > 1);
        for factor in monomials().flat_map(|(atom, _)| atom.factors()) {
            let multiples = monomials().filter_map(|(atom, k)| {
                let mut others = atom.factors();
                others.remove(others.iter().position(|&other| other == factor)?);
                Some((others.into_iter().reduce(|a, b| a * b)?, k))
            });
            let partner = terms.combine(multiples, 0);
            for partner in [partner, partner + sum.coefficient(factor)] {
                let falls = partner.parts().next().is_some_and(|(_, k)| k < 0);
                let partner = if falls { -partner } else { partner };
                self.pair(factor, partner);
                self.pair(partner, factor);
            }
        }
    }

    fn pair(&mut self, factor: Term<'t>, partner: Term<'t>) {
        let partners = self.partners.entry(factor).or_default();
        if partners.len() < MAX_PARTNERS && partners.iter().all(|known| known.0 != partner) {
            partners.push((partner, factor * partner));
        }
    }

    /// Each factor that has a wrong product in the model, with its value and its partners.
    fn suspects(
        &self,
        model: &Solver<'t>,
    ) -> impl Iterator<Item = (Term<'t>, i128, Vec<Reading<'t>>)> {
        self.partners.iter().filter_map(|(&factor, partners)| {
            let value = model.value(factor)?;
            let read = |&(term, product)| {
                Some(Reading { term, value: model.value(term)?, product: model.value(product)? })
            };
            let readings: Vec<_> = partners.iter().filter_map(read).collect();
            let is_wrong = |it: &Reading| it.value.checked_mul(value) != Some(it.product);
            readings.iter().any(is_wrong).then_some((factor, value, readings))
        })
    }

    /// Broken lemmas on the sign of a partner, or of the difference of two.
    pub fn signs(&self, model: &Solver<'t>) -> Vec<Prop<'t>> {
        let mut lemmas = Vec::new();
        for (factor, value, readings) in self.suspects(model) {
            let alone =
                readings.iter().filter_map(|a| lemma(factor, value, a.value, a.product, || a.term));
            let pairs = readings.iter().enumerate().flat_map(|(k, a)| {
                readings[..k].iter().filter_map(move |b| {
                    let (apart, product) =
                        (a.value.checked_sub(b.value)?, a.product.checked_sub(b.product)?);
                    lemma(factor, value, apart, product, || a.term - b.term)
                })
            });
            lemmas.extend(alone.chain(pairs).take(LEMMAS_PER_FACTOR));
        }
        lemmas
    }

    /// Broken lemmas that compare a partner with the nearest constants on each side of it.
    pub fn bounds(&self, model: &Solver<'t>) -> Vec<Prop<'t>> {
        let mut lemmas = Vec::new();
        for (factor, value, readings) in self.suspects(model) {
            for Reading { term, value: partner, product } in readings {
                let constants =
                    self.constants.iter().copied().chain([-1, 1, term.range().lo, term.range().hi]);
                let constants = constants.filter(|k| k.abs() <= MAX_CONSTANT);
                let below = constants.clone().filter(|&k| k <= partner).max();
                let above = constants.filter(|&k| k >= partner).min();
                lemmas.extend([below, above].into_iter().flatten().filter_map(|k| {
                    let product = product.checked_sub(k.checked_mul(value)?)?;
                    lemma(factor, value, partner - k, product, || term - k)
                }));
            }
        }
        lemmas
    }
}

/// A sign lemma for `factor` and a partner that is broken if they have the values `y` and `x`, and
/// their product the value `product`.
fn lemma<'t>(
    factor: Term<'t>,
    y: i128,
    x: i128,
    product: i128,
    partner: impl FnOnce() -> Term<'t>,
) -> Option<Prop<'t>> {
    // Each `(sign, step)` with `sign * value >= step`.
    let sides = |value: i128| {
        [(1, 0), (-1, 0), (1, 1), (-1, 1)].into_iter().filter(move |&(s, step)| s * value >= step)
    };
    let mut cases = sides(y).flat_map(|of_y| sides(x).map(move |of_x| (of_x, of_y)));
    let ((s, a), (t, b)) = cases.find(|&((s, a), (t, b))| {
        (s * t * product).saturating_sub(b * s * x).saturating_sub(a * t * y) < -a * b
    })?;
    Some(lemmas::product_sign(partner() * s - a, factor * t - b))
}
