//! Dispatches and copies as wgpu's commands, in an encoder of ours or of the user's.

use std::sync::OnceLock;

use super::Kernel;
use super::adapter::Gpu;
use super::pipeline::Pipeline;
use crate::driver::{Address, Launch, reveal};
use crate::error::Result;

/// Bytes that will be in a buffer by the time that the commands run.
pub struct Staged {
    pub buffer: wgpu::Buffer,
    pub offset: u64,
    pub len: u64,
}

pub trait Commands {
    fn gpu(&self) -> &Gpu;

    /// Ends any open pass.
    fn encoder(&mut self) -> &mut wgpu::CommandEncoder;

    /// It stays open from one dispatch to the next. wgpu puts barriers between those that need them.
    fn pass(&mut self) -> &mut wgpu::ComputePass<'static>;

    /// The place is aligned for a uniform binding, and has room up to a multiple of 16 bytes.
    fn stage(&mut self, bytes: &[u8]) -> Result<Staged>;

    /// The grid may have a few more than `groups` workgroups.
    fn dispatch<'a>(
        &mut self,
        pipeline: &Pipeline,
        groups: u32,
        params: &Staged,
        buffers: impl IntoIterator<Item = &'a wgpu::Buffer>,
    ) {
        let Staged { buffer, offset, len } = params;
        let size = wgpu::BufferSize::new(len.next_multiple_of(16));
        let mut bindings = vec![wgpu::BufferBinding { buffer, offset: *offset, size }];
        for buffer in buffers {
            bindings.push(buffer.as_entire_buffer_binding());
        }
        let entries = (0..).zip(bindings).map(|(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::BindingResource::Buffer(buffer),
        });
        let (layout, entries) = (&pipeline.layout, &entries.collect::<Vec<_>>());
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout, entries };
        let bind_group = self.gpu().device.create_bind_group(&descriptor);

        let rows = groups.div_ceil(self.gpu().device.limits().max_compute_workgroups_per_dimension);
        let pass = self.pass();
        pass.set_pipeline(&pipeline.compute);
        pass.set_bind_group(0, &bind_group, &[]);
        pass.dispatch_workgroups(groups.div_ceil(rows), rows, 1);
    }

    fn run_kernel(&mut self, launch: Launch) -> Result<()> {
        let Launch { kernels, index, interface, groups, words, bindings, .. } = launch;
        let Kernel { source, pipeline } = &reveal::<Vec<Kernel>>(kernels)[index];
        let writable = interface.bindings.iter().map(|binding| binding.writable);
        let pipeline = Pipeline::cached(pipeline, self.gpu(), source, &interface.name, writable)?;
        let params = self.stage(bytemuck::cast_slice(words))?;
        self.dispatch(pipeline, groups, &params, bindings.iter().map(|it| reveal(it)));
        Ok(())
    }

    /// wgpu copies only whole words, so any other copy takes a `kernel`.
    fn copy_between(
        &mut self,
        kernel: &OnceLock<Pipeline>,
        to: Address,
        (from, start): (&wgpu::Buffer, u64),
        bytes: u64,
    ) -> Result<()> {
        let buffer = reveal(to.memory);
        if bytes == 0 {
            return Ok(());
        } else if (to.byte | start | bytes).is_multiple_of(4) {
            self.encoder().copy_buffer_to_buffer(from, start, buffer, to.byte, bytes);
            return Ok(());
        }
        let source = include_str!("copy_bytes.wgsl");
        let pipeline = Pipeline::cached(kernel, self.gpu(), source, "main", [true, false])?;
        let groups = (to.byte % 4 + bytes).div_ceil(4 * 64) as u32;
        let words = [to.byte, start, bytes].map(|value| value as u32);
        let params = self.stage(bytemuck::cast_slice(&words))?;
        self.dispatch(pipeline, groups, &params, [buffer, from]);
        Ok(())
    }

    fn write_bytes(
        &mut self,
        kernel: &OnceLock<Pipeline>,
        to: Address,
        bytes: &[u8],
    ) -> Result<()> {
        let Staged { buffer, offset, len } = self.stage(bytes)?;
        self.copy_between(kernel, to, (&buffer, offset), len)
    }
}
