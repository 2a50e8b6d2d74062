//! The lemmas on floats hold of random expressions.

use algiz_value::PrimType::{F16, F32, F64, I8, I32, I64, U8, U64};
use algiz_value::{Math, PrimOp, PrimType, Scalar};
use fastrand::Rng;

use crate::lemmas::floats;
use crate::term::{Float, FloatFunction, Interval, Meaning, Prop, Term, Terms};

/// An expression, with the value that the device gave it.
#[derive(Clone)]
struct Computed<'t> {
    term: Term<'t>,
    value: Scalar,
}

struct Device<'t> {
    terms: &'t Terms<'t>,
    rng: Rng,
    /// The value of each application that a lemma may mention.
    values: Vec<(Term<'t>, Term<'t>)>,
    lemmas: Vec<Prop<'t>>,
}

fn number(value: Scalar) -> f64 {
    value.as_float().unwrap()
}

fn step(value: Scalar, toward: f64) -> Scalar {
    PrimOp::NextAfter.apply(&[value, Scalar::from_float(value.ty(), toward * f64::INFINITY)])
}

impl<'t> Device<'t> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    /// Mostly a number at or beside one where a lemma changes.
    fn draw(&mut self, ty: PrimType) -> Scalar {
        let value = match self.rng.u8(..8) {
            0 => return Scalar::from_bits(ty, self.rng.u64(..)),
            1 => self.pick(&[0.0, 0.0, 1.0, f64::INFINITY, f64::NAN, 1e-30, 1e-42, 0.1, 255.999]),
            2 => 2f64.powi(self.pick(&[-20, -14, -12, 11, 12, 20, 24, 31, 41, 53, 63, 64])),
            3 => 2f64.powi(self.rng.i32(-13..26)),
            4 => self.rng.f64() * 2f64.powi(self.rng.i32(-8..26)),
            5 => f64::from(self.rng.u16(..)) / 4096.0,
            _ => f64::from(self.rng.u8(..)),
        };
        let value = Scalar::from_float(ty, value * self.pick(&[1.0, 1.0, -1.0]));
        let toward = self.pick(&[0.0, 0.0, 0.0, 1.0, -1.0]);
        if toward == 0.0 { value } else { step(value, toward) }
    }

    fn apply(&mut self, op: PrimOp, operands: Vec<Computed<'t>>, value: Scalar) -> Computed<'t> {
        let meaning = Meaning::Float(operands[0].value.ty(), FloatFunction::Operation { op });
        let symbol = self.terms.symbol("", Interval::of(value.ty()), meaning);
        let term = self.terms.apply(symbol, &operands.iter().map(|it| it.term).collect::<Vec<_>>());
        self.note(Computed { term, value })
    }

    fn note(&mut self, it: Computed<'t>) -> Computed<'t> {
        if let Some(value) = it.value.as_int() {
            self.values.push((it.term, self.terms.int(value)));
        } else {
            let (x, value) = (Float { ty: it.value.ty(), bits: it.term }, number(it.value));
            let [low, high] = Float::fixed(value);
            let readings = [
                (x.low(), low),
                (x.high(), high),
                (x.order(), Float::order_of(value)),
                (x.is_nan().atom(), value.is_nan().into()),
            ];
            let open = readings.into_iter().filter(|reading| reading.0.constant().is_none());
            self.values.extend(open.map(|(term, value)| (term, self.terms.int(value))));
            self.lemmas.push(floats::value(x));
        }
        it
    }

    fn leaf(&mut self, value: Scalar, is_constant: bool) -> Computed<'t> {
        let term = match is_constant {
            true => self.terms.int(value.bits().into()),
            false => self.terms.variable("x", Interval::of(value.ty())),
        };
        self.note(Computed { term, value })
    }

    fn expression(&mut self, ty: PrimType, depth: u32) -> Computed<'t> {
        use PrimOp::*;
        if depth == 0 {
            let value = self.draw(ty);
            return self.leaf(value, false);
        }
        let rounding = Math(self.pick(&[
            self::Math::Floor,
            self::Math::Ceil,
            self::Math::Trunc,
            self::Math::Round,
        ]));
        let op = self.pick(&[Min, Max, Neg, Abs, rounding, Convert(ty), Convert(ty)]);
        let mut operands = vec![match (op, self.pick(&[F16, F32, F64, I32, I64, U64])) {
            (Convert(_), from) if from.is_int() => {
                let value = self.draw(F64).convert(from);
                let value = Add.apply(&[value, Scalar::from_int(from, self.rng.i128(-3..4))]);
                self.leaf(value, false)
            }
            (Convert(_), from) => self.expression(from, depth - 1),
            _ => self.expression(ty, depth - 1),
        }];
        if matches!(op, Min | Max) {
            let (value, depth) = (self.draw(ty), self.rng.u32(..depth));
            operands.push(if self.rng.u8(..3) > 0 {
                self.leaf(value, true)
            } else {
                self.expression(ty, depth)
            });
        }
        let value = op.apply(&operands.iter().map(|it| it.value).collect::<Vec<_>>());
        self.apply(op, operands, value)
    }

    /// States what is known of comparing `a`, and of converting it.
    fn uses(&mut self, a: Computed<'t>) {
        let ty = a.value.ty();
        let beside = step(a.value, self.pick(&[1.0, -1.0]));
        let other = self.draw(ty);
        for value in [a.value, beside, other] {
            let [x, y] = [a.term, self.leaf(value, false).term].map(|bits| Float { ty, bits });
            self.lemmas.extend([floats::compared(x, y), floats::compared(y, x)]);
            let order = Float::order_of(number(value)) + self.rng.i128(-1..=1);
            self.lemmas.push(floats::compared_with_constant(x, order));
        }
        let to = self.pick(&[I8, U8, I32, I64, U64]);
        let value = a.value.convert(to);
        let whole = self.apply(PrimOp::Convert(to), vec![a], value);
        self.lemmas.extend(floats::conversion(whole.term));
    }
}

/// `ALGIZ_SOUNDNESS=N` tries `60 * N` expressions.
#[test]
fn the_lemmas_on_floats_hold_of_random_expressions() {
    for seed in 0..60 * super::soundness::plan().0 as u64 {
        let arena = bumpalo::Bump::new();
        let terms = Terms::new(&arena);
        let mut device = Device {
            terms: &terms,
            rng: Rng::with_seed(seed),
            values: Vec::new(),
            lemmas: Vec::new(),
        };
        let (ty, depth) = (device.pick(&[F16, F32, F32, F64]), device.rng.u32(..4));
        let computed = device.expression(ty, depth);
        let (term, value) = (computed.term, computed.value);
        device.uses(computed);
        for part in device.lemmas.iter().flat_map(|lemma| lemma.conjuncts()) {
            let values = || {
                device
                    .values
                    .iter()
                    .map(|(term, value)| format!("{term} = {value}"))
                    .collect::<Vec<_>>()
            };
            assert_eq!(
                part.substitute(&device.values).constant(),
                Some(true),
                "seed {seed}: {term} = {value}: {part}\n{:#?}",
                values()
            );
        }
    }
}
