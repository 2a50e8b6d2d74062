//! Turns Core into kernels and a host plan.
//!
//! ```text
//! Core ─optimise→ Core ─flatten→ Seg ─schedule→ Seg ─codegen→ kernels + plan ─memory, legalise→ kernels
//! ```
//!
//! Each arrow is a folder. Each of [`PASSES`] keeps the program's meaning, and the interpreter can
//! run what it gives. A folder imports no other but `analysis`, which has the facts that they share, and
//! these files:
//!
//! - `facts`, `params`, `limits`: what is true of a target, and its tile sizes, thresholds and limits.
//! - `rewrite`: how passes replace statements.

mod analysis;
mod codegen;
mod facts;
mod flatten;
pub mod legalise;
mod limits;
mod memory;
mod optimise;
mod params;
mod rewrite;
mod schedule;
#[cfg(test)]
mod tests;

use std::fmt::Display;

use algiz_ir::core::{self, Program};
use algiz_ir::{Diagnostic, Severity, Sources, kernel, seg};
use algiz_plan::{Plan, Target};

use self::analysis::Fences;
pub use self::codegen::calls_to;
use self::optimise::Views;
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
    let (mut plan, kernels, _) = scheduled(program, target, options, dump)?.generate(sources);
    dump("plan", &plan);
    dump("kernels", &Listing(&kernels));
    let legalise =
        if options.count_traffic { legalise::legalise_counting } else { legalise::legalise };
    let kernels = legalise(&mut plan, kernels, target)?;
    dump("legalise", &Listing(&kernels.iter().map(|it| &**it).collect::<Vec<_>>()));
    Ok(Lowered { plan, kernels })
}

/// A warning for each array that a loop copies on each iteration in order to write to it, unless the author
/// asked for that or cannot change it. With `all`, a note for each other such copy.
pub fn copies(program: &Program, sources: &Sources, all: bool) -> Vec<Diagnostic> {
    if !all && !analysis::may_write_in_a_loop(program) {
        return Vec::new();
    }
    // The versions for light work copy only small arrays.
    let params = Param::named("dispatch_work").into_iter().map(|param| (param, 0)).collect();
    let (target, options) = (Target::cpu(), Options { params, ..Options::default() });
    let Ok(unit) = scheduled(program, &target, &options, &mut |_, _| {}) else { return Vec::new() };
    let (.., mut copies) = unit.generate(sources);
    memory::excuse(&mut copies, program, sources);
    copies.retain(|copy| all || copy.severity == Severity::Warning);
    copies
}

/// The names that [`lower`] shows, in order.
pub fn pass_names() -> impl Iterator<Item = &'static str> {
    let names = PASSES.iter().flat_map(|&(names, _)| names);
    names.copied().chain(["plan", "kernels", "legalise"])
}

type Pass = fn(&mut Unit);

/// Each pass, after its name and any other that `--dump` takes for it.
const PASSES: &[(&[&str], Pass)] = &[
    (&["constants"], |u| optimise::outline_constants(&mut u.program)),
    (&["expand"], |u| optimise::expand(&mut u.program, u.options.unchecked, &mut u.fences)),
    (&["inline"], |u| optimise::inline(&mut u.program, &u.tuning, &mut u.fences)),
    (&["cse", "share"], |u| optimise::eliminate_common_subexpressions(&mut u.program, &u.fences)),
    (&["simplify"], |u| optimise::simplify(&mut u.program, Views::Keep)),
    (&["starts"], |u| optimise::count_starts_once(&mut u.program)),
    (&["licm"], |u| optimise::hoist_invariants(&mut u.program, &u.tuning)),
    (&["swaps"], |u| optimise::swap_by_phase(&mut u.program, &u.tuning)),
    (&["simplify-loops"], |u| optimise::simplify(&mut u.program, Views::Keep)),
    (&["fuse"], |u| optimise::fuse(&mut u.program, Views::Keep)),
    (&["overwrites"], |u| flatten::expand_nested_overwrites(&mut u.program, &u.tuning, &u.fences)),
    (&["flatten"], |u| flatten::flatten(&mut u.program, &u.tuning, &u.fences)),
    (&["simplify-flat"], |u| optimise::simplify(&mut u.program, Views::Keep)),
    (&["fuse-flat"], |u| optimise::fuse(&mut u.program, Views::Keep)),
    (&["scatters"], |u| optimise::resize_scatters(&mut u.program, &u.tuning)),
    (&["subhistograms", "versions"], |u| {
        flatten::add_subhistograms(&mut u.program, u.target, &u.tuning)
    }),
    (&["materialise"], materialise),
    (&["scalarise"], scalarise),
    (&["evict", "settle"], evict),
    (&["limit"], |u| flatten::limit(&mut u.program)),
    (&["narrow"], |u| optimise::narrow(&mut u.program, u.target)),
    (&["simplify-narrow"], materialise),
    (&["evict-narrow", "settle-narrow"], evict),
    (&["extract"], |u| flatten::extract(&mut u.program, u.target, &u.tuning, &u.fences)),
    (&["schedule"], |u| schedule::schedule(&mut u.program, u.target, &u.tuning, &u.fences)),
];

/// Simplifies, and makes a map of each view that is needed as a whole array.
fn materialise(u: &mut Unit) {
    optimise::simplify(&mut u.program, Views::Manifest);
    optimise::fuse(&mut u.program, Views::Manifest);
}

fn scalarise(u: &mut Unit) {
    if flatten::scalarise(&mut u.program, u.target, &u.fences) {
        materialise(u);
    }
}

fn evict(u: &mut Unit) {
    if flatten::evict(&mut u.program, u.target, &u.tuning, &u.fences) {
        materialise(u);
    }
}

/// A program on its way through the passes.
struct Unit<'a> {
    program: Program,
    fences: Fences,
    target: &'a Target,
    tuning: Tuning,
    options: &'a Options,
}

impl<'a> Unit<'a> {
    fn new(program: &Program, target: &'a Target, options: &'a Options) -> Self {
        let tuning = Tuning::new(&options.params, target);
        Self { program: program.clone(), fences: Fences::default(), target, tuning, options }
    }

    /// The plan and its kernels, and what to tell of the copies that they may make.
    fn generate(&self, sources: &Sources) -> (Plan, Vec<kernel::Kernel>, Vec<Diagnostic>) {
        let Self { program, target, tuning, .. } = self;
        let (mut plan, mut kernels, ledgers) = codegen::generate(program, sources, target, tuning);
        let copies = memory::plan_memory(program, &mut plan, &mut kernels, &ledgers);
        (plan, kernels, copies)
    }
}

fn scheduled<'a>(
    program: &Program,
    target: &'a Target,
    options: &'a Options,
    dump: Dump,
) -> Result<Unit<'a>, Diagnostic> {
    let mut unit = Unit::new(program, target, options);
    for (names, pass) in PASSES {
        pass(&mut unit);
        names.iter().for_each(|name| dump(name, &unit.program));
        if cfg!(debug_assertions) {
            core::validate(&unit.program)
                .unwrap_or_else(|fault| panic!("after {}: {fault}", names[0]));
        }
    }
    seg::validate(&unit.program).map_err(|fault| {
        Diagnostic::error(format!("internal error: {fault}")).label(fault.span, "in this code")
    })?;
    Ok(unit)
}

struct Listing<'a, T>(&'a [T]);

impl<T: Display> Display for Listing<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.iter().try_for_each(|item| writeln!(f, "{item}"))
    }
}
