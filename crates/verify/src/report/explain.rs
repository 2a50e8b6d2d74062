//! `--explain`: each line's checks with their status, and each function's index functions.

use std::collections::BTreeSet;

use algiz_ir::core::{Check, Status};
use algiz_ir::{Diagnostic, Severity, Span};

use super::Report;

impl Report<'_> {
    /// `checks` are in the order of the source. Those that are kept or refuted have their own notes.
    pub(super) fn explain(&self, checks: &[&Check]) -> Vec<Diagnostic> {
        let is_shown = |check: &&Check| {
            matches!(check.status, Status::Proved { .. } | Status::Guard)
                && !self.sources[check.span.file].is_prelude
        };
        let checks: Vec<_> = checks.iter().copied().filter(is_shown).collect();
        let line = |check: &Check| (check.span.file, self.sources.locate(check.span).line);
        let lines = checks.chunk_by(|a, b| line(a) == line(b)).map(|checks| self.line(checks));
        let mut notes: Vec<_> = self.index_functions().into_iter().chain(lines).collect();
        notes.sort_by_key(|note| note.span().map(|span| (span.file, span.start)));
        notes.dedup();
        notes
    }

    fn line(&self, checks: &[&Check]) -> Diagnostic {
        let message = format!("checks on line {}", self.sources.locate(checks[0].span).line);
        let places = checks.chunk_by(|a, b| a.span == b.span);
        places.fold(Diagnostic::new(Severity::Note, message), |note, checks| {
            let status = |check: &&Check| format!("{}: {}", check.kind.name(), check.status.name());
            let statuses: Vec<_> = checks.iter().map(status).collect();
            note.label(self.first_line(checks[0].span), statuses.join(", "))
        })
    }

    fn index_functions(&self) -> Vec<Diagnostic> {
        let mut notes = Vec::new();
        for (&id, equations) in &self.remarks.index_functions {
            let function = &self.program.functions[id];
            let file = &self.sources[function.span.file];
            // The prelude's code is part of the function by now, and has names of its own.
            let is_between = |c: char| !c.is_alphanumeric() && !"_'".contains(c);
            let words: BTreeSet<_> = file.text.split(is_between).collect();
            let is_written = |equation: &&String| {
                equation.split(is_between).next().is_some_and(|name| words.contains(name))
            };
            let equations: Vec<_> = equations.iter().filter(is_written).cloned().collect();
            if !file.is_prelude && !equations.is_empty() {
                let message = format!("index functions in `{}`", function.name);
                let note = Diagnostic::new(Severity::Note, message);
                let note = note.label(self.first_line(function.span), "");
                notes.push(Diagnostic { notes: equations, ..note });
            }
        }
        notes
    }

    fn first_line(&self, span: Span) -> Span {
        let length = self.sources.text(span).lines().next().map_or(0, str::len);
        Span { end: span.start + length as u32, ..span }
    }
}
