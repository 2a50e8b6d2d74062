//! The functions that a library exports, and its header.

use std::collections::HashSet;

use algiz_plan::{Entry, Plan};
use algiz_value::{PrimType, ValueType};

use super::identifier;
use super::plan::record_words;
use crate::c::unsigned;
use crate::text::{Text, list};

/// An argument or a result.
struct Port {
    name: String,
    ty: ValueType,
    consumed: bool,
    /// Its position among what the plan's function takes or returns. Its sizes are just before.
    at: usize,
}

/// Adds the entries to `source`, and gives the header.
pub fn write(name: &str, plan: &Plan, source: &mut Text) -> Text {
    let template = include_str!("header.h").replace("PREFIX", &name.to_uppercase());
    let template = template.replace("prefix", name);
    let (start, end) = template.split_once("/* ENTRIES */\n").expect("it marks their place");
    let mut header = Text::from(start);
    let own = [include_str!("../c/prelude.c"), include_str!("runtime.c"), start];
    let words =
        own.iter().flat_map(|text| text.split(|it: char| !it.is_alphanumeric() && it != '_'));
    let mut taken: HashSet<String> = words.map(Into::into).collect();
    for entry in &plan.entries {
        let mut function = format!("{name}_{}", identifier(&entry.name));
        while !taken.insert(function.clone()) {
            function.push('_');
        }
        let (inputs, outputs) = ports(entry);
        let lines = inputs.iter().map(Port::as_input).chain(outputs.iter().map(Port::as_output));
        let lines = lines.chain([format!("{name}_error *error")]).collect::<Vec<_>>();
        let head = format!("int {function}(\n    {})", lines.join(",\n    "));
        header.line(head.replace("restrict", "ALGIZ_RESTRICT") + ";\n");
        source.line("");
        source.open(head);
        body(plan, entry, &inputs, &outputs, source);
        source.close();
    }
    header.line(end.trim_end());
    header
}

fn ports(entry: &Entry) -> (Vec<Port>, Vec<Port>) {
    let place = |ports: &mut Vec<Port>, name, ty: ValueType, consumed| {
        let at = ports.last().map_or(0, |last| last.at + 1) + ty.rank;
        ports.push(Port { name, ty, consumed, at });
    };
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for param in &entry.signature.params {
        for ty in param.layout.values() {
            let name = format!("in{}_{}", inputs.len(), identifier(&param.name));
            place(&mut inputs, name, ty, param.consumed);
        }
    }
    for (index, ty) in entry.signature.outputs().into_iter().enumerate() {
        place(&mut outputs, format!("out{index}"), ty, false);
    }
    (inputs, outputs)
}

fn body(plan: &Plan, entry: &Entry, inputs: &[Port], outputs: &[Port], text: &mut Text) {
    let room = |ports: &[Port]| ports.last().map_or(1, |last| last.at + 1);
    let arrays = |ports: &'_ [Port]| -> Vec<usize> {
        ports.iter().filter(|port| port.ty.rank > 0).map(|port| port.at).collect()
    };
    text.line(format_args!("u32 record[{}] = {{0}};", record_words(plan)));
    text.line(
        "Run run = {record, 0, error ? error->message : 0, sizeof error->message, {{0, 0}}};",
    );
    text.line(format_args!("Held in[{}] = {{0}}, out[{}] = {{0}};", room(inputs), room(outputs)));
    text.line("int status = begin(&run);");
    inputs.iter().for_each(|port| port.pass(text));
    text.open("if (status)");
    arrays(inputs).iter().for_each(|at| text.line(format_args!("replace(&in[{at}].buffer, 0);")));
    text.line("return status;");
    text.close();
    text.line(format_args!("if ((status = f{}(&run, in, out))) return status;", entry.function.0));
    for at in arrays(outputs) {
        text.line(format_args!("if (!status) status = own(&run, &out[{at}].buffer);"));
    }
    text.open("if (status)");
    arrays(outputs).iter().for_each(|at| text.line(format_args!("replace(&out[{at}].buffer, 0);")));
    text.line("return status;");
    text.close();
    outputs.iter().for_each(|port| port.give(text));
    text.line("return OK;");
}

impl Port {
    /// The name of each size, and its position.
    fn sizes(&self) -> impl Iterator<Item = (String, usize)> {
        (0..self.ty.rank)
            .map(|dim| (format!("{}_size{dim}", self.name), self.at - self.ty.rank + dim))
    }

    fn as_input(&self) -> String {
        let (name, elem) = (&self.name, c_type(self.ty.elem));
        let value = match (self.ty.rank, self.consumed) {
            (0, _) => format!("{elem} {name}"),
            (_, true) => format!("{elem} *restrict {name}"),
            (_, false) => format!("const {elem} *restrict {name}"),
        };
        list([value].into_iter().chain(self.sizes().map(|(size, _)| format!("int64_t {size}"))))
    }

    fn as_output(&self) -> String {
        let stars = if self.ty.rank == 0 { "*" } else { "**" };
        let value = format!("{} {stars}restrict {}", c_type(self.ty.elem), self.name);
        let sizes = self.sizes().map(|(size, _)| format!("int64_t *restrict {size}"));
        list([value].into_iter().chain(sizes))
    }

    fn pass(&self, text: &mut Text) {
        let Self { name, ty: ValueType { elem, rank }, consumed, at } = self;
        self.sizes().for_each(|(size, at)| text.line(format_args!("in[{at}].bits = (u64){size};")));
        text.line(match elem {
            _ if *rank > 0 => format!(
                "if (!status) status = accept_array(&run, &in[{at}], {rank}, {name}, {}, {consumed});",
                elem.bytes()
            ),
            PrimType::F32 | PrimType::F64 => format!("in[{at}].bits = bits_of_{elem}({name});"),
            _ => format!("in[{at}].bits = ({}){name};", unsigned(*elem)),
        });
    }

    fn give(&self, text: &mut Text) {
        let Self { name, ty: ValueType { elem, rank }, at, .. } = self;
        self.sizes()
            .for_each(|(size, at)| text.line(format_args!("*{size} = (i64)out[{at}].bits;")));
        text.line(match elem {
            _ if *rank > 0 => format!("*{name} = hand_over(out[{at}].buffer);"),
            PrimType::F32 | PrimType::F64 => format!("*{name} = as_{elem}(out[{at}].bits);"),
            _ => format!("*{name} = ({})out[{at}].bits;", c_type(*elem)),
        });
    }
}

fn c_type(ty: PrimType) -> String {
    match ty {
        PrimType::Bool => "bool".into(),
        PrimType::F32 => "float".into(),
        PrimType::F64 => "double".into(),
        _ => format!("{}int{}_t", if ty.is_signed() { "" } else { "u" }, ty.bits()),
    }
}
