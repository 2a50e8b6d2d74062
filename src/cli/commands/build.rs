use std::path::PathBuf;

use algiz_backends::{File, Format};
use algiz_plan::{Bundle, Code, Schedule, Target, Variant};
use clap::ValueEnum;

use super::stale;
use crate::cli::backend::ScheduleName;
use crate::cli::files;
use crate::failure::{Exit, Failure, Outcome};
use crate::pipeline::{Compiled, Flags, Lowered, Mode, Settings};
use crate::render;

/// Write a program's code for use elsewhere, and a bundle that `run` accepts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz build examples/partition.fut --target spirv -o out")]
pub struct Args {
    file: PathBuf,
    /// The form of the code
    #[arg(long, value_enum)]
    target: Form,
    /// The folder to write to, which is made if need be
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,
    /// The schedule of WGSL and SPIR-V modules. The bundle has both
    #[arg(long, value_enum, default_value = "gpu")]
    schedule: ScheduleName,
    /// Let WGSL and SPIR-V use 64-bit integers. They do anyway if the program needs f64
    #[arg(long)]
    native64: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    /// A WGSL module for each kernel, and an ES module that runs them in a browser
    Wgsl,
    /// A SPIR-V module for each kernel
    Spirv,
    /// PTX for NVIDIA's GPUs. It needs NVRTC
    Ptx,
    /// A C library with a function for each entry
    C,
}

/// The files to write beside the bundle, and the bundle's variants.
type Built = (Vec<File>, Vec<Variant>);

impl Args {
    pub fn run(self) -> Outcome {
        self.mode.warn();
        let settings =
            Settings { flags: self.flags.clone(), mode: self.mode, ..Settings::default() };
        let compiled = files::compile(&self.file, settings)?;
        files::report(&render::diagnostics(&compiled.warnings, &compiled.sources));
        if compiled.program.entries.is_empty() {
            let file = self.file.display();
            files::report(&render::warning(&format!(
                "{file} has no entry, so its bundle is empty"
            )));
        }

        let name = self.file.file_stem().unwrap_or_default().to_string_lossy();
        let (mut written, variants) = match self.target {
            Form::Wgsl => self.shaders(&compiled, Format::Wgsl, &name)?,
            Form::Spirv => self.shaders(&compiled, Format::Spirv, &name)?,
            Form::Ptx => ptx(&compiled, &name)?,
            Form::C => library(&compiled, &name)?,
        };
        written.push(File { name: format!("{name}.algiz"), bytes: Bundle { variants }.to_bytes() });

        let stale = stale::find(&self.output, &name, &written);
        let written: Vec<_> =
            written.into_iter().map(|file| (self.output.join(file.name), file.bytes)).collect();
        files::create_folder(&self.output)?;
        files::write_all(&written)?;
        stale::remove(&stale);
        files::print(|out| {
            written.iter().try_for_each(|(path, _)| writeln!(out, "{}", path.display()))
        })
    }

    /// The files are those of the variant that the flags ask for.
    fn shaders(&self, compiled: &Compiled, format: Format, name: &str) -> Outcome<Built> {
        let lowered = compiled.lower_portably().map_err(at_compile_time)?;
        let schedule = Schedule::from(self.schedule);
        let chosen = (lowered.iter().filter(|it| it.target.schedule == schedule))
            .min_by_key(|it| it.target.features.int64 != self.native64)
            .ok_or_else(|| {
                Failure::new(
                    Exit::Compile,
                    format!("the program does not fit the {schedule} schedule"),
                )
            })?;
        let files = chosen.files(format, name)?;
        Ok((files, lowered.into_iter().map(Lowered::variant).collect::<Outcome<_>>()?))
    }
}

fn ptx(compiled: &Compiled, name: &str) -> Outcome<Built> {
    let variant = lower(compiled, Target::cuda())?.variant()?;
    let Code::Cuda(source) = &variant.code else { unreachable!("it is for CUDA") };
    let ptx = algiz_runtime::compile_ptx(source)?;
    let files = algiz_backends::cuda_files(name, &variant.plan, source, &ptx);
    Ok((files.into(), vec![Variant { code: Code::Ptx(ptx), ..variant }]))
}

fn library(compiled: &Compiled, name: &str) -> Outcome<Built> {
    let lowered = lower(compiled, Target::cpu())?;
    Ok((lowered.library(name)?.into(), vec![lowered.variant()?]))
}

fn lower(compiled: &Compiled, target: Target) -> Outcome<Lowered> {
    compiled.lower(target).map_err(at_compile_time)
}

/// No device is at hand, so a program that does not fit its target is a compile error.
fn at_compile_time(failure: Failure) -> Failure {
    Failure { exit: Exit::Compile, ..failure }
}
