//! Branches: each side is lifted in the threads that take it, if there are any.
//!
//! The results are not merged. Each is defined as a choice between what the sides define, so a side
//! that gives a free array or a view copies nothing. A resident array that the sides only update passes
//! through one and then the other.

use algiz_ir::core::{Atom, Block, Op, Renaming, Stmt, Var};
use algiz_value::PrimOp;

use super::lift::Lifter;
use super::residents::Residence;
use super::values::Def;

/// The weight past which a choice of arrays is stored. Choices of choices can double at each step.
const HEAVY_CHOICE: u32 = 512;

/// A resident array that a branch only updates, to give this result.
struct Carried {
    array: Var,
    result: usize,
    /// Where its latest form is.
    residence: Residence,
}

impl Lifter<'_, '_> {
    pub fn branch(&mut self, outs: &[Var], cond: Atom, then: &Block, otherwise: &Block) {
        let mut carried = self.carried([then, otherwise]);
        let split = self.values.varies(cond).then(|| self.split(cond));
        let [then, otherwise] = [(true, then), (false, otherwise)].map(|(holds, block)| {
            let Some(split) = &split else {
                let is_taken = self.e.eq(cond, Atom::bool(holds));
                return self.provided(is_taken, block, &mut carried);
            };
            self.side(split, holds, |this| {
                let is_taken = this.e.ne(this.space.widths[0], 0);
                this.provided(is_taken, block, &mut carried)
            })
        });
        let (mut scalars, mut heavy) = (Vec::new(), Vec::new());
        for (k, ((&out, then), otherwise)) in outs.iter().zip(then).zip(otherwise).enumerate() {
            if let Some(it) = carried.iter().find(|it| it.result == k) {
                self.reside(out, it.residence);
                continue;
            }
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

    fn carried(&self, arms: [&Block; 2]) -> Vec<Carried> {
        let stmts = arms.iter().flat_map(|arm| &arm.stmts);
        let mut free: Vec<_> = stmts.flat_map(|stmt| stmt.free_vars(&self.e.vars)).collect();
        free.sort_unstable();
        free.dedup();
        let carry = |array: Var| {
            let (residence, mut results) = (self.residence(array)?, 0..arms[0].results.len());
            let result = results.find(|&k| self.chains().of_arms(arms, array, k).is_some())?;
            Some(Carried { array, result, residence })
        };
        free.into_iter().filter_map(carry).collect()
    }

    /// Lifts `block` into host code that runs only if `cond` holds. The host variables that its
    /// results are defined by become results of that `If`, so the definitions outlive it.
    fn provided(&mut self, cond: Atom, block: &Block, carried: &mut [Carried]) -> Vec<Atom> {
        let mut results = Vec::new();
        let code = self.host_block(|this| {
            let mut renaming = Renaming::default();
            for it in &*carried {
                renaming.bind(it.array, this.resident_like(it.array.into(), it.residence));
            }
            results = this.block(block, renaming);
            carried
                .iter()
                .map(|it| this.write_back(results[it.result], it.residence).into())
                .collect()
        });
        let mut chosen = results.clone();
        carried.iter().for_each(|it| chosen[it.result] = Atom::bool(false));
        let support = self.values.support(&chosen, &self.e.vars);
        let mut given: Vec<Var> = code.stmts.iter().flat_map(|stmt| stmt.outs.clone()).collect();
        given.retain(|var| support.contains(var));
        let otherwise: Vec<_> = carried.iter().map(|it| it.residence.data.into()).collect();
        let latest = self.e.provided(cond, &code, &otherwise, &given, &[]);
        carried.iter_mut().zip(latest).for_each(|(it, data)| it.residence.data = data);
        results
    }
}
