//! `build --target c`, called from C under the sanitizers.

use std::path::PathBuf;
use std::process::Command;

use super::{built, examples, output};
use crate::command::{Folder, project};

fn cc() -> Command {
    let mut cc = Command::new("cc");
    cc.args(["-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fopenmp"]);
    cc
}

/// What a host prints when it is linked with the library of `program`.
fn hosted(folder: &Folder, program: PathBuf, host: &str) -> String {
    let source = built(folder, program, "--target c", ".c");
    let sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
    let mut cc = cc();
    cc.args(sanitizers).args(["-O1", "-Iout"]).arg(project(host)).args(source);
    output(cc.args(["-lm", "-o", "host"]).current_dir(folder.path("")));
    output(Command::new(folder.path("host")).env("ASAN_OPTIONS", "allocator_may_return_null=1"))
}

#[test]
fn the_example_host_calls_zdotu() {
    let printed = hosted(&Folder::new(), project("examples/zdotu.fut"), "examples/c/zdotu.c");
    assert_eq!(printed, "-18+68i\n");
}

#[test]
fn a_host_gets_results_and_errors() {
    // The file's name ends a comment, and holds a trigraph and a format.
    let name = "dir*/??=%s\"/calls.fut";
    let folder = Folder::new().with(name, include_str!("calls.fut"));
    let printed = hosted(&folder, name.into(), "tests/backends/calls.c");
    assert!(printed.contains(&format!("{name}:")), "{printed}");
}

#[test]
fn an_entry_may_have_a_name_that_the_library_uses() {
    let folder = Folder::new().with("atomic.fut", "entry add (x: i32) = x + 1\nentry error = 1i32");
    output(cc().arg("-fsyntax-only").args(built(&folder, "atomic.fut".into(), "--target c", ".c")));
}

#[test]
fn every_example_compiles_without_a_warning() {
    for example in examples() {
        let folder = Folder::new();
        let source = built(&folder, example, "--target c --mode checked", ".c");
        output(cc().arg("-fsyntax-only").args(source));
    }
}
