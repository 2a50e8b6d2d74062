//! Histograms that atomics cannot do. In host code they sort their writes, and in thread code one of
//! arrays becomes a loop.

use algiz_ir::core::{Atom, Hist, Op, Stmt, Vars};
use algiz_ir::emit::{Emitter, arrays, atoms, hist_by_sorting};
use algiz_plan::Target;

use crate::analysis::{Level, atomic_ops, has_checks, is_scalar, is_straight};

pub fn expand(e: &mut Emitter, stmt: &Stmt, level: Level, target: &Target) -> Option<Vec<Atom>> {
    let Op::Hist(hist) = &stmt.op else { return None };
    match level {
        Level::Thread => (!is_scalar(&hist.monoid, &e.vars)).then(|| in_sequence(e, hist)),
        Level::Host => {
            let is_direct = atomic_ops(&hist.monoid, &e.vars, target).is_some()
                || is_one_word(hist, &e.vars, target);
            (!is_direct).then(|| hist_by_sorting(e, hist))
        }
    }
}

/// Whether a loop around a compare-and-exchange can apply the operator.
fn is_one_word(Hist { monoid, .. }: &Hist, vars: &Vars, target: &Target) -> bool {
    let fits = |bits| bits <= 32 || target.features.atomics64;
    is_scalar(monoid, vars)
        && matches!(monoid.neutral[..], [word] if fits(vars.elem(word).bits()))
        && monoid.op.body.stmts.iter().all(|stmt| is_straight(stmt, vars) && !has_checks(stmt))
}

fn in_sequence(e: &mut Emitter, Hist { writes, monoid }: &Hist) -> Vec<Atom> {
    e.for_loop(writes.width, &atoms(&writes.dests), |e, i, dests| {
        let (slot, exists) = e.slot(writes, i);
        let write = |e: &mut Emitter| {
            let operands = [e.read_all(&arrays(dests), &slot), e.read_all(&writes.values, &[i])];
            let new = e.apply(&monoid.op, &operands.concat());
            e.update_all(dests, &slot, &new)
        };
        e.branch(exists, write, |_| dests.to_vec())
    })
}
