//! Requests for derivatives. `lang` makes them, and `ad` meets them before any other pass runs.

use std::ops::Range;

use super::FunctionId;

/// Says that each call of `function` stands for a derivative of it.
///
/// Its parameters are what it uses of its surroundings, then its `arguments`, and then what
/// `direction` takes, which its body ignores.
#[derive(Clone, Debug)]
pub struct Derivative {
    pub function: FunctionId,
    pub arguments: Range<usize>,
    /// How many results the body computes. Any after those only hold a place for what `direction` gives.
    pub results: usize,
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Takes a tangent of each argument, and gives a tangent of each result.
    Forward,
    /// Takes an adjoint of each result, and gives an adjoint of each argument.
    Reverse,
    /// Takes the first arguments of `rule`, and gives nothing. A reverse derivative around the call
    /// passes `rule` also the results and their adjoints, and gets an adjoint of each argument.
    Custom { rule: FunctionId },
}
