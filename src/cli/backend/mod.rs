//! The interpreter and the devices, behind one interface: open, load, prepare a call, run it.

mod errors;
mod selection;

use std::time::{Duration, Instant};

use algiz_ir::{core, interp};
use algiz_plan::{Api, Bundle, Schedule, Target};
use algiz_runtime::Device;
use algiz_runtime::dynamic::DeviceValue;
use algiz_value::{Signature, Value};
use serde::Serialize;

pub use self::selection::{ScheduleName, Selection};
use crate::failure::{Failure, Outcome};
use crate::measure::{self, Contender};
use crate::pipeline::Compiled;

pub enum Backend {
    Interpreter,
    /// With a schedule, if the user chose one.
    Device(Device, Option<Schedule>),
}

/// A program on a backend.
pub enum Executable {
    Interpreted(Compiled),
    Loaded(Device, algiz_runtime::Program),
}

/// An entry with its arguments in place.
#[derive(Clone)]
pub enum Call<'a> {
    Interpreted(&'a Compiled, &'a core::Entry, Vec<Value>),
    Loaded(&'a Device, &'a algiz_runtime::Program, &'a str, Vec<DeviceValue>),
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
}

impl Backend {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Interpreter => "interp",
            Self::Device(device, _) => name(device.info().backend),
        }
    }

    pub fn is_interpreter(&self) -> bool {
        matches!(self, Self::Interpreter)
    }

    pub fn load(&self, compiled: Compiled) -> Outcome<Executable> {
        let Self::Device(device, schedule) = self else {
            return Ok(Executable::Interpreted(compiled));
        };
        let own = device.info().target;
        let lowered =
            compiled.lower(Target { schedule: schedule.unwrap_or(own.schedule), ..own })?;
        self.load_bundle(Bundle { variants: vec![lowered.variant()?] })
    }

    pub fn load_bundle(&self, bundle: Bundle) -> Outcome<Executable> {
        let Self::Device(device, schedule) = self else {
            return Err(Failure::usage("the interpreter runs source files, not bundles"));
        };
        #[expect(unsafe_code)]
        // SAFETY: this command made the bundle, or its user asked to run it, as they might any code.
        let program = unsafe { device.load_bundle(bundle, *schedule) }?;
        Ok(Executable::Loaded(device.clone(), program))
    }
}

impl Executable {
    pub fn signature(&self, entry: &str) -> Outcome<&Signature> {
        let entries: Vec<(&str, &Signature)> = match self {
            Self::Interpreted(compiled) => {
                compiled.program.entries.iter().map(|it| (&*it.name, &it.signature)).collect()
            }
            Self::Loaded(_, program) => program.entries().collect(),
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
            Self::Loaded(device, program) => {
                let args = args.into_iter().map(|arg| device.upload(&arg));
                Call::Loaded(device, program, entry, args.collect::<Result<_, _>>()?)
            }
        })
    }
}

impl<'a> Call<'a> {
    pub fn run(self) -> Outcome<(Vec<Value>, Stats)> {
        match self {
            Self::Interpreted(compiled, entry, args) => {
                let start = Instant::now();
                let results = interp::run(&compiled.program, entry, args)
                    .map_err(|error| errors::of_interpreter(error, &compiled.sources))?;
                let (device, run_ms) = ("interpreter".into(), milliseconds(start.elapsed()));
                Ok((results, Stats { backend: "interp", device, run_ms, ..Stats::default() }))
            }
            Self::Loaded(device, program, entry, args) => {
                let (results, counts) = program.call(entry, args)?;
                let stats = Stats {
                    backend: name(device.info().backend),
                    device: device.info().name.clone(),
                    dispatches: counts.dispatches,
                    readbacks: counts.readbacks,
                    peak_bytes: counts.peak_bytes,
                    fills: counts.fills,
                    copies: counts.copies,
                    allocations: counts.allocations,
                    run_ms: milliseconds(counts.time),
                };
                Ok((results.iter().map(DeviceValue::download).collect::<Result<_, _>>()?, stats))
            }
        }
    }

    /// The same call of another form of the program. On a device they share the arguments.
    pub fn in_form(&self, form: &'a Executable) -> Self {
        let mut call = self.clone();
        if let (Self::Loaded(_, program, ..), Executable::Loaded(_, other)) = (&mut call, form) {
            *program = other;
        }
        call
    }

    pub fn contender(&self) -> Contender<'_> {
        match self {
            Self::Loaded(device, program, entry, args) => {
                measure::call(device, program, entry, args)
            }
            call => Box::new(|| Ok(Duration::from_secs_f64(call.clone().run()?.1.run_ms / 1e3))),
        }
    }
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
