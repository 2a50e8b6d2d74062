//! Races algiz against itself and its peers, and prints each ratio beside its target.
//!
//! - `programs`: what runs, and on what.
//! - `track`: one race.
//! - `calls`: the race of calls that do next to nothing.
//! - `races`: which races there are, and their targets.
//! - `peers`: the others, behind the feature of that name.

mod calls;
#[cfg(feature = "peers")]
mod peers;
mod programs;
mod races;
mod track;
mod verdicts;

use std::path::PathBuf;
use std::process::ExitCode;

use algiz::measure::{self, Failure, Outcome};
use clap::Parser;

use self::races::Meeting;

#[derive(Parser)]
struct Args {
    /// Run only the races whose titles have all these words
    words: Vec<String>,
    /// Draw the races against peers in a file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

fn main() -> ExitCode {
    run(Args::parse()).map_or_else(
        |failure| {
            eprint!("{}", failure.report);
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(Args { words, svg }: Args) -> Outcome {
    let meeting = Meeting::hold(words, false)?;
    println!("\n{}", meeting.verdicts);
    let chart = measure::chart(
        &format!("algiz and its peers. wgpu is {}", meeting.adapter),
        &meeting.against_peers,
    );
    let written = svg.map_or(Ok(()), |path| std::fs::write(path, chart));
    written.map_err(|error| Failure::usage(format!("cannot write the chart: {error}")))
}

#[test]
fn each_race_runs_small_and_its_forms_agree() {
    let verdicts = Meeting::hold(Vec::new(), true).unwrap().verdicts.to_string();
    for program in programs::ALL {
        assert!(verdicts.contains(&format!("cpu: {}, ", program.name)), "{verdicts}");
    }
    assert_eq!(verdicts.matches("cpu: small calls").count(), 5, "{verdicts}");
    // Each element must be read, and in a scan written. How far tiles look back depends on timing.
    let scan = verdicts.lines().find_map(|line| line.split_once("words moved / elements"));
    let words: f64 = scan.unwrap().1.split_whitespace().next().unwrap().parse().unwrap();
    assert!((2.0..4.0).contains(&words), "{verdicts}");
}
