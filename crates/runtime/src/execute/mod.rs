//! Runs a host plan. Calls and blocks are kept on stacks of our own, so no program can overflow the
//! thread's.

mod constants;
mod queue;

use std::sync::Arc;

use algiz_plan::{Arg, Function, FunctionId, MAX_CALL_DEPTH, Mark, Operand, Slot, Step};
use algiz_value::{PrimType, Scalar};
use smallvec::{SmallVec, smallvec};

pub use self::queue::{Queue, failure};
use crate::driver::Address;
use crate::error::{Error, Result};
use crate::pool::Buffer;
use crate::supervisor::Supervisor;
use crate::{Fault, FaultKind};

/// A list that is mostly short enough to need no allocation.
type Few<T> = SmallVec<[T; 8]>;

/// What a register or a buffer variable holds.
#[derive(Clone)]
pub enum Held {
    Scalar(Scalar),
    Buffer(Option<Buffer>),
}

/// One call of a function.
struct Frame<'p> {
    function: &'p Function,
    registers: Vec<Scalar>,
    buffers: Vec<Option<Buffer>>,
    /// The open blocks, outermost first.
    blocks: SmallVec<[Cursor<'p>; 2]>,
    /// Where the results go in the caller's frame.
    outs: &'p [Slot],
}

struct Cursor<'p> {
    rest: &'p [Step],
    /// The whole block, if it is a loop's.
    again: Option<&'p [Step]>,
}

pub fn call(queue: &mut Queue, function: FunctionId, mut passed: Vec<Held>) -> Result<Vec<Held>> {
    let functions = &queue.program.plan.functions;
    let mut frame = Frame::new(&functions[function.index()], &mut passed, &[]);
    let mut callers = Vec::new();
    let supervisor = Supervisor::current();
    loop {
        supervisor.map_or(Ok(()), Supervisor::poll)?;
        queue.driver.step()?;
        match frame.next() {
            Some([]) => {}
            Some([Step::Call { function, args, outs }])
                if functions[function.index()].is_constant =>
            {
                frame.take(args.iter(), &mut passed);
                let results = constants::value(queue, *function, &mut passed)?;
                passed.extend_from_slice(results);
                frame.put(outs.iter(), &mut passed);
            }
            Some([Step::Call { function, args, outs }]) => {
                if callers.len() == MAX_CALL_DEPTH {
                    let cause = format!("calls are nested more than {MAX_CALL_DEPTH} deep");
                    return Err(Error::Unsupported(cause));
                }
                frame.take(args.iter(), &mut passed);
                let callee = Frame::new(&functions[function.index()], &mut passed, outs);
                callers.push(std::mem::replace(&mut frame, callee));
            }
            Some([Step::Assign(pairs)]) => {
                frame.take(pairs.iter().map(|(_, arg)| arg), &mut passed);
                frame.put(pairs.iter().map(|(slot, _)| slot), &mut passed);
            }
            Some(reads @ [Step::Read { .. }, ..]) => frame.read(reads, queue)?,
            Some(steps) => frame.step(&steps[0], queue)?,
            None => {
                frame.take(frame.function.results.iter(), &mut passed);
                let Some(caller) = callers.pop() else { return Ok(passed) };
                let outs = std::mem::replace(&mut frame, caller).outs;
                frame.put(outs.iter(), &mut passed);
            }
        }
    }
}

impl<'p> Frame<'p> {
    fn new(function: &'p Function, args: &mut Vec<Held>, outs: &'p [Slot]) -> Self {
        let registers = function.registers.iter().copied().map(Scalar::zero).collect();
        let blocks = smallvec![Cursor { rest: &function.body, again: None }];
        let buffers = vec![None; function.buffers.len()];
        let mut frame = Self { function, registers, buffers, blocks, outs };
        frame.put(function.params.iter(), args);
        frame
    }

    /// The next step, or the next run of `Read` steps, or no step where a loop starts again.
    fn next(&mut self) -> Option<&'p [Step]> {
        loop {
            let cursor = self.blocks.last_mut()?;
            let reads = cursor.rest.iter().take_while(|step| matches!(step, Step::Read { .. }));
            match (cursor.rest.split_off(..reads.count().max(1)), cursor.again) {
                (Some(steps), _) => return Some(steps),
                (None, Some(body)) => return Some(std::mem::replace(&mut cursor.rest, body)),
                (None, None) => _ = self.blocks.pop(),
            }
        }
    }

    fn step(&mut self, step: &'p Step, queue: &mut Queue) -> Result<()> {
        match step {
            Step::Prim { out, op, args } => {
                let mut operands = [Scalar::from(false); 3];
                operands.iter_mut().zip(args).for_each(|(value, arg)| *value = self.scalar(*arg));
                self.registers[out.index()] = op.apply(&operands[..args.len()]);
            }
            Step::If { cond, then, otherwise } => {
                let rest = if self.scalar(*cond).is_true() { then } else { otherwise };
                self.blocks.push(Cursor { rest, again: None });
            }
            Step::Loop(body) => self.blocks.push(Cursor { rest: body, again: Some(body) }),
            Step::Break => while self.blocks.pop().is_some_and(|block| block.again.is_none()) {},
            Step::Check { holds, .. } if self.scalar(*holds).is_true() => {}
            Step::Check { site, values, .. } => {
                return Err(Error::at(
                    &queue.program.plan.sites[site.index()],
                    self.scalars(values).to_vec(),
                ));
            }
            Step::Mark(Mark::Fill) => queue.stats.fills += 1,
            Step::Mark(Mark::Copy) => queue.stats.copies += 1,
            Step::Sync => queue.sync()?,
            Step::Dispatch { kernel, groups, args, buffers } => {
                let buffers: Few<_> =
                    buffers.iter().map(|&it| self.buffer(it)).collect::<Result<_>>()?;
                queue.dispatch(*kernel, self.count(*groups), &self.scalars(args), &buffers)?;
            }
            _ => self.memory_step(step, queue)?,
        }
        Ok(())
    }

    fn memory_step(&mut self, step: &Step, queue: &mut Queue) -> Result<()> {
        match *step {
            Step::Alloc { buffer, len } => {
                self.buffers[buffer.index()] = None;
                self.buffers[buffer.index()] = Some(queue.allocate(self.bytes(buffer, len))?);
            }
            Step::Table { buffer, table } => {
                self.buffers[buffer.index()] = Some(queue.table(table)?)
            }
            Step::Release(buffer) => self.buffers[buffer.index()] = None,
            Step::Unshare(buffer) => {
                let slot = &mut self.buffers[buffer.index()];
                *slot = slot.take().map(|shared| queue.unshare(shared)).transpose()?;
            }
            Step::IsShared { out, buffer } => {
                self.registers[out.index()] = (Arc::strong_count(self.buffer(buffer)?) > 1).into();
            }
            Step::Zero(buffer) => {
                let buffer = self.buffer(buffer)?;
                queue.stats.other_traffic += buffer.bytes;
                queue.driver.zero(buffer.memory(), buffer.bytes.next_multiple_of(4))?;
            }
            Step::Copy { len, .. } if self.count(len) == 0 => {}
            Step::Copy { to, to_start, from, from_start, len } => {
                let bytes = self.bytes(to, len);
                let (to, from) =
                    (self.span(to, to_start, bytes)?, self.span(from, from_start, bytes)?);
                queue.stats.other_traffic += 2 * bytes;
                queue.driver.copy(to, from, bytes)?;
            }
            Step::Write { buffer, index, value } => {
                let (size, bits) = (self.elem(buffer).bytes(), self.scalar(value).bits());
                let to = self.span(buffer, index, size as u64)?;
                queue.driver.write(to, &bits.to_le_bytes()[..size])?;
            }
            _ => unreachable!("`{step}` does not touch memory"),
        }
        Ok(())
    }

    fn read(&mut self, steps: &[Step], queue: &mut Queue) -> Result<()> {
        let (mut wanted, mut outs) = (Few::new(), Few::new());
        for step in steps {
            let &Step::Read { out, buffer, index } = step else { unreachable!("`next` chose it") };
            // An index that has yet to be read splits the readback in two.
            if matches!(index, Operand::Reg(reg) if outs.contains(&reg)) {
                break;
            }
            let elem = self.elem(buffer);
            wanted.push((self.span(buffer, index, elem.bytes() as u64)?, elem));
            outs.push(out);
        }
        let values = queue.read(&wanted)?;
        drop(wanted);
        for (out, value) in outs.iter().zip(values) {
            self.registers[out.index()] = value;
        }
        if outs.len() < steps.len() { self.read(&steps[outs.len()..], queue) } else { Ok(()) }
    }

    /// Values pass through one vector, so that a loop of scalar steps allocates nothing.
    fn take<'a>(&mut self, args: impl Iterator<Item = &'a Arg> + Clone, values: &mut Vec<Held>) {
        values.extend(args.clone().map(|arg| match *arg {
            Arg::Scalar(operand) => Held::Scalar(self.scalar(operand)),
            Arg::Share(it) | Arg::Move(it) => Held::Buffer(self.buffers[it.index()].clone()),
        }));
        for arg in args {
            if let Arg::Move(buffer) = arg {
                self.buffers[buffer.index()] = None;
            }
        }
    }

    fn put<'a>(&mut self, slots: impl Iterator<Item = &'a Slot>, values: &mut Vec<Held>) {
        for pair in slots.zip(values.drain(..)) {
            match pair {
                (Slot::Reg(reg), Held::Scalar(value)) => self.registers[reg.index()] = value,
                (Slot::Buffer(it), Held::Buffer(buffer)) => self.buffers[it.index()] = buffer,
                (slot, _) => unreachable!("{slot} is given a value of the other kind"),
            }
        }
    }

    fn scalar(&self, operand: Operand) -> Scalar {
        match operand {
            Operand::Reg(reg) => self.registers[reg.index()],
            Operand::Const(value) => value,
        }
    }

    fn scalars(&self, operands: &[Operand]) -> Few<Scalar> {
        operands.iter().map(|&operand| self.scalar(operand)).collect()
    }

    fn count(&self, operand: Operand) -> u64 {
        self.scalar(operand).convert(PrimType::U64).bits()
    }

    fn elem(&self, buffer: algiz_plan::Buffer) -> PrimType {
        self.function.buffers[buffer.index()]
    }

    fn bytes(&self, buffer: algiz_plan::Buffer, elements: Operand) -> u64 {
        self.count(elements).saturating_mul(self.elem(buffer).bytes() as u64)
    }

    fn buffer(&self, buffer: algiz_plan::Buffer) -> Result<&Buffer> {
        self.buffers[buffer.index()].as_ref().ok_or_else(|| {
            let message = format!("`{}` uses {buffer}, which holds nothing", self.function.name);
            Fault::new(FaultKind::UseAfterRelease, message).into()
        })
    }

    fn span(&self, buffer: algiz_plan::Buffer, start: Operand, bytes: u64) -> Result<Address<'_>> {
        let held = self.buffer(buffer)?;
        held.span(self.bytes(buffer, start), bytes).map_err(|_| {
            let (size, start) = (self.elem(buffer).bytes() as u64, self.scalar(start));
            let elements = match bytes / size {
                1 => format!("element {start:#}"),
                len => format!("{len} elements from {start:#}"),
            };
            let (name, len) = (&self.function.name, held.bytes / size);
            let message =
                format!("in `{name}`, the host accesses {elements} of {buffer}, which has {len}");
            Fault::new(FaultKind::OutOfBounds, message).into()
        })
    }
}
