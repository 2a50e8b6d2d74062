//! Taking values apart and changing their parts: fields, constructors, indexing, slices and `with`.
//! Also ranges, whose sizes are worked out like those of slices.

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast;
use algiz_value::{PrimOp, PrimType};

use super::Typed;
use super::literal::as_literal;
use crate::check::report::{count, suggest};
use crate::check::types::{Class, Need, Place, Printer, field_order};
use crate::check::{Checker, Pass};
use crate::tree::*;

pub fn position<T>(sorted: &[(Name, T)], name: &Name) -> Option<usize> {
    sorted.binary_search_by(|(other, _)| field_order(other, name)).ok()
}

impl<'a> Checker<'a> {
    /// The node of a type that the second pass must know, though inference may not be there yet.
    pub(super) fn recall(&mut self, ty: TypeId, span: Span) -> Type {
        if self.pass == Pass::Types {
            self.remembered.insert(span, ty);
        } else if let Type::Unknown(_) = self.view(ty) {
            let known = self.remembered_type(span, false);
            self.require(known, ty, span, "this value");
        }
        self.view(ty)
    }

    /// The position and type of a field.
    pub(super) fn field(&mut self, ty: TypeId, name: &ast::Ident) -> (usize, TypeId) {
        let known = match self.recall(ty, name.span) {
            Type::Record(fields) => match position(&fields, &name.name) {
                Some(at) => return (at, fields[at].1),
                None => fields.iter().map(|field| field.0.clone()).collect(),
            },
            _ => {
                let field = self.unknown_type(name.span);
                if self.satisfy(ty, Need::Fields(vec![(name.name.clone(), field)])).is_ok() {
                    return (0, field);
                }
                Vec::new()
            }
        };
        (0, self.report_missing(ty, format!("field `{name}`"), name, &known))
    }

    /// The position of a constructor and the types of its payload, as many as were `given`.
    pub(super) fn constructor(
        &mut self,
        ty: TypeId,
        name: &ast::Ident,
        given: usize,
    ) -> (usize, Vec<TypeId>) {
        let what = || format!("constructor `#{name}`");
        let error = match self.recall(ty, name.span) {
            Type::Sum(cases) => match position(&cases, &name.name) {
                Some(at) if cases[at].1.len() == given => return (at, cases[at].1.clone()),
                Some(at) => {
                    let message = format!("`#{name}` takes {}", count(cases[at].1.len(), "value"));
                    self.report(
                        Diagnostic::error(message).label(name.span, format!("given {given}")),
                    );
                    self.error_type()
                }
                None => {
                    let known: Vec<_> = cases.iter().map(|case| case.0.clone()).collect();
                    self.report_missing(ty, what(), name, &known)
                }
            },
            _ => {
                let payload: Vec<_> = (0..given).map(|_| self.unknown_type(name.span)).collect();
                let need = Need::Constructors(vec![(name.name.clone(), payload.clone())]);
                if self.satisfy(ty, need).is_ok() {
                    return (0, payload);
                }
                self.report_missing(ty, what(), name, &[])
            }
        };
        (0, vec![error; given])
    }

    fn report_missing(
        &mut self,
        ty: TypeId,
        what: String,
        name: &ast::Ident,
        known: &[Name],
    ) -> TypeId {
        let label = format!("the type is `{}`", Printer::new(self).show(ty));
        let diagnostic = Diagnostic::error(format!("there is no {what}")).label(name.span, label);
        self.report(suggest(diagnostic, &name.name, known));
        self.error_type()
    }

    pub(super) fn access(&mut self, base: Typed, step: &'a ast::Step, span: Span) -> Typed {
        let (step, ty) = self.step(base.ty, step, false);
        let has_slice = matches!(step, Step::Index(..));
        let part = self.typed(ExprKind::Access(base.expr, step), span, ty);
        if has_slice { self.unpack(part) } else { part }
    }

    pub(super) fn update(
        &mut self,
        base: &'a ast::Expr,
        path: &'a [ast::Step],
        value: &'a ast::Expr,
        span: Span,
    ) -> Typed {
        let base = self.expr(base);
        let mut types = vec![base.ty];
        let mut steps = Vec::new();
        for step in path {
            let (step, ty) = self.step(types[steps.len()], step, true);
            steps.push(step);
            types.push(ty);
        }
        let (old, new) = (types[steps.len()], self.expr(value));
        let only_fields = steps.iter().all(|step| matches!(step, Step::Field(_)));
        let mut ty = base.ty;
        if self.pass == Pass::Types || !only_fields {
            self.require(old, new.ty, value.span, "the new value");
        } else {
            self.resize_field(old, new.ty, value.span);
            let outward = steps.iter().zip(&types).rev();
            ty = outward.fold(new.ty, |part, (step, &whole)| self.with_field(whole, step, part));
        }
        self.typed(ExprKind::Update { base: base.expr, path: steps, value: new.expr }, span, ty)
    }

    /// A field may change its sizes. Those that nothing else in the function settles stay as they were.
    fn resize_field(&mut self, old: TypeId, new: TypeId, span: Span) {
        match self.shape_like(old, new, span) {
            Ok(sizes) => {
                for (size, before) in sizes.into_iter().zip(self.shape(old)) {
                    if self.is_free(size) {
                        self.fallbacks.push((size, before));
                    }
                }
            }
            Err(mismatch) => self.report_mismatch(mismatch, old, new, span, "the new value"),
        }
    }

    fn with_field(&mut self, whole: TypeId, step: &Step, part: TypeId) -> TypeId {
        let (Some(fields), &Step::Field(at)) = (self.fields_of(whole), step) else { return whole };
        let mut fields = fields.to_vec();
        fields[at].1 = part;
        self.add_type(Type::Record(fields.into()))
    }

    /// The type of the part. The size of a slice that is written to is checked at run time.
    fn step(&mut self, mut ty: TypeId, step: &'a ast::Step, is_written: bool) -> (Step, TypeId) {
        let (syntax, span) = match step {
            ast::Step::Field(name) => {
                let (at, ty) = self.field(ty, name);
                return (Step::Field(at), ty);
            }
            ast::Step::Index(syntax, span) => (syntax, *span),
        };
        let whole = ty;
        let (mut subscripts, mut sizes, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
        for subscript in syntax {
            let size;
            (size, ty) = self.rows(ty, span).unwrap_or_else(|| {
                let label = format!("the type is `{}`", Printer::new(self).show(whole));
                let message = match subscripts.len() {
                    0 => "only an array can be indexed".to_owned(),
                    rank => format!("this array has only {}", count(rank, "dimension")),
                };
                self.report(Diagnostic::error(message).label(span, label));
                (self.ignored_size, self.error_type())
            });
            subscripts.push(match subscript {
                ast::Subscript::At(at) => Subscript::At(self.index(at)),
                ast::Subscript::Slice { start, end, stride } => {
                    let (slice, size) = self.slice([start, end, stride], size, span);
                    sizes.push(match size {
                        _ if is_written => self.unknown_size(span, false),
                        Some(size) => size,
                        None => self.existential_size(span, &mut unknown),
                    });
                    slice
                }
            });
        }
        let ty = sizes.into_iter().rfold(ty, |row, size| self.add_type(Type::Array(size, row)));
        (Step::Index(subscripts, span), self.exists(unknown, ty))
    }

    fn index(&mut self, at: &'a ast::Expr) -> ExprId {
        match as_literal(at).map(|literal| literal.value) {
            Some(ast::Literal::Int(_, None)) => self.expect(at, PrimType::I64, "an index"),
            _ => self.expect_class(at, Class::Integer, "an index").expr,
        }
    }

    /// The size and row type of `ty`, if it can be an array.
    pub(super) fn rows(&mut self, ty: TypeId, span: Span) -> Option<(ExprId, TypeId)> {
        if let Type::Array(size, row) = self.view(ty) {
            return Some((size, row));
        }
        let size = self.unknown_size(span, false);
        let row = self.unknown_type_with(span, Need::Any, (Lifted::No, Place::Element));
        let array = self.add_type(Type::Array(size, row));
        self.unify(array, ty).ok().map(|()| (size, row))
    }

    fn slice(
        &mut self,
        parts: [&'a Option<Box<ast::Expr>>; 3],
        whole: ExprId,
        span: Span,
    ) -> (Subscript, Option<ExprId>) {
        let [mut start, mut end, stride] = parts.map(|part| {
            let expr = self.expect(part.as_deref()?, PrimType::I64, "a part of a slice");
            Some(Typed { expr, ty: self.prim(PrimType::I64) })
        });
        let size =
            match (stride.map_or(Some(1), |it| self.as_constant(it.expr)), &mut start, &mut end) {
                (Some(1), start, end) => {
                    let start = start.as_mut().map(|start| self.size_of_operand(start));
                    let end = end.as_mut().map_or(whole, |end| self.size_of_operand(end));
                    Some(start.map_or(end, |start| self.difference(end, start, span)))
                }
                (Some(-1), None, None) => Some(whole),
                (Some(-1), Some(start), Some(end)) => {
                    let (start, end) = (self.size_of_operand(start), self.size_of_operand(end));
                    Some(self.difference(start, end, span))
                }
                _ => None,
            };
        let [start, end, stride] = [start, end, stride].map(|part| part.map(|it| it.expr));
        (Subscript::Slice { start, end, stride }, size)
    }

    fn difference(&mut self, a: ExprId, b: ExprId, span: Span) -> ExprId {
        if self.as_constant(b) == Some(0) { a } else { self.arithmetic(PrimOp::Sub, a, b, span) }
    }

    pub(super) fn range(&mut self, range: &'a ast::Range, span: Span) -> Typed {
        let mut start = self.expect_class(&range.start, Class::Integer, "the start of a range");
        let mut operand = |syntax: &'a ast::Expr| {
            let found = self.expr(syntax);
            self.require(start.ty, found.ty, syntax.span, "this part of a range");
            found
        };
        let second = range.second.as_ref().map(&mut operand).map(|second| second.expr);
        let mut end = operand(&range.end);
        let first_two = (self.as_constant(start.expr), second.map(|it| self.as_constant(it)));
        let counts_by_one = matches!(
            (range.kind, first_two),
            (_, (_, None))
                | (RangeKind::UpTo, (Some(0), Some(Some(1))))
                | (RangeKind::Inclusive, (Some(1), Some(Some(2))))
        );
        let size = counts_by_one.then(|| self.range_size(range.kind, &mut start, &mut end, span));
        let mut unknown = Vec::new();
        let size = size.flatten().unwrap_or_else(|| self.existential_size(span, &mut unknown));
        let array = self.add_type(Type::Array(size, start.ty));
        let ty = self.exists(unknown, array);
        let kind = ExprKind::Range { start: start.expr, second, kind: range.kind, end: end.expr };
        let range = self.typed(kind, span, ty);
        self.unpack(range)
    }

    fn range_size(
        &mut self,
        kind: RangeKind,
        start: &mut Typed,
        end: &mut Typed,
        span: Span,
    ) -> Option<ExprId> {
        let [start, end] = [start, end].map(|bound| match self.view(bound.ty) {
            Type::Prim(PrimType::I64) => Some(self.size_of_operand(bound)),
            _ => self.as_constant(bound.expr).map(|value| self.constant_size(value as i64, span)),
        });
        let (start, end) = (start?, end?);
        Some(match kind {
            RangeKind::UpTo => self.difference(end, start, span),
            RangeKind::DownTo => self.difference(start, end, span),
            RangeKind::Inclusive if self.as_constant(start) == Some(1) => end,
            RangeKind::Inclusive => {
                let (gap, one) = (self.difference(end, start, span), self.constant_size(1, span));
                self.arithmetic(PrimOp::Add, gap, one, span)
            }
        })
    }
}
