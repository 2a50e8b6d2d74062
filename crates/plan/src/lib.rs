//! All that the compiler and the runtime share.
//!
//! - `host`: the [`Plan`], a small program that the host runs to drive a device.
//! - `interface`: how a dispatch passes its arguments to a kernel, and how a kernel reports failure.
//! - `target`: what a plan and its kernels were made for.
//! - `bundle`: the file that holds them.
//! - `print`: the text form of a plan.
//!
//! These types are the bundle format, which every later release must read. So a field is added only
//! with `#[serde(default)]`, and nothing is renamed or removed.

mod bundle;
mod host;
mod interface;
mod print;
mod target;

pub use bundle::{Bundle, BundleError, Code, FORMAT, Variant};
pub use host::{
    Arg, Block, Buffer, Call, Entry, Function, FunctionId, KernelId, MAX_CALL_DEPTH, Mark, Operand,
    Part, Plan, Reg, Site, SiteId, Slot, Step, TableId,
};
pub use interface::{Binding, Contents, Interface, record, words};
pub use target::{Api, Features, Limits, Schedule, Target};
