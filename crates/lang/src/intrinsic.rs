//! The values that are not defined in Futhark, and their types.
//!
//! [`OPERATORS`] and [`PROPERTIES`] are in scope everywhere, until a program shadows them. The
//! prelude, and nothing else, also has `intrinsics.NAME` for each of [`ARRAYS`] and [`scalars`].
//!
//! A type parameter named `num`, `int`, `bits` (an integer or `bool`), `prim` or `eq` takes only such
//! types. Those of `scalars` take any type, so that a parametric module of the prelude can use them
//! on its abstract type; the prelude is trusted to apply them to types that the operation takes.

use algiz_ir::core::Order;
use algiz_value::{Math, PrimOp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    /// The operation alone: a division's check is the specialiser's to add.
    Prim(PrimOp),
    Compare(Order),
    /// On any values without functions, whose shapes are the same.
    Equal,
    NotEqual,
    /// To the type of its first generic; so too `Bitcast`.
    Convert,
    Bitcast,

    Iota,
    Replicate,
    /// So many rows of zeros, each with the shape of a row of an array.
    Zeros,
    Concat,
    Transpose,
    Flatten,
    Unflatten,
    /// From a tuple of any number of arrays, and back. The prelude gives the types.
    Zip,
    Unzip,
    Map,
    Tabulate,
    FlatMap,
    Reduce {
        commutative: bool,
    },
    Scan,
    /// With the number of dimensions that are indexed.
    Scatter(usize),
    Hist(usize),
    /// The same value, in arrays that a `reuse` of the old ones leaves alone.
    Copy,
    Reuse,
    Pairwise,
    Jvp,
    Vjp,
    WithVjp,

    Property(Property),
    /// No bound. As anything but a bound of a property, perhaps negated, the specialiser refuses it.
    Inf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Property {
    /// Its first argument is a scalar of the bounds' type, or an array of any rank of them.
    Range,
    /// Its first argument is any function, though only a comparison can be proved.
    Monotonic,
    Injective,
    InjectiveRcd,
    BijectiveRcd,
    Permutation,
    /// `sides` predicates follow `keep`. If `segmented`, the segments' sizes come first.
    FiltPart {
        sides: usize,
        segmented: bool,
    },
    FiltPartInv {
        sides: usize,
        segmented: bool,
    },
    For,
    /// The function gives a tuple of `bool`s.
    Disjoint,
    /// The two may differ in shape, and are then not equivalent.
    Equiv,
    Assume,
}

/// A name, what it means, and its type as a module type would give it.
pub(crate) type Row = (&'static str, Intrinsic, &'static str);

const ARITHMETIC: &str = "'num : num -> num -> num";
const INTEGRAL: &str = "'int : int -> int -> int";
const COMPARISON: &str = "'prim : prim -> prim -> bool";

/// `-x` and `!x` are `Prim(Neg)` and `Prim(Not)`, with no generics. `&&` and `||` are these only in a
/// section.
pub(crate) const OPERATORS: &[Row] = {
    use Intrinsic::*;
    use PrimOp::*;
    &[
        ("+", Prim(Add), ARITHMETIC),
        ("-", Prim(Sub), ARITHMETIC),
        ("*", Prim(Mul), ARITHMETIC),
        ("/", Prim(Div), ARITHMETIC),
        ("%", Prim(Mod), ARITHMETIC),
        ("**", Prim(Pow), ARITHMETIC),
        ("//", Prim(Quot), INTEGRAL),
        ("%%", Prim(Rem), INTEGRAL),
        ("&", Prim(And), INTEGRAL),
        ("|", Prim(Or), INTEGRAL),
        ("^", Prim(Xor), INTEGRAL),
        ("<<", Prim(Shl), INTEGRAL),
        (">>", Prim(Shr), INTEGRAL),
        ("&&", Prim(And), ": bool -> bool -> bool"),
        ("||", Prim(Or), ": bool -> bool -> bool"),
        ("<", Compare(Order::Lt), COMPARISON),
        ("<=", Compare(Order::Le), COMPARISON),
        (">", Compare(Order::Gt), COMPARISON),
        (">=", Compare(Order::Ge), COMPARISON),
        ("==", Equal, "'eq : eq -> eq -> bool"),
        ("!=", NotEqual, "'eq : eq -> eq -> bool"),
    ]
};

#[rustfmt::skip]
pub(crate) const ARRAYS: &[Row] = {
    use Intrinsic::*;
    const FOLD: &str = "[n] 'a : (a -> a -> a) -> a -> [n]a -> a";
    &[
        ("iota", Iota, ": (n: i64) -> [n]i64"),
        ("replicate", Replicate, "'a : (n: i64) -> a -> [n]a"),
        ("zeros", Zeros, "[m] 'a : (n: i64) -> [m]a -> [n]a"),
        ("concat", Concat, "[n] [m] 'a : [n]a -> [m]a -> [n + m]a"),
        ("transpose", Transpose, "[n] [m] 'a : [n][m]a -> [m][n]a"),
        ("flatten", Flatten, "[n] [m] 'a : [n][m]a -> [n * m]a"),
        ("unflatten", Unflatten, "'a : (n: i64) -> (m: i64) -> [n * m]a -> [n][m]a"),
        ("zip", Zip, "'a 'b : a -> b"),
        ("unzip", Unzip, "'a 'b : a -> b"),
        ("map", Map, "[n] 'a 'b : (a -> b) -> [n]a -> [n]b"),
        ("tabulate", Tabulate, "'b : (n: i64) -> (i64 -> b) -> [n]b"),
        ("flatmap", FlatMap, "[n] 'a 'b 'c : (a -> ?[k].([k]b, c)) -> [n]a -> ?[m].([n]i64, [m]b, [n]c)"),
        ("reduce", Reduce { commutative: false }, FOLD),
        ("reduce_comm", Reduce { commutative: true }, FOLD),
        ("scan", Scan, "[n] 'a : (a -> a -> a) -> a -> [n]a -> [n]a"),
        ("scatter", Scatter(1), "[k] [n] 'a : [k]a -> [n]i64 -> [n]a -> [k]a"),
        ("scatter_2d", Scatter(2), "[k] [l] [n] 'a : [k][l]a -> [n](i64, i64) -> [n]a -> [k][l]a"),
        ("scatter_3d", Scatter(3), "[k] [l] [m] [n] 'a : [k][l][m]a -> [n](i64, i64, i64) -> [n]a -> [k][l][m]a"),
        ("hist", Hist(1), "[k] [n] 'a : [k]a -> (a -> a -> a) -> a -> [n]i64 -> [n]a -> [k]a"),
        ("hist_2d", Hist(2), "[k] [l] [n] 'a : [k][l]a -> (a -> a -> a) -> a -> [n](i64, i64) -> [n]a -> [k][l]a"),
        ("hist_3d", Hist(3), "[k] [l] [m] [n] 'a : [k][l][m]a -> (a -> a -> a) -> a -> [n](i64, i64, i64) -> [n]a -> [k][l][m]a"),
        ("copy", Copy, "'a : a -> a"),
        ("reuse", Reuse, "[n] 'a : [n]a -> [n]a -> [n]a"),
        ("pairwise", Pairwise, "[n] 'a : (i64 -> (i64, i64)) -> [n]a -> [n]a"),
        ("jvp2", Jvp, "'a 'b : (a -> b) -> a -> a -> (b, b)"),
        ("vjp2", Vjp, "'a 'b : (a -> b) -> a -> b -> (b, a)"),
        ("with_vjp", WithVjp, "'a 'b : (a -> b) -> (b -> b -> a) -> a -> b"),
    ]
};

/// What the table cannot say of `Range`, `Disjoint` and `Equiv`, the checker adds.
#[rustfmt::skip]
pub(crate) const PROPERTIES: &[Row] = {
    use self::Property::*;
    const fn row(name: &'static str, property: self::Property, ty: &'static str) -> Row {
        (name, Intrinsic::Property(property), ty)
    }
    &[
        ("inf", Intrinsic::Inf, "'num : num"),
        row("Range", Range, "'a 'num : a -> (num, num) -> bool"),
        row("Monotonic", Monotonic, "[n] 'prim : (prim -> prim -> bool) -> [n]prim -> bool"),
        row("Injective", Injective, "[n] 'int : [n]int -> bool"),
        row("InjectiveRCD", InjectiveRcd, "[n] 'int : [n]int -> (int, int) -> bool"),
        row("BijectiveRCD", BijectiveRcd, "[n] : [n]i64 -> (i64, i64) -> (i64, i64) -> bool"),
        row("Permutation", Permutation, "[n] : [n]i64 -> bool"),
        row("FiltPart", FiltPart { sides: 1, segmented: false }, "[m] [n] 'a : [m]a -> [n]a -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("FiltPart2", FiltPart { sides: 2, segmented: false }, "[m] [n] 'a : [m]a -> [n]a -> (i64 -> bool) -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("SegFiltPart", FiltPart { sides: 1, segmented: true }, "[s] [m] [n] 'a : [s]i64 -> [m]a -> [n]a -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("SegFiltPart2", FiltPart { sides: 2, segmented: true }, "[s] [m] [n] 'a : [s]i64 -> [m]a -> [n]a -> (i64 -> bool) -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("FiltPartInv", FiltPartInv { sides: 1, segmented: false }, "[n] : [n]i64 -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("FiltPartInv2", FiltPartInv { sides: 2, segmented: false }, "[n] : [n]i64 -> (i64 -> bool) -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("SegFiltPartInv", FiltPartInv { sides: 1, segmented: true }, "[s] [n] : [s]i64 -> [n]i64 -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("SegFiltPartInv2", FiltPartInv { sides: 2, segmented: true }, "[s] [n] : [s]i64 -> [n]i64 -> (i64 -> bool) -> (i64 -> bool) -> (i64 -> bool) -> bool"),
        row("For", For, "[n] 'a : [n]a -> (i64 -> bool) -> bool"),
        row("Disjoint", Disjoint, "'a : i64 -> (i64 -> a) -> bool"),
        row("Equiv", Equiv, "'eq 'b : eq -> b -> bool"),
        row("Assume", Assume, ": bool -> bool"),
    ]
};

/// The scalar operations, named as Core prints them: `pop_count`, `shr_logical`, `log_gamma`.
pub(crate) fn scalars() -> impl Iterator<Item = (String, Intrinsic, &'static str)> {
    use self::Math::*;
    use PrimOp::*;
    let math = [
        Sqrt, Cbrt, Exp, Log, Log2, Log10, Log1p, Sin, Cos, Tan, SinPi, CosPi, Asin, Acos, Atan,
        Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Gamma, LogGamma, Erf, Erfc, Ceil, Floor, Trunc,
        Round,
    ];
    let binary = vec![
        Add, Sub, Mul, Div, Mod, Quot, Rem, Pow, Min, Max, And, Or, Xor, Shl, Shr, ShrLogical,
        MulHigh, Atan2, Hypot, NextAfter, CopySign,
    ];
    let by_type = [
        ([Neg, Not, Abs, Sign].into_iter().chain(math.map(PrimOp::Math)).collect(), "'t : t -> t"),
        (vec![PopCount, LeadingZeros, TrailingZeros], "'t : t -> i32"),
        (vec![IsNan, IsInf], "'t : t -> bool"),
        (binary, "'t : t -> t -> t"),
        (vec![Ldexp], "'t : t -> i32 -> t"),
        (vec![Fma], "'t : t -> t -> t -> t"),
    ];
    let prims = by_type.into_iter().flat_map(|(ops, ty): (Vec<_>, _)| {
        ops.into_iter().map(move |op| (op.to_string(), Intrinsic::Prim(op), ty))
    });
    const RELATION: &str = "'t : t -> t -> bool";
    let others = [
        ("eq", Intrinsic::Equal, RELATION),
        ("ne", Intrinsic::NotEqual, RELATION),
        ("lt", Intrinsic::Compare(Order::Lt), RELATION),
        ("le", Intrinsic::Compare(Order::Le), RELATION),
        ("gt", Intrinsic::Compare(Order::Gt), RELATION),
        ("ge", Intrinsic::Compare(Order::Ge), RELATION),
        ("convert", Intrinsic::Convert, "'to 'from : from -> to"),
        ("bitcast", Intrinsic::Bitcast, "'to 'from : from -> to"),
    ];
    prims.chain(others.map(|(name, intrinsic, ty)| (name.to_owned(), intrinsic, ty)))
}
