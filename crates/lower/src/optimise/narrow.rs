//! Narrows `i64` arithmetic and index arrays to 32 bits, since GPUs have no fast 64-bit integers.
//!
//! There are two grounds. A value whose [range](ranges) fits is computed in 32 bits and widened. A
//! subscript is in bounds, so only its low half matters. Either way this pass only writes the
//! conversions, and the simplifier cancels them and carries them into the operands.
//!
//! ```text
//! j = i + 1; xs[j]    ⟶    j = i32(i) + 1; xs[i64(j)]
//! ```
//!
//! Ranges start from the bound on sizes that the pass `limit` enforces.

use algiz_ir::core::{
    Atom, Block, Fold, Function, LoopForm, Op, Program, Scatter, Stmt, Subscript, Var,
};
use algiz_ir::emit::{Emitter, array, atoms};
use algiz_plan::Target;
use algiz_value::PrimType::{I32, I64, U32};
use algiz_value::{PrimOp, PrimType};

use crate::analysis::ranges::{self, Findings, Narrowing};
use crate::limits::index_type;
use crate::rewrite::rewrite;

pub fn narrow(program: &mut Program, target: &Target) {
    if index_type(target) == I32 {
        // The widths in a thread function are small, and the arrays that it is passed are the host's.
        let in_threads = program.thread_functions.values_mut();
        program.functions.values_mut().chain(in_threads).for_each(narrow_function);
    }
}

fn narrow_function(function: &mut Function) {
    let findings = ranges::analyse(function);
    rewrite(function, |e, stmt, _| {
        let is_narrow: Vec<_> = stmt.outs.iter().map(|out| findings.narrow.contains(out)).collect();
        match &stmt.op {
            Op::Prim(op, operands) => prim(e, stmt, *op, operands, &findings),
            Op::Index { array, at } => {
                let at = subscripts(e, at, &findings)?;
                Some(vec![e.index(*array, at).into()])
            }
            Op::Update { array, at, value } => {
                let op =
                    Op::Update { array: *array, at: subscripts(e, at, &findings)?, value: *value };
                Some(again(e, stmt, op))
            }
            Op::Scatter(scatter) if scatter.in_bounds => Some(in_bounds(e, stmt, scatter)),
            Op::Loop(_) => counter(e, stmt, &findings),
            _ if !is_narrow.contains(&true) => None,
            Op::Reduce(fold) | Op::Scan(fold) => Some(sums(e, stmt, fold, &is_narrow)),
            _ => Some(results(e, stmt, &is_narrow)),
        }
    });
}

fn again(e: &mut Emitter, stmt: &Stmt, op: Op) -> Vec<Atom> {
    e.push(Stmt { outs: stmt.outs.clone(), op, span: stmt.span });
    atoms(&stmt.outs)
}

/// `value`, or each of its elements, in the type `to`.
fn converted(e: &mut Emitter, value: Atom, to: PrimType) -> Atom {
    e.nest(&e.shape(value), &mut |e, at| {
        let element = e.read(value, at);
        vec![e.convert(element, to)]
    })[0]
}

fn low_half(e: &mut Emitter, value: Atom) -> Atom {
    let low = converted(e, value, I32);
    converted(e, low, I64)
}

fn prim(
    e: &mut Emitter,
    stmt: &Stmt,
    op: PrimOp,
    operands: &[Atom],
    findings: &Findings,
) -> Option<Vec<Atom>> {
    let (op, ty) = match (findings.prims.get(&stmt.outs[0])?, op) {
        (Narrowing::Result, _) => {
            let wide = e.prim_of(op, operands);
            return Some(vec![low_half(e, wide)]);
        }
        (Narrowing::Naturals, PrimOp::Div | PrimOp::Quot) => (PrimOp::Quot, U32),
        (Narrowing::Naturals, PrimOp::Mod | PrimOp::Rem) => (PrimOp::Rem, U32),
        _ => (op, I32),
    };
    let narrow = |&x: &Atom| if e.vars.elem(x) == I64 { e.convert(x, ty) } else { x };
    let operands: Vec<_> = operands.iter().map(narrow).collect();
    let result = e.prim_of(op, &operands);
    if let Some(var) = result.as_var().filter(|&var| e.vars[var].name.is_none()) {
        e.vars[var].name = e.vars[stmt.outs[0]].name.clone();
    }
    Some(vec![if e.vars.elem(stmt.outs[0]) == I64 { low_half(e, result) } else { result }])
}

/// A map's own index stays as it is, so that the schedule still knows it.
fn subscripts(e: &mut Emitter, at: &[Subscript], findings: &Findings) -> Option<Vec<Subscript>> {
    let narrow = |subscript: &Subscript| match *subscript {
        Subscript::At(Atom::Var(index)) if !findings.indices.contains(&index) => {
            Subscript::At(low_half(e, index.into()))
        }
        other => other,
    };
    Some(at.iter().map(narrow).collect::<Vec<_>>()).filter(|narrowed| narrowed != at)
}

fn in_bounds(e: &mut Emitter, stmt: &Stmt, scatter: &Scatter) -> Vec<Atom> {
    let mut scatter = scatter.clone();
    for indices in &mut scatter.writes.indices {
        *indices = e.tabulate(scatter.writes.width, |e, i| {
            let index = e.read(*indices, &[i]);
            low_half(e, index)
        });
    }
    again(e, stmt, Op::Scatter(Box::new(scatter)))
}

fn counter(e: &mut Emitter, stmt: &Stmt, findings: &Findings) -> Option<Vec<Atom>> {
    let Op::Loop(it) = &stmt.op else { return None };
    let LoopForm::For { index, bound } = it.form else { return None };
    findings.narrow.get(&index)?;
    let (mut it, counter) = (it.clone(), e.vars.fresh(I32));
    it.form = LoopForm::For { index: counter, bound: e.convert(bound, I32) };
    let op = Op::Prim(PrimOp::Convert(I64), [counter.into()][..].into());
    it.body.stmts.insert(0, Stmt { outs: vec![index], op, span: stmt.span });
    Some(again(e, stmt, Op::Loop(it)))
}

/// A `Map` or an `If` with some of its results narrowed inside it.
fn results(e: &mut Emitter, stmt: &Stmt, is_narrow: &[bool]) -> Vec<Atom> {
    let mut op = stmt.op.clone();
    match &mut op {
        Op::Map { body, .. } => narrow_results(e, body, is_narrow),
        Op::If { then, otherwise, .. } => {
            narrow_results(e, then, is_narrow);
            narrow_results(e, otherwise, is_narrow);
        }
        _ => unreachable!("only these and folds have narrow results"),
    }
    widened(e, stmt, op, is_narrow)
}

fn narrow_results(e: &mut Emitter, block: &mut Block, is_narrow: &[bool]) {
    let tail = e.block(|e| convert_some(e, &block.results, is_narrow, I32));
    block.stmts.extend(tail.stmts);
    block.results = tail.results;
}

fn sums(e: &mut Emitter, stmt: &Stmt, fold: &Fold, is_narrow: &[bool]) -> Vec<Atom> {
    let inputs =
        convert_some(e, &atoms(&fold.inputs), is_narrow, I32).into_iter().map(array).collect();
    let neutral = convert_some(e, &fold.monoid.neutral, is_narrow, I32);
    let monoid = e.monoid(&neutral, fold.monoid.commutative, |e, a, b| {
        let operands = [a, b].map(|side| convert_some(e, side, is_narrow, I64));
        let wide = e.apply(&fold.monoid.op, &operands.concat());
        convert_some(e, &wide, is_narrow, I32)
    });
    let fold = Box::new(Fold { width: fold.width, inputs, monoid });
    let op = if matches!(stmt.op, Op::Scan(_)) { Op::Scan(fold) } else { Op::Reduce(fold) };
    widened(e, stmt, op, is_narrow)
}

/// Emits `op`, which gives the results of `stmt` with some narrowed, and widens those again.
fn widened(e: &mut Emitter, stmt: &Stmt, op: Op, is_narrow: &[bool]) -> Vec<Atom> {
    let mut types = e.types(&atoms(&stmt.outs));
    types.iter_mut().zip(is_narrow).filter(|(_, is)| **is).for_each(|(ty, _)| ty.elem = I32);
    let outs: Vec<Var> = e.emit(op, types);
    convert_some(e, &atoms(&outs), is_narrow, I64)
}

fn convert_some(e: &mut Emitter, values: &[Atom], which: &[bool], to: PrimType) -> Vec<Atom> {
    values.iter().zip(which).map(|(&x, &is)| if is { converted(e, x, to) } else { x }).collect()
}
