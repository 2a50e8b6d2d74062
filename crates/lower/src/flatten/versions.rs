//! A second version of a nest, which keeps only its outer level parallel. Its inner levels stay loops,
//! which need no descriptors and no dispatches, and keep a row in the cache.
//!
//! ```text
//! map f rows    ⟶    if length rows >= 4 || f is light { map f rows } else { the flat form }
//! ```
//!
//! On a CPU a few rows keep all threads busy, so this is the usual version. On any target it is taken
//! when a loop in the rows would otherwise dispatch work that is too light to repay that.

use algiz_ir::core::{Atom, Block, Op, Renaming, Stmt};
use algiz_ir::emit::atoms;

use super::lift::Lifter;
use crate::analysis::estimates::Estimator;
use crate::analysis::{any, fits_thread, width};

/// A flattened operation brings about this many dispatches, with those that split rows and find segments.
const DISPATCHES: u32 = 8;

impl Lifter<'_, '_> {
    /// Emits a map of host code that has this many `rows`, and parallel work in them.
    pub fn loop_or_spread(&mut self, stmt: Stmt, rows: Atom) {
        let has_few_threads = self.tuning.facts.has_few_threads;
        let is_parallel_loop = |stmt: &Stmt| matches!(stmt.op, Op::Loop(_)) && is_parallel(stmt);
        if !has_few_threads && !any(&stmt, is_parallel_loop)
            || any(&stmt, |stmt| matches!(stmt.op, Op::FlatMap { .. }))
            || !fits_thread(&stmt, &self.e.vars, self.fences)
        {
            return self.spread(stmt);
        }
        let otherwise = self.version(&stmt, Self::spread);
        let mut cond = Atom::bool(false);
        if !is_one_map(&otherwise) {
            cond = self.is_light_enough(&stmt).unwrap_or(cond);
            if has_few_threads {
                let is_enough = self.e.le(Atom::size(self.tuning.min_rows.into()), rows);
                cond = self.e.or(cond, is_enough);
            }
        }
        let then = self.version(&stmt, |this, stmt| this.e.push(stmt));
        self.e.push(Stmt { op: Op::If { cond, then, otherwise }, ..stmt });
    }

    /// Whether no operation in a row of `map` is worth a dispatch, and one thread may run a whole row.
    fn is_light_enough(&mut self, map: &Stmt) -> Option<Atom> {
        let (Op::Map { body, .. }, facts) = (&map.op, self.tuning.facts) else { return None };
        let weight = Estimator::new(map, &self.e.vars, facts).weigh(&body.stmts, &body.results)?;
        weight.suits_a_thread(&mut self.e, DISPATCHES * self.tuning.dispatch_work, facts)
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

fn is_parallel(stmt: &Stmt) -> bool {
    any(stmt, |stmt| width(stmt).is_some())
}

/// Whether flattening gave a single nest, which then has no overhead to avoid.
fn is_one_map(block: &Block) -> bool {
    let parallel: Vec<_> = block.stmts.iter().filter(|stmt| is_parallel(stmt)).collect();
    matches!(parallel[..], [Stmt { op: Op::Map { .. }, .. }])
}
