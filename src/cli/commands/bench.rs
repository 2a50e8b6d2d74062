use std::io::{self, Write};
use std::path::{Path, PathBuf};

use algiz_value::Value;
use serde::Serialize;

use crate::cli::backend::{Backend, Call, Executable, Selection, Stats};
use crate::cli::files;
use crate::cli::suite::{self, Case, Expected, Suite};
use crate::failure::{Exit, Failure, Outcome};
use crate::pipeline::{Flags, Mode, Settings};

/// Time the cases in programs' test blocks, checked against verified
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz bench examples/partition.fut --backend wgpu")]
pub struct Args {
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    /// The modes to compare
    #[arg(long, value_enum, value_delimiter = ',', default_value = "checked,verified")]
    mode: Vec<Mode>,
    /// Time this entry alone
    #[arg(short, long)]
    entry: Option<String>,
    /// Timed runs of each case, after one that is not timed
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Print the measurements as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Serialize)]
struct Measurement {
    program: String,
    entry: String,
    dataset: String,
    mode: Mode,
    runs: u32,
    median_ms: f64,
    min_ms: f64,
    max_ms: f64,
    /// Of the run that was not timed.
    #[serde(flatten)]
    stats: Stats,
}

/// One entry in one mode on one dataset, ready to be timed.
struct Contender<'a> {
    entry: &'a str,
    mode: Mode,
    call: Call<'a>,
    stats: Stats,
    /// In milliseconds.
    times: Vec<f64>,
}

impl Args {
    pub fn run(self) -> Outcome {
        let programs = files::programs(&self.paths)?;
        self.mode.iter().for_each(|mode| mode.warn());
        let backend = self.selection.open()?;
        let mut measurements = Vec::new();
        for path in &programs {
            let measured = self.program(&backend, path)?;
            if !self.json && !measured.is_empty() {
                files::print(|out| table(out, &measured))?;
            }
            measurements.extend(measured);
        }
        if measurements.is_empty() {
            let example = "-- ==\n  -- random input { [1000000]f32 }";
            return Err(Failure::usage(format!("there is no case to time; add one:\n  {example}")));
        }
        if self.json { files::print_json(&measurements) } else { Ok(()) }
    }

    fn program(&self, backend: &Backend, path: &Path) -> Outcome<Vec<Measurement>> {
        let suite = Suite::read(path)?;
        let is_timed = |case: &&Case| {
            let fails = matches!(case.expected, Expected::Error(_));
            !(fails || case.has("nobench") || case.excludes(backend.name()))
        };
        let cases: Vec<_> = suite.cases.iter().filter(is_timed).collect();
        if cases.is_empty() || suite.has("nobench") || suite.excludes(backend.name()) {
            return Ok(Vec::new());
        }
        let load = |&mode: &Mode| {
            let settings = Settings { flags: self.flags.clone(), mode, ..Settings::default() };
            Ok((mode, backend.load(files::compile(path, settings)?)?))
        };
        let executables = self.mode.iter().map(load).collect::<Outcome<Vec<_>>>()?;
        let mut measurements = Vec::new();
        for case in cases {
            let mut contenders = Vec::new();
            for entry in &case.entries {
                if self.entry.as_ref().is_none_or(|wanted| wanted == entry) {
                    contenders.extend(self.warm_up(path, case, entry, &executables)?);
                }
            }
            self.race(&mut contenders, &case.dataset())?;
            measurements.extend(contenders.into_iter().map(|it| it.measurement(path, case)));
        }
        Ok(measurements)
    }

    /// Runs `entry` once in each mode, and confirms that all give the expected results, or failing
    /// that the same ones.
    fn warm_up<'a>(
        &self,
        path: &Path,
        case: &Case,
        entry: &'a str,
        executables: &'a [(Mode, Executable)],
    ) -> Outcome<Vec<Contender<'a>>> {
        let signature = executables[0].1.signature(entry)?;
        let args = case.input.values(&signature.inputs())?;
        let mut expected: Option<Vec<Value>> =
            case.results(path, &self.flags, entry, signature, args.clone())?;
        let contender = |(mode, executable): &'a (Mode, Executable)| {
            let call = executable.prepare(entry, args.clone())?;
            let (results, stats) = call.clone().run()?;
            if let Some(Err(wrong)) = expected.as_ref().map(|it| suite::compare(it, &results)) {
                let place = format!("{}, `{entry}` in {} mode", path.display(), mode.name());
                return Err(Failure::new(Exit::Compile, format!("{place}: {}", wrong.summary)));
            }
            expected.get_or_insert(results);
            Ok(Contender { entry, mode: *mode, call, stats, times: Vec::new() })
        };
        executables.iter().map(contender).collect()
    }

    /// Takes the contenders in turn, so that a slow spell of the machine falls on all alike.
    fn race(&self, contenders: &mut [Contender], dataset: &str) -> Outcome {
        let bar = super::progress(self.runs as usize).with_message(dataset.to_string());
        for _ in 0..self.runs {
            for contender in &mut *contenders {
                contender.times.push(contender.call.time()?);
            }
            bar.inc(1);
        }
        bar.finish_and_clear();
        Ok(())
    }
}

impl Contender<'_> {
    fn measurement(mut self, path: &Path, case: &Case) -> Measurement {
        self.times.sort_by(f64::total_cmp);
        let runs = self.times.len();
        let ms = |rank: usize| self.times[rank];
        Measurement {
            program: path.display().to_string(),
            entry: self.entry.into(),
            dataset: case.dataset(),
            mode: self.mode,
            runs: runs as u32,
            median_ms: (ms(runs / 2) + ms((runs - 1) / 2)) / 2.0,
            min_ms: ms(0),
            max_ms: ms(runs - 1),
            stats: self.stats,
        }
    }
}

/// The measurements of one program.
fn table(out: &mut dyn Write, measurements: &[Measurement]) -> io::Result<()> {
    let Measurement { program, stats, runs, .. } = &measurements[0];
    writeln!(out, "{program} on {} ({}), {runs} runs", stats.backend, stats.device)?;
    let header =
        ["entry", "dataset", "mode", "median ms", "min ms", "peak MiB", "fills", "speedup"];
    let mut rows = vec![header.map(String::from)];
    for group in measurements.chunk_by(|a, b| (&a.entry, &a.dataset) == (&b.entry, &b.dataset)) {
        rows.extend(group.iter().map(|it| {
            [
                it.entry.clone(),
                it.dataset.clone(),
                it.mode.name().into(),
                format!("{:.2}", it.median_ms),
                format!("{:.2}", it.min_ms),
                format!("{:.1}", it.stats.peak_bytes as f64 / f64::from(1 << 20)),
                it.stats.fills.to_string(),
                format!("{:.2}x", group[0].median_ms / it.median_ms),
            ]
        }));
    }
    for row in &rows {
        for (column, cell) in row.iter().enumerate() {
            let width = rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
            if column < 3 {
                write!(out, "  {cell:<width$}")
            } else {
                write!(out, "  {cell:>width$}")
            }?;
        }
        writeln!(out)?;
    }
    writeln!(out, "  All modes gave the same results, and those that the test block expects.")
}
