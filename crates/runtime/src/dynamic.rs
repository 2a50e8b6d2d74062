//! Values whose types are known only at run time, for calling an entry by its name.
//!
//! A tuple or a record is its parts one after another, and an array of them is an array for each part.

use std::fmt;

pub use algiz_value::{Array, Layout, Param, PrimType, Scalar, Signature, Value, ValueType};
use algiz_value::{MAX_ELEMENTS, element_count};

use crate::error::{Error, Result};
use crate::pool::Buffer;
use crate::{Device, Element};

/// An argument or a result of an entry.
#[derive(Clone, Debug)]
pub enum DeviceValue {
    Scalar(Scalar),
    Array(DeviceArray),
}

/// An array in a device's memory. It never changes, and clones share it.
#[derive(Clone)]
pub struct DeviceArray {
    pub(crate) device: Device,
    pub(crate) buffer: Buffer,
    pub(crate) elem: PrimType,
    pub(crate) shape: Vec<u64>,
}

impl Device {
    /// Returns once the value is on the device.
    pub fn upload(&self, value: &Value) -> Result<DeviceValue> {
        Ok(match value {
            Value::Scalar(scalar) => DeviceValue::Scalar(*scalar),
            Value::Array(array) => {
                let (elem, shape) = (array.elem(), array.shape().to_vec());
                DeviceValue::Array(self.upload_bytes(elem, shape, array.bytes())?)
            }
        })
    }

    /// Like [`upload`](Self::upload), with no copy on the way for numbers. Any byte but 0 is `true`.
    #[doc(hidden)]
    pub fn upload_raw(&self, elem: PrimType, shape: Vec<u64>, bytes: &[u8]) -> Result<DeviceArray> {
        let size = element_count(&shape).saturating_mul(elem.bytes() as u64);
        assert!(size == bytes.len() as u64 && !shape.is_empty(), "the bytes do not make {shape:?}");
        if shape.iter().any(|&size| size > MAX_ELEMENTS) {
            return Err(Error::Usage(format!("a size in {shape:?} is above the limit of 2^48")));
        } else if elem != PrimType::Bool {
            return self.upload_bytes(elem, shape, bytes);
        }
        let mut bits = Vec::new();
        bits.try_reserve_exact(bytes.len()).map_err(|_| Error::cannot_allocate(size))?;
        bits.extend(bytes.iter().map(|&byte| u8::from(byte != 0)));
        self.upload_bytes(elem, shape, &bits)
    }

    /// `bytes` has the length that the shape implies.
    pub(crate) fn upload_bytes(
        &self,
        elem: PrimType,
        shape: Vec<u64>,
        bytes: &[u8],
    ) -> Result<DeviceArray> {
        let driver = &mut **self.driver();
        let limit = self.info().target.limits.buffer_bytes;
        let buffer = self.pool().allocate(driver, bytes.len() as u64, limit)?;
        driver.upload(buffer.memory(), bytes)?;
        driver.read(&mut [])?;
        Ok(DeviceArray { device: self.clone(), buffer, elem, shape })
    }
}

impl DeviceValue {
    pub fn ty(&self) -> ValueType {
        match self {
            Self::Scalar(scalar) => ValueType { elem: scalar.ty(), rank: 0 },
            Self::Array(array) => ValueType { elem: array.elem, rank: array.shape.len() },
        }
    }

    pub fn download(&self) -> Result<Value> {
        match self {
            Self::Scalar(scalar) => Ok(Value::Scalar(*scalar)),
            Self::Array(array) => array.download().map(Value::Array),
        }
    }
}

impl<T: Element> From<T> for DeviceValue {
    fn from(scalar: T) -> Self {
        Self::Scalar(scalar.into())
    }
}

impl DeviceArray {
    pub fn elem(&self) -> PrimType {
        self.elem
    }

    pub fn shape(&self) -> &[u64] {
        &self.shape
    }

    pub fn download(&self) -> Result<Array> {
        Array::from_bytes(self.elem, self.shape.clone(), self.read()?)
            .ok_or_else(|| Error::Internal(format!("a result has the shape {:?}", self.shape)))
    }

    /// The elements, row-major and little-endian.
    #[doc(hidden)]
    pub fn download_raw(&self) -> Result<Vec<u8>> {
        self.read()
    }

    #[doc(hidden)]
    pub fn is_on(&self, device: &Device) -> bool {
        self.device.is(device)
    }

    pub(crate) fn bytes(&self) -> u64 {
        element_count(&self.shape).saturating_mul(self.elem.bytes() as u64)
    }

    /// Refuses a recorder's array, which commands that are yet to be submitted may write.
    pub(crate) fn require_settled(&self) -> Result<()> {
        let cause = "the array belongs to a recorder; `Recorder::copy_out` gives an ordinary one";
        self.buffer
            .is_from(self.device.pool())
            .then_some(())
            .ok_or_else(|| Error::Usage(cause.into()))
    }

    /// The elements, as bytes or at their own width.
    pub(crate) fn read<T: bytemuck::Pod>(&self) -> Result<Vec<T>> {
        self.require_settled()?;
        let from = self.buffer.span(0, self.bytes())?;
        let mut items = bytemuck::try_zeroed_vec(self.bytes() as usize / size_of::<T>())
            .map_err(|()| Error::cannot_allocate(self.bytes()))?;
        self.device.driver().read(&mut [(from, bytemuck::cast_slice_mut(&mut items))])?;
        Ok(items)
    }
}

impl fmt::Debug for DeviceArray {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}{} on {:?}", self.shape, self.elem, self.device)
    }
}
