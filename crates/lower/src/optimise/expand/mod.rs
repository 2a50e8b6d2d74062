//! Spells out what contracts and checks ask in ordinary Core, and drops the checks that need not
//! run. Afterwards a check is only ever a `Check` statement.
//!
//! # What every pass after `expand` sees
//!
//! - No `Property`, proved check, loop invariant, `requires` or `ensures`.
//! - No scatter has `conflicts`: what it asked is spelled out in other statements, and writes that
//!   meet in a slot may land in any order. If they differ, a single value of 32 bits is one of
//!   them, and anything else may be a mixture. The destination of a covering scatter is `Blank`.
//! - `Iota`, `Replicate`, slices, `Transpose`, `Reshape`, `Coerce` and cheap maps cost nothing
//!   where they are only indexed or folded. A pass may leave dead code and repeated arithmetic
//!   behind.

mod properties;
mod scatters;

use algiz_ir::core::{
    Atom, Block, Check, Function, Loop, Op, Overwrite, Program, Renaming, Status, Stmt, Var,
};
use algiz_ir::emit::{Emitter, atoms};

use super::simplify::remove_dead_code;
use crate::analysis::{Fences, any};
use crate::rewrite::rewrite;

/// With `unchecked`, no check runs. What the dropped proofs rest on is added to `fences`.
pub fn expand(program: &mut Program, unchecked: bool, fences: &mut Fences) {
    let runs = |check: &Check| !unchecked && !check.is_proved();
    for function in program.functions.values_mut() {
        function.walk(|stmt| {
            if let Some(Check { status: Status::Proved { rests_on }, .. }) = stmt.op.check() {
                rests_on.iter().for_each(|&check| fences.add(check));
            }
        });
        append_postcondition(function);
        rewrite(function, |e, stmt, _| match &stmt.op {
            Op::Check { check, .. } if !runs(check) => Some(Vec::new()),
            Op::Scatter(scatter) => Some(atoms(&scatters::expand(e, scatter, runs))),
            Op::Loop(it) if !it.invariant.is_empty() => Some(without_invariant(e, stmt, it)),
            Op::Overwrite(it) => Some(atoms(needless(stmt).unwrap_or_else(|| {
                let op = Op::Overwrite(Box::new(Overwrite { equals: Vec::new(), ..*it.clone() }));
                e.push(Stmt { outs: stmt.outs.clone(), op, span: stmt.span });
                &stmt.outs
            }))),
            _ => None,
        });
        // Properties that no check needs go first: their loops would be kept, as ones that may not end.
        remove_dead_code(function);
        rewrite(function, |e, stmt, _| match &stmt.op {
            Op::Property(property) => Some(vec![properties::holds(e, property)]),
            _ => None,
        });
    }
}

fn append_postcondition(function: &mut Function) {
    function.requires.clear();
    let stmts = std::mem::take(&mut function.ensures);
    let Some(body) = &mut function.body else { return };
    let mut e = Emitter::new(std::mem::take(&mut function.vars), function.span);
    body.stmts.extend(instance(&mut e, &stmts, &function.results, &body.results));
    function.vars = e.finish();
}

/// Runs the invariant before the loop and at the end of each iteration.
fn without_invariant(e: &mut Emitter, stmt: &Stmt, it: &Loop) -> Vec<Atom> {
    instance(e, &it.invariant, &it.params, &it.init).into_iter().for_each(|stmt| e.push(stmt));
    let mut it = it.clone();
    let invariant = std::mem::take(&mut it.invariant);
    it.body.stmts.extend(instance(e, &invariant, &it.params, &it.body.results));
    e.push(Stmt { outs: stmt.outs.clone(), op: Op::Loop(Box::new(it)), span: stmt.span });
    atoms(&stmt.outs)
}

/// A copy of `stmts` with `values` for `vars`.
fn instance(e: &mut Emitter, stmts: &[Stmt], vars: &[Var], values: &[Atom]) -> Vec<Stmt> {
    let mut renaming = Renaming::default();
    renaming.bind_all(vars, values);
    let block = Block { stmts: stmts.to_vec(), results: Vec::new() };
    e.block(|e| renaming.inline(&block, None, e)).stmts
}

/// What `stmt` gives, if it is an overwrite that reads nothing of what it overwrites. The old arrays
/// are then dead before the new ones are made, which reuses their memory as well.
fn needless(stmt: &Stmt) -> Option<&[Var]> {
    let Op::Overwrite(it) = &stmt.op else { return None };
    let reads =
        |stmt: &Stmt| matches!(stmt.op, Op::Index { array, .. } if it.olds.contains(&array));
    (!any(stmt, reads)).then_some(&it.equals)
}
