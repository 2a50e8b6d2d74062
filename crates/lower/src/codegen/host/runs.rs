//! Maps that only copy a run of elements, as a slice does. A device has a command for that, which
//! needs no kernel and outruns one.

use algiz_ir::core::{Atom, Block, Op, Subscript, Var};
use algiz_plan::Step;
use algiz_value::PrimOp::{self, Add, Convert, Sub};
use algiz_value::PrimType::{I32, I64};

use super::Host;
use crate::codegen::thread::Seg;

/// `out[i]` is `array[row.., i + k]`, where the host knows `row` and `k`.
struct Run {
    out: Var,
    array: Var,
    row: Vec<Atom>,
    /// What makes `i + k` of `i`: operations, each with its other operand.
    shifts: Vec<(PrimOp, Option<Atom>)>,
}

impl Host<'_, '_> {
    /// Emits `seg` as copies, if that is all that it does. On the CPU a kernel is better,
    /// since it has all the cores.
    pub fn copy_runs(&mut self, seg: Seg) -> bool {
        let runs = self.runs(seg).filter(|_| !self.module.tuning.facts.shares_host_memory);
        runs.map(|runs| runs.iter().for_each(|run| self.copy_run(run))).is_some()
    }

    fn copy_run(&mut self, Run { out, array, row, shifts }: &Run) {
        let first = shifts.iter().fold(0i64.into(), |index, &(op, other)| {
            let other = other.map(|other| self.operand(other));
            self.prim(op, &[index].into_iter().chain(other).collect::<Vec<_>>())
        });
        let row = row.iter().copied().chain([Atom::size(0)]).map(Subscript::At);
        let row_start = self.position(*array, &row.collect::<Vec<_>>());
        let (from_start, len) = (self.add(row_start, first), self.len(*out));
        let (from, to) = (self.buffer(*array), self.allocate(*out));
        self.push(Step::Copy { to, to_start: 0i64.into(), from, from_start, len });
    }

    /// A run for each result.
    fn runs(&self, seg: Seg) -> Option<Vec<Run>> {
        let body = &seg.op.body;
        let run = |(out, element): (Var, Atom)| {
            let Op::Index { array, at } = definition(body, element)? else { return None };
            let mut row = at.iter().map(Subscript::position).collect::<Option<Vec<_>>>()?;
            let shifts = self.shifts(body, seg.op.index, row.pop()?)?;
            let is_known = row.iter().all(|&index| self.is_on_host(index));
            is_known.then_some(Run { out, array: *array, row, shifts })
        };
        let only_reads = (seg.op.is_map() && seg.op.segments.is_empty())
            && body.stmts.iter().all(|it| matches!(it.op, Op::Prim(..) | Op::Index { .. }));
        only_reads.then(|| seg.returns_at(1).into_iter().map(run).collect())?
    }

    /// The way from `index` to `position`, if they rise in step.
    ///
    /// A sum that wrapped would be negative, and so out of bounds, unless it were then widened and
    /// added to. So only the last operation may widen.
    fn shifts(
        &self,
        body: &Block,
        index: Var,
        mut position: Atom,
    ) -> Option<Vec<(PrimOp, Option<Atom>)>> {
        let mut shifts = Vec::new();
        while position != index.into() {
            let Op::Prim(op, operands) = definition(body, position)? else { return None };
            let other;
            (position, other) = match (*op, &operands[..]) {
                (Convert(I32), &[wide]) if self.vars.elem(wide) == I64 => (wide, None),
                (Convert(I64), &[narrow]) if self.vars.elem(narrow) == I32 && shifts.is_empty() => {
                    (narrow, None)
                }
                (Add | Sub, &[from, by]) if self.is_on_host(by) => (from, Some(by)),
                (Add, &[by, from]) if self.is_on_host(by) => (from, Some(by)),
                _ => return None,
            };
            shifts.insert(0, (*op, other));
        }
        Some(shifts)
    }
}

fn definition(block: &Block, atom: Atom) -> Option<&Op> {
    let var = atom.as_var()?;
    block.stmts.iter().find(|stmt| stmt.outs == [var]).map(|stmt| &stmt.op)
}
