//! The functions of a kernel, in C. Each takes what it captures of the kernel, under the same names,
//! and then its own arguments. Several results come back as a structure.

use algiz_ir::kernel::{Atom, FunctionId, Var};

use super::Printer;
use super::expr::atom;
use crate::text::list;

impl Printer<'_> {
    pub(super) fn function(&mut self, id: FunctionId) {
        let (kernel, captures) = (self.kernel, &self.captures[id.index()]);
        let (function, ty) = (&kernel.functions[id], self.result_type(id));
        if function.results.len() > 1 {
            let types = function.results.iter().map(|&result| kernel.locals[result].ty);
            let fields: String = types.enumerate().map(|(k, ty)| format!("{ty} r{k}; ")).collect();
            self.text.line(format_args!("typedef struct {{ {fields}}} {ty};"));
        }
        let scalars = captures.params.iter().chain(&function.params);
        let scalars = scalars.map(|&var| format!("{} v{}", kernel.vars[var].ty, var.index()));
        let params = list(captures.arrays.iter().map(|&array| self.pointer(array)).chain(scalars));
        let params = if params.is_empty() { "void" } else { &params };
        self.text.open(format_args!("ALGIZ_FUNCTION {ty} {}({params})", self.name(id)));
        self.function = Some(id);
        self.declare(captures.own.iter().copied(), &function.body, &function.results);
        self.block(&function.body);
        self.leave();
        self.function = None;
        self.text.close();
        self.text.line("");
    }

    pub(super) fn call(&mut self, outs: &[Var], id: FunctionId, args: &[Atom]) {
        let (kernel, captures) = (self.kernel, &self.captures[id.index()]);
        let arrays = captures.arrays.iter().map(|&array| kernel.arrays[array].name.clone());
        let scalars = captures.params.iter().map(|&var| var.into()).chain(args.iter().copied());
        let call = format!("{}({})", self.name(id), list(arrays.chain(scalars.map(atom))));
        let ty = self.result_type(id);
        match outs {
            [] => self.text.line(format_args!("{call};")),
            [out] => self.text.line(format_args!("const {ty} v{} = {call};", out.index())),
            [first, ..] => {
                let all = format!("s{}", first.index());
                self.text.line(format_args!("const {ty} {all} = {call};"));
                for (k, &out) in outs.iter().enumerate() {
                    let ty = kernel.vars[out].ty;
                    self.text.line(format_args!("const {ty} v{} = {all}.r{k};", out.index()));
                }
            }
        }
    }

    /// Returns from the function at hand, or from the kernel.
    pub(super) fn leave(&mut self) {
        let Some(id) = self.function else { return self.text.line("return;") };
        let results = &self.kernel.functions[id].results;
        let values = list(results.iter().map(|result| format!("l{}", result.index())));
        self.text.line(match results.len() {
            0 => "return;".into(),
            1 => format!("return {values};"),
            _ => format!("{{ const {} all = {{{values}}}; return all; }}", self.result_type(id)),
        });
    }

    /// C has one scope for the functions of all kernels.
    fn name(&self, id: FunctionId) -> String {
        format!("{}_{}", self.kernel.name.trim_end_matches('_'), self.kernel.functions[id].name)
    }

    fn result_type(&self, id: FunctionId) -> String {
        match self.kernel.functions[id].results[..] {
            [] => "void".into(),
            [result] => self.kernel.locals[result].ty.to_string(),
            _ => format!("Results_of_{}", self.name(id)),
        }
    }
}
