//! Finds adapters, says what each can do, and opens one so that no error of its panics.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};

use algiz_plan::{Features, Limits, Schedule, Target};
use wgpu::DeviceType;

use super::Wgpu;
use crate::error::{Error, Result};
use crate::pool::lock;
use crate::{Backend, DeviceInfo};

const ATOMICS_64: wgpu::Features = wgpu::Features::SHADER_INT64_ATOMIC_ALL_OPS;

#[derive(Clone)]
pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// What wgpu has reported since it was last asked. A loss stays.
    error: Arc<Mutex<Option<Error>>>,
}

pub fn list() -> Vec<DeviceInfo> {
    adapters().iter().map(describe_adapter).collect()
}

pub fn open() -> Result<(DeviceInfo, Wgpu)> {
    let adapters = adapters();
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default();
    let names: Vec<_> = adapters.iter().map(|adapter| adapter.get_info().name).collect();
    match names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase())) {
        Some(at) => Ok((describe_adapter(&adapters[at]), Wgpu::new(Gpu::open(&adapters[at])?)?)),
        None if names.is_empty() => Err(Error::Unavailable(
            "wgpu found no adapter: it needs a driver for Vulkan, Metal or DirectX 12".into(),
        )),
        None => Err(Error::Unavailable(format!(
            "no adapter has `{wanted}` in its name, as WGPU_ADAPTER_NAME asks; wgpu found {}",
            names.join(", ")
        ))),
    }
}

/// The best first.
fn adapters() -> Vec<wgpu::Adapter> {
    let descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let instance = wgpu::Instance::new(descriptor.with_env());
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    adapters.sort_by_key(|adapter| match adapter.get_info().device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu | DeviceType::Other => 2,
        DeviceType::Cpu => 3,
    });
    adapters
}

fn describe_adapter(adapter: &wgpu::Adapter) -> DeviceInfo {
    describe(adapter.get_info(), adapter.features(), adapter.limits())
}

pub fn convert(error: wgpu::Error) -> Error {
    match error {
        wgpu::Error::OutOfMemory { .. } => Error::device_full(),
        _ => Error::Internal(error.to_string()),
    }
}

pub fn describe(info: wgpu::AdapterInfo, has: wgpu::Features, allows: wgpu::Limits) -> DeviceInfo {
    let is_software = info.device_type == DeviceType::Cpu;
    let base = Target::base(if is_software { Schedule::Software } else { Schedule::Gpu });
    let int64 = has.contains(wgpu::Features::SHADER_INT64);
    let features = Features {
        int64,
        float64: int64 && has.contains(wgpu::Features::SHADER_F64),
        atomics64: int64 && has.contains(ATOMICS_64),
        subgroups: has.contains(wgpu::Features::SUBGROUP),
    };
    let buffer_bytes = allows.max_storage_buffer_binding_size.min(allows.max_buffer_size);
    // On Metal one limit covers all kinds of buffer, and the parameters take one.
    let all_buffers = allows.max_buffers_and_acceleration_structures_per_shader_stage;
    let limits = Limits {
        bindings: allows.max_storage_buffers_per_shader_stage.min(all_buffers.saturating_sub(1)),
        buffer_bytes: buffer_bytes.min(base.limits.buffer_bytes) / 4 * 4,
        workgroup_size: (allows.max_compute_invocations_per_workgroup)
            .min(allows.max_compute_workgroup_size_x),
        workgroup_bytes: allows.max_compute_workgroup_storage_size,
        loop_trips: info.name.contains("llvmpipe").then_some(Limits::LAVAPIPE_LOOP_TRIPS),
    };
    DeviceInfo {
        backend: Backend::Wgpu,
        name: info.name,
        driver: format!("{:?}, {} {}", info.backend, info.driver, info.driver_info).trim().into(),
        is_software,
        is_simulated: false,
        target: Target { features, limits, ..base },
    }
}

impl Gpu {
    fn open(adapter: &wgpu::Adapter) -> Result<Self> {
        use wgpu::Features as Has;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features()
                & (Has::SHADER_INT64 | Has::SHADER_F64 | ATOMICS_64 | Has::SUBGROUP),
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..wgpu::DeviceDescriptor::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| {
                Error::Unavailable(format!("cannot open {}: {error}", adapter.get_info().name))
            })?;

        let error = Arc::new(Mutex::new(None));
        let (first, lost) = (error.clone(), error.clone());
        device.on_uncaptured_error(Arc::new(move |it| _ = lock(&first).get_or_insert(convert(it))));
        device.set_device_lost_callback(move |reason, message| {
            let cause = if message.is_empty() { format!("{reason:?}") } else { message };
            *lock(&lost) = Some(Error::Lost(cause));
        });
        Ok(Self { device, queue, error })
    }

    /// A device whose errors go to its owner's handlers, and so never to [`check`](Self::check).
    pub fn borrow(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        Self { device: device.clone(), queue: queue.clone(), error: Arc::default() }
    }

    pub fn check(&self) -> Result<()> {
        let mut error = lock(&self.error);
        let error = if let Some(Error::Lost(_)) = *error { error.clone() } else { error.take() };
        error.map_or(Ok(()), Err)
    }

    /// Waits for a submission, or for the last.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        // wgpu has no other way to say that the device was lost meanwhile.
        let poll = || self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None });
        let polled = panic::catch_unwind(AssertUnwindSafe(poll));
        self.check()?;
        let polled = polled.map_err(|_| Error::Lost("it stopped while at work".into()))?;
        polled.map(drop).map_err(|error| Error::Lost(error.to_string()))
    }

    pub fn buffer(&self, size: u64, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        self.check()?;
        let descriptor =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        let buffer = self.device.create_buffer(&descriptor);
        match self.check() {
            Err(Error::OutOfMemory(_)) => Err(Error::cannot_allocate(size)),
            checked => checked.map(|()| buffer),
        }
    }
}
