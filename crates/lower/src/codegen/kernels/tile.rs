//! A tile of a scan on hardware: as many elements as a workgroup can hold in its own memory. They
//! are read once, scanned there, and handed on when it is known what comes before the tile.
//!
//! The operation has one stage, which runs *early*, as the tile is read. Its body runs *late*. An output
//! is put early if it needs nothing late, since its operands then need not be kept.

use algiz_ir::core::{Atom, Var};
use algiz_ir::emit::atoms;
use algiz_ir::kernel::{self as k, ArrayId, AtomicOp, Local, Space};
use algiz_value::PrimType::U32;

use super::group::{Group, Tuple, load_all, store_all};
use crate::analysis::has_effects;
use crate::codegen::thread::{Output, Seg, Thread, Writers};

/// All its methods must be reached by the whole workgroup together.
pub struct Tiles<'s, 'a> {
    seg: Seg<'a>,
    early: Vec<Output<'a>>,
    late: Vec<Output<'a>>,
    pub group: Group<'s, 'a>,
    /// Elements from this one on are left out.
    end: k::Atom,
    /// A tile's elements, and later their prefixes.
    slots: Vec<ArrayId>,
    /// Says that a thread has failed. Its terms are then missing from the prefixes of others, so
    /// what was proved of those is false, and no late code may use one.
    failed: Option<ArrayId>,
}

/// A tile that lacks only what comes before it.
pub struct Scanned {
    start: k::Atom,
    /// The total of the tile's earlier threads.
    before: Vec<k::Atom>,
    pub total: Vec<k::Atom>,
    /// The variables whose values each thread keeps for the late code, and where.
    kept: Vec<(Var, ArrayId)>,
}

impl<'s, 'a> Tiles<'s, 'a> {
    pub fn new(t: &mut Thread<'_, '_, 'a>, tuple: &'s Tuple<'a>, end: k::Atom) -> Self {
        let (b, group) = (t.b, Group::new(t, tuple));
        let slots = tuple.arrays(t, "tile", Space::Workgroup(tuple.tile()));
        let (seg, body) = (tuple.seg, &tuple.seg.op.body);
        let unknown = [body.results.clone(), atoms(&seg.parts().collect::<Vec<_>>())].concat();
        // That a slot exists may rest on a check in the body.
        let is_guarded = body.stmts.iter().any(has_effects);
        let is_write = |output: &Output| matches!(output, Output::Write(..));
        let (late, early): (Vec<_>, _) = seg.outputs(t.vars).into_iter().partition(|it| {
            is_write(it) && is_guarded || it.operands().iter().any(|it| unknown.contains(it))
        });
        let is_at_risk = t.ok.is_some() && (!body.stmts.is_empty() || late.iter().any(is_write));
        let failed = is_at_risk.then(|| b.array("tile failed", U32, Space::Workgroup(1)));
        failed.iter().for_each(|&failed| b.when(group.is_first(t), || b.store(failed, 0, 0)));
        Self { seg, early, late, group, end, slots, failed }
    }

    /// Whether a failure must stop the threads of all later elements.
    pub fn spreads_failure(&self) -> bool {
        self.failed.is_some()
    }

    /// Does the early code for the tile at `start`, and adds up its terms.
    pub fn scan(&self, t: &mut Thread<'_, '_, 'a>, start: k::Atom) -> Scanned {
        let (group, kept) = (&self.group, self.read(t, start));
        t.b.barrier();
        let own = group.locals(t, &group.neutral);
        self.own_run(t, |t, slot| {
            group.append(t, &own, &load_all(t, &self.slots, slot));
            store_all(t, &self.slots, slot, &t.get_all(&own));
        });
        let [before, total] = self.combine_threads(t, &own);
        Scanned { start, before, total, kept }
    }

    /// The total of a full tile that is another workgroup's.
    pub fn total_of(&self, t: &mut Thread<'_, '_, 'a>, start: k::Atom) -> Vec<k::Atom> {
        let own = self.group.locals(t, &self.group.neutral);
        self.own_run(t, |t, slot| {
            let terms = self.terms(t, t.b.add(start, slot));
            self.group.append(t, &own, &terms);
        });
        let [_, total] = self.combine_threads(t, &own);
        total
    }

    /// Gives each element its prefix, and does the late code. Only the first thread need know
    /// `carry`, the total of all earlier tiles.
    pub fn finish(&self, t: &mut Thread<'_, '_, 'a>, tile: &Scanned, carry: &[k::Atom]) {
        let (b, group, op) = (t.b, &self.group, self.seg.op);
        if !op.folds().any(|fold| fold.kind.is_scan()) {
            return;
        }
        t.when(group.is_first(t), |t| store_all(t, &group.shared, 0u32.into(), carry));
        b.barrier();
        let before = group.combine(t, &load_all(t, &group.shared, 0u32.into()), &tile.before);
        self.own_run(t, |t, slot| {
            let prefix = group.combine(t, &before, &load_all(t, &self.slots, slot));
            store_all(t, &self.slots, slot, &prefix);
        });
        self.barrier(t);
        self.striped(t, tile.start, |t, item, slot, index| {
            t.when(b.lt(index, self.end), |t| {
                t.bind_index(op.index, index);
                tile.kept.iter().for_each(|&(var, room)| t.bind(var, b.load(room, item)));
                t.bind_all(&self.seg.parts().collect::<Vec<_>>(), &load_all(t, &self.slots, slot));
                t.block(&op.body, &[]);
                t.put_outputs(self.seg, &self.late, Writers::Many);
            });
        });
    }

    /// Does the tiles from `start` on, one after another. In the first thread, `carry` holds the total of
    /// all elements that are done.
    pub fn in_turn(&self, t: &mut Thread<'_, '_, 'a>, start: k::Atom, carry: &[Local]) {
        let (b, group, next) = (t.b, &self.group, t.b.local(start));
        t.repeat_together(|t| {
            let start = b.get(next);
            b.break_if(b.le(self.end, start));
            let tile = self.scan(t, start);
            self.finish(t, &tile, &t.get_all(carry));
            t.when(group.is_first(t), |t| group.append(t, carry, &tile.total));
            b.set(next, b.add(start, group.tuple.tile()));
        });
    }

    fn read(&self, t: &mut Thread<'_, '_, 'a>, start: k::Atom) -> Vec<(Var, ArrayId)> {
        let (b, op) = (t.b, self.seg.op);
        let in_body = op.body.stmts.iter().flat_map(|stmt| atoms(&stmt.free_vars(t.vars)));
        let needed: Vec<Atom> =
            in_body.chain(self.late.iter().flat_map(|it| it.operands())).collect();
        let kept = op.first_block().results.iter().filter(|it| needed.contains(it));
        let room = |var| b.array("kept", t.vars.elem(var), Space::Private(self.group.tuple.items));
        let kept: Vec<_> = kept.filter_map(|it| it.as_var()).map(|it| (it, room(it))).collect();
        self.striped(t, start, |t, item, slot, index| {
            store_all(t, &self.slots, slot, &self.group.neutral);
            t.when(b.lt(index, self.end), |t| {
                let terms = self.terms(t, index);
                t.put_outputs(self.seg, &self.early, Writers::Many);
                store_all(t, &self.slots, slot, &terms);
                kept.iter().for_each(|&(var, room)| b.store(room, item, t.scalar(var.into())));
            });
        });
        kept
    }

    /// Does the early code for one element, and gives what it adds to the folds.
    fn terms(&self, t: &mut Thread<'_, '_, 'a>, position: k::Atom) -> Vec<k::Atom> {
        t.bind_index(self.seg.op.index, position);
        t.block(self.seg.op.first_block(), &[]);
        let terms: Vec<_> = self.seg.op.folds().flat_map(|fold| t.scalars(&fold.terms)).collect();
        self.group.sound(t, &terms)
    }

    fn combine_threads(&self, t: &mut Thread<'_, '_, 'a>, own: &[Local]) -> [Vec<k::Atom>; 2] {
        let sums = self.group.scan(t, own);
        if self.spreads_failure() {
            self.barrier(t);
        }
        sums
    }

    /// If failures spread, then after this all threads have failed or none has.
    fn barrier(&self, t: &Thread) {
        let b = t.b;
        let Some((failed, ok)) = self.failed.zip(t.ok) else { return b.barrier() };
        b.when(b.not(b.get(ok)), || _ = b.atomic(AtomicOp::Exchange, failed, 0, 1));
        b.barrier();
        b.set(ok, b.eq(b.atomic_load(failed, 0), 0));
    }

    /// Runs `body` for each of the slots in the tile that follow each other and are this thread's.
    fn own_run(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom),
    ) {
        let first = t.b.mul(self.group.thread, self.group.tuple.items);
        self.each_item(t, |t, item| body(t, t.b.add(first, item)));
    }

    /// Runs `body` with each of this thread's items, its slot and its index, such that neighbouring
    /// threads have neighbouring elements.
    fn striped(
        &self,
        t: &mut Thread<'_, '_, 'a>,
        start: k::Atom,
        body: impl FnOnce(&mut Thread<'_, '_, 'a>, k::Atom, k::Atom, k::Atom),
    ) {
        let b = t.b;
        self.each_item(t, |t, item| {
            let slot = b.add(b.mul(item, self.group.tuple.threads), self.group.thread);
            body(t, item, slot, b.add(start, slot));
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
            b.break_if(b.le(self.group.tuple.items.into(), now));
            body(t, now);
            b.set(item, b.add(now, 1));
        });
    }
}
