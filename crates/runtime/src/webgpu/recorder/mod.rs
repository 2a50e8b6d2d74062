//! Calls that are recorded into the user's command encoder.
//!
//! The user may submit an encoder late, out of order or never, and may write to a buffer that is
//! lent for drawing. None of that can lead to an unchecked access:
//!
//! - Recorded commands write only to the recorder's own buffers, and only recorded calls take those.
//!   So no other call sees an array change, and no brand can speak of one.
//! - A recorded call trusts nothing about those buffers, and its commands are adjacent in one command
//!   buffer. So what a kernel relies on was checked just before it, whatever they held.
//! - A program's failure record is never cleared, so after a failure its kernels do nothing.
//! - Parameters, tables, constants and branded arrays stay as they are until wgpu says that the commands
//!   have run.

mod recording;

use std::fmt;
use std::sync::{Arc, Mutex};

use algiz_plan::{Entry, record};
use bytemuck::{cast_slice, cast_slice_mut};

use self::recording::{Pinned, Recording, Resources};
use super::guest::scoped;
use crate::call::arrays;
use crate::driver::{Address, reveal};
use crate::dynamic::{DeviceArray, DeviceValue};
use crate::error::{Error, Result};
use crate::execute::{Queue, failure};
use crate::pool::{Buffer, Pool, lock};
use crate::{Array, Compound, Device, Element, Pending, Program, Stats};

/// Records calls into encoders that you submit, in the order of recording, and never waits.
///
/// The arrays that those calls give belong to the recorder. They can be passed to its later calls,
/// [drawn](Self::buffer) and [copied out](Self::copy_out). After a failure they hold no meaningful
/// values, and each [`check`](Self::check) reports it. Start again with a new recorder.
pub struct Recorder {
    resources: Resources,
    pool: Pool,
    ledger: Arc<Ledger>,
    calls: u64,
    stats: Stats,
}

/// What the device has made of the recorded calls.
struct Ledger {
    device: Device,
    /// The `Ledger` of `epilogue.wgsl`.
    words: Buffer,
    /// Each program that was called, with its failure record.
    programs: Mutex<Vec<(Program, Buffer)>>,
}

const LEDGER_WORDS: usize = 5;

impl Recorder {
    /// `device` must come from [`Device::from_wgpu`], and each encoder from the same wgpu device.
    pub fn new(device: &Device) -> Result<Self> {
        let gpu = device.driver().lent_gpu().map(|gpu| reveal::<super::Gpu>(&gpu).clone());
        let refusal = || Error::Usage("a recorder needs a device from `Device::from_wgpu`".into());
        let (mut resources, pool) = (Resources::new(gpu.ok_or_else(refusal)?)?, Pool::default());
        let bytes = [0; 4 * LEDGER_WORDS];
        let words = pool.adopt(resources.buffer_with(&bytes)?, bytes.len() as u64);
        let ledger = Arc::new(Ledger { device: device.clone(), words, programs: Mutex::default() });
        Ok(Self { resources, pool, ledger, calls: 0, stats: Stats::default() })
    }

    /// Records a call of an entry that [needs no readback](Program::can_record).
    ///
    /// A check that the host makes, such as that of a size, fails here. One that a kernel makes is
    /// reported by [`check`](Self::check). A top-level constant that the program has yet to compute is
    /// computed here, which waits for the device once, and its failure is reported here too.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        program: &Program,
        entry: &str,
        args: Vec<DeviceValue>,
    ) -> Result<Vec<DeviceValue>> {
        self.record_entry(encoder, program, program.find(entry)?, args)
    }

    /// Like [`record`](Self::record), for generated code.
    ///
    /// # Safety
    ///
    /// The arguments must meet each contract whose guard the entry leaves out, and those that the
    /// contracts are on must not be a recorder's.
    #[doc(hidden)]
    #[expect(unsafe_code)]
    pub unsafe fn record_trusting(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        program: &Program,
        entry: &str,
        args: Vec<DeviceValue>,
    ) -> Result<Vec<DeviceValue>> {
        self.record_entry(encoder, program, program.find_any(entry)?, args)
    }

    fn record_entry(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        program: &Program,
        at: usize,
        args: Vec<DeviceValue>,
    ) -> Result<Vec<DeviceValue>> {
        let loaded = program.loaded();
        let Entry { name: entry, trusting, .. } = &loaded.plan.entries[at];
        if !loaded.device.is(&self.ledger.device) {
            return Err(Error::Usage("the program is on another device".into()));
        } else if loaded.conventions[at].waits {
            return Err(Error::Usage(format!(
                "`{entry}` waits for the device, so cannot be recorded"
            )));
        }
        loaded.check_arguments(at, &args, Some(&self.pool))?;
        let (place, record) = self.record_of(program)?;
        let buffers = arrays(&args).map(|array| &array.buffer);
        let arguments = buffers.filter(|it| !it.is_from(&self.pool)).cloned().collect();
        let pinned = Pinned { arguments, are_trusted: *trusting };
        let call = [self.calls as u32, (self.calls >> 32) as u32, place as u32];
        scoped(&self.resources.gpu.device.clone(), || {
            let bound = [&self.ledger.words, &record];
            let mut recording =
                Recording::new(&mut self.resources, encoder, loaded, call, bound, pinned)?;
            self.calls += 1;
            let mut queue = Queue::recording(loaded, &mut recording, &self.pool, record);
            let mut results = loaded.issue(&mut queue, at, args)?;
            for result in &mut results {
                if let DeviceValue::Array(DeviceArray { buffer, .. }) = result
                    && !buffer.is_from(&self.pool)
                {
                    *buffer = queue.duplicate(buffer)?;
                }
            }
            self.stats.dispatches += queue.stats.dispatches;
            self.stats.copies += queue.stats.copies;
            self.stats.fills += queue.stats.fills;
            self.stats.readbacks += queue.stats.readbacks;
            Ok(results)
        })
    }

    /// The buffer that starts with the elements of one of this recorder's arrays, for commands that
    /// you record while the array exists. Its usages are `VERTEX`, `INDEX`, `STORAGE`, `COPY_SRC` and
    /// `COPY_DST`.
    pub fn buffer<'a, T: Element, const RANK: usize>(
        &self,
        array: &'a Array<T, RANK>,
    ) -> Result<&'a wgpu::Buffer> {
        match array.0.buffer.is_from(&self.pool) {
            true => Ok(reveal(array.0.buffer.memory())),
            false => Err(Error::Usage("the array is no result of this recorder".into())),
        }
    }

    /// Waits for what has been submitted, and gives the first failure in any recorded call. Its
    /// [`call`](crate::Failure::call) says which.
    pub fn check(&self) -> Result<()> {
        self.ledger.check().map(drop)
    }

    /// Like [`check`](Self::check), on another thread. Recording can go on meanwhile.
    pub fn check_queued(&self) -> Pending<()> {
        let (ledger, (answer, pending)) = (self.ledger.clone(), Pending::new(|_| Ok(())));
        let job = move || _ = answer.send(ledger.check().map(|_| Vec::new()));
        self.ledger.device.worker().post(job);
        pending
    }

    /// Waits, checks, and copies the recorder's arrays in `value` to ordinary ones. All recorded calls
    /// must have been submitted.
    pub fn copy_out<T: Compound>(&self, value: &T) -> Result<T> {
        if self.ledger.check()? != self.calls as u32 {
            return Err(Error::Usage("a recorded call has not been submitted".into()));
        }
        let (device, mut values) = (&self.ledger.device, crate::compound::values(value));
        let driver = &mut **device.driver();
        for value in &mut values {
            if let DeviceValue::Array(DeviceArray { buffer, .. }) = value
                && buffer.is_from(&self.pool)
            {
                *buffer = device.pool().duplicate(driver, buffer)?;
            }
        }
        driver.read(&mut [])?;
        T::take(&mut values.into())
    }

    /// How many calls have been recorded, which is the number of the next.
    pub fn calls(&self) -> u64 {
        self.calls
    }

    /// The totals of `dispatches`, `readbacks`, `fills`, `copies` and `allocations` in all calls, and
    /// the peak of the recorder's own arrays.
    pub fn stats(&self) -> Stats {
        let (allocations, peak_bytes) =
            (self.resources.allocations, self.pool.measure().peak_bytes);
        Stats { allocations, peak_bytes, ..self.stats }
    }

    /// The program's place in the ledger, and its failure record.
    fn record_of(&mut self, program: &Program) -> Result<(usize, Buffer)> {
        let mut programs = lock(&self.ledger.programs);
        let known = programs.iter().position(|it| std::ptr::eq(it.0.loaded(), program.loaded()));
        let place = known.unwrap_or(programs.len());
        if known.is_none() {
            let mut words = vec![0; program.loaded().plan.tally() as usize + 2];
            words[record::PROBE as usize] = record::PROBE_TRIPS;
            let memory = self.resources.buffer_with(cast_slice(&words))?;
            programs.push((program.clone(), self.pool.adopt(memory, 4 * words.len() as u64)));
        }
        Ok((place, programs[place].1.clone()))
    }
}

impl Ledger {
    /// Gives the low word of the number of calls that have run.
    fn check(&self) -> Result<u32> {
        let words = self.read(&self.words)?.try_into();
        let [next, out_of_turn, failed, low, high]: [u32; LEDGER_WORDS] =
            words.expect("the buffer has that size");
        if out_of_turn != 0 {
            let cause = "recorded calls were submitted out of order, or one was never submitted";
            return Err(Error::Usage(cause.into()));
        }
        let Some(place) = failed.checked_sub(1) else { return Ok(next) };
        let (program, record) = lock(&self.programs)[place as usize].clone();
        let mut checked = failure(&program.loaded().plan, &self.read(&record)?);
        if let Err(Error::Failed(failure)) = &mut checked {
            failure.call = Some(u64::from(high) << 32 | u64::from(low));
        }
        checked.map(|()| next)
    }

    fn read(&self, buffer: &Buffer) -> Result<Vec<u32>> {
        let (from, mut words) =
            (Address::start(buffer.memory()), vec![0; buffer.bytes as usize / 4]);
        self.device.driver().read(&mut [(from, cast_slice_mut(&mut words))]).map(|()| words)
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Recorder").field("calls", &self.calls).finish_non_exhaustive()
    }
}
