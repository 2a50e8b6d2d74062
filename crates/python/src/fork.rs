//! What a forked child inherits of a device, but must not use.
//!
//! A child has none of the device's threads, and a lock that one of them held is never released. So
//! it may neither call the device nor drop anything that returns to it.

use std::process;

use pyo3::PyResult;

use crate::errors::DeviceError;

/// A value that only the process which made it may use or drop.
#[derive(Clone)]
pub struct PerProcess<T> {
    value: Option<T>,
    process: u32,
}

impl<T> PerProcess<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(value), process: process::id() }
    }

    pub fn get(&self) -> PyResult<&T> {
        let cause = "this is on a device that was opened before the process forked; start the \
                     child with `spawn` or `forkserver`, or use the cpu backend";
        self.is_own().then(|| self.peek()).ok_or_else(|| DeviceError::new_err(cause))
    }

    pub fn into_inner(mut self) -> PyResult<T> {
        self.get()?;
        Ok(self.value.take().expect("it is taken only at the end"))
    }

    /// For uses that take no lock.
    pub fn peek(&self) -> &T {
        self.value.as_ref().expect("it is taken only at the end")
    }

    pub fn peek_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("it is taken only at the end")
    }

    pub fn is_own(&self) -> bool {
        self.process == process::id()
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        if !self.is_own() {
            std::mem::forget(self.value.take());
        }
    }
}
