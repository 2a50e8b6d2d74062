//! What becomes of a function's calls, and the calls that stay in thread code.

use super::{Atom, FunctionId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum FunctionKind {
    /// Its size decides whether it is inlined.
    #[default]
    Plain,
    /// Marked `#[inline]`.
    Inline,
    /// Marked `#[noinline]`.
    NoInline,
    /// It stands for a top-level constant, and only the outermost block of a root calls it.
    ///
    /// Until `lower` it is empty, and its call ends that constant's statements, which come first in the
    /// root. So a proof sees a constant as it sees any other code. `lower` then moves the statements into
    /// the function, whose calls all have the same arguments and may share their results.
    Constant,
}

/// A call of one of [`Program::thread_functions`](super::Program::thread_functions).
///
/// Such a function runs in one thread and gives scalars. It only reads the arrays that it is passed.
#[derive(Clone, Debug)]
pub struct ThreadCall {
    pub function: FunctionId,
    pub args: Vec<Atom>,
    pub summary: Summary,
}

/// What a function may do, with all that it calls. A call carries this, so that a statement can be judged
/// from its own text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// It may fail a check, or not end.
    pub has_effects: bool,
    /// It is not [deterministic](super::Stmt::is_deterministic).
    pub may_round: bool,
    /// It has a loop that is not known to be short.
    pub is_long: bool,
}
