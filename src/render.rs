//! Diagnostics as text for a terminal, with the source lines that they point at.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use algiz_ir::{Diagnostic, FileId, Location, Severity, Sources, Span};
use ariadne::{Color, Config, Fmt, Label, Report, ReportKind};

/// A line with more bytes, such as a table of constants, is named but not shown.
const LONGEST_LINE: usize = 500;

/// The most diagnostics of one severity to show, notes aside.
const MOST_SHOWN: usize = 50;

static COLOUR: AtomicBool = AtomicBool::new(false);

/// Only the command knows that its text goes to a terminal.
pub fn use_colour(wanted: bool) {
    COLOUR.store(wanted, Relaxed);
}

pub fn diagnostics(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    let mut cache = Excerpts { sources, files: Vec::new() };
    let (mut text, mut counts, mut hidden) = (String::new(), [0; 3], 0);
    for diagnostic in diagnostics {
        let count = &mut counts[diagnostic.severity as usize];
        *count += usize::from(diagnostic.severity != Severity::Note);
        if *count > MOST_SHOWN {
            hidden += 1;
        } else {
            text += &one(diagnostic, &mut cache);
        }
    }
    if hidden > 0 {
        text += &headline(Severity::Note, &format!("{hidden} more are not shown"));
    }
    text
}

pub fn warning(message: &str) -> String {
    headline(Severity::Warning, message)
}

/// An error at a place of which only one line is at hand, as in a bundle.
pub fn at_line(message: &str, label: &str, place: Location) -> String {
    let mut sources = Sources::default();
    let lines_before = "\n".repeat(place.line.saturating_sub(1).min(1 << 24) as usize);
    let file = sources.add(place.file, format!("{lines_before}{}", place.text));
    let mut starts = place.text.char_indices().map(|(at, _)| at).chain([place.text.len()]);
    let start = starts.nth(place.column.saturating_sub(1) as usize).unwrap_or(0);
    let is_in_name = |c: char| c.is_alphanumeric() || "_'.".contains(c);
    let rest = &place.text[start..];
    let first = rest.chars().next().map_or(0, char::len_utf8);
    let length = rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()).max(first);
    let start = (lines_before.len() + start) as u32;
    let span = Span { file, start, end: start + length as u32 };
    diagnostics(&[Diagnostic::error(message).label(span, label)], &sources)
}

fn one(diagnostic: &Diagnostic, cache: &mut Excerpts) -> String {
    let Diagnostic { severity, message, labels, notes, help } = diagnostic;
    let mut text = headline(*severity, message);
    let fits = |span: Span| {
        let ends = [span, Span { start: span.end, ..span }];
        ends.iter().all(|&end| cache.sources.locate(end).text.len() <= LONGEST_LINE)
            && !cache.sources[span.file].text.is_empty()
    };
    if !labels.is_empty() && labels.iter().all(|label| fits(label.span)) {
        return text + &excerpt(diagnostic, cache);
    }
    for label in labels {
        let colon = if label.message.is_empty() { "" } else { ": " };
        text += &format!("  at {}{colon}{}\n", cache.sources.locate(label.span), label.message);
    }
    let notes = notes.iter().map(|note| format!("  Note: {note}\n"));
    text.extend(notes.chain(help.iter().map(|help| format!("  Help: {help}\n"))));
    text
}

fn headline(severity: Severity, message: &str) -> String {
    format!("{}: {message}\n", severity.name().fg(COLOUR.load(Relaxed).then_some(colour(severity))))
}

/// The part of a diagnostic that ariadne draws: all but its first line.
fn excerpt(diagnostic: &Diagnostic, cache: &mut Excerpts) -> String {
    let place = |span: Span| -> (FileId, Range<usize>) {
        let text = &cache.sources[span.file].text;
        let start = text[..span.start as usize].chars().count();
        (span.file, start..start + text[span.range()].chars().count())
    };
    let labels = diagnostic.labels.iter().enumerate().map(|(k, label)| {
        Label::new(place(label.span))
            .with_message(if label.message.is_empty() { "here" } else { &label.message })
            .with_color(if k == 0 { colour(diagnostic.severity) } else { Color::Cyan })
    });
    // ariadne starts a new excerpt whenever a label lies above the one before it.
    let mut labels: Vec<_> = diagnostic.labels.iter().zip(labels).collect();
    let first = diagnostic.labels[0].span;
    labels
        .sort_by_key(|(label, _)| (label.span.file != first.file, label.span.file, label.span.end));

    let mut report = Report::build(ReportKind::Error, place(first))
        .with_config(Config::new().with_color(COLOUR.load(Relaxed)))
        .with_labels(labels.into_iter().map(|(_, label)| label));
    report.with_notes(&diagnostic.notes);
    report.with_helps(&diagnostic.help);
    let mut drawn = Vec::new();
    report.finish().write(cache, &mut drawn).expect("a vector can be written");
    let drawn = String::from_utf8_lossy(&drawn);
    drawn.lines().skip(1).flat_map(|line| [line.trim_end(), "\n"]).collect()
}

fn colour(severity: Severity) -> Color {
    match severity {
        Severity::Note => Color::Green,
        Severity::Warning => Color::Yellow,
        Severity::Error => Color::Red,
    }
}

/// The files that ariadne has asked for, in its own form.
struct Excerpts<'a> {
    sources: &'a Sources,
    files: Vec<(FileId, ariadne::Source)>,
}

impl ariadne::Cache<FileId> for Excerpts<'_> {
    type Storage = String;

    fn fetch(&mut self, id: &FileId) -> Result<&ariadne::Source, impl std::fmt::Debug> {
        let at = self.files.iter().position(|(file, _)| file == id).unwrap_or_else(|| {
            // Control characters would reach the terminal, or count as line ends.
            let is_unsafe =
                |c: char| c.is_control() && !"\n\t".contains(c) || "\u{2028}\u{2029}".contains(c);
            self.files.push((*id, self.sources[*id].text.replace(is_unsafe, "\u{fffd}").into()));
            self.files.len() - 1
        });
        Ok::<_, ()>(&self.files[at].1)
    }

    fn display<'a>(&self, id: &'a FileId) -> Option<impl std::fmt::Display + 'a> {
        Some(self.sources[*id].name.clone())
    }
}
