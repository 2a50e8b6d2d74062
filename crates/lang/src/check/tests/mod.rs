//! What the checker accepts, and what it says of the rest.
//!
//! A file in `cases/` holds many programs, each after a line `-- case: what it shows`. Within one, a
//! line `-- file: path` starts another file. What the programs compute is tested in `tests/programs`.

mod limits;
mod random;

use std::fmt::Write;
use std::io;
use std::path::Path;

use algiz_ir::{Diagnostic, Sources};

use crate::Checked;

const ACCEPTED: &str = include_str!("cases/accepted.fut");
const REJECTED: [(&str, &str); 8] = [
    ("names", include_str!("cases/names.fut")),
    ("types", include_str!("cases/types.fut")),
    ("patterns", include_str!("cases/patterns.fut")),
    ("sizes", include_str!("cases/sizes.fut")),
    ("functions", include_str!("cases/functions.fut")),
    ("contracts", include_str!("cases/contracts.fut")),
    ("modules", include_str!("cases/modules.fut")),
    ("imports", include_str!("cases/imports.fut")),
];

struct Outcome {
    sources: Sources,
    checked: Option<Checked>,
    diagnostics: Vec<Diagnostic>,
}

fn check(case: &str) -> Outcome {
    let mut parts = case.split("-- file: ");
    let root = ("main.fut", parts.next().unwrap());
    let files: Vec<_> = parts.map(|part| part.split_once('\n').unwrap()).chain([root]).collect();
    let mut read = |path: &Path| {
        let file = files.iter().find(|(name, _)| Path::new(name) == path);
        file.map(|(_, text)| text.as_bytes().to_vec()).ok_or(io::ErrorKind::NotFound.into())
    };
    let mut sources = Sources::default();
    let (checked, diagnostics) = super::check(Path::new(root.0), &mut read, &mut sources);
    Outcome { sources, checked, diagnostics }
}

/// Each case's title and text.
fn cases(file: &str) -> impl Iterator<Item = (&str, &str)> {
    file.split("-- case: ").skip(1).map(|case| case.split_once('\n').unwrap())
}

impl Outcome {
    fn report(&self) -> String {
        let mut text = String::new();
        for Diagnostic { severity, message, labels, notes, help } in &self.diagnostics {
            writeln!(text, "{severity:?}: {message}").unwrap();
            for label in labels {
                let at = self.sources.locate(label.span);
                let marked = self.sources.text(label.span).lines().next().unwrap_or("");
                let indent = " ".repeat(at.column as usize - 1);
                let marks =
                    format!("{indent}{} {}", "^".repeat(marked.chars().count()), label.message);
                writeln!(text, "  {at}\n  | {}\n  | {}", at.text, marks.trim_end()).unwrap();
            }
            for line in notes.iter().flat_map(|note| note.lines()) {
                writeln!(text, "  = {line}").unwrap();
            }
            help.iter().for_each(|help| writeln!(text, "  help: {help}").unwrap());
        }
        text
    }
}

#[test]
fn accepts() {
    let reports = cases(ACCEPTED).map(|(title, case)| (title, check(case).report()));
    let failed = reports.filter(|(_, report)| !report.is_empty());
    let failed: String = failed.map(|(title, report)| format!("{title}\n{report}\n")).collect();
    assert!(failed.is_empty(), "{failed}");
}

#[test]
fn rejects() {
    let mut accepted = Vec::new();
    for (topic, file) in REJECTED {
        let report = |(title, case)| {
            let outcome = check(case);
            accepted.extend(outcome.checked.is_some().then_some(title));
            format!("# {title}\n{}\n", outcome.report())
        };
        insta::assert_snapshot!(topic, cases(file).map(report).collect::<String>());
    }
    assert_eq!(accepted, [""; 0]);
}

#[test]
fn warns_when_a_function_does_not_mean_itself() {
    let outcome = check(
        "module pair = {def (+) (a: (i32, i32)) (b: (i32, i32)) = (a.0 + b.0, a.1 + b.1)}
def reverse (xs: []i32) = map (* 2) (reverse xs)",
    );
    assert!(outcome.checked.is_some());
    insta::assert_snapshot!(outcome.report());
}

#[test]
fn an_entry_has_all_its_parameters() {
    let text = "def add (x: i32) (ys: []i32) = map (+ x) ys
                entry partial = add
                entry consuming (xs: *[]i32) (_: i32) = xs";
    let checked = check(text).checked.unwrap();
    let entries = checked.entries.iter();
    let entries: Vec<_> =
        entries.map(|it| (checked[it.function].params.len(), &it.consumed[..])).collect();
    assert_eq!(entries, [(2, &[false, false][..]), (2, &[true, false])]);
}
