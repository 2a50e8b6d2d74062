//! The facts that passes share, each computed in one place. Nothing here changes a program.
//!
//! | Module | Question |
//! |---|---|
//! | `statements` | What kind of statement is this, and what are its parts? |
//! | `effects` | What may stop later code, and what must wait for it? |
//! | `aliases` | Which arrays share memory, and which may be written in place? |
//! | [`cost`] | Is an element cheaper computed again than stored? |
//! | [`ranges`] | Which integers fit in 32 bits? |
//! | [`estimates`] | How much work is this, in terms of sizes? |
//! | [`order`] | Which statements share a loop? |
//! | [`liveness`] | Where does each array die? |
//! | `threads` | Can one thread run this? |
//! | `nests` | Is this map a nest? |
//! | [`variance`] | Which values do the segments of a reduction share? |
//! | [`access`] | How do reads move through memory? |
//! | `atomics` | Can atomics update this histogram? |
//! | `ledger` | Which array is in which buffer? |
//!
//! The laws of operators and loops are in [`algiz_ir::core::laws`], since the front end and the
//! verifier ask for them too.

pub mod access;
mod aliases;
mod atomics;
pub mod cost;
mod effects;
pub mod estimates;
mod ledger;
pub mod liveness;
mod nests;
pub mod order;
pub mod ranges;
mod statements;
mod threads;
pub mod variance;

pub use self::aliases::*;
pub use self::atomics::*;
pub use self::effects::*;
pub use self::ledger::*;
pub use self::nests::*;
pub use self::statements::*;
pub use self::threads::*;
