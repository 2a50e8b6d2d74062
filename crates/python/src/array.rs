//! Arrays that stay on a device between calls.

use algiz_runtime::dynamic::{DeviceArray, PrimType};
use pyo3::prelude::*;

use crate::device::Device;
use crate::errors::{self, ArgumentError};
use crate::fork::PerProcess;
use crate::memory::{HostArray, Memory};

/// Where an array's elements are.
#[derive(Clone)]
pub enum Storage {
    /// Where Python cannot reach them, so a call may rely on them.
    Private(PerProcess<DeviceArray>),
    Shared(HostArray),
}

/// What is behind an `algiz.Array`. It is never borrowed while the GIL is released.
#[pyclass(module = "algiz._native")]
pub struct Resident {
    /// None once it has been given up.
    storage: Option<Storage>,
    #[pyo3(get)]
    shape: Vec<u64>,
}

#[pymethods]
impl Resident {
    /// Copies a row-major buffer, whose elements have the type with this name.
    #[new]
    fn upload(device: &Device, buffer: &Bound<PyAny>, elem: &str) -> PyResult<Self> {
        let elem =
            PrimType::from_name(elem).ok_or_else(|| ArgumentError::new_err("no such type"))?;
        let (array, device) = (HostArray::of_buffer(buffer, elem)?, device.get()?);
        let storage = buffer.py().detach(|| match device {
            Some(device) => array.upload(device).map(|it| Storage::Private(PerProcess::new(it))),
            None => array.duplicate().map(Storage::Shared),
        });
        storage.map(Self::new).map_err(errors::of_runtime)
    }

    /// Whether [`to_host`](Self::to_host) shares the elements, and does not copy them.
    #[getter]
    fn is_in_host(&self) -> PyResult<bool> {
        Ok(match self.storage()? {
            Storage::Private(array) => array.peek().host_memory().is_some(),
            Storage::Shared(_) => true,
        })
    }

    /// From now on Python may write to an array in the host's memory, so it is no longer private.
    fn to_host(this: &Bound<Self>) -> PyResult<Memory> {
        if !this.borrow().is_in_host()? {
            let storage = this.borrow().share()?;
            return this.py().detach(|| storage.into_host()).map(Memory);
        }
        let slot = &mut this.borrow_mut().storage;
        if let Some(Storage::Private(array)) = slot
            && !array.peek_mut().is_unique()
        {
            // It must be copied, and stays as it is if that fails.
            *slot = Some(Storage::Shared(HostArray::of_device(array.clone())?));
        }
        let array = slot.take().expect("it is in the host").into_host()?;
        *slot = Some(Storage::Shared(array.clone()));
        Ok(Memory(array))
    }
}

impl Resident {
    pub fn new(storage: Storage) -> Self {
        Self { shape: storage.ty().1.to_vec(), storage: Some(storage) }
    }

    pub fn share(&self) -> PyResult<Storage> {
        self.storage().cloned()
    }

    pub fn give_up(&mut self) {
        self.storage = None;
    }

    fn storage(&self) -> PyResult<&Storage> {
        let cause = "this array was donated to a call, and is gone";
        self.storage.as_ref().ok_or_else(|| ArgumentError::new_err(cause))
    }
}

impl Storage {
    /// The type of its elements, and its shape.
    pub fn ty(&self) -> (PrimType, &[u64]) {
        match self {
            Self::Private(array) => (array.peek().elem(), array.peek().shape()),
            Self::Shared(array) => (array.elem, &array.shape),
        }
    }

    pub fn into_host(self) -> PyResult<HostArray> {
        match self {
            Self::Private(array) => HostArray::of_device(array),
            Self::Shared(array) => Ok(array),
        }
    }
}
