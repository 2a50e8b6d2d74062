//! The interpreter, the simulator and the devices, behind one interface: open, load, prepare a call,
//! run it.

mod errors;
mod selection;

use std::time::{Duration, Instant};

use algiz_ir::{core, interp};
use algiz_plan::{Api, Bundle, Schedule, Target};
use algiz_runtime::dynamic::DeviceValue;
use algiz_runtime::{Device, Error};
use algiz_value::{Signature, Value};
use serde::Serialize;

pub use self::selection::{ScheduleName, Selection};
use crate::failure::{Failure, Outcome};
use crate::measure::{self, Contender};
use crate::pipeline::Compiled;

#[derive(Clone)]
pub enum Backend {
    Interpreter,
    Simulator(Device),
    /// With a schedule, if the user chose one.
    Device(Device, Option<Schedule>),
}

/// A program on a backend.
pub enum Executable {
    Interpreted(Compiled),
    Loaded(Loaded),
}

pub struct Loaded {
    device: Device,
    program: algiz_runtime::Program,
    /// On the simulator, the source in which to show a fault.
    source: Option<Compiled>,
}

/// An entry with its arguments in place.
#[derive(Clone)]
pub enum Call<'a> {
    Interpreted(&'a Compiled, &'a core::Entry, Vec<Value>),
    Loaded(&'a Loaded, &'a str, Vec<DeviceValue>),
}

/// What `run --stats` writes. The interpreter counts nothing but time.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Stats {
    pub backend: &'static str,
    pub device: String,
    pub dispatches: u64,
    pub readbacks: u64,
    pub peak_bytes: u64,
    pub fills: u64,
    pub copies: u64,
    pub allocations: u64,
    pub run_ms: f64,
    #[serde(flatten)]
    pub counts: Option<Counts>,
}

/// What only the simulator counts. See [`algiz_runtime::Counts`].
#[derive(Clone, Debug, Serialize)]
pub struct Counts {
    work: u64,
    longest_thread: u64,
    global_bytes: u64,
    sector_bytes: u64,
    global_atomics: u64,
    bank_conflicts: u64,
}

impl Backend {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Interpreter => "interp",
            Self::Simulator(device) | Self::Device(device, _) => name_of(device),
        }
    }

    pub fn is_interpreter(&self) -> bool {
        matches!(self, Self::Interpreter)
    }

    pub fn load(&self, compiled: Compiled) -> Outcome<Executable> {
        match self {
            Self::Interpreter => Ok(Executable::Interpreted(compiled)),
            Self::Simulator(device) => {
                let lowered = compiled.lower(device.info().target)?;
                let program = lowered.simulate(device, &compiled.sources);
                let (device, source) = (device.clone(), Some(compiled));
                Ok(Executable::Loaded(Loaded { device, program, source }))
            }
            Self::Device(device, schedule) => {
                let own = device.info().target;
                let target = Target { schedule: schedule.unwrap_or(own.schedule), ..own };
                self.load_bundle(Bundle {
                    variants: vec![compiled.lower(target)?.variant_to_run()?],
                })
            }
        }
    }

    pub fn load_bundle(&self, bundle: Bundle) -> Outcome<Executable> {
        let Self::Device(device, schedule) = self else {
            let runner = if self.is_interpreter() { "interpreter" } else { "simulator" };
            return Err(Failure::usage(format!("the {runner} runs source files, not bundles")));
        };
        #[expect(unsafe_code)]
        // SAFETY: this command made the bundle, or its user asked to run it, as they might any code.
        let program = unsafe { device.load_bundle(bundle, *schedule) }?;
        Ok(Executable::Loaded(Loaded { device: device.clone(), program, source: None }))
    }
}

impl Executable {
    pub fn signature(&self, entry: &str) -> Outcome<&Signature> {
        let entries: Vec<(&str, &Signature)> = match self {
            Self::Interpreted(compiled) => {
                compiled.program.entries.iter().map(|it| (&*it.name, &it.signature)).collect()
            }
            Self::Loaded(loaded) => loaded.program.entries().collect(),
        };
        let found = entries.iter().find(|&&(name, _)| name == entry);
        found
            .map(|&(_, signature)| signature)
            .ok_or_else(|| Failure::no_entry(entry, entries.iter().map(|&(name, _)| name)))
    }

    /// Puts the arguments where the entry will read them.
    pub fn prepare<'a>(&'a self, entry: &'a str, args: Vec<Value>) -> Outcome<Call<'a>> {
        self.signature(entry)?;
        Ok(match self {
            Self::Interpreted(compiled) => {
                let entry = compiled.program.entry(entry).expect("it has a signature");
                Call::Interpreted(compiled, entry, args)
            }
            Self::Loaded(loaded) => {
                let args = args.into_iter().map(|arg| loaded.device.upload(&arg));
                Call::Loaded(loaded, entry, args.collect::<Result<_, _>>()?)
            }
        })
    }
}

impl Loaded {
    fn run(&self, entry: &str, args: Vec<DeviceValue>) -> Result<(Vec<Value>, Stats), Error> {
        let (results, stats) = self.program.call(entry, args)?;
        let stats = Stats {
            backend: name_of(&self.device),
            device: self.device.info().name.clone(),
            dispatches: stats.dispatches,
            readbacks: stats.readbacks,
            peak_bytes: stats.peak_bytes,
            fills: stats.fills,
            copies: stats.copies,
            allocations: stats.allocations,
            run_ms: milliseconds(stats.time),
            counts: stats.counts.map(|counts| Counts {
                work: counts.work,
                longest_thread: counts.longest_thread,
                global_bytes: counts.global_bytes,
                sector_bytes: counts.sector_bytes,
                global_atomics: counts.global_atomics,
                bank_conflicts: counts.bank_conflicts,
            }),
        };
        Ok((results.iter().map(DeviceValue::download).collect::<Result<_, _>>()?, stats))
    }

    fn failure(&self, entry: &str, error: Error) -> Failure {
        let Some(Compiled { program, sources, .. }) = &self.source else {
            return error.into();
        };
        let function = program.entry(entry).expect("it was called").function;
        errors::of_simulator(error, sources.locate(program.functions[function].span))
    }
}

impl<'a> Call<'a> {
    pub fn run(self) -> Outcome<(Vec<Value>, Stats)> {
        match self {
            Self::Interpreted(compiled, entry, args) => {
                let start = Instant::now();
                let results = interp::run(&compiled.program, entry, args)
                    .map_err(|error| errors::of_interpreter(error, compiled))?;
                let (device, run_ms) = ("interpreter".into(), milliseconds(start.elapsed()));
                Ok((results, Stats { backend: "interp", device, run_ms, ..Stats::default() }))
            }
            Self::Loaded(loaded, entry, args) => {
                loaded.run(entry, args).map_err(|error| loaded.failure(entry, error))
            }
        }
    }

    /// The same call of another form of the program. On a device they share the arguments.
    pub fn in_form(&self, form: &'a Executable) -> Self {
        let mut call = self.clone();
        if let (Self::Loaded(loaded, ..), Executable::Loaded(other)) = (&mut call, form) {
            *loaded = other;
        }
        call
    }

    pub fn contender(&self) -> Contender<'_> {
        match self {
            Self::Loaded(Loaded { device, program, .. }, entry, args) => {
                measure::call(device, program, entry, args)
            }
            call => Box::new(|| Ok(Duration::from_secs_f64(call.clone().run()?.1.run_ms / 1e3))),
        }
    }
}

fn name_of(device: &Device) -> &'static str {
    if device.info().is_simulated { "sim" } else { name(device.info().backend) }
}

pub fn name(api: Api) -> &'static str {
    match api {
        Api::Wgpu => "wgpu",
        Api::Cuda => "cuda",
        Api::Cpu => "cpu",
    }
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}
