//! A loaded bundle, and the ways to call its entries.

use std::sync::{Arc, OnceLock};

use algiz_plan::{Bundle, Plan, Schedule, Target, Variant};
use algiz_value::{Signature, Value};

use crate::backlog::{self, Call};
use crate::call::Convention;
use crate::driver::Opaque;
use crate::dynamic::DeviceValue;
use crate::error::{Error, Result};
use crate::execute::Held;
use crate::pool::Buffer;
use crate::{Device, Pending, Results, Stats};

/// A compiled program on a device. Each kernel is prepared when it first runs. Clones share it.
#[derive(Clone)]
pub struct Program(Arc<Loaded>);

pub struct Loaded {
    pub(crate) device: Device,
    pub(crate) plan: Plan,
    /// For each entry of the plan.
    pub(crate) conventions: Vec<Convention>,
    pub(crate) kernels: Opaque,
    /// The lower of the device's limit and the one that the kernels rely on.
    pub(crate) buffer_bytes: u64,
    /// Each is uploaded at its first use.
    pub(crate) tables: Vec<OnceLock<Buffer>>,
    /// For each function of the plan, its results if it is a constant that has been computed.
    pub(crate) constants: Vec<OnceLock<Vec<Held>>>,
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
            conventions: plan.entries.iter().map(|it| Convention::new(&plan, it)).collect(),
            kernels,
            buffer_bytes: device.info().target.limits.buffer_bytes.min(target.limits.buffer_bytes),
            tables: vec![OnceLock::new(); plan.tables.len()],
            constants: vec![OnceLock::new(); plan.functions.len()],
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
        self.0.call(self.find(entry)?, args)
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

    /// Starts a call, and returns without waiting for it. Calls start in the order in which they are
    /// queued, and a failure of one does not affect another. It blocks only while 1,024 calls on this
    /// device have yet to start.
    pub fn queue(&self, entry: &str, args: Vec<DeviceValue>) -> Pending<Vec<DeviceValue>> {
        let (answer, pending) = Pending::new(Results::rest);
        match self.find(entry).and_then(|at| self.0.check_arguments(at, &args, None).map(|()| at)) {
            Ok(entry) => {
                backlog::push(&self.0.device, Call { program: self.clone(), entry, args, answer });
            }
            Err(error) => _ = answer.send(Err(error)),
        }
        pending
    }

    /// Whether there is such an entry, and it never waits for the device before it ends.
    pub fn can_record(&self, entry: &str) -> bool {
        self.find(entry).is_ok_and(|at| !self.0.conventions[at].waits)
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
        self.0.call(self.find_any(entry)?, args)
    }

    /// Like [`call_trusting`](Self::call_trusting), without blocking.
    ///
    /// # Safety
    ///
    /// As for `call_trusting`.
    #[doc(hidden)]
    #[expect(unsafe_code)]
    pub async unsafe fn call_trusting_async(
        &self,
        entry: &str,
        args: Vec<DeviceValue>,
    ) -> Result<(Vec<DeviceValue>, Stats)> {
        let (program, at) = (self.clone(), self.find_any(entry)?);
        self.0.device.worker().run(move || program.0.call(at, args)).await
    }

    pub(crate) fn loaded(&self) -> &Loaded {
        &self.0
    }

    /// The place of an entry that safe code may call.
    pub(crate) fn find(&self, entry: &str) -> Result<usize> {
        let at = self.find_any(entry)?;
        if self.0.plan.entries[at].trusting { Err(self.no_entry(entry)) } else { Ok(at) }
    }

    pub(crate) fn find_any(&self, entry: &str) -> Result<usize> {
        let found = self.0.plan.entries.iter().position(|it| it.name == entry);
        found.ok_or_else(|| self.no_entry(entry))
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
