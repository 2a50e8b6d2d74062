//! Loops that one thread cannot or should not run: a loop of the host makes each iteration for all
//! threads at once. A parameter that is uniform on every iteration stays on the host.

use algiz_ir::core::{Atom, Block, Lambda, Loop, LoopForm, Op, Renaming, Stmt, Var};
use algiz_ir::emit::atoms;
use algiz_value::{PrimOp, PrimType, Scalar};
use rustc_hash::FxHashSet;

use super::chains::Chain;
use super::form::{is_sequential, stored_sizes};
use super::lift::Lifter;
use super::residents::Residence;
use super::storage::Slot;
use super::values::Def;

/// How a parameter of a loop gets from one iteration to the next.
#[derive(Clone, Copy)]
pub enum Carry {
    Uniform,
    Dense,
    Resident(Residence),
}

impl Lifter<'_, '_> {
    pub fn repeat(&mut self, stmt: &Stmt, it: &Loop) {
        if is_sequential(stmt, &self.e.vars, self.tuning)
            && let Some(mut sizes) = stored_sizes(std::slice::from_ref(stmt), &[], &self.e.vars)
        {
            sizes.retain(|&size| self.values.varies(size));
            return self.by_size(stmt, &sizes);
        }
        let varying = self.varying(it);
        let decides = match &it.form {
            LoopForm::For { bound, .. } => *bound,
            LoopForm::While(cond) => cond.results[0],
        };
        let diverges =
            self.values.varies(decides) || decides.as_var().is_some_and(|it| varying.contains(&it));
        let (mut lifted, mut carries) = (it.clone(), Vec::new());
        for (k, (param, init)) in it.params.iter().zip(&mut lifted.init).enumerate() {
            carries.push(if !varying.contains(param) {
                Carry::Uniform
            } else if self.stays_resident(it, k, diverges) {
                let residence = self.admit(*init);
                *init = self.resident_like(*init, residence).into();
                Carry::Resident(residence)
            } else {
                Carry::Dense
            });
        }
        match diverges {
            true => self.diverging(&stmt.outs, lifted, carries),
            false => self.lockstep(&stmt.outs, &lifted, &carries),
        }
        it.init.iter().zip(&stmt.outs).for_each(|(&first, &last)| self.discharge(first, last));
    }

    /// If all threads make the same writes in step, a dense array is in place too, and easier to index.
    fn stays_resident(&self, it: &Loop, k: usize, diverges: bool) -> bool {
        self.chains().of_parameter(it, k).is_some_and(|chain| {
            diverges || chain == Chain::Nested || self.residence(it.init[k]).is_some()
        })
    }

    /// Slots for `vars` in a space of these `widths`. Those that vary are yet to be received.
    pub fn declare(&mut self, widths: &[Atom], vars: &[Var], carries: &[Carry]) -> Vec<Slot> {
        let declare = |(&var, &carry): (&Var, &Carry)| {
            if matches!(carry, Carry::Uniform) {
                return Slot::Uniform(var);
            }
            self.values.define(var, Def::Given);
            let Carry::Resident(first) = carry else {
                return self.slot(widths, &self.e.vars.type_of(var));
            };
            // An iteration starts from the form that the one before it left.
            let data = self.resident_slot(first).data();
            Slot::Resident(data, Residence { data, ..first })
        };
        vars.iter().zip(carries).map(declare).collect()
    }

    /// The parameters, and the results of the loop's own statements, that may vary by thread.
    fn varying(&self, it: &Loop) -> FxHashSet<Var> {
        let cond = if let LoopForm::While(cond) = &it.form { &cond.stmts[..] } else { &[] };
        let mut varying = FxHashSet::default();
        let mut flows: Vec<(&[Var], Vec<Atom>)> = Vec::new();
        for ((param, &init), &next) in it.params.iter().zip(&it.init).zip(&it.body.results) {
            let sources = [&[init, next], self.e.vars.shape(*param)].concat();
            flows.push((std::slice::from_ref(param), sources));
        }
        for stmt in cond.iter().chain(&it.body.stmts) {
            flows.push((&stmt.outs, atoms(&stmt.free_vars(&self.e.vars))));
            if self.is_pinned(stmt) {
                varying.extend(&stmt.outs);
            }
        }
        loop {
            let known = varying.len();
            for (targets, sources) in &flows {
                let mut vars = sources.iter().filter_map(|source| source.as_var());
                if vars.any(|var| self.values.varies(var) || varying.contains(&var)) {
                    varying.extend(*targets);
                }
            }
            if varying.len() == known {
                return varying;
            }
        }
    }

    /// Iterates for as long as every thread would. The arrays stay where they are, so updates of
    /// them are in place.
    fn lockstep(&mut self, outs: &[Var], it: &Loop, carries: &[Carry]) {
        let mut renaming = Renaming::default();
        let params = self.binders(&it.params, &mut renaming);
        let widths = self.space.widths.clone();
        let slots = self.declare(&widths, &params, carries);
        let init = self.supply(&slots, &it.init, Renaming::default());
        let form = match &it.form {
            LoopForm::For { index, bound } => {
                LoopForm::For { index: self.binders(&[*index], &mut renaming)[0], bound: *bound }
            }
            LoopForm::While(cond) => LoopForm::While(self.host_block(|this| {
                this.receive(&params, &slots);
                let goes_on = this.block(cond, renaming.clone())[0];
                let varies = this.values.varies(goes_on);
                vec![if varies {
                    this.across(PrimOp::And, Atom::bool(true), goes_on)
                } else {
                    goes_on
                }]
            })),
        };
        let body = self.host_block(|this| {
            this.receive(&params, &slots);
            let next = this.block(&it.body, renaming);
            this.supply(&slots, &next, Renaming::default())
        });
        let mut last = Renaming::default();
        let ends: Vec<Slot> = (slots.iter().zip(outs))
            .map(|(&slot, &out)| match slot {
                Slot::Uniform(param) => {
                    self.e.vars[out].ty = last.ty(&self.e.vars[param].ty);
                    last.bind(param, out);
                    Slot::Uniform(out)
                }
                Slot::Regular(data) => Slot::Regular(self.binders(&[data], &mut last)[0]),
                Slot::Ragged { data, .. } => self.ragged_slot(self.e.vars.elem(data)),
                Slot::Resident(_, residence) => self.resident_slot(residence),
            })
            .collect();
        let it = Loop { params: Slot::binders(&slots), init, invariant: Vec::new(), form, body };
        let span = self.e.span;
        self.e.push(Stmt { outs: Slot::binders(&ends), op: Op::Loop(Box::new(it)), span });
        self.receive(outs, &ends);
    }

    /// Goes in lockstep until some thread is done, and then again without it. The condition becomes
    /// a last parameter, so that it is computed once for each iteration.
    fn diverging(&mut self, outs: &[Var], mut it: Loop, mut carries: Vec<Carry>) {
        let goes_on = self.e.vars.fresh(PrimType::Bool);
        let form = LoopForm::While(Block { stmts: Vec::new(), results: vec![goes_on.into()] });
        let cond = match std::mem::replace(&mut it.form, form) {
            LoopForm::While(cond) => cond,
            LoopForm::For { index, bound } => {
                let next = self.e.block(|e| vec![e.add(index.into(), 1)]);
                carry(&mut it, index, Scalar::zero(self.e.vars.elem(index)).into(), next);
                carries.push(Carry::Uniform);
                self.e.block(|e| vec![e.lt(index.into(), bound)])
            }
        };
        let cond = Lambda { params: it.params.clone(), body: cond };
        let first = self.lifted(|e| e.apply(&cond, &it.init))[0];
        let next = self.e.block(|e| e.apply(&cond, &it.body.results));
        carry(&mut it, goes_on, first, next);
        carries.push(Carry::Dense);
        let state = self.binders(&it.params, &mut Renaming::default());
        let init = std::mem::replace(&mut it.init, atoms(&state));
        let round = |this: &mut Self| {
            let reached = this.binders(&it.params, &mut Renaming::default());
            this.lockstep(&reached, &it, &carries);
            (reached[reached.len() - 1].into(), atoms(&reached))
        };
        let moved =
            Vec::from_iter((0..outs.len()).filter(|&k| !matches!(carries[k], Carry::Resident(_))));
        let delivered: Vec<_> = moved.iter().map(|&k| outs[k]).collect();
        let finish = |_: &mut Self, last: &[Atom]| moved.iter().map(|&k| last[k]).collect();
        let ends = self.rounds(&delivered, (&state, &carries, &init), round, finish);
        for ((&out, carry), data) in outs.iter().zip(carries).zip(ends) {
            if let Carry::Resident(first) = carry {
                self.reside(out, Residence { data, ..first });
            }
        }
    }

    /// Runs a sequential statement that stores arrays of these `sizes` in the threads that agree on
    /// them, one such group after another. The least go first, so no thread sits through more
    /// rounds than its arrays have elements.
    fn by_size(&mut self, stmt: &Stmt, sizes: &[Var]) {
        let round = |this: &mut Self| {
            let (mut waits, mut least) = (Atom::bool(false), Vec::new());
            for &size in sizes {
                let last = Atom::size(i64::MAX);
                let candidate = this.formula(|e| e.select(waits, last, Atom::Var(size)));
                let chosen = this.across(PrimOp::Min, last, candidate);
                waits = this.formula(|e| e.ne(candidate, chosen));
                least.push(chosen);
            }
            (waits, least)
        };
        let run = |this: &mut Self, least: &[Atom]| {
            this.lifted(|e| {
                let mut renaming = Renaming::default();
                renaming.bind_all(sizes, least);
                for var in stmt.free_vars(&e.vars) {
                    let ty = renaming.ty(&e.vars[var].ty);
                    if ty != e.vars[var].ty {
                        renaming.bind(var, e.value(Op::Coerce(var), ty));
                    }
                }
                let code = Block { stmts: vec![stmt.clone()], results: atoms(&stmt.outs) };
                renaming.inline(&code, None, e)
            })
        };
        self.rounds(&stmt.outs, (&[], &[], &[]), round, run);
    }

    /// A new variable like each of `vars`, which `renaming` puts in its place.
    pub fn binders(&mut self, vars: &[Var], renaming: &mut Renaming) -> Vec<Var> {
        vars.iter().map(|&var| renaming.binder(var, None, &mut self.e.vars)).collect()
    }
}

/// Adds a parameter, whose next value `next` gives at the end of each iteration.
fn carry(it: &mut Loop, param: Var, init: Atom, next: Block) {
    it.params.push(param);
    it.init.push(init);
    it.body.stmts.extend(next.stmts);
    it.body.results.extend(next.results);
}
