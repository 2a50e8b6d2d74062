//! Arithmetic.

use crate::core::Atom;
use algiz_value::{PrimOp, PrimType, Scalar};

use super::Emitter;

/// An atom, or an integer literal that takes the type of the other operand.
pub trait Operand: Copy {
    fn at_type(self, ty: PrimType) -> Atom;
}

macro_rules! binary {
    ($($method:ident $op:ident),*) => {$(
        pub fn $method(&mut self, a: Atom, b: impl Operand) -> Atom {
            self.binary(PrimOp::$op, a, b)
        }
    )*};
}

impl Emitter {
    binary!(add Add, sub Sub, mul Mul, quot Quot, rem Rem, min Min, max Max, and And, or Or);
    binary!(eq Eq, ne Ne, lt Lt, le Le, within Within);

    pub fn binary(&mut self, op: PrimOp, a: Atom, b: impl Operand) -> Atom {
        let b = b.at_type(self.vars.elem(a));
        self.prim(op, [a, b])
    }

    pub fn not(&mut self, a: Atom) -> Atom {
        self.prim(PrimOp::Not, [a])
    }

    pub fn select(&mut self, cond: Atom, then: Atom, otherwise: impl Operand) -> Atom {
        let otherwise = otherwise.at_type(self.vars.elem(then));
        self.prim(PrimOp::Select, [cond, then, otherwise])
    }

    pub fn convert(&mut self, a: Atom, to: PrimType) -> Atom {
        self.prim(PrimOp::Convert(to), [a])
    }

    /// `a / b` rounded up, for `a >= 0` and `b > 0`.
    pub fn ceil_div(&mut self, a: Atom, b: impl Operand) -> Atom {
        let sum = self.add(a, b);
        let sum = self.sub(sum, 1);
        self.quot(sum, b)
    }

    /// The start and the length of chunk `k` of `width` elements cut evenly into `chunks`.
    pub fn chunk(&mut self, width: Atom, chunks: Atom, k: Atom) -> (Atom, Atom) {
        let (short, long_ones) = (self.quot(width, chunks), self.rem(width, chunks));
        let (is_long, long_before) = (self.lt(k, long_ones), self.min(k, long_ones));
        let (start, extra) = (self.mul(k, short), self.convert(is_long, PrimType::I64));
        (self.add(start, long_before), self.add(short, extra))
    }

    pub fn conjunction(&mut self, terms: &[Atom]) -> Atom {
        if terms.contains(&Atom::bool(false)) {
            return Atom::bool(false);
        }
        let open = terms.iter().copied().filter(|&term| term != Atom::bool(true));
        open.reduce(|all, term| self.and(all, term)).unwrap_or(Atom::bool(true))
    }

    pub fn product(&mut self, sizes: &[Atom]) -> Atom {
        sizes.iter().copied().reduce(|all, size| self.mul(all, size)).unwrap_or(Atom::size(1))
    }

    /// Whether two scalars have the same bits.
    pub fn identical(&mut self, a: Atom, b: Atom) -> Atom {
        let bits = match self.vars.elem(a) {
            PrimType::F16 => PrimType::U16,
            PrimType::F32 => PrimType::U32,
            PrimType::F64 => PrimType::U64,
            _ => return self.eq(a, b),
        };
        let [a, b] = [a, b].map(|float| self.prim(PrimOp::Bitcast(bits), [float]));
        self.eq(a, b)
    }

    /// The row-major position of the element `at` in an array of `shape`.
    pub fn position(&mut self, shape: &[Atom], at: &[Atom]) -> Atom {
        shape.iter().zip(at).fold(Atom::size(0), |position, (&size, &index)| {
            let start = self.mul(position, size);
            self.add(start, index)
        })
    }

    /// The inverse of [`position`](Self::position).
    pub fn coordinates(&mut self, shape: &[Atom], mut position: Atom) -> Vec<Atom> {
        let mut at = vec![position; shape.len()];
        for (dim, &size) in shape.iter().enumerate().rev() {
            at[dim] = if dim == 0 { position } else { self.rem(position, size) };
            position = self.quot(position, size);
        }
        at
    }
}

impl Operand for Atom {
    fn at_type(self, _: PrimType) -> Atom {
        self
    }
}

impl Operand for i64 {
    fn at_type(self, ty: PrimType) -> Atom {
        Scalar::from_int(ty, self.into()).into()
    }
}
