//! The simulator: a device that interprets legalised kernels, checks what hardware does not, and
//! counts work and traffic. The runtime runs the host plan on it, as on any other device.
//!
//! - `driver`: buffers, copies and readbacks.
//! - `code`: a kernel as flat register code; `scalar`: its arithmetic.
//! - `dispatch`: the order in which workgroups and warps run; `context`: what they share.
//! - `warp`: up to 32 threads in lockstep.
//! - `memory`: which bits were never written.
//! - `race`: who has touched each element.
//! - `traffic`: sectors and banks.

mod code;
mod context;
mod dispatch;
mod driver;
mod memory;
mod race;
mod scalar;
#[cfg(test)]
mod tests;
mod traffic;
mod warp;

use algiz_ir::Sources;
use algiz_ir::kernel::Valid;
use algiz_plan::{Features, Plan, Schedule, Target};
use algiz_runtime::dynamic::DeviceValue;
pub use algiz_runtime::{Counts, Error, Failure, Fault, FaultKind};
use algiz_runtime::{Device, Program};
use algiz_value::Value;

/// The settings of a simulated device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simulator {
    target: Target,
    seed: u64,
    max_work: u64,
    max_bytes: u64,
}

impl Simulator {
    /// A hardware GPU: warps of 32, and WebGPU's base limits with `f64` and subgroups.
    pub fn gpu() -> Self {
        let base = Target::native64(Schedule::Gpu);
        Self::new(Target { features: Features { subgroups: true, ..base.features }, ..base })
    }

    /// A software adapter.
    pub fn software() -> Self {
        Self::new(Target::native64(Schedule::Software))
    }

    /// The processor.
    pub fn cpu() -> Self {
        Self::new(Target::cpu())
    }

    /// A device for any target.
    #[doc(hidden)]
    pub fn new(target: Target) -> Self {
        Self { target, seed: 0, max_work: u64::MAX, max_bytes: u64::MAX }
    }

    /// Chooses the order in which workgroups and warps run. With one seed, equal calls run alike.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Ends a call with [`Error::OutOfBudget`] soon after its [`Counts::work`] passes this.
    pub fn max_work(self, max_work: u64) -> Self {
        Self { max_work, ..self }
    }

    /// Ends a call with [`Error::OutOfBudget`] if the device's arrays would take more than this.
    pub fn max_bytes(self, max_bytes: u64) -> Self {
        Self { max_bytes, ..self }
    }

    /// What to compile for.
    #[doc(hidden)]
    pub fn target(&self) -> Target {
        self.target
    }

    pub fn open(&self) -> Device {
        let name = match self.target.api {
            algiz_plan::Api::Cpu => "simulator (cpu)".into(),
            _ => format!("simulator ({})", self.target.schedule),
        };
        Device::simulated(name, self.target, driver::Simulated::new(*self))
    }

    /// Makes one call on a device of its own. The code must be for [`target`](Self::target).
    ///
    /// A failed check is [`Error::Failed`], and a limit of the device is [`Error::Unsupported`] or
    /// [`Error::OutOfMemory`]. Only the simulator gives [`Error::OutOfBudget`].
    #[doc(hidden)]
    pub fn run(
        &self,
        plan: &Plan,
        kernels: &[Valid],
        sources: &Sources,
        entry: &str,
        args: &[Value],
    ) -> Result<(Vec<Value>, Counts), Error> {
        let device = self.open();
        let args = args.iter().map(|arg| device.upload(arg)).collect::<Result<_, _>>()?;
        let (results, stats) = load(&device, plan.clone(), kernels, sources).call(entry, args)?;
        let results = results.iter().map(DeviceValue::download).collect::<Result<_, _>>()?;
        Ok((results, stats.counts.expect("the simulator counts")))
    }
}

/// Loads a plan and its legalised kernels on a simulated `device`, for whose target they were made.
pub fn load(device: &Device, plan: Plan, kernels: &[Valid], sources: &Sources) -> Program {
    assert!(device.info().is_simulated, "{device:?} does not interpret kernels");
    let kernels = kernels.iter().zip(&plan.kernels);
    let code: Vec<_> = kernels.map(|(kernel, it)| code::Code::new(kernel, it, sources)).collect();
    Program::with_kernels(device, &device.info().target, plan, Box::new(code))
}
