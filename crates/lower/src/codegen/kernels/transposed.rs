//! A nest that reads its inputs across their rows, on hardware. Each workgroup computes a square
//! tile in the order that suits the reads, and turns it in its own memory to suit the writes.

use algiz_ir::core::{Op, Subscript, Vars};
use algiz_ir::emit::atoms;
use algiz_ir::kernel::{self as k, Builtin, Space};
use algiz_plan::{Operand, Schedule};
use algiz_value::PrimType::{I64, U32};

use super::nest::Level;
use crate::analysis::{has_checks, is_straight};
use crate::codegen::host::Host;
use crate::codegen::thread::Thread;

impl<'a> Host<'_, 'a> {
    pub(super) fn is_transposed(&self, levels: &[Level]) -> bool {
        let (target, outs) = (self.module.target, &levels[0].stmt.outs);
        let side = self.module.tuning.transpose_tile;
        let bytes: usize = outs.iter().map(|&out| self.vars.elem(out).bytes().max(4)).sum();
        target.schedule == Schedule::Gpu
            && target.limits.workgroup_size >= side * side
            && bytes as u32 * side * pitch(side) <= target.limits.workgroup_bytes
            && reads_across(levels, self.vars)
    }

    /// Whether the last two sizes are large enough that few threads of a tile are idle.
    pub(super) fn fills_tiles(&mut self, widths: &[Operand]) -> Operand {
        let shorter = self.min(widths[widths.len() - 2], widths[widths.len() - 1]);
        self.le(i64::from(self.module.tuning.transpose_tile.div_ceil(2)).into(), shorter)
    }

    pub(super) fn transposed(&mut self, levels: &[Level<'a>], widths: &[Operand]) {
        let (stmt, rank) = (levels[0].stmt, levels.len());
        let (mut extents, side) = (widths.to_vec(), self.module.tuning.transpose_tile);
        extents[rank - 2..]
            .iter_mut()
            .for_each(|size| *size = self.ceil_div(*size, i64::from(side)));
        let launch = self.kernel("transpose", &[stmt], side * side, |t| {
            let (b, thread) = (t.b, t.b.builtin(Builtin::Thread));
            let tile = t.coordinates(b.builtin(Builtin::Group), &extents);
            let (slow, fast) = (b.quot(thread, side), b.rem(thread, side));
            let elems = stmt.outs.iter().map(|&out| t.vars.elem(out));
            let shared: Vec<_> =
                elems.map(|ty| b.array("tile", ty, Space::Workgroup(side * pitch(side)))).collect();
            t.in_tile(levels, &tile, [fast, slow], |t, at| {
                for (level, &index) in levels.iter().zip(at) {
                    t.bind(level.index, index);
                    let is_prefix = |stmt: &&_| is_straight(stmt, t.vars);
                    let prefix: Vec<_> = level.body.stmts.iter().filter(is_prefix).collect();
                    prefix.into_iter().for_each(|stmt| t.straight(stmt));
                }
                for (&shared, value) in shared.iter().zip(t.scalars(&levels[rank - 1].body.results))
                {
                    b.store(shared, b.add(b.mul(fast, pitch(side)), slow), value);
                }
            });
            b.barrier();
            t.in_tile(levels, &tile, [slow, fast], |t, at| {
                for (&shared, &out) in shared.iter().zip(&stmt.outs) {
                    let (region, position) = (t.region(out), t.offset(out, at));
                    t.store(
                        region,
                        position,
                        b.load(shared, b.add(b.mul(slow, pitch(side)), fast)),
                    );
                }
            });
        });
        let groups = self.product(&extents);
        self.launch(&launch, groups);
    }
}

impl Thread<'_, '_, '_> {
    /// Runs `body` with the indices of a place in `tile`, if the nest has such an element.
    fn in_tile(
        &mut self,
        levels: &[Level],
        tile: &[k::Atom],
        place: [k::Atom; 2],
        body: impl FnOnce(&mut Self, &[k::Atom]),
    ) {
        let (b, mut at, mut exists) = (self.b, tile.to_vec(), true.into());
        let side = self.host.module.tuning.transpose_tile;
        for (dim, offset) in (tile.len() - 2..).zip(place) {
            let index = b.add(b.mul(b.convert(tile[dim], U32), side), offset);
            exists = b.and(exists, b.lt(index, b.convert(self.position(levels[dim].width), U32)));
            at[dim] = b.convert(index, self.ix);
        }
        let at: Vec<_> = at.into_iter().map(|index| self.convert(index, I64)).collect();
        self.when(exists, |t| body(t, &at));
    }
}

/// A row of a tile has a spare element, so that a column lies in different banks.
fn pitch(side: u32) -> u32 {
    side + 1
}

/// Whether the nest is plain scalar code, more of whose reads advance with its last index but one
/// than with its last.
fn reads_across(levels: &[Level], vars: &Vars) -> bool {
    let [.., rows, last] = levels else { return false };
    let mut balance = 0;
    last.stmt.walk(&mut |stmt| {
        if let Op::Index { at, .. } = &stmt.op {
            let [by_row, by_last] = [rows, last].map(|level| Subscript::At(level.index.into()));
            balance += i32::from(at.last() == Some(&by_row) && at.contains(&by_last));
            balance -= i32::from(at.last() == Some(&by_last) && at.contains(&by_row));
        }
    });
    balance > 0
        && !has_checks(levels[0].stmt)
        && last.body.stmts.iter().all(|stmt| is_straight(stmt, vars))
        && last.body.results.iter().all(|&result| vars.shape(result).is_empty())
        && levels.windows(2).all(|pair| pair[0].body.results == atoms(&pair[1].stmt.outs))
}
