//! Evaluates a block again, from values that its first evaluation had.
//!
//! Some values are [unstable](super::stability): they may come out otherwise the second time. A replay
//! is safe because:
//!
//! - A stable check passed the first time, and is left out. `lower` is told to finish it first.
//! - An unstable check stays, and guards the replay's accesses and those of their adjoints. It is a
//!   [`Repeat`], so it needs no proof of its own.
//! - So do calls and unstable loops, since a proof may rest on their having ended.
//! - An unstable size of a result is compared with that of the result's adjoint.

use algiz_ir::core::*;
use algiz_ir::recurse;
use rustc_hash::FxHashSet;

use super::stability::unstable;
use super::{Adjoints, Reverse};
use crate::adjoint::Adjoint;
use crate::context::{self, check_mut};
use crate::dependence::Node;

/// A copy of a block, under new variables.
pub struct Replay {
    pub binders: Vec<Var>,
    pub block: Block,
    unstable: FxHashSet<Node>,
}

/// The adjoint of a result of a block, and the sizes that the result had the first time.
pub struct Seed {
    pub adjoint: Adjoint,
    pub shape: Vec<Atom>,
}

impl Reverse<'_, '_> {
    /// Copies `block`, around which `binders` are bound. Integer arithmetic that does not depend on
    /// those is emitted now, so that a size or a subscript in the copy is its own only if it may vary.
    pub(super) fn replay(&mut self, binders: &[Var], block: &Block) -> Replay {
        let mut renaming = Renaming::default();
        let Lambda { params, mut body } =
            context::copy(&mut self.cx.e, binders, block, &mut renaming);
        for (binder, &copy) in binders.iter().zip(&params) {
            self.active.extend(self.active.contains(binder).then_some(copy));
        }
        self.copy_recorded(block, &renaming);
        let unstable = unstable(&body.stmts, &self.cx.e.vars, &self.recorded_vars());
        self.repeat_checks(&mut body.stmts, &unstable);
        let hoisted = hoist(&mut body.stmts, &params, &self.cx.e.vars, &self.active);
        hoisted.into_iter().for_each(|stmt| self.cx.e.push(stmt));
        Replay { binders: params, block: body, unstable }
    }

    /// Emits a replay and its way back, and gives what that adds to the variables outside it. They
    /// go in the open block, around which `binders` are bound.
    pub(super) fn enter(&mut self, replay: Replay, binders: &[Var], seeds: Vec<Seed>) -> Adjoints {
        let Replay { mut block, unstable, .. } = replay;
        self.cx.e.open();
        for (&result, seed) in block.results.iter().zip(&seeds).filter(|it| !it.1.adjoint.is_zero())
        {
            for (size, &first) in self.cx.e.shape(result).into_iter().zip(&seed.shape) {
                if size.as_var().is_some_and(|size| unstable.contains(&Node::Var(size))) {
                    let template = "a derivative computed a size again, and got {} in place of {}";
                    let holds = self.cx.e.eq(size, first);
                    self.cx.guard(holds, Message::new(template, &[size, first]));
                }
            }
        }
        block.stmts.extend(self.cx.e.close(Vec::new()).stmts);
        let (outer, sizes) = (std::mem::take(&mut self.adjoints), self.sizes.len());
        self.sweep(block, seeds.into_iter().map(|seed| seed.adjoint).collect());
        self.sizes.truncate(sizes);

        // The way back has sizes of its own, which must not seem to vary either.
        let e = &mut self.cx.e;
        let mut stmts = e.close(Vec::new()).stmts;
        hoist(&mut stmts, binders, &e.vars, &FxHashSet::default())
            .into_iter()
            .for_each(|it| e.push(it));
        e.open();
        stmts.into_iter().for_each(|stmt| e.push(stmt));
        std::mem::replace(&mut self.adjoints, outer)
    }

    fn repeat_checks(&mut self, stmts: &mut Vec<Stmt>, unstable: &FxHashSet<Node>) {
        let passed = Status::Proved { rests_on: Vec::new() };
        let mut mark = |stmt: &mut Stmt| {
            let is_stable = !unstable.contains(&Node::of(stmt));
            match stmt.op {
                Op::Loop(_) if is_stable => self.repeated.extend(&stmt.outs),
                Op::Call { function, .. } => {
                    self.relied_on.extend(checks_within(self.cx.program, function));
                }
                _ => {}
            }
            let Some(check) = check_mut(&mut stmt.op) else { return };
            if is_stable || check.is_proved() {
                self.relied_on.extend((!check.is_proved()).then(|| check.clone()));
                check.status = passed.clone();
            } else {
                check.id = self.cx.repeat_of(check.id);
                self.relied_on.push(check.clone());
            }
        };
        stmts.iter_mut().for_each(|stmt| stmt.walk_mut(&mut mark));
        self.cx.replace(stmts, &mut |cx, stmt| match &stmt.op {
            Op::Check { check, .. } if check.status == passed => {}
            _ => cx.e.push(stmt),
        });
    }

    /// A copy of a fold, whose operator may be applied to any of the fold's operands and partial
    /// results. The fold itself may group them in any way, so the operator's checks are repeats.
    pub(super) fn with_repeated_operator(&mut self, op: &Op) -> Option<Op> {
        let mut op = matches!(op, Op::Reduce(_) | Op::Scan(_) | Op::Hist(_)).then(|| op.clone())?;
        let mut repeat = |stmt: &mut Stmt| {
            if let Some(check) = check_mut(&mut stmt.op).filter(|check| !check.is_proved()) {
                check.id = self.cx.repeat_of(check.id);
            }
        };
        op.children_mut(|child| {
            if let ChildMut::Block(stmts, _) = child {
                stmts.iter_mut().for_each(|stmt| stmt.walk_mut(&mut repeat));
            }
        });
        Some(op)
    }

    /// Emits a proved check that rests on all that the replays rely on. So each of those that runs
    /// has passed for all elements before any later statement starts.
    pub(super) fn fence(&mut self) {
        let Some(first) = self.relied_on.first().cloned() else { return };
        let mut rests_on: Vec<_> = self.relied_on.iter().map(|check| check.id).collect();
        rests_on.sort_unstable();
        rests_on.dedup();
        let check = Check { status: Status::Proved { rests_on }, ..first };
        let (holds, message) = (Atom::bool(true), Message::default());
        self.cx.e.emit(Op::Check { check, holds, message }, []);
    }
}

/// The unproved checks that a call of `function` may run.
fn checks_within(program: &Program, function: FunctionId) -> Vec<Check> {
    let (mut checks, mut pending) = (Vec::new(), vec![function]);
    let mut seen = FxHashSet::from_iter([function]);
    while let Some(function) = pending.pop() {
        program.functions[function].walk(|stmt| match &stmt.op {
            Op::Call { function, .. } => pending.extend(seen.insert(*function).then_some(function)),
            op => checks.extend(op.check().filter(|check| !check.is_proved()).cloned()),
        });
    }
    checks
}

/// Whether `stmt` is exact arithmetic, which has a value for any operands.
pub fn is_exact_arithmetic(stmt: &Stmt, vars: &Vars) -> bool {
    let is_exact = |atom: Atom| !vars.elem(atom).is_float();
    matches!(&stmt.op, Op::Prim(_, operands) if operands.iter().copied().all(is_exact))
        && is_exact(stmt.outs[0].into())
}

/// Moves exact arithmetic out of each block that it does not depend on, and returns what leaves
/// `stmts` themselves. What uses one of `pinned` stays.
fn hoist(
    stmts: &mut Vec<Stmt>,
    binders: &[Var],
    vars: &Vars,
    pinned: &FxHashSet<Var>,
) -> Vec<Stmt> {
    let mut locals: FxHashSet<_> = binders.iter().copied().collect();
    let mut hoisted = Vec::new();
    for mut stmt in std::mem::take(stmts) {
        let (mut inner_binders, mut from_inside) = (Vec::new(), Vec::new());
        stmt.op.children_mut(|child| match child {
            ChildMut::Binder(var) => inner_binders.push(*var),
            ChildMut::Block(inner, _) => {
                from_inside.extend(recurse(|| hoist(inner, &inner_binders, vars, pinned)));
            }
            _ => {}
        });
        for stmt in from_inside.into_iter().chain([stmt]) {
            let is_free = |var: &Var| !locals.contains(var) && !pinned.contains(var);
            if is_exact_arithmetic(&stmt, vars) && stmt.free_vars(vars).iter().all(is_free) {
                hoisted.push(stmt);
            } else {
                locals.extend(&stmt.outs);
                stmts.push(stmt);
            }
        }
    }
    hoisted
}
