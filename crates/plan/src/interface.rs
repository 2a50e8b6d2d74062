//! How a dispatch passes its arguments to a kernel, and how a kernel reports a failure.
//!
//! Every backend passes the scalars as one block of 32-bit words:
//!
//! 1. the number of workgroups;
//! 2. the dispatch's serial number, which is not 0 and differs from that of the dispatches before;
//! 3. the bits of each argument, in as many [`words`] as it needs, the low one first;
//! 4. for each [`Contents::Packed`] binding, the word at which each of its buffers starts.

use algiz_value::PrimType;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interface {
    /// The kernel's entry point: an identifier, different for each kernel of a plan.
    pub name: String,
    pub workgroup_size: u32,
    /// The types of a dispatch's scalar arguments.
    pub params: Vec<PrimType>,
    /// The element types of a dispatch's buffers.
    pub buffers: Vec<PrimType>,
    /// The kernel's memory bindings, in order. A buffer that it never touches is in none.
    pub bindings: Vec<Binding>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Binding {
    pub contents: Contents,
    pub writable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Contents {
    /// The dispatch's buffer at this position.
    Buffer(usize),
    /// Several of them, for a kernel with more buffers than the device can bind. The host copies
    /// them into one before the dispatch, and back afterwards if the binding is writable.
    Packed(Vec<usize>),
    /// The failure [`record`].
    Record,
}

/// The failure record: a buffer of words, all zero when an entry starts, except for `PROBE`.
pub mod record {
    /// The serial number of the dispatch that failed.
    pub const SERIAL: u32 = 0;
    /// The index of the site that failed.
    pub const SITE: u32 = 1;
    /// Not 0 if the driver ended a loop early.
    pub const CUT_SHORT: u32 = 2;
    /// Holds [`PROBE_TRIPS`], where no shader compiler can see it.
    pub const PROBE: u32 = 3;
    /// Where the values for the site's message start, laid out as arguments are.
    pub const VALUES: u32 = 4;

    /// The length of the loop that tells whether loops are being ended early. Two trips would not
    /// do: the driver moves the first increment out of the loop.
    pub const PROBE_TRIPS: u32 = 4;
}

/// The number of 32-bit words in which a scalar is passed.
pub fn words(ty: PrimType) -> usize {
    ty.bits().div_ceil(32) as usize
}

impl Interface {
    /// Whether the kernel may write the failure record.
    pub fn may_fail(&self) -> bool {
        self.bindings.iter().any(|binding| binding.contents == Contents::Record && binding.writable)
    }
}
