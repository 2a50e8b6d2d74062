//! Waits for a device on a thread of its own, so that an executor's thread need not.

use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::sync::mpsc::{self, Sender};
use std::thread;

use futures_channel::oneshot;

use crate::error::{Error, Result};

type Job = Box<dyn FnOnce() + Send>;

/// Its thread starts with the first job, and ends with the device.
#[derive(Default)]
pub struct Worker(OnceLock<Sender<Job>>);

impl Worker {
    /// Once polled, the job runs to its end even if the future is dropped.
    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (answer, answered) = oneshot::channel();
        // A job that is lost drops its `answer`, which is noticed below.
        _ = self.0.get_or_init(start).send(Box::new(move || _ = answer.send(job())));
        answered.await.unwrap_or_else(|_| Err(Error::Internal("the device's thread failed".into())))
    }
}

fn start() -> Sender<Job> {
    let (sender, jobs) = mpsc::channel::<Job>();
    let work = || jobs.into_iter().for_each(|job| _ = panic::catch_unwind(AssertUnwindSafe(job)));
    _ = thread::Builder::new().name("algiz-device".into()).spawn(work);
    sender
}
