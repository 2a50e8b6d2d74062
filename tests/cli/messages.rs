//! Refusals and failures that a newcomer can act on.

use algiz::{CheckKind, CheckStatus, Compiler, Severity};
use insta::assert_snapshot;

use crate::command::Folder;

const CALLS: &str = "def at (xs: []f32) (i: i64) = xs[i]
def left (xs: []f32) (i: i64) = at xs (i64.max 0 (i - 1))
def far (xs: []f32) (k: i64) (i: i64) = at xs (i + k)
entry main (k: i64) (xs: []f32) = map (\\i -> left xs i + far xs k i) (indices xs)
";

const CONTRACTS: &str =
    "entry main [n] (xs: [n]f32) (is: {[]i64 | \\is -> Range is (0, n) && Monotonic (<=) is}) =
  map (\\i -> xs[i]) is
entry invert [n] (o: {[n]i64 | \\o -> Permutation o}) = scatter (replicate n 0) o (iota n)
entry unit (m: {[][]f32 | \\m -> Range m (0, 1)}) = m
entry even (xs: {[]i32 | \\xs -> For xs (\\i -> xs[i] % 2 == 0)}) = xs
";

/// What a run says, which is the same on each backend and in each mode.
fn failure(folder: &Folder, entry: &str, input: &str) -> String {
    let ways = ["interp", "sim", "sim --mode checked", "cpu"];
    let [first, others @ ..] = ways
        .map(|way| folder.run(&format!("run a.fut -e {entry} --backend {way}"), input).to_string());
    others.iter().for_each(|other| assert_eq!(*other, first));
    first
}

#[test]
fn a_failure_shows_the_calls_that_led_to_it() {
    assert_snapshot!("calls", failure(&Folder::of(CALLS), "main", "1 [1, 2, 3]"));
}

#[test]
fn a_broken_contract_names_the_element_and_its_value() {
    let folder = Folder::of(CONTRACTS);
    let runs = [
        ("main", "[1, 2, 3] [0, 1, 7]"),
        ("main", "[1, 2, 3] [0, 2, 1]"),
        ("invert", "[2, 0, 2]"),
        ("invert", "[0, -4, 1]"),
        ("unit", "[[0, 0.5], [1.5, 0]]"),
        ("even", "[2, 4, 5]"),
    ];
    assert_snapshot!(
        "contracts",
        runs.map(|(entry, input)| failure(&folder, entry, input)).join("\n")
    );
}

#[test]
fn a_refusal_speaks_in_the_programs_own_words() {
    let programs = [
        "entry main [n] (xs: [n]f32) (is: []i32) = map (\\i -> xs[i]) is",
        "entry main [m] [p] (leaf: [m]bool) (right: [m]i64) (weight: [p]f32) =
  tabulate m (\\i -> if leaf[i] then weight[right[i]] else 0)",
        "def main [n] (lengths: {[n]i64 | \\ls -> Range ls (0, 9)}) =
  let starts = map2 (-) (scan (+) 0 lengths) lengths
  in map (> 0) (scatter (replicate (i64.sum lengths) 0) starts (map (+ 1) (iota n)))",
        "entry main (lut: [255]u8) (x: f32) = if x >= 0 && x < 1 then lut[i32.f32 (x * 255)] else 0",
        "def width [k] (_: [k]f32 -> f32) : i64 = k\ndef main = width f32.sum",
        CALLS,
    ];
    let refusals =
        programs.map(|text| Folder::of(text).run("check --strict a.fut", "").to_string());
    assert_snapshot!("refusals", refusals.join("\n"));
}

#[test]
fn the_library_gives_checks_and_diagnostics_as_values() {
    let text = "entry main [n] (xs: [n]i32) (k: i64) =\n  (tabulate n (\\i -> xs[i]), xs[k])";
    let report = Compiler::new().strict(true).check("a.fut", text);
    let checks: Vec<_> = report
        .checks
        .iter()
        .map(|it| (it.kind, it.status, it.place.line, it.place.column))
        .collect();
    let bounds = |status, column| (CheckKind::Bounds, status, 2, column);
    assert_eq!(checks, [bounds(CheckStatus::Proved, 22), bounds(CheckStatus::Refuted, 30)]);
    let [error] = &report.diagnostics[..] else { panic!("{report:?}") };
    let label = &error.labels[0];
    assert_eq!((error.severity, label.place.column, label.end.column), (Severity::Error, 30, 35));
    assert!(error.help.as_ref().is_some_and(|help| help.contains("k >= 0")), "{error:?}");
    assert!(!Compiler::new().check("a.fut", text).has_errors());
    assert_eq!(Compiler::new().check("a.fut", "def a = b\ndef c = d").diagnostics.len(), 2);
}
