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
use crate::analysis::estimates::{Estimate, Estimator};
use crate::analysis::{Level, any, fits_thread, origin, width};
use crate::limits;
use crate::rewrite::{alone, versions};

/// A loop with more statements gets no second version, which bounds the growth of code.
const MAX_STATEMENTS: usize = 1200;

impl Extractor<'_> {
    pub(super) fn host_loop(&mut self, stmt: &Stmt) -> Stmt {
        self.e.span = stmt.span;
        let Some(is_serial) = self.is_serial(stmt) else {
            return self.within(stmt.clone(), Level::Host);
        };
        let (code, mut conditions) = without_limit_checks(stmt, &self.e.vars);
        conditions.push(is_serial);
        let cond = self.e.conjunction(&conditions);
        let serial = |this: &mut Self| {
            let code = this.within(code, Level::Thread);
            let op = Op::Serial(alone(code, &mut this.e.vars));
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

    /// Emits the condition for one thread to run `stmt`, unless that is never right.
    fn is_serial(&mut self, stmt: &Stmt) -> Option<Atom> {
        let uses_arrays = |it: &Stmt| match &it.op {
            Op::ThreadCall(call) => call.args.iter().any(|&arg| !self.e.vars.shape(arg).is_empty()),
            op => matches!(op, Op::Index { .. } | Op::Update { .. }) || width(it).is_some(),
        };
        let most = self.tuning.serial_width.into();
        let is_wide =
            |it: &Stmt| width(it).is_some_and(|it| it.as_int().is_none_or(|it| it > most));
        if !any(stmt, uses_arrays) || !fits_thread(stmt, &self.e.vars, self.fences) {
            return None;
        }
        if any(stmt, is_wide) {
            self.has_light_iterations(stmt)
        } else {
            Some(self.has_short_loops(stmt))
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

    /// A thread may copy an array that the host would only hand on, so all of those must be small too.
    fn has_light_iterations(&mut self, stmt: &Stmt) -> Option<Atom> {
        let (vars, facts) = (&self.e.vars, self.tuning.facts);
        let (estimator, mut size, mut passed) = (Estimator::new(stmt, vars), 0, Vec::new());
        stmt.walk(&mut |stmt| {
            size += 1;
            let outs = stmt.outs.iter().enumerate().filter(|&(k, _)| may_be_copied(stmt, k));
            passed.extend(outs.map(|(_, &out)| vars.shape(out)));
        });
        // A choice between versions brings scalar results to the host, which would wait for them.
        let waits =
            !facts.shares_host_memory && stmt.outs.iter().any(|&it| vars[it].ty.is_scalar());
        if waits || size > MAX_STATEMENTS {
            return None;
        }
        let mut sizes = passed.into_iter().map(|shape| estimator.elements(shape));
        let largest = sizes.try_fold(Estimate::default(), |most, size| Some(most.max(size?)))?;
        let heaviest = estimator.heaviest(&stmt.op)?.max(largest);
        let is_short = match facts.iteration_budget {
            Some(budget) => estimator.total(&stmt.op)?.is_at_most(&mut self.e, budget),
            None => Atom::bool(true),
        };
        let is_light = heaviest.is_at_most(&mut self.e, self.tuning.dispatch_work);
        Some(self.e.conjunction(&[is_short, is_light]))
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

/// Whether a thread may copy result `k` of `stmt` where the host would not. An array that is only
/// written in place, such as a table that a loop fills a row at a time, costs both the same.
fn may_be_copied(stmt: &Stmt, k: usize) -> bool {
    match &stmt.op {
        Op::Update { .. } => false,
        Op::Loop(it) => !it.body.results[k]
            .as_var()
            .is_some_and(|next| next != it.params[k] && origin(&it.body, next) == it.params[k]),
        _ => width(stmt).is_none(),
    }
}
