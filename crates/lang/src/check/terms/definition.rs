//! Top-level functions and constants.

use std::rc::Rc;

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast;

use super::Recursion;
use crate::check::scope::{Target, Term, Value};
use crate::check::types::Substitution;
use crate::check::{Checker, Pass};
use crate::tree::*;

impl<'a> Checker<'a> {
    /// Adds the definition to the tree, and gives what its name now means.
    ///
    /// Futhark once had no recursion, and libraries still write `def (+) a b = a.x + b.x` to mean an
    /// earlier `+`. So that is what the name means if recursion would be ill-typed or endless.
    pub fn definition(
        &mut self,
        syntax: &'a ast::Function,
        attributes: Vec<Attribute>,
        is_entry: bool,
    ) -> Term {
        let ast::Ident { name, span } = syntax.name.clone();
        self.check_definable(&syntax.name);
        let is_own = self.program.root == Some(span.file);
        let shadows = self.scope.terms.contains_key(&name);
        let def = self.tree.defs.push(Def { name, span, attributes, function: None });
        let before = (self.diagnostics.len(), self.faults, self.tree.entries.len());
        let mut value = self.defined_value(syntax, def, is_entry, true);
        if shadows
            && self.recursion.is_used()
            && (value.is_none() || self.always_recurses(def))
            && !self.has_given_up
        {
            let as_recursion = self.diagnostics.split_off(before.0);
            self.faults = before.1;
            self.tree.entries.truncate(before.2);
            value = self.defined_value(syntax, def, is_entry, false);
            if value.is_some() && is_own {
                self.warn(shadowing(&syntax.name));
            } else if value.is_none()
                && (1..=self.diagnostics.len() - before.0).contains(&as_recursion.len())
            {
                self.diagnostics.splice(before.0.., as_recursion);
            }
        }
        // The lenient rules infer less: a use of a local function no longer settles its type, and so a
        // literal's. Hence they apply only if nothing else works.
        if value.is_none() && self.diagnostics.len() > before.0 && !self.has_given_up {
            let (errors, faults) = (self.diagnostics.split_off(before.0), self.faults);
            self.faults = before.1;
            self.tree.entries.truncate(before.2);
            self.is_lenient = true;
            value = self.defined_value(syntax, def, is_entry, true);
            self.is_lenient = false;
            if value.is_none() && !self.has_given_up {
                self.diagnostics.splice(before.0.., errors);
                self.faults = faults;
            }
        }
        self.recursion = Recursion::default();
        if is_own && !self.modules.is_trial {
            self.tree.own.push(def);
        }
        value.map_or(Term::ERROR, |value| Term::Value(Rc::new(value)))
    }

    fn defined_value(
        &mut self,
        syntax: &'a ast::Function,
        def: DefId,
        is_entry: bool,
        may_recurse: bool,
    ) -> Option<Value> {
        let span = syntax.name.span;
        self.recursion = Recursion::default();
        self.in_two_passes(span.to(syntax.body.span), |this| {
            let (function, ty) =
                this.faultless(|this| this.defined_function(syntax, def, may_recurse))?;
            if this.pass == Pass::Types {
                return None;
            }
            let generics = function.generics.clone();
            let function = this.tree.functions.push(function);
            this.tree.defs[def].function = Some(function);
            if is_entry {
                this.entry(syntax, def, function);
            }
            let ty =
                if generics.is_empty() { this.name_sizes_of_constant(def, ty, span) } else { ty };
            Some(Value { target: Target::Def(def), generics, ty })
        })?
    }

    fn defined_function(
        &mut self,
        syntax: &'a ast::Function,
        def: DefId,
        may_recurse: bool,
    ) -> (Function, TypeId) {
        let faults = self.faults;
        let header = self.named_header(syntax);
        let promised =
            may_recurse.then(|| self.begin_recursion(&syntax.name, def, &header)).flatten();
        let what = format_args!("the body of `{}`", syntax.name);
        let (mut function, ty) = self.function_body(&header, &syntax.body, promised, what);
        if self.pass == Pass::Sizes && self.faults == faults {
            self.check_recursive_sizes(&syntax.name, &header);
            let leaves = self.leaves(ty);
            self.generalise(&mut function, leaves.into_iter(), header.start);
            self.place_size_params(&function);
            self.end_recursion(&syntax.name, &mut function);
        }
        if self.pass == Pass::Sizes && self.faults == faults {
            self.check_causality(&function);
        }
        (function, ty)
    }

    /// A constant has one value, so each of its unknown sizes can be a constant too. Then two uses of
    /// it are known to have the same size.
    fn name_sizes_of_constant(&mut self, def: DefId, ty: TypeId, span: Span) -> TypeId {
        let (ty, sizes) = self.open_to_vars(ty, Some(span));
        let pattern = self.add_pattern(PatternKind::Wildcard, span, ty);
        self.tree.patterns[pattern].sizes = sizes.clone();
        let mut constants = Substitution::default();
        for var in sizes {
            let value = self.add_expr(ExprKind::Def(def, Vec::new()), span);
            let read = ExprKind::Let(vec![Binding::Value(pattern, value)], self.var_expr(var));
            let body = self.add_expr(read, span);
            let name = format!("size of {}", self.tree[def].name).into();
            let size =
                self.constant_def(name, Vec::new(), self.prim(algiz_value::PrimType::I64), body);
            constants.add(var, self.add_expr(ExprKind::Def(size, Vec::new()), span));
        }
        self.substitute(ty, &mut constants)
    }

    /// A definition that the program did not write.
    pub fn constant_def(
        &mut self,
        name: Name,
        generics: Vec<VarId>,
        result: TypeId,
        body: ExprId,
    ) -> DefId {
        let span = self.tree[body].span;
        let function = Function {
            span,
            generics,
            params: Vec::new(),
            result,
            ensures: None,
            body,
            is_recursive: false,
        };
        let function = Some(self.tree.functions.push(function));
        self.tree.defs.push(Def { name, span, attributes: Vec::new(), function })
    }
}

fn shadowing(name: &ast::Ident) -> Diagnostic {
    Diagnostic::warning(format!("in its own body, `{name}` is taken to mean the earlier `{name}`"))
        .label(name.span, "as a recursive function this would be ill-typed or never return")
        .help("give the earlier one another name first, or qualify it")
}
