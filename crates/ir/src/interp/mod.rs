//! The reference interpreter: what a Core program means.
//!
//! It trusts nothing that a pass claims. It runs every check, proved or not, and reports
//! [`Error::Invalid`] if an array lacks the sizes that its type names, an unchecked operand is out
//! of range, or a fact that `verify` recorded is false. So it is the oracle for every other part.

mod arrays;
mod eval;
mod lifetimes;
mod parallel;
mod properties;
mod seg;
mod view;

use std::cell::{OnceCell, RefCell};

use algiz_value::{OutOfMemory, Scalar, Value};

use self::lifetimes::Routine;
use self::view::Datum;
use crate::Span;
use crate::core::{Check, Entry, Function, FunctionId, Program};

/// How deep calls may nest. A function that calls itself last does not nest.
pub const MAX_CALL_DEPTH: usize = 100_000;

/// Runs an entry on arguments that fit its signature.
pub fn run(program: &Program, entry: &Entry, args: Vec<Value>) -> Result<Vec<Value>, Error> {
    Interpreter::new(program).run(entry, args)
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{message}")]
    Failed { check: Check, message: String },
    #[error("{0}")]
    Arguments(String),
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    #[error("calls nest more than {MAX_CALL_DEPTH} deep")]
    TooDeep(Span),
    #[error("the program did not end within its limit of steps")]
    OutOfSteps,
    /// The program breaks a rule of Core, which is a fault in the compiler.
    #[error("{problem}")]
    Invalid { span: Span, problem: String },
}

/// Gives the results of an uninterpreted function. Equal arguments must give equal results.
pub type Oracle<'a> = &'a dyn Fn(FunctionId, &[Value]) -> Vec<Value>;

/// What a run leaves behind, besides its result.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub steps: u64,
    /// The first failure of each check. There is at most one, unless the run went past failures.
    pub failures: Vec<Failure>,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub check: Check,
    pub message: String,
    /// For a scatter: two of its writes that differ, and the slot that both go to.
    pub conflict: Option<([usize; 2], Vec<Scalar>)>,
}

/// Runs the functions of one valid program, any number of times.
pub struct Interpreter<'a> {
    program: &'a Program,
    routines: Vec<OnceCell<Routine<'a>>>,
    steps: u64,
    must_stop: Option<fn() -> bool>,
    oracle: Option<Oracle<'a>>,
    trace: RefCell<Trace>,
    is_past_failures: bool,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program) -> Self {
        let count = program.functions.len() + program.thread_functions.len();
        let routines = (0..count).map(|_| OnceCell::new()).collect();
        Self {
            program,
            routines,
            steps: u64::MAX,
            must_stop: None,
            oracle: None,
            trace: RefCell::default(),
            is_past_failures: false,
        }
    }

    /// Limits each run. A statement, a trip of a loop and an element of a new array are one step each.
    pub fn with_step_limit(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// A run is also out of steps as soon as `must_stop` says so.
    pub fn with_stop(self, must_stop: Option<fn() -> bool>) -> Self {
        Self { must_stop, ..self }
    }

    pub fn with_oracle(self, oracle: Oracle<'a>) -> Self {
        Self { oracle: Some(oracle), ..self }
    }

    /// Makes a map that fails at one element still try the others, as a device may. The run ends as
    /// it would otherwise, and its trace has each failure that a device could report.
    pub fn past_failures(self) -> Self {
        Self { is_past_failures: true, ..self }
    }

    pub fn run(&self, entry: &Entry, args: Vec<Value>) -> Result<Vec<Value>, Error> {
        let mut sized = Vec::new();
        for arg in args {
            sized.extend(arg.shape().iter().map(|&size| Value::from(size as i64)));
            sized.push(arg);
        }
        let mut results = self.call(entry.function, sized)?.into_iter();
        Ok(entry.signature.outputs().iter().filter_map(|ty| results.nth(ty.rank)).collect())
    }

    /// Calls any function. Its `requires` are run first, as a caller would have run them.
    pub fn call(&self, function: FunctionId, args: Vec<Value>) -> Result<Vec<Value>, Error> {
        let callee = &self.program.functions[function];
        let expected = callee.params.iter().map(|&param| callee.vars[param].ty.without_sizes());
        if !expected.eq(args.iter().map(Value::ty)) {
            return Err(Error::Arguments(format!("the arguments do not fit `{}`", callee.name)));
        }
        let results = eval::start(self, function, args.into_iter().map(Datum::from).collect())?;
        Ok(results.into_iter().map(Datum::into_value).collect::<Result<_, _>>()?)
    }

    /// Takes the trace of the latest run.
    pub fn trace(&self) -> Trace {
        self.trace.take()
    }

    fn routine(&self, function: FunctionId) -> &Routine<'a> {
        let routine = || Routine::new(self.function(function), function);
        self.routines[function.index()].get_or_init(routine)
    }

    /// Here the thread functions are numbered after the others.
    fn function(&self, id: FunctionId) -> &'a Function {
        let Program { functions, thread_functions, .. } = self.program;
        let in_thread = || &thread_functions[FunctionId::new(id.index() - functions.len())];
        functions.get(id).unwrap_or_else(in_thread)
    }

    fn thread_function(&self, id: FunctionId) -> FunctionId {
        FunctionId::new(self.program.functions.len() + id.index())
    }
}
