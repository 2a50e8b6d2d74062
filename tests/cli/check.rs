use insta::assert_snapshot;
use serde_json::json;

use crate::command::Folder;

const GATHER: &str = "def main [n] (xs: [n]i32) (i: i64) =
  (tabulate n (\\k -> xs[k]), xs[i])
";

#[test]
fn a_syntax_error_shows_its_place() {
    assert_snapshot!(Folder::of("def main (x: i32) =\n  (x + ) * * 2\n").run("check a.fut", ""));
}

#[test]
fn a_type_error_shows_both_types() {
    assert_snapshot!(
        Folder::of("-- é\ndef main (xs: []i32) : []bool = map (+ 1) xs\n").run("check a.fut", "")
    );
}

#[test]
fn a_long_line_is_named_and_not_shown() {
    let ran =
        Folder::of(&format!("def main = [{} x]", "1, ".repeat(100_000))).run("check a.fut", "");
    ran.fails(1, &["a.fut:1:300014"]);
    assert!(ran.stderr.len() < 1000);
}

#[test]
fn a_missing_file_is_wrong_usage() {
    for command in ["check", "run", "test", "bench", "build --target wgsl -o out"] {
        let ran = Folder::new().run(&format!("{command} gone.fut"), "");
        ran.fails(2, &["cannot read gone.fut: no such file or directory"]);
    }
}

#[test]
fn an_unknown_flag_is_wrong_usage() {
    Folder::of(GATHER).run("check a.fut --stirct", "").fails(2, &["--strict"]);
}

#[test]
fn only_strict_refuses_an_unproved_check() {
    let folder = Folder::of(GATHER);
    assert!(folder.run("check a.fut", "").text().starts_with("a.fut: "));
    folder.run("check a.fut --strict", "").fails(1, &["a.fut:2:30"]);
}

#[test]
fn json_lists_each_check() {
    let report = Folder::of(GATHER).run("check a.fut --json", "").json();
    let checks = report["checks"].as_array().unwrap();
    let bounds: Vec<_> = checks.iter().filter(|check| check["kind"] == "bounds").collect();
    let proved =
        json!({"kind": "bounds", "status": "proved", "file": "a.fut", "line": 2, "column": 22});
    assert_eq!(bounds[0], &proved);
    assert_ne!(bounds[1]["status"], "proved");
    assert!(report["verify_ms"].is_number());
}

#[test]
fn json_lists_errors_too() {
    let ran = Folder::of("def main = nothing").run("check a.fut --json", "");
    let error = &ran.json()["diagnostics"][0];
    assert_eq!((&error["severity"], &error["column"]), (&json!("error"), &json!(12)));
    assert_eq!((ran.status, &*ran.stderr), (Some(1), ""));
}

#[test]
fn dump_shows_core() {
    assert_snapshot!(Folder::of(GATHER).run("check a.fut --dump verify", "").stderr);
}
