//! Finding and opening devices.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};

use algiz_plan::{Bundle, Schedule, Target};

use crate::backlog::Backlog;
use crate::driver::Driver;
use crate::error::{Error, Result};
use crate::pool::{Pool, lock};
use crate::worker::Worker;
use crate::{Backend, Memory, Program};

/// An open device. Clones share it.
#[derive(Clone)]
pub struct Device(Arc<Shared>);

struct Shared {
    info: DeviceInfo,
    pool: Pool,
    worker: Worker,
    backlog: Backlog,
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
    /// Whether it is the simulator. `backend` then says whose kernels it runs.
    pub is_simulated: bool,
    /// What to compile for, to use all that it has.
    #[doc(hidden)]
    pub target: Target,
}

/// The devices of this machine, the best of each backend first.
pub fn devices() -> Vec<DeviceInfo> {
    let lists: &[fn() -> Vec<DeviceInfo>] = &[
        #[cfg(feature = "cuda")]
        crate::cuda::list,
        #[cfg(feature = "wgpu")]
        crate::webgpu::list,
        || Device::open(Backend::Cpu).iter().map(|cpu| cpu.info().clone()).collect(),
    ];
    lists.iter().flat_map(|list| list()).collect()
}

impl Device {
    /// Opens a hardware GPU, or else the processor, or else a software adapter. An adapter that
    /// `WGPU_ADAPTER_NAME` names comes before all of them.
    pub fn best() -> Result<Self> {
        // Without NVRTC, CUDA runs only bundles that hold PTX.
        #[cfg(feature = "cuda")]
        let allows = |backend| backend != Backend::Cuda || crate::compile_ptx("").is_ok();
        #[cfg(not(feature = "cuda"))]
        let allows = |_| true;
        Self::best_of(allows)
    }

    /// Like [`best`](Self::best), among the backends that it `allows`.
    #[doc(hidden)]
    pub fn best_of(allows: impl Fn(Backend) -> bool) -> Result<Self> {
        let mut causes = Vec::new();
        let mut open = |backend| {
            let opened = Self::open(backend).map_err(|error| causes.push(error.to_string()));
            opened.ok().filter(|_| allows(backend))
        };
        let is_named = std::env::var_os("WGPU_ADAPTER_NAME").is_some_and(|name| !name.is_empty());
        let device = match open(Backend::Wgpu) {
            Some(adapter) if is_named => Some(adapter),
            Some(adapter) if !adapter.info().is_software => open(Backend::Cuda).or(Some(adapter)),
            software => open(Backend::Cuda).or_else(|| open(Backend::Cpu)).or(software),
        };
        device.ok_or_else(|| Error::Unavailable(format!("no device works: {}", causes.join("; "))))
    }

    /// Opens the best device of a backend. For wgpu, `WGPU_ADAPTER_NAME` may name a part of the
    /// name of another.
    pub fn open(backend: Backend) -> Result<Self> {
        match backend {
            #[cfg(feature = "wgpu")]
            Backend::Wgpu => crate::webgpu::open().map(|(info, driver)| Self::new(info, driver)),
            #[cfg(feature = "cpu")]
            Backend::Cpu => crate::cpu::open().map(|(info, driver)| Self::new(info, driver)),
            #[cfg(feature = "cuda")]
            Backend::Cuda => crate::cuda::open().map(|(info, driver)| Self::new(info, driver)),
            #[allow(unreachable_patterns)]
            _ => Err(Error::Unavailable(format!(
                "algiz-runtime was built without its `{backend}` feature"
            ))),
        }
    }

    pub(crate) fn new(info: DeviceInfo, driver: impl Driver + 'static) -> Self {
        let (pool, worker, backlog) = Default::default();
        Self(Arc::new(Shared { info, pool, worker, backlog, driver: Mutex::new(Box::new(driver)) }))
    }

    /// A device whose `driver` simulates one for `target`.
    #[doc(hidden)]
    pub fn simulated(name: String, target: Target, driver: impl Driver + 'static) -> Self {
        let info = DeviceInfo {
            backend: target.api,
            name,
            driver: "algiz-sim".into(),
            is_software: target.api != Backend::Cpu,
            is_simulated: true,
            target,
        };
        Self::new(info, driver)
    }

    pub fn info(&self) -> &DeviceInfo {
        &self.0.info
    }

    pub fn memory(&self) -> Memory {
        self.pool().memory()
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

    pub(crate) fn driver(&self) -> MutexGuard<'_, Box<dyn Driver>> {
        lock(&self.0.driver)
    }

    pub(crate) fn worker(&self) -> &Worker {
        &self.0.worker
    }

    pub(crate) fn backlog(&self) -> &Backlog {
        &self.0.backlog
    }

    /// Whether the two are clones.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn pool(&self) -> &Pool {
        &self.0.pool
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Device").field(&self.info().name).finish()
    }
}
