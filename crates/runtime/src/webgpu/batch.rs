//! Gathers commands, and the parameters of their dispatches, into one submission.

use wgpu::BufferUsages;

use super::adapter::Gpu;
use super::pipeline::Pipeline;
use crate::error::Result;

/// The host runs at most two batches of this many commands ahead of the device.
const COMMANDS: usize = 256;
/// A batch is submitted once it has this many bytes of parameters. It is also the most that a
/// uniform binding may have, so twice this always holds the last command's.
const PARAMS: usize = 64 << 10;

pub struct Batch {
    gpu: Gpu,
    /// Open from one dispatch to the next. wgpu puts barriers between those that need them.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: Option<wgpu::CommandEncoder>,
    commands: usize,
    /// Written to `params` just before the commands run.
    staged: Vec<u8>,
    params: wgpu::Buffer,
    alignment: usize,
    max_columns: u32,
    previous: Option<wgpu::SubmissionIndex>,
}

impl Batch {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let usage = BufferUsages::UNIFORM
            | BufferUsages::STORAGE
            | BufferUsages::COPY_SRC
            | BufferUsages::COPY_DST;
        let limits = gpu.device.limits();
        Ok(Self {
            gpu: gpu.clone(),
            pass: None,
            encoder: None,
            commands: 0,
            staged: Vec::new(),
            params: gpu.buffer(2 * PARAMS as u64, usage)?,
            alignment: limits.min_uniform_buffer_offset_alignment.max(16) as usize,
            max_columns: limits.max_compute_workgroups_per_dimension,
            previous: None,
        })
    }

    /// Comes before each command.
    pub fn make_room(&mut self) -> Result<()> {
        self.commands += 1;
        if self.commands > COMMANDS || self.staged.len() >= PARAMS { self.submit() } else { Ok(()) }
    }

    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.pass = None;
        let device = &self.gpu.device;
        self.encoder.get_or_insert_with(|| device.create_command_encoder(&Default::default()))
    }

    /// Where the commands of this batch will find `bytes`.
    pub fn stage(&mut self, bytes: &[u8]) -> (wgpu::Buffer, u64) {
        let start = self.staged.len();
        self.staged.extend(bytes);
        self.staged.resize(self.staged.len().next_multiple_of(self.alignment), 0);
        (self.params.clone(), start as u64)
    }

    /// The grid may have a few more than `groups` workgroups.
    pub fn dispatch<'a>(
        &mut self,
        pipeline: &Pipeline,
        groups: u32,
        words: &[u32],
        buffers: impl IntoIterator<Item = &'a wgpu::Buffer>,
    ) {
        let (buffer, offset) = &self.stage(bytemuck::cast_slice(words));
        let size = wgpu::BufferSize::new(4 * words.len().next_multiple_of(4) as u64);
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
        let bind_group = self.gpu.device.create_bind_group(&descriptor);

        let mut pass = self.pass.take().unwrap_or_else(|| {
            self.encoder().begin_compute_pass(&Default::default()).forget_lifetime()
        });
        pass.set_pipeline(&pipeline.compute);
        pass.set_bind_group(0, &bind_group, &[]);
        let rows = groups.div_ceil(self.max_columns);
        pass.dispatch_workgroups(groups.div_ceil(rows), rows, 1);
        self.pass = Some(pass);
    }

    pub fn submit(&mut self) -> Result<()> {
        (self.pass, self.commands) = (None, 0);
        if !self.staged.is_empty() {
            self.gpu.queue.write_buffer(&self.params, 0, &self.staged);
            self.staged.clear();
        }
        let index = self.gpu.queue.submit(self.encoder.take().map(wgpu::CommandEncoder::finish));
        match std::mem::replace(&mut self.previous, index) {
            Some(previous) => self.gpu.wait(Some(previous)),
            None => self.gpu.check(),
        }
    }
}
