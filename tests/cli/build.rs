use std::fs;

use crate::backends::built;
use crate::command::{Folder, project};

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

/// The names in the folder `out`, in order.
fn listing(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("out")).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn modules_are_named_after_the_source_and_not_its_lines() {
    let source = "entry twice (xs: []i32) = let sums = scan (+) 0 xs in scan (*) 1 (reverse sums)
                  entry scale (xs: []f32) = let halves = map (/ 2) xs in halves";
    let moved =
        format!("-- A comment.\nentry first (n: i64) = iota n\n{}", source.replace('\n', "\n--\n"));
    let [before, mut after] = [source, &moved].map(|source| {
        let folder = Folder::of(source);
        folder.run("build a.fut --target wgsl -o out", "").text();
        for module in folder.json("out/a.manifest.json")["modules"].as_array().unwrap() {
            let [file, name] = ["file", "entry_point"].map(|key| module[key].as_str().unwrap());
            assert_eq!(file, format!("a.{name}.wgsl"));
            let text = fs::read_to_string(folder.path("out").join(file)).unwrap();
            assert!(text.contains(&format!("\nfn {name}(")), "{text}");
        }
        listing(&folder).into_iter().filter(|name| name.ends_with(".wgsl")).collect::<Vec<_>>()
    });
    assert_eq!(before, ["a.scale_map_halves.wgsl", "a.twice_scan.wgsl", "a.twice_scan_2nd.wgsl"]);
    assert_eq!(after.remove(0), "a.first_map.wgsl");
    assert_eq!(before, after);
}

/// Some file systems would take two such names for one.
#[test]
fn no_two_modules_differ_only_in_case() {
    let folder = Folder::of("entry _1A (n: i64) = iota n\nentry k0_1a (n: i64) = iota n");
    folder.run("build a.fut --target wgsl -o out", "").text();
    let modules: Vec<_> = listing(&folder).into_iter().filter(|it| it.ends_with(".wgsl")).collect();
    assert_eq!(modules, ["a.k0_1a_map.wgsl", "a.k0_1a_map_2nd.wgsl"]);
}

#[test]
fn a_rebuild_removes_the_modules_of_the_last_manifest_and_nothing_else() {
    let build = |folder: Folder, source: &str| {
        let folder = folder.with("a.fut", source);
        (folder.run("build a.fut --target spirv -o out", "").status, folder)
    };
    let (one, two) = ("entry one (n: i64) = iota n\n", "entry two (n: i64) = iota n\n");
    let folder = Folder::new().with("out/a.mine.spv", "").with("out/b.one_map.spv", "");
    let (_, folder) = build(folder.with("a.outside.spv", ""), &format!("{one}{two}"));
    let all = listing(&folder);
    assert!(all.contains(&"a.one_map.spv".into()));
    let (status, folder) = build(folder, "entry two = nothing");
    assert_eq!((status, listing(&folder)), (Some(1), all));

    let mut manifest = folder.json("out/a.manifest.json");
    for file in ["../a.outside.spv", "a./../../a.outside.spv", "b.one_map.spv", "a.gone.spv"] {
        manifest["modules"].as_array_mut().unwrap().push(serde_json::json!({"file": file}));
    }
    let (_, folder) = build(folder.with("out/a.manifest.json", manifest.to_string()), two);
    let left = ["a.algiz", "a.manifest.json", "a.mine.spv", "a.two_map.spv", "b.one_map.spv"];
    assert_eq!(listing(&folder), left);
    assert!(folder.path("a.outside.spv").exists());

    let (status, folder) = build(folder.with("out/a.manifest.json", "{\"modules\": ["), one);
    assert_eq!((status, listing(&folder).len()), (Some(0), left.len() + 1));
}

#[test]
fn a_kept_check_shows_its_line_and_no_text_becomes_code() {
    let folder = Folder::of(
        "entry fn (storage: []i32) (select: []i64) (Comment: i32) (params: i32) (x'1: i32) =
           map (\\let' -> storage[let'] * Comment + params - x'1) select -- */ \u{2028}x \u{202e}\u{85}y",
    );
    let module = &built(&folder, "a.fut".into(), "--target wgsl", ".wgsl")[0];
    let text = fs::read_to_string(module).unwrap();
    let comment = "// failed bounds check at a.fut:2:26: map (\\let' -> storage[let'] * Comment";
    assert!(text.contains(comment) && text.is_ascii(), "{text}");
    let ran = folder.run("run out/a.algiz -e fn --backend wgpu", "[5, 6] [1] 2 3 4");
    assert_eq!(ran.text(), "[11i32]\n");
}

#[test]
fn a_tree_of_calls_builds_but_is_not_given_to_a_driver() {
    let (folder, tree) = (Folder::new(), [project("tests/programs/language/tree_of_calls.fut")]);
    folder.run_on(&tree, "build --target wgsl -o out", "").text();
    let shader = fs::read(folder.path("out/tree_of_calls.main_map.wgsl")).unwrap();
    assert!(shader.len() < 20_000);
    folder
        .run_on(&tree, "run --backend wgpu", "[1]")
        .fails(4, &["too large for a graphics driver"]);
}
