//! Makes sure that sizes which the checker calls equal are equal when the program runs.
//!
//! The checker takes one expression to have one value. On a device that is false of float arithmetic,
//! of a fold whose laws are not established, and of a scatter that any write may win:
//!
//! ```text
//! def size xs = i64.f32 (f32.sum xs)
//! zip (iota (size xs)) (replicate (size xs) 0)
//! ```
//!
//! Two things mend that. A call that gives such a scalar is made once, and its value is shared with
//! later calls on the same arguments. And wherever Core needs two different atoms to be one size, a
//! provisional guard compares them. Once the program is complete, [`prune`] removes each guard whose
//! atoms depend on no such operation, since of those the checker is right.

use algiz_ir::core::*;
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::call::{Activation, Defined};
use super::code::{Code, Fact};
use super::env::Bound;
use super::overflow::remove;
use super::value::Val;
use super::{Outcome, Specialiser};

/// Whether a second evaluation of `stmt` may give another result.
pub(super) fn may_vary(stmt: &Stmt, vars: &Vars) -> bool {
    !stmt.is_deterministic(vars)
}

impl Code {
    /// Guards that each size equals the one expected, as the checker found. Every place that takes
    /// one atom for another calls this first.
    pub fn confirm_sizes(&mut self, found: &[Atom], expected: &[Atom]) {
        for (&found, &expected) in found.iter().zip(expected).filter(|(a, b)| a != b) {
            // Not shared with another comparison, since it may be removed.
            let holds = Builder::prim(self, PrimOp::Eq, [found, expected]);
            if holds.as_var().is_some() {
                let check = self.new_check(CheckKind::Size, Status::Guard);
                self.size_guards.insert(check.id);
                let template = "a size was computed twice, and was {} once and {} the other time";
                let message = Message::new(template, &[found, expected]);
                self.bind(Vec::new(), Op::Check { check, holds, message });
            }
        }
    }

    /// `value`, with its sizes named by other atoms that the checker calls equal.
    pub fn equate_sizes<'a>(&mut self, value: &Val<'a>, sizes: Vec<Atom>) -> Val<'a> {
        self.confirm_sizes(&value.sizes(), &sizes);
        self.rename_sizes(value, sizes)
    }

    /// Adds [`confirm_sizes`](Self::confirm_sizes) to the end of a block that is closed.
    pub fn confirm_after(&mut self, stmts: &mut Vec<Stmt>, found: &[Atom], expected: &[Atom]) {
        let scope = self.open();
        self.confirm_sizes(found, expected);
        stmts.extend(self.close(scope));
    }
}

impl<'a> Specialiser<'a> {
    /// Makes a call with `evaluate`, unless an equal call in scope gave a scalar that may vary.
    pub(super) fn share_call(
        &mut self,
        defined: &Defined<'a>,
        call: &Activation<'a>,
        evaluate: impl FnOnce(&mut Self) -> Outcome<Val<'a>>,
    ) -> Outcome<Val<'a>> {
        let Some(fact) = self.call_fact(defined, call) else { return evaluate(self) };
        if let Some(result) = self.code.recall(&fact) {
            return Ok(Val::Scalar(result));
        }
        let first = self.code.innermost().len();
        let result = evaluate(self)?;
        if let Val::Scalar(result) = result
            && self.code.innermost()[first..].iter().any(|stmt| may_vary(stmt, &self.code.vars))
        {
            self.code.learn(fact, result);
        }
        Ok(result)
    }

    /// All that decides the result of a call, if atoms can say it.
    fn call_fact(&self, defined: &Defined<'a>, call: &Activation<'a>) -> Option<Fact> {
        // In a contract the call has overflow guards that an earlier one lacked. And a function may
        // not take two evaluations for one where its callers have checked them apart.
        let mode = self.code.mode;
        if defined.def.is_none() || mode.exact || mode.given {
            return None;
        }
        let mut atoms = Vec::new();
        for &generic in &call.function.generics {
            let Some(Bound::Val(size)) = self.env.get(call.frame, generic) else { return None };
            atoms.push(size.scalar());
        }
        for arg in &call.args {
            arg.closures().is_empty().then_some(())?;
            atoms.extend(arg.sizes().into_iter().chain(arg.leaves()));
        }
        Some(Fact::Called { function: defined.function, any_winner: mode.any_winner, atoms })
    }
}

/// Removes those of the provisional `guards` whose sizes are the same at every evaluation.
pub(super) fn prune(
    functions: &mut [Function],
    derivatives: &[Derivative],
    guards: &FxHashSet<CheckId>,
) {
    if guards.is_empty() {
        return;
    }
    let mut graph = Dependences::of(functions);
    // The code for a derivative is not here yet, so it may be anything.
    for &Derivative { function, results, .. } in derivatives {
        let derived = &functions[function.index()].results[results..];
        graph.sources.extend(derived.iter().map(|&result| (function, result)));
    }
    let varying = graph.varying();
    for (at, function) in functions.iter_mut().enumerate() {
        let mut needless = FxHashSet::default();
        each_statement(function, |stmt| {
            if let Op::Check { check, holds: Atom::Var(holds), .. } = &stmt.op
                && guards.contains(&check.id)
                && !varying.contains(&(FunctionId::new(at), *holds))
            {
                needless.insert(*holds);
            }
        });
        let body = function.body.as_mut().map(|body| &mut body.stmts);
        for stmts in [&mut function.requires, &mut function.ensures].into_iter().chain(body) {
            remove(stmts, &|var| needless.contains(var));
        }
    }
}

type Node = (FunctionId, Var);

/// Which variables depend on which, through data and control, and across calls.
struct Dependences<'p> {
    functions: &'p [Function],
    /// The function whose statements are being read.
    id: FunctionId,
    dependents: FxHashMap<Node, Vec<Node>>,
    /// The results of the operations that may vary by themselves.
    sources: Vec<Node>,
}

impl<'p> Dependences<'p> {
    fn of(functions: &'p [Function]) -> Self {
        let (dependents, sources) = Default::default();
        let mut graph = Self { functions, id: FunctionId::new(0), dependents, sources };
        for (at, function) in functions.iter().enumerate() {
            graph.id = FunctionId::new(at);
            each_statement(function, |stmt| graph.statement(stmt, &function.vars));
            if let Some(body) = &function.body {
                graph.pairwise(&function.results, &body.results);
            }
            for array in function.vars.ids() {
                function.vars.shape(array).iter().for_each(|&size| graph.add(&[array], size));
            }
        }
        graph
    }

    fn statement(&mut self, stmt: &Stmt, vars: &Vars) {
        let outs = &stmt.outs[..];
        match &stmt.op {
            Op::If { cond, then, otherwise } => {
                self.add(outs, *cond);
                self.pairwise(outs, &then.results);
                self.pairwise(outs, &otherwise.results);
            }
            Op::Loop(it) => {
                match &it.form {
                    LoopForm::For { bound, .. } => self.add(outs, *bound),
                    LoopForm::While(cond) => self.add(outs, cond.results[0]),
                }
                self.pairwise(&it.params, &it.init);
                self.pairwise(&it.params, &it.body.results);
                self.pairwise(outs, &it.params);
            }
            Op::Map { body, .. } => self.pairwise(outs, &body.results),
            &Op::Call { function, ref args } => {
                let callee = &self.functions[function.index()];
                for (arg, &param) in args.iter().zip(&callee.params) {
                    arg.as_var().inspect(|&arg| self.link((self.id, arg), (function, param)));
                }
                for (&result, &out) in callee.results.iter().zip(outs) {
                    self.link((function, result), (self.id, out));
                }
            }
            op => {
                // The first result stands for the operation: all else that it binds depends on it.
                let Some((&first, others)) = outs.split_first() else { return };
                self.add(others, first);
                op.children(|child| match child {
                    Child::Atom(&atom) => self.add(&[first], atom),
                    Child::Array(&array) => self.add(&[first], array),
                    Child::Block(_, results) => {
                        results.iter().for_each(|&result| self.add(&[first], result));
                    }
                    Child::Binder(&binder) => self.add(&[binder], first),
                    Child::Check(_) => {}
                });
                self.sources.extend(may_vary(stmt, vars).then_some((self.id, first)));
            }
        }
    }

    fn add(&mut self, dependents: &[Var], on: impl Into<Atom>) {
        let Some(on) = on.into().as_var() else { return };
        dependents.iter().for_each(|&var| self.link((self.id, on), (self.id, var)));
    }

    fn pairwise(&mut self, dependents: &[Var], on: &[impl Into<Atom> + Copy]) {
        dependents.iter().zip(on).for_each(|(&var, &on)| self.add(&[var], on));
    }

    fn link(&mut self, from: Node, to: Node) {
        self.dependents.entry(from).or_default().push(to);
    }

    fn varying(self) -> FxHashSet<Node> {
        let (mut reached, mut pending) = (FxHashSet::default(), self.sources);
        while let Some(node) = pending.pop() {
            if reached.insert(node) {
                pending.extend(self.dependents.get(&node).into_iter().flatten());
            }
        }
        reached
    }
}

fn each_statement(function: &Function, mut f: impl FnMut(&Stmt)) {
    function.requires.iter().for_each(|stmt| stmt.walk(&mut f));
    function.walk(f);
}
