//! Keeps a loop's scalars on the device when the host has no use for them, so that a loop of
//! reductions does not wait for the device on each iteration.
//!
//! This only chooses where a scalar lives. One that the host needs after all is still read back.

use algiz_ir::core::{Atom, Loop, LoopForm, Op, Stmt, Var, Vars};
use algiz_plan::{Arg, Buffer, Reg, Slot, Step};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Column, Host, Value};
use crate::analysis::width;
use crate::codegen::thread::Seg;

/// What a loop's host code does with scalars.
pub struct Needs {
    /// The host branches on them, or makes sizes, indices or checks of them.
    pub on_host: FxHashSet<Var>,
    /// The places among the parameters of those that come from the device and need not leave it.
    pub resident: Vec<usize>,
}

/// Names the cell that holds a resident parameter.
#[derive(Clone, Copy)]
pub struct Home(Buffer, Reg);

impl Needs {
    pub fn of(it: &Loop, vars: &Vars) -> Self {
        let (mut roots, mut from_device) = (Vec::new(), FxHashSet::default());
        let mut operands: FxHashMap<Var, &[Atom]> =
            it.params.iter().copied().zip(it.body.results.chunks(1)).collect();
        let cond = match &it.form {
            LoopForm::For { bound, .. } => (&[][..], std::slice::from_ref(bound)),
            LoopForm::While(cond) => (&cond.stmts[..], &cond.results[..]),
        };
        roots.extend(cond.1);
        roots.extend(it.params.iter().flat_map(|&param| vars.shape(param)));
        for stmt in cond.0.iter().chain(&it.body.stmts) {
            match &stmt.op {
                Op::Prim(_, atoms) => _ = operands.insert(stmt.outs[0], atoms),
                _ => roots.extend(host_operands(stmt, vars)),
            }
            if matches!(stmt.op, Op::Seg(_) | Op::Index { .. }) {
                from_device.extend(&stmt.outs);
            }
        }
        let on_host = closure(roots, &operands);
        let is_resident = |&k: &usize| {
            let param = it.params[k];
            vars[param].ty.is_scalar()
                && !on_host.contains(&param)
                && !closure(vec![param.into()], &operands).is_disjoint(&from_device)
        };
        Self { resident: (0..it.params.len()).filter(is_resident).collect(), on_host }
    }
}

fn host_operands(stmt: &Stmt, vars: &Vars) -> Vec<Atom> {
    let mut needed = Vec::new();
    if width(stmt).is_some() {
        stmt.walk(&mut |stmt| needed.extend(stmt.outs.iter().flat_map(|&out| vars.shape(out))));
        needed
            .extend(Seg::of(stmt).map_or_else(|| Vec::from_iter(width(stmt)), |it| it.op.widths()));
    } else {
        needed.extend(stmt.free_vars(vars).into_iter().map(Atom::Var));
        needed.retain(|&atom| !matches!(stmt.op, Op::Update { value, .. } if value == atom));
    }
    needed
}

/// The variables among `open`, and all that they are computed from.
fn closure(mut open: Vec<Atom>, operands: &FxHashMap<Var, &[Atom]>) -> FxHashSet<Var> {
    let mut found = FxHashSet::default();
    while let Some(atom) = open.pop() {
        if let Some(var) = atom.as_var().filter(|&var| found.insert(var)) {
            open.extend(operands.get(&var).copied().unwrap_or_default());
        }
    }
    found
}

impl Host<'_, '_> {
    pub(super) fn home(&mut self, param: Var) -> Home {
        Home(self.new_buffer(self.vars.elem(param)), self.register(0i64.into()))
    }

    pub(super) fn move_in(&mut self, var: Var, Home(buffer, start): Home) {
        self.on_device(var, Column { buffer, start: start.into() });
    }

    /// The assignments that put `values` in `homes`.
    pub(super) fn send_home(
        &mut self,
        homes: &[Home],
        values: &[Atom],
        stmt: &Stmt,
    ) -> Vec<(Slot, Arg)> {
        let is_deferred = |var: &Var| matches!(self.value(*var), Value::Deferred { .. });
        let deferred = self.away(values).into_iter().filter(is_deferred).collect::<Vec<_>>();
        self.compute_on_device(&deferred, stmt.span);
        let mut assignments = Vec::new();
        for (&Home(buffer, start), &value) in homes.iter().zip(values) {
            let cell = match value.as_var().map(|var| self.value(var)) {
                Some(Value::Device(cell)) => cell,
                _ => {
                    let (cell, value) =
                        (self.columns(&[self.elem(buffer)], 1i64.into())[0], self.operand(value));
                    self.push(Step::Write { buffer: cell.buffer, index: cell.start, value });
                    cell
                }
            };
            assignments.push((Slot::Buffer(buffer), Arg::Share(cell.buffer)));
            assignments.push((Slot::Reg(start), Arg::Scalar(cell.start)));
        }
        assignments
    }
}
