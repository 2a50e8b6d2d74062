//! A thread for each element of an `Overwrite`, or for each pair of them.
//!
//! The kernel reads one buffer and writes another. [`crate::memory`] then makes them one.

use algiz_ir::core::{Overwrite, Stmt};
use algiz_plan::Step;
use algiz_value::PrimType::I64;

use crate::analysis::liveness;
use crate::codegen::host::Host;

impl<'a> Host<'_, 'a> {
    pub fn overwrite(&mut self, step: &liveness::Step, stmt: &'a Stmt, it: &'a Overwrite) {
        let extents = self.operands(&[&[it.width], &self.vars.shape(it.dests[0])[1..]].concat());
        let count = self.product(&extents);
        self.require_width(count, stmt.span);
        let olds = it.dests.iter().zip(&it.olds).map(|(&dest, &old)| self.alias(step, dest, old));
        let olds: Vec<_> = olds.collect();
        let news: Vec<_> = stmt.outs.iter().map(|&out| self.allocate(out)).collect();
        self.each_thread("reuse", stmt, count, |t, position| {
            for (&index, at) in it.indices.iter().zip(t.coordinates(position, &extents)) {
                let at = t.convert(at, I64);
                t.bind(index, at);
            }
            t.block(&it.body, &[]);
            for (at, elements) in it.writes() {
                let at = t.scalars(&at);
                for (&out, value) in stmt.outs.iter().zip(t.scalars(elements)) {
                    let (region, position) = (t.region(out), t.offset(out, &at));
                    t.store(region, position, value);
                }
            }
        });
        olds.iter().for_each(|&old| self.push(Step::Release(old)));
        self.ledger.proved.insert(news[0], news.into_iter().zip(olds).collect());
    }
}
