//! Inlines every call but those of functions that call themselves. A function whose calls of itself
//! are all tail calls first becomes a loop.

use algiz_ir::core::{
    Atom, Block, Entry, Function, FunctionId, Loop, LoopForm, Op, Program, Renaming, Stmt, Var,
};
use algiz_ir::emit::{Emitter, atoms};
use algiz_ir::{Arena, Diagnostic, recurse};
use algiz_value::{PrimType, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::rewrite::rewrite;

/// The most statements that an entry may have once calls are inlined. A deep tree of calls makes
/// exponentially many.
const MAX_STATEMENTS: usize = 1_000_000;

pub fn inline(program: &mut Program) {
    keep_reachable(program);
    let (mut done, mut recursive) = (Arena::<Function>::default(), FxHashSet::default());
    for (id, function) in program.functions.iter() {
        let mut function = function.clone();
        rewrite(&mut function, |e, stmt, _| {
            let Op::Call { function, args } = &stmt.op else { return None };
            let callee = done.get(*function).filter(|_| !recursive.contains(function))?;
            let mut renaming = Renaming::default();
            renaming.bind_all(&callee.params, args);
            Some(renaming.inline(callee.body.as_ref()?, Some(&callee.vars), e))
        });
        let mut calls = 0;
        function.walk(|stmt| calls += usize::from(is_call_of(stmt, id)));
        if calls > 0 && !into_loop(&mut function, id, calls) {
            recursive.insert(id);
        }
        done.push(function);
    }
    program.functions = done;
    keep_reachable(program);
}

pub fn refuse_if_too_large(program: &Program) -> Result<(), Diagnostic> {
    let mut sizes: Vec<usize> = Vec::new();
    for (id, function) in program.functions.iter() {
        let (mut size, mut copies) = (0usize, 1);
        function.walk(|stmt| {
            let own = match stmt.op {
                Op::Call { function, .. } if function != id => sizes[function.index()],
                _ => 1,
            };
            size = size.saturating_add(own);
            copies = copies.max(1 + usize::from(is_call_of(stmt, id)));
        });
        sizes.push(size.saturating_mul(copies));
    }
    let is_too_large = |entry: &&Entry| sizes[entry.function.index()] > MAX_STATEMENTS;
    let Some(entry) = program.entries.iter().find(is_too_large) else { return Ok(()) };
    Err(Diagnostic::error(format!("`{}` is too large to compile for a device", entry.name))
        .label(program.functions[entry.function].span, "")
        .note(format!("with its calls inlined, it has more than {MAX_STATEMENTS} operations"))
        .help("run it with `--backend interp`"))
}

fn is_call_of(stmt: &Stmt, id: FunctionId) -> bool {
    matches!(stmt.op, Op::Call { function, .. } if function == id)
}

/// Removes the functions that no entry leads to.
fn keep_reachable(program: &mut Program) {
    let mut reached = vec![false; program.functions.len()];
    program.entries.iter().for_each(|entry| reached[entry.function.index()] = true);
    for (id, function) in program.functions.iter().rev() {
        if reached[id.index()] {
            function.walk(|stmt| {
                if let Op::Call { function, .. } = stmt.op {
                    reached[function.index()] = true;
                }
            });
        }
    }
    let mut kept = Arena::default();
    let mut ids = FxHashMap::default();
    for (id, function) in program.functions.iter().filter(|(id, _)| reached[id.index()]) {
        let new = kept.push(function.clone());
        ids.insert(id, new);
        kept[new].walk_mut(|stmt| {
            if let Op::Call { function, .. } = &mut stmt.op {
                *function = ids[function];
            }
        });
    }
    program.entries.iter_mut().for_each(|entry| entry.function = ids[&entry.function]);
    program.functions = kept;
    program.uncalled.clear();
}

/// If all `calls` of the function itself are tail calls, makes it a loop that finds the arguments
/// of the last call, followed by that call's work. So the loop needs no room for results.
fn into_loop(function: &mut Function, id: FunctionId, calls: usize) -> bool {
    let Some(body) = function.body.take_if(|body| tail_calls(body, id) == calls) else {
        return false;
    };
    let mut e = Emitter::new(std::mem::take(&mut function.vars), function.span);
    let copy = |e: &mut Emitter| {
        let mut renaming = Renaming::default();
        let again = e.vars.fresh(PrimType::Bool);
        let params = function.params.iter().map(|&p| renaming.binder(p, None, &mut e.vars));
        let state: Vec<_> = [again].into_iter().chain(params).collect();
        (state, e.block(|e| renaming.inline(&body, None, e)))
    };
    let ((params, mut step), (outs, mut last)) = (copy(&mut e), copy(&mut e));
    give_arguments(&mut e, &mut step, id, &params);
    remove_calls(&mut e, &mut last, id);
    let cond = Block { stmts: Vec::new(), results: vec![params[0].into()] };
    let init = [vec![Atom::bool(true)], atoms(&function.params)].concat();
    let it = Loop { params, init, invariant: Vec::new(), form: LoopForm::While(cond), body: step };
    last.stmts.insert(0, Stmt { outs, op: Op::Loop(Box::new(it)), span: function.span });
    function.body = Some(last);
    function.vars = e.finish();
    true
}

/// The last statement of `block`, if its results are the block's.
fn tail(block: &Block) -> Option<&Stmt> {
    block.stmts.last().filter(|stmt| atoms(&stmt.outs) == block.results)
}

fn tail_calls(block: &Block, id: FunctionId) -> usize {
    match tail(block) {
        Some(Stmt { op: Op::If { then, otherwise, .. }, .. }) => {
            recurse(|| tail_calls(then, id) + tail_calls(otherwise, id))
        }
        stmt => usize::from(stmt.is_some_and(|stmt| is_call_of(stmt, id))),
    }
}

/// Makes `block` give the next `state`: true and the arguments of its tail call, or false and the
/// same arguments again.
fn give_arguments(e: &mut Emitter, block: &mut Block, id: FunctionId, state: &[Var]) {
    let last = (tail_calls(block, id) > 0).then(|| block.stmts.pop()).flatten();
    block.results = match last {
        Some(Stmt { op: Op::If { cond, mut then, mut otherwise }, span, .. }) => {
            recurse(|| [&mut then, &mut otherwise].map(|arm| give_arguments(e, arm, id, state)));
            let mut renaming = Renaming::default();
            let outs: Vec<_> =
                state.iter().map(|&v| renaming.binder(v, None, &mut e.vars)).collect();
            let results = atoms(&outs);
            block.stmts.push(Stmt { outs, op: Op::If { cond, then, otherwise }, span });
            results
        }
        Some(Stmt { op: Op::Call { args, .. }, .. }) => [vec![Atom::bool(true)], args].concat(),
        _ => [vec![Atom::bool(false)], atoms(&state[1..])].concat(),
    };
}

/// Replaces each tail call, which is no longer reached, by some values of its types.
fn remove_calls(e: &mut Emitter, block: &mut Block, id: FunctionId) {
    if tail_calls(block, id) == 0 {
        return;
    }
    if let Some(Stmt { op: Op::If { then, otherwise, .. }, .. }) = block.stmts.last_mut() {
        recurse(|| [then, otherwise].map(|arm| remove_calls(e, arm, id)));
        return;
    }
    let outs = block.stmts.pop().map_or(Vec::new(), |call| call.outs);
    let mut renaming = Renaming::default();
    let mut value = |e: &mut Emitter, out: Var| {
        let ty = renaming.ty(&e.vars[out].ty);
        let value: Atom = if ty.is_scalar() {
            Scalar::zero(ty.elem).into()
        } else {
            e.value(Op::Blank, ty).into()
        };
        renaming.bind(out, value);
        value
    };
    let values = e.block(|e| outs.into_iter().map(|out| value(e, out)).collect());
    block.stmts.extend(values.stmts);
    block.results = values.results;
}
