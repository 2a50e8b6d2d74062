use std::fs;

use crate::backends::built;
use crate::command::Folder;

#[test]
fn a_bundle_runs_without_its_source() {
    let folder = Folder::of("def main (xs: []i32) (i: i64) = map (+ xs[i]) xs");
    assert_eq!(built(&folder, "a.fut".into(), "--target wgsl", ".manifest.json").len(), 1);
    fs::remove_file(folder.path("a.fut")).unwrap();
    for flags in ["", "--backend wgpu --schedule software"] {
        let run = format!("run out/a.algiz {flags}");
        assert_eq!(folder.run(&run, "[1, 2] 1").text(), "[3i32, 4i32]\n");
        folder.run(&run, "[1, 2] 2").fails(3, &["a.fut:1:40", "map (+ xs[i]) xs"]);
    }
    folder.run("run out/a.algiz --backend interp", "").fails(2, &["not bundles"]);
}

#[test]
fn a_cut_bundle_is_refused() {
    let folder = Folder::of("def main (x: i32) = x");
    let bundle = fs::read(&built(&folder, "a.fut".into(), "--target wgsl", ".algiz")[0]).unwrap();
    folder.with("b.algiz", &bundle[..40]).run("run b.algiz", "1").fails(2, &["cut short"]);
}

#[test]
fn a_file_with_no_entry_builds_with_a_warning() {
    let folder = Folder::of("def one = 1i32");
    folder.run("build a.fut --target wgsl -o out", "").fails(0, &["warning: a.fut has no entry"]);
    folder.run("run out/a.algiz", "").fails(2, &["no entry named `main`"]);
}

#[test]
fn a_failed_build_writes_nothing() {
    let folder = Folder::of("def main = nothing");
    folder.run("build a.fut --target wgsl -o out", "").fails(1, &["nothing"]);
    assert!(!folder.path("out").exists());
}

#[test]
fn an_output_that_is_no_folder_is_wrong_usage() {
    let ran = Folder::of("def main = 1i32").run("build a.fut --target wgsl -o a.fut", "");
    ran.fails(2, &["cannot create the folder a.fut"]);
}

#[test]
fn only_wgsl_comes_with_an_es_module_and_its_types() {
    let folder = Folder::of("entry class' (new: [][]f32) (p: {x': i64}) = (new, p.x')");
    let types = &built(&folder, "a.fut".into(), "--target wgsl", "a.d.ts")[0];
    let declaration = r#""class'": (new$0: ArrayIn<"f32", 2>, p: { "x'": bigint | number }) => Promise<[HostArray<"f32", 2>, bigint]>;"#;
    assert!(fs::read_to_string(types).unwrap().contains(declaration));
    assert!(folder.path("out/a.js").exists());
    assert!(built(&folder, "a.fut".into(), "--target spirv", ".js").is_empty());
}

/// A promise would take an object with a function of that name for another promise.
#[test]
fn no_entry_or_field_is_named_then() {
    for source in ["entry then (x: i32) = x", "entry main (x: i32) = {then = x}"] {
        Folder::of(source).run("build a.fut --target wgsl -o out", "").fails(1, &["`then`"]);
    }
}
