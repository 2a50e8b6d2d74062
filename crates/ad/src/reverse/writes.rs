//! Scatters and histograms. The adjoint of each value is read from the slot that it went to.

use algiz_ir::core::{Atom, Hist, Op, Stmt, Type, Var, Writes};
use algiz_ir::emit::{Emitter, array};
use algiz_value::{PrimOp, PrimType};

use super::Reverse;
use crate::adjoint::Adjoint;
use crate::linear::{zero, zeros_like};
use crate::surrogate::{hist_by_sorting, known};

impl Reverse<'_, '_> {
    /// Of several writes to one slot, only one gets the adjoint. If they may differ it must be the
    /// one that won, so the scatter is made to write the number of each write along with its values.
    pub(super) fn scatter(&mut self, stmt: &mut Stmt, seeds: Vec<Adjoint>) -> Vec<Stmt> {
        let Op::Scatter(scatter) = &mut stmt.op else { unreachable!("the statement is a scatter") };
        let (writes, outs, e) = (scatter.writes.clone(), stmt.outs.clone(), &mut self.cx.e);
        let grid = e.shape(writes.dests[0])[..writes.indices.len()].to_vec();
        let mut before = Vec::new();
        let winners = if scatter.conflicts.is_some() {
            e.elect(&grid, &writes.indices)
        } else {
            let ty = Type { elem: PrimType::U32, shape: grid };
            e.open();
            scatter.writes.dests.push(e.value(Op::Blank, ty.clone()));
            scatter.writes.values.push(e.tabulate(writes.width, |e, i| e.convert(i, ty.elem)));
            before = e.close(Vec::new()).stmts;
            stmt.outs.push(e.vars.fresh(ty));
            stmt.outs[outs.len()]
        };
        for (k, seed) in seeds.into_iter().enumerate() {
            let Some(seed) = self.nonzero(seed, outs[k]).map(array) else { continue };
            let e = &mut self.cx.e;
            let of_values = gather(e, &writes, writes.values[k], seed, Some(winners));
            let blank = array(zeros_like(e, writes.values[k]));
            let of_dest = e.scatter(&[seed], &writes.indices, &[blank])[0];
            self.add(writes.values[k], of_values);
            self.add(writes.dests[k], Atom::from(of_dest));
        }
        before
    }

    pub(super) fn hist(&mut self, hist: &Hist, outs: &[Var], mut seeds: Vec<Adjoint>) {
        let Hist { writes, monoid } = hist;
        if known(monoid, &self.cx.e.vars) != Some(PrimOp::Add) {
            let by_sorting = hist_by_sorting(&mut self.cx.e, hist);
            return self.sweep(by_sorting, seeds);
        }
        let seed = self.dense(seeds.remove(0), outs[0]);
        let of_values = gather(&mut self.cx.e, writes, writes.values[0], array(seed), None);
        self.add(writes.values[0], of_values);
        self.add(writes.dests[0], seed);
    }
}

/// What `seed` holds where each of `values` goes. It is zero for a write that is skipped or that loses.
fn gather(e: &mut Emitter, writes: &Writes, values: Var, seed: Var, winners: Option<Var>) -> Atom {
    let Type { elem, shape } = e.vars.type_of(values);
    e.nest(&shape, &mut |e, at| {
        let (slot, exists) = e.slot(writes, at[0]);
        vec![e.guarded(exists, zero(elem), |e| {
            let adjoint = e.read(seed, &[&slot, &at[1..]].concat());
            let Some(winners) = winners else { return adjoint };
            let winner = e.elected(winners, &slot);
            let has_won = e.eq(winner, at[0]);
            e.select(has_won, adjoint, zero(elem))
        })]
    })[0]
}
