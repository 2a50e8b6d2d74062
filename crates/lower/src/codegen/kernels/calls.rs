//! Calls of thread functions in host code. Like scalar arithmetic, one runs where its operands are: as a
//! function of the plan, or in a kernel of one thread. So it never makes the host wait for the device.

use algiz_ir::core::{Function, FunctionId, Op, Stmt, ThreadCall};
use algiz_ir::emit::atoms;
use algiz_ir::recurse;
use algiz_plan::{self as plan, Arg, Step};

use crate::codegen::Module;
use crate::codegen::host::{self, Host};

impl<'a> Host<'_, 'a> {
    pub fn thread_call(&mut self, stmt: &'a Stmt, call: &ThreadCall) {
        // A driver that limits loops would cut a long one short.
        let is_too_long =
            call.summary.is_long && self.module.tuning.facts.iteration_budget.is_some();
        let prefers_host = is_too_long || call.args.iter().all(|&arg| self.is_on_host(arg));
        if prefers_host && has_only_scalars(&self.module.thread_functions[call.function]) {
            let args = self.operands(&call.args).into_iter().map(Arg::Scalar).collect();
            let (function, outs) = (self.module.in_plan(call.function), self.slots(&stmt.outs));
            return self.push(Step::Call { function, args, outs });
        }
        let types: Vec<_> = stmt.outs.iter().map(|&out| self.vars.elem(out)).collect();
        let cells = self.columns(&types, 1i64.into());
        let launch = self.kernel("call", stmt, 1, |t| {
            t.straight(stmt);
            let values = t.scalars(&atoms(&stmt.outs));
            t.store_row(&cells, t.constant(0), &values);
        });
        self.launch(&launch, 1i64.into());
        stmt.outs.iter().zip(cells).for_each(|(&out, cell)| self.on_device(out, cell));
    }
}

impl Module<'_> {
    /// The plan's function for a thread function, which is made when it is first asked for.
    fn in_plan(&mut self, id: FunctionId) -> plan::FunctionId {
        if let Some(&known) = self.in_plan.get(&id) {
            return known;
        }
        let source = &self.thread_functions[id];
        let (function, _) = recurse(|| host::function(self, source));
        self.plan.functions.push(function);
        let new = plan::FunctionId::new(self.plan.functions.len() - 1);
        self.in_plan.insert(id, new);
        new
    }
}

/// Whether the host can run `function`. It cannot run a reduction, even one that needs no array.
fn has_only_scalars(function: &Function) -> bool {
    let (mut vars, mut is_host_code) = (function.params.clone(), true);
    function.walk(|stmt| {
        vars.extend(&stmt.outs);
        is_host_code &= !matches!(stmt.op, Op::Seg(_));
    });
    is_host_code && vars.into_iter().all(|var| function.vars[var].ty.is_scalar())
}
