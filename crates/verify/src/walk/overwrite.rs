//! `reuse`: the checks of its threads, and what they store.
//!
//! The threads compute the elements a second time. Where that may give other values, the results are
//! what the threads compute, and nothing that was learned of the first computation holds of them.

use algiz_ir::core::{Block, Overwrite, Stmt, Var};

use super::Walk;
use crate::prover::Fact;
use crate::term::{Interval, Meaning, Term};

impl<'w, 't> Walk<'w, 't> {
    pub(super) fn overwrite(&mut self, stmt: &Stmt, it: &'w Overwrite) -> Vec<Term<'t>> {
        let is_repeatable = stmt.is_deterministic(self.frame.vars);
        if !self.is_deciding && is_repeatable {
            return self.values(&it.equals);
        }
        self.bind_all(&it.olds, &self.values(&it.dests));
        let (width, shape) = (self.value(it.width), self.shape(it.dests[0]));
        let stored = self.threads(&it.indices, &[&[width], &shape[1..]].concat(), &it.body);
        if is_repeatable {
            self.values(&it.equals)
        } else if it.is_paired() {
            self.unpaired(&stored, width, &shape)
        } else {
            stored
        }
    }

    /// The results of `body`, with a slot for each of the threads' indices.
    fn threads(&mut self, indices: &[Var], widths: &[Term<'t>], body: &'w Block) -> Vec<Term<'t>> {
        let Some((&width, inner)) = widths.split_first() else { return self.block(body) };
        let (at, results) = self.each("i", width, |walk, at| {
            walk.frame.values.insert(indices[0], at);
            walk.threads(&indices[1..], inner, body)
        });
        results.into_iter().map(|result| self.rows(result, inner.len(), Some(at))).collect()
    }

    /// The arrays that `width` threads store, given twice over a row and the elements that go there.
    fn unpaired(
        &mut self,
        stored: &[Term<'t>],
        width: Term<'t>,
        shape: &[Term<'t>],
    ) -> Vec<Term<'t>> {
        let slots = self.slots(shape.len());
        let thread = self.fresh("thread", Interval::ALL, Meaning::Unknown, &slots);
        let stored: Vec<_> = stored.iter().map(|result| result.at(&[thread])).collect();
        let (first, second) = stored.split_at(stored.len() / 2);
        let [is_first, is_second] = [first, second].map(|half| half[0].equals(slots[0]));
        let exists = self.terms.all(slots.iter().zip(shape).map(|(slot, &size)| slot.below(size)));
        let is_covered = thread.below(width) & (is_first | is_second);
        self.learn(Fact::for_all(&slots, is_covered).given(exists).cued_by(thread).about(thread));
        first.iter().zip(second).skip(1).map(|(&a, &b)| is_first.select(a, b)).collect()
    }
}
