//! Maps, scatters and histograms. Each element has a thread, but for two cases. On a CPU a thread takes a
//! strip of a row, in a loop that can be vectorised. On a GPU, a map that reads its inputs by columns is
//! computed in square tiles, which are turned in workgroup memory.

use algiz_ir::core::{Atom, Stmt};
use algiz_ir::seg::{Algorithm, SegOp};

use super::Scheduler;
use crate::analysis::access::Reads;
use crate::analysis::{has_checks, is_straight};

impl Scheduler<'_> {
    pub(super) fn map(&mut self, op: &SegOp) -> Stmt {
        let Some(rows) = op.segments.last() else { return self.with(op, Algorithm::Direct) };
        if self.tuning.facts.vectorises_loops {
            return self.with(op, Algorithm::Strips(self.tuning.strip_length));
        }
        let (direct, side) = (self.with(op, Algorithm::Direct), self.tuning.transpose_tile);
        let reads = Reads::of(op);
        let by_columns =
            reads.count(&[op.index], rows.index) > reads.count(&[rows.index], op.index);
        if !(self.tuning.facts.coalesces && by_columns && self.fits_tile(op, side)) {
            return direct;
        }
        // With a shorter side most threads of a tile would be idle.
        let shorter = self.e.min(rows.width, op.width);
        let fills_tiles = self.e.le(Atom::size(side.div_ceil(2).into()), shorter);
        self.prefer(&[fills_tiles], op, Algorithm::Transposed(side), direct)
    }

    /// Whether `op` is plain scalar code, and a workgroup has room for a tile of its results.
    fn fits_tile(&self, op: &SegOp, side: u32) -> bool {
        let (vars, limits) = (&self.e.vars, self.target.limits);
        let bytes: usize = op.returns.iter().map(|it| vars.elem(it.value).bytes().max(4)).sum();
        side * side <= limits.workgroup_size
            && bytes as u32 * side * (side + 1) <= limits.workgroup_bytes
            && !has_checks(self.stmt)
            && op.element_code().all(|stmt| is_straight(stmt, vars))
            && op.returns.iter().all(|it| it.depth == op.rank() && vars.shape(it.value).is_empty())
    }
}
