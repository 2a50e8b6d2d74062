//! Each schedule against the interpreter, at the lengths where tiles and chunks begin and end.

use crate::command::Folder;

const PROGRAM: &str = "
def compose (a: u32, b: u32) (c: u32, d: u32) = (a * c, b * c + d)
entry sums (xs: []u32) = (u32.sum xs, scan (+) 0 xs)
entry ordered (xs: []u32) =
  let maps = map (\\x -> (x | 1, x)) xs
  in ((reduce compose (1, 0) maps).1, (unzip (scan compose (1, 0) maps)).1)
entry total (xs: []u32) = u64.sum (map u64.u32 xs)
entry filtered (xs: []u32) = filter (\\x -> x % 3 == 0) xs
entry parted (xs: []u32) = partition (\\x -> x % 2 == 0) xs
entry thirds (xs: []u32) = partition2 (\\x -> x % 2 == 0) (\\x -> x % 3 == 0) xs
";

/// A chunk, a workgroup of chunks, and each size of tile. The last is also a span.
const BOUNDARIES: [u64; 8] = [81, 81 * 32, 256, 768, 1280, 1792, 2304, 2816];

fn agrees(flags: &str, lengths: impl Iterator<Item = u64>) {
    let cases: String =
        lengths.map(|n| format!("-- random input {{ [{n}]u32 }} auto output\n")).collect();
    let entries = "sums ordered total filtered parted thirds";
    let source = format!("-- ==\n-- entry: {entries}\n{cases}{PROGRAM}");
    let args = format!("test a.fut {flags}");
    let report = Folder::of(&source).run(&args, "").text();
    assert!(report.ends_with(" passed, 0 failed\n") && !report.starts_with("0 "), "{report}");
}

#[test]
fn around_each_boundary() {
    let lengths = BOUNDARIES.into_iter().flat_map(|n| [n - 1, n, n + 1]).chain([0, 1, 2]);
    agrees("--backend sim --sweep", lengths);
}

/// With these parameters chunks are longer than their least size, and a reduction has more
/// workgroups than threads, as they otherwise do past a million elements.
#[test]
fn past_each_limit() {
    let params = "--param max_chunks=100 --param tile_threads=64 --param tile_items=3";
    agrees(&format!("--backend sim --sweep {params}"), [20_003].into_iter());
}

#[test]
fn on_a_driver() {
    for schedule in ["software", "gpu"] {
        agrees(&format!("--backend wgpu --schedule {schedule}"), [0, 2817, 100_003].into_iter());
    }
}
