//! Elements in memory that Python can see, and so may write at any time.
//!
//! Rust never computes with such bytes. It only copies them, or lends them to a call that they do
//! not steer.

#![expect(unsafe_code)]

use std::any::Any;
use std::ffi::c_int;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use algiz_runtime::dynamic::{Array, DeviceArray, PrimType};
use algiz_runtime::{Device, Error};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::ffi;
use pyo3::prelude::*;

use crate::errors::ArgumentError;
use crate::fork::PerProcess;

/// An array's elements in row-major order. Clones share them.
#[derive(Clone)]
pub struct HostArray {
    pub elem: PrimType,
    pub shape: Vec<u64>,
    pub is_writable: bool,
    bytes: NonNull<[u8]>,
    /// Keeps `bytes` where they are.
    owner: Arc<dyn Any + Send + Sync>,
}

// SAFETY: The owner may be sent and shared, and the pointer is used as the module's comment says.
unsafe impl Send for HostArray {}
// SAFETY: Likewise.
unsafe impl Sync for HostArray {}

/// A result, as a flat and writable buffer of bytes for NumPy to wrap.
#[pyclass(frozen, module = "algiz._native")]
pub struct Memory(pub HostArray);

impl HostArray {
    /// The memory of any object that has the buffer protocol. Its bits are taken as they are.
    pub fn of_buffer(object: &Bound<PyAny>, elem: PrimType) -> PyResult<Self> {
        let buffer = PyUntypedBuffer::get(object)?;
        if !buffer.is_c_contiguous() || buffer.item_size() != elem.bytes() {
            return Err(ArgumentError::new_err(format!("expected a row-major array of {elem}")));
        }
        let start = NonNull::new(buffer.buf_ptr().cast()).unwrap_or(NonNull::dangling());
        Ok(Self {
            elem,
            shape: buffer.shape().iter().map(|&size| size as u64).collect(),
            is_writable: !buffer.readonly(),
            bytes: NonNull::slice_from_raw_parts(start, buffer.len_bytes()),
            owner: Arc::new(buffer),
        })
    }

    /// Takes the array's own memory if nothing else holds it, and otherwise copies it. On the CPU this
    /// takes no lock, and so works in a forked child.
    pub fn of_device(mut array: PerProcess<DeviceArray>) -> PyResult<Self> {
        let (elem, shape) = (array.peek().elem(), array.peek().shape().to_vec());
        let Some(bytes) = array.peek().host_memory() else {
            let bytes = array.get()?.download_raw().map_err(crate::errors::of_runtime)?;
            return Ok(Self::of_vec(elem, shape, bytes));
        };
        let is_ours = array.peek_mut().is_unique() && !array.peek().is_adopted();
        let view = Self { elem, shape, is_writable: true, bytes, owner: Arc::new(array) };
        if is_ours { Ok(view) } else { view.duplicate().map_err(crate::errors::of_runtime) }
    }

    pub fn of_value(array: &Array) -> Result<Self, Error> {
        Ok(Self::of_vec(array.elem(), array.shape().to_vec(), try_to_vec(array.bytes())?))
    }

    fn of_vec(elem: PrimType, shape: Vec<u64>, mut vec: Vec<u8>) -> Self {
        let start = NonNull::new(vec.as_mut_ptr()).expect("a vector's pointer is not null");
        let bytes = NonNull::slice_from_raw_parts(start, vec.len());
        Self { elem, shape, is_writable: true, bytes, owner: Arc::new(vec) }
    }

    /// The part of this array's memory that `result` is, if it starts there.
    pub fn as_storage_of(&self, result: &DeviceArray) -> Option<Self> {
        let bytes = result.host_memory().filter(|it| it.addr() == self.bytes.addr())?;
        Some(Self { elem: result.elem(), shape: result.shape().into(), bytes, ..self.clone() })
    }

    pub fn duplicate(&self) -> Result<Self, Error> {
        Ok(Self::of_vec(self.elem, self.shape.clone(), try_to_vec(self.source())?))
    }

    pub fn to_value(&self) -> Result<Array, Error> {
        let array = Array::from_bytes(self.elem, self.shape.clone(), try_to_vec(self.source())?);
        array
            .ok_or_else(|| Error::Usage(format!("an array cannot have the shape {:?}", self.shape)))
    }

    pub fn upload(&self, device: &Device) -> Result<DeviceArray, Error> {
        device.upload_raw(self.elem, self.shape.clone(), self.source())
    }

    /// The array on `device` without a copy, if the two allow that.
    ///
    /// # Safety
    ///
    /// The result may only be an argument that does not steer its call. If that is marked `*`, this
    /// array must be writable.
    pub unsafe fn lend(&self, device: &Device) -> Option<DeviceArray> {
        // NumPy lets a bool be any byte. An array that is not empty has no size above its length.
        let (start, owner) = (self.bytes.cast(), Box::new(self.owner.clone()));
        (self.elem != PrimType::Bool && !self.bytes.is_empty())
            // SAFETY: `owner` keeps the elements, and the caller has promised the rest.
            .then(|| unsafe { device.array_in_host(self.elem, &self.shape, start, owner) })?
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(Self::addresses);
        a.start < b.end && b.start < a.end
    }

    fn addresses(&self) -> Range<usize> {
        self.bytes.addr().get()..self.bytes.addr().get() + self.bytes.len()
    }

    /// Only to be copied, in one pass.
    fn source(&self) -> &[u8] {
        // SAFETY: `owner` keeps the bytes. A racing write leaves the copy with old or new bytes, as it
        // does in NumPy, and nothing is concluded from them before they have been copied.
        unsafe { self.bytes.as_ref() }
    }
}

#[pymethods]
impl Memory {
    #[getter]
    fn shape(&self) -> Vec<u64> {
        self.0.shape.clone()
    }

    unsafe fn __getbuffer__(
        this: Bound<Self>,
        view: *mut ffi::Py_buffer,
        flags: c_int,
    ) -> PyResult<()> {
        let HostArray { bytes, is_writable, .. } = this.get().0;
        let (start, len, is_fixed) = (bytes.as_ptr().cast(), bytes.len() as isize, !is_writable);
        // SAFETY: Python gives a valid `view`, which then holds `this` and so keeps the bytes.
        match unsafe {
            ffi::PyBuffer_FillInfo(view, this.as_ptr(), start, len, is_fixed.into(), flags)
        } {
            0 => Ok(()),
            _ => Err(PyErr::fetch(this.py())),
        }
    }
}

fn try_to_vec(bytes: &[u8]) -> Result<Vec<u8>, Error> {
    let mut copy = Vec::new();
    let refusal =
        || Error::OutOfMemory(format!("cannot allocate an array of {} bytes", bytes.len()));
    copy.try_reserve_exact(bytes.len()).map_err(|_| refusal())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}
