//! What each backend makes of the examples, tried with the tools of its own world.

mod browser;
pub mod cpu;
mod cuda;
mod library;
mod printers;
mod recipes;
mod vulkan;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::command::{Folder, project};

fn examples() -> Vec<PathBuf> {
    let paths = fs::read_dir(project("examples")).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension() == Some("fut".as_ref())).collect()
}

fn uses_f64(program: &Path) -> bool {
    fs::read_to_string(program).unwrap().contains("f64")
}

/// The files that building `source` writes, with this ending.
pub fn built(folder: &Folder, source: PathBuf, flags: &str, ending: &str) -> Vec<PathBuf> {
    let list = folder.run_on(&[source], &format!("build -o out {flags}"), "").text();
    list.lines().filter(|name| name.ends_with(ending)).map(|name| folder.path(name)).collect()
}

/// All that a tool prints. It must succeed.
#[track_caller]
fn output(command: &mut Command) -> String {
    let ran = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()).into_owned();
    assert!(ran.status.success(), "{command:?}: {}\n{text}", ran.status);
    text
}
