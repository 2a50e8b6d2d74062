//! Sequential loops that swap or rotate their arrays. A thread keeps each array of a loop in a fixed
//! place, so it would copy them on every iteration. Instead the arrays stay, and a *phase* says which
//! plays which part:
//!
//! ```text
//! loop (a, b) do (f b, a)    ⟶    loop (x, y, phase) do if phase == 0 then (x, f y, 1) else (f x, y, 0)
//! ```
//!
//! Here `f` updates its argument in place, or leaves it as it is.

use algiz_ir::core::{Atom, Block, Lambda, Loop, LoopForm, Op, Program, Type, Var, Vars};
use algiz_ir::emit::{Emitter, atoms};
use algiz_value::PrimType;

use crate::analysis::cost::is_small;
use crate::analysis::{any, origin, width};
use crate::params::Tuning;
use crate::rewrite::rewrite;

/// The most statements that the copies of a loop's body may have, one for each phase.
const MAX_STATEMENTS: usize = 4096;

/// For each parameter of the loop as it was written, the parameter that holds it in some phase.
type Places = Vec<usize>;

pub fn swap_by_phase(program: &mut Program, tuning: &Tuning) {
    for function in program.functions.values_mut() {
        rewrite(function, |e, stmt, _| {
            let Op::Loop(it) = &stmt.op else { return None };
            let sources = sources(it, &e.vars, tuning)?;
            // A loop with parallel work runs on the host, which swaps references.
            if any(stmt, |stmt| width(stmt).is_some_and(|width| !is_small(&[width], tuning))) {
                return None;
            }
            let mut size = 0;
            stmt.walk(&mut |_| size += 1);
            Some(in_phases(e, it, &phases(&sources, MAX_STATEMENTS / size)?))
        });
    }
}

/// For each parameter, the one whose array it takes over in the next iteration, if both are in a cycle
/// of large arrays, and else itself. Gives nothing if there is no cycle, or sizes change.
fn sources(it: &Loop, vars: &Vars, tuning: &Tuning) -> Option<Vec<usize>> {
    let params = &it.params;
    let source = |k: usize| {
        let (ty, next) = (&vars[params[k]].ty, it.body.results[k].as_var()?);
        let origin = (!is_small(&ty.shape, tuning)).then(|| origin(&it.body, next))?;
        params.iter().position(|&param| param == origin && vars[param].ty == *ty)
    };
    let all: Vec<_> = (0..params.len()).map(source).collect();
    let in_cycle = |k: usize| {
        std::iter::successors(all[k], |&at| all[at]).take(params.len()).any(|at| at == k)
    };
    let sources: Vec<_> =
        (0..params.len()).map(|k| all[k].filter(|_| in_cycle(k)).unwrap_or(k)).collect();
    let mut sizes = params.iter().flat_map(|&param| vars.shape(param));
    let resizes = sizes.any(|size| size.as_var().is_some_and(|size| params.contains(&size)));
    (!resizes && sources.iter().enumerate().any(|(k, &source)| k != source)).then_some(sources)
}

/// The places in each phase, until they repeat, unless that takes more than `most` phases.
fn phases(sources: &[usize], most: usize) -> Option<Vec<Places>> {
    let first: Places = (0..sources.len()).collect();
    let next = |places: &Places| {
        Some(sources.iter().map(|&source| places[source]).collect()).filter(|next| *next != first)
    };
    let all: Vec<_> = std::iter::successors(Some(first.clone()), next).take(most + 1).collect();
    (all.len() <= most).then_some(all)
}

fn in_phases(e: &mut Emitter, it: &Loop, phases: &[Places]) -> Vec<Atom> {
    let mut types = e.types(&atoms(&it.params));
    types.push(PrimType::I32.into());
    let params: Vec<Var> = types.iter().map(|ty| e.vars.fresh(ty.clone())).collect();
    let (state, phase) = (atoms(&params), Atom::Var(params[it.params.len()]));
    let parts =
        |state: &[Atom], now: usize| phases[now].iter().map(|&at| state[at]).collect::<Vec<_>>();
    let run = |e: &mut Emitter, block: &Block, now: usize| {
        e.apply(&Lambda { params: it.params.clone(), body: block.clone() }, &parts(&state, now))
    };
    let form = match &it.form {
        LoopForm::While(cond) => LoopForm::While(e.block(|e| {
            by_phase(e, phase, phases.len(), &[PrimType::Bool.into()], &|e, now| run(e, cond, now))
        })),
        counted => counted.clone(),
    };
    let iteration = |e: &mut Emitter, now: usize| {
        let (next, mut results) = ((now + 1) % phases.len(), state.clone());
        run(e, &it.body, now).into_iter().zip(&phases[next]).for_each(|(it, &at)| results[at] = it);
        results[it.params.len()] = Atom::Const((next as i32).into());
        results
    };
    let body = e.block(|e| by_phase(e, phase, phases.len(), &types, &iteration));
    let init = [&it.init[..], &[Atom::Const(0i32.into())]].concat();
    let new = Loop { params, init, invariant: Vec::new(), form, body };
    let last = atoms(&e.emit(Op::Loop(Box::new(new)), types.clone()));
    let count = it.params.len();
    by_phase(e, last[count], phases.len(), &types[..count], &|_, now| parts(&last, now))
}

/// What `code` gives for the value of `phase`, which is below `count`.
fn by_phase(
    e: &mut Emitter,
    phase: Atom,
    count: usize,
    types: &[Type],
    code: &dyn Fn(&mut Emitter, usize) -> Vec<Atom>,
) -> Vec<Atom> {
    let last = count - 1;
    if last == 0 {
        return code(e, 0);
    }
    let (cond, then) = (e.eq(phase, last as i64), e.block(|e| code(e, last)));
    let otherwise = e.block(|e| by_phase(e, phase, last, types, code));
    atoms(&e.emit(Op::If { cond, then, otherwise }, types.to_vec()))
}
