//! Scalar operations on the lanes of a warp.
//!
//! A lane holds [`Scalar::bits`]. The operations that legal kernels use most have a routine of their
//! own for each type, and the rest go through [`PrimOp::apply`], which is the meaning of all.

use algiz_value::{Math, PrimOp, PrimType, Scalar};

use crate::code::LANES;
use crate::memory::Cell;

/// An operation at the types of its operands.
#[derive(Clone, Copy)]
pub struct Prim {
    op: PrimOp,
    types: [PrimType; 3],
    arity: u8,
    routine: Option<Routine>,
}

/// Where the first lanes of the result and of the three operands are, among a warp's values.
pub type Offsets = [usize; 4];

type Routine = fn(&mut [u64], &Offsets, u32);

/// With this many lanes active, it is quicker to compute all with vector instructions.
const DENSE: u32 = 8;

impl Prim {
    pub fn new(op: PrimOp, operands: impl Iterator<Item = PrimType>) -> Self {
        let (mut types, mut arity) = ([PrimType::Bool; 3], 0);
        for ty in operands {
            types[usize::from(arity)] = ty;
            arity += 1;
        }
        Self { op, types, arity, routine: routine(op, types[0]) }
    }

    /// Computes the lanes of `mask`, and may overwrite the result's others.
    #[inline(always)]
    pub fn run(&self, values: &mut [u64], at: &Offsets, mask: u32) {
        match self.routine {
            Some(routine) => routine(values, at, mask),
            None => self.run_slowly(values, at, mask),
        }
    }

    fn run_slowly(&self, values: &mut [u64], &[out, args @ ..]: &Offsets, mask: u32) {
        for lane in lanes(mask) {
            values[out + lane] = self.apply(args.map(|arg| values[arg + lane]));
        }
    }

    fn apply(&self, bits: [u64; 3]) -> u64 {
        let operands = [0, 1, 2].map(|at| Scalar::from_bits(self.types[at], bits[at]));
        self.op.apply(&operands[..self.arity.into()]).bits()
    }

    /// The result of a binary operation in one lane.
    pub fn combine(&self, a: Cell, b: Cell) -> Cell {
        let mut values = [0, a.bits, b.bits];
        self.run(&mut values, &[0, 1, 2, 0], 1);
        let is_defined = a.undefined | b.undefined == 0;
        let undefined = if is_defined { 0 } else { self.undefined([a, b, Cell::default()]) };
        Cell { bits: values[0], undefined }
    }

    /// The bits of the result that depend on undefined bits of the operands. It is exact for the
    /// operations that take an element out of a word or discard a value, and cautious for the rest.
    pub fn undefined(&self, [a, b, c]: [Cell; 3]) -> u64 {
        let types = &self.types[..self.arity.into()];
        let result = self.op.result_type(types).expect("the kernel is well typed");
        let either = a.undefined | b.undefined;
        let undefined = match self.op {
            _ if either | c.undefined == 0 => 0,
            PrimOp::And => either & (a.bits | a.undefined) & (b.bits | b.undefined),
            PrimOp::Or => either & (!a.bits | a.undefined) & (!b.bits | b.undefined),
            PrimOp::Not | PrimOp::Xor | PrimOp::Bitcast(_) => either,
            PrimOp::Shl | PrimOp::Shr | PrimOp::ShrLogical if b.undefined == 0 => {
                self.apply([a.undefined, b.bits, 0])
            }
            PrimOp::Convert(to) if to.is_int() && types[0].is_int() => {
                self.apply([a.undefined, 0, 0])
            }
            PrimOp::Select if a.undefined != 0 => b.undefined | c.undefined | (b.bits ^ c.bits),
            PrimOp::Select => if a.bits != 0 { b } else { c }.undefined,
            _ => u64::MAX,
        };
        Scalar::from_bits(result, undefined).bits()
    }
}

/// The lanes of a mask, in order.
#[inline(always)]
pub fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// A Rust type that a lane can hold.
trait Bits: Copy {
    fn from_bits(bits: u64) -> Self;
    fn bits(self) -> u64;
}

macro_rules! bits {
    ($($ty:ty: |$bits:ident| $from:expr, |$value:ident| $to:expr;)*) => {$(
        impl Bits for $ty {
            #[inline(always)]
            fn from_bits($bits: u64) -> Self {
                $from
            }

            #[inline(always)]
            fn bits(self) -> u64 {
                let $value = self;
                $to
            }
        }
    )*};
}

bits! {
    bool: |bits| bits & 1 != 0, |x| x.into();
    u8: |bits| bits as u8, |x| x.into();
    u16: |bits| bits as u16, |x| x.into();
    u32: |bits| bits as u32, |x| x.into();
    u64: |bits| bits, |x| x;
    i32: |bits| bits as i32, |x| (x as u32).into();
    i64: |bits| bits as i64, |x| x as u64;
    f32: |bits| f32::from_bits(bits as u32), |x| x.to_bits().into();
    f64: |bits| f64::from_bits(bits), |x| x.to_bits();
}

#[inline(always)]
fn each_lane<T: Bits, R: Bits>(
    values: &mut [u64],
    &[out, a, b, c]: &Offsets,
    mask: u32,
    function: impl Fn(T, T, T) -> R,
) {
    let function = |a, b, c| function(T::from_bits(a), T::from_bits(b), T::from_bits(c)).bits();
    if mask == 1 {
        values[out] = function(values[a], values[b], values[c]);
    } else if mask == u32::MAX || mask.count_ones() >= DENSE {
        let [a, b, c] = [&values[a..a + LANES], &values[b..b + LANES], &values[c..c + LANES]];
        let mut results = [0; LANES];
        for lane in 0..LANES {
            results[lane] = function(a[lane], b[lane], c[lane]);
        }
        values[out..out + LANES].copy_from_slice(&results);
    } else {
        for lane in lanes(mask) {
            values[out + lane] = function(values[a + lane], values[b + lane], values[c + lane]);
        }
    }
}

/// The routine that applies a function to operands of type `$ty`.
macro_rules! lanewise {
    ($ty:ty, |$a:pat_param, $b:pat_param, $c:pat_param| $result:expr) => {
        Some(|values, at, mask| each_lane(values, at, mask, |$a: $ty, $b: $ty, $c: $ty| $result))
    };
    ($ty:ty, |$a:pat_param, $b:pat_param| $result:expr) => {
        lanewise!($ty, |$a, $b, _| $result)
    };
    ($ty:ty, |$a:pat_param| $result:expr) => {
        lanewise!($ty, |$a, _, _| $result)
    };
}

macro_rules! comparisons {
    ($op:expr, $ty:ty) => {
        match $op {
            PrimOp::Eq => lanewise!($ty, |a, b| a == b),
            PrimOp::Ne => lanewise!($ty, |a, b| a != b),
            PrimOp::Lt => lanewise!($ty, |a, b| a < b),
            PrimOp::Le => lanewise!($ty, |a, b| a <= b),
            _ => None,
        }
    };
}

macro_rules! integers {
    ($op:expr, $ty:ty) => {{
        /// The count of a shift, if it leaves any bits.
        fn count(count: $ty) -> Option<u32> {
            u32::try_from(count).ok().filter(|&count| count < <$ty>::BITS)
        }
        match $op {
            PrimOp::Add => lanewise!($ty, |a, b| a.wrapping_add(b)),
            PrimOp::Sub => lanewise!($ty, |a, b| a.wrapping_sub(b)),
            PrimOp::Mul => lanewise!($ty, |a, b| a.wrapping_mul(b)),
            PrimOp::Quot => lanewise!($ty, |a, b| if b == 0 { 0 } else { a.wrapping_div(b) }),
            PrimOp::Min => lanewise!($ty, |a, b| a.min(b)),
            PrimOp::Max => lanewise!($ty, |a, b| a.max(b)),
            PrimOp::Not => lanewise!($ty, |a| !a),
            PrimOp::Shl => lanewise!($ty, |a, b| count(b).map_or(0, |by| a << by)),
            PrimOp::Shr => {
                lanewise!($ty, |a, b| count(b).map_or(a >> (<$ty>::BITS - 1) >> 1, |by| a >> by))
            }
            PrimOp::Convert(PrimType::U8) => lanewise!($ty, |a| a as u8),
            PrimOp::Convert(PrimType::U16) => lanewise!($ty, |a| a as u16),
            PrimOp::Convert(PrimType::U32 | PrimType::I32) => lanewise!($ty, |a| a as u32),
            PrimOp::Convert(PrimType::U64 | PrimType::I64) => lanewise!($ty, |a| a as u64),
            PrimOp::Convert(PrimType::F32) => lanewise!($ty, |a| a as f32),
            PrimOp::Convert(PrimType::F64) => lanewise!($ty, |a| a as f64),
            op => comparisons!(op, $ty),
        }
    }};
}

macro_rules! floats {
    ($op:expr, $ty:ty) => {
        match $op {
            PrimOp::Add => lanewise!($ty, |a, b| a + b),
            PrimOp::Sub => lanewise!($ty, |a, b| a - b),
            PrimOp::Mul => lanewise!($ty, |a, b| a * b),
            PrimOp::Div => lanewise!($ty, |a, b| a / b),
            PrimOp::Fma => lanewise!($ty, |a, b, c| a.mul_add(b, c)),
            PrimOp::Neg => lanewise!($ty, |a| -a),
            PrimOp::Abs => lanewise!($ty, |a| a.abs()),
            PrimOp::Math(Math::Sqrt) => lanewise!($ty, |a| a.sqrt()),
            op => comparisons!(op, $ty),
        }
    };
}

/// `ty` is the type of the first operand.
fn routine(op: PrimOp, ty: PrimType) -> Option<Routine> {
    match (op, ty) {
        (PrimOp::Select, _) => lanewise!(u64, |a, b, c| if a != 0 { b } else { c }),
        (PrimOp::And, _) => lanewise!(u64, |a, b| a & b),
        (PrimOp::Or, _) => lanewise!(u64, |a, b| a | b),
        (PrimOp::Xor, _) => lanewise!(u64, |a, b| a ^ b),
        (PrimOp::Bitcast(_), _) => lanewise!(u64, |a| a),
        (PrimOp::Convert(PrimType::U32), PrimType::U8 | PrimType::U16) => lanewise!(u64, |a| a),
        (PrimOp::Not, PrimType::Bool) => lanewise!(bool, |a| !a),
        (_, PrimType::Bool) => comparisons!(op, u8),
        (_, PrimType::U32) => integers!(op, u32),
        (_, PrimType::I32) => integers!(op, i32),
        (_, PrimType::U64) => integers!(op, u64),
        (_, PrimType::I64) => integers!(op, i64),
        (_, PrimType::F32) => floats!(op, f32),
        (_, PrimType::F64) => floats!(op, f64),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// Each operation at each list of types that it takes, with the type of its result.
    fn prims() -> Vec<(Prim, PrimType)> {
        let lists = |ty| {
            let (bool, i32) = (PrimType::Bool, PrimType::I32);
            [vec![ty], vec![ty, ty], vec![ty, i32], vec![ty, ty, ty], vec![bool, ty, ty]]
        };
        let typed = |op: PrimOp| {
            let lists = PrimType::ALL.into_iter().flat_map(lists);
            lists.filter_map(move |types| {
                let result = op.result_type(&types)?;
                Some((Prim::new(op, types.into_iter()), result))
            })
        };
        PrimOp::all().flat_map(typed).collect()
    }

    /// Often small, or at an edge of its type.
    fn operand(rng: &mut Rng, ty: PrimType) -> u64 {
        let floats = [0.0, -0.0, 1.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 1e-40, 1e-310];
        let scalar = match rng.u32(..4) {
            0 => Scalar::from_int(ty, rng.i128(-2..70)),
            1 => Scalar::from_bits(ty, (1u64 << rng.u32(..ty.bits())).wrapping_sub(rng.u64(..2))),
            2 if ty.is_float() => Scalar::from_float(ty, floats[rng.usize(..floats.len())]),
            _ => Scalar::from_bits(ty, rng.u64(..)),
        };
        scalar.bits()
    }

    #[test]
    fn each_routine_agrees_with_the_table_of_operations() {
        let mut rng = Rng::with_seed(1);
        for (prim, result) in prims().into_iter().filter(|(prim, _)| prim.routine.is_some()) {
            let is_nan = |bits| Scalar::from_bits(result, bits).as_float().is_some_and(f64::is_nan);
            let is_arithmetic = !matches!(prim.op, PrimOp::Select | PrimOp::Bitcast(_));
            for mask in [1, 0x8000_0104, 0x0ff0_f0f0, u32::MAX].repeat(32) {
                let mut values = vec![0; LANES];
                for ty in prim.types {
                    values.extend((0..LANES).map(|_| operand(&mut rng, ty)));
                }
                prim.run(&mut values, &[0, LANES, 2 * LANES, 3 * LANES], mask);
                for lane in lanes(mask) {
                    let operands = [1, 2, 3].map(|at| values[at * LANES + lane]);
                    let (got, want) = (values[lane], prim.apply(operands));
                    let agrees = got == want || is_arithmetic && is_nan(got) && is_nan(want);
                    assert!(agrees, "{} {:?} {operands:x?}: {got:x}", prim.op, prim.types);
                }
            }
        }
    }

    #[test]
    fn no_bit_that_is_called_defined_depends_on_one_that_is_not() {
        let mut rng = Rng::with_seed(2);
        for (prim, _) in prims() {
            for _ in 0..100 {
                let mut cells = [Cell::default(); 3];
                for (cell, &ty) in cells.iter_mut().zip(&prim.types[..prim.arity.into()]) {
                    let undefined = if rng.bool() { operand(&mut rng, ty) } else { 0 };
                    *cell = Cell { bits: operand(&mut rng, ty), undefined };
                }
                let other = cells.map(|cell| cell.bits ^ (cell.undefined & rng.u64(..)));
                let changed = prim.apply(cells.map(|cell| cell.bits)) ^ prim.apply(other);
                assert_eq!(changed & !prim.undefined(cells), 0, "{} {cells:x?}", prim.op);
            }
        }
    }
}
