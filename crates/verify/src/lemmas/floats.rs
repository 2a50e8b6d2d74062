//! What is known of the values of floats, which matters where one becomes an index.
//!
//! Each float is enclosed by two fixed-point numbers, [`Float::low`] and [`Float::high`], so the
//! lemmas are interval arithmetic in linear form. Since both ends are known, `x < 4` and `x <= 4` stay
//! apart: only the second lets `low` reach 4.
//!
//! They hold if a device rounds each result to *either* neighbour of the exact one, as WGSL allows,
//! takes subnormal operands and results for zero, is four units off in a division, and fuses a
//! product into a sum. They also leave room for a driver that regroups a short chain of operations.

use std::ops::Neg;

use algiz_value::{Math, PrimOp, PrimType};

use crate::term::{Float, Interval, Node, Operation, Prop, Term};

const ONE: i128 = Float::ONE;
/// How many operations deep the terms of a sum are sought.
const MAX_CHAIN: usize = 4;
/// A constant factor lies from 2^-20 to 2^20, and is enclosed to so many bits.
const FACTOR_BITS: i32 = 20;
/// The errors, in fixed point, that a computed operand may be given.
const ERRORS: [i128; 5] = [1, 1 << 2, 1 << 4, 1 << 8, 1 << 12];

/// Fixed-point bounds on a real number, which is not NaN if either is known.
#[derive(Clone, Copy)]
struct Enclosure<'t> {
    low: Bound<'t>,
    high: Bound<'t>,
}

#[derive(Clone, Copy)]
struct Bound<'t> {
    value: Term<'t>,
    is_known: Prop<'t>,
}

/// The integer that `term` converts a float to, if it is such a conversion.
pub fn conversion(term: Term) -> Option<Prop> {
    let operation = Operation::of(term).filter(|it| it.ty.is_float())?;
    let PrimOp::Convert(to) = operation.op else { return None };
    let Interval { lo, hi } = to.is_int().then(|| Interval::of(to))?;
    let (low, high) = (operation.operand(0).low(), operation.operand(0).high());
    let upward = low.below((hi + 1) * ONE).implies((low - term * ONE).below(ONE));
    let downward = (-high).below((1 - lo) * ONE).implies((term * ONE - high).below(ONE));
    Some(upward & downward)
}

/// What holds of any float, and what the operation that gives this one says of it.
pub fn value(x: Float) -> Prop {
    let (low, high) = (x.low(), x.high());
    let always = (high - low).between(0, 1) & x.is_nan().implies(low.equals(0) & high.equals(0));
    let made = match x.bits.node() {
        Node::Choice(cond, a, b) => {
            let [a, b] = [a, b].map(|bits| same(x, Float { bits, ..x }));
            Some(cond.implies(a) & (cond | b))
        }
        _ => Operation::of(x.bits).and_then(|operation| result(x, operation)),
    };
    made.map_or(always, |made| always & made)
}

/// What it says of a float that its place in the order is at most `order`, or is not.
pub fn compared_with_constant(x: Float, order: i128) -> Prop {
    let [[low, high], [next_low, next_high]] =
        [order, order + 1].map(|order| Float::fixed(Float::with_order(order)));
    let at_most = x.low().le(low) & x.high().le(high);
    let above = x.low().ge(next_low) & x.high().ge(next_high);
    x.is_nan() | x.order().le(order).implies(at_most) & x.order().gt(order).implies(above)
}

/// What it says of two floats that `x` is at most `y`, or is less.
pub fn compared<'t>(x: Float<'t>, y: Float<'t>) -> Prop<'t> {
    // No float lies between an integer and the float that it converts to, however large it is.
    let exact = |x: Float<'t>| {
        let conversion = Operation::of(x.bits).filter(|it| !it.ty.is_float());
        conversion.filter(|it| matches!(it.op, PrimOp::Convert(_))).map(|it| it.args[0] * ONE)
    };
    let at_most = x.low().le(y.low()) & x.high().le(y.high());
    let less = x.low().lt(exact(y).unwrap_or(y.high())) & y.high().gt(exact(x).unwrap_or(x.low()));
    let ordered = x.order().le(y.order()).implies(at_most) & x.order().lt(y.order()).implies(less);
    x.is_nan() | y.is_nan() | ordered
}

fn same<'t>(x: Float<'t>, y: Float<'t>) -> Prop<'t> {
    x.is_nan().iff(y.is_nan()) & x.low().equals(y.low()) & x.high().equals(y.high())
}

fn result<'t>(r: Float<'t>, operation: Operation<'t>) -> Option<Prop<'t>> {
    use PrimOp::*;
    let a = operation.operand(0);
    Some(match operation.op {
        Convert(_) if !a.ty.is_float() => Enclosure::exactly(a.bits * ONE).rounds_to(r),
        Convert(_) if a.ty.bits() <= r.ty.bits() => same(r, a),
        Convert(_) => Enclosure::of(a).rounds_to(r) & a.is_nan().implies(r.is_nan()),
        Neg => negated(r, a),
        Abs => a.low().ge(0).implies(same(r, a)) & a.low().lt(0).implies(negated(r, a)),
        Min | Max => {
            let b = operation.operand(1);
            let pick = if operation.op == Min { Term::lesser } else { Term::greater };
            let chosen = !r.is_nan()
                & r.low().equals(pick(a.low(), b.low()))
                & r.high().equals(pick(a.high(), b.high()));
            a.is_nan().implies(same(r, b))
                & b.is_nan().implies(same(r, a))
                & (a.is_nan() | b.is_nan() | chosen)
        }
        Math(way) => whole(r, a, way)?,
        Add | Sub | Mul | Div => {
            let b = operation.operand(1);
            arithmetic(r, operation)? & (a.is_nan() | b.is_nan()).implies(r.is_nan())
        }
        _ => return None,
    })
}

fn negated<'t>(r: Float<'t>, a: Float<'t>) -> Prop<'t> {
    r.is_nan().iff(a.is_nan()) & r.low().equals(-a.high()) & r.high().equals(-a.low())
}

/// `floor`, `ceil`, `trunc` and `round`, which are exact.
fn whole<'t>(r: Float<'t>, a: Float<'t>, way: Math) -> Option<Prop<'t>> {
    let down = (a.low() - r.low()).below(ONE);
    let up = (r.low() - a.high()).below(ONE);
    let near = match way {
        Math::Floor => down,
        Math::Ceil => up,
        Math::Trunc => a.low().ge(0).implies(down) & a.low().lt(0).implies(up),
        Math::Round => r.low().between(a.high() - ONE / 2, a.low() + ONE / 2),
        _ => return None,
    };
    let is_whole = r.low().equals(r.high()) & r.low().modulo(r.bits.terms().int(ONE)).equals(0);
    let is_huge = a.low().ge(Float::LIMIT) | a.high().le(-Float::LIMIT);
    Some(r.is_nan().iff(a.is_nan()) & is_huge.implies(same(r, a)) & (is_huge | near & is_whole))
}

fn arithmetic<'t>(r: Float<'t>, operation: Operation<'t>) -> Option<Prop<'t>> {
    let (a, b) = (operation.operand(0), operation.operand(1));
    if let Some((x, factor)) = scaling(operation) {
        return Some(scaled(r, x, factor, operation.op == PrimOp::Div));
    }
    let [a, b] = [a, b].map(|x| Enclosure::of_operand(x, operation.may_fuse));
    match operation.op {
        PrimOp::Add => Some(a.plus(b).rounds_to(r)),
        PrimOp::Sub => Some(a.plus(-b).rounds_to(r)),
        PrimOp::Mul => Some(a.times(b).rounds_to(r)),
        _ => None,
    }
}

/// The operand and the factor, if this multiplies or divides by a constant of moderate size.
fn scaling(operation: Operation) -> Option<(Float, f64)> {
    let factor = |k: usize| {
        let value = operation.operand(k).constant()?;
        let is_moderate = (-FACTOR_BITS..FACTOR_BITS).contains(&exponent(value));
        (is_moderate && !operation.operand(k).is_subnormal(value)).then_some(value)
    };
    match operation.op {
        PrimOp::Mul => (0..2).find_map(|k| Some((operation.operand(1 - k), factor(k)?))),
        PrimOp::Div => Some((operation.operand(0), 1.0 / factor(1)?)),
        _ => None,
    }
}

fn exponent(value: f64) -> i32 {
    (value.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i32 - (f64::MAX_EXP - 1)
}

fn scaled<'t>(r: Float<'t>, x: Float<'t>, factor: f64, is_division: bool) -> Prop<'t> {
    let is_exact = !is_division && factor.abs() == 2f64.powi(exponent(factor));
    let operand = Enclosure::of_operand(x, false);
    // The factor is enclosed by `least / unit` and `most / unit`, with a margin for a division's error.
    let margin = i128::from(is_division) * 4;
    let mut unit = 1i128 << (FACTOR_BITS - 1 - exponent(factor)).max(0);
    let exact = factor.abs() * unit as f64;
    let (mut least, mut most) = (exact.floor() as i128 - margin, exact.ceil() as i128 + margin);
    let common = (least | most | unit).trailing_zeros();
    (least, most, unit) = (least >> common, most >> common, unit >> common);
    let operand = if factor < 0.0 { -operand } else { operand };
    let low = |Bound { value, is_known }: Bound<'t>| {
        let product = value.ge(0).select(value * least, value * most);
        Bound { value: product.quotient(value.terms().int(unit)), is_known }
    };
    let rounded = Enclosure { low: low(operand.low), high: -low(-operand.high) }.rounds_to(r);
    if !is_exact || factor < 0.0 {
        return rounded;
    }
    // A power of two keeps a strict bound strict: below 1, times 256, is below 256.
    let product = (x.low() + 1) * most;
    let is_small = x.low().ge(0) & product.le(unit * ONE * precision(r.ty));
    rounded & (is_small & !x.is_nan()).implies((r.low() * unit).lt(product))
}

/// Every integer up to this is a float of the type.
fn precision(ty: PrimType) -> i128 {
    match ty {
        PrimType::F16 => 1 << 11,
        PrimType::F32 => 1 << f32::MANTISSA_DIGITS,
        _ => 1 << f64::MANTISSA_DIGITS,
    }
}

/// The operands through which a driver can see when it regroups: those of arithmetic, of a negation
/// and of a choice.
fn operands(x: Float) -> Vec<Float> {
    use PrimOp::*;
    let args = match (x.bits.node(), Operation::of(x.bits)) {
        (Node::Choice(_, a, b), _) => vec![a, b],
        (_, Some(Operation { op: Neg, args, .. })) => args.to_vec(),
        (_, Some(Operation { op: Add | Sub | Mul | Div, args, .. })) => args[..2].to_vec(),
        _ => Vec::new(),
    };
    args.into_iter().map(|bits| Float { bits, ..x }).collect()
}

fn is_arithmetic(x: Float, depth: usize) -> bool {
    match Operation::of(x.bits).map(|it| it.op) {
        Some(PrimOp::Add | PrimOp::Sub | PrimOp::Mul | PrimOp::Div) => true,
        _ => operands(x).into_iter().any(|x| depth == 0 || is_arithmetic(x, depth - 1)),
    }
}

/// Whether `x` may be a sum or a constant multiple of one.
fn is_sum(x: Float, depth: usize) -> bool {
    let inner = match Operation::of(x.bits) {
        Some(Operation { op: PrimOp::Add | PrimOp::Sub, .. }) => return true,
        Some(it @ Operation { op: PrimOp::Mul | PrimOp::Div, .. }) => {
            scaling(it).map(|it| it.0).into_iter().collect()
        }
        _ => operands(x),
    };
    inner.into_iter().any(|x| depth == 0 || is_sum(x, depth - 1))
}

/// At least the sum of the magnitudes of the terms that make up `x`. An error that regrouping them
/// brings is relative to this, and not to `x`, in which they may have cancelled.
fn magnitude(x: Float, depth: usize) -> Term {
    let own = x.high().greater(-x.low());
    if !is_sum(x, depth) {
        return own;
    }
    if depth == 0 {
        return own.terms().int(Float::LIMIT);
    }
    let inner = |x| magnitude(x, depth - 1);
    match (Operation::of(x.bits).and_then(scaling), &operands(x)[..]) {
        (Some((x, factor)), _) => inner(x) * factor.abs().ceil() as i128,
        // `y + c` is no further from `y` than `c`, so `y` needs no bound of its own.
        (_, &[a, b] | &[b, a])
            if Operation::of(x.bits).is_some() && b.constant().is_some() && !is_sum(a, depth) =>
        {
            own + inner(b) * 2
        }
        (_, operands) => operands.iter().fold(own.terms().int(0), |all, &x| all + inner(x)),
    }
}

impl<'t> Enclosure<'t> {
    fn exactly(value: Term<'t>) -> Self {
        let bound = Bound { value, is_known: value.terms().truth(true) };
        Self { low: bound, high: bound }
    }

    fn of(x: Float<'t>) -> Self {
        Self {
            low: Bound { value: x.low(), is_known: !x.is_nan() & x.low().ge(-Float::LIMIT) },
            high: Bound { value: x.high(), is_known: !x.is_nan() & x.high().le(Float::LIMIT) },
        }
    }

    /// The value with which `x` enters an operation. If it is itself computed, that may be up to 16
    /// units in the last place from the value that other uses see.
    fn of_operand(x: Float<'t>, may_fuse: bool) -> Self {
        if x.constant().is_some() || !may_fuse && !is_arithmetic(x, MAX_CHAIN) {
            return Self::of(x);
        }
        let size = magnitude(x, MAX_CHAIN);
        // The error grows by steps, since a division would leave the solver with large coefficients.
        let fits = |error: i128| size.le(error * precision(x.ty) / 32);
        let [smaller @ .., largest] = ERRORS;
        let error = smaller.into_iter().rfold(size.terms().int(largest), |larger, error| {
            fits(error).select(size.terms().int(error), larger)
        });
        let is_known = !x.is_nan() & fits(largest);
        Self {
            low: Bound { value: x.low() - error, is_known },
            high: Bound { value: x.high() + error, is_known },
        }
    }

    fn plus(self, other: Self) -> Self {
        let add = |a: Bound<'t>, b: Bound<'t>| Bound {
            value: a.value + b.value,
            is_known: a.is_known & b.is_known,
        };
        Self { low: add(self.low, other.low), high: add(self.high, other.high) }
    }

    /// Only for factors that are not negative, and from above only if one is at most 1.
    fn times(self, other: Self) -> Self {
        let is_plain = |it: Self| it.low.is_known & it.high.is_known & it.low.value.ge(0);
        let is_known = is_plain(self) & is_plain(other);
        let (a, b) = (self.high.value, other.high.value);
        Self {
            low: Bound { value: a.terms().int(0), is_known },
            high: Bound {
                value: a.le(ONE).select(b, a),
                is_known: is_known & (a.le(ONE) | b.le(ONE)),
            },
        }
    }

    /// That `r` is this number, rounded up or down. Rounding never passes a float, so a bound that
    /// is one stays a bound: any fixed-point number near zero, and any integer up to the precision.
    fn rounds_to(self, r: Float<'t>) -> Prop<'t> {
        let (precision, one) = (precision(r.ty), r.bits.terms().int(ONE));
        let at_least = |result: Term<'t>, Bound { value, is_known }: Bound<'t>| {
            let within = |limit: i128| value.between(-limit, limit);
            let kept = within(precision).implies(result.ge(value))
                & within(precision * ONE).implies(result.ge(value.quotient(one) * ONE))
                & value.gt(precision * ONE).implies(result.ge(precision * ONE));
            is_known.implies(!r.is_nan() & kept)
        };
        at_least(r.low(), self.low) & at_least(-r.high(), -self.high)
    }
}

impl Neg for Bound<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

impl Neg for Enclosure<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}
