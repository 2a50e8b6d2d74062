//! Compiles a case and runs it, in process, with the passes of `algiz run`.

use std::path::Path;
use std::{fmt, io};

use algiz_ir::core::{self, Program};
use algiz_ir::interp::{self, Interpreter};
use algiz_ir::{Diagnostic, Sources};
use algiz_lang::Checked;
use algiz_lower::Lowered;
use algiz_sim::Simulator;
use algiz_value::Value;

use crate::case::{Case, with_library};
use crate::fault::Fault;
use crate::grammar::SELF_CHECK;

/// One way to run a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    pub mode: Mode,
    /// The simulator's schedule, or none for the interpreter.
    pub schedule: Option<Schedule>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Checked,
    Verified,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Schedule {
    Gpu,
    Software,
    Cpu,
}

/// How a run ended, if not in a fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Returned(Vec<Value>),
    Failed(String),
    /// It passed its budget, or a stated limit such as the depth of calls.
    RanOut(String),
}

/// Some cases, type-checked as the entries of one file so that they share the cost of the prelude.
pub struct Batch {
    sources: Sources,
    checked: Checked,
}

const MAX_BYTES: u64 = 256 << 20;

impl Batch {
    pub fn check(cases: &[Case]) -> Result<Self, Fault> {
        let text = with_library(cases.iter().map(|case| case.entry(&entry_name(case))).collect());
        let mut read = |_: &Path| io::Result::Ok(text.clone().into_bytes());
        let mut sources = Sources::default();
        let (checked, errors) = algiz_lang::check(Path::new("fuzz.fut"), &mut read, &mut sources);
        Ok(Self { sources, checked: checked.ok_or_else(|| refusal("the checker", &errors))? })
    }

    pub fn specialise(&self, case: &Case) -> Result<Program, Fault> {
        let options = algiz_lang::Options { entry: Some(entry_name(case)), ..Default::default() };
        let program = algiz_lang::specialise(&self.checked, &self.sources, &options);
        validated(program.map_err(|errors| refusal("the specialiser", &errors))?)
    }

    /// Gives nothing if a `reuse` is not proved, since then the program may not run in any mode.
    pub fn verify(&self, program: &Program) -> Result<Option<algiz_verify::Verified>, Fault> {
        let mut verified =
            algiz_verify::verify(program.clone(), &self.sources, &Default::default());
        if algiz_verify::needs_proofs(&verified.program) {
            return Ok(None);
        }
        if verified.diagnostics.iter().any(Diagnostic::is_error) {
            return Err(refusal("the verifier", &verified.diagnostics));
        }
        verified.program = validated(verified.program)?;
        Ok(Some(verified))
    }

    pub fn lower(
        &self,
        case: &Case,
        program: &Program,
        schedule: Schedule,
    ) -> Result<Lowered, Fault> {
        let options = algiz_lower::Options { params: case.params(), ..Default::default() };
        let target = schedule.simulator().target();
        algiz_lower::lower(program, &self.sources, &target, &options, &mut |_, _| {})
            .map_err(|error| refusal("lowering", &[error]))
    }

    /// Also gives the work of a run that returns.
    pub fn simulate(
        &self,
        code: &Lowered,
        schedule: Schedule,
        case: &Case,
        args: &[Value],
        max_work: u64,
    ) -> Result<(Outcome, Option<u64>), Fault> {
        use algiz_sim::Error;
        let simulator = schedule.simulator().max_work(max_work).max_bytes(MAX_BYTES);
        match simulator.run(&code.plan, &code.kernels, &self.sources, &entry_name(case), args) {
            Ok((results, counts)) => Ok((Outcome::Returned(results), Some(counts.work))),
            Err(Error::Failed(failure)) => Ok((failed(failure.message)?, None)),
            Err(Error::OutOfBudget(why) | Error::Unsupported(why) | Error::OutOfMemory(why)) => {
                Ok((Outcome::RanOut(why), None))
            }
            Err(Error::Fault(fault)) => Err(Fault::new(fault.kind.to_string(), &fault)),
            Err(error) => Err(Fault::named_by("the simulator", error)),
        }
    }
}

/// Also gives the number of steps taken.
pub fn interpret(
    program: &Program,
    args: &[Value],
    max_steps: u64,
) -> Result<(Outcome, u64), Fault> {
    use interp::Error;
    let interpreter = Interpreter::new(program).with_step_limit(max_steps);
    let outcome = match interpreter.run(&program.entries[0], args.to_vec()) {
        Ok(results) => Outcome::Returned(results),
        Err(Error::Failed { check, message }) if check.is_proved() => {
            return Err(Fault::new("a proved check fails", message));
        }
        Err(Error::Failed { message, .. }) => failed(message)?,
        Err(error @ (Error::OutOfSteps | Error::TooDeep(_) | Error::OutOfMemory(_))) => {
            Outcome::RanOut(error.to_string())
        }
        Err(error) => return Err(Fault::named_by("the interpreter", error)),
    };
    Ok((outcome, interpreter.trace().steps))
}

fn entry_name(case: &Case) -> String {
    format!("seed_{}", case.seed)
}

fn failed(message: String) -> Result<Outcome, Fault> {
    if message.contains(SELF_CHECK) {
        return Err(Fault::new("a name has two values", message));
    }
    Ok(Outcome::Failed(message))
}

fn validated(program: Program) -> Result<Program, Fault> {
    core::validate(&program).map_err(|invalid| Fault::named_by("invalid Core", invalid))?;
    Ok(program)
}

fn refusal(stage: &str, diagnostics: &[Diagnostic]) -> Fault {
    let error = diagnostics.iter().find(|it| it.is_error()).expect("a refusal has its reason");
    Fault::named_by(&format!("refused by {stage}"), &error.message)
}

impl Schedule {
    pub const ALL: [Self; 3] = [Self::Gpu, Self::Software, Self::Cpu];

    fn simulator(self) -> Simulator {
        match self {
            Self::Gpu => Simulator::gpu(),
            Self::Software => Simulator::software(),
            Self::Cpu => Simulator::cpu(),
        }
    }
}

/// The flags of `algiz run`.
impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "--mode {} ", ["checked", "verified"][self.mode as usize])?;
        match self.schedule {
            None => write!(f, "--backend interp"),
            Some(it) => {
                write!(f, "--backend sim --schedule {}", ["gpu", "software", "cpu"][it as usize])
            }
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Returned(values) => {
                let values: Vec<_> = values.iter().map(Value::to_string).collect();
                write!(f, "returns {:.400}", values.join(" "))
            }
            Self::Failed(message) => write!(f, "fails: {message}"),
            Self::RanOut(message) => write!(f, "runs out: {message}"),
        }
    }
}
