//! Futhark's data formats, text and binary, and NumPy's. One input may mix them.
//!
//! Values are read by the types that they must have, so a number needs no suffix. No length that the
//! input claims is allocated before the bytes for it have been seen.

mod binary;
mod npy;
mod text;

use std::fmt;

pub use self::binary::write_binary;
pub use self::npy::write_npy;
pub use self::text::read_scalar;
use crate::{Value, ValueType, decode};

/// The values of one input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Data {
    pub values: Vec<Value>,
    /// The first number of each value that did not fit the type of its suffix.
    pub warnings: Vec<Remark>,
}

/// An error or a warning about a place in the input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{position}: {message}")]
pub struct Remark {
    /// Which value it is in, from 0. The number of values, if it is after them all.
    pub value: usize,
    pub position: Position,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// Both count from 1.
    Text { line: usize, column: usize },
    /// In or after a binary value, where lines mean nothing.
    Byte(usize),
}

/// Reads exactly one value of each of `types`.
pub fn read(input: &[u8], types: &[ValueType]) -> Result<Data, Remark> {
    read_at_least(input, types, types.len())
}

/// Reads values of the first of `types`, until the input ends. There must be one, if any is wanted.
pub fn read_some(input: &[u8], types: &[ValueType]) -> Result<Data, Remark> {
    read_at_least(input, types, 1)
}

fn read_at_least(input: &[u8], types: &[ValueType], least: usize) -> Result<Data, Remark> {
    // Binary values hold zero bytes, but never among the first two of the input.
    let is_utf16 = matches!(input, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, ..] | [_, 0, ..]);
    let decoded = is_utf16.then(|| decode(input).ok()).flatten();
    let input = decoded.as_ref().map_or(input, |text| text.as_bytes());
    let input = input.strip_prefix("\u{feff}".as_bytes()).unwrap_or(input);

    let mut reader = Reader { input, at: 0, value: 0, is_text: true, warnings: Vec::new() };
    let next = |&ty| (reader.value < least || reader.peek().is_some()).then(|| reader.value(ty));
    let values = types.iter().map_while(next).collect::<Result<_, _>>()?;
    if reader.peek().is_some() {
        let count = types.len();
        let plural = if count == 1 { "" } else { "s" };
        return Err(reader.expected(&format!("the end of the input after {count} value{plural}")));
    }
    Ok(Data { values, warnings: reader.warnings })
}

struct Reader<'a> {
    input: &'a [u8],
    at: usize,
    /// The number of the value at hand.
    value: usize,
    /// No binary value has begun.
    is_text: bool,
    warnings: Vec<Remark>,
}

impl Reader<'_> {
    fn value(&mut self, ty: ValueType) -> Result<Value, Remark> {
        self.peek();
        let value = match &self.input[self.at..] {
            [b'b'] | [b'b', 0..=8, ..] => self.binary(ty),
            rest if rest.starts_with(&npy::MAGIC[..2]) => self.npy(ty),
            [b'P', b'K', 3, 4, ..] => {
                Err(self.remark(self.at, "only `run` reads an .npz archive, as a file of its own"))
            }
            _ => self.text(ty),
        }?;
        self.value += 1;
        Ok(value)
    }

    fn remark(&self, at: usize, message: impl Into<String>) -> Remark {
        let position = if self.is_text {
            let before = String::from_utf8_lossy(&self.input[..at]);
            let last_line = before.rsplit('\n').next().unwrap_or("");
            Position::Text {
                line: before.split('\n').count(),
                column: last_line.chars().count() + 1,
            }
        } else {
            Position::Byte(at)
        };
        Remark { value: self.value, position, message: message.into() }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text { line, column } => write!(f, "line {line}, column {column}"),
            Self::Byte(at) => write!(f, "byte {at}"),
        }
    }
}
