//! What the user is told of a check that stays.

use algiz_ir::core::Status;
use insta::assert_snapshot;

use crate::{Options, verify};

const PLAIN: Options = Options { strict: false, explain: false, audit: false, diagnose: true };
const STRICT: Options = Options { strict: true, ..PLAIN };

/// Each program's text, with its diagnostics.
fn told(options: Options, programs: &[&str]) -> String {
    let mut lines = Vec::new();
    for text in programs {
        let (sources, program) = algiz_lang::compile_text(text);
        lines.push(format!("\n{text}"));
        for it in verify(program.unwrap(), &sources, &options).diagnostics {
            lines.push(format!("  {}: {}", it.severity.name(), it.message));
            let labels = it.labels.iter();
            lines.extend(
                labels.map(|it| format!("    at `{}`: {}", sources.text(it.span), it.message)),
            );
            lines.extend(it.notes.iter().map(|note| format!("    note: {note}")));
            lines.extend(it.help.iter().map(|help| format!("    help: {help}")));
        }
    }
    lines.join("\n")
}

const OFF_BY_ONE: &str = "def main [n] (xs: [n]i32) =
  let evens = scan (+) 0 (map (\\x -> i64.bool (x % 2 == 0)) xs)
  let split = if n == 0 then 0 else evens[n - 1]
  let slots = tabulate n (\\i -> if xs[i] % 2 == 0 then evens[i] else split + i - evens[i])
  in scatter (replicate n 0) slots xs";

#[test]
fn a_refuted_check_shows_a_small_input() {
    let programs = [
        OFF_BY_ONE,
        "def main [n] (xs: [n]i32) (i: i64) = if i >= 0 && i + 1 <= n then xs[i] else 0",
        "def main [n] (xs: [n]i32) = tabulate n (\\i -> xs[i8.i64 i])",
        "def main (xs: [2]i32) (x: f32) = xs[if x < 0 then 0 else if x >= 0 then 1 else 2]",
        "def main [n] (xs: [n]i32) (is: {[n]i64 | \\is -> Permutation is}) = map (\\i -> xs[i + i / 3]) is",
        "def pick 't (p: t -> bool) (x: t) (xs: [1]t) = xs[i64.bool (p x)]",
    ];
    assert_snapshot!(told(STRICT, &programs));
}

#[test]
fn a_contract_that_would_help_is_offered() {
    let programs = [
        "def main (xs: []i32) (i: i64) = xs[i + 1]",
        "def main [n] (xs: [n]i32) (is: []i64) = map (\\i -> xs[i]) is",
        "def main [n] [m] (xs: [n]i32) (ys: [m]i32) = tabulate n (\\i -> xs[i] + ys[i])",
        "def main (x: i32) (d: i32) = x / d",
        "def main [n] (xs: [n]i32) (is: []i32) = map (\\i -> xs[i]) is",
        "def main [n] (leaf: [n]bool) (at: [n]i64) (ws: []f32) = map2 (\\l i -> if l then ws[i] else 0) leaf at",
        "def main [n] (slots: [n]i64) (xs: [n]i32) = scatter (replicate 3 0) slots xs",
    ];
    assert_snapshot!(told(STRICT, &programs));
}

#[test]
fn a_kept_check_shows_what_is_known_and_missing() {
    let programs = [
        "def main [n] (xs: [n]i32) (i: {i64 | \\i -> Range i (0, n)}) = xs[i64.f32 (f32.i64 i)]",
        "def main (xs: [10]i32) (x: f32) = if x >= 0.5 && x < 1 then xs[i32.f32 (x * 10)] else 0",
        "def main (xs: [4]i32) (ks: []i64) = xs[reduce (\\a b -> (a ^ b) & 3) 0 ks]",
        "def t = [2, 0, 1] def main (xs: {[]i32 | \\xs -> length xs > 5000}) (k: u8) = xs[t[i64.u8 k % 3] * 9000]",
        "def main [n] (xs: [n]i32) (i: {i64 | \\i -> Range i (0, n + 1)}) = if n > 5000 then xs[i] else 0",
    ];
    assert_snapshot!(told(STRICT, &programs));
}

#[test]
fn only_a_sure_failure_or_a_broken_contract_is_a_warning() {
    let programs = [
        "def main (xs: []i32) (i: i64) = xs[i]",
        "def main [n] (xs: [n]i32) = xs[n]",
        "def main (x: i32) : {i32 | \\y -> y > x} = x * 2",
    ];
    assert_snapshot!(told(PLAIN, &programs));
}

#[test]
fn a_precondition_that_nothing_satisfies_is_reported() {
    let programs = [
        "def main (xs: []i32) (i: {i64 | \\i -> i > 5 && i < 3}) = xs[i]",
        "def at [n] (xs: [n]i32) (i: {i64 | \\i -> Range i (n, 0)}) = xs[i]",
        "def main (xs: {[]i64 | \\xs -> Range xs (1, 0)}) = length xs",
    ];
    assert_snapshot!(told(PLAIN, &programs));
}

#[test]
fn explain_shows_statuses_and_index_functions() {
    assert_snapshot!(told(Options { explain: true, ..PLAIN }, &[OFF_BY_ONE]));
}

#[test]
fn a_check_is_refuted_only_by_an_input_that_passes_the_guards() {
    let statuses = |bound: &str| {
        let index = format!("{{i64 | \\i -> Range i (0, {bound})}}");
        let text = format!("def main [n] (xs: [n]i32) (i: {index}) = xs[i64.f32 (f32.i64 i)]");
        let (sources, program) = algiz_lang::compile_text(&text);
        verify(program.unwrap(), &sources, &PLAIN).checks.pop().unwrap().status
    };
    assert_eq!([statuses("n"), statuses("n + 1")], [Status::Kept, Status::Refuted]);
}

#[cfg(not(feature = "z3"))]
#[test]
fn an_audit_needs_z3() {
    assert!(told(Options { audit: true, ..PLAIN }, &["def main = 1i32"]).contains("no Z3"));
}
