//! Turns a kernel's WGSL into something that can be dispatched.

use std::sync::OnceLock;

use wgpu::BufferBindingType;

use super::adapter::Gpu;
use crate::error::{Error, Result};

pub struct Pipeline {
    pub compute: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
}

impl Pipeline {
    /// Binding 0 is a uniform buffer. `writable` describes the storage buffers after it.
    pub fn new(
        gpu: &Gpu,
        source: &str,
        entry_point: &str,
        writable: impl IntoIterator<Item = bool>,
    ) -> Result<Self> {
        let layout = layout(&gpu.device, writable);
        let module = parse(gpu, source, entry_point)?;
        let compute = compile(&gpu.device, &layout, &module, entry_point);
        gpu.check().map(|()| Self { compute, layout })
    }

    pub fn cached<'a>(
        cache: &'a OnceLock<Self>,
        gpu: &Gpu,
        source: &str,
        entry_point: &str,
        writable: impl IntoIterator<Item = bool>,
    ) -> Result<&'a Self> {
        if let Some(pipeline) = cache.get() {
            return Ok(pipeline);
        }
        let pipeline = Self::new(gpu, source, entry_point, writable)?;
        Ok(cache.get_or_init(|| pipeline))
    }
}

fn layout(
    device: &wgpu::Device,
    writable: impl IntoIterator<Item = bool>,
) -> wgpu::BindGroupLayout {
    let storage = writable.into_iter().map(|it| BufferBindingType::Storage { read_only: !it });
    let types = std::iter::once(BufferBindingType::Uniform).chain(storage);
    let entries = (0..).zip(types).map(|(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
        count: None,
    });
    let entries = &entries.collect::<Vec<_>>();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries })
}

fn parse(gpu: &Gpu, source: &str, name: &str) -> Result<wgpu::ShaderModule> {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    let descriptor = wgpu::ShaderModuleDescriptor { label: Some(name), source };
    let checks = wgpu::ShaderRuntimeChecks::unchecked();
    #[expect(unsafe_code)]
    // SAFETY: The source is our own, or from a bundle that the caller of `load` vouched for. Each of
    // its accesses is proved or checked, it never divides by zero, and it loops as the program does.
    let module = unsafe { gpu.device.create_shader_module_trusted(descriptor, checks) };
    match gpu.check() {
        Err(Error::Internal(mut cause)) => {
            let info = pollster::block_on(module.get_compilation_info());
            cause.extend(info.messages.into_iter().map(|it| it.message));
            Err(Error::Internal(cause))
        }
        checked => checked.map(|()| module),
    }
}

fn compile(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    module: &wgpu::ShaderModule,
    entry_point: &str,
) -> wgpu::ComputePipeline {
    let label = Some(entry_point);
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts: &[Some(layout)],
        immediate_size: 0,
    });
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&layout),
        module,
        entry_point: Some(entry_point),
        compilation_options: wgpu::PipelineCompilationOptions {
            constants: &[],
            zero_initialize_workgroup_memory: false,
        },
        cache: None,
    })
}
