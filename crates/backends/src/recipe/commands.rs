//! The lists of a recipe: checks, buffers and commands, each with the conditions under which it counts.
//!
//! Parameters, packs and the failure record become plain buffers and copies here, so a host needs to
//! know nothing of them.

use std::collections::BTreeSet;

use algiz_plan::{Contents, KernelId, Plan, SiteId, record, words};
use algiz_value::PrimType::{self, U32};
use serde_json::{Value, json};

use super::formula::{Exact, Formula, Formulas};
use super::print::hole;

/// A reference to one of the recipe's buffers. Which one may depend on the inputs.
#[derive(Clone, PartialEq)]
pub struct Held {
    pub index: Formula,
    pub bytes: Formula,
    pub may_be: BTreeSet<usize>,
}

/// A scalar for the host to write.
pub type Datum = (PrimType, Formula);

#[derive(Default)]
pub struct Lists {
    pub formulas: Formulas,
    /// The conditions of the branches around the current step.
    pub when: Vec<Formula>,
    pub checks: Vec<Value>,
    pub buffers: Vec<Value>,
    pub commands: Vec<Value>,
    /// The index of the failure record, once a kernel needs it.
    pub record: Option<usize>,
}

impl Lists {
    pub fn check(&mut self, holds: Formula, site: Option<SiteId>, values: &[Formula]) {
        if self.formulas.as_int(holds) != Some(1) {
            let values: Value = values.iter().copied().map(hole).collect();
            let check = json!({"holds": hole(holds), "site": site, "values": values});
            self.checks.push(self.conditional(check));
            self.formulas.assume(holds);
        }
    }

    /// Requires that `count` is from 0 to `most`.
    pub fn limit(&mut self, count: Formula, most: i128) {
        let [zero, most] = [0, most].map(|it| self.formulas.int(it));
        for (a, b) in [(zero, count), (count, most)] {
            let holds = self.formulas.exact(Exact::Le, a, b);
            self.check(holds, None, &[]);
        }
    }

    /// `fields` say what it starts with.
    pub fn buffer(&mut self, bytes: Formula, mut fields: Value) -> Held {
        fields["bytes"] = hole(bytes);
        let index = self.buffers.len();
        self.buffers.push(self.conditional(fields));
        Held { index: self.formulas.int(index as u64), bytes, may_be: [index].into() }
    }

    /// A buffer that starts with `data`, and then zeros up to a multiple of 16 bytes.
    pub fn data(&mut self, data: &[Datum]) -> Held {
        let len: usize = data.iter().map(|&(ty, _)| words(ty)).sum();
        let data = data.iter().map(|&(ty, value)| json!({"type": ty, "value": hole(value)}));
        let bytes = self.formulas.int(4 * len.next_multiple_of(4) as u64);
        self.buffer(bytes, json!({"data": data.collect::<Value>()}))
    }

    pub fn zero(&mut self, buffer: &Held) {
        self.command(json!({"command": "zero", "buffer": hole(buffer.index)}));
    }

    /// Each end is a buffer and an offset in bytes.
    pub fn copy(&mut self, to: (&Held, Formula), from: (&Held, Formula), bytes: Formula) {
        self.command(json!({
            "command": "copy", "bytes": hole(bytes),
            "to": hole(to.0.index), "to_offset": hole(to.1),
            "from": hole(from.0.index), "from_offset": hole(from.1),
        }));
    }

    pub fn duplicate(&mut self, buffer: &Held) -> Held {
        let (copy, zero) = (self.buffer(buffer.bytes, json!({})), self.formulas.int(0));
        let bytes = self.whole_words(buffer.bytes);
        self.copy((&copy, zero), (buffer, zero), bytes);
        copy
    }

    pub fn dispatch(
        &mut self,
        (plan, buffer_bytes): (&Plan, u64),
        kernel: KernelId,
        groups: Formula,
        args: &[Datum],
        buffers: &[&Held],
    ) {
        self.limit(groups, i32::MAX.into());
        let [zero, four, serial] =
            [0, 4, self.commands.len() as u64 + 1].map(|it| self.formulas.int(it));
        let mut params = [&[(U32, groups), (U32, serial)], args].concat();
        let (mut bound, mut written) = (Vec::new(), Vec::new());
        for binding in &plan.kernels[kernel.index()].bindings {
            bound.push(match &binding.contents {
                Contents::Buffer(at) => buffers[*at].index,
                Contents::Record => self.record(plan),
                Contents::Packed(members) => {
                    let (mut end, mut layout) = (zero, Vec::new());
                    for &at in members {
                        let bytes = self.whole_words(buffers[at].bytes);
                        params.push((U32, self.formulas.exact(Exact::Div, end, four)));
                        layout.push((buffers[at], end, bytes));
                        end = self.formulas.exact(Exact::Add, end, bytes);
                    }
                    self.limit(end, buffer_bytes.into());
                    let pack = self.buffer(end, json!({}));
                    for (member, start, bytes) in layout {
                        self.copy((&pack, start), (member, zero), bytes);
                        written
                            .extend(binding.writable.then(|| (member, pack.clone(), start, bytes)));
                    }
                    pack.index
                }
            });
        }
        let bindings: Value =
            [self.data(&params).index].into_iter().chain(bound).map(hole).collect();
        self.command(json!({
            "command": "dispatch", "module": kernel, "workgroups": hole(groups), "bindings": bindings,
        }));
        for (member, pack, start, bytes) in written {
            self.copy((member, zero), (&pack, start), bytes);
        }
    }

    fn record(&mut self, plan: &Plan) -> Formula {
        if self.record.is_none() {
            let word = |at| if at == record::PROBE { record::PROBE_TRIPS } else { 0 };
            let data: Vec<_> =
                (0..plan.tally()).map(|at| (U32, self.formulas.int(word(at)))).collect();
            // A later dispatch may need it under other conditions.
            let when = std::mem::take(&mut self.when);
            self.record = self.data(&data).may_be.pop_first();
            self.when = when;
        }
        self.formulas.int(self.record.expect("it has been made") as u64)
    }

    fn whole_words(&mut self, bytes: Formula) -> Formula {
        if self.formulas.is_multiple_of_four(bytes) {
            return bytes;
        }
        let steps = [(Exact::Add, 3), (Exact::Div, 4), (Exact::Mul, 4)];
        steps.into_iter().fold(bytes, |value, (op, by)| {
            let by = self.formulas.int(by);
            self.formulas.exact(op, value, by)
        })
    }

    fn command(&mut self, command: Value) {
        self.commands.push(self.conditional(command));
    }

    fn conditional(&self, mut item: Value) -> Value {
        item["when"] = self.when.iter().copied().map(hole).collect();
        item
    }
}
