//! The test blocks of every program in `tests/programs` and `examples`.

use crate::command::{Folder, project};

const ALL: &[&str] = &["tests/programs", "examples"];
pub const FOR_DEVICES: &[&str] = &["tests/programs/device", "examples"];

/// Tests the programs under `folders` in both modes.
fn passes(folders: &[&str], flags: &str) {
    passes_in(&Folder::new(), folders, flags);
}

pub fn passes_in(place: &Folder, folders: &[&str], flags: &str) {
    for mode in ["checked", "verified"] {
        passes_in_mode(place, folders, mode, flags);
    }
}

fn passes_in_mode(place: &Folder, folders: &[&str], mode: &str, flags: &str) {
    let folders: Vec<_> = folders.iter().map(|folder| project(folder)).collect();
    let args = format!("test --exact-errors --mode {mode} {flags}");
    let report = place.run_on(&folders, &args, "").text();
    assert!(report.ends_with(" passed, 0 failed\n") && report != "0 passed, 0 failed\n");
}

#[test]
fn on_the_interpreter() {
    passes(ALL, "--backend interp");
}

#[test]
fn on_wgpu_in_the_software_schedule() {
    passes(FOR_DEVICES, "--backend wgpu --schedule software");
}

/// lavapipe takes minutes over the barriers of checked contracts. The random programs and the
/// emulation of CUDA have this schedule in both modes.
#[test]
fn on_wgpu_in_the_gpu_schedule() {
    passes_in_mode(&Folder::new(), FOR_DEVICES, "verified", "--backend wgpu --schedule gpu");
}

#[test]
fn failing_checks_in_the_gpu_schedule() {
    let programs = ["tests/programs/device/failures.fut", "tests/programs/device/cases"];
    passes_in_mode(&Folder::new(), &programs, "checked", "--backend wgpu --schedule gpu");
}
