//! Literals, and arrays of nothing else, which take one node however long they are.

use std::sync::Arc;

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast;
use algiz_value::{Array, PrimOp, PrimType, Scalar};

use super::Typed;
use crate::check::types::{Class, Need, Place};
use crate::check::{Checker, Pass};
use crate::tree::*;

/// A sign is part of the literal, or `-128` could not be an `i8`.
#[derive(Clone, Copy)]
pub struct Literal {
    pub value: ast::Literal,
    pub is_negated: bool,
    pub span: Span,
}

pub fn as_literal(expr: &ast::Expr) -> Option<Literal> {
    let (value, is_negated) = match &expr.kind {
        ast::ExprKind::Literal(value) => (*value, false),
        ast::ExprKind::Negate(operand) => match operand.kind {
            ast::ExprKind::Literal(ast::Literal::Bool(_)) => return None,
            ast::ExprKind::Literal(value) => (value, true),
            _ => return None,
        },
        _ => return None,
    };
    Some(Literal { value, is_negated, span: expr.span })
}

impl Literal {
    /// Its type, or else the types that it may have.
    fn ty(self) -> Result<PrimType, Class> {
        match self.value {
            ast::Literal::Bool(_) => Ok(PrimType::Bool),
            ast::Literal::Int(_, suffix) => suffix.ok_or(Class::Number),
            ast::Literal::Float(_, suffix) => suffix.ok_or(Class::Float),
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn literal(&mut self, literal: Literal) -> Typed {
        let ty = match literal.ty() {
            Ok(prim) => self.prim(prim),
            Err(_) => self.remembered_type(literal.span, false),
        };
        let value = self.scalar(literal, ty, "this literal");
        self.typed(ExprKind::Scalar(value), literal.span, ty)
    }

    pub(super) fn string(&mut self, text: &str, span: Span) -> Typed {
        let bytes = Array::from_scalars(PrimType::U8, text.bytes().map(Scalar::from));
        let size = self.constant_size(text.len() as i64, span);
        let ty = self.add_type(Type::Array(size, self.prim(PrimType::U8)));
        self.typed(ExprKind::Table(Arc::new(bytes)), span, ty)
    }

    /// The array and the type of its elements, if there are some and all are literals.
    pub(super) fn table(&mut self, rows: &[ast::Expr], span: Span) -> Option<(ExprKind, TypeId)> {
        if rows.is_empty() || !rows.iter().all(|row| as_literal(row).is_some()) {
            return None;
        }
        let ty = self.remembered_type(span, false);
        let literals = rows.iter().filter_map(as_literal);
        let values: Vec<_> = literals.map(|it| self.scalar(it, ty, "this element")).collect();
        let kind = match self.view(ty) {
            Type::Prim(prim)
                if self.pass == Pass::Sizes && values.iter().all(|it| it.ty() == prim) =>
            {
                ExprKind::Table(Arc::new(Array::from_scalars(prim, values)))
            }
            _ => ExprKind::Error,
        };
        Some((kind, ty))
    }

    /// Makes `ty` the literal's type, and gives its value, which means nothing in the first pass.
    pub(super) fn scalar(&mut self, literal: Literal, ty: TypeId, what: &str) -> Scalar {
        let span = literal.span;
        match literal.ty() {
            Ok(prim) => _ = self.require(ty, self.prim(prim), span, what),
            Err(class) => {
                if let Err(mismatch) = self.satisfy(ty, Need::Prim(class)) {
                    let found = self.unknown_type_with(
                        span,
                        Need::Prim(class),
                        (Lifted::No, Place::Element),
                    );
                    self.report_mismatch(mismatch, ty, found, span, what);
                }
            }
        }
        let (Pass::Sizes, Type::Prim(prim)) = (self.pass, self.view(ty)) else {
            return false.into();
        };
        let (value, whole) = match literal.value {
            ast::Literal::Bool(value) => return value.into(),
            ast::Literal::Int(value, _) => (Scalar::from_int(prim, value), value),
            ast::Literal::Float(value, _) => (Scalar::from_float(prim, value), 0),
        };
        let fits = match value.as_float() {
            Some(float) => float.is_finite(),
            None => prim.holds(if literal.is_negated { -whole } else { whole }),
        };
        // With a suffix it wraps.
        if !fits && literal.ty().is_err() {
            let range = prim.int_range().map(|(lo, hi)| format!("`{prim}` holds {lo} to {hi}"));
            let message = format!("this literal is out of range for `{prim}`");
            self.report(Diagnostic::error(message).label(span, range.unwrap_or_default()));
        }
        if literal.is_negated { PrimOp::Neg.apply(&[value]) } else { value }
    }
}
