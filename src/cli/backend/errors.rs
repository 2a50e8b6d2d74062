//! The errors of the interpreter and of the runtime, told alike.

use algiz_ir::{Diagnostic, Location, Sources, interp};
use algiz_runtime::Error;

use crate::failure::{Exit, Failure, internal_error};

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Failed(it) => {
                let place =
                    Location { file: &it.file, line: it.line, column: it.column, text: &it.text };
                Self::check(&it.kind, &it.message, place)
            }
            Error::Usage(_) | Error::Bundle(_) => Self::usage(error.to_string()),
            _ => Self::new(Exit::Device, error.to_string()),
        }
    }
}

pub fn of_interpreter(error: interp::Error, sources: &Sources) -> Failure {
    let diagnostic = match &error {
        interp::Error::Failed { check, message } if check.is_proved() => {
            internal_error(&format!("a check that was proved has failed: {message}"))
                .label(check.span, "")
        }
        interp::Error::Failed { check, message } => {
            return Failure::check(check.kind.name(), message, sources.locate(check.span));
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
