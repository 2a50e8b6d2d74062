//! What is known of the values of floats, which matters where one becomes an index.
//!
//! Each float is enclosed by two fixed-point numbers, [`Float::low`] and [`Float::high`]. Since both
//! ends are known, `x < 4` and `x <= 4` stay apart: only the second lets `low` reach 4.
//!
//! Nothing is said of `+`, `-`, `*` and `/`. Drivers merge the constants of neighbouring operations, so
//! `(x + 1e8) + 3.5` may be computed as `x + 1e8`, whatever a comparison has shown of the inner sum.

use algiz_value::{Math, PrimOp, PrimType};

use crate::term::{Float, Interval, Node, Operation, Prop, Term};

const ONE: i128 = Float::ONE;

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
        Convert(_) if !a.ty.is_float() => !r.is_nan() & rounded(r, a.bits * ONE, a.bits * ONE),
        Convert(_) if a.ty.bits() <= r.ty.bits() => same(r, a),
        Convert(_) => r.is_nan().iff(a.is_nan()) & rounded(r, a.low(), a.high()),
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

/// Every integer up to this is a float of the type.
fn precision(ty: PrimType) -> i128 {
    match ty {
        PrimType::F16 => 1 << 11,
        PrimType::F32 => 1 << f32::MANTISSA_DIGITS,
        _ => 1 << f64::MANTISSA_DIGITS,
    }
}

/// That `r` is a number from `low` to `high`, rounded up or down. Rounding never passes a float, so a
/// bound that is one stays a bound: any fixed-point number near zero, and any integer up to the precision.
fn rounded<'t>(r: Float<'t>, low: Term<'t>, high: Term<'t>) -> Prop<'t> {
    let (precision, one) = (precision(r.ty), r.bits.terms().int(ONE));
    let at_least = |result: Term<'t>, bound: Term<'t>| {
        let within = |limit: i128| bound.between(-limit, limit);
        within(precision).implies(result.ge(bound))
            & within(precision * ONE).implies(result.ge(bound.quotient(one) * ONE))
            & bound.gt(precision * ONE).implies(result.ge(precision * ONE))
    };
    at_least(r.low(), low) & at_least(-r.high(), -high)
}
