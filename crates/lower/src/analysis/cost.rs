//! What it costs to compute an element again. That is never done to float arithmetic, which may round
//! differently the second time.

use algiz_ir::core::{Atom, Op, Stmt, Vars};
use algiz_value::PrimOp;

/// A read from memory, in units of one simple operation.
pub const LOAD: u32 = 6;

/// The most that an element of a cheap map costs.
const CHEAP: u32 = 24;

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
