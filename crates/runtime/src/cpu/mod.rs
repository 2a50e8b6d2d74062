//! The driver for the processor. It does everything at once, in the calling thread and its pool.
//!
//! `compiler` turns C into a loaded library, and `threads` divides a dispatch among a `thread_pool`.

#![expect(unsafe_code)]

mod compiler;
mod host;
mod memory;
mod thread_pool;
mod threads;

use std::ops::Range;

use algiz_plan::{Code, Interface, Target};
use smallvec::SmallVec;

use self::compiler::Compiler;
use self::memory::Memory;
use self::threads::{Pace, Threads};
use crate::driver::{Address, Driver, Launch, Opaque, reveal};
use crate::error::{Error, Result};
use crate::supervisor::{Kernel as Entry, Supervisor};
use crate::{Backend, DeviceInfo};

/// The threads share an upload in pieces of this many bytes.
const UPLOAD_PIECE: usize = 1 << 20;

pub struct Cpu {
    compiler: Compiler,
    threads: Threads,
}

struct Kernels {
    entries: Vec<(Entry, Pace)>,
    _library: Option<libloading::Library>,
}

pub fn open() -> Result<(DeviceInfo, Cpu)> {
    let (compiler, threads) = (Compiler::find()?, Threads::default());
    let info = DeviceInfo {
        backend: Backend::Cpu,
        name: format!("{}, {} threads", std::env::consts::ARCH, threads.count()),
        driver: compiler.to_string(),
        is_software: false,
        is_simulated: false,
        target: Target::cpu(),
    };
    Ok((info, Cpu { compiler, threads }))
}

impl Driver for Cpu {
    fn load(&mut self, code: Code, interfaces: &[Interface]) -> Result<Opaque> {
        let Code::C(source) = code else { return Err(Error::wrong_code()) };
        if interfaces.is_empty() {
            return Ok(Box::new(Kernels { entries: Vec::new(), _library: None }));
        }
        let library = self.compiler.load(&source)?;
        let entry = |interface: &Interface| {
            // SAFETY: Each kernel has this type, and `Kernels` keeps its library loaded.
            let symbol = unsafe { library.get::<Entry>(interface.name.as_bytes()) };
            Ok((*symbol.map_err(|error| Error::Internal(error.to_string()))?, Pace::default()))
        };
        let entries = interfaces.iter().map(entry).collect::<Result<_>>()?;
        Ok(Box::new(Kernels { entries, _library: Some(library) }))
    }

    fn allocate(&mut self, bytes: u64) -> Result<Opaque> {
        Ok(Box::new(Memory::new(bytes).ok_or_else(|| Error::cannot_allocate(bytes))?))
    }

    fn is_cheap(&self, bytes: u64) -> bool {
        bytes <= Memory::SMALL
    }

    fn upload(&mut self, memory: &Opaque, bytes: &[u8]) -> Result<()> {
        let pieces = bytes.len().div_ceil(UPLOAD_PIECE).max(1) as u32;
        self.threads.run(pieces, &Pace::default(), |range| {
            let [start, end] =
                [range.start, range.end].map(|at| bytes.len().min(at as usize * UPLOAD_PIECE));
            let (from, to) = (&bytes[start..end], Address { memory, byte: start as u64 });
            // SAFETY: As for `write`, and no two threads get the same piece.
            unsafe { span(to, from.len()).copy_from_nonoverlapping(from.as_ptr(), from.len()) };
        });
        Ok(())
    }

    fn write(&mut self, to: Address, bytes: &[u8]) -> Result<()> {
        // SAFETY: `span` checks the range, and only this driver, now borrowed, touches its memory.
        unsafe { span(to, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }

    fn zero(&mut self, memory: &Opaque, bytes: u64) -> Result<()> {
        // SAFETY: As for `write`.
        unsafe { span(Address::start(memory), bytes as usize).write_bytes(0, bytes as usize) };
        Ok(())
    }

    fn copy(&mut self, to: Address, from: Address, bytes: u64) -> Result<()> {
        let bytes = bytes as usize;
        // SAFETY: As for `write`.
        unsafe { span(to, bytes).copy_from(span(from, bytes), bytes) };
        Ok(())
    }

    fn launch(&mut self, launch: Launch) -> Result<()> {
        let Launch { kernels, index, groups, words, bindings, .. } = launch;
        let (entry, pace) = &reveal::<Kernels>(kernels).entries[index];
        let address = |&memory| span(Address::start(memory), 0).expose_provenance();
        let addresses: SmallVec<[usize; 16]> = bindings.iter().map(address).collect();
        let supervisor = Supervisor::current();
        self.threads.run(groups, pace, |Range { start, end }| {
            let (words, bindings) = (words.as_ptr(), addresses.as_ptr().cast());
            // SAFETY: Whoever loaded the bundle vouched that its kernels keep to the buffers that its
            // plan gives them, in whatever order their workgroups run.
            unsafe {
                match supervisor {
                    Some(supervisor) => (supervisor.run)(*entry, words, bindings, start, end),
                    None => entry(words, bindings, start, end),
                }
            }
        });
        supervisor.map_or(Ok(()), Supervisor::poll)
    }

    fn read(&mut self, reads: &mut [(Address, &mut [u8])]) -> Result<()> {
        for (from, to) in reads {
            // SAFETY: As for `write`. The memory is initialised, since it started as zeros.
            unsafe { span(*from, to.len()).copy_to_nonoverlapping(to.as_mut_ptr(), to.len()) };
        }
        Ok(())
    }
}

fn span(at: Address, len: usize) -> *mut u8 {
    reveal::<Memory>(at.memory).span(at.byte as usize, len)
}
