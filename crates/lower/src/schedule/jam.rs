//! Chooses unroll-and-jam, for thread code on a CPU. A loop that carries a float waits on each iteration
//! for the last, and cannot be vectorised. Where a thread maps over such loops of one length, a few run as
//! one. Their waits then overlap, and they share their branches and the loads that they have in common.
//!
//! ```text
//! for j < n { for k < m { s[j] += a[j, k] } }    ⟶    for j < n by 4 { for k < m { s[j] += …; s[j + 3] += … } }
//! ```
//!
//! Each element still makes its own operations in their order, so this needs no law.

use algiz_ir::core::{Atom, LoopForm, Op, Stmt, Vars};
use algiz_ir::seg::{Algorithm, SegOp};
use rustc_hash::FxHashSet;

use crate::analysis::is_straight;
use crate::params::Tuning;

const COPIES: u32 = 4;

/// A longer body would run out of registers, and has enough to do while it waits.
const MAX_STATEMENTS: usize = 48;

pub fn algorithm(op: &SegOp, vars: &Vars, tuning: &Tuning) -> Algorithm {
    let is_wide = op.width.as_int().is_none_or(|width| width >= COPIES.into());
    match tuning.facts.vectorises_loops && is_wide && gains(op, vars) {
        true => Algorithm::Jammed(COPIES),
        false => Algorithm::Direct,
    }
}

fn gains(op: &SegOp, vars: &Vars) -> bool {
    let (mut size, mut has_arrays, mut carries_float) = (0, false, false);
    let mut varying = FxHashSet::from_iter([op.index]);
    for stmt in &op.first_block().stmts {
        stmt.walk(&mut |stmt| {
            size += 1;
            has_arrays |= stmt.outs.iter().any(|&out| !vars[out].ty.is_scalar());
        });
        if !is_straight(stmt, vars) {
            let is_uniform = |count: Atom| count.as_var().is_none_or(|it| !varying.contains(&it));
            if !innermost_trip_count(stmt).is_some_and(is_uniform) {
                return false;
            }
            carries_float |= stmt.outs.iter().any(|&out| vars.elem(out).is_float());
        }
        if stmt.free_vars(vars).iter().any(|var| varying.contains(var)) {
            varying.extend(&stmt.outs);
        }
    }
    let returns_rows = op.returns.iter().any(|it| !vars.shape(it.value).is_empty());
    carries_float && size <= MAX_STATEMENTS && !has_arrays && !returns_rows
}

/// How many iterations `stmt` makes, if that is known at its start and it holds no other loop.
fn innermost_trip_count(stmt: &Stmt) -> Option<Atom> {
    let mut loops = 0;
    stmt.walk(&mut |it| {
        loops += usize::from(matches!(it.op, Op::Loop(_) | Op::Seg(_) | Op::Call { .. }));
    });
    match &stmt.op {
        _ if loops > 1 => None,
        Op::Loop(it) if let LoopForm::For { bound, .. } = it.form => Some(bound),
        Op::Seg(op) => Some(op.width),
        _ => None,
    }
}
