//! Declares the arrays of a legal kernel, within the device's limit on bindings.

use algiz_ir::kernel::{ArrayId, Kernel, Space, Usage};
use algiz_plan::{Binding, Contents};
use algiz_value::PrimType;

use super::memory::{Form, Storage};
use super::names::identifier;
use super::value::Machine;

pub struct Bindings<'m> {
    /// For each array of the source that it touches.
    storage: Vec<Option<Storage<'m>>>,
    /// For each buffer of the legal kernel, but for the failure record, which comes last.
    pub contents: Vec<Contents>,
}

impl<'m> Bindings<'m> {
    pub fn new(machine: &'m Machine, source: &Kernel, is_at_risk: bool) -> Self {
        let usage = source.usage();
        let is_used = |id: ArrayId| usage[id.index()] != Usage::default();
        let buffers: Vec<_> = source.buffers().map(|(id, _)| id).collect();
        let position = |id| buffers.binary_search(&id).expect("it is a buffer");

        let limits = machine.target.limits;
        let room =
            limits.bindings as usize - usize::from(is_at_risk || limits.loop_trips.is_some());
        let used = buffers.iter().copied().filter(|&id| is_used(id)).collect();
        let packs = choose_packs(used, &usage, room);

        let mut this = Self { storage: vec![None; usage.len()], contents: Vec::new() };
        let storage = |id: ArrayId, array, start, form| {
            let (elem, written) = (source.arrays[id].elem, usage[id.index()].written);
            Some(Storage { machine, elem, written, array, start, form })
        };
        for (id, array) in source.arrays.iter() {
            if !is_used(id) || packs.iter().any(|pack| pack.contains(&id)) {
                continue;
            }
            let form = Form::of(machine, array, usage[id.index()]);
            let cells = if form == Form::Halves { 2 } else { 1 };
            let space = match array.space {
                Space::Buffer => {
                    this.contents.push(Contents::Buffer(position(id)));
                    Space::Buffer
                }
                Space::Workgroup(len) => Space::Workgroup(len * cells),
                Space::Private(len) => Space::Private(len * cells),
            };
            let name = identifier('a', id.index(), &array.name);
            let legal = machine.b.array(&name, form.cell(), space);
            machine.b.labels().arrays.insert(legal, array.name.clone());
            this.storage[id.index()] = storage(id, legal, None, form);
        }
        for (index, pack) in packs.iter().enumerate().filter(|(_, pack)| !pack.is_empty()) {
            let legal = machine.b.buffer(&identifier('p', index, "packed"), PrimType::U32);
            this.contents.push(Contents::Packed(pack.iter().map(|&id| position(id)).collect()));
            for &id in pack {
                let form = Form::in_words(source.arrays[id].elem);
                let start = machine.param();
                start.name(&format!("{} start", source.arrays[id].name));
                this.storage[id.index()] = storage(id, legal, Some(start), form);
            }
        }
        this
    }

    pub fn storage(&self, array: ArrayId) -> Storage<'m> {
        self.storage[array.index()].expect("the kernel touches it")
    }
}

/// The buffers to pack into one that is read and one that is written, so that `room` bindings do.
/// Those that are only read go first, since they need no copy back. Those with atomics go last,
/// since a pack has no 64-bit ones.
fn choose_packs(mut buffers: Vec<ArrayId>, usage: &[Usage], room: usize) -> [Vec<ArrayId>; 2] {
    buffers
        .sort_by_key(|id| std::cmp::Reverse((usage[id.index()].written, usage[id.index()].atomic)));
    let mut packs = [Vec::new(), Vec::new()];
    while buffers.len() + packs.iter().filter(|pack| !pack.is_empty()).count() > room {
        let id = buffers.pop().expect("there is room for both packs");
        packs[usize::from(usage[id.index()].written)].push(id);
    }
    packs
}

/// The bindings of a finished kernel whose first buffers have these `contents`.
pub fn describe(legal: &Kernel, contents: Vec<Contents>) -> Vec<Binding> {
    let usage = legal.usage();
    let contents = contents.into_iter().chain([Contents::Record]);
    let bindings = legal.buffers().zip(contents);
    bindings
        .map(|((id, _), contents)| Binding { contents, writable: usage[id.index()].written })
        .collect()
}
