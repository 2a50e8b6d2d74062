//! The host plan: scalar arithmetic, control flow, memory and dispatches.
//!
//! # Rules
//!
//! - Registers and buffer variables belong to one call of a function, have one type, and may be set
//!   any number of times. They are set before they are read.
//! - A buffer variable holds a reference to a buffer, or nothing. The buffer is freed when its last
//!   reference goes: by `Release`, by setting the variable again, or by the function's return.
//! - Sizes, offsets and indices count elements, and may have any integer type.
//! - The device does its steps in order, but later than the host issues them. Only `Read`, `Sync`
//!   and the end of an entry wait for it, and they end the run if a kernel has failed. A failed
//!   `Check` or `Alloc` waits too, so that the earlier failure is the one reported.
//! - An entry's function takes and returns the values of its signature, with each array's sizes
//!   just before it, an `i64` for each dimension. An array is the start of a buffer, in row-major
//!   order. The plan writes to an argument only if it is consumed, or after `Unshare`.

use std::collections::BTreeSet;

use algiz_value::{Array, PrimOp, PrimType, Scalar, Signature};
use serde::{Deserialize, Serialize};

use crate::Interface;

/// The most calls that may be unfinished at once.
pub const MAX_CALL_DEPTH: usize = 1 << 20;

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index.try_into().expect("a plan has fewer than 2^32 of anything"))
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

handles! {
    /// A scalar register of a function.
    Reg,
    /// A buffer variable of a function.
    Buffer,
    FunctionId,
    KernelId,
    SiteId,
    TableId
}

pub type Block = Vec<Step>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub entries: Vec<Entry>,
    pub functions: Vec<Function>,
    /// How to call each kernel. Legalisation fills this in.
    pub kernels: Vec<Interface>,
    pub sites: Vec<Site>,
    pub tables: Vec<Array>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub signature: Signature,
    pub function: FunctionId,
    /// It leaves out some guards on its arguments, so safe code may not call it.
    #[serde(default)]
    pub trusting: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Function {
    pub name: String,
    /// The type of each register.
    pub registers: Vec<PrimType>,
    /// The element type of each buffer variable.
    pub buffers: Vec<PrimType>,
    pub params: Vec<Slot>,
    pub body: Block,
    /// Read when the body ends. A buffer variable may be named more than once.
    pub results: Vec<Arg>,
    /// It computes a top-level constant, so all its calls have the same arguments. A host may keep the
    /// results of the first call that the device finishes without a failure, and give all later calls
    /// shared references to those. One that does not is only slower.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_constant: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Operand {
    Reg(Reg),
    Const(Scalar),
}

/// Somewhere to put a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Slot {
    Reg(Reg),
    Buffer(Buffer),
}

/// A value to put in a [`Slot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Arg {
    Scalar(Operand),
    /// Another reference to the variable's buffer.
    Share(Buffer),
    /// The variable's own reference. It holds nothing once all arguments of the step are read.
    Move(Buffer),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    Prim {
        out: Reg,
        op: PrimOp,
        args: Vec<Operand>,
    },
    /// Reads every argument and then sets every slot, so it can swap.
    Assign(Vec<(Slot, Arg)>),
    If {
        cond: Operand,
        then: Block,
        otherwise: Block,
    },
    /// Repeats until a `Break`.
    Loop(Block),
    /// Leaves the innermost loop.
    Break,
    Call {
        function: FunctionId,
        args: Vec<Arg>,
        outs: Vec<Slot>,
    },
    /// Fails at `site` unless `holds`. `values` fill the holes of its message.
    Check {
        holds: Operand,
        site: SiteId,
        values: Vec<Operand>,
    },

    /// A new buffer of `len` elements, which may be none. It holds anything until it is written.
    Alloc {
        buffer: Buffer,
        len: Operand,
    },
    /// A shared reference to a buffer that holds a constant table.
    Table {
        buffer: Buffer,
        table: TableId,
    },
    /// Drops the variable's reference, if it has one.
    Release(Buffer),
    /// Gives the variable a copy of its buffer if there is any other reference to it, the caller's
    /// included. Such a copy counts in the statistics.
    Unshare(Buffer),
    /// Sets a `bool` register to whether `Unshare` would copy.
    IsShared {
        out: Reg,
        buffer: Buffer,
    },
    /// Sets every bit of the buffer to zero.
    Zero(Buffer),
    /// Copies `len` elements between two different buffers of one element type.
    Copy {
        to: Buffer,
        to_start: Operand,
        from: Buffer,
        from_start: Operand,
        len: Operand,
    },
    Write {
        buffer: Buffer,
        index: Operand,
        value: Operand,
    },
    /// Sets a register to an element. Neighbouring `Read` steps make one readback.
    Read {
        out: Reg,
        buffer: Buffer,
        index: Operand,
    },
    /// Waits for the device if a kernel may have failed since it last did.
    Sync,
    /// Runs `groups` workgroups of a kernel, which may be none.
    Dispatch {
        kernel: KernelId,
        groups: Operand,
        args: Vec<Operand>,
        buffers: Vec<Buffer>,
    },
    /// Counts one in the statistics.
    Mark(Mark),
}

/// Why a whole array is being written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    /// Only to initialise it.
    Fill,
    /// Only to preserve another.
    Copy,
}

/// A check that can fail, in a kernel or on the host.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Site {
    /// The name of the check's kind, such as `bounds`, or [`Site::LIMIT`].
    pub kind: String,
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// The whole source line.
    pub text: String,
    pub message: Vec<Part>,
    /// The calls that lead here, innermost first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<Call>,
}

/// A call on the way to a check, and its place in the source.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Call {
    /// The function that is called.
    pub function: String,
    pub file: String,
    pub line: u32,
    pub column: u32,
}

impl std::fmt::Display for Call {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { function, file, line, column } = self;
        write!(f, "in `{function}`, called at {file}:{line}:{column}")
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Text(String),
    /// A hole for the next of the failure's values.
    Value(PrimType),
}

impl Plan {
    /// Where in the failure record, after the values of any site, two words count the bytes that
    /// kernels have moved, if they are made to. The low word is first.
    pub fn tally(&self) -> u32 {
        let values = self.sites.iter().map(|site| site.holes().map(crate::words).sum::<usize>());
        crate::record::VALUES + values.max().unwrap_or(0) as u32
    }

    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    /// Whether a call of `entry` may wait for the device before it ends, once its constants are known.
    pub fn waits(&self, entry: &Entry) -> bool {
        let (mut called, mut left) = (BTreeSet::new(), vec![entry.function]);
        while let Some(function) = left.pop() {
            let function = &self.functions[function.index()];
            for step in function.steps().filter(|_| !function.is_constant) {
                match *step {
                    Step::Read { .. } | Step::Sync => return true,
                    Step::Call { function, .. } if called.insert(function) => left.push(function),
                    _ => {}
                }
            }
        }
        false
    }
}

impl Function {
    pub fn register(&mut self, ty: PrimType) -> Reg {
        self.registers.push(ty);
        Reg::new(self.registers.len() - 1)
    }

    pub fn buffer(&mut self, elem: PrimType) -> Buffer {
        self.buffers.push(elem);
        Buffer::new(self.buffers.len() - 1)
    }

    /// Its steps at any depth, in no particular order.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        let mut left: Vec<_> = self.body.iter().collect();
        std::iter::from_fn(move || {
            let step = left.pop()?;
            match step {
                Step::If { then, otherwise, .. } => left.extend(then.iter().chain(otherwise)),
                Step::Loop(body) => left.extend(body),
                _ => {}
            }
            Some(step)
        })
    }

    pub fn type_of(&self, operand: Operand) -> PrimType {
        match operand {
            Operand::Reg(reg) => self.registers[reg.index()],
            Operand::Const(value) => value.ty(),
        }
    }
}

impl Site {
    /// The kind of a check that the program is within what the device can do.
    pub const LIMIT: &str = "limit";

    /// The types of the message's holes.
    pub fn holes(&self) -> impl Iterator<Item = PrimType> {
        self.message.iter().filter_map(|part| match part {
            Part::Text(_) => None,
            Part::Value(ty) => Some(*ty),
        })
    }

    /// The message with `values` in its holes.
    pub fn describe(&self, values: &[Scalar]) -> String {
        let mut values = values.iter();
        let parts = self.message.iter().map(|part| match part {
            Part::Text(text) => text.clone(),
            Part::Value(_) => values.next().map_or("?".into(), |value| format!("{value:#}")),
        });
        parts.collect()
    }
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Self {
        Self::Reg(reg)
    }
}

impl<T: Into<Scalar>> From<T> for Operand {
    fn from(value: T) -> Self {
        Self::Const(value.into())
    }
}
