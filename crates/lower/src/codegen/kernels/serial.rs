//! Work for one thread: a loop over arrays with no parallelism worth a dispatch, and float
//! arithmetic on scalars that are on the device.

use algiz_ir::Span;
use algiz_ir::core::{Atom, Block, LoopForm, Op, Stmt, Var};
use algiz_ir::emit::{array, atoms};
use algiz_ir::kernel::Local;
use algiz_plan::Step;
use algiz_value::PrimType;

use crate::analysis::liveness;
use crate::codegen::host::{Column, Host};
use crate::codegen::thread::Slot;

impl<'a> Host<'_, 'a> {
    /// A kernel that `pauses` does so well before its driver's limit on iterations, and the host
    /// starts it again from the state that it left.
    pub fn serial_loop(
        &mut self,
        step: &liveness::Step,
        stmt: &'a Stmt,
        code: &'a Block,
        pauses: bool,
    ) {
        let Op::Loop(it) = &code.stmts[0].op else { unreachable!("serial code is a loop") };
        let vars = self.vars;
        let is_scalar = |out: &Var| vars[*out].ty.is_scalar();
        for (&init, &out) in it.init.iter().zip(&stmt.outs).filter(|(_, out)| !is_scalar(out)) {
            self.writable(step, array(init), out);
        }
        let mut state: Vec<_> = stmt.outs.iter().copied().filter(is_scalar).collect();
        let results = state.len();
        if let LoopForm::For { index, .. } = it.form {
            state.push(index);
        }
        let types: Vec<_> =
            state.iter().map(|&var| vars.elem(var)).chain([PrimType::Bool]).collect();
        let cells = self.columns(&types, 1i64.into());
        let budget = self.module.tuning.facts.iteration_budget.filter(|_| pauses);
        let resumes = self.register(false.into());
        let launch = self.kernel("loop", stmt, 1, |t| {
            let b = t.b;
            let slot = |(&init, out): (&Atom, &Var)| match is_scalar(out) {
                true => Slot::Local(b.local(t.scalar(init))),
                false => Slot::Memory(t.region(*out)),
            };
            let slots: Vec<_> = it.init.iter().zip(&stmt.outs).map(slot).collect();
            let (counter, paused) = (t.counter(it), b.local(false));
            let locals = slots.iter().filter_map(|slot| slot.local()).chain(counter);
            let locals: Vec<Local> = locals.chain([paused]).collect();
            let (first, iterations) = (t.constant(0), b.local(0u32));
            if budget.is_some() {
                let resumes = t.named("resumes", resumes.into(), PrimType::Bool);
                t.when(resumes, |t| t.load_totals(&locals, &cells, first));
                t.iterations = Some(iterations);
            }
            t.repeat_loop(it, |t| {
                b.set(
                    paused,
                    budget.map_or(false.into(), |budget| b.lt(budget.into(), b.get(iterations))),
                );
                b.break_if(b.get(paused));
                t.iteration(it, &slots, counter);
            });
            t.store_totals(&locals, &cells, first);
        });
        if budget.is_some() {
            let iteration = self.steps(|host| {
                host.launch(&launch, 1i64.into());
                let paused = host.read_back(cells[cells.len() - 1]);
                host.break_unless(paused);
                host.set(resumes, true.into());
            });
            self.push(Step::Loop(iteration));
        } else {
            self.launch(&launch, 1i64.into());
        }
        self.leave_on_device(&state[..results], &cells);
    }

    /// Computes the deferred float arithmetic that `atoms` need in a kernel of its own, so that all
    /// who use it see the same bits.
    pub fn compute_once(&mut self, atoms: &[Atom], span: Span) {
        let mut inexact = self.away(atoms);
        inexact.retain(|&var| self.is_inexact(var.into()));
        self.compute_on_device(&inexact, span);
    }

    pub fn compute_on_device(&mut self, deferred: &[Var], span: Span) {
        if deferred.is_empty() {
            return;
        }
        let types: Vec<_> = deferred.iter().map(|&var| self.vars.elem(var)).collect();
        let (cells, wanted) = (self.columns(&types, 1i64.into()), atoms(deferred));
        let launch = self.kernel_over("scalars", span, 1, |t| {
            t.gather(&wanted, 0);
            let values = t.scalars(&wanted);
            t.store_row(&cells, t.constant(0), &values);
        });
        self.launch(&launch, 1i64.into());
        self.leave_on_device(deferred, &cells);
    }

    fn leave_on_device(&mut self, vars: &[Var], cells: &[Column]) {
        vars.iter().zip(cells).for_each(|(&var, &cell)| self.on_device(var, cell));
    }
}
