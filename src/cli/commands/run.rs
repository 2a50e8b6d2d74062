use std::path::PathBuf;

use algiz_plan::Bundle;

use crate::cli::backend::{Executable, Selection};
use crate::cli::data::{self, Format, Outputs};
use crate::cli::files;
use crate::failure::{Failure, Outcome};
use crate::pipeline::{self, Flags, Mode, Settings};
use crate::render;

/// Run an entry, and print or save its results
#[derive(clap::Args)]
#[command(after_help = "Examples:
  echo '[5, 4, 2, 8, 7, 3]' | algiz run examples/partition.fut
  algiz run examples/matmul.fut a.npy b.npy -o product.npy")]
pub struct Args {
    /// A source file, or a bundle from `algiz build`
    file: PathBuf,
    /// Files that hold the arguments: Futhark's text or binary format, JSON arrays, .npy, .npz or CSV,
    /// gzipped or not [default: standard input]
    #[arg(value_name = "DATA")]
    inputs: Vec<PathBuf>,
    /// Write the results to a file, or each to its own. Its ending says how: .txt, .bin, .npy or .png
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[arg(short, long, default_value = "main")]
    entry: String,
    #[command(flatten)]
    selection: Selection,
    /// Which checks to run [default: verified]. A bundle keeps the mode it was built in
    #[arg(long, value_enum)]
    mode: Option<Mode>,
    /// Write the run's statistics to a file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Use Futhark's binary format where text would be written
    #[arg(short, long)]
    binary: bool,
    #[command(flatten)]
    flags: Flags,
}

impl Args {
    pub fn run(self) -> Outcome {
        let executable = self.load()?;
        let signature = executable.signature(&self.entry)?;
        let usual = if self.binary { Format::Binary } else { Format::Text };
        let outputs = Outputs::new(&self.output, usual, &signature.outputs())?;
        let args = data::arguments(&self.inputs, signature)?;
        let (results, stats) = executable.prepare(&self.entry, args)?.run()?;
        if let Some(path) = self.stats {
            files::write_all(&[(path, files::json(&stats))])?;
        }
        outputs.write(&results, usual)
    }

    fn load(&self) -> Outcome<Executable> {
        let bytes = files::read(&self.file)?;
        if Bundle::is_bundle(&bytes) || self.file.extension() == Some("algiz".as_ref()) {
            let bundle = Bundle::from_bytes(&bytes)
                .map_err(|error| Failure::usage(format!("{}: {error}", self.file.display())))?;
            if self.mode.is_some() || self.flags.any_winner {
                let message = "a bundle keeps the flags that it was built with; these are ignored";
                files::report(&render::warning(message));
            }
            return self.selection.open_for(&bundle)?.load_bundle(bundle);
        }
        let mode = self.mode.unwrap_or_default();
        mode.warn();
        let compile = |entry| {
            let settings =
                Settings { flags: self.flags.clone(), mode, entry, ..Settings::default() };
            pipeline::analyse(&self.file, &bytes, settings).finish()
        };
        let compiled = compile(Some(self.entry.clone()))?;
        if compiled.program.entries.is_empty() {
            let entries = compile(None)?.program.entries;
            return Err(Failure::no_entry(&self.entry, entries.iter().map(|it| it.name.as_str())));
        }
        files::report(&render::diagnostics(&compiled.warnings, &compiled.sources));
        self.selection.open()?.load(compiled)
    }
}
