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
use algiz_ir::core::Program;
use algiz_ir::kernel::Kernel;
use algiz_plan::Plan;

pub use self::copies::excuse;
use crate::analysis::Ledger;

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
