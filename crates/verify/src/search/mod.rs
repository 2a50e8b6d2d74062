//! Looks for inputs that fail a check, by running the interpreter on small and extreme ones.
//!
//! Every witness is a run that took place. The search is seeded and bounded by the interpreter's
//! steps, so it finds the same on any machine.

mod draw;
mod shrink;
mod space;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};

use algiz_ir::core::{Check, CheckId, FunctionId, Op, Program, Status};
use algiz_ir::interp::{Error, Failure, Interpreter, Trace};
use algiz_value::Value;
use fastrand::Rng;
use rustc_hash::FxHasher;

use self::draw::Dice;
use self::space::Space;

/// Arguments on which a function fails a check.
#[derive(Clone, Debug)]
pub struct Witness {
    pub function: FunctionId,
    pub input: Input,
    pub failure: Failure,
    /// The arguments and results of each call of an uninterpreted function, if it has been shrunk.
    pub answers: Vec<[Vec<Value>; 2]>,
}

#[derive(Clone, Debug)]
pub struct Input {
    /// A value for each parameter, sizes included.
    pub args: Vec<Value>,
    /// Chooses the uninterpreted functions.
    seed: u64,
}

#[derive(Default)]
pub struct Findings {
    /// For each check that failed and is not a guard, the first input that did it.
    pub failures: BTreeMap<CheckId, Witness>,
    /// Runs that broke a rule of Core, as when something marked on a scatter is false.
    pub invalid: Vec<(String, Input)>,
    pub runs: u64,
    /// How many of the runs returned.
    pub completed: u64,
}

/// Runs one program on many inputs, until its steps are spent.
pub struct Search<'p> {
    program: &'p Program,
    interpreter: Interpreter<'p>,
    oracle: &'p Oracle,
    steps_left: u64,
    findings: Findings,
    /// The inputs of the current function that failed some check first. The checks just after that
    /// one are a small change away.
    novel: Vec<Input>,
}

/// Stands for the uninterpreted functions: its results are a hash of its seed and their arguments.
#[derive(Default)]
struct Oracle {
    seed: Cell<u64>,
    answers: RefCell<Vec<[Vec<Value>; 2]>>,
}

/// The work for each root, so that none depends on how the others fare.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub runs: u64,
    /// The interpreter's steps.
    pub steps: u64,
    pub steps_per_statement: u64,
}

impl Allowance {
    pub const USUAL: Self = Self { runs: 4_000, steps: 1_000_000, steps_per_statement: 200 };

    pub fn times(self, factor: u64) -> Self {
        let Self { runs, steps, steps_per_statement } = self;
        Self {
            runs: runs * factor,
            steps: steps * factor,
            steps_per_statement: steps_per_statement * factor,
        }
    }
}

/// A longer function gets no more steps.
const MAX_LENGTH: u64 = 10_000;
/// The steps for one run, and the cost of starting one.
const RUN_STEPS: u64 = 60_000;
const RUN_COST: u64 = 60;
/// How often an input is changed to take it past the check that stopped it.
const REPAIRS: usize = 24;
/// How many inputs that got far are kept to be changed further.
const POOL: usize = 16;

/// The functions whose arguments the outside chooses: entries, then those that are verified for all
/// arguments that meet their contract.
pub fn roots(program: &Program) -> Vec<FunctionId> {
    let contracted = program.functions.iter().filter(|(_, function)| {
        function.body.is_some() && !(function.requires.is_empty() && function.ensures.is_empty())
    });
    let entries = program.entries.iter().map(|entry| entry.function);
    let all = entries.chain(program.uncalled.iter().copied()).chain(contracted.map(|(id, _)| id));
    let mut seen = BTreeSet::new();
    all.filter(|&id| seen.insert(id)).collect()
}

/// Calls `task` with a search that may take so many steps.
pub fn with<R>(program: &Program, steps: u64, task: impl FnOnce(Search) -> R) -> R {
    let oracle = Oracle::default();
    let answer = |id, args: &[Value]| oracle.answer(program, id, args);
    let interpreter =
        Interpreter::new(program).with_step_limit(RUN_STEPS).with_oracle(&answer).past_failures();
    let findings = Findings::default();
    task(Search {
        program,
        interpreter,
        oracle: &oracle,
        steps_left: steps,
        findings,
        novel: Vec::new(),
    })
}

impl Search<'_> {
    /// Tries inputs on each root, until each wanted check that it can reach has failed.
    pub fn explore(
        mut self,
        roots: &[FunctionId],
        allowance: Allowance,
        is_wanted: impl Fn(&Check) -> bool,
    ) -> Findings {
        let mut reached: Vec<BTreeSet<CheckId>> = Vec::new();
        let mut lengths = Vec::new();
        for function in self.program.functions.values() {
            let (mut checks, mut length) = (BTreeSet::new(), 0);
            function.walk(|stmt| {
                length += 1;
                match &stmt.op {
                    Op::Call { function, .. } => {
                        checks.extend(reached.get(function.index()).into_iter().flatten());
                    }
                    op => checks.extend(op.check().filter(|it| is_wanted(it)).map(|it| it.id)),
                }
            });
            reached.push(checks);
            lengths.push(length);
        }
        for &root in roots {
            let for_length = allowance.steps_per_statement * lengths[root.index()].min(MAX_LENGTH);
            self.steps_left = allowance.steps + for_length;
            self.root(root, allowance.runs, &mut reached[root.index()]);
        }
        self.findings
    }

    fn root(&mut self, id: FunctionId, runs: u64, open: &mut BTreeSet<CheckId>) {
        if open.is_empty() {
            return;
        }
        let (space, mut rng) = (Space::of(&self.program.functions[id]), Rng::with_seed(0));
        let (mut pool, last) = (Vec::<Input>::new(), self.findings.runs + runs);
        self.novel.clear();
        for round in 0.. {
            open.retain(|check| !self.findings.failures.contains_key(check));
            if open.is_empty() || self.steps_left == 0 || self.findings.runs >= last {
                break;
            }
            self.spend(RUN_COST + open.len() as u64);
            let mut dice = Dice::new(&mut rng, round, &space.constants);
            let seeds = if round % 4 == 3 || pool.is_empty() { &self.novel } else { &pool };
            let input = match dice.rng.choice(seeds) {
                Some(old) if round % 2 == 1 => space.vary(old, u64::MAX, &mut dice),
                _ => space.fresh(&mut dice),
            };
            if let Some(input) = input.and_then(|input| self.climb(id, &space, input, &mut dice)) {
                pool.push(input);
                if pool.len() > POOL {
                    pool.swap_remove(rng.usize(..POOL));
                }
            }
        }
    }

    /// Changes the arguments that the failed check depends on, and keeps each change that does not
    /// fail sooner. Gives an input that passes the function's own checks, if it comes to one.
    fn climb(
        &mut self,
        id: FunctionId,
        space: &Space,
        mut best: Input,
        dice: &mut Dice,
    ) -> Option<Input> {
        let Some(mut stop) = self.attempt(id, space, &best) else { return Some(best) };
        for _ in 0..REPAIRS {
            if self.steps_left == 0 || stop.params == 0 {
                break;
            }
            let Some(input) = space.vary(&best, stop.params, dice) else { continue };
            match self.attempt(id, space, &input) {
                None => return Some(input),
                Some(next) if (next.place, next.order) >= (stop.place, stop.order) => {
                    (best, stop) = (input, next)
                }
                Some(_) => {}
            }
        }
        None
    }

    /// Runs an input and records what came of it. Gives the statement that stopped it.
    fn attempt(&mut self, id: FunctionId, space: &Space, input: &Input) -> Option<space::Stop> {
        self.findings.runs += 1;
        let (result, trace) = self.run(id, input);
        for failure in trace.failures {
            if failure.check.status != Status::Guard && !space.is_required(failure.check.id) {
                self.findings.failures.entry(failure.check.id).or_insert_with(|| {
                    self.novel.push(input.clone());
                    Witness { function: id, input: input.clone(), failure, answers: Vec::new() }
                });
            }
        }
        match result {
            Ok(()) => self.findings.completed += 1,
            Err(Error::Failed { check, .. }) => return space.stop(check.id),
            Err(Error::Invalid { problem, .. }) => {
                self.findings.invalid.push((problem, input.clone()))
            }
            Err(_) => return Some(space::Stop::default()),
        }
        None
    }

    fn run(&mut self, id: FunctionId, input: &Input) -> (Result<(), Error>, Trace) {
        self.oracle.seed.set(input.seed);
        self.oracle.answers.take();
        let result = self.interpreter.call(id, input.args.clone()).map(drop);
        let trace = self.interpreter.trace();
        let frame = self.program.functions[id].vars.len() / 8;
        let elements: usize = input.args.iter().map(|arg| arg.scalars().count()).sum();
        self.spend(RUN_COST + trace.steps + (frame + elements) as u64);
        (result, trace)
    }

    fn spend(&mut self, steps: u64) {
        self.steps_left = self.steps_left.saturating_sub(steps);
    }
}

impl Oracle {
    fn answer(&self, program: &Program, id: FunctionId, args: &[Value]) -> Vec<Value> {
        let mut hasher = FxHasher::with_seed(self.seed.get() as usize);
        id.index().hash(&mut hasher);
        args.iter().flat_map(Value::scalars).for_each(|scalar| scalar.bits().hash(&mut hasher));
        let mut rng = Rng::with_seed(hasher.finish());
        let results = Dice::new(&mut rng, 0, &[]).results(&program.functions[id], args);
        self.answers.borrow_mut().push([args.to_vec(), results.clone()]);
        results
    }
}
