//! Flattening: brings every nest of parallel operations into the [flat form](crate::flat).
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
//! | [`processor`] | Nests that stay loops, where there are few threads to feed |
//! | [`windows`] | Before lifting: slices that pass through control flow become positions |

mod branches;
mod calls;
mod folds;
mod form;
mod lift;
mod loops;
mod maps;
mod processor;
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
use crate::flat::Fences;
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
