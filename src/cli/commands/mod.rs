//! One module for each command: its flags, and what it does with them.

pub mod bench;
pub mod build;
pub mod check;
pub mod completions;
pub mod devices;
pub mod run;
mod stale;
pub mod test;

use indicatif::{ProgressBar, ProgressStyle};

/// A bar on standard error, which is drawn only if that is a terminal.
fn progress(steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}");
    ProgressBar::new(steps as u64).with_style(style.expect("the template is well formed"))
}
