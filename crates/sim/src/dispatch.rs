//! The order in which workgroups and warps run: seeded, and as unfriendly as the rules allow.
//!
//! Workgroups start in a scrambled order, and the warps of each take turns at random. Races are found
//! in any order, so the turns need to end only where threads may see each other: at atomics. A few
//! workgroups are resident at once, and two in each dispatch stall after an early atomic, which makes
//! those that wait for them give up. More stalls would distort the counts.

use algiz_runtime::FaultKind;

use crate::code::{Home, LANES};
use crate::context::{Context, Workgroup};
use crate::warp::{Outcome, Pause, Warp};

/// The most runs of neighbouring workgroups that a dispatch is cut into.
const RUNS: u64 = 256;
/// The workgroups that run at once, if they can tell.
const RESIDENT: u32 = 4;
/// The turns that a stalled workgroup misses, unless no other is left.
const STALL: u64 = 4096;

/// The room for one workgroup at a time.
struct Resident {
    shared: Workgroup,
    warps: Vec<Warp>,
    /// The warps that can run, and why each of the others cannot.
    ready: Vec<usize>,
    pauses: Vec<Pause>,
    /// It stalls after this many more turns.
    stalls_in: Option<u32>,
    /// The first turn that it may take.
    wakes: u64,
}

pub fn run(cx: &mut Context) -> Outcome {
    let groups = cx.groups;
    let mut order = (0..).zip(scrambled(cx));
    let stalls = [(cx.rng.u32(..groups), 1), (cx.rng.u32(..groups), cx.rng.u32(2..8))];
    let mut start = |resident: &mut Resident, cx: &mut Context| {
        let Some((position, group)) = order.next() else { return false };
        let stall = stalls.iter().find(|&&(victim, _)| victim == position);
        resident.start(group, stall.map(|&(_, turns)| turns), cx);
        true
    };

    let talks = cx.code.arrays.iter().any(|array| {
        matches!(array.home, Home::Binding(_) | Home::Packed { .. }) && array.kinds.has_atomics()
    });
    let mut residents = Vec::new();
    for _ in 0..if talks { RESIDENT.min(groups) } else { 1 } {
        let mut resident = Resident::new(cx)?;
        start(&mut resident, cx);
        residents.push(resident);
    }
    let mut turn = 0;
    while !residents.is_empty() {
        turn += 1;
        let (first, count) = (cx.rng.usize(..residents.len()), residents.len());
        let awake = (first..count).chain(0..first).find(|&at| residents[at].wakes <= turn);
        let at = awake.unwrap_or(first);
        let resident = &mut residents[at];
        if !resident.take_turn(cx)? {
            resident.stalls_in = resident.stalls_in.and_then(|turns| turns.checked_sub(1));
            resident.wakes = if resident.stalls_in == Some(0) { turn + STALL } else { 0 };
        } else if !start(resident, cx) {
            residents.swap_remove(at);
        }
    }
    Ok(())
}

/// The workgroups in the order in which they start. Those of a long dispatch come in descending runs,
/// or the simulator itself would miss the cache at each access.
fn scrambled(cx: &mut Context) -> impl Iterator<Item = u32> + use<> {
    let groups = u64::from(cx.groups);
    let len = groups.div_ceil(RUNS);
    let runs = groups.div_ceil(len);
    let (offset, mut stride) = (cx.rng.u64(..runs), cx.rng.u64(1..=runs));
    while gcd(stride, runs) != 1 {
        stride += 1;
    }
    let starts = (0..runs).map(move |at| (offset + at * stride) % runs * len);
    starts.flat_map(move |start| (start as u32..groups.min(start + len) as u32).rev())
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Resident {
    fn new(cx: &Context) -> Outcome<Self> {
        let firsts = (0..cx.code.threads).step_by(LANES);
        let warps = firsts.map(|first| Warp::new(first, cx)).collect::<Outcome<Vec<_>>>()?;
        let (shared, pauses) = (Workgroup::new(cx)?, vec![Pause::Finished; warps.len()]);
        Ok(Self { shared, warps, ready: Vec::new(), pauses, stalls_in: None, wakes: 0 })
    }

    fn start(&mut self, group: u32, stalls_in: Option<u32>, cx: &mut Context) {
        self.shared.start(group, cx.groups);
        self.warps.iter_mut().for_each(|warp| warp.start(group, cx));
        self.ready.extend(0..self.warps.len());
        (self.stalls_in, self.wakes) = (stalls_in, 0);
    }

    /// Runs up to an atomic on a buffer. Gives whether the workgroup finished first.
    fn take_turn(&mut self, cx: &mut Context) -> Outcome<bool> {
        loop {
            while !self.ready.is_empty() {
                let at = cx.rng.usize(..self.ready.len());
                match self.warps[self.ready[at]].run(cx, &mut self.shared)? {
                    Pause::Atomic { is_global: true } => return Ok(false),
                    Pause::Atomic { is_global: false } => {}
                    pause => self.pauses[self.ready.swap_remove(at)] = pause,
                }
            }
            let waiting = self.pauses.iter().find(|&&pause| pause != Pause::Finished);
            let Some(&pause @ Pause::Meeting { meeting, .. }) = waiting else { return Ok(true) };
            if let Some(absent) = self.pauses.iter().position(|&other| other != pause) {
                let what = format!("does not reach {} with the others", meeting.name());
                return Err(self.warps[absent].fault(FaultKind::Divergence, 0, &what, cx));
            }
            self.shared.pass(meeting);
            self.ready.extend(0..self.warps.len());
        }
    }
}
