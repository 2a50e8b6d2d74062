//! A loop of host code whose iterations are too light to repay their dispatches runs whole in one
//! thread of the device. Where that depends on sizes, the host chooses at run time.
//!
//! ```text
//! loop xs for i < k { map f xs }    ⟶    if n * cost(f) <= 4096 { serial { loop … } } else { loop … }
//! ```

use algiz_ir::core::{Atom, ChildMut, LoopForm, Op, Stmt, Vars};
use algiz_ir::emit::atoms;
use algiz_value::PrimType::I64;

use super::Extractor;
use crate::analysis::estimates::Estimator;
use crate::analysis::{Level, any, fits_thread, width};
use crate::limits;
use crate::rewrite::{alone, versions};

/// A loop with more statements gets no second version, which bounds the growth of code.
const MAX_STATEMENTS: usize = 1200;

impl Extractor<'_> {
    pub(super) fn host_loop(&mut self, stmt: &Stmt) -> Stmt {
        self.e.span = stmt.span;
        let most = self.tuning.serial_width.into();
        let is_wide =
            |it: &Stmt| width(it).is_some_and(|it| it.as_int().is_none_or(|it| it > most));
        let uses_arrays = |it: &Stmt| match &it.op {
            Op::ThreadCall(call) => call.args.iter().any(|&arg| !self.e.vars.shape(arg).is_empty()),
            op => matches!(op, Op::Index { .. } | Op::Update { .. }) || width(it).is_some(),
        };
        let is_sequential = !any(stmt, is_wide);
        let is_serial = match any(stmt, uses_arrays) && fits_thread(stmt, &self.e.vars, self.fences)
        {
            true if is_sequential => Some(self.has_short_loops(stmt)),
            true => self.is_light(stmt),
            false => None,
        };
        let Some(is_serial) = is_serial else { return self.within(stmt.clone(), Level::Host) };
        let pauses = is_sequential && self.tuning.facts.iteration_budget.is_some();
        let (code, mut conditions) = without_limit_checks(stmt, &self.e.vars);
        conditions.push(is_serial);
        let cond = self.e.conjunction(&conditions);
        let serial = |this: &mut Self| {
            let code = this.within(code, Level::Thread);
            let op = Op::Serial { code: alone(code, &mut this.e.vars), pauses };
            Stmt { outs: stmt.outs.clone(), op, span: stmt.span }
        };
        match cond.as_const() {
            Some(cond) if cond.is_true() => serial(self),
            Some(_) => self.within(stmt.clone(), Level::Host),
            None => {
                let (then, otherwise) = (serial(self), self.within(stmt.clone(), Level::Host));
                versions(cond, then, otherwise, &mut self.e.vars)
            }
        }
    }

    /// False if a loop inside `outer` is known to make more iterations than a thread may between pauses.
    fn has_short_loops(&mut self, outer: &Stmt) -> Atom {
        let Some(budget) = self.tuning.facts.iteration_budget else { return Atom::bool(true) };
        let (free, mut bounds) = (atoms(&outer.free_vars(&self.e.vars)), Vec::new());
        outer.walk(&mut |stmt| {
            let Op::Loop(it) = &stmt.op else { return };
            bounds.push(if let LoopForm::For { bound, .. } = it.form { Some(bound) } else { None });
        });
        let inner = bounds[1..].iter().flatten();
        let known = inner.filter(|bound| bound.as_const().is_some() || free.contains(bound));
        let longest = known.fold(Atom::size(0), |longest, &bound| {
            let bound = self.e.convert(bound, I64);
            self.e.max(longest, bound)
        });
        self.e.le(longest, i64::from(budget))
    }

    /// Emits the test that no operation in the loop is worth a dispatch. This version must not make the host
    /// wait for the device where the other does not, so it never pauses and leaves no scalar there.
    fn is_light(&mut self, stmt: &Stmt) -> Option<Atom> {
        let (vars, facts, mut size) = (&self.e.vars, self.tuning.facts, 0);
        stmt.walk(&mut |_| size += 1);
        let gives_scalars = stmt.outs.iter().any(|&out| vars[out].ty.is_scalar());
        if gives_scalars && !facts.shares_host_memory || size > MAX_STATEMENTS {
            return None;
        }
        let estimator = Estimator::new(stmt, vars, facts);
        let weight = estimator.weigh(std::slice::from_ref(stmt), &[])?;
        weight.suits_a_thread(&mut self.e, self.tuning.dispatch_work, facts)
    }
}

/// `stmt` without the checks of the device's limits whose conditions are known before it, and those
/// conditions. A kernel that cannot fail needs no record of failures.
fn without_limit_checks(stmt: &Stmt, vars: &Vars) -> (Stmt, Vec<Atom>) {
    let (free, mut code, mut conditions) = (atoms(&stmt.free_vars(vars)), stmt.clone(), Vec::new());
    let mut is_kept = |stmt: &Stmt| match &stmt.op {
        Op::Check { check, holds, .. } if check.id == limits::CHECK && free.contains(holds) => {
            conditions.push(*holds);
            false
        }
        _ => true,
    };
    code.walk_mut(&mut |stmt| {
        stmt.op.children_mut(|child| {
            if let ChildMut::Block(stmts, _) = child {
                stmts.retain(&mut is_kept);
            }
        });
    });
    (code, conditions)
}
