//! The verifier: decides each check in Core, and marks the scatters that skip no write or fill
//! their destination.
//!
//! Its invariant: a check marked proved cannot fail, on any input, given the checks before it.
//!
//! | Module | Job |
//! |---|---|
//! | `annotate` | Walks each function, and writes the verdicts into the program |
//! | `walk` | Core to index functions, facts and goals |
//! | `term` | Exact integers and propositions, simplified as they are made |
//! | `lemmas` | The trusted core: what is known of sums, products, division and bits |
//! | `prover` | A goal and the facts in scope to a query with no quantifier |
//! | `solver` | Decides a query in linear arithmetic |
//! | `smt` | Puts a query to Z3 |
//! | `search` | Finds and shrinks failing inputs, with the interpreter |
//! | `inquiry`, `report` | Why a check stays, and the diagnostics that say so |

#![allow(clippy::mutable_key_type, reason = "terms and symbols hash by a number that is fixed")]

mod annotate;
mod inquiry;
mod lemmas;
mod prover;
mod report;
mod search;
mod smt;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod walk;

use std::cell::RefCell;
use std::collections::BTreeMap;

use algiz_ir::core::{CheckId, CheckKind, ChildMut, FunctionId, Program, Status, Var};
use algiz_ir::{Diagnostic, Sources};

use self::inquiry::Inquiry;
pub use self::report::Outcome;
use self::report::Report;
use self::search::Witness;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// A check that is kept or refuted is an error.
    pub strict: bool,
    /// Add a note for each check, and for the index functions of the source's arrays.
    pub explain: bool,
    /// Have Z3 prove again what the algebra proved.
    pub audit: bool,
    /// Look for counterexamples and advice, which costs far more than the proofs.
    pub diagnose: bool,
}

/// A program whose checks have been decided.
#[derive(Clone, Debug)]
pub struct Verified {
    pub program: Program,
    /// One for each place and kind of check, in the order of the source.
    pub checks: Vec<Outcome>,
    /// If one is an error, the program must not be run.
    pub diagnostics: Vec<Diagnostic>,
    /// The first result of each histogram that never writes twice to one slot, if the program
    /// [has adjoints](Program::has_adjoints).
    pub injective: Vec<(FunctionId, Var)>,
}

/// The interpreter's steps in the search for counterexamples: for any program, for each of its
/// statements, and at most. `strict` has several times as many, since its errors show the inputs.
const SEARCH_STEPS: [u64; 3] = [250_000, 100, 3_000_000];
const SEARCH_RUNS: u64 = 1_000;
const STRICT_FACTOR: u64 = 4;

pub fn verify(mut program: Program, sources: &Sources, options: &Options) -> Verified {
    let named = if options.diagnose { name_sizes(&mut program) } else { Vec::new() };
    let inquiry = Inquiry::new(&program, *options);
    let injective = annotate::decide(&mut program, &inquiry);
    named.into_iter().for_each(|(id, size)| program.functions[id].vars[size].name = None);
    let searches = options.diagnose || needs_proofs(&program);
    let witnesses =
        if searches { refute(&mut program, sources, options) } else { Default::default() };
    let remarks = inquiry.remarks.take();
    let report = Report { program: &program, sources, options: *options, remarks, witnesses };
    let (checks, mut diagnostics) = (report.outcomes(), report.diagnostics());
    if options.audit {
        diagnostics
            .extend(report::audit(inquiry.smt_fallback.audit.as_ref().map(RefCell::take).as_ref()));
    }
    Verified { program, checks, diagnostics, injective }
}

/// Whether `program` has a check that is not proved, and may not run unless it is.
pub fn needs_proofs(program: &Program) -> bool {
    let mut found = false;
    for function in program.functions.values() {
        function.walk(|stmt| {
            found |=
                stmt.op.check().is_some_and(|it| it.kind == CheckKind::Reuse && !it.is_proved());
        });
    }
    found
}

/// Marks each kept check for which the interpreter finds a failing input.
fn refute(
    program: &mut Program,
    sources: &Sources,
    options: &Options,
) -> BTreeMap<CheckId, Witness> {
    let mut roots = search::roots(program);
    roots.retain(|&id| {
        !sources[program.functions[id].span.file].is_prelude || program.uncalled.contains(&id)
    });
    let ([base, each, most], mut stmts) = (SEARCH_STEPS, 0);
    program.functions.values().for_each(|function| function.walk(|_| stmts += 1));
    let factor = if options.strict { STRICT_FACTOR } else { 1 };
    let found = search::with(program, (base + each * stmts).min(most) * factor, |search| {
        search.explore(&roots, SEARCH_RUNS * factor, |check| check.status == Status::Kept)
    });
    for function in program.functions.values_mut() {
        function.walk_mut(|stmt| {
            stmt.op.children_mut(|child| {
                if let ChildMut::Check(check) = child
                    && check.status == Status::Kept
                    && found.failures.contains_key(&check.id)
                {
                    check.status = Status::Refuted;
                }
            });
        });
    }
    found.failures
}

/// Calls each size that has no name after its array, as in `length xs`, and lists those sizes.
fn name_sizes(program: &mut Program) -> Vec<(FunctionId, Var)> {
    let mut named = Vec::new();
    for id in program.functions.ids() {
        let vars = &mut program.functions[id].vars;
        for array in vars.ids() {
            let Some(name) = vars[array].name.clone() else { continue };
            for (dim, size) in vars[array].ty.shape.clone().into_iter().enumerate() {
                if let Some(size) = size.as_var().filter(|&size| vars[size].name.is_none()) {
                    vars[size].name = Some(format!("length {name}{}", "[0]".repeat(dim)).into());
                    named.push((id, size));
                }
            }
        }
    }
    named
}
