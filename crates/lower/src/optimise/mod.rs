//! Core to Core: less work, and fewer arrays.
//!
//! - `constants`: a top-level constant gets a function, so that a runtime can keep its value.
//! - `expand`: contracts and the rules of scatter as plain code; proved checks go.
//! - `inline`, `tail_calls`: most calls go, and tail recursion becomes a loop.
//! - `thread_functions`: the functions that kernels call.
//! - `device_scalars`: a call in the plan does not bring its results to the host.
//! - `cse`, `prefix_sums`: work on whole arrays that is asked for twice is done once.
//! - `simplify`: constants, views, scalar arithmetic and dead code.
//! - `starts`: the start of a known operator counts once.
//! - `licm`: work that is the same in every iteration is done once.
//! - `swaps`: a sequential loop that swaps its arrays leaves them where they are.
//! - `fuse`: a map goes into its one reader.
//! - `counted`, `sliced`: the scatters that end a filter and a partition need no second pass.
//! - `narrow`: sizes, indices and counts in 32 bits.

mod constants;
mod counted;
mod cse;
mod device_scalars;
mod expand;
mod fuse;
mod inline;
mod licm;
mod narrow;
mod prefix_sums;
mod simplify;
mod sliced;
mod starts;
mod swaps;
mod tail_calls;
mod thread_functions;

use algiz_ir::core::Program;
use rustc_hash::FxHashSet;

pub use self::constants::outline_constants;
pub use self::expand::expand;
pub use self::fuse::fuse;
pub use self::inline::inline;
pub use self::licm::hoist_invariants;
pub use self::narrow::narrow;
pub use self::simplify::{Views, simplify};
pub use self::starts::count_starts_once;
pub use self::swaps::swap_by_phase;
use crate::analysis::{Fences, taken_over};
use crate::params::Tuning;

pub fn resize_scatters(program: &mut Program, tuning: &Tuning) {
    for function in program.functions.values_mut() {
        // A CPU counts in one pass and scatters in the next anyway.
        if !tuning.facts.has_few_threads {
            counted::oversize(function, tuning);
        }
        if !tuning.facts.has_slow_branches {
            sliced::split(function);
        }
    }
}

/// This runs before `simplify`, while two maps of one array still name it.
pub fn eliminate_common_subexpressions(program: &mut Program, fences: &Fences) {
    for function in program.functions.values_mut() {
        // These arrays are not shared, since reading one after its update would force a copy.
        let mut overwritten = FxHashSet::default();
        function.walk(|stmt| overwritten.extend(taken_over(stmt)));
        cse::eliminate(function, &overwritten, fences);
        prefix_sums::derive_from_earlier(function, &overwritten);
    }
}
