//! Scalars and their exact operations, arrays, and the forms that values take outside a program.

pub mod data;
pub mod literal;

mod array;
mod encoding;
mod op;
mod scalar;
mod signature;

pub use array::{Array, Element, MAX_ELEMENTS, OutOfMemory, Value, element_count};
pub use encoding::{NotText, decode};
pub use half::f16;
pub use op::{Math, PrimOp};
pub use scalar::{PrimType, Scalar};
pub use signature::{Layout, Param, Signature, ValueType};

#[cfg(test)]
mod tests;
