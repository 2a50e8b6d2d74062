//! Compiles Futhark programs for [`algiz_runtime`] to run.
//!
//! In a build script, [`build`] gives a Rust function for each entry of a program. At run time, a
//! [`Compiler`] gives a program whose entries are called by name. `docs/rust.md` shows both.
//!
//! A [`Simulator`] opens a device that needs no GPU, driver or C compiler.
//!
//! The feature `cli` is the `algiz` command. A build script does not need it.

// - `pipeline`: the list of passes, from a file to Core to a variant for one target.
// - `compiler`, `report`, `bindings`: the public interface, and the Rust that a build script writes.
// - `embed`: what the Python package needs beyond that.
// - `failure`, `render`: errors, and their text.
// - `cli`, `measure`: the command, and its benchmarks.

#![cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command needs it all"))]

mod bindings;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod compiler;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod embed;
mod failure;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod measure;
mod pipeline;
mod render;
mod report;

pub use algiz_runtime::Backend;
pub use algiz_sim::Simulator;

pub use self::compiler::{CompileError, Compiled, Compiler, Error, Place, build};
pub use self::report::{Check, CheckKind, CheckStatus, Diagnostic, Label, Report, Severity};
