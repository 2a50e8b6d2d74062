//! A contract that is advised can be pasted into the program, and then proves its check.

use algiz_ir::Diagnostic;

use super::generate;
use super::soundness::plan;
use crate::{Options, verify};

const STRICT: Options = Options { strict: true, explain: false, audit: false, diagnose: true };

/// A line, a column and a length.
type Place = (u32, u32, u32);

fn refusals(text: &str) -> Result<Vec<(Place, Diagnostic)>, String> {
    let (sources, program) = algiz_lang::compile_text(text);
    let program = program.map_err(|errors| errors[0].message.clone())?;
    let diagnostics = verify(program, &sources, &STRICT).diagnostics.into_iter();
    let placed = diagnostics.filter_map(|it| {
        let (span, at) = (it.span()?, sources.locate(it.span()?));
        Some(((at.line, at.column, span.end - span.start), it))
    });
    Ok(placed.collect())
}

/// `text` with the contract that `help` gives. The parameters of `text` end with its second line.
fn pasted(text: &str, help: &str) -> Option<String> {
    let (name, rest) = help.strip_prefix("this contract on `")?.split_once('`')?;
    let claim = rest.split_once(" -> ")?.1.split_once("}`")?.0;
    let (before, rest) = text.split_once(&format!("({name}: "))?;
    let (old, after) = rest.split_once(if rest.starts_with('{') { "})" } else { ")" })?;
    Some(match old.starts_with('{') {
        true => format!("{before}({name}: {old} && ({claim})}}){after}"),
        false => format!("{before}({name}: {{{old} | \\{name} -> {claim}}}){after}"),
    })
}

/// Gives how many contracts were advised.
fn follow_advice(text: &str) -> usize {
    let Ok(all) = refusals(text) else { return 0 };
    let advised = all.into_iter().filter_map(|(place, refusal)| {
        let mended = pasted(text, refusal.help.as_ref()?)?;
        let left = refusals(&mended).unwrap_or_else(|error| panic!("{error} in\n{mended}"));
        let is_gone = left.iter().all(|it| it.0 != place || it.1.message != refusal.message);
        assert!(is_gone, "{place:?} is still refused in\n{mended}");
        Some(())
    });
    advised.count()
}

#[test]
fn advice_on_parameters_of_any_type_can_be_followed() {
    for (params, body) in [
        ("(xs: [n]f32) (is: []i32)", "map (\\i -> xs[i]) is"),
        ("(xs: [n]f32) (is: []u8) (k: i16)", "map (\\i -> xs[i64.u8 i + i64.i16 k]) is"),
        ("(xs: [n]f32) (k: u32)", "xs[i64.u32 k]"),
        (
            "(leaf: [n]bool) (right: [n]i64) (ws: []f32)",
            "tabulate n (\\i -> if leaf[i] then ws[right[i]] else 0)",
        ),
        ("(ws: [n]f32) (is: [n]i64)", "map2 (\\w i -> if w > 0.5 then ws[i] else 0) ws is"),
        ("(xs: [n]f32) (is: []i64)", "map (\\i -> if i == -1 then 0 else xs[i]) is"),
        ("(xs: [n]f32) (on: bool) (i: i64)", "if on then xs[i] else 0"),
        ("(xs: [n]f32) (is: [n]i32)", "scatter (replicate 9 0) (map (\\i -> i64.i32 i + 1) is) xs"),
        ("(xs: [n]f32) (is: [n]i64) (on: bool)", "if on then scatter (copy xs) is xs else xs"),
    ] {
        assert_eq!(follow_advice(&format!("entry main [n]\n{params} =\n{body}")), 1, "{body}");
    }
}

#[test]
fn advice_on_random_programs_can_be_followed() {
    let (count, mut rng) = plan();
    let advised: usize =
        (0..count / 3).map(|_| follow_advice(&generate::program("main", &mut rng))).sum();
    println!("{advised} contracts were advised");
    assert!(advised > 0);
}
