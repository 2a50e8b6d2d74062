//! The grammar of types.

use chumsky::prelude::*;

use super::Grammar;
use super::stream::{Expected, Rule, parenthesised};
use crate::ast::*;

const A_TYPE: Expected = Expected::Phrase("a type");

pub(super) fn ty<'a>(g: &Grammar<'a>) -> Rule<'a, Type> {
    let s = g.stream;
    let result = s.maybe("->").ignore_then(g.ty.rule().map(Box::new)).boxed();
    let named = s.name().then_ignore(s.maybe(":")).then(g.ty.rule()).boxed();
    let dependent = (s.between(["(", ")"], named).then_ignore(s.just("->")).then(g.ty.rule()))
        .map(|((name, param), result)| TypeKind::Function(Some(name), param.into(), result.into()));
    let exists = (s.just("?").ignore_then(s.size_name().repeated().at_least(1).collect()))
        .then_ignore(s.just("."))
        .then(g.ty.rule())
        .map(|(sizes, body)| TypeKind::Exists(sizes, body.into()));
    let plain = g.type_term.rule().then(result.or_not()).map(|(param, result)| match result {
        Some(result) => {
            let span = param.span.to(result.span);
            Type::new(TypeKind::Function(None, param.into(), result), span)
        }
        None => param,
    });
    s.phrase(A_TYPE, s.node(dependent.or(exists).boxed()).or(plain).boxed())
}

pub(super) fn term<'a>(g: &Grammar<'a>) -> Rule<'a, Type> {
    let s = g.stream;
    let inner = || g.type_term.rule().map(Box::new);
    let atom = s.phrase(Expected::Unlisted, s.node(atom(g)));
    let argument = size(g).map(TypeArg::Size).or(atom.clone().map(TypeArg::Type));
    let array = size(g).then(inner()).map(|(size, row)| TypeKind::Array(size, row)).boxed();
    let payload = atom.or(s.node(array.clone())).repeated().collect();
    let clauses = s.constructor().then(payload).separated_by(s.maybe("|")).at_least(1).collect();
    let kind = choice([
        (s.qual_name().then(argument.repeated().collect()))
            .map(|(name, args)| TypeKind::Named(name, args))
            .boxed(),
        array,
        s.just("*").ignore_then(inner()).map(TypeKind::Unique).boxed(),
        clauses.map(TypeKind::Sum).boxed(),
        bracketed(g),
    ]);
    s.phrase(A_TYPE, s.node(kind.boxed()))
}

fn atom<'a>(g: &Grammar<'a>) -> Rule<'a, TypeKind> {
    g.stream.qual_name().map(|name| TypeKind::Named(name, Vec::new())).or(bracketed(g)).boxed()
}

/// A tuple, a record or a contract.
fn bracketed<'a>(g: &Grammar<'a>) -> Rule<'a, TypeKind> {
    let s = g.stream;
    let tuple = s.list(g.ty.rule()).map(|parts| parenthesised(parts, TypeKind::Tuple));
    let field = s.field().then_ignore(s.just(":"));
    let contract = (field.clone().not().ignore_then(g.ty.rule()))
        .then_ignore(s.just("|"))
        .then(g.expr.rule())
        .map(|(ty, claim)| TypeKind::Contract(ty.into(), claim.into()));
    let record = s.list(field.then(g.ty.rule()).boxed()).map(TypeKind::Record);
    s.between(["(", ")"], tuple.boxed())
        .or(s.between(["{", "}"], contract.or(record).boxed()))
        .boxed()
}

fn size<'a>(g: &Grammar<'a>) -> Rule<'a, Size> {
    let s = g.stream;
    let inside = g.expr.rule().map(Box::new).or_not().delimited_by(s.maybe("["), s.just("]"));
    s.spanned(inside.boxed()).map(|(expr, span)| Size { expr, span }).boxed()
}
