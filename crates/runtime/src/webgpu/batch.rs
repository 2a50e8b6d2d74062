//! Gathers commands, and the parameters of their dispatches, into one submission.

use wgpu::BufferUsages;

use super::adapter::Gpu;
use super::commands::{Commands, Staged};
use crate::error::Result;

/// The host runs at most two batches of this many commands ahead of the device.
const COMMANDS: usize = 256;
/// A batch is submitted once it has this many bytes of parameters. It is also the most that a
/// uniform binding may have, so twice this always holds the last command's.
const PARAMS: usize = 64 << 10;

pub struct Batch {
    gpu: Gpu,
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: Option<wgpu::CommandEncoder>,
    commands: usize,
    /// Written to `params` just before the commands run.
    staged: Vec<u8>,
    params: wgpu::Buffer,
    alignment: usize,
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
            previous: None,
        })
    }

    /// Comes before each command.
    pub fn make_room(&mut self) -> Result<()> {
        self.commands += 1;
        if self.commands > COMMANDS || self.staged.len() >= PARAMS { self.submit() } else { Ok(()) }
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

impl Commands for Batch {
    fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.pass = None;
        let device = &self.gpu.device;
        self.encoder.get_or_insert_with(|| device.create_command_encoder(&Default::default()))
    }

    fn pass(&mut self) -> &mut wgpu::ComputePass<'static> {
        let pass = self.pass.take().unwrap_or_else(|| {
            self.encoder().begin_compute_pass(&Default::default()).forget_lifetime()
        });
        self.pass.insert(pass)
    }

    fn stage(&mut self, bytes: &[u8]) -> Result<Staged> {
        let offset = self.staged.len() as u64;
        self.staged.extend(bytes);
        self.staged.resize(self.staged.len().next_multiple_of(self.alignment), 0);
        Ok(Staged { buffer: self.params.clone(), offset, len: bytes.len() as u64 })
    }
}
