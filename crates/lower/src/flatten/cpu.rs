//! A CPU has few threads, and a few rows keep them all busy. There the inner levels of a nest
//! stay loops, which need no descriptors and keep a row in the cache. The flat version remains for
//! when the rows are fewer still, and for rows that store arrays of differing sizes.

use algiz_ir::core::{Atom, Block, Op, Renaming, Stmt};
use algiz_ir::emit::atoms;

use super::lift::Lifter;
use crate::analysis::segmented::Segmented;
use crate::analysis::{any, fits_thread, width};

impl Lifter<'_, '_> {
    /// Emits a map of host code that has this many `rows`, and parallel work in them.
    pub fn loop_or_spread(&mut self, stmt: Stmt, rows: Atom) {
        let vars = &self.e.vars;
        let has_flat_map = any(&stmt, |stmt| matches!(stmt.op, Op::FlatMap { .. }));
        if has_flat_map || !fits_thread(&stmt, vars, self.fences) {
            return self.spread(stmt);
        }
        if Segmented::of(&stmt, vars, self.tuning, self.fences).is_some() {
            return self.e.push(stmt);
        }
        let otherwise = self.version(&stmt, Self::spread);
        let cond = match is_one_map(&otherwise) {
            true => Atom::bool(false),
            false => self.e.le(Atom::size(self.tuning.min_rows.into()), rows),
        };
        let then = self.version(&stmt, |this, stmt| this.e.push(stmt));
        self.e.push(Stmt { op: Op::If { cond, then, otherwise }, ..stmt });
    }

    /// What `emit` makes of a copy of `stmt`.
    fn version(&mut self, stmt: &Stmt, emit: impl FnOnce(&mut Self, Stmt)) -> Block {
        let mut copy = stmt.clone();
        Renaming::default().apply(&mut copy, None, &mut self.e.vars);
        self.host_block(|this| {
            let results = atoms(&copy.outs);
            emit(this, copy);
            results
        })
    }
}

/// Whether flattening gave a single nest, which then has no overhead to avoid.
fn is_one_map(block: &Block) -> bool {
    let is_parallel = |stmt: &&Stmt| any(stmt, |stmt| width(stmt).is_some());
    let parallel: Vec<_> = block.stmts.iter().filter(is_parallel).collect();
    matches!(parallel[..], [Stmt { op: Op::Map { .. }, .. }])
}
