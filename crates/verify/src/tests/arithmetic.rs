//! Random expressions over a few small variables, against plain evaluation at every point.

use algiz_value::{PrimOp, PrimType, Scalar};
use bumpalo::Bump;
use fastrand::Rng;

use crate::prover::{Budget, Effort, Prover};
use crate::term::{Interval, Prop, Term, Terms};

const LO: i128 = -3;
const HI: i128 = 4;

/// A term, and what it should be at each of [`points`].
#[derive(Clone)]
struct Sample<'t>(Term<'t>, Vec<i128>);

struct Sampler<'t> {
    rng: Rng,
    variables: [Term<'t>; 3],
    is_linear: bool,
}

fn points() -> impl Iterator<Item = [i128; 3]> {
    (LO..=HI).flat_map(|x| (LO..=HI).flat_map(move |y| (LO..=HI).map(move |z| [x, y, z])))
}

fn machine(op: PrimOp, a: i128, b: i128) -> i128 {
    op.apply(&[a, b].map(|it| Scalar::from_int(PrimType::I64, it))).as_int().unwrap()
}

impl<'t> Sample<'t> {
    fn with(&self, other: &Self, term: Term<'t>, value: impl Fn(i128, i128) -> i128) -> Self {
        Self(term, self.1.iter().zip(&other.1).map(|(&a, &b)| value(a, b)).collect())
    }
}

impl<'t> Sampler<'t> {
    fn new(terms: &'t Terms<'t>, seed: u64, is_linear: bool) -> Self {
        let variables = ["x", "y", "z"].map(|name| terms.variable(name, Interval::new(LO, HI)));
        Self { rng: Rng::with_seed(seed), variables, is_linear }
    }

    fn constant(&mut self) -> Sample<'t> {
        let value = self.rng.i128(-7..=7);
        Sample(self.variables[0].terms().int(value), points().map(|_| value).collect())
    }

    fn integer(&mut self, depth: u32) -> Sample<'t> {
        if depth == 0 {
            let k = self.rng.usize(..4);
            let Some(&variable) = self.variables.get(k) else { return self.constant() };
            return Sample(variable, points().map(|point| point[k]).collect());
        }
        let (a, choice) = (self.integer(depth - 1), self.rng.u32(..12));
        let is_scaled = (2..6).contains(&choice) && (self.is_linear || self.rng.bool());
        let b = if is_scaled { self.constant() } else { self.integer(depth - 1) };
        let (x, y) = (a.0, b.0);
        match choice {
            0 => a.with(&b, x - y, |x, y| x - y),
            1 => a.with(&b, x.lesser(y), i128::min),
            2 => a.with(&b, x * y, |x, y| x * y),
            3 => a.with(&b, x.quotient(y), |x, y| machine(PrimOp::Div, x, y)),
            4 => a.with(&b, x.modulo(y), |x, y| machine(PrimOp::Mod, x, y)),
            5 if !self.is_linear => a.with(&b, x.bit_and(y), |x, y| x & y),
            6 if !self.is_linear => {
                let power = |x: i128| if x % 9 < 0 { 0 } else { 1 << (x % 9) };
                let nine = x.terms().int(9);
                a.with(&b, x.ge(0).select(x.modulo(nine), -(-x).modulo(nine)).pow2(), |x, _| {
                    power(x)
                })
            }
            7 if !self.is_linear => {
                a.with(&b, (x * 50 + y).wrap(PrimType::I8), |x, y| ((x * 50 + y) as i8).into())
            }
            8 => self.claim(depth - 1),
            9 => {
                let Sample(cond, holds) = self.claim(depth - 1);
                let values = (0..holds.len()).map(|k| if holds[k] == 1 { a.1[k] } else { b.1[k] });
                Sample(cond.truth().select(x, y), values.collect())
            }
            _ => a.with(&b, x + y, |x, y| x + y),
        }
    }

    fn claim(&mut self, depth: u32) -> Sample<'t> {
        let choice = self.rng.u32(..if depth == 0 { 3 } else { 6 });
        let [a, b] =
            [0, 1].map(|_| if choice < 3 { self.integer(depth) } else { self.claim(depth - 1) });
        let (prop, holds): (Prop, fn(i128, i128) -> bool) = match choice {
            0 => (a.0.le(b.0), |x, y| x <= y),
            1 => (a.0.equals(b.0), |x, y| x == y),
            2 => (!a.0.equals(b.0), |x, y| x != y),
            3 => (a.0.truth() & b.0.truth(), |x, y| x + y == 2),
            _ => (a.0.truth().implies(b.0.truth()), |x, y| x <= y),
        };
        a.with(&b, prop.value(), |x, y| holds(x, y).into())
    }
}

#[test]
fn simplifying_keeps_values_and_ranges() {
    for seed in 0..600 {
        let arena = Bump::new();
        let terms = Terms::new(&arena);
        let mut sampler = Sampler::new(&terms, seed, false);
        let Sample(term, values) = sampler.integer(3);
        for (point, value) in points().zip(values).step_by(7) {
            let pairs: Vec<_> =
                sampler.variables.into_iter().zip(point.map(|it| terms.int(it))).collect();
            assert_eq!(term.substitute(&pairs).constant(), Some(value), "{term} at {point:?}");
            assert!(Interval::point(value).within(term.range()), "{term} at {point:?}");
        }
    }
}

/// Claims that a random term is within its true bounds, and within tighter ones. Returns how many of
/// the true claims were proved.
fn prove_bounds(count: u64, is_linear: bool) -> u64 {
    let proved = (0..count).filter(|&seed| {
        let arena = Bump::new();
        let terms = Terms::new(&arena);
        let mut sampler = Sampler::new(&terms, seed, is_linear);
        let (Sample(given, holds), Sample(term, values)) = (sampler.claim(1), sampler.integer(2));
        let values = || values.iter().zip(&holds).filter(|it| *it.1 == 1).map(|it| *it.0);
        let proves = |goal| {
            Prover::new(Budget::new(u64::MAX)).proves(given.truth().implies(goal), Effort::Guess)
        };
        let Some((lo, hi)) = values().min().zip(values().max()) else {
            return proves(terms.truth(false));
        };
        assert!(
            !proves(term.gt(lo)) && !proves(term.lt(hi)),
            "{given} bounds {term} by {lo} and {hi}"
        );
        proves(term.between(lo, hi))
    });
    proved.count() as u64
}

#[test]
fn linear_claims_are_decided() {
    assert_eq!(prove_bounds(1500, true), 1500);
}

#[test]
fn no_false_nonlinear_claim_is_proved() {
    assert!(prove_bounds(1500, false) > 1200);
}
