//! Guesses at how a loop's counters keep pace with each other, from how one trip moves them.

use crate::term::{Head, Interval, Node, Prop, Term};

pub struct Counters<'t> {
    /// How far each has moved since the loop began.
    gains: Vec<Term<'t>>,
    /// How far a trip moves each, and the same along each path through the body.
    steps: Vec<Term<'t>>,
    paths: Vec<Vec<Term<'t>>>,
}

const MAX_COUNTERS: usize = 5;
const MAX_PATHS: usize = 24;
/// A step that can be larger is taken to have no bound.
const MAX_STEP: i128 = 1 << 16;

impl<'t> Counters<'t> {
    /// From each counter's gain and step.
    pub fn new(counters: impl Iterator<Item = (Term<'t>, Term<'t>)>) -> Self {
        let (gains, steps): (_, Vec<_>) = counters.take(MAX_COUNTERS).unzip();
        Self { gains, paths: paths(steps.clone()), steps }
    }

    pub fn balances(
        &self,
        limits: &[Term<'t>],
        is_fixed: impl Fn(Term<'t>) -> bool,
    ) -> Vec<Prop<'t>> {
        let mut props = Vec::new();
        for (clock, step) in self.steps.iter().enumerate() {
            let Some(tick) = step.constant().filter(|&tick| tick != 0) else { continue };
            for k in (0..self.steps.len()).filter(|&k| k != clock) {
                let lead = |step| (self.gains[k] * tick - self.gains[clock] * step) * tick.signum();
                if is_fixed(self.steps[k]) {
                    props.push(lead(self.steps[k]).equals(0));
                } else if let Some(Interval { lo, hi }) = self.bounded_step(k) {
                    let [least, most] = [lo, hi].map(|bound| lead(step.terms().int(bound)));
                    props.extend([least.ge(0), most.le(0)]);
                    props.extend(self.odometers(clock, k, limits).filter(|_| tick == 1));
                }
            }
        }
        props.extend(self.sums());
        props
    }

    fn bounded_step(&self, k: usize) -> Option<Interval> {
        let steps = self.paths.iter().map(|path| path[k].range()).reduce(Interval::hull);
        steps.filter(|steps| steps.hi - steps.lo <= MAX_STEP)
    }

    /// That `row` counts how often some other counter has reached a limit and started again.
    fn odometers(
        &self,
        clock: usize,
        row: usize,
        limits: &[Term<'t>],
    ) -> impl Iterator<Item = Prop<'t>> {
        let columns = (0..self.steps.len()).filter(|&k| self.bounded_step(k).is_none());
        columns.flat_map(move |k| {
            let place = move |&limit| self.gains[row] * limit + self.gains[k];
            limits.iter().map(place).map(move |place| place.equals(self.gains[clock]))
        })
    }

    /// That a sum and difference of gains, which no trip lowers, is not negative.
    fn sums(&self) -> impl Iterator<Item = Prop<'t>> {
        let count = self.gains.len() as u32;
        (1..3usize.pow(count)).filter_map(move |code| {
            let weights = (0..count).map(move |k| [0, 1, -1][code / 3usize.pow(k) % 3]);
            let weigh = |values: &[Term<'t>]| {
                values[0].terms().combine(values.iter().copied().zip(weights.clone()), 0)
            };
            let change =
                self.paths.iter().map(|path| weigh(path).range()).reduce(Interval::hull)?;
            let is_likely = match weights.clone().filter(|&weight| weight != 0).count() {
                1 => false,
                // Where the steps are not constants, as in a search, any pair may be in balance.
                2 => change.lo == 0 || change.lo < -MAX_STEP,
                3 => change.lo == 0,
                _ => change == Interval::point(0),
            };
            is_likely.then(|| weigh(&self.gains).ge(0))
        })
    }
}

/// The values of `steps` along each path through the choices in them.
pub fn paths(steps: Vec<Term>) -> Vec<Vec<Term>> {
    let (mut open, mut paths) = (vec![steps], Vec::new());
    while let Some(steps) = open.pop() {
        let choice =
            steps.iter().flat_map(|step| step.parts()).find_map(|(atom, _)| match atom.node() {
                Node::Choice(cond, ..) => Some(cond.atom()),
                _ => atom.is_bit().then_some(atom),
            });
        match choice.filter(|_| open.len() + paths.len() < MAX_PATHS) {
            Some(test) => open.extend([0, 1].map(|value| {
                steps
                    .iter()
                    .map(|step| step.substitute(&[(test, test.terms().int(value))]))
                    .collect()
            })),
            None => paths.push(steps),
        }
    }
    paths
}

/// The term as it would be if nothing wrapped.
pub fn unwrapped(term: Term) -> Term {
    algiz_ir::recurse(|| match term.node() {
        Node::Apply(Head::Wrap(_), &[exact]) => unwrapped(exact),
        Node::Linear(..) | Node::Apply(Head::Product, _) => term.map(unwrapped),
        Node::Choice(cond, a, b) => cond.select(unwrapped(a), unwrapped(b)),
        _ => term,
    })
}
