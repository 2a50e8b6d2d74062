//! The functions that the outside can call, and the facts about arrays that it can vouch for.

use std::ops::Range;

use algiz_value::Signature;

use super::FunctionId;

/// Its parameters and results are those of the signature, with each array's sizes just before it,
/// one for each dimension. It has no `requires`: its body starts with the guards.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: String,
    pub signature: Signature,
    pub function: FunctionId,
    /// The numbers of the checks that guard its preconditions.
    pub guards: Range<usize>,
    pub role: Role,
}

/// A program has other entries than those written only if it is specialised with brands.
#[derive(Clone, Debug)]
pub enum Role {
    Written(Brands),
    /// It takes some scalars and an array, and fails unless one fact holds of them.
    Checker,
    /// A written entry without the guards of its branded inputs. Only a caller that knows those to
    /// hold may call it.
    Trusting,
}

/// Entries are named by their places in the program, and inputs by theirs in the signature.
#[derive(Clone, Debug, Default)]
pub struct Brands {
    pub inputs: Vec<(usize, Brand)>,
    /// What is true of the result, if that is one array.
    pub output: Option<Brand>,
    pub trusting: Option<usize>,
}

/// A contract on one array. Contracts that compute the same have the same checker.
#[derive(Clone, Debug)]
pub struct Brand {
    pub checker: usize,
    /// What the entry has for each of the checker's scalars.
    pub operands: Vec<Input>,
    /// The contract as it is written.
    pub claim: String,
}

/// A scalar input, or one size of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Input {
    pub value: usize,
    pub dimension: Option<usize>,
}
