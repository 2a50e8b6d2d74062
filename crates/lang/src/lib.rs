//! Futhark source to Core: the type checker and the specialiser.
//!
//! | Module | Job |
//! |---|---|
//! | `check` | Files to a typed tree: imports, modules, names, types and sizes |
//! | [`tree`] | The typed tree, and what may be assumed of it |
//! | [`intrinsic`] | The values that are not defined in Futhark, and their types |
//! | `specialise` | The typed tree to first-order, monomorphic Core, with every check explicit |
//!
//! The prelude, in `prelude/`, is Futhark that is embedded here and checked with each program.

pub mod intrinsic;
pub mod tree;

mod check;
mod specialise;

pub use check::check;
pub use specialise::{MAX_STEPS, Options, specialise};
pub use tree::Checked;
