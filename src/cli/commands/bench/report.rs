//! Measurements as JSON, as a table and as a chart.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::backend::Stats;
use crate::measure::{self, Bar, Group, Times};
use crate::pipeline::Mode;

#[derive(Serialize)]
pub struct Measurement {
    pub program: String,
    pub entry: String,
    pub dataset: String,
    pub mode: Mode,
    pub runs: u32,
    pub median_ms: f64,
    pub min_ms: f64,
    pub max_ms: f64,
    pub spread: f64,
    pub gb_per_s: f64,
    /// Over the first mode.
    pub speedup: f64,
    #[serde(flatten)]
    pub costs: Option<Costs>,
    /// Of the run that was not timed.
    #[serde(flatten)]
    pub stats: Stats,
    #[serde(skip)]
    pub times: Times,
}

/// What each of these adds to the verified time by itself, if the program has any.
#[derive(Serialize)]
pub struct Costs {
    pub guard_ms: Option<f64>,
    pub bounds_ms: Option<f64>,
    pub scatter_ms: Option<f64>,
    pub fill_ms: Option<f64>,
}

/// The measurements of one program.
pub fn table(out: &mut dyn Write, measurements: &[Measurement]) -> io::Result<()> {
    let Measurement { program, stats, runs, .. } = &measurements[0];
    writeln!(out, "{program} on {} ({}), {runs} runs", stats.backend, stats.device)?;
    let row = |it: &Measurement| {
        [
            it.entry.clone(),
            it.dataset.clone(),
            it.mode.name().into(),
            format!("{:.2}", it.median_ms),
            format!("{:.0}%", 100.0 * it.spread),
            format!("{:.2}", it.gb_per_s),
            format!("{:.1}", it.stats.peak_bytes as f64 / f64::from(1 << 20)),
            it.stats.fills.to_string(),
            format!("{:.2}x", it.speedup),
        ]
    };
    let header =
        ["entry", "dataset", "mode", "median ms", "spread", "GB/s", "peak MiB", "fills", "speedup"];
    let rows: Vec<_> = measurements.iter().map(row).collect();
    write!(out, "{}", measure::table(header, &rows, 3))?;

    let row = |it: &Measurement| {
        let Costs { guard_ms, bounds_ms, scatter_ms, fill_ms } = *it.costs.as_ref()?;
        let costs = [guard_ms, bounds_ms, scatter_ms, fill_ms];
        let [guard, bounds, scatter, fill] =
            costs.map(|ms| ms.map_or("none".into(), |ms| format!("{ms:+.2}")));
        let row = [it.entry.clone(), it.dataset.clone(), guard, bounds, scatter, fill];
        costs.iter().any(Option::is_some).then_some(row)
    };
    let header = ["ms over verified", "", "guard", "bounds checks", "scatter checks", "fills"];
    let rows: Vec<_> = measurements.iter().filter_map(row).collect();
    if !rows.is_empty() {
        write!(out, "\n{}", measure::table(header, &rows, 2))?;
    }
    writeln!(out, "\n  All modes gave the same results, and those that the test block expects.")
}

pub fn chart(measurements: &[Measurement]) -> String {
    let title = |it: &Measurement| format!("{}, {}, {}", it.program, it.entry, it.dataset);
    let bar = |it: &Measurement| Bar {
        label: it.mode.name().into(),
        times: it.times.clone(),
        stands_out: it.mode == Mode::Verified,
    };
    let groups = measurements.chunk_by(|a, b| title(a) == title(b));
    let groups =
        groups.map(|it| Group { title: title(&it[0]), bars: it.iter().map(bar).collect() });
    let Stats { backend, device, .. } = &measurements[0].stats;
    measure::chart(&format!("algiz on {backend} ({device})"), &groups.collect::<Vec<_>>())
}
