//! The errors of the interpreter and of the runtime, told alike.

use algiz_ir::{Diagnostic, Location, interp};
use algiz_runtime::{Error, Fault, SourceLine};

use crate::failure::{Exit, Failure, internal_error};
use crate::pipeline::Compiled;
use crate::render;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Failed(it) => {
                let place =
                    Location { file: &it.file, line: it.line, column: it.column, text: &it.text };
                Self::check(&it.kind, &it.message, place, &it.calls)
            }
            Error::Usage(_) | Error::Bundle(_) => Self::usage(error.to_string()),
            _ => Self::new(Exit::Device, error.to_string()),
        }
    }
}

/// An error of a call on the simulator. A fault of the host is shown at the `entry`.
pub fn of_simulator(error: Error, entry: Location) -> Failure {
    let Error::Fault(fault) = error else { return error.into() };
    let Fault { kind, message, kernel, place, .. } = *fault;
    let (place, label) = match (&place, &kernel) {
        (Some(SourceLine { file, line, column, text }), _) => {
            (Location { file, line: *line, column: *column, text }, "the kernel comes from here")
        }
        (None, _) => (entry, "in a call of this entry"),
    };
    let kernel = kernel.map_or(String::new(), |kernel| format!(" in kernel `{kernel}`"));
    let message = format!("{kind}{kernel}: {message}");
    let advice = "unless the mode is `unchecked`, this is a fault in algiz; please report it";
    let report = format!("{}  Help: {advice}\n", render::at_line(&message, label, place));
    Failure { exit: Exit::Fault, summary: format!("{message}\nat {place}"), report, place: None }
}

pub fn of_interpreter(
    error: interp::Error,
    Compiled { program, sources, .. }: &Compiled,
) -> Failure {
    let diagnostic = match &error {
        interp::Error::Failed { check, message } if check.is_proved() => {
            internal_error(&format!("a check that was proved has failed: {message}"))
                .label(check.span, "")
        }
        interp::Error::Failed { check, message } => {
            let calls = algiz_lower::calls_to(check, &program.callers, sources);
            return Failure::check(check.kind.name(), message, sources.locate(check.span), &calls);
        }
        interp::Error::Arguments(message) => return Failure::usage(message),
        interp::Error::Invalid { span, problem } => internal_error(problem).label(*span, ""),
        interp::Error::TooDeep(span) => {
            Diagnostic::error(error.to_string()).label(*span, "this call")
        }
        interp::Error::OutOfMemory(_) | interp::Error::OutOfSteps => {
            Diagnostic::error(error.to_string())
        }
    };
    Failure::of(Exit::Device, &[diagnostic], sources)
}
