//! What threads share: with their whole dispatch, and with their workgroup.

use std::sync::MutexGuard;

use algiz_plan::{Api, Contents};
use algiz_runtime::driver::{Launch, Opaque};
use algiz_runtime::{Counts, Error, FaultKind};
use fastrand::Rng;

use crate::Simulator;
use crate::code::{Array, Code, Home, Meeting};
use crate::driver::memory;
use crate::memory::Memory;
use crate::race::{Epoch, History};
use crate::warp::Outcome;

/// One dispatch.
pub struct Context<'a> {
    pub code: &'a Code,
    pub words: &'a [u32],
    pub groups: u32,
    pub is_gpu: bool,
    /// Each once, even if several bindings have it.
    pub buffers: Vec<MutexGuard<'a, Memory>>,
    /// For each array of the code.
    pub views: Vec<View>,
    /// Likewise, for the buffers in which threads could race.
    histories: Vec<Option<History>>,
    pub rng: &'a mut Rng,
    /// Of the whole call.
    pub counts: Counts,
    max_work: u64,
}

/// What the warps of one workgroup share. It serves one workgroup after another.
pub struct Workgroup {
    pub memory: Memory,
    /// For each array of the code, if it is a workgroup's.
    histories: Vec<Option<History>>,
    /// The phase for its own memory, which goes on counting from one workgroup to the next.
    local: Epoch,
    /// The phase for buffers.
    global: Epoch,
}

/// Where the elements of an array are.
#[derive(Clone, Copy)]
pub struct View {
    pub space: Space,
    /// The index of its first element, which is 0 unless it is in a pack.
    pub first: u64,
    pub len: u64,
    /// The bytes of an element.
    pub size: usize,
    /// The bytes of the last element that are not the array's, if elements are words of smaller ones.
    pub padding: u32,
    /// The address of index 0 in lane 0, and how much further it is in each next lane.
    base: usize,
    stride: usize,
    is_record: bool,
}

#[derive(Clone, Copy)]
pub enum Space {
    /// A position in [`Context::buffers`].
    Buffer(usize),
    Workgroup,
    Private,
}

impl<'a> Context<'a> {
    pub fn new(
        code: &'a Code,
        launch: &Launch<'a>,
        simulator: &Simulator,
        rng: &'a mut Rng,
        counts: Counts,
    ) -> Outcome<Self> {
        check_aliases(code, launch)?;
        let sizes: Vec<_> = launch.buffers.iter().map(|buffer| memory(buffer).len()).collect();
        let mut distinct: Vec<&Opaque> = Vec::new();
        let slot = |&binding: &&'a Opaque| {
            distinct.iter().position(|&it| std::ptr::eq(it, binding)).unwrap_or_else(|| {
                distinct.push(binding);
                distinct.len() - 1
            })
        };
        let slots: Vec<_> = launch.bindings.iter().map(slot).collect();
        let mut buffers: Vec<_> = distinct.into_iter().map(memory).collect();
        for (binding, &slot) in launch.interface.bindings.iter().zip(&slots) {
            if binding.writable && !buffers[slot].is_blamed() {
                buffers[slot].note_writer(&code.name, None);
            }
        }

        let view = |array: &Array| {
            let size = array.elem.bytes();
            let (space, base, stride, first, bytes) = match array.home {
                Home::Binding(at) | Home::Record(at) => {
                    (Space::Buffer(slots[at]), 0, 0, 0, buffers[slots[at]].len())
                }
                Home::Packed { binding, position, start } => {
                    (Space::Buffer(slots[binding]), 0, 0, launch.words[start], sizes[position])
                }
                Home::Workgroup { byte, len } => {
                    (Space::Workgroup, byte, 0, 0, len as usize * size)
                }
                Home::Private { byte, len } => {
                    (Space::Private, byte, code.private_bytes, 0, len as usize * size)
                }
            };
            let padding = if size == 4 { bytes.next_multiple_of(4) - bytes } else { 0 };
            let (first, len, padding) =
                (first.into(), ((bytes + padding) / size) as u64, padding as u32);
            let is_record = matches!(array.home, Home::Record(_));
            View { space, first, len, size, padding, base, stride, is_record }
        };
        let views = code.arrays.iter().map(view).collect();

        let is_gpu = simulator.target.api != Api::Cpu;
        let has_rivals = launch.groups > 1 || code.threads > 1;
        let histories = histories(code, is_gpu, |home| has_rivals && home.binding().is_some());
        let (words, groups, max_work) = (launch.words, launch.groups, simulator.max_work);
        Ok(Self { code, words, groups, is_gpu, buffers, views, histories, rng, counts, max_work })
    }

    /// The accesses to an array so far, and the phase of the next.
    #[inline(always)]
    pub fn history<'h>(
        &'h mut self,
        array: u32,
        group: &'h mut Workgroup,
    ) -> Option<(&'h mut History, Epoch)> {
        match self.views[array as usize].space {
            Space::Buffer(_) => Some((self.histories[array as usize].as_mut()?, group.global)),
            Space::Workgroup => Some((group.histories[array as usize].as_mut()?, group.local)),
            Space::Private => None,
        }
    }

    #[inline(always)]
    pub fn check_budget(&self) -> Outcome {
        match self.counts.work <= self.max_work {
            true => Ok(()),
            false => Err(Box::new(crate::driver::too_much_work(self.max_work))),
        }
    }

    /// Names an element in a message.
    pub fn element(&self, array: u32, index: u64) -> String {
        let (name, view) = (&self.code.arrays[array as usize].name, self.views[array as usize]);
        format!("element {} of `{name}`", index.wrapping_sub(view.first) as i64)
    }
}

impl Workgroup {
    pub fn new(cx: &Context) -> Result<Self, Error> {
        Ok(Self {
            memory: Memory::new(cx.code.workgroup_bytes as u64)?,
            histories: histories(cx.code, cx.is_gpu, |home| matches!(home, Home::Workgroup { .. })),
            local: Epoch::first(0, 1),
            global: Epoch::first(0, 1),
        })
    }

    pub fn start(&mut self, group: u32, groups: u32) {
        self.memory.forget();
        self.local.advance();
        self.global = Epoch::first(group, groups);
    }

    /// All its threads have met.
    pub fn pass(&mut self, meeting: Meeting) {
        if meeting != Meeting::Subgroup {
            self.local.advance();
        }
        if meeting == Meeting::Barrier {
            self.global.advance();
        }
    }
}

impl View {
    #[inline(always)]
    pub fn contains(&self, index: u64) -> bool {
        index.wrapping_sub(self.first) < self.len
    }

    /// The address of an element that it contains.
    #[inline(always)]
    pub fn address(&self, index: u64, lane: usize) -> usize {
        self.base + lane * self.stride + index as usize * self.size
    }

    /// If threads talk through its atomics, whether those of other workgroups do too.
    pub fn is_contended(&self) -> Option<bool> {
        (!self.is_record).then_some(matches!(self.space, Space::Buffer(_)))
    }
}

/// On a GPU, stores may race. They are watched only where that can tear an element.
fn histories(code: &Code, is_gpu: bool, wanted: impl Fn(Home) -> bool) -> Vec<Option<History>> {
    let history = |array: &Array| {
        wanted(array.home).then(|| History::new(array.kinds, !is_gpu || array.elem.bytes() == 8))
    };
    code.arrays.iter().map(history).collect()
}

fn check_aliases(code: &Code, launch: &Launch) -> Outcome {
    let used = launch.interface.bindings.iter().flat_map(|binding| {
        let positions = match &binding.contents {
            Contents::Buffer(position) => std::slice::from_ref(position),
            Contents::Packed(positions) => positions,
            Contents::Record => &[],
        };
        positions.iter().map(|&position| (position, binding.writable))
    });
    for (written, _) in used.clone().filter(|&(_, writable)| writable) {
        let is_alias = |&(other, _): &(usize, bool)| {
            other != written && std::ptr::eq(launch.buffers[other], launch.buffers[written])
        };
        if let Some((other, _)) = used.clone().find(is_alias) {
            let message =
                format!("it writes its buffer {written}, which is its buffer {other} too");
            return Err(Box::new(code.name.fault(FaultKind::Alias, message).into()));
        }
    }
    Ok(())
}
