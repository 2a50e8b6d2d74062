//! What a binding for another language needs beyond the public interface: files that come from
//! memory, verdicts as data, the interpreter, and which arguments a call may borrow.

mod steering;

use std::collections::BTreeMap;
use std::path::Path;

use algiz_ir::{Location, interp, recurse};
use algiz_runtime::{Device, Program};
use algiz_value::{Signature, Value};
use serde::Serialize;

use crate::pipeline::{self, ReadFile};
use crate::{Compiled, Compiler, Error};

/// What became of the checks of one kind at one place, in the words of `algiz check --json`.
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    kind: &'static str,
    status: &'static str,
    file: String,
    line: u32,
    column: u32,
}

/// For each entry and each of its input values, whether the elements may decide which memory a call
/// accesses. Those that may not can change during the call without harm.
pub type Steering = BTreeMap<String, Vec<bool>>;

impl Compiler {
    /// Like [`compile`](Self::compile), with each file, `root` among them, from `read`.
    #[doc(hidden)]
    pub fn compile_files(
        &self,
        root: &Path,
        read: ReadFile,
    ) -> Result<(Compiled, Vec<Verdict>), Error> {
        let analysis = recurse(|| pipeline::analyse_files(root, read, self.0.clone()));
        let verdicts = analysis.checks.iter().map(|check| {
            let Location { file, line, column, .. } = analysis.sources.locate(check.span);
            let (kind, status) = (check.kind.name(), check.status.name());
            Verdict { kind, status, file: file.into(), line, column }
        });
        let verdicts = verdicts.collect();
        Ok((Compiled(analysis.finish()?), verdicts))
    }
}

#[doc(hidden)]
impl Compiled {
    pub fn signatures(&self) -> impl Iterator<Item = (&str, &Signature)> {
        self.0.program.entries.iter().map(|entry| (entry.name.as_str(), &entry.signature))
    }

    /// Like [`load`](Self::load).
    pub fn load_with_steering(&self, device: &Device) -> Result<(Program, Steering), Error> {
        let lowered = recurse(|| self.0.lower(device.info().target))?;
        let steering = recurse(|| steering::analyse(&lowered.code.plan, &lowered.code.kernels));
        Ok((self.load_lowered(lowered, device)?, steering))
    }

    /// Runs an entry on the interpreter, until it ends or `must_stop`, and fails as a device would.
    pub fn interpret(
        &self,
        entry: &str,
        args: Vec<Value>,
        must_stop: Option<fn() -> bool>,
    ) -> Result<Vec<Value>, algiz_runtime::Error> {
        use algiz_runtime::Error::{Internal, Interrupted, OutOfMemory, Unsupported, Usage};
        let pipeline::Compiled { program, sources, .. } = &self.0;
        let entry = program.entry(entry).ok_or_else(|| Usage(format!("no entry `{entry}`")))?;
        let interpreter = interp::Interpreter::new(program).with_stop(must_stop);
        recurse(|| interpreter.run(entry, args)).map_err(|error| match error {
            interp::Error::Failed { check, message } if !check.is_proved() => {
                let Location { file, line, column, text } = sources.locate(check.span);
                let (kind, file, text) = (check.kind.name().into(), file.into(), text.into());
                let message = vec![algiz_plan::Part::Text(message)];
                let calls = algiz_lower::calls_to(&check, &program.callers, sources);
                let site = algiz_plan::Site { kind, file, line, column, text, message, calls };
                algiz_runtime::Error::at(&site, Vec::new())
            }
            interp::Error::Arguments(message) => Usage(message),
            interp::Error::OutOfSteps => Interrupted,
            interp::Error::OutOfMemory(it) => {
                OutOfMemory(format!("cannot allocate an array of {} bytes", it.bytes))
            }
            interp::Error::TooDeep(_) => Unsupported(error.to_string()),
            interp::Error::Failed { .. } | interp::Error::Invalid { .. } => {
                Internal(error.to_string())
            }
        })
    }
}

/// A failed check with its source line, as the command shows it.
pub fn report(failure: &algiz_runtime::Failure) -> String {
    let algiz_runtime::Failure { kind, message, file, line, column, text, calls, .. } = failure;
    let place = Location { file, line: *line, column: *column, text };
    crate::failure::Failure::check(kind, message, place, calls).report
}
