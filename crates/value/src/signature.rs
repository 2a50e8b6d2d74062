//! The types of an entry, as its callers see them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::PrimType;

/// What an entry takes and returns. Both are passed as flat lists of values.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature {
    pub params: Vec<Param>,
    pub result: Layout,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Param {
    pub name: String,
    pub layout: Layout,
    /// Marked `*`: the entry may overwrite the caller's arrays.
    pub consumed: bool,
}

/// How a source type is made of scalars and arrays. An array of records is a record of arrays.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    Value(ValueType),
    Tuple(Vec<Layout>),
    Record(Vec<(String, Layout)>),
    /// A sum or an abstract type, whose values mean something only to the program.
    Opaque {
        name: String,
        values: Vec<ValueType>,
    },
}

/// The type of a scalar (rank 0) or of an array, without its sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ValueType {
    pub elem: PrimType,
    pub rank: usize,
}

impl Signature {
    pub fn inputs(&self) -> Vec<ValueType> {
        self.params.iter().flat_map(|param| param.layout.values()).collect()
    }

    pub fn outputs(&self) -> Vec<ValueType> {
        self.result.values()
    }
}

impl Layout {
    /// The values that stand for this type, in the order in which they are passed.
    pub fn values(&self) -> Vec<ValueType> {
        match self {
            Self::Value(ty) => vec![*ty],
            Self::Tuple(parts) => parts.iter().flat_map(Self::values).collect(),
            Self::Record(fields) => fields.iter().flat_map(|(_, field)| field.values()).collect(),
            Self::Opaque { values, .. } => values.clone(),
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", "[]".repeat(self.rank), self.elem)
    }
}
