//! The grammar of expressions, from the loosest form to the tightest.

use chumsky::prelude::*;

use super::Grammar;
use super::operators::{Infix, group};
use super::stream::{Expected, Rule, parenthesised};
use crate::ast::*;
use crate::token::Token;

const AN_EXPRESSION: Expected = Expected::Phrase("an expression");

pub(super) fn expr<'a>(g: &Grammar<'a>) -> Rule<'a, Expr> {
    let s = g.stream;
    let is_coercion = s.maybe(":").to(false).or(s.maybe(":>").to(true));
    (g.unascribed.rule().then(s.chain(is_coercion.then(g.ty.rule()).boxed())))
        .map(|(expr, types)| {
            types.into_iter().fold(expr, |expr, (is_coercion, ty)| {
                let span = expr.span.to(ty.span);
                let kind = if is_coercion { ExprKind::Coerce } else { ExprKind::Ascribe };
                Expr::new(kind(expr.into(), ty.into()), span)
            })
        })
        .boxed()
}

pub(super) fn unascribed<'a>(g: &Grammar<'a>) -> Rule<'a, Expr> {
    let s = g.stream;
    let operand = operand(g);
    let infix = choice([
        s.symbol().map(Infix::Symbol).boxed(),
        backticked(g).map(Infix::Backtick).boxed(),
        path(g).delimited_by(s.maybe("with"), s.just("=")).map(Infix::With).boxed(),
    ]);
    let row = (operand.clone().then(s.chain(infix.then(operand).boxed())))
        .map(|(first, rest)| group(first, rest))
        .boxed();

    let kinds =
        [("...", RangeKind::Inclusive), ("..<", RangeKind::UpTo), ("..>", RangeKind::DownTo)];
    let stepped = (s.maybe("..").ignore_then(row.clone().map(Some)))
        .then(choice(kinds.map(|(mark, kind)| s.just(mark).to(kind))));
    let plain = choice(kinds.map(|(mark, kind)| s.maybe(mark).map(move |_| (None, kind))));
    (row.clone().then(stepped.or(plain).then(row).or_not()))
        .map(|(start, rest)| match rest {
            Some(((second, kind), end)) => {
                let span = start.span.to(end.span);
                Expr::new(ExprKind::Range(Range { start, second, kind, end }.into()), span)
            }
            None => start,
        })
        .boxed()
}

/// What can stand beside an infix operator. A form that starts with a keyword extends as far to the
/// right as it can.
fn operand<'a>(g: &Grammar<'a>) -> Rule<'a, Expr> {
    let s = g.stream;
    let atom = atom(g);
    let arg = s.phrase(Expected::Unlisted, atom.clone().or(s.node(lambda(g))).boxed());
    let args = arg.repeated().collect::<Vec<_>>().boxed();
    let constructor = (s.constructor().then(args.clone()))
        .map(|(name, payload)| ExprKind::Constructor(name, payload));
    let application = atom.clone().then(args).map(|(function, args)| match args.last() {
        Some(last) => {
            let span = function.span.to(last.span);
            Expr::new(ExprKind::Apply(function.into(), args), span)
        }
        None => function,
    });
    let expr = || g.expr.rule().map(Box::new);
    let assert = (s.just("assert").ignore_then(s.phrase(AN_EXPRESSION, atom)).then(expr()))
        .map(|(condition, value)| ExprKind::Assert(condition.into(), value));
    let attributed = (s.attribute().then(expr()))
        .map(|(attribute, inner)| ExprKind::Attributed(attribute.into(), inner));
    recursive(|operand| {
        let prefixed = |mark| s.just(mark).ignore_then(operand.clone().map(Box::new));
        let keyword_form = choice([
            prefixed("-").map(ExprKind::Negate).boxed(),
            prefixed("!").map(ExprKind::Not).boxed(),
            lambda(g),
            let_chain(g),
            conditional(g),
            r#loop(g),
            r#match(g),
            assert.boxed(),
            attributed.boxed(),
        ]);
        let forms =
            [s.node(constructor.boxed()), application.boxed(), s.node(keyword_form.boxed())];
        s.phrase(AN_EXPRESSION, choice(forms).boxed())
    })
    .boxed()
}

fn lambda<'a>(g: &Grammar<'a>) -> Rule<'a, ExprKind> {
    let s = g.stream;
    (s.just("\\").ignore_then(g.pattern_atom.rule().repeated().at_least(1).collect()))
        .then(s.just(":").ignore_then(g.type_term.rule().map(Box::new)).or_not())
        .then(s.just("->").ignore_then(g.expr.rule()))
        .map(|((params, result), body)| ExprKind::Lambda(params, result, body.into()))
        .boxed()
}

fn conditional<'a>(g: &Grammar<'a>) -> Rule<'a, ExprKind> {
    let after = |keyword| g.stream.just(keyword).ignore_then(g.expr.rule().map(Box::new));
    (after("if").then(after("then")).then(after("else")))
        .map(|((condition, then), otherwise)| ExprKind::If(condition, then, otherwise))
        .boxed()
}

fn r#match<'a>(g: &Grammar<'a>) -> Rule<'a, ExprKind> {
    let s = g.stream;
    let case = g.pattern.rule().delimited_by(s.just("case"), s.just("->")).then(g.expr.rule());
    (s.just("match").ignore_then(g.expr.rule()).then(case.repeated().at_least(1).collect()))
        .map(|(value, cases)| ExprKind::Match(value.into(), cases))
        .boxed()
}

fn r#loop<'a>(g: &Grammar<'a>) -> Rule<'a, ExprKind> {
    let s = g.stream;
    let after = |keyword| s.just(keyword).ignore_then(g.expr.rule());
    let counter = s.name().or(s.just("_").map(|at| s.ident(at)));
    let counted = counter.then(after("<")).map(|(name, bound)| LoopForm::For(name, bound));
    let over = g.pattern.rule().then(after("in")).map(|(row, rows)| LoopForm::ForIn(row, rows));
    let form = s.just("for").ignore_then(counted.or(over)).or(after("while").map(LoopForm::While));
    (s.just("loop").ignore_then(g.pattern.rule()).then(after("=").or_not()))
        .then(form.boxed())
        .then(after("do"))
        .map(|(((pattern, init), form), body)| {
            ExprKind::Loop(Loop { pattern, init, form, body }.into())
        })
        .boxed()
}

fn let_chain<'a>(g: &Grammar<'a>) -> Rule<'a, ExprKind> {
    let s = g.stream;
    let value = || s.just("=").ignore_then(g.expr.rule());
    let params = g.pattern_atom.rule().repeated().at_least(1).collect();
    let header = s.new_name().then(s.type_params()).then(params);
    let function = function(g, header.map(|((name, types), params)| (name, types, params)).boxed());
    let update = (s.name().then(step(g).repeated().at_least(1).collect()).then(value())).map(
        |((name, steps), value): ((Ident, _), Expr)| {
            let (old, span) = (variable(name.clone()), name.span.to(value.span));
            let pattern = Pattern::new(PatternKind::Name(name), old.span);
            let value = Expr::new(ExprKind::Update(old.into(), steps, value.into()), span);
            Binding::Value { sizes: Vec::new(), pattern, value }
        },
    );
    let plain = (s.size_name().repeated().collect().then(g.pattern.rule()).then(value()))
        .map(|((sizes, pattern), value)| Binding::Value { sizes, pattern, value });
    let binding = choice([function.map(Binding::Function).boxed(), update.boxed(), plain.boxed()]);
    let binding = s.phrase(Expected::Fixed("let"), s.just("let").ignore_then(binding).boxed());
    (binding.separated_by(s.just("in").or_not()).at_least(1).collect())
        .then(s.just("in").ignore_then(g.expr.rule()))
        .map(|(bindings, body)| ExprKind::Let(bindings, body.into()))
        .boxed()
}

/// A function's `header`, perhaps a result type, and its body.
pub(super) fn function<'a>(
    g: &Grammar<'a>,
    header: Rule<'a, (Ident, Vec<TypeParam>, Vec<Pattern>)>,
) -> Rule<'a, Box<Function>> {
    let s = g.stream;
    (header.then(s.just(":").ignore_then(g.ty.rule()).or_not()))
        .then(s.just("=").ignore_then(g.expr.rule()))
        .map(|(((name, type_params, params), result), body)| {
            Box::new(Function { name, type_params, params, result, body })
        })
        .boxed()
}

fn atom<'a>(g: &Grammar<'a>) -> Rule<'a, Expr> {
    let s = g.stream;
    let opened = s.maybe(".").ignore_then(s.node(parenthesis(g)));
    let named = s.qual_name().then(opened.or_not()).map(|(name, inner)| match inner {
        Some(inner) => ExprKind::Open(name.into(), inner.into()),
        None => ExprKind::Var(name),
    });
    let explicit = s.field().then_ignore(s.just("=")).then(g.expr.rule());
    let field = explicit.or(s.name().map(|name| (name.clone(), variable(name))));
    let kind = choice([
        named.boxed(),
        s.literal().map(ExprKind::Literal).boxed(),
        parenthesis(g),
        s.between(["[", "]"], s.list(g.expr.rule())).map(ExprKind::Array).boxed(),
        s.between(["{", "}"], s.list(field.boxed())).map(ExprKind::Record).boxed(),
        s.string().map(ExprKind::String).boxed(),
        s.constructor().map(|name| ExprKind::Constructor(name, Vec::new())).boxed(),
        s.just("???").map(|_| ExprKind::Hole).boxed(),
    ]);
    (s.node(kind.boxed()).then(s.chain(step(g))))
        .map(|(atom, steps)| {
            steps.into_iter().fold(atom, |atom, step| {
                let span = atom.span.to(step.span());
                Expr::new(ExprKind::Access(atom.into(), step), span)
            })
        })
        .boxed()
}

/// An expression in parentheses, a tuple, or a section.
fn parenthesis<'a>(g: &Grammar<'a>) -> Rule<'a, ExprKind> {
    let s = g.stream;
    let operator = s.symbol().or(backticked(g)).boxed();
    let last_operator = operator.clone().then_ignore(s.maybe(")").rewind()).boxed();
    let is_infix = s.maybe("-").or(s.maybe("!")).not();
    let right = (is_infix.ignore_then(operator).then(g.expr.rule()))
        .map(|(op, right)| ExprKind::RightSection(op.into(), right.into()));
    let rest =
        s.list(g.expr.rule()).then(last_operator.clone().or_not()).try_map(|(mut parts, op), _| {
            match op {
                None => Ok(parenthesised(parts, ExprKind::Tuple)),
                Some(op) if parts.len() == 1 => {
                    Ok(ExprKind::LeftSection(parts.remove(0).into(), op.into()))
                }
                Some(_) => Err(EmptyErr::default()),
            }
        });
    let inside = choice([
        last_operator.map(ExprKind::Var).boxed(),
        right.boxed(),
        s.maybe(".").ignore_then(path(g)).map(ExprKind::AccessSection).boxed(),
        rest.boxed(),
    ]);
    s.between(["(", ")"], inside.boxed())
}

fn backticked<'a>(g: &Grammar<'a>) -> Rule<'a, QualName> {
    g.stream.qual_name().delimited_by(g.stream.maybe("`"), g.stream.just("`")).boxed()
}

/// `a[i].b` or `[i].b`: steps whose first needs no dot.
fn path<'a>(g: &Grammar<'a>) -> Rule<'a, Vec<Step>> {
    let s = g.stream;
    (s.field().map(Step::Field).or(subscripts(g, s.just("["))).then(s.chain(step(g))))
        .map(|(first, rest)| std::iter::once(first).chain(rest).collect())
        .boxed()
}

fn step<'a>(g: &Grammar<'a>) -> Rule<'a, Step> {
    let s = g.stream;
    let touching = s.token(Expected::Unlisted, |token, _| token == Token::IndexBracket);
    let dotted = s.field().map(Step::Field).or(subscripts(g, s.maybe("[")));
    subscripts(g, touching.boxed()).or(s.maybe(".").ignore_then(dotted)).boxed()
}

fn subscripts<'a>(g: &Grammar<'a>, open: Rule<'a, usize>) -> Rule<'a, Step> {
    let s = g.stream;
    let part = || g.unascribed.rule().map(Box::new).or_not();
    let after_colon = || s.maybe(":").ignore_then(part());
    let subscript =
        part().then(after_colon().then(after_colon().or_not()).or_not()).try_map(|parts, _| {
            match parts {
                (start, Some((end, stride))) => {
                    Ok(Subscript::Slice { start, end, stride: stride.flatten() })
                }
                (Some(index), None) => Ok(Subscript::At(*index)),
                (None, None) => Err(EmptyErr::default()),
            }
        });
    let all = subscript.separated_by(s.just(",")).allow_trailing().at_least(1).collect();
    s.spanned(all.delimited_by(open, s.just("]")).boxed())
        .map(|(subscripts, span)| Step::Index(subscripts, span))
        .boxed()
}

fn variable(name: Ident) -> Expr {
    let span = name.span;
    Expr::new(ExprKind::Var(name.into()), span)
}
