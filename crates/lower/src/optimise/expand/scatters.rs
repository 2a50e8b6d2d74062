//! Gives each scatter its full meaning in terms of plain writes, which may race.

use algiz_ir::core::{Atom, Check, Message, Op, Scatter, Var, Writes};
use algiz_ir::emit::Emitter;
use algiz_value::PrimOp;

pub fn expand(e: &mut Emitter, scatter: &Scatter, runs: impl Fn(&Check) -> bool) -> Vec<Var> {
    let mut writes = scatter.writes.clone();
    if scatter.covers {
        writes.dests.iter_mut().for_each(|dest| *dest = e.blank_like(*dest));
    }
    if scatter.conflicts.is_none() && !is_one_word(e, &writes) {
        writes.indices[0] = only_winners(e, &writes);
        return e.write(writes, false);
    }
    let written = e.write(writes.clone(), scatter.in_bounds);
    if let Some(check) = scatter.conflicts.as_ref().filter(|check| runs(check)) {
        read_back(e, &Writes { dests: written.clone(), ..writes }, check);
    }
    written
}

fn is_one_word(e: &Emitter, writes: &Writes) -> bool {
    let is_word = |values: Var| e.vars[values].ty.rank() == 1 && e.vars.elem(values).bits() == 32;
    matches!(writes.values[..], [values] if is_word(values))
}

/// The first array of indices, with all but one of the writes to each slot sent out of bounds.
fn only_winners(e: &mut Emitter, writes: &Writes) -> Var {
    let shape = e.shape(writes.dests[0]);
    let winners = e.elect(&shape[..writes.indices.len()], &writes.indices);
    e.tabulate(writes.width, |e, i| {
        let (slot, exists) = e.slot(writes, i);
        e.guarded(exists, Atom::size(-1), |e| {
            let winner = e.elected(winners, &slot);
            let won = e.eq(winner, i);
            e.select(won, slot[0], -1)
        })
    })
}

/// Checks that each write is still there. If two differed, the slot cannot hold both.
fn read_back(e: &mut Emitter, writes: &Writes, check: &Check) {
    let grid = e.shape(writes.dests[0])[..writes.indices.len()].to_vec();
    let has_slots: Vec<_> = grid.iter().map(|&size| e.lt(Atom::size(0), size)).collect();
    let has_slots = e.conjunction(&has_slots);
    e.map(writes.width, |e, i| {
        let (slot, exists) = e.slot(writes, i);
        // A skipped write reads the first slot, which is quicker than a branch that is hard to predict.
        let read: Vec<_> = slot.iter().map(|&index| e.select(exists, index, 0)).collect();
        let is_skipped = e.not(exists);
        let compare = |e: &mut Emitter| {
            for (&dest, &values) in writes.dests.iter().zip(&writes.values) {
                let row = e.shape(values)[1..].to_vec();
                e.nest(&row, &mut |e, at| {
                    let found = e.read(dest, &[&read, at].concat());
                    let written = e.read(values, &[&[i], at].concat());
                    let is_there = e.identical(found, written);
                    let holds = e.binary(PrimOp::Or, is_skipped, is_there);
                    let message = Message::conflict(&slot, &grid);
                    e.emit(Op::Check { check: check.clone(), holds, message }, []);
                    Vec::new()
                });
            }
            Vec::new()
        };
        e.branch(has_slots, compare, |_| Vec::new())
    });
}
