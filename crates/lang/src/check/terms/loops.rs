//! Loops, and which sizes of their parameters change from trip to trip.
//!
//! The body is checked with an unknown for each size of the parameter that is not written. Those that
//! the body leaves unknown are the candidates. A candidate is constant if, given that the constant
//! ones have their initial values, the body gives it its initial value again; the rest vary.

use algiz_ir::{Diagnostic, Span, recurse};
use algiz_syntax::ast;
use algiz_value::PrimType;

use super::Typed;
use super::pattern::Role;
use crate::check::types::{Class, Leaf, Mark, Place, Printer, Substitution};
use crate::check::{Checker, Pass};
use crate::tree::*;

const INITIAL: &str = "the loop's initial value";
const BODY: &str = "the loop's body";

#[derive(Clone, Copy)]
struct Candidate {
    unknown: u32,
    size: ExprId,
    first: ExprId,
    next: ExprId,
}

/// What a loop runs over, which its parameter cannot name.
enum Over<'a> {
    Count(&'a ast::Ident, Typed),
    Rows(&'a ast::Pattern, ExprId, TypeId, Span),
    While(&'a ast::Expr),
}

impl<'a> Checker<'a> {
    pub(super) fn loop_expr(&mut self, syntax: &'a ast::Loop, span: Span) -> Typed {
        let (init, init_span) = match &syntax.init {
            Some(init) => (self.expr(init), init.span),
            None => (self.pattern_as_expr(&syntax.pattern), syntax.pattern.span),
        };
        let over = self.loop_over(&syntax.form);
        let start = self.mark(span);
        let pattern = self.bind_pattern(&syntax.pattern, None, Role::Loop, &mut Vec::new());
        let mut ty = self.tree[pattern].ty;
        self.require_unlifted(ty, (Lifted::Size, Place::LoopParam), syntax.pattern.span);
        self.require_shape(ty, init.ty, init_span, INITIAL);
        let form = self.loop_form(over);
        let body = self.expr(&syntax.body);
        if self.pass == Pass::Types {
            self.require(ty, body.ty, syntax.body.span, BODY);
        } else {
            ty = self.solve_loop(
                pattern,
                (init.ty, init_span),
                (body.ty, syntax.body.span),
                start,
                span,
            );
        }
        let kind =
            ExprKind::Loop(Box::new(Loop { pattern, init: init.expr, form, body: body.expr }));
        let result = self.typed(kind, span, ty);
        self.unpack(result)
    }

    fn pattern_as_expr(&mut self, pattern: &ast::Pattern) -> Typed {
        use ast::PatternKind::*;
        recurse(|| match &pattern.kind {
            Name(name) => self.variable(&name.clone().into()),
            Ascribe(inner, _) | Attributed(_, inner) => self.pattern_as_expr(inner),
            Tuple(parts) => {
                let parts = parts.iter().map(|part| self.pattern_as_expr(part)).collect();
                self.tuple(parts, pattern.span)
            }
            Record(fields) => {
                let fields =
                    fields.iter().map(|(name, it)| (name.name.clone(), self.pattern_as_expr(it)));
                let fields = fields.collect();
                self.record(fields, pattern.span)
            }
            Wildcard | Literal(_) | Constructor(..) => {
                self.report(
                    Diagnostic::error("this names no variable for the loop to start from")
                        .label(pattern.span, "")
                        .help("give an initial value: `loop pattern = value`"),
                );
                self.faulty(pattern.span)
            }
        })
    }

    fn loop_over(&mut self, form: &'a ast::LoopForm) -> Over<'a> {
        match form {
            ast::LoopForm::For(name, bound) => {
                Over::Count(name, self.expect_class(bound, Class::Integer, "the loop's bound"))
            }
            ast::LoopForm::ForIn(pattern, syntax) => {
                let array = self.expr(syntax);
                let row =
                    self.rows(array.ty, syntax.span).map(|(_, row)| row).unwrap_or_else(|| {
                        let label = format!("the type is `{}`", Printer::new(self).show(array.ty));
                        self.report(
                            Diagnostic::error("`for … in` needs an array")
                                .label(syntax.span, label),
                        );
                        self.error_type()
                    });
                Over::Rows(pattern, array.expr, row, syntax.span)
            }
            ast::LoopForm::While(cond) => Over::While(cond),
        }
    }

    fn loop_form(&mut self, over: Over<'a>) -> LoopForm {
        match over {
            Over::Count(name, bound) => {
                let counter = self.add_var(&name.name, name.span, VarKind::Value);
                self.bind_local(counter, Vec::new(), bound.ty);
                LoopForm::For(counter, bound.expr)
            }
            Over::Rows(pattern, array, row, span) => {
                let pattern =
                    self.bind_pattern(pattern, Some((row, span)), Role::Let, &mut Vec::new());
                LoopForm::ForIn(pattern, array)
            }
            Over::While(cond) => {
                LoopForm::While(self.expect(cond, PrimType::Bool, "the condition"))
            }
        }
    }

    fn require_shape(&mut self, model: TypeId, ty: TypeId, span: Span, what: &str) -> Vec<ExprId> {
        self.shape_like(model, ty, span).unwrap_or_else(|mismatch| {
            self.report_mismatch(mismatch, model, ty, span, what);
            Vec::new()
        })
    }

    /// Solves the candidates, and gives the type of the loop.
    fn solve_loop(
        &mut self,
        pattern: PatternId,
        init: (TypeId, Span),
        body: (TypeId, Span),
        start: Mark,
        span: Span,
    ) -> TypeId {
        let ty = self.tree[pattern].ty;
        let firsts = self.require_shape(ty, init.0, init.1, INITIAL);
        let nexts = self.require_shape(ty, body.0, body.1, BODY);
        let mut open: Vec<_> = self.shape(ty).into_iter().zip(firsts).zip(nexts).collect();
        // A size that the body has fixed fixes those that flow into it, which may be candidates.
        while let Some(at) = open.iter().position(|&((size, _), _)| self.is_outside(size, start)) {
            let ((size, first), next) = open.remove(at);
            self.unify_all(&[first, next], size);
        }
        let mut candidates: Vec<Candidate> = Vec::new();
        for ((size, first), next) in open {
            if let Some(unknown) = self.as_unknown_size(size)
                && self.unknowns.sizes[unknown as usize].age >= start
                && candidates.iter().all(|other| other.unknown != unknown)
            {
                candidates.push(Candidate { unknown, size, first, next });
            }
        }
        let (constant, varying) = self.partition_candidates(candidates, start);
        for Candidate { size, first, .. } in constant {
            self.unify_all(&[size], first);
        }
        let [mut at_first, mut at_next, mut at_end] = [(); 3].map(|()| Substitution::default());
        let mut results = Vec::new();
        for &Candidate { unknown, size, first, next } in &varying {
            let var = self.invent(self.tree[pattern].span);
            self.unknowns.sizes[unknown as usize].solution = Some(self.var_expr(var));
            self.tree.patterns[pattern].sizes.push(var);
            at_first.add(var, first);
            at_next.add(var, next);
            at_end.add(var, self.existential_size(span, &mut results));
            let mut choices = self.choices_of(next).unwrap_or_else(|| vec![next]);
            choices.retain(|&choice| !self.same(choice, size));
            choices.push(first);
            self.unknown_loop_result(&results, &choices, start);
        }
        let expected = self.substitute(ty, &mut at_first);
        if self.require(expected, init.0, init.1, INITIAL) {
            let expected = self.substitute(ty, &mut at_next);
            self.require(expected, body.0, body.1, BODY);
        }
        let result = self.substitute(ty, &mut at_end);
        self.exists(results, result)
    }

    /// Gives the latest result its choices. An unknown of the loop may yet become one of its
    /// variables, so a choice that holds one will not do.
    fn unknown_loop_result(&mut self, results: &[VarId], choices: &[ExprId], start: Mark) {
        if let Some(&result) = results.last()
            && choices.iter().all(|&choice| self.is_outside(choice, start))
        {
            self.set_choices(result, choices, &|var| start.precedes(var));
        }
    }

    fn is_outside(&mut self, size: ExprId, start: Mark) -> bool {
        self.leaves(size).into_iter().all(|leaf| match leaf {
            Leaf::Var(var) => !start.precedes(var),
            Leaf::UnknownSize(unknown) => self.unknowns.sizes[unknown as usize].age < start,
            Leaf::UnknownType(_) | Leaf::Choices => true,
        })
    }

    /// The constant candidates and the varying ones.
    fn partition_candidates(
        &mut self,
        mut constant: Vec<Candidate>,
        start: Mark,
    ) -> (Vec<Candidate>, Vec<Candidate>) {
        for &Candidate { size, first, next, .. } in &constant {
            if self.is_free(next) {
                self.unify_all(&[next], size);
            }
            let mut others = self.choices_of(next).unwrap_or_else(|| vec![next]).into_iter();
            if self.is_free(first)
                && let Some(outside) = others.find(|&other| self.is_outside(other, start))
            {
                self.unify_all(&[first], outside);
            }
        }
        let mut varying = Vec::new();
        loop {
            let mut initial = Substitution::default();
            constant.iter().for_each(|it| initial.add(Leaf::UnknownSize(it.unknown), it.first));
            let before = varying.len();
            varying.extend(constant.extract_if(.., |candidate| {
                !self.always(&[candidate.next], &mut |this, next| {
                    let next = this.substitute_node(next.into(), &mut initial);
                    this.same(next, candidate.first)
                })
            }));
            if varying.len() == before {
                return (constant, varying);
            }
        }
    }
}
