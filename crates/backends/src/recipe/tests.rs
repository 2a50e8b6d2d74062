use algiz_value::PrimType::{Bool, I8, I32, I64, U8, U32, U64};
use algiz_value::{PrimOp, PrimType, Scalar};

use super::formula::{Exact, Formula, Formulas, Node};

/// The value of every node, as docs/offline.md defines it, where input `k` is named so.
fn evaluate(formulas: &Formulas, inputs: &[Scalar]) -> Vec<i128> {
    let mut values: Vec<i128> = Vec::new();
    for node in &formulas.nodes {
        let operands: Vec<_> = node.operands().iter().map(|it| values[it.0]).collect();
        values.push(match (node, &operands[..]) {
            (&Node::Int(value), _) => value,
            (Node::Input(name), _) => inputs[name.parse::<usize>().unwrap()].as_int().unwrap(),
            (Node::If(_), &[cond, a, b]) => *if cond != 0 { &a } else { &b },
            (&Node::Typed(ty, op, _), _) => {
                let operands: Vec<_> =
                    operands.iter().map(|&it| Scalar::from_int(ty, it)).collect();
                op.apply(&operands).as_int().unwrap()
            }
            (&Node::Exact(op, ..), &[a, b]) => match op {
                Exact::Add => a.saturating_add(b),
                Exact::Sub => a.saturating_sub(b),
                Exact::Mul => a.saturating_mul(b),
                Exact::Div => a.checked_div_euclid(b).unwrap_or(0),
                Exact::Rem => a.checked_rem_euclid(b).unwrap_or(0),
                Exact::Min => a.min(b),
                Exact::Max => a.max(b),
                Exact::And => a & b,
                Exact::Or => a | b,
                Exact::Eq => (a == b).into(),
                Exact::Lt => (a < b).into(),
                Exact::Le => (a <= b).into(),
            },
            _ => unreachable!("{node:?}"),
        });
    }
    values
}

fn random_scalar(rng: &mut fastrand::Rng) -> Scalar {
    let ty = rng.choice([Bool, I8, U8, I32, U32, I64, I64, U64]).unwrap();
    let edge = 1i128 << rng.u32(0..=ty.bits());
    let value = rng.choice([0, edge, -edge]).unwrap() + rng.i128(-2..=2);
    Scalar::from_int(ty, if ty == Bool { value & 1 } else { value })
}

/// Random chains of operations, in which true conditions are assumed, and false ones for a while.
#[test]
fn a_formula_has_the_value_of_the_operations_that_made_it() {
    let ops: Vec<_> = PrimOp::all().collect();
    for seed in 0..400 {
        let (mut rng, mut formulas) = (fastrand::Rng::with_seed(seed), Formulas::default());
        let inputs: Vec<_> = (0..8).map(|_| random_scalar(&mut rng)).collect();
        let mut made: Vec<(Scalar, Formula)> = Vec::new();
        for (k, &value) in inputs.iter().enumerate() {
            let constant = random_scalar(&mut rng);
            made.push((value, formulas.input(k.to_string(), value.ty())));
            made.push((constant, formulas.constant(constant)));
        }
        for _ in 0..3000 {
            let op = *rng.choice(&ops).unwrap();
            let operands = (0..rng.usize(1..=3)).map(|_| made[rng.usize(..made.len())]);
            let (scalars, args): (Vec<_>, Vec<_>) = operands.unzip();
            let types: Vec<_> = scalars.iter().map(|it| it.ty()).collect();
            if op.result_type(&types).is_none_or(PrimType::is_float) {
                continue;
            }
            let (cond, holds) = *rng
                .choice(made.iter().filter(|it| it.0.ty() == Bool).collect::<Vec<_>>())
                .unwrap_or(&made[0]);
            if cond.ty() == Bool && rng.u8(..8) == 0 {
                let fails = formulas.not(holds);
                let [true_one, false_one] =
                    if cond.is_true() { [holds, fails] } else { [fails, holds] };
                let mark = formulas.mark();
                formulas.assume(false_one);
                formulas.apply(op, &types, &args);
                formulas.forget(mark);
                formulas.assume(true_one);
            }
            made.push((op.apply(&scalars), formulas.apply(op, &types, &args)));
        }
        let values = evaluate(&formulas, &inputs);
        for (expected, formula) in made {
            let (value, (least, most)) = (values[formula.0], formulas.range(formula));
            assert_eq!(
                Some(value),
                expected.as_int(),
                "seed {seed}: {:?}",
                formulas.nodes[formula.0]
            );
            assert!(
                (least..=most).contains(&value),
                "seed {seed}: {:?}",
                formulas.nodes[formula.0]
            );
        }
    }
}

#[test]
fn a_sum_is_plain_only_if_it_cannot_wrap() {
    for (most, is_plain) in [(i32::MAX - 1, true), (i32::MAX, false)] {
        let mut formulas = Formulas::default();
        let (n, one) = (formulas.size("n".into(), most as u64), formulas.int(1));
        let sum = formulas.apply(PrimOp::Add, &[I32, I32], &[n, one]);
        assert_eq!(matches!(formulas.nodes[sum.0], Node::Exact(..)), is_plain);
    }
}

#[test]
fn the_manual_defines_every_operation() {
    let manual = include_str!("../../../../docs/offline.md");
    for op in PrimOp::all() {
        let name = match op {
            PrimOp::Convert(_) => "to_TYPE".into(),
            PrimOp::Bitcast(_) => "bits_as_TYPE".into(),
            _ => op.to_string(),
        };
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}
