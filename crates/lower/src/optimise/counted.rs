//! A scatter into a blank array whose size is a count of its own elements, which is how a filter
//! ends. It writes to a larger array, and the result is the first rows of that.
//!
//! On hardware the array has the scatter's full width, so nothing waits for the count, and one pass
//! counts, scans and scatters. On a software adapter it has spare slots for the writes that would
//! be skipped, so the loop has no branch.
//!
//! ```text
//! scatter (blank count) is xs    ⟶    (scatter (blank n) is xs)[0:count]
//! ```

use algiz_ir::core::{Atom, Function, Laws, Op, Stmt, Subscript, Type, Var, Vars, Writes};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Level, gives_flag};
use crate::params::Tuning;
use crate::rewrite::rewrite;

pub fn oversize(function: &mut Function, tuning: &Tuning) {
    let mut definitions = Definitions { vars: &function.vars, stmts: FxHashMap::default() };
    let mut counted = FxHashSet::default();
    function.walk(|stmt| definitions.stmts.extend(stmt.outs.iter().map(|&out| (out, stmt))));
    function.walk(|stmt| counted.extend(definitions.is_counted(stmt).then(|| stmt.outs[0])));
    rewrite(function, |e, stmt, level| {
        let Op::Scatter(scatter) = &stmt.op else { return None };
        counted.get(&stmt.outs[0]).filter(|_| level == Level::Host)?;
        let (mut writes, len) = (scatter.writes.clone(), e.rows(stmt.outs[0]));
        let has_spares = tuning.facts.has_slow_branches;
        let size =
            if has_spares { with_spare_slots(e, &mut writes, len, tuning) } else { writes.width };
        for dest in &mut writes.dests {
            let ty = Type { elem: e.vars.elem(*dest), shape: vec![size] };
            *dest = e.value(Op::Blank, ty);
        }
        let rows = Subscript::Slice { start: Atom::size(0), len, stride: Atom::size(1) };
        let written = e.write(writes, scatter.in_bounds || has_spares);
        Some(written.into_iter().map(|all| e.index(all, vec![rows]).into()).collect())
    });
}

/// Sends each write that misses the `len` slots to one after them. Gives the size that that needs.
/// A run of writes shares a spare slot, so threads seldom meet in a line of the cache.
fn with_spare_slots(e: &mut Emitter, writes: &mut Writes, len: Atom, tuning: &Tuning) -> Atom {
    let run_bits = i64::from(tuning.spare_slot_run.ilog2());
    let (indices, runs) = (writes.indices[0], e.ceil_div(writes.width, 1 << run_bits));
    writes.indices[0] = e.tabulate(writes.width, |e, i| {
        let (slot, run) = (e.read(indices, &[i]), e.binary(PrimOp::Shr, i, run_bits));
        let (exists, spare) = (e.within(slot, len), e.add(len, run));
        e.select(exists, slot, spare)
    });
    e.add(len, runs)
}

struct Definitions<'a> {
    vars: &'a Vars,
    stmts: FxHashMap<Var, &'a Stmt>,
}

impl Definitions<'_> {
    fn is_counted(&self, stmt: &Stmt) -> bool {
        let Op::Scatter(scatter) = &stmt.op else { return false };
        let width = scatter.writes.width;
        scatter.writes.dests.iter().all(|&dest| {
            let &[size] = self.vars.shape(dest) else { return false };
            let is_blank = matches!(self.of(dest.into()), Some((Op::Blank, _)));
            is_blank && size != width && self.is_count(size, width)
        })
    }

    /// The operation that gives `atom`, and which of its results that is.
    fn of(&self, atom: Atom) -> Option<(&Op, usize)> {
        let var = atom.as_var()?;
        let stmt = self.stmts.get(&var)?;
        Some((&stmt.op, stmt.outs.iter().position(|&out| out == var)?))
    }

    /// Whether `size` is zero, or the number of set flags among `width`.
    fn is_count(&self, size: Atom, width: Atom) -> bool {
        match self.of(size) {
            Some((Op::Reduce(fold), k)) => {
                let is_flag = matches!(self.of(fold.inputs[k].into()),
                    Some((Op::Map { body, .. }, k))
                        if self.of(body.results[k]).is_some_and(|it| gives_flag(it.0, self.vars)));
                is_flag && fold.width == width && Laws::of(&fold.monoid, self.vars).is_sum(k)
            }
            Some((Op::Prim(PrimOp::Select, parts), _)) => self.either(parts[1], parts[2], width),
            Some((Op::If { then, otherwise, .. }, k)) => {
                self.either(then.results[k], otherwise.results[k], width)
            }
            _ => false,
        }
    }

    fn either(&self, a: Atom, b: Atom, width: Atom) -> bool {
        let zero = Atom::size(0);
        (a == zero || b == zero) && recurse(|| self.is_count(if a == zero { b } else { a }, width))
    }
}
