//! The test blocks of every program in `tests/programs` and `examples`.

use crate::command::{Folder, project};

pub const ALL: &[&str] = &["tests/programs", "examples"];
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

pub fn passes_in_mode(place: &Folder, folders: &[&str], mode: &str, flags: &str) {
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
fn checked_on_the_simulator() {
    passes_in_mode(&Folder::new(), ALL, "checked", "--backend sim --sweep");
}

#[test]
fn verified_on_the_simulator() {
    passes_in_mode(&Folder::new(), ALL, "verified", "--backend sim --sweep");
}

/// The simulator has these kernels in both modes. What a driver adds is the printer and the runtime.
#[test]
fn on_wgpu_in_the_software_schedule() {
    passes_in_mode(&Folder::new(), FOR_DEVICES, "verified", "--backend wgpu --schedule software");
}

/// lavapipe is slow over barriers.
#[test]
fn on_wgpu_in_the_gpu_schedule() {
    passes_in_mode(&Folder::new(), &["examples"], "verified", "--backend wgpu --schedule gpu");
}

#[test]
fn failing_checks_in_the_gpu_schedule() {
    let programs = ["tests/programs/device/failures.fut", "tests/programs/device/cases"];
    passes_in_mode(&Folder::new(), &programs, "checked", "--backend wgpu --schedule gpu");
}
