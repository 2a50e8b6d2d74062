//! The module's scalar operations against [`PrimOp::apply`], at every type that each takes.

use algiz_value::Math::*;
use algiz_value::PrimOp::{self, *};
use algiz_value::{PrimType, Scalar};
use fastrand::Rng;
use serde_json::json;

use super::chromium::visit;
use crate::command::Folder;

const ROWS: usize = 400;

#[test]
fn each_gives_the_results_of_the_table() {
    let (mut rng, mut cases, mut input) = (Rng::with_seed(8), Vec::new(), Vec::new());
    for (op, ty) in PrimOp::all().flat_map(|op| PrimType::ALL.map(|ty| (op, ty))) {
        let (i32, bool) = (PrimType::I32, PrimType::Bool);
        let forms = [&[ty][..], &[ty, ty], &[ty, i32], &[ty, ty, ty], &[bool, ty, ty]];
        let Some((types, result)) = forms.iter().find_map(|it| Some((it, op.result_type(it)?)))
        else {
            continue;
        };
        let rows: Vec<Vec<_>> =
            (0..ROWS).map(|_| types.iter().map(|&ty| operand(ty, &mut rng)).collect()).collect();
        let bits = |row: &Vec<Scalar>| row.iter().map(|it| it.bits().to_string()).collect();
        let sent: Vec<Vec<_>> = rows.iter().map(bits).collect();
        input.push(json!([op.to_string(), types[0], result, sent]));
        cases.push((op, rows));
    }

    let output = visit(&Folder::new(), "operations.mjs", &input.into());
    let results: Vec<Vec<String>> = serde_json::from_value(output).unwrap();
    let mut wrong = Vec::new();
    for (at, (op, rows)) in cases.iter().enumerate() {
        wrong.extend(rows.iter().enumerate().find_map(|(row, operands)| {
            let (expected, bits) = (op.apply(operands), results[at][row].parse().unwrap());
            let found = Scalar::from_bits(expected.ty(), bits);
            let is_right = found.bits() == bits && agrees(*op, found, expected);
            (!is_right).then(|| format!("{op} {operands:?} is {found}, not {expected}"))
        }));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Often a value at which some operation changes its behaviour.
fn operand(ty: PrimType, rng: &mut Rng) -> Scalar {
    let sign = if rng.bool() { 1 } else { -1 };
    let edges = [0.0, 0.5, 1.0, 2.0, 2.5, 65520.0, 1e-7, 1e-44, 5e-324, f64::INFINITY, f64::NAN];
    let real = |x: f64| Scalar::from_float(ty, f64::from(sign) * x);
    let whole = |x: i128| Scalar::from_int(ty, i128::from(sign) * x);
    match rng.u8(..6) {
        0 => Scalar::from_bits(ty, rng.u64(..)),
        1 => whole(rng.i128(0..70)),
        // A tie of some float type, and its neighbours.
        2 => {
            let digits = [0, 11, 24, 53][rng.usize(..4)];
            whole((((1 << digits) | 1) << rng.u32(..=64 - digits)) + rng.i128(-1..=1))
        }
        3 => real(edges[rng.usize(..edges.len())]),
        4 => real(rng.f64() * 4.0),
        _ => real(rng.f64() * [30.0, 200.0, 1200.0][rng.usize(..3)]),
    }
}

/// Exactly, or within the bounds of docs/backends.md.
fn agrees(op: PrimOp, found: Scalar, expected: Scalar) -> bool {
    let (Some(x), Some(y)) = (found.as_float(), expected.as_float()) else {
        return found == expected;
    };
    let units = match op {
        Neg | Abs | Min | Max | Select | Bitcast(_) => return found == expected,
        _ if x.is_nan() || y.is_nan() => return x.is_nan() && y.is_nan(),
        PrimOp::Math(Sqrt | Ceil | Floor | Trunc | Round) => 0,
        PrimOp::Math(LogGamma) if (x - y).abs() < 16.0 * f64::EPSILON => return true,
        PrimOp::Math(Gamma) => 64,
        PrimOp::Math(Erfc | LogGamma) | Pow => 16,
        PrimOp::Math(_) | Atan2 | Hypot => 4,
        _ => 0,
    };
    // A narrower result is rounded from a double.
    let units = if found.ty() == PrimType::F64 { units } else { units.min(1) };
    found.bits().abs_diff(expected.bits()) <= units
}
