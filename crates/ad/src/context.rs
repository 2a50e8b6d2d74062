//! The function that is being rewritten, and the two ways to rewrite code: into a copy under new
//! variables, where a statement's results may become other atoms, or in place.

use algiz_ir::core::*;
use algiz_ir::emit::{Emitter, atoms};
use algiz_ir::{Diagnostic, recurse};
use rustc_hash::FxHashMap;

use crate::linear::coerce;

/// The most variables that may be made for one function, counting those of code that is pruned.
const MAX_VARIABLES: usize = 2_000_000;

pub struct Context<'p> {
    pub program: &'p mut Program,
    derivatives: FxHashMap<FunctionId, Derivative>,
    pub e: Emitter,
    /// The forward derivative of a recursive function, by which of its parameters have tangents.
    pub derived: FxHashMap<(FunctionId, Vec<bool>), FunctionId>,
    /// The first error. The code that is emitted after one is never used.
    pub error: Option<Diagnostic>,
    /// No check has this number, or a higher one.
    checks: usize,
}

/// Emits what replaces a statement, whose blocks are already rewritten, and gives its results.
pub type Rule<'r> = &'r mut dyn FnMut(&mut Context, Stmt) -> Vec<Atom>;

impl<'p> Context<'p> {
    pub fn new(program: &'p mut Program, derivatives: &[Derivative]) -> Self {
        let mut checks = program.contracts.iter().map(|it| it.end).max().unwrap_or(0);
        for function in program.functions.values() {
            each_statement(function, |stmt| {
                checks = checks.max(stmt.op.check().map_or(0, |check| check.id.index() + 1));
            });
        }
        let e = Emitter::new(Vars::default(), program.functions[FunctionId::new(0)].span);
        let derivatives = derivatives.iter().map(|it| (it.function, it.clone())).collect();
        Self { program, derivatives, e, derived: FxHashMap::default(), error: None, checks }
    }

    /// The derivative that `op` stands for, if it is such a call.
    pub fn derivative(&self, op: &Op) -> Option<Derivative> {
        let Op::Call { function, .. } = op else { return None };
        self.derivatives.get(function).cloned()
    }

    pub fn fail(&mut self, error: Diagnostic) {
        self.error.get_or_insert(error);
    }

    /// Whether there is an error, or the function has now become too large.
    pub fn has_stopped(&mut self) -> bool {
        if self.error.is_none() && self.e.vars.len() > MAX_VARIABLES {
            let error = Diagnostic::error("this function is too large to differentiate")
                .label(self.e.span, "the limit was reached here")
                .note(format!("the limit is {MAX_VARIABLES} operations, with all calls inlined"))
                .help("give a part of it a derivative of its own, with `with_vjp`");
            self.fail(error);
        }
        self.error.is_some()
    }

    pub fn new_check(&mut self) -> CheckId {
        self.checks += 1;
        CheckId::new(self.checks - 1)
    }

    /// The number for a check that is a [`Repeat`] of `original`.
    pub fn repeat_of(&mut self, original: CheckId) -> CheckId {
        let copy = self.new_check();
        self.program.repeats.push(Repeat { copy, original });
        let callers = self.program.callers.get(&original).cloned();
        self.program.callers.extend(callers.map(|callers| (copy, callers)));
        copy
    }

    /// Emits a check on sizes that is meant to run.
    pub fn guard(&mut self, holds: Atom, message: Message) {
        let (id, span) = (self.new_check(), self.e.span);
        let check = Check { id, kind: CheckKind::Size, status: Status::Guard, span };
        self.e.emit(Op::Check { check, holds, message }, []);
    }

    /// The [`Rule`] that changes nothing.
    pub fn keep(&mut self, stmt: Stmt) -> Vec<Atom> {
        let results = atoms(&stmt.outs);
        self.e.push(stmt);
        results
    }

    pub fn rewrite_function(&mut self, id: FunctionId, rule: Rule) {
        let function = self.program.functions[id].clone();
        self.program.functions[id] = self.in_function(function, |cx, function, from, renaming| {
            function.body = function.body.take().map(|body| {
                cx.e.open();
                let results = cx.rewrite(body, Some(from), renaming, rule);
                cx.e.close(results)
            });
            let vars = &mut cx.e.vars;
            function.results.iter_mut().for_each(|it| *it = renaming.binder(*it, Some(from), vars));
            for stmts in [&mut function.requires, &mut function.ensures] {
                cx.e.open();
                let block = Block { stmts: std::mem::take(stmts), results: Vec::new() };
                cx.rewrite(block, Some(from), renaming, rule);
                *stmts = cx.e.close(Vec::new()).stmts;
            }
        });
    }

    /// Emits the body of a function that `lang` made for a derivative. Such a function does not stay,
    /// so its checks keep their numbers.
    pub fn inline(&mut self, id: FunctionId, args: &[Atom], rule: Rule) -> Vec<Atom> {
        let Function { vars, params, body, .. } = self.program.functions[id].clone();
        let (span, mut renaming) = (self.e.span, Renaming::default());
        renaming.bind_all(&params, args);
        let results =
            recurse(|| self.rewrite(body.unwrap_or_default(), Some(&vars), &mut renaming, rule));
        self.e.span = span;
        results
    }

    /// Gives `function` new variables. Its parameters are renamed here, and all else by `build`.
    pub fn in_function(
        &mut self,
        mut function: Function,
        build: impl FnOnce(&mut Self, &mut Function, &Vars, &mut Renaming),
    ) -> Function {
        let outer = std::mem::replace(&mut self.e, Emitter::new(Vars::default(), function.span));
        let (from, mut renaming) = (std::mem::take(&mut function.vars), Renaming::default());
        for param in &mut function.params {
            *param = renaming.binder(*param, Some(&from), &mut self.e.vars);
        }
        build(self, &mut function, &from, &mut renaming);
        function.vars = std::mem::replace(&mut self.e, outer).finish();
        function
    }

    /// Emits a copy of `block` with `rule` applied from the inside out, and gives its results. `from`
    /// holds its variables, if it belongs to another function.
    pub fn rewrite(
        &mut self,
        block: Block,
        from: Option<&Vars>,
        renaming: &mut Renaming,
        rule: Rule,
    ) -> Vec<Atom> {
        for mut stmt in block.stmts {
            stmt.op.children_mut(|child| match child {
                ChildMut::Atom(atom) => *atom = renaming.atom(*atom),
                ChildMut::Array(array) => *array = renaming.array(*array),
                ChildMut::Binder(var) => *var = renaming.binder(*var, from, &mut self.e.vars),
                ChildMut::Block(stmts, results) => {
                    let inner = Block { stmts: std::mem::take(stmts), results: results.to_vec() };
                    self.e.open();
                    let new = recurse(|| self.rewrite(inner, from, renaming, rule));
                    results.copy_from_slice(&new);
                    *stmts = self.e.close(new).stmts;
                }
                ChildMut::Check(_) => {}
            });
            let outs = stmt.outs.clone();
            stmt.outs.iter_mut().for_each(|it| *it = renaming.binder(*it, from, &mut self.e.vars));
            self.e.span = stmt.span;
            for (out, result) in outs.into_iter().zip(rule(self, stmt)) {
                let ty = renaming.ty(&from.unwrap_or(&self.e.vars)[out].ty);
                renaming.bind(out, coerce(&mut self.e, result, ty));
            }
        }
        block.results.iter().map(|&result| renaming.atom(result)).collect()
    }

    /// Rewrites `stmts` in place, from the inside out. `rule` emits what binds the same variables.
    pub fn replace(&mut self, stmts: &mut Vec<Stmt>, rule: &mut dyn FnMut(&mut Self, Stmt)) {
        let span = self.e.span;
        self.e.open();
        for mut stmt in std::mem::take(stmts) {
            stmt.op.children_mut(|child| {
                if let ChildMut::Block(inner, _) = child {
                    recurse(|| self.replace(inner, rule));
                }
            });
            self.e.span = stmt.span;
            rule(self, stmt);
        }
        *stmts = self.e.close(Vec::new()).stmts;
        self.e.span = span;
    }
}

/// A copy of `body` in which `binders` and all that it binds are new variables.
pub fn copy(e: &mut Emitter, binders: &[Var], body: &Block, renaming: &mut Renaming) -> Lambda {
    let params = binders.iter().map(|&var| renaming.binder(var, None, &mut e.vars)).collect();
    Lambda { params, body: e.block(|e| renaming.inline(body, None, e)) }
}

/// Adds what `more` emits and returns to the end of `block`.
pub fn extend(e: &mut Emitter, block: &mut Block, more: impl FnOnce(&mut Emitter) -> Vec<Atom>) {
    let more = e.block(more);
    block.stmts.extend(more.stmts);
    block.results.extend(more.results);
}

pub fn each_statement<'a>(function: &'a Function, mut f: impl FnMut(&'a Stmt)) {
    function.requires.iter().for_each(|stmt| stmt.walk(&mut f));
    function.walk(f);
}

/// The check that `op` itself makes.
pub fn check_mut(op: &mut Op) -> Option<&mut Check> {
    match op {
        Op::Check { check, .. } => Some(check),
        Op::Scatter(scatter) => scatter.conflicts.as_mut(),
        _ => None,
    }
}
