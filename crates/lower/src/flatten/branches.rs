//! Branches: each side is lifted in the threads that take it, if there are any.
//!
//! The results are not merged. Each is defined as a choice between what the sides define, so a side
//! that gives a free array or a view copies nothing.

use algiz_ir::core::{Atom, Block, Op, Renaming, Stmt, Var};
use algiz_value::PrimOp;

use super::lift::Lifter;
use super::values::Def;

/// The weight past which a choice of arrays is stored. Choices of choices can double at each step.
const HEAVY_CHOICE: u32 = 512;

impl Lifter<'_, '_> {
    pub fn branch(&mut self, outs: &[Var], cond: Atom, then: &Block, otherwise: &Block) {
        let split = self.values.varies(cond).then(|| self.split(cond));
        let [then, otherwise] = [(true, then), (false, otherwise)].map(|(holds, block)| {
            let Some(split) = &split else {
                let is_taken = self.e.eq(cond, Atom::bool(holds));
                return self.provided(is_taken, block);
            };
            self.side(split, holds, |this| {
                let is_taken = this.e.ne(this.space.widths[0], 0);
                this.provided(is_taken, block)
            })
        });
        let (mut scalars, mut heavy) = (Vec::new(), Vec::new());
        for ((&out, then), otherwise) in outs.iter().zip(then).zip(otherwise) {
            let is_scalar = self.e.vars[out].ty.is_scalar();
            if is_scalar && !self.values.any_varies(&[cond, then, otherwise]) {
                let (op, span) =
                    (Op::Prim(PrimOp::Select, [cond, then, otherwise].into()), self.e.span);
                self.e.push(Stmt { outs: vec![out], op, span });
                continue;
            }
            self.values.define(out, Def::Choice { cond, then, otherwise });
            if is_scalar {
                scalars.push(out);
            } else if self.values.weight(out) > HEAVY_CHOICE {
                heavy.push(out);
            }
        }
        self.materialise(&scalars);
        self.materialise(&heavy);
    }

    /// Lifts `block` into host code that runs only if `cond` holds. The host variables that its
    /// results are defined by become results of that `If`, so the definitions outlive it.
    fn provided(&mut self, cond: Atom, block: &Block) -> Vec<Atom> {
        let mut results = Vec::new();
        let code = self.host_block(|this| {
            results = this.block(block, Renaming::default());
            Vec::new()
        });
        let support = self.values.support(&results, &self.e.vars);
        let mut given: Vec<Var> = code.stmts.iter().flat_map(|stmt| stmt.outs.clone()).collect();
        given.retain(|var| support.contains(var));
        self.e.provided(cond, &code, &given, &[]);
        results
    }
}
