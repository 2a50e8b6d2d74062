//! What can be told of a finished plan's memory, and what follows from it.
//!
//! - `sharing`: which buffer variables may hold one buffer.
//! - `recycle`: kernels that write over an array that is dead.
//! - `copies`: what the user is told of the copies that remain.
//!
//! No value depends on `sharing`. A plan still asks for an unshared buffer before it writes, so a
//! wrong guess costs only a copy.

mod copies;
mod recycle;
mod sharing;

use algiz_ir::Diagnostic;
use algiz_ir::core::{Program, Var};
use algiz_ir::kernel::Kernel;
use algiz_plan::{Buffer, Plan};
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

/// Lets kernels work in place where they can, and describes the copies that the plan may make.
pub fn plan_memory(
    program: &Program,
    plan: &mut Plan,
    kernels: &mut Vec<Kernel>,
    ledgers: &[Ledger],
) -> Vec<Diagnostic> {
    let (found, mut diagnostics) = (sharing::analyse(plan, ledgers), Vec::new());
    let functions = program.functions.values().zip(&mut plan.functions);
    for ((source, function), (ledger, found)) in functions.zip(ledgers.iter().zip(&found)) {
        recycle::recycle(function, kernels, ledger, found);
        diagnostics.extend(copies::describe(source, ledger, found));
    }
    diagnostics.sort_by_key(|it| (it.span(), std::cmp::Reverse(it.severity)));
    diagnostics.dedup_by_key(|it| (it.span(), it.message.clone()));
    diagnostics
}
