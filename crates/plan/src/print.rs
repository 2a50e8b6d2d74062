//! The text form of a plan, for `--dump` and for tests.

use std::fmt::{self, Display, Formatter};

use crate::{Arg, Block, Buffer, Function, Mark, Operand, Plan, Reg, Slot, Step};

impl Display for Plan {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for entry in &self.entries {
            writeln!(f, "entry {:?} = f{}", entry.name, entry.function.0)?;
        }
        for (index, site) in self.sites.iter().enumerate() {
            let message = site.describe(&[]);
            writeln!(f, "site #{index} {} {}:{} {message:?}", site.kind, site.line, site.column)?;
        }
        self.functions.iter().enumerate().try_for_each(|(index, it)| write!(f, "f{index} {it}"))
    }
}

impl Display for Function {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let params = self.params.iter().map(|slot| match slot {
            Slot::Reg(reg) => format!("{reg}: {}", self.registers[reg.index()]),
            Slot::Buffer(buffer) => format!("{buffer}: []{}", self.buffers[buffer.index()]),
        });
        let kind = if self.is_constant { "constant " } else { "" };
        writeln!(f, "{kind}{:?} ({}) {{", self.name, list(params))?;
        write_block(f, &self.body, 1)?;
        writeln!(f, "  return {}\n}}", list(&self.results))
    }
}

fn write_block(f: &mut Formatter, block: &Block, depth: usize) -> fmt::Result {
    let indent = "  ".repeat(depth);
    let inner = |f: &mut Formatter, block| {
        writeln!(f, " {{")?;
        stacker::maybe_grow(64 << 10, 1 << 20, || write_block(f, block, depth + 1))?;
        write!(f, "{indent}}}")
    };
    for step in block {
        write!(f, "{indent}{step}")?;
        if let Step::If { then: first, .. } | Step::Loop(first) = step {
            inner(f, first)?;
        }
        if let Step::If { otherwise, .. } = step
            && !otherwise.is_empty()
        {
            write!(f, " else")?;
            inner(f, otherwise)?;
        }
        writeln!(f)?;
    }
    Ok(())
}

/// The step without the blocks inside it.
impl Display for Step {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Prim { out, op, args } => write!(f, "{out} = {op} {}", list(args)),
            Self::Assign(pairs) => {
                let (slots, args): (Vec<Slot>, Vec<Arg>) = pairs.iter().copied().unzip();
                write!(f, "{} = {}", list(slots), list(args))
            }
            Self::If { cond, .. } => write!(f, "if {cond}"),
            Self::Loop(_) => f.write_str("loop"),
            Self::Break => f.write_str("break"),
            Self::Call { function, args, outs } => {
                write!(f, "{} = f{}({})", list(outs), function.0, list(args))
            }
            Self::Check { holds, site, values } => {
                write!(f, "check {holds} else #{}({})", site.0, list(values))
            }
            Self::Alloc { buffer, len } => write!(f, "{buffer} = alloc {len}"),
            Self::Table { buffer, table } => write!(f, "{buffer} = table {}", table.0),
            Self::Release(buffer) => write!(f, "release {buffer}"),
            Self::Unshare(buffer) => write!(f, "unshare {buffer}"),
            Self::IsShared { out, buffer } => write!(f, "{out} = is_shared {buffer}"),
            Self::Zero(buffer) => write!(f, "zero {buffer}"),
            Self::Copy { to, to_start, from, from_start, len } => {
                write!(f, "{to}[{to_start}..] <- {len} of {from}[{from_start}..]")
            }
            Self::Write { buffer, index, value } => write!(f, "{buffer}[{index}] <- {value}"),
            Self::Read { out, buffer, index } => write!(f, "{out} = read {buffer}[{index}]"),
            Self::Sync => f.write_str("sync"),
            Self::Dispatch { kernel, groups, args, buffers } => {
                write!(f, "dispatch k{} x {groups} ({}) [{}]", kernel.0, list(args), list(buffers))
            }
            Self::Mark(Mark::Fill) => f.write_str("mark fill"),
            Self::Mark(Mark::Copy) => f.write_str("mark copy"),
        }
    }
}

fn list(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for Reg {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

impl Display for Buffer {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "b{}", self.0)
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Reg(reg) => reg.fmt(f),
            Self::Const(value) => value.fmt(f),
        }
    }
}

impl Display for Slot {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Reg(reg) => reg.fmt(f),
            Self::Buffer(buffer) => buffer.fmt(f),
        }
    }
}

impl Display for Arg {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Scalar(operand) => operand.fmt(f),
            Self::Share(buffer) => write!(f, "share {buffer}"),
            Self::Move(buffer) => write!(f, "move {buffer}"),
        }
    }
}
