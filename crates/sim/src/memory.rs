//! Memory that knows which of its bits were written.
//!
//! It must know each bit, since a GPU stores a small element by clearing some bits of a word and
//! then setting others.

use std::sync::Arc;

use algiz_runtime::Fault;

#[derive(Default)]
pub struct Memory {
    /// The size of the array. The padding up to a whole word is never written.
    len: usize,
    data: Vec<u8>,
    /// A 1 for each bit of `data` that was written.
    written: Vec<u8>,
    /// What a kernel did that left bits here undefined, to report if they are used.
    pub cause: Option<Arc<Fault>>,
}

/// The contents of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub bits: u64,
    /// A 1 for each bit that may be anything.
    pub undefined: u64,
}

impl Memory {
    /// `len` bytes that were never written, if the host has room.
    pub fn new(len: usize) -> Option<Self> {
        let zeros = || bytemuck::try_zeroed_vec(len.checked_next_multiple_of(4)?).ok();
        Some(Self { len, data: zeros()?, written: zeros()?, cause: None })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Makes it as new.
    pub fn forget(&mut self) {
        self.written.fill(0);
        self.cause = None;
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
        self.cause = None;
    }

    /// What was not written in `source` is then not written here either.
    pub fn copy(&mut self, to: usize, source: &Self, from: usize, len: usize) {
        self.data[to..][..len].copy_from_slice(&source.data[from..][..len]);
        self.written[to..][..len].copy_from_slice(&source.written[from..][..len]);
        self.cause = self.cause.take().or_else(|| source.cause.clone());
    }

    /// Fills `bytes`, and gives the position of the first that was not wholly written.
    pub fn read(&self, at: usize, bytes: &mut [u8]) -> Option<usize> {
        bytes.copy_from_slice(&self.data[at..][..bytes.len()]);
        let written = &self.written[at..][..bytes.len()];
        written.iter().position(|&bits| bits != u8::MAX).map(|offset| at + offset)
    }
}

/// All the bits of `size` bytes.
#[inline(always)]
pub fn ones(size: usize) -> u64 {
    u64::MAX >> (64 - 8 * size)
}

#[inline(always)]
fn get(bytes: &[u8], at: usize, size: usize) -> u64 {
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
