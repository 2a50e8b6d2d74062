//! The Rust module that a build script writes: methods for each entry, and the types they need.
//!
//! Every path in it is absolute, and its own variables start with `_`, so no name of the program's
//! can shadow one. Names become ASCII identifiers, and all other text from the program is quoted.
//!
//! Where two things want one name, the first gets it. Callers rely on the outcome, so the order of
//! naming in [`module`] is fixed, and a new kind of name goes last.

mod brands;
mod definitions;
mod layouts;
mod methods;
mod names;
mod types;

use std::collections::BTreeMap;

use algiz_ir::Sources;
use algiz_ir::core::{Entry, Program, Role};
use algiz_lang::boundary::EntryType;
use algiz_plan::{Api, Bundle};

use self::methods::{Call, Trust};
pub use self::names::module_name;
use self::names::{Names, documentation};
use self::types::{Ty, Types};

const RUNTIME: &str = "::algiz_runtime";

struct Module<'p> {
    program: &'p Program,
    types: Types,
    /// The name of each fact's type, by the place of its checker among the entries.
    facts: BTreeMap<usize, String>,
    items: String,
    method_names: Names,
    methods: String,
}

/// An entry of the source.
struct Written<'p> {
    entry: &'p Entry,
    method: String,
    /// Those that have values.
    params: Vec<Ty>,
    result: Ty,
}

/// The module for `program`, whose `bundle` is `NAME.algiz` beside it.
pub fn module(
    name: &str,
    program: &Program,
    entry_types: &[EntryType],
    bundle: &Bundle,
    sources: &Sources,
) -> String {
    let (types, facts, items, method_names, methods) = Default::default();
    let mut module = Module { program, types, facts, items, method_names, methods };
    let entries = program.entries.iter().filter(|entry| matches!(entry.role, Role::Written(_)));
    let entries: Vec<_> = entries.map(|it| (it, module.method_names.value(&it.name))).collect();
    entries.iter().for_each(|(entry, _)| module.types.name_by_use(entry));
    entries.iter().for_each(|(entry, method)| module.facts(entry, method));
    let written = entries.into_iter().map(|(entry, method)| {
        let ty = entry_types.iter().find(|it| it.name == entry.name).expect("it is written");
        module.written(entry, method, ty)
    });
    let written: Vec<_> = written.collect();

    let mut calls: Vec<_> = written.iter().map(|it| module.plain(it, sources)).collect();
    let checkers = module.checkers(&written);
    let branded: Vec<_> = written.iter().filter_map(|it| Some((module.branded(it)?, it))).collect();
    let with_brands = checkers.iter().chain(branded.iter().map(|(call, _)| call));
    with_brands.for_each(|call| module.asynchronous(call));
    calls.iter().for_each(|call| module.queued(call));
    // What a recorded call gives may never be written, so it has no brand.
    calls.extend(branded.into_iter().map(|(call, Written { result, .. })| Call {
        result: module.types.text(result, true),
        value: result.taken(),
        ..call
    }));
    for call in calls.iter_mut().filter(|call| can_record(bundle, &call.entry)) {
        module.recorded(call);
    }

    let Module { types, items, methods, .. } = module;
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
        types.items() + &items
    )
}

impl<'p> Module<'p> {
    fn written(&mut self, entry: &'p Entry, method: String, ty: &EntryType) -> Written<'p> {
        let params = entry.signature.params.iter().zip(&ty.params);
        let params = params.filter(|(param, _)| !param.layout.values().is_empty());
        let params = params.map(|(it, ty)| self.types.of(&it.layout, ty, 0, &it.name)).collect();
        let result = self.types.of(&entry.signature.result, &ty.result, 0, &entry.name);
        Written { entry, method, params, result }
    }

    /// Adds the blocking method for an entry, and the async one.
    fn plain(&mut self, written: &Written, sources: &Sources) -> Call {
        let Written { entry, method, params, result } = written;
        let call = Call {
            name: method.clone(),
            generics: String::new(),
            parameters: self.parameters(entry, params, |_, ty| ty),
            result: self.types.text(result, true),
            value: result.taken(),
            entry: entry.name.clone(),
            trust: Trust::Nothing,
        };
        let span = self.program.functions[entry.function].span;
        let place = sources.locate(span);
        let summary = format!("Calls the entry at {}, line {}.", place.file, place.line);
        let about = comment_above(&sources[span.file].text, place.line) + &summary;
        self.blocking(&call, &documentation(&about));
        self.asynchronous(&call);
        call
    }
}

/// Whether the entry needs no readback, whichever variant a wgpu device takes.
fn can_record(bundle: &Bundle, entry: &str) -> bool {
    let variants = bundle.variants.iter().filter(|it| it.target.api == Api::Wgpu);
    let mut plans = variants.map(|variant| &variant.plan).peekable();
    plans.peek().is_some() && plans.all(|plan| plan.entry(entry).is_some_and(|it| !plan.waits(it)))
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
