//! The verifier: decides each check in Core, and marks the scatters that skip no write or fill
//! their destination.
//!
//! Its invariant: a check marked proved cannot fail, on any input, given the checks before it.

#![allow(clippy::mutable_key_type, reason = "terms and symbols hash by a number that is fixed")]

mod annotate;
mod lemmas;
mod prover;
mod report;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod walk;

use algiz_ir::core::Program;
use algiz_ir::{Diagnostic, Sources};

pub use self::report::Outcome;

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
}

pub fn verify(mut program: Program, _sources: &Sources, options: &Options) -> Verified {
    annotate::decide(&mut program);
    let checks = report::outcomes(&program);
    let diagnostics = report::diagnostics(&checks, options);
    Verified { program, checks, diagnostics }
}
