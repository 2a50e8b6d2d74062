//! 64-bit integers as pairs of words, for targets that have none.

use algiz_value::PrimOp::{self, *};
use algiz_value::PrimType::{I32, U32, U64};

use super::value::{Cell, Val};

/// One of the operations to which `integer` reduces the rest. A unary one ignores `b`.
pub fn apply<'m>(op: PrimOp, a: Val<'m>, b: Val<'m>) -> Val<'m> {
    let ([a_low, a_high], [b_low, b_high]) = (a.halves(), b.halves());
    let count = || b_low.min(64).unless(b_high.ne(0), 64);
    let halves = match op {
        Not => [!a_low, !a_high],
        And | Or | Xor => [a_low.binary(op, b_low), a_high.binary(op, b_high)],
        Add => [a_low + b_low, a_high + b_high + (a_low + b_low).lt(a_low).to(U32)],
        Sub => [a_low - b_low, a_high - b_high - a_low.lt(b_low).to(U32)],
        Mul => [a_low * b_low, a_low.mul_high(b_low) + a_low * b_high + a_high * b_low],
        Shr if a.ty.is_signed() => {
            let sign = Val::from_halves(a.ty, [(a_high.cast(I32) >> 31).bits(); 2]);
            return (a ^ sign).binary(ShrLogical, b) ^ sign;
        }
        // A count that wraps below zero shifts everything out, so only one crossing term counts.
        Shl => {
            let (count, back) = (count(), -count() + 32);
            [a_low << count, a_high << count | a_low >> back | a_low << -back]
        }
        Shr => {
            let (count, back) = (count(), -count() + 32);
            [a_low >> count | a_high << back | a_high >> -back, a_high >> count]
        }
        Eq => return a_low.eq(b_low) & a_high.eq(b_high),
        Ne => return a_low.ne(b_low) | a_high.ne(b_high),
        Lt | Le => {
            let top = if a.ty.is_signed() { I32 } else { U32 };
            let by_high = a_high.cast(top).lt(b_high.cast(top));
            return by_high.unless(a_high.eq(b_high), a_low.binary(op, b_low));
        }
        _ => unreachable!("`integer` rewrites {op}"),
    };
    Val::from_halves(a.ty, halves)
}

/// The quotient of two `u64`, of which the divisor is not 0.
pub fn quotient<'m>(dividend: Val<'m>, divisor: Val<'m>) -> Val<'m> {
    let machine = dividend.machine;
    let ([low, high], [divisor_low, divisor_high]) = (dividend.halves(), divisor.halves());
    let quotient = machine.declare(U64);
    machine.b.if_else(
        (high | divisor_high).eq(0).atom(),
        || quotient.set((low / divisor_low).to(U64)),
        || long_division(dividend, divisor, quotient),
    );
    quotient.get()
}

/// Finds one set bit of the quotient in each iteration.
fn long_division<'m>(dividend: Val<'m>, divisor: Val<'m>, quotient: Cell<'m>) {
    let machine = dividend.machine;
    let remainder = Cell::new(dividend);
    quotient.set(dividend.literal(0));
    machine.repeat(|| {
        let rest = remainder.get();
        machine.b.break_if(rest.lt(divisor).atom());
        let gap = divisor.unary(LeadingZeros) - rest.unary(LeadingZeros);
        let bit = (gap - (divisor << gap).gt(rest).to(I32)).to(U32);
        remainder.set(rest - (divisor << bit));
        quotient.set(quotient.get() | rest.literal(1) << bit);
    });
}
