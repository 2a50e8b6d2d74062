//! CUDA without a GPU: NVIDIA's assembler takes the PTX, and the CUDA C runs in an emulation.

#[path = "../../crates/runtime/tests/cuda/mod.rs"]
mod emulation;

use std::path::PathBuf;
use std::process::Command;

use super::{built, examples, output};
use crate::command::{Folder, project};
use crate::programs::passes_in;

/// What `ptxas` says of a program. It is where the set-up script puts it, or on the path.
fn assemble(folder: &Folder, source: PathBuf, mode: &str) -> String {
    let ours = std::env::home_dir().unwrap().join(".local/share/algiz/nvidia/cuda_nvcc/bin/ptxas");
    let ptxas = if ours.exists() { ours } else { "ptxas".into() };
    let ptx = built(folder, source, &format!("--target ptx --mode {mode}"), ".ptx");
    let said = ["sm_75", "sm_90"].map(|architecture| {
        output(
            Command::new(&ptxas).args(["-v", "-arch", architecture, "-o", "/dev/null"]).args(&ptx),
        )
    });
    said.concat()
}

#[test]
fn ptxas_accepts_every_example() {
    for example in examples() {
        assert!(assemble(&Folder::new(), example, "checked").contains("registers"));
    }
}

#[test]
fn filter_partition_and_scan_spill_no_registers() {
    let folder = Folder::of(
        "entry f (xs: []u32) = filter (> 7) xs
         entry p (xs: []u32) = partition (> 7) xs
         entry s (xs: []u32) = scan (+) 0 xs",
    );
    for source in ["a.fut".into(), project("examples/partition.fut")] {
        let said = assemble(&folder, source, "verified");
        let spills: Vec<_> = said.lines().filter(|line| line.contains("spill")).collect();
        let none = " 0 bytes spill stores, 0 bytes spill loads";
        assert!(!spills.is_empty() && spills.iter().all(|line| line.ends_with(none)), "{said}");
    }
}

#[test]
fn the_examples_pass_in_emulation() {
    let folder = Folder::new().env("LD_LIBRARY_PATH", emulation::STAND_INS.to_str().unwrap());
    passes_in(&folder, &["examples"], "--backend cuda");
}

#[test]
fn a_scan_ends_although_no_other_block_advances() {
    let source = "-- ==
-- random input { [20000]u32 } auto output
def main (xs: []u32) =
  (scan (\\(a, b) (c, d) -> (a * c, b * c + d)) (1, 0) (zip (map (| 1) xs) xs) |> unzip,
   filter (\\x -> x % 3 == 0) xs)";
    let folder = Folder::of(source).env("LD_LIBRARY_PATH", emulation::STAND_INS.to_str().unwrap());
    let report = folder.env("STALL", "1").run("test a.fut --backend cuda", "").text();
    assert_eq!(report, "1 passed, 0 failed\n");
}

/// The slots are proved to exist. They would not if a failed thread's terms were left out of the sums.
#[test]
fn no_thread_uses_a_prefix_after_another_has_failed() {
    let folder = Folder::of(
        "def slots [n] (sums: [n]i64) = map2 (\\i sum -> n + i + 1 - sum) (iota n) sums
         entry early [n] (is: [n]i64) (ys: []i32) =
           let marks = replicate (n + 1) 0
           let sums = scan (+) 0 (map (\\i -> 1 + i64.bool (ys[i] > 0)) is)
           in scatter marks (slots sums) (replicate n 1i32)
         entry halved [n] (is: [n]i64) (ys: []i32) =
           let marks = replicate (n + 1) 0
           let least = i64.minimum is
           let sums = scan (+) 0 (map (\\i -> 1 + i64.bool (i < 0)) is)
           in scatter marks (slots sums) (map (\\i -> ys[i + least]) is)",
    );
    let folder = folder.env("LD_LIBRARY_PATH", emulation::STAND_INS.to_str().unwrap());
    // The emulation guards the bytes just past a buffer, and this one ends with its array.
    let mut indices = [0; 8191];
    indices[0] = 77;
    for entry in ["early", "halved"] {
        let ran =
            folder.run(&format!("run a.fut --backend cuda -e {entry}"), format!("{indices:?} [1]"));
        ran.fails(3, &["index 77"]);
    }
}

#[test]
fn a_missing_driver_is_named() {
    let folder = Folder::of("def main = 1i32").env("CUDA_VISIBLE_DEVICES", "");
    folder.run("run a.fut --backend cuda", "").fails(4, &["NVIDIA's driver"]);
}
