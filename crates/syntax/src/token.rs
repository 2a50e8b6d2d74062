//! The kinds of token, and how tightly operators bind.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Name,
    /// `#name`
    Constructor,
    /// Decimal digits alone, which may also name a field.
    Natural,
    Number,
    Char,
    String,
    /// Any infix symbol but `=` and `->`, with its qualifiers.
    Operator,
    /// A `[` that touches a name or a closing bracket, so it may index.
    IndexBracket,
    /// A reserved word or a piece of punctuation.
    Fixed(&'static str),
    /// Text that is no token.
    Invalid,
    End,
}

pub(crate) const KEYWORDS: [&str; 25] = [
    "_", "assert", "case", "def", "do", "else", "entry", "false", "for", "if", "import", "in",
    "include", "let", "local", "loop", "match", "module", "open", "then", "true", "type", "val",
    "while", "with",
];

/// Each comes before its prefixes.
pub(crate) const PUNCTUATION: [&str; 23] = [
    "(", ")", ",", "[", "]", "{", "}", "\\", ":>", ":", "...", "..<", "..>", "..", ".", "#[",
    "???", "?", "`", "~", "'~", "'^", "'",
];

/// From loosest to tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    Backtick,
    With,
    PipeRight,
    /// The only one that groups to the right.
    PipeLeft,
    Or,
    And,
    Comparison,
    Bitwise,
    Shift,
    Sum,
    Product,
    Power,
}

impl Precedence {
    /// An operator binds like the longest built-in one that it starts with.
    pub(crate) fn of(symbol: &str) -> Self {
        match symbol.as_bytes() {
            [b'|', b'>', ..] => Self::PipeRight,
            [b'<', b'|', ..] => Self::PipeLeft,
            [b'|', b'|', ..] => Self::Or,
            [b'&', b'&', ..] => Self::And,
            [b'<', b'<', ..] | [b'>', b'>', ..] => Self::Shift,
            [b'*', b'*', ..] => Self::Power,
            [b'<' | b'>' | b'=' | b'!', ..] => Self::Comparison,
            [b'&' | b'^' | b'|', ..] => Self::Bitwise,
            [b'+' | b'-', ..] => Self::Sum,
            _ => Self::Product,
        }
    }
}
