//! The driver for CUDA. NVIDIA's library is loaded when a device is first asked for, so the same
//! binary works without it.
//!
//! All work goes to the default stream, in order. Copies to and from the host are the synchronous
//! ones, which wait for that stream and are done with the host's memory when they return. Any call
//! may report the fault of an earlier kernel, after which the context is dead.

#![expect(unsafe_code)]

pub mod nvrtc;

use std::ffi::{CString, c_void};
use std::ptr;
use std::sync::Arc;

use algiz_plan::{Code, Interface, Target};
use cudarc::driver::sys::{self, CUdevice_attribute, CUresult};
use cudarc::driver::{DriverError, result};

use crate::driver::{Address, Driver, Launch, Opaque, reveal};
use crate::error::{Error, Result};
use crate::{Backend, DeviceInfo};

/// The most bytes of arguments that a kernel may have.
const ARGUMENT_BYTES: usize = 4096;

pub struct Cuda(Arc<Context>);

/// A reference to a device's primary context.
struct Context {
    device: sys::CUdevice,
    handle: Handle<sys::CUctx_st>,
}

struct Memory {
    address: sys::CUdeviceptr,
    context: Arc<Context>,
}

struct Module {
    handle: Handle<sys::CUmod_st>,
    functions: Vec<Handle<sys::CUfunc_st>>,
    context: Arc<Context>,
}

struct Handle<T>(*mut T);

// SAFETY: Any thread may use a handle of the driver's, once it has made the context current.
unsafe impl<T> Send for Handle<T> {}
// SAFETY: Likewise.
unsafe impl<T> Sync for Handle<T> {}

pub fn list() -> Vec<DeviceInfo> {
    devices().map(|found| found.into_iter().map(|(_, info)| info).collect()).unwrap_or_default()
}

pub fn open() -> Result<(DeviceInfo, Cuda)> {
    let none = || Error::Unavailable("CUDA found no GPU of compute capability 7.5 or later".into());
    let (device, info) = devices()?.into_iter().next().ok_or_else(none)?;
    // SAFETY: The driver gave us this device.
    let handle = Handle(unsafe { result::primary_ctx::retain(device) }.map_err(unavailable)?);
    Ok((info, Cuda(Arc::new(Context { device, handle }))))
}

fn devices() -> Result<Vec<(sys::CUdevice, DeviceInfo)>> {
    // SAFETY: It loads NVIDIA's library, which is made to be loaded. cudarc would panic without it.
    if !unsafe { sys::is_culib_present() } {
        let cause = "the cuda backend needs NVIDIA's driver, and its library (libcuda) is missing";
        return Err(Error::Unavailable(cause.into()));
    }
    result::init().map_err(unavailable)?;
    let mut found = Vec::new();
    for ordinal in 0..result::device::get_count().map_err(unavailable)? {
        let device = result::device::get(ordinal).map_err(unavailable)?;
        // SAFETY: The driver gave us this device.
        let get =
            |what| unsafe { result::device::get_attribute(device, what) }.map_err(unavailable);
        let major = get(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?;
        let minor = get(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?;
        let info = DeviceInfo {
            backend: Backend::Cuda,
            name: result::device::get_name(device).map_err(unavailable)?,
            driver: format!("compute capability {major}.{minor}"),
            is_software: false,
            is_simulated: false,
            target: Target::cuda(),
        };
        found.extend(((major, minor) >= (7, 5)).then_some((device, info)));
    }
    Ok(found)
}

impl Context {
    /// Makes this the calling thread's context, and then calls the driver.
    fn with<T>(&self, call: impl FnOnce() -> Result<T, DriverError>) -> Result<T> {
        // SAFETY: We hold a reference to the context.
        unsafe { result::ctx::set_current(self.handle.0) }.and_then(|()| call()).map_err(classify)
    }

    /// Gives something back, once no queued work can be using it.
    fn free(&self, free: impl FnOnce() -> Result<(), DriverError>) {
        // An error means that the context is dead, which the next call will report.
        _ = self.with(|| result::ctx::synchronize().and_then(|()| free()));
    }
}

impl Driver for Cuda {
    fn load(&mut self, code: Code, interfaces: &[Interface]) -> Result<Opaque> {
        let ptx = match code {
            Code::Cuda(source) => nvrtc::compile_ptx(&source)?,
            Code::Ptx(ptx) => ptx,
            _ => return Err(Error::wrong_code()),
        };
        let ptx = CString::new(ptx).map_err(|_| Error::wrong_code())?;
        // SAFETY: The image is text that ends in a zero byte.
        let handle = self.0.with(|| unsafe { result::module::load_data(ptx.as_ptr().cast()) })?;
        let mut module =
            Module { handle: Handle(handle), functions: vec![], context: self.0.clone() };
        for interface in interfaces {
            let name = CString::new(&*interface.name).map_err(|_| Error::wrong_code())?;
            // SAFETY: The module is loaded.
            let function = self.0.with(|| unsafe { result::module::get_function(handle, name) })?;
            module.functions.push(Handle(function));
        }
        Ok(Box::new(module))
    }

    fn allocate(&mut self, bytes: u64) -> Result<Opaque> {
        // SAFETY: The size is not 0, and the host never looks through the address.
        match self.0.with(|| unsafe { result::malloc_sync(bytes as usize) }) {
            Ok(address) => Ok(Box::new(Memory { address, context: self.0.clone() })),
            Err(Error::OutOfMemory(_)) => Err(Error::cannot_allocate(bytes)),
            Err(error) => Err(error),
        }
    }

    fn upload(&mut self, memory: &Opaque, bytes: &[u8]) -> Result<()> {
        self.write(Address::start(memory), bytes)
    }

    fn write(&mut self, to: Address, bytes: &[u8]) -> Result<()> {
        // SAFETY: Callers keep within their memory.
        self.unless_empty(bytes.len(), || unsafe { result::memcpy_htod_sync(address(to), bytes) })
    }

    fn zero(&mut self, memory: &Opaque, bytes: u64) -> Result<()> {
        let (to, bytes) = (address(Address::start(memory)), bytes as usize);
        // SAFETY: As for `write`.
        self.unless_empty(bytes, || unsafe { result::memset_d8_sync(to, 0, bytes) })
    }

    fn copy(&mut self, to: Address, from: Address, bytes: u64) -> Result<()> {
        let (to, from, bytes) = (address(to), address(from), bytes as usize);
        // SAFETY: As for `write`.
        self.unless_empty(bytes, || unsafe { result::memcpy_dtod_sync(to, from, bytes) })
    }

    fn launch(&mut self, launch: Launch) -> Result<()> {
        let Launch { kernels, index, interface, groups, words, bindings, .. } = launch;
        if size_of_val(words).next_multiple_of(8) + 8 * bindings.len() > ARGUMENT_BYTES {
            let cause = format!("a CUDA kernel takes at most {ARGUMENT_BYTES} bytes of arguments");
            return Err(Error::Unsupported(cause));
        }
        let function = reveal::<Module>(kernels).functions[index].0;
        let addresses: Vec<_> = bindings.iter().map(|it| address(Address::start(it))).collect();
        // The driver takes a pointer to each argument, and copies them before it returns.
        let pointers = addresses.iter().map(|address| ptr::from_ref(address).cast::<c_void>());
        let arguments = [words.as_ptr().cast()].into_iter().chain(pointers);
        let arguments = &mut arguments.map(<*const c_void>::cast_mut).collect::<Vec<_>>();
        let (grid, block) = ((groups, 1, 1), (interface.workgroup_size, 1, 1));
        // SAFETY: The arguments are those of the interface. Whoever loaded the bundle vouched that
        // its kernels keep to the buffers that its plan gives them.
        self.0.with(|| unsafe {
            result::launch_kernel(function, grid, block, 0, ptr::null_mut(), arguments)
        })
    }

    fn read(&mut self, reads: &mut [(Address, &mut [u8])]) -> Result<()> {
        self.0.with(result::ctx::synchronize)?;
        reads.iter_mut().try_for_each(|(from, to)| {
            // SAFETY: As for `write`.
            self.unless_empty(to.len(), || unsafe { result::memcpy_dtoh_sync(to, address(*from)) })
        })
    }
}

impl Cuda {
    fn unless_empty(
        &self,
        bytes: usize,
        call: impl FnOnce() -> Result<(), DriverError>,
    ) -> Result<()> {
        if bytes == 0 { Ok(()) } else { self.0.with(call) }
    }
}

fn address(at: Address) -> sys::CUdeviceptr {
    reveal::<Memory>(at.memory).address + at.byte
}

fn unavailable(DriverError(code): DriverError) -> Error {
    Error::Unavailable(format!("NVIDIA's driver cannot be used: {code:?}"))
}

fn classify(DriverError(code): DriverError) -> Error {
    use CUresult::*;
    match code {
        CUDA_ERROR_OUT_OF_MEMORY => Error::device_full(),
        CUDA_ERROR_UNSUPPORTED_PTX_VERSION => {
            Error::Unsupported("NVIDIA's driver is older than the NVRTC that made this PTX".into())
        }
        CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES => {
            Error::Unsupported("a kernel needs more registers or memory than the GPU has".into())
        }
        CUDA_ERROR_INVALID_VALUE | CUDA_ERROR_INVALID_PTX | CUDA_ERROR_NOT_FOUND => {
            Error::Internal(format!("{code:?}"))
        }
        _ => Error::Lost(format!("{code:?}")),
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: It is ours, and this is its last use.
        self.context.free(|| unsafe { result::free_sync(self.address) });
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        // SAFETY: It is ours, and this is its last use.
        self.context.free(|| unsafe { result::module::unload(self.handle.0) });
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: `open` retained it, and all that was made in it is gone.
        _ = unsafe { result::primary_ctx::release(self.device) };
    }
}
