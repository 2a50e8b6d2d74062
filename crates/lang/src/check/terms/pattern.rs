//! Patterns, and the contracts on them.

use algiz_ir::{Diagnostic, Span, recurse};
use algiz_syntax::ast;
use algiz_value::PrimType;

use super::Typed;
use super::literal::Literal;
use crate::check::Checker;
use crate::check::types::{Predicate, Printer, field_order};
use crate::tree::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Param,
    Loop,
    Let,
    Case,
}

/// The type of the value that a pattern takes apart, and where that value is.
type Given = Option<(TypeId, Span)>;

/// What a pattern binds. None of it is in scope until the whole pattern has been read.
struct Binder<'a> {
    role: Role,
    names: Vec<(&'a ast::Ident, VarId, TypeId)>,
    /// A node that is to become a contract, the pattern inside it, and its predicates.
    contracts: Vec<(PatternId, PatternId, Vec<Predicate<'a>>)>,
    is_refutable: bool,
}

impl Role {
    fn gives_sizes(self) -> bool {
        matches!(self, Self::Param | Self::Loop)
    }
}

impl<'a> Checker<'a> {
    /// Brings the pattern's names into scope, and adds them to `names`. Without a given type, it has
    /// the most general one.
    pub(super) fn bind_pattern(
        &mut self,
        syntax: &'a ast::Pattern,
        given: Given,
        role: Role,
        names: &mut Vec<ast::Ident>,
    ) -> PatternId {
        let mut binder =
            Binder { role, names: Vec::new(), contracts: Vec::new(), is_refutable: false };
        let pattern = self.faultless(|this| this.pattern(syntax, given, &mut binder));
        if binder.names.len() > 1 {
            self.check_distinct(binder.names.iter().map(|it| it.0), "name");
        }
        for (name, var, ty) in binder.names {
            self.check_definable(name);
            self.bind_local(var, Vec::new(), ty);
            names.push(name.clone());
        }
        for (node, inner, predicates) in binder.contracts {
            let contract = self.contract(&predicates, self.tree[node].ty);
            self.tree.patterns[node].kind = PatternKind::Contract(inner, contract);
        }
        let Some(pattern) = pattern else {
            return self.add_pattern(PatternKind::Wildcard, syntax.span, self.error_type());
        };
        if binder.is_refutable && role != Role::Case {
            self.check_irrefutable(pattern);
        }
        pattern
    }

    pub(super) fn check_definable(&mut self, name: &ast::Ident) {
        let why = match &*name.name {
            "&&" | "||" => "a function could not leave its right operand unevaluated",
            "!" => "it is a prefix operator",
            _ => return,
        };
        self.report(
            Diagnostic::error(format!("`{name}` cannot be redefined")).label(name.span, why),
        );
    }

    /// The variable that is bound to the whole value, if there is one.
    pub(super) fn sole_var(&self, mut pattern: PatternId) -> Option<VarId> {
        loop {
            match self.tree[pattern].kind {
                PatternKind::Var(var) => return Some(var),
                PatternKind::Contract(inner, _) => pattern = inner,
                _ => return None,
            }
        }
    }

    fn pattern(
        &mut self,
        syntax: &'a ast::Pattern,
        given: Given,
        binder: &mut Binder<'a>,
    ) -> PatternId {
        use ast::PatternKind as Syntax;
        let span = syntax.span;
        let gives_sizes = binder.role.gives_sizes();
        let own_type = |this: &mut Self| {
            given.map_or_else(|| this.remembered_type(span, gives_sizes), |it| it.0)
        };
        recurse(|| match &syntax.kind {
            Syntax::Wildcard => {
                let ty = own_type(self);
                self.add_pattern(PatternKind::Wildcard, span, ty)
            }
            Syntax::Name(name) => {
                let (var, ty) =
                    (self.add_var(&name.name, name.span, VarKind::Value), own_type(self));
                binder.names.push((name, var, ty));
                self.add_pattern(PatternKind::Var(var), span, ty)
            }
            &Syntax::Literal(value) => {
                binder.is_refutable = true;
                let ty = own_type(self);
                self.recall(ty, span);
                let value =
                    self.scalar(Literal { value, is_negated: false, span }, ty, "this pattern");
                self.add_pattern(PatternKind::Literal(value), span, ty)
            }
            Syntax::Tuple(parts) => {
                let fields =
                    parts.iter().enumerate().map(|(at, part)| (at.to_string().into(), part));
                self.record_pattern(fields.collect(), given, span, binder)
            }
            Syntax::Record(fields) => {
                self.check_distinct(fields.iter().map(|field| &field.0), "field");
                let fields = fields.iter().map(|(name, part)| (name.name.clone(), part));
                self.record_pattern(fields.collect(), given, span, binder)
            }
            Syntax::Constructor(name, payload) => {
                binder.is_refutable = true;
                let ty = own_type(self);
                let (position, types) = self.constructor(ty, name, payload.len());
                let parts = payload.iter().zip(types);
                let parts =
                    parts.map(|(part, ty)| self.pattern(part, Some((ty, part.span)), binder));
                let kind = PatternKind::Constructor(position, parts.collect());
                self.add_pattern(kind, span, ty)
            }
            Syntax::Ascribe(inner, written) => self.ascribed_pattern(inner, written, given, binder),
            Syntax::Attributed(_, inner) => self.pattern(inner, given, binder),
        })
    }

    fn ascribed_pattern(
        &mut self,
        inner: &'a ast::Pattern,
        written: &'a ast::Type,
        given: Given,
        binder: &mut Binder<'a>,
    ) -> PatternId {
        let annotation = self.annotation(written, binder.role != Role::Case);
        let ty = self.annotated_type(&annotation, given.is_none() && binder.role.gives_sizes());
        if let Some((found, span)) = given {
            self.require(ty, found, span, "this value");
        }
        let inner = self.pattern(inner, Some((ty, written.span)), binder);
        if annotation.predicates.is_empty() {
            return inner;
        }
        let node = self.add_pattern(PatternKind::Wildcard, self.tree[inner].span, ty);
        binder.contracts.push((node, inner, annotation.predicates));
        node
    }

    fn record_pattern(
        &mut self,
        fields: Vec<(Name, &'a ast::Pattern)>,
        given: Given,
        span: Span,
        binder: &mut Binder<'a>,
    ) -> PatternId {
        let mut types = vec![None; fields.len()];
        if let Some((found, place)) = given {
            let unknowns: Vec<_> =
                fields.iter().map(|(_, part)| self.unknown_type(part.span)).collect();
            let names = fields.iter().map(|(name, _)| name.clone());
            let expected = self.record_type(names.zip(unknowns.iter().copied()).collect());
            let known = self.fields_of(found).filter(|_| self.fields_of(expected).is_some());
            match self.unify(expected, found) {
                Ok(()) => {
                    // A field's own type says more than the unknown's solution, which has no choices.
                    let own = |name| {
                        Some(known.as_ref()?[super::access::position(known.as_ref()?, name)?].1)
                    };
                    let parts =
                        fields.iter().zip(unknowns).map(|((name, _), it)| own(name).unwrap_or(it));
                    types = parts.map(|ty| Some((ty, place))).collect();
                }
                Err(_) => {
                    let mut printer = Printer::new(self);
                    let (expected, found) = (printer.show(expected), printer.show(found));
                    let diagnostic = Diagnostic::error("this pattern does not fit the value")
                        .label(span, format!("it takes `{expected}`"));
                    self.report(match place == span {
                        true => diagnostic.note(format!("the value's type is `{found}`")),
                        false => diagnostic.label(place, format!("the type here is `{found}`")),
                    });
                    types.fill(Some((self.error_type(), place)));
                }
            }
        }
        let parts = fields.into_iter().zip(types);
        let mut parts: Vec<_> =
            parts.map(|((name, part), ty)| (name, self.pattern(part, ty, binder))).collect();
        parts.sort_by(|a, b| field_order(&a.0, &b.0));
        let ty = self.record_type(
            parts.iter().map(|(name, it)| (name.clone(), self.tree[*it].ty)).collect(),
        );
        self.add_pattern(PatternKind::Record(parts.into_iter().map(|it| it.1).collect()), span, ty)
    }

    /// All of the predicates, each on its field of a value of this type.
    pub(super) fn contract(&mut self, predicates: &[Predicate<'a>], ty: TypeId) -> Contract {
        if let [Predicate { path, test }] = predicates
            && path.is_empty()
        {
            return self.predicate(test, ty);
        }
        let span = predicates[0].test.span;
        let whole = self.invent(span);
        let mut tests = Vec::new();
        for Predicate { path, test } in predicates {
            let value = Typed { expr: self.var_expr(whole), ty };
            let part = path.iter().fold(value, |record, name| {
                let (at, ty) = self.field(record.ty, name);
                self.typed(ExprKind::Access(record.expr, Step::Field(at)), test.span, ty)
            });
            let Contract { pattern, holds } = self.predicate(test, part.ty);
            tests.push(self.add_expr(
                ExprKind::Let(vec![Binding::Value(pattern, part.expr)], holds),
                test.span,
            ));
        }
        let holds = tests.into_iter().reduce(|a, b| self.add_expr(ExprKind::And(a, b), span));
        let pattern = self.add_pattern(PatternKind::Var(whole), span, ty);
        Contract { pattern, holds: holds.expect("there is a predicate") }
    }

    fn predicate(&mut self, test: &'a ast::Expr, ty: TypeId) -> Contract {
        let span = test.span;
        if let ast::ExprKind::Lambda(params, None, body) = &test.kind
            && let [param] = &params[..]
        {
            return self.scoped(|this| {
                let pattern =
                    this.bind_pattern(param, Some((ty, param.span)), Role::Let, &mut Vec::new());
                Contract { pattern, holds: this.expect(body, PrimType::Bool, "a contract") }
            });
        }
        let function = self.expr(test);
        let expected = self.function_type(None, ty, self.prim(PrimType::Bool));
        self.require(expected, function.ty, span, "a contract");
        let var = self.invent(span);
        let applied = ExprKind::Apply(function.expr, vec![self.var_expr(var)]);
        let pattern = self.add_pattern(PatternKind::Var(var), span, ty);
        Contract { pattern, holds: self.add_expr(applied, span) }
    }
}
