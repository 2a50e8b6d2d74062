//! Expressions, patterns and functions. This file has the rule for each simple form of expression.

mod access;
mod apply;
mod branch;
mod causality;
mod definition;
mod entry;
mod exhaustive;
mod function;
mod literal;
mod loops;
mod pattern;
mod recursion;

use std::fmt::Display;

use algiz_ir::{Diagnostic, Span, recurse};
use algiz_syntax::ast;
use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashSet;

use self::pattern::Role;
pub use self::recursion::Recursion;
use super::types::{Class, Leaf, Mark, Need, Place, Substitution};
use super::{Checker, Pass};
use crate::intrinsic::Intrinsic;
use crate::tree::*;

#[derive(Clone, Copy)]
pub struct Typed {
    pub expr: ExprId,
    pub ty: TypeId,
}

impl<'a> Checker<'a> {
    pub fn expr(&mut self, expr: &'a ast::Expr) -> Typed {
        use ast::ExprKind as Syntax;
        let span = expr.span;
        if let Some(literal) = literal::as_literal(expr) {
            return self.literal(literal);
        }
        recurse(|| match &expr.kind {
            Syntax::Literal(_) => unreachable!("it is a literal"),
            Syntax::Hole => {
                let ty = self.remembered_type(span, false);
                self.typed(ExprKind::Hole(ty), span, ty)
            }
            Syntax::String(text) => self.string(text, span),
            Syntax::Var(name) => self.variable(name),
            Syntax::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.expr(part)).collect();
                self.tuple(parts, span)
            }
            Syntax::Record(fields) => {
                self.check_distinct(fields.iter().map(|field| &field.0), "field");
                let fields = fields.iter().map(|(name, it)| (name.name.clone(), self.expr(it)));
                let fields = fields.collect();
                self.record(fields, span)
            }
            Syntax::Array(rows) => self.array(rows, span),
            Syntax::Constructor(name, payload) => self.construct(name, payload, span),
            Syntax::Range(range) => self.range(range, span),
            Syntax::Access(base, step) => {
                let base = self.expr(base);
                self.access(base, step, span)
            }
            Syntax::Update(base, path, value) => self.update(base, path, value, span),
            Syntax::AccessSection(path) => self.access_section(path, span),
            Syntax::Apply(function, args) => self.application(function, args, span),
            Syntax::Binary(op, left, right) => self.binary(op, left, right, span),
            Syntax::LeftSection(left, op) => self.left_section(left, op, span),
            Syntax::RightSection(op, right) => self.right_section(op, right, span),
            Syntax::Negate(operand) => self.unary(PrimOp::Neg, operand, span),
            Syntax::Not(operand) => self.unary(PrimOp::Not, operand, span),
            Syntax::Lambda(params, result, body) => {
                self.lambda(params, result.as_deref(), body, span)
            }
            Syntax::Let(bindings, body) => self.scoped(|this| this.let_in(bindings, body, span)),
            Syntax::If(cond, then, otherwise) => self.if_else(cond, then, otherwise, span),
            Syntax::Match(value, cases) => self.match_cases(value, cases, span),
            Syntax::Loop(syntax) => self.scoped(|this| this.loop_expr(syntax, span)),
            Syntax::Assert(cond, value) => {
                let cond = self.expect(cond, PrimType::Bool, "the condition");
                let value = self.expr(value);
                self.typed(ExprKind::Assert(cond, value.expr), span, value.ty)
            }
            Syntax::Ascribe(value, written) => {
                let found = self.expr(value);
                let annotation = self.annotation(written, false);
                let ty = self.annotated_type(&annotation, false);
                self.require(ty, found.ty, value.span, "this expression");
                Typed { ty, ..found }
            }
            Syntax::Coerce(value, written) => self.coerce(value, written, span),
            Syntax::Open(name, body) => self.scoped(|this| {
                let module = this.find_module(name);
                let opened = this.opened(module, name.span());
                this.scope.extend(&opened);
                this.expr(body)
            }),
            Syntax::Attributed(attribute, value) => {
                let value = self.expr(value);
                self.typed(ExprKind::Attributed(attribute.clone(), value.expr), span, value.ty)
            }
        })
    }

    pub fn expect(&mut self, expr: &'a ast::Expr, ty: PrimType, what: &str) -> ExprId {
        let found = self.expr(expr);
        self.require(self.prim(ty), found.ty, expr.span, what);
        found.expr
    }

    fn expect_class(&mut self, expr: &'a ast::Expr, class: Class, what: impl Display) -> Typed {
        let found = self.expr(expr);
        self.require_class(class, found.ty, expr.span, what);
        found
    }

    fn require_class(&mut self, class: Class, found: TypeId, span: Span, what: impl Display) {
        if let Err(mismatch) = self.satisfy(found, Need::Prim(class)) {
            let expected =
                self.unknown_type_with(span, Need::Prim(class), (Lifted::No, Place::Element));
            self.report_mismatch(mismatch, expected, found, span, what);
        }
    }

    fn typed(&mut self, kind: ExprKind, span: Span, ty: TypeId) -> Typed {
        Typed { expr: self.add_expr(kind, span), ty }
    }

    fn faulty(&mut self, span: Span) -> Typed {
        let ty = self.fault();
        self.typed(ExprKind::Error, span, ty)
    }

    fn tuple(&mut self, parts: Vec<Typed>, span: Span) -> Typed {
        let ty = self.tuple_type(parts.iter().map(|part| part.ty));
        let fields = parts.iter().map(|part| part.expr).enumerate().collect();
        self.typed(ExprKind::Record(fields), span, ty)
    }

    fn record(&mut self, fields: Vec<(Name, Typed)>, span: Span) -> Typed {
        let ty = self.record_type(fields.iter().map(|(name, it)| (name.clone(), it.ty)).collect());
        let Type::Record(sorted) = &self.tree[ty] else { unreachable!("it was just made") };
        let position = |name| access::position(sorted, name).expect("it was made from these");
        let fields = fields.iter().map(|(name, value)| (position(name), value.expr)).collect();
        self.typed(ExprKind::Record(fields), span, ty)
    }

    fn array(&mut self, rows: &'a [ast::Expr], span: Span) -> Typed {
        let size = self.constant_size(rows.len() as i64, span);
        let (kind, row_type) = self.table(rows, span).unwrap_or_else(|| {
            let checked: Vec<_> = rows.iter().map(|row| self.expr(row)).collect();
            let ty = checked.first().map_or_else(|| self.remembered_type(span, false), |it| it.ty);
            for (row, syntax) in checked.iter().zip(rows) {
                self.require(ty, row.ty, syntax.span, "this element");
            }
            self.require_unlifted(ty, (Lifted::No, Place::Element), span);
            (ExprKind::Array(checked.iter().map(|row| row.expr).collect(), ty), ty)
        });
        let ty = self.add_type(Type::Array(size, row_type));
        self.typed(kind, span, ty)
    }

    fn construct(&mut self, name: &ast::Ident, payload: &'a [ast::Expr], span: Span) -> Typed {
        let ty = self.remembered_type(name.span, false);
        let (position, types) = self.constructor(ty, name, payload.len());
        let check = |(value, expected): (&'a ast::Expr, _)| {
            let found = self.expr(value);
            self.require(expected, found.ty, value.span, format_args!("the payload of `#{name}`"));
            found.expr
        };
        let payload = payload.iter().zip(types).map(check).collect();
        self.typed(ExprKind::Construct(ty, position, payload), span, ty)
    }

    fn unary(&mut self, op: PrimOp, operand: &'a ast::Expr, span: Span) -> Typed {
        let (class, name) =
            if op == PrimOp::Neg { (Class::Number, '-') } else { (Class::Bits, '!') };
        let operand = self.expect_class(operand, class, format_args!("the operand of `{name}`"));
        let op = self.add_expr(ExprKind::Intrinsic(Intrinsic::Prim(op), Vec::new()), span);
        self.typed(ExprKind::Apply(op, vec![operand.expr]), span, operand.ty)
    }

    /// Only sizes in the shape can be checked, so any others must already agree.
    fn coerce(&mut self, value: &'a ast::Expr, written: &'a ast::Type, span: Span) -> Typed {
        let found = self.expr(value);
        let annotation = self.annotation(written, false);
        let ty = self.annotated_type(&annotation, false);
        let shape = self.shape(ty);
        let anonymous: Vec<_> = shape.iter().map(|&size| self.is_free(size)).collect();
        match self.shape_like(ty, found.ty, span) {
            Ok(actual) => {
                for ((size, actual), _) in
                    shape.into_iter().zip(actual).zip(anonymous).filter(|it| it.1)
                {
                    if self.is_free(size) {
                        self.unify_all(&[size], actual);
                    }
                }
            }
            Err(mismatch) => {
                self.report_mismatch(mismatch, ty, found.ty, value.span, "what is coerced")
            }
        }
        self.typed(ExprKind::Coerce(found.expr, ty), span, ty)
    }

    fn let_in(&mut self, bindings: &'a [ast::Binding], body: &'a ast::Expr, span: Span) -> Typed {
        let (start, mut equations) = (self.now(), Vec::new());
        let check = |binding: &'a ast::Binding| match binding {
            ast::Binding::Value { sizes, pattern, value } => {
                self.let_value(sizes, pattern, value, &mut equations)
            }
            ast::Binding::Function(function) => self.local_function(function),
        };
        let bindings = bindings.iter().map(check).collect();
        let body = self.expr(body);
        let ty = self.inline_sizes(body.ty.into(), &equations).ty();
        self.inline_choices(ty, start, &equations);
        self.typed(ExprKind::Let(bindings, body.expr), span, ty)
    }

    /// Adds to `equations` each `i64` that it binds, with its value.
    fn let_value(
        &mut self,
        sizes: &[ast::Ident],
        syntax: &'a ast::Pattern,
        value: &'a ast::Expr,
        equations: &mut Vec<(VarId, ExprId)>,
    ) -> Binding {
        let found = self.expr(value);
        if sizes.is_empty() {
            let pattern =
                self.bind_pattern(syntax, Some((found.ty, value.span)), Role::Let, &mut Vec::new());
            if matches!(self.view(found.ty), Type::Prim(PrimType::I64)) {
                equations.extend(self.sole_var(pattern).map(|var| (var, found.expr)));
            }
            return Binding::Value(pattern, found.expr);
        }
        let vars: Vec<_> = sizes.iter().map(|name| self.bind_size(name)).collect();
        let mut names = sizes.to_vec();
        let pattern = self.bind_pattern(syntax, None, Role::Let, &mut names);
        self.check_distinct(&names, "name");
        let ty = self.tree[pattern].ty;
        self.check_witnessed(&vars, ty);
        let mut unknowns = Substitution::default();
        for &var in &vars {
            let size = self.unknown_size(self.tree[var].span, false);
            unknowns.add(var, size);
            equations.push((var, size));
        }
        let expected = self.substitute(ty, &mut unknowns);
        self.require(expected, found.ty, value.span, "this value");
        self.tree.patterns[pattern].sizes = vars;
        Binding::Value(pattern, found.expr)
    }

    /// Replaces variables by their values, as far as those can be sizes, so that the type still says
    /// something once the variables are out of scope.
    fn inline_sizes(&mut self, mut node: Arg, equations: &[(VarId, ExprId)]) -> Arg {
        if self.pass == Pass::Types || equations.is_empty() {
            return node;
        }
        let mut leaves = self.leaves(node);
        for &(var, value) in equations.iter().rev() {
            if leaves.contains(&var.into())
                && let Some(size) = self.as_size(value)
            {
                let inlined = self.substitute_node(node, &mut Substitution::of(var, size));
                if !self.has_large_size(inlined) {
                    node = inlined;
                    leaves = self.leaves(node);
                }
            }
        }
        node
    }

    /// Does the same in the choices of the sizes of `ty` that were made since `start`.
    fn inline_choices(&mut self, ty: TypeId, start: Mark, equations: &[(VarId, ExprId)]) {
        if self.pass == Pass::Types || equations.is_empty() {
            return;
        }
        let (mut pending, mut seen) = (self.leaves(ty), FxHashSet::default());
        while let Some(leaf) = pending.pop() {
            if let Leaf::Var(var) = leaf
                && start.precedes(var)
                && seen.insert(var)
                && let Some(mut choices) = self.choices.get(&var).cloned()
            {
                for choice in &mut choices {
                    *choice = self.inline_sizes((*choice).into(), equations).size();
                    pending.extend(self.leaves(*choice));
                }
                self.choices.insert(var, choices);
            }
        }
    }

    fn has_large_size(&mut self, node: Arg) -> bool {
        match self.follow_node(node) {
            Arg::Size(size) => self.is_too_large(size),
            ty => self.children(ty).into_iter().any(|child| recurse(|| self.has_large_size(child))),
        }
    }

    fn report_at(&mut self, span: Span, message: impl Into<String>) {
        self.report(Diagnostic::error(message).label(span, ""));
    }
}
