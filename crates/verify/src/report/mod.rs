//! What the user is told: one outcome for each place and kind of check, and the diagnostics.

mod explain;
mod text;
mod unproved;

use std::collections::BTreeMap;

use algiz_ir::core::{Check, CheckId, CheckKind, Program, Status};
use algiz_ir::{Diagnostic, Severity, Sources, Span};

pub use self::text::{brief, whole};
use crate::Options;
use crate::inquiry::Remarks;
use crate::prover::Audit;
use crate::search::{self, Witness};

/// The worst status among the checks of one kind at one place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub kind: CheckKind,
    pub status: Status,
    pub span: Span,
}

/// All that is known of a program whose checks have been decided.
pub(crate) struct Report<'r> {
    pub program: &'r Program,
    pub sources: &'r Sources,
    pub options: Options,
    pub remarks: Remarks,
    pub witnesses: BTreeMap<CheckId, Witness>,
}

/// The interpreter's steps for shrinking one witness, and all of them.
const SHRINK_STEPS: u64 = 1_500_000;
const ALL_SHRINK_STEPS: u64 = 10_000_000;

impl<'r> Report<'r> {
    pub fn outcomes(&self) -> Vec<Outcome> {
        let outcome = |check: &Check| Outcome {
            kind: check.kind,
            status: check.status.clone(),
            span: check.span,
        };
        self.worst().into_iter().map(outcome).collect()
    }

    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let worst = self.worst();
        let mut diagnostics = if self.options.explain { self.explain(&worst) } else { Vec::new() };
        diagnostics.extend(self.remarks.contradictions.values().map(|it| self.contradiction(it)));
        let shown: Vec<_> = worst.iter().filter_map(|&it| Some((it, self.severity(it)?))).collect();
        let steps = SHRINK_STEPS.min(ALL_SHRINK_STEPS / shown.len().max(1) as u64);
        let scatters = self.scatters();
        let advice = self.advice();
        diagnostics.extend(shown.into_iter().map(|(check, severity)| {
            let witness = self.witnesses.get(&check.id).cloned().map(|witness| {
                search::with(self.program, steps, |mut search| search.shrink(witness))
            });
            self.unproved(
                check,
                severity,
                witness.as_ref(),
                scatters.get(&check.id),
                advice[&(check.span, check.kind)],
            )
        }));
        let disproved = self.witnesses.values().filter(|witness| witness.failure.check.is_proved());
        diagnostics.extend(disproved.map(|witness| {
            Diagnostic::error("internal error: a check that was proved has failed")
                .label(witness.failure.check.span, &witness.failure.message)
                .note(self.failing_input(witness))
                .help(FAULT)
        }));
        diagnostics
    }

    /// For each place and kind, the check that has most to say.
    fn worst(&self) -> Vec<&'r Check> {
        let rank = |check: &Check| match check.status {
            Status::Proved { .. } => 0,
            Status::Guard => 1,
            Status::Kept => 2,
            Status::Refuted => 3 + u8::from(self.remarks.doomed.contains(&check.id)),
        };
        let mut worst = BTreeMap::new();
        for function in self.program.functions.values() {
            function.walk(|stmt| {
                if let Some(check) = stmt.op.check() {
                    let old = worst.entry((check.span, check.kind)).or_insert(check);
                    if rank(check) > rank(old) {
                        *old = check;
                    }
                }
            });
        }
        worst.into_values().collect()
    }

    /// For each place and kind, a contract that would prove all its checks that stay. A function that
    /// is called twice has two.
    fn advice(&self) -> BTreeMap<(Span, CheckKind), Option<&str>> {
        let mut advice = BTreeMap::new();
        for function in self.program.functions.values() {
            function.walk(|stmt| {
                let stays = |check: &&Check| matches!(check.status, Status::Kept | Status::Refuted);
                if let Some(check) = stmt.op.check().filter(stays) {
                    let own =
                        self.remarks.gaps.get(&check.id).and_then(|gap| gap.advice.as_deref());
                    let shared = advice.entry((check.span, check.kind)).or_insert(own);
                    *shared = shared.filter(|_| *shared == own);
                }
            });
        }
        advice
    }

    /// `None` if the check gets no diagnostic of its own.
    fn severity(&self, check: &Check) -> Option<Severity> {
        let is_wrong = check.kind == CheckKind::Contract || self.remarks.doomed.contains(&check.id);
        match check.status {
            Status::Proved { .. } | Status::Guard => None,
            _ if self.options.strict || check.kind == CheckKind::Reuse => Some(Severity::Error),
            Status::Refuted if is_wrong => Some(Severity::Warning),
            _ => self.options.explain.then_some(Severity::Note),
        }
    }

    fn contradiction(&self, premise: &Check) -> Diagnostic {
        let severity = if self.options.strict { Severity::Error } else { Severity::Warning };
        Diagnostic::new(severity, "nothing satisfies this contract")
            .label(premise.span, "false whenever the contracts before it hold")
            .note("the code after it never runs, so its proofs say nothing")
    }
}

const FAULT: &str = "this is a fault in algiz; `--mode checked` relies on no proof";

/// What came of `--audit`. There is no audit in a build without Z3.
pub(crate) fn audit(audit: Option<&Audit>) -> Vec<Diagnostic> {
    let Some(Audit { confirmed, undecided, disputed }) = audit else {
        let error = Diagnostic::error("this build of algiz cannot audit, because it has no Z3");
        return vec![error.help("install Z3's library, and build algiz with its `z3` feature")];
    };
    let total = confirmed + undecided + disputed.len();
    let severity = if *undecided > 0 { Severity::Warning } else { Severity::Note };
    let summary = format!("Z3 confirms {confirmed} of the solver's {total} proofs");
    let disputes = disputed.iter().map(|goal| {
        Diagnostic::error(format!("internal error: Z3 disputes the proof of `{goal}`")).help(FAULT)
    });
    disputes.chain([Diagnostic::new(severity, summary)]).collect()
}
