//! One call of an entry: checking its arguments, passing them to the plan, and taking its results.

use std::sync::Arc;
use std::time::Instant;

use algiz_plan::{Entry, Plan};
use algiz_value::ValueType;
use smallvec::SmallVec;

use crate::dynamic::{DeviceArray, DeviceValue};
use crate::error::{Error, Result};
use crate::execute::{self, Held, Queue};
use crate::pool::{Buffer, Pool};
use crate::program::Loaded;
use crate::{Fault, FaultKind, Stats};

/// An entry's signature as flat lists, so that a call need not work them out.
pub struct Convention {
    inputs: Vec<ValueType>,
    consumed: Vec<bool>,
    outputs: Vec<ValueType>,
    pub waits: bool,
}

impl Convention {
    pub fn new(plan: &Plan, entry: &Entry) -> Self {
        let params = entry.signature.params.iter();
        let consumed = params.flat_map(|param| vec![param.consumed; param.layout.values().len()]);
        Self {
            inputs: entry.signature.inputs(),
            consumed: consumed.collect(),
            outputs: entry.signature.outputs(),
            waits: plan.waits(entry),
        }
    }
}

/// An entry is named by its place in the plan.
impl Loaded {
    /// Runs an entry to its end.
    pub fn call(&self, entry: usize, args: Vec<DeviceValue>) -> Result<(Vec<DeviceValue>, Stats)> {
        self.check_arguments(entry, &args, None)?;
        let (driver, pool) = (&mut **self.device.driver(), self.device.pool());
        let (started, before) = (Instant::now(), pool.reset_peak());
        let others = before.peak_bytes.saturating_sub(bytes_in(&args));

        driver.begin();
        let mut queue = Queue::new(self, driver);
        let results = self.issue(&mut queue, entry, args);
        // A kernel's failure came before whatever stopped the host.
        let (mut stats, after) = (queue.finish()?, pool.measure());
        stats.counts = driver.counts();
        stats.time = started.elapsed();
        stats.allocations = after.misses - before.misses;
        stats.peak_bytes = after.peak_bytes - others;
        Ok((results?, stats))
    }

    /// Arrays must be the device's own, or from the pool of a `recorder`.
    pub fn check_arguments(
        &self,
        entry: usize,
        args: &[DeviceValue],
        recorder: Option<&Pool>,
    ) -> Result<()> {
        let (expected, given) = (&self.conventions[entry].inputs, args.iter().map(DeviceValue::ty));
        if !given.clone().eq(expected.iter().copied()) {
            let list = |types: &[ValueType]| {
                types.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
            };
            let (expected, given) = (list(expected), list(&given.collect::<Vec<_>>()));
            let name = &self.plan.entries[entry].name;
            let cause = format!("`{name}` takes ({expected}), but was given ({given})");
            return Err(Error::Usage(cause));
        }
        arrays(args).try_for_each(|array| {
            if !array.device.is(&self.device) {
                return Err(Error::Usage("an argument is on another device".into()));
            } else if !recorder.is_some_and(|pool| array.buffer.is_from(pool)) {
                array.require_settled()?;
            }
            crate::pool::check_size(array.buffer.bytes, self.buffer_bytes)
        })
    }

    /// Takes the host through an entry's plan. The results mean nothing until the device has finished
    /// without a failure.
    pub fn issue(
        &self,
        queue: &mut Queue,
        entry: usize,
        args: Vec<DeviceValue>,
    ) -> Result<Vec<DeviceValue>> {
        let (convention, entry) = (&self.conventions[entry], &self.plan.entries[entry]);
        let args = pass(queue, convention, args)?;
        let results = execute::call(queue, entry.function, args)?;
        if results.iter().any(|held| matches!(held, Held::Buffer(None))) {
            let message = format!("`{}` returns a buffer that it has released", entry.name);
            return Err(Fault::new(FaultKind::UseAfterRelease, message).into());
        }
        let values = self.receive(convention, results);
        values.ok_or_else(|| Error::Internal("an entry's results are not of its type".into()))
    }

    /// Gathers each array with the sizes before it.
    fn receive(&self, convention: &Convention, results: Vec<Held>) -> Option<Vec<DeviceValue>> {
        let mut results = results.into_iter();
        let value = |&ValueType { elem, rank }| {
            let size = |held| match held {
                Held::Scalar(size) => Some(size.bits()),
                Held::Buffer(_) => None,
            };
            let shape = results.by_ref().take(rank).map(size).collect::<Option<_>>()?;
            Some(match results.next()? {
                Held::Scalar(scalar) => DeviceValue::Scalar(scalar),
                Held::Buffer(buffer) => {
                    let (device, buffer) = (self.device.clone(), buffer?);
                    DeviceValue::Array(DeviceArray { device, buffer, elem, shape })
                }
            })
        };
        convention.outputs.iter().map(value).collect()
    }
}

/// The arguments as the plan takes them. It gets the only reference to each consumed array, and to
/// no other buffer of the user's own.
fn pass(queue: &mut Queue, convention: &Convention, args: Vec<DeviceValue>) -> Result<Vec<Held>> {
    let mut passed = Vec::with_capacity(convention.inputs.iter().map(|it| it.rank + 1).sum());
    for (arg, &consumed) in args.into_iter().zip(&convention.consumed) {
        match arg {
            DeviceValue::Scalar(scalar) => passed.push(Held::Scalar(scalar)),
            DeviceValue::Array(DeviceArray { buffer, shape, .. }) => {
                passed.extend(shape.iter().map(|&size| Held::Scalar((size as i64).into())));
                queue.spared.extend((!consumed && buffer.is_adopted).then(|| buffer.clone()));
                let buffer = if consumed { queue.unshare(buffer)? } else { buffer };
                passed.push(Held::Buffer(Some(buffer)));
            }
        }
    }
    Ok(passed)
}

pub fn arrays(values: &[DeviceValue]) -> impl Iterator<Item = &DeviceArray> {
    values.iter().filter_map(|value| match value {
        DeviceValue::Scalar(_) => None,
        DeviceValue::Array(array) => Some(array),
    })
}

fn bytes_in(values: &[DeviceValue]) -> u64 {
    let mut distinct: SmallVec<[&Buffer; 8]> = arrays(values).map(|it| &it.buffer).collect();
    distinct.sort_unstable_by_key(|it| Arc::as_ptr(it));
    distinct.dedup_by_key(|it| Arc::as_ptr(it));
    distinct.iter().map(|it| it.bytes).sum()
}
