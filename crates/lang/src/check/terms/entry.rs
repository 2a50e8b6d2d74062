//! Entries. Their callers infer nothing and pass no functions, so their types are restricted.

use algiz_ir::{Diagnostic, recurse};
use algiz_syntax::ast;

use crate::check::Checker;
use crate::check::types::Printer;
use crate::tree::*;

impl Checker<'_> {
    pub(super) fn entry(&mut self, syntax: &ast::Function, def: DefId, written: FunctionId) {
        let name = &syntax.name;
        let mut function = self.tree[written].clone();
        let (params, result) = self.invent_params(function.result, usize::MAX, name.span);
        function.body = self.pass_params(function.body, &params);
        function.params.extend(&params);
        function.result = result;
        self.place_size_params(&function);
        if let Some(fault) = self.entry_fault(name, &function) {
            return self.report(fault);
        }
        let mut consumed: Vec<_> = syntax.params.iter().map(consumes).collect();
        consumed.resize(function.params.len(), false);
        let function = if params.is_empty() { written } else { self.tree.functions.push(function) };
        self.tree.entries.push(Entry { name: name.name.clone(), def, function, consumed });
    }

    fn entry_fault(&mut self, name: &ast::Ident, function: &Function) -> Option<Diagnostic> {
        let ty = self.type_of_function(&function.params, function.result);
        let error = |this: &mut Self, what: &str| {
            let label = format!("its type is `{}`", Printer::new(this).show(ty));
            Diagnostic::error(format!("the entry `{name}` {what}")).label(name.span, label)
        };
        if !name.name.chars().all(|letter| letter.is_alphanumeric() || matches!(letter, '_' | '\''))
        {
            let message = "an operator cannot be an entry";
            return Some(Diagnostic::error(message).label(name.span, ""));
        }
        if function.generics.iter().any(|&var| !self.is_size(var)) {
            return Some(
                error(self, "cannot be polymorphic").help("annotate its parameters with types"),
            );
        }
        let types: Vec<_> = function.params.iter().map(|&param| self.tree[param].ty).collect();
        if types.into_iter().chain([function.result]).any(|ty| self.may_hold_function(ty)) {
            return Some(error(self, "cannot take or return a function"));
        }
        let is_read = |var| function.params.iter().any(|&it| self.tree[it].sizes.contains(var));
        let &unread = function.generics.iter().find(|var| !is_read(var))?;
        let diagnostic = error(self, "has a size that its arguments do not give")
            .label(self.tree[unread].span, "no parameter is an array of just this size");
        Some(diagnostic.help("make the size a parameter of type `i64`"))
    }
}

fn consumes(pattern: &ast::Pattern) -> bool {
    use ast::PatternKind::*;
    recurse(|| match &pattern.kind {
        Wildcard | Name(_) | Literal(_) => false,
        Tuple(parts) | Constructor(_, parts) => parts.iter().any(consumes),
        Record(fields) => fields.iter().any(|(_, part)| consumes(part)),
        Ascribe(inner, ty) => is_unique(ty) || consumes(inner),
        Attributed(_, inner) => consumes(inner),
    })
}

fn is_unique(ty: &ast::Type) -> bool {
    use ast::TypeKind::*;
    recurse(|| match &ty.kind {
        Unique(_) => true,
        Contract(inner, _) | Exists(_, inner) => is_unique(inner),
        Tuple(parts) => parts.iter().any(is_unique),
        Record(fields) => fields.iter().any(|(_, part)| is_unique(part)),
        _ => false,
    })
}
