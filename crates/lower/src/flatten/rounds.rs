//! A loop of the host from which threads leave at different times.
//!
//! Each round runs only the threads that are left, and a thread's results are copied once, when it
//! leaves. So a round costs no more than its own threads do.

use algiz_ir::core::{Atom, Block, Loop, LoopForm, Op, Renaming, Stmt, Subscript, Type, Var};
use algiz_ir::emit::{Emitter, atoms};
use algiz_value::PrimType::I64;

use super::lift::Lifter;
use super::loops::Carry;
use super::storage::Slot;
use super::values::Def;

/// The parameters of the host loop that collect one result from the threads that have left.
#[derive(Clone, Copy)]
enum Tray {
    /// A row for each thread.
    Rows(Var),
    /// Arrays of any shape, in the order in which they came, and where each thread's starts.
    Heap { used: Var, capacity: Var, data: Var, starts: Var },
}

impl Lifter<'_, '_> {
    /// Defines `outs` by rounds, which carry variables, each with how it is carried and its first
    /// value. `round` gives whether the thread stays, which some thread must not, and the next
    /// values. From those, `finish` gives the results in the threads that leave. Gives the last
    /// value of the host variable that carries each.
    pub fn rounds(
        &mut self,
        outs: &[Var],
        (state, carries, init): (&[Var], &[Carry], &[Atom]),
        round: impl FnOnce(&mut Self) -> (Atom, Vec<Atom>),
        finish: impl FnOnce(&mut Self, &[Atom]) -> Vec<Atom>,
    ) -> Vec<Var> {
        let thread = self.space.position;
        let count = self.e.vars.fresh(I64);
        let threads = self.e.vars.fresh(Type::from(I64).array(count.into()));
        let mut slots = vec![Slot::Uniform(count), Slot::Regular(threads)];
        slots.extend(self.declare(&[count.into()], state, carries));
        let carry = |this: &mut Self, values: &[Atom]| {
            let count = this.count();
            this.supply(&slots, &[&[count, thread], values].concat(), Renaming::default())
        };
        let mut init = carry(self, init);
        outs.iter().for_each(|&out| _ = self.values.define(out, Def::Given));
        let trays: Vec<Tray> = outs.iter().map(|&out| self.tray(out, &mut init)).collect();
        let cond = self.e.block(|e| vec![e.ne(count.into(), 0)]);
        let iteration = |this: &mut Self| {
            this.receive(state, &slots[2..]);
            let (stays, next) = round(this);
            let split = this.split(stays);
            let delivered = this.side(&split, false, |this| {
                let results = finish(this, &next);
                this.deliver(&trays, thread, &results)
            });
            [this.side(&split, true, |this| carry(this, &next[..state.len()])), delivered].concat()
        };
        let parent = |e: &mut Emitter, active| e.read(threads, &[active]);
        let body = self.host_block(|this| this.subspace(count.into(), parent, iteration));
        let mut params = Slot::binders(&slots);
        params.extend(trays.iter().flat_map(|tray| tray.binders()));
        let mut last = Renaming::default();
        let (ends, span) = (self.binders(&params, &mut last), self.e.span);
        let it = Loop { params, init, invariant: Vec::new(), form: LoopForm::While(cond), body };
        self.e.push(Stmt { outs: ends, op: Op::Loop(Box::new(it)), span });
        for (&out, tray) in outs.iter().zip(trays) {
            match tray {
                Tray::Rows(rows) => self.adopt(out, last.array(rows)),
                Tray::Heap { data, starts, .. } => {
                    let start = self.formula(|e| e.read(last.array(starts), &[thread]));
                    self.place(out, last.array(data), start);
                }
            }
        }
        slots[2..].iter().map(|slot| last.array(slot.data())).collect()
    }

    /// A tray for `out`. Its first values are added to `init`, which starts with the thread count.
    fn tray(&mut self, out: Var, init: &mut Vec<Atom>) -> Tray {
        let (count, ty, e) = (init[0], self.e.vars.type_of(out), &mut self.e);
        if !self.values.any_varies(&ty.shape) {
            init.push(e.value(Op::Blank, ty.clone().array(count)).into());
            return Tray::Rows(e.vars.fresh(ty.array(count)));
        }
        let (none, list) = (Atom::size(0), Type::from(I64).array(count));
        let data = e.value(Op::Blank, Type::from(ty.elem).array(none));
        init.extend([none, none, data.into(), e.value(Op::Blank, list.clone()).into()]);
        let [used, capacity] = [(); 2].map(|()| e.vars.fresh(I64));
        let data = e.vars.fresh(Type::from(ty.elem).array(capacity.into()));
        Tray::Heap { used, capacity, data, starts: e.vars.fresh(list) }
    }

    /// The next values of `trays`, with these `results` in the places of `thread`.
    fn deliver(&mut self, trays: &[Tray], thread: Atom, results: &[Atom]) -> Vec<Atom> {
        let stored = self.dense(&[&[thread], results].concat());
        let (threads, count) = (stored[0], self.count());
        let mut next = Vec::new();
        for ((&tray, &result), &values) in trays.iter().zip(results).zip(&stored[1..]) {
            let (dest, values) = match tray {
                Tray::Rows(rows) => {
                    let shape = self.e.vars[rows].ty.row().array(count).shape;
                    (rows, self.reshaped(values, &shape))
                }
                Tray::Heap { used, capacity, data, starts } => {
                    let (values, start) =
                        (self.flattened(values), self.start(&self.e.shape(result)));
                    next.extend(append(&mut self.e, [used, capacity, data], values));
                    let start = self.formula(|e| e.add(used.into(), start));
                    (starts, self.column(start))
                }
            };
            next.extend(atoms(&self.e.scatter(&[dest], &[threads], &[values])));
        }
        next
    }
}

impl Tray {
    fn binders(self) -> Vec<Var> {
        match self {
            Self::Rows(rows) => vec![rows],
            Self::Heap { used, capacity, data, starts } => vec![used, capacity, data, starts],
        }
    }
}

/// Adds `values` to a heap, which at least doubles when it grows.
fn append(e: &mut Emitter, [used, capacity, data]: [Var; 3], values: Var) -> [Atom; 3] {
    let (len, elem) = (e.rows(values), e.vars.elem(data));
    let list = |size| Type::from(elem).array(size);
    let run = |start, len| vec![Subscript::Slice { start, len, stride: Atom::size(1) }];
    let needed = e.add(used.into(), len);
    let cond = e.lt(capacity.into(), needed);
    let then = e.block(|e| {
        // Only the part in use is copied: the rest was never written.
        let (grown, at) = (e.add(capacity.into(), needed), run(Atom::size(0), used.into()));
        let (array, value) = (e.value(Op::Blank, list(grown)), e.index(data, at.clone()).into());
        vec![grown, e.value(Op::Update { array, at, value }, list(grown)).into()]
    });
    let otherwise = Block { stmts: Vec::new(), results: atoms(&[capacity, data]) };
    let (capacity, span) = (e.vars.fresh(I64), e.span);
    let array = e.vars.fresh(list(capacity.into()));
    e.push(Stmt { outs: vec![capacity, array], op: Op::If { cond, then, otherwise }, span });
    let at = run(used.into(), len);
    let data = e.value(Op::Update { array, at, value: values.into() }, list(capacity.into()));
    [needed, capacity.into(), data.into()]
}
