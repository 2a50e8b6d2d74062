//! What verified programs cost on a device, as `--stats` counts it.

use crate::command::{Folder, project};

/// Runs `def main SOURCE` in both schedules, and requires each of the counts.
#[track_caller]
fn costs(source: &str, input: &str, counts: &[(&str, u64)]) {
    for schedule in ["software", "gpu"] {
        let folder = Folder::of(&format!("def main {source}"));
        folder
            .run(&format!("run a.fut --backend wgpu --schedule {schedule} --stats s"), input)
            .text();
        let stats = folder.json("s");
        counts.iter().for_each(|&(name, count)| assert_eq!(stats[name], count, "{name}: {stats}"));
    }
}

#[test]
fn the_partition_stores_only_its_result() {
    let (example, n) = ([project("examples/partition.fut")], 100_000);
    let input = format!("{:?}", (0..n).map(|x| x * 7 % 1000).collect::<Vec<u32>>());
    for schedule in ["software", "gpu"] {
        let (folder, args) = (Folder::new(), format!("run --backend wgpu --schedule {schedule}"));
        let ran = folder.run_on(&example, &format!("{args} --stats s --dump kernels"), &input);
        ran.fails(0, &["kernel"]);
        let stats = folder.json("s");
        assert!(!ran.stderr.contains("fail"), "a check remains in\n{}", ran.stderr);
        assert_eq!((&stats["fills"], &stats["copies"]), (&0.into(), &0.into()));
        assert!(stats["peak_bytes"].as_f64().unwrap() < 2.2 * f64::from(4 * n), "{stats}");
    }
}

#[test]
fn a_fill_stays_unless_the_writes_cover_it() {
    costs(
        "[n] (xs: [n]i32) = scatter (replicate n 0) (reverse (iota n)) xs",
        "[1, 2]",
        &[("fills", 0)],
    );
    costs(
        "[n] (xs: [n]i32) = scatter (replicate 3 0) (reverse (iota n)) xs",
        "[1, 2]",
        &[("fills", 1)],
    );
}

#[test]
fn an_update_copies_only_what_is_still_needed() {
    costs("(xs: *[2]i32) = xs with [0] = 7", "[1, 2]", &[("copies", 0)]);
    costs("(xs: *[2]i32) = (xs with [0] = 7, xs)", "[1, 2]", &[("copies", 1)]);
    let swap = "(xss: *[2][]i32) = let row = copy xss[0] in xss with [0] = xss[1] with [1] = row";
    costs(swap, "[[1], [2]]", &[("copies", 0)]);
    let rows = "[n] (xss: *[n][]i32) = loop xss for i < n do \
        if i % 2 == 0 then xss with [i] = scan (+) 0 xss[i] else xss";
    costs(rows, "[[1], [2], [3], [4], [5]]", &[("copies", 0)]);
    let in_threads = "(xs: [4]i64) (is: [2]i64) = map (\\i -> (xs with [i] = 0)[3 - i]) is";
    costs(in_threads, "[1, 2, 3, 4] [0, 1]", &[("copies", 1)]);
}

/// The statistics of an example on each kind of device.
fn example_costs(name: &str, entry: &str, input: &str) -> [serde_json::Value; 2] {
    ["cpu", "wgpu"].map(|backend| {
        let (folder, args) =
            (Folder::new(), format!("run -b -e {entry} --backend {backend} --stats s"));
        folder.run_on(&[project(&format!("examples/{name}.fut"))], &args, input).fails(0, &[]);
        folder.json("s")
    })
}

#[test]
fn the_transform_needs_only_its_data_and_its_twiddle_factors() {
    let n = 4096;
    for stats in example_costs("fft", "main", &format!("{:?}", vec![1; n]).repeat(2)) {
        assert_eq!((&stats["copies"], &stats["peak_bytes"]), (&0.into(), &(12 * n).into()));
    }
}

#[test]
fn a_stencil_swaps_two_grids() {
    for stats in example_costs("heat", "main", &format!("100 {:?}", vec![[1; 200]; 100])) {
        assert_eq!((&stats["peak_bytes"], &stats["allocations"]), (&160_000.into(), &1.into()));
    }
}

#[test]
fn a_map_or_a_scan_writes_over_a_dead_array_if_it_reads_in_step() {
    let peak = |source: &str, input: &str| {
        let folder = Folder::of(&format!("def main {source}"));
        folder.run("run a.fut --backend cpu --stats s", input).text();
        let stats = folder.json("s");
        assert_eq!(stats["copies"], 0);
        stats["peak_bytes"].as_u64().unwrap() / 4000
    };
    let (vector, matrix) = (format!("{:?}", [1; 1000]), format!("{:?}", [[1; 100]; 10]));
    for (source, arrays) in [
        ("(xs: *[]i32) = map (+ 1) xs", 1),
        ("(xs: *[]i32) = scan (+) 0 (map (* 3) xs)", 1),
        ("(xs: []i32) = map (+ 1) xs", 2),
        ("(xs: *[]i32) = (map (+ 1) xs, xs)", 2),
        ("(xs: *[]i32) = map (+ 1) (reverse xs)", 2),
        ("(xs: *[]i32) = map (\\x -> x + xs[0]) xs", 2),
        ("(xs: *[]i32) = scan (+) 0 (rotate 1 xs)", 2),
    ] {
        assert_eq!(peak(source, &vector), arrays, "{source}");
    }
    assert_eq!(peak("(xss: *[][]i32) = map (map (+ 1)) xss", &matrix), 1);
    assert_eq!(peak("(xss: *[][]i32) = map (map (+ 1)) (reverse xss)", &matrix), 2);
}

#[test]
fn a_partition_writes_each_part_where_it_ends_up() {
    let peak = |result: &str| {
        let source = format!("def main (xs: []i32) = let (a, b) = partition (> 0) xs in {result}");
        let folder = Folder::of(&source);
        folder
            .run("run a.fut --backend cpu --stats s", format!("{:?}", [1, -1].repeat(500)))
            .text();
        folder.json("s")["peak_bytes"].as_u64().unwrap() / 1000
    };
    assert_eq!([peak("(a, b)"), peak("(a, b, b[1:], b[2:], b[3:])") / 10], [8, 1]);
}

#[test]
fn a_reuse_never_copies() {
    let source = |result| {
        format!(
            "[n] (xs: *[n]i32) = let ys = loop ys = xs for _ < n do \
             reuse ys (pairwise (\\k -> (k, n - 1 - k)) (reverse ys)) in {result}"
        )
    };
    costs(&source("ys"), "[1, 2, 3]", &[("copies", 0), ("peak_bytes", 12)]);
    costs(&source("(xs, ys)"), "[1, 2, 3]", &[("copies", 0), ("peak_bytes", 24)]);
}

/// The one readback is at the end, to learn whether a kernel failed.
#[test]
fn scalars_stay_on_the_device() {
    let centre = "[n] (xs: [n]f32) = let mean = f32.sum xs / f32.i64 n in map (\\x -> x - mean) xs";
    costs(centre, "[1, 2]", &[("readbacks", 1)]);
    let carried =
        "(xs: []i32) = loop (xs, k) = (xs, 1) for _ < 9 do (map (+ k) xs, k + i32.sum xs)";
    costs(carried, "[1, 2]", &[("readbacks", 1)]);
}

#[test]
fn no_call_brings_a_scalar_to_the_host() {
    let folder = Folder::of(
        "#[noinline] def total (xs: []f32) = f32.sum xs
         #[noinline] def scale (k: f32) (xs: []f32) = map (* k) xs
         #[noinline] def half (k: f32) = k / 2
         def main (xs: []f32) = scale (half (total xs)) xs",
    );
    let ran = folder.run("run a.fut --backend sim --stats s", "[1, 3]");
    assert_eq!(
        (ran.text(), &folder.json("s")["readbacks"]),
        ("[2.0f32, 6.0f32]\n".into(), &0.into())
    );
}

#[test]
fn a_filter_is_one_pass_on_hardware() {
    let folder = Folder::of("def main (xs: []i32) = filter (> 0) xs");
    let ran = folder.run("run a.fut --backend wgpu --schedule gpu --stats s", "[1, -2, 3]");
    assert_eq!((ran.text(), &folder.json("s")["dispatches"]), ("[1i32, 3i32]\n".into(), &1.into()));
}

#[test]
fn a_run_of_elements_is_copied_without_a_kernel() {
    for (result, dispatches) in [
        ("xs[k:]", 0),
        ("(xs[k:][1:], xss[1], xss[k, 1:])", 0),
        ("xs[k::2]", 1),
        ("xs[k::-1]", 1),
        ("xss[:, k]", 1),
        ("map (+ 1) xs[k:]", 1),
        ("tabulate 2 (\\i -> xs[i + k])", 1),
    ] {
        let source = format!("(k: i64) (xs: []i32) (xss: [][]i32) = {result}");
        costs(&source, "1 [1, 2, 3, 4] [[1, 2], [3, 4]]", &[("dispatches", dispatches)]);
    }
}

#[test]
fn a_sequential_loop_is_one_dispatch() {
    let prefixes = "[n] (xs: *[n]i32) = loop xs for i in 1..<n do xs with [i] = xs[i] + xs[i - 1]";
    costs(prefixes, "[1, 2, 3, 4, 5]", &[("dispatches", 1), ("copies", 0)]);
}

#[test]
fn a_lifted_scatter_waits_for_the_readers_of_its_rows() {
    let source = "[n] (xss: *[][n]i64) = map (\\xs -> loop xs for i < n do \
        scatter xs (iota 70) (tabulate 70 (\\j -> xs[(i + j) % n]))) xss";
    costs(source, &format!("{:?}", vec![vec![1; 150]; 2]), &[("copies", 0)]);
}

#[test]
fn a_row_of_light_work_is_one_dispatch() {
    let folder = Folder::of(
        "def main (k: i64) (xss: [][]i64) = \
         map (\\xs -> loop xs for _ < k do map (+ i64.sum xs) (reverse xs)) xss",
    );
    for schedule in ["gpu", "software", "cpu"] {
        let dispatches = |width| {
            let args = format!("run a.fut --backend sim --schedule {schedule} --stats s");
            folder.run(&args, format!("4 [{:?}]", vec![1; width])).text();
            folder.json("s")["dispatches"].as_u64().unwrap()
        };
        assert!(dispatches(90) == 1 && dispatches(40_000) > 4, "{schedule}");
    }
}

#[test]
fn one_thread_takes_no_loop_that_copies_or_repeats_too_much() {
    let rows = "(n: i64) (k: i64) (j: i64) = tabulate 2 (\\r -> \
        let xs = loop xs = iota n for _ < k do xs with [0:70] = map (+ r) xs[0:70] \
        in i64.sum (loop ys = xs[:70] for _ < j do reverse (map (+ 1) ys)))";
    costs(rows, "100000 2 1", &[]);
    costs(rows, "70 1000 -100000", &[]);
    let steps = "(k: i64) (xs: []i64) = loop xs for _ < k do map (+ 1) (reverse xs)";
    // The one readback is at the end, to learn whether the driver cut a loop short.
    costs(steps, "3 [1, 2, 3]", &[("dispatches", 1), ("readbacks", 1)]);
}

#[test]
fn a_view_may_be_larger_than_any_array() {
    let source = "def main (is: []i64) = map (\\i -> (map (* 3) (iota (1 << 40)))[i]) is";
    let ran = Folder::of(source).run("run a.fut --backend wgpu", "[8589934593]");
    assert_eq!(ran.text(), "[25769803779i64]\n");
}

#[test]
fn a_width_past_the_limit_is_a_device_error() {
    let folder =
        Folder::of("def main (n: i64) = i64.sum (map (\\i -> i64.bool (i % 3 == 0)) (iota n))");
    folder.run("run a.fut --backend wgpu", "4294967299").fails(4, &["4294967299"]);
}

/// The table is far larger than an iteration's work, but it is only written in place.
#[test]
fn a_light_loop_that_fills_a_large_table_is_one_dispatch() {
    let folder = Folder::of(
        "def main (k: i64) (xs: []i64) =
           let (_, rows) = loop (xs, rows) = (xs, replicate k xs) for i < k do
             let ys = map (+ i) (reverse xs) in (ys, rows with [i] = ys)
           in rows[k - 1, 0]",
    );
    let ran = folder.run("run a.fut --backend sim --schedule cpu --stats s", "3000 [0, 0, 0]");
    assert_eq!(ran.text(), "4498500i64\n");
    assert!(folder.json("s")["dispatches"].as_u64().unwrap() < 5);
}
