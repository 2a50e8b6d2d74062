//! An `Overwrite` becomes a kernel of its own in host code. Anywhere else it becomes a map, which
//! stores the same elements in new memory.

use algiz_ir::core::{Atom, Lambda, Op, Overwrite, Program, Stmt, Var, Writes};
use algiz_ir::emit::{Emitter, atoms};

use crate::flat::{Fences, any};
use crate::params::Tuning;
use crate::rewrite::{Level, rewrite};
use crate::settle::fits_thread;

/// Dissolves each overwrite that flattening could lift: those under a map or in a recursion.
pub fn dissolve_nested(program: &mut Program, tuning: &Tuning, fences: &Fences) {
    for id in program.functions.ids() {
        let is_entry = program.entries.iter().any(|entry| entry.function == id);
        rewrite(&mut program.functions[id], |e, stmt, level| {
            dissolve(e, stmt, if is_entry { level } else { Level::Thread }, tuning, fences)
        });
    }
}

/// Dissolves `stmt` if it is an overwrite that cannot be a kernel, or is not worth a dispatch.
pub fn dissolve(
    e: &mut Emitter,
    stmt: &Stmt,
    level: Level,
    tuning: &Tuning,
    fences: &Fences,
) -> Option<Vec<Atom>> {
    let Op::Overwrite(it) = &stmt.op else { return None };
    let shape = [&[it.width], &e.shape(it.dests[0])[1..]].concat();
    let count = shape.iter().try_fold(1i128, |count, size| count.checked_mul(size.as_int()?));
    let is_kernel = level == Level::Host
        && count.is_none_or(|count| count > tuning.inner_width.into())
        && !any(stmt, |stmt| matches!(stmt.op, Op::FlatMap { .. }))
        && fits_thread(stmt, &e.vars, fences);
    if is_kernel {
        return None;
    }
    let thread = Lambda { params: [&it.olds[..], &it.indices].concat(), body: it.body.clone() };
    let run = |e: &mut Emitter, at: &[Atom]| e.apply(&thread, &[&atoms(&it.dests), at].concat());
    let arrays = match it.is_paired() {
        true => by_scatters(e, it, &shape, run),
        false => e.nest(&shape, &mut { run }),
    };
    let named = |(array, &out): (Atom, &Var)| {
        let ty = e.vars.type_of(out);
        e.value(Op::Coerce(algiz_ir::emit::array(array)), ty).into()
    };
    Some(arrays.into_iter().zip(&stmt.outs).map(named).collect())
}

fn by_scatters(
    e: &mut Emitter,
    it: &Overwrite,
    shape: &[Atom],
    run: impl Fn(&mut Emitter, &[Atom]) -> Vec<Atom>,
) -> Vec<Atom> {
    let width = e.product(shape);
    let columns = e.map(width, |e, position| {
        let at = e.coordinates(shape, position);
        [at[1..].to_vec(), run(e, &at)].concat()
    });
    let (inner, halves) = columns.split_at(shape.len() - 1);
    let blanks = it.dests.iter().map(|&dest| e.blank_like(dest)).collect();
    atoms(&halves.chunks(1 + it.dests.len()).fold(blanks, |dests, half| {
        let (indices, values) = ([&half[..1], inner].concat(), half[1..].to_vec());
        e.write(Writes { width, dests, indices, values }, true)
    }))
}

/// What `stmt` gives, if it is an overwrite that reads nothing of what it overwrites. The old arrays
/// are then dead before the new ones are made, which reuses their memory as well.
pub fn needless(stmt: &Stmt) -> Option<&[Var]> {
    let Op::Overwrite(it) = &stmt.op else { return None };
    let reads =
        |stmt: &Stmt| matches!(stmt.op, Op::Index { array, .. } if it.olds.contains(&array));
    (!any(stmt, reads)).then_some(&it.equals)
}
