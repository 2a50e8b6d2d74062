//! What went wrong, and the kind by which a run groups it with others.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::grammar::tokens;

#[derive(Clone, Debug)]
pub struct Fault {
    /// Holds nothing of the program, so that the shrinker can tell that it has kept the fault.
    pub kind: String,
    pub message: String,
}

impl Fault {
    pub fn new(kind: impl Into<String>, message: impl Display) -> Self {
        Self { kind: kind.into(), message: message.to_string() }
    }

    /// A fault whose kind is the first line of its message, less quotations and numbers.
    pub fn named_by(source: &str, message: impl Display) -> Self {
        let message = message.to_string();
        let unquoted = message.lines().next().unwrap_or("").split('`').step_by(2);
        let unquoted = unquoted.collect::<Vec<_>>().join("_");
        let is_general = |token: &&str| !token.contains(|c: char| c.is_ascii_digit());
        let words: String = tokens(&unquoted).filter(is_general).collect();
        Self { kind: format!("{source}: {words:.80}"), message }
    }
}

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
    static CAUGHT: Cell<Option<Fault>> = const { Cell::new(None) };
}

/// Runs `step`. A panic in it is not printed, and becomes a fault whose kind is the panic's place.
pub fn catching<T>(step: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| match info.location() {
            Some(place) if IS_CATCHING.get() => {
                let message = info.payload_as_str().unwrap_or_default();
                CAUGHT.set(Some(Fault::new(format!("panic at {place}"), message)));
            }
            _ => print(info),
        }));
    });
    let was_catching = IS_CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(step));
    IS_CATCHING.set(was_catching);
    result.unwrap_or_else(|_| Err(CAUGHT.take().unwrap_or_else(|| Fault::new("panic", ""))))
}
