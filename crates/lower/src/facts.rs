//! What is true of each kind of target. Passes ask this table and [the parameters](crate::params), and
//! never which API they compile for.

use algiz_plan::{Api, Schedule, Target};

#[derive(Clone, Copy, Debug)]
pub struct Facts {
    /// A few threads keep the device busy, and each had best stay within its own cache.
    pub has_few_threads: bool,
    /// A C compiler turns plain loops into vector code.
    pub vectorises_loops: bool,
    /// Neighbouring threads should touch neighbouring words.
    pub coalesces: bool,
    /// Workgroup memory and barriers are fast enough to scan in.
    pub has_fast_barriers: bool,
    /// Atomic operations of many threads on a few words are fast.
    pub has_fast_atomics: bool,
    /// Every subgroup of a workgroup has all its lanes.
    pub has_full_subgroups: bool,
    /// A branch around a store costs more than the store.
    pub has_slow_branches: bool,
    /// The host reads what a kernel wrote at no cost, and copies no faster than a kernel does.
    pub shares_host_memory: bool,
    /// Two plain stores to one word at once are undefined behaviour.
    pub forbids_racing_stores: bool,
    /// The device's compiler may delete a loop that has no side effect, though it may not end.
    pub drops_endless_loops: bool,
    /// Where the driver limits a thread's iterations, how many it may plan for. That leaves room for the
    /// iteration that it is in, and for loops in branches not taken, which a driver counts too.
    pub iteration_budget: Option<u32>,
}

impl Facts {
    pub fn of(target: &Target) -> Self {
        let is_cpu = target.api == Api::Cpu;
        let is_hardware_gpu = target.schedule == Schedule::Gpu;
        Self {
            has_few_threads: is_cpu,
            vectorises_loops: is_cpu,
            coalesces: is_hardware_gpu,
            has_fast_barriers: is_hardware_gpu,
            has_fast_atomics: is_hardware_gpu,
            has_full_subgroups: target.api == Api::Cuda && target.features.subgroups,
            has_slow_branches: !is_cpu && !is_hardware_gpu,
            shares_host_memory: is_cpu,
            forbids_racing_stores: is_cpu,
            drops_endless_loops: !is_cpu,
            iteration_budget: target.limits.loop_trips.map(|iterations| iterations / 8),
        }
    }
}
