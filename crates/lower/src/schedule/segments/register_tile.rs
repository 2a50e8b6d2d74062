//! A version for the CPU of a reduction down the columns of an array, as in a matrix product.
//! A thread reduces several neighbouring segments in step, so that it reads along rows and its
//! inner loop can be vectorised. Each segment is still reduced in order.

use algiz_ir::core::{Atom, Op, Stmt, Subscript, Vars};
use algiz_ir::emit::{Emitter, arrays, atoms};

use super::Segmented;
use crate::analysis::is_straight;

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

    pub(super) fn is_wide(&self, e: &mut Emitter) -> Atom {
        let (shape, count) = (self.shape(), e.product(&self.shape()));
        let [tile, threads] = [self.tuning.register_tile, self.tuning.min_rows].map(i64::from);
        let terms = [
            e.le(Atom::size(tile), shape[shape.len() - 1]),
            e.le(Atom::size(tile * threads), count),
        ];
        e.conjunction(&terms)
    }

    pub(super) fn reduce_across(&self, e: &mut Emitter, nest: &Stmt) -> Vec<Atom> {
        let (mut shape, tile) = (self.shape(), i64::from(self.tuning.register_tile));
        let (last, lanes) = (shape.len() - 1, Atom::size(tile));
        // The last thread of a row overlaps the one before, so that all have as many segments.
        let latest = e.sub(shape[last], tile);
        let first_of = |e: &mut Emitter, thread| {
            let first = e.mul(thread, tile);
            e.min(first, latest)
        };
        shape[last] = e.ceil_div(shape[last], tile);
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
            let thread = e.quot(at[last], tile);
            let first = first_of(e, thread);
            let lane = e.sub(at[last], first);
            let total = e.read_all(&arrays(&totals), &[&at[..last], &[thread, lane]].concat());
            renaming.bind_all(&self.stmt.outs, &total);
        })
    }
}
