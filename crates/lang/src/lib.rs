//! The Futhark type checker and specialiser of algiz.

#[expect(dead_code, reason = "the checker reads the tables")]
pub mod intrinsic;
pub mod tree;

mod specialise;

pub use specialise::{MAX_STEPS, Options, specialise};
pub use tree::Checked;
