//! Ctrl-C during a call. `interrupt.c` has the mechanism.

#![expect(unsafe_code)]

/// Tells whether Ctrl-C has been pressed, where that can be told.
pub type MustStop = Option<fn() -> bool>;

#[cfg(unix)]
pub use self::unix::watched;

#[cfg(not(unix))]
pub fn watched<T>(_is_main_thread: bool, work: impl FnOnce(MustStop) -> T) -> T {
    work(None)
}

#[cfg(unix)]
mod unix {
    use std::ffi::c_void;
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

    use algiz_runtime::supervisor::{Kernel, Supervisor};

    use super::MustStop;

    // SAFETY: These are the signatures in `interrupt.c`.
    unsafe extern "C" {
        fn algiz_watch() -> bool;
        fn algiz_unwatch();
        safe fn algiz_has_stopped() -> bool;
        fn algiz_run_stoppable(
            kernel: Kernel,
            words: *const u32,
            bindings: *const *mut c_void,
            first: u32,
            end: u32,
        );
    }

    /// The process in which a [`Watch`] exists, or 0. A forked child has none of its parent's.
    static WATCHER: AtomicU32 = AtomicU32::new(0);

    /// Our handler has SIGINT until this is dropped.
    struct Watch {
        is_installed: bool,
    }

    /// Runs `work` so that SIGINT stops its calls, if this is the thread to which Python gives signals.
    pub fn watched<T>(is_main_thread: bool, work: impl FnOnce(MustStop) -> T) -> T {
        let watch = is_main_thread.then(Watch::start).flatten();
        let Some(_watch) = watch.filter(|watch| watch.is_installed) else { return work(None) };
        let supervisor = Supervisor { has_stopped: algiz_has_stopped, run: algiz_run_stoppable };
        // SAFETY: The flag stays set until `_watch` is dropped, and only then is a kernel left.
        unsafe { supervisor.supervise(|| work(Some(|| algiz_has_stopped()))) }
    }

    impl Watch {
        fn start() -> Option<Self> {
            let process = std::process::id();
            let is_alone = WATCHER.swap(process, SeqCst) != process;
            // SAFETY: No other thread watches.
            is_alone.then(|| Self { is_installed: unsafe { algiz_watch() } })
        }
    }

    impl Drop for Watch {
        fn drop(&mut self) {
            if self.is_installed {
                // SAFETY: This thread is the one that watches, and its call has ended.
                unsafe { algiz_unwatch() };
            }
            WATCHER.store(0, SeqCst);
        }
    }
}
