//! What to say of a declaration that did not parse, and where to go on.

use algiz_ir::Diagnostic;

use super::stream::{Expected, Stream};
use crate::ast::{Decl, DeclKind};
use crate::token::{KEYWORDS, Token};

impl Stream<'_> {
    /// The error in the declaration that begins at token `start`.
    pub(super) fn error(&self, start: usize) -> Diagnostic {
        let failure = self.failure.take();
        let (at, text) = (failure.at, self.text(failure.at));
        let at_fault = |message: String| Diagnostic::error(message).label(self.spans[at], "");
        if let Some(message) = failure.message {
            return at_fault(message);
        }
        let found = match self.tokens[at] {
            Token::Invalid => return at_fault(invalid(text)),
            Token::End => "the end of the file".into(),
            Token::String => "a string".into(),
            _ => format!("`{}`", text.chars().take(40).collect::<String>()),
        };
        let mut error = at_fault(match alternatives(&failure.expected) {
            Some(expected) => format!("expected {expected}, found {found}"),
            None => format!("unexpected {found}"),
        });
        let expects = |what| failure.expected.contains(&what);
        if let Some(open) = self.unclosed(start, at)
            && [")", "]", "}"].into_iter().any(|close| expects(Expected::Fixed(close)))
        {
            error = error.label(self.spans[open], "this is still open");
        }
        if expects(Expected::Fixed("in")) && matches!(text, "def" | "entry" | "") {
            error.help("the last `let` of a chain needs `in` and a result")
        } else if expects(Expected::Fixed("else")) {
            error.help("an `if` always has an `else`")
        } else if expects(Expected::Phrase("a name")) && KEYWORDS.contains(&text) {
            error.help(format!("`{text}` is a reserved word"))
        } else if expects(Expected::Fixed("=")) && text.starts_with('=') {
            error.help(format!("`{text}` reads as one operator; put a space after `=`"))
        } else {
            error
        }
    }

    /// The innermost bracket that is opened and not closed between two tokens.
    fn unclosed(&self, start: usize, end: usize) -> Option<usize> {
        let mut open = Vec::new();
        for at in start..end {
            match self.text(at) {
                "(" | "[" | "{" | "#[" => open.push(at),
                ")" | "]" | "}" => _ = open.pop(),
                _ => {}
            }
        }
        open.pop()
    }

    pub(super) fn starts_declaration(&self, at: usize) -> bool {
        matches!(
            self.text(at),
            "def" | "entry" | "let" | "type" | "module" | "open" | "import" | "local" | "#["
        )
    }

    /// What stands for the broken declaration at token `start`, and where the next one begins: on
    /// a later line, indented no further.
    pub(super) fn skip_declaration(&self, start: usize) -> (Decl, usize) {
        let modifiers = ["local", "def", "entry", "let", "module", "type", "~", "^", "("];
        let end = self.tokens.len() - 1;
        let named = (start..end).find(|&at| !modifiers.contains(&self.text(at))).unwrap_or(end);
        let indent = self.indent(start).unwrap_or(0);
        let next = (named.max(start + 1)..end)
            .find(|&at| self.starts_declaration(at) && self.indent(at).is_some_and(|i| i <= indent))
            .unwrap_or(end);
        let kind = match self.tokens[named] {
            Token::Name | Token::Operator if named > start => DeclKind::Broken(self.ident(named)),
            _ => DeclKind::Error,
        };
        (Decl::new(kind, self.span(start..next)), next)
    }

    /// The bytes before a token on its line, if it is the first there.
    fn indent(&self, at: usize) -> Option<usize> {
        let after = at.checked_sub(1).map_or(0, |before| self.spans[before].end as usize);
        let gap = &self.text[after..self.spans[at].start as usize];
        gap.rsplit_once('\n').map(|(_, indent)| indent.len()).or((at == 0).then_some(gap.len()))
    }
}

/// "`a`, `b` or `c`", unless nothing is expected.
fn alternatives(expected: &[Expected]) -> Option<String> {
    let mut words = Vec::new();
    for expected in expected {
        let word = match expected {
            Expected::Fixed(text) => format!("`{text}`"),
            Expected::Phrase(label) => label.to_string(),
            Expected::Unlisted => continue,
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    let last = words.pop()?;
    Some(if words.is_empty() { last } else { format!("{} or {last}", words.join(", ")) })
}

/// Why `text` is no token.
fn invalid(text: &str) -> String {
    match text.chars().next().unwrap_or_default() {
        '"' => "this string is not closed on its line".into(),
        '\'' => "this character literal is not closed".into(),
        char::REPLACEMENT_CHARACTER => {
            "this text is not valid UTF-8; save the file as UTF-8".into()
        }
        c if c.is_ascii_graphic() => format!("unexpected character `{c}`"),
        c if c.is_alphanumeric() => format!("unexpected character `{c}`; names are in ASCII"),
        c => format!("unexpected character U+{:04X}", u32::from(c)),
    }
}
