//! A map that reads its inputs by columns. Each workgroup computes a square
//! tile in the order that suits the reads, and turns it in its own memory to suit the writes.

use algiz_ir::kernel::{self as k, Builtin, Space};
use algiz_value::PrimType::U32;

use crate::codegen::host::Host;
use crate::codegen::thread::{Seg, Thread};

impl<'a> Host<'_, 'a> {
    pub(super) fn transposed(&mut self, seg: Seg<'a>, side: u32) {
        let (mut extents, rank) = (self.operands(&seg.op.widths()), seg.op.rank());
        let count = self.product(&extents);
        self.require_width(count, seg.stmt.span);
        extents[rank - 2..].iter_mut().for_each(|it| *it = self.ceil_div(*it, i64::from(side)));
        let launch = self.kernel("transpose", seg.stmt, side * side, |t| {
            let (b, thread, returns) = (t.b, t.b.builtin(Builtin::Thread), seg.returns_at(rank));
            let tile = t.coordinates(b.builtin(Builtin::Group), &extents);
            let (slow, fast) = (b.quot(thread, side), b.rem(thread, side));
            let room = |ty| b.array("tile", ty, Space::Workgroup(side * pitch(side)));
            let shared: Vec<_> = returns.iter().map(|it| room(t.vars.elem(it.0))).collect();
            t.in_tile(seg, side, &tile, [fast, slow], |t, at| {
                t.enter(&seg.op.segments, at);
                t.compute_element(seg, at[rank - 1], &[]);
                for (&shared, &(_, value)) in shared.iter().zip(&returns) {
                    b.store(shared, b.add(b.mul(fast, pitch(side)), slow), t.scalar(value));
                }
            });
            b.barrier();
            t.in_tile(seg, side, &tile, [slow, fast], |t, at| {
                for (&shared, &(out, _)) in shared.iter().zip(&returns) {
                    let (region, position) = (t.region(out), t.offset(out, at));
                    let value = b.load(shared, b.add(b.mul(slow, pitch(side)), fast));
                    t.store(region, position, value);
                }
            });
        });
        let groups = self.product(&extents);
        self.launch(&launch, groups);
    }
}

impl Thread<'_, '_, '_> {
    /// Runs `body` with the indices of a place in `tile`, if the map has such an element.
    fn in_tile(
        &mut self,
        seg: Seg,
        side: u32,
        tile: &[k::Atom],
        place: [k::Atom; 2],
        body: impl FnOnce(&mut Self, &[k::Atom]),
    ) {
        let (b, mut at, mut exists) = (self.b, tile.to_vec(), true.into());
        for (dim, offset) in (tile.len() - 2..).zip(place) {
            let index = b.add(b.mul(b.convert(tile[dim], U32), side), offset);
            exists =
                b.and(exists, b.lt(index, b.convert(self.position(seg.op.widths()[dim]), U32)));
            at[dim] = b.convert(index, self.ix);
        }
        self.when(exists, |t| body(t, &at));
    }
}

/// A row of a tile has a spare element, so that a column lies in different banks.
fn pitch(side: u32) -> u32 {
    side + 1
}
