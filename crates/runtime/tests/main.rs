//! Kernels and plans, written by hand and run on every device that the tests require.

mod cuda;
mod kernels;
mod operations;
mod plans;
mod rig;
