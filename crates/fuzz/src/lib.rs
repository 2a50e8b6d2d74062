//! The fuzzer: random programs go through the whole compiler, and run on the simulator.
//!
//! A lawful program must do what the interpreter does. A lawless one, whose folds may give any
//! value, must still be safe. `docs/testing.md` says how to run it.
//!
//! | Module | Job |
//! |---|---|
//! | `grammar` | The rules from which programs are made |
//! | `generate`, `tree` | Rules to an expression |
//! | `input` | The entry's parameters, and arguments for them |
//! | `case` | A seed to a program, its inputs and the compiler's parameters |
//! | `run` | Compiles and runs a case by one route |
//! | `oracle`, `fault` | Judges the runs of a case |
//! | `shrink` | Makes a failing case small |
//! | `campaign`, `tally` | Many seeds, on several threads |

mod campaign;
mod case;
mod fault;
mod generate;
mod grammar;
mod input;
mod oracle;
mod run;
mod shrink;
mod tally;
#[cfg(test)]
mod tests;
mod tree;

pub use campaign::{Campaign, Event};
pub use case::Case;
pub use shrink::Report;
pub use tally::Tally;
