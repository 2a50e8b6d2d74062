use std::path::PathBuf;

use algiz_backends::{File, Format};
use algiz_plan::{Bundle, Schedule, Target};
use clap::ValueEnum;

use crate::backend::ScheduleName;
use crate::failure::{Exit, Failure, Outcome};
use crate::pipeline::{self, Compiled, Flags, Lowered, Mode, Settings};
use crate::{files, render};

/// Write a program's shader modules, their manifest, and a bundle that `run` accepts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz build examples/partition.fut --target spirv -o out")]
pub struct Args {
    file: PathBuf,
    /// The form of the modules
    #[arg(long, value_enum)]
    target: Form,
    /// The folder to write to, which is made if need be
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,
    /// The schedule of the modules. The bundle has both
    #[arg(long, value_enum, default_value = "gpu")]
    schedule: ScheduleName,
    /// Let the modules use 64-bit integers. They do anyway if the program needs f64
    #[arg(long)]
    native64: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    Wgsl,
    Spirv,
}

impl Args {
    pub fn run(self) -> Outcome {
        self.mode.warn();
        let settings =
            Settings { flags: self.flags.clone(), mode: self.mode, ..Settings::default() };
        let compiled = pipeline::compile(&self.file, settings)?;
        files::report(&render::diagnostics(&compiled.warnings, &compiled.sources));
        if compiled.program.entries.is_empty() {
            let file = self.file.display();
            files::report(&render::warning(&format!(
                "{file} has no entry, so its bundle is empty"
            )));
        }

        let lowered = lower_for_all(&compiled)?;
        let name = self.file.file_stem().unwrap_or_default().to_string_lossy();
        let mut written = self.modules(&lowered, &name)?;
        let variants = lowered.into_iter().map(Lowered::variant).collect::<Outcome<_>>()?;
        written.push(File { name: format!("{name}.algiz"), bytes: Bundle { variants }.to_bytes() });

        let written: Vec<_> =
            written.into_iter().map(|file| (self.output.join(file.name), file.bytes)).collect();
        files::create_folder(&self.output)?;
        files::write_all(&written)?;
        files::print(|out| {
            written.iter().try_for_each(|(path, _)| writeln!(out, "{}", path.display()))
        })
    }

    /// The files of the variant that the flags ask for.
    fn modules(&self, lowered: &[Lowered], name: &str) -> Outcome<Vec<File>> {
        let schedule = Schedule::from(self.schedule);
        let chosen = (lowered.iter().filter(|it| it.target.schedule == schedule))
            .min_by_key(|it| it.target.features.int64 != self.native64)
            .ok_or_else(|| {
                Failure::new(
                    Exit::Compile,
                    format!("the program does not fit the {schedule} schedule"),
                )
            })?;
        let format = match self.target {
            Form::Wgsl => Format::Wgsl,
            Form::Spirv => Format::Spirv,
        };
        chosen.files(format, name)
    }
}

/// The program for each portable target that it can meet. It must meet one.
fn lower_for_all(compiled: &Compiled) -> Outcome<Vec<Lowered>> {
    let (mut lowered, mut refusal) = (Vec::new(), None);
    for target in Target::portable() {
        match compiled.lower(target) {
            Ok(it) => lowered.push(it),
            Err(failure) => refusal = Some(Failure { exit: Exit::Compile, ..failure }),
        }
    }
    refusal.filter(|_| lowered.is_empty()).map_or(Ok(lowered), Err)
}
