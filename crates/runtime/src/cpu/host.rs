//! Arrays of the `cpu` backend in memory that the host program also sees, so that neither copies.

use std::ptr::NonNull;
use std::sync::Arc;

use algiz_value::{PrimType, element_count};

use super::memory::Memory;
use crate::Device;
use crate::driver::Opaque;
use crate::dynamic::DeviceArray;

impl Device {
    /// The row-major elements at `start` as an array, without a copy. There is none unless this is
    /// the CPU and the elements are aligned and fill whole words, as the driver's own memory does.
    /// Only an entry's parameter that is marked `*` may change them.
    ///
    /// # Safety
    ///
    /// The elements must be readable until `owner` is dropped, and writable if such a parameter gets
    /// them. No size may be above 2^48, and each `bool` must be 0 or 1. Kernels rely on what they have
    /// checked of an array, so nothing else may write to it during a call in which its values decide
    /// which memory is accessed.
    #[doc(hidden)]
    pub unsafe fn array_in_host(
        &self,
        elem: PrimType,
        shape: &[u64],
        start: NonNull<u8>,
        owner: Opaque,
    ) -> Option<DeviceArray> {
        let bytes = element_count(shape) * elem.bytes() as u64;
        let is_aligned = start.addr().get().is_multiple_of(elem.bytes().max(4));
        let fits = is_aligned && bytes > 0 && bytes.is_multiple_of(4);
        (self.is_native() && fits).then(|| {
            let memory = Box::new(Memory::borrowed(start, bytes as usize, owner));
            let buffer = self.pool().adopt(memory, bytes);
            DeviceArray { device: self.clone(), buffer, elem, shape: shape.into() }
        })
    }

    fn is_native(&self) -> bool {
        self.info().backend == crate::Backend::Cpu && !self.info().is_simulated
    }
}

#[doc(hidden)]
impl DeviceArray {
    /// Where its elements are, if it is on the CPU. They stay there for as long as it lives.
    pub fn host_memory(&self) -> Option<NonNull<[u8]>> {
        let (memory, len) = (self.buffer.memory().downcast_ref::<Memory>()?, self.bytes() as usize);
        NonNull::new(std::ptr::slice_from_raw_parts_mut(memory.span(0, len), len))
    }

    /// Whether no other array, call or program holds its buffer.
    pub fn is_unique(&mut self) -> bool {
        Arc::get_mut(&mut self.buffer).is_some()
    }

    /// Whether its memory is the host program's own.
    pub fn is_adopted(&self) -> bool {
        self.buffer.is_adopted
    }
}
