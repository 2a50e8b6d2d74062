//! What `codegen` records for `memory`.

use algiz_ir::core::Var;
use algiz_plan::Buffer;
use rustc_hash::FxHashMap;

/// What the code generator knows of one function's buffers, and the plan does not say.
#[derive(Default)]
pub struct Ledger {
    /// The arrays that each buffer variable stands for in turn.
    pub holders: FxHashMap<Buffer, Vec<Var>>,
    /// For the variable of each `Unshare`, the array that is written and the result.
    pub writes: FxHashMap<Buffer, [Var; 2]>,
    /// Likewise for each copy that a thread makes, and whether that is in one of its loops.
    pub thread_copies: Vec<([Var; 2], bool)>,
    /// For the result of a map or a scan, the arrays of its type that die as it is made.
    pub candidates: FxHashMap<Buffer, Vec<Buffer>>,
    /// The new and old buffers of each `Overwrite`, by the first new one.
    pub proved: FxHashMap<Buffer, Vec<(Buffer, Buffer)>>,
}
