//! What is measured of a call and of a device.

use std::time::Duration;

/// What one call did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    pub dispatches: u64,
    /// How often the host waited for a value from the device, or to learn of a failure.
    pub readbacks: u64,
    /// The most bytes of arrays in use at once, the arguments included.
    pub peak_bytes: u64,
    /// Whole arrays written only to initialise them.
    pub fills: u64,
    /// Whole arrays written only to preserve another.
    pub copies: u64,
    /// Buffers that were asked of the device, because none could be reused.
    pub allocations: u64,
    /// Until the device had finished.
    pub time: Duration,
    /// Only a simulated device counts these.
    pub counts: Option<Counts>,
    /// The bytes that kernels loaded and stored, if they were made to count them.
    #[doc(hidden)]
    pub kernel_traffic: u64,
    /// The bytes that the plan's own copies and zeroing loaded and stored.
    #[doc(hidden)]
    pub other_traffic: u64,
}

/// A device's arrays since it was opened. Those of recorders are not among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// The bytes in use now.
    pub bytes: u64,
    /// The most that were in use at once.
    pub peak_bytes: u64,
    /// Buffers that were asked of the device, because none could be reused.
    pub allocations: u64,
}

/// What the simulator counts in one call, between the upload of arguments and the download of
/// results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Operations executed, on the host and in all threads, copies by the word.
    pub work: u64,
    /// The most operations of one thread in one dispatch.
    pub longest_thread: u64,
    /// Bytes that threads and copies load from and store to buffers.
    pub global_bytes: u64,
    /// 32 for each aligned 32-byte sector that one warp's access touches.
    pub sector_bytes: u64,
    /// Atomic operations that may change a buffer.
    pub global_atomics: u64,
    /// Extra passes over workgroup memory, with 32 banks of a word.
    pub bank_conflicts: u64,
}
