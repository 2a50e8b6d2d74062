//! The grammar of patterns.

use chumsky::prelude::*;

use super::Grammar;
use super::stream::{Expected, Rule, parenthesised};
use crate::ast::*;

const A_PATTERN: Expected = Expected::Phrase("a pattern");

pub(super) fn pattern<'a>(g: &Grammar<'a>) -> Rule<'a, Pattern> {
    let s = g.stream;
    let attributed = (s.attribute().then(g.pattern.rule()))
        .map(|(attribute, inner)| PatternKind::Attributed(attribute, inner.into()));
    let constructor = (s.constructor().then(g.pattern_atom.rule().repeated().collect()))
        .map(|(name, payload)| PatternKind::Constructor(name, payload));
    let plain = s.node(attributed.or(constructor).boxed()).or(g.pattern_atom.rule());
    s.phrase(A_PATTERN, ascribed(g, plain.boxed()))
}

pub(super) fn atom<'a>(g: &Grammar<'a>) -> Rule<'a, Pattern> {
    let s = g.stream;
    let name = s.node(s.new_name().map(PatternKind::Name).boxed());
    let negative = s.just("-").ignore_then(s.number()).map(|number| match number {
        Literal::Int(value, ty) => Literal::Int(-value, ty),
        Literal::Float(value, ty) => Literal::Float(-value, ty),
        Literal::Bool(_) => unreachable!("a number is not a boolean"),
    });
    let tuple = s.list(g.pattern.rule()).map(|parts| parenthesised(parts, PatternKind::Tuple));
    let explicit = s.field().then_ignore(s.just("=")).then(g.pattern.rule());
    let punned = s.name().rewind().then(ascribed(g, name.clone()));
    let kind = choice([
        s.just("_").map(|_| PatternKind::Wildcard).boxed(),
        s.between(["(", ")"], tuple.boxed()),
        s.between(["{", "}"], s.list(explicit.or(punned).boxed()).map(PatternKind::Record).boxed()),
        s.literal().or(negative).map(PatternKind::Literal).boxed(),
        s.constructor().map(|name| PatternKind::Constructor(name, Vec::new())).boxed(),
    ]);
    s.phrase(A_PATTERN, name.or(s.node(kind.boxed())).boxed())
}

/// `plain`, and perhaps `: t`.
fn ascribed<'a>(g: &Grammar<'a>, plain: Rule<'a, Pattern>) -> Rule<'a, Pattern> {
    (plain.then(g.stream.maybe(":").ignore_then(g.ty.rule()).or_not()))
        .map(|(pattern, ty)| match ty {
            Some(ty) => {
                let span = pattern.span.to(ty.span);
                Pattern::new(PatternKind::Ascribe(pattern.into(), ty.into()), span)
            }
            None => pattern,
        })
        .boxed()
}
