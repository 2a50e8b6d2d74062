//! Runs a case by every route, and judges each run against the interpreter on checked Core.

use algiz_ir::core::{Program, Status};
use algiz_value::Value;

use crate::case::Case;
use crate::fault::{Fault, catching};
use crate::input::Input;
use crate::run::{Batch, Mode, Outcome, Route, Schedule, interpret};
use crate::tally::Tally;

/// A fault, and where in a case it showed.
#[derive(Clone, Debug)]
pub struct Finding {
    pub fault: Fault,
    pub route: Route,
    /// The place of the input among the case's.
    pub input: usize,
}

/// The reference for one input.
struct Expected {
    /// The place among the case's inputs of the one that it is made from.
    input: usize,
    args: Vec<Value>,
    elements: usize,
    max_steps: u64,
    steps: u64,
    outcome: Outcome,
}

const REFERENCE: Route = Route { mode: Mode::Checked, schedule: None };

/// The interpreter's steps for any input, and for each of its elements.
const STEPS: u64 = 10_000;
const STEPS_PER_ELEMENT: u64 = 100;

/// The simulator's work on a run that need not end.
const SHORT_WORK: u64 = 30_000;
/// Its work on a run that must end. The interpreter's steps do not bound that: every thread of a
/// tile applies a fold's operator, however few the elements are.
const AMPLE_WORK: u64 = 4_000_000_000;
/// A run that may end gets this much more for each step that the interpreter took.
const WORK_PER_STEP: u64 = 300;
/// A run that must end gets this much, since each few steps of a loop may dispatch a whole workgroup.
const AMPLE_WORK_PER_STEP: u64 = 10_000;
/// The most elements for which the ample work covers a nest over all of them.
const FEW_ELEMENTS: usize = 1000;

/// How often an input is repeated for the two runs whose work is compared.
const REPEATS: [usize; 2] = [4, 32];
/// How much faster work may grow than steps do. It leaves room for a logarithm, and not for a square.
const SLACK: u64 = 3;

/// The faults of `case`, which is in `batch`, by all routes or by `only` one.
pub fn examine(batch: &Batch, case: &Case, only: Option<Route>, tally: &mut Tally) -> Vec<Finding> {
    let mut exam = Exam { batch, case, only, tally, findings: Vec::new() };
    exam.run();
    exam.findings
}

/// Like [`examine`], for a case that has not been type-checked.
pub fn examine_alone(case: &Case, only: Option<Route>, tally: &mut Tally) -> Vec<Finding> {
    match catching(|| Batch::check(std::slice::from_ref(case))) {
        Ok(batch) => examine(&batch, case, only, tally),
        Err(fault) => vec![Finding { fault, route: REFERENCE, input: 0 }],
    }
}

struct Exam<'a> {
    batch: &'a Batch,
    case: &'a Case,
    only: Option<Route>,
    tally: &'a mut Tally,
    findings: Vec<Finding>,
}

impl Exam<'_> {
    fn run(&mut self) -> Option<()> {
        let Self { batch, case, .. } = *self;
        let checked = self.attempt(REFERENCE, 0, || batch.specialise(case))?;
        let route = Route { mode: Mode::Verified, schedule: None };
        let Some(verified) = self.attempt(route, 0, || batch.verify(&checked))? else {
            self.tally.refused_reuse += 1;
            return None;
        };
        for check in &verified.checks {
            match check.status {
                Status::Proved { .. } => self.tally.proved += 1,
                Status::Guard => {}
                Status::Kept | Status::Refuted => self.tally.kept += 1,
            }
        }
        let mut inputs: Vec<_> = case.inputs.iter().cloned().zip(0..).collect();
        if case.has_growth_test() {
            inputs.extend(REPEATS.map(|times| (case.inputs[0].repeated(times), 0)));
        }
        let expected = inputs.iter().map(|(input, place)| self.expect(&checked, input, *place));
        let expected = expected.collect::<Option<Vec<_>>>()?;
        self.simulate(Mode::Checked, &checked, &expected);
        if verified.program.to_string() != checked.to_string() {
            self.reinterpret(route, &verified.program, &expected);
            self.simulate(Mode::Verified, &verified.program, &expected);
        }
        Some(())
    }

    fn expect(&mut self, checked: &Program, values: &Input, input: usize) -> Option<Expected> {
        let args = values.values();
        let elements: usize = args.iter().map(|arg| arg.scalars().count()).sum();
        let max_steps = STEPS + STEPS_PER_ELEMENT * elements as u64;
        let (outcome, steps) =
            self.attempt(REFERENCE, input, || interpret(checked, &args, max_steps))?;
        Some(Expected { input, args, elements, max_steps, steps, outcome })
    }

    /// The interpreter runs proved checks too, and makes the same choices in a lawless program.
    fn reinterpret(&mut self, route: Route, verified: &Program, expected: &[Expected]) {
        for expected in expected {
            self.attempt(route, expected.input, || {
                let (outcome, _) = interpret(verified, &expected.args, 2 * expected.max_steps)?;
                judge(&expected.outcome, &outcome, Latitude::default())
            });
        }
    }

    fn simulate(&mut self, mode: Mode, program: &Program, expected: &[Expected]) {
        let Self { batch, case, only, .. } = *self;
        let (is_lawless, may_not_end) = (!case.is_lawful(), case.may_not_end());
        let latitude = Latitude { is_lawless, may_not_end, is_long: false };
        for schedule in Schedule::ALL {
            let route = Route { mode, schedule: Some(schedule) };
            if only.is_some_and(|only| only != route) {
                continue;
            }
            let Some(code) = self.attempt(route, 0, || batch.lower(case, program, schedule)) else {
                continue;
            };
            let mut costs = Vec::new();
            for expected in expected {
                let max_work = match expected.outcome {
                    Outcome::RanOut(_) => SHORT_WORK,
                    _ if latitude.may_run_out(&expected.outcome) => {
                        SHORT_WORK + WORK_PER_STEP * expected.steps
                    }
                    _ => AMPLE_WORK + AMPLE_WORK_PER_STEP * expected.steps,
                };
                let latitude = Latitude { is_long: expected.elements > FEW_ELEMENTS, ..latitude };
                let outcome = self.attempt(route, expected.input, || {
                    let (outcome, work) =
                        batch.simulate(&code, schedule, case, &expected.args, max_work)?;
                    let is_whole = matches!(expected.outcome, Outcome::Returned(_));
                    costs.push(
                        work.filter(|_| is_whole).map(|work| Cost { steps: expected.steps, work }),
                    );
                    judge(&expected.outcome, &outcome, latitude).map(|()| outcome)
                });
                outcome.inspect(|outcome| self.tally.count(outcome));
            }
            if let Some(&[Some(short), Some(long)]) = costs.get(case.inputs.len()..) {
                self.tally.compared += 1;
                self.attempt(route, 0, || judge_growth(short, long));
            }
        }
    }

    fn attempt<T>(
        &mut self,
        route: Route,
        input: usize,
        step: impl FnOnce() -> Result<T, Fault>,
    ) -> Option<T> {
        catching(step).map_err(|fault| self.findings.push(Finding { fault, route, input })).ok()
    }
}

/// The ways in which a program is allowed to differ from the interpreter.
#[derive(Clone, Copy, Default)]
pub struct Latitude {
    pub is_lawless: bool,
    pub may_not_end: bool,
    /// The input has so many elements that quadratic work passes the budget.
    pub is_long: bool,
}

impl Latitude {
    /// A device may start an endless loop in one row before another row fails its check.
    fn may_run_out(self, expected: &Outcome) -> bool {
        self.may_not_end && (self.is_lawless || matches!(expected, Outcome::Failed(_)))
    }
}

/// Whether a run may end in `actual`, if the interpreter ended in `expected`.
pub fn judge(expected: &Outcome, actual: &Outcome, latitude: Latitude) -> Result<(), Fault> {
    use Outcome::*;
    let kind = match (expected, actual) {
        (RanOut(_), _) | (Failed(_), Failed(_)) => return Ok(()),
        (_, RanOut(_)) if latitude.may_run_out(expected) => return Ok(()),
        // The interpreter stopped at the first row that fails. A device may work on all rows first.
        (Failed(_), RanOut(_)) if latitude.is_long => return Ok(()),
        (_, RanOut(_)) => "runs out where the interpreter ends",
        _ if latitude.is_lawless => return Ok(()),
        (Returned(a), Returned(b)) if a.len() == b.len() && a.iter().zip(b).all(is_same) => {
            return Ok(());
        }
        (Returned(_), Returned(_)) => "wrong result",
        (Returned(_), Failed(_)) => "fails a check that the interpreter passes",
        (Failed(_), Returned(_)) => "passes a check that the interpreter fails",
    };
    Err(Fault::new(kind, format!("the interpreter {expected}\nbut this run {actual}")))
}

/// What one input costs on the interpreter and on the simulator.
#[derive(Clone, Copy)]
pub struct Cost {
    pub steps: u64,
    pub work: u64,
}

/// Whether work grows as the interpreter's steps do, or as the input does, which a call may have to copy.
pub fn judge_growth(short: Cost, long: Cost) -> Result<(), Fault> {
    let steps = long.steps.max(short.steps * (REPEATS[1] / REPEATS[0]) as u64);
    if long.work * short.steps <= SLACK * short.work * steps {
        return Ok(());
    }
    let message = format!(
        "with the input repeated {} and {} times, the interpreter takes {} and {} steps\n\
         but this run's work is {} and {}",
        REPEATS[0], REPEATS[1], short.steps, long.steps, short.work, long.work
    );
    Err(Fault::new("work grows too fast", message))
}

/// Any NaN is as good as another.
fn is_same((a, b): (&Value, &Value)) -> bool {
    let numbers = |value| {
        Value::scalars(value).map(|x| Some(x).filter(|x| !x.as_float().is_some_and(f64::is_nan)))
    };
    a.ty() == b.ty() && a.shape() == b.shape() && numbers(a).eq(numbers(b))
}
