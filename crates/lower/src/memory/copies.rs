//! Says of each copy that remains what forces it. One that a loop repeats is a warning.

use std::path::Path;

use algiz_ir::core::{Child, Function, Op, Program, Var};
use algiz_ir::{Diagnostic, Severity, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Ledger;
use super::sharing::{Found, Holder};
use crate::analysis::taken_over;

/// Where each array is made and last used, each with the number of its statement.
#[derive(Default)]
struct Places {
    made: FxHashMap<Var, (usize, Span)>,
    /// There is no span if the last use is as a result.
    last_use: FxHashMap<Var, (usize, Option<Span>)>,
}

pub fn describe(function: &Function, ledger: &Ledger, found: &Found) -> Vec<Diagnostic> {
    if found.copies.is_empty() && ledger.thread_copies.is_empty() {
        return Vec::new();
    }
    let places = Places::of(function);
    let copy = |[array, out]: [Var; 2], recurs: bool| {
        let name = [array, out].iter().find_map(|&it| function.vars[it].name.as_ref());
        let name = name.map_or("an array".into(), |name| format!("`{name}`"));
        let diagnostic = match recurs {
            true => Diagnostic::warning(format!("{name} is copied on each iteration of a loop")),
            false => Diagnostic::new(Severity::Note, format!("{name} is copied")),
        };
        diagnostic.label(places.made[&out].1, "this writes to the copy")
    };
    let on_host = found.copies.iter().filter_map(|(buffer, holders)| {
        let (&holder, &recurs) = holders.iter().rev().max_by_key(|&(_, &recurs)| recurs)?;
        let write @ [array, out] = *ledger.writes.get(buffer)?;
        let copy = copy(write, recurs);
        Some(match holder {
            Holder::Variable(other) => {
                let arrays = ledger.holders.get(&other)?;
                places.blame(copy, *arrays.iter().find(|&&it| it == array).or(arrays.last())?, out)
            }
            Holder::Constant => copy.note("it is a constant"),
            Holder::Caller => (copy.note("a caller may still need the old array"))
                .help("an entry may overwrite a parameter that is marked `*`"),
        })
    });
    let in_threads = ledger.thread_copies.iter();
    let in_threads = in_threads.map(|&(it, recurs)| places.blame(copy(it, recurs), it[0], it[1]));
    on_host.chain(in_threads).collect()
}

/// Makes a note of each warning about a write to an explicit `copy`, or about a package under `lib/`.
/// `program` is as the front end gave it, where a `copy` is a coercion that changes no size.
pub fn excuse(diagnostics: &mut [Diagnostic], program: &Program, sources: &Sources) {
    let mut asked_for = FxHashSet::default();
    for function @ Function { vars, .. } in program.functions.values() {
        let mut copies = FxHashSet::default();
        function.walk(|stmt| {
            if taken_over(stmt).iter().any(|array| copies.contains(array)) {
                asked_for.insert(stmt.span);
            }
            match &stmt.op {
                Op::Coerce(array)
                    if copies.contains(array) || vars[*array].ty == vars[stmt.outs[0]].ty =>
                {
                    copies.extend(&stmt.outs);
                }
                Op::Loop(it) => {
                    let is_copy =
                        |k: &usize| it.init[*k].as_var().is_some_and(|it| copies.contains(&it));
                    let params =
                        Vec::from_iter((0..it.params.len()).filter(is_copy).map(|k| it.params[k]));
                    copies.extend(params);
                }
                _ => {}
            }
        });
    }
    let is_packaged = |span| Path::new(sources.locate(span).file).iter().any(|it| it == "lib");
    for diagnostic in diagnostics {
        if diagnostic.span().is_some_and(|span| asked_for.contains(&span) || is_packaged(span)) {
            diagnostic.severity = Severity::Note;
        }
    }
}

impl Places {
    fn of(function: &Function) -> Self {
        let (mut places, mut number, mut results) = (Self::default(), 0, Vec::new());
        function.walk(|stmt| {
            number += 1;
            places.made.extend(stmt.outs.iter().map(|&out| (out, (number, stmt.span))));
            if let Op::Seg(op) = &stmt.op {
                for (write, outs) in op.writes_to(&stmt.outs) {
                    places.made.extend(outs.iter().map(|&out| (out, (number, write.span))));
                }
            }
            stmt.op.children(|child| {
                let used = match child {
                    Child::Array(&array) => Some(array),
                    Child::Atom(atom) => atom.as_var(),
                    Child::Block(stmts, given) => {
                        let mut last = number;
                        stmts.iter().for_each(|stmt| stmt.walk(&mut |_| last += 1));
                        return results.extend(given.iter().map(|&result| (result, last + 1)));
                    }
                    _ => None,
                };
                places.last_use.extend(used.map(|var| (var, (number, Some(stmt.span)))));
            });
        });
        results.extend(function.body.iter().flat_map(|it| &it.results).map(|&it| (it, number + 1)));
        for (var, at) in results.into_iter().filter_map(|(it, at)| Some((it.as_var()?, at))) {
            let last = places.last_use.entry(var).or_insert((at, None));
            if at > last.0 {
                *last = (at, None);
            }
        }
        places
    }

    /// Adds why `old` outlives the write that gives `out`.
    fn blame(&self, copy: Diagnostic, old: Var, out: Var) -> Diagnostic {
        match self.last_use.get(&old).filter(|last| last.0 > self.made[&out].0) {
            Some(&(_, Some(reader))) => copy.label(reader, "this still needs the old array"),
            Some((_, None)) => copy.note("the old array is also a result"),
            None => copy.note("the same code runs again on the old array, or also reads it"),
        }
    }
}
