//! A reduction in [blocks](Blocks) of segments. A workgroup goes through the elements a few at a time. Its
//! threads first fill workgroup memory with the values that the block shares, and then each adds those
//! elements to the totals of its own segments, which are in registers.
//!
//! A place past the last segment or element stands for that last one, so all reads are in bounds. Only the
//! results of real segments are stored.

use algiz_ir::kernel::{self as k, ArrayId, Builtin, Space};
use algiz_ir::seg::{Blocks, Dim};
use algiz_value::PrimType::U32;

use super::group::{load_all, store_all};
use crate::analysis::variance::{Sharing, Slice};
use crate::codegen::host::Host;
use crate::codegen::thread::{Seg, Thread};

/// One workgroup's block. Positions are of type `u32`.
struct Block<'a> {
    seg: Seg<'a>,
    shape: Blocks,
    axes: Vec<Axis<'a>>,
    width: k::Atom,
}

struct Axis<'a> {
    dim: &'a Dim,
    /// Where the block starts along it, and where the segments end.
    start: k::Atom,
    end: k::Atom,
    /// The places of this thread's segments in the block. Neighbouring threads have neighbouring ones.
    own: Vec<k::Atom>,
}

impl<'a> Host<'_, 'a> {
    pub(super) fn blocks(&mut self, seg: Seg<'a>, shape: Blocks) {
        let sharing = Sharing::of(seg.op, shape.axes, self.vars).expect("the schedule found it");
        let (dims, widths) = (&seg.op.segments, self.operands(&seg.op.widths()));
        let (outer, mut extents) = (dims.len() - shape.axes, widths[..dims.len()].to_vec());
        extents[outer..]
            .iter_mut()
            .for_each(|it| *it = self.ceil_div(*it, i64::from(shape.side())));
        let groups = self.product(&extents);
        self.require_width(groups, seg.stmt.span);
        let launch = self.kernel("blocks", seg.stmt, shape.workgroup_size(), |t| {
            let (b, at) = (t.b, t.coordinates(t.b.builtin(Builtin::Group), &extents));
            t.enter(&dims[..outer], &at);
            let thread = b.builtin(Builtin::Thread);
            let axis = |dim: usize| {
                let is_last = dim + 1 == dims.len();
                let first = if is_last {
                    b.rem(thread, shape.threads)
                } else {
                    b.quot(thread, shape.threads)
                };
                let own = (0..shape.registers).map(|k| b.add(first, k * shape.threads)).collect();
                let start = b.mul(b.convert(at[dim], U32), shape.side());
                Axis { dim: &dims[dim], start, end: t.named("segments", widths[dim], U32), own }
            };
            let axes = (outer..dims.len()).map(axis).collect();
            let width = t.named("width", widths[dims.len()], U32);
            Block { seg, shape, axes, width }.reduce(t, &sharing);
        });
        self.launch(&launch, groups);
    }
}

impl<'a> Block<'a> {
    fn reduce(&self, t: &mut Thread<'_, '_, 'a>, sharing: &Sharing<'a>) {
        let (b, seg, depth) = (t.b, self.seg, self.shape.depth);
        let mut segments =
            vec![t.bindings(); self.shape.registers.pow(self.shape.axes as u32) as usize];
        let totals = t.in_each(&mut segments, |t, segment| {
            for (k, axis) in self.axes.iter().enumerate() {
                axis.enter(t, axis.own[self.register(segment, Some(k))]);
            }
            sharing.invariant.iter().for_each(|stmt| t.straight(stmt));
            t.totals(seg)
        });
        let tiles: Vec<_> = sharing.slices.iter().map(|slice| self.tiles(t, slice)).collect();
        let next = b.local(0u32);
        t.repeat_together(|t| {
            let first = b.get(next);
            b.break_if(b.le(self.width, first));
            sharing
                .slices
                .iter()
                .zip(&tiles)
                .for_each(|(slice, it)| self.fill(t, slice, it, first));
            b.barrier();
            t.range(
                [0u32.into(), b.min(b.sub(self.width, first), depth), 1u32.into()],
                |t, step| {
                    let slices = sharing.slices.iter().zip(&tiles);
                    let rows: Vec<_> =
                        slices.map(|(slice, it)| self.own_values(t, slice, it, step)).collect();
                    t.in_each(&mut segments, |t, segment| {
                        t.bind_index(seg.op.index, b.add(first, step));
                        for (slice, row) in sharing.slices.iter().zip(&rows) {
                            t.bind_all(&slice.values, &row[self.register(segment, slice.axis)]);
                        }
                        sharing.private.iter().for_each(|stmt| t.straight(stmt));
                        t.after_first_block(seg, &totals[segment]);
                    });
                },
            );
            b.barrier();
            b.set(next, b.add(first, depth));
        });
        t.in_each(&mut segments, |t, segment| {
            let exists = self.axes.iter().enumerate().fold(true.into(), |all, (k, axis)| {
                let place = axis.own[self.register(segment, Some(k))];
                b.and(all, b.lt(b.add(axis.start, place), axis.end))
            });
            t.when(exists, |t| t.conclude(seg, &totals[segment]));
        });
    }

    /// Which of a thread's places along `axis` its segment of this number has.
    fn register(&self, segment: usize, axis: Option<usize>) -> usize {
        let registers = self.shape.registers as usize;
        axis.map_or(0, |axis| segment / registers.pow(axis as u32) % registers)
    }

    /// For each value of `slice`, an array with a row for each element.
    fn tiles(&self, t: &Thread, slice: &Slice) -> Vec<ArrayId> {
        let space = Space::Workgroup(self.shape.depth * self.shape.pitch(slice.axis));
        slice.values.iter().map(|&value| t.b.array("tile", t.vars.elem(value), space)).collect()
    }

    /// Computes `slice` for the elements from `first` on. Neighbouring threads read neighbouring words.
    fn fill(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        slice: &Slice<'a>,
        tiles: &[ArrayId],
        first: k::Atom,
    ) {
        let (b, index, depth) = (t.b, self.seg.op.index, self.shape.depth);
        let side = slice.axis.map_or(1, |_| self.shape.side());
        let cells = [b.builtin(Builtin::Thread), (depth * side).into(), b.workgroup_size().into()];
        t.range(cells, |t, cell| {
            let (step, place) = match slice.is_contiguous_in(index) {
                true => (b.rem(cell, depth), b.quot(cell, depth)),
                false => (b.quot(cell, side), b.rem(cell, side)),
            };
            t.bind_index(index, b.min(b.add(first, step), b.sub(self.width, 1)));
            slice.axis.into_iter().for_each(|axis| self.axes[axis].enter(t, place));
            slice.code.iter().for_each(|stmt| t.straight(stmt));
            let values: Vec<_> = slice.values.iter().map(|&value| t.scalar(value.into())).collect();
            store_all(t, tiles, b.add(b.mul(step, self.shape.pitch(slice.axis)), place), &values);
        });
    }

    /// The values of `slice` at one element, for each of this thread's places along its axis.
    fn own_values(
        &self,
        t: &Thread,
        slice: &Slice,
        tiles: &[ArrayId],
        step: k::Atom,
    ) -> Vec<Vec<k::Atom>> {
        let row = t.b.mul(step, self.shape.pitch(slice.axis));
        let places = slice.axis.map_or(vec![0u32.into()], |axis| self.axes[axis].own.clone());
        places.into_iter().map(|place| load_all(t, tiles, t.b.add(row, place))).collect()
    }
}

impl Axis<'_> {
    /// Binds the axis's index for a place in the block.
    fn enter(&self, t: &mut Thread, place: k::Atom) {
        let b = t.b;
        t.bind_index(self.dim.index, b.min(b.add(self.start, place), b.sub(self.end, 1)));
    }
}
