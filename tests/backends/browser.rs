//! The WGSL, the ES module and examples/web, in headless Chromium on SwiftShader.

mod chromium;
mod operations;
mod programs;

use std::fs;
use std::process::Command;

use algiz_value::{PrimType, ValueType, data};
use serde_json::json;

use self::chromium::visit;
use super::{built, examples, output, uses_f64};
use crate::command::{Folder, project};

/// A browser's WGSL compiler is stricter than naga, above all about barriers.
#[test]
fn chromium_compiles_every_example() {
    let mut modules = Vec::new();
    for example in examples().into_iter().filter(|it| !uses_f64(it)) {
        for flags in ["--mode checked", "--schedule software"] {
            let folder = Folder::new();
            for path in built(&folder, example.clone(), &format!("--target wgsl {flags}"), ".wgsl")
            {
                let name = format!("{} {flags}", path.file_name().unwrap().display());
                modules.push((name, fs::read_to_string(path).unwrap()));
            }
        }
    }
    // It must be able to refuse.
    modules.push(("bad".into(), "const x = 1 / 0;".into()));
    let report = visit(&Folder::new(), "compile.mjs", &json!(modules));
    assert!(report[0].as_str().unwrap().starts_with("bad:") && report[1].is_null(), "{report:#}");
}

#[test]
fn the_module_keeps_to_its_interface() {
    let stem = "it's \"<script>*`${x}\\";
    let (file, script) = (format!("{stem}.fut"), format!("{stem}.js"));
    let folder = Folder::of("def main (xs: []f64) = map (* 3) xs")
        .with("b/a.fut", "def main (n: i64) = iota n")
        .with(&file, include_str!("browser/interface.fut"));
    built(&folder, file.clone().into(), "--target wgsl", ".js");
    folder.run("build a.fut --target wgsl -o double", "").text();
    folder.run("build b/a.fut --target wgsl --native64 -o native", "").text();
    let report = visit(&folder, "interface.mjs", &json!({"file": file, "script": script}));
    assert!(report == json!([]), "{report:#}");
}

#[test]
fn the_page_shows_the_interpreters_results_and_a_failed_check() {
    let (folder, julia) = (Folder::new(), [project("examples/web/julia.fut")]);
    let mut build = Command::new(project("examples/web/build.sh"));
    output(build.arg(folder.path("out")).env("ALGIZ", env!("CARGO_BIN_EXE_algiz")));
    let shown = visit(&folder, "page.mjs", &json!("width=60&elements=1000"));
    let text = |selector: &str| shown[selector].as_str().unwrap();
    assert_eq!(text("#trouble"), "");
    assert!(text("#adapter").starts_with("Software adapter"), "{}", text("#adapter"));

    let (cx, cy) = text("#caption").split_once("= ").unwrap().1.split_once(" + ").unwrap();
    let input = format!("28 60 {cx} {} {}", cy.trim_end_matches('i'), shown["palette"]);
    let ran = folder.run_on(&julia, "run --backend interp", input);
    let picture = ValueType { elem: PrimType::U32, rank: 2 };
    let picture = data::read(ran.text().as_bytes(), &[picture]).unwrap().values.remove(0);
    let expected: Vec<_> =
        picture.scalars().flat_map(|it| (it.bits() as u32).to_le_bytes()).collect();
    let found: Vec<u8> = serde_json::from_value(shown["pixels"].clone()).unwrap();
    // A logarithm may differ in its last bits, and so a colour by one level.
    let is_near = expected.iter().zip(&found).all(|(a, b)| a.abs_diff(*b) <= 1);
    assert!(is_near && expected.len() == found.len(), "{found:?} is not {expected:?}");

    let numbers: Vec<_> = (0..1000u32).map(|i| i.wrapping_mul(0x9e37_79b1) >> 12).collect();
    let partition = [project("examples/partition.fut")];
    let evens = folder.run_on(&partition, "run --backend interp", format!("{numbers:?}")).text();
    let evens = format!("the same {} even", evens.split_once("i64").unwrap().0);
    assert!(text("#verdict").contains(&evens), "{}", text("#verdict"));
    assert!(text("#verified").trim_end().ends_with(" ms"), "{}", text("#verified"));

    let source = fs::read_to_string(&julia[0]).unwrap();
    let (line, source) = (1..).zip(source.lines()).last().unwrap();
    let failure = format!(
        "julia.fut:{line}:14: index 9 is out of bounds for an array of size 8\n{line} │ {source}\n"
    );
    assert!(text("#lookup").starts_with(&failure), "{}", text("#lookup"));
    assert_eq!(text("retry"), "rgb(79, 209, 181)");
}
