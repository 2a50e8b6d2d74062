//! Turns Core into kernels and a host plan.
//!
//! [`PASSES`] rewrite Core into simpler Core that means the same, and that the interpreter can
//! still run. Only then is code generated.
//!
//! - `expand`: contracts and the rules of scatter as plain code; proved checks go.
//! - `inline`, `tail_calls`: calls go, and tail recursion becomes a loop.
//! - `share`, `simplify`, `fuse`: less work, and fewer arrays.
//! - `starts`: the start of a known operator counts once.
//! - `overwrites`: which `reuse` stays in place.
//! - `flat`: the form in which nests keep their parallelism, and the rules on checks.
//! - `flatten`: every nest into that form.
//! - `settle`: from that form to the few shapes that are kernels.
//! - `limit`, `narrow`: sizes, indices and counts in 32 bits.
//! - `schedule`: which statements share a kernel or a loop, and when an array dies.
//! - `codegen`: the plan and the kernels.
//! - `legalise`: kernels that the target can run.
//! - `params`: the tile sizes and thresholds of all these.
//! - `rewrite`: how passes replace statements.

mod codegen;
mod expand;
pub mod flat;
mod flatten;
mod fuse;
mod inline;
pub mod legalise;
mod limit;
mod narrow;
mod overwrites;
mod params;
mod rewrite;
mod schedule;
mod settle;
mod share;
mod simplify;
mod starts;
mod tail_calls;
#[cfg(test)]
mod tests;

use std::fmt::Display;

use algiz_ir::core::{self, Program};
use algiz_ir::{Diagnostic, Severity, Sources, kernel};
use algiz_plan::{Plan, Target};

use self::flat::Fences;
use self::params::Tuning;
pub use self::params::{Param, ParamError, Params};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Drop every check, proved or not.
    pub unchecked: bool,
    /// See [`legalise::legalise_counting`].
    pub count_traffic: bool,
    pub params: Params,
}

pub struct Lowered {
    pub plan: Plan,
    /// In the order of the plan's `KernelId`s.
    pub kernels: Vec<kernel::Valid>,
}

/// Is shown the name of each pass and what it gave.
pub type Dump<'a> = &'a mut dyn FnMut(&str, &dyn Display);

/// Lowers every entry of `program`, leaving out the checks that are marked proved.
pub fn lower(
    program: &Program,
    sources: &Sources,
    target: &Target,
    options: &Options,
    dump: Dump,
) -> Result<Lowered, Diagnostic> {
    let Unit { program, fences, tuning, .. } = settled(program, target, options, dump)?;
    let (mut plan, kernels, _) = codegen::generate(&program, sources, target, &tuning, &fences);
    dump("plan", &plan);
    dump("kernels", &Listing(&kernels));
    let legalise =
        if options.count_traffic { legalise::legalise_counting } else { legalise::legalise };
    let kernels = legalise(&mut plan, kernels, target)?;
    dump("legalise", &Listing(&kernels.iter().map(|it| &**it).collect::<Vec<_>>()));
    Ok(Lowered { plan, kernels })
}

/// A warning for each array that a loop copies on each trip in order to write to it, and with `all`
/// a note for each other such copy.
pub fn copies(program: &Program, sources: &Sources, all: bool) -> Vec<Diagnostic> {
    if !all && !flat::may_write_in_a_loop(program) {
        return Vec::new();
    }
    let (target, options) = (Target::cpu(), Options::default());
    let Ok(unit) = settled(program, &target, &options, &mut |_, _| {}) else { return Vec::new() };
    let (.., mut copies) =
        codegen::generate(&unit.program, sources, &target, &unit.tuning, &unit.fences);
    copies.retain(|copy| all || copy.severity == Severity::Warning);
    copies
}

/// The names that [`lower`] shows, in order.
pub fn pass_names() -> impl Iterator<Item = &'static str> {
    PASSES.iter().map(|&(name, _)| name).chain(["plan", "kernels", "legalise"])
}

type Pass = fn(&mut Unit);

const PASSES: &[(&str, Pass)] = &[
    ("expand", |u| expand::expand(&mut u.program, u.options.unchecked, &mut u.fences)),
    ("inline", |u| inline::inline(&mut u.program)),
    ("share", |u| share::share(&mut u.program, &u.fences)),
    ("simplify", |u| simplify::simplify(&mut u.program)),
    ("starts", |u| starts::count_once(&mut u.program)),
    ("fuse", |u| fuse::fuse(&mut u.program)),
    ("overwrites", |u| overwrites::dissolve_nested(&mut u.program, &u.tuning, &u.fences)),
    ("flatten", |u| flatten::flatten(&mut u.program, u.target.api, &u.tuning, &u.fences)),
    ("simplify-flat", |u| simplify::simplify(&mut u.program)),
    ("fuse-flat", |u| fuse::fuse(&mut u.program)),
    ("versions", |u| settle::add_versions(&mut u.program, u.target, &u.tuning, &u.fences)),
    ("settle", |u| settle::settle(&mut u.program, u.target, &u.tuning, &u.fences)),
    ("limit", |u| limit::limit(&mut u.program)),
    ("narrow", |u| narrow::narrow(&mut u.program, u.target)),
    ("settle-narrow", |u| settle::settle(&mut u.program, u.target, &u.tuning, &u.fences)),
];

/// A program on its way through the passes.
struct Unit<'a> {
    program: Program,
    fences: Fences,
    target: &'a Target,
    tuning: Tuning,
    options: &'a Options,
}

fn settled<'a>(
    program: &Program,
    target: &'a Target,
    options: &'a Options,
    dump: Dump,
) -> Result<Unit<'a>, Diagnostic> {
    inline::refuse_if_too_large(program)?;
    let (program, tuning) = (program.clone(), Tuning::new(&options.params, target));
    let mut unit = Unit { program, fences: Fences::default(), target, tuning, options };
    for (name, pass) in PASSES {
        pass(&mut unit);
        dump(name, &unit.program);
        if cfg!(debug_assertions) {
            core::validate(&unit.program).unwrap_or_else(|fault| panic!("after {name}: {fault}"));
        }
    }
    Ok(unit)
}

struct Listing<'a, T>(&'a [T]);

impl<T: Display> Display for Listing<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.iter().try_for_each(|item| writeln!(f, "{item}"))
    }
}
