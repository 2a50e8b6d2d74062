use std::io::{self, Write};

use algiz_lower::{Param, Params};
use algiz_plan::{Features, Schedule, Target};

use crate::cli::files;
use crate::failure::Outcome;

/// List the devices that programs can run on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  algiz devices")]
pub struct Args {
    /// List the parameters that `--param` sets, and their values in each schedule
    #[arg(long)]
    params: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        if self.params {
            return files::print(list_params);
        }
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
            writeln!(out, "{:<7} the kernel simulator", "sim")?;
            writeln!(out, "{:<7} the reference interpreter", "interp")
        })
    }
}

fn list_params(out: &mut dyn Write) -> io::Result<()> {
    let targets = [Target::base(Schedule::Gpu), Target::base(Schedule::Software), Target::cpu()];
    writeln!(out, "{:<26}{:>9}{:>9}{:>9}{:>5}  meaning", "name", "gpu", "software", "cpu", "tiny")?;
    Param::ALL.iter().try_for_each(|param @ Param { name, about, tiny, .. }| {
        let [gpu, software, cpu] = targets.map(|target| Params::default().value(param, &target));
        writeln!(out, "{name:<26}{gpu:>9}{software:>9}{cpu:>9}{tiny:>5}  {about}")
    })
}

fn describe(Features { int64, float64, atomics64, subgroups }: Features) -> String {
    let all =
        [(int64, "i64"), (float64, "f64"), (atomics64, "64-bit atomics"), (subgroups, "subgroups")];
    let has: Vec<_> = all.iter().filter(|(has, _)| *has).map(|&(_, name)| name).collect();
    if has.is_empty() { "the base profile".into() } else { has.join(", ") }
}
