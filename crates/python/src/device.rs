//! Opening devices.

use std::process;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use algiz_runtime::Backend;
use pyo3::prelude::*;

use crate::errors::{self, ArgumentError, DeviceError};
use crate::fork::PerProcess;

/// The first process, among this one and its ancestors, that started a GPU's driver, or 0. Neither
/// Vulkan's nor CUDA's can be started again in a forked child.
static GPU_PROCESS: AtomicU32 = AtomicU32::new(0);

#[pyclass(frozen, module = "algiz._native")]
pub struct Device {
    /// None for the interpreter, which works on the host's memory.
    device: Option<PerProcess<algiz_runtime::Device>>,
    #[pyo3(get)]
    backend: String,
    #[pyo3(get)]
    name: String,
}

#[pymethods]
impl Device {
    #[new]
    fn open(py: Python, backend: &str) -> PyResult<Self> {
        let open: fn() -> _ = match backend {
            "interp" => {
                let (backend, name) = (backend.into(), "interpreter".into());
                return Ok(Self { device: None, backend, name });
            }
            "sim" => || Ok(algiz::Simulator::gpu().open()),
            "auto" if claim_gpu() => algiz_runtime::Device::best,
            "auto" | "cpu" => || algiz_runtime::Device::open(Backend::Cpu),
            "wgpu" if claim_gpu() => || algiz_runtime::Device::open(Backend::Wgpu),
            "cuda" if claim_gpu() => || algiz_runtime::Device::open(Backend::Cuda),
            "wgpu" | "cuda" => {
                return Err(DeviceError::new_err(format!(
                    "the {backend} backend does not work in a process that was forked after a GPU's \
                     driver had started; start the child with `spawn` or `forkserver`"
                )));
            }
            _ => {
                return Err(ArgumentError::new_err(format!(
                    "there is no backend {backend:?}; choose auto, cpu, wgpu, cuda, interp or sim"
                )));
            }
        };
        let device = py.detach(open).map_err(errors::of_runtime)?;
        let info = device.info();
        let backend = if info.is_simulated { "sim".into() } else { info.backend.to_string() };
        Ok(Self { backend, name: info.name.clone(), device: Some(PerProcess::new(device)) })
    }
}

impl Device {
    pub fn get(&self) -> PyResult<Option<&algiz_runtime::Device>> {
        self.device.as_ref().map(PerProcess::get).transpose()
    }
}

/// Whether this process may start a GPU's driver.
fn claim_gpu() -> bool {
    let own = process::id();
    GPU_PROCESS.compare_exchange(0, own, Relaxed, Relaxed).err().is_none_or(|first| first == own)
}
