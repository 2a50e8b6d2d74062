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
//! | `lemmas` | The trusted core: what is known of sums, products, division, bits, tables and floats |
//! | `prover` | A goal and the facts in scope to a query with no quantifier |
//! | `solver` | Decides a query in linear arithmetic |
//! | `smt` | Puts a query to Z3 |
//! | `search` | Finds and shrinks failing inputs, with the interpreter |
//! | `inquiry`, `names`, `report` | Why a check stays, and the diagnostics that say so |
//! | `elements` | Makes a contract that runs name the element that breaks it |

#![allow(clippy::mutable_key_type, reason = "terms and symbols hash by a number that is fixed")]

mod annotate;
mod elements;
mod inquiry;
mod lemmas;
mod names;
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

pub use self::elements::name_elements;
use self::inquiry::Inquiry;
use self::names::Names;
pub use self::report::Outcome;
use self::report::Report;
use self::search::{Allowance, Witness};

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

/// The search for counterexamples has so many times its usual work under `strict`, whose errors show them.
const STRICT_FACTOR: u64 = 3;

pub fn verify(mut program: Program, sources: &Sources, options: &Options) -> Verified {
    let named = match options.diagnose {
        true => Names::give(&mut program, sources, options.strict || options.explain),
        false => Names::default(),
    };
    let inquiry = Inquiry::new(&program, *options);
    let injective = annotate::decide(&mut program, &inquiry);
    named.take_back(&mut program);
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
    let factor = if options.strict { STRICT_FACTOR } else { 1 };
    let found = search::with(program, 0, |search| {
        search.explore(&roots, Allowance::USUAL.times(factor), |check| check.status == Status::Kept)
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
