//! The `algiz` command. This crate does all file access and all rendering.
//!
//! - `pipeline`: the list of passes, from a file to Core to a variant for one target.
//! - `backend`: the interpreter or a device, behind one interface.
//! - `commands`: one module for each command, with its flags.
//! - `suite`: Futhark's test blocks, which `test` and `bench` read.
//! - `failure`, `render`, `files`: exit statuses, messages, and reading and writing.

mod backend;
mod commands;
mod failure;
mod files;
mod pipeline;
mod render;
mod suite;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::{bench, build, check, devices, run, test};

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
}

fn main() -> ExitCode {
    quieten_mesa();
    let outcome = algiz_ir::recurse(|| match Algiz::parse() {
        Algiz::Check(args) => args.run(),
        Algiz::Run(args) => args.run(),
        Algiz::Build(args) => args.run(),
        Algiz::Test(args) => args.run(),
        Algiz::Bench(args) => args.run(),
        Algiz::Devices(args) => args.run(),
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            files::report(&failure.report);
            ExitCode::from(failure.exit as u8)
        }
    }
}

/// Without a desktop, Mesa's layer for ordering devices prints errors about Wayland.
#[expect(unsafe_code)]
fn quieten_mesa() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: the process has one thread, since `main` calls this first.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
