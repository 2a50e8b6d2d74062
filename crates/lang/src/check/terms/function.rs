//! Functions of every kind: their parameters, their results, and the type that the two make.

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast;

use super::Typed;
use super::pattern::Role;
use crate::check::types::{Annotation, Leaf, Mark, Printer, Substitution};
use crate::check::{Checker, Pass};
use crate::tree::*;

/// A function up to its `=` or `->`, whose names are in scope.
pub struct Header<'a> {
    pub span: Span,
    pub start: Mark,
    pub generics: Vec<VarId>,
    pub params: Vec<PatternId>,
    /// Of its size parameters and parameters.
    pub names: Vec<ast::Ident>,
    pub result: Option<Annotation<'a>>,
}

impl<'a> Checker<'a> {
    pub(super) fn lambda(
        &mut self,
        params: &'a [ast::Pattern],
        result: Option<&'a ast::Type>,
        body: &'a ast::Expr,
        span: Span,
    ) -> Typed {
        let (function, ty) = self.scoped(|this| {
            let header = this.header(&[], params, result, span);
            this.function_body(&header, body, None, "the function's body")
        });
        let function = self.tree.functions.push(function);
        self.typed(ExprKind::Lambda(function), span, ty)
    }

    /// A lambda of one parameter that was not written.
    pub(super) fn section(
        &mut self,
        span: Span,
        body: impl FnOnce(&mut Self, Typed) -> Typed,
    ) -> Typed {
        let start = self.mark(span);
        let (var, ty) = (self.invent(span), self.remembered_type(span, true));
        let params = vec![self.add_pattern(PatternKind::Var(var), span, ty)];
        let header =
            Header { span, start, generics: Vec::new(), params, names: Vec::new(), result: None };
        let param = Typed { expr: self.var_expr(var), ty };
        let body = body(self, param);
        let (function, ty) = self.finish_function(&header, body);
        let function = self.tree.functions.push(function);
        self.typed(ExprKind::Lambda(function), span, ty)
    }

    /// Its sizes are generalised. Its types are too if the definition around it needs that, as if
    /// each were declared `'~t`, and otherwise only as far as they are written.
    pub(super) fn local_function(&mut self, syntax: &'a ast::Function) -> Binding {
        let name = &syntax.name;
        self.check_definable(name);
        let (mut function, ty, start) = self.scoped(|this| {
            let header = this.named_header(syntax);
            let what = format_args!("the body of `{name}`");
            let (function, ty) = this.function_body(&header, &syntax.body, None, what);
            (function, ty, header.start)
        });
        for param in function.params.clone() {
            let leaves = self.leaves(self.tree[param].ty);
            let sizes = leaves.into_iter().filter(|leaf| matches!(leaf, Leaf::UnknownSize(_)));
            self.generalise(&mut function, sizes, start);
        }
        if self.is_lenient {
            let mut leaves = self.leaves(ty);
            leaves.retain(|leaf| self.is_free_type_since(leaf, start));
            leaves.iter().for_each(|leaf| self.exclude_functions(leaf));
            self.generalise(&mut function, leaves.into_iter(), start);
        }
        self.place_size_params(&function);
        let var = self.add_var(&name.name, name.span, VarKind::Value);
        self.bind_local(var, function.generics.clone(), ty);
        Binding::Function(var, self.tree.functions.push(function))
    }

    pub(super) fn named_header(&mut self, syntax: &'a ast::Function) -> Header<'a> {
        let span = syntax.name.span.to(syntax.body.span);
        self.header(&syntax.type_params, &syntax.params, syntax.result.as_ref(), span)
    }

    fn header(
        &mut self,
        generics: &[ast::TypeParam],
        params: &'a [ast::Pattern],
        result: Option<&'a ast::Type>,
        span: Span,
    ) -> Header<'a> {
        let start = self.mark(span);
        let sizes = generics.iter().filter_map(|generic| match generic {
            ast::TypeParam::Size(name) => Some(name.clone()),
            ast::TypeParam::Type(..) => None,
        });
        let mut names: Vec<_> = sizes.collect();
        let generics = self.bind_generics(generics);
        let params =
            params.iter().map(|it| self.bind_pattern(it, None, Role::Param, &mut names)).collect();
        if names.len() > 1 {
            self.check_distinct(&names, "name");
        }
        let result = result.map(|written| self.annotation(written, true));
        Header { span, start, generics, params, names, result }
    }

    /// The function and its type. `promised` is the type of its result, if that is already fixed.
    pub(super) fn function_body(
        &mut self,
        header: &Header<'a>,
        syntax: &'a ast::Expr,
        promised: Option<TypeId>,
        what: impl std::fmt::Display,
    ) -> (Function, TypeId) {
        if let Some(written) = &header.result {
            self.check_nameable(header, written.ty, header.span);
        }
        let declared =
            promised.or_else(|| Some(self.annotated_type(header.result.as_ref()?, false)));
        let outer = self.fallbacks.len();
        let mut body = self.expr(syntax);
        if let Some(declared) = declared {
            self.require(declared, body.ty, last_part(syntax).span, what);
            body.ty = declared;
        }
        for (size, fallback) in self.fallbacks.split_off(outer) {
            if self.is_free(size) {
                self.unify_all(&[size], fallback);
            }
        }
        self.finish_function(header, body)
    }

    fn finish_function(&mut self, header: &Header<'a>, body: Typed) -> (Function, TypeId) {
        let params_are_sound = header.params.iter().all(|&param| {
            let Pattern { ty, span, .. } = self.tree[param];
            self.faultless(|this| this.check_nameable(header, ty, span)).is_some()
        });
        let body = if params_are_sound { body } else { Typed { ty: self.error_type(), ..body } };
        let is_local = self.locals_of(header);
        let result = self.close(body.ty, &is_local).unwrap_or_else(|var| {
            let mut printer = Printer::new(self);
            let shown = printer.show(body.ty);
            let name = printer.show_var(var);
            let diagnostic = Diagnostic::error(
                "the type of this function's result cannot be stated",
            )
            .label(header.span, format!("its result is `{shown}`"))
            .note(format!(
                "`{name}` means nothing to a caller, and no array in the result has that size"
            ));
            let diagnostic = printer.explain(diagnostic);
            self.report(diagnostic);
            self.error_type()
        });
        let predicates = header.result.as_ref().map_or(&[][..], |written| &written.predicates);
        let ensures = (!predicates.is_empty()).then(|| {
            if let Type::Function { .. } = self.view(result) {
                self.report_at(
                    predicates[0].test.span,
                    "a result that is a function cannot have a contract",
                );
            }
            let (ty, sizes) = self.open_to_vars(result, None);
            let contract = self.contract(predicates, ty);
            self.with_sizes(contract, sizes, ty)
        });
        let Header { span, generics, params, .. } = header;
        let (span, generics, params) = (*span, generics.clone(), params.clone());
        let ty = self.type_of_function(&params, result);
        (
            Function {
                span,
                generics,
                params,
                result,
                ensures,
                body: body.expr,
                is_recursive: false,
            },
            ty,
        )
    }

    fn with_sizes(&mut self, contract: Contract, sizes: Vec<VarId>, ty: TypeId) -> Contract {
        let pattern = &mut self.tree.patterns[contract.pattern];
        (pattern.sizes, pattern.ty) = (sizes, ty);
        contract
    }

    pub fn type_of_function(&mut self, params: &[PatternId], result: TypeId) -> TypeId {
        params.iter().rfold(result, |to, &param| {
            self.function_type(self.sole_var(param), self.tree[param].ty, to)
        })
    }

    /// The variables that the function's type cannot name.
    fn locals_of(&self, header: &Header) -> impl Fn(VarId) -> bool + use<> {
        let whole_params = header.params.iter().filter_map(|&param| self.sole_var(param));
        let named: Vec<_> = whole_params.chain(header.generics.iter().copied()).collect();
        let start = header.start;
        move |var| start.precedes(var) && !named.contains(&var)
    }

    /// Reports a type in the signature that names a part of a parameter or something in the body.
    fn check_nameable(&mut self, header: &Header, ty: TypeId, span: Span) {
        if self.pass == Pass::Types {
            return;
        }
        let is_local = self.locals_of(header);
        let anonymous = header.result.as_ref().map_or(&[][..], |written| &written.anonymous);
        let Some(var) = self.find_var(ty, |var| is_local(var) && !anonymous.contains(&var)) else {
            return;
        };
        let (place, is_type) = (self.tree[var].span, !self.is_size(var));
        let is_part = header.names.iter().any(|name| name.span == place);
        let mut printer = Printer::new(self);
        let (shown, name) = (printer.show(ty), printer.show_var(var));
        let diagnostic = Diagnostic::error(format!("the function's type cannot name `{name}`"));
        let diagnostic = match is_part {
            true => diagnostic
                .label(place, "this is only a part of a parameter")
                .note(format!("it is named in `{shown}`"))
                .help("make it a parameter of its own"),
            false if is_type => diagnostic
                .label(span, format!("this has the type `{shown}`"))
                .label(place, "this belongs to a function inside it"),
            false => printer.explain(
                diagnostic
                    .label(span, format!("this has the type `{shown}`"))
                    .note(format!("`{name}` is bound only inside the body"))
                    .help("coerce the parameter to that size with `:>`"),
            ),
        };
        self.report(diagnostic);
    }

    /// Makes a generic of each of these that is an unknown of the function's own.
    pub(super) fn generalise(
        &mut self,
        function: &mut Function,
        leaves: impl Iterator<Item = Leaf>,
        start: Mark,
    ) {
        for leaf in leaves {
            let var = match leaf {
                Leaf::UnknownSize(unknown) => {
                    let entry = self.unknowns.sizes[unknown as usize];
                    if entry.solution.is_some() || entry.age < start {
                        continue;
                    }
                    let var = self.invent(entry.span);
                    self.unknowns.sizes[unknown as usize].solution = Some(self.var_expr(var));
                    var
                }
                Leaf::UnknownType(unknown) => {
                    let entry = &self.unknowns.types[unknown as usize];
                    if entry.solution.is_some() {
                        continue;
                    }
                    let var = self.add_var(&"t".into(), entry.span, VarKind::Type(entry.lifted.0));
                    self.unknowns.types[unknown as usize].solution =
                        Some(self.add_type(Type::Var(var)));
                    var
                }
                Leaf::Var(_) | Leaf::Choices => continue,
            };
            function.generics.push(var);
        }
    }

    /// Lists each size parameter with the first parameter that it can be read from, and reports one
    /// that no use of the function could give a value.
    pub(super) fn place_size_params(&mut self, function: &Function) {
        if self.pass == Pass::Types {
            return;
        }
        let mut sizes = self.size_params(function);
        for &param in &function.params {
            let witnessed = self.witnessed(self.tree[param].ty, &sizes);
            sizes.retain(|var| !witnessed.contains(var));
            self.read_sizes.extend(&witnessed);
            let listed = &mut self.tree.patterns[param].sizes;
            listed.retain(|var| !witnessed.contains(var));
            listed.extend(witnessed);
        }
        if !sizes.is_empty() {
            let ty = self.type_of_function(&function.params, function.result);
            self.check_used(&sizes, ty);
        }
    }

    pub(super) fn size_params(&self, function: &Function) -> Vec<VarId> {
        function.generics.iter().copied().filter(|&var| self.is_size(var)).collect()
    }

    pub fn is_size(&self, var: VarId) -> bool {
        !matches!(self.tree[var].kind, VarKind::Type(_))
    }

    /// Reports each size parameter among `generics` that `ty` does not name.
    pub fn check_used(&mut self, generics: &[VarId], ty: TypeId) {
        let leaves = self.leaves(ty);
        for &var in generics {
            if self.pass == Pass::Sizes && self.is_size(var) && !leaves.contains(&var.into()) {
                let Var { name, span, .. } = &self.tree[var];
                self.report(
                    Diagnostic::error(format!(
                        "the size parameter `{name}` is not the size of anything"
                    ))
                    .label(*span, "")
                    .help(format!(
                        "use it in a type, or make it an ordinary parameter: `({name}: i64)`"
                    )),
                );
            }
        }
    }

    /// Up to `count` parameters for a function of type `ty`, and the type that is left after them.
    pub fn invent_params(
        &mut self,
        mut ty: TypeId,
        count: usize,
        span: Span,
    ) -> (Vec<PatternId>, TypeId) {
        let mut params = Vec::new();
        while params.len() < count
            && let Type::Function { param, from, to } = self.view(ty)
        {
            let name = param.map_or_else(
                || format!("x{}", params.len()).into(),
                |it| self.tree[it].name.clone(),
            );
            let var = self.add_var(&name, span, VarKind::Value);
            let (from, sizes) = self.open_to_vars(from, Some(span));
            params.push(self.add_pattern(PatternKind::Var(var), span, from));
            self.tree.patterns[params[params.len() - 1]].sizes = sizes;
            let args = [self.var_arg(var)];
            ty = self.substitute(to, &mut Substitution::pairing(param.as_slice(), &args));
        }
        (params, ty)
    }

    /// `function` applied to what [`invent_params`](Self::invent_params) made.
    pub fn pass_params(&mut self, function: ExprId, params: &[PatternId]) -> ExprId {
        let vars: Vec<_> = params.iter().filter_map(|&param| self.sole_var(param)).collect();
        let args: Vec<_> = vars.into_iter().map(|var| self.var_expr(var)).collect();
        if args.is_empty() {
            function
        } else {
            self.add_expr(ExprKind::Apply(function, args), self.tree[function].span)
        }
    }
}

/// The part of a body that gives its value.
fn last_part(mut body: &ast::Expr) -> &ast::Expr {
    while let ast::ExprKind::Let(_, inner) = &body.kind {
        body = inner;
    }
    body
}
