//! The ways in which a command can fail, and the exit status of each.

use algiz_ir::{Diagnostic, Location, Sources};
use algiz_plan::Call;

use crate::{Place, render};

pub const STATUSES: &str = "\
Exit status:
  0  success
  1  compile error, or a failed test
  2  wrong usage or unreadable input
  3  the program failed a check
  4  the device is missing or cannot do it
  5  the simulator found undefined behaviour";

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Clone, Debug)]
pub struct Failure {
    pub exit: Exit,
    /// What went wrong, without source lines or colour. A test's `error:` pattern is sought here.
    pub summary: String,
    /// What to show the user.
    pub report: String,
    /// Where the first error is, if the compiler found it.
    pub place: Option<Box<Place>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Compile = 1,
    Usage = 2,
    Check = 3,
    Device = 4,
    Fault = 5,
}

impl Failure {
    pub fn new(exit: Exit, message: impl Into<String>) -> Self {
        Self::of(exit, &[Diagnostic::error(message)], &Sources::default())
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Exit::Usage, message)
    }

    pub fn of(exit: Exit, diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        let place = errors.clone().next().and_then(Diagnostic::span);
        let place = place.map(|span| Box::new(Place::of(span, sources)));
        let words = errors.flat_map(|error| {
            let labels = error.labels.iter().map(|label| &label.message);
            [&error.message].into_iter().chain(labels).chain(&error.notes).map(String::as_str)
        });
        let summary = words.collect::<Vec<_>>().join("\n");
        Self { exit, summary, report: render::diagnostics(diagnostics, sources), place }
    }

    /// A check that failed at run time, on any backend.
    pub fn check(kind: &str, message: &str, place: Location, calls: &[Call]) -> Self {
        let label = format!("this {kind} check failed");
        let calls: String = calls.iter().map(|call| format!("  {call}\n")).collect();
        let report = render::at_line(message, &label, place) + &calls;
        let summary = format!("{message}\n{label} at {place}\n{calls}").trim_end().into();
        Self { exit: Exit::Check, summary, report, place: None }
    }

    pub fn no_entry<'a>(wanted: &str, entries: impl Iterator<Item = &'a str>) -> Self {
        let entries: Vec<_> = entries.map(|name| format!("`{name}`")).collect();
        let help = match entries[..] {
            [] => "define `main`, or write `entry` in place of `def`".into(),
            _ => format!("the program has {}; choose one with -e", entries.join(", ")),
        };
        let error = Diagnostic::error(format!("there is no entry named `{wanted}`")).help(help);
        Self::of(Exit::Usage, &[error], &Sources::default())
    }

    /// A failure that the command has already described.
    pub fn silent(exit: Exit) -> Self {
        Self { exit, summary: String::new(), report: String::new(), place: None }
    }
}

pub fn internal_error(problem: &str) -> Diagnostic {
    Diagnostic::error(format!("internal error: {problem}"))
        .help("this is a fault in algiz, not in your program; please report it")
}
