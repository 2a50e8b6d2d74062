mod report;

use std::path::{Path, PathBuf};

use algiz_value::Value;

use self::report::{Costs, Measurement};
use crate::cli::backend::{Backend, Call, Executable, Selection, Stats};
use crate::cli::files;
use crate::cli::suite::{self, Case, Expected, Suite};
use crate::failure::{Exit, Failure, Outcome};
use crate::measure::{self, Form, Subject, Times};
use crate::pipeline::{Flags, Mode};

/// Time the cases in programs' test blocks: checked, verified and unchecked
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz bench examples/partition.fut --svg partition.svg")]
pub struct Args {
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    /// The modes to compare [default: checked,verified,unchecked]
    #[arg(long, value_enum, value_delimiter = ',')]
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
    /// Draw the times in a file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

/// One entry on one dataset, in each form.
struct Trial<'a> {
    entry: &'a str,
    /// Of the arguments and the results.
    bytes: u64,
    calls: Vec<(Form, Call<'a>, Stats)>,
}

impl Args {
    pub fn run(mut self) -> Outcome {
        let programs = files::programs(&self.paths)?;
        self.mode.iter().for_each(|mode| mode.warn());
        if self.mode.is_empty() {
            self.mode = vec![Mode::Checked, Mode::Verified, Mode::Unchecked];
        }
        let backend = self.selection.open()?;
        let mut measurements = Vec::new();
        for path in &programs {
            let measured = self.program(&backend, path)?;
            if !self.json && !measured.is_empty() {
                files::print(|out| report::table(out, &measured))?;
            }
            measurements.extend(measured);
        }
        if measurements.is_empty() {
            let example = "-- ==\n  -- random input { [1000000]f32 }";
            return Err(Failure::usage(format!("there is no case to time; add one:\n  {example}")));
        }
        if self.json {
            files::print_json(&measurements)?;
        }
        let chart = self.svg.map(|path| (path, report::chart(&measurements).into_bytes()));
        files::write_all(chart.as_slice())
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
        let subject = Subject::with_flags(path, self.flags.clone())?;
        let load = |form| Ok((form, backend.load(subject.compiled(form))?));
        let forms = self.forms(&subject, backend).into_iter();
        let executables = forms.map(load).collect::<Outcome<Vec<_>>>()?;
        let mut measurements = Vec::new();
        for case in cases {
            let entries = case.entries.iter();
            let entries = entries.filter(|&it| self.entry.as_ref().is_none_or(|one| one == it));
            let trials = entries.map(|entry| self.warm_up(path, case, entry, &executables));
            let trials = trials.collect::<Outcome<Vec<_>>>()?;
            let mut times = self.race(&trials, &case.dataset())?.into_iter();
            for trial in &trials {
                let times: Vec<_> = times.by_ref().take(trial.calls.len()).collect();
                measurements.extend(self.measurements(path, case, trial, &times));
            }
        }
        Ok(measurements)
    }

    /// The first has the guards, and so shows that the rest can run safely.
    fn forms(&self, subject: &Subject, backend: &Backend) -> Vec<Form> {
        let compares = [Mode::Checked, Mode::Verified].iter().all(|it| self.mode.contains(it));
        let mut forms = vec![Form::Guarded];
        forms.extend(self.mode.iter().map(|&mode| form_of(mode)));
        if compares && !backend.is_interpreter() {
            forms.extend([Form::WithBounds, Form::WithScatterChecks, Form::WithFills]);
        }
        forms.retain(|&form| self.shows(form) || subject.differs(form));
        if forms[0] != Form::Guarded {
            forms.retain(|&form| form != Form::Verified);
            forms.insert(0, Form::Verified);
        }
        forms
    }

    fn shows(&self, form: Form) -> bool {
        self.mode.iter().any(|&mode| form_of(mode) == form)
    }

    /// Runs `entry` once in each form, and confirms that all give the expected results, or failing
    /// that the same ones.
    fn warm_up<'a>(
        &self,
        path: &Path,
        case: &Case,
        entry: &'a str,
        executables: &'a [(Form, Executable)],
    ) -> Outcome<Trial<'a>> {
        let signature = executables[0].1.signature(entry)?;
        let args = case.input.values(&signature.inputs())?;
        let mut expected = case.results(path, &self.flags, entry, signature, args.clone())?;
        let first = executables[0].1.prepare(entry, args.clone())?;
        let mut calls = Vec::new();
        for (form, executable) in executables {
            let (results, stats) = executable.prepare(entry, args.clone())?.run()?;
            if let Some(Err(wrong)) = expected.as_ref().map(|it| suite::compare(it, &results)) {
                let place = format!("{}, `{entry}` in the form {form:?}", path.display());
                return Err(Failure::new(Exit::Compile, format!("{place}: {}", wrong.summary)));
            }
            expected.get_or_insert(results);
            calls.push((*form, first.in_form(executable), stats));
        }
        let bytes = |value: &Value| {
            algiz_value::element_count(value.shape()) * value.ty().elem.bytes() as u64
        };
        let bytes = args.iter().chain(expected.iter().flatten()).map(bytes).sum();
        Ok(Trial { entry, bytes, calls })
    }

    fn race(&self, trials: &[Trial], dataset: &str) -> Outcome<Vec<Times>> {
        let calls = trials.iter().flat_map(|trial| &trial.calls);
        let mut contenders: Vec<_> = calls.map(|(_, call, _)| call.contender()).collect();
        let bar = super::progress(self.runs as usize).with_message(dataset.to_string());
        let times = measure::race(&mut contenders, |rounds| {
            bar.inc(1);
            rounds < self.runs as usize
        });
        bar.finish_and_clear();
        times
    }

    fn measurements(
        &self,
        path: &Path,
        case: &Case,
        trial: &Trial,
        times: &[Times],
    ) -> Vec<Measurement> {
        let at = |form| trial.calls.iter().position(|it| it.0 == form);
        let median = |form| at(form).map(|at| times[at].median());
        let over = |form| Some(median(form)? - median(Form::Verified)?);
        let measurement = |&mode: &Mode| {
            let at = at(form_of(mode)).expect("each mode has run");
            let times = times[at].clone();
            let costs = Costs {
                guard_ms: over(Form::Guarded),
                bounds_ms: over(Form::WithBounds),
                scatter_ms: over(Form::WithScatterChecks),
                fill_ms: over(Form::WithFills),
            };
            Measurement {
                program: path.display().to_string(),
                entry: trial.entry.into(),
                dataset: case.dataset(),
                mode,
                runs: self.runs,
                median_ms: times.median(),
                min_ms: times.quantile(0.0),
                max_ms: times.quantile(1.0),
                spread: times.spread(),
                gb_per_s: trial.bytes as f64 / 1e6 / times.median(),
                speedup: median(form_of(self.mode[0])).unwrap_or(f64::NAN) / times.median(),
                costs: (mode == Mode::Verified).then_some(costs),
                stats: trial.calls[at].2.clone(),
                times,
            }
        };
        self.mode.iter().map(measurement).collect()
    }
}

fn form_of(mode: Mode) -> Form {
    match mode {
        Mode::Checked => Form::Checked,
        Mode::Verified => Form::Verified,
        Mode::Unchecked => Form::Unchecked,
    }
}
