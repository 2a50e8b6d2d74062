//! The recipe of an entry: its buffers and commands as flat lists, for a host that runs no plan.
//!
//! It comes of running the plan once on `formula`s in place of numbers. Both arms of a branch are
//! run, each under its condition. Reference counts become a question of which variables may hold a
//! buffer, and one that may be shared is copied. A loop, a recursion or a readback leaves no recipe.

mod commands;
mod formula;
mod print;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use algiz_ir::recurse;
use algiz_plan::{Arg, Buffer, Entry, Function, FunctionId, Operand, Plan, Slot, Step, Target};
use algiz_value::{Layout, MAX_ELEMENTS, PrimOp, PrimType, ValueType};
use serde_json::{Value, json};

use self::commands::{Held, Lists};
use self::formula::{Exact, Formula};
use self::print::{MAX_NUMBER, hole};

/// Calls can multiply the steps of a plan. Past this many, there is no recipe.
const MAX_STEPS: usize = 100_000;

pub fn recipe(target: &Target, plan: &Plan, entry: &Entry) -> Option<Value> {
    let (lists, frames, spared, steps) = Default::default();
    let buffer_bytes = target.limits.buffer_bytes;
    let mut run = Run { plan, buffer_bytes, lists, frames, spared, steps };
    let (inputs, args) = run.inputs(entry);
    let mut results = run.call(entry.function, args)?.into_iter();
    let output = |ValueType { elem, rank }| {
        let shape = results.by_ref().take(rank).map(|size| size.scalar().map(hole));
        let shape = shape.collect::<Option<Value>>()?;
        Some(match results.next()? {
            Passed::Scalar(value) => json!({"type": elem, "value": hole(value)}),
            Passed::Buffer(it) => json!({"type": elem, "shape": shape, "buffer": hole(it?.index)}),
        })
    };
    let outputs = entry.signature.outputs().into_iter().map(output).collect::<Option<Value>>()?;
    let Lists { formulas, checks, buffers, commands, record, .. } = run.lists;
    let mut recipe = json!({
        "inputs": inputs, "checks": checks, "buffers": buffers, "commands": commands,
        "record": record, "outputs": outputs,
    });
    print::fill_in(&mut recipe, &formulas);
    Some(recipe)
}

struct Run<'p> {
    plan: &'p Plan,
    buffer_bytes: u64,
    lists: Lists,
    /// The unfinished calls, the innermost last.
    frames: Vec<Frame<'p>>,
    /// The buffers that the caller or the program still holds: tables, and inputs not marked `*`.
    spared: BTreeSet<usize>,
    steps: usize,
}

#[derive(Clone)]
struct Frame<'p> {
    function: &'p Function,
    registers: Vec<Option<Formula>>,
    buffers: Vec<Option<Held>>,
}

enum Passed {
    Scalar(Formula),
    Buffer(Option<Held>),
}

/// A method gives `None` if there can be no recipe.
impl<'p> Run<'p> {
    fn inputs(&mut self, entry: &Entry) -> (Vec<Value>, Vec<Passed>) {
        let (mut inputs, mut args, mut taken) = (Vec::new(), Vec::new(), BTreeSet::new());
        let mut unique = |mut name: String| {
            while !taken.insert(name.clone()) {
                name.push('\'');
            }
            name
        };
        for param in &entry.signature.params {
            let values = paths(&param.layout, &param.name).into_iter().zip(param.layout.values());
            for (name, ValueType { elem, rank }) in values {
                let name = unique(name);
                let sizes: Vec<_> =
                    (0..rank).map(|dim| unique(format!("{name}.size{dim}"))).collect();
                inputs.push(
                    json!({"name": name, "type": elem, "sizes": sizes, "consumed": param.consumed}),
                );
                if rank == 0 {
                    args.push(Passed::Scalar(self.lists.formulas.input(name, elem)));
                    continue;
                }
                let mut len = self.lists.formulas.int(1);
                for size in sizes {
                    let size = self.lists.formulas.size(size, MAX_ELEMENTS);
                    len = self.lists.formulas.exact(Exact::Mul, len, size);
                    args.push(Passed::Scalar(size));
                }
                let held = self.allocate(elem, len, json!({"input": name}));
                self.spared.extend(held.may_be.iter().filter(|_| !param.consumed));
                args.push(Passed::Buffer(Some(held)));
            }
        }
        (inputs, args)
    }

    fn call(&mut self, function: FunctionId, args: Vec<Passed>) -> Option<Vec<Passed>> {
        let function = &self.plan.functions[function.index()];
        if self.frames.iter().any(|frame| std::ptr::eq(frame.function, function)) {
            return None;
        }
        let (registers, buffers) =
            (vec![None; function.registers.len()], vec![None; function.buffers.len()]);
        self.frames.push(Frame { function, registers, buffers });
        self.put(&function.params, args);
        self.block(&function.body)?;
        let results = self.take(&function.results);
        self.frames.pop();
        results
    }

    fn block(&mut self, block: &[Step]) -> Option<()> {
        self.steps += block.len();
        (self.steps <= MAX_STEPS)
            .then(|| recurse(|| block.iter().try_for_each(|it| self.step(it))))?
    }

    fn step(&mut self, step: &Step) -> Option<()> {
        match step {
            Step::Prim { out, op, args } => {
                let (types, args): (Vec<_>, Vec<_>) = self.typed(args)?.into_iter().unzip();
                if (*op, types[0]) == (PrimOp::MulFits, PrimType::I64) {
                    self.limit_product(args[0], args[1]);
                }
                let value = self.lists.formulas.apply(*op, &types, &args);
                self.frame().registers[out.index()] = Some(value);
            }
            Step::Assign(pairs) => {
                let (slots, args): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
                let values = self.take(&args)?;
                self.put(&slots, values);
            }
            Step::If { cond, then, otherwise } => self.branch(*cond, [then, otherwise])?,
            Step::Call { function, args, outs } => {
                let args = self.take(args)?;
                let results = self.call(*function, args)?;
                self.put(outs, results);
            }
            Step::Check { holds, site, values } => {
                let values: Vec<_> = self.typed(values)?.into_iter().map(|it| it.1).collect();
                let holds = self.scalar(*holds)?;
                self.lists.check(holds, Some(*site), &values);
            }
            Step::Dispatch { kernel, groups, args, buffers } => {
                let (groups, args) = (self.scalar(*groups)?, self.typed(args)?);
                let held = buffers.iter().map(|&it| self.held(it)).collect::<Option<Vec<_>>>()?;
                let (program, held) = ((self.plan, self.buffer_bytes), Vec::from_iter(&held));
                self.lists.dispatch(program, *kernel, groups, &args, &held);
            }
            Step::Mark(_) => {}
            _ => self.memory_step(step)?,
        }
        Some(())
    }

    fn memory_step(&mut self, step: &Step) -> Option<()> {
        match *step {
            Step::Alloc { buffer, len } => {
                let (elem, len) = (self.elem(buffer), self.scalar(len)?);
                self.frame().buffers[buffer.index()] = Some(self.allocate(elem, len, json!({})));
            }
            Step::Table { buffer, table } => {
                let array = &self.plan.tables[table.index()];
                let len = self.lists.formulas.int(array.len() as u64);
                let held = self.allocate(array.elem(), len, json!({"table": table}));
                self.spared.extend(&held.may_be);
                self.frame().buffers[buffer.index()] = Some(held);
            }
            Step::Release(buffer) => self.frame().buffers[buffer.index()] = None,
            Step::Unshare(buffer) => {
                if let Some(held) = self.held(buffer).filter(|held| self.may_be_shared(held)) {
                    self.frame().buffers[buffer.index()] = Some(self.lists.duplicate(&held));
                }
            }
            Step::IsShared { out, buffer } => {
                let held = self.held(buffer)?;
                let is_shared = self.lists.formulas.int(self.may_be_shared(&held));
                self.frame().registers[out.index()] = Some(is_shared);
            }
            Step::Zero(buffer) => {
                let held = self.held(buffer)?;
                self.lists.zero(&held);
            }
            Step::Copy { to, to_start, from, from_start, len } => {
                let [to_offset, from_offset, bytes] =
                    [to_start, from_start, len].map(|it| self.bytes(to, it));
                let (to, from) = (self.held(to)?, self.held(from)?);
                self.lists.copy((&to, to_offset?), (&from, from_offset?), bytes?);
            }
            Step::Write { buffer, index, value } => {
                let [offset, zero, bytes] =
                    [index, 0i64.into(), 1i64.into()].map(|it| self.bytes(buffer, it));
                let (to, value) = (self.held(buffer)?, self.typed(&[value])?);
                let from = self.lists.data(&value);
                self.lists.copy((&to, offset?), (&from, zero?), bytes?);
            }
            _ => return None,
        }
        Some(())
    }

    fn branch(&mut self, cond: Operand, arms: [&[Step]; 2]) -> Option<()> {
        let cond = self.scalar(cond)?;
        if let Some(value) = self.lists.formulas.as_int(cond) {
            return self.block(arms[usize::from(value == 0)]);
        }
        let (before, mut ends) = (self.frame().clone(), Vec::new());
        for (cond, arm) in [cond, self.lists.formulas.not(cond)].into_iter().zip(arms) {
            let mark = self.lists.formulas.mark();
            self.lists.formulas.assume(cond);
            self.lists.when.push(cond);
            self.block(arm)?;
            self.lists.when.pop();
            self.lists.formulas.forget(mark);
            ends.push(std::mem::replace(self.frame(), before.clone()));
        }
        let ([then, otherwise], formulas) =
            (<[_; 2]>::try_from(ends).ok()?, &mut self.lists.formulas);
        let registers =
            merge(then.registers, otherwise.registers, |a, b| formulas.choose(cond, a, b));
        let buffers = merge(then.buffers, otherwise.buffers, |a, b| Held {
            index: formulas.choose(cond, a.index, b.index),
            bytes: formulas.choose(cond, a.bytes, b.bytes),
            may_be: &a.may_be | &b.may_be,
        });
        *self.frame() = Frame { registers, buffers, ..before };
        Some(())
    }

    /// The plan tests products of sizes for overflow. No buffer is near that large, so to refuse the
    /// call a little sooner keeps the formulas plain.
    fn limit_product(&mut self, a: Formula, b: Formula) {
        let formulas = &mut self.lists.formulas;
        let is_size = |size| formulas.range(size).0 >= 0;
        let product = (is_size(a) && is_size(b)).then(|| formulas.exact(Exact::Mul, a, b));
        if let Some(product) = product.filter(|&it| formulas.range(it).1 > i64::MAX.into()) {
            self.lists.limit(product, MAX_NUMBER);
        }
    }

    fn allocate(&mut self, elem: PrimType, len: Formula, fields: Value) -> Held {
        self.lists.limit(len, (self.buffer_bytes / elem.bytes() as u64).into());
        let bytes = self.lists.formulas.times(len, elem.bytes());
        self.lists.buffer(bytes, fields)
    }

    /// Whether anything but the one variable that has `held` may refer to its buffer.
    fn may_be_shared(&self, held: &Held) -> bool {
        let all = self.frames.iter().flat_map(|frame| frame.buffers.iter().flatten());
        !held.may_be.is_disjoint(&self.spared)
            || all.filter(|other| !other.may_be.is_disjoint(&held.may_be)).count() > 1
    }

    fn take(&mut self, args: &[Arg]) -> Option<Vec<Passed>> {
        let value = |arg: &Arg| match *arg {
            Arg::Scalar(operand) => self.scalar(operand).map(Passed::Scalar),
            Arg::Share(buffer) | Arg::Move(buffer) => Some(Passed::Buffer(self.held(buffer))),
        };
        let values = args.iter().map(value).collect();
        for arg in args {
            if let Arg::Move(buffer) = arg {
                self.frame().buffers[buffer.index()] = None;
            }
        }
        values
    }

    fn put(&mut self, slots: &[Slot], values: Vec<Passed>) {
        for pair in slots.iter().zip(values) {
            match pair {
                (Slot::Reg(reg), value) => self.frame().registers[reg.index()] = value.scalar(),
                (Slot::Buffer(it), Passed::Buffer(held)) => self.frame().buffers[it.index()] = held,
                (slot, _) => unreachable!("{slot} is given a scalar"),
            }
        }
    }

    fn frame(&mut self) -> &mut Frame<'p> {
        self.frames.last_mut().expect("a step is in a call")
    }

    fn scalar(&mut self, operand: Operand) -> Option<Formula> {
        match operand {
            Operand::Reg(reg) => self.frame().registers[reg.index()],
            Operand::Const(value) => Some(self.lists.formulas.constant(value)),
        }
    }

    fn typed(&mut self, operands: &[Operand]) -> Option<Vec<(PrimType, Formula)>> {
        let function = self.frame().function;
        operands.iter().map(|&it| Some((function.type_of(it), self.scalar(it)?))).collect()
    }

    fn held(&mut self, buffer: Buffer) -> Option<Held> {
        self.frame().buffers[buffer.index()].clone()
    }

    fn elem(&mut self, buffer: Buffer) -> PrimType {
        self.frame().function.buffers[buffer.index()]
    }

    fn bytes(&mut self, buffer: Buffer, elements: Operand) -> Option<Formula> {
        let (elem, elements) = (self.elem(buffer), self.scalar(elements)?);
        Some(self.lists.formulas.times(elements, elem.bytes()))
    }
}

impl Passed {
    fn scalar(self) -> Option<Formula> {
        if let Self::Scalar(value) = self { Some(value) } else { None }
    }
}

/// What the variables hold after a branch. One that an arm leaves empty is not read if that ran.
fn merge<T>(
    a: Vec<Option<T>>,
    b: Vec<Option<T>>,
    mut both: impl FnMut(T, T) -> T,
) -> Vec<Option<T>> {
    let merged = a.into_iter().zip(b).map(|pair| match pair {
        (Some(a), Some(b)) => Some(both(a, b)),
        (a, b) => a.or(b),
    });
    merged.collect()
}

/// A name for each value of a parameter.
fn paths(layout: &Layout, root: &str) -> Vec<String> {
    let within = |part: &dyn std::fmt::Display| format!("{root}.{part}");
    recurse(|| match layout {
        Layout::Value(_) => vec![root.into()],
        Layout::Tuple(parts) => {
            (0..).zip(parts).flat_map(|(k, it)| paths(it, &within(&k))).collect()
        }
        Layout::Record(fields) => {
            fields.iter().flat_map(|(name, it)| paths(it, &within(name))).collect()
        }
        Layout::Opaque { values, .. } => (0..values.len()).map(|k| within(&k)).collect(),
    })
}
