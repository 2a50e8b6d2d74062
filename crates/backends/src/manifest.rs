//! The manifest: each module's entry point and bindings, and the plan that dispatches them.
//!
//! The plan is given in a form that is easy to run from any language: each function is a flat list
//! of steps with jumps, each operand is a register, and no number is too large for a double.

use std::collections::BTreeMap;

use algiz_ir::recurse;
use algiz_plan::{
    Arg, Contents, FORMAT, Function, Interface, Operand, Plan, Slot, Step, Target, words,
};
use algiz_value::{Array, Scalar};
use serde_json::{Value, json};

use crate::File;
use crate::recipe::recipe;
use crate::text::Text;

/// The most characters of JSON that are kept on one line.
const LINE: usize = 100;

/// `modules` gives the file of each kernel of `plan`.
pub fn describe<'a>(
    target: &Target,
    plan: &Plan,
    modules: impl Iterator<Item = &'a File>,
) -> Value {
    let modules: Vec<_> =
        plan.kernels.iter().zip(modules).map(|(it, file)| module(it, file)).collect();
    json!({
        "format": FORMAT,
        "target": target,
        "modules": modules,
        "entries": plan.entries,
        "functions": plan.functions.iter().map(function).collect::<Value>(),
        "tables": plan.tables.iter().map(table).collect::<Value>(),
        "sites": plan.sites,
    })
}

/// The file also has each entry's recipe, and the plan as text for people to read.
pub fn file(stem: &str, target: &Target, plan: &Plan, mut manifest: Value) -> File {
    for (at, entry) in plan.entries.iter().enumerate() {
        manifest["entries"][at]["recipe"] = recipe(target, plan, entry).into();
    }
    manifest["plan"] = plan.to_string().lines().collect();
    let mut text = Text::default();
    write_json(&mut text, "", &manifest, "");
    File { name: format!("{stem}.manifest.json"), bytes: String::from(text).into() }
}

/// What is short takes one line, so that a formula reads as one.
fn write_json(text: &mut Text, before: &str, value: &Value, after: &str) {
    let key = |key: &String| format!("{}: ", Value::from(key.as_str()));
    let (brackets, items): (_, Vec<_>) = match value {
        _ if room_after(value, LINE).is_some() => {
            return text.line(format!("{before}{value}{after}"));
        }
        Value::Array(items) => (["[", "]"], items.iter().map(|it| (String::new(), it)).collect()),
        Value::Object(fields) => {
            (["{", "}"], fields.iter().map(|(name, it)| (key(name), it)).collect())
        }
        _ => return text.line(format!("{before}{value}{after}")),
    };
    text.open_with(format!("{before}{}", brackets[0]));
    for (at, (before, item)) in items.iter().enumerate() {
        recurse(|| write_json(text, before, item, if at + 1 < items.len() { "," } else { "" }));
    }
    text.close_with(&format!("{}{after}", brackets[1]));
}

/// How much of `room` is left after `value` on one line, if it fits.
fn room_after(value: &Value, room: usize) -> Option<usize> {
    let field =
        |room: usize, (name, it): (&String, _)| room_after(it, room.checked_sub(name.len() + 4)?);
    match value {
        Value::Array(items) => {
            items.iter().try_fold(room, |room, it| room_after(it, room.checked_sub(2)?))
        }
        Value::Object(fields) => fields.iter().try_fold(room, field),
        _ => room.checked_sub(value.to_string().len()),
    }
}

fn module(kernel: &Interface, file: &File) -> Value {
    let mut layout = vec![
        json!({"word": 0, "type": "u32", "holds": "workgroups"}),
        json!({"word": 1, "type": "u32", "holds": "serial"}),
    ];
    let mut word = layout.len();
    for (index, &ty) in kernel.params.iter().enumerate() {
        layout.push(json!({"word": word, "type": ty, "holds": {"argument": index}}));
        word += words(ty);
    }
    let mut bindings = Vec::new();
    for (index, binding) in (1..).zip(&kernel.bindings) {
        if let Contents::Packed(buffers) = &binding.contents {
            for buffer in buffers {
                layout.push(json!({"word": word, "type": "u32", "holds": {"start_of": buffer}}));
                word += 1;
            }
        }
        let kind = if binding.writable { "storage" } else { "read-only-storage" };
        bindings.push(json!({"binding": index, "type": kind, "holds": binding.contents}));
    }
    let bytes = word.next_multiple_of(4) * 4;
    bindings.insert(0, json!({"binding": 0, "type": "uniform", "bytes": bytes, "holds": layout}));
    json!({
        "file": file.name,
        "entry_point": kernel.name,
        "workgroup_size": kernel.workgroup_size,
        "buffers": kernel.buffers,
        "bindings": bindings,
    })
}

fn table(array: &Array) -> Value {
    let bytes: String = array.bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    json!({"type": array.elem(), "bytes": bytes})
}

fn function(function: &Function) -> Value {
    let mut flat = Flat { first_constant: function.registers.len(), ..Flat::default() };
    flat.block(&function.body);
    let results = flat.args(&function.results);
    flat.push(json!({"step": "return", "args": results}));

    let mut constants: Vec<_> = flat.constants.into_iter().collect();
    constants.sort_by_key(|&(_, register)| register);
    let types = function.registers.iter().copied().chain(constants.iter().map(|(it, _)| it.ty()));
    let constant = |(value, register): &(Scalar, usize)| {
        let bits = format!("{:#x}", value.bits());
        json!({"register": register, "bits": bits})
    };
    json!({
        "name": function.name,
        "is_constant": function.is_constant,
        "registers": types.collect::<Vec<_>>(),
        "constants": constants.iter().map(constant).collect::<Value>(),
        "buffers": function.buffers,
        "params": slots(&function.params),
        "steps": flat.steps,
    })
}

fn slots<'a>(slots: impl IntoIterator<Item = &'a Slot>) -> Value {
    let slot = |slot: &Slot| match slot {
        Slot::Reg(reg) => json!({"register": reg}),
        Slot::Buffer(buffer) => json!({"buffer": buffer}),
    };
    slots.into_iter().map(slot).collect()
}

/// The steps of one function, as they are written.
#[derive(Default)]
struct Flat {
    steps: Vec<Value>,
    /// The register of each constant. They follow the function's own.
    constants: BTreeMap<Scalar, usize>,
    first_constant: usize,
    /// The jumps out of the innermost loop.
    breaks: Vec<usize>,
}

impl Flat {
    fn block(&mut self, block: &[Step]) {
        let mut rest = block;
        while let [step, ..] = rest {
            let mut taken = 1;
            match step {
                Step::If { cond, then, otherwise } => {
                    recurse(|| self.branch(*cond, then, otherwise))
                }
                Step::Loop(body) => recurse(|| self.repeat(body)),
                Step::Break => {
                    let jump = self.push(json!({"step": "jump"}));
                    self.breaks.push(jump);
                }
                Step::Read { .. } => taken = self.reads(rest),
                _ => {
                    let step = self.simple(step);
                    self.push(step);
                }
            }
            rest = &rest[taken..];
        }
    }

    fn branch(&mut self, cond: Operand, then: &[Step], otherwise: &[Step]) {
        let cond = self.register(cond);
        let mut skip = self.push(json!({"step": "jump_unless", "cond": cond}));
        self.block(then);
        if !otherwise.is_empty() {
            let to_end = self.push(json!({"step": "jump"}));
            self.land(std::mem::replace(&mut skip, to_end));
            self.block(otherwise);
        }
        self.land(skip);
    }

    fn repeat(&mut self, body: &[Step]) {
        let (start, outer) = (self.steps.len(), std::mem::take(&mut self.breaks));
        self.block(body);
        self.push(json!({"step": "jump", "to": start}));
        std::mem::replace(&mut self.breaks, outer).into_iter().for_each(|jump| self.land(jump));
    }

    /// Makes one step of the first reads, up to one whose index is among them, and counts them.
    fn reads(&mut self, steps: &[Step]) -> usize {
        let (mut reads, mut outs) = (Vec::new(), Vec::new());
        while let Some(&Step::Read { out, buffer, index }) = steps.get(outs.len())
            && !outs.contains(&index)
        {
            reads.push(json!({"out": out, "buffer": buffer, "index": self.register(index)}));
            outs.push(Operand::Reg(out));
        }
        self.push(json!({"step": "read", "reads": reads}));
        outs.len()
    }

    fn simple(&mut self, step: &Step) -> Value {
        match step {
            Step::Prim { out, op, args } => {
                json!({"step": "prim", "out": out, "op": op.to_string(), "args": self.registers(args)})
            }
            Step::Assign(pairs) => {
                let (outs, args): (Vec<Slot>, Vec<Arg>) = pairs.iter().copied().unzip();
                json!({"step": "assign", "outs": slots(&outs), "args": self.args(&args)})
            }
            Step::Call { function, args, outs } => json!({
                "step": "call", "function": function, "outs": slots(outs), "args": self.args(args),
            }),
            Step::Check { holds, site, values } => json!({
                "step": "check", "holds": self.register(*holds),
                "site": site, "values": self.registers(values),
            }),
            Step::Alloc { buffer, len } => {
                json!({"step": "alloc", "buffer": buffer, "len": self.register(*len)})
            }
            Step::Table { buffer, table } => {
                json!({"step": "table", "buffer": buffer, "table": table})
            }
            Step::Release(buffer) => json!({"step": "release", "buffer": buffer}),
            Step::Unshare(buffer) => json!({"step": "unshare", "buffer": buffer}),
            Step::IsShared { out, buffer } => {
                json!({"step": "is_shared", "out": out, "buffer": buffer})
            }
            Step::Zero(buffer) => json!({"step": "zero", "buffer": buffer}),
            Step::Copy { to, to_start, from, from_start, len } => json!({
                "step": "copy", "len": self.register(*len),
                "to": to, "to_start": self.register(*to_start),
                "from": from, "from_start": self.register(*from_start),
            }),
            Step::Write { buffer, index, value } => json!({
                "step": "write", "buffer": buffer,
                "index": self.register(*index), "value": self.register(*value),
            }),
            Step::Sync => json!({"step": "sync"}),
            Step::Dispatch { kernel, groups, args, buffers } => json!({
                "step": "dispatch", "module": kernel, "groups": self.register(*groups),
                "args": self.registers(args), "buffers": buffers,
            }),
            Step::Mark(mark) => json!({"step": "mark", "mark": mark}),
            Step::If { .. } | Step::Loop(_) | Step::Break | Step::Read { .. } => {
                unreachable!("`block` writes `{step}`")
            }
        }
    }

    fn push(&mut self, step: Value) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    /// Makes a jump go to the step that is written next.
    fn land(&mut self, jump: usize) {
        self.steps[jump]["to"] = self.steps.len().into();
    }

    fn register(&mut self, operand: Operand) -> usize {
        let next = self.first_constant + self.constants.len();
        match operand {
            Operand::Reg(reg) => reg.index(),
            Operand::Const(value) => *self.constants.entry(value).or_insert(next),
        }
    }

    fn registers(&mut self, operands: &[Operand]) -> Value {
        operands.iter().map(|&operand| self.register(operand)).collect()
    }

    fn args(&mut self, args: &[Arg]) -> Value {
        let arg = |arg: &Arg| match *arg {
            Arg::Scalar(operand) => json!({"register": self.register(operand)}),
            Arg::Share(buffer) => json!({"share": buffer}),
            Arg::Move(buffer) => json!({"move": buffer}),
        };
        args.iter().map(arg).collect()
    }
}
