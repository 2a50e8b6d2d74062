//! Which histograms a target can update with its atomic operations.

use algiz_ir::core::laws::Part;
use algiz_ir::core::{Laws, Monoid, Vars};
use algiz_plan::Target;
use algiz_value::PrimOp;

/// The atomic operation for each part, if each has one.
pub fn atomic_ops(monoid: &Monoid, vars: &Vars, target: &Target) -> Option<Vec<PrimOp>> {
    use PrimOp::*;
    let laws = Some(Laws::of(monoid, vars)).filter(Laws::is_known)?;
    let atomic = |Part { op, ty, .. }| {
        let is_word = ty.bits() <= 32 || ty.is_int() && target.features.atomics64;
        (op != Mul && (is_word || ty.is_int() && !matches!(op, Min | Max))).then_some(op)
    };
    laws.parts.into_iter().flatten().map(atomic).collect()
}
