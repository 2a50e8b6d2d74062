//! Buffers, and the pool from which they are reused.
//!
//! New memory is slow: wgpu zeroes it, and an operating system maps it page by page. A driver works
//! in order, so memory can be handed out again at once, even if queued work still uses it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::driver::{Address, Driver, Opaque};
use crate::error::{Error, Result};

/// Up to this size, capacities are powers of two, so that sizes which vary still find a buffer.
const SMALL: u64 = 1 << 20;
/// The pool may always keep this much.
const SPARE: u64 = 64 << 20;

pub type Buffer = Arc<Allocation>;

/// Memory in use, which returns to its pool when dropped.
pub struct Allocation {
    memory: Option<Opaque>,
    /// As asked for. The memory has at least this many, rounded up to whole words.
    pub bytes: u64,
    capacity: u64,
    pool: Pool,
}

#[derive(Clone, Default)]
pub struct Pool(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    /// By capacity. No list is empty.
    free: BTreeMap<u64, Vec<Opaque>>,
    free_bytes: u64,
    live_bytes: u64,
    peak_bytes: u64,
}

pub fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn check_size(bytes: u64, limit: u64) -> Result<()> {
    if bytes <= limit {
        return Ok(());
    }
    let cause = format!("an array needs {bytes} bytes, and this device's limit for one is {limit}");
    Err(Error::OutOfMemory(cause))
}

impl Pool {
    /// `limit` is the size of the largest buffer that may be made.
    pub fn allocate(&self, driver: &mut dyn Driver, bytes: u64, limit: u64) -> Result<Buffer> {
        check_size(bytes, limit)?;
        let wanted = if bytes <= SMALL { bytes.max(256).next_power_of_two() } else { bytes };
        let wanted = wanted.next_multiple_of(4);
        let mut state = lock(&self.0);
        let close = state.free.range(wanted..=wanted + wanted / 4).next().map(|(&size, _)| size);
        let (capacity, memory) = match close {
            Some(capacity) => (capacity, state.take(capacity)),
            None => {
                // What is free has not been wanted, so let it go before the total grows.
                let keep = SPARE.max(state.peak_bytes.saturating_sub(state.live_bytes + wanted));
                state.shrink_to(keep);
                let first_try = driver.allocate(wanted);
                let memory = first_try.or_else(|_| {
                    state.shrink_to(0);
                    driver.read(&mut []).and_then(|()| driver.allocate(wanted))
                });
                (wanted, memory?)
            }
        };
        state.live_bytes += bytes;
        state.peak_bytes = state.peak_bytes.max(state.live_bytes);
        Ok(Arc::new(Allocation { memory: Some(memory), bytes, capacity, pool: self.clone() }))
    }

    /// Starts a new measurement of [`peak`](Self::peak), and gives the bytes in use.
    pub fn reset_peak(&self) -> u64 {
        let mut state = lock(&self.0);
        state.peak_bytes = state.live_bytes;
        state.live_bytes
    }

    pub fn peak(&self) -> u64 {
        lock(&self.0).peak_bytes
    }
}

impl State {
    fn take(&mut self, capacity: u64) -> Opaque {
        let list = self.free.get_mut(&capacity).expect("the caller found it");
        let memory = list.pop().expect("no list is empty");
        if list.is_empty() {
            self.free.remove(&capacity);
        }
        self.free_bytes -= capacity;
        memory
    }

    fn shrink_to(&mut self, bytes: u64) {
        while self.free_bytes > bytes
            && let Some(&largest) = self.free.keys().next_back()
        {
            self.take(largest);
        }
    }
}

impl Allocation {
    pub fn memory(&self) -> &Opaque {
        self.memory.as_ref().expect("only `drop` takes it")
    }

    /// The start of `len` bytes, which must lie in the buffer.
    pub fn span(&self, byte: u64, len: u64) -> Result<Address<'_>> {
        if byte.saturating_add(len) > self.bytes {
            let size = self.bytes;
            return Err(Error::Internal(format!("{len} bytes at {byte} of a buffer of {size}")));
        }
        Ok(Address { memory: self.memory(), byte })
    }

    pub fn is_from(&self, pool: &Pool) -> bool {
        Arc::ptr_eq(&self.pool.0, &pool.0)
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        let mut state = lock(&self.pool.0);
        state.live_bytes -= self.bytes;
        state.free_bytes += self.capacity;
        state.free.entry(self.capacity).or_default().extend(self.memory.take());
    }
}
