//! What `algiz check` finds, as values.

use std::path::Path;

use algiz_ir::core::{self, Status};
use algiz_ir::{Location, Sources, Span, recurse};

use crate::pipeline::{self, Settings};
use crate::{Compiler, Place};

/// The checks of a program, and all that the compiler has to say of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// One for each place and kind, in the order of the source. There is none after a type error.
    pub checks: Vec<Check>,
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Check {
    pub place: Place,
    pub kind: CheckKind,
    pub status: CheckStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CheckKind {
    Bounds,
    Size,
    /// A divisor of zero, or a negative integer exponent.
    Division,
    Scatter,
    Contract,
    Assert,
    Overflow,
    /// What `reuse` and `pairwise` claim.
    Reuse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CheckStatus {
    /// It cannot fail, and does not run.
    Proved,
    /// It is meant to run, like an entry's precondition or an `assert`.
    Guard,
    /// It runs, for want of a proof.
    Kept,
    /// It runs, and some input fails it.
    Refuted,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    pub severity: Severity,
    /// One line.
    pub message: String,
    /// The first is the diagnostic's own place.
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    /// What to do about it.
    pub help: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    Note,
    Warning,
    Error,
}

/// A stretch of the source, and what is said of it, which may be nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    pub place: Place,
    /// The place just after the stretch.
    pub end: Place,
    pub message: String,
}

impl Compiler {
    /// Checks `source` as `algiz check` would the file at `path`: it also verifies the functions that
    /// nothing calls, and looks for inputs that fail. With [`strict`](Self::strict), each check that is
    /// kept or refuted has an error that says why.
    pub fn check(&self, path: impl AsRef<Path>, source: impl AsRef<[u8]>) -> Report {
        let mut settings = Settings { uncalled: true, ..self.0.clone() };
        settings.verify.diagnose = true;
        recurse(|| {
            let mut analysis = pipeline::analyse(path.as_ref(), source.as_ref(), settings);
            analysis.find_copies(false);
            let sources = &analysis.sources;
            Report {
                checks: analysis.checks.iter().map(|it| Check::of(it, sources)).collect(),
                diagnostics: analysis
                    .diagnostics
                    .iter()
                    .map(|it| Diagnostic::of(it, sources))
                    .collect(),
            }
        })
    }
}

impl Report {
    /// Whether the program is refused.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|it| it.severity == Severity::Error)
    }
}

impl Check {
    fn of(outcome: &algiz_verify::Outcome, sources: &Sources) -> Self {
        let kind = match outcome.kind {
            core::CheckKind::Bounds => CheckKind::Bounds,
            core::CheckKind::Size => CheckKind::Size,
            core::CheckKind::Division => CheckKind::Division,
            core::CheckKind::Scatter => CheckKind::Scatter,
            core::CheckKind::Contract => CheckKind::Contract,
            core::CheckKind::Assert => CheckKind::Assert,
            core::CheckKind::Overflow => CheckKind::Overflow,
            core::CheckKind::Reuse => CheckKind::Reuse,
        };
        let status = match outcome.status {
            Status::Proved { .. } => CheckStatus::Proved,
            Status::Guard => CheckStatus::Guard,
            Status::Kept => CheckStatus::Kept,
            Status::Refuted => CheckStatus::Refuted,
        };
        Self { place: Place::of(outcome.span, sources), kind, status }
    }
}

impl Diagnostic {
    fn of(diagnostic: &algiz_ir::Diagnostic, sources: &Sources) -> Self {
        let algiz_ir::Diagnostic { severity, message, labels, notes, help } = diagnostic.clone();
        let severity = match severity {
            algiz_ir::Severity::Note => Severity::Note,
            algiz_ir::Severity::Warning => Severity::Warning,
            algiz_ir::Severity::Error => Severity::Error,
        };
        let labels = labels.into_iter().map(|label| Label {
            place: Place::of(label.span, sources),
            end: Place::of(Span { start: label.span.end, ..label.span }, sources),
            message: label.message,
        });
        Self { severity, message, labels: labels.collect(), notes, help }
    }
}

impl Place {
    /// Where `span` starts.
    pub(crate) fn of(span: Span, sources: &Sources) -> Self {
        let Location { file, line, column, .. } = sources.locate(span);
        Self { file: file.into(), line, column }
    }
}
