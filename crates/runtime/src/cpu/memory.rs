//! Host memory that kernels write through raw pointers.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use crate::driver::Opaque;

const CACHE_LINE: usize = 64;

pub struct Memory {
    /// The first of the usable bytes.
    start: NonNull<u8>,
    room: usize,
    source: Source,
}

enum Source {
    Allocator(NonNull<u8>, Layout),
    /// The host program, which keeps the memory until this is dropped.
    Host {
        _owner: Opaque,
    },
}

// SAFETY: It keeps its memory alive, and hands out only raw pointers.
unsafe impl Send for Memory {}
// SAFETY: Likewise.
unsafe impl Sync for Memory {}

impl Memory {
    /// Up to this size, the allocator reuses memory as well as a pool would.
    pub const SMALL: u64 = 64 << 10;

    /// Zeroed memory. `bytes` is not 0. A large block starts on a cache line, by padding: asked for that
    /// alignment, the allocator would write zeros to pages that the system gives zeroed.
    pub fn new(bytes: u64) -> Option<Self> {
        let padding = if bytes > Self::SMALL { CACHE_LINE } else { 0 };
        let layout = Layout::from_size_align(usize::try_from(bytes).ok()?.checked_add(padding)?, 8);
        let layout = layout.ok().filter(|layout| layout.size() > 0)?;
        // SAFETY: The size is not 0.
        let allocation = NonNull::new(unsafe { alloc::alloc_zeroed(layout) })?;
        #[cfg(target_os = "linux")]
        ask_for_huge_pages(allocation, layout.size());
        let skip = allocation.align_offset(CACHE_LINE).min(padding);
        let start = allocation.map_addr(|address| address.saturating_add(skip));
        Some(Self {
            start,
            room: layout.size() - skip,
            source: Source::Allocator(allocation, layout),
        })
    }

    pub fn borrowed(start: NonNull<u8>, room: usize, owner: Opaque) -> Self {
        Self { start, room, source: Source::Host { _owner: owner } }
    }

    /// The start of `len` bytes, which must lie within.
    pub fn span(&self, start: usize, len: usize) -> *mut u8 {
        let room = self.room;
        assert!(start <= room && len <= room - start, "{len} bytes at {start} of {room}");
        self.start.as_ptr().wrapping_add(start)
    }
}

/// A large array then takes far fewer page faults.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(start: NonNull<u8>, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let skip = start.align_offset(HUGE_PAGE);
    let len = bytes.saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        // SAFETY: The range is within our allocation, and the advice does not change its contents.
        unsafe { libc::madvise(start.as_ptr().add(skip).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Source::Allocator(allocation, layout) = self.source {
            // SAFETY: `new` allocated it with this layout.
            unsafe { alloc::dealloc(allocation.as_ptr(), layout) }
        }
    }
}
