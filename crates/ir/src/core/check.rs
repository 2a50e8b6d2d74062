//! Checks, and the properties that contracts ask of arrays.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Atom, Var};
use crate::{Id, Span};

/// Tells a check from all others that `lang` made for the program. Copies made later share it.
pub type CheckId = Id<Check>;

/// Something that can fail at run time, and what is known of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Check {
    pub id: CheckId,
    pub kind: CheckKind,
    pub status: Status,
    /// The place that a failure names. It is in the user's files unless no code of theirs leads here.
    pub span: Span,
}

/// A check in a copy of code, which starts only from states that the original can start from. The
/// copy may round otherwise, but so might the original, so a proof of the original holds for both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeat {
    pub copy: CheckId,
    pub original: CheckId,
}

/// For each check, the inlined calls of the user's functions that lead to it, innermost first. They
/// end at the Core function that holds it, which may have several callers.
pub type Callers = BTreeMap<CheckId, Arc<[Caller]>>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Caller {
    /// The function that is called.
    pub function: Arc<str>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CheckKind {
    Bounds,
    Size,
    /// A divisor of zero, or a negative integer exponent.
    Division,
    Scatter,
    Contract,
    Assert,
    Overflow,
    /// What `reuse` and `pairwise` claim. A program is refused unless these are proved.
    Reuse,
}

/// `lang` makes each check `Guard` or `Kept`, but for the copy of one that has already passed.
/// `verify` may then change it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// It cannot fail, so it need not run.
    ///
    /// The proof may use the branch conditions around the check and all that its own thread has
    /// passed. `rests_on` names the checks whose passing *for other elements* it also uses: those in
    /// an earlier parallel operation, a scatter's, and those of a property. Each must have run to
    /// its end before any code that follows it starts. A scatter's `in_bounds` and `covers` rest
    /// only on what some proved check names, or on checks that are not in a parallel operation.
    Proved { rests_on: Vec<CheckId> },
    /// Meant to run: an entry's precondition, an `assert`, an `Assume`, the limit on sizes, or an
    /// overflow guard.
    Guard,
    /// Not decided.
    Kept,
    /// The interpreter confirmed an input that fails it.
    Refuted,
}

/// What a failed check says, such as "index 7 is out of bounds for an array of size 3".
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(pub Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    Text(Arc<str>),
    /// A scalar, printed without its suffix.
    Value(Atom),
}

/// A claim about arrays that can be run and can be proved. Arrays are one-dimensional unless a
/// variant says otherwise. A predicate on indices is given as the array of its values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Property {
    /// Every element of an array of `bool` is true.
    All(Var),
    /// `lo <= x < hi` for a scalar, or for each element of an array of any rank. The bounds are of
    /// the element's type, and a missing one always holds.
    Range { value: Atom, lo: Option<Atom>, hi: Option<Atom> },
    /// Each element stands in this order to the next.
    Monotonic { array: Var, order: Order },
    /// No integer from `lo` to `hi`, both included, occurs twice. Bounds are as for `Range`.
    Injective { array: Var, lo: Option<Atom>, hi: Option<Atom> },
    /// The elements from `lo` to `hi` are exactly `first` to `last`, each once. All are `i64`.
    Bijective { array: Var, lo: Option<Atom>, hi: Option<Atom>, first: Atom, last: Atom },
    /// Each index of this array of `i64` occurs in it once.
    Permutation(Var),
    /// `result` is the rows of `source` as `by` arranges them, bit for bit. Each list holds the
    /// parts of one array of tuples, of any rank.
    FiltPart { result: Vec<Var>, source: Vec<Var>, by: Arrangement },
    /// `indices[i]` is where `by` puts row `i`. For a row that it drops, it is outside the result.
    FiltPartInv { indices: Var, by: Arrangement },
    /// The true sum of these integers fits their type; with `prefixes`, so does that of each prefix.
    SumFits { array: Var, prefixes: bool },
}

/// A stable filtering and partitioning. Of the rows with `keep`, first come those of `sides[0]`, then
/// the remaining ones of `sides[1]`, and so on, and then the rest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arrangement {
    /// As long as the source, like each of `sides`.
    pub keep: Var,
    pub sides: Vec<Var>,
    /// Sizes of segments that are each arranged apart and then joined. The property is false unless
    /// none is negative and their true sum is the length of the source.
    pub segments: Option<Var>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    Lt,
    Le,
    Gt,
    Ge,
}

impl Check {
    pub fn is_proved(&self) -> bool {
        matches!(self.status, Status::Proved { .. })
    }
}

impl CheckKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bounds => "bounds",
            Self::Size => "size",
            Self::Division => "division",
            Self::Scatter => "scatter",
            Self::Contract => "contract",
            Self::Assert => "assert",
            Self::Overflow => "overflow",
            Self::Reuse => "reuse",
        }
    }
}

impl Status {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Proved { .. } => "proved",
            Self::Guard => "guard",
            Self::Kept => "kept",
            Self::Refuted => "refuted",
        }
    }
}

impl Message {
    /// `template` with each `{}` standing for the next of `values`. Text from the user's program
    /// does not belong in a template: add it with [`text`](Self::text).
    pub fn new(template: &str, values: &[Atom]) -> Self {
        debug_assert_eq!(template.matches("{}").count(), values.len());
        let mut values = values.iter();
        template.split("{}").fold(Self::default(), |message, text| {
            let mut message = message.text(text);
            message.0.extend(values.next().copied().map(Part::Value));
            message
        })
    }

    pub fn text(mut self, text: &str) -> Self {
        if !text.is_empty() {
            self.0.push(Part::Text(text.into()));
        }
        self
    }

    /// What a scatter says of a conflict at `slot` of a destination of `shape`.
    pub fn conflict(slot: &[Atom], shape: &[Atom]) -> Self {
        let indices = vec!["{}"; slot.len()].join(", ");
        let sizes = vec!["{}"; shape.len()].join(" by ");
        Self::new(
            &format!(
                "scatter writes different values to index {indices} of an array of size {sizes}"
            ),
            &[slot, shape].concat(),
        )
        .text("; `#[any_winner]` would let either win")
    }

    pub fn values(&self) -> impl Iterator<Item = Atom> {
        self.0.iter().filter_map(|part| match part {
            Part::Text(_) => None,
            Part::Value(value) => Some(*value),
        })
    }
}
