//! A few of the fuzzer's lawful programs must do on real devices what they do in the interpreter.
//!
//! `ALGIZ_SEEDS=100..600` picks other programs than the few that always run.

use std::convert::identity;
use std::env;
use std::ops::Range;

use algiz_fuzz::Case;

use crate::backends::cpu::sanitized;
use crate::command::Folder;

const SEEDS: Range<u64> = 0..12;

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("ALGIZ_SEEDS") else { return SEEDS };
    let (first, end) = text.split_once("..").expect("ALGIZ_SEEDS is a range, such as 100..600");
    first.parse().unwrap()..end.parse().unwrap()
}

/// A program, with test blocks that expect what the interpreter does. A rare one is rightly refused,
/// for reading an array while it reuses it.
fn with_expectations(case: &Case) -> Option<String> {
    let (seed, source) = (case.seed, case.source());
    let folder = Folder::of(&source);
    let checked = folder.run("check a.fut", "");
    if checked.status == Some(1) && checked.to_string().contains("`reuse`") {
        assert!(!SEEDS.contains(&seed), "seed {seed} tests nothing:\n{source}");
        return None;
    }
    let blocks = case.inputs.iter().map(|input| {
        let ran = folder.run("run a.fut --backend interp --mode checked", input.to_string());
        let expected = match ran.status {
            Some(0) => format!("output {{ {} }}", ran.text().trim().replace('\n', " ")),
            Some(3) => "error: .".into(),
            _ => panic!("seed {seed}:\n{source}\n{ran}"),
        };
        format!("-- input {{ {input} }} {expected}\n")
    });
    Some(format!("-- ==\n{}{source}", blocks.collect::<String>()))
}

fn agree(place: fn(Folder) -> Folder, flags: &str) {
    // Only the simulator can stop a program that does not end.
    let cases = seeds().map(Case::new).filter(|case| case.is_lawful() && !case.may_not_end());
    let cases: Vec<_> = cases.collect();
    assert!(!cases.is_empty(), "no seed gives a lawful program that ends");
    for case in cases {
        let Some(program) = with_expectations(&case) else { continue };
        let folder = place(Folder::of(&program));
        for mode in ["checked", "verified"] {
            let args = format!("test a.fut --mode {mode} {flags} {}", case.params());
            let ran = folder.run(&args, "");
            let passed = ran.status == Some(0) && ran.stdout.ends_with(b"1 passed, 0 failed\n");
            assert!(passed, "seed {}, {args}:\n{program}\n{ran}", case.seed);
        }
    }
}

#[test]
fn on_wgpu_in_the_software_schedule() {
    agree(identity, "--backend wgpu --schedule software");
}

#[test]
fn on_wgpu_in_the_gpu_schedule() {
    agree(identity, "--backend wgpu --schedule gpu");
}

#[test]
fn on_the_processor_under_the_sanitizers() {
    agree(sanitized, "--backend cpu");
}
