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
    /// Factors that are products themselves, which the solver must be told to give values.
    pub unmentioned: Vec<Term<'t>>,
    /// How many lemmas have brought in products of their own.
    crossings: usize,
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
const MAX_CONSTANT: i128 = 1 << 33;
const MAX_CROSSINGS: usize = 6;
const MAX_SQUARES: usize = 4;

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

    /// Learns the products that a lemma brings in, if it does.
    pub fn note_crossed(&mut self, lemma: Term<'t>) {
        let is_new = |term: Term<'t>| match term.factors()[..] {
            [first, _, ..] => {
                self.partners.get(&first).is_none_or(|all| all.iter().all(|it| it.1 != term))
            }
            _ => false,
        };
        if !lemma.find(is_new).is_empty() {
            self.crossings += 1;
            self.note(lemma);
        }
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
            self.unmentioned
                .extend(partner.parts().map(|part| part.0).filter(|it| it.factors().len() > 1));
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

    /// Lemmas on the parity of squares and on how far apart two are, which is what triangular numbers
    /// need. They bring in no new product.
    pub fn squares(&self, model: &Solver<'t>) -> Vec<Prop<'t>> {
        let has_product = |a: Term<'t>, b: Term<'t>| self.partners[&a].iter().any(|it| it.0 == b);
        let roots = self.partners.keys().copied().filter(|&root| has_product(root, root));
        let roots: Vec<_> = roots.take(MAX_SQUARES).collect();
        let is_odd = |&&a: &&Term<'t>| model.value(a * a + a).is_some_and(|it| it % 2 != 0);
        let mut lemmas: Vec<_> =
            roots.iter().filter(is_odd).map(|&a| lemmas::square_parity(a)).collect();
        for (&a, &b) in roots.iter().flat_map(|a| roots.iter().map(move |b| (a, b))) {
            if model.value(a) > model.value(b) {
                lemmas.push(lemmas::product_sign(a - b - 1, a + b));
                lemmas.extend(has_product(a, b).then(|| lemmas::product_sign(a - b - 1, a - b)));
            }
        }
        lemmas
    }

    /// Two products with no factor in common, of which the one with the smaller factors is larger in
    /// the model. The lemmas compare both with a third that has a factor of each.
    pub fn crossed(&self, model: &Solver<'t>) -> Vec<Prop<'t>> {
        let sized = |term: Term<'t>| model.value(term).map(|it| (term * it.signum(), it.abs()));
        let products = self.partners.iter().filter(|_| self.crossings < MAX_CROSSINGS).flat_map(
            |(&x, all)| {
                all.iter().filter_map(move |&(y, product)| {
                    Some((sized(x)?, sized(y)?, model.value(product)?.abs()))
                })
            },
        );
        let products: Vec<_> = products.filter(|(x, y, _)| x.1 > 0 && y.1 > 0).collect();
        let pairs =
            products.iter().flat_map(|small| products.iter().map(move |large| (small, large)));
        let inverted = pairs
            .filter(|((x, y, small), (u, v, large))| x.1 <= u.1 && y.1 <= v.1 && small > large);
        // Factors that are equal in the model are the likeliest to be related.
        let closest = inverted.min_by_key(|((x, y, _), (u, v, _))| (u.1 - x.1).min(v.1 - y.1));
        closest.map_or(Vec::new(), |(&((x, _), (y, _), _), &((u, _), (v, _), _))| {
            vec![lemmas::product_sign(u - x, y), lemmas::product_sign(v - y, u)]
        })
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
