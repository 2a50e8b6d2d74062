//! Gives each histogram a second version for when it has far fewer slots than writes, and chooses
//! between the two at run time. That version fills several histograms and then adds them up, so
//! threads seldom or never meet in a slot.
//!
//! ```text
//! hist (+) dest is xs    ⟶    map2 (+) dest (map sum (transpose (map (hist (+) zeros) chunks)))
//! ```

use algiz_ir::core::{Atom, Hist, Op, Program, Stmt, Var, Writes};
use algiz_ir::emit::{Emitter, arrays, atoms};
use algiz_plan::Target;

use crate::analysis::{Level, atomic_ops, is_scalar, is_straight};
use crate::params::Tuning;
use crate::rewrite::rewrite;

const MAX_PARTS: i64 = 64;

pub fn add_subhistograms(program: &mut Program, target: &Target, tuning: &Tuning) {
    for function in program.functions.values_mut() {
        rewrite(function, |e, stmt, level| {
            if level == Level::Host { versions(e, stmt, target, tuning) } else { None }
        });
    }
}

fn versions(e: &mut Emitter, stmt: &Stmt, target: &Target, tuning: &Tuning) -> Option<Vec<Atom>> {
    let Op::Hist(hist) = &stmt.op else { return None };
    let Hist { writes, monoid } = &**hist;
    let [min_writes, chunk] = [tuning.histogram_min_writes, tuning.histogram_chunk].map(i64::from);
    let is_short = monoid.op.body.stmts.iter().all(|stmt| is_straight(stmt, &e.vars));
    let is_small = writes.width.as_int().is_some_and(|width| width < min_writes.into());
    if !is_scalar(monoid, &e.vars) || !is_short || is_small {
        return None;
    }
    let grid = e.shape(writes.dests[0]);
    let slots = e.product(&grid);
    let slots = e.max(slots, 1);
    let affordable = e.quot(writes.width, slots);
    let affordable = e.quot(affordable, i64::from(tuning.histogram_writes_per_slot));
    let is_shared = tuning.facts.has_fast_atomics && atomic_ops(monoid, &e.vars, target).is_some();
    let mut parts = if is_shared { affordable } else { e.ceil_div(writes.width, chunk) };
    if is_shared || tuning.facts.has_few_threads {
        let most = e.min(affordable, MAX_PARTS);
        parts = e.min(parts, most);
    }
    let terms = [
        e.le(Atom::size(min_writes), writes.width),
        e.lt(Atom::size(0), parts),
        e.le(parts, affordable),
    ];
    let is_worthwhile = e.conjunction(&terms);
    let split = |e: &mut Emitter| {
        let partial = if is_shared { shared(e, hist, parts) } else { private(e, hist, parts) };
        e.nest(&grid, &mut |e, slot| {
            let column = e.map(parts, |e, part| e.read_all(&partial, &[&[part], slot].concat()));
            let (copy, old) = (e.copy_monoid(monoid), e.read_all(&writes.dests, slot));
            let total = e.reduce(&column, copy);
            e.apply(&monoid.op, &[old, total].concat())
        })
    };
    Some(e.branch(is_worthwhile, split, |e| atoms(&emit(e, hist, writes.clone()))))
}

/// Neighbouring writes go to different parts, by atomics.
fn shared(e: &mut Emitter, hist: &Hist, parts: Atom) -> Vec<Var> {
    let mut writes = hist.writes.clone();
    writes.dests = neutral(e, hist, &[parts]);
    writes.indices.insert(0, e.tabulate(writes.width, |e, i| e.rem(i, parts)));
    emit(e, hist, writes)
}

/// Each part is one thread's histogram of one chunk of the writes.
fn private(e: &mut Emitter, hist: &Hist, parts: Atom) -> Vec<Var> {
    let all = &hist.writes;
    e.map(parts, |e, part| {
        let (start, width) = e.chunk(all.width, parts, part);
        let [indices, values] = [&all.indices, &all.values].map(|whole| {
            e.map(width, |e, k| {
                let i = e.add(start, k);
                e.read_all(whole, &[i])
            })
        });
        let dests = neutral(e, hist, &[]);
        atoms(&emit(e, hist, Writes { width, dests, indices, values }))
    })
}

/// Arrays like the destinations, inside the dimensions `outer`, full of the neutral element.
fn neutral(e: &mut Emitter, hist: &Hist, outer: &[Atom]) -> Vec<Var> {
    let shape = [outer, &e.shape(hist.writes.dests[0])].concat();
    arrays(&e.nest(&shape, &mut |_, _| hist.monoid.neutral.clone()))
}

fn emit(e: &mut Emitter, like: &Hist, writes: Writes) -> Vec<Var> {
    let (monoid, types) = (e.copy_monoid(&like.monoid), e.types(&atoms(&writes.dests)));
    e.emit(Op::Hist(Box::new(Hist { writes, monoid })), types)
}
