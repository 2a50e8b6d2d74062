//! Core with the last use of each array marked.
//!
//! Dropping a variable at its last use is what lets an update find its array unshared, so that a
//! loop of updates costs what it does in Futhark. It changes no result.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::view::View;
use crate::core::{Atom, Child, Function, FunctionId, Op, Stmt, Var, Vars};
use crate::recurse;

pub struct Routine<'a> {
    pub function: &'a Function,
    pub requires: Code<'a>,
    pub body: Option<Code<'a>>,
    pub ensures: Code<'a>,
}

pub struct Code<'a> {
    /// Arrays to drop on entry, since only another branch reads them.
    pub unread: Vec<Var>,
    pub steps: Vec<Step<'a>>,
    pub results: &'a [Atom],
    /// Results to drop once they are read.
    pub spent: Vec<Var>,
}

pub struct Step<'a> {
    pub stmt: &'a Stmt,
    /// The operation's blocks, in the order of [`Op::children`].
    pub blocks: Vec<Code<'a>>,
    /// Operands that may be dropped as soon as they are read.
    pub spent: Vec<Var>,
    /// Arrays to drop after the statement.
    pub dead: Vec<Var>,
    /// A call of the function itself, whose results are the function's.
    pub is_tail_call: bool,
    /// The value of a `Table`, made once.
    pub table: OnceCell<View>,
}

/// The arrays that some later statement may read.
type Live = FxHashSet<Var>;

impl<'a> Routine<'a> {
    pub fn new(function: &'a Function, id: FunctionId) -> Self {
        let marker = Marker { vars: &function.vars };
        let all = |vars: &[Var]| vars.iter().copied().collect::<Live>();
        let mut live = all(&function.results);
        let ensures = marker.code(&function.ensures, &[], &mut live, None);
        let tail = function.ensures.is_empty().then_some(id);
        let body = (function.body.as_ref())
            .map(|body| marker.code(&body.stmts, &body.results, &mut live, tail));
        let requires = marker.code(&function.requires, &[], &mut all(&function.params), None);
        Self { function, requires, body, ensures }
    }
}

struct Marker<'a> {
    vars: &'a Vars,
}

impl<'a> Marker<'a> {
    /// Turns `live` from what is live after the block into what is live before it. `tail` is the
    /// function, if the block's results are its results.
    fn code(
        &self,
        stmts: &'a [Stmt],
        results: &'a [Atom],
        live: &mut Live,
        tail: Option<FunctionId>,
    ) -> Code<'a> {
        let spent = self.revive(results.iter().filter_map(|result| result.as_var()), live);
        let gives_results =
            |stmt: &Stmt| stmt.outs.iter().map(|&out| Atom::Var(out)).eq(results.iter().copied());
        let mut tail = tail.filter(|_| stmts.last().is_some_and(gives_results));
        let mut steps: Vec<_> =
            stmts.iter().rev().map(|stmt| recurse(|| self.step(stmt, live, tail.take()))).collect();
        steps.reverse();
        Code { unread: Vec::new(), steps, results, spent }
    }

    fn step(&self, stmt: &'a Stmt, live: &mut Live, tail: Option<FunctionId>) -> Step<'a> {
        let mut dead = stmt.outs.clone();
        dead.retain(|out| self.is_array(*out) && !live.remove(out));
        let (mut operands, mut blocks) = (Vec::new(), Vec::new());
        stmt.op.children(|child| match child {
            Child::Atom(atom) => operands.extend(atom.as_var()),
            Child::Array(array) => operands.push(*array),
            Child::Block(stmts, results) => blocks.push((&stmts[..], results)),
            Child::Binder(_) | Child::Check(_) => {}
        });
        let blocks = match &stmt.op {
            Op::If { .. } => self.branches(&blocks, live, tail),
            _ if blocks.is_empty() => Vec::new(),
            _ => self.repeated(stmt, &blocks, live, &mut dead),
        };
        let spent = self.revive(operands, live);
        dead.extend(&spent);
        let is_tail_call = matches!(stmt.op, Op::Call { function, .. } if Some(function) == tail);
        Step { stmt, blocks, spent, dead, is_tail_call, table: OnceCell::new() }
    }

    fn branches(
        &self,
        blocks: &[(&'a [Stmt], &'a [Atom])],
        live: &mut Live,
        tail: Option<FunctionId>,
    ) -> Vec<Code<'a>> {
        let branch = |&(stmts, results)| {
            let mut needs = live.clone();
            (self.code(stmts, results, &mut needs, tail), needs)
        };
        let branches: Vec<_> = blocks.iter().map(branch).collect();
        live.extend(branches.iter().flat_map(|(_, needs)| needs));
        let finish =
            |(code, needs)| Code { unread: live.difference(&needs).copied().collect(), ..code };
        branches.into_iter().map(finish).collect()
    }

    /// Blocks that may run again, so that what they read from outside lives to the statement's end.
    fn repeated(
        &self,
        stmt: &'a Stmt,
        blocks: &[(&'a [Stmt], &'a [Atom])],
        live: &mut Live,
        dead: &mut Vec<Var>,
    ) -> Vec<Code<'a>> {
        let mut own = Live::default();
        stmt.op.children(|child| {
            if let Child::Binder(&var) = child {
                own.insert(var);
            }
        });
        for &(stmts, results) in blocks {
            let mut local = own.clone();
            local.extend(stmts.iter().flat_map(|stmt| &stmt.outs));
            let used = stmts.iter().flat_map(|stmt| stmt.free_vars(self.vars));
            let used = used.chain(results.iter().filter_map(|result| result.as_var()));
            dead.extend(self.revive(used.filter(|var| !local.contains(var)), live));
        }
        dead.extend(own.iter().filter(|&&var| self.is_array(var)));
        let code = |(k, &(stmts, results))| {
            let mut needs = live.clone();
            // Only the last block, the body, may use up the parameters.
            if k + 1 < blocks.len() {
                needs.extend(&own);
            }
            self.code(stmts, results, &mut needs, None)
        };
        blocks.iter().enumerate().map(code).collect()
    }

    /// Makes the arrays among `used` live, and returns those that were not.
    fn revive(&self, used: impl IntoIterator<Item = Var>, live: &mut Live) -> Vec<Var> {
        used.into_iter().filter(|&var| self.is_array(var) && live.insert(var)).collect()
    }

    fn is_array(&self, var: Var) -> bool {
        !self.vars[var].ty.is_scalar()
    }
}
