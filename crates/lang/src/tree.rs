//! The typed tree: what the checker gives the specialiser.
//!
//! # What is gone
//!
//! - **Modules.** A program is a list of [`Def`]s, and a name is a [`DefId`] or a [`VarId`]. A
//!   parametric module's body is checked anew at each application, which makes new `Def`s and new
//!   [`Abstract`] types. Ascription makes a `Def` for each value that forwards to the hidden one.
//! - **Field and constructor names,** but in types. Expressions and patterns use positions in the
//!   type's sorted list. A tuple is a record with fields `0`, `1`, ….
//! - **Overloaded literals,** sections, type abbreviations, ascriptions and `*`.
//!
//! # Variables
//!
//! A variable stands for a value or for a type; a size is a value of type `i64`. Each has one
//! binder, so nothing is shadowed. A variable stays bound from its binder to the end of the nearest
//! *region* around it: a function's body, a branch of `if` or `match`, the right side of `&&` or
//! `||`, a loop's condition or body, or a contract. So the body of a `let` is no boundary: the type
//! of `let (n, _) = p in iota n` is `[n]i64`. One growing environment for each region will do.
//!
//! Operands are evaluated from left to right, except in [`ExprKind::Apply`].
//!
//! # Sizes
//!
//! A size in a type is an ordinary expression that binds nothing. The checker has confirmed that
//! every variable in a type or an [`Arg`] is bound by the time its node is reached (for `If`,
//! `Match` and `Loop`, by the time it ends). Evaluating a size repeats work that the program does
//! elsewhere, and perhaps under a condition, so do it only when no value at hand has the answer.
//!
//! A size that the text does not give (the result of `filter`, of unequal branches, of a loop) is a
//! variable in the [`Pattern::sizes`] of some pattern, often that of an [`ExprKind::Bind`]. It is
//! read from the shape of the value. [`Type::Exists`] needs no work, since a value carries its
//! shape.
//!
//! Sizes that the types call equal are equal as wrapping `i64`s, provided that an expression gives the
//! same value each time; `specialise/agreement.rs` sees to those that may not. Nothing says that
//! a size *expression* is not negative or that a product does not wrap: whatever makes an array from
//! sizes (`iota`, `unflatten`, `[]`, a constructor's unused payloads, a `map` of no rows) checks that.

use std::sync::Arc;

use algiz_ir::{Arena, Id, Span};
pub use algiz_syntax::ast::{Attribute, Lifted, Name, RangeKind};
use algiz_value::{Array, PrimType, Scalar};

use crate::intrinsic::Intrinsic;

pub type DefId = Id<Def>;
pub type FunctionId = Id<Function>;
pub type ExprId = Id<Expr>;
pub type PatternId = Id<Pattern>;
pub type TypeId = Id<Type>;
pub type VarId = Id<Var>;
pub type AbstractId = Id<Abstract>;

/// A program without errors. The arenas also hold leftovers of inference: visit only what `entries`
/// and `own` lead to.
#[derive(Debug, Default)]
pub struct Checked {
    pub entries: Vec<Entry>,
    /// The definitions written in the root file, in order, those in modules included.
    pub own: Vec<DefId>,
    /// No type refers to these. They are kept for their names.
    pub abbreviations: Vec<Abbreviation>,
    pub defs: Arena<Def>,
    pub functions: Arena<Function>,
    pub exprs: Arena<Expr>,
    pub patterns: Arena<Pattern>,
    pub types: Arena<Type>,
    pub vars: Arena<Var>,
    pub abstracts: Arena<Abstract>,
}

/// Its function has a pattern for every parameter, even if it was written without (`entry f = g`),
/// and neither takes nor returns a function. Its only generics are sizes, each in the `sizes` of a
/// parameter. The caller's arguments may contradict any other size in the parameters' types.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: Name,
    /// The definition as written.
    pub def: DefId,
    pub function: FunctionId,
    /// For each parameter, whether its type has a `*`.
    pub consumed: Vec<bool>,
}

/// A top-level function or constant. It refers only to other `Def`s, so it needs no environment.
#[derive(Clone, Debug)]
pub struct Def {
    pub name: Name,
    pub span: Span,
    pub attributes: Vec<Attribute>,
    /// `None` only for a value of a module type that no module implements, which nothing reaches.
    pub function: Option<FunctionId>,
}

/// A definition, a local function or a lambda. With no `params` it is a constant, whose body is
/// evaluated when it is used.
#[derive(Clone, Debug)]
pub struct Function {
    pub span: Span,
    /// Type and size parameters, written or inferred. Each use gives an [`Arg`] for each. A size that
    /// is also in the `sizes` of one of `params` is better read from there.
    pub generics: Vec<VarId>,
    /// Bind them all before running their contracts, which may name sizes of later ones.
    pub params: Vec<PatternId>,
    /// Over `generics` and `params`.
    pub result: TypeId,
    /// The contract on the result.
    pub ensures: Option<Contract>,
    pub body: ExprId,
    /// Whether the body names its own `Def`. If so it returns no function, and each such use has the
    /// same type arguments and passes the parameters that hold functions on unchanged.
    pub is_recursive: bool,
}

/// Bind the value to `pattern`; then `holds`, a `bool`, must be true.
#[derive(Clone, Copy, Debug)]
pub struct Contract {
    pub pattern: PatternId,
    pub holds: ExprId,
}

#[derive(Clone, Debug)]
pub struct Var {
    pub name: Name,
    pub span: Span,
    pub kind: VarKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarKind {
    Type(Lifted),
    /// A value that the text names.
    Value,
    /// A size or other value that the checker made up, with a name fit only for messages.
    Invented,
}

/// What a generic stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    Type(TypeId),
    Size(ExprId),
}

#[derive(Clone, Debug)]
pub enum Type {
    Prim(PrimType),
    /// The size, then the type of a row, which has no function and no `Exists` in it.
    Array(ExprId, TypeId),
    /// Sorted: numbers by value, then names.
    Record(Arc<[(Name, TypeId)]>),
    /// Sorted by name. A value has the sizes of all payloads, not only its own constructor's.
    Sum(Arc<[(Name, Vec<TypeId>)]>),
    /// The result's sizes may name `param`.
    Function {
        param: Option<VarId>,
        from: TypeId,
        to: TypeId,
    },
    /// For some sizes, each of which is the size of an array in the value. It is mostly a function's
    /// result, but a lifted type parameter or abstract type can put it anywhere outside an array. In
    /// the type of a loop's parameter or of a branch, such sizes may differ from one value to the next.
    Exists(Arc<[VarId]>, TypeId),
    /// A type parameter.
    Var(VarId),
    Abstract(AbstractId, Arc<[Arg]>),
    /// Only while checking: a type yet to be inferred.
    Unknown(u32),
    /// Only while checking: the type of something that was reported.
    Error,
}

/// A `type` declaration outside a module type.
#[derive(Clone, Debug)]
pub struct Abbreviation {
    /// With the names of the modules around it.
    pub name: Name,
    pub span: Span,
    pub params: Vec<VarId>,
    pub ty: TypeId,
    /// Whether it stands at the top level of the root file.
    pub is_own: bool,
}

/// A type that a module type declares.
#[derive(Clone, Debug)]
pub struct Abstract {
    pub name: Name,
    pub lifted: Lifted,
    pub params: Vec<VarId>,
    /// Over `params` and `Def`s. `None` only if no module implements it, and then nothing reaches it.
    pub definition: Option<TypeId>,
    /// Whether the program cannot see the definition, so that an entry's callers should not either.
    pub is_hidden: bool,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
    pub ty: TypeId,
    /// Bound first. Each stands alone as the size of some array in `ty`, outside any function and
    /// perhaps behind an abstract type, and takes its value from the same place in the matched value.
    pub sizes: Vec<VarId>,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Wildcard,
    Var(VarId),
    /// One for each field.
    Record(Vec<PatternId>),
    Constructor(usize, Vec<PatternId>),
    Literal(Scalar),
    /// The contract is on the value that the inner pattern matches. It may name all that the whole
    /// pattern binds. It occurs in parameters, loop parameters and `let`, but not in a `case`.
    Contract(PatternId, Contract),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Scalar(Scalar),
    /// A string, or a one-dimensional array of literals.
    Table(Arc<Array>),
    /// A local. Only a local function has arguments.
    Var(VarId, Vec<Arg>),
    Def(DefId, Vec<Arg>),
    /// Its arguments follow the order of its signature in `intrinsic.rs`.
    Intrinsic(Intrinsic, Vec<Arg>),
    /// `???`, which fails when it is evaluated.
    Hole(TypeId),

    /// Each field's position and value, in the order written.
    Record(Vec<(usize, ExprId)>),
    /// The rows, and the type of a row, which only an empty array needs.
    Array(Vec<ExprId>, TypeId),
    /// A sum type, the position of a constructor in it, and the payload.
    Construct(TypeId, usize, Vec<ExprId>),
    /// Its operands are of one integer type. It must fail if it would run backwards.
    Range {
        start: ExprId,
        second: Option<ExprId>,
        kind: RangeKind,
        end: ExprId,
    },
    Access(ExprId, Step),
    /// `base with path = value`. An array that is replaced keeps its shape, unless only fields lead
    /// to it.
    Update {
        base: ExprId,
        path: Vec<Step>,
        value: ExprId,
    },

    Lambda(FunctionId),
    /// The arguments are evaluated from last to first, and then the function.
    Apply(ExprId, Vec<ExprId>),
    /// `left`, `right`, then `op`, which is applied to both.
    Binary {
        op: ExprId,
        left: ExprId,
        right: ExprId,
    },
    And(ExprId, ExprId),
    Or(ExprId, ExprId),

    Let(Vec<Binding>, ExprId),
    /// The value of the expression, which is also bound to the pattern.
    Bind(PatternId, ExprId),
    /// `ty` is the type of the result, and holds no function. Sizes in which the branches may differ
    /// are under an `Exists` at its top.
    If {
        cond: ExprId,
        then: ExprId,
        otherwise: ExprId,
        ty: TypeId,
    },
    /// The cases are exhaustive; `ty` is as for `If`.
    Match {
        value: ExprId,
        cases: Vec<(PatternId, ExprId)>,
        ty: TypeId,
    },
    Loop(Box<Loop>),
    /// The condition, then the value.
    Assert(ExprId, ExprId),
    /// Fails unless the value has the sizes of this type.
    Coerce(ExprId, TypeId),
    Attributed(Box<Attribute>, ExprId),

    /// Only while checking: a size yet to be inferred.
    Unknown(u32),
    /// Only while checking: something that was reported.
    Error,
}

#[derive(Clone, Debug)]
pub enum Step {
    Field(usize),
    /// The span covers the brackets.
    Index(Vec<Subscript>, Span),
}

#[derive(Clone, Copy, Debug)]
pub enum Subscript {
    /// Of any integer type.
    At(ExprId),
    /// All `i64`. It must fail if it would run backwards.
    Slice { start: Option<ExprId>, end: Option<ExprId>, stride: Option<ExprId> },
}

#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Value(PatternId, ExprId),
    /// It has parameters, and is not recursive.
    Function(VarId, FunctionId),
}

/// `init` is evaluated first, then the bound or array of `form`.
#[derive(Clone, Debug)]
pub struct Loop {
    /// Its `sizes` are those that may change from trip to trip; the others stay as in `init`.
    pub pattern: PatternId,
    pub init: ExprId,
    pub form: LoopForm,
    pub body: ExprId,
}

#[derive(Clone, Copy, Debug)]
pub enum LoopForm {
    /// The counter has the integer type of the bound.
    For(VarId, ExprId),
    ForIn(PatternId, ExprId),
    While(ExprId),
}

/// Whether these fields are `0`, `1`, … and not just one of them.
pub fn is_tuple(fields: &[(Name, TypeId)]) -> bool {
    fields.len() != 1 && fields.iter().enumerate().all(|(at, (name, _))| name.parse() == Ok(at))
}

macro_rules! index_arenas {
    ($($arena:ident: $item:ty),*) => {$(
        impl std::ops::Index<Id<$item>> for Checked {
            type Output = $item;

            fn index(&self, id: Id<$item>) -> &$item {
                &self.$arena[id]
            }
        }
    )*};
}

index_arenas!(
    defs: Def, functions: Function, exprs: Expr, patterns: Pattern, types: Type, vars: Var,
    abstracts: Abstract
);
