//! The values that a test block gives or asks to have made.

use std::fmt;
use std::io::Read;
use std::path::PathBuf;

use algiz_value::{Array, PrimType, Scalar, Value, ValueType, data};
use flate2::read::GzDecoder;

use crate::cli::files;
use crate::failure::{Exit, Failure, Outcome};

#[derive(Debug, PartialEq)]
pub enum Dataset {
    Text(String),
    /// In text or binary form, compressed if its name ends in `.gz`.
    File(PathBuf),
    /// Types such as `[100]f32`, to be filled at random, and constants.
    Random(String),
    /// FutharkScript, which algiz does not run.
    Script,
}

impl Dataset {
    pub fn values(&self, types: &[ValueType]) -> Outcome<Vec<Value>> {
        let bytes = match self {
            Self::Text(text) => text.clone().into_bytes(),
            Self::File(path) if path.extension() == Some("gz".as_ref()) => {
                let mut bytes = Vec::new();
                GzDecoder::new(&files::read(path)?[..])
                    .read_to_end(&mut bytes)
                    .map_err(|error| Failure::usage(format!("cannot unpack {self}: {error}")))?;
                bytes
            }
            Self::File(path) => files::read(path)?,
            Self::Random(words) => random(words)?,
            Self::Script => return Err(Failure::usage("`script input` is not supported")),
        };
        let read = data::read(&bytes, types);
        Ok(read.map_err(|error| Failure::usage(format!("in `{self}`, {error}")))?.values)
    }
}

/// Data with a random value in place of each type among `words`. It is the same on every run.
fn random(words: &str) -> Outcome<Vec<u8>> {
    let (mut bytes, mut rng) = (Vec::new(), fastrand::Rng::with_seed(1));
    for word in words.split_whitespace() {
        let Some((elem, shape)) = sized_type(word) else {
            bytes.extend(format!(" {word} ").as_bytes());
            continue;
        };
        // As in `futhark dataset`: floats from 0 to 1, and any value of the other types.
        let mut next = || match elem.is_float() {
            true => Scalar::from_float(elem, rng.f64()),
            false => Scalar::from_bits(elem, rng.u64(..)),
        };
        let value: Value = if shape.is_empty() {
            next().into()
        } else {
            let mut array = Array::zeroed(elem, shape)
                .map_err(|error| Failure::new(Exit::Device, error.to_string()))?;
            (0..array.len()).for_each(|at| array.set(at, next()));
            array.into()
        };
        data::write_binary(&value, &mut bytes)
            .map_err(|error| Failure::usage(error.to_string()))?;
    }
    Ok(bytes)
}

/// The element type and shape of a type such as `[2][3]f32`.
fn sized_type(word: &str) -> Option<(PrimType, Vec<u64>)> {
    let mut parts = word.split(']');
    let elem = PrimType::from_name(parts.next_back()?)?;
    Some((elem, parts.map(|size| size.strip_prefix('[')?.parse().ok()).collect::<Option<_>>()?))
}

/// A short name for the dataset.
impl fmt::Display for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) | Self::Random(text) => {
                let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
                write!(f, "{text:.60}{}", if text.chars().count() > 60 { "…" } else { "" })
            }
            Self::File(path) => write!(f, "{}", path.display()),
            Self::Script => f.write_str("script"),
        }
    }
}
