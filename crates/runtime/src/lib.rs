//! Runs compiled algiz programs on a device.
//!
//! Open a [`Device`] and put [`Array`]s on it. Then call the functions that `algiz::build` wrote for a
//! program, which [`include_program!`] brings in, or call the entries of a [`Program`] by name with
//! [`dynamic`] values. `docs/rust.md` has examples.
//!
//! A device may be shared between threads, which then take turns, and it stays usable after any
//! [`Error`] but [`Error::Lost`].
//!
//! The features `wgpu`, `cuda` and `cpu` are the backends, and are all on by default. `ndarray` adds
//! conversions.

// `execute` runs a host plan on a `driver`, the little that a backend must provide, with buffers from
// a `pool`. The drivers are `webgpu`, `cuda`, `cpu` and the crate `algiz-sim`. A `worker` makes the
// calls that do not block, and those of the `backlog`.

#![cfg_attr(
    not(all(feature = "wgpu", feature = "cuda", feature = "cpu")),
    allow(dead_code, reason = "each backend needs only a part")
)]

mod array;
mod backlog;
mod brand;
mod call;
mod compound;
#[cfg(feature = "cpu")]
mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
mod device;
#[doc(hidden)]
pub mod driver;
pub mod dynamic;
mod error;
mod execute;
mod fault;
#[cfg(feature = "ndarray")]
mod ndarrays;
mod pool;
mod program;
mod stats;
#[doc(hidden)]
pub mod supervisor;
#[cfg(feature = "wgpu")]
mod webgpu;
mod worker;

pub use algiz_plan::{Api as Backend, BundleError, Call};
pub use algiz_value::f16;
#[cfg(feature = "wgpu")]
pub use wgpu;

pub use self::array::{Array, Element};
pub use self::brand::{Branded, Named, Shaped, Size};
pub use self::compound::{Compound, Records, Sum};
#[doc(hidden)]
pub use self::compound::{Results, put_unused};
#[cfg(feature = "cuda")]
#[doc(hidden)]
pub use self::cuda::nvrtc::compile_ptx;
pub use self::device::{Device, DeviceInfo, devices};
pub use self::error::{Error, Failure};
pub use self::fault::{Fault, FaultKind, SourceLine};
pub use self::program::Program;
pub use self::stats::{Counts, Memory, Stats};
#[cfg(feature = "wgpu")]
pub use self::webgpu::Recorder;
pub use self::worker::Pending;

/// Declares the module that `algiz::build` wrote for `NAME.fut`.
#[macro_export]
macro_rules! include_program {
    ($(#[$attribute:meta])* $visibility:vis $name:ident) => {
        $(#[$attribute])*
        #[allow(dead_code, missing_docs, nonstandard_style, unused, clippy::all, clippy::pedantic)]
        #[allow(clippy::undocumented_unsafe_blocks)]
        $visibility mod $name {
            ::core::include!(::core::concat!(::core::env!("OUT_DIR"), "/", ::core::stringify!($name), ".rs"));
        }
    };
}

/// Keeps the items of generated code that need the feature `wgpu`.
#[cfg(feature = "wgpu")]
#[doc(hidden)]
#[macro_export]
macro_rules! with_wgpu {
    ($($items:tt)*) => { $($items)* };
}

/// Drops the items of generated code that need the feature `wgpu`.
#[cfg(not(feature = "wgpu"))]
#[doc(hidden)]
#[macro_export]
macro_rules! with_wgpu {
    ($($items:tt)*) => {};
}
