//! A scatter whose result is only cut into slices, which is how the prelude's partitions end. Each
//! slice gets a scatter of its own, which skips the writes outside it. They share one pass, and
//! nothing is copied.
//!
//! ```text
//! (scatter (blank n) is xs)[k:n]    ⟶    scatter (blank (n - k)) (map (- k) is) xs
//! ```

use algiz_ir::core::{Atom, Block, Child, Function, Op, Stmt, Subscript, Var, Writes};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::Level;
use crate::rewrite::rewrite;

/// With more, testing each write against each slice would cost more than a copy.
const MAX_SLICES: usize = 4;

pub fn split(function: &mut Function) {
    let mut sliced = FxHashSet::default();
    let Some(Block { stmts, results }) = &function.body else { return };
    let uses = uses(function, results);
    let mut find = |stmts: &[Stmt]| {
        let scatters = stmts.iter().filter(|it| is_sliced(function, it, stmts, &uses));
        sliced.extend(scatters.map(|stmt| stmt.outs[0]));
    };
    find(stmts);
    function.walk(|stmt| {
        stmt.op.children(|child| {
            if let Child::Block(stmts, _) = child {
                find(stmts);
            }
        });
    });
    let mut scatters = FxHashMap::<Var, (Writes, usize)>::default();
    rewrite(function, |e, stmt, level| {
        if let Op::Scatter(scatter) = &stmt.op
            && level == Level::Host
            && sliced.contains(&stmt.outs[0])
        {
            scatters.extend(
                stmt.outs.iter().zip(0..).map(|(&out, k)| (out, (scatter.writes.clone(), k))),
            );
        }
        let (array, start) = slice(stmt)?;
        let (writes, k) = scatters.get(&array)?;
        let slots = e.tabulate(writes.width, |e, i| {
            let slot = e.read(writes.indices[0], &[i]);
            e.sub(slot, start)
        });
        let dest = e.blank_like(stmt.outs[0]);
        Some(vec![e.scatter(&[dest], &[slots], &[writes.values[*k]])[0].into()])
    });
}

/// The array that `stmt` takes a run of rows from, and where that starts.
fn slice(stmt: &Stmt) -> Option<(Var, Atom)> {
    let Op::Index { array, at } = &stmt.op else { return None };
    let [Subscript::Slice { start, stride, .. }] = at[..] else { return None };
    (stride == Atom::size(1)).then_some((*array, start))
}

/// Whether `stmt` has as many writes as its blank destinations have slots, and only slices among
/// `neighbours` use its results. Since those are all written, no two writes meet.
fn is_sliced(
    function: &Function,
    stmt: &Stmt,
    neighbours: &[Stmt],
    uses: &FxHashMap<Var, usize>,
) -> bool {
    let Op::Scatter(scatter) = &stmt.op else { return false };
    let is_blank = |&dest: &Var| {
        function.vars.shape(dest) == [scatter.writes.width]
            && neighbours.iter().any(|it| matches!(it.op, Op::Blank) && it.outs == [dest])
    };
    let is_cut = |&out: &Var| {
        let slices = neighbours.iter().filter_map(slice).filter(|it| it.0 == out);
        let starts: Vec<_> = slices.map(|it| it.1).collect();
        uses.get(&out) == Some(&starts.len())
            && starts.len() <= MAX_SLICES
            && starts.iter().any(|&start| start != Atom::size(0))
    };
    scatter.in_bounds && scatter.writes.dests.iter().all(is_blank) && stmt.outs.iter().all(is_cut)
}

fn uses(function: &Function, results: &[Atom]) -> FxHashMap<Var, usize> {
    let mut uses = FxHashMap::default();
    let mut count = |atoms: &[Atom]| {
        atoms
            .iter()
            .filter_map(|it| it.as_var())
            .for_each(|var| *uses.entry(var).or_default() += 1);
    };
    count(results);
    function.walk(|stmt| {
        stmt.op.children(|child| match child {
            Child::Array(&array) => count(&[array.into()]),
            Child::Atom(&atom) => count(&[atom]),
            Child::Block(_, results) => count(results),
            Child::Binder(_) | Child::Check(_) => {}
        });
    });
    uses
}
