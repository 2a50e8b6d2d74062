//! A loaded bundle, and calls of its entries.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use algiz_plan::{Bundle, Entry, Plan, Schedule, Target, Variant};
use algiz_value::{Signature, Value, ValueType};

use crate::driver::Opaque;
use crate::dynamic::{DeviceArray, DeviceValue};
use crate::error::{Error, Result};
use crate::execute::{self, Held, Queue};
use crate::pool::Buffer;
use crate::{Device, Fault, FaultKind, Stats};

/// A compiled program on a device. Each kernel is prepared when it first runs. Clones share it.
#[derive(Clone)]
pub struct Program(Arc<Loaded>);

pub struct Loaded {
    pub(crate) device: Device,
    pub(crate) plan: Plan,
    pub(crate) kernels: Opaque,
    /// The lower of the device's limit and the one that the kernels rely on.
    pub(crate) buffer_bytes: u64,
    /// Each is uploaded at its first use.
    pub(crate) tables: Vec<OnceLock<Buffer>>,
}

impl Program {
    pub(crate) fn new(device: &Device, bundle: Bundle, schedule: Option<Schedule>) -> Result<Self> {
        if device.info().is_simulated {
            let cause = "the simulator runs source files, not bundles, whose kernels are only text";
            return Err(Error::Usage(cause.into()));
        }
        let has = device.info().target;
        let Variant { target, plan, code } = choose(bundle.variants, &has, schedule)?;
        let kernels = device.driver().load(code, &plan.kernels)?;
        Ok(Self::with_kernels(device, &target, plan, kernels))
    }

    /// For a driver of another crate, which alone can make the `kernels` that it takes.
    #[doc(hidden)]
    pub fn with_kernels(device: &Device, target: &Target, plan: Plan, kernels: Opaque) -> Self {
        Self(Arc::new(Loaded {
            device: device.clone(),
            kernels,
            buffer_bytes: device.info().target.limits.buffer_bytes.min(target.limits.buffer_bytes),
            tables: vec![OnceLock::new(); plan.tables.len()],
            plan,
        }))
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &Signature)> {
        let entries = self.0.plan.entries.iter().filter(|entry| !entry.trusting);
        entries.map(|entry| (entry.name.as_str(), &entry.signature))
    }

    /// Uploads the arguments, calls the entry and downloads its results.
    pub fn run(&self, entry: &str, args: &[Value]) -> Result<Vec<Value>> {
        let args = args.iter().map(|arg| self.0.device.upload(arg)).collect::<Result<_>>()?;
        self.call(entry, args)?.0.iter().map(DeviceValue::download).collect()
    }

    /// Calls an entry and waits until it has finished. It may overwrite an array for a parameter
    /// marked `*`, but copies it first if a clone of it exists.
    pub fn call(&self, entry: &str, args: Vec<DeviceValue>) -> Result<(Vec<DeviceValue>, Stats)> {
        let found = self.0.plan.entry(entry).filter(|entry| !entry.trusting);
        self.0.call(found.ok_or_else(|| self.no_entry(entry))?, args)
    }

    /// Like [`call`](Self::call), without blocking. It works with any executor.
    pub async fn call_async(
        &self,
        entry: &str,
        args: Vec<DeviceValue>,
    ) -> Result<(Vec<DeviceValue>, Stats)> {
        let (program, entry) = (self.clone(), entry.to_owned());
        self.0.device.worker().run(move || program.call(&entry, args)).await
    }

    /// Like [`call`](Self::call), for generated code.
    ///
    /// # Safety
    ///
    /// The arguments must meet each contract whose guard the entry leaves out.
    #[doc(hidden)]
    #[expect(unsafe_code)]
    pub unsafe fn call_trusting(
        &self,
        entry: &str,
        args: Vec<DeviceValue>,
    ) -> Result<(Vec<DeviceValue>, Stats)> {
        self.0.call(self.0.plan.entry(entry).ok_or_else(|| self.no_entry(entry))?, args)
    }

    fn no_entry(&self, wanted: &str) -> Error {
        let names: Vec<_> = self.entries().map(|(name, _)| format!("`{name}`")).collect();
        let names = if names.is_empty() { "none".into() } else { names.join(", ") };
        Error::Usage(format!("the program has no entry `{wanted}`; it has {names}"))
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_set().entries(self.entries().map(|(name, _)| name)).finish()
    }
}

impl Loaded {
    fn call(&self, entry: &Entry, args: Vec<DeviceValue>) -> Result<(Vec<DeviceValue>, Stats)> {
        self.check_arguments(entry, &args)?;
        let driver = &mut **self.device.driver();
        let started = Instant::now();
        let others = self.device.pool().reset_peak().saturating_sub(bytes_in(&args));
        let misses = self.device.pool().misses();

        driver.begin();
        let mut queue = Queue::new(self, driver);
        let results = pass(&mut queue, entry, args)
            .and_then(|args| execute::call(&mut queue, entry.function, args));
        // A kernel's failure came before whatever stopped the host.
        let mut stats = queue.finish()?;
        stats.counts = driver.counts();
        stats.time = started.elapsed();
        stats.allocations = self.device.pool().misses() - misses;
        stats.peak_bytes = self.device.pool().peak() - others;
        Ok((self.receive(entry, results?)?, stats))
    }

    fn check_arguments(&self, entry: &Entry, args: &[DeviceValue]) -> Result<()> {
        let (expected, given) = (entry.signature.inputs(), args.iter().map(DeviceValue::ty));
        let given: Vec<_> = given.collect();
        if expected != given {
            let list = |types: Vec<ValueType>| {
                types.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
            };
            let (name, expected, given) = (&entry.name, list(expected), list(given));
            return Err(Error::Usage(format!(
                "`{name}` takes ({expected}), but was given ({given})"
            )));
        }
        if !buffers(args).all(|buffer| buffer.is_from(self.device.pool())) {
            return Err(Error::Usage("an argument is on another device".into()));
        }
        buffers(args)
            .try_for_each(|buffer| crate::pool::check_size(buffer.bytes, self.buffer_bytes))
    }

    /// Gathers each array with the sizes before it.
    fn receive(&self, entry: &Entry, results: Vec<Held>) -> Result<Vec<DeviceValue>> {
        if results.iter().any(|held| matches!(held, Held::Buffer(None))) {
            let message = format!("`{}` returns a buffer that it has released", entry.name);
            return Err(Fault::new(FaultKind::UseAfterRelease, message).into());
        }
        let mut results = results.into_iter();
        let value = |ValueType { elem, rank }| {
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
        let values = entry.signature.outputs().into_iter().map(value).collect::<Option<_>>();
        values.ok_or_else(|| Error::Internal("an entry's results are not of its type".into()))
    }
}

/// The arguments as the plan takes them. It gets the only reference to each consumed array, and to
/// no other buffer of the user's own.
fn pass(queue: &mut Queue, entry: &Entry, args: Vec<DeviceValue>) -> Result<Vec<Held>> {
    let params = entry.signature.params.iter();
    let consumed = params.flat_map(|param| vec![param.consumed; param.layout.values().len()]);
    let mut passed = Vec::new();
    for (arg, consumed) in args.into_iter().zip(consumed) {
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

fn buffers(values: &[DeviceValue]) -> impl Iterator<Item = &Buffer> {
    values.iter().filter_map(|value| match value {
        DeviceValue::Scalar(_) => None,
        DeviceValue::Array(array) => Some(&array.buffer),
    })
}

fn bytes_in(values: &[DeviceValue]) -> u64 {
    let mut distinct: Vec<_> = buffers(values).map(|it| (Arc::as_ptr(it), it.bytes)).collect();
    distinct.sort_unstable();
    distinct.dedup();
    distinct.iter().map(|(_, bytes)| bytes).sum()
}

/// Of the variants that fit, one in the device's own schedule, and then one with native integers.
fn choose(variants: Vec<Variant>, has: &Target, schedule: Option<Schedule>) -> Result<Variant> {
    let allowed =
        variants.into_iter().filter(|it| schedule.is_none_or(|s| s == it.target.schedule));
    let best = allowed.max_by_key(|Variant { target, .. }| {
        let fits = has.lacks(target).is_none();
        (fits, target.api == has.api, target.schedule == has.schedule, target.features.int64)
    });
    let best = best.ok_or_else(|| Error::Unsupported("the bundle has no such variant".into()))?;
    match has.lacks(&best.target) {
        None => Ok(best),
        Some(what) => Err(Error::Unsupported(format!("the bundle needs a device with {what}"))),
    }
}
