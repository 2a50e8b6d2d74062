//! Scalars of any type, carried in the types that the target has.
//!
//! | Type | Carried as |
//! |---|---|
//! | `i8`, `i16` | `i32`, sign-extended |
//! | `u8`, `u16`, the bits of `f16` | `u32`, zero-extended |
//! | `f64`, where there is none | its bits, as `u64` |
//! | 64 bits, where there are none | two `u32`, the low one first |
//!
//! An operation on a [`Val`] has the exact meaning of its [`PrimOp`], and emits only legal code. So
//! each rule may be written with any simpler operation, at any type.

use std::ops;

use algiz_ir::kernel::{Atom, Builder, Local, Operand};
use algiz_plan::{Api, Target};
use algiz_value::PrimType::{self, Bool, F16, F64, I8, I16, I32, U8, U16, U32, U64};
use algiz_value::{Math, PrimOp, Scalar};

use super::{float, integer, word_type};

/// The legal kernel that is being written, and the target that it is for.
pub struct Machine {
    pub b: Builder,
    pub target: Target,
    /// The first two parameters.
    pub groups: Atom,
    pub serial: Atom,
    pub has_loops: std::cell::Cell<bool>,
    /// Whether the kernel computes with `f64` on a target that has none.
    pub lacked_f64: std::cell::Cell<bool>,
}

#[derive(Clone, Copy)]
pub struct Val<'m> {
    pub machine: &'m Machine,
    pub ty: PrimType,
    /// The second matters only in a pair.
    parts: [Atom; 2],
}

/// A local of any type.
#[derive(Clone, Copy)]
pub struct Cell<'m> {
    machine: &'m Machine,
    pub ty: PrimType,
    parts: [Local; 2],
}

/// A [`Val`], or a literal that takes the type of the other operand.
pub trait Like<'m>: Copy {
    fn like(self, other: Val<'m>) -> Val<'m>;
}

impl Machine {
    pub fn new(name: &str, workgroup_size: u32, target: Target) -> Self {
        let b = Builder::new(name, workgroup_size);
        let (groups, serial) = (b.param(U32), b.param(U32));
        b.name(groups, "workgroups");
        b.name(serial, "serial");
        Self { b, target, groups, serial, has_loops: false.into(), lacked_f64: false.into() }
    }

    /// The next word of the parameters.
    pub fn param(&self) -> Val<'_> {
        self.native(self.b.param(U32))
    }

    pub fn is_wgpu(&self) -> bool {
        self.target.api == Api::Wgpu
    }

    pub fn is_pair(&self, ty: PrimType) -> bool {
        ty.bits() == 64 && !self.target.features.int64
    }

    /// The type of each part of a value.
    pub fn carrier(&self, ty: PrimType) -> PrimType {
        match ty {
            I8 | I16 => I32,
            U8 | U16 | F16 => U32,
            _ if self.is_pair(ty) => U32,
            F64 if !self.target.features.float64 => U64,
            _ => ty,
        }
    }

    /// The types of all its parts.
    pub fn carriers(&self, ty: PrimType) -> Vec<PrimType> {
        vec![self.carrier(ty); 1 + usize::from(self.is_pair(ty))]
    }

    /// The value whose parts come first in `atoms`, which loses them.
    pub fn take(&self, ty: PrimType, atoms: &mut &[Atom]) -> Val<'_> {
        let own =
            atoms.split_off(..self.carriers(ty).len()).expect("there is an atom for each part");
        Val { machine: self, ty, parts: [own[0], own[own.len() - 1]] }
    }

    /// An atom of a type that carries itself.
    pub fn native(&self, atom: Atom) -> Val<'_> {
        Val { machine: self, ty: self.b.type_of(atom), parts: [atom; 2] }
    }

    pub fn constant(&self, value: Scalar) -> Val<'_> {
        let (ty, carrier) = (value.ty(), self.carrier(value.ty()));
        let bits = if ty.is_signed() { value.convert(U64) } else { value }.bits();
        let parts = [bits, bits >> 32].map(|bits| Scalar::from_bits(carrier, bits).into());
        Val { machine: self, ty, parts }
    }

    pub fn apply<'m>(&'m self, op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
        let constants: Option<Vec<_>> = operands.iter().map(|it| it.as_const()).collect();
        if let Some(constants) = constants {
            return self.constant(op.apply(&constants));
        }
        let a = operands[0];
        match op {
            PrimOp::Select => a.select(operands[1], operands[2]),
            PrimOp::Convert(to) | PrimOp::Bitcast(to) if to == a.ty => a,
            PrimOp::Bitcast(to) => a.bits().with_type(to),
            PrimOp::Convert(Bool) => a.ne(0),
            PrimOp::Convert(to) if a.ty == Bool => {
                a.select(self.constant(Scalar::from_int(to, 1)), 0)
            }
            PrimOp::Convert(to) if to.is_float() || a.ty.is_float() => float::convert(a, to),
            PrimOp::Convert(to) => integer::convert(a, to),
            _ if a.ty.is_float() => float::apply(op, operands),
            _ => integer::apply(op, operands),
        }
    }

    /// The target's own operation, on operands for which it is legal.
    pub fn emit<'m>(&'m self, op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
        let atoms: Vec<_> = operands.iter().map(|it| it.atom()).collect();
        self.native(self.b.prim(op, &atoms))
    }

    pub fn declare(&self, ty: PrimType) -> Cell<'_> {
        let low = self.b.declare(self.carrier(ty));
        let high = if self.is_pair(ty) { self.b.declare(U32) } else { low };
        Cell { machine: self, ty, parts: [low, high] }
    }

    pub fn repeat(&self, body: impl FnOnce()) {
        self.has_loops.set(true);
        self.b.repeat(body);
    }
}

impl<'m> Cell<'m> {
    pub fn new(value: Val<'m>) -> Self {
        let cell = value.machine.declare(value.ty);
        cell.set(value);
        cell
    }

    pub fn locals(self) -> Vec<Local> {
        self.parts[..self.machine.carriers(self.ty).len()].to_vec()
    }

    pub fn get(self) -> Val<'m> {
        let Self { machine, ty, parts: [low, high] } = self;
        let low = machine.b.get(low);
        let high = if machine.is_pair(ty) { machine.b.get(high) } else { low };
        Val { machine, ty, parts: [low, high] }
    }

    pub fn set(self, value: Val<'m>) {
        self.machine.b.set(self.parts[0], value.atom());
        if self.machine.is_pair(self.ty) {
            self.machine.b.set(self.parts[1], value.parts[1]);
        }
    }
}

/// Representation.
impl<'m> Val<'m> {
    pub fn as_const(self) -> Option<Scalar> {
        let low = self.parts[0].as_const()?.bits();
        let high = if self.machine.is_pair(self.ty) { self.parts[1].as_const()?.bits() } else { 0 };
        Some(Scalar::from_bits(self.ty, high << 32 | low))
    }

    /// The one part of a value that is no pair. WGSL has no literal for an infinity or NaN, and
    /// its implementations disagree on those at the edges of the range, so these are computed.
    pub fn atom(self) -> Atom {
        let is_plain = |value: Scalar| {
            let format = float::Format::of(value.ty());
            let magnitude = value.bits() & !format.sign();
            value.bits() == 0 || (1 << format.fraction..format.infinity() - 1).contains(&magnitude)
        };
        match self.parts[0].as_const() {
            Some(value) if value.ty().is_float() && self.machine.is_wgpu() && !is_plain(value) => {
                self.opaque().parts[0]
            }
            _ => self.parts[0],
        }
    }

    /// All its parts.
    pub fn atoms(self) -> Vec<Atom> {
        if self.machine.is_pair(self.ty) { self.parts.into() } else { vec![self.atom()] }
    }

    /// The same value, of which a shader compiler can assume nothing. Drivers rearrange float
    /// arithmetic as if it were exact, and this stops them.
    pub fn opaque(self) -> Self {
        if !self.machine.is_wgpu() {
            return self;
        }
        let zero = self.machine.native(self.machine.serial).eq(0).to(word_type(self.ty));
        (self.bits() ^ zero).with_type(self.ty)
    }

    /// Names it for those who read the kernel.
    pub fn name(self, name: &str) {
        self.machine.b.name(self.parts[0], name);
    }

    /// The same parts under a type that is carried in the same way.
    pub fn retag(self, ty: PrimType) -> Self {
        Self { ty, ..self }
    }

    /// The bits, zero-extended to `u32` or `u64`.
    pub fn bits(self) -> Self {
        let (machine, word) = (self.machine, word_type(self.ty));
        if self.ty == Bool {
            return self.to(U32);
        } else if machine.is_pair(self.ty) {
            return self.retag(word);
        }
        let bits = machine.native(machine.b.bitcast(self.parts[0], word));
        if matches!(self.ty, I8 | I16) { bits & ((1u32 << self.ty.bits()) - 1) } else { bits }
    }

    /// The value of type `ty` that has the low bits of this `u32` or `u64`.
    pub fn with_type(self, ty: PrimType) -> Self {
        let machine = self.machine;
        let spare = 32u32.saturating_sub(ty.bits());
        match ty {
            Bool => (self & 1).ne(0),
            U8 | U16 | F16 => (self & (u32::MAX >> spare)).retag(ty),
            I8 | I16 => ((self << spare).with_type(I32) >> spare).retag(ty),
            _ if machine.is_pair(ty) => self.retag(ty),
            _ => machine.native(machine.b.bitcast(self.parts[0], machine.carrier(ty))).retag(ty),
        }
    }

    /// The low and high `u32` of a 64-bit value.
    pub fn halves(self) -> [Self; 2] {
        if self.machine.is_pair(self.ty) {
            return self.parts.map(|part| self.machine.native(part));
        }
        [self.bits(), self.bits() >> 32].map(|half| half.to(U32))
    }

    pub fn from_halves(ty: PrimType, [low, high]: [Self; 2]) -> Self {
        if low.machine.is_pair(ty) {
            return Self { machine: low.machine, ty, parts: [low.parts[0], high.parts[0]] };
        }
        (low.to(U64) | high.to(U64) << 32).with_type(ty)
    }

    /// The `u32` words in which the value is passed.
    pub fn words(self) -> Vec<Self> {
        if self.ty.bits() == 64 { self.halves().into() } else { vec![self.bits()] }
    }

    pub fn from_words(ty: PrimType, words: &[Self]) -> Self {
        match *words {
            [low, high] => Self::from_halves(ty, [low, high]),
            _ => words[0].with_type(ty),
        }
    }
}

macro_rules! methods {
    ($($method:ident $op:ident),*) => {$(
        pub fn $method(self, other: impl Like<'m>) -> Self {
            self.binary(PrimOp::$op, other)
        }
    )*};
}

/// Operations.
impl<'m> Val<'m> {
    methods!(eq Eq, ne Ne, lt Lt, le Le, min Min, max Max, mul_high MulHigh, copy_sign CopySign);

    pub fn gt(self, other: impl Like<'m>) -> Self {
        other.like(self).lt(self)
    }

    pub fn ge(self, other: impl Like<'m>) -> Self {
        other.like(self).le(self)
    }

    pub fn unary(self, op: PrimOp) -> Self {
        self.machine.apply(op, &[self])
    }

    pub fn binary(self, op: PrimOp, other: impl Like<'m>) -> Self {
        self.machine.apply(op, &[self, other.like(self)])
    }

    pub fn math(self, function: Math) -> Self {
        self.unary(PrimOp::Math(function))
    }

    pub fn abs(self) -> Self {
        self.unary(PrimOp::Abs)
    }

    pub fn is_nan(self) -> Self {
        self.unary(PrimOp::IsNan)
    }

    pub fn is_inf(self) -> Self {
        self.unary(PrimOp::IsInf)
    }

    pub fn to(self, ty: PrimType) -> Self {
        self.unary(PrimOp::Convert(ty))
    }

    pub fn cast(self, ty: PrimType) -> Self {
        self.unary(PrimOp::Bitcast(ty))
    }

    /// A constant of this value's type.
    pub fn literal(self, value: impl Operand) -> Self {
        self.machine.constant(value.at_type(self.ty).as_const().expect("it is a literal"))
    }

    pub fn select(self, then: Self, otherwise: impl Like<'m>) -> Self {
        let (machine, otherwise) = (self.machine, otherwise.like(then));
        if let Some(cond) = self.as_const() {
            return if cond.is_true() { then } else { otherwise };
        }
        let pick = |a, b| machine.b.select(self.atom(), a, b);
        let low = pick(then.atom(), otherwise.atom());
        let is_pair = machine.is_pair(then.ty);
        let high = if is_pair { pick(then.parts[1], otherwise.parts[1]) } else { low };
        Self { parts: [low, high], ..then }
    }

    /// This value, but `instead` where `cond` holds.
    pub fn unless(self, cond: Self, instead: impl Like<'m>) -> Self {
        cond.select(instead.like(self), self)
    }

    pub fn negated_if(self, cond: Self) -> Self {
        self.unless(cond, -self)
    }
}

impl<'m> Like<'m> for Val<'m> {
    fn like(self, _: Self) -> Self {
        self
    }
}

impl<'m, T: Operand> Like<'m> for T {
    fn like(self, other: Val<'m>) -> Val<'m> {
        other.literal(self)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl<'m, T: Like<'m>> ops::$trait<T> for Val<'m> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                // Only a shift's count may be of another type.
                self.binary(PrimOp::$op, other.like(self).to(self.ty))
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Sub, Mul mul Mul, Div div Div, Rem rem Mod);
operators!(BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor, Shl shl Shl, Shr shr Shr);

impl ops::Neg for Val<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(PrimOp::Neg)
    }
}

impl ops::Not for Val<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.unary(PrimOp::Not)
    }
}
