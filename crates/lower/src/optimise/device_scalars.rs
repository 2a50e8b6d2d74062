//! A call in the plan passes scalars in the host's registers. For a scalar that the device computes, that
//! would make the host wait where inlined code does not, and keep the entry from being recorded. So such a
//! result goes through an array:
//!
//! ```text
//! total(xs) = reduce xs …          total(xs) = s = reduce xs …; replicate 1 s
//! main(xs) = t = total(xs)    ⟶    main(xs) = a = total(xs); t = a[0]
//! ```

use algiz_ir::core::{Atom, Block, Function, FunctionId, Op, Program, Stmt, Var, Vars};
use algiz_ir::emit::{Emitter, atoms};
use algiz_ir::recurse;
use rustc_hash::FxHashSet;

use super::tail_calls::is_call_of;
use crate::rewrite::rewrite;

/// A recursive function is left as it is, since it nearly always branches on such results.
pub fn keep_results_on_device(program: &mut Program) {
    // For each function so far, whether each result has become an array.
    let mut wrapped: Vec<Vec<bool>> = Vec::new();
    for id in program.functions.ids() {
        let function = &mut program.functions[id];
        let mut is_recursive = false;
        rewrite(function, |e, stmt, _| {
            is_recursive |= is_call_of(stmt, id);
            let Op::Call { function, .. } = stmt.op else { return None };
            let wrapped = wrapped.get(function.index()).filter(|it| it.contains(&true))?;
            Some(unwrap_results(e, stmt, wrapped))
        });
        let is_entry = program.entries.iter().any(|entry| entry.function == id);
        wrapped.push(if is_entry || is_recursive { Vec::new() } else { wrap_results(function) });
    }
}

/// The scalars of host code that come from an array's elements, and that the host does not need as sizes.
/// `gives_any` tells whether a callee has one among its results.
pub fn device_scalars(
    function: &Function,
    gives_any: &dyn Fn(FunctionId) -> bool,
) -> FxHashSet<Var> {
    let mut found = FxHashSet::default();
    function.body.iter().for_each(|body| find(body, &function.vars, gives_any, &mut found));
    found
}

/// The same for code that calls nothing that gives one.
pub fn device_scalars_in(block: &Block, vars: &Vars) -> FxHashSet<Var> {
    let mut found = FxHashSet::default();
    find(block, vars, &|_| false, &mut found);
    found
}

fn find(
    block: &Block,
    vars: &Vars,
    gives_any: &dyn Fn(FunctionId) -> bool,
    found: &mut FxHashSet<Var>,
) {
    for stmt in &block.stmts {
        let is_found = |found: &FxHashSet<Var>, atom: &Atom| {
            atom.as_var().is_some_and(|var| found.contains(&var) || !vars[var].ty.is_scalar())
        };
        let mut outs = stmt.outs.clone();
        match &stmt.op {
            Op::Index { .. } | Op::Reduce(_) => {}
            Op::Call { function, .. } if gives_any(*function) => {}
            Op::Prim(_, args) if args.iter().any(|arg| is_found(found, arg)) => {}
            Op::ThreadCall(call) if call.args.iter().any(|arg| is_found(found, arg)) => {}
            Op::If { then, otherwise, .. } => {
                recurse(|| [then, otherwise].map(|arm| find(arm, vars, gives_any, found)));
                outs.clear();
            }
            Op::Loop(it) => {
                // A parameter is on the device if its first or its next value is.
                let mut marked = FxHashSet::default();
                loop {
                    recurse(|| find(&it.body, vars, gives_any, found));
                    let sources = it.params.iter().zip(it.init.iter().zip(&it.body.results));
                    let reached = sources.filter(|&(&param, (first, next))| {
                        vars[param].ty.is_scalar()
                            && (is_found(found, first) || is_found(found, next))
                            && !found.contains(&param)
                            && marked.insert(param)
                    });
                    let reached: Vec<_> = reached.map(|(&param, _)| param).collect();
                    if reached.is_empty() {
                        break;
                    }
                    found.extend(reached);
                }
                let mut results = it.body.results.iter();
                outs.retain(|_| results.next().is_some_and(|result| is_found(found, result)));
            }
            _ => outs.clear(),
        }
        found.extend(outs.into_iter().filter(|&out| vars[out].ty.is_scalar()));
        let sizes = stmt.outs.iter().flat_map(|&out| vars.shape(out));
        sizes.filter_map(|size| size.as_var()).for_each(|size| _ = found.remove(&size));
    }
}

fn wrap_results(function: &mut Function) -> Vec<bool> {
    let on_device = device_scalars(function, &|_| false);
    let Function { vars, results, body: Some(body), span, .. } = function else {
        return Vec::new();
    };
    let sizes: FxHashSet<Atom> = results.iter().flat_map(|&it| vars.shape(it)).copied().collect();
    let wrap = |(value, &result): (&mut Atom, &Var)| {
        let is_wrapped = value.as_var().is_some_and(|it| on_device.contains(&it))
            && !sizes.contains(&result.into());
        if is_wrapped {
            vars[result].ty.shape.push(Atom::size(1));
            let array = vars.fresh(vars.type_of(result));
            body.stmts.push(Stmt { outs: vec![array], op: Op::Replicate(*value), span: *span });
            *value = array.into();
        }
        is_wrapped
    };
    body.results.iter_mut().zip(&*results).map(wrap).collect()
}

fn unwrap_results(e: &mut Emitter, call: &Stmt, wrapped: &[bool]) -> Vec<Atom> {
    let mut outs = call.outs.clone();
    for (out, _) in outs.iter_mut().zip(wrapped).filter(|(_, is_wrapped)| **is_wrapped) {
        let ty = e.vars.type_of(*out).array(Atom::size(1));
        *out = e.vars.fresh(ty);
    }
    let values = atoms(&outs);
    e.push(Stmt { outs, ..call.clone() });
    let unwrap =
        |(value, &is_wrapped)| if is_wrapped { e.read(value, &[Atom::size(0)]) } else { value };
    values.into_iter().zip(wrapped).map(unwrap).collect()
}
