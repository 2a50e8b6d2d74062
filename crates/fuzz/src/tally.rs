//! The counts of a run, which show how much it tested.

use std::collections::BTreeMap;
use std::fmt;

use crate::run::Outcome;

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub lawful: u64,
    pub lawless: u64,
    /// Programs that did not run, because the verifier did not prove a `reuse` in them.
    pub refused_reuse: u64,
    /// Checks, by their places in the source. Guards are in neither count.
    pub proved: u64,
    pub kept: u64,
    /// Runs on the simulator, by how they ended.
    pub returned: u64,
    pub failed: u64,
    pub ran_out: u64,
    /// Pairs of those runs whose work was compared.
    pub compared: u64,
    /// For each kind of fault, the seeds that have it.
    pub faults: BTreeMap<String, Vec<u64>>,
}

/// How many seeds are shown for each kind of fault.
const SEEDS_SHOWN: usize = 8;

impl Tally {
    pub fn programs(&self) -> u64 {
        self.lawful + self.lawless
    }

    pub(crate) fn count(&mut self, outcome: &Outcome) {
        match outcome {
            Outcome::Returned(_) => self.returned += 1,
            Outcome::Failed(_) => self.failed += 1,
            Outcome::RanOut(_) => self.ran_out += 1,
        }
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.lawful += other.lawful;
        self.lawless += other.lawless;
        self.refused_reuse += other.refused_reuse;
        self.proved += other.proved;
        self.kept += other.kept;
        self.returned += other.returned;
        self.failed += other.failed;
        self.ran_out += other.ran_out;
        self.compared += other.compared;
        for (kind, seeds) in other.faults {
            let all = self.faults.entry(kind).or_default();
            all.extend(seeds);
            all.sort_unstable();
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            lawful, lawless, refused_reuse, proved, kept, returned, failed, ran_out, ..
        } = self;
        write!(f, "{} programs: {lawful} lawful, {lawless} lawless; ", self.programs())?;
        writeln!(f, "{refused_reuse} refused for a `reuse`")?;
        writeln!(f, "checks: {proved} proved, {kept} kept")?;
        writeln!(
            f,
            "simulated runs: {returned} returned, {failed} failed a check, {ran_out} ran out"
        )?;
        writeln!(f, "growth of work: {} pairs of runs compared", self.compared)?;
        if self.faults.is_empty() {
            return writeln!(f, "no faults");
        }
        self.faults.iter().try_for_each(|(kind, seeds)| {
            let first = &seeds[..seeds.len().min(SEEDS_SHOWN)];
            writeln!(f, "{} × {kind}, first at seeds {first:?}", seeds.len())
        })
    }
}
