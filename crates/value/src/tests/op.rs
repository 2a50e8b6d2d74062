use proptest::prelude::*;

use crate::PrimOp::{self, *};
use crate::{Math, PrimType, Scalar, f16};

macro_rules! cases {
    ($($op:expr, [$($operand:expr),+] => $result:expr;)+) => {
        $(check($op, &[$($operand.into()),+], $result.into());)+
    };
}

#[track_caller]
fn check(op: PrimOp, operands: &[Scalar], result: Scalar) {
    let types: Vec<_> = operands.iter().map(|operand| operand.ty()).collect();
    assert_eq!(op.result_type(&types), Some(result.ty()), "{op} {operands:?}");
    assert_eq!(op.apply(operands), result, "{op} {operands:?}");
}

#[test]
fn division_rounds_down_and_quot_toward_zero() {
    cases! {
        Div, [-7, 2] => -4;
        Mod, [-7, 2] => 1;
        Mod, [7, -2] => -1;
        Quot, [-7, 2] => -3;
        Rem, [-7, 2] => -1;
        Div, [i64::MIN, -1i64] => i64::MIN;
        Mod, [i64::MIN, -1i64] => 0i64;
        Div, [u64::MAX, 2u64] => u64::MAX / 2;
        Div, [1, 0] => 0;
        Mod, [-7.5, 2.0] => 0.5;
    }
}

#[test]
fn wide_and_negative_shifts_lose_every_bit() {
    cases! {
        Shl, [1u8, 7u8] => 128u8;
        Shl, [1u8, 8u8] => 0u8;
        Shl, [1, -1] => 0;
        Shl, [u64::MAX, 64u64] => 0u64;
        Shr, [-8, 1] => -4;
        Shr, [-8, 99] => -1;
        Shr, [8, -1] => 0;
        ShrLogical, [-8i8, 1i8] => 124i8;
    }
}

#[test]
fn integers_wrap() {
    cases! {
        Abs, [i32::MIN] => i32::MIN;
        Neg, [1u16] => u16::MAX;
        Pow, [3u8, 5u8] => 243u8;
        Pow, [-2, 33] => 0;
        Pow, [0, 0] => 1;
        MulHigh, [u64::MAX, u64::MAX] => u64::MAX - 1;
        MulHigh, [-1, 1] => -1;
        LeadingZeros, [1i16] => 15;
        TrailingZeros, [0u8] => 8;
        PopCount, [-1i8] => 8;
    }
}

#[test]
fn floats_convert_by_truncating_and_wrapping() {
    cases! {
        Convert(PrimType::I32), [-2.9] => -2;
        Convert(PrimType::U8), [300.5f32] => 44u8;
        Convert(PrimType::U8), [-1.0] => 255u8;
        Convert(PrimType::U64), [1.8e19] => 18_000_000_000_000_000_000u64;
        Convert(PrimType::I64), [1.9e19] => 0i64;
        Convert(PrimType::I32), [f64::NAN] => 0;
        Convert(PrimType::Bool), [f64::NAN] => true;
    }
}

#[test]
fn narrowing_rounds_once() {
    cases! {
        Convert(PrimType::F32), [(1i64 << 60) + (1 << 36) + 1] => ((1i64 << 60) + (1 << 37)) as f32;
        Convert(PrimType::F16), [2049.0 + 1e-9] => f16::from_f32(2050.0);
        Convert(PrimType::F16), [2049.0] => f16::from_f32(2048.0);
    }
}

#[test]
fn nan_is_unordered() {
    cases! {
        Lt, [f32::NAN, 0f32] => false;
        Le, [0f32, f32::NAN] => false;
        Ne, [f32::NAN, f32::NAN] => true;
        Eq, [0.0, -0.0] => true;
        Min, [f64::NAN, 1.0] => 1.0;
        Max, [1.0, f64::NAN] => 1.0;
    }
}

#[test]
fn float_functions_are_exact_where_they_can_be() {
    cases! {
        PrimOp::Math(Math::Round), [2.5] => 2.0;
        PrimOp::Math(Math::SinPi), [1e15] => 0.0;
        PrimOp::Math(Math::CosPi), [3.0] => -1.0;
        NextAfter, [0f32, -1f32] => -f32::from_bits(1);
        NextAfter, [-1.0, 0.0] => (-1f64).next_up();
        Ldexp, [3f32, 4] => 48f32;
    }
}

#[test]
fn operands_must_suit_the_operation() {
    use PrimType::*;
    for (op, types) in [(Add, [I32, I64]), (Add, [Bool, Bool]), (Shl, [F32, F32]), (Neg, [I8, I8])]
    {
        assert_eq!(op.result_type(&types), None);
    }
}

proptest! {
    #![proptest_config(super::seeded())]

    #[test]
    fn fits_agrees_with_checked_arithmetic(a: i64, b: i64, narrow in 0..64u32) {
        let b = b >> narrow;
        cases! {
            AddFits, [a, b] => a.checked_add(b).is_some();
            SubFits, [a, b] => a.checked_sub(b).is_some();
            MulFits, [a >> 32, b] => (a >> 32).checked_mul(b).is_some();
            ShlFits, [b, 20i64] => b.checked_mul(1 << 20).is_some();
            Mul, [a, b] => a.wrapping_mul(b);
        }
    }
}
