//! Checks, and loops that may not end: what keeps later code from running, and so orders it.
//!
//! No access moves above a check that came before it. A statement may share a kernel with an
//! earlier `Map` of the same width that has checks: element `i` then runs after the checks of
//! element `i` alone. Checks that later code relies on for *all* elements are the [`Fences`], and
//! their maps end before anything that follows them starts.
//!
//! A proof may also rest on a loop having ended. So a loop that [may not end](may_diverge) is an effect
//! like a check: it runs although its results are dead, and it is always a fence.

use algiz_ir::core::{CheckId, Op, Stmt};
use rustc_hash::FxHashSet;

use super::any;

/// The checks that must have passed for all elements before any later statement starts.
#[derive(Clone, Debug, Default)]
pub struct Fences(FxHashSet<CheckId>);

impl Fences {
    pub fn add(&mut self, check: CheckId) {
        self.0.insert(check);
    }

    pub fn has(&self, check: CheckId) -> bool {
        self.0.contains(&check)
    }

    /// Whether `stmt` holds one of these checks, or something that may not end, at any depth.
    pub fn within(&self, stmt: &Stmt) -> bool {
        any(stmt, |it| may_diverge(it) || it.op.check().is_some_and(|check| self.has(check.id)))
    }
}

pub fn has_checks(stmt: &Stmt) -> bool {
    any(stmt, |stmt| matches!(stmt.op, Op::Check { .. } | Op::Call { .. }))
}

/// Whether `stmt` itself is a loop or a call that is not established to end.
pub fn may_diverge(stmt: &Stmt) -> bool {
    match &stmt.op {
        Op::Loop(it) => !it.ends(),
        op => matches!(op, Op::Call { .. }),
    }
}

/// Whether `stmt` itself may keep the statements after it from running.
pub fn is_effect(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::Check { .. }) || may_diverge(stmt)
}

pub fn has_effects(stmt: &Stmt) -> bool {
    any(stmt, is_effect)
}
