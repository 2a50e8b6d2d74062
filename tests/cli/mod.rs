//! Flags, messages, JSON and exit statuses.

mod bench;
mod build;
mod check;
mod data;
mod derivatives;
#[cfg(unix)]
mod files;
mod help;
mod messages;
mod reuse;
mod run;
mod sim;
mod test;
