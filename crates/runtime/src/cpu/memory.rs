//! Host memory that kernels write through raw pointers.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

const CACHE_LINE: usize = 64;

/// Zeroed at first.
pub struct Memory {
    allocation: NonNull<u8>,
    layout: Layout,
    /// Where the usable bytes start.
    skip: usize,
}

// SAFETY: It owns its allocation, and hands out only raw pointers.
unsafe impl Send for Memory {}
// SAFETY: Likewise.
unsafe impl Sync for Memory {}

impl Memory {
    /// Up to this size, the allocator reuses memory as well as a pool would.
    pub const SMALL: u64 = 64 << 10;

    /// `bytes` is not 0. A large block starts on a cache line, by padding: asked for that alignment,
    /// the allocator would write zeros to pages that the system gives zeroed.
    pub fn new(bytes: u64) -> Option<Self> {
        let padding = if bytes > Self::SMALL { CACHE_LINE } else { 0 };
        let layout = Layout::from_size_align(usize::try_from(bytes).ok()?.checked_add(padding)?, 8);
        let layout = layout.ok().filter(|layout| layout.size() > 0)?;
        // SAFETY: The size is not 0.
        let allocation = NonNull::new(unsafe { alloc::alloc_zeroed(layout) })?;
        #[cfg(target_os = "linux")]
        ask_for_huge_pages(allocation, layout.size());
        Some(Self { allocation, layout, skip: allocation.align_offset(CACHE_LINE).min(padding) })
    }

    /// The start of `len` bytes, which must lie within.
    pub fn span(&self, start: usize, len: usize) -> *mut u8 {
        let room = self.layout.size() - self.skip;
        assert!(start <= room && len <= room - start, "{len} bytes at {start} of {room}");
        self.allocation.as_ptr().wrapping_add(self.skip + start)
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
        // SAFETY: `new` allocated it with this layout.
        unsafe { alloc::dealloc(self.allocation.as_ptr(), self.layout) }
    }
}
