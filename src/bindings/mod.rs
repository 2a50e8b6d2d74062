//! The Rust module that a build script writes: a method for each entry, and the types they need.
//!
//! Every path in it is absolute, so no name of the program's can shadow one. Names become ASCII
//! identifiers, and all other text from the program is quoted.

mod brands;
mod names;
mod types;

use std::fmt::Write;

use algiz_ir::Sources;
use algiz_ir::core::{Entry, Program, Role};

pub use self::names::module_name;
use self::names::{Names, documentation};
use self::types::Types;

const RUNTIME: &str = "::algiz_runtime";

struct Module<'p> {
    program: &'p Program,
    types: Types,
    method_names: Names,
    methods: String,
}

/// A method's parameters, and the expression for each value that it passes.
#[derive(Default)]
struct Parameters {
    list: String,
    values: Vec<String>,
}

/// The module for `program`, whose bundle is `NAME.algiz` beside it.
pub fn module(name: &str, program: &Program, sources: &Sources) -> String {
    let (types, method_names, methods) = Default::default();
    let mut module = Module { program, types, method_names, methods };
    // An entry keeps its own name, even if that of a helper for another would be the same.
    let written = program.entries.iter().filter(|entry| matches!(entry.role, Role::Written(_)));
    let written: Vec<_> = written.map(|it| (it, module.method_names.value(&it.name))).collect();
    for (entry, method) in &written {
        let place = sources.locate(program.functions[entry.function].span);
        let summary = format!("Calls the entry at {}, line {}.", place.file, place.line);
        let text = &sources[program.functions[entry.function].span.file].text;
        module.plain(entry, method, &(comment_above(text, place.line) + &summary));
    }
    module.brands(&written);

    let Module { types, methods, .. } = module;
    format!(
        "// Written by algiz.

/// Loads the program. Each kernel is prepared when it first runs.
#[allow(unsafe_code)]
pub fn load(device: &{RUNTIME}::Device) -> {} {{
    // SAFETY: algiz wrote the bundle together with this file.
    unsafe {{ device.load(::core::include_bytes!(\"{name}.algiz\")) }}.map(Program)
}}

/// The program on a device. Clones share it.
#[derive(Clone, Debug)]
pub struct Program({RUNTIME}::Program);

impl Program {{{methods}}}
{}",
        result("Program"),
        types.definitions()
    )
}

impl Module<'_> {
    /// The blocking method for an entry, and the one that does not block.
    fn plain(&mut self, entry: &Entry, method: &str, about: &str) {
        let parameters = self.parameters(entry, |_, ty| ty);
        let (ty, value) = self.types.output(&entry.signature.result, &entry.name);
        let later = self.method_names.value(&format!("{method}_async"));
        let call =
            |function| format!("self.0.{function}({:?}, {})", entry.name, parameters.passed());
        let docs = documentation(about);
        self.method(&docs, &format!("fn {method}"), &parameters, [&ty, &call("call"), &value]);
        let docs = format!("    /// Like [`{method}`](Self::{method}), without blocking.\n");
        let call = call("call_async") + ".await";
        self.method(&docs, &format!("async fn {later}"), &parameters, [&ty, &call, &value]);
    }

    /// `value` makes the result, of type `ty`, from what `call` gives.
    fn method(&mut self, docs: &str, head: &str, given: &Parameters, [ty, call, value]: [&str; 3]) {
        let body = format!(
            "let mut results = {RUNTIME}::Results::from({call}?.0);
        ::core::result::Result::Ok({value})"
        );
        let (list, ty) = (&given.list, result(ty));
        write!(
            self.methods,
            "\n{docs}    pub {head}(&self{list}) -> {ty} {{\n        {body}\n    }}\n"
        )
        .expect("a string takes any text");
    }

    /// `brand` may change the type of a parameter that is one value, given that value's position.
    fn parameters(&mut self, entry: &Entry, brand: impl Fn(usize, String) -> String) -> Parameters {
        let (mut parameters, mut names) = (Parameters::default(), Names::default());
        for param in entry.signature.params.iter().filter(|it| !it.layout.values().is_empty()) {
            let (name, at) = (names.value(&param.name), parameters.values.len());
            let hint = format!("{} {}", entry.name, param.name);
            let ty = self.types.input(&param.layout, &hint, param.consumed, &|ty| brand(at, ty));
            write!(parameters.list, ", {name}: {ty}").expect("a string takes any text");
            let taken = if param.consumed { "" } else { ".clone()" };
            let paths = self.types.paths(&param.layout, &name);
            parameters.values.extend(paths.iter().map(|path| format!("{path}{taken}.into()")));
        }
        parameters
    }
}

impl Parameters {
    fn passed(&self) -> String {
        format!("::std::vec![{}]", self.values.join(", "))
    }
}

fn result(ty: &str) -> String {
    format!("::core::result::Result<{ty}, {RUNTIME}::Error>")
}

/// The comment that ends just above a line, less any test block, as a paragraph.
fn comment_above(text: &str, line: u32) -> String {
    let above: Vec<_> = text.lines().take(line as usize - 1).map(str::trim).collect();
    let above = above.iter().rev().skip_while(|line| line.starts_with("#["));
    let mut comment: Vec<_> =
        above.map_while(|line| line.strip_prefix("--")).map(str::trim).collect();
    comment.reverse();
    let prose = comment.iter().take_while(|&&line| line != "==");
    let prose: String =
        prose.flat_map(|line| [line.trim_start_matches('|').trim(), "\n"]).collect();
    if prose.is_empty() { prose } else { prose + "\n" }
}
