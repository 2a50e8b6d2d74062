//! The Futhark type checker and specialiser of algiz.

#[expect(dead_code, reason = "the checker reads the tables")]
pub mod intrinsic;
pub mod tree;

pub use tree::Checked;
