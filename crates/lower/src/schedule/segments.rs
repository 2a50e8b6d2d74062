//! The versions of a fold of many segments. One thread for each segment suits many short ones. The others:
//!
//! | Version | For |
//! |---|---|
//! | Several threads for each segment | A reduction of few segments, or of long ones |
//! | A workgroup for each segment | Many long rows on a GPU, which one thread would read with no coalescing |
//! | A workgroup for each [block](super::blocks) of segments | A reduction on a GPU whose segments read the same values |
//! | Several segments for each thread | A reduction down columns on a CPU, as in a matrix product |
//!
//! A scan of few or long segments does not come here: `flatten` gives it a version of one segment.

use algiz_ir::core::{Atom, Op, Stmt};
use algiz_ir::seg::{Algorithm, FoldKind, Level, SegOp};
use algiz_value::PrimType::I32;
use rustc_hash::FxHashSet;

use super::Scheduler;
use crate::analysis::access::Reads;
use crate::analysis::estimates::{chunks_per_segment, may_be_chunked};
use crate::analysis::{any, has_checks, is_straight};
use crate::limits::{MAX_WIDTH, index_type};

/// A row of fewer segments does not fill a vector.
const MIN_LANES: u32 = 4;

impl Scheduler<'_> {
    /// Puts the versions that suit `op` in front of `otherwise`, the best one first.
    pub(super) fn segmented(&mut self, op: &SegOp, mut otherwise: Stmt) -> Stmt {
        if !may_be_chunked(op.width, self.tuning) || !self.is_separable(op) {
            return otherwise;
        }
        let segments = self.e.product(&op.widths()[..op.segments.len()]);
        let is_reduction = op.folds().all(|fold| fold.kind == FoldKind::Reduce);
        if is_reduction {
            otherwise = self.in_chunks(op, segments, otherwise);
        }
        if self.tuning.facts.has_fast_barriers && self.suits_workgroups(op) {
            otherwise = self.in_workgroups(op, segments, otherwise);
        }
        if self.tuning.facts.has_fast_barriers && is_reduction {
            otherwise = self.in_blocks(op, otherwise);
        }
        if self.tuning.facts.vectorises_loops && is_reduction && self.reads_columns(op) {
            otherwise = self.in_register_tiles(op, segments, otherwise);
        }
        otherwise
    }

    /// Whether the elements of a segment may run in different threads, and its suffix in yet another.
    fn is_separable(&self, op: &SegOp) -> bool {
        op.stages.len() == 1
            && op.returns.iter().all(|it| it.depth >= op.segments.len())
            && !self.fences.within(self.stmt)
            && !self.splits_a_rounded_value(op)
    }

    /// Whether float arithmetic in a prefix reaches anything but the code of the elements. A version has
    /// the prefixes in several places, and each may round them differently.
    fn splits_a_rounded_value(&self, op: &SegOp) -> bool {
        let (vars, mut rounded) = (&self.e.vars, FxHashSet::default());
        for stmt in op.segments.iter().flat_map(|dim| &dim.prefix.stmts) {
            let is_derived = stmt.free_vars(vars).iter().any(|var| rounded.contains(var));
            if is_derived || !stmt.is_deterministic(vars) {
                rounded.extend(stmt.outs.iter().copied());
            }
        }
        let operators = op.folds().flat_map(|fold| fold.monoid.free_vars(vars));
        let suffix = op.suffix.stmts.iter().flat_map(|stmt| stmt.free_vars(vars));
        let returns = op.returns.iter().filter(|it| it.depth < op.rank());
        let returns = returns.filter_map(|it| it.value.as_var());
        operators.chain(suffix).chain(returns).any(|var| rounded.contains(&var))
    }

    fn in_chunks(&mut self, op: &SegOp, segments: Atom, otherwise: Stmt) -> Stmt {
        let count = chunks_per_segment(self.e, segments, op.width, self.tuning);
        // With no segment, the checks of the outer prefixes would have no thread to run in.
        let mut conditions =
            vec![self.e.lt(Atom::size(1), count), self.e.lt(Atom::size(0), segments)];
        conditions.extend((index_type(self.target) == I32).then(|| self.e.le(op.width, MAX_WIDTH)));
        let strided = self.tuning.facts.coalesces && op.folds().all(|it| it.monoid.commutative);
        self.prefer(&conditions, op, Algorithm::SegmentChunks { count, strided }, otherwise)
    }

    /// Whether each segment reads a row of its own, and needs no memory. The total of a workgroup in which
    /// a check failed lacks some terms, so a suffix that may use it as an index rules checks out.
    fn suits_workgroups(&self, op: &SegOp) -> bool {
        let (vars, reads) = (&self.e.vars, Reads::of(op));
        let has_array = |stmt: &Stmt| stmt.outs.iter().any(|&out| !vars[out].ty.is_scalar());
        let reads_memory = |stmt: &Stmt| any(stmt, |it| matches!(it.op, Op::Index { .. }));
        let operators = op.folds().flat_map(|fold| &fold.monoid.op.body.stmts);
        let may_misread = has_checks(self.stmt) && op.suffix.stmts.iter().any(reads_memory);
        reads.count(&op.indices()[..op.segments.len()], op.index) > 0
            && !reads.are_strided_by(op.index)
            && !op.element_code().chain(operators).any(|stmt| any(stmt, has_array))
            && !may_misread
    }

    fn in_workgroups(&mut self, op: &SegOp, segments: Atom, otherwise: Stmt) -> Stmt {
        let (tuning, threads) = (self.tuning, self.tuning.tile_threads);
        let conditions = [
            self.e.le(Atom::size(tuning.busy_threads.div_ceil(threads).into()), segments),
            self.e.le(Atom::size(tuning.workgroup_min_width.into()), op.width),
            self.e.le(op.width, i64::from(threads * tuning.segment_max_chunk)),
        ];
        let op = SegOp { level: Level::Workgroup, ..op.clone() };
        self.prefer(&conditions, &op, Algorithm::Spans, otherwise)
    }

    /// Whether neighbouring segments read neighbouring elements, and none reads a row of its own.
    fn reads_columns(&self, op: &SegOp) -> bool {
        let (reads, column) = (Reads::of(op), op.segments[op.segments.len() - 1].index);
        reads.count(&[], column) > 0
            && !reads.are_strided_by(column)
            && op.element_code().all(|stmt| is_straight(stmt, &self.e.vars))
            && op.returns.iter().all(|it| it.depth < op.rank())
    }

    fn in_register_tiles(&mut self, op: &SegOp, segments: Atom, otherwise: Stmt) -> Stmt {
        let (lanes, columns) =
            (self.tuning.register_tile, op.segments[op.segments.len() - 1].width);
        let least = i64::from(lanes) * i64::from(self.tuning.min_rows);
        let (e, tuning) = (&mut self.e, self.tuning);
        let wide = [e.le(Atom::size(lanes.into()), columns), e.le(Atom::size(least), segments)];
        // A row of segments that is shorter than a tile has one thread, so there must be enough rows.
        let rows = e.product(&op.widths()[..op.segments.len() - 1]);
        let narrow = [
            e.le(Atom::size(MIN_LANES.min(lanes / 2).max(1).into()), columns),
            e.le(Atom::size(tuning.min_rows.into()), rows),
            e.le(Atom::size(tuning.segment_min_chunk.into()), op.width),
        ];
        let [wide, narrow] = [&wide[..], &narrow].map(|terms| e.conjunction(terms));
        let either = e.or(wide, narrow);
        self.prefer(&[either], op, Algorithm::RegisterTile(lanes), otherwise)
    }
}
