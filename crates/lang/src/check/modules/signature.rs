//! Module types, and the type declarations that they share with modules.

use std::rc::Rc;

use algiz_ir::{Diagnostic, Span, recurse};
use algiz_syntax::ast::{self, ModuleTypeKind, SpecKind};

use super::{Module, SignatureId};
use crate::check::Checker;
use crate::check::report::risk;
use crate::check::scope::{Scope, Target, Term, TypeName, Value};
use crate::tree::*;

pub struct Signature<'a> {
    scope: Scope,
    syntax: &'a ast::ModuleType,
}

impl<'a> Checker<'a> {
    pub(super) fn name_signature(&mut self, syntax: &'a ast::ModuleType) -> Option<SignatureId> {
        if !self.modules.is_repeat {
            self.faultless(|this| this.signature(syntax))?;
        }
        self.modules.signatures.push(Signature { scope: self.scope.clone(), syntax });
        Some(SignatureId(self.modules.signatures.len() - 1))
    }

    /// A new module of this type, which nothing implements yet.
    pub(super) fn signature(&mut self, syntax: &'a ast::ModuleType) -> Module {
        recurse(|| match &syntax.kind {
            ModuleTypeKind::Var(name) => {
                let Some(SignatureId(at)) = self.find_signature(name) else { return Module::Error };
                let Signature { ref scope, syntax: named } = self.modules.signatures[at];
                let scope = scope.clone();
                if !self.may_expand(named.span, syntax.span) {
                    return self.faulty_module();
                }
                self.with_flag(
                    |it| &mut it.is_repeat,
                    |this| this.in_scope(scope, |this| this.signature(named)),
                )
            }
            ModuleTypeKind::Specs(specs) => {
                let contents = self.scoped(|this| this.specs(specs));
                self.add_module(contents)
            }
            ModuleTypeKind::With(inner, name, params, ty) => {
                let module = self.signature(inner);
                let refined = self.faultless(|this| this.refine(module, name, params, ty));
                refined.map_or(Module::Error, |_| module)
            }
            ModuleTypeKind::Function(name, takes, gives) => {
                self.parametric_signature(name.as_ref(), takes, gives)
            }
            ModuleTypeKind::Error => self.faulty_module(),
        })
    }

    fn specs(&mut self, specs: &'a [ast::Spec]) -> Scope {
        let (mut terms, mut types, mut contents) = (Vec::new(), Vec::new(), Scope::default());
        for spec in specs {
            let mut declared = Scope::default();
            match &spec.kind {
                SpecKind::Value(name, generics, ty) => {
                    terms.push(name);
                    declared
                        .add_term(&name.name, self.declare_value(name, generics, ty, spec.span));
                }
                SpecKind::Type(binding) => {
                    types.push(&binding.name);
                    declared.add_type(&binding.name.name, self.type_binding(binding, spec.span));
                }
                SpecKind::Module(name, syntax) => {
                    terms.push(name);
                    let module = self.naming_types(name, |this| this.signature(syntax));
                    declared.add_term(&name.name, Term::Module(module));
                }
                SpecKind::Include(syntax) => {
                    let module = self.signature(syntax);
                    declared = self.opened(module, syntax.span);
                }
                SpecKind::Error => declared.is_incomplete = true,
            }
            for name in declared.types.keys() {
                let earlier =
                    contents.types.get(name).cloned().flatten().filter(|it| it.declares.is_some());
                contents.hidden_types.extend(earlier.map(|entry| (name.clone(), entry)));
            }
            contents.hidden_types.append(&mut declared.hidden_types);
            contents.extend(&declared);
            self.scope.extend(&declared);
        }
        self.check_distinct(terms, "name");
        self.check_distinct(types, "type");
        contents
    }

    /// Until a module implements it, the value is a hole.
    fn declare_value(
        &mut self,
        name: &ast::Ident,
        generics: &[ast::TypeParam],
        ty: &'a ast::Type,
        span: Span,
    ) -> Term {
        let Some((generics, ty)) = self.value_spec(generics, ty, span) else { return Term::ERROR };
        let hole = self.add_expr(ExprKind::Hole(ty), name.span);
        let def = self.constant_def(name.name.clone(), generics.clone(), ty, hole);
        Term::Value(Rc::new(Value { target: Target::Def(def), generics, ty }))
    }

    pub fn value_spec(
        &mut self,
        generics: &[ast::TypeParam],
        ty: &'a ast::Type,
        span: Span,
    ) -> Option<(Vec<VarId>, TypeId)> {
        self.check_type_declaration(span, |this| {
            let generics = this.bind_generics(generics);
            (generics, this.declared_type(ty).0)
        })
    }

    /// An abbreviation, or an abstract type.
    pub(super) fn type_binding(
        &mut self,
        binding: &'a ast::TypeBinding,
        span: Span,
    ) -> Option<TypeName> {
        let ast::TypeBinding { name, lifted, params, definition } = binding;
        let Some(definition) = definition else {
            let params = self.faultless(|this| this.scoped(|this| this.bind_generics(params)))?;
            let args = params.iter().map(|&var| self.var_arg(var)).collect();
            let (lifted, span) = (*lifted, name.span);
            let declared = Abstract {
                name: name.name.clone(),
                lifted,
                params: params.clone(),
                definition: None,
                is_hidden: true,
            };
            let id = self.tree.abstracts.push(declared);
            let ty = self.add_type(Type::Abstract(id, args));
            return Some(TypeName { params, ty, lifted, declares: Some(id), span });
        };
        let entry = self.abbreviation(params, definition, span)?;
        if entry.lifted > *lifted {
            let keyword = if entry.lifted == Lifted::Fully { "type^" } else { "type~" };
            self.report(
                Diagnostic::error(format!("`{name}` must be declared with `{keyword}`"))
                    .label(definition.span, format!("this {}", risk(entry.lifted))),
            );
            return None;
        }
        Some(TypeName { lifted: *lifted, span: name.span, ..entry })
    }

    /// As lifted as its definition makes it.
    fn abbreviation(
        &mut self,
        params: &[ast::TypeParam],
        definition: &'a ast::Type,
        span: Span,
    ) -> Option<TypeName> {
        self.check_type_declaration(span, |this| {
            let params = this.bind_generics(params);
            let (ty, lifted) = this.declared_type(definition);
            this.check_used(&params, ty);
            TypeName { params, ty, lifted, declares: None, span }
        })
    }

    /// `module with name params = definition`
    fn refine(
        &mut self,
        module: Module,
        name: &ast::QualName,
        params: &[ast::TypeParam],
        definition: &'a ast::Type,
    ) -> Option<()> {
        let mut contents = self.contents(module, name.span())?;
        let visible = self.in_scope(contents.clone(), |this| this.find_type(name))?;
        for part in &name.quals {
            let inner = self.in_scope(contents, |this| this.find_module(&part.clone().into()));
            contents = self.contents(inner, part.span)?;
        }
        let span = name.span().to(definition.span);
        let actual = self.abbreviation(params, definition, span)?;
        let hidden = contents.hidden_types.into_iter().filter(|it| it.0 == name.name.name);
        let specs = hidden.map(|it| it.1).chain([visible]);
        let open: Vec<_> = specs.filter(|spec| self.undefined(spec).is_some()).collect();
        if open.is_empty() {
            let message = format!("`{name}` is not an abstract type of this module type");
            self.report(
                Diagnostic::error(message).label(name.span(), "it already has a definition"),
            );
        }
        let path = name.to_string();
        // As in Futhark, and as libraries expect, the definition may be size-lifted though the type is not.
        open.iter().try_for_each(|spec| {
            self.with_fuel(span, |this| this.define_type(spec, &actual, &path, span))
        })
    }

    /// The abstract type that the entry declares, if that has no definition yet.
    pub(super) fn undefined(&self, spec: &TypeName) -> Option<AbstractId> {
        spec.declares.filter(|&id| self.tree[id].definition.is_none())
    }
}
