//! Every operation at every type, on edge and random operands, against `PrimOp::apply`.

use std::collections::BTreeMap;

use algiz_ir::kernel::{Atom, Builder};
use algiz_runtime::Backend;
use algiz_runtime::dynamic::{Array, PrimType, Scalar};
use algiz_value::Math::*;
use algiz_value::PrimOp::{self, *};

use crate::rig::{self, Rig};

const RANDOM_CASES: usize = 1500;

/// An operation, and where each operand comes from.
type Case = (PrimOp, Vec<Source>);

#[derive(Clone, Copy)]
enum Source {
    Column(usize),
    /// A column, cut to this narrower type and widened again.
    Narrowed(usize, PrimType),
    Constant(Scalar),
}

#[test]
fn integers_and_booleans_are_exact() {
    PrimType::ALL.into_iter().filter(|ty| !ty.is_float()).for_each(check_everywhere);
}

#[test]
fn f16_is_accurate() {
    check_everywhere(PrimType::F16);
}

#[test]
fn f32_is_accurate() {
    check_everywhere(PrimType::F32);
}

#[test]
fn f64_is_accurate() {
    check_everywhere(PrimType::F64);
}

fn check_everywhere(ty: PrimType) {
    let columns = columns(ty);
    let mut wrong = BTreeMap::new();
    for rig in rig::all() {
        let mut cases = cases(ty, &columns);
        if ty == PrimType::F64 && !rig.target.features.float64 {
            cases.retain(|(op, _)| needs_no_float_unit(*op));
        }
        // A driver takes more than linear time to compile a kernel.
        for cases in cases.chunks(24) {
            check(&rig, cases, &columns, &mut wrong);
        }
    }
    let report: Vec<_> =
        wrong.iter().map(|(case, examples)| format!("{case}: {examples}")).collect();
    assert!(report.is_empty(), "\n{}", report.join("\n"));
}

fn needs_no_float_unit(op: PrimOp) -> bool {
    !matches!(op, Math(_) | Add | Sub | Mul | Div | Mod | Pow | Atan2 | Hypot | Fma)
}

fn check(rig: &Rig, cases: &[Case], columns: &[Array], wrong: &mut BTreeMap<String, String>) {
    let (b, rows) = (Builder::new("operations", rig.threads()), columns[0].len() as u32);
    let inputs: Vec<_> = columns.iter().map(|column| b.buffer("column", column.elem())).collect();
    let (output, row) = (b.buffer("output", PrimType::U64), b.global_thread(PrimType::U32));
    b.return_if(b.le(rows.into(), row));
    let loaded: Vec<_> = inputs.iter().map(|&input| b.load(input, row)).collect();
    for (at, (op, sources)) in (0..).zip(cases) {
        let result = b.prim(
            *op,
            &operands(
                sources,
                |at, via| b.convert(b.convert(loaded[at], via), columns[at].elem()),
                columns,
                Atom::Const,
            ),
        );
        let unsigned = PrimType::ALL.into_iter().find(|ty| {
            (ty.is_unsigned() || *ty == PrimType::Bool) && ty.bits() == b.type_of(result).bits()
        });
        let bits = b.convert(b.bitcast(result, unsigned.unwrap()), PrimType::U64);
        b.store(output, b.add(row, at * rows), bits);
    }
    let output = Array::zeroed(PrimType::U64, vec![cases.len() as u64 * u64::from(rows)]).unwrap();
    let output = rig.dispatch(b.finish(), rows, &[columns, &[output]].concat()).pop().unwrap();

    for (at, bits) in output.iter().enumerate() {
        let ((op, sources), row) = (&cases[at / rows as usize], at % rows as usize);
        let operands = operands(
            sources,
            |at, via| columns[at].get(row).convert(via).convert(columns[at].elem()),
            columns,
            |value| value,
        );
        let expected = op.apply(&operands);
        let found = Scalar::from_bits(expected.ty(), bits.bits());
        if !is_acceptable(rig, *op, &operands, expected, found) {
            let examples = wrong.entry(format!("{op} on {}", rig.name)).or_default();
            if examples.len() < 300 {
                *examples += &format!("{operands:?} is {expected}, not {found}; ");
            }
        }
    }
}

fn operands<T>(
    sources: &[Source],
    column: impl Fn(usize, PrimType) -> T,
    columns: &[Array],
    constant: fn(Scalar) -> T,
) -> Vec<T> {
    let operand = |source: &Source| match *source {
        Source::Column(at) => column(at, columns[at].elem()),
        Source::Narrowed(at, via) => column(at, via),
        Source::Constant(value) => constant(value),
    };
    sources.iter().map(operand).collect()
}

/// The bound, in units in the last place, on the error of each operation that may have one.
fn tolerance(op: PrimOp) -> u64 {
    match op {
        Math(Ceil | Floor | Trunc | Round) => 0,
        Math(Gamma) => 64,
        Pow => 16,
        Math(LogGamma | Erfc) => 16,
        Math(_) | Atan2 | Hypot => 4,
        Fma => 1,
        _ => 0,
    }
}

fn is_acceptable(
    rig: &Rig,
    op: PrimOp,
    operands: &[Scalar],
    expected: Scalar,
    found: Scalar,
) -> bool {
    // A GPU may take a subnormal operand or result of its float unit for zero.
    let may_flush = rig.target.api == Backend::Wgpu
        && !needs_no_float_unit(op)
        && !matches!(op, Math(Floor | Ceil | Trunc));
    if expected == found || may_flush && operands.iter().any(|&it| is_subnormal(it)) {
        return true;
    }
    let (Some(x), Some(y)) = (expected.as_float(), found.as_float()) else { return false };
    let ty = expected.ty();
    let rank = |value: Scalar| {
        let magnitude = i128::from(Abs.apply(&[value]).bits());
        if value.as_float().unwrap() < 0.0 { -magnitude } else { magnitude }
    };
    let unit =
        NextAfter.apply(&[1, 2].map(|it| Scalar::from_int(ty, it))).as_float().unwrap() - 1.0;
    match op {
        _ if x.is_nan() || y.is_nan() => x.is_nan() && y.is_nan(),
        _ if may_flush && is_subnormal(expected) && y == 0.0 => true,
        // Near its zeros, the error is small only in absolute terms.
        Math(LogGamma | CosPi) if (x - y).abs() <= tolerance(op) as f64 * unit => true,
        _ => tolerance(op) > 0 && rank(expected).abs_diff(rank(found)) <= tolerance(op).into(),
    }
}

fn is_subnormal(value: Scalar) -> bool {
    match (value.ty(), value.as_float()) {
        (PrimType::F32, Some(x)) => (x as f32).is_subnormal(),
        (_, x) => x.is_some_and(f64::is_subnormal),
    }
}

fn cases(ty: PrimType, columns: &[Array]) -> Vec<Case> {
    use Source::{Column, Constant, Narrowed};
    let shapes: [&[usize]; 5] = [&[0], &[0, 1], &[0, 1, 2], &[0, 3], &[4, 0, 1]];
    let typed = PrimOp::all().filter_map(|op| {
        let takes = |shape: &&[usize]| {
            op.result_type(&shape.iter().map(|&at| columns[at].elem()).collect::<Vec<_>>())
                .is_some()
        };
        Some((op, shapes.into_iter().find(takes)?.iter().copied().map(Column).collect()))
    });

    // Some constants have rules of their own, and some would fail the creation of a shader.
    let (operations, constants) = match ty.is_float() {
        true => (&[Mul, Div, Lt, Max][..], [0.0, f64::NAN, f64::INFINITY, f32::MAX.into(), 1e-40]),
        false => {
            (&[Div, Mod, Quot, Rem, Pow, Shl, Shr, Lt, Le, Within][..], [0.0, -1.0, 2.0, 7.0, 32.0])
        }
    };
    let with_constant = operations.iter().filter(|op| op.result_type(&[ty, ty]).is_some());
    let with_constant = with_constant.flat_map(|&op| {
        let left = vec![Constant(Scalar::from_int(ty, 2)), Column(1)];
        let right = constants.map(|it| vec![Column(0), Constant(Scalar::from_float(ty, it))]);
        right.into_iter().chain([left]).map(move |sources| (op, sources))
    });
    let mut cases: Vec<Case> = typed.chain(with_constant).collect();

    // A driver has rules for operations on widened values, and may get them wrong.
    let plain = cases.clone();
    for via in [PrimType::I32, PrimType::U32].into_iter().filter(|_| ty == PrimType::I64) {
        let narrowed = |&source: &Source| match source {
            Column(at @ (0 | 1)) => Narrowed(at, via),
            _ => source,
        };
        cases.extend(
            plain.iter().map(|(op, sources)| (*op, sources.iter().map(narrowed).collect())),
        );
    }
    cases
}

/// Three columns of `ty`, one of `i32` and one of `bool`. The first two hold all pairs of edges.
fn columns(ty: PrimType) -> Vec<Array> {
    let (mut rng, edges) = (fastrand::Rng::with_seed(ty as u64), edges(ty));
    let pairs = edges.iter().flat_map(|&a| edges.iter().map(move |&b| (a, b)));
    let random_pairs = (0..RANDOM_CASES).map(|_| (random(&mut rng, ty), random(&mut rng, ty)));
    let (first, second): (Vec<_>, Vec<_>) = pairs.chain(random_pairs).unzip();
    let mut column = |ty| {
        let values = first.iter().map(|_| random(&mut rng, ty));
        Array::from_scalars(ty, values.collect::<Vec<_>>())
    };
    let rest = [column(ty), column(PrimType::I32), column(PrimType::Bool)];
    [first, second].map(|it| Array::from_scalars(ty, it)).into_iter().chain(rest).collect()
}

fn edges(ty: PrimType) -> Vec<Scalar> {
    let top = 1u64 << (ty.bits() - 1);
    let mut edges: Vec<_> = if ty.is_float() {
        let infinity = Scalar::from_float(ty, f64::INFINITY).bits();
        let least_normal = top - infinity;
        let bits = [0, 1, least_normal - 1, least_normal, infinity - 1, infinity, top - 1];
        let powers = [31, 32, 63, 64].map(|power| 2f64.powi(power));
        let values = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 10.0, 27.0, 300.7].into_iter().chain(powers);
        let positive = values.map(|it| Scalar::from_float(ty, it).bits()).chain(bits);
        positive.flat_map(|it| [it, it | top]).map(|it| Scalar::from_bits(ty, it)).collect()
    } else {
        let centres = [0, 2, 8, 16, 32, 64, 1 << 16, 1 << 31, 1 << 32, top];
        let near = centres.into_iter().flat_map(|it| [it.wrapping_sub(1), it, it + 1]);
        near.flat_map(|it| [it, it.wrapping_neg()]).map(|it| Scalar::from_bits(ty, it)).collect()
    };
    edges.sort();
    edges.dedup();
    edges
}

/// Any bits, or a value of moderate size.
fn random(rng: &mut fastrand::Rng, ty: PrimType) -> Scalar {
    match rng.u8(..3) {
        0 => Scalar::from_bits(ty, rng.u64(..)),
        _ if ty.is_float() => {
            Scalar::from_float(ty, (rng.f64() - 0.5) * 2f64.powi(rng.i32(-3..10)))
        }
        _ => Scalar::from_bits(ty, (rng.i64(..) >> rng.u32(..64)) as u64),
    }
}
