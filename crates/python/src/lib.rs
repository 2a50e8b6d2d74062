//! `algiz._native`: the part of the Python package that cannot be Python.
//!
//! It takes and gives flat lists of scalars and row-major buffers. NumPy, tuples, records, pickling
//! and the wording of errors are in `python/algiz`. No use of this module from Python, however wrong,
//! may be unsafe, so it checks again whatever safety rests on.
//!
//! - `compile`: source to a program, and that to its entries on a device.
//! - `call`: one call, and whether each argument is borrowed or copied.
//! - `array`, `memory`: arrays that stay on a device, and memory that Python sees too.
//! - `device`, `fork`, `interrupt`, `errors`: where calls run, and the ways in which they end.

mod array;
mod call;
mod compile;
mod device;
mod errors;
mod fork;
mod interrupt;
mod memory;

#[pyo3::pymodule(gil_used = true)]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        array::Resident, call::Function, compile::Compiled, device::Device, memory::Memory,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `algiz` command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python, words: Vec<OsString>) -> u8 {
        py.detach(|| algiz::cli::run(words))
    }
}
