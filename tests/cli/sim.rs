use crate::command::Folder;

const SCHEDULES: [&str; 3] = ["gpu", "software", "cpu"];
const GATHER: &str = "def main (xs: []i32) (is: []i64) =\n  map (\\i -> xs[i]) is";

#[test]
fn a_bad_index_is_a_failed_check_or_else_a_fault() {
    let folder = Folder::of(GATHER);
    for schedule in SCHEDULES {
        let run = |mode, input| {
            folder
                .run(&format!("run a.fut --backend sim --schedule {schedule} --mode {mode}"), input)
        };
        assert_eq!(run("unchecked", "[5, 6, 7] [2, 0]").text(), "[7i32, 5i32]\n");
        run("verified", "[5, 6, 7] [0, 3]").fails(3, &["a.fut:2:"]);
        let words =
            ["out of bounds in kernel", "main_map`", "loads element 3 of", "has 3", "a.fut:2:"];
        run("unchecked", "[5, 6, 7] [0, 3]").fails(5, &words);
    }
}

#[test]
fn a_fault_of_the_host_is_shown_at_the_entry() {
    let ran = Folder::of("\ndef main (xs: []i32) (i: i64) = xs[i]")
        .run("run a.fut --backend sim --mode unchecked", "[5, 6] -1");
    ran.fails(5, &["the host accesses element -1", "a.fut:2:"]);
}

#[test]
fn only_the_simulator_reports_counts() {
    let folder = Folder::of("def main (xs: []i32) = map (+ 1) xs");
    let input = format!("{:?}", [1; 64]);
    let stats = |backend| {
        folder.run(&format!("run a.fut --stats stats.json --backend {backend}"), &input).text();
        folder.json("stats.json")
    };
    let (simulated, interpreted) = (stats("sim"), stats("interp"));
    assert_eq!((&simulated["backend"], &simulated["dispatches"]), (&"sim".into(), &1.into()));
    let exact = [("global_bytes", 512), ("sector_bytes", 512), ("global_atomics", 0)];
    for (field, count) in exact.into_iter().chain([("bank_conflicts", 0)]) {
        assert_eq!(simulated[field], count, "{field}");
    }
    let [work, longest] = ["work", "longest_thread"].map(|it| simulated[it].as_u64().unwrap());
    assert!(3 <= longest && 64 * longest <= work, "{simulated}");
    assert!(interpreted.get("work").is_none());
}

/// A workgroup that gives up on another loads that one's tile too.
#[test]
fn the_seed_changes_a_scans_traffic_but_not_its_result() {
    let folder = Folder::of("def main (xs: []u32) = scan (+) 0 xs");
    let flags = "--backend sim --stats stats.json --param tile_threads=32 --param tile_items=3";
    let (input, tile_bytes) = (format!("{:?}", [1; 960]), 4 * 96);
    let run = |seed| {
        let sums = folder.run(&format!("run a.fut {flags} --seed {seed}"), &input).text();
        assert!(sums.ends_with(" 959u32, 960u32]\n"));
        folder.json("stats.json")["global_bytes"].as_u64().unwrap()
    };
    let traffic = [0, 1, 2, 3].map(run);
    assert!(traffic.iter().any(|&bytes| bytes != traffic[0]), "{traffic:?}");
    assert!(traffic.iter().any(|&bytes| bytes > 21 * tile_bytes), "{traffic:?}");
    assert_eq!(run(0), traffic[0]);
}

#[test]
fn flags_for_the_simulator_are_refused_elsewhere() {
    let folder = Folder::of(GATHER);
    for backend in ["auto", "wgpu", "cuda", "interp"] {
        let ran = folder.run(&format!("run a.fut --backend {backend} --schedule cpu"), "");
        ran.fails(2, &["`--schedule cpu` needs `--backend sim`"]);
    }
    folder.run("run a.fut --backend cpu --seed 1", "").fails(2, &["`--seed` needs"]);
    folder.run("build a.fut --target wgsl -o out --schedule cpu", "").fails(2, &["gpu, software"]);
}

#[test]
fn a_sweep_names_the_setup_that_fails() {
    let folder =
        Folder::of(&format!("-- ==\n-- input {{ [5] [0i64] }} output {{ [6] }}\n{GATHER}"));
    let report =
        String::from_utf8(folder.run("test a.fut --backend sim --sweep", "").stdout).unwrap();
    assert_eq!(report.matches("FAIL").count(), 6, "{report}");
    assert!(report.contains("in the software schedule with tiny parameters"), "{report}");
    folder.run("test a.fut --backend interp --sweep", "").fails(2, &["`--sweep` needs"]);
}

#[test]
fn a_bundle_is_refused() {
    let folder = Folder::of(GATHER);
    folder.run("build a.fut --target wgsl -o out", "").text();
    let ran = folder.run("run out/a.algiz --backend sim", "[1] [0]");
    ran.fails(2, &["the simulator runs source files, not bundles"]);
}

#[test]
fn bench_takes_it_and_shows_its_counts() {
    let folder =
        Folder::of(&format!("-- ==\n-- input {{ [5, 6] [1i64] }} output {{ [6] }}\n{GATHER}"));
    let rows = folder.run("bench a.fut --backend sim --runs 1 --json", "").json();
    assert_eq!(rows[0]["backend"], "sim");
    assert!(rows[0]["work"].as_u64() > rows[2]["work"].as_u64(), "{rows}");
}
