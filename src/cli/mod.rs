//! The `algiz` command.
//!
//! - `backend`: the interpreter or a device, behind one interface.
//! - `commands`: one module for each command, with its flags.
//! - `suite`: Futhark's test blocks, which `test` and `bench` read.
//! - `files`, `data`: reading and writing, and the files of arguments and results.

mod backend;
mod commands;
mod data;
pub(crate) mod files;
pub(crate) mod suite;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::commands::{bench, build, check, completions, devices, run, test};
use crate::{failure, render};

/// A verifying compiler for data-parallel Futhark programs.
#[derive(Parser)]
#[command(version, after_help = failure::STATUSES)]
enum Algiz {
    Check(check::Args),
    Run(run::Args),
    Build(build::Args),
    Test(test::Args),
    Bench(bench::Args),
    Devices(devices::Args),
    Completions(completions::Args),
}

/// # Safety
///
/// The process must have only one thread, since this sets an environment variable.
#[expect(unsafe_code)]
pub unsafe fn main() -> ExitCode {
    // Without a desktop, Mesa's layer for ordering devices prints errors about Wayland.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: The caller has promised it.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    ExitCode::from(run(std::env::args_os()))
}

/// Runs the command with these words, of which the first is its name, and gives its exit status.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let is_plain = std::env::var_os("NO_COLOR").is_some_and(|set| !set.is_empty());
    render::use_colour(std::io::stderr().is_terminal() && !is_plain);
    let outcome = algiz_ir::recurse(|| match Algiz::parse_from(words) {
        Algiz::Check(args) => args.run(),
        Algiz::Run(args) => args.run(),
        Algiz::Build(args) => args.run(),
        Algiz::Test(args) => args.run(),
        Algiz::Bench(args) => args.run(),
        Algiz::Devices(args) => args.run(),
        Algiz::Completions(args) => args.run(Algiz::command()),
    });
    match outcome {
        Ok(()) => 0,
        Err(failure) => {
            files::report(&failure.report);
            failure.exit as u8
        }
    }
}
