//! A scan in one pass: Merrill and Garland's decoupled look-back, with the fallback of Smith,
//! Levien and Owens ("Decoupled Fallback").
//!
//! Workgroups take tiles in order. Each publishes its tile's total, adds up those of the tiles
//! before it until it meets one that has published its whole prefix, and publishes its own. No
//! workgroup is promised to advance, so after a short wait for a tile the others compute its total
//! themselves.
//!
//! Atomics are relaxed, so no flag can vouch for another word. A value is therefore cut into pieces
//! of 16 bits, each in a word with its own flag, and is taken only when all flags agree.

use algiz_ir::kernel::{self as k, ArrayId, AtomicOp, Builtin, Local, Space};
use algiz_plan::Step;
use algiz_value::PrimOp;
use algiz_value::PrimType::{self, U32, U64};

use super::group::{SHARED_SCALARS, Tuple};
use super::tile::Tiles;
use crate::codegen::host::{Column, Host};
use crate::codegen::thread::{Seg, Thread};

/// The flags of a published word, which have no bit in common. Zero says that nothing is there yet.
const TOTAL: u32 = 1;
const PREFIX: u32 = 2;
const FAILED: u32 = 4;

struct Scan<'s, 'a> {
    tiles: Tiles<'s, 'a>,
    tuple: &'s Tuple<'a>,
    /// The next tile to take, and then the words of each tile.
    state: ArrayId,
    /// One word that the first thread tells the others.
    notice: ArrayId,
}

impl<'a> Host<'_, 'a> {
    pub(super) fn look_back(&mut self, seg: Seg<'a>) {
        let (tuple, width) = (&Tuple::new(seg, self), self.operand(seg.op.width));
        let tiles = self.ceil_div(width, i64::from(tuple.tile()));
        let tiles = self.max(tiles, 1);
        let words = self.mul(tiles, i64::from(words(&tuple.types)));
        let (buffer, len) = (self.new_buffer(U32), self.add(words, 1));
        self.push(Step::Alloc { buffer, len });
        self.push(Step::Zero(buffer));
        let reduces = seg.op.folds().any(|fold| !fold.kind.is_scan());
        let cells = self.columns(&tuple.types, 1i64.into());
        let free = self.prepare(&seg.stmt.free_vars(self.vars), seg.stmt.span);
        let launch = self.kernel_over("scan", seg.stmt.span, tuple.threads, |t| {
            t.gather(&free, SHARED_SCALARS);
            let width = t.named("width", width, U32);
            let scan = Scan {
                tiles: Tiles::new(t, tuple, width),
                tuple,
                state: t.buffer(buffer, "state"),
                notice: t.b.array("notice", U32, Space::Workgroup(1)),
            };
            scan.run(t, if reduces { &cells } else { &[] });
        });
        self.launch(&launch, tiles);
        self.push(Step::Release(buffer));
        self.leave_totals(seg, &cells, 0i64.into());
    }
}

impl<'a> Scan<'_, 'a> {
    fn run(&self, t: &mut Thread<'_, '_, 'a>, cells: &[Column]) {
        let (b, group) = (t.b, &self.tiles.group);
        let is_first = group.is_first(t);
        b.when(is_first, || {
            b.store(self.notice, 0, b.atomic(AtomicOp::Apply(PrimOp::Add), self.state, 0, 1))
        });
        let tile = b.uniform_load(self.notice, 0);
        let scanned = self.tiles.scan(t, b.mul(tile, self.tuple.tile()));
        t.when(b.and(is_first, b.ne(tile, 0)), |t| self.publish(t, tile, TOTAL, &scanned.total));
        let carry = self.look_back(t, tile);
        t.when(is_first, |t| {
            let prefix = group.combine(t, &carry, &scanned.total);
            self.publish(t, tile, PREFIX, &prefix);
            let is_last = b.eq(b.add(tile, 1), b.builtin(Builtin::Groups));
            t.when(is_last, |t| t.store_row(cells, t.constant(0), &prefix));
        });
        self.tiles.finish(t, &scanned, &carry);
    }

    /// Gives, in the first thread, the total of all tiles before `tile`.
    fn look_back(&self, t: &mut Thread<'_, '_, 'a>, tile: k::Atom) -> Vec<k::Atom> {
        let (b, group) = (t.b, &self.tiles.group);
        let (carry, left) = (group.locals(t, &group.neutral), b.local(tile));
        t.repeat_together(|t| {
            t.when(group.is_first(t), |t| {
                self.take_published(t, left, &carry);
                b.store(self.notice, 0, b.get(left));
            });
            let waiting = b.uniform_load(self.notice, 0);
            b.break_if(b.eq(waiting, 0));
            let stalled = b.sub(waiting, 1);
            let total = self.tiles.total_of(t, b.mul(stalled, self.tuple.tile()));
            group.prepend(t, &total, &carry);
            b.set(left, stalled);
        });
        t.get_all(&carry)
    }

    /// Adds to `carry` from the last of the `left` tiles backward, for as long as they are ready.
    fn take_published(&self, t: &mut Thread<'_, '_, 'a>, left: Local, carry: &[Local]) {
        let (b, spins, max_spins) = (t.b, t.b.local(0u32), t.host.module.tuning.max_spins);
        t.repeat_together(|t| {
            b.break_if(b.or(b.eq(b.get(left), 0), b.eq(b.get(spins), max_spins)));
            b.set(spins, b.add(b.get(spins), 1));
            let tile = b.sub(b.get(left), 1);
            let (flag, value) = self.published(t, tile);
            t.when(b.ne(flag, 0), |t| {
                if let Some(ok) = t.ok.filter(|_| self.tiles.spreads_failure()) {
                    b.set(ok, b.and(b.get(ok), b.ne(flag, FAILED)));
                }
                self.tiles.group.prepend(t, &value, carry);
                b.set(left, b.select(b.eq(flag, TOTAL), tile, 0));
                b.set(spins, 0);
            });
        });
    }

    fn publish(&self, t: &Thread, tile: k::Atom, flag: u32, value: &[k::Atom]) {
        let b = t.b;
        let is_sound = if self.tiles.spreads_failure() { t.is_ok() } else { true.into() };
        let flag = b.select(is_sound, (flag << 16).into(), FAILED << 16);
        let pieces = value.iter().flat_map(|&part| {
            let bits = t.bits(part);
            shifts(b.type_of(part))
                .map(move |shift| b.and(b.convert(b.shr(bits, shift), U32), 0xffff))
        });
        for (address, piece) in self.addresses(t, tile).zip(pieces.chain([0u32.into()])) {
            b.atomic(AtomicOp::Exchange, self.state, address, b.or(piece, flag));
        }
    }

    /// The flag that all of a tile's words have, or else zero, and the value in them.
    fn published(&self, t: &Thread, tile: k::Atom) -> (k::Atom, Vec<k::Atom>) {
        let b = t.b;
        let words: Vec<_> =
            self.addresses(t, tile).map(|at| b.atomic_load(self.state, at)).collect();
        let flag = b.shr(words[1..].iter().fold(words[0], |all, &word| b.and(all, word)), 16);
        let mut words = words.into_iter();
        let part = |&ty: &PrimType| {
            let wide = if ty.bits() > 32 { U64 } else { U32 };
            let pieces = shifts(ty)
                .zip(&mut words)
                .map(|(by, word)| b.shl(b.convert(b.and(word, 0xffff), wide), by));
            t.with_bits(
                pieces.reduce(|bits, piece| b.or(bits, piece)).expect("a type has bits"),
                ty,
            )
        };
        (flag, self.tuple.types.iter().map(part).collect())
    }

    fn addresses<'t>(&self, t: &'t Thread, tile: k::Atom) -> impl Iterator<Item = k::Atom> + 't {
        let (b, words) = (t.b, words(&self.tuple.types));
        (1..=words).map(move |word| b.add(b.mul(tile, words), word))
    }
}

/// Where the pieces of a value start.
fn shifts(ty: PrimType) -> impl Iterator<Item = u32> {
    (0..ty.bits()).step_by(16)
}

/// The words that a tile publishes. Even a tuple with no parts needs one, for its flag.
fn words(types: &[PrimType]) -> u32 {
    types.iter().flat_map(|&ty| shifts(ty)).count().max(1) as u32
}
