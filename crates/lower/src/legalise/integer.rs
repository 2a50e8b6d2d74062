//! Integer and boolean operations, built from those that all devices agree on.

use algiz_value::PrimOp::{self, *};
use algiz_value::PrimType::{self, Bool, I32, U32, U64};

use super::value::{Cell, Val};
use super::{pairs, word_type};

pub fn apply<'m>(op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
    let (a, b) = (operands[0], operands[operands.len() - 1]);
    let (machine, signed, width) = (a.machine, a.ty.is_signed(), a.ty.bits());
    match op {
        _ if a.ty == Bool => logic(op, operands),
        AddFits | SubFits | MulFits | ShlFits => fits(op, a, b),
        _ if width < 32 => narrow(op, operands),
        Neg => a.literal(0) - a,
        Abs if signed => a.negated_if(a.lt(0)),
        Abs => a,
        Sign if signed => a.max(-1).min(1),
        Sign => a.min(1),
        Within if signed => a.ge(0) & a.lt(b),
        Within => a.lt(b),
        Min if width == 64 => a.lt(b).select(a, b),
        Max if width == 64 => a.lt(b).select(b, a),
        PopCount | LeadingZeros | TrailingZeros => count_bits(op, a),
        Div | Mod | Quot | Rem => divide(op, a, b),
        Pow => power(a, b),
        MulHigh => multiply_high(a, b),
        ShrLogical => (a.bits() >> b.bits()).with_type(a.ty),
        _ if machine.is_pair(a.ty) => pairs::apply(op, a, b),
        Shl | Shr => shift(op, a, b),
        _ => machine.emit(op, operands),
    }
}

/// From one integer type to another.
pub fn convert(a: Val, to: PrimType) -> Val {
    let machine = a.machine;
    let a = if a.ty.bits() < 32 { a.retag(machine.carrier(a.ty)) } else { a };
    match (a.ty.bits(), to.bits()) {
        (32, ..=32) | (64, 64) => a.bits().with_type(to),
        (64, _) if machine.is_pair(a.ty) => a.halves()[0].with_type(to),
        (64, _) => machine.emit(Convert(U32), &[a.bits()]).with_type(to),
        _ if machine.is_pair(to) => {
            let high = if a.ty.is_signed() { a >> 31 } else { a.literal(0) };
            Val::from_halves(to, [a.bits(), high.bits()])
        }
        // lavapipe takes a sign-extended value to be its own absolute value, so it is not shown one.
        _ if a.ty.is_signed() && machine.target.limits.loop_trips.is_some() => {
            ((a.bits() ^ 1u32 << 31).to(U64) - (1u32 << 31)).cast(to)
        }
        // Widening keeps the signedness, on which all shading languages agree.
        _ if a.ty.is_signed() => machine.emit(Convert(PrimType::I64), &[a]).cast(to),
        _ => machine.emit(Convert(U64), &[a]).cast(to),
    }
}

/// The absolute value, in the unsigned type of 32 or 64 bits that has room for it.
pub fn magnitude(a: Val) -> Val {
    a.abs().bits()
}

fn logic<'m>(op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
    match (op, operands) {
        (Xor, &[a, b]) => a.ne(b),
        (Min, &[a, b]) => a & b,
        (Max, &[a, b]) => a | b,
        (Lt, &[a, b]) => !a & b,
        (Le, &[a, b]) => !a | b,
        _ => operands[0].machine.emit(op, operands),
    }
}

/// An operation on 8 or 16 bits, done on 32 and then wrapped.
fn narrow<'m>(op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
    let (a, ty) = (operands[0], operands[0].ty);
    let wide: Vec<_> = operands.iter().map(|it| it.retag(a.machine.carrier(ty))).collect();
    match op {
        PopCount => a.bits().unary(op),
        LeadingZeros => a.bits().unary(op) - (32 - ty.bits()),
        TrailingZeros => a.bits().unary(op).min(ty.bits()),
        ShrLogical => (a.bits() >> wide[1]).to(ty),
        MulHigh => ((wide[0] * wide[1]) >> ty.bits()).to(ty),
        Eq | Ne | Lt | Le | Within => a.machine.apply(op, &wide),
        And | Or | Xor | Min | Max | Shr => a.machine.apply(op, &wide).retag(ty),
        _ => a.machine.apply(op, &wide).to(ty),
    }
}

fn fits<'m>(op: PrimOp, a: Val<'m>, b: Val<'m>) -> Val<'m> {
    match (op, a.ty.is_signed()) {
        (AddFits, true) => ((a ^ (a + b)) & (b ^ (a + b))).ge(0),
        (AddFits, false) => (a + b).ge(a),
        (SubFits, true) => ((a ^ b) & (a ^ (a - b))).ge(0),
        (SubFits, false) => a.ge(b),
        (MulFits, true) => a.mul_high(b).eq((a * b) >> (a.ty.bits() - 1)),
        (MulFits, false) => a.mul_high(b).eq(0),
        _ => b.ge(0) & ((a << b) >> b).eq(a),
    }
}

fn count_bits(op: PrimOp, a: Val) -> Val {
    if a.ty.bits() == 32 {
        return a.machine.emit(op, &[a.bits()]);
    }
    let [low, high] = a.halves();
    let (first, second) = if op == LeadingZeros { (high, low) } else { (low, high) };
    let goes_on =
        if op == PopCount { second.unary(op) } else { first.eq(0).to(I32) * second.unary(op) };
    first.unary(op) + goes_on
}

fn shift<'m>(op: PrimOp, a: Val<'m>, count: Val<'m>) -> Val<'m> {
    let last = a.ty.bits() - 1;
    let by = |count: Val<'m>| a.machine.emit(op, &[a, count.with_type(a.ty)]);
    if op == Shr && a.ty.is_signed() {
        by(count.bits().min(last))
    } else {
        count.bits().le(last).select(by(count.bits() & last), 0)
    }
}

fn divide<'m>(op: PrimOp, a: Val<'m>, b: Val<'m>) -> Val<'m> {
    let (ty, wants_quotient) = (a.ty, matches!(op, Div | Quot));
    let rounds_down = matches!(op, Div | Mod) || !ty.is_signed();
    let constant = b.as_const().and_then(|b| u64::try_from(b.as_int()?).ok());
    if let Some(divisor) = constant.filter(|it| rounds_down && it.is_power_of_two()) {
        return if wants_quotient { a >> divisor.ilog2() } else { a & (divisor - 1) };
    }

    let (dividend, divisor) = (magnitude(a), magnitude(b).max(1));
    let quotient = match a.machine.is_pair(ty) {
        true => pairs::quotient(dividend, divisor),
        false => a.machine.emit(Quot, &[dividend, divisor]),
    };
    let remainder = (dividend - quotient * divisor).with_type(ty);
    let quotient = quotient.with_type(ty).unless(b.eq(0), 0);
    if !ty.is_signed() {
        return if wants_quotient { quotient } else { remainder };
    }
    let negative = (a ^ b).lt(0);
    let rounded_up = negative & remainder.ne(0);
    match op {
        Quot => quotient.negated_if(negative),
        Div => quotient.negated_if(negative) - rounded_up.to(ty),
        Rem => remainder.negated_if(a.lt(0)),
        _ => remainder.negated_if(a.lt(0)) + rounded_up.select(b, 0),
    }
}

fn power<'m>(base: Val<'m>, exponent: Val<'m>) -> Val<'m> {
    let (machine, one) = (base.machine, base.literal(1));
    let is_negative = if base.ty.is_signed() { exponent.lt(0) } else { one.eq(0) };
    let positive = exponent.unless(is_negative, 0).bits();
    let result = if let Some(bits) = positive.as_const().map(|it| it.bits()) {
        (0..u64::BITS - bits.leading_zeros()).rev().fold(one, |power, bit| {
            if bits >> bit & 1 == 1 { power * power * base } else { power * power }
        })
    } else if base.as_const().and_then(|it| it.as_int()) == Some(2) {
        one << positive
    } else {
        let [result, square, rest] = [one, base, positive].map(Cell::new);
        machine.repeat(|| {
            let (bits, factor) = (rest.get(), square.get());
            machine.b.break_if(bits.eq(0).atom());
            result.set(result.get() * (bits & 1).eq(1).select(factor, 1));
            square.set(factor * factor);
            rest.set(bits >> 1);
        });
        result.get()
    };
    result.unless(is_negative, 0)
}

fn multiply_high<'m>(a: Val<'m>, b: Val<'m>) -> Val<'m> {
    let (ty, half) = (a.ty, a.ty.bits() / 2);
    if ty != word_type(ty) {
        let unsigned = a.bits().mul_high(b.bits()).with_type(ty);
        return unsigned - a.lt(0).select(b, 0) - b.lt(0).select(a, 0);
    } else if ty == U32 && !a.machine.is_pair(U64) {
        return ((a.to(U64) * b.to(U64)) >> 32).to(U32);
    }
    let low = |x: Val<'m>| x & ((1u64 << half) - 1);
    let first = (a >> half) * low(b) + ((low(a) * low(b)) >> half);
    let second = low(a) * (b >> half) + low(first);
    (a >> half) * (b >> half) + (first >> half) + (second >> half)
}
