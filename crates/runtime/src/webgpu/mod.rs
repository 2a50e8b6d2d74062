//! The driver for wgpu: Vulkan, Metal and DirectX 12.
//!
//! `adapter` finds and opens a device, `batch` gathers `commands` into few submissions, and `pipeline`
//! prepares kernels. `guest` runs on a device and on buffers that are the user's, and `recorder` puts
//! commands in the user's encoder.

mod adapter;
mod batch;
mod commands;
mod guest;
mod pipeline;
mod recorder;

use std::sync::OnceLock;

use algiz_plan::{Code, Interface};
use wgpu::BufferUsages;

use self::adapter::Gpu;
pub use self::adapter::{list, open};
use self::batch::Batch;
use self::commands::Commands;
use self::pipeline::Pipeline;
pub use self::recorder::Recorder;
use crate::driver::{Address, Driver, Launch, Opaque, reveal};
use crate::error::{Error, Result};

/// Large arrays pass through host-visible memory in pieces of this size.
const PIECE: usize = 16 << 20;

/// The usages of a buffer that holds an array.
const STORAGE: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);

pub struct Wgpu {
    gpu: Gpu,
    batch: Batch,
    /// Where reads land.
    staging: Option<wgpu::Buffer>,
    copy_bytes: OnceLock<Pipeline>,
}

struct Kernel {
    source: String,
    pipeline: OnceLock<Pipeline>,
}

/// A part of a read that is on its way through the staging buffer.
struct Staged<'a> {
    start: usize,
    to: &'a mut [u8],
}

impl Wgpu {
    fn new(gpu: Gpu) -> Result<Self> {
        Ok(Self { batch: Batch::new(&gpu)?, gpu, staging: None, copy_bytes: OnceLock::new() })
    }

    fn staging(&mut self, bytes: usize) -> Result<wgpu::Buffer> {
        if let Some(buffer) = self.staging.as_ref().filter(|it| it.size() >= bytes as u64) {
            return Ok(buffer.clone());
        }
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let buffer = self.gpu.buffer(bytes.next_power_of_two().max(4096) as u64, usage)?;
        Ok(self.staging.insert(buffer).clone())
    }

    /// Waits for the first `bytes` of `staging`, and hands them out.
    fn deliver(
        &mut self,
        staging: &wgpu::Buffer,
        bytes: usize,
        parts: &mut Vec<Staged>,
    ) -> Result<()> {
        self.batch.submit()?;
        let slice = staging.slice(..bytes as u64);
        slice.map_async(wgpu::MapMode::Read, |_| {});
        let copied = self.gpu.wait(None).and_then(|()| {
            let view = slice.get_mapped_range().map_err(|error| Error::Lost(error.to_string()))?;
            parts.drain(..).for_each(|Staged { start, to }| {
                to.copy_from_slice(&view[start..][..to.len()]);
            });
            Ok(())
        });
        match copied {
            Ok(()) => staging.unmap(),
            Err(_) => self.staging = None,
        }
        copied
    }
}

impl Driver for Wgpu {
    fn load(&mut self, code: Code, _: &[Interface]) -> Result<Opaque> {
        let Code::Wgsl(modules) = code else { return Err(Error::wrong_code()) };
        let kernels =
            modules.into_iter().map(|source| Kernel { source, pipeline: OnceLock::new() });
        Ok(Box::new(kernels.collect::<Vec<_>>()))
    }

    fn allocate(&mut self, bytes: u64) -> Result<Opaque> {
        Ok(Box::new(self.gpu.buffer(bytes, STORAGE)?))
    }

    fn upload(&mut self, memory: &Opaque, bytes: &[u8]) -> Result<()> {
        let (buffer, (words, rest)) = (reveal(memory), bytes.as_chunks::<4>());
        // The queue writes before the commands of its next submission, and those came first.
        self.batch.submit()?;
        for (at, piece) in (0..).step_by(PIECE).zip(words.as_flattened().chunks(PIECE)) {
            self.gpu.queue.write_buffer(buffer, at, piece);
            self.batch.submit()?;
        }
        if !rest.is_empty() {
            let last = [rest, &[0; 3]].concat();
            self.gpu.queue.write_buffer(buffer, 4 * words.len() as u64, &last[..4]);
        }
        self.gpu.check()
    }

    fn write(&mut self, to: Address, bytes: &[u8]) -> Result<()> {
        self.batch.make_room()?;
        self.batch.write_bytes(&self.copy_bytes, to, bytes)
    }

    fn zero(&mut self, memory: &Opaque, bytes: u64) -> Result<()> {
        self.batch.make_room()?;
        self.batch.encoder().clear_buffer(reveal(memory), 0, Some(bytes));
        Ok(())
    }

    fn copy(&mut self, to: Address, from: Address, bytes: u64) -> Result<()> {
        self.batch.make_room()?;
        self.batch.copy_between(&self.copy_bytes, to, (reveal(from.memory), from.byte), bytes)
    }

    fn launch(&mut self, launch: Launch) -> Result<()> {
        self.batch.make_room()?;
        self.batch.run_kernel(launch)
    }

    fn read(&mut self, reads: &mut [(Address, &mut [u8])]) -> Result<()> {
        if reads.iter().all(|(_, to)| to.is_empty()) {
            return self.batch.submit().and_then(|()| self.gpu.wait(None));
        }
        // A piece is widened to whole words, by less than 8 bytes.
        let total: usize = reads.iter().map(|(_, to)| to.len() + 8).sum();
        let staging = self.staging(total.min(PIECE))?;
        let (mut parts, mut used) = (Vec::new(), 0);
        for (from, to) in reads {
            for (at, to) in (from.byte..).step_by(PIECE - 8).zip(to.chunks_mut(PIECE - 8)) {
                let skip = at % 4;
                let bytes = (skip as usize + to.len()).next_multiple_of(4);
                if used + bytes > PIECE {
                    self.deliver(&staging, std::mem::take(&mut used), &mut parts)?;
                }
                let (encoder, source) = (self.batch.encoder(), reveal(from.memory));
                encoder.copy_buffer_to_buffer(
                    source,
                    at - skip,
                    &staging,
                    used as u64,
                    bytes as u64,
                );
                parts.push(Staged { start: used + skip as usize, to });
                used += bytes;
            }
        }
        self.deliver(&staging, used, &mut parts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_device_stays_an_error() {
        let (_, mut driver) = open().unwrap();
        let memory = driver.allocate(16).unwrap();
        driver.gpu.device.destroy();
        for _ in 0..2 {
            let read = driver.read(&mut [(Address::start(&memory), &mut [0; 16])]);
            assert!(matches!(read, Err(Error::Lost(_))), "{read:?}");
        }
        assert!(matches!(driver.allocate(16), Err(Error::Lost(_))));
    }
}
