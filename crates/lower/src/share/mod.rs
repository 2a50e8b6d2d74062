//! Work on whole arrays that a program asks for twice is done once.
//!
//! This runs before `simplify`, while two maps of one array still name it.

mod repeats;
mod sums;

use algiz_ir::core::Program;
use rustc_hash::FxHashSet;

use crate::flat::{Fences, taken_over};

pub fn share(program: &mut Program, fences: &Fences) {
    for function in program.functions.values_mut() {
        // These arrays are not shared, since reading one after its update would force a copy.
        let mut overwritten = FxHashSet::default();
        function.walk(|stmt| overwritten.extend(taken_over(stmt)));
        repeats::share(function, &overwritten, fences);
        sums::share(function, &overwritten);
    }
}
