//! How much work a query may take. Each function has a budget of its own.
//!
//! Guesses and checks are paid from separate accounts, so that a loop whose invariants are hard to find
//! does not starve the checks after it. And each query that reaches its limit lowers the limit for the
//! next of its kind, since most proofs are short and most long searches find none.

/// How much a goal is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// It would simplify a term, and is often false.
    Quick,
    /// It would give an array its index function, or a loop an invariant.
    Guess,
    /// It decides a check.
    Full,
    /// The program is refused without it.
    Utmost,
}

/// In the solver's steps.
#[derive(Clone, Copy)]
pub struct Budget {
    guesses: u64,
    checks: u64,
    /// For each effort, the steps of the long queries that proved nothing.
    wasted: [u64; 4],
}

/// What the queries of one effort may take.
struct Tariff {
    /// The limit on a query at first, and the least that it falls to.
    most: u64,
    least: u64,
    /// With so many steps wasted the limit is halved, with twice as many it is a third, and so on.
    patience: u64,
    /// How many facts may lie between the goal and one that is used.
    depth: u8,
}

/// The steps for a query once its account is empty.
const MIN_LIMIT: u64 = 2_000;
const MIN_CHECK_LIMIT: u64 = 30_000;

impl Effort {
    fn tariff(self) -> Tariff {
        match self {
            Self::Quick => Tariff { most: 150_000, least: 30_000, patience: 1_500_000, depth: 4 },
            Self::Guess => {
                Tariff { most: 2_000_000, least: 200_000, patience: 1_000_000, depth: 6 }
            }
            Self::Full => Tariff { most: 8_000_000, least: 500_000, patience: 2_000_000, depth: 8 },
            Self::Utmost => {
                Tariff { most: 20_000_000, least: 5_000_000, patience: 10_000_000, depth: 8 }
            }
        }
    }

    pub(super) fn depth(self) -> u8 {
        self.tariff().depth
    }

    fn is_check(self) -> bool {
        matches!(self, Self::Full | Self::Utmost)
    }
}

impl Budget {
    /// With so many steps in each account.
    pub fn new(steps: u64) -> Self {
        Self { guesses: steps, checks: steps, wasted: [0; 4] }
    }

    pub fn is_spent(&self, effort: Effort) -> bool {
        self.left(effort) == 0
    }

    /// The steps for the next query.
    pub(super) fn limit(&self, effort: Effort) -> u64 {
        let Tariff { most, least, patience, .. } = effort.tariff();
        let worth = (most * patience / (patience + self.wasted[effort as usize])).max(least);
        let floor = if effort.is_check() { MIN_CHECK_LIMIT } else { MIN_LIMIT };
        worth.min(self.left(effort) / 2).max(floor)
    }

    pub fn spend(&mut self, effort: Effort, steps: u64) {
        let account = if effort.is_check() { &mut self.checks } else { &mut self.guesses };
        *account = account.saturating_sub(steps);
    }

    /// Notes that a query of so many steps proved nothing.
    pub(super) fn waste(&mut self, effort: Effort, steps: u64) {
        if steps >= effort.tariff().least {
            self.wasted[effort as usize] += steps;
        }
    }

    fn left(&self, effort: Effort) -> u64 {
        if effort.is_check() { self.checks } else { self.guesses }
    }
}
