//! Core: first-order, monomorphic, in A-normal form, with arrays of tuples split into tuples of
//! arrays.
//!
//! # Rules
//!
//! - A variable is bound once in its function, and used only after that, in the block that binds it
//!   or one inside it.
//! - Values never change. Even `Update` and `Overwrite` give new arrays; storage is `lower`'s job.
//! - A type names its sizes with atoms of type `i64` that are in scope where the variable is bound.
//!   In a list of binders that includes the earlier ones, which is how a statement, a loop or a
//!   function has a size that is not known beforehand: the size comes first, then the array.
//! - Types are true: an array has the sizes that its type names, each from 0 to
//!   [`MAX_ELEMENTS`](algiz_value::MAX_ELEMENTS), and so is their product. Where an operation needs
//!   two sizes to agree they have the same value, though they need not be the same atom.
//! - No operation checks its operands. What it requires (an index in bounds, a size that is not
//!   negative, sizes that agree) is established before it, by a [`Check`] or by construction.
//! - A check runs whenever it is reached, even if nothing uses a value near it, and a failed check
//!   ends the program. Only `verify` may decide one.
//!
//! [`validate`] enforces what can be seen in the text, and the interpreter the rest.

mod build;
mod calls;
mod check;
mod derivative;
mod entry;
pub mod laws;
pub(crate) mod print;
#[cfg(test)]
mod tests;
pub(crate) mod validate;
mod visit;

use std::ops::Range;
use std::sync::Arc;

use algiz_value::{Array, PrimOp, PrimType, Scalar, ValueType};
use smallvec::SmallVec;

pub use self::build::{Builder, Renaming};
pub use self::calls::{FunctionKind, Summary, ThreadCall};
pub use self::check::{
    Arrangement, Caller, Callers, Check, CheckId, CheckKind, Message, Order, Part, Property,
    Repeat, Status,
};
pub use self::derivative::{Derivative, Direction};
pub use self::entry::{Brand, Brands, Entry, Input, Role};
pub use self::laws::Laws;
pub use self::validate::{Invalid, validate};
pub use self::visit::{Child, ChildMut};
use crate::seg::SegOp;
use crate::{Arena, Id, Span};

pub type FunctionId = Id<Function>;
pub type Var = Id<VarInfo>;
pub type Vars = Arena<VarInfo>;

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// A function calls only itself and functions before it.
    pub functions: Arena<Function>,
    /// What a [`ThreadCall`] calls. Each calls only those before it, and has no other call.
    pub thread_functions: Arena<Function>,
    pub entries: Vec<Entry>,
    /// Functions that nothing calls, which are here only to be verified for all arguments.
    pub uncalled: Vec<FunctionId>,
    /// The numbers of the checks that each contract makes, whatever their kinds.
    pub contracts: Vec<Range<usize>>,
    /// There are none once `ad` has run.
    pub derivatives: Vec<Derivative>,
    /// Whether `ad` has added sums of adjoints, which makes it worth asking if a histogram is injective.
    pub has_adjoints: bool,
    /// The checks that repeat others. A check is listed before any that repeats it.
    pub repeats: Vec<Repeat>,
    pub callers: Callers,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub kind: FunctionKind,
    pub span: Span,
    pub vars: Vars,
    pub params: Vec<Var>,
    /// The precondition, over `params`. It is never run: each caller has passed its own copy of
    /// these checks just before the call, so the body may take them as given.
    pub requires: Vec<Stmt>,
    /// `None` for an uninterpreted function, which only `uncalled` functions reach.
    pub body: Option<Block>,
    /// Bound to the body's results.
    pub results: Vec<Var>,
    /// The postcondition, over `params` and `results`. It runs after the body.
    pub ensures: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub struct VarInfo {
    /// The name in the source, where there is one.
    pub name: Option<Arc<str>>,
    pub ty: Type,
}

/// A scalar type if `shape` is empty, else a regular array, outermost dimension first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub elem: PrimType,
    pub shape: Vec<Atom>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Atom {
    Var(Var),
    Const(Scalar),
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub results: Vec<Atom>,
}

#[derive(Clone, Debug, Default)]
pub struct Lambda {
    pub params: Vec<Var>,
    pub body: Block,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub outs: Vec<Var>,
    pub op: Op,
    /// For code from the prelude, the place in the user's program that led to it.
    pub span: Span,
}

/// An operation. A size that is not among its operands is read from the type of its result.
#[derive(Clone, Debug)]
pub enum Op {
    Prim(PrimOp, SmallVec<[Atom; 3]>),
    /// Fails the program with `message` unless `holds`. It has no result.
    Check {
        check: Check,
        holds: Atom,
        message: Message,
    },
    /// Whether a property holds, as a `bool`.
    Property(Property),

    /// An array of these rows, of which there may be none.
    Array(Vec<Atom>),
    /// A table of constants.
    Table(Arc<Array>),
    /// An array whose contents do not matter, so that nothing need be written. No pass before `verify` makes it.
    Blank,
    /// `0, 1, …` as `i64`.
    Iota,
    /// An array whose every row is this atom. It adds one dimension.
    Replicate(Atom),
    /// An element or a slice. Dimensions after those of `at` are taken whole.
    Index {
        array: Var,
        at: Vec<Subscript>,
    },
    /// `array`, with the part that `Index` would give replaced by `value`.
    Update {
        array: Var,
        at: Vec<Subscript>,
        value: Atom,
    },
    /// The rows of each array in turn.
    Concat(Vec<Var>),
    /// Dimension `k` of the result is dimension `order[k]` of `array`.
    Transpose {
        array: Var,
        order: Vec<usize>,
    },
    /// The same elements in row-major order, under a shape with the same product.
    Reshape(Var),
    /// The same array, with its sizes named by other atoms of equal value.
    Coerce(Var),

    If {
        cond: Atom,
        then: Block,
        otherwise: Block,
    },
    Loop(Box<Loop>),
    Call {
        function: FunctionId,
        args: Vec<Atom>,
    },
    /// Only `lower` makes it.
    ThreadCall(ThreadCall),

    /// Row `i` of each result is `body` at `index = i`, for `i` below `width`. The body reads its
    /// inputs with `Index`, so this is also `tabulate`.
    Map {
        width: Atom,
        index: Var,
        body: Block,
    },
    /// Like `Map`, but the body's first result is a size `k`, and the next `ragged` results have `k`
    /// rows. The statement gives the sum of all `k`, the array of each `k`, the ragged results
    /// concatenated, and the remaining results as `Map` would. The sum is checked against the limit
    /// on sizes like a request for memory.
    FlatMap {
        width: Atom,
        index: Var,
        body: Block,
        ragged: usize,
    },
    Reduce(Box<Fold>),
    /// Inclusive: row `i` of the results combines rows 0 to `i` of the inputs.
    Scan(Box<Fold>),
    Scatter(Box<Scatter>),
    Hist(Box<Hist>),
    Overwrite(Box<Overwrite>),

    /// Only in [Seg](crate::seg), where it stands for the parallel operations above.
    Seg(Box<SegOp>),
    /// Only in Seg: one thread of the device runs `code`, which is a loop and its results. If it `pauses`,
    /// that takes as many dispatches as keep the thread within its driver's limit on iterations.
    Serial {
        code: Block,
        pauses: bool,
    },
}

/// What to take of one dimension. All atoms are `i64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subscript {
    /// One position; the dimension goes.
    At(Atom),
    /// Positions `start + k * stride` for `k` below `len`.
    Slice { start: Atom, len: Atom, stride: Atom },
}

/// The statement's results are the last values of `params`.
#[derive(Clone, Debug)]
pub struct Loop {
    pub params: Vec<Var>,
    pub init: Vec<Atom>,
    /// The contracts on `params`. They run on `init` and after each trip.
    pub invariant: Vec<Stmt>,
    pub form: LoopForm,
    /// Gives the next values of `params`.
    pub body: Block,
}

#[derive(Clone, Debug)]
pub enum LoopForm {
    /// `index`, of any integer type, counts from 0 while it is below `bound`. Only the body sees it.
    For { index: Var, bound: Atom },
    /// Runs before each trip, with `params` in scope, and gives one `bool`.
    While(Block),
}

/// An operator that the program claims to be associative, and its neutral element. If the claim is
/// false, the results are whatever some order of evaluation gives.
#[derive(Clone, Debug)]
pub struct Monoid {
    /// Takes all parts of the left operand, then all parts of the right.
    pub op: Lambda,
    pub neutral: Vec<Atom>,
    pub commutative: bool,
}

/// The operands of a reduction or a scan. Each input has `width` rows.
#[derive(Clone, Debug)]
pub struct Fold {
    pub width: Atom,
    pub inputs: Vec<Var>,
    pub monoid: Monoid,
}

/// `width` writes into `dests`, which agree in the dimensions that are indexed. Write `i` takes row
/// `i` of each of `values` to the slot that row `i` of `indices` names. A write to a slot that does
/// not exist is skipped.
#[derive(Clone, Debug)]
pub struct Writes {
    pub width: Atom,
    pub dests: Vec<Var>,
    /// One array of `i64` for each indexed dimension.
    pub indices: Vec<Var>,
    /// One array for each of `dests`, of which there is at least one.
    pub values: Vec<Var>,
}

#[derive(Clone, Debug)]
pub struct Scatter {
    pub writes: Writes,
    /// Fails if two writes to one slot differ in a bit of any of their values. With `None` either
    /// may win, but it wins in all of `dests`.
    pub conflicts: Option<Check>,
    /// Set by `verify`: no write is skipped.
    pub in_bounds: bool,
    /// Set by `verify`: every slot is written, so the contents of `dests` do not matter.
    pub covers: bool,
}

/// Writes that combine each value with what the slot holds, in any order.
#[derive(Clone, Debug)]
pub struct Hist {
    pub writes: Writes,
    pub monoid: Monoid,
}

/// New contents for `dests`, which have one shape, made so that they can be stored over the old.
///
/// There is a thread for each value of `indices`: the first is below `width`, and the others range
/// over a row. Together the threads write each element once. A thread reads `olds` only where it
/// writes, which checks of the kind `Reuse` say. Since only `body` can name `olds`, no later pass can
/// add a read that those checks did not cover.
#[derive(Clone, Debug)]
pub struct Overwrite {
    pub dests: Vec<Var>,
    /// Arrays that equal the results, so that `verify` knows those. `lower` leaves none.
    pub equals: Vec<Var>,
    pub width: Atom,
    /// Bound to `dests`.
    pub olds: Vec<Var>,
    pub indices: Vec<Var>,
    /// Gives an element for each of `dests`, to go at `indices`. Or it gives that twice, each time
    /// after the row that it goes to.
    pub body: Block,
}

impl Overwrite {
    pub fn is_paired(&self) -> bool {
        self.body.results.len() > self.dests.len()
    }

    /// The indices and the elements of each write that a thread makes.
    pub fn writes(&self) -> Vec<(Vec<Atom>, &[Atom])> {
        let own: Vec<_> = self.indices.iter().copied().map(Atom::Var).collect();
        if !self.is_paired() {
            return vec![(own, &self.body.results)];
        }
        let halves = self.body.results.chunks(1 + self.dests.len());
        halves.map(|half| ([&half[..1], &own[1..]].concat(), &half[1..])).collect()
    }
}

impl Subscript {
    /// The one position that this names, unless it is a slice.
    pub fn position(&self) -> Option<Atom> {
        match *self {
            Self::At(index) => Some(index),
            Self::Slice { .. } => None,
        }
    }
}

impl Program {
    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }
}

impl Vars {
    /// A variable with no name.
    pub fn fresh(&mut self, ty: impl Into<Type>) -> Var {
        self.push(VarInfo { name: None, ty: ty.into() })
    }

    pub fn type_of(&self, atom: impl Into<Atom>) -> Type {
        match atom.into() {
            Atom::Var(var) => self[var].ty.clone(),
            Atom::Const(value) => value.ty().into(),
        }
    }

    pub fn elem(&self, atom: impl Into<Atom>) -> PrimType {
        match atom.into() {
            Atom::Var(var) => self[var].ty.elem,
            Atom::Const(value) => value.ty(),
        }
    }

    pub fn shape(&self, atom: impl Into<Atom>) -> &[Atom] {
        atom.into().as_var().map_or(&[], |var| &self[var].ty.shape)
    }
}

impl Type {
    pub fn rank(&self) -> usize {
        self.shape.len()
    }

    pub fn is_scalar(&self) -> bool {
        self.shape.is_empty()
    }

    /// The type of an array of `rows` of these.
    pub fn array(mut self, rows: Atom) -> Self {
        self.shape.insert(0, rows);
        self
    }

    /// The type of one row of this array.
    pub fn row(&self) -> Self {
        Self { elem: self.elem, shape: self.shape[1..].to_vec() }
    }

    /// The type of the part of this array that `at` selects.
    pub fn indexed(&self, at: &[Subscript]) -> Self {
        let sliced = at.iter().filter_map(|subscript| match *subscript {
            Subscript::At(_) => None,
            Subscript::Slice { len, .. } => Some(len),
        });
        Self { elem: self.elem, shape: sliced.chain(self.shape[at.len()..].to_vec()).collect() }
    }

    pub fn without_sizes(&self) -> ValueType {
        ValueType { elem: self.elem, rank: self.rank() }
    }
}

impl Atom {
    /// A constant of type `i64`.
    pub fn size(value: i64) -> Self {
        Self::Const(value.into())
    }

    pub fn bool(value: bool) -> Self {
        Self::Const(value.into())
    }

    pub fn as_var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            Self::Const(_) => None,
        }
    }

    pub fn as_const(self) -> Option<Scalar> {
        match self {
            Self::Var(_) => None,
            Self::Const(value) => Some(value),
        }
    }

    /// The value of an integer or boolean constant.
    pub fn as_int(self) -> Option<i128> {
        self.as_const()?.as_int()
    }
}

impl From<PrimType> for Type {
    fn from(elem: PrimType) -> Self {
        Self { elem, shape: Vec::new() }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

impl From<Scalar> for Atom {
    fn from(value: Scalar) -> Self {
        Self::Const(value)
    }
}
