//! Flattening: brings every nest of parallel operations into the *flat form*, which becomes kernels
//! with all its parallelism intact.
//!
//! ```text
//! map (\n -> sum (iota n)) ns    ⟶    one scan over all elements, and a scatter of each row's last
//! ```
//!
//! # The flat form
//!
//! *Host code* is a function's body, and the blocks of the `If` and `Loop` statements in host code.
//! It may hold any operation but `FlatMap`, at any rank, and sizes may change freely in it. Its
//! `Map`, `Reduce`, `Scan`, `Scatter` and `Hist` statements run in parallel over their width,
//! whatever their operator and rows. Neighbours of one width share a kernel.
//!
//! *Thread code* is the body of such a `Map`, or an operator. It runs in sequence, and may hold any
//! operation but `Call`, `FlatMap` and `Overwrite`. An array that it must store needs *uniform*
//! sizes, which are bound in host code. Views need no storage, and nor does a map or scan whose
//! elements go straight into a fold, scatter or map of the same width, so their sizes may vary by
//! thread.
//!
//! More than the outer width runs in parallel in just two cases:
//!
//! - A *nest* is a `Map` whose body is a *prefix* and then one `Map` of uniform width that gives
//!   all the body's array results, and so on to any depth. A prefix holds views, checks and scalar
//!   code without loops; each inner thread computes it again.
//! - A *segmented fold* is a nest whose innermost body is a prefix, then maps and one `Reduce` or
//!   `Scan`, all of one uniform width and over scalars. Scalar code may follow a `Reduce`, and maps
//!   of the same width a `Scan`. Its schedule is chosen at run time, by the number of segments.
//!
//! The rest is spelled with these. A regular segmented scatter or histogram is one `Scatter` or
//! `Hist` with a further array of indices. An irregular segmented scan is a `Scan` whose operator
//! also takes flags, and a reduction scatters the last element of each segment from it: maps,
//! scan and scatter then share a kernel, and the scan's results never reach memory.
//!
//! A `Map` that is not in this form still runs, as a loop in host code with one iteration for each row.
//!
//! # Lifting
//!
//! There is one transformation, *lifting*: host code that runs a block for all threads of a *space*
//! at once, a statement at a time. A map enters a larger space, a branch or a loop a smaller one.
//!
//! - A variable with one value in all threads is *uniform*, and is bound in host code.
//! - Any other has a *definition*: thread code that gives it from the thread's indices. A stored
//!   value is a read of a host array, and a view stays a view. A space defines the indices of the
//!   one around it from its own, so whatever is free in it is shared and never copied.
//! - A space is never empty while lifted code runs in it. So a uniform statement may run once on the
//!   host, and recursion ends with the last thread that recurses.
//!
//! | Module | Job |
//! |---|---|
//! | [`lift`] | What becomes of each statement |
//! | [`form`] | What may stay in one thread |
//! | [`values`], [`thread`] | Definitions, and the thread code that they give |
//! | [`space`], [`segments`] | Regular and irregular spaces |
//! | [`storage`] | Values in host arrays, and their passage through host control flow |
//! | [`maps`], [`folds`], [`writes`] | The parallel operations |
//! | [`branches`], [`loops`], [`rounds`], [`calls`] | Control flow |
//! | [`cpu`] | Nests that stay loops, where there are few threads to feed |
//! | [`overwrites`] | Before lifting: a `reuse` that would be lifted becomes a map |
//! | [`windows`] | Before lifting: slices that pass through control flow become positions |

mod branches;
mod calls;
mod cpu;
mod folds;
mod form;
mod lift;
mod loops;
mod maps;
mod overwrites;
mod rounds;
mod segments;
mod space;
mod storage;
#[cfg(test)]
mod tests;
mod thread;
mod values;
mod windows;
mod writes;

use algiz_ir::core::Program;
use algiz_plan::Api;

use self::calls::Instances;
use self::lift::Lifter;
pub use self::overwrites::expand_nested_overwrites;
use crate::analysis::Fences;
use crate::params::Tuning;

pub fn flatten(program: &mut Program, api: Api, tuning: &Tuning, fences: &Fences) {
    program.functions.values_mut().for_each(windows::pass_by_position);
    let source = std::mem::take(&mut program.functions);
    let mut instances = Instances::new(&source);
    for entry in &mut program.entries {
        entry.function = instances.request(entry.function, None);
    }
    let mut functions = Vec::new();
    while let Some((function, shared)) = instances.get(functions.len()) {
        let lifter = Lifter::new(function, api, tuning, fences, &mut instances);
        functions.push(lifter.function(function, shared));
    }
    instances.install(functions, program);
}
