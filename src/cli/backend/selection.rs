//! The flags that choose where a program runs.

use algiz_plan::{Api, Bundle, Schedule};
use algiz_runtime::Device;
use algiz_sim::Simulator;
use clap::ValueEnum;

use super::Backend;
use crate::failure::{Failure, Outcome};

#[derive(Clone, Debug, clap::Args)]
pub struct Selection {
    /// Where to run. For wgpu, WGPU_ADAPTER_NAME picks the adapter
    #[arg(long, value_enum, default_value_t = Choice::Auto)]
    backend: Choice,
    /// How to divide work among threads [default: what suits the device]
    #[arg(long, value_enum)]
    schedule: Option<ScheduleChoice>,
    /// The order in which the simulator runs workgroups and warps [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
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
    /// The kernel simulator, which finds undefined behaviour and counts work
    Sim,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum ScheduleChoice {
    /// Coalesced tiles and single-pass scans
    Gpu,
    /// A chunk for each thread, and no barriers
    Software,
    /// The kernels of the cpu backend, for the simulator
    Cpu,
}

/// The schedules that shaders have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ScheduleName {
    /// Coalesced tiles and single-pass scans
    Gpu,
    /// A chunk for each thread, and no barriers
    Software,
}

impl Selection {
    pub fn open(&self) -> Outcome<Backend> {
        self.check()?;
        match self.backend {
            Choice::Auto => Ok(Device::best().map_or(Backend::Interpreter, |it| self.on(it))),
            Choice::Wgpu => self.device(Api::Wgpu),
            Choice::Cuda => self.device(Api::Cuda),
            Choice::Cpu => self.device(Api::Cpu),
            Choice::Interp => Ok(Backend::Interpreter),
            Choice::Sim => Ok(Backend::Simulator(self.simulator().open())),
        }
    }

    /// Like [`open`](Self::open), but `auto` takes only a backend that the bundle has code for.
    pub fn open_for(&self, bundle: &Bundle) -> Outcome<Backend> {
        self.check()?;
        let apis: Vec<Api> = bundle.variants.iter().map(|variant| variant.target.api).collect();
        match (self.backend, apis.first()) {
            (Choice::Auto, Some(&first)) => {
                let best = Device::best_of(|api| apis.contains(&api));
                best.map_or_else(|_| self.device(first), |device| Ok(self.on(device)))
            }
            _ => self.open(),
        }
    }

    /// The simulator in each schedule, with the schedule's name.
    pub fn open_each_schedule(&self) -> Outcome<Vec<(&'static str, Backend)>> {
        if self.backend != Choice::Sim || self.schedule.is_some() {
            return Err(Failure::usage("`--sweep` needs `--backend sim`, and no `--schedule`"));
        }
        let open =
            |(name, schedule)| Ok((name, Self { schedule: Some(schedule), ..*self }.open()?));
        use ScheduleChoice::{Cpu, Gpu, Software};
        [("gpu", Gpu), ("software", Software), ("cpu", Cpu)].into_iter().map(open).collect()
    }

    fn check(&self) -> Outcome {
        let misuse = match (self.backend, self.schedule, self.seed) {
            (Choice::Sim, ..) => return Ok(()),
            (_, _, Some(_)) => "`--seed` needs `--backend sim`",
            (Choice::Cpu, ..) => return Ok(()),
            (_, Some(ScheduleChoice::Cpu), _) => {
                "`--schedule cpu` needs `--backend sim` or `--backend cpu`"
            }
            _ => return Ok(()),
        };
        Err(Failure::usage(misuse))
    }

    fn simulator(&self) -> Simulator {
        let simulator = match self.schedule {
            None | Some(ScheduleChoice::Gpu) => Simulator::gpu(),
            Some(ScheduleChoice::Software) => Simulator::software(),
            Some(ScheduleChoice::Cpu) => Simulator::cpu(),
        };
        simulator.seed(self.seed.unwrap_or_default())
    }

    fn device(&self, api: Api) -> Outcome<Backend> {
        Ok(self.on(Device::open(api)?))
    }

    fn on(&self, device: Device) -> Backend {
        let schedule = match self.schedule.filter(|_| device.info().backend != Api::Cpu) {
            Some(ScheduleChoice::Gpu) => Some(Schedule::Gpu),
            Some(ScheduleChoice::Software) => Some(Schedule::Software),
            Some(ScheduleChoice::Cpu) | None => None,
        };
        Backend::Device(device, schedule)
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
