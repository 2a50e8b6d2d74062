//! Checks, and loops that may not end: what keeps later code from running, and so orders it.
//!
//! No access moves above a check that came before it. A statement may share a kernel with an
//! earlier `Map` of the same width that has checks: element `i` then runs after the checks of
//! element `i` alone. Checks that later code relies on for *all* elements are the [`Fences`], and
//! their maps end before anything that follows them starts.
//!
//! A proof may also rest on a loop having ended. So a loop that [may not end](may_diverge) is an effect
//! like a check: it runs although its results are dead, and it is always a fence.

use algiz_ir::core::{Block, CheckId, Op, Program, Stmt};
use algiz_ir::recurse;
use rustc_hash::FxHashSet;

use super::{any, blocks, width};

/// The checks that must have passed for all elements before any later statement starts.
#[derive(Clone, Debug, Default)]
pub struct Fences(FxHashSet<CheckId>);

impl Fences {
    /// Stands for a check that a pass has made a fence, in one place only.
    pub const MARK: CheckId = CheckId::new(u32::MAX as usize - 1);

    pub fn add(&mut self, check: CheckId) {
        self.0.insert(check);
    }

    pub fn has(&self, check: CheckId) -> bool {
        check == Self::MARK || self.0.contains(&check)
    }

    /// Adds each check that its own thread passes on the way to a fence. The simplifier may find that
    /// such a check implies the fence, and drop that.
    pub fn add_earlier_checks(&mut self, program: &Program) {
        let bodies = program.functions.values().flat_map(|function| &function.body);
        bodies.for_each(|body| _ = self.add_before_fences(body, false));
    }

    /// Tells whether a fence follows the start of `block`, given whether one follows its end.
    fn add_before_fences(&mut self, block: &Block, mut is_fenced: bool) -> bool {
        for stmt in block.stmts.iter().rev() {
            // What passes in the threads of a parallel operation is not known to the simplifier after it.
            let after = is_fenced && width(stmt).is_none();
            for inner in blocks(&stmt.op) {
                is_fenced |= recurse(|| self.add_before_fences(inner, after));
            }
            match stmt.op.check() {
                Some(check) if is_fenced => self.add(check.id),
                check => is_fenced |= may_diverge(stmt) || check.is_some_and(|it| self.has(it.id)),
            }
        }
        is_fenced
    }

    /// Whether `stmt` holds one of these checks, or something that may not end, at any depth.
    pub fn within(&self, stmt: &Stmt) -> bool {
        any(stmt, |it| may_diverge(it) || it.op.check().is_some_and(|check| self.has(check.id)))
    }
}

pub fn has_checks(stmt: &Stmt) -> bool {
    any(stmt, is_check)
}

/// Whether `stmt` itself is a check, or a call that may make one.
pub fn is_check(stmt: &Stmt) -> bool {
    match &stmt.op {
        Op::ThreadCall(call) => call.summary.has_effects,
        op => matches!(op, Op::Check { .. } | Op::Call { .. }),
    }
}

/// Whether `stmt` itself is a loop or a call that is not established to end. A call that may fail a
/// check counts too, since that check may be a fence.
pub fn may_diverge(stmt: &Stmt) -> bool {
    match &stmt.op {
        Op::Loop(it) => !it.ends(),
        Op::ThreadCall(call) => call.summary.has_effects,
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
