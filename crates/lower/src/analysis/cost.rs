//! What it costs to compute something again. No element is computed again if that takes float
//! arithmetic, which may round differently the second time.

use algiz_ir::core::{Atom, LoopForm, Op, Stmt, Vars};
use algiz_value::PrimOp;

use super::{any, width};
use crate::params::Tuning;

/// A read from memory, in units of one simple operation.
pub const LOAD: u32 = 6;

/// The most that an element of a cheap map costs.
const CHEAP: u32 = 24;

/// Whether an array of this shape is known to have so few elements that a thread may copy them.
pub fn is_small(shape: &[Atom], tuning: &Tuning) -> bool {
    let times = |count: i128, size: &Atom| count.checked_mul(size.as_int()?);
    shape.iter().try_fold(1, times).is_some_and(|count| count <= tuning.inner_width.into())
}

/// Whether `stmt` holds a call, or a loop or a parallel operation that is not known to be short.
pub fn is_long(stmt: &Stmt, tuning: &Tuning) -> bool {
    let is_many = |count: Atom| !is_small(&[count], tuning);
    any(stmt, |stmt| match &stmt.op {
        Op::Loop(it) => !matches!(it.form, LoopForm::For { bound, .. } if !is_many(bound)),
        op => matches!(op, Op::Call { .. } | Op::ThreadCall(_)) || width(stmt).is_some_and(is_many),
    })
}

/// Whether a map is better computed again in each reader than stored.
pub fn is_cheap(map: &Stmt, vars: &Vars) -> bool {
    cheap_cost(map, vars).is_some()
}

pub fn cheap_cost(map: &Stmt, vars: &Vars) -> Option<u32> {
    let mut total = Some(0);
    map.walk(&mut |stmt| {
        let cost = match &stmt.op {
            Op::Prim(op, operands) => (!stmt.may_round(vars)).then(|| prim_cost(*op, operands)),
            Op::Index { .. } => Some(LOAD),
            Op::If { .. } if stmt.outs.iter().all(|&out| vars[out].ty.is_scalar()) => Some(1),
            // These take no time, but each reader copies their code.
            Op::Map { .. } | Op::Iota | Op::Replicate(_) | Op::Transpose { .. } | Op::Coerce(_) => {
                Some(1)
            }
            _ => None,
        };
        total = total.zip(cost).map(|(total, cost)| total + cost).filter(|&total| total <= CHEAP);
    });
    total
}

pub fn prim_cost(op: PrimOp, operands: &[Atom]) -> u32 {
    use PrimOp::*;
    match op {
        Convert(_) | Bitcast(_) => 0,
        Div | Mod | Quot | Rem if operands[1].as_const().is_some() => 2,
        Div | Mod | Quot | Rem | MulHigh | MulFits => 6,
        Pow | Math(_) | Atan2 | Hypot | NextAfter | Ldexp => 30,
        _ => 1,
    }
}
