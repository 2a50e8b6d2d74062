//! Futhark source text to a syntax tree.
//!
//! | Module | Job |
//! |---|---|
//! | `decode` | A file's bytes to text, however an editor saved them |
//! | `token`, `lex` | Text to tokens |
//! | `parse` | Tokens to a tree and errors |
//! | [`ast`] | The tree |
//!
//! Any input takes time linear in its length, and gives a tree or an error: never a panic.

pub mod ast;

mod decode;
mod lex;
mod parse;
mod token;

pub use decode::{DecodeError, MAX_FILE_BYTES, decode};
pub use parse::{MAX_CHAIN, MAX_NESTING, MAX_TOKENS, parse};
