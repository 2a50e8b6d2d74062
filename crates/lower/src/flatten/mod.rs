//! Core to Seg. [`flatten`] takes every nest of parallel operations apart, with all its parallelism
//! intact, and [`extract`] makes segmented operations of the result.
//!
//! ```text
//! map (\n -> sum (iota n)) ns    ⟶    one scan over all elements, and a scatter of each row's last
//! ```
//!
//! # The flat form
//!
//! Between the two the program is still Core, so that it can be simplified. It has host code and thread
//! code as [Seg](algiz_ir::seg) has, with no `FlatMap`. Its threads store only arrays of *uniform* sizes,
//! which are bound in host code. A view needs no storage, and nor does a map or scan whose elements go
//! straight into a fold, scatter or map of the same width.
//!
//! Regular levels stay nested: maps of uniform widths, around scalar code or one fold. A regular segmented
//! scatter or histogram is one `Scatter` or `Hist` with a further array of indices. An irregular segmented
//! scan is a `Scan` whose operator also takes flags, and a reduction scatters the last element of each
//! segment from it: maps, scan and scatter then share a kernel, and the scan's results never reach memory.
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
//! | [`residents`], [`chains`] | Arrays that stay in place while only some threads update them |
//! | [`maps`], [`folds`], [`writes`] | The parallel operations |
//! | [`branches`], [`loops`], [`rounds`], [`calls`] | Control flow |
//! | [`versions`] | Nests whose inner levels stay loops |
//! | [`overwrites`] | Before lifting: a `reuse` that would be lifted becomes a map |
//! | [`windows`] | Before lifting: slices that pass through control flow become positions |
//! | [`subhistograms`], [`scalarise`], [`limit`] | After lifting: only operations that a kernel can be made of |

mod branches;
mod calls;
mod chains;
mod extract;
mod folds;
mod form;
mod lift;
mod limit;
mod loops;
mod maps;
mod overwrites;
mod residents;
mod rounds;
mod scalarise;
mod segments;
mod space;
mod storage;
mod subhistograms;
#[cfg(test)]
mod tests;
mod thread;
mod values;
mod versions;
mod windows;
mod writes;

use algiz_ir::core::Program;

use self::calls::Instances;
pub use self::extract::extract;
use self::lift::Lifter;
pub use self::limit::limit;
pub use self::overwrites::expand_nested_overwrites;
pub use self::scalarise::{evict, scalarise};
pub use self::subhistograms::add_subhistograms;
use crate::analysis::Fences;
use crate::params::Tuning;

pub fn flatten(program: &mut Program, tuning: &Tuning, fences: &Fences) {
    program.functions.values_mut().for_each(windows::pass_by_position);
    let source = std::mem::take(&mut program.functions);
    let mut instances = Instances::new(&source, tuning);
    for entry in &mut program.entries {
        entry.function = instances.request(entry.function, None);
    }
    let mut functions = Vec::new();
    while let Some((id, function, shared)) = instances.get(functions.len()) {
        let lifter = Lifter::new(function, tuning, fences, &mut instances);
        functions.push(lifter.function(id, function, shared));
    }
    instances.install(functions, program);
}
