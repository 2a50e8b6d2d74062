//! The files of `run`'s arguments and results. Futhark's formats and `.npy` are in `algiz_value`.
//!
//! - `arguments`: which file and format gives which argument.
//! - `archive`: gzip and `.npz`.
//! - `table`, `cells`: CSV and its kin, and the numbers in them.
//! - `outputs`: writing results.

mod archive;
mod arguments;
mod cells;
mod outputs;
mod table;

pub use self::arguments::arguments;
pub use self::outputs::{Format, Outputs};
