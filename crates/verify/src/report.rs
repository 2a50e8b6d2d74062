//! What the user is told: one outcome for each place and kind of check.

use std::collections::BTreeMap;

use algiz_ir::core::{CheckKind, Program, Status};
use algiz_ir::{Diagnostic, Span};

use crate::Options;

/// The worst status among the checks of one kind at one place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub kind: CheckKind,
    pub status: Status,
    pub span: Span,
}

pub(crate) fn outcomes(program: &Program) -> Vec<Outcome> {
    let mut worst = BTreeMap::new();
    for function in program.functions.values() {
        function.walk(|stmt| {
            if let Some(check) = stmt.op.check() {
                let status = worst.entry((check.span, check.kind)).or_insert(&check.status);
                if severity(&check.status) > severity(status) {
                    *status = &check.status;
                }
            }
        });
    }
    let outcome =
        |((span, kind), status): (_, &Status)| Outcome { kind, status: status.clone(), span };
    worst.into_iter().map(outcome).collect()
}

pub(crate) fn diagnostics(outcomes: &[Outcome], options: &Options) -> Vec<Diagnostic> {
    let kept = outcomes.iter().filter(|outcome| options.strict && outcome.status == Status::Kept);
    kept.map(|outcome| {
        Diagnostic::error(format!("cannot prove this {} check", outcome.kind.name()))
            .label(outcome.span, "")
    })
    .collect()
}

fn severity(status: &Status) -> u8 {
    match status {
        Status::Proved { .. } => 0,
        Status::Guard => 1,
        Status::Kept => 2,
        Status::Refuted => 3,
    }
}
