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

pub struct Crew {
    board: Arc<Board>,
    threads: Vec<Thread>,
}

#[derive(Default)]
struct Board {
    /// A thread holds the lock for as long as it runs the task.
    order: RwLock<Order>,
    /// Changes after each new order.
    serial: AtomicU32,
}

#[derive(Default)]
enum Order {
    #[default]
    Wait,
    Run(Task<'static>),
    Leave,
}

/// A posted task, which is withdrawn when this is dropped.
struct Posting<'b>(&'b Board);

impl Crew {
    /// Starts as many of `count` threads as the system allows.
    pub fn new(count: u32) -> Self {
        let board = Arc::<Board>::default();
        let start = |index| {
            let (board, builder) = (board.clone(), thread::Builder::new());
            let handle = builder.name(format!("algiz-{index}")).spawn(move || board.serve());
            Some(handle.ok()?.thread().clone())
        };
        let threads = (0..count).map_while(start).collect();
        Self { board, threads }
    }

    /// Offers `task` to all threads while the caller does `own`, and waits for those that took it.
    pub fn join<T>(&mut self, task: Task, own: impl FnOnce() -> T) -> T {
        let _posting = Posting(&self.board);
        // SAFETY: Threads use the task only under the lock, and `_posting` takes that to withdraw it
        // before this function ends, even by a panic.
        self.announce(Order::Run(unsafe { std::mem::transmute::<Task, Task<'static>>(task) }));
        own()
    }

    fn announce(&self, order: Order) {
        self.board.post(order);
        self.board.serial.fetch_add(1, Ordering::Release);
        self.threads.iter().for_each(Thread::unpark);
    }
}

impl Board {
    fn post(&self, order: Order) {
        let lock = poll(|| match self.order.try_write() {
            Err(TryLockError::WouldBlock) => None,
            taken => taken.ok(),
        });
        *lock.unwrap_or_else(|| self.order.write().unwrap_or_else(PoisonError::into_inner)) = order;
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
            match *self.order.read().unwrap_or_else(PoisonError::into_inner) {
                Order::Wait => {}
                Order::Run(task) => task(),
                Order::Leave => return,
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

impl Drop for Posting<'_> {
    fn drop(&mut self) {
        self.0.post(Order::Wait);
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.announce(Order::Leave);
    }
}

#[test]
fn a_task_ends_with_its_call_whether_threads_are_awake_or_not() {
    let mut crew = Crew::new(3);
    for pause in [Duration::ZERO, 3 * PATIENCE].repeat(10) {
        thread::sleep(pause);
        let [begun, ended] = [0; 2].map(AtomicU32::new);
        let task = || {
            begun.fetch_add(1, Ordering::Relaxed);
            thread::sleep(2 * pause);
            ended.fetch_add(1, Ordering::Relaxed);
        };
        crew.join(&task, || {
            while begun.load(Ordering::Relaxed) == 0 {
                thread::yield_now()
            }
        });
        assert_eq!(begun.into_inner(), ended.into_inner());
    }
}
