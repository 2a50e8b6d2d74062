//! Checks a module against a module type, and fills the type's new module in from it.

use std::rc::Rc;

use algiz_ir::{Diagnostic, Span, recurse};

use super::Module;
use crate::check::Checker;
use crate::check::report::{risk, suggest};
use crate::check::scope::{Scope, Target, Term, TypeName, Value};
use crate::check::types::{Leaf, Place, Substitution};
use crate::tree::*;

/// What a module type asks for, each with its path and what the module has there.
#[derive(Default)]
struct Pairs {
    types: Vec<(String, Rc<TypeName>, Rc<TypeName>)>,
    values: Vec<(DefId, String, Rc<Value>, Rc<Value>)>,
    functors: Vec<(usize, usize)>,
    missing: Vec<Diagnostic>,
}

impl Checker<'_> {
    /// Gives the abstract types of `spec` that it defined, which are left revealed.
    pub(super) fn implement(
        &mut self,
        spec: Module,
        actual: Module,
        span: Span,
    ) -> Vec<AbstractId> {
        let mut pairs = Pairs::default();
        let is_whole =
            self.faultless(|this| this.pair_modules(spec, actual, "", span, &mut pairs)).is_some();
        pairs.missing.sort_by(|a, b| a.message.cmp(&b.message));
        pairs.types.sort_by(|a, b| (a.1.span, &a.0).cmp(&(b.1.span, &b.0)));
        // A value's type may name the values before it.
        pairs.values.sort_by_key(|pair| pair.0);
        pairs.functors.sort_unstable();
        if !is_whole || !pairs.missing.is_empty() {
            pairs.missing.into_iter().for_each(|missing| self.report(missing));
            return Vec::new();
        }
        let mut defined = Vec::new();
        let faults = self.faults;
        for (path, spec, actual) in &pairs.types {
            let Some(id) = self.undefined(spec) else { continue };
            if actual.lifted > spec.lifted {
                self.report_too_lifted(path, actual.lifted, self.place(actual.span, span));
            } else {
                self.with_fuel(span, |this| this.define_type(spec, actual, path, span));
            }
            defined.push(id);
        }
        if self.faults != faults {
            return defined;
        }
        let around = self.modules.revealed.len();
        self.modules.revealed.extend(&defined);
        for (def, path, spec, actual) in &pairs.values {
            self.with_fuel(span, |this| this.implement_value(*def, spec, actual, path, span));
        }
        for (path, spec, actual) in &pairs.types {
            if spec.declares.is_none_or(|id| !defined.contains(&id)) {
                self.with_fuel(span, |this| this.compare_types(spec, actual, path, span));
            }
        }
        for &(spec, actual) in &pairs.functors {
            recurse(|| self.implement_functor(spec, actual, span));
        }
        self.modules.revealed.truncate(around);
        defined
    }

    /// `path` is empty or ends in a dot.
    fn pair_modules(
        &mut self,
        spec: Module,
        actual: Module,
        path: &str,
        span: Span,
        pairs: &mut Pairs,
    ) {
        match (spec, actual) {
            (Module::Error, _) | (_, Module::Error) => self.faults += 1,
            (Module::Parametric(spec), Module::Parametric(actual)) => {
                pairs.functors.push((spec, actual))
            }
            (Module::Plain(spec), Module::Plain(actual)) => {
                let [spec, actual] = [spec, actual].map(|id| self.modules.scopes[id].clone());
                self.pair_contents(&spec, &actual, path, span, pairs);
            }
            _ => {
                let name =
                    path.strip_suffix('.').map_or("this module".to_owned(), |it| format!("`{it}`"));
                let verb = if matches!(spec, Module::Plain(_)) { "must not" } else { "must" };
                let message = format!("{name} {verb} be a parametric module");
                pairs.missing.push(Diagnostic::error(message).label(span, "required here"));
            }
        }
    }

    fn pair_contents(
        &mut self,
        spec: &Scope,
        actual: &Scope,
        path: &str,
        span: Span,
        pairs: &mut Pairs,
    ) {
        if spec.is_incomplete || actual.is_incomplete {
            self.fault();
            return;
        }
        let missing = |kind: &str, name: &Name| {
            Diagnostic::error(format!("the module has no {kind} `{path}{name}`"))
                .label(span, "required here")
        };
        let hidden = spec.hidden_types.iter().map(|(name, entry)| (name, Some(entry)));
        for (name, wanted) in spec.types.iter().map(|(name, it)| (name, it.as_ref())).chain(hidden)
        {
            match (wanted, actual.types.get(name)) {
                (None, _) | (_, Some(None)) => self.faults += 1,
                (Some(wanted), Some(Some(found))) => {
                    pairs.types.push((format!("{path}{name}"), wanted.clone(), found.clone()));
                }
                (_, None) => {
                    pairs.missing.push(suggest(missing("type", name), name, actual.types.keys()))
                }
            }
        }
        for (name, wanted) in &spec.terms {
            match (wanted, actual.terms.get(name)) {
                (Term::Module(Module::Error), _) | (_, Some(Term::Module(Module::Error))) => {
                    self.faults += 1
                }
                (Term::Value(wanted), Some(Term::Value(found))) => {
                    let Target::Def(def) = wanted.target else {
                        unreachable!("a `val` is a definition")
                    };
                    pairs.values.push((
                        def,
                        format!("{path}{name}"),
                        wanted.clone(),
                        found.clone(),
                    ));
                }
                (&Term::Module(wanted), Some(&Term::Module(found))) => {
                    recurse(|| {
                        self.pair_modules(wanted, found, &format!("{path}{name}."), span, pairs)
                    });
                }
                _ => {
                    let kind = if matches!(wanted, Term::Value(_)) { "value" } else { "module" };
                    let others =
                        actual.terms.keys().filter(|other| !spec.terms.contains_key(*other));
                    pairs.missing.push(suggest(missing(kind, name), name, others));
                }
            }
        }
    }

    /// The definition of `actual` over the parameters of `spec`, if it takes whatever those are.
    fn with_params_of(
        &mut self,
        spec: &TypeName,
        actual: &TypeName,
        path: &str,
        span: Span,
    ) -> Option<TypeId> {
        let takes = |(&wanted, &found): (&VarId, &VarId)| match (
            self.tree[wanted].kind,
            self.tree[found].kind,
        ) {
            (VarKind::Type(wanted), VarKind::Type(found)) => wanted <= found,
            (wanted, found) => wanted == found,
        };
        if spec.params.len() != actual.params.len()
            || !spec.params.iter().zip(&actual.params).all(takes)
        {
            let [wanted, found] = [spec, actual].map(|entry| self.show_head(path, &entry.params));
            self.report(
                Diagnostic::error(format!("the type `{path}` has the wrong parameters")).label(
                    self.place(actual.span, span),
                    format!("expected `{wanted}`, found `{found}`"),
                ),
            );
            return None;
        }
        let args: Vec<_> = spec.params.iter().map(|&var| self.var_arg(var)).collect();
        Some(self.substitute(actual.ty, &mut Substitution::pairing(&actual.params, &args)))
    }

    fn show_head(&self, name: &str, params: &[VarId]) -> String {
        params.iter().fold(name.to_owned(), |text, &param| {
            let Var { name, kind, .. } = &self.tree[param];
            match kind {
                VarKind::Type(Lifted::No) => format!("{text} '{name}"),
                VarKind::Type(Lifted::Size) => format!("{text} '~{name}"),
                VarKind::Type(Lifted::Fully) => format!("{text} '^{name}"),
                _ => format!("{text} [{name}]"),
            }
        })
    }

    /// The place of a declaration, unless it is the prelude's.
    fn place(&self, own: Span, otherwise: Span) -> Span {
        if self.sources[own.file].is_prelude { otherwise } else { own }
    }

    fn report_too_lifted(&mut self, path: &str, lifted: Lifted, span: Span) {
        let keyword = if lifted == Lifted::Fully { "type^" } else { "type~" };
        self.report(
            Diagnostic::error(format!(
                "the type `{path}` is more lifted than the module type allows"
            ))
            .label(span, format!("this {}", risk(lifted)))
            .help(format!("declare it with `{keyword}` in the module type")),
        );
    }

    /// Defines and reveals the abstract type of `spec`.
    pub(super) fn define_type(
        &mut self,
        spec: &TypeName,
        actual: &TypeName,
        path: &str,
        span: Span,
    ) {
        let Some(id) = self.undefined(spec) else { return };
        let Some(definition) = self.with_params_of(spec, actual, path, span) else { return };
        let place = self.place(actual.span, span);
        if spec.lifted < Lifted::Fully && self.may_hold_function(definition) {
            return self.report_too_lifted(path, Lifted::Fully, place);
        }
        if self.restrict(definition, (spec.lifted, Place::Element)).is_err() {
            self.leaky.insert(id);
        }
        let sizes: Vec<_> = spec.params.iter().copied().filter(|&var| self.is_size(var)).collect();
        let witnessed = self.witnessed(definition, &sizes);
        if let Some(&unread) = sizes.iter().find(|var| !witnessed.contains(var)) {
            let name = &self.tree[unread].name;
            return self.report(
                Diagnostic::error(format!("no array in the type `{path}` has the size `{name}`"))
                    .label(place, "")
                    .note("the size parameters of an abstract type are read from its values")
                    .help(format!("add a field of type `[0][{name}]()`, which takes no space")),
            );
        }
        let declared = &mut self.tree.abstracts[id];
        (declared.definition, declared.is_hidden) = (Some(definition), false);
    }

    fn compare_types(&mut self, spec: &TypeName, actual: &TypeName, path: &str, span: Span) {
        let Some(found) = self.with_params_of(spec, actual, path, span) else { return };
        if let Err(mismatch) = self.unify_exactly(spec.ty, found) {
            let place = self.place(actual.span, span);
            let mut diagnostic = self.describe_mismatch(mismatch, spec.ty, found, place, "");
            diagnostic.message = format!("the type `{path}` is not what the module type says");
            diagnostic.help = None;
            self.report(diagnostic);
        }
    }

    /// Makes `def` pass `actual` on. Where a parameter's type has existential sizes, it takes that
    /// parameter itself, to read the sizes that `actual` needs.
    fn implement_value(
        &mut self,
        def: DefId,
        spec: &Value,
        actual: &Value,
        path: &str,
        span: Span,
    ) {
        let place = match actual.target {
            Target::Def(own) => self.place(self.tree[own].span, span),
            _ => span,
        };
        let (mut ty, mut seen, mut count) = (spec.ty, 0, 0);
        while let Type::Function { from, to, .. } = self.view(ty) {
            (ty, seen) = (to, seen + 1);
            if self.open(from, &mut |this, _| this.ignored_size) != from {
                count = seen;
            }
        }
        let (params, result) = self.invent_params(spec.ty, count, place);
        let expected = self.type_of_function(&params, result);
        let used = self.instantiate(actual, place);
        if let Err(mismatch) = self.unify(expected, used.ty) {
            let described = self.describe_mismatch(
                mismatch,
                expected,
                used.ty,
                place,
                format_args!("`{path}`"),
            );
            let diagnostic = Diagnostic { help: None, ..described };
            return self.report(if place == span {
                diagnostic
            } else {
                diagnostic.label(span, "required here")
            });
        }
        // `actual` works at any size, so one that `spec` leaves open may as well be 0.
        for leaf in self.leaves(used.expr) {
            if let Leaf::UnknownSize(unknown) = leaf {
                self.unknowns.sizes[unknown as usize].solution = Some(self.constant_size(0, place));
            }
        }
        if let ExprKind::Def(own, args) = self.tree[used.expr].kind.clone()
            && args.len() == spec.generics.len()
            && args.into_iter().zip(&spec.generics).all(|(arg, &var)| {
                let generic = self.var_arg(var);
                self.same(arg, generic)
            })
        {
            self.modules.originals.insert(def, self.original(own));
        }
        let body = self.pass_params(used.expr, &params);
        let generics = spec.generics.clone();
        let function = Function {
            span: place,
            generics,
            params,
            result,
            ensures: None,
            body,
            is_recursive: false,
        };
        self.check_causality(&function);
        self.tree.defs[def].function = Some(self.tree.functions.push(function));
    }
}
