//! The tokens of a file, and the small parsers that the grammar is built from.
//!
//! chumsky's errors are empty here. The stream keeps the furthest point at which something was
//! expected, which costs nothing to merge, and it can stop a parse for good, which chumsky cannot.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use algiz_ir::{FileId, Span, recurse};
use chumsky::input::InputRef;
use chumsky::prelude::*;

use super::{MAX_CHAIN, MAX_NESTING, MAX_TOKENS};
use crate::ast::{Ident, Node};
use crate::lex::Lexer;
use crate::token::Token;

pub(super) type Input<'a> = &'a [Token];
pub(super) type Extra = extra::Default;
pub(super) type Rule<'a, O> = Boxed<'a, 'a, Input<'a>, O, Extra>;

/// Any parser of tokens. A [`Rule`] is one whose type is erased, which keeps the build quick.
pub(super) trait Parse<'a, O>: Parser<'a, Input<'a>, O, Extra> + Clone + 'a {}
impl<'a, O, P: Parser<'a, Input<'a>, O, Extra> + Clone + 'a> Parse<'a, O> for P {}

pub(super) struct Stream<'a> {
    pub(super) text: &'a str,
    /// Ends with `End`.
    pub(super) tokens: Vec<Token>,
    pub(super) spans: Vec<Span>,
    pub(super) failure: RefCell<Failure>,
    /// Once set, no token matches. Without it each enclosing rule would try the faulty text again.
    stopped: Cell<bool>,
    depth: Cell<usize>,
}

#[derive(Default)]
pub(super) struct Failure {
    /// The index of a token.
    pub(super) at: usize,
    pub(super) expected: Vec<Expected>,
    /// What is wrong with the token, if it is of the right kind.
    pub(super) message: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Expected {
    Fixed(&'static str),
    Phrase(&'static str),
    /// Something that could continue a complete phrase, and is not worth listing.
    Unlisted,
}

/// The index of the next token.
pub(super) fn position<'a>(input: &InputRef<'a, '_, Input<'a>, Extra>) -> usize {
    *input.cursor().inner()
}

impl<'a> Stream<'a> {
    pub(super) fn new(file: FileId, text: &'a str) -> Self {
        let span = |at: Range<usize>| Span { file, start: at.start as u32, end: at.end as u32 };
        let (mut tokens, mut spans): (Vec<_>, Vec<_>) =
            Lexer::new(text).take(MAX_TOKENS).map(|(token, at)| (token, span(at))).unzip();
        let end = spans.last().map_or(0, |last| last.end as usize);
        tokens.push(Token::End);
        spans.push(span(end..end));
        let (failure, stopped, depth) = Default::default();
        Self { text, tokens, spans, failure, stopped, depth }
    }

    /// The text that a run of tokens covers.
    pub(super) fn span(&self, tokens: Range<usize>) -> Span {
        self.spans[tokens.start].to(self.spans[tokens.end.max(tokens.start + 1) - 1])
    }

    pub(super) fn text(&self, token: usize) -> &'a str {
        &self.text[self.spans[token].range()]
    }

    pub(super) fn ident(&self, token: usize) -> Ident {
        Ident { name: self.text(token).into(), span: self.spans[token] }
    }

    pub(super) fn forget_failure(&self) {
        self.failure.take();
        self.stopped.set(false);
    }

    fn expect(&self, at: usize, expected: Expected) {
        let failure = &mut *self.failure.borrow_mut();
        if self.stopped.get() || at < failure.at {
            return;
        }
        if at > failure.at {
            failure.at = at;
            failure.expected.clear();
        }
        if expected != Expected::Unlisted {
            failure.expected.push(expected);
        }
    }

    fn stop(&self, at: usize, message: String) -> EmptyErr {
        if !self.stopped.replace(true) {
            self.failure.replace(Failure { at, expected: Vec::new(), message: Some(message) });
        }
        EmptyErr::default()
    }

    /// One token that passes `test`, given its kind and index. Gives the index.
    pub(super) fn token(
        &'a self,
        expected: Expected,
        test: impl Fn(Token, usize) -> bool + Clone + 'a,
    ) -> impl Parse<'a, usize> {
        custom(move |input| {
            let at = position(input);
            if self.stopped.get() || !test(self.tokens[at], at) {
                self.expect(at, expected);
                return Err(EmptyErr::default());
            }
            // `End` stays, so that there is always a next token.
            if self.tokens[at] != Token::End {
                input.skip();
            }
            Ok(at)
        })
    }

    pub(super) fn kind(&'a self, kind: Token, label: &'static str) -> Rule<'a, usize> {
        self.token(Expected::Phrase(label), move |token, _| token == kind).boxed()
    }

    /// A keyword, a piece of punctuation or an operator, by its text.
    pub(super) fn just(&'a self, text: &'static str) -> Rule<'a, usize> {
        self.spelled(text, Expected::Fixed(text))
    }

    /// Like [`just`](Self::just), but an error does not list it as expected.
    pub(super) fn maybe(&'a self, text: &'static str) -> Rule<'a, usize> {
        self.spelled(text, Expected::Unlisted)
    }

    fn spelled(&'a self, text: &'static str, expected: Expected) -> Rule<'a, usize> {
        let bytes = self.text.as_bytes();
        self.token(expected, move |_, at| bytes[self.spans[at].range()] == *text.as_bytes()).boxed()
    }

    /// The value of a token, or a message that says why it has none.
    pub(super) fn decoded<O: 'a>(
        &'a self,
        token: Rule<'a, usize>,
        decode: fn(&str) -> Result<O, String>,
    ) -> Rule<'a, O> {
        token.try_map(move |at, _| decode(self.text(at)).map_err(|why| self.stop(at, why))).boxed()
    }

    /// `rule` as one unit. If it fails at its first token, `expected` is what is missing. If it
    /// fails later, no other reading is tried. All recursion in the grammar passes through here.
    pub(super) fn phrase<O: 'a>(&'a self, expected: Expected, rule: Rule<'a, O>) -> Rule<'a, O> {
        custom(move |input| {
            let start = position(input);
            if self.depth.get() == MAX_NESTING {
                return Err(self.stop(start, format!("nested more than {MAX_NESTING} levels deep")));
            }
            let (known_at, known) = {
                let failure = self.failure.borrow();
                (failure.at, if failure.at < start { 0 } else { failure.expected.len() })
            };
            self.depth.update(|depth| depth + 1);
            let result = recurse(|| input.parse(&rule));
            self.depth.update(|depth| depth - 1);
            if result.is_err() && !self.stopped.get() {
                let at = self.failure.borrow().at;
                if at == start {
                    self.failure.borrow_mut().expected.truncate(known);
                    self.expect(start, expected);
                } else if at > start.max(known_at) {
                    self.stopped.set(true);
                }
            }
            result
        })
        .boxed()
    }

    /// Any number of `link`, where each makes the tree one level deeper.
    pub(super) fn chain<O: 'a>(&'a self, link: Rule<'a, O>) -> Rule<'a, Vec<O>> {
        (link.repeated().at_most(MAX_CHAIN + 1).collect::<Vec<_>>())
            .try_map(move |links, span: SimpleSpan| match links.len() {
                0..=MAX_CHAIN => Ok(links),
                _ => {
                    Err(self.stop(span.start, format!("more than {MAX_CHAIN} operations in a row")))
                }
            })
            .boxed()
    }

    /// Any number of `item` with commas between them, and perhaps one after.
    pub(super) fn list<O: 'a>(&'a self, item: Rule<'a, O>) -> Rule<'a, Vec<O>> {
        custom(move |input| {
            let mut items = Vec::new();
            while let Some(item) = input.parse((&item).or_not())? {
                items.push(item);
                if input.peek() != Some(Token::Fixed(",")) {
                    self.expect(position(input), Expected::Fixed(","));
                    break;
                }
                input.skip();
            }
            Ok(items)
        })
        .boxed()
    }

    pub(super) fn between<O: 'a>(
        &'a self,
        marks: [&'static str; 2],
        rule: Rule<'a, O>,
    ) -> Rule<'a, O> {
        rule.delimited_by(self.just(marks[0]), self.just(marks[1])).boxed()
    }

    pub(super) fn spanned<O: 'a>(&'a self, rule: Rule<'a, O>) -> Rule<'a, (O, Span)> {
        rule.map_with(move |value, extra| (value, self.span(extra.span().into_range()))).boxed()
    }

    pub(super) fn node<K: Default + 'a>(&'a self, kind: Rule<'a, K>) -> Rule<'a, Node<K>> {
        kind.map_with(move |kind, extra| Node::new(kind, self.span(extra.span().into_range())))
            .boxed()
    }
}

/// What stands in parentheses: the one node itself, or a tuple.
pub(super) fn parenthesised<K: Default>(
    mut nodes: Vec<Node<K>>,
    tuple: fn(Vec<Node<K>>) -> K,
) -> K {
    if nodes.len() == 1 { nodes.remove(0).into_kind() } else { tuple(nodes) }
}
