//! What the user is told of `reuse`, and of the copies that remain.

use std::fs;

use insta::assert_snapshot;

use crate::command::{Folder, project};

fn check(source: &str) -> crate::command::Ran {
    Folder::of(source).run("check a.fut", "")
}

#[test]
fn a_clash_shows_the_read_and_the_write() {
    assert_snapshot!(check(
        "def main (xs: *[]i32) =\n  let ys = reverse xs\n  in reuse xs (map (+ 1) ys)\n"
    ));
}

#[test]
fn no_mode_runs_an_unproved_reuse() {
    let folder = Folder::of("def main (xs: *[]i32) = reuse xs (rotate 1 xs)");
    for mode in ["checked", "verified", "unchecked"] {
        folder.run(&format!("run a.fut --mode {mode}"), "[1]").fails(1, &["reuse", "reads ["]);
    }
}

#[test]
fn pairs_must_cover_the_array() {
    let pairs = |f| check(&format!("def main [n] (xs: [n]i32) = pairwise ({f}) xs"));
    pairs("\\k -> (k, k)").fails(1, &["name an index twice"]);
    pairs("\\k -> (k, n - k)").fails(1, &["pair 0 names index"]);
}

#[test]
fn a_reused_array_is_gone() {
    let main = |body| check(&format!("def main (xs: *[]i32) (c: bool) =\n  {body}\n"));
    assert_snapshot!(main(
        "let view = xs[1:]\n  let ys = reuse xs (map (+ 1) xs)\n  in ys[0] + view[0]"
    ));
    main("(reuse xs (map (+ 1) xs), xs)").fails(1, &["cannot reuse `xs`", "also a result"]);
    main("loop s = 0 for i < 9 do s + (reuse xs (map (+ s) xs))[i]").fails(1, &["many times"]);
    main("let ys = if c then reuse xs (map (+ 1) xs) else xs in ys[0] + xs[0]")
        .fails(1, &["afterwards"]);
    main("if c then reuse xs (map (+ 1) xs) else xs").text();
    main("let first = xs[0] in (reuse xs (map (+ first) xs), length xs)").text();
}

#[test]
fn the_transform_is_refused_with_one_index_bit_changed() {
    let source = fs::read_to_string(project("examples/fft.fut")).unwrap();
    check(&source.replace("xs[i | half]", "xs[(i | half) ^ 1]")).fails(1, &["reads ["]);
}

#[test]
fn a_copy_in_a_loop_is_a_warning() {
    let source = |result| {
        format!(
            "def main [n] (xs: *[n]i32) = loop xs for i < n do\n  \
             let ys = xs with [i] = 0\n  in map2 (+) ys (reverse {result})\n"
        )
    };
    assert_snapshot!(check(&source("xs")));
    assert_eq!(check(&source("ys")).stderr, "");
}

#[test]
fn a_copy_that_the_author_wrote_or_imported_is_only_a_note() {
    let step = |old| {
        format!(
            "def step [n] (xs: [n]i32) = loop xs for i < n do \
             let ys = {old} with [i] = 0 in map2 (+) ys (reverse xs)\n"
        )
    };
    for (file, old, is_warning) in
        [("own", "xs", true), ("own", "copy xs", false), ("lib/package", "xs", false)]
    {
        let folder = Folder::of(&format!("import \"{file}\"\ndef main = step"))
            .with(&format!("{file}.fut"), step(old));
        assert_eq!(folder.run("check a.fut", "").stderr.contains("warning"), is_warning, "{old}");
        assert!(folder.run("check a.fut --explain", "").stderr.contains("is copied"), "{old}");
    }
}

#[test]
fn other_copies_are_shown_only_when_asked_for() {
    let folder = Folder::of(
        "def main [n] (xs: [n]i32) (ys: *[n]i32) (zs: *[n]i32) =
           (loop xs for i < n do if xs[i] > 0 then scatter xs (map i64.i32 zs) zs else xs,
            ys with [0] = 1, ys, zs with [0] = 1)",
    );
    assert_eq!(folder.run("check a.fut", "").stderr, "");
    let report = folder.run("check a.fut --explain --json", "").json();
    let diagnostics = report["diagnostics"].as_array().unwrap().iter();
    let copies = diagnostics.filter(|it| it["message"].as_str().unwrap().contains("copied"));
    let copies: Vec<_> = copies.map(|it| format!("{} {}", it["message"], it["notes"])).collect();
    assert_snapshot!(copies.join("\n"));
}
