//! Kernel IR: what one thread of a dispatch does. One form serves WGSL, SPIR-V, CUDA and C.
//!
//! # Rules
//!
//! - A [`Var`] is bound once, and used only after that, in the block that binds it or one inside
//!   it. A [`Local`] belongs to the kernel's body or to one function, and may be set again. Locals and
//!   private and workgroup arrays hold nothing until they are written.
//! - A [`Function`] calls only those before it. It sees the kernel's parameters and arrays, but has no
//!   `Builtin` and never waits for other threads. Its locals hold nothing when a call starts, and nor
//!   do the private arrays that it alone touches.
//! - Every [`PrimOp`] means what [`PrimOp::apply`] says, at every type, and none can trap.
//! - An index counts elements and has an integer type of 32 or 64 bits. Nothing checks it: it is in
//!   bounds by construction, or by a test that the kernel makes.
//! - A dispatch runs some number of workgroups of `workgroup_size` threads, in one dimension and in
//!   any order. No workgroup may rely on another one advancing.
//! - A buffer that a kernel writes is passed to the dispatch again only where that does not use it.
//! - Threads may write neighbouring elements of any type. If two write one element without atomics
//!   or a barrier between them, it holds their value if they agree. If they do not, it holds one of
//!   their values if the type has 32 bits, and otherwise anything. On the processor they must use
//!   atomics, since C leaves such a race undefined.
//! - Atomics are relaxed: they order no other access. What one workgroup tells another within a
//!   dispatch must therefore sit in the atomic words themselves, flags and all.
//! - All threads of a workgroup reach each `Barrier`, `UniformLoad` and `Subgroup` together. A
//!   browser must be able to see that: each condition that leads there, or to an earlier `Break` or
//!   `Return`, depends only on constants, parameters, `Group`, `Groups`, buffers that the kernel
//!   does not write and `UniformLoad`.
//! - `Fail` records a failure and goes on, so the thread must itself skip what relied on the check.
//!   Later dispatches then do nothing, and the host stops at its next readback.
//!
//! [`validate`] enforces what can be seen in the text.

mod build;
mod captures;
mod labels;
mod print;
#[cfg(test)]
mod tests;
mod validate;
mod visit;

use algiz_value::{PrimOp, PrimType, Scalar};
use smallvec::SmallVec;

pub use self::build::{Builder, Operand};
pub use self::captures::Captures;
pub use self::labels::Labels;
pub use self::validate::{Invalid, Valid, validate};
pub use self::visit::{Usage, walk};
use crate::{Arena, Id, Span};

pub type Var = Id<VarInfo>;
pub type Local = Id<LocalInfo>;
pub type ArrayId = Id<Array>;
pub type FunctionId = Id<Function>;
pub type Block = Vec<Stmt>;

#[derive(Clone, Debug)]
pub struct Kernel {
    /// Any text. Backends make their own identifier from it.
    pub name: String,
    /// The code that the kernel comes from, named when a device cannot run it.
    pub span: Option<Span>,
    pub workgroup_size: u32,
    /// The scalars that a dispatch passes, in order.
    pub params: Vec<Var>,
    /// Those in [`Space::Buffer`] are the buffers that a dispatch passes, in order.
    pub arrays: Arena<Array>,
    pub vars: Arena<VarInfo>,
    pub locals: Arena<LocalInfo>,
    pub functions: Arena<Function>,
    pub body: Block,
    pub labels: Labels,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// Any text, as for a kernel.
    pub name: String,
    pub params: Vec<Var>,
    pub body: Block,
    /// A call gives what these hold when the body ends or returns.
    pub results: Vec<Local>,
}

#[derive(Clone, Copy, Debug)]
pub struct VarInfo {
    pub ty: PrimType,
}

#[derive(Clone, Copy, Debug)]
pub struct LocalInfo {
    pub ty: PrimType,
}

#[derive(Clone, Debug)]
pub struct Array {
    /// Any text, as for a kernel.
    pub name: String,
    pub elem: PrimType,
    pub space: Space,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Buffer,
    /// This many elements for each workgroup, at least one.
    Workgroup(u32),
    /// This many elements for each thread, at least one.
    Private(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Atom {
    Var(Var),
    Const(Scalar),
}

/// One element of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub array: ArrayId,
    pub index: Atom,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Let(Var, Expr),
    Set(Local, Atom),
    Store(Place, Atom),
    /// Changes an element of a buffer or a workgroup array in one step. `old` is what it held.
    ///
    /// A 64-bit element needs the target's `atomics64`, except that integer `Add`, `And`, `Or` and
    /// `Xor` without `old` work everywhere, and are complete when the dispatch or a barrier is.
    Atomic {
        old: Option<Var>,
        place: Place,
        op: AtomicOp,
        value: Atom,
    },
    /// Stores the `count` elements among the first `len` of `from` whose `flags` are 1, in their
    /// order, at `to` and after it. It takes as many low bits of each as `to` holds. Both arrays are
    /// private, and each flag is a `u32` that is 0 or 1. Only the processor has it.
    Pack {
        to: Place,
        from: ArrayId,
        flags: ArrayId,
        len: Atom,
        count: Atom,
    },
    If {
        cond: Atom,
        then: Block,
        otherwise: Block,
    },
    /// Repeats until a `Break`.
    Loop(Block),
    For(For),
    /// Leaves the innermost loop, of either kind.
    Break,
    Call {
        outs: Vec<Var>,
        function: FunctionId,
        args: Vec<Atom>,
    },
    /// Ends the call, or in the kernel's body the thread.
    Return,
    /// Waits for the workgroup, whose writes to workgroup arrays and buffers it then sees.
    Barrier,
    /// Records that the plan's failure site `site` failed, unless a failure is already recorded.
    /// `values` fill the holes of its message.
    Fail {
        site: u32,
        values: Vec<Atom>,
    },
}

/// A counted loop: `index` goes from `start` in steps of `step` while it is below `end`. All four have one
/// integer type. The step is positive, and never carries the index past the range of that type.
#[derive(Clone, Debug)]
pub struct For {
    pub index: Var,
    pub start: Atom,
    pub end: Atom,
    pub step: Atom,
    /// The target's compiler should neither unroll nor vectorise it.
    pub stays_rolled: bool,
    pub body: Block,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Prim(PrimOp, SmallVec<[Atom; 3]>),
    Builtin(Builtin),
    Get(Local),
    Load(Place),
    /// A load that sees the atomics of other threads.
    AtomicLoad(Place),
    /// An element of a workgroup array that no atomic touches, read between two barriers by all
    /// threads at one index. Control flow around barriers may depend on it.
    UniformLoad(Place),
    /// Needs the target's `subgroups`, and a workgroup of whole subgroups.
    Subgroup(SubgroupOp, Atom),
}

/// Where a thread is. Each is a `u32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// The thread's index in its workgroup.
    Thread,
    /// The workgroup's index in the dispatch.
    Group,
    /// The number of workgroups.
    Groups,
    /// This and the next two need the target's `subgroups`. It is a power of two from 4 to 128.
    SubgroupSize,
    /// The subgroup's index in its workgroup.
    Subgroup,
    /// The thread's index in its subgroup. No relation to `Thread` is promised.
    Lane,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtomicOp {
    /// Combines the element with the value by `Add`, `Min`, `Max`, `And`, `Or` or `Xor`.
    Apply(PrimOp),
    Exchange,
    /// Stores the value if the element has the bits of this atom. It never fails spuriously.
    CompareExchange(Atom),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SubgroupOp {
    /// The operand, of any type, in the lane that this `u32` names.
    Shuffle(Atom),
    /// The operand, of any type, this many lanes below; anything if there is no such lane. The
    /// distance is a `u32` that all lanes agree on.
    ShuffleUp(Atom),
    /// The sum of a `u32`, `i32` or `f32` over all lanes.
    Sum,
    /// Likewise over the lanes up to and including this one.
    PrefixSum,
}

impl Kernel {
    pub fn type_of(&self, atom: Atom) -> PrimType {
        match atom {
            Atom::Var(var) => self.vars[var].ty,
            Atom::Const(value) => value.ty(),
        }
    }

    /// The buffers, in the order in which a dispatch passes them.
    pub fn buffers(&self) -> impl Iterator<Item = (ArrayId, &Array)> {
        self.arrays.iter().filter(|(_, array)| array.space == Space::Buffer)
    }

    /// The type of `expr`, or `None` if its operation does not take such operands.
    pub fn result_type(&self, expr: &Expr) -> Option<PrimType> {
        match expr {
            Expr::Prim(op, operands) => {
                let types: SmallVec<[_; 3]> = operands.iter().map(|&x| self.type_of(x)).collect();
                op.result_type(&types)
            }
            Expr::Builtin(_) => Some(PrimType::U32),
            Expr::Get(local) => Some(self.locals[*local].ty),
            Expr::Load(place) | Expr::AtomicLoad(place) | Expr::UniformLoad(place) => {
                Some(self.arrays[place.array].elem)
            }
            Expr::Subgroup(op, value) => {
                let ty = self.type_of(*value);
                let takes = match *op {
                    SubgroupOp::Shuffle(lane) | SubgroupOp::ShuffleUp(lane) => {
                        self.type_of(lane) == PrimType::U32
                    }
                    SubgroupOp::Sum | SubgroupOp::PrefixSum => ty.bits() == 32,
                };
                takes.then_some(ty)
            }
        }
    }
}

impl Atom {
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

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

impl<T: Into<Scalar>> From<T> for Atom {
    fn from(value: T) -> Self {
        Self::Const(value.into())
    }
}
