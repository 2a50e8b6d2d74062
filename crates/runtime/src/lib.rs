//! Runs compiled algiz programs on a device.
//!
//! Open a [`Device`], [`load`](Device::load) a bundle to get a [`Program`], and [`run`](Program::run)
//! an entry. To keep arrays on the device between calls, [`upload`](Device::upload) them and use
//! [`call`](Program::call). A device may be shared between threads, which then take turns, and it
//! stays usable after any [`Error`] but [`Error::Lost`].
//!
//! Inside, `execute` runs a host plan on a `driver`, the little that a backend must provide, with
//! buffers from a `pool`. The drivers are `webgpu`, `cuda` and `cpu`.

mod cpu;
mod cuda;
mod device;
mod driver;
mod error;
mod execute;
mod pool;
mod program;
mod webgpu;

pub use algiz_plan::{Api as Backend, BundleError};
pub use algiz_value::{Array, Layout, Param, PrimType, Scalar, Signature, Value, ValueType};

#[doc(hidden)]
pub use self::cuda::nvrtc::compile_ptx;
pub use self::device::{Device, DeviceArray, DeviceInfo, DeviceValue, devices};
pub use self::error::{Error, Failure};
pub use self::program::{Program, Stats};
