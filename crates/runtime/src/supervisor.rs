//! Stopping a call part-way, for a host that must answer Ctrl-C.
//!
//! A stopped call fails with [`Error::Interrupted`] before its next step, so nothing reads what it
//! left half written. A kernel that a GPU has begun runs to its end.

use std::cell::Cell;
use std::ffi::c_void;

use crate::error::{Error, Result};

/// A kernel of the `cpu` backend. It runs the workgroups from `first` up to `end`.
pub type Kernel =
    unsafe extern "C" fn(words: *const u32, bindings: *const *mut c_void, first: u32, end: u32);

#[derive(Clone, Copy)]
pub struct Supervisor {
    /// Once it says yes, it must do so until the call has ended.
    pub has_stopped: extern "C" fn() -> bool,
    /// Calls a kernel with the other arguments, and may leave it at any point once `has_stopped`.
    /// Kernels hold no lock and own no memory. Several threads call this at once.
    pub run: unsafe extern "C" fn(Kernel, *const u32, *const *mut c_void, u32, u32),
}

thread_local! {
    static CURRENT: Cell<Option<Supervisor>> = const { Cell::new(None) };
}

impl Supervisor {
    /// Watches over the calls that `work` makes on this thread.
    ///
    /// # Safety
    ///
    /// Both functions must do as their fields say.
    #[expect(unsafe_code)]
    pub unsafe fn supervise<T>(self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Supervisor>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(Some(self)));
        work()
    }

    pub(crate) fn current() -> Option<Self> {
        CURRENT.get()
    }

    pub(crate) fn poll(self) -> Result<()> {
        if (self.has_stopped)() { Err(Error::Interrupted) } else { Ok(()) }
    }
}
