//! On the CPU a chunk counts in 32 bits, so that a vector holds twice as many counts.

use algiz_ir::core::{Atom, Laws, Op, Var};
use algiz_ir::kernel::Local;
use algiz_value::PrimType::I64;

use crate::analysis::order::{FusedGroup, Member, Role};
use crate::analysis::{fold_of, gives_flag};
use crate::codegen::thread::Thread;

impl Thread<'_, '_, '_> {
    /// Gives `body` totals like `totals`, for fewer than 2^32 elements, and then brings those up to date.
    pub(super) fn with_narrow_counts(
        &mut self,
        fused: &FusedGroup,
        totals: &[Vec<Local>],
        body: impl FnOnce(&mut Self, &[Vec<Local>]),
    ) {
        let (b, mut own) = (self.b, totals.to_vec());
        for (member, own) in
            fused.members.iter().zip(&mut own).filter(|it| it.0.role != Role::Rescan)
        {
            let Some(fold) = fold_of(member.stmt) else { continue };
            let laws = Laws::of(&fold.monoid, self.vars);
            for (k, (&input, own)) in fold.inputs.iter().zip(own).enumerate() {
                // In any other operator, one part could depend on the count so far.
                if laws.is_known()
                    && laws.is_sum(k)
                    && self.vars.elem(input) == I64
                    && fused.members.iter().any(|map| self.gives_flags(map, input))
                {
                    *own = b.local(0u32);
                }
            }
        }
        body(self, &own);
        for (&total, &own) in
            totals.iter().flatten().zip(own.iter().flatten()).filter(|it| it.0 != it.1)
        {
            b.set(total, b.add(b.get(total), b.convert(b.get(own), I64)));
        }
    }

    fn gives_flags(&self, Member { stmt, .. }: &Member, array: Var) -> bool {
        let Op::Map { body, .. } = &stmt.op else { return false };
        let row = stmt.outs.iter().position(|&out| out == array).map(|k| body.results[k]);
        let is_row = |outs: &[Var]| matches!(outs, &[out] if row == Some(Atom::Var(out)));
        body.stmts.iter().any(|stmt| is_row(&stmt.outs) && gives_flag(&stmt.op, self.vars))
    }
}
