//! Reductions and scans of one segment. Without fast barriers each thread takes a chunk. With them, a
//! workgroup takes a span if it needs nothing from the others, and else a tile for which it looks back.

use algiz_ir::core::{Laws, Stmt};
use algiz_ir::seg::{Algorithm, FoldKind, SegFold, SegOp};

use super::{Scheduler, compaction};
use crate::analysis::{has_checks, is_straight};

impl Scheduler<'_> {
    pub(super) fn fold(&mut self, op: &SegOp) -> Stmt {
        let facts = self.tuning.facts;
        if facts.has_fast_barriers {
            let needs_order = |fold: &SegFold| match fold.kind {
                FoldKind::Reduce => !fold.monoid.commutative,
                _ => fold.kind == FoldKind::Scan,
            };
            let looks_back = op.folds().any(needs_order);
            return self.with(op, if looks_back { Algorithm::LookBack } else { Algorithm::Spans });
        }
        if !facts.vectorises_loops {
            return self.with(op, Algorithm::Chunks { lanes: 1 });
        }
        let lanes = if self.gains_by_lanes(op) { 1 << self.tuning.lanes.ilog2() } else { 1 };
        self.with(&compaction::with_appends(op, &self.e.vars), Algorithm::Chunks { lanes })
    }

    /// With one running total each element waits for the one before, and a C compiler reorders only the
    /// plainest operators on integers. Several totals take the elements out of order, so every operator
    /// must commute.
    fn gains_by_lanes(&self, op: &SegOp) -> bool {
        let vars = &self.e.vars;
        let allows = |SegFold { kind, monoid, .. }: &SegFold| {
            !kind.is_scan()
                && monoid.commutative
                && monoid.op.body.stmts.iter().all(|stmt| is_straight(stmt, vars))
        };
        let gains = |SegFold { monoid, terms, .. }: &SegFold| {
            !Laws::of(monoid, vars).is_known() || terms.iter().any(|&it| vars.elem(it).is_float())
        };
        op.writes.is_empty()
            && !has_checks(self.stmt)
            && op.folds().all(allows)
            && op.folds().any(gains)
    }
}
