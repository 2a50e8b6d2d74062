//! Loops. The way back is a `for` loop over the iterations from last to first, which replays each from
//! the [tape](super::tape) and carries the adjoints of the parameters.
//!
//! What an iteration adds to a variable outside the loop is summed as the loop goes, if it is always
//! added to the same elements. Otherwise it leaves as from a map, with its exports in arrays that the loop
//! fills. So a loop that reads a few elements of a large array never makes that array's adjoint.

use algiz_ir::core::{Atom, Loop, LoopForm, Op, Renaming, Stmt, Type, Var};
use algiz_ir::emit::atoms;
use algiz_value::{PrimOp, PrimType::I64};
use rustc_hash::FxHashMap;

use super::Reverse;
use super::map::Leaving;
use super::replay::Seed;
use crate::adjoint::{Adjoint, Body, Patch};
use crate::context::extend;
use crate::linear::{plus, zeros, zeros_like};

/// The parameters of a loop that is being built.
#[derive(Default)]
pub struct State {
    pub params: Vec<Var>,
    pub init: Vec<Atom>,
    pub next: Vec<Atom>,
}

impl State {
    pub fn push(&mut self, param: Var, init: Atom, next: Atom) {
        self.params.push(param);
        self.init.push(init);
        self.next.push(next);
    }
}

impl Reverse<'_, '_> {
    pub(super) fn repeat(&mut self, stmt: &mut Stmt, mut seeds: Vec<Adjoint>) -> Vec<Stmt> {
        let Op::Loop(it) = &stmt.op else { unreachable!("the statement is a loop") };
        let (it, outs) = (Loop::clone(it), stmt.outs.clone());
        // The number of an iteration is the loop's own index, if that is an `i64`.
        let mut binders = it.params.clone();
        if let LoopForm::For { index, .. } = it.form {
            binders.push(index);
        }
        if binders[outs.len()..].iter().all(|&index| self.cx.e.vars.elem(index) != I64) {
            binders.push(self.cx.e.vars.fresh(I64));
        }
        self.cx.e.open();
        let tape = self.record(stmt, binders[binders.len() - 1]);
        let before = self.cx.e.close(Vec::new()).stmts;
        let replay = self.replay(&binders, &it.body);
        tape.reads.iter().for_each(|read| _ = self.recorded.remove(read));
        let mut copies = replay.binders.clone();
        let iteration = copies.pop().expect("the number of the iteration comes last");

        // The adjoints of the parameters, and the sizes that those need.
        let is_size =
            |var: Var| it.params.iter().any(|&p| self.cx.e.shape(p).contains(&var.into()));
        let sizes: Vec<_> = (0..outs.len()).filter(|&k| is_size(it.params[k])).collect();
        let carried: Vec<_> = (0..outs.len()).filter(|&k| self.is_active(it.params[k])).collect();
        let (mut state, mut resized) = (State::default(), Renaming::default());
        for &k in &sizes {
            let param = resized.binder(it.params[k], None, &mut self.cx.e.vars);
            state.push(param, outs[k].into(), copies[k].into());
        }
        let unseeded = || Seed { adjoint: Adjoint::default(), shape: Vec::new() };
        let mut inner: Vec<_> = outs.iter().map(|_| unseeded()).collect();
        for &k in &carried {
            let ty = resized.ty(&self.cx.e.vars[it.params[k]].ty);
            let param = self.cx.e.vars.fresh(ty.clone());
            inner[k] = Seed { adjoint: Atom::from(param).into(), shape: ty.shape };
            state.params.push(param);
            state.init.push(self.dense(std::mem::take(&mut seeds[k]), outs[k]));
        }

        let (step, span) = (self.cx.e.vars.fresh(I64), self.cx.e.span);
        let last = self.cx.e.sub(tape.iterations, 1);
        self.cx.e.open();
        let op = Op::Prim(PrimOp::Sub, [last, step.into()][..].into());
        self.cx.e.push(Stmt { outs: vec![iteration], op, span });
        tape.restore(&mut self.cx.e, &copies, iteration);
        let around = [&state.params[..], &[step]].concat();
        let mut found = self.enter(replay, &around, inner);
        for &k in &carried {
            let adjoint = found.remove(&copies[k]).unwrap_or_default();
            state.next.push(self.dense(adjoint, copies[k]));
        }
        let terms = self.terms_of(found);
        let e = &mut self.cx.e;
        let body = Body::new(e.innermost(), iteration, &around, &e.vars);
        let (stationary, moving): (Vec<_>, _) =
            terms.into_iter().partition(|(_, term)| body.is_stationary(term, &e.vars));
        let patches: Vec<_> = stationary.into_iter().map(|(var, it)| (var, it.settle(e))).collect();
        let Leaving { regular, irregular, exports } = self.leave(moving, iteration, &around);

        // Terms whose widths change go into a whole adjoint, which the loop carries.
        let mut wholes: Vec<_> = irregular.iter().map(|it| it.0).collect();
        wholes.dedup();
        let mut sums = Vec::new();
        for &var in &wholes {
            let vars = &mut self.cx.e.vars;
            let param = vars.fresh(vars.type_of(var));
            let terms = irregular.iter().filter(|it| it.0 == var).map(|it| it.1.clone()).collect();
            sums.push((param, self.dense(Adjoint { dense: Some(param.into()), terms }, var)));
        }
        let mut body = self.cx.e.close(Vec::new());

        let mut clamped = FxHashMap::default();
        for (param, next) in sums {
            state.push(param, zeros_like(&mut self.cx.e, param), next);
        }
        for (_, patch) in &patches {
            let Type { elem, shape } = self.cx.e.vars.type_of(patch.values);
            let shape = shape.into_iter().map(|size| self.valid_size(size, &mut clamped)).collect();
            let e = &mut self.cx.e;
            let param = e.vars.fresh(Type { elem, shape });
            extend(e, &mut body, |e| vec![plus(e, param.into(), patch.values)]);
            let init = self.large_zeros(&self.cx.e.vars.type_of(param));
            state.push(param, init, body.results.remove(0));
        }
        for &export in &exports {
            let param = self.stack_of(export, tape.iterations, &mut clamped);
            let init = self.large_zeros(&self.cx.e.vars.type_of(param));
            let (at, row) = ([iteration.into()], [export.into()]);
            extend(&mut self.cx.e, &mut body, |e| e.update_all(&[param.into()], &at, &row));
            state.push(param, init, body.results.remove(0));
        }

        let State { params, init, next } = state;
        body.results = next;
        let (e, mut renaming) = (&mut self.cx.e, Renaming::default());
        let finals: Vec<_> =
            params.iter().map(|&it| renaming.binder(it, None, &mut e.vars)).collect();
        let form = LoopForm::For { index: step, bound: tape.iterations };
        let back = Loop { params, init, invariant: Vec::new(), form, body };
        e.push(Stmt { outs: finals.clone(), op: Op::Loop(Box::new(back)), span });

        let mut rest = atoms(&finals).into_iter().skip(sizes.len());
        let starts = carried.iter().map(|&k| it.init[k]).chain(atoms(&wholes));
        starts.zip(rest.by_ref()).for_each(|(to, adjoint)| self.add(to, adjoint));
        for ((var, patch), values) in patches.into_iter().zip(rest) {
            let term = Patch { values, may_miss: true, ..patch }.term(&mut self.cx.e);
            self.add(var, vec![term]);
        }
        let stored = &finals[finals.len() - exports.len()..];
        self.add_lifted(regular, tape.iterations, &exports, stored, &mut clamped);
        before
    }

    pub(super) fn large_zeros(&mut self, ty: &Type) -> Atom {
        let zeros = zeros(&mut self.cx.e, ty);
        self.large.extend(zeros.as_var());
        zeros
    }
}
