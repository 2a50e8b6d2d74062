//! The bundle file: a compiled program, with one variant for each target.
//!
//! | Bytes | Content |
//! |---|---|
//! | 8 | `\x89algiz\r\n` |
//! | 4 | The format version |
//! | 8 | The length of the body |
//! | 4 | The body's CRC-32 |
//! | the rest | The body: a [`Bundle`] as JSON, in which a reader skips unknown fields |
//!
//! Numbers are little-endian. The checksum finds damage, not malice: a bundle is code.

use serde::{Deserialize, Serialize};

use crate::{Plan, Target};

/// The format that this release writes. It reads this one and all before it.
pub const FORMAT: u32 = 1;

const MAGIC: &[u8; 8] = b"\x89algiz\r\n";
const HEADER_BYTES: usize = 24;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bundle {
    pub variants: Vec<Variant>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variant {
    /// What it requires of a device.
    pub target: Target,
    pub plan: Plan,
    pub code: Code,
}

/// The kernels of a plan.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    /// A module for each kernel.
    Wgsl(Vec<String>),
    /// For the system's compiler to build.
    C(String),
    /// CUDA C, for NVRTC to build.
    Cuda(String),
    Ptx(String),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BundleError {
    #[error("this is not an algiz bundle")]
    NotABundle,
    #[error("the bundle has format {0}, but this release of algiz reads formats up to {FORMAT}")]
    Newer(u32),
    #[error("the bundle is cut short: it has {found} bytes, but needs {expected}")]
    CutShort { found: u64, expected: u64 },
    #[error("the bundle is damaged: {0}")]
    Damaged(String),
}

impl Bundle {
    /// Whether `bytes` start as a bundle does.
    pub fn is_bundle(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::new();
        let mut json = serde_json::Serializer::new(&mut body);
        self.serialize(serde_stacker::Serializer::new(&mut json)).expect("a bundle is plain data");
        seal(&body)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, BundleError> {
        let mut json = serde_json::Deserializer::from_slice(unseal(bytes)?);
        json.disable_recursion_limit();
        Self::deserialize(serde_stacker::Deserializer::new(&mut json))
            .map_err(|error| BundleError::Damaged(error.to_string()))
    }
}

fn seal(body: &[u8]) -> Vec<u8> {
    let (len, checksum) = (body.len() as u64, crc32fast::hash(body));
    [MAGIC, &FORMAT.to_le_bytes()[..], &len.to_le_bytes(), &checksum.to_le_bytes(), body].concat()
}

fn unseal(bytes: &[u8]) -> Result<&[u8], BundleError> {
    if bytes.is_empty() || !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(BundleError::NotABundle);
    }
    let cut_short = |expected| BundleError::CutShort { found: bytes.len() as u64, expected };
    let damaged = |cause: &str| Err(BundleError::Damaged(cause.into()));
    let (header, body) =
        bytes.split_at_checked(HEADER_BYTES).ok_or(cut_short(HEADER_BYTES as u64))?;
    let number = |bytes: &[u8]| bytes.iter().rfold(0, |high, &byte| high << 8 | u64::from(byte));
    let (format, len) = (number(&header[8..12]) as u32, number(&header[12..20]));
    match format {
        0 => damaged("its format is 0"),
        _ if format > FORMAT => Err(BundleError::Newer(format)),
        _ if (body.len() as u64) < len => Err(cut_short(len.saturating_add(HEADER_BYTES as u64))),
        _ if body.len() as u64 > len => damaged("there are bytes after its end"),
        _ if number(&header[20..]) != u64::from(crc32fast::hash(body)) => {
            damaged("its checksum does not match")
        }
        _ => Ok(body),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Function, Schedule, Step};

    fn bundle(depth: usize) -> Bundle {
        let body = (0..depth).fold(vec![Step::Break], |inner, _| vec![Step::Loop(inner)]);
        let functions = vec![Function { body, ..Function::default() }];
        let plan = Plan { functions, ..Plan::default() };
        let code = Code::Wgsl(vec!["// a module".into()]);
        Bundle { variants: vec![Variant { target: Target::base(Schedule::Gpu), plan, code }] }
    }

    #[test]
    fn a_deep_plan_reads_back() {
        assert_eq!(Bundle::from_bytes(&bundle(500).to_bytes()), Ok(bundle(500)));
    }

    #[test]
    fn every_prefix_is_cut_short() {
        let bytes = bundle(1).to_bytes();
        for len in 1..bytes.len() {
            let error = Bundle::from_bytes(&bytes[..len]).unwrap_err();
            assert!(matches!(error, BundleError::CutShort { .. }), "{len}: {error}");
        }
    }

    #[test]
    fn every_flipped_bit_is_refused() {
        let bytes = bundle(1).to_bytes();
        for bit in 0..bytes.len() * 8 {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(Bundle::from_bytes(&damaged).is_err(), "bit {bit}");
        }
    }

    #[test]
    fn a_newer_format_is_named() {
        let mut bytes = bundle(1).to_bytes();
        bytes[8] += 1;
        assert_eq!(Bundle::from_bytes(&bytes), Err(BundleError::Newer(FORMAT + 1)));
    }

    #[test]
    fn unknown_fields_are_skipped() {
        let bytes = seal(br#"{"variants": [], "added": {"later": 1}}"#);
        assert_eq!(Bundle::from_bytes(&bytes), Ok(Bundle::default()));
    }
}
