//! The driver for one recorded call, and the memory for its parameters.

use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, OnceLock};

use algiz_plan::{Code, Interface};
use wgpu::BufferUsages;

use crate::driver::{Address, Driver, Launch, Opaque, reveal};
use crate::error::{Error, Result};
use crate::pool::{Buffer, lock};
use crate::program::Loaded;
use crate::webgpu::STORAGE;
use crate::webgpu::adapter::Gpu;
use crate::webgpu::commands::{Commands, Staged};
use crate::webgpu::guest::scoped;
use crate::webgpu::pipeline::Pipeline;

/// Slots for parameters are cut from buffers of this size.
const CHUNK: u64 = 64 << 10;

/// What the recordings of one recorder share.
pub struct Resources {
    pub gpu: Gpu,
    /// The buffers that it has asked of the device.
    pub allocations: u64,
    /// The slots that no command may still read, by their size.
    free: Arc<Mutex<BTreeMap<u64, Vec<Staged>>>>,
    copy_bytes: Arc<OnceLock<Pipeline>>,
    epilogue: Arc<Pipeline>,
}

/// The device's own arrays that a call reads. Holding them keeps them as they are.
#[derive(Default)]
pub struct Pinned {
    pub arguments: Vec<Buffer>,
    /// Whether kernels rely on their brands.
    pub are_trusted: bool,
}

/// When dropped, for whatever reason, it records the call's epilogue.
pub struct Recording<'a> {
    resources: &'a mut Resources,
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: &'a mut wgpu::CommandEncoder,
    program: &'a Loaded,
    slots: Vec<Staged>,
    pinned: Pinned,
    /// The parameters and the buffers of the epilogue.
    epilogue: Option<(Staged, [wgpu::Buffer; 2])>,
}

impl Resources {
    pub fn new(gpu: Gpu) -> Result<Self> {
        let source = include_str!("epilogue.wgsl");
        let epilogue =
            scoped(&gpu.device, || Pipeline::new(&gpu, source, "main", [true; 2]))?.into();
        let (allocations, free, copy_bytes) = Default::default();
        Ok(Self { gpu, allocations, free, copy_bytes, epilogue })
    }

    /// A new buffer that holds `bytes` from the next submission on.
    pub fn buffer_with(&mut self, bytes: &[u8]) -> Result<Opaque> {
        let buffer = self.buffer(bytes.len().max(1).next_multiple_of(4) as u64, STORAGE)?;
        self.write(&buffer, 0, bytes).map(|()| Box::new(buffer) as Opaque)
    }

    fn buffer(&mut self, bytes: u64, usage: BufferUsages) -> Result<wgpu::Buffer> {
        self.allocations += 1;
        scoped(&self.gpu.device, || self.gpu.buffer(bytes, usage))
    }

    /// An error must be known before a command relies on the bytes.
    fn write(&self, buffer: &wgpu::Buffer, offset: u64, bytes: &[u8]) -> Result<()> {
        let words = [bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat();
        scoped(&self.gpu.device, || {
            self.gpu.queue.write_buffer(buffer, offset, &words);
            Ok(())
        })
    }

    fn slot(&mut self, bytes: u64) -> Result<Staged> {
        let alignment = self.gpu.device.limits().min_uniform_buffer_offset_alignment;
        let len = bytes.max(alignment.max(16).into()).next_power_of_two();
        if let Some(slot) = lock(&self.free).get_mut(&len).and_then(Vec::pop) {
            return Ok(slot);
        }
        let buffer = self.buffer(CHUNK.max(len), STORAGE | BufferUsages::UNIFORM)?;
        let slot = |index| Staged { buffer: buffer.clone(), offset: index * len, len };
        lock(&self.free).entry(len).or_default().extend((1..CHUNK / len).map(slot));
        Ok(slot(0))
    }
}

impl<'a> Recording<'a> {
    /// `call` and `buffers` are the bindings of `epilogue.wgsl`.
    pub fn new(
        resources: &'a mut Resources,
        encoder: &'a mut wgpu::CommandEncoder,
        program: &'a Loaded,
        call: [u32; 3],
        buffers: [&Buffer; 2],
        pinned: Pinned,
    ) -> Result<Self> {
        let (pass, slots, epilogue) = Default::default();
        let mut this = Self { resources, pass, encoder, program, slots, pinned, epilogue };
        let buffers = buffers.map(|it| reveal::<wgpu::Buffer>(it.memory()).clone());
        this.epilogue = Some((this.stage(bytemuck::cast_slice(&call))?, buffers));
        Ok(this)
    }
}

impl Drop for Recording<'_> {
    fn drop(&mut self) {
        if let Some((params, buffers)) = self.epilogue.take() {
            self.dispatch(&self.resources.epilogue.clone(), 1, &params, &buffers);
        }
        let (slots, pinned) = (std::mem::take(&mut self.slots), std::mem::take(&mut self.pinned));
        let free = self.resources.free.clone();
        // Kernels rely on parameters, tables, constants and brands without a check. So unless wgpu says
        // that the commands have run, that memory is never used for anything else.
        let lasting = self.program.lasting_buffers();
        let branded = pinned.arguments.iter().filter(|_| pinned.are_trusted);
        let trusted = ManuallyDrop::new(lasting.chain(branded).cloned().collect::<Vec<_>>());
        self.encoder().on_submitted_work_done(move || {
            drop((pinned, ManuallyDrop::into_inner(trusted)));
            let mut free = lock(&free);
            slots.into_iter().for_each(|slot| free.entry(slot.len).or_default().push(slot));
        });
    }
}

impl Commands for Recording<'_> {
    fn gpu(&self) -> &Gpu {
        &self.resources.gpu
    }

    fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.pass = None;
        self.encoder
    }

    fn pass(&mut self) -> &mut wgpu::ComputePass<'static> {
        let begin = || self.encoder.begin_compute_pass(&Default::default()).forget_lifetime();
        self.pass.get_or_insert_with(begin)
    }

    fn stage(&mut self, bytes: &[u8]) -> Result<Staged> {
        let len = bytes.len() as u64;
        let slot = self.resources.slot(len)?;
        self.resources.write(&slot.buffer, slot.offset, bytes)?;
        let staged = Staged { buffer: slot.buffer.clone(), offset: slot.offset, len };
        self.slots.push(slot);
        Ok(staged)
    }
}

impl Driver for Recording<'_> {
    fn load(&mut self, _: Code, _: &[Interface]) -> Result<Opaque> {
        unreachable!("the device's own driver loads programs")
    }

    fn allocate(&mut self, bytes: u64) -> Result<Opaque> {
        let usage = STORAGE | BufferUsages::VERTEX | BufferUsages::INDEX;
        Ok(Box::new(self.resources.buffer(bytes, usage)?))
    }

    /// This comes before all recorded commands, so `memory` must be new.
    fn upload(&mut self, memory: &Opaque, bytes: &[u8]) -> Result<()> {
        self.resources.write(reveal(memory), 0, bytes)
    }

    fn write(&mut self, to: Address, bytes: &[u8]) -> Result<()> {
        self.write_bytes(&self.resources.copy_bytes.clone(), to, bytes)
    }

    fn zero(&mut self, memory: &Opaque, bytes: u64) -> Result<()> {
        self.encoder().clear_buffer(reveal(memory), 0, Some(bytes));
        Ok(())
    }

    fn copy(&mut self, to: Address, from: Address, bytes: u64) -> Result<()> {
        let kernel = self.resources.copy_bytes.clone();
        self.copy_between(&kernel, to, (reveal(from.memory), from.byte), bytes)
    }

    fn launch(&mut self, launch: Launch) -> Result<()> {
        self.run_kernel(launch)
    }

    /// A pool asks to wait when memory is short, in case that frees some.
    fn read(&mut self, reads: &mut [(Address, &mut [u8])]) -> Result<()> {
        match reads {
            [] => Ok(()),
            _ => Err(Error::Internal("a recorded call tried to read from the device".into())),
        }
    }
}
