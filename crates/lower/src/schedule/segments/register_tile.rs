//! A version for the CPU of a reduction down the columns of an array, as in a matrix product.
//! A thread reduces several neighbouring segments in step, so that it reads along rows and its
//! inner loop can be vectorised. Each segment is still reduced in order.

use algiz_ir::core::{Atom, Op, Stmt, Subscript, Vars};
use algiz_ir::emit::{Emitter, arrays, atoms};

use super::Segmented;
use crate::analysis::is_straight;
use crate::params::Tuning;

/// A row of fewer segments does not fill a vector.
const MIN_LANES: i64 = 4;

impl Segmented<'_> {
    /// Whether neighbouring segments read neighbouring elements, and none reads a row of its own.
    pub(super) fn reads_across(&self, vars: &Vars) -> bool {
        let segment = Subscript::At(self.levels[self.levels.len() - 1].1.into());
        let (mut across, mut along) = (false, false);
        for feeder in &self.feeders {
            let Op::Map { body, .. } = &feeder.op else { return false };
            along |= !body.stmts.iter().all(|stmt| is_straight(stmt, vars));
            feeder.walk(&mut |stmt| {
                if let Op::Index { at, .. } = &stmt.op
                    && let [rows @ .., _, last] = &at[..]
                {
                    across |= *last == segment;
                    along |= at[..=rows.len()].contains(&segment);
                }
            });
        }
        across && !along && matches!(self.stmt.op, Op::Reduce(_))
    }

    /// A thread takes a tile of a long row of segments, or all of a shorter row.
    pub(super) fn register_tiles(
        &self,
        e: &mut Emitter,
        nest: &Stmt,
        usual: impl FnOnce(&mut Emitter) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let Tuning { register_tile, min_rows, segment_min_chunk, .. } = *self.tuning;
        let [tile, threads, long] = [register_tile, min_rows, segment_min_chunk].map(i64::from);
        let shape = self.shape();
        let (&row, outer) = shape.split_last().expect("a nest has a level");
        let (count, rows) = (e.product(&shape), e.product(outer));
        let terms = [e.le(Atom::size(tile), row), e.le(Atom::size(tile * threads), count)];
        let is_wide = e.conjunction(&terms);
        let narrow = |e: &mut Emitter| {
            let terms = [
                e.le(Atom::size(MIN_LANES.min(tile / 2).max(1)), row),
                e.le(Atom::size(threads), rows),
                e.le(Atom::size(long), self.fold.width),
            ];
            let is_worth = e.conjunction(&terms);
            e.branch(is_worth, |e| self.reduce_across(e, nest, row), usual)
        };
        e.branch(is_wide, |e| self.reduce_across(e, nest, Atom::size(tile)), narrow)
    }

    /// A row of segments has at least `lanes` of them, which is positive.
    fn reduce_across(&self, e: &mut Emitter, nest: &Stmt, lanes: Atom) -> Vec<Atom> {
        let mut shape = self.shape();
        let last = shape.len() - 1;
        // The last thread of a row overlaps the one before, so that all have as many segments.
        let latest = e.sub(shape[last], lanes);
        let first_of = |e: &mut Emitter, thread| {
            let first = e.mul(thread, lanes);
            e.min(first, latest)
        };
        shape[last] = e.ceil_div(shape[last], lanes);
        let totals = e.nest(&shape, &mut |e, at| {
            let first = first_of(e, at[last]);
            let in_lane = |e: &mut Emitter, lane| {
                let segment = e.add(first, lane);
                self.prefix(e, &[&at[..last], &[segment]].concat())
            };
            let neutral = e.map(lanes, |e, lane| {
                let renaming = in_lane(e, lane);
                self.fold.monoid.neutral.iter().map(|&part| renaming.atom(part)).collect()
            });
            e.for_loop(self.fold.width, &atoms(&neutral), |e, k, totals| {
                e.for_loop(lanes, totals, |e, lane, totals| {
                    let (mut renaming, op) = (in_lane(e, lane), &self.fold.monoid.op);
                    let row = self.element(e, &mut renaming, k, &self.fold.inputs);
                    renaming.bind_all(
                        &op.params,
                        &[e.read_all(&arrays(totals), &[lane]), row].concat(),
                    );
                    let sum = renaming.inline(&op.body, None, e);
                    e.update_all(totals, &[lane], &sum)
                })
            })
        });
        self.finish(e, nest, |e, renaming, at| {
            let thread = e.quot(at[last], lanes);
            let first = first_of(e, thread);
            let lane = e.sub(at[last], first);
            let total = e.read_all(&arrays(&totals), &[&at[..last], &[thread, lane]].concat());
            renaming.bind_all(&self.stmt.outs, &total);
        })
    }
}
