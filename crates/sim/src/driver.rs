//! The simulator as the runtime sees it. It does everything at once, in the calling thread.

use std::sync::{Mutex, MutexGuard, PoisonError};

use algiz_plan::{Contents, Interface, record};
use algiz_runtime::driver::{Address, Driver, Launch, Opaque, reveal};
use algiz_runtime::{Counts, Error};
use fastrand::Rng;

use crate::code::Code;
use crate::context::Context;
use crate::memory::Memory;
use crate::{Simulator, dispatch, traffic};

type Result<T = ()> = std::result::Result<T, Error>;

pub struct Simulated {
    simulator: Simulator,
    rng: Rng,
    counts: Counts,
    /// Whether a kernel has failed a check that the host has yet to learn of.
    has_failed: bool,
    /// What stopped a kernel. The readback that ends the call gives it in place of any failed check.
    stop: Option<Error>,
}

impl Simulated {
    pub fn new(simulator: Simulator) -> Self {
        let (rng, counts) = (Rng::with_seed(simulator.seed), Counts::default());
        Self { simulator, rng, counts, has_failed: false, stop: None }
    }

    /// Counts a copy's or a fill's accesses to `len` bytes from each of `starts`.
    fn count_spans(&mut self, starts: &[usize], len: usize) {
        self.counts.work += len.div_ceil(4) as u64;
        for &start in starts {
            self.counts.global_bytes += len as u64;
            self.counts.sector_bytes += traffic::span_sector_bytes(start, len);
        }
    }

    fn run(&mut self, launch: &Launch) -> Result {
        let code = &reveal::<Vec<Code>>(launch.kernels)[launch.index];
        let cx = Context::new(code, launch, &self.simulator, &mut self.rng, self.counts);
        let mut cx = cx.map_err(|error| *error)?;
        dispatch::run(&mut cx).map_err(|error| *error)?;
        self.counts = cx.counts;
        Ok(())
    }
}

impl Driver for Simulated {
    fn load(&mut self, _: algiz_plan::Code, _: &[Interface]) -> Result<Opaque> {
        unreachable!("the runtime gives a simulated device no bundle")
    }

    /// The capacity is of no interest: only what is assigned exists.
    fn allocate(&mut self, _: u64) -> Result<Opaque> {
        Ok(Box::new(Mutex::new(Memory::default())))
    }

    fn assign(&mut self, opaque: &Opaque, bytes: u64, in_use: u64) -> Result {
        let most = self.simulator.max_bytes;
        if in_use > most {
            return Err(Error::OutOfBudget(format!("arrays need more than {most} bytes")));
        }
        *memory(opaque) = Memory::new(bytes)?;
        Ok(())
    }

    fn upload(&mut self, opaque: &Opaque, bytes: &[u8]) -> Result {
        self.write(Address::start(opaque), bytes)
    }

    fn write(&mut self, to: Address, bytes: &[u8]) -> Result {
        memory(to.memory).write(to.byte as usize, bytes);
        Ok(())
    }

    fn zero(&mut self, opaque: &Opaque, bytes: u64) -> Result {
        memory(opaque).zero();
        self.count_spans(&[0], bytes as usize);
        Ok(())
    }

    fn copy(&mut self, to: Address, from: Address, bytes: u64) -> Result {
        if std::ptr::eq(to.memory, from.memory) {
            let message = "the host copies a buffer to itself".into();
            return Err(crate::Fault::new(crate::FaultKind::Alias, message).into());
        }
        let (target, source, len) = (to.byte as usize, from.byte as usize, bytes as usize);
        memory(to.memory).copy(target, &memory(from.memory), source, len);
        self.count_spans(&[target, source], len);
        Ok(())
    }

    fn launch(&mut self, launch: Launch) -> Result {
        self.run(&launch).inspect_err(|error| self.stop = Some(error.clone()))?;
        for (binding, opaque) in launch.interface.bindings.iter().zip(launch.bindings) {
            if binding.contents == Contents::Record {
                self.has_failed |= memory(opaque).load(4 * record::SERIAL as usize, 4).bits != 0;
            }
        }
        Ok(())
    }

    /// After a failure, kernels leave their results unwritten. The host then reads them along with
    /// the failure record, which comes last, and looks at that alone.
    fn read(&mut self, reads: &mut [(Address, &mut [u8])]) -> Result {
        let has_failed = std::mem::take(&mut self.has_failed);
        self.stop.take().map_or(Ok(()), Err)?;
        let ignored = if has_failed { reads.len().saturating_sub(1) } else { 0 };
        for (from, bytes) in &mut reads[ignored..] {
            memory(from.memory).read(from.byte as usize, bytes)?;
        }
        Ok(())
    }

    fn begin(&mut self) {
        *self = Self::new(self.simulator);
    }

    fn step(&mut self) -> Result {
        self.counts.work += 1;
        let most = self.simulator.max_work;
        if self.counts.work > most { Err(too_much_work(most)) } else { Ok(()) }
    }

    fn counts(&self) -> Option<Counts> {
        Some(self.counts)
    }
}

pub fn memory(opaque: &Opaque) -> MutexGuard<'_, Memory> {
    reveal::<Mutex<Memory>>(opaque).lock().unwrap_or_else(PoisonError::into_inner)
}

#[cold]
pub fn too_much_work(most: u64) -> Error {
    Error::OutOfBudget(format!("the call needs more than {most} operations"))
}
