//! Turns a branch that only chooses between a few cheap values into selects. Such a branch often
//! depends on the data, and a wrong guess costs a CPU more than both sides do.

use algiz_ir::kernel::{Block, Expr, Stmt};
use algiz_value::PrimOp::*;

use super::Rewriter;
use super::value::Val;

const MAX_STATEMENTS: usize = 8;

/// Whether running both arms is harmless and quick.
pub fn is_cheap(then: &Block, otherwise: &Block) -> bool {
    let is_cheap = |stmt: &Stmt| match stmt {
        Stmt::Let(_, Expr::Prim(op, _)) => matches!(
            op,
            Neg | Not | Add | Sub | Mul | Min | Max | And | Or | Xor | Eq | Ne | Lt | Le | Select
        ),
        _ => matches!(stmt, Stmt::Let(_, Expr::Get(_)) | Stmt::Set(..)),
    };
    then.len() + otherwise.len() <= MAX_STATEMENTS && then.iter().chain(otherwise).all(is_cheap)
}

impl<'m> Rewriter<'m> {
    /// Runs both arms, each of which changes a local only if it is the one that `cond` chooses.
    pub(super) fn both_arms(&mut self, cond: Val<'m>, then: &Block, otherwise: &Block) {
        let [then, otherwise] = [then, otherwise].map(|arm| {
            let mut changes: Vec<(usize, Val<'m>)> = Vec::new();
            for stmt in arm {
                match stmt {
                    Stmt::Set(local, value) => changes.push((local.index(), self.val(*value))),
                    Stmt::Let(var, Expr::Get(local)) => {
                        self.bind(*var, self.after(&changes, local.index()));
                    }
                    _ => self.stmt(stmt),
                }
            }
            changes
        });
        let mut changed: Vec<_> = then.iter().chain(&otherwise).map(|&(local, _)| local).collect();
        changed.sort_unstable();
        changed.dedup();
        for local in changed {
            let value = cond.select(self.after(&then, local), self.after(&otherwise, local));
            self.locals[local].set(value);
        }
    }

    /// What a local would hold after `changes`.
    fn after(&self, changes: &[(usize, Val<'m>)], local: usize) -> Val<'m> {
        let last = changes.iter().rfind(|&&(changed, _)| changed == local);
        last.map_or_else(|| self.locals[local].get(), |&(_, value)| value)
    }
}
