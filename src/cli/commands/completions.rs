use clap_complete::Shell;

use crate::cli::files;
use crate::failure::Outcome;

/// Print the script that completes these commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(algiz completions bash)")]
pub struct Args {
    shell: Shell,
}

impl Args {
    pub fn run(self, mut command: clap::Command) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "algiz", &mut script);
        files::print(|out| out.write_all(&script))
    }
}
