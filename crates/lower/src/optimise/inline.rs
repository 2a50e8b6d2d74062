//! Inlines every call but those of functions that call themselves. A function whose calls of itself
//! are all tail calls first becomes a loop.

use algiz_ir::core::{Entry, Function, Op, Program, Renaming};
use algiz_ir::{Arena, Diagnostic};
use rustc_hash::{FxHashMap, FxHashSet};

use super::tail_calls::{into_loop, is_call_of};
use crate::analysis::Fences;
use crate::rewrite::rewrite;

/// The most statements that an entry may have once calls are inlined. A deep tree of calls makes
/// exponentially many.
const MAX_STATEMENTS: usize = 1_000_000;

pub fn inline(program: &mut Program, fences: &mut Fences) {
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
    fences.add_earlier_checks(program);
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
