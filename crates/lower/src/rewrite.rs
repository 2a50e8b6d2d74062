//! The one driver for passes that replace statements by a rule.

use algiz_ir::core::{Atom, Block, ChildMut, Function, Renaming, Stmt, Var};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;

use crate::analysis::Level;

/// Offers each statement of the body to `rule`, inner ones first. A rule that takes one emits what
/// replaces it and returns the new results. Tells whether any was taken.
pub fn rewrite(
    function: &mut Function,
    mut rule: impl FnMut(&mut Emitter, &Stmt, Level) -> Option<Vec<Atom>>,
) -> bool {
    let emitter = Emitter::new(std::mem::take(&mut function.vars), function.span);
    let mut rewriter =
        Rewriter { emitter, renaming: Renaming::default(), rule: &mut rule, changed: false };
    if let Some(Block { stmts, results }) = &mut function.body {
        rewriter.block(stmts, results, Level::Host);
    }
    function.vars = rewriter.emitter.finish();
    rewriter.changed
}

type Rule<'a> = dyn FnMut(&mut Emitter, &Stmt, Level) -> Option<Vec<Atom>> + 'a;

struct Rewriter<'a> {
    emitter: Emitter,
    renaming: Renaming,
    rule: &'a mut Rule<'a>,
    changed: bool,
}

impl Rewriter<'_> {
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
        match (self.rule)(&mut self.emitter, &stmt, level) {
            Some(results) => {
                self.renaming.bind_all(&stmt.outs, &results);
                self.changed = true;
            }
            None => self.emitter.push(stmt),
        }
    }

    fn retype(&mut self, var: Var) {
        let ty = &mut self.emitter.vars[var].ty;
        *ty = self.renaming.ty(ty);
    }
}
