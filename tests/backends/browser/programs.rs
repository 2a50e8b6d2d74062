//! The inputs of test blocks, run through the module and through the interpreter.
//!
//! The two slow tests run with `cargo test browser::programs -- --ignored`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use algiz_plan::Entry;
use algiz_value::{Scalar, Value, data};
use regex_lite::Regex;
use serde_json::json;
use walkdir::WalkDir;

use super::chromium::visit;
use crate::command::{Folder, project};

const STEPS: &str = "alloc assign call check copy dispatch is_shared jump jump_unless mark prim \
    read release return sync table unshare write zero";

#[test]
fn every_step_runs() {
    let sample = ["tests/backends/browser/steps.fut", "examples/histogram.fut"].map(project);
    let manifests = agree(&sample[..1], "") + &agree(&sample[1..], "--schedule software");
    let steps = Regex::new(r#""step":"(\w+)""#).unwrap();
    let found: BTreeSet<_> = steps.captures_iter(&manifests).map(|it| it[1].to_owned()).collect();
    assert_eq!(found, STEPS.split(' ').map(String::from).collect());
    assert!(manifests.contains(r#"{"packed":"#));
}

#[test]
#[ignore = "it takes minutes"]
fn every_program_for_devices_runs() {
    programs_in("tests/programs/device").chunks(12).for_each(|some| _ = agree(some, ""));
}

#[test]
#[ignore = "it takes minutes"]
fn every_example_runs() {
    programs_in("examples").chunks(12).for_each(|some| _ = agree(some, "--schedule software"));
}

fn programs_in(folder: &str) -> Vec<PathBuf> {
    let files = WalkDir::new(project(folder)).sort_by_file_name().into_iter();
    let paths = files.map(|it| it.unwrap().into_path());
    paths.filter(|it| it.extension() == Some("fut".as_ref())).collect()
}

/// Requires that each case has the interpreter's outcome, and gives the programs' manifests.
fn agree(programs: &[PathBuf], flags: &str) -> String {
    let folder = Folder::new();
    let (mut cases, mut references, mut manifests) = (Vec::new(), Vec::new(), String::new());
    for (at, path) in programs.iter().enumerate() {
        let (inputs, stem) = (inputs(path), path.file_stem().unwrap().display());
        if inputs.is_empty() {
            continue;
        }
        let path = std::slice::from_ref(path);
        folder.run_on(path, &format!("build --target wgsl -o {at} {flags}"), "").text();
        let manifest = folder.json(&format!("{at}/{stem}.manifest.json"));
        manifests += &manifest.to_string();
        let entries: Vec<Entry> = serde_json::from_value(manifest["entries"].clone()).unwrap();
        for (name, input) in
            inputs.iter().filter(|_| manifest["target"]["features"]["int64"] == false)
        {
            let entry = entries.iter().find(|entry| entry.name == *name).unwrap();
            let args = data::read(input.as_bytes(), &entry.signature.inputs()).unwrap().values;
            let args: Vec<_> = args.iter().map(encoded).collect();
            cases.push(json!({"module": format!("/{at}/{stem}.js"), "entry": entry, "args": args}));
            let ran = folder.run_on(path, &format!("run --backend interp -b -e {name}"), input);
            references.push((format!("{stem} {name} {input}"), entry.signature.outputs(), ran));
        }
    }

    let outcomes = visit(&folder, "programs.mjs", &cases.into());
    println!("{} cases", references.len());
    let mut wrong = Vec::new();
    for (at, (case, types, ran)) in references.iter().enumerate() {
        let outcome = &outcomes[at];
        let is_right = match outcome["message"].as_str() {
            Some(message) => {
                let (place, cause) = message.split_once(": ").unwrap_or((message, message));
                ran.status == Some(3) && ran.stderr.contains(place) && ran.stderr.contains(cause)
            }
            None => data::read(&ran.stdout, types).is_ok_and(|expected| {
                expected
                    .values
                    .iter()
                    .zip(0..)
                    .all(|(it, at)| is_close(it, &outcome["results"][at]))
            }),
        };
        wrong.extend((!is_right).then(|| format!("{case}\ngave {outcome}\nand not {ran}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
    manifests
}

/// Each entry and input that the program's test blocks spell out.
fn inputs(path: &Path) -> Vec<(String, String)> {
    let text = fs::read_to_string(path).unwrap();
    let words = Regex::new(r"(?m)^-- (?:==|entry: (.*)|(?:nobench )?input \{([^}]*)\})").unwrap();
    let (mut entries, mut inputs) = ("main", Vec::new());
    for found in words.captures_iter(&text) {
        match found.get(2).map(|input| input.as_str().replace("\n--", " ")) {
            Some(input) => inputs.extend(entries.split(' ').map(|it| (it.into(), input.clone()))),
            None => entries = found.get(1).map_or("main", |names| names.as_str()),
        }
    }
    inputs
}

fn encoded(value: &Value) -> serde_json::Value {
    let bytes = |it: Scalar| it.bits().to_le_bytes().into_iter().take(it.ty().bytes());
    json!({"shape": value.shape(), "bytes": value.scalars().flat_map(bytes).collect::<Vec<_>>()})
}

/// Floats may differ as `algiz test` lets them.
fn is_close(expected: &Value, found: &serde_json::Value) -> bool {
    let (elem, bytes) = (expected.ty().elem, found["bytes"].as_array().unwrap());
    let scalars = bytes.chunks(elem.bytes()).map(|bytes| {
        Scalar::from_bits(elem, bytes.iter().rfold(0, |high, it| high << 8 | it.as_u64().unwrap()))
    });
    let is_near = |(a, b): (Scalar, Scalar)| match (a.as_float(), b.as_float()) {
        (Some(x), Some(y)) if x.is_finite() => (x - y).abs() <= 0.002 * x.abs().max(1.0),
        (Some(x), Some(y)) if x.is_nan() => y.is_nan(),
        _ => a == b,
    };
    found["shape"] == json!(expected.shape())
        && scalars.len() == expected.scalars().count()
        && expected.scalars().zip(scalars).all(is_near)
}
