use std::path::PathBuf;

use algiz_ir::{Diagnostic, Sources, Span};
use serde::Serialize;

use crate::cli::backend::milliseconds;
use crate::cli::files;
use crate::failure::{Exit, Failure, Outcome};
use crate::pipeline::{self, Analysis, Flags, Settings};
use crate::render;

/// Type-check a program and decide its checks
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz check --strict examples/partition.fut")]
pub struct Args {
    file: PathBuf,
    /// Fail unless every check is proved or is a guard
    #[arg(long)]
    strict: bool,
    /// Show each check at its source with its status, the index functions, and each copy
    #[arg(long)]
    explain: bool,
    /// Print the checks and diagnostics as JSON
    #[arg(long)]
    json: bool,
    /// Have Z3 prove again what the algebra proved
    #[arg(long)]
    audit: bool,
    #[command(flatten)]
    flags: Flags,
}

impl Args {
    pub fn run(self) -> Outcome {
        let Self { file, strict, explain, json, audit, flags } = self;
        let verify = algiz_verify::Options { strict, explain, audit, diagnose: true };
        let settings = Settings { flags, uncalled: true, verify, ..Settings::default() };
        let mut analysis = pipeline::analyse(&file, &files::read(&file)?, settings);
        analysis.find_copies(explain);
        if json {
            files::print_json(&Report::of(&analysis))?;
            return analysis.finish().map(drop).map_err(|_| Failure::silent(Exit::Compile));
        }
        let tally = tally(&analysis);
        let compiled = analysis.finish()?;
        files::report(&render::diagnostics(&compiled.warnings, &compiled.sources));
        files::print(|out| writeln!(out, "{}: {tally}", file.display()))
    }
}

/// Such as "5 checks: 4 proved, 1 guard".
fn tally(analysis: &Analysis) -> String {
    let counts = ["proved", "guard", "kept", "refuted"].into_iter().filter_map(|status| {
        let count = analysis.checks.iter().filter(|check| check.status.name() == status).count();
        let plural = if status == "guard" && count > 1 { "s" } else { "" };
        (count > 0).then(|| format!("{count} {status}{plural}"))
    });
    let counts = counts.collect::<Vec<_>>().join(", ");
    match analysis.checks.len() {
        0 => "no checks".into(),
        1 => format!("1 check: {counts}"),
        total => format!("{total} checks: {counts}"),
    }
}

#[derive(Serialize)]
struct Report<'a> {
    verify_ms: f64,
    diagnostics: Vec<Message<'a>>,
    checks: Vec<Check<'a>>,
}

#[derive(Serialize)]
struct Message<'a> {
    severity: &'static str,
    message: &'a str,
    #[serde(flatten)]
    place: Option<Place<'a>>,
    labels: Vec<Label<'a>>,
    notes: &'a [String],
    help: Option<&'a str>,
}

#[derive(Serialize)]
struct Label<'a> {
    message: &'a str,
    #[serde(flatten)]
    place: Place<'a>,
}

#[derive(Serialize)]
struct Check<'a> {
    kind: &'static str,
    status: &'static str,
    #[serde(flatten)]
    place: Place<'a>,
}

#[derive(Serialize)]
struct Place<'a> {
    file: &'a str,
    line: u32,
    column: u32,
}

impl<'a> Report<'a> {
    fn of(Analysis { sources, diagnostics, checks, verify_time, .. }: &'a Analysis) -> Self {
        let checks = checks.iter().map(|check| Check {
            kind: check.kind.name(),
            status: check.status.name(),
            place: Place::of(check.span, sources),
        });
        Self {
            verify_ms: milliseconds(*verify_time),
            diagnostics: diagnostics.iter().map(|it| Message::of(it, sources)).collect(),
            checks: checks.collect(),
        }
    }
}

impl<'a> Message<'a> {
    fn of(diagnostic: &'a Diagnostic, sources: &'a Sources) -> Self {
        let labels = (diagnostic.labels.iter())
            .map(|label| Label { message: &label.message, place: Place::of(label.span, sources) });
        Self {
            severity: diagnostic.severity.name(),
            message: &diagnostic.message,
            place: diagnostic.span().map(|span| Place::of(span, sources)),
            labels: labels.collect(),
            notes: &diagnostic.notes,
            help: diagnostic.help.as_deref(),
        }
    }
}

impl<'a> Place<'a> {
    fn of(span: Span, sources: &'a Sources) -> Self {
        let location = sources.locate(span);
        Self { file: location.file, line: location.line, column: location.column }
    }
}
