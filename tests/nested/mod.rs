//! Random nested programs must do on the device what they do in the interpreter.
//!
//! `ALGIZ_SEEDS=100..600` picks other programs than the few that always run.

mod generate;

use std::convert::identity;
use std::env;
use std::ops::Range;

use crate::backends::cpu::sanitized;
use crate::command::Folder;

const SEEDS: Range<u64> = 0..5;

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("ALGIZ_SEEDS") else { return SEEDS };
    let (first, end) = text.split_once("..").expect("ALGIZ_SEEDS is a range, such as 100..600");
    first.parse().unwrap()..end.parse().unwrap()
}

/// A program, with test blocks that expect what the interpreter does. One in a hundred is rightly
/// refused, for reading an array while it reuses it.
fn with_expectations(seed: u64) -> Option<String> {
    let (source, inputs) = generate::program(seed);
    let folder = Folder::of(&source);
    let checked = folder.run("check a.fut", "");
    if checked.status == Some(1) && checked.to_string().contains("`reuse`") {
        assert!(!SEEDS.contains(&seed), "seed {seed} tests nothing:\n{source}");
        return None;
    }
    let cases = inputs.map(|input| {
        let ran = folder.run("run a.fut --backend interp --mode checked", &input);
        let expected = match ran.status {
            Some(0) => format!("output {{ {} }}", ran.text().trim()),
            Some(3) => "error: .".into(),
            _ => panic!("seed {seed}:\n{source}\n{ran}"),
        };
        format!("-- input {{ {input} }} {expected}\n")
    });
    Some(format!("-- ==\n{}{source}", cases.concat()))
}

fn agree(place: fn(Folder) -> Folder, flags: &str) {
    for seed in seeds() {
        let Some(program) = with_expectations(seed) else { continue };
        let folder = place(Folder::of(&program));
        for mode in ["checked", "verified"] {
            let args = format!("test a.fut --mode {mode} {flags}");
            let ran = folder.run(&args, "");
            let passed = ran.status == Some(0) && ran.stdout.ends_with(b"1 passed, 0 failed\n");
            assert!(passed, "seed {seed}, {args}:\n{program}\n{ran}");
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
