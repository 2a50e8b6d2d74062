//! `if` and `match`. Their branches agree in type, and may differ in size.

use algiz_ir::Span;
use algiz_syntax::ast;
use algiz_value::PrimType;

use super::Typed;
use super::pattern::Role;
use crate::check::types::{Mark, Place};
use crate::check::{Checker, Pass};
use crate::tree::*;

impl<'a> Checker<'a> {
    pub(super) fn if_else(
        &mut self,
        cond: &'a ast::Expr,
        then: &'a ast::Expr,
        otherwise: &'a ast::Expr,
        span: Span,
    ) -> Typed {
        let cond = self.expect(cond, PrimType::Bool, "the condition");
        let start = self.mark(span);
        let branches = [then, otherwise].map(|branch| (self.expr(branch), branch.span));
        let ty = self.join_branches(&branches, start, span);
        let [then, otherwise] = branches.map(|(branch, _)| branch.expr);
        let chosen = self.typed(ExprKind::If { cond, then, otherwise, ty }, span, ty);
        self.unpack(chosen)
    }

    pub(super) fn match_cases(
        &mut self,
        value: &'a ast::Expr,
        cases: &'a [(ast::Pattern, ast::Expr)],
        span: Span,
    ) -> Typed {
        let matched = self.expr(value);
        let start = self.mark(span);
        let check = |(pattern, body): &'a (_, ast::Expr)| {
            self.scoped(|this| {
                let given = Some((matched.ty, value.span));
                let pattern = this.bind_pattern(pattern, given, Role::Case, &mut Vec::new());
                (pattern, (this.expr(body), body.span))
            })
        };
        let (patterns, branches): (Vec<_>, Vec<_>) = cases.iter().map(check).unzip();
        self.check_exhaustive(&patterns, Span { end: value.span.end, ..span });
        let ty = self.join_branches(&branches, start, span);
        let cases = patterns.into_iter().zip(branches.iter().map(|(body, _)| body.expr)).collect();
        let chosen = self.typed(ExprKind::Match { value: matched.expr, cases, ty }, span, ty);
        self.unpack(chosen)
    }

    fn join_branches(&mut self, branches: &[(Typed, Span)], start: Mark, span: Span) -> TypeId {
        let types = || branches.iter().map(|(branch, _)| branch.ty);
        let known = types()
            .find(|&ty| self.pass == Pass::Types || !matches!(self.view(ty), Type::Unknown(_)));
        let Some(model) = known.or(types().next()) else { return self.fault() };
        let mut shapes = Vec::new();
        for &(branch, place) in branches {
            match self.shape_like(model, branch.ty, span) {
                Ok(shape) => shapes.push(shape),
                Err(mismatch) => {
                    let diagnostic =
                        self.describe_mismatch(mismatch, model, branch.ty, place, "this branch");
                    self.report(diagnostic.label(branches[0].1, "it must agree with this one"));
                    return self.error_type();
                }
            }
        }
        self.require_unlifted(model, (Lifted::Size, Place::Branch), span);
        if self.pass == Pass::Types { model } else { self.join(model, &shapes, start, span) }
    }
}
