//! What can be told of code from its text: whether it is worth more than one thread, and whether one
//! thread could run it.

use algiz_ir::core::{Atom, Block, Child, Monoid, Op, Stmt, Subscript, Var, Vars};
use algiz_ir::recurse;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::cost::is_small;
use crate::analysis::{Fences, NestBody, is_view, width};
use crate::params::Tuning;

/// Whether more threads would gain nothing. A loop may hold large arrays, because its updates of
/// them are in place.
pub fn is_sequential(stmt: &Stmt, vars: &Vars, tuning: &Tuning) -> bool {
    let is_cheap = matches!(stmt.op, Op::Loop(_))
        || is_view(stmt, vars)
        || stmt.outs.iter().all(|&out| is_small(vars.shape(out), tuning));
    is_cheap && is_narrow(stmt, tuning.inner_width.into())
}

/// Whether the body of a map is sequential, the copying of its results included.
pub fn is_leaf(body: &Block, vars: &Vars, tuning: &Tuning) -> bool {
    let loops = || body.stmts.iter().filter(|stmt| matches!(stmt.op, Op::Loop(_)));
    let is_looped = |var| loops().any(|stmt| stmt.outs.contains(&var));
    let is_made =
        |&row: &Atom| is_small(vars.shape(row), tuning) || row.as_var().is_some_and(is_looped);
    body.results.iter().all(is_made)
        && body.stmts.iter().all(|stmt| is_sequential(stmt, vars, tuning))
}

/// Whether this `Map` of host code is a nest that has no parallelism left in its threads.
pub fn is_flat(map: &Stmt, vars: &Vars, tuning: &Tuning) -> bool {
    if stored_sizes(std::slice::from_ref(map), &[], vars).is_none() {
        return false;
    }
    let free = map.free_vars(vars);
    let mut level = map;
    while let Op::Map { width, body, .. } = &level.op
        && width.as_var().is_none_or(|width| free.contains(&width))
    {
        if is_leaf(body, vars, tuning) {
            return true;
        }
        match NestBody::of(body, vars) {
            Some(NestBody { inner, after: [], .. }) => level = inner,
            _ => break,
        }
    }
    false
}

/// The sizes of all arrays that a thread would store to run `stmts`. There are none to give if the
/// code binds one of them itself, or one is among `params`, or the code is not thread code.
pub fn stored_sizes(stmts: &[Stmt], params: &[Var], vars: &Vars) -> Option<Vec<Var>> {
    let mut bound: FxHashSet<Var> = params.iter().copied().collect();
    let (mut sizes, mut is_thread_code) = (Vec::new(), true);
    for stmt in stmts {
        stmt.walk(&mut |stmt| {
            is_thread_code &= !matches!(stmt.op, Op::Call { .. } | Op::FlatMap { .. });
            let mut binders = stmt.outs.clone();
            stmt.op.children(|child| {
                if let Child::Binder(&var) = child {
                    binders.push(var);
                }
            });
            if !is_view(stmt, vars) {
                let shapes = binders.iter().flat_map(|&var| vars.shape(var));
                sizes.extend(shapes.filter_map(|size| size.as_var()));
            }
            bound.extend(binders);
        });
    }
    sizes.sort();
    sizes.dedup();
    (is_thread_code && !sizes.iter().any(|size| bound.contains(size))).then_some(sizes)
}

/// For each statement, whether it is a map of scalars whose elements are all read by one later
/// statement, once each. Such a map can run inside its reader.
pub fn streamed(stmts: &[Stmt], results: &[Atom], vars: &Vars, fences: &Fences) -> Vec<bool> {
    let mut readers = FxHashMap::<Var, Vec<usize>>::default();
    for (at, stmt) in stmts.iter().enumerate() {
        stmt.free_vars(vars).into_iter().for_each(|var| readers.entry(var).or_default().push(at));
    }
    let is_streamed = |map: &Stmt| {
        let Op::Map { width, .. } = map.op else { return false };
        let mut readers = map.outs.iter().filter_map(|out| readers.get(out)).flatten();
        let Some(&reader) = readers.next() else { return false };
        readers.all(|&other| other == reader)
            && map
                .outs
                .iter()
                .all(|&out| vars[out].ty.rank() == 1 && !results.contains(&out.into()))
            && !fences.within(map)
            && reads_in_step(&stmts[reader], &map.outs, width, vars)
    };
    stmts.iter().map(is_streamed).collect()
}

/// Whether element `i` of `reader` reads element `i` of these arrays, and nothing else reads them.
fn reads_in_step(reader: &Stmt, arrays: &[Var], rows: Atom, vars: &Vars) -> bool {
    let avoids = |stmts: &[Stmt]| {
        stmts.iter().all(|stmt| stmt.free_vars(vars).iter().all(|var| !arrays.contains(var)))
    };
    let is_apart = |atom: &Atom| atom.as_var().is_none_or(|var| !arrays.contains(&var));
    let block_avoids = |block: &Block| avoids(&block.stmts) && block.results.iter().all(is_apart);
    let spares = |dests: &[Var]| dests.iter().all(|dest| !arrays.contains(dest));
    let monoid_avoids =
        |monoid: &Monoid| block_avoids(&monoid.op.body) && monoid.neutral.iter().all(is_apart);
    match &reader.op {
        Op::Reduce(fold) | Op::Scan(fold) => monoid_avoids(&fold.monoid),
        Op::Scatter(scatter) => spares(&scatter.writes.dests),
        Op::Hist(hist) => spares(&hist.writes.dests) && monoid_avoids(&hist.monoid),
        Op::Map { width, index, body } => {
            let own = [Subscript::At((*index).into())];
            let is_in_step = |stmt: &Stmt| {
                matches!(&stmt.op, Op::Index { at, .. } if *at == own)
                    || avoids(std::slice::from_ref(stmt))
            };
            *width == rows && body.stmts.iter().all(is_in_step) && body.results.iter().all(is_apart)
        }
        _ => false,
    }
}

/// Whether the widths of nested operations multiply to no more than `budget`.
fn is_narrow(stmt: &Stmt, budget: i128) -> bool {
    let budget = match width(stmt).map(Atom::as_int) {
        None => budget,
        Some(Some(width)) if width <= budget => budget / width.max(1),
        Some(_) => return false,
    };
    let mut narrow = !matches!(stmt.op, Op::Call { .. } | Op::FlatMap { .. });
    stmt.op.children(|child| {
        if let Child::Block(stmts, _) = child {
            narrow = narrow && recurse(|| stmts.iter().all(|stmt| is_narrow(stmt, budget)));
        }
    });
    narrow
}
