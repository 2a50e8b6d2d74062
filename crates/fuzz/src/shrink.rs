//! Makes a failing case smaller, one greedy step at a time, while its fault keeps its kind.
//!
//! Each candidate is one that the generator could have made, so the oracle judges it by its own
//! rules: one that has lost its last lawless rule must agree with the interpreter.

use std::fmt;

use crate::case::Case;
use crate::fault::catching;
use crate::input::Input;
use crate::oracle::{Finding, examine, examine_alone};
use crate::run::Batch;
use crate::tally::Tally;
use crate::tree::Expr;

/// A fault, with all that is needed to repeat it.
#[derive(Clone, Debug)]
pub struct Report {
    /// It has one input.
    pub case: Case,
    pub finding: Finding,
}

const MAX_PROGRAMS: usize = 400;
const MAX_RUNS: usize = 1500;

pub fn shrink(mut case: Case, finding: Finding) -> Report {
    case.inputs = vec![case.inputs.swap_remove(finding.input)];
    let mut report = Report { case, finding: Finding { input: 0, ..finding } };
    let (mut programs, mut runs) = (MAX_PROGRAMS, MAX_RUNS);
    let route = Some(report.finding.route);
    for _ in 0..2 {
        let mut tally = Tally::default();
        if let Ok(batch) = catching(|| Batch::check(std::slice::from_ref(&report.case))) {
            report
                .descend(&mut runs, simpler_settings, |it| examine(&batch, it, route, &mut tally));
        }
        report.descend(&mut programs, smaller_programs, |it| examine_alone(it, route, &mut tally));
    }
    report
}

impl Report {
    /// Moves to each candidate that keeps the fault, until none does or `tries` run out.
    fn descend(
        &mut self,
        tries: &mut usize,
        candidates: fn(&Case) -> Vec<Case>,
        mut examine: impl FnMut(&Case) -> Vec<Finding>,
    ) {
        // The search goes on from its place, since what failed before will likely fail again.
        let (mut open, mut at, mut misses) = (candidates(&self.case), 0, 0);
        while misses < open.len() && *tries > 0 {
            *tries -= 1;
            at %= open.len();
            let kind = &self.finding.fault.kind;
            match examine(&open[at]).into_iter().find(|it| it.fault.kind == *kind) {
                Some(finding) => {
                    *self = Self { case: open.swap_remove(at), finding };
                    (open, misses) = (candidates(&self.case), 0);
                }
                None => (at, misses) = (at + 1, misses + 1),
            }
        }
    }
}

pub fn smaller_programs(case: &Case) -> Vec<Case> {
    let bodies = smaller(&case.body).into_iter().map(|body| Case { body, ..case.clone() });
    let unconditional = case.precondition.map(|_| Case { precondition: None, ..case.clone() });
    unconditional.into_iter().chain(bodies).collect()
}

/// `expr` with one node replaced by a leaf, or by one of the node's descendants.
fn smaller(expr: &Expr) -> Vec<Expr> {
    let text = expr.to_string();
    let leaves = expr.sort.rules().least.iter().take_while(|&&leaf| leaf != text);
    let mut all: Vec<_> = leaves.map(|leaf| Expr::leaf(expr.sort, leaf)).collect();
    let fitting = movable(expr).into_iter().filter(|it| it.sort.fits(expr.sort));
    all.extend(fitting.cloned());
    for (at, child) in expr.children.iter().enumerate() {
        all.extend(smaller(child).into_iter().map(|child| {
            let mut expr = expr.clone();
            expr.children[at] = child;
            expr
        }));
    }
    all
}

/// The descendants of `expr` that use no name which is bound between the two.
fn movable(expr: &Expr) -> Vec<&Expr> {
    let below = expr.children.iter().flat_map(|child| [vec![child], movable(child)].concat());
    below.filter(|it| !expr.binds.iter().any(|name| it.mentions(name))).collect()
}

/// The same program with a smaller input, or with fewer parameters set.
fn simpler_settings(case: &Case) -> Vec<Case> {
    let inputs = smaller_inputs(&case.inputs[0]).into_iter();
    let params = shorter(&case.params).into_iter();
    (inputs.map(|input| Case { inputs: vec![input], ..case.clone() }))
        .chain(params.map(|params| Case { params, ..case.clone() }))
        .collect()
}

fn smaller_inputs(input: &Input) -> Vec<Input> {
    let with = || input.clone();
    let mut all: Vec<_> = (0..input.k).map(|k| Input { k, ..with() }).collect();
    all.extend(shorter(&input.xss).into_iter().map(|xss| Input { xss, ..with() }));
    for columns in shorter(&Vec::from_iter(0..input.columns)) {
        let xss = input.xss.iter().map(|row| columns.iter().map(|&at| row[at]).collect()).collect();
        all.push(Input { xss, columns: columns.len(), ..with() });
    }
    all.extend(simpler(&input.ys).map(|ys| Input { ys, ..with() }));
    all.extend(simpler(&input.xs).map(|xs| Input { xs, ..with() }));
    all
}

/// The most pieces into which a list is cut.
const MAX_PIECES: usize = 32;

/// `items` without all, then each half, each quarter, and so on.
fn shorter<T: Clone>(items: &[T]) -> Vec<Vec<T>> {
    let mut all = Vec::new();
    let mut length = items.len();
    while length > 0 && length * MAX_PIECES >= items.len() {
        for start in (0..items.len()).step_by(length) {
            all.push([&items[..start], &items[items.len().min(start + length)..]].concat());
        }
        length /= 2;
    }
    all
}

/// `numbers` with fewer elements, or with one changed to 0 or 1.
fn simpler(numbers: &[i64]) -> impl Iterator<Item = Vec<i64>> {
    let changes = (0..numbers.len().min(MAX_PIECES)).flat_map(move |at| {
        let lesser = [0, 1].into_iter().take_while(move |&it| it != numbers[at]);
        lesser.map(move |it| [&numbers[..at], &[it], &numbers[at + 1..]].concat())
    });
    shorter(numbers).into_iter().chain(changes)
}

/// A source file, with the fault and the command that repeats it in comments.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { case, finding: Finding { fault, route, .. } } = self;
        let laws = if case.is_lawful() { "lawful" } else { "lawless" };
        writeln!(f, "-- seed {}, {laws}: {}", case.seed, fault.kind)?;
        fault.message.lines().try_for_each(|line| writeln!(f, "--   {line}"))?;
        writeln!(f, "-- echo '{}' | algiz run fuzz.fut {route} {}", case.inputs[0], case.params())?;
        f.write_str(&case.source())
    }
}
