use std::io::IsTerminal;
use std::path::PathBuf;

use algiz_plan::Bundle;
use algiz_value::data::{self, Remark};
use algiz_value::{Signature, Value};

use crate::backend::{Executable, Selection};
use crate::failure::{Failure, Outcome};
use crate::pipeline::{self, Flags, Mode, Settings};
use crate::{files, render};

/// Run an entry on values from standard input, and print its results
#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo '[5, 4, 2, 8, 7, 3]' | algiz run examples/partition.fut")]
pub struct Args {
    /// A source file, or a bundle from `algiz build`
    file: PathBuf,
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
    /// Print the results in Futhark's binary format
    #[arg(short, long)]
    binary: bool,
    #[command(flatten)]
    flags: Flags,
}

impl Args {
    pub fn run(self) -> Outcome {
        let executable = self.load()?;
        let args = arguments(executable.signature(&self.entry)?)?;
        let (results, stats) = executable.prepare(&self.entry, args)?.run()?;
        if let Some(path) = self.stats {
            files::write_all(&[(path, files::json(&stats))])?;
        }
        files::print(|mut out| {
            results.iter().try_for_each(|result| match self.binary {
                true => data::write_binary(result, &mut out),
                false => writeln!(out, "{result}"),
            })
        })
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

fn arguments(signature: &Signature) -> Outcome<Vec<Value>> {
    let types = signature.inputs();
    // Nobody should have to press Ctrl-D to give no arguments.
    let is_needed = !types.is_empty() || !std::io::stdin().is_terminal();
    let input = if is_needed { files::read_stdin()? } else { Vec::new() };
    let describe = |remark: &Remark| {
        let mut names = (signature.params.iter())
            .flat_map(|param| std::iter::repeat_n(&param.name, param.layout.values().len()));
        match names.nth(remark.value) {
            Some(name) => format!("argument {} (`{name}`), at {remark}", remark.value + 1),
            None => format!("the input, at {remark}"),
        }
    };
    let data = data::read(&input, &types)
        .map_err(|error| Failure::usage(format!("cannot read {}", describe(&error))))?;
    for warning in &data.warnings {
        files::report(&render::warning(&format!("in {}", describe(warning))));
    }
    Ok(data.values)
}
