//! Turns Core into kernels and a host plan.

pub mod flat;
