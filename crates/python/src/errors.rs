//! Our errors as the exceptions of `algiz._errors`.

use algiz_runtime::Error;
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(algiz._errors, ArgumentError);
import_exception!(algiz._errors, CheckError);
import_exception!(algiz._errors, CompileError);
import_exception!(algiz._errors, DeviceError);

pub fn of_runtime(error: Error) -> PyErr {
    match error {
        Error::Failed(it) => {
            let report = algiz::embed::report(&it);
            CheckError::new_err((
                trimmed(&report),
                it.message,
                it.kind,
                it.file,
                it.line,
                it.column,
            ))
        }
        Error::Usage(cause) => ArgumentError::new_err(cause),
        _ => DeviceError::new_err(error.to_string()),
    }
}

pub fn of_compiler(error: algiz::Error) -> PyErr {
    match error {
        algiz::Error::Compile(it) => {
            let (report, place) = (trimmed(&it.to_string()), it.place);
            let [line, column] = match &place {
                Some(place) => [Some(place.line), Some(place.column)],
                None => [None; 2],
            };
            CompileError::new_err((report, it.message, place.map(|it| it.file), line, column))
        }
        other => of_loader(other),
    }
}

/// A correct program that does not load needs more than the device has.
pub fn of_loader(error: algiz::Error) -> PyErr {
    DeviceError::new_err(trimmed(&error.to_string()))
}

/// Python puts the exception's name before a report, and a line end after it.
fn trimmed(report: &str) -> String {
    report.strip_prefix("error: ").unwrap_or(report).trim_end().into()
}
