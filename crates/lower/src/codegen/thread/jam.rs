//! The loop of an operation that is [jammed](algiz_ir::seg::Algorithm::Jammed). Each statement of its first
//! block is emitted once for each of several elements, and each loop among them once for all.

use algiz_ir::core::{LoopForm, Op, Stmt, Var};
use algiz_ir::kernel::{self as k, Local};
use algiz_value::Scalar;
use rustc_hash::FxHashMap;

use super::{Seg, Slot, Thread, Writers};

/// What the scalars are in one of the elements.
pub type Bindings = FxHashMap<Var, k::Atom>;

impl<'a> Thread<'_, '_, 'a> {
    /// Does the elements below `end` for as long as they fill all `copies`, and gives their number.
    pub(super) fn jammed(
        &mut self,
        seg: Seg<'a>,
        copies: u32,
        totals: &[Local],
        end: k::Atom,
    ) -> k::Atom {
        let (b, copies) = (self.b, i128::from(copies));
        let number = |value| k::Atom::from(Scalar::from_int(b.type_of(end), value));
        let end = b.and(b.max(end, 0), number(-copies));
        self.range([number(0), end, number(copies)], |t, first| {
            let mut copies = vec![t.bindings(); copies as usize];
            t.in_each(&mut copies, |t, k| t.bind_index(seg.op.index, b.add(first, number(k as _))));
            seg.op.first_block().stmts.iter().for_each(|stmt| t.in_step(&mut copies, stmt));
            t.in_each(&mut copies, |t, _| {
                t.after_first_block(seg, totals);
                t.put_outputs(seg, &seg.outputs(t.vars), Writers::Alone);
            });
        });
        end
    }

    /// Emits `stmt` for all `copies`. If it is a loop, it makes as many iterations in each.
    fn in_step(&mut self, copies: &mut [Bindings], stmt: &'a Stmt) {
        let b = self.b;
        if let Some(seg) = Seg::of(stmt) {
            let totals = self.in_each(copies, |t, _| t.totals(seg));
            let width = self.in_each(copies, |t, _| t.scalar(seg.op.width))[0];
            self.count(width, |t, index| {
                t.in_each(copies, |t, k| t.run_element(seg, index, &totals[k], Writers::Alone));
            });
            self.in_each(copies, |t, k| t.conclude(seg, &totals[k]));
        } else if let Op::Loop(it) = &stmt.op
            && let LoopForm::For { index, bound } = it.form
        {
            let slots = self.in_each(copies, |t, _| -> Vec<_> {
                it.init.iter().map(|&init| Slot::Local(b.local(t.scalar(init)))).collect()
            });
            let bound = self.in_each(copies, |t, _| t.scalar(bound))[0];
            let [zero, one] = [0, 1].map(|it| Scalar::from_int(b.type_of(bound), it).into());
            self.range([zero, bound, one], |t, now| {
                t.in_each(copies, |t, k| {
                    t.bind(index, now);
                    t.bind_slots(&it.params, &slots[k]);
                    let next = slots[k].iter().copied().zip(it.body.results.iter().copied());
                    t.block_into(&it.body, &[], &next.collect::<Vec<_>>(), false);
                });
            });
            self.in_each(copies, |t, k| t.bind_slots(&stmt.outs, &slots[k]));
        } else {
            self.in_each(copies, |t, _| t.straight(stmt));
        }
    }

    pub fn bindings(&self) -> Bindings {
        self.scalars.clone()
    }

    /// Runs `body` with the scalars and the number of each copy in turn.
    pub fn in_each<R>(
        &mut self,
        copies: &mut [Bindings],
        mut body: impl FnMut(&mut Self, usize) -> R,
    ) -> Vec<R> {
        let in_one = |(k, copy): (usize, &mut Bindings)| {
            std::mem::swap(&mut self.scalars, copy);
            let result = body(self, k);
            std::mem::swap(&mut self.scalars, copy);
            result
        };
        copies.iter_mut().enumerate().map(in_one).collect()
    }
}
