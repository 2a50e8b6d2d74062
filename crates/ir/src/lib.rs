//! What the compiler's passes share: the IRs, source positions and diagnostics.
//! Also the reference interpreter, which says what a Core program means.

pub mod core;
pub mod emit;
pub mod interp;
pub mod kernel;
pub mod seg;

mod arena;
mod diagnostic;
mod source;

pub use arena::{Arena, Id};
pub use diagnostic::{Diagnostic, Label, Severity};
pub use source::{FileId, Location, SourceFile, Sources, Span};

/// Runs one step of a recursion whose depth the user's program decides, on a new piece of stack if
/// this one is nearly used up.
#[inline]
pub fn recurse<R>(step: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 8 << 20, step)
}
