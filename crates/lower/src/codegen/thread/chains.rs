//! Long chains of `else if`. Printed as they nest, they would pass the depth that shaders and C allow.
//! So a chain is cut into pieces, and the last `else` of each sets a flag that lets the next one run:
//!
//! ```text
//! if a { x } else { if b { y } else { z } }    ⟶    if a { x } else { go = true }
//!                                                   if go { if b { y } else { z } }
//! ```
//!
//! A loop that each branch leaves would be shorter, but Mesa nests that again.

use algiz_ir::core::{Atom, Block, Op, Stmt, Var, Vars};
use algiz_ir::emit::atoms;
use algiz_value::Scalar;

use super::{Slot, Thread};
use crate::analysis::is_straight;

/// The most branches in one piece.
const MAX_NESTED: usize = 16;

/// One branch of a chain.
struct Link<'a> {
    /// What comes between the branch before and this one.
    prefix: &'a [Stmt],
    cond: Atom,
    then: &'a Block,
    otherwise: &'a Block,
}

/// Whether `stmt` starts a long chain that gives scalars.
pub fn is_long(stmt: &Stmt, vars: &Vars) -> bool {
    stmt.outs.iter().all(|&out| vars[out].ty.is_scalar())
        && links(stmt, vars).nth(MAX_NESTED).is_some()
}

fn links<'a>(first: &'a Stmt, vars: &Vars) -> impl Iterator<Item = Link<'a>> {
    let link = |prefix, stmt: &'a Stmt| {
        let Op::If { cond, then, otherwise } = &stmt.op else { return None };
        Some(Link { prefix, cond: *cond, then, otherwise })
    };
    std::iter::successors(link(&[], first), move |Link { otherwise, .. }| {
        let (last, prefix) = otherwise.stmts.split_last()?;
        let is_tail = atoms(&last.outs) == otherwise.results;
        link(prefix, last).filter(|_| is_tail && prefix.iter().all(|stmt| is_straight(stmt, vars)))
    })
}

impl<'a> Thread<'_, '_, 'a> {
    pub(super) fn chain(&mut self, stmt: &'a Stmt) {
        let (b, links) = (self.b, links(stmt, self.vars).collect::<Vec<_>>());
        let slots: Vec<_> = stmt.outs.iter().map(|&out| self.zeroed(out)).collect();
        let pieces = links.chunks(MAX_NESTED);
        let (mut is_reached, count) = (true.into(), pieces.len());
        for (number, piece) in (1..).zip(pieces) {
            // Later pieces may use what this one computes between its branches.
            let between: Vec<_> =
                piece.iter().flat_map(|it| it.prefix).flat_map(|it| it.outs.clone()).collect();
            let saved: Vec<_> = between.iter().map(|&var| self.zeroed(var)).collect();
            let goes_on = b.local(false);
            self.when(is_reached, |t| {
                t.nested(piece, &slots, &|t| {
                    if number == count {
                        return t.give_results(piece[piece.len() - 1].otherwise, &slots);
                    }
                    t.put(&saved.iter().copied().zip(atoms(&between)).collect::<Vec<_>>());
                    b.set(goes_on, true);
                });
            });
            self.bind_slots(&between, &saved);
            is_reached = b.get(goes_on);
        }
        self.bind_slots(&stmt.outs, &slots);
    }

    fn nested(&mut self, links: &[Link<'a>], slots: &[Slot], last: &dyn Fn(&mut Self)) {
        let Some((link, rest)) = links.split_first() else { return last(self) };
        link.prefix.iter().for_each(|stmt| self.straight(stmt));
        let (cond, then) =
            (self.scalar(link.cond), self.scoped(|t| t.give_results(link.then, slots)));
        self.b.branch(cond, then, self.scoped(|t| t.nested(rest, slots, last)));
    }

    fn give_results(&mut self, arm: &'a Block, slots: &[Slot]) {
        let results: Vec<_> = slots.iter().copied().zip(arm.results.iter().copied()).collect();
        self.block_into(arm, &[], &results, true);
    }

    fn zeroed(&self, var: Var) -> Slot {
        Slot::Local(self.b.local(Scalar::zero(self.vars.elem(var))))
    }
}
