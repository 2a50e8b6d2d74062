//! Automatic differentiation: replaces each call that stands for a [`Derivative`] with ordinary Core.
//!
//! Derivatives are expanded from the inside out, so each is taken of code that holds no other, and
//! they nest to any order. The pass runs before `verify`, and the code that it adds needs no proof:
//! it accesses an array only where the function did, or at an index that it has compared with the size.
//!
//! | Module | Job |
//! |---|---|
//! | `context` | The function being rewritten, and the two ways to rewrite it |
//! | `prepare` | Inlines calls, and puts folds in the forms that the rules expect |
//! | `activity` | Which variables need a derivative |
//! | `scalar`, `linear` | The derivative of each scalar operation; zeros and sums |
//! | `forward` | Forward mode |
//! | `reverse` | Reverse mode, with a module for each kind of statement |
//! | `adjoint` | Adjoints of arrays as sums of terms, so that a read costs no more than it did |
//! | `surrogate` | Code that equals a fold, and is easier to differentiate |
//! | `injective` | After `verify`, turns histograms into scatters where that is proved to be the same |
//! | `dependence`, `prune` | What each value needs; dead code |

mod activity;
mod adjoint;
mod context;
mod dependence;
mod forward;
mod injective;
mod linear;
mod prepare;
mod prune;
mod reverse;
mod scalar;
mod surrogate;
#[cfg(test)]
mod tests;

use algiz_ir::core::{Atom, Derivative, Direction, Function, FunctionId, Op, Program, Stmt};
use algiz_ir::{Diagnostic, recurse};

use self::context::{Context, each_statement};
pub use self::injective::scatter_injective;
use self::prepare::Mode;

pub fn differentiate(mut program: Program) -> Result<Program, Box<Diagnostic>> {
    let derivatives = std::mem::take(&mut program.derivatives);
    let Some(first) = derivatives.first().map(|it| it.function) else { return Ok(program) };
    let mut cx = Context::new(&mut program, &derivatives);
    let later = |cx: &Context| cx.program.functions.ids().filter(move |&id| id >= first);
    for id in later(&cx) {
        cx.rewrite_function(id, &mut expand);
        if let Some(error) = cx.error.take() {
            return Err(Box::new(error));
        }
    }
    // A custom rule is kept until now, since a caller may yet differentiate the function that has it.
    for id in later(&cx) {
        cx.rewrite_function(id, &mut without_custom_rule);
    }
    let rules = derivatives.iter().filter_map(|it| match it.direction {
        Direction::Custom { rule } => Some(rule),
        _ => None,
    });
    sort_functions(&mut program, derivatives.iter().map(|it| it.function).chain(rules));
    Ok(program)
}

fn expand(cx: &mut Context, stmt: Stmt) -> Vec<Atom> {
    let (Op::Call { args, .. }, Some(derivative)) = (&stmt.op, cx.derivative(&stmt.op)) else {
        return cx.keep(stmt);
    };
    let Derivative { arguments, direction, .. } = &derivative;
    let (x, seeds) = (&args[arguments.clone()], &args[arguments.end..]);
    match direction {
        Direction::Forward => {
            let function = prepare::prepare(cx, &derivative, args, Mode::Forward);
            forward::push_forward(cx, function, x, seeds)
        }
        Direction::Reverse => {
            let function = prepare::prepare(cx, &derivative, args, Mode::Reverse);
            cx.program.has_adjoints = true;
            let seeds: Vec<_> = seeds.iter().copied().map(Some).collect();
            let pulled = reverse::pull_back(cx, &function, x, &vec![true; x.len()], &seeds);
            [pulled.results, pulled.adjoints].concat()
        }
        Direction::Custom { .. } => cx.keep(stmt),
    }
}

fn without_custom_rule(cx: &mut Context, stmt: Stmt) -> Vec<Atom> {
    match (&stmt.op, cx.derivative(&stmt.op)) {
        (Op::Call { function, args }, Some(_)) => {
            cx.inline(*function, args, &mut without_custom_rule)
        }
        _ => cx.keep(stmt),
    }
}

/// Drops the functions that are `spent`, and puts those that forward mode added before their callers.
fn sort_functions(program: &mut Program, spent: impl Iterator<Item = FunctionId>) {
    fn visit(program: &Program, id: FunctionId, seen: &mut [bool], order: &mut Vec<FunctionId>) {
        if std::mem::replace(&mut seen[id.index()], true) {
            return;
        }
        each_statement(&program.functions[id], |stmt| {
            if let Op::Call { function, .. } = stmt.op {
                recurse(|| visit(program, function, seen, order));
            }
        });
        order.push(id);
    }
    let (mut seen, mut order) = (vec![false; program.functions.len()], Vec::new());
    spent.for_each(|id| seen[id.index()] = true);
    program.functions.ids().for_each(|id| visit(program, id, &mut seen, &mut order));
    let mut places: Vec<_> = program.functions.ids().collect();
    order.iter().enumerate().for_each(|(place, id)| places[id.index()] = FunctionId::new(place));

    let mut redirect = |stmt: &mut Stmt| {
        if let Op::Call { function, .. } = &mut stmt.op {
            *function = places[function.index()];
        }
    };
    let moved = |&id: &FunctionId| {
        let mut function: Function = program.functions[id].clone();
        function.requires.iter_mut().for_each(|stmt| stmt.walk_mut(&mut redirect));
        function.walk_mut(&mut redirect);
        function
    };
    program.functions = order.iter().map(moved).collect();
    let roots = program.entries.iter_mut().map(|entry| &mut entry.function);
    roots.chain(&mut program.uncalled).for_each(|id| *id = places[id.index()]);
}
