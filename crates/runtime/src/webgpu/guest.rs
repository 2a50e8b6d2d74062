//! Running on a wgpu device that the user opened, and on the user's buffers.

use std::sync::Arc;

use algiz_plan::{Code, Interface};
use wgpu::ErrorFilter;

use super::adapter::{Gpu, convert, describe};
use super::{STORAGE, Wgpu};
use crate::driver::{Address, Driver, Launch, Opaque, reveal};
use crate::dynamic::DeviceArray;
use crate::error::{Error, Result};
use crate::{Array, Backend, Device, Element};

/// The device's handlers of errors are its owner's, so this catches its own errors in scopes.
struct Guest(Wgpu);

impl Device {
    /// Runs on a device that is already open, within the features and limits that it was given.
    pub fn from_wgpu(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        let info = describe(device.adapter_info(), device.features(), device.limits());
        if info.target.limits.bindings < 3 || info.target.limits.workgroup_size < 64 {
            return Err(Error::Unavailable("the device's limits rule out compute shaders".into()));
        }
        let driver = scoped(device, || Wgpu::new(Gpu::borrow(device, queue)))?;
        Ok(Self::new(info, Guest(driver)))
    }

    /// The start of `buffer` as an array, without a copy. The buffer must be of this device, and have
    /// the usages `STORAGE`, `COPY_SRC` and `COPY_DST`. Only an entry's parameter that is marked `*`
    /// may change it.
    ///
    /// # Safety
    ///
    /// Kernels rely on what they have checked of an array. So nothing else may write to the buffer
    /// while this array, a clone of it or a result that shares it exists. Each `bool` must be 0 or 1.
    #[expect(unsafe_code)]
    pub unsafe fn array_in_wgpu<T: Element, const RANK: usize>(
        &self,
        shape: [usize; RANK],
        buffer: &wgpu::Buffer,
    ) -> Result<Array<T, RANK>> {
        require_wgpu(self)?;
        let shape = crate::array::sizes(shape)?;
        let bytes = algiz_value::element_count(&shape).saturating_mul(size_of::<T>() as u64);
        let (size, limit) = (buffer.size(), self.info().target.limits.buffer_bytes);
        crate::pool::check_size(size, limit)?;
        if !buffer.usage().contains(STORAGE) {
            return Err(Error::Usage(format!("a buffer needs the usages {STORAGE:?}")));
        } else if size < bytes.max(1) || !size.is_multiple_of(4) {
            let cause = format!("a buffer of {size} bytes is not whole words that hold {bytes}");
            return Err(Error::Usage(cause));
        }
        let buffer = self.pool().adopt(Box::new(buffer.clone()), bytes);
        Ok(Array::new(DeviceArray { device: self.clone(), buffer, elem: T::TYPE, shape }))
    }
}

impl<T: Element, const RANK: usize> Array<T, RANK> {
    /// A buffer that starts with the elements, in row-major order, and has the usages `STORAGE`,
    /// `COPY_SRC` and `COPY_DST`. It is a copy on the device if another array shares this one's.
    pub fn into_wgpu(self) -> Result<wgpu::Buffer> {
        self.0.require_settled()?;
        let (bytes, DeviceArray { device, mut buffer, .. }) = (self.0.bytes(), self.0);
        require_wgpu(&device)?;
        if let Some(alone) = Arc::get_mut(&mut buffer) {
            alone.leave_pool();
            return Ok(reveal::<wgpu::Buffer>(alone.memory()).clone());
        }
        let (driver, bytes) = (&mut **device.driver(), bytes.max(1).next_multiple_of(4));
        let copy = driver.allocate(bytes)?;
        driver.copy(Address::start(&copy), Address::start(buffer.memory()), bytes)?;
        driver.read(&mut [])?;
        Ok(reveal::<wgpu::Buffer>(&copy).clone())
    }
}

fn require_wgpu(device: &Device) -> Result<()> {
    match device.info().backend {
        Backend::Wgpu => Ok(()),
        other => Err(Error::Usage(format!("the {other} backend has no wgpu buffers"))),
    }
}

pub fn scoped<T>(device: &wgpu::Device, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let filters = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory];
    let scopes = filters.map(|filter| device.push_error_scope(filter));
    let result = work();
    let errors: Vec<_> =
        scopes.into_iter().rev().filter_map(|it| pollster::block_on(it.pop())).collect();
    errors.into_iter().next().map_or(result, |error| Err(convert(error)))
}

macro_rules! scoped {
    ($(fn $method:ident($($name:ident: $ty:ty),*) -> $result:ty;)*) => {$(
        fn $method(&mut self, $($name: $ty),*) -> Result<$result> {
            scoped(&self.0.gpu.device.clone(), || self.0.$method($($name),*))
        }
    )*};
}

impl Driver for Guest {
    scoped! {
        fn load(code: Code, interfaces: &[Interface]) -> Opaque;
        fn allocate(bytes: u64) -> Opaque;
        fn upload(memory: &Opaque, bytes: &[u8]) -> ();
        fn write(to: Address, bytes: &[u8]) -> ();
        fn zero(memory: &Opaque, bytes: u64) -> ();
        fn copy(to: Address, from: Address, bytes: u64) -> ();
        fn launch(launch: Launch) -> ();
        fn read(reads: &mut [(Address, &mut [u8])]) -> ();
    }

    fn lent_gpu(&self) -> Option<Opaque> {
        Some(Box::new(self.0.gpu.clone()))
    }
}
