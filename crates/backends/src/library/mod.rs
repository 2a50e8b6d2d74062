//! A whole program as a C library that needs no Rust: its kernels, its plan and its entries.
//!
//! - `plan`: the plan's functions, tables and failure sites.
//! - `entries`: what callers see, and the header that declares it.
//! - `operations`: the plan's scalar operations, which go through legalisation as kernels do, so
//!   that the rules of arithmetic are not written again.
//! - `runtime.c`: buffers, dispatches and error messages.

mod entries;
mod operations;
mod plan;

use std::fmt::Write;

use algiz_ir::kernel::{Kernel, Valid};
use algiz_plan::Plan;

use self::operations::Operations;
use crate::File;
use crate::c::{self, Dialect};
use crate::text::Text;

/// `NAME.c` and `NAME.h`, for a plan and kernels made for the CPU. `NAME` is `stem` as an
/// identifier, and starts each name that the library exports. `legalise` serves that same target.
pub fn library<E>(
    stem: &str,
    plan: &Plan,
    kernels: &[Valid],
    legalise: impl FnOnce(Vec<Kernel>) -> Result<Vec<Valid>, E>,
) -> Result<[File; 2], E> {
    let name = identifier(stem);
    let operations = Operations::of(plan);
    let operation_kernels = legalise(operations.kernels())?;

    let mut source =
        Text::from(&*c::source(Dialect::Library, kernels.iter().chain(&operation_kernels)));
    source.line(format_args!("\n#include \"{name}.h\"\n\n{}", include_str!("runtime.c")));
    operations.write(&operation_kernels, &mut source);
    plan::write(plan, kernels, &operations, &mut source);
    let header = entries::write(&name, plan, &mut source);
    let file = |extension, text: Text| File {
        name: format!("{name}.{extension}"),
        bytes: String::from(text).into_bytes(),
    };
    Ok([file("c", source), file("h", header)])
}

/// `text` with an underscore for all but ASCII letters and digits. It starts with a letter.
fn identifier(text: &str) -> String {
    let name = text.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    if name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        name
    } else {
        format!("x{name}")
    }
}

/// A string literal. A question mark is escaped too, since two may start a trigraph.
fn quoted(text: &str) -> String {
    let mut literal = String::from('"');
    for byte in text.bytes() {
        match byte {
            b' '..=b'~' if !b"\"\\?".contains(&byte) => literal.push(byte.into()),
            _ => write!(literal, "\\{byte:03o}").expect("a string takes any text"),
        }
    }
    literal + "\""
}
