//! Tokens to a tree and errors.
//!
//! The grammar looks at most a few tokens ahead. A declaration with an error becomes one `Broken`
//! node, and parsing goes on at the next declaration.

mod decl;
mod error;
mod expr;
mod names;
mod operators;
mod pattern;
mod stream;
mod ty;

use std::cell::OnceCell;
use std::rc::Rc;

use algiz_ir::{Diagnostic, FileId};
use chumsky::prelude::*;

use self::stream::{Extra, Input, Rule, Stream, position};
use crate::ast::*;
use crate::token::Token;

/// The most tokens in one file.
pub const MAX_TOKENS: usize = 8_000_000;
/// How deeply expressions, types, patterns and modules may nest.
pub const MAX_NESTING: usize = 10_000;
/// The most operators, projections or module arguments in a row.
pub const MAX_CHAIN: usize = 100_000;

/// After this many errors the rest of a file is skipped.
const MAX_ERRORS: usize = 20;

/// The declarations of a file, and its syntax errors. `text` comes from [`decode`](crate::decode).
pub fn parse(file: FileId, text: &str) -> (Vec<Decl>, Vec<Diagnostic>) {
    let stream = Stream::new(file, text);
    if stream.tokens.len() > MAX_TOKENS {
        let error = Diagnostic::error(format!("this file has more than {MAX_TOKENS} tokens"))
            .label(stream.span(0..1), "")
            .help("pass large data as an argument to the entry");
        return (vec![Decl::new(DeclKind::Error, stream.span(0..1))], vec![error]);
    }
    let grammar = Grammar::new(&stream);
    let declaration = decl::declaration(&grammar);
    let file = custom::<_, Input, _, Extra>(|input| {
        let (mut decls, mut errors) = (Vec::new(), Vec::new());
        while input.peek() != Some(Token::End) && errors.len() < MAX_ERRORS {
            let (start, checkpoint) = (position(input), input.save());
            stream.forget_failure();
            decls.push(input.parse(&declaration).unwrap_or_else(|_| {
                errors.push(stream.error(start));
                let (broken, end) = stream.skip_declaration(start);
                input.rewind(checkpoint);
                (start..end).for_each(|_| input.skip());
                broken
            }));
        }
        Ok((decls, errors))
    });
    file.lazy().parse(&stream.tokens[..]).into_output().expect("each error is recovered from")
}

/// The rules that refer to each other.
struct Grammar<'a> {
    stream: &'a Stream<'a>,
    expr: Knot<'a, Expr>,
    /// An expression that does not end in `: t`, as a subscript must not.
    unascribed: Knot<'a, Expr>,
    ty: Knot<'a, Type>,
    /// A type that is not a function's, as a lambda's result must not be.
    type_term: Knot<'a, Type>,
    pattern: Knot<'a, Pattern>,
    /// A pattern that can be a parameter.
    pattern_atom: Knot<'a, Pattern>,
}

/// A rule that is used before it is defined. Unlike chumsky's `Recursive::declare`, it does not leak.
struct Knot<'a, O>(Rc<OnceCell<Rule<'a, O>>>);

impl<'a> Grammar<'a> {
    fn new(stream: &'a Stream<'a>) -> Self {
        let grammar = Self {
            stream,
            expr: Knot::new(),
            unascribed: Knot::new(),
            ty: Knot::new(),
            type_term: Knot::new(),
            pattern: Knot::new(),
            pattern_atom: Knot::new(),
        };
        grammar.expr.define(expr::expr(&grammar));
        grammar.unascribed.define(expr::unascribed(&grammar));
        grammar.ty.define(ty::ty(&grammar));
        grammar.type_term.define(ty::term(&grammar));
        grammar.pattern.define(pattern::pattern(&grammar));
        grammar.pattern_atom.define(pattern::atom(&grammar));
        grammar
    }
}

impl<'a, O: 'a> Knot<'a, O> {
    fn new() -> Self {
        Self(Rc::default())
    }

    fn define(&self, rule: Rule<'a, O>) {
        self.0.get_or_init(|| rule);
    }

    fn rule(&self) -> Rule<'a, O> {
        let knot = Rc::downgrade(&self.0);
        custom(move |input| {
            let knot = knot.upgrade().expect("the grammar outlives the parse");
            input.parse(knot.get().expect("each knot is tied before the parse"))
        })
        .boxed()
    }
}
