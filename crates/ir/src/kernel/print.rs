//! The text form of kernel IR, for `--dump` and for tests.

use std::fmt::{self, Display, Formatter};

use super::{Atom, AtomicOp, Block, Expr, For, Kernel, Place, Space, Stmt, SubgroupOp, Var};
use crate::recurse;

impl Display for Kernel {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let params = self.typed(&self.params);
        writeln!(f, "kernel {:?} ({params}) threads {} {{", self.name, self.workgroup_size)?;
        for (id, array) in self.arrays.iter() {
            let (space, len) = match array.space {
                Space::Buffer => ("buffer", String::new()),
                Space::Workgroup(len) => ("workgroup", len.to_string()),
                Space::Private(len) => ("private", len.to_string()),
            };
            writeln!(f, "  {space} a{}: [{len}]{} {:?}", id.index(), array.elem, array.name)?;
        }
        for (id, function) in self.functions.iter() {
            let (name, params) = (&function.name, self.typed(&function.params));
            let results = function.results.iter().map(|local| format!("l{}", local.index()));
            let results = results.collect::<Vec<_>>().join(", ");
            writeln!(f, "  function f{} {name:?} ({params}) -> ({results}) {{", id.index())?;
            self.write_block(f, &function.body, 2)?;
            writeln!(f, "  }}")?;
        }
        self.write_block(f, &self.body, 1)?;
        writeln!(f, "}}")
    }
}

impl Kernel {
    fn typed(&self, vars: &[Var]) -> String {
        let vars = vars.iter().map(|&var| format!("v{}: {}", var.index(), self.vars[var].ty));
        vars.collect::<Vec<_>>().join(", ")
    }

    fn write_block(&self, f: &mut Formatter, block: &Block, depth: usize) -> fmt::Result {
        let indent = "  ".repeat(depth);
        let inner = |f: &mut Formatter, block| {
            writeln!(f, " {{")?;
            recurse(|| self.write_block(f, block, depth + 1))?;
            write!(f, "{indent}}}")
        };
        for stmt in block {
            write!(f, "{indent}{stmt}")?;
            match stmt {
                Stmt::Let(var, _) => write!(f, " : {}", self.vars[*var].ty)?,
                Stmt::If { then, otherwise, .. } => {
                    inner(f, then)?;
                    if !otherwise.is_empty() {
                        write!(f, " else")?;
                        inner(f, otherwise)?;
                    }
                }
                Stmt::Loop(body) | Stmt::For(For { body, .. }) => inner(f, body)?,
                _ => {}
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

/// The statement without the blocks inside it.
impl Display for Stmt {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Let(var, expr) => write!(f, "v{} = {expr}", var.index()),
            Self::Set(local, value) => write!(f, "l{} <- {value}", local.index()),
            Self::Store(place, value) => write!(f, "{place} <- {value}"),
            Self::Atomic { old, place, op, value } => {
                if let Some(old) = old {
                    write!(f, "v{} = ", old.index())?;
                }
                match op {
                    AtomicOp::Apply(op) => write!(f, "atomic_{op} {place} {value}"),
                    AtomicOp::Exchange => write!(f, "exchange {place} {value}"),
                    AtomicOp::CompareExchange(expected) => {
                        write!(f, "compare_exchange {place} {expected} {value}")
                    }
                }
            }
            Self::Pack { to, from, flags, len, count } => {
                write!(f, "{to} <- pack {count} of {len} a{} by a{}", from.index(), flags.index())
            }
            Self::If { cond, .. } => write!(f, "if {cond}"),
            Self::Loop(_) => f.write_str("loop"),
            Self::For(For { index, start, end, step, stays_rolled, .. }) => {
                let manner = if *stays_rolled { " rolled" } else { "" };
                write!(f, "for v{} in {start}..{end} by {step}{manner}", index.index())
            }
            Self::Call { outs, function, args } => {
                outs.iter().try_for_each(|out| write!(f, "v{} ", out.index()))?;
                write!(f, "{}call f{}", if outs.is_empty() { "" } else { "= " }, function.index())?;
                args.iter().try_for_each(|arg| write!(f, " {arg}"))
            }
            Self::Break => f.write_str("break"),
            Self::Return => f.write_str("return"),
            Self::Barrier => f.write_str("barrier"),
            Self::Fail { site, values } => {
                write!(f, "fail #{site}")?;
                values.iter().try_for_each(|value| write!(f, " {value}"))
            }
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Prim(op, _) => write!(f, "{op}")?,
            Self::Builtin(builtin) => write!(f, "{builtin:?}")?,
            Self::Get(local) => write!(f, "l{}", local.index())?,
            Self::Load(place) => return write!(f, "{place}"),
            Self::AtomicLoad(place) => return write!(f, "atomic_load {place}"),
            Self::UniformLoad(place) => return write!(f, "uniform_load {place}"),
            Self::Subgroup(op, _) => f.write_str(match op {
                SubgroupOp::Shuffle(_) => "shuffle",
                SubgroupOp::ShuffleUp(_) => "shuffle_up",
                SubgroupOp::Sum => "subgroup_sum",
                SubgroupOp::PrefixSum => "subgroup_prefix_sum",
            })?,
        }
        let mut result = Ok(());
        self.for_each_atom(|atom| result = result.and_then(|()| write!(f, " {atom}")));
        result
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "a{}[{}]", self.array.index(), self.index)
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Var(var) => write!(f, "v{}", var.index()),
            Self::Const(value) => write!(f, "{value}"),
        }
    }
}
