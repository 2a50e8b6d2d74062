//! Divides the workgroups of a dispatch among the cores.

use std::num::NonZero;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use super::thread_pool::ThreadPool;

/// Less work than this is done sooner than another thread wakes.
const WORTH_SHARING_SECONDS: f32 = 60e-6;

pub struct Threads {
    count: u32,
    /// All but the caller. They start when they are first needed.
    others: Option<ThreadPool>,
}

/// How long a workgroup of one kernel took last time, as the bits of an `f32` of seconds. It is 0
/// before the first time.
#[derive(Default)]
pub struct Pace(AtomicU32);

impl Default for Threads {
    fn default() -> Self {
        let chosen = std::env::var("ALGIZ_THREADS").ok().and_then(|count| count.parse().ok());
        let count = chosen.or_else(|| std::thread::available_parallelism().ok());
        Self { count: count.map_or(1, NonZero::get).min(1024) as u32, others: None }
    }
}

impl Threads {
    pub fn count(&self) -> u32 {
        self.count
    }

    /// Calls `work` on ranges that together cover `0..groups` once.
    pub fn run(&mut self, groups: u32, pace: &Pace, work: impl Fn(Range<u32>) + Sync) {
        if groups == 1 || self.count == 1 {
            return work(0..groups);
        }
        let expected = f32::from_bits(pace.0.load(Relaxed)) * groups as f32;
        let is_small = expected > 0.0 && expected < WORTH_SHARING_SECONDS;
        let timed = |range: Range<u32>| {
            let (start, len) = (Instant::now(), range.len());
            work(range);
            (start.elapsed().as_secs_f32(), len)
        };
        let (seconds, done) = if is_small {
            timed(0..groups)
        } else {
            let (next, count) = (AtomicU32::new(0), self.count);
            let share = || std::iter::from_fn(|| claim(&next, groups, count));
            let others = self.others.get_or_insert_with(|| ThreadPool::new(count - 1));
            others.join(&|| share().for_each(&work), || {
                share().map(timed).fold((0.0, 0), |sum, it| (sum.0 + it.0, sum.1 + it.1))
            })
        };
        pace.0.store((seconds / done.max(1) as f32).to_bits(), Relaxed);
    }
}

/// Ranges shrink as the work runs out, so that threads end together even if it is uneven.
fn claim(next: &AtomicU32, groups: u32, threads: u32) -> Option<Range<u32>> {
    let least = groups.div_ceil(256 * threads);
    let end = |start: u32| groups.min(start + least.max((groups - start) / (8 * threads)));
    let start = next.fetch_update(Relaxed, Relaxed, |start| (start < groups).then(|| end(start)));
    start.ok().map(|start| start..end(start))
}
