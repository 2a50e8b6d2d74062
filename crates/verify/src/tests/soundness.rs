//! No proved check fails, and nothing marked on a scatter is false, in any run of many programs.
//!
//! `ALGIZ_SOUNDNESS=N` tries `N` random programs and `N / 10` mutants, and `ALGIZ_SEED` picks others.
//! `--nocapture` shows the counts.

use std::fs;
use std::path::Path;

use algiz_ir::core::Status;
use fastrand::Rng;

use super::{BREAKS_A_LEMMA, generate};
use crate::search::Allowance;
use crate::{Options, search, verify};

#[derive(Debug, Default)]
struct Tally {
    programs: usize,
    /// Texts that did not compile. They are not among `programs`.
    rejected: usize,
    proved: usize,
    kept: usize,
    /// How many of the kept checks failed, which shows that the inputs have teeth.
    failed: usize,
    runs: u64,
    completed: u64,
    faults: Vec<String>,
}

/// The entries in one file, which share the cost of checking the prelude.
const BATCH: usize = 10;
const ALLOWANCE: Allowance = Allowance { runs: 200, steps: 150_000, steps_per_statement: 0 };

impl Tally {
    fn add(&mut self, text: &str, programs: usize) {
        let (sources, Ok(program)) = algiz_lang::compile_text(text) else {
            return self.rejected += programs;
        };
        let verified = verify(program, &sources, &Options::default());
        let (program, roots) = (&verified.program, search::roots(&verified.program));
        let found = search::with(program, 0, |search| {
            search.explore(&roots, ALLOWANCE, |check| check.status != Status::Guard)
        });
        let (disproved, failed): (Vec<_>, _) =
            found.failures.values().partition(|witness| witness.failure.check.is_proved());
        self.faults.extend(disproved.iter().map(|it| {
            let place = sources.locate(it.failure.check.span);
            format!("{place}: {} for {:?} in\n{text}", it.failure.message, it.input.args)
        }));
        let invalid = found.invalid.first();
        self.faults.extend(invalid.map(|(why, it)| format!("{why} for {:?} in\n{text}", it.args)));
        let count = |name| verified.checks.iter().filter(|it| it.status.name() == name).count();
        self.programs += programs;
        self.proved += count("proved");
        self.kept += count("kept");
        self.failed += failed.len();
        self.runs += found.runs;
        self.completed += found.completed;
    }

    fn add_random(&mut self, rng: &mut Rng) {
        let entries = (0..BATCH).map(|k| generate::program(&format!("p{k}"), rng));
        self.add(&entries.collect::<String>(), BATCH);
    }

    fn assert_sound(mut self) {
        let faults = std::mem::take(&mut self.faults);
        println!("{self:?}");
        assert!(faults.is_empty(), "{}", faults.join("\n"));
        assert!(self.proved > 0 && self.failed > 0 && self.completed > 0, "{self:?}");
    }
}

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

pub fn plan() -> (usize, Rng) {
    (setting("ALGIZ_SOUNDNESS", 100), Rng::with_seed(setting("ALGIZ_SEED", 4) as u64))
}

/// The name and the code of each program in a folder of the project, in order.
pub fn written(folder: &str) -> Vec<(String, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder);
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "fut"));
    paths.sort();
    let read = |path: &std::path::PathBuf| {
        let text = fs::read_to_string(path).unwrap();
        let code = text.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("--"));
        (path.display().to_string(), code.collect())
    };
    paths.iter().map(read).collect()
}

#[test]
fn no_proof_fails_in_a_random_program() {
    let ((count, mut rng), mut tally) = (plan(), Tally::default());
    while tally.programs < count {
        tally.add_random(&mut rng);
        assert!(tally.rejected <= count, "the generator writes programs that do not compile");
    }
    tally.assert_sound();
}

#[test]
fn no_proof_fails_in_a_mutant() {
    let ((count, mut rng), mut tally) = (plan(), Tally::default());
    let programs = [written("examples"), written("tests/programs/proofs")].concat();
    while tally.programs < count / 10 {
        let (_, code) = &programs[rng.usize(..programs.len())];
        tally.add(&generate::mutant(code, &mut rng), 1);
    }
    tally.assert_sound();
}

#[test]
fn a_broken_lemma_is_caught() {
    BREAKS_A_LEMMA.set(true);
    let (mut rng, mut tally) = (Rng::with_seed(0), Tally::default());
    while tally.faults.is_empty() && tally.programs + tally.rejected < 500 {
        tally.add_random(&mut rng);
    }
    BREAKS_A_LEMMA.set(false);
    println!("caught within {} programs", tally.programs);
    assert!(!tally.faults.is_empty());
}
