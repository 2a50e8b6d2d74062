//! The device's side of one call: dispatches, readbacks and the failure record.

use std::sync::Arc;

use algiz_plan::{Api, Contents, KernelId, Limits, Plan, TableId, record, words};
use algiz_value::{PrimType, Scalar};
use smallvec::{SmallVec, smallvec};

use super::Few;
use crate::Stats;
use crate::driver::{Address, Driver, Launch};
use crate::error::{Error, Result};
use crate::pool::{Buffer, Pool};
use crate::program::Loaded;

/// The parameters of a dispatch, or the contents of a failure record.
type Words = SmallVec<[u32; 32]>;

pub struct Queue<'a> {
    pub program: &'a Loaded,
    pub driver: &'a mut dyn Driver,
    /// A recorder's pool, if the call is being recorded.
    recorder: Option<&'a Pool>,
    pub stats: Stats,
    /// Holding these keeps the plan from writing to them.
    pub spared: Vec<Buffer>,
    /// Made when a kernel first needs it.
    record: Option<Buffer>,
    /// Whether a kernel may have written the record since it was last read.
    unchecked: bool,
}

impl<'a> Queue<'a> {
    pub fn new(program: &'a Loaded, driver: &'a mut dyn Driver) -> Self {
        let (stats, spared, record, unchecked) = Default::default();
        Self { program, driver, recorder: None, stats, spared, record, unchecked }
    }

    /// For a call that takes its buffers from a recorder's `pool`, and shares its failure `record`.
    pub fn recording(
        program: &'a Loaded,
        driver: &'a mut dyn Driver,
        pool: &'a Pool,
        record: Buffer,
    ) -> Self {
        Self { recorder: Some(pool), record: Some(record), ..Self::new(program, driver) }
    }

    /// The failure record, if a kernel may have written it since it was last read.
    pub fn unread_record(&self) -> Option<&Buffer> {
        self.record.as_ref().filter(|_| self.unchecked)
    }

    pub fn is_recording(&self) -> bool {
        self.recorder.is_some()
    }

    /// Waits for all that was issued.
    pub fn wait(&mut self) -> Result<()> {
        if self.unchecked { self.sync() } else { self.driver.read(&mut []) }
    }

    pub fn finish(mut self) -> Result<Stats> {
        self.wait().map(|()| self.stats)
    }

    pub fn allocate(&mut self, bytes: u64) -> Result<Buffer> {
        self.pool().allocate(self.driver, bytes, self.program.buffer_bytes)
    }

    fn pool(&self) -> &'a Pool {
        self.recorder.unwrap_or(self.program.device.pool())
    }

    /// A table outlives a recorder, and is written ahead of the commands that may still use any
    /// memory in a pool. So there it gets new memory.
    fn upload(&mut self, bytes: &[u8]) -> Result<Buffer> {
        let len = bytes.len() as u64;
        let buffer = if self.recorder.is_some() {
            crate::pool::check_size(len, self.program.buffer_bytes)?;
            self.program
                .device
                .pool()
                .adopt(self.driver.allocate(len.max(1).next_multiple_of(4))?, len)
        } else {
            self.allocate(len)?
        };
        self.driver.upload(buffer.memory(), bytes).map(|()| buffer)
    }

    pub fn table(&mut self, table: TableId) -> Result<Buffer> {
        let slot = &self.program.tables[table.index()];
        if let Some(buffer) = slot.get() {
            return Ok(buffer.clone());
        }
        let buffer = self.upload(self.program.plan.tables[table.index()].bytes())?;
        Ok(slot.get_or_init(|| buffer).clone())
    }

    pub fn unshare(&mut self, mut buffer: Buffer) -> Result<Buffer> {
        if Arc::get_mut(&mut buffer).is_some() { Ok(buffer) } else { self.duplicate(&buffer) }
    }

    pub fn duplicate(&mut self, buffer: &Buffer) -> Result<Buffer> {
        self.stats.copies += 1;
        self.stats.other_traffic += 2 * buffer.bytes;
        self.pool().duplicate(self.driver, buffer)
    }

    pub fn dispatch(
        &mut self,
        kernel: KernelId,
        groups: u64,
        args: &[Scalar],
        buffers: &[&Buffer],
    ) -> Result<()> {
        let groups = match i32::try_from(groups) {
            Ok(0) => return Ok(()),
            Ok(groups) => groups as u32,
            Err(_) => return Err(Error::Unsupported(format!("cannot run {groups} workgroups"))),
        };
        let (index, kernels) = (kernel.index(), &self.program.kernels);
        let interface = &self.program.plan.kernels[index];
        let serial = (self.stats.dispatches % u64::from(u32::MAX)) as u32 + 1;
        self.stats.dispatches += 1;
        let mut block: Words = smallvec![groups, serial];
        for arg in args {
            let halves = [arg.bits() as u32, (arg.bits() >> 32) as u32];
            block.extend_from_slice(&halves[..words(arg.ty())]);
        }

        let mut bound = Few::new();
        for binding in &interface.bindings {
            bound.push(match &binding.contents {
                Contents::Buffer(at) => buffers[*at].clone(),
                Contents::Packed(members) => self.pack(members, buffers, &mut block)?,
                Contents::Record => self.record()?,
            });
        }
        let all = bound.iter().chain(buffers.iter().copied());
        let memories: SmallVec<[_; 16]> = all.map(|buffer| buffer.memory()).collect();
        let (bindings, passed) = memories.split_at(bound.len());
        self.driver.launch(Launch {
            kernels,
            index,
            interface,
            groups,
            words: &block,
            bindings,
            buffers: passed,
        })?;
        for (binding, pack) in interface.bindings.iter().zip(&bound) {
            if let (Contents::Packed(members), true) = (&binding.contents, binding.writable) {
                for (buffer, start, bytes) in layout(members, buffers) {
                    self.driver.copy(
                        Address::start(buffer.memory()),
                        pack.span(start, bytes)?,
                        bytes,
                    )?;
                }
            }
        }

        self.unchecked |= interface.may_fail();
        // The CPU has finished already, and its kernels count on not being run after a failure.
        if self.unchecked && self.program.device.info().backend == Api::Cpu {
            self.fetch(&[])?;
        }
        Ok(())
    }

    fn pack(
        &mut self,
        members: &[usize],
        buffers: &[&Buffer],
        block: &mut Words,
    ) -> Result<Buffer> {
        let pack = self.allocate(layout(members, buffers).map(|(_, _, bytes)| bytes).sum())?;
        for (buffer, start, bytes) in layout(members, buffers) {
            self.driver.copy(pack.span(start, bytes)?, Address::start(buffer.memory()), bytes)?;
            block.push((start / 4) as u32);
        }
        Ok(pack)
    }

    fn record(&mut self) -> Result<Buffer> {
        if let Some(record) = &self.record {
            return Ok(record.clone());
        }
        let record = self.allocate(4 * (u64::from(self.program.plan.tally()) + 2))?;
        self.driver.zero(record.memory(), record.bytes)?;
        let probe = record.span((4 * record::PROBE).into(), 4)?;
        self.driver.write(probe, &record::PROBE_TRIPS.to_le_bytes())?;
        Ok(self.record.insert(record).clone())
    }

    pub fn sync(&mut self) -> Result<()> {
        if self.unchecked { self.read(&[]).map(drop) } else { Ok(()) }
    }

    /// Reads elements, unless a kernel has failed.
    pub fn read(&mut self, wanted: &[(Address, PrimType)]) -> Result<Few<Scalar>> {
        self.stats.readbacks += 1;
        self.fetch(wanted)
    }

    fn fetch(&mut self, wanted: &[(Address, PrimType)]) -> Result<Few<Scalar>> {
        let unchecked = std::mem::take(&mut self.unchecked);
        let record = self.record.as_ref().filter(|_| unchecked);
        let mut contents: Words =
            smallvec![0; record.map_or(0, |record| record.bytes as usize / 4)];
        let mut elements: Few<_> = smallvec![[0; 8]; wanted.len()];
        let slices = wanted.iter().zip(&mut elements);
        let mut reads: Few<_> =
            slices.map(|(&(at, ty), bytes)| (at, &mut bytes[..ty.bytes()])).collect();
        if let Some(record) = record {
            reads.push((Address::start(record.memory()), bytemuck::cast_slice_mut(&mut contents)));
        }
        self.driver.read(&mut reads)?;
        drop(reads);
        if unchecked {
            failure(&self.program.plan, &contents)?;
            let tally = contents.iter().rev().take(2);
            self.stats.kernel_traffic = tally.fold(0, |high, &word| high << 32 | u64::from(word));
        }
        let values = wanted.iter().zip(elements);
        Ok(values
            .map(|(&(_, ty), bytes)| Scalar::from_bits(ty, u64::from_le_bytes(bytes)))
            .collect())
    }
}

/// The error that the `contents` of a failure record describe, if any.
pub fn failure(plan: &Plan, contents: &[u32]) -> Result<()> {
    let field = |at: u32| contents[at as usize];
    // A loop that was cut short may itself have caused a check to fail.
    if field(record::CUT_SHORT) != 0 {
        return Err(Error::Unsupported(format!(
            "the lavapipe driver ends loops after {} iterations in one thread, and this program \
             needs more; use another adapter or backend",
            Limits::LAVAPIPE_LOOP_TRIPS
        )));
    } else if field(record::SERIAL) == 0 {
        return Ok(());
    }
    let site = &plan.sites[field(record::SITE) as usize];
    let mut rest = &contents[record::VALUES as usize..];
    let values = site.holes().map(|ty| {
        let value = rest.split_off(..words(ty)).expect("the record has room for any site");
        Scalar::from_bits(ty, value.iter().rfold(0, |high, &word| high << 32 | u64::from(word)))
    });
    Err(Error::at(site, values.collect()))
}

/// Each member of a pack, with its start there and its size, both in bytes and whole words.
fn layout<'a>(
    members: &'a [usize],
    buffers: &'a [&Buffer],
) -> impl Iterator<Item = (&'a Buffer, u64, u64)> {
    members.iter().scan(0, |end, &at| {
        let (start, bytes) = (*end, buffers[at].bytes.next_multiple_of(4));
        *end += bytes;
        Some((buffers[at], start, bytes))
    })
}
