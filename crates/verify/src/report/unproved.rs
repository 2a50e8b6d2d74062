//! The diagnostic for a check that is kept or refuted.

use std::collections::BTreeMap;

use algiz_ir::core::{Check, CheckId, CheckKind, Op, Var};
use algiz_ir::{Diagnostic, Severity, Span};
use algiz_value::Value;

use super::{Report, text};
use crate::inquiry::Cause;
use crate::search::Witness;

/// The array of slots of a scatter with one.
pub struct Slots {
    name: Option<String>,
    /// Where it is made, unless it is a parameter.
    span: Option<Span>,
}

const MAX_ANSWERS: usize = 8;

impl Report<'_> {
    pub(super) fn unproved(
        &self,
        check: &Check,
        severity: Severity,
        witness: Option<&Witness>,
        slots: Option<&Slots>,
        advice: Option<&str>,
    ) -> Diagnostic {
        let (fails, holds) = wording(check.kind);
        let (gap, is_doomed) =
            (self.remarks.gaps.get(&check.id), self.remarks.doomed.contains(&check.id));
        let mut diagnostic = match witness {
            Some(witness) => self.refuted(Diagnostic::new(severity, fails), witness, slots),
            None => {
                let missing = gap.map_or(String::new(), |gap| gap.missing.join("` and `"));
                let label = match check.kind {
                    CheckKind::Scatter => "missing: that equal slots get equal values".into(),
                    _ if missing.is_empty() => missing,
                    _ => format!("missing: `{missing}`"),
                };
                let mut kept = Diagnostic::new(severity, format!("cannot prove that {holds}"));
                let known = gap.iter().flat_map(|gap| &gap.known);
                kept.notes.extend(known.map(|fact| format!("known: {fact}")));
                kept.notes.extend(gap.iter().flat_map(|gap| gap.legend.clone()));
                kept.label(check.span, label)
            }
        };
        let callers = self.program.callers.get(&check.id).into_iter().flat_map(|it| it.iter());
        diagnostic.notes.extend(callers.filter(|it| it.span != check.span).map(|call| {
            format!("in `{}`, called at {}", call.function, self.sources.locate(call.span))
        }));
        if is_doomed {
            diagnostic = diagnostic.note("it fails whenever it is reached");
        }
        let (cause, remedy) = gap.and_then(|gap| gap.cause.as_ref()).map(explained).unzip();
        diagnostic.notes.extend(cause);
        diagnostic.help = match check.kind {
            CheckKind::Scatter => Some(scatter_help(advice, slots.filter(|_| witness.is_none()))),
            _ => advice.or(remedy).map(String::from),
        };
        match self.overwrite_around(check) {
            Some(reuse) => diagnostic.label(reuse, "this writes all elements at once").help(
                "elements that read each other's places must be made together, with `pairwise`",
            ),
            None => diagnostic,
        }
    }

    /// The place of the `reuse` whose read this check is for.
    fn overwrite_around(&self, check: &Check) -> Option<Span> {
        let mut found = None;
        for function in self.program.functions.values().filter(|_| check.kind == CheckKind::Reuse) {
            function.walk(|outer| {
                if let Op::Overwrite(_) = outer.op {
                    outer.walk(&mut |stmt| {
                        if stmt
                            .op
                            .check()
                            .is_some_and(|it| it.id == check.id && it.kind == check.kind)
                        {
                            found = Some(outer.span);
                        }
                    });
                }
            });
        }
        found
    }

    fn refuted(&self, blank: Diagnostic, witness: &Witness, slots: Option<&Slots>) -> Diagnostic {
        let span = witness.failure.check.span;
        let diagnostic = match &witness.failure.conflict {
            None => blank.label(span, &witness.failure.message),
            Some(([first, second], slot)) => {
                let slot: Vec<_> = slot.iter().map(|index| format!("{index:#}")).collect();
                let both =
                    format!("elements {first} and {second} both go to slot {}", slot.join(", "));
                let apart = |made: &Span| made.file == span.file && made.end <= span.start;
                match slots.and_then(|slots| slots.span).filter(apart) {
                    Some(made) => blank.label(span, "their values differ").label(made, both),
                    None => blank.label(span, format!("{both}, and their values differ")),
                }
            }
        };
        diagnostic.note(self.failing_input(witness))
    }

    /// Such as "fails for xs = [2, 1]". A size that the arrays show is left out.
    pub(super) fn failing_input(&self, witness: &Witness) -> String {
        let function = &self.program.functions[witness.function];
        let (params, vars) = (&function.params, &function.vars);
        let is_size = |var: Var| params.iter().any(|&it| vars.shape(it).contains(&var.into()));
        let shown = params.iter().zip(&witness.input.args).filter(|(param, _)| !is_size(**param));
        let args = shown.enumerate().map(|(place, (&param, value))| match &vars[param].name {
            Some(name) => format!("{name} = {}", text::value(value)),
            None => format!("argument {} = {}", place + 1, text::value(value)),
        });
        let tuple =
            |values: &[Value]| values.iter().map(text::value).collect::<Vec<_>>().join(", ");
        let mut answers: Vec<_> = (witness.answers.iter())
            .map(|[args, results]| format!("({}) to {}", tuple(args), tuple(results)))
            .collect();
        answers.sort();
        answers.dedup();
        answers.truncate(MAX_ANSWERS);
        let functions = (!answers.is_empty())
            .then(|| format!("with function parameters that take {}", answers.join(" and ")));
        let is_only = self.program.entries.len() == 1 && function.name == "main";
        let subject = if is_only { String::new() } else { format!("`{}` ", function.name) };
        match args.chain(functions).collect::<Vec<_>>().join(", ") {
            args if args.is_empty() => format!("{subject}fails with no input"),
            args => format!("{subject}fails for {args}"),
        }
    }

    pub(super) fn scatters(&self) -> BTreeMap<CheckId, Slots> {
        let mut scatters = BTreeMap::new();
        for function in self.program.functions.values() {
            // Each array's place, or `None` for another name of a parameter.
            let mut made: BTreeMap<Var, Option<Span>> = BTreeMap::new();
            function.walk(|stmt| {
                let place = match &stmt.op {
                    Op::Coerce(array) => made.get(array).copied().flatten(),
                    _ => Some(stmt.span),
                };
                let arrays = stmt.outs.iter().filter(|&&out| !function.vars[out].ty.is_scalar());
                made.extend(arrays.map(|&out| (out, place)));
                if let Op::Scatter(scatter) = &stmt.op
                    && let (Some(check), &[slots]) =
                        (&scatter.conflicts, &scatter.writes.indices[..])
                {
                    let name = function.vars[slots].name.as_deref().map(String::from);
                    let span = made.get(&slots).copied().flatten();
                    scatters.insert(check.id, Slots { name, span });
                }
            });
        }
        scatters
    }
}

/// What is wrong, and what to do about it.
fn explained(cause: &Cause) -> (String, &'static str) {
    match cause {
        Cause::Overflow(value, ty) => (
            format!("the cause is overflow: this is proved if `{value}` fits in `{ty}`"),
            "bound its operands in a contract, or compute it in `i64` in a function that has a contract, where overflow is an error",
        ),
        Cause::Narrowing(value, ty) => (
            format!("the cause is a conversion: this is proved if `{value}` fits in `{ty}`"),
            "keep it in its wider type, or bound it in a contract",
        ),
        Cause::FromFloat(value) => (
            format!(
                "`{value}` converts a float, which may be NaN, infinite, or rounded either way"
            ),
            "clamp or test the integer after the conversion, as in `i64.max 0 (i64.min (n - 1) i)`",
        ),
    }
}

/// `slots` are given unless they are known to collide, when they need a fix and not an `Assume`.
fn scatter_help(advice: Option<&str>, slots: Option<&Slots>) -> String {
    let assumed = slots.and_then(|slots| slots.name.as_ref()).map(|name| {
        format!("`Assume (Injective {name})` would check it here and prove the scatter")
    });
    let others = "`#[any_winner]` on the scatter lets either value win, and `hist` combines them";
    advice.map(String::from).or(assumed).map_or(others.into(), |it| format!("{it}; {others}"))
}

/// What may go wrong at a check, and what a proof of it shows.
fn wording(kind: CheckKind) -> (&'static str, &'static str) {
    match kind {
        CheckKind::Bounds => ("an index may be out of bounds", "this index is in bounds"),
        CheckKind::Size => ("a size may be wrong", "this size is right"),
        CheckKind::Division => ("this operation may be undefined", "this operation is defined"),
        CheckKind::Scatter => {
            ("two elements may be scattered to the same slot", "this scatter has no conflict")
        }
        CheckKind::Contract => ("a contract may be broken", "this contract holds"),
        CheckKind::Assert => ("an assertion may fail", "this assertion holds"),
        CheckKind::Reuse => {
            ("a `reuse` or `pairwise` would change the result", "this is safe for `reuse`")
        }
        CheckKind::Overflow => ("this arithmetic may overflow", "this arithmetic is exact"),
    }
}
