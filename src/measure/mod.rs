//! What `algiz bench` and the comparisons in `benches/` share. It is not a stable interface.
//!
//! - `forms`: one program with more or fewer of its checks.
//! - `race`: timing several things in turn.
//! - `chart`, `table`: showing the times.

mod chart;
mod forms;
mod race;
mod table;

pub use self::chart::{Bar, Group, chart};
pub use self::forms::{Form, Subject};
pub use self::race::{Contender, Times, call, race};
pub use self::table::table;
pub use crate::cli::suite::compare;
pub use crate::failure::{Failure, Outcome};
