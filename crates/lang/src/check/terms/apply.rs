//! Uses of names, and applying functions and operators to arguments.

use algiz_ir::{Diagnostic, Span};
use algiz_syntax::ast;
use algiz_value::PrimType;

use super::Typed;
use crate::check::report::count;
use crate::check::scope::{Target, Value};
use crate::check::types::{Cause, Need, Place, Printer, Substitution};
use crate::check::{Checker, Pass};
use crate::intrinsic::Intrinsic;
use crate::tree::*;

/// How a message speaks of an application.
#[derive(Clone, Copy)]
enum Call<'n> {
    Prefix(Option<&'n ast::QualName>),
    Infix(&'n ast::QualName),
}

impl Call<'_> {
    fn function(self) -> String {
        match self {
            Self::Prefix(Some(name)) | Self::Infix(name) => format!("`{name}`"),
            Self::Prefix(None) => "this function".to_owned(),
        }
    }

    fn argument(self, at: usize) -> String {
        let function = self.function();
        match (self, at) {
            (Self::Infix(_), 0) => format!("the left operand of {function}"),
            (Self::Infix(_), _) => format!("the right operand of {function}"),
            (Self::Prefix(_), _) => format!("argument {} of {function}", at + 1),
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn variable(&mut self, name: &ast::QualName) -> Typed {
        let Some((value, length)) = self.find_value(name) else { return self.faulty(name.span()) };
        let mut parts = name.quals.iter().chain([&name.name]).skip(length - 1);
        let own = parts.next().expect("the value's own name");
        if own.name.starts_with('_') {
            self.report(
                Diagnostic::error(format!("`{own}` cannot be used"))
                    .label(own.span, "")
                    .note("a name that starts with `_` says that it is not used"),
            );
        }
        let up_to = |last: &ast::Ident| Span { end: last.span.end, ..name.span() };
        let used = self.instantiate(&value, up_to(own));
        let used = if matches!(value.target, Target::Def(_)) { self.unpack(used) } else { used };
        parts.fold(used, |record, field| {
            let (at, ty) = self.field(record.ty, field);
            self.typed(ExprKind::Access(record.expr, Step::Field(at)), up_to(field), ty)
        })
    }

    /// A use of the value, with an unknown for each of its generics.
    pub fn instantiate(&mut self, value: &Value, span: Span) -> Typed {
        let args: Vec<_> = value.generics.iter().map(|&var| self.unknown_arg(var, span)).collect();
        let ty = self.substitute(value.ty, &mut Substitution::pairing(&value.generics, &args));
        if let Target::Intrinsic(Intrinsic::Property(property)) = value.target {
            self.use_property(property, &args, span);
        }
        let kind = match value.target {
            Target::Var(var) => ExprKind::Var(var, args),
            Target::Def(def) => ExprKind::Def(def, args),
            Target::Intrinsic(intrinsic) => ExprKind::Intrinsic(intrinsic, args),
        };
        let used = self.typed(kind, span, ty);
        if matches!(value.target, Target::Def(def) if self.recursion.is_of(def)) {
            self.recursion.add_use(used.expr);
        }
        used
    }

    fn unknown_arg(&mut self, generic: VarId, span: Span) -> Arg {
        let VarKind::Type(lifted) = self.tree[generic].kind else {
            let size = self.unknown_size(span, false);
            if let Some(unknown) = self.as_unknown_size(size) {
                let entry = &mut self.unknowns.sizes[unknown as usize];
                (entry.is_read, entry.generic) =
                    (self.read_sizes.contains(&generic), Some(generic));
            }
            return size.into();
        };
        let ty = match self.classes.get(&generic) {
            None => self.unknown_type_with(span, Need::Any, (lifted, Place::Generic(generic))),
            Some(&Some(class)) => {
                let ty = self.remembered_type(span, false);
                self.require_class(class, ty, span, "this operator");
                ty
            }
            Some(None) => {
                let ty = self.unknown_type(span);
                let last = self.unknowns.types.len() - 1;
                self.unknowns.types[last].needs_equality = true;
                ty
            }
        };
        ty.into()
    }

    pub(super) fn application(
        &mut self,
        function: &'a ast::Expr,
        args: &'a [ast::Expr],
        span: Span,
    ) -> Typed {
        let name = match &function.kind {
            ast::ExprKind::Var(name) => Some(name),
            _ => None,
        };
        let function = self.expr(function);
        let mut args: Vec<_> = args.iter().map(|arg| (self.expr(arg), arg.span)).collect();
        if let [(value, _)] = args[..]
            && self.is_lenient
            && self.only_keeps(function.expr, value)
        {
            return value;
        }
        let ty = self.apply(function, &mut args, Call::Prefix(name));
        let args = args.iter().map(|(arg, _)| arg.expr).collect();
        let applied = self.typed(ExprKind::Apply(function.expr, args), span, ty);
        self.unpack(applied)
    }

    /// Whether this is `copy` of a variable of a size-lifted type. Futhark now refuses that, but it was
    /// the only way to keep such a value while a function consumed it. Here no value is lost anyway.
    fn only_keeps(&mut self, function: ExprId, value: Typed) -> bool {
        let ExprKind::Def(def, _) = self.tree[function].kind else { return false };
        let Def { name, span, .. } = &self.tree[def];
        &**name == "copy"
            && self.sources[span.file].is_prelude
            && matches!(self.tree[value.expr].kind, ExprKind::Var(..) | ExprKind::Def(..))
            && self.restrict(value.ty, (Lifted::No, Place::Element)).is_err()
            && !self.may_hold_function(value.ty)
    }

    pub(super) fn binary(
        &mut self,
        op: &ast::QualName,
        left: &'a ast::Expr,
        right: &'a ast::Expr,
        span: Span,
    ) -> Typed {
        if let name @ ("&&" | "||") = &*op.name.name
            && op.quals.is_empty()
        {
            let what = if name == "&&" { "an operand of `&&`" } else { "an operand of `||`" };
            let [left, right] = [left, right].map(|side| self.expect(side, PrimType::Bool, what));
            let kind =
                if name == "&&" { ExprKind::And(left, right) } else { ExprKind::Or(left, right) };
            return self.typed(kind, span, self.prim(PrimType::Bool));
        }
        let operands = [left, right].map(|side| (self.expr(side), side.span));
        self.infix(op, operands, span)
    }

    fn infix(
        &mut self,
        name: &ast::QualName,
        mut operands: [(Typed, Span); 2],
        span: Span,
    ) -> Typed {
        let op = self.variable(name);
        let ty = self.apply(op, &mut operands, Call::Infix(name));
        let [left, right] = operands.map(|(operand, _)| operand.expr);
        let applied = self.typed(ExprKind::Binary { op: op.expr, left, right }, span, ty);
        self.unpack(applied)
    }

    pub(super) fn left_section(
        &mut self,
        left: &'a ast::Expr,
        name: &ast::QualName,
        span: Span,
    ) -> Typed {
        let mut operands = [(self.expr(left), left.span)];
        let op = self.variable(name);
        let ty = self.apply(op, &mut operands, Call::Infix(name));
        let applied = self.typed(ExprKind::Apply(op.expr, vec![operands[0].0.expr]), span, ty);
        self.unpack(applied)
    }

    /// `(op e)` is `let y = e in \x -> x op y`.
    pub(super) fn right_section(
        &mut self,
        name: &ast::QualName,
        right: &'a ast::Expr,
        span: Span,
    ) -> Typed {
        let value = self.expr(right);
        let var = self.invent(right.span);
        let pattern = self.add_pattern(PatternKind::Var(var), right.span, value.ty);
        let operand = (Typed { expr: self.var_expr(var), ty: value.ty }, right.span);
        let lambda =
            self.section(span, |this, left| this.infix(name, [(left, span), operand], span));
        let ty = self.inline_sizes(lambda.ty.into(), &[(var, value.expr)]).ty();
        self.typed(ExprKind::Let(vec![Binding::Value(pattern, value.expr)], lambda.expr), span, ty)
    }

    pub(super) fn access_section(&mut self, path: &'a [ast::Step], span: Span) -> Typed {
        self.section(span, |this, whole| {
            path.iter().fold(whole, |base, step| this.access(base, step, span))
        })
    }

    /// The type of the result. An argument that it depends on may be given a name.
    fn apply(&mut self, function: Typed, args: &mut [(Typed, Span)], call: Call) -> TypeId {
        let mut ty = function.ty;
        for at in 0..args.len() {
            let (arg, span) = args[at];
            let Some((param, from, to)) = self.as_function(ty, span) else {
                self.report_extra_argument(function, at, args.len(), span, call);
                return self.error_type();
            };
            if let Err(mismatch) = self.unify(from, arg.ty) {
                let is_size = matches!(mismatch.cause, Cause::Sizes(..));
                let mut diagnostic =
                    self.describe_mismatch(mismatch, from, arg.ty, span, call.argument(at));
                if is_size && self.recursion.has_use(function.expr) {
                    diagnostic = diagnostic.help("only a size parameter that is declared, such as `[n]`, can change in a recursive call");
                }
                self.report(diagnostic);
                return self.error_type();
            }
            ty = match param {
                Some(param) if self.pass == Pass::Sizes => {
                    let size = self.size_of_operand(&mut args[at].0);
                    self.substitute(to, &mut Substitution::of(param, size))
                }
                _ => to,
            };
        }
        self.recursion.add_call(function.expr, args.iter().map(|(arg, _)| arg.expr));
        ty
    }

    fn as_function(&mut self, ty: TypeId, span: Span) -> Option<(Option<VarId>, TypeId, TypeId)> {
        match self.view(ty) {
            Type::Function { param, from, to } => Some((param, from, to)),
            Type::Error => Some((None, ty, ty)),
            _ => {
                let (from, to) = (self.unknown_type(span), self.unknown_type(span));
                let function = self.function_type(None, from, to);
                self.unify(function, ty).ok().map(|()| (None, from, to))
            }
        }
    }

    fn report_extra_argument(
        &mut self,
        function: Typed,
        takes: usize,
        given: usize,
        span: Span,
        call: Call,
    ) {
        let message = match (takes, call) {
            (0, Call::Prefix(None)) => "this is not a function".to_owned(),
            (0, _) => format!("{} is not a function", call.function()),
            _ => format!("{} takes {}, not {given}", call.function(), count(takes, "argument")),
        };
        let label = format!("its type is `{}`", Printer::new(self).show(function.ty));
        let place = self.tree[function.expr].span;
        let mut diagnostic =
            Diagnostic::error(message).label(place, label).label(span, "this argument is too many");
        if takes == 0 && self.sources.text(span).starts_with('[') {
            diagnostic = diagnostic.help("to index it, leave out the space before `[`");
        }
        self.report(diagnostic);
    }
}
