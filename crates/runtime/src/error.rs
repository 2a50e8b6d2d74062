//! All that can go wrong in a run.

use std::fmt;

use algiz_plan::{BundleError, Site};
use algiz_value::Scalar;

use crate::Fault;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The program failed one of its checks.
    #[error("{0}")]
    Failed(Box<Failure>),
    /// There is no such entry, or these are not its arguments.
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Bundle(#[from] BundleError),
    /// There is no such device, or it cannot be opened.
    #[error("{0}")]
    Unavailable(String),
    /// The program needs a feature that the device lacks, or more than one of its limits allows.
    #[error("{0}")]
    Unsupported(String),
    #[error("out of memory: {0}")]
    OutOfMemory(String),
    /// The device must be opened again.
    #[error("the device was lost: {0}")]
    Lost(String),
    /// The driver refused what the compiler made, which is a bug in one of them.
    #[error("internal error: {0}")]
    Internal(String),
    /// The code broke a rule whose breach a device need not survive. The simulator looks for these.
    #[error("{0}")]
    Fault(Box<Fault>),
    /// The call needs more work or memory than the simulator was allowed.
    #[error("out of budget: {0}")]
    OutOfBudget(String),
    /// The host stopped the call part-way, as the Python package does on Ctrl-C.
    #[error("the call was interrupted")]
    Interrupted,
}

/// A failed check, and its place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// `bounds`, `size`, `division`, `scatter`, `contract`, `assert` or `overflow`.
    pub kind: String,
    pub message: String,
    /// The values that the message names, such as an index and a size.
    pub values: Vec<Scalar>,
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// The whole source line.
    pub text: String,
    /// The calls in the source that led to the check, innermost first.
    pub calls: Vec<algiz_plan::Call>,
    /// For a failure that a recorder collects, the number of the recorded call, from 0.
    pub call: Option<u64>,
}

impl Error {
    #[doc(hidden)]
    pub fn at(site: &Site, values: Vec<Scalar>) -> Self {
        let message = site.describe(&values);
        let Site { kind, file, line, column, text, calls, .. } = site.clone();
        let failure =
            Failure { kind, message, values, file, line, column, text, calls, call: None };
        match failure.kind.as_str() {
            Site::LIMIT => Self::Unsupported(failure.to_string()),
            _ => Self::Failed(Box::new(failure)),
        }
    }

    /// The failed check, if that is what this is.
    pub fn failure(&self) -> Option<&Failure> {
        if let Self::Failed(failure) = self { Some(failure) } else { None }
    }

    /// Whether the driver may have dropped commands, and not only those of the call that it told.
    pub(crate) fn is_from_driver(&self) -> bool {
        matches!(self, Self::Internal(_) | Self::Lost(_)) || *self == Self::device_full()
    }

    pub(crate) fn device_full() -> Self {
        Self::OutOfMemory("the device is full".into())
    }

    pub(crate) fn wrong_code() -> Self {
        BundleError::Damaged("its code is not for its target".into()).into()
    }

    pub(crate) fn cannot_allocate(bytes: u64) -> Self {
        Self::OutOfMemory(format!("cannot allocate an array of {bytes} bytes"))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.file, self.line, self.column, self.message)?;
        self.calls.iter().try_for_each(|call| write!(f, "\n  {call}"))
    }
}
