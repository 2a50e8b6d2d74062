//! What a backend provides for a plan to run on it.

use std::any::Any;

use algiz_plan::{Code, Interface};

use crate::Counts;
use crate::error::Result;

/// Something that only the driver which made it can look into.
pub type Opaque = Box<dyn Any + Send + Sync>;

/// A position in a piece of the driver's memory.
#[derive(Clone, Copy)]
pub struct Address<'a> {
    pub memory: &'a Opaque,
    pub byte: u64,
}

/// One run of a kernel.
pub struct Launch<'a> {
    /// From [`Driver::load`].
    pub kernels: &'a Opaque,
    pub index: usize,
    pub interface: &'a Interface,
    /// At least one.
    pub groups: u32,
    pub words: &'a [u32],
    pub bindings: &'a [&'a Opaque],
    /// What the plan passed, of which the bindings were made.
    pub buffers: &'a [&'a Opaque],
}

/// A device that does what it is told in order, though perhaps later. Callers keep within the memory
/// that they allocated, at any alignment.
pub trait Driver: Send {
    fn load(&mut self, code: Code, interfaces: &[Interface]) -> Result<Opaque>;

    /// `bytes` is a positive multiple of 4. Dropping the result frees it once it is out of use.
    fn allocate(&mut self, bytes: u64) -> Result<Opaque>;

    /// Whether allocating this much is no slower than taking it from a pool.
    fn is_cheap(&self, _bytes: u64) -> bool {
        false
    }

    /// Says that `memory`, new or reused, now holds an array of exactly `bytes`, with which arrays
    /// take `in_use` bytes in all.
    fn assign(&mut self, _memory: &Opaque, _bytes: u64, _in_use: u64) -> Result<()> {
        Ok(())
    }

    /// May overwrite the bytes after `bytes`, up to a multiple of 4.
    fn upload(&mut self, memory: &Opaque, bytes: &[u8]) -> Result<()>;

    /// Writes the at most 8 bytes of a scalar.
    fn write(&mut self, to: Address, bytes: &[u8]) -> Result<()>;

    /// `bytes` is a multiple of 4.
    fn zero(&mut self, memory: &Opaque, bytes: u64) -> Result<()>;

    /// Between different pieces of memory.
    fn copy(&mut self, to: Address, from: Address, bytes: u64) -> Result<()>;

    fn launch(&mut self, launch: Launch) -> Result<()>;

    /// Waits until all is done, and then fills each slice from its address.
    fn read(&mut self, reads: &mut [(Address, &mut [u8])]) -> Result<()>;

    /// The wgpu device and queue, if they are the user's.
    fn lent_gpu(&self) -> Option<Opaque> {
        None
    }

    /// Says that a call of an entry starts.
    fn begin(&mut self) {}

    /// Says that the host takes a step of the plan.
    fn step(&mut self) -> Result<()> {
        Ok(())
    }

    /// What it has counted since [`begin`](Self::begin), if it counts.
    fn counts(&self) -> Option<Counts> {
        None
    }
}

/// The driver's own type behind `opaque`.
pub fn reveal<T: 'static>(opaque: &Opaque) -> &T {
    opaque.downcast_ref().expect("a device is given only what it made")
}

impl<'a> Address<'a> {
    pub fn start(memory: &'a Opaque) -> Self {
        Self { memory, byte: 0 }
    }
}
