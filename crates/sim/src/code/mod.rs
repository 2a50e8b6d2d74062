//! A legal kernel as flat register code.
//!
//! Control flow keeps its structure, so that a warp can run it with a stack of lane masks. Each
//! instruction that may leave no lane active names the one to go on from.

mod compile;
mod registers;

use std::sync::Arc;

use algiz_ir::kernel::Builtin;
use algiz_runtime::{Fault, FaultKind, SourceLine};
use algiz_value::PrimType;

use crate::race::Kinds;
use crate::scalar::Prim;

/// The threads of a warp.
pub const LANES: usize = 32;

/// A register has a value in each lane.
pub type Reg = u32;
/// The operand of an instruction that needs fewer than three. It holds 0.
pub const UNUSED: Reg = 0;
/// Takes a result that nothing needs.
pub const DISCARD: Reg = 1;

pub struct Code {
    pub name: Arc<Name>,
    pub threads: u32,
    /// Those of each function, and from `entry` on those of the kernel's body.
    pub instrs: Vec<Instr>,
    pub entry: usize,
    pub registers: usize,
    /// The registers that are filled before a thread starts, and that it never writes.
    pub inputs: Vec<(Reg, Input)>,
    pub locals: Vec<Reg>,
    pub arrays: Vec<Array>,
    pub workgroup_bytes: usize,
    /// For each thread.
    pub private_bytes: usize,
}

/// How a fault names a kernel.
pub struct Name {
    pub kernel: String,
    pub place: Option<SourceLine>,
}

#[derive(Clone, Copy)]
pub enum Input {
    Const(u64),
    /// A word of the dispatch's parameters.
    Param(usize),
    Builtin(Builtin),
}

/// An array of the source kernel: the members of a packed binding count apart.
pub struct Array {
    pub name: String,
    pub elem: PrimType,
    pub home: Home,
    /// The ways in which the kernel accesses it.
    pub kinds: Kinds,
}

#[derive(Clone, Copy)]
pub enum Home {
    Binding(usize),
    /// The failure record, at this binding.
    Record(usize),
    /// The dispatch's buffer at `position`, copied into a binding. The parameter `start` says where.
    Packed {
        binding: usize,
        position: usize,
        start: usize,
    },
    Workgroup {
        byte: usize,
        len: u32,
    },
    Private {
        byte: usize,
        len: u32,
    },
}

#[derive(Clone, Copy)]
pub struct Instr {
    pub op: Op,
    pub out: Reg,
    pub args: [Reg; 3],
}

/// Arrays are positions in [`Code::arrays`], and the first operand of an access is its index.
#[derive(Clone, Copy)]
pub enum Op {
    Prim(Prim),
    /// Whether two operands have the same bits, and the same undefined bits. A compare-and-swap loop
    /// tests this of whole words, parts of which it may be the first to write.
    Same,
    Get,
    Set,

    Load {
        array: u32,
        atomic: bool,
    },
    Store {
        array: u32,
    },
    Atomic {
        array: u32,
        update: Update,
        loads: bool,
    },
    /// The other operands are the length and the count.
    Pack {
        to: u32,
        from: u32,
        flags: u32,
    },

    /// Waits for the workgroup, all of which must agree on the operand.
    Meet(Meeting),
    Shuffle,
    ShuffleUp,
    Sum {
        add: Prim,
        is_prefix: bool,
    },

    /// Each `skip` is the `Else`, `EndIf`, `Repeat`, `Leave` or `End` to go to if no lane is left active.
    If {
        skip: u32,
    },
    Else {
        skip: u32,
    },
    EndIf {
        skip: u32,
    },
    Loop,
    Repeat {
        start: u32,
        skip: u32,
    },
    /// In the lanes where the operand is true; so too `Return`.
    Break {
        skip: u32,
    },
    Return {
        skip: u32,
    },
    Call {
        start: u32,
    },
    /// The end of a function.
    Leave,
    End,
}

/// What an atomic makes of an element and its second operand.
#[derive(Clone, Copy)]
pub enum Update {
    Apply(Prim),
    Exchange,
    /// The third operand is what it expects.
    CompareExchange,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Meeting {
    Barrier,
    /// Before and after a uniform load. It orders workgroup memory, but not buffers.
    UniformLoad,
    /// Before a subgroup operation. It orders nothing.
    Subgroup,
}

impl Name {
    pub fn fault(&self, kind: FaultKind, message: String) -> Fault {
        let mut fault = Fault::new(kind, message);
        (fault.kernel, fault.place) = (Some(self.kernel.clone()), self.place.clone());
        fault
    }
}

impl Home {
    pub fn binding(self) -> Option<usize> {
        match self {
            Self::Binding(binding) | Self::Record(binding) | Self::Packed { binding, .. } => {
                Some(binding)
            }
            Self::Workgroup { .. } | Self::Private { .. } => None,
        }
    }
}

impl Meeting {
    pub fn name(self) -> &'static str {
        match self {
            Self::Barrier => "a barrier",
            Self::UniformLoad => "a uniform load",
            Self::Subgroup => "a subgroup operation",
        }
    }
}
