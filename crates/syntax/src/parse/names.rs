//! The rules for names, literals and attributes, which every part of the grammar uses.

use algiz_ir::Span;
use algiz_value::literal;
use chumsky::prelude::*;

use super::stream::{Expected, Rule, Stream};
use crate::ast::*;
use crate::token::Token;

impl<'a> Stream<'a> {
    pub(super) fn name(&'a self) -> Rule<'a, Ident> {
        self.kind(Token::Name, "a name").map(|at| self.ident(at)).boxed()
    }

    pub(super) fn qual_name(&'a self) -> Rule<'a, QualName> {
        let start = |name| QualName { quals: Vec::new(), name };
        let rest = self.chain(self.maybe(".").ignore_then(self.name()).boxed());
        (self.name().map(start).then(rest))
            .map(|(mut path, rest)| {
                for name in rest {
                    path.quals.push(std::mem::replace(&mut path.name, name));
                }
                path
            })
            .boxed()
    }

    pub(super) fn field(&'a self) -> Rule<'a, Ident> {
        let is_field = |token, _| matches!(token, Token::Name | Token::Natural);
        self.token(Expected::Phrase("a field"), is_field).map(|at| self.ident(at)).boxed()
    }

    pub(super) fn constructor(&'a self) -> Rule<'a, Ident> {
        (self.kind(Token::Constructor, "a constructor"))
            .map(|at| Ident { name: self.text(at)[1..].into(), span: self.spans[at] })
            .boxed()
    }

    /// An infix symbol, with its qualifiers.
    pub(super) fn symbol(&'a self) -> Rule<'a, QualName> {
        (self.token(Expected::Unlisted, |token, _| token == Token::Operator))
            .map(|at| {
                let (text, whole) = (self.text(at), self.spans[at]);
                let symbol_at = text.bytes().position(crate::lex::starts_symbol).unwrap_or(0);
                let mut start = whole.start;
                let mut ident = |name: &str| {
                    let span = Span { start, end: start + name.len() as u32, ..whole };
                    start = span.end + 1;
                    Ident { name: name.into(), span }
                };
                let quals = text[..symbol_at].split_terminator('.').map(&mut ident).collect();
                QualName { quals, name: ident(&text[symbol_at..]) }
            })
            .boxed()
    }

    /// A symbol that is being defined.
    pub(super) fn new_symbol(&'a self) -> Rule<'a, Ident> {
        let is_plain = |token, at| {
            token == Token::Operator && crate::lex::starts_symbol(self.text(at).as_bytes()[0])
        };
        self.token(Expected::Unlisted, is_plain).map(|at| self.ident(at)).boxed()
    }

    /// `f` or `(+)`, being defined.
    pub(super) fn new_name(&'a self) -> Rule<'a, Ident> {
        self.name().or(self.new_symbol().delimited_by(self.maybe("("), self.just(")"))).boxed()
    }

    /// `[n]`, being defined.
    pub(super) fn size_name(&'a self) -> Rule<'a, Ident> {
        self.name().delimited_by(self.maybe("["), self.just("]")).boxed()
    }

    pub(super) fn type_params(&'a self) -> Rule<'a, Vec<TypeParam>> {
        let lifted = choice(
            [("'", Lifted::No), ("'~", Lifted::Size), ("'^", Lifted::Fully)]
                .map(|(mark, lifted)| self.maybe(mark).to(lifted)),
        );
        let ty = lifted.then(self.name()).map(|(lifted, name)| TypeParam::Type(name, lifted));
        self.size_name().map(TypeParam::Size).or(ty).repeated().collect().boxed()
    }

    pub(super) fn number(&'a self) -> Rule<'a, Literal> {
        let is_number = |token, _| matches!(token, Token::Natural | Token::Number);
        self.decoded(self.token(Expected::Phrase("a number"), is_number).boxed(), literal::number)
    }

    pub(super) fn literal(&'a self) -> Rule<'a, Literal> {
        choice([
            self.number(),
            self.decoded(self.kind(Token::Char, "a character"), literal::character),
            self.just("true").to(Literal::Bool(true)).boxed(),
            self.just("false").to(Literal::Bool(false)).boxed(),
        ])
        .boxed()
    }

    pub(super) fn string(&'a self) -> Rule<'a, Name> {
        self.decoded(self.kind(Token::String, "a string"), literal::string).map(Name::from).boxed()
    }

    /// `#[name(args)]`
    pub(super) fn attribute(&'a self) -> Rule<'a, Attribute> {
        /// An attribute has no `Drop` that guards the stack.
        const MAX_DEPTH: usize = 8;
        let mut inner = self.field().map(|name| Attribute { name, args: Vec::new() }).boxed();
        for _ in 0..MAX_DEPTH {
            let args = self.between(["(", ")"], self.list(inner)).or_not();
            inner = (self.field().then(args))
                .map(|(name, args)| Attribute { name, args: args.unwrap_or_default() })
                .boxed();
        }
        inner.delimited_by(self.maybe("#["), self.just("]")).boxed()
    }
}
