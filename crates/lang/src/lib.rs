//! Futhark source to Core: the type checker and the specialiser.
//!
//! | Module | Job |
//! |---|---|
//! | `check` | Files to a typed tree: imports, modules, names, types and sizes |
//! | [`tree`] | The typed tree, and what may be assumed of it |
//! | [`intrinsic`] | The values that are not defined in Futhark, and their types |
//! | [`boundary`] | The types of entries, with their sums and their names |
//! | `specialise` | The typed tree to first-order, monomorphic Core, with every check explicit |
//!
//! The prelude, in `prelude/`, is Futhark that is embedded here and checked with each program.

pub mod boundary;
pub mod intrinsic;
pub mod tree;

mod check;
mod specialise;

use std::io;
use std::path::Path;

use algiz_ir::core::Program;
use algiz_ir::{Diagnostic, Sources};

pub use check::check;
pub use specialise::{MAX_STEPS, Options, specialise};
pub use tree::Checked;

/// Compiles a program that is one file, `main.fut`, with the functions that nothing calls.
pub fn compile_text(text: &str) -> (Sources, Result<Program, Vec<Diagnostic>>) {
    let (root, mut sources) = (Path::new("main.fut"), Sources::default());
    let mut read = |path: &Path| {
        if path == root { Ok(text.into()) } else { Err(io::ErrorKind::NotFound.into()) }
    };
    let options = Options { uncalled: true, ..Options::default() };
    let program = match check(root, &mut read, &mut sources) {
        (Some(checked), _) => specialise(&checked, &sources, &options),
        (None, errors) => Err(errors),
    };
    (sources, program)
}
