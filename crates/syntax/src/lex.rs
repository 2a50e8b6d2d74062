//! Text to tokens. Lexing cannot fail: what is no token becomes `Invalid`, and the parser reports it.

use std::ops::Range;

use crate::token::{KEYWORDS, PUNCTUATION, Token};

/// Yields each token of a text with its bytes, and no `End`.
pub(crate) struct Lexer<'a> {
    text: &'a str,
    /// The end of the previous token.
    at: usize,
    previous: Token,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, at: 0, previous: Token::End }
    }

    /// The token that `rest` starts with, and its length. `touches` if no space comes before it.
    fn token(&self, rest: &str, touches: bool) -> (Token, usize) {
        use Token::*;
        let follows_value = touches
            && matches!(self.previous, Name | Natural | String | Fixed(")" | "]" | "}" | "???"));
        let is_field = matches!(self.previous, Fixed("." | "with"));
        match rest.as_bytes() {
            [b'0'..=b'9', ..] if is_field => (Natural, run(rest, |c| c.is_ascii_digit())),
            [b'0'..=b'9', ..] => number(rest),
            [b'.', b'0'..=b'9', ..] if !follows_value && self.previous != Fixed("(") => {
                number(rest)
            }
            [b'[', ..] if follows_value => (IndexBracket, 1),
            [c, ..] if starts_name(*c) => word(rest),
            [b'#', c, ..] if starts_name(*c) => (Constructor, 1 + run(&rest[1..], continues_name)),
            [c, ..] if starts_symbol(*c) => match &rest[..symbol_length(rest)] {
                "=" => (Fixed("="), 1),
                "->" => (Fixed("->"), 2),
                symbol => (Operator, symbol.len()),
            },
            [b'"', ..] => match quoted_length(rest) {
                Some(length) => (String, length),
                None => (Invalid, run(rest, |c| c != b'\n')),
            },
            [b'\'', b'\\', ..] => quoted_length(rest).map_or((Invalid, 1), |length| (Char, length)),
            [b'\'', ..] if rest.chars().nth(2) == Some('\'') => {
                (Char, rest.chars().take(3).map(char::len_utf8).sum())
            }
            _ => match PUNCTUATION.iter().find(|mark| rest.starts_with(**mark)) {
                Some(mark) => (Fixed(mark), mark.len()),
                None => (Invalid, rest.chars().next().map_or(0, char::len_utf8)),
            },
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = (Token, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        let is_space = |c: char| c.is_whitespace() || c == '\u{feff}';
        let mut rest = self.text[self.at..].trim_start_matches(is_space);
        while rest.starts_with("--") {
            rest = rest.split_once('\n')?.1.trim_start_matches(is_space);
        }
        if rest.is_empty() {
            return None;
        }
        let start = self.text.len() - rest.len();
        let (token, length) = self.token(rest, start == self.at);
        (self.at, self.previous) = (start + length, token);
        Some((token, start..self.at))
    }
}

pub(crate) fn starts_symbol(c: u8) -> bool {
    b"+-*/%=!><|&^".contains(&c)
}

fn starts_name(c: u8) -> bool {
    c.is_ascii_alphabetic() || c == b'_'
}

fn continues_name(c: u8) -> bool {
    c.is_ascii_alphanumeric() || c == b'_' || c == b'\''
}

/// The length of the longest prefix whose bytes all pass `test`.
fn run(text: &str, test: impl Fn(u8) -> bool) -> usize {
    text.bytes().position(|c| !test(c)).unwrap_or(text.len())
}

fn symbol_length(text: &str) -> usize {
    run(text, |c| starts_symbol(c) || c == b'.')
}

/// A keyword, a name, or a qualified operator such as `i32.+`.
fn word(text: &str) -> (Token, usize) {
    /// Looking further ahead from each name of `a.b.c…` would take quadratic time.
    const MAX_QUALIFIERS: usize = 32;
    let length = run(text, continues_name);
    if let Some(keyword) = KEYWORDS.iter().find(|keyword| **keyword == &text[..length]) {
        return (Token::Fixed(keyword), length);
    }
    let mut end = length;
    for _ in 0..MAX_QUALIFIERS {
        match text.as_bytes()[end..] {
            [b'.', c, ..] if starts_name(c) => end += 1 + run(&text[end + 1..], continues_name),
            [b'.', c, ..] if starts_symbol(c) => {
                return (Token::Operator, end + symbol_length(&text[end..]));
            }
            _ => break,
        }
    }
    (Token::Name, length)
}

/// Takes all that might belong to a number, so that `12abc` is one malformed number.
fn number(text: &str) -> (Token, usize) {
    let bytes = text.as_bytes();
    let is_hex = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let exponent = if is_hex { b'p' } else { b'e' };
    let is_digit = |c: u8| if is_hex { c.is_ascii_hexdigit() } else { c.is_ascii_digit() };
    let mut end = 1;
    loop {
        match bytes[end..] {
            [c, ..] if c.is_ascii_alphanumeric() || c == b'_' => {}
            [b'.', c, ..] if is_digit(c) => {}
            [b'+' | b'-', b'0'..=b'9', ..] if bytes[end - 1].to_ascii_lowercase() == exponent => {}
            _ => break,
        }
        end += 1;
    }
    (if bytes[..end].iter().all(u8::is_ascii_digit) { Token::Natural } else { Token::Number }, end)
}

/// The length up to the quote that closes the first byte, if it is on the same line.
fn quoted_length(text: &str) -> Option<usize> {
    let mut bytes = text.bytes().enumerate().take_while(|&(_, c)| c != b'\n');
    let (_, quote) = bytes.next()?;
    loop {
        match bytes.next()? {
            (at, c) if c == quote => return Some(at + 1),
            (_, b'\\') => _ = bytes.next()?,
            _ => {}
        }
    }
}
