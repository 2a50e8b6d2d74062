//! Unroll and jam, on the CPU. A loop that carries a float waits on each iteration for the last, and
//! cannot be vectorised. Where a thread maps over such loops of one length, a few run as one. Their
//! waits then overlap, and they share their branches and the loads that they have in common.

use algiz_ir::core::{Atom, Loop, LoopForm, Op, Stmt, Var, Vars};
use algiz_ir::kernel::{self as k, Local};
use algiz_plan::Api;
use algiz_value::{PrimType, Scalar};
use rustc_hash::FxHashSet;

use super::{Effects, Thread};
use crate::analysis::order::{FusedGroup, OrderBuilder};
use crate::analysis::{blocks, is_straight};

const COPIES: i32 = 4;

/// A longer body would run out of registers, and has enough to do while it waits.
const MAX_STATEMENTS: usize = 48;

impl<'a> Thread<'_, '_, 'a> {
    /// Does as many of the first elements of `fused` as can be jammed, and gives their number.
    pub(super) fn jammed(
        &mut self,
        fused: &FusedGroup<'a>,
        totals: &[Vec<Local>],
        end: k::Atom,
    ) -> k::Atom {
        let (b, map) = (self.b, fused.members[0].stmt);
        let number = |value: i32| k::Atom::from(Scalar::from_int(b.type_of(end), value.into()));
        if self.host.module.target.api != Api::Cpu || !self.gains_by_jamming(map) {
            return number(0);
        }
        let rest = FusedGroup {
            members: fused.members[1..].to_vec(),
            stored: fused.stored.clone(),
            ..*fused
        };
        let end = b.and(b.max(end, 0), number(-COPIES));
        self.range([number(0), end, number(COPIES)], |t, first| {
            let indices = (0..COPIES).map(|k| t.convert(b.add(first, number(k)), PrimType::I64));
            let (indices, mut elements): (Vec<_>, Vec<_>) = (indices.collect(), Vec::new());
            let copies = indices.iter().map(|&index| {
                t.scoped(|t| {
                    t.member(fused, map, index, Effects::Alone);
                    let row = map.outs.iter().zip(t.row_of(&map.outs, index));
                    elements.extend(row.map(|(&out, value)| (out, index, value)));
                })
            });
            jam(copies.collect()).into_iter().for_each(|stmt| b.push(stmt));
            t.elements.extend(elements);
            indices.iter().for_each(|&index| t.fold_in(&rest, index, &totals[1..], Effects::Alone));
        });
        end
    }

    fn gains_by_jamming(&self, map: &'a Stmt) -> bool {
        let (Op::Map { width, index, body }, vars) = (&map.op, self.vars) else { return false };
        let (mut size, mut varying) = (0, FxHashSet::from_iter([*index]));
        map.walk(&mut |_| size += 1);
        if size > MAX_STATEMENTS || width.as_int().is_some_and(|width| width < COPIES.into()) {
            return false;
        }
        let mut carries_float = false;
        for stmt in &body.stmts {
            if !is_straight(stmt, vars) {
                let is_uniform =
                    |iterations: Atom| iterations.as_var().is_none_or(|it| !varying.contains(&it));
                if !innermost_trip_count(stmt, vars).is_some_and(is_uniform) {
                    return false;
                }
                let is_float = |&out: &Var| vars[out].ty.is_scalar() && vars.elem(out).is_float();
                carries_float |= stmt.outs.iter().any(is_float);
            }
            if stmt.free_vars(vars).iter().any(|var| varying.contains(var)) {
                varying.extend(&stmt.outs);
            }
        }
        let steps = || OrderBuilder::sequential(vars, self.host.module.fences).order(body).steps;
        carries_float && steps().iter().all(|step| step.stores(vars).is_empty())
    }
}

/// How many iterations `stmt` makes, if that is known at its start and it holds no other loop.
fn innermost_trip_count(stmt: &Stmt, vars: &Vars) -> Option<Atom> {
    let iterations = match &stmt.op {
        Op::Loop(it) if let Loop { form: LoopForm::For { bound, .. }, .. } = **it => bound,
        Op::Map { width, .. } => *width,
        Op::Reduce(fold) => fold.width,
        _ => return None,
    };
    let mut inner = blocks(&stmt.op).into_iter().flat_map(|block| &block.stmts);
    inner.all(|stmt| is_straight(stmt, vars)).then_some(iterations)
}

/// Joins copies of a block, each of whose loops ends at its top, after as many iterations in all copies.
fn jam(copies: Vec<k::Block>) -> k::Block {
    let is_exit = |it: &k::Stmt| matches!(it, k::Stmt::If { then, .. } if matches!(then[..], [k::Stmt::Break]));
    let mut copies: Vec<_> = copies.into_iter().map(Vec::into_iter).collect();
    let mut jammed = k::Block::new();
    loop {
        let mut bodies = Vec::new();
        for copy in &mut copies {
            bodies.extend(copy.find_map(|stmt| match stmt {
                k::Stmt::Loop(body) => Some(body),
                _ => {
                    jammed.push(stmt);
                    None
                }
            }));
        }
        let mut bodies = bodies.into_iter();
        let Some(mut body) = bodies.next() else { return jammed };
        body.extend(bodies.flatten().filter(|stmt| !is_exit(stmt)));
        jammed.push(k::Stmt::Loop(body));
    }
}
