//! Threads that join the caller in one task at a time.
//!
//! Waking a thread can take longer than a dispatch, above all in a virtual machine. So a thread
//! stays awake for a moment after each task, and the caller never waits for one that has not begun.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, PoisonError, RwLock, TryLockError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// How long a thread looks for the next event before it sleeps.
const PATIENCE: Duration = Duration::from_millis(1);

type Task<'t> = &'t (dyn Fn() + Sync);

pub struct ThreadPool {
    shared: Arc<Shared>,
    threads: Vec<Thread>,
}

#[derive(Default)]
struct Shared {
    /// A thread holds the lock for as long as it runs the task.
    job: RwLock<Job>,
    /// Changes after each new job.
    serial: AtomicU32,
}

#[derive(Default)]
enum Job {
    #[default]
    Wait,
    Run(Task<'static>),
    Leave,
}

/// A posted task, which is withdrawn when this is dropped.
struct PostedJob<'b>(&'b Shared);

impl ThreadPool {
    /// Starts as many of `count` threads as the system allows.
    pub fn new(count: u32) -> Self {
        let shared = Arc::<Shared>::default();
        let start = |index| {
            let (shared, builder) = (shared.clone(), thread::Builder::new());
            let handle = builder.name(format!("algiz-{index}")).spawn(move || shared.serve());
            Some(handle.ok()?.thread().clone())
        };
        let threads = (0..count).map_while(start).collect();
        Self { shared, threads }
    }

    /// Offers `task` to all threads while the caller does `own`, and waits for those that took it.
    pub fn join<T>(&mut self, task: Task, own: impl FnOnce() -> T) -> T {
        let _posted = PostedJob(&self.shared);
        // SAFETY: Threads use the task only under the lock, and `_posted` takes that to withdraw it
        // before this function ends, even by a panic.
        self.announce(Job::Run(unsafe { std::mem::transmute::<Task, Task<'static>>(task) }));
        own()
    }

    fn announce(&self, job: Job) {
        self.shared.post(job);
        self.shared.serial.fetch_add(1, Ordering::Release);
        self.threads.iter().for_each(Thread::unpark);
    }
}

impl Shared {
    fn post(&self, job: Job) {
        let lock = poll(|| match self.job.try_write() {
            Err(TryLockError::WouldBlock) => None,
            taken => taken.ok(),
        });
        *lock.unwrap_or_else(|| self.job.write().unwrap_or_else(PoisonError::into_inner)) = job;
    }

    fn serve(&self) {
        let mut seen = 0;
        loop {
            let news = || Some(self.serial.load(Ordering::Acquire)).filter(|&now| now != seen);
            let Some(now) = poll(news) else {
                thread::park();
                continue;
            };
            seen = now;
            match *self.job.read().unwrap_or_else(PoisonError::into_inner) {
                Job::Wait => {}
                Job::Run(task) => task(),
                Job::Leave => return,
            }
        }
    }
}

/// Gives nothing if `attempt` has not succeeded when patience runs out.
fn poll<T>(attempt: impl Fn() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            None if start.elapsed() < PATIENCE => thread::yield_now(),
            outcome => return outcome,
        }
    }
}

impl Drop for PostedJob<'_> {
    fn drop(&mut self) {
        self.0.post(Job::Wait);
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        self.announce(Job::Leave);
    }
}

#[test]
fn a_task_ends_with_its_call_whether_threads_are_awake_or_not() {
    let mut pool = ThreadPool::new(3);
    for pause in [Duration::ZERO, 3 * PATIENCE].repeat(10) {
        thread::sleep(pause);
        let [begun, ended] = [0; 2].map(AtomicU32::new);
        let task = || {
            begun.fetch_add(1, Ordering::Relaxed);
            thread::sleep(2 * pause);
            ended.fetch_add(1, Ordering::Relaxed);
        };
        pool.join(&task, || {
            while begun.load(Ordering::Relaxed) == 0 {
                thread::yield_now()
            }
        });
        assert_eq!(begun.into_inner(), ended.into_inner());
    }
}
