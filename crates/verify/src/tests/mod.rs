mod advice;
mod annotations;
mod arithmetic;
mod diagnostics;
mod floats;
mod generate;
mod laws;
mod programs;
mod sizes;
mod soundness;
#[cfg(feature = "z3")]
mod z3;

use std::cell::Cell;

thread_local! {
    /// Makes the lemma on remainders false, to show that the tests would notice.
    pub static BREAKS_A_LEMMA: Cell<bool> = const { Cell::new(false) };
}
