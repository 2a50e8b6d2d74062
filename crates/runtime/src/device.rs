//! Devices, and the values that live on them.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};

use algiz_plan::{Bundle, Schedule, Target};
use algiz_value::{Array, PrimType, Scalar, Value, ValueType, element_count};

use crate::driver::Driver;
use crate::error::{Error, Result};
use crate::pool::{Buffer, Pool, lock};
use crate::{Backend, Program, cpu, cuda, webgpu};

/// An open device. Clones share it.
#[derive(Clone)]
pub struct Device(Arc<Shared>);

struct Shared {
    info: DeviceInfo,
    pool: Pool,
    driver: Mutex<Box<dyn Driver>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    pub backend: Backend,
    pub name: String,
    /// What drives it, such as the graphics API and the driver's version.
    pub driver: String,
    /// Whether it is a GPU that a processor emulates.
    pub is_software: bool,
    /// What to compile for, to use all that it has.
    #[doc(hidden)]
    pub target: Target,
}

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

/// The devices of this machine, the best of each backend first.
pub fn devices() -> Vec<DeviceInfo> {
    cuda::list()
        .into_iter()
        .chain(webgpu::list())
        .chain(cpu::open().map(|(info, _)| info))
        .collect()
}

impl Device {
    /// Opens the best device of a backend. For wgpu, `WGPU_ADAPTER_NAME` may name a part of the
    /// name of another.
    pub fn open(backend: Backend) -> Result<Self> {
        match backend {
            Backend::Wgpu => webgpu::open().map(|(info, driver)| Self::new(info, driver)),
            Backend::Cpu => cpu::open().map(|(info, driver)| Self::new(info, driver)),
            Backend::Cuda => cuda::open().map(|(info, driver)| Self::new(info, driver)),
        }
    }

    pub(crate) fn new(info: DeviceInfo, driver: impl Driver + 'static) -> Self {
        Self(Arc::new(Shared { info, pool: Pool::default(), driver: Mutex::new(Box::new(driver)) }))
    }

    pub fn info(&self) -> &DeviceInfo {
        &self.0.info
    }

    /// Loads the variant of a bundle that suits this device best.
    ///
    /// # Safety
    ///
    /// A bundle is code, and runs without the checks that its compiler proved needless. It must
    /// have been written by algiz, in a mode other than `unchecked`.
    #[expect(unsafe_code)]
    pub unsafe fn load(&self, bundle: &[u8]) -> Result<Program> {
        Program::new(self, Bundle::from_bytes(bundle)?, None)
    }

    /// Like [`load`](Self::load), for the compiler. With a `schedule`, it takes no other.
    ///
    /// # Safety
    ///
    /// As for `load`.
    #[doc(hidden)]
    #[expect(unsafe_code)]
    pub unsafe fn load_bundle(
        &self,
        bundle: Bundle,
        schedule: Option<Schedule>,
    ) -> Result<Program> {
        Program::new(self, bundle, schedule)
    }

    /// Returns once the value is on the device.
    pub fn upload(&self, value: &Value) -> Result<DeviceValue> {
        let array = match value {
            Value::Scalar(scalar) => return Ok(DeviceValue::Scalar(*scalar)),
            Value::Array(array) => array,
        };
        let driver = &mut **self.driver();
        let limit = self.info().target.limits.buffer_bytes;
        let buffer = self.pool().allocate(driver, array.bytes().len() as u64, limit)?;
        driver.upload(buffer.memory(), array.bytes())?;
        driver.read(&mut [])?;
        let (elem, shape) = (array.elem(), array.shape().to_vec());
        Ok(DeviceValue::Array(DeviceArray { device: self.clone(), buffer, elem, shape }))
    }

    pub(crate) fn driver(&self) -> MutexGuard<'_, Box<dyn Driver>> {
        lock(&self.0.driver)
    }

    pub(crate) fn pool(&self) -> &Pool {
        &self.0.pool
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

impl DeviceArray {
    pub fn elem(&self) -> PrimType {
        self.elem
    }

    pub fn shape(&self) -> &[u64] {
        &self.shape
    }

    pub fn download(&self) -> Result<Array> {
        let size = element_count(&self.shape).saturating_mul(self.elem.bytes() as u64);
        let from = self.buffer.span(0, size)?;
        let mut bytes =
            bytemuck::try_zeroed_vec(size as usize).map_err(|()| Error::cannot_allocate(size))?;
        self.device.driver().read(&mut [(from, &mut bytes)])?;
        Array::from_bytes(self.elem, self.shape.clone(), bytes)
            .ok_or_else(|| Error::Internal(format!("a result has the shape {:?}", self.shape)))
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Device").field(&self.info().name).finish()
    }
}

impl fmt::Debug for DeviceArray {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}{} on {:?}", self.shape, self.elem, self.device)
    }
}
