//! Kernel extraction: turns flat Core into [Seg](algiz_ir::seg). Each block is put in its
//! [order](crate::analysis::order), and each fused group becomes one segmented operation. The arrays
//! that only pass between its members become scalars.
//!
//! ```text
//! ys = map i < n { f xs[i] }         s = segred grid (i < n) {
//! s = reduce ys by (+)         ⟶       y = f xs[i]
//!                                      t = reduce y by (+)
//!                                      t
//!                                    }
//! ```
//!
//! An operation inside another is for one thread here. `schedule` may give it more.

mod merge;
mod serial;

use algiz_ir::core::{Block, ChildMut, Op, Program, Stmt, Var};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;
use algiz_plan::Target;
use rustc_hash::FxHashMap;

use crate::analysis::order::{FusedGroup, OrderBuilder, Work};
use crate::analysis::{Fences, Level};
use crate::params::Tuning;

pub fn extract(program: &mut Program, target: &Target, tuning: &Tuning, fences: &Fences) {
    let in_threads = program.thread_functions.values_mut().map(|it| (it, Level::Thread));
    for (function, level) in
        program.functions.values_mut().map(|it| (it, Level::Host)).chain(in_threads)
    {
        let e = Emitter::new(std::mem::take(&mut function.vars), function.span);
        let mut extractor = Extractor { e, target, tuning, fences, upsweeps: <_>::default() };
        function.body = function.body.take().map(|body| extractor.block(&body, level));
        function.vars = extractor.e.finish();
    }
}

struct Extractor<'a> {
    e: Emitter,
    target: &'a Target,
    tuning: &'a Tuning,
    fences: &'a Fences,
    /// For each result of a scan that runs in two halves, the total that the first half gave.
    upsweeps: FxHashMap<Var, Var>,
}

impl Extractor<'_> {
    fn block(&mut self, block: &Block, level: Level) -> Block {
        let builder = match level {
            Level::Host => {
                OrderBuilder::parallel(&self.e.vars, self.fences, self.target, self.tuning)
            }
            Level::Thread => OrderBuilder::sequential(&self.e.vars, self.fences),
        };
        let order = builder.order(block);
        self.e.open();
        for work in order {
            let stmt = recurse(|| match work {
                Work::Fused(group) => self.merge(&group, level),
                Work::One(stmt) => match stmt.op {
                    Op::Map { width, .. } => self.merge(&FusedGroup::of_one(stmt, width), level),
                    Op::Loop(_) if level == Level::Host => self.host_loop(stmt),
                    _ => self.within(stmt.clone(), level.inside(&stmt.op)),
                },
            });
            self.e.push(stmt);
        }
        self.e.close(block.results.clone())
    }

    /// `stmt` with its blocks in Seg, as code of this `level`.
    fn within(&mut self, mut stmt: Stmt, level: Level) -> Stmt {
        stmt.op.children_mut(|child| {
            if let ChildMut::Block(stmts, results) = child {
                let block = Block { stmts: std::mem::take(stmts), results: results.to_vec() };
                *stmts = self.block(&block, level).stmts;
            }
        });
        stmt
    }
}
