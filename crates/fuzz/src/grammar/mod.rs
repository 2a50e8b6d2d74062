//! The grammar of generated programs: for each sort of expression, a table of weighted rules.
//!
//! A rule is Futhark text with holes. Any expression of a hole's sort may fill it, and the result
//! is well typed and keeps the promise of the rule's own sort and class. So rules compose freely,
//! and the shrinker may swap one filling for another.
//!
//! | In a rule | Stands for |
//! |---|---|
//! | `S`, `V`, … | A hole of the [`Sort`] with that letter |
//! | `S1`, `V1`, … | A hole that gets the same text at each of its places |
//! | `x1`, `v1`, `m1`, `w1`, `n1`, `f1` | A new name for a scalar, vector, matrix, array, bound or function |
//! | `^x1` | Lets holes use that name, up to the end of the innermost parentheses |
//! | `x`, `v`, `w`, `n`, `f` | The innermost such name that holes may use |
//! | `T` | An integer type, the same throughout the rule |
//! | `K` | A known operator on `T` |
//! | `` `a; b` `` | Either `a` or `b` |
//! | `$(…)` | A top-level definition, which goes before the entry |

mod arrays;
mod indices;
mod operators;
mod scalars;
mod shared;

pub use indices::relying_on;
pub use shared::hoist_definitions;

/// What an expression is good for. When fuel has run out, a sort uses only those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    /// `S`: any `i64`.
    Scalar,
    /// `V`: any `[]i64`.
    Vector,
    /// `M`: any `[][]i64`.
    Matrix,
    /// `W`: an array whose elements have the type of those of `w`, whatever that is.
    Array,
    /// `N`: a small size.
    Size,
    /// `Z`: a size that binds no name, so that the checker calls two copies of it equal.
    SizeTerm,
    /// `B`: any `bool`.
    Condition,
    /// `Q`: a function from `i64` to `bool`.
    Predicate,
    /// `C`: an operator on `i64` that is said to commute, and its start.
    Commutative,
    /// `O`: an operator on `i64`, and its start.
    Operator,
    /// `X`: a lawless operator on `i64`, and its start.
    Lawless,
    /// `A`: a `bool` that is true even in a lawless program, since each name has one value.
    Tautology,
    /// `I`: an index meant to lie below `n`, which is positive.
    Index,
    /// `P`: a vector of length `n`, meant to be a permutation.
    Permutation,
    /// `J`: a vector of indices meant to lie below `n`.
    Indices,
    /// `U`: a scalar that calls `f`, perhaps deep in a nest.
    Call,
    /// `R`: the body of an entry.
    Result,
}

/// What a rule may do, besides give the value that the interpreter gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Plain,
    /// It may well fail a check.
    Fallible,
    /// It may not end.
    Endless,
    /// It may give any value of its type.
    Lawless,
}

/// A weight, and the text.
pub type Rule = (u32, &'static str);

/// A plain rule may be listed under another class too. It is then likelier in the programs that
/// draw from that class, and stays plain.
pub struct Rules {
    pub letter: char,
    /// What the shrinker tries in place of any expression of this sort.
    pub least: &'static [&'static str],
    /// If there are any, these are the rules for when fuel has run out.
    pub leaves: &'static [Rule],
    pub plain: &'static [Rule],
    pub fallible: &'static [Rule],
    pub endless: &'static [Rule],
    pub lawless: &'static [Rule],
}

const NONE: Rules = Rules {
    letter: ' ',
    least: &[],
    leaves: &[],
    plain: &[],
    fallible: &[],
    endless: &[],
    lawless: &[],
};

/// The definitions that rules may name. Each follows those that it uses, after an empty line.
pub const LIBRARY: &str = include_str!("library.fut");

/// The parameter that the library's `agreed` asserts. No program may fail that assertion.
pub const SELF_CHECK: &str = "each_name_has_one_value";

pub const INTEGER_TYPES: &[&str] = &["i8", "u8", "i16", "u16", "i32", "i32", "u32", "i64", "u64"];
pub const KNOWN_OPERATORS: &[&str] =
    &["(T.+)", "(T.+)", "(T.+)", "(T.*)", "T.min", "T.max", "(T.&)", "(T.|)", "(T.^)"];

impl Sort {
    pub const ALL: [Self; 17] = {
        use Sort::*;
        [
            Scalar,
            Vector,
            Matrix,
            Array,
            Size,
            SizeTerm,
            Condition,
            Predicate,
            Commutative,
            Operator,
            Lawless,
            Tautology,
            Index,
            Permutation,
            Indices,
            Call,
            Result,
        ]
    };

    pub fn rules(self) -> &'static Rules {
        match self {
            Self::Scalar => &scalars::SCALAR,
            Self::Vector => &arrays::VECTOR,
            Self::Matrix => &arrays::MATRIX,
            Self::Array => &arrays::ARRAY,
            Self::Size => &scalars::SIZE,
            Self::SizeTerm => &scalars::SIZE_TERM,
            Self::Condition => &scalars::CONDITION,
            Self::Predicate => &operators::PREDICATE,
            Self::Commutative => &operators::COMMUTATIVE,
            Self::Operator => &operators::OPERATOR,
            Self::Lawless => &operators::LAWLESS,
            Self::Tautology => &indices::TAUTOLOGY,
            Self::Index => &indices::INDEX,
            Self::Permutation => &indices::PERMUTATION,
            Self::Indices => &indices::INDICES,
            Self::Call => &scalars::CALL,
            Self::Result => &arrays::RESULT,
        }
    }

    /// The sort of the hole that `word` is, if it is one.
    pub fn of_hole(word: &str) -> Option<Self> {
        let (&[letter] | &[letter, b'1'..=b'9']) = word.as_bytes() else { return None };
        Self::ALL.into_iter().find(|sort| sort.rules().letter == char::from(letter))
    }

    /// Whether an expression of this sort may fill a hole of sort `hole`.
    pub fn fits(self, hole: Self) -> bool {
        use Sort::*;
        self == hole
            || match hole {
                Scalar => matches!(self, Size | SizeTerm | Index | Call),
                Vector => matches!(self, Permutation | Indices),
                Condition => self == Tautology,
                Operator => matches!(self, Commutative | Lawless),
                Result => {
                    self == Matrix || [Scalar, Vector, Condition].iter().any(|&it| self.fits(it))
                }
                _ => false,
            }
    }

    /// Whether an expression of this sort is two arguments, and so takes no parentheses.
    pub fn is_monoid(self) -> bool {
        matches!(self, Self::Commutative | Self::Operator | Self::Lawless)
    }
}

impl Rules {
    pub fn of(&self, class: Class) -> &'static [Rule] {
        match class {
            Class::Plain => self.plain,
            Class::Fallible => self.fallible,
            Class::Endless => self.endless,
            Class::Lawless => self.lawless,
        }
    }
}

/// Splits `text` into words, and single other characters.
pub fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let word = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        let (token, rest) = text.split_at_checked(word.max(1))?;
        text = rest;
        Some(token)
    })
}
