//! Finds data races, whatever order the threads happen to run in.
//!
//! Only barriers order threads, since atomics are relaxed. So two accesses are concurrent unless one
//! thread made both, or one workgroup made them in different *phases*, the stretches between its
//! barriers. For each element and kind of access, one word sums up all who have made one: a thread,
//! several threads in a workgroup's latest phase, or several workgroups.

/// Kinds of access that an array has, but that conflict with none of its others, take no memory.
pub struct History {
    /// For each kind, those that it conflicts with in this array.
    rivals: [Kinds; 4],
    /// For each kind, pages that are made when they are first touched.
    stamps: [Vec<Option<Box<[u64; PAGE]>>>; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Load,
    Store,
    AtomicLoad,
    Atomic,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Kinds(u8);

/// A workgroup in one of its phases.
#[derive(Clone, Copy)]
pub struct Epoch {
    /// From the top: the phase, which is not 0; the workgroup; two flags; and room for a thread.
    stamp: u64,
    group_bits: u64,
}

/// An earlier access that is concurrent with this one.
pub struct Rival {
    pub kind: Kind,
    /// The thread and its workgroup, if they are still known.
    pub by: Option<(u32, u32)>,
}

const PAGE: usize = 256;

const THREAD_BITS: u64 = (1 << 10) - 1;
const MANY_THREADS: u64 = 1 << 10;
const MANY_GROUPS: u64 = 1 << 11;
const GROUP_SHIFT: u32 = 12;

impl History {
    /// For an array with accesses of these `kinds`. Two stores conflict only if `stores_conflict`.
    pub fn new(kinds: Kinds, stores_conflict: bool) -> Self {
        let rivals = Kind::ALL.map(|kind| {
            let conflicts = |other: &Kind| match (kind, other) {
                (Kind::Store, Kind::Store) => stores_conflict,
                (Kind::Store, _) | (_, Kind::Store) => true,
                (Kind::Load, Kind::Atomic) | (Kind::Atomic, Kind::Load) => true,
                _ => false,
            };
            let mut rivals = Kinds::default();
            kinds.iter().filter(conflicts).for_each(|other| rivals.insert(other));
            rivals
        });
        Self { rivals, stamps: Default::default() }
    }

    pub fn watches(&self, kind: Kind) -> bool {
        self.rivals[kind as usize] != Kinds::default()
    }

    /// Records an access. Of its rivals it gives one that is not a store, if there is any.
    #[inline]
    pub fn record(&mut self, kind: Kind, index: usize, epoch: Epoch, thread: u32) -> Option<Rival> {
        let (page, at, own) = (index / PAGE, index % PAGE, epoch.stamp | u64::from(thread));
        let mut found = None;
        for other in self.rivals[kind as usize].iter() {
            if let Some(Some(stamps)) = self.stamps[other as usize].get(page)
                && epoch.is_concurrent(stamps[at], own)
                && (found.is_none() || other != Kind::Store)
            {
                found = Some(Rival { kind: other, by: epoch.witness(stamps[at], own) });
            }
        }
        let pages = &mut self.stamps[kind as usize];
        if pages.len() <= page {
            pages.resize(page + 1, None);
        }
        let stamp = &mut pages[page].get_or_insert_with(|| Box::new([0; PAGE]))[at];
        *stamp = epoch.join(*stamp, own);
        found
    }
}

impl Epoch {
    /// The first phase of one of `groups` workgroups.
    pub fn first(group: u32, groups: u32) -> Self {
        let phase = u64::from(groups).next_power_of_two() << GROUP_SHIFT;
        let stamp = phase | u64::from(group) << GROUP_SHIFT;
        Self { stamp, group_bits: phase - (1 << GROUP_SHIFT) }
    }

    pub fn advance(&mut self) {
        self.stamp += self.group_bits + (1 << GROUP_SHIFT);
    }

    #[inline(always)]
    fn is_concurrent(self, earlier: u64, own: u64) -> bool {
        let differs = earlier ^ own;
        let is_this_phase = differs >> GROUP_SHIFT == 0;
        earlier != 0 && differs != 0 && (is_this_phase || self.is_foreign(differs))
    }

    #[inline(always)]
    fn is_foreign(self, differs: u64) -> bool {
        differs & (self.group_bits | MANY_GROUPS) != 0
    }

    /// An access of an earlier phase is forgotten: any rival of it is a rival of this one too.
    #[inline(always)]
    fn join(self, earlier: u64, own: u64) -> u64 {
        match self.is_concurrent(earlier, own) {
            false => own,
            true if self.is_foreign(earlier ^ own) => earlier | MANY_GROUPS,
            true => earlier | MANY_THREADS,
        }
    }

    fn witness(self, earlier: u64, own: u64) -> Option<(u32, u32)> {
        let group = (earlier & self.group_bits) >> GROUP_SHIFT;
        let is_rival = self.is_concurrent(earlier & !(MANY_THREADS | MANY_GROUPS), own);
        is_rival.then_some(((earlier & THREAD_BITS) as u32, group as u32))
    }
}

impl Kind {
    const ALL: [Self; 4] = [Self::Load, Self::Store, Self::AtomicLoad, Self::Atomic];

    pub fn verb(self) -> &'static str {
        ["loads", "stores", "atomically loads", "atomically updates"][self as usize]
    }
}

impl Kinds {
    pub fn insert(&mut self, kind: Kind) {
        self.0 |= 1 << kind as u8;
    }

    pub fn has_atomics(self) -> bool {
        self.iter().any(|kind| matches!(kind, Kind::AtomicLoad | Kind::Atomic))
    }

    #[inline(always)]
    fn iter(self) -> impl Iterator<Item = Kind> {
        crate::scalar::lanes(self.0.into()).map(|bit| Kind::ALL[bit % 4])
    }
}
