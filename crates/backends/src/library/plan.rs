//! The host plan as C. A register is a `u64` that holds a scalar's bits. Each function takes over the
//! references in its arguments, and releases all that it holds on the way out, failed or not.

use algiz_ir::kernel::{Stmt, Valid};
use algiz_ir::recurse;
use algiz_plan::{
    Arg, Block, Buffer, Contents, Function, KernelId, Operand, Part, Plan, Site, Slot, Step,
    record, words,
};
use algiz_value::PrimType;

use super::operations::{Operations, word_list};
use super::quoted;
use crate::text::{Text, list};

pub fn write(plan: &Plan, kernels: &[Valid], operations: &Operations, text: &mut Text) {
    for (index, table) in plan.tables.iter().enumerate() {
        text.open(format_args!("static const _Alignas(8) u8 table{index}[] ="));
        table.bytes().chunks(24).for_each(|row| text.line(list(row) + ","));
        text.close_with("0};");
    }
    write_sites(&plan.sites, text);
    let head = |index| format!("static int f{index}(Run *run, const Held *in, Held *out)");
    (0..plan.functions.len())
        .for_each(|index| text.line(head(index) + " __attribute__((unused));"));
    for (index, function) in plan.functions.iter().enumerate() {
        text.line("");
        if function.is_constant {
            text.line(format_args!("static Held *kept{index} __attribute__((unused));"));
        }
        text.open(head(index));
        Printer { plan, kernels, operations, function, text }.function();
        text.close();
    }
}

/// The size of a failure record that has room for any site.
pub fn record_words(plan: &Plan) -> usize {
    let values = plan.sites.iter().map(|site| site.holes().map(words).sum::<usize>());
    record::VALUES as usize + values.max().unwrap_or(0)
}

fn write_sites(sites: &[Site], text: &mut Text) {
    text.open("static const Site sites[] =");
    for Site { kind, file, line, column, message, calls, .. } in sites {
        let place = Part::Text(format!("{file}:{line}:{column}: "));
        let calls: Vec<_> = calls.iter().map(|call| Part::Text(format!("\n  {call}"))).collect();
        let parts = [&place].into_iter().chain(message).chain(&calls).map(|part| match part {
            Part::Text(text) => format!("{{{}, 't', 0}}", quoted(text)),
            Part::Value(ty) => format!("{{0, '{}', {}}}", &ty.name()[..1], ty.bits()),
        });
        let status = if kind == Site::LIMIT { "TOO_LARGE" } else { "FAILED" };
        text.line(format_args!("{{{status}, (const Part[]){{{}, {{0, 0, 0}}}}}},", list(parts)));
    }
    text.close_with("{0, 0}};");
}

struct Printer<'a> {
    plan: &'a Plan,
    kernels: &'a [Valid],
    operations: &'a Operations,
    function: &'a Function,
    text: &'a mut Text,
}

impl Printer<'_> {
    fn function(&mut self) {
        let Function { registers, buffers, params, body, results, .. } = self.function;
        self.text.line(format_args!("u64 r[{}] = {{0}};", registers.len().max(1)));
        self.text.line(format_args!("Buffer *b[{}] = {{0}};", buffers.len().max(1)));
        self.text.line("int status = OK;");
        self.put(params.iter(), "in");
        self.text.line("TRY(enter(run));");
        self.block(body);
        self.take(results.iter(), "out");
        self.text.line(format_args!("leave: return finish(run, b, {}, status);", buffers.len()));
    }

    fn block(&mut self, block: &Block) {
        recurse(|| block.iter().for_each(|step| self.step(step)));
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Prim { out, op, args } => {
                let (name, args) = (self.operations.name(self.function, *op, args), args.iter());
                self.text.line(format_args!("r[{}] = {name}({});", out.0, list(args.map(bits))));
            }
            Step::Assign(pairs) => {
                self.text.open("");
                self.text.line(format_args!("Held values[{}];", pairs.len().max(1)));
                self.take(pairs.iter().map(|(_, arg)| arg), "values");
                self.put(pairs.iter().map(|(slot, _)| slot), "values");
                self.text.close();
            }
            Step::If { cond, then, otherwise } => {
                self.text.open(format_args!("if ({})", bits(cond)));
                self.block(then);
                self.text.otherwise();
                self.block(otherwise);
                self.text.close();
            }
            Step::Loop(body) => {
                self.text.open("for (;;)");
                self.block(body);
                self.text.close();
            }
            Step::Break => self.text.line("break;"),
            Step::Call { function, args, outs } => {
                let (args_len, outs_len) = (args.len().max(1), outs.len().max(1));
                self.text.open("");
                self.text.line(format_args!("Held args[{args_len}] = {{0}}, results[{outs_len}];"));
                self.take(args.iter(), "args");
                let (at, ins, outs_len) = (function.0, args.len(), outs.len());
                self.text.line(match self.plan.functions[function.index()].is_constant {
                    true => format!(
                        "TRY(constant(run, f{at}, &kept{at}, args, {ins}, results, {outs_len}));"
                    ),
                    false => format!("TRY(f{at}(run, args, results));"),
                });
                self.put(outs.iter(), "results");
                self.text.close();
            }
            Step::Check { holds, site, values } => {
                let (holds, values) = (bits(holds), self.word_list(values));
                let report = format!("report(run, &sites[{}], (u32[]){{0{values}}} + 1)", site.0);
                self.text.line(format_args!("if (!{holds}) TRY({report});"));
            }
            Step::Dispatch { kernel, groups, args, buffers } => {
                self.dispatch(*kernel, groups, args, buffers);
            }
            Step::Sync | Step::Mark(_) => {}
            _ => self.text.line(self.memory_step(step)),
        }
    }

    fn memory_step(&self, step: &Step) -> String {
        let elem = |buffer: &Buffer| self.function.buffers[buffer.index()];
        let cell = |buffer, index| {
            let bits_wide = 8 * elem(buffer).bytes();
            format!("((any_u{bits_wide} *)b[{}]->data)[{}]", buffer.0, bits(index))
        };
        match step {
            Step::Alloc { buffer, len } => {
                format!(
                    "TRY(allocate(run, &b[{}], {}, {}));",
                    buffer.0,
                    bits(len),
                    elem(buffer).bytes()
                )
            }
            Step::Table { buffer, table } => {
                let (at, table) = (buffer.0, format!("table{}", table.0));
                format!("TRY(borrow(run, &b[{at}], {table}, sizeof {table} - 1, false));")
            }
            Step::Release(buffer) => format!("replace(&b[{}], 0);", buffer.0),
            Step::Unshare(buffer) => format!("TRY(unshare(run, &b[{}]));", buffer.0),
            Step::IsShared { out, buffer } => format!("r[{}] = is_shared(b[{}]);", out.0, buffer.0),
            Step::Zero(Buffer(at)) => format!("memset(b[{at}]->data, 0, b[{at}]->bytes);"),
            Step::Copy { to, to_start, from, from_start, len } => {
                let (size, len) = (elem(to).bytes(), bits(len));
                let (to, from) = (cell(to, to_start), cell(from, from_start));
                format!("if ({len}) memcpy(&{to}, &{from}, {len} * {size});")
            }
            Step::Write { buffer, index, value } => {
                format!("{} = {};", cell(buffer, index), bits(value))
            }
            Step::Read { out, buffer, index } => format!("r[{}] = {};", out.0, cell(buffer, index)),
            _ => unreachable!("`{step}` does not touch memory"),
        }
    }

    fn dispatch(
        &mut self,
        kernel: KernelId,
        groups: &Operand,
        args: &[Operand],
        buffers: &[Buffer],
    ) {
        let interface = &self.plan.kernels[kernel.index()];
        let pointers = interface.bindings.iter().map(|binding| match &binding.contents {
            Contents::Buffer(at) => format!("b[{}]->data, ", buffers[*at].0),
            Contents::Record => "run->record, ".into(),
            Contents::Packed(_) => unreachable!("the CPU binds any number of buffers"),
        });
        let is_long = self.kernels[kernel.index()]
            .any(|stmt| stmt.is_loop() || matches!(stmt, Stmt::Call { .. }));
        self.text.line(format_args!(
            "TRY(dispatch(run, sites, {}, {is_long}, {}, (u32[]){{0, 1{}}}, (void *[]){{{}0}}));",
            interface.name,
            bits(groups),
            self.word_list(args),
            pointers.collect::<String>(),
        ));
    }

    fn word_list(&self, values: &[Operand]) -> String {
        let typed = |value: &Operand| -> (String, PrimType) {
            (bits(value), self.function.type_of(*value))
        };
        word_list(values.iter().map(typed))
    }

    /// Reads `args` into the array `into`.
    fn take<'a>(&mut self, args: impl Iterator<Item = &'a Arg> + Clone, into: &str) {
        for (at, arg) in args.clone().enumerate() {
            self.text.line(match arg {
                Arg::Scalar(value) => format!("{into}[{at}].bits = {};", bits(value)),
                Arg::Share(it) | Arg::Move(it) => {
                    format!("{into}[{at}].buffer = share(b[{}]);", it.0)
                }
            });
        }
        for arg in args {
            if let Arg::Move(buffer) = arg {
                self.text.line(format_args!("replace(&b[{}], 0);", buffer.0));
            }
        }
    }

    /// Sets `slots` from the array `from`.
    fn put<'a>(&mut self, slots: impl Iterator<Item = &'a Slot>, from: &str) {
        for (at, slot) in slots.enumerate() {
            self.text.line(match slot {
                Slot::Reg(reg) => format!("r[{}] = {from}[{at}].bits;", reg.0),
                Slot::Buffer(buffer) => format!("replace(&b[{}], {from}[{at}].buffer);", buffer.0),
            });
        }
    }
}

fn bits(operand: &Operand) -> String {
    match operand {
        Operand::Reg(reg) => format!("r[{}]", reg.0),
        Operand::Const(value) => format!("{}ull", value.bits()),
    }
}
