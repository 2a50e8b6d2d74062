//! Memory that knows which of its bits were written.
//!
//! It must know each bit, since a GPU stores a small element by clearing some bits of a word and
//! then setting others.

use std::sync::Arc;

use algiz_runtime::{Error, Fault, FaultKind};

use crate::code::Name;

#[derive(Default)]
pub struct Memory {
    /// The size of the array. The padding up to a whole word is never written.
    len: usize,
    data: Vec<u8>,
    /// A 1 for each bit of `data` that was written.
    written: Vec<u8>,
    writer: Option<Writer>,
}

/// The kernel to name if the host reads undefined bits: the first that stored some, or else the last
/// that could have written them.
#[derive(Clone)]
struct Writer {
    name: Arc<Name>,
    /// How it came to store undefined bits.
    cause: Option<String>,
}

/// The contents of an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell {
    pub bits: u64,
    /// A 1 for each bit that may be anything.
    pub undefined: u64,
}

impl Cell {
    /// Of any type.
    pub const UNDEFINED: Self = Self { bits: 0, undefined: u64::MAX };
}

impl Memory {
    /// Bytes that were never written.
    pub fn new(bytes: u64) -> Result<Self, Error> {
        let full = || Error::OutOfMemory(format!("cannot allocate an array of {bytes} bytes"));
        let padded = usize::try_from(bytes.next_multiple_of(4)).map_err(|_| full())?;
        let zeros = || bytemuck::try_zeroed_vec(padded).map_err(|()| full());
        Ok(Self { len: bytes as usize, data: zeros()?, written: zeros()?, writer: None })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Makes it as new.
    #[inline]
    pub fn forget(&mut self) {
        // With AVX-512, a `memset` of nothing at a dangling address takes a slow microcode assist.
        if !self.written.is_empty() {
            self.written.fill(0);
        }
    }

    /// The `size` bytes at `at`.
    #[inline(always)]
    pub fn load(&self, at: usize, size: usize) -> Cell {
        let undefined = get(&self.written, at, size) ^ ones(size);
        Cell { bits: get(&self.data, at, size), undefined }
    }

    #[inline(always)]
    pub fn store(&mut self, at: usize, size: usize, cell: Cell) {
        set(&mut self.data, at, size, cell.bits);
        set(&mut self.written, at, size, !cell.undefined);
    }

    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        self.data[at..][..bytes.len()].copy_from_slice(bytes);
        self.written[at..][..bytes.len()].fill(u8::MAX);
    }

    pub fn zero(&mut self) {
        self.data.fill(0);
        self.written[..self.len].fill(u8::MAX);
        self.writer = None;
    }

    /// What was not written in `source` is then not written here either.
    pub fn copy(&mut self, to: usize, source: &Self, from: usize, len: usize) {
        self.data[to..][..len].copy_from_slice(&source.data[from..][..len]);
        self.written[to..][..len].copy_from_slice(&source.written[from..][..len]);
        if !self.is_blamed() && source.writer.is_some() {
            self.writer.clone_from(&source.writer);
        }
    }

    /// Reads for the host, which must find each bit written.
    pub fn read(&self, at: usize, bytes: &mut [u8]) -> Result<(), Fault> {
        bytes.copy_from_slice(&self.data[at..][..bytes.len()]);
        let written = &self.written[at..][..bytes.len()];
        let Some(offset) = written.iter().position(|&bits| bits != u8::MAX) else { return Ok(()) };
        let access = format!("the host reads byte {} of an array of {}", at + offset, self.len);
        let kind = FaultKind::Unwritten;
        Err(match &self.writer {
            None => Fault::new(kind, format!("{access}, which was never written")),
            Some(Writer { name, cause: None }) => {
                name.fault(kind, format!("{access}, which the kernel left unwritten"))
            }
            Some(Writer { name, cause: Some(cause) }) => {
                name.fault(kind, format!("{access}, in which {cause}"))
            }
        })
    }

    /// Whether a kernel is known to have stored undefined bits here.
    pub fn is_blamed(&self) -> bool {
        self.writer.as_ref().is_some_and(|writer| writer.cause.is_some())
    }

    pub fn note_writer(&mut self, name: &Arc<Name>, cause: Option<String>) {
        self.writer = Some(Writer { name: name.clone(), cause });
    }
}

/// All the bits of `size` bytes.
#[inline(always)]
fn ones(size: usize) -> u64 {
    u64::MAX >> (64 - 8 * size)
}

#[inline(always)]
fn get(bytes: &[u8], at: usize, size: usize) -> u64 {
    #[inline(always)]
    fn chunk<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        *bytes[at..].first_chunk().expect("the access was checked")
    }
    match size {
        4 => u32::from_le_bytes(chunk(bytes, at)).into(),
        8 => u64::from_le_bytes(chunk(bytes, at)),
        2 => u16::from_le_bytes(chunk(bytes, at)).into(),
        _ => bytes[at].into(),
    }
}

#[inline(always)]
fn set(bytes: &mut [u8], at: usize, size: usize, bits: u64) {
    match size {
        4 => bytes[at..at + 4].copy_from_slice(&(bits as u32).to_le_bytes()),
        8 => bytes[at..at + 8].copy_from_slice(&bits.to_le_bytes()),
        2 => bytes[at..at + 2].copy_from_slice(&(bits as u16).to_le_bytes()),
        _ => bytes[at] = bits as u8,
    }
}
