//! What a printed kernel says of its source. None of it changes what the kernel does.

use rustc_hash::FxHashMap;

use super::{ArrayId, Var};

/// Each is any text, which a backend must make harmless.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// The file, the line and the column of the code that the kernel comes from, and that line.
    pub origin: Option<String>,
    pub vars: FxHashMap<Var, String>,
    pub arrays: FxHashMap<ArrayId, String>,
    /// Each goes before the statement that binds its variable.
    pub comments: FxHashMap<Var, String>,
}
