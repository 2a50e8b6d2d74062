//! The recipes of manifests, run by hosts that know only what docs/offline.md says.

use std::path::PathBuf;
use std::process::Command;

use super::output;
use crate::command::{Folder, project};

/// Python, with the packages that scripts/setup.sh installs.
fn python() -> Command {
    let home = PathBuf::from(std::env::var_os("HOME").expect("there is a home"));
    let mut python = Command::new("python3");
    python.env("PYTHONPATH", home.join(".local/share/algiz/python"));
    python.env("ALGIZ", env!("CARGO_BIN_EXE_algiz")).arg("-B");
    python
}

#[test]
fn a_host_of_under_forty_lines_runs_a_blur_and_a_matrix_product() {
    let report = output(python().args(["-m", "unittest"]).current_dir(project("examples/offline")));
    assert!(report.contains("Ran 2 tests"), "{report}");
    assert!(include_str!("../../examples/offline/host.py").lines().count() < 40);
}

#[test]
fn every_kind_of_buffer_and_command_gives_what_numpy_does() {
    let report = output(python().arg(project("tests/backends/recipes.py")));
    assert!(report.contains("Ran 2 tests"), "{report}");
}

#[test]
fn an_entry_that_waits_loops_or_recurses_has_none() {
    let folder = Folder::of(
        "entry plain (xs: []i32) = map (+ 1) xs
         entry waits (xs: []i32) = filter (> 0) xs
         entry loops (n: i32) (xs: []i32) = loop xs for _ < n do scan (+) 0 xs
         def fib (n: i32) : i32 = if n < 2 then n else fib (n - 1) + fib (n - 2)
         entry recurses (n: i32) = fib n",
    );
    folder.run("build a.fut --target spirv -o out", "").text();
    let manifest = folder.json("out/a.manifest.json");
    let has_one = manifest["entries"].as_array().unwrap().iter().map(|it| it["recipe"].is_object());
    assert_eq!(has_one.collect::<Vec<_>>(), [true, false, false, false]);
}

#[test]
fn a_blur_reads_like_code() {
    let folder = Folder::of(include_str!("../../examples/blur.fut"));
    folder.run("build a.fut --target wgsl -o out", "").text();
    let read = |name| std::fs::read_to_string(folder.path(name)).unwrap();
    insta::assert_snapshot!("blur_wgsl", read("out/a.blur_nest.wgsl"));
    let manifest = read("out/a.manifest.json");
    let recipe = manifest.lines().skip_while(|line| !line.contains("\"recipe\""));
    let recipe: Vec<_> = recipe.take_while(|line| !line.contains("\"signature\"")).collect();
    insta::assert_snapshot!("blur_recipe", recipe.join("\n"));
}
