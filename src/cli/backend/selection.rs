//! The flags that choose where a program runs.

use algiz_plan::{Api, Bundle, Schedule};
use algiz_runtime::Device;
use clap::ValueEnum;

use super::Backend;
use crate::failure::Outcome;

#[derive(Clone, Debug, clap::Args)]
pub struct Selection {
    /// Where to run. For wgpu, WGPU_ADAPTER_NAME picks the adapter
    #[arg(long, value_enum, default_value_t = Choice::Auto)]
    backend: Choice,
    /// How to divide work among threads [default: what suits the device]
    #[arg(long, value_enum)]
    schedule: Option<ScheduleName>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Choice {
    /// A hardware GPU, else the CPU, else a software adapter, else the interpreter
    Auto,
    /// Vulkan, Metal or DirectX 12
    Wgpu,
    /// An NVIDIA GPU
    Cuda,
    /// Native code
    Cpu,
    /// The reference interpreter
    Interp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ScheduleName {
    /// Coalesced tiles and single-pass scans
    Gpu,
    /// A chunk for each thread, and no barriers
    Software,
}

impl Selection {
    pub fn open(&self) -> Outcome<Backend> {
        match self.backend {
            Choice::Auto => Ok(Device::best().map_or(Backend::Interpreter, |it| self.on(it))),
            Choice::Wgpu => self.device(Api::Wgpu),
            Choice::Cuda => self.device(Api::Cuda),
            Choice::Cpu => self.device(Api::Cpu),
            Choice::Interp => Ok(Backend::Interpreter),
        }
    }

    /// Like [`open`](Self::open), but `auto` takes only a backend that the bundle has code for.
    pub fn open_for(&self, bundle: &Bundle) -> Outcome<Backend> {
        let apis: Vec<Api> = bundle.variants.iter().map(|variant| variant.target.api).collect();
        match (self.backend, apis.first()) {
            (Choice::Auto, Some(&first)) => {
                let best = Device::best_of(|api| apis.contains(&api));
                best.map_or_else(|_| self.device(first), |device| Ok(self.on(device)))
            }
            _ => self.open(),
        }
    }

    fn device(&self, api: Api) -> Outcome<Backend> {
        Ok(self.on(Device::open(api)?))
    }

    fn on(&self, device: Device) -> Backend {
        let has_schedules = device.info().backend != Api::Cpu;
        Backend::Device(device, self.schedule.filter(|_| has_schedules).map(Schedule::from))
    }
}

impl From<ScheduleName> for Schedule {
    fn from(name: ScheduleName) -> Self {
        match name {
            ScheduleName::Gpu => Self::Gpu,
            ScheduleName::Software => Self::Software,
        }
    }
}
