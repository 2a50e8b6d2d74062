use insta::assert_snapshot;

use crate::command::Folder;

const GATHER: &str = "def main (xs: []f32) (is: []i64) =
  map (\\i -> xs[i]) is
";

/// Each backend in each mode.
fn everywhere() -> impl Iterator<Item = String> {
    let flags =
        |backend| ["checked", "verified"].map(|mode| format!("--backend {backend} --mode {mode}"));
    ["interp", "wgpu"].into_iter().flat_map(flags)
}

#[test]
fn input_is_read_by_the_declared_types() {
    for flags in everywhere().chain([String::new()]) {
        let ran = Folder::of(GATHER).run(&format!("run a.fut {flags}"), "[1, 2.5] [1, 1, 0]");
        assert_eq!((&*ran.text(), &*ran.stderr), ("[2.5f32, 2.5f32, 1.0f32]\n", ""));
    }
}

#[test]
fn a_failed_check_names_the_line_the_index_and_the_size() {
    for flags in everywhere() {
        let ran = Folder::of(GATHER).run(&format!("run a.fut {flags}"), "[1, 2] [0, 7]");
        assert_snapshot!("out_of_bounds", ran);
    }
}

#[test]
fn a_scatter_conflict_names_the_line_the_index_and_the_size() {
    let folder = Folder::of("def main is (vs: []i32) =\n  scatter (replicate 5 0) is vs");
    for flags in everywhere() {
        assert_snapshot!("conflict", folder.run(&format!("run a.fut {flags}"), "[3, 3] [1, 2]"));
        let won = folder.run(&format!("run a.fut --any-winner {flags}"), "[0, 0] [1, 2]").text();
        assert!(won.starts_with("[1i32, 0i32") || won.starts_with("[2i32, 0i32"), "{won}");
    }
}

#[test]
fn sizes_that_contradict_the_type_fail_a_check() {
    let folder = Folder::of("def main [n] (xs: [n]i32) (ys: [n]i32) = map2 (+) xs ys");
    for flags in everywhere() {
        folder.run(&format!("run a.fut {flags}"), "[1, 2] [3]").fails(3, &["a.fut:1:"]);
    }
}

#[test]
fn input_of_the_wrong_type_names_the_argument() {
    assert_snapshot!(Folder::of(GATHER).run("run a.fut --backend interp", "[1]\n[0, true]"), @r"
    error: cannot read argument 2 (`is`), at line 2, column 5: expected a value of type i64, found `true`
    exit 2
    ");
}

#[test]
fn a_suffix_wraps_with_a_warning() {
    let folder = Folder::of("def main (x: u8) = x");
    folder.run("run a.fut --backend interp", "257").fails(2, &["257 is out of range for u8"]);
    let ran = folder.run("run a.fut --backend interp", "257u8");
    assert_eq!(ran.text(), "1u8\n");
    assert!(ran.stderr.starts_with("warning:"));
}

#[test]
fn binary_output_is_input_too() {
    let folder = Folder::of("def main (xs: []i32) = map (* 2) xs");
    let doubled = folder.run("run a.fut --backend interp -b", "[1, 2]").stdout;
    assert_eq!(folder.run("run a.fut --backend interp", doubled).text(), "[4i32, 8i32]\n");
}

#[test]
fn an_unknown_entry_lists_the_others() {
    let folder = Folder::of("entry one = 1i32\nentry two = 2i32");
    folder.run("run a.fut", "").fails(2, &["no entry named `main`", "`one`, `two`"]);
    assert_eq!(folder.run("run a.fut -e two", "").text(), "2i32\n");
}

#[test]
fn a_missing_adapter_is_a_device_error() {
    let folder = Folder::of(GATHER).env("WGPU_ADAPTER_NAME", "no such adapter");
    folder.run("run a.fut --backend wgpu", "[1] [0]").fails(4, &["no such adapter"]);
}

#[test]
fn auto_does_without_an_adapter() {
    let folder = Folder::of(GATHER).env("VK_ICD_FILENAMES", "none.json");
    assert_eq!(folder.run("run a.fut", "[1] [0]").text(), "[1.0f32]\n");
}

#[test]
fn running_out_of_memory_is_a_device_error() {
    let folder = Folder::of("def main (n: i64) = iota n");
    for flags in everywhere() {
        folder.run(&format!("run a.fut {flags}"), "100000000000000").fails(4, &["error: "]);
    }
}

#[test]
fn unchecked_mode_warns() {
    let ran = Folder::of(GATHER).run("run a.fut --backend wgpu --mode unchecked", "[4] [0]");
    assert_eq!(ran.text(), "[4.0f32]\n");
    assert!(ran.stderr.starts_with("warning: unchecked"));
}

#[test]
fn stats_count_what_the_device_did() {
    let folder = Folder::of("def main (xs: []i32) = map (+ 1) xs");
    folder.run("run a.fut --backend wgpu --stats s.json", "[1, 2, 3]").text();
    let stats = folder.json("s.json");
    assert_eq!(stats["backend"], "wgpu");
    assert_eq!([&stats["dispatches"], &stats["fills"], &stats["copies"]], [1, 0, 0]);
    assert!(stats["peak_bytes"].as_u64() >= Some(24));
    assert!(
        stats["run_ms"].is_number() && stats["readbacks"].is_u64() && stats["device"].is_string()
    );
}

#[test]
fn devices_lists_an_adapter_and_the_interpreter() {
    let list = Folder::new().run("devices", "").text();
    assert!(
        ["wgpu ", "interp "].iter().all(|name| list.lines().any(|line| line.starts_with(name)))
    );
}

/// Added to the start one after another, each of these small terms would be lost.
#[test]
fn the_interpreter_adds_floats_pairwise() {
    let source = "def main (n: i64) = let terms = replicate n 0.0009765625f32 \
        let sums = reduce_by_index [65536, 65536] (+) 0 (map (% 2) (iota n)) terms \
        in reduce (+) 65536 terms > 65539 && last (scan (+) 65536 terms) > 65539 && sums[1] > 65537";
    assert_eq!(Folder::of(source).run("run a.fut --backend interp", "4096").text(), "true\n");
}
