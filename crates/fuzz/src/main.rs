//! The command for long runs of the fuzzer.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use algiz_fuzz::{Campaign, Case, Event};
use clap::Parser;

/// Runs random programs through all of algiz, on the simulator. Exits with 1 if any shows a fault.
#[derive(Parser)]
struct Args {
    /// One seed, or a range such as 0..100000
    #[arg(value_parser = parse_seeds)]
    seeds: Range<u64>,
    /// Print the programs and their inputs, and run nothing
    #[arg(long)]
    print: bool,
    /// [default: one for each core]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    /// How many faults of each kind to shrink and print
    #[arg(long, value_name = "COUNT", default_value_t = 3)]
    reports: usize,
}

/// The compiler spends a fifth of its time in the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PROGRESS_INTERVAL: Duration = Duration::from_secs(10);

fn main() -> ExitCode {
    let Args { seeds, print, threads, reports } = Args::parse();
    if print {
        seeds.map(Case::new).for_each(|case| print_case(&case));
        return ExitCode::SUCCESS;
    }
    let threads = threads.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from);
    let (count, start) = (seeds.end - seeds.start, Instant::now());
    let mut shown = start;
    let tally = Campaign { seeds, threads, reports_per_kind: reports }.run(|event| match event {
        Event::Fault(report) => println!("{report}"),
        Event::Progress(tally) if shown.elapsed() >= PROGRESS_INTERVAL => {
            shown = Instant::now();
            let (done, seconds) = (tally.programs(), start.elapsed().as_secs());
            let faults: usize = tally.faults.values().map(Vec::len).sum();
            eprintln!("{done} of {count} programs in {seconds} s, {faults} faults");
        }
        Event::Progress(_) => {}
    });
    print!("{tally}");
    if tally.faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn print_case(case: &Case) {
    println!("-- seed {}, {}", case.seed, if case.is_lawful() { "lawful" } else { "lawless" });
    case.inputs.iter().for_each(|input| println!("-- input: {input}"));
    println!("-- flags: {}\n{}", case.params(), case.source());
}

fn parse_seeds(text: &str) -> Result<Range<u64>, String> {
    let number = |text: &str| text.parse::<u64>().map_err(|error| format!("`{text}`: {error}"));
    let seeds = match text.split_once("..") {
        Some((first, end)) => number(first)?..number(end)?,
        None => number(text)?..number(text)?.saturating_add(1),
    };
    if seeds.is_empty() { Err("the range is empty".into()) } else { Ok(seeds) }
}
