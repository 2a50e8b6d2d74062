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

use algiz_ir::core::{Op, Stmt, Var};
use algiz_ir::kernel::{self as k, ArrayId, AtomicOp, Builtin, Local, Space};
use algiz_plan::{Operand, Step};
use algiz_value::PrimOp;
use algiz_value::PrimType::{self, I64, U32, U64};

use super::tiled::{Group, SHARED_SCALARS, Tuple, load_all, store_all};
use crate::codegen::host::{Column, Host};
use crate::codegen::thread::{Effects, Thread, fold_of};
use crate::schedule::Pass;

/// The most elements of a tile for each thread. It is odd, to spread them over the memory's banks.
const MAX_ITEMS: u32 = 11;

/// How often to look at a tile that has published nothing.
const MAX_SPINS: u32 = 32;

/// The flags of a published word. Zero says that nothing is there yet.
const TOTAL: u32 = 1;
const PREFIX: u32 = 2;

struct Scan<'s, 'a> {
    pass: &'s Pass<'a>,
    group: Group<'s, 'a>,
    width: k::Atom,
    items: u32,
    /// The tile's elements, and later their prefixes.
    tile: Vec<ArrayId>,
    /// The next tile to take, and then the words of each tile.
    state: ArrayId,
    /// One word that the first thread tells the others.
    notice: ArrayId,
}

impl<'a> Host<'_, 'a> {
    /// Gives the cells that hold the totals.
    pub(super) fn look_back(
        &mut self,
        pass: &Pass<'a>,
        stmts: &[&Stmt],
        tuple: &Tuple<'a>,
        width: Operand,
    ) -> Vec<Column> {
        let items = ((tuple.room - 2) | 1).min(MAX_ITEMS);
        let tiles = self.ceil_div(width, i64::from(items * tuple.threads));
        let tiles = self.max(tiles, 1);
        let words = self.mul(tiles, i64::from(words(&tuple.types)));
        let (buffer, len) = (self.new_buffer(U32), self.add(words, 1));
        self.push(Step::Alloc { buffer, len });
        self.push(Step::Zero(buffer));
        let reduces = stmts.iter().any(|stmt| matches!(stmt.op, Op::Reduce(_)));
        let cells = self.columns(&tuple.types, 1i64.into());
        let (span, free) = self.prepare(stmts);
        let launch = self.kernel_over("scan", span, tuple.threads, |t| {
            t.gather(&free, SHARED_SCALARS);
            let scan = Scan {
                pass,
                group: Group::new(t, tuple),
                width: t.param(width, U32),
                items,
                tile: tuple.arrays(t, "tile", Space::Workgroup(items * tuple.threads)),
                state: t.buffer(buffer, "state"),
                notice: t.b.array("notice", U32, Space::Workgroup(1)),
            };
            scan.run(t, if reduces { &cells } else { &[] });
        });
        self.launch(&launch, tiles);
        self.push(Step::Release(buffer));
        cells
    }
}

impl<'a> Scan<'_, 'a> {
    fn run(&self, t: &mut Thread<'_, '_, 'a>, cells: &[Column]) {
        let (b, group) = (t.b, &self.group);
        let is_first = b.eq(group.thread, 0);
        b.when(is_first, || {
            b.store(self.notice, 0, b.atomic(AtomicOp::Apply(PrimOp::Add), self.state, 0, 1))
        });
        let tile = b.uniform_load(self.notice, 0);
        let kept = self.read_tile(t, tile);
        b.barrier();
        let own = group.locals(t, &group.neutral);
        self.own_run(t, |t, slot| {
            group.append(t, &own, &load_all(t, &self.tile, slot));
            store_all(t, &self.tile, slot, &t.get_all(&own));
        });
        let [before, total] = group.scan(t, &own);
        t.when(b.and(is_first, b.ne(tile, 0)), |t| self.publish(t, tile, TOTAL, &total));
        let carry = self.look_back(t, tile);
        t.when(is_first, |t| {
            let prefix = group.combine(t, &t.get_all(&carry), &total);
            self.publish(t, tile, PREFIX, &prefix);
            store_all(t, &group.shared, 0u32.into(), &t.get_all(&carry));
            let is_last = b.eq(b.add(tile, 1), b.builtin(Builtin::Groups));
            t.when(is_last, |t| t.store_row(cells, t.constant(0), &prefix));
        });
        if !self
            .pass
            .members
            .iter()
            .any(|member| matches!(member.stmt.op, Op::Scan(_)) || member.late)
        {
            return;
        }
        b.barrier();
        let before = group.combine(t, &load_all(t, &group.shared, 0u32.into()), &before);
        self.own_run(t, |t, slot| {
            let prefix = group.combine(t, &before, &load_all(t, &self.tile, slot));
            store_all(t, &self.tile, slot, &prefix);
        });
        b.barrier();
        self.finish_tile(t, tile, &kept);
    }

    /// Does the early members for each element, and puts the folds' inputs in the tile. Gives the
    /// arrays whose elements each thread keeps for the late members, and where.
    fn read_tile(&self, t: &mut Thread<'_, '_, 'a>, tile: k::Atom) -> Vec<(Var, ArrayId)> {
        let late = self.pass.members.iter().filter(|member| member.late);
        let needed: Vec<_> = late.flat_map(|member| member.stmt.free_vars(t.vars)).collect();
        let (b, mut kept) = (t.b, Vec::new());
        self.striped(t, tile, |t, item, slot, index| {
            store_all(t, &self.tile, slot, &self.group.neutral);
            t.when(b.lt(index, self.width), |t| {
                let index = t.convert(b.convert(index, t.ix), I64);
                let inputs = self.inputs(t, index, Effects::Shared);
                store_all(t, &self.tile, slot, &inputs);
                for &(array, _, value) in
                    t.elements.iter().filter(|it| it.1 == index && needed.contains(&it.0))
                {
                    let room = b.array("kept", b.type_of(value), Space::Private(self.items));
                    b.store(room, item, value);
                    kept.push((array, room));
                }
            });
        });
        kept
    }

    fn finish_tile(&self, t: &mut Thread<'_, '_, 'a>, tile: k::Atom, kept: &[(Var, ArrayId)]) {
        let b = t.b;
        self.striped(t, tile, |t, item, slot, index| {
            t.when(b.lt(index, self.width), |t| {
                let index = t.convert(b.convert(index, t.ix), I64);
                t.elements
                    .extend(kept.iter().map(|&(array, room)| (array, index, b.load(room, item))));
                let mut prefix = &load_all(t, &self.tile, slot)[..];
                for stmt in self.pass.members.iter().map(|member| member.stmt) {
                    if let Op::Scan(_) = stmt.op {
                        t.give(self.pass, &stmt.outs, index, prefix, Effects::Shared);
                    }
                    prefix = &prefix[fold_of(stmt).map_or(0, |fold| fold.inputs.len())..];
                }
                for member in self.pass.members.iter().filter(|member| member.late) {
                    t.member(self.pass, member.stmt, index, Effects::Shared);
                }
            });
        });
    }

    /// Does the early members for one element, and gives what it adds to the folds.
    fn inputs(&self, t: &mut Thread<'_, '_, 'a>, index: k::Atom, effects: Effects) -> Vec<k::Atom> {
        let mut inputs = Vec::new();
        for member in self.pass.members.iter().filter(|member| !member.late) {
            match fold_of(member.stmt) {
                Some(fold) => inputs.extend(t.row_of(&fold.inputs, index)),
                None => t.member(self.pass, member.stmt, index, effects),
            }
        }
        self.group.sound(t, &inputs)
    }

    /// Gives, in the first thread, the total of all tiles before `tile`.
    fn look_back(&self, t: &mut Thread<'_, '_, 'a>, tile: k::Atom) -> Vec<Local> {
        let (b, group) = (t.b, &self.group);
        let (carry, left) = (group.locals(t, &group.neutral), b.local(tile));
        t.repeat_together(|t| {
            t.when(b.eq(group.thread, 0), |t| {
                self.take_published(t, left, &carry);
                b.store(self.notice, 0, b.get(left));
            });
            let waiting = b.uniform_load(self.notice, 0);
            b.break_if(b.eq(waiting, 0));
            let (stalled, own) = (b.sub(waiting, 1), group.locals(t, &group.neutral));
            self.own_run(t, |t, slot| {
                let index = b.add(b.mul(stalled, self.items * group.tuple.threads), slot);
                let index = t.convert(b.convert(index, t.ix), I64);
                let inputs = self.inputs(t, index, Effects::None);
                group.append(t, &own, &inputs);
            });
            let [_, total] = group.scan(t, &own);
            group.prepend(t, &total, &carry);
            b.set(left, stalled);
        });
        carry
    }

    /// Adds to `carry` from the last of the `left` tiles backward, for as long as they are ready.
    fn take_published(&self, t: &mut Thread<'_, '_, 'a>, left: Local, carry: &[Local]) {
        let (b, spins) = (t.b, t.b.local(0u32));
        t.repeat_together(|t| {
            b.break_if(b.or(b.eq(b.get(left), 0), b.eq(b.get(spins), MAX_SPINS)));
            b.set(spins, b.add(b.get(spins), 1));
            let tile = b.sub(b.get(left), 1);
            let (flag, value) = self.published(t, tile);
            t.when(b.ne(flag, 0), |t| {
                self.group.prepend(t, &value, carry);
                b.set(left, b.select(b.eq(flag, TOTAL), tile, 0));
                b.set(spins, 0);
            });
        });
    }

    fn publish(&self, t: &Thread, tile: k::Atom, flag: u32, value: &[k::Atom]) {
        let b = t.b;
        let pieces = value.iter().flat_map(|&part| {
            let bits = t.bits(part);
            shifts(b.type_of(part))
                .map(move |shift| b.and(b.convert(b.shr(bits, shift), U32), 0xffff))
        });
        for (address, piece) in self.addresses(t, tile).zip(pieces.chain([0u32.into()])) {
            b.atomic(AtomicOp::Exchange, self.state, address, b.or(piece, flag << 16));
        }
    }

    /// The flag that all of a tile's words have, or else zero, and the value in them.
    fn published(&self, t: &Thread, tile: k::Atom) -> (k::Atom, Vec<k::Atom>) {
        let b = t.b;
        let words: Vec<_> =
            self.addresses(t, tile).map(|at| b.atomic_load(self.state, at)).collect();
        // The two flags have no bit in common.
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
        (flag, self.group.tuple.types.iter().map(part).collect())
    }

    fn addresses<'t>(&self, t: &'t Thread, tile: k::Atom) -> impl Iterator<Item = k::Atom> + 't {
        let (b, words) = (t.b, words(&self.group.tuple.types));
        (1..=words).map(move |word| b.add(b.mul(tile, words), word))
    }

    /// Runs `body` for each of the slots in the tile that follow each other and are this thread's.
    fn own_run(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom),
    ) {
        let first = t.b.mul(self.group.thread, self.items);
        self.each_item(t, |t, item| body(t, t.b.add(first, item)));
    }

    /// Runs `body` with each of this thread's items, its slot and its index, such that neighbouring
    /// threads have neighbouring elements.
    fn striped(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        tile: k::Atom,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom, k::Atom, k::Atom),
    ) {
        let (b, threads) = (t.b, self.group.tuple.threads);
        self.each_item(t, |t, item| {
            let slot = b.add(b.mul(item, threads), self.group.thread);
            body(t, item, slot, b.add(b.mul(tile, self.items * threads), slot));
        });
    }

    fn each_item(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom),
    ) {
        let (b, item) = (t.b, t.b.local(0u32));
        t.repeat_together(|t| {
            let now = b.get(item);
            b.break_if(b.le(self.items.into(), now));
            body(t, now);
            b.set(item, b.add(now, 1));
        });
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
