//! Tests of the `algiz` command, as a user would run it. They are one binary, to keep builds quick.

mod backends;
mod cli;
mod command;
mod costs;
mod nested;
mod programs;
mod schedules;
