//! Breaches of the rules of plans and kernels. A device may do anything after one, so each is a bug
//! in algiz, unless the program was compiled without its checks.

use std::fmt;

use crate::Error;

/// Undefined behaviour that was stopped before it happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    pub kind: FaultKind,
    /// Who made which access.
    pub message: String,
    /// The kernel that made it, if the host did not.
    pub kernel: Option<String>,
    /// The source of that kernel.
    pub place: Option<SourceLine>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FaultKind {
    OutOfBounds,
    /// A branch, an index, the host or a result depends on memory that was never written.
    Unwritten,
    Race,
    /// A dispatch is given a buffer that it writes under a second name too.
    Alias,
    /// Only some threads of a workgroup reach something that all must do together.
    Divergence,
    UseAfterRelease,
}

/// Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// The whole line.
    pub text: String,
}

impl Fault {
    /// A fault of the host.
    #[doc(hidden)]
    pub fn new(kind: FaultKind, message: String) -> Self {
        Self { kind, message, kernel: None, place: None }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Fault(Box::new(fault))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(SourceLine { file, line, column, .. }) = &self.place {
            write!(f, "{file}:{line}:{column}: ")?;
        }
        write!(f, "{}", self.kind)?;
        if let Some(kernel) = &self.kernel {
            write!(f, " in kernel `{kernel}`")?;
        }
        write!(f, ": {}", self.message)
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::OutOfBounds => "access out of bounds",
            Self::Unwritten => "use of unwritten memory",
            Self::Race => "data race",
            Self::Alias => "aliased buffer",
            Self::Divergence => "divergent threads",
            Self::UseAfterRelease => "use after release",
        })
    }
}
