//! Puts a function in the form that both modes expect, without changing what it computes.
//!
//! - Only recursive and uninterpreted functions are still called, and in reverse mode those with a
//!   custom rule.
//! - A `reuse` is the array that it equals, since a derivative may need the old contents.
//! - A fold whose operator is a `map2` is a map of folds, one for each column.
//! - A fold by a known operator has one part, and a product starts from 1.

use algiz_ir::core::laws::Start;
use algiz_ir::core::*;
use algiz_ir::emit::{Emitter, array, arrays, atoms};
use algiz_ir::recurse;
use algiz_value::{Math, PrimOp};
use rustc_hash::FxHashMap;

use crate::activity::Flow;
use crate::context::{Context, check_mut};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Forward,
    Reverse,
}

/// The function of a `derivative` that is called with `args`, as a function of its arguments alone.
pub fn prepare(cx: &mut Context, derivative: &Derivative, args: &[Atom], mode: Mode) -> Lambda {
    let Function { vars, params, body, .. } = cx.program.functions[derivative.function].clone();
    let (span, mut renaming, mut body) = (cx.e.span, Renaming::default(), body.unwrap_or_default());
    renaming.bind_all(&params, args);
    let params = params[derivative.arguments.clone()].iter();
    let params = params.map(|&it| renaming.binder(it, Some(&vars), &mut cx.e.vars)).collect();
    body.results.truncate(derivative.results);
    let body = prepare_block(cx, body, &vars, &mut renaming, mode);
    cx.e.span = span;
    Lambda { params, body }
}

pub fn prepare_block(
    cx: &mut Context,
    block: Block,
    from: &Vars,
    renaming: &mut Renaming,
    mode: Mode,
) -> Block {
    cx.e.open();
    let results =
        cx.rewrite(block, Some(from), renaming, &mut |cx, stmt| normalise(cx, stmt, mode));
    let mut block = cx.e.close(results);
    flatten_round_trips(cx, &mut block.stmts);
    block
}

fn normalise(cx: &mut Context, stmt: Stmt, mode: Mode) -> Vec<Atom> {
    let replaced = match &stmt.op {
        Op::Call { function, args } if cx.derivative(&stmt.op).is_some() => (mode == Mode::Forward)
            .then(|| cx.inline(*function, args, &mut |cx, stmt| normalise(cx, stmt, mode))),
        Op::Call { function, args } => inline(cx, *function, args, mode),
        Op::Overwrite(it) => Some(atoms(&it.equals)),
        Op::Reduce(_) | Op::Scan(_) | Op::Hist(_) => return fold(&mut cx.e, stmt.op),
        _ => None,
    };
    replaced.unwrap_or_else(|| cx.keep(stmt))
}

/// Each caller has checked the precondition, so the callee's checks are repeats of its own.
fn inline(cx: &mut Context, id: FunctionId, args: &[Atom], mode: Mode) -> Option<Vec<Atom>> {
    if cx.has_stopped() {
        return None;
    }
    let callee = &cx.program.functions[id];
    let mut is_recursive = false;
    callee.walk(|it| is_recursive |= matches!(it.op, Op::Call { function, .. } if function == id));
    if is_recursive || callee.body.is_none() {
        return None;
    }
    let Function { vars, params, body, results, mut ensures, .. } = callee.clone();
    let mut body = body?;
    let mut numbers = FxHashMap::default();
    for stmt in body.stmts.iter_mut().chain(&mut ensures) {
        stmt.walk_mut(&mut |stmt| {
            let Some(check) = check_mut(&mut stmt.op) else { return };
            check.id = *numbers.entry(check.id).or_insert_with(|| cx.repeat_of(check.id));
            if let Status::Proved { rests_on } = &mut check.status {
                rests_on.iter_mut().for_each(|id| *id = numbers.get(id).copied().unwrap_or(*id));
            }
        });
    }
    let mut renaming = Renaming::default();
    renaming.bind_all(&params, args);
    let rule = &mut |cx: &mut Context, stmt| normalise(cx, stmt, mode);
    let given = recurse(|| cx.rewrite(body, Some(&vars), &mut renaming, rule));
    renaming.bind_all(&results, &given);
    cx.rewrite(Block { stmts: ensures, results: Vec::new() }, Some(&vars), &mut renaming, rule);
    Some(given)
}

/// Emits a reduction, a scan or a histogram.
fn fold(e: &mut Emitter, mut op: Op) -> Vec<Atom> {
    let monoid = parts(&mut op).monoid.clone();
    if let Some(columns) = by_columns(e, &op, &monoid) {
        return columns;
    }
    let laws = Laws::of(&monoid, &e.vars);
    if !laws.is_known() {
        return emit(e, op);
    }
    let alone = |(k, part): (usize, laws::Part)| {
        let (mut op, start) = (op.clone(), monoid.neutral[k]);
        let starts_apart = part.op == PrimOp::Mul && part.start != Start::Neutral;
        let Parts { operands, monoid } = parts(&mut op);
        operands.into_iter().for_each(|arrays| *arrays = vec![arrays[k]]);
        *monoid =
            e.simple_monoid(part.op, if starts_apart { part.identity().into() } else { start });
        let is_hist = matches!(op, Op::Hist(_));
        let result = emit(e, op)[0];
        if !starts_apart || is_hist {
            return result;
        }
        let shape = e.shape(result);
        e.nest(&shape, &mut |e, at| {
            let product = e.read(result, at);
            vec![e.mul(start, product)]
        })[0]
    };
    laws.parts.into_iter().flatten().enumerate().map(alone).collect()
}

struct Parts<'a> {
    /// The lists that have an array for each part of the operator.
    operands: Vec<&'a mut Vec<Var>>,
    monoid: &'a mut Monoid,
}

fn parts(op: &mut Op) -> Parts<'_> {
    match op {
        Op::Reduce(fold) | Op::Scan(fold) => {
            Parts { operands: vec![&mut fold.inputs], monoid: &mut fold.monoid }
        }
        Op::Hist(hist) => {
            let Hist { writes, monoid } = &mut **hist;
            Parts { operands: vec![&mut writes.dests, &mut writes.values], monoid }
        }
        _ => unreachable!("the operation is a fold"),
    }
}

fn emit(e: &mut Emitter, op: Op) -> Vec<Atom> {
    let types = match &op {
        Op::Reduce(fold) => e.types(&fold.monoid.neutral),
        Op::Scan(fold) => e.types(&atoms(&fold.inputs)),
        Op::Hist(hist) => e.types(&atoms(&hist.writes.dests)),
        _ => unreachable!("the operation is a fold"),
    };
    atoms(&e.emit(op, types))
}

/// `reduce (map2 op) ne xss` as `map2 (reduce op) ne (transpose xss)`, and likewise the other folds.
fn by_columns(e: &mut Emitter, op: &Op, monoid: &Monoid) -> Option<Vec<Atom>> {
    let elementwise = elementwise(e, &monoid.op)?;
    let depth = match op {
        Op::Reduce(_) => 0,
        Op::Hist(hist) => hist.writes.indices.len(),
        _ => 1,
    };
    let width = e.rows(array(monoid.neutral[0]));
    let columns = e.map(width, |e, j| {
        let mut op = op.clone();
        let Parts { operands, monoid: inner } = parts(&mut op);
        let neutral = e.read_all(&arrays(&monoid.neutral), &[j]);
        let combine =
            |e: &mut Emitter, a: &[Atom], b: &[Atom]| e.apply(&elementwise, &[a, b].concat());
        *inner = e.monoid(&neutral, monoid.commutative, combine);
        for (k, operand) in operands.into_iter().flatten().enumerate() {
            let dim = e.shape(*operand).len() - e.shape(monoid.neutral[k % neutral.len()]).len();
            let columns = move_dimension(e, *operand, dim, 0);
            *operand = e.row(columns, j);
        }
        recurse(|| fold(e, op))
    });
    Some(columns.into_iter().map(|it| move_dimension(e, it, 0, depth).into()).collect())
}

fn move_dimension(e: &mut Emitter, array: Var, from: usize, to: usize) -> Var {
    let Type { elem, shape } = e.vars.type_of(array);
    let mut order: Vec<_> = (0..shape.len()).filter(|&dim| dim != from).collect();
    order.insert(to, from);
    let shape = order.iter().map(|&dim| shape[dim]).collect();
    if from == to { array } else { e.value(Op::Transpose { array, order }, Type { elem, shape }) }
}

/// The operator on rows, if `op` is one map that uses its operands only to read its own row of each.
fn elementwise(e: &mut Emitter, op: &Lambda) -> Option<Lambda> {
    let mut names = Renaming::default();
    let mut maps = op.body.stmts.iter().filter(|stmt| match stmt.op {
        Op::Coerce(array) => {
            names.bind(stmt.outs[0], names.atom(array));
            false
        }
        _ => true,
    });
    let (map, None) = (maps.next()?, maps.next()) else { return None };
    let Op::Map { index, body, .. } = &map.op else { return None };
    if !op.body.results.iter().map(|&it| names.atom(it)).eq(atoms(&map.outs)) {
        return None;
    }
    let operand = |var: Var| op.params.iter().position(|&it| names.atom(var) == it.into());
    let rows: Vec<_> = op.params.iter().map(|&it| e.vars[it].ty.row()).collect();
    let params: Vec<_> = rows.into_iter().map(|ty| e.vars.fresh(ty)).collect();
    let (mut reads, mut rest) = (Renaming::default(), Block::default());
    for stmt in &body.stmts {
        match &stmt.op {
            Op::Index { array, at } if at[..] == [Subscript::At((*index).into())] => {
                reads.bind(stmt.outs[0], params[operand(*array)?]);
            }
            _ => rest.stmts.push(stmt.clone()),
        }
    }
    rest.results = body.results.clone();
    let used = rest.stmts.iter().flat_map(|stmt| stmt.free_vars(&e.vars));
    let mut used = used.chain(rest.results.iter().filter_map(|it| it.as_var()));
    let is_local = |var: Var| names.atom(var) != var.into();
    if used.any(|var| var == *index || operand(var).is_some() || is_local(var)) {
        return None;
    }
    Some(Lambda { params, body: e.block(|e| reads.inline(&rest, None, e)) })
}

/// A conversion carries a derivative, even to and from integers. But a float that was rounded to an
/// integer and converted back is constant almost everywhere, as in `x - f32.i64 (i64.f32 x)`. A
/// `trunc`, which changes no such float, says so.
fn flatten_round_trips(cx: &mut Context, stmts: &mut Vec<Stmt>) {
    let converts = |stmt: &Stmt, vars: &Vars, to_float: bool| match &stmt.op {
        Op::Prim(PrimOp::Convert(to), from) => {
            to.is_float() == to_float && vars.elem(from[0]).is_float() != to_float
        }
        _ => false,
    };
    let mut rounded = Vec::new();
    for stmt in stmts.iter() {
        stmt.walk(&mut |it| rounded.extend(converts(it, &cx.e.vars, false).then(|| it.outs[0])));
    }
    if rounded.is_empty() {
        return;
    }
    let rounded = Flow::of(stmts, &cx.e.vars).varied(rounded);
    cx.replace(stmts, &mut |cx, mut stmt| {
        if converts(&stmt, &cx.e.vars, true) && rounded.contains(&stmt.outs[0]) {
            let ty = cx.e.vars.elem(stmt.outs[0]);
            let whole = cx.e.value(stmt.op, ty);
            stmt.op = Op::Prim(PrimOp::Math(Math::Trunc), [whole.into()][..].into());
        }
        cx.e.push(stmt);
    });
}
