//! Block and register tiling, for a reduction whose segments [share](Sharing) what they read.
//!
//! ```text
//! segred (i, j) (k) { a[i, k] * b[k, j] }    ⟶    a workgroup for each 64 × 64 segments, a thread for each 4 × 4
//! ```
//!
//! Each segment is still reduced in order by one thread, so this needs no law of the operator. Reads do move,
//! and some are made for no segment, so the operation must have no check.

use algiz_ir::core::{Atom, Stmt};
use algiz_ir::seg::{Algorithm, Blocks, SegOp};

use super::Scheduler;
use crate::analysis::variance::Sharing;
use crate::analysis::{has_effects, is_straight};
use crate::limits::MAX_WIDTH;

/// The most statements that a thread's register tile may unroll to.
const MAX_UNROLLED: usize = 256;

impl Scheduler<'_> {
    /// Gives `otherwise` if nothing is shared.
    pub(super) fn in_blocks(&mut self, op: &SegOp, otherwise: Stmt) -> Stmt {
        let is_plain = !has_effects(self.stmt)
            && op.element_code().all(|stmt| is_straight(stmt, &self.e.vars))
            && op.returns.iter().all(|it| it.depth < op.rank());
        let mut axes = (1..=op.segments.len().min(2)).rev().filter(|_| is_plain);
        let Some(blocks) = axes.find_map(|axes| self.blocks(op, axes)) else { return otherwise };
        let (side, first_axis) = (i64::from(blocks.side()), op.segments.len() - blocks.axes);
        let (mut conditions, mut counts) = (vec![self.e.lt(Atom::size(0), op.width)], op.widths());
        counts.pop();
        for count in &mut counts[first_axis..] {
            // With fewer segments along an axis, most threads of a block would be idle.
            conditions.push(self.e.le(Atom::size((side + 1) / 2), *count));
            *count = self.e.ceil_div(*count, side);
        }
        let workgroups = self.e.product(&counts);
        conditions.push(self.e.le(Atom::size(self.tuning.min_blocks.into()), workgroups));
        let longest = self.tuning.facts.iteration_budget.map_or(MAX_WIDTH, i64::from);
        conditions.push(self.e.le(op.width, longest));
        self.prefer(&conditions, op, Algorithm::Blocks(blocks), otherwise)
    }

    /// The largest blocks with so many `axes` that the target has room for, if each axis gains by them.
    fn blocks(&self, op: &SegOp, axes: usize) -> Option<Blocks> {
        let (vars, tuning, limits) = (&self.e.vars, self.tuning, self.target.limits);
        let Sharing { slices, invariant, private } = Sharing::of(op, axes, vars)?;
        let has_slice = |axis| slices.iter().any(|it| it.axis == axis);
        let gains =
            if axes == 1 { has_slice(None) } else { has_slice(Some(0)) && has_slice(Some(1)) };
        let side = tuning.block_threads.min(limits.workgroup_size.isqrt());
        let operators = op.folds().map(|fold| fold.monoid.op.body.stmts.len()).sum::<usize>();
        let size = invariant.len() + private.len() + operators + op.suffix.stmts.len();
        let most_registers = (MAX_UNROLLED / size.max(1)).isqrt().max(1) as u32;
        let (threads, registers, depth) = match axes {
            1 => (side * side, 1, side * side),
            _ => (side, tuning.block_registers.min(most_registers), side),
        };
        let fits = |blocks: &Blocks| {
            let bytes = slices.iter().flat_map(|slice| {
                let cells = blocks.depth * blocks.pitch(slice.axis);
                // Each array is aligned.
                slice.values.iter().map(move |&it| cells * vars.elem(it).bytes().max(4) as u32 + 16)
            });
            bytes.sum::<u32>() <= limits.workgroup_bytes
        };
        let depths = std::iter::successors(Some(depth), |&depth| (depth > 1).then_some(depth / 2));
        depths.map(|depth| Blocks { axes, threads, registers, depth }).find(fits).filter(|_| gains)
    }
}
