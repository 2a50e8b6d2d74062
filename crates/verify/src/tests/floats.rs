//! The lemmas on floats hold of random expressions, computed in each way that a device may.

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
    made: Option<(PrimOp, Vec<Computed<'t>>)>,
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

    fn flush(&mut self, value: Scalar) -> Scalar {
        let is_subnormal =
            Float { ty: value.ty(), bits: self.terms.int(0) }.is_subnormal(number(value));
        let zero = Scalar::from_float(value.ty(), 0f64.copysign(number(value)));
        if is_subnormal && self.rng.bool() { zero } else { value }
    }

    /// Either neighbour of the exact result.
    fn round(&mut self, op: PrimOp, a: Scalar, b: Scalar) -> Scalar {
        let (a, b) = (self.flush(a), self.flush(b));
        let (nearest, x) = (op.apply(&[a, b]), number(a));
        let y = if op == PrimOp::Sub { -number(b) } else { number(b) };
        let (wide, residue) = match op {
            PrimOp::Mul => (x * y, x.mul_add(y, -(x * y))),
            PrimOp::Div => (x / y, (-(x / y)).mul_add(y, x) / y),
            _ if x.abs() >= y.abs() => (x + y, y - (x + y - x)),
            _ => (x + y, x - (x + y - y)),
        };
        let error = if wide == number(nearest) { residue } else { wide - number(nearest) };
        let mut result =
            if error.abs() > 0.0 && self.rng.bool() { step(nearest, error) } else { nearest };
        if op == PrimOp::Div
            && a.ty() != F16
            && number(result).is_normal()
            && number(result).abs() > 1e-37
        {
            let toward = self.pick(&[1.0, -1.0]);
            result = (0..self.rng.u8(..4)).fold(result, |it, _| step(it, toward));
        }
        self.flush(result)
    }

    /// `a op b`, perhaps fused with the operation that gives `a`, or regrouped with it.
    fn arithmetic(&mut self, op: PrimOp, a: &Computed<'t>, b: &Computed<'t>) -> Scalar {
        use PrimOp::*;
        let Some((inner, operands)) = a.made.as_ref().filter(|_| self.rng.bool()) else {
            return self.round(op, a.value, b.value);
        };
        let (x, y, z) = (operands[0].value, operands[operands.len() - 1].value, b.value);
        let is_moderate = |it: &Computed| {
            it.term.constant().is_some() && (1e-6..1e6).contains(&number(it.value).abs())
        };
        let may_regroup =
            x.ty() != F16 && is_moderate(b) && is_moderate(&operands[operands.len() - 1]);
        match (*inner, op) {
            (Mul, Add) => Fma.apply(&[x, y, z]),
            (Add, Add) | (Mul, Mul) if may_regroup => {
                let constant = op.apply(&[y, z]);
                self.round(op, x, constant)
            }
            // A power of two would give the bits that the sum has, whichever way that was rounded.
            (Add, Mul) if may_regroup && number(z).abs().log2().fract() != 0.0 => {
                let product = self.round(Mul, x, z);
                self.round(Add, product, Mul.apply(&[y, z]))
            }
            _ => self.round(op, a.value, b.value),
        }
    }

    fn apply(&mut self, op: PrimOp, operands: Vec<Computed<'t>>, value: Scalar) -> Computed<'t> {
        let may_fuse = op == PrimOp::Add && matches!(operands[0].made, Some((PrimOp::Mul, _)));
        let meaning =
            Meaning::Float(operands[0].value.ty(), FloatFunction::Operation { op, may_fuse });
        let symbol = self.terms.symbol("", Interval::of(value.ty()), meaning);
        let term = self.terms.apply(symbol, &operands.iter().map(|it| it.term).collect::<Vec<_>>());
        self.note(Computed { term, value, made: Some((op, operands)) })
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
        self.note(Computed { term, value, made: None })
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
        let op = self.pick(&[
            Add,
            Add,
            Add,
            Sub,
            Mul,
            Mul,
            Mul,
            Div,
            Min,
            Max,
            Neg,
            Abs,
            rounding,
            Convert(ty),
            Convert(ty),
        ]);
        let mut operands = vec![match (op, self.pick(&[F16, F32, F64, I32, I64, U64])) {
            (Convert(_), from) if from.is_int() => {
                let value = self.draw(F64).convert(from);
                let value = Add.apply(&[value, Scalar::from_int(from, self.rng.i128(-3..4))]);
                self.leaf(value, false)
            }
            (Convert(_), from) => self.expression(from, depth - 1),
            _ => self.expression(ty, depth - 1),
        }];
        if matches!(op, Add | Sub | Mul | Div | Min | Max) {
            let (value, depth) = (self.draw(ty), self.rng.u32(..depth));
            operands.push(if self.rng.u8(..3) > 0 {
                self.leaf(value, true)
            } else {
                self.expression(ty, depth)
            });
        }
        let value = match op {
            Add | Sub | Mul | Div => self.arithmetic(op, &operands[0], &operands[1]),
            _ => op.apply(&operands.iter().map(|it| it.value).collect::<Vec<_>>()),
        };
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
fn the_lemmas_on_floats_hold_however_a_device_rounds() {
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
