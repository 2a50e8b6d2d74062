//! Parametric modules: making them, applying them, and matching them against module types.

use algiz_ir::{Span, recurse};
use algiz_syntax::ast;

use super::Module;
use crate::check::Checker;
use crate::check::scope::{Scope, Term};
use crate::tree::AbstractId;

#[derive(Clone)]
pub struct Functor<'a> {
    scope: Scope,
    name: Option<&'a ast::Ident>,
    takes: &'a ast::ModuleType,
    gives: Gives<'a>,
}

#[derive(Clone)]
enum Gives<'a> {
    /// With the types of the parameters around it, which its first check could not see into.
    Body(&'a ast::Module, Vec<AbstractId>),
    /// It comes from a module type. Once matched, it has the functor that implements it, and the
    /// types that were revealed for that.
    Declared(&'a ast::ModuleType, Option<(usize, Vec<AbstractId>)>),
}

impl<'a> Checker<'a> {
    pub(super) fn parametric_module(
        &mut self,
        name: &'a ast::Ident,
        takes: &'a ast::ModuleType,
        body: &'a ast::Module,
    ) -> Module {
        self.add_functor(Some(name), takes, Gives::Body(body, self.modules.parameters.clone()))
    }

    pub(super) fn parametric_signature(
        &mut self,
        name: Option<&'a ast::Ident>,
        takes: &'a ast::ModuleType,
        gives: &'a ast::ModuleType,
    ) -> Module {
        self.add_functor(name, takes, Gives::Declared(gives, None))
    }

    fn add_functor(
        &mut self,
        name: Option<&'a ast::Ident>,
        takes: &'a ast::ModuleType,
        gives: Gives<'a>,
    ) -> Module {
        let functor = Functor { scope: self.scope.clone(), name, takes, gives };
        if !self.modules.is_repeat {
            let trial = |this: &mut Self| {
                let param = this.parameter(&functor);
                this.result(&functor, param)
            };
            if self.faultless(|this| this.with_flag(|it| &mut it.is_trial, trial)).is_none() {
                return Module::Error;
            }
        }
        self.modules.functors.push(functor);
        Module::Parametric(self.modules.functors.len() - 1)
    }

    /// A new module of the parameter's type, which nothing implements yet.
    fn parameter(&mut self, functor: &Functor<'a>) -> Module {
        self.in_scope(functor.scope.clone(), |this| match functor.name {
            Some(name) => this.naming_types(name, |this| this.signature(functor.takes)),
            None => this.signature(functor.takes),
        })
    }

    fn result(&mut self, functor: &Functor<'a>, param: Module) -> Module {
        let mut scope = functor.scope.clone();
        functor.name.into_iter().for_each(|name| scope.add_term(&name.name, Term::Module(param)));
        self.in_scope(scope, |this| match functor.gives {
            Gives::Body(body, _) => this.module(body),
            Gives::Declared(signature, _) => this.signature(signature),
        })
    }

    pub(super) fn apply_functor(&mut self, functor: usize, arg: Module, span: Span) -> Module {
        let functor = self.modules.functors[functor].clone();
        let text = match functor.gives {
            Gives::Body(body, _) => body.span,
            Gives::Declared(signature, _) => signature.span,
        };
        if !self.may_expand(functor.takes.span.to(text), span) {
            return self.faulty_module();
        }
        self.with_flag(
            |it| &mut it.is_repeat,
            |this| {
                let param = this.parameter(&functor);
                match this.faultless(|this| this.implement(param, arg, span)) {
                    Some(defined) => recurse(|| this.applied(&functor, param, defined, span)),
                    None => Module::Error,
                }
            },
        )
    }

    fn applied(
        &mut self,
        functor: &Functor<'a>,
        param: Module,
        defined: Vec<AbstractId>,
        span: Span,
    ) -> Module {
        match &functor.gives {
            Gives::Body(_, outer) => {
                let hidden = [&outer[..], &defined].concat();
                let around = std::mem::replace(&mut self.modules.parameters, hidden.clone());
                let result = self.while_hidden(&hidden, true, |this| this.result(functor, param));
                self.modules.parameters = around;
                result
            }
            Gives::Declared(_, implementation) => {
                let result = self.result(functor, param);
                if let Some((inner, revealed)) = implementation {
                    let around = self.modules.revealed.len();
                    self.modules.revealed.extend(revealed);
                    self.while_hidden(revealed, false, |this| {
                        this.implement_result(result, *inner, param, span)
                    });
                    self.modules.revealed.truncate(around);
                }
                result
            }
        }
    }

    fn implement_result(&mut self, result: Module, functor: usize, param: Module, span: Span) {
        let actual = self.apply_functor(functor, param, span);
        let defined = self.implement(result, actual, span);
        self.set_hidden(&defined, true);
    }

    /// `actual` must take any module that `spec` takes, and then give what `spec` gives.
    pub(super) fn implement_functor(&mut self, spec: usize, actual: usize, span: Span) {
        let functor = self.modules.functors[spec].clone();
        let trial = |this: &mut Self| {
            let param = this.with_flag(|it| &mut it.is_repeat, |this| this.parameter(&functor));
            let result =
                this.with_flag(|it| &mut it.is_repeat, |this| this.result(&functor, param));
            this.implement_result(result, actual, param, span);
        };
        if self.faultless(|this| this.with_flag(|it| &mut it.is_trial, trial)).is_some()
            && let Gives::Declared(_, implementation) = &mut self.modules.functors[spec].gives
        {
            *implementation = Some((actual, self.modules.revealed.clone()));
        }
    }
}
