use algiz_plan::{Features, Target};

use crate::cli::files;
use crate::failure::Outcome;

/// List the devices that programs can run on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz devices")]
pub struct Args {}

impl Args {
    pub fn run(self) -> Outcome {
        let devices = algiz_runtime::devices();
        files::print(|out| {
            for device in &devices {
                let Target { schedule, features, limits, .. } = device.target;
                let kind = if device.is_software { ", a software adapter" } else { "" };
                writeln!(out, "{:<7} {}{kind}", device.backend, device.name)?;
                writeln!(out, "        driver    {}", device.driver)?;
                writeln!(out, "        schedule  {schedule}")?;
                writeln!(out, "        features  {}", describe(features))?;
                writeln!(
                    out,
                    "        arrays    up to {} MiB",
                    limits.buffer_bytes.div_ceil(1 << 20)
                )?;
            }
            writeln!(out, "{:<7} the reference interpreter", "interp")
        })
    }
}

fn describe(Features { int64, float64, atomics64, subgroups }: Features) -> String {
    let all =
        [(int64, "i64"), (float64, "f64"), (atomics64, "64-bit atomics"), (subgroups, "subgroups")];
    let has: Vec<_> = all.iter().filter(|(has, _)| *has).map(|&(_, name)| name).collect();
    if has.is_empty() { "the base profile".into() } else { has.join(", ") }
}
