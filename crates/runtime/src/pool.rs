//! Buffers, and the pool from which they are reused.
//!
//! New memory is slow: wgpu zeroes it, and an operating system maps it page by page. A driver works
//! in order, so memory can be handed out again at once, even if queued work still uses it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::driver::{Address, Driver, Opaque};
use crate::error::{Error, Result};
use crate::{Fault, FaultKind, Memory};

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
    /// Set if the pool takes the memory back.
    capacity: Option<u64>,
    /// Whether the memory is the user's own.
    pub is_adopted: bool,
    pool: Pool,
}

#[derive(Clone, Default)]
pub struct Pool(Arc<Mutex<State>>);

#[derive(Clone, Copy)]
pub struct Measure {
    pub peak_bytes: u64,
    pub misses: u64,
}

#[derive(Default)]
struct State {
    /// By capacity. No list is empty.
    free: BTreeMap<u64, Vec<Opaque>>,
    free_bytes: u64,
    live_bytes: u64,
    /// The most that was live in this measurement, and ever.
    peak_bytes: u64,
    most_bytes: u64,
    /// How often no free buffer would do.
    misses: u64,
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
        let words = bytes.max(1).next_multiple_of(4);
        let (capacity, memory) = match driver.is_cheap(bytes) {
            true => (None, driver.allocate(words)?),
            false => self.find(driver, words).map(|(capacity, memory)| (Some(capacity), memory))?,
        };
        let mut state = lock(&self.0);
        driver.assign(&memory, bytes, state.live_bytes + bytes)?;
        state.live_bytes += bytes;
        state.peak_bytes = state.peak_bytes.max(state.live_bytes);
        state.most_bytes = state.most_bytes.max(state.live_bytes);
        let (memory, pool) = (Some(memory), self.clone());
        Ok(Arc::new(Allocation { memory, bytes, capacity, is_adopted: false, pool }))
    }

    pub fn duplicate(&self, driver: &mut dyn Driver, buffer: &Buffer) -> Result<Buffer> {
        let copy = self.allocate(driver, buffer.bytes, buffer.bytes)?;
        let [to, from] = [&copy, buffer].map(|it| Address::start(it.memory()));
        driver.copy(to, from, buffer.bytes.next_multiple_of(4))?;
        Ok(copy)
    }

    /// Counts the user's own memory while it is in use, and never hands it out again.
    pub fn adopt(&self, memory: Opaque, bytes: u64) -> Buffer {
        lock(&self.0).live_bytes += bytes;
        let (memory, pool) = (Some(memory), self.clone());
        Arc::new(Allocation { memory, bytes, capacity: None, is_adopted: true, pool })
    }

    /// Starts a new measurement, whose peak so far is the bytes in use.
    pub fn reset_peak(&self) -> Measure {
        let mut state = lock(&self.0);
        state.peak_bytes = state.live_bytes;
        state.measure()
    }

    pub fn measure(&self) -> Measure {
        lock(&self.0).measure()
    }

    pub fn memory(&self) -> Memory {
        let State { live_bytes, most_bytes, misses, .. } = *lock(&self.0);
        Memory { bytes: live_bytes, peak_bytes: most_bytes, allocations: misses }
    }

    /// Memory of at least `bytes`, and its capacity.
    fn find(&self, driver: &mut dyn Driver, bytes: u64) -> Result<(u64, Opaque)> {
        let wanted = if bytes <= SMALL { bytes.max(256).next_power_of_two() } else { bytes };
        let mut state = lock(&self.0);
        if let Some((&capacity, _)) = state.free.range(wanted..=wanted + wanted / 4).next() {
            return Ok((capacity, state.take(capacity)));
        }
        state.misses += 1;
        // What is free has not been wanted, so let it go before the total grows.
        let spare = SPARE.max(state.most_bytes);
        state.shrink_to(spare);
        // While the driver waits, a recorded call may end and give its arguments back.
        drop(state);
        let memory = driver.allocate(wanted).or_else(|error| {
            if !matches!(error, Error::OutOfMemory(_)) {
                return Err(error);
            }
            lock(&self.0).shrink_to(0);
            driver.read(&mut []).and_then(|()| driver.allocate(wanted))
        });
        Ok((wanted, memory?))
    }
}

impl State {
    fn measure(&self) -> Measure {
        Measure { peak_bytes: self.peak_bytes, misses: self.misses }
    }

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
            let message = format!("the host wants {len} bytes at {byte} of a buffer of {size}");
            return Err(Fault::new(FaultKind::OutOfBounds, message).into());
        }
        Ok(Address { memory: self.memory(), byte })
    }

    /// From now on the memory is not reused.
    pub fn leave_pool(&mut self) {
        self.capacity = None;
    }

    pub fn is_from(&self, pool: &Pool) -> bool {
        Arc::ptr_eq(&self.pool.0, &pool.0)
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        let mut state = lock(&self.pool.0);
        state.live_bytes -= self.bytes;
        if let Some(capacity) = self.capacity {
            state.free_bytes += capacity;
            state.free.entry(capacity).or_default().extend(self.memory.take());
        }
    }
}
