//! Loop-invariant code motion, for loops and maps alike: work on arrays that is the same in every
//! iteration is done once, and only if there is an iteration.
//!
//! ```text
//! map (\x -> x * maximum ys) xs    ⟶    m = if 0 < n then maximum ys else 0; map (\x -> x * m) xs
//! ```
//!
//! An access may have been proved by the checks before it. So a statement moves above an effect that
//! stays behind only if it is [safe anywhere](is_safe_anywhere). The simplifier hoists scalar
//! arithmetic, and flattening the invariant work under a branch.

use algiz_ir::core::{
    Atom, Block, Child, Lambda, LoopForm, Op, Program, Stmt, Subscript, Var, Vars,
};
use algiz_ir::emit::{Emitter, atoms};
use algiz_value::Scalar;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::cost::{is_cheap, is_long};
use crate::analysis::{any, has_effects, is_straight, is_view, taken_over, width};
use crate::params::Tuning;
use crate::rewrite::rewrite;

pub fn hoist_invariants(program: &mut Program, tuning: &Tuning) {
    for function in program.functions.values_mut() {
        rewrite(function, |e, stmt, _| {
            let moves = choose(stmt, &e.vars, tuning)?;
            let mut stmt = stmt.clone();
            hoist(e, &mut stmt, &moves);
            let results = atoms(&stmt.outs);
            e.push(stmt);
            Some(results)
        });
    }
}

/// The block that `stmt` repeats, if it is plain to see whether that runs at all.
fn body<'s>(stmt: &'s Stmt, vars: &Vars) -> Option<&'s Block> {
    let can_repeat = |stmt: &Stmt| is_straight(stmt, vars) && stmt.is_deterministic(vars);
    match &stmt.op {
        Op::Map { body, .. } => Some(body),
        Op::Loop(it) => match &it.form {
            LoopForm::While(cond) if !cond.stmts.iter().all(can_repeat) => None,
            _ => Some(&it.body),
        },
        _ => None,
    }
}

/// For each statement of the body of `outer`, whether it moves. Gives nothing if none does.
fn choose(outer: &Stmt, vars: &Vars, tuning: &Tuning) -> Option<Vec<bool>> {
    let stmts = &body(outer, vars)?.stmts;
    stmts.iter().find(|stmt| is_long(stmt, tuning))?;
    let mut varying = FxHashSet::default();
    outer.op.children(|child| {
        if let Child::Binder(&var) = child {
            varying.insert(var);
        }
    });
    // Every iteration would have to copy such an array before it wrote to it.
    let mut written = FxHashSet::default();
    outer.walk(&mut |stmt| written.extend(taken_over(stmt)));

    let (mut is_held_up, mut invariant) = (false, Vec::new());
    for (at, stmt) in stmts.iter().enumerate() {
        let free = stmt.free_vars(vars);
        let is_written = |out: &Var| !vars[*out].ty.is_scalar() && written.contains(out);
        let is_invariant = !free.iter().any(|var| varying.contains(var))
            && (is_view(stmt, vars) || !stmt.outs.iter().any(is_written))
            && (!is_held_up || is_safe_anywhere(stmt, &free, vars));
        if is_invariant {
            invariant.push((at, free));
        } else {
            varying.extend(&stmt.outs);
            is_held_up |= has_effects(stmt);
        }
    }

    // What is worth moving takes along its operands and the effects before it.
    let (mut moves, mut needed) = (vec![false; stmts.len()], FxHashSet::default());
    let mut any_moves = false;
    for (at, free) in invariant.into_iter().rev() {
        let stmt = &stmts[at];
        moves[at] = is_long(stmt, tuning) && !is_free(stmt, vars)
            || any_moves && has_effects(stmt)
            || stmt.outs.iter().any(|out| needed.contains(out));
        if moves[at] {
            any_moves = true;
            needed.extend(free);
        }
    }
    any_moves.then_some(moves)
}

/// Whether `stmt` costs nothing until its elements are read, so that it is better repeated.
fn is_free(stmt: &Stmt, vars: &Vars) -> bool {
    is_view(stmt, vars) || matches!(stmt.op, Op::Map { .. }) && is_cheap(stmt, vars)
}

/// Whether `stmt` needs no check to have passed: it has no effect, all its sizes are those of the
/// arrays among its `free` variables, and each subscript is the index of a map as wide as its dimension.
fn is_safe_anywhere(stmt: &Stmt, free: &[Var], vars: &Vars) -> bool {
    let is_valid = |shape: &[Atom]| free.iter().any(|&var| vars.shape(var).starts_with(shape));
    let mut widths = FxHashMap::default();
    !has_effects(stmt)
        && !any(stmt, |stmt| {
            let is_safe = match &stmt.op {
                Op::Prim(..) | Op::If { .. } => true,
                Op::Map { width, index, .. } => widths.insert(Atom::Var(*index), *width).is_none(),
                Op::Reduce(fold) | Op::Scan(fold) => {
                    fold.inputs.iter().all(|&input| vars.shape(input) == [fold.width])
                }
                Op::Index { array, at } => at.iter().zip(vars.shape(*array)).all(|(at, size)| {
                    matches!(at, Subscript::At(index) if widths.get(index) == Some(size))
                }),
                _ => false,
            };
            let mut shapes = stmt.outs.iter().map(|&out| vars.shape(out));
            !is_safe
                || !shapes.all(|shape| shape.is_empty() || is_valid(shape))
                || width(stmt).is_some_and(|width| !is_valid(&[width]))
        })
}

/// Emits the statements that `moves` marks, and takes them out of `outer`.
fn hoist(e: &mut Emitter, outer: &mut Stmt, moves: &[bool]) {
    let (runs, count, in_scope) = (runs(e, outer), width(outer), outer.free_vars(&e.vars));
    let body = match &mut outer.op {
        Op::Map { body, .. } => body,
        Op::Loop(it) => &mut it.body,
        _ => unreachable!("nothing else repeats a body"),
    };
    let all = || body.stmts.iter().zip(moves);
    let moved: Vec<Stmt> = all().filter(|it| *it.1).map(|it| it.0.clone()).collect();
    let needs_no_guard = |stmt: &Stmt| {
        is_safe_anywhere(stmt, &stmt.free_vars(&e.vars), &e.vars)
            && !any(stmt, |stmt| width(stmt).is_some_and(|width| Some(width) != count))
    };
    // Work as wide as the map itself is none when that is empty.
    if runs == Atom::bool(true) || moved.iter().all(needs_no_guard) {
        body.stmts = all().filter(|it| !it.1).map(|it| it.0.clone()).collect();
        return moved.into_iter().for_each(|stmt| e.push(stmt));
    }
    let stays = all().filter(|&(stmt, moves)| !moves || is_free(stmt, &e.vars));
    body.stmts = stays.map(|it| it.0.clone()).collect();
    let given = moved.iter().filter(|stmt| !is_free(stmt, &e.vars)).flat_map(|stmt| &stmt.outs);
    let given: Vec<Var> = given.copied().collect();
    e.provided(runs, &Block { stmts: moved, results: Vec::new() }, &[], &given, &in_scope);
}

/// Whether the body of `outer` runs at least once.
fn runs(e: &mut Emitter, outer: &Stmt) -> Atom {
    let bound = match &outer.op {
        Op::Loop(it) => match &it.form {
            LoopForm::For { bound, .. } => *bound,
            LoopForm::While(cond) => {
                return e
                    .apply(&Lambda { params: it.params.clone(), body: cond.clone() }, &it.init)[0];
            }
        },
        _ => width(outer).expect("it is a map"),
    };
    e.lt(Scalar::zero(e.vars.elem(bound)).into(), bound)
}
