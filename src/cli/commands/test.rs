use std::cell::OnceCell;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread;

use algiz_lower::Param;
use algiz_value::Value;
use regex_lite::RegexBuilder;

use crate::cli::backend::{Backend, Executable, Selection};
use crate::cli::files;
use crate::cli::suite::{Case, Expected, Suite};
use crate::failure::{Exit, Failure, Outcome};
use crate::pipeline::{Flags, Mode, Settings};

/// Run the test blocks of programs, and of the programs in folders
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz test examples --backend wgpu")]
pub struct Args {
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,
    /// Fail if an expected error does not match its pattern. Without this it is only noted, since
    /// Futhark words its errors differently
    #[arg(long)]
    exact_errors: bool,
    /// On the simulator, run each case in all schedules, with the usual parameters and tiny ones
    #[arg(long)]
    sweep: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Default)]
struct Totals {
    passed: usize,
    failed: usize,
    skipped: usize,
    reworded: usize,
}

/// One way to run each program.
struct Setup {
    backend: Backend,
    /// Those of the command line take precedence.
    params: Vec<(&'static Param, u32)>,
    /// What tells it from the others in a report.
    label: String,
}

/// The testing of one program.
struct Trial<'a> {
    args: &'a Args,
    /// All are of one backend.
    setups: &'a [Setup],
    path: &'a Path,
    /// A report for each thing that went wrong.
    faults: Vec<String>,
    /// How many errors came as expected, but did not match their patterns.
    reworded: usize,
}

impl Args {
    pub fn run(self) -> Outcome {
        let programs = files::programs(&self.paths)?;
        self.mode.warn();
        let setups = self.setups()?;
        let bar = super::progress(programs.len());
        let (queue, totals) = (Mutex::new(programs.iter()), Mutex::new(Totals::default()));
        let next = || queue.lock().expect("no worker panics").next();
        let work = || -> Outcome {
            // A simulator runs in its caller's thread, so each worker has its own.
            let is_simulated = matches!(setups[0].backend, Backend::Simulator(_));
            let setups = if is_simulated { &self.setups()? } else { &setups };
            while let Some(path) = next() {
                bar.set_message(path.display().to_string());
                let mut trial = Trial { args: &self, setups, path, faults: vec![], reworded: 0 };
                let ran = algiz_ir::recurse(|| trial.run());
                let printed = bar.suspend(|| trial.print());
                totals.lock().expect("no worker panics").add(&trial, ran);
                bar.inc(1);
                printed?;
            }
            Ok(())
        };
        let count = thread::available_parallelism().map_or(1, NonZero::get);
        thread::scope(|scope| {
            let workers: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
            workers.into_iter().try_for_each(|worker| worker.join().expect("no worker panics"))
        })?;
        bar.finish_and_clear();
        totals.into_inner().expect("no worker panics").finish()
    }

    fn setups(&self) -> Outcome<Vec<Setup>> {
        if !self.sweep {
            let backend = self.selection.open()?;
            return Ok(vec![Setup { backend, params: Vec::new(), label: String::new() }]);
        }
        let mut setups = Vec::new();
        for (schedule, backend) in self.selection.open_each_schedule()? {
            let tiny = Param::ALL.iter().map(|param| (param, param.tiny)).collect();
            for (params, size) in [(Vec::new(), "usual"), (tiny, "tiny")] {
                let label = format!(", in the {schedule} schedule with {size} parameters");
                setups.push(Setup { backend: backend.clone(), params, label });
            }
        }
        Ok(setups)
    }
}

impl<'a> Trial<'a> {
    fn backend(&self) -> &'a Backend {
        &self.setups[0].backend
    }

    /// Returns whether there was anything to test.
    fn run(&mut self) -> bool {
        let outcome = Suite::read(self.path).and_then(|suite| {
            if suite.excludes(self.backend().name()) {
                return Ok(false);
            }
            self.test(&suite).map(|()| true)
        });
        outcome.map_err(|failure| self.faults.push(failure.report)).unwrap_or(true)
    }

    fn test(&mut self, suite: &Suite) -> Outcome {
        let settings = Settings { flags: self.args.flags.clone(), ..Settings::default() };
        let path = self.path;
        let check = |strict: bool| {
            let verify = algiz_verify::Options { strict, ..<_>::default() };
            files::compile(path, Settings { uncalled: true, verify, ..settings.clone() }).map(drop)
        };
        if let Some(pattern) = &suite.rejection {
            return self.expect_error(check(false), Exit::Compile, pattern);
        }
        if suite.has("proved") {
            check(true)?;
        }
        if suite.has("unprovable") && check(true).is_ok() {
            return Err(Failure::usage("the program is tagged `unprovable`, but was proved"));
        }
        let compiled = files::compile(path, Settings { mode: self.args.mode, ..settings })?;
        let load = |setup: &Setup| {
            let mut compiled = compiled.clone();
            compiled.settings.flags.params.splice(..0, setup.params.iter().copied());
            setup.backend.load(compiled)
        };
        let executables = self.setups.iter().map(load).collect::<Outcome<Vec<_>>>()?;
        for case in &suite.cases {
            // Without an output to compare, a case meant for compiled code only makes us wait.
            let is_idle = self.backend().is_interpreter()
                && case.has("compiled")
                && matches!(case.expected, Expected::Auto | Expected::Success);
            if is_idle || case.has("notest") || case.excludes(self.backend().name()) {
                continue;
            }
            for entry in &case.entries {
                let expected = OnceCell::new();
                for (executable, Setup { label, .. }) in executables.iter().zip(self.setups) {
                    if let Err(Failure { report, .. }) =
                        self.case(executable, case, entry, &expected)
                    {
                        let (line, dataset) = (case.line, case.dataset());
                        self.faults
                            .push(format!("line {line}, {entry} {dataset}{label}\n{report}"));
                    }
                }
            }
        }
        Ok(())
    }

    /// `expected` keeps the results, which the interpreter may have to compute, for the next setup.
    fn case(
        &mut self,
        executable: &Executable,
        case: &Case,
        entry: &str,
        expected: &OnceCell<Outcome<Option<Vec<Value>>>>,
    ) -> Outcome {
        let signature = executable.signature(entry)?;
        let args = case.input.values(&signature.inputs())?;
        let outcome = executable.prepare(entry, args.clone())?.run();
        if let Expected::Error(pattern) = &case.expected {
            return self.expect_error(outcome.map(drop), Exit::Check, pattern);
        }
        let (results, _) = outcome?;
        let compute = || case.results(self.path, &self.args.flags, entry, signature, args);
        let expected = expected.get_or_init(compute).as_ref().map_err(Failure::clone)?;
        expected.as_ref().map_or(Ok(()), |expected| crate::cli::suite::compare(expected, &results))
    }

    fn expect_error(&mut self, outcome: Outcome, exit: Exit, pattern: &str) -> Outcome {
        let expected = |found: &str| {
            Failure::usage(format!("expected an error that matches `{pattern}`, but {found}"))
        };
        let failure = match outcome {
            Ok(()) => return Err(expected("there was none")),
            Err(failure) if failure.exit != exit => return Err(failure),
            Err(failure) => failure,
        };
        let regex = RegexBuilder::new(pattern).dot_matches_new_line(true).build();
        if regex.is_ok_and(|regex| regex.is_match(&failure.summary)) {
            Ok(())
        } else if self.args.exact_errors {
            Err(Failure { report: expected("got this one").report + &failure.report, ..failure })
        } else {
            self.reworded += 1;
            Ok(())
        }
    }

    fn print(&self) -> Outcome {
        let path = self.path.display();
        files::print(|out| self.faults.iter().try_for_each(|it| writeln!(out, "FAIL {path}: {it}")))
    }
}

impl Totals {
    fn add(&mut self, trial: &Trial, ran: bool) {
        self.reworded += trial.reworded;
        match (ran, trial.faults.is_empty()) {
            (false, _) => self.skipped += 1,
            (true, true) => self.passed += 1,
            (true, false) => self.failed += 1,
        }
    }

    fn finish(self) -> Outcome {
        let Self { passed, failed, skipped, reworded } = self;
        files::print(|out| {
            if reworded > 0 {
                writeln!(out, "expected errors in other words: {reworded} (see --exact-errors)")?;
            }
            if skipped > 0 {
                writeln!(out, "programs left out by their tags: {skipped}")?;
            }
            writeln!(out, "{passed} passed, {failed} failed")
        })?;
        if failed == 0 { Ok(()) } else { Err(Failure::silent(Exit::Compile)) }
    }
}
