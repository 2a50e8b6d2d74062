//! The one driver for passes that replace statements by a rule.

use algiz_ir::core::{Atom, Block, ChildMut, Function, Op, Program, Renaming, Stmt, Var, Vars};
use algiz_ir::emit::{Emitter, atoms};
use algiz_ir::recurse;

use crate::analysis::Level;

/// Offers each statement of the body to `rule`, inner ones first. A rule that takes one emits what
/// replaces it and returns the new results. Tells whether any was taken.
pub fn rewrite(
    function: &mut Function,
    mut rule: impl FnMut(&mut Emitter, &Stmt, Level) -> Option<Vec<Atom>>,
) -> bool {
    drive(function, &mut rule, false)
}

/// Like [`rewrite`] for each function, but what the rule emits is offered to it in turn. So it must emit
/// only statements that are simpler than the one it takes.
pub fn rewrite_deeply(
    program: &mut Program,
    mut rule: impl FnMut(&mut Emitter, &Stmt, Level) -> Option<Vec<Atom>>,
) -> bool {
    let functions = program.functions.values_mut();
    functions.fold(false, |changed, function| drive(function, &mut rule, true) | changed)
}

/// A statement that is `then` if `cond` holds, and else `otherwise`. All three have the same results.
pub fn versions(cond: Atom, then: Stmt, otherwise: Stmt, vars: &mut Vars) -> Stmt {
    if let Some(cond) = cond.as_const() {
        return if cond.is_true() { then } else { otherwise };
    }
    let (outs, span) = (then.outs.clone(), then.span);
    let [then, otherwise] = [then, otherwise].map(|stmt| alone(stmt, vars));
    Stmt { outs, op: Op::If { cond, then, otherwise }, span }
}

/// A block that gives the results of `stmt`, under new variables.
pub fn alone(mut stmt: Stmt, vars: &mut Vars) -> Block {
    Renaming::default().apply(&mut stmt, None, vars);
    Block { results: atoms(&stmt.outs), stmts: vec![stmt] }
}

fn drive(function: &mut Function, rule: &mut Rule, is_deep: bool) -> bool {
    let emitter = Emitter::new(std::mem::take(&mut function.vars), function.span);
    let mut rewriter =
        Rewriter { emitter, renaming: Renaming::default(), rule, is_deep, changed: false };
    if let Some(Block { stmts, results }) = &mut function.body {
        rewriter.block(stmts, results, Level::Host);
    }
    function.vars = rewriter.emitter.finish();
    rewriter.changed
}

type Rule<'a> = dyn FnMut(&mut Emitter, &Stmt, Level) -> Option<Vec<Atom>> + 'a;

struct Rewriter<'r, 'a> {
    emitter: Emitter,
    renaming: Renaming,
    rule: &'r mut Rule<'a>,
    is_deep: bool,
    changed: bool,
}

impl Rewriter<'_, '_> {
    fn block(&mut self, stmts: &mut Vec<Stmt>, results: &mut [Atom], level: Level) {
        self.emitter.open();
        for stmt in std::mem::take(stmts) {
            self.stmt(stmt, level);
        }
        *stmts = self.emitter.close(Vec::new()).stmts;
        results.iter_mut().for_each(|result| *result = self.renaming.atom(*result));
    }

    fn stmt(&mut self, mut stmt: Stmt, level: Level) {
        let inner = level.inside(&stmt.op);
        stmt.op.children_mut(|child| match child {
            ChildMut::Atom(atom) => *atom = self.renaming.atom(*atom),
            ChildMut::Array(array) => *array = self.renaming.array(*array),
            ChildMut::Binder(var) => self.retype(*var),
            ChildMut::Block(stmts, results) => recurse(|| self.block(stmts, results, inner)),
            ChildMut::Check(_) => {}
        });
        stmt.outs.iter().for_each(|&out| self.retype(out));
        self.emitter.span = stmt.span;
        self.emitter.open();
        let results = (self.rule)(&mut self.emitter, &stmt, level);
        for emitted in self.emitter.close(Vec::new()).stmts {
            match self.is_deep {
                true => recurse(|| self.stmt(emitted, level)),
                false => self.emitter.push(emitted),
            }
        }
        let Some(mut results) = results else { return self.emitter.push(stmt) };
        results.iter_mut().for_each(|result| *result = self.renaming.atom(*result));
        self.renaming.bind_all(&stmt.outs, &results);
        self.changed = true;
    }

    fn retype(&mut self, var: Var) {
        let ty = &mut self.emitter.vars[var].ty;
        *ty = self.renaming.ty(ty);
    }
}
