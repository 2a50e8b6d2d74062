//! Queued calls. The device's thread issues them in batches, and waits once for a whole batch.
//!
//! Each call has its own failure record, and its results reach nobody before that has been read. So
//! a failure stops only its own call, and nothing can come to rest on what that left unwritten.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

use crate::driver::{Address, Driver};
use crate::dynamic::DeviceValue;
use crate::error::Result;
use crate::execute::{Queue, failure};
use crate::pool::{Buffer, lock};
use crate::worker::Answer;
use crate::{Backend, Device, Program};

/// A thread that finds this many calls waiting waits too, so that memory stays bounded.
const MAX_WAITING: usize = 1024;
/// The most calls whose results are held back together.
const BATCH: usize = 64;

/// Its arguments have been checked.
pub struct Call {
    pub program: Program,
    pub entry: usize,
    pub args: Vec<DeviceValue>,
    pub answer: Answer,
}

#[derive(Default)]
pub struct Backlog {
    /// While it is not empty, the worker has a job that will take from it.
    waiting: Mutex<VecDeque<Call>>,
    has_room: Condvar,
}

/// A call that the device may not have finished.
struct Issued {
    program: Program,
    results: Result<Vec<DeviceValue>>,
    /// The failure record and room to read it, if a kernel may have written it.
    record: Option<(Buffer, Vec<u32>)>,
    answer: Answer,
}

pub fn push(device: &Device, call: Call) {
    let Backlog { waiting, has_room } = device.backlog();
    let waited = has_room.wait_while(lock(waiting), |calls| calls.len() >= MAX_WAITING);
    let mut waiting = waited.unwrap_or_else(PoisonError::into_inner);
    waiting.push_back(call);
    if waiting.len() == 1 {
        drop(waiting);
        schedule(device);
    }
}

fn schedule(device: &Device) {
    let own = device.clone();
    device.worker().post(move || run_batch(&own));
}

fn run_batch(device: &Device) {
    let mut waiting = lock(&device.backlog().waiting);
    let (len, has_more) = (waiting.len().min(BATCH), waiting.len() > BATCH);
    let calls: Vec<_> = waiting.drain(..len).collect();
    drop(waiting);
    device.backlog().has_room.notify_all();
    if has_more {
        schedule(device);
    }
    // These devices have finished each step when it returns, so there is no wait to share.
    if device.info().backend == Backend::Cpu || device.info().is_simulated {
        for Call { program, entry, args, answer } in calls {
            _ = answer.send(program.loaded().call(entry, args).map(|(results, _)| results));
        }
        return;
    }
    // The lock is gone before any caller wakes.
    let issued = issue(&mut **device.driver(), calls);
    for Issued { program, results, record, answer } in issued {
        let plan = &program.loaded().plan;
        let checked = record.map_or(Ok(()), |(_, words)| failure(plan, &words));
        _ = answer.send(checked.and(results));
    }
}

/// Issues all of `calls`, and then waits for them and reads their records.
fn issue(driver: &mut dyn Driver, calls: Vec<Call>) -> Vec<Issued> {
    let mut issued: Vec<Issued> = Vec::new();
    for Call { program, entry, args, answer } in calls {
        driver.begin();
        let mut queue = Queue::new(program.loaded(), driver);
        let results = program.loaded().issue(&mut queue, entry, args);
        let record = queue.unread_record().map(|it| (it.clone(), vec![0; it.bytes as usize / 4]));
        // The driver reports a refused submission to whichever call comes to make it.
        if let Some(error) = results.as_ref().err().filter(|error| error.is_from_driver()) {
            issued.iter_mut().for_each(|it| (it.results, it.record) = (Err(error.clone()), None));
        }
        issued.push(Issued { program, results, record, answer });
    }
    let records = issued.iter_mut().filter_map(|call| call.record.as_mut());
    let reads = records.map(|(record, words)| {
        (Address::start(record.memory()), bytemuck::cast_slice_mut::<u32, u8>(words))
    });
    if let Err(error) = driver.read(&mut reads.collect::<Vec<_>>()) {
        issued.iter_mut().for_each(|it| (it.results, it.record) = (Err(error.clone()), None));
    }
    issued
}
