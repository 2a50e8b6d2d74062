//! Where loops are vectorised a chunk counts in 32 bits, so that a vector holds twice as many counts.

use algiz_ir::core::{Laws, Stmt};
use algiz_ir::emit::atoms;
use algiz_ir::kernel::Local;
use algiz_ir::seg::SegFold;
use algiz_value::PrimType::I64;

use crate::analysis::gives_flag;
use crate::codegen::thread::{Seg, Thread};

impl Thread<'_, '_, '_> {
    /// Gives `body` totals like `totals`, for fewer than 2^32 elements, and then brings those up to date.
    pub(super) fn with_narrow_counts(
        &mut self,
        seg: Seg,
        totals: &[Local],
        body: impl FnOnce(&mut Self, &[Local]),
    ) {
        let b = self.b;
        let parts = seg.op.folds().flat_map(|fold| (0..fold.outs.len()).map(move |k| (fold, k)));
        let own =
            |((fold, k), &total)| if self.is_count(seg, fold, k) { b.local(0u32) } else { total };
        let own: Vec<_> = parts.zip(totals).map(own).collect();
        body(self, &own);
        for (&total, own) in totals.iter().zip(own).filter(|it| *it.0 != it.1) {
            b.set(total, b.add(b.get(total), b.convert(b.get(own), I64)));
        }
    }

    /// Whether part `k` of `fold` only adds up flags. Under any but a known operator, another part
    /// could depend on the count so far.
    fn is_count(&self, seg: Seg, fold: &SegFold, k: usize) -> bool {
        let (laws, term) = (Laws::of(&fold.monoid, self.vars), fold.terms[k]);
        let is_flag = |stmt: &Stmt| atoms(&stmt.outs) == [term] && gives_flag(&stmt.op, self.vars);
        self.host.module.tuning.facts.vectorises_loops
            && !fold.kind.is_scan()
            && laws.is_known()
            && laws.is_sum(k)
            && self.vars.elem(term) == I64
            && seg.op.element_code().any(is_flag)
    }
}
