//! Waits for a device on a thread of its own, so that the caller's thread need not.

use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::OnceLock;
use std::sync::mpsc::{self, Sender};
use std::task::{Context, Poll, Waker};
use std::{fmt, thread};

use futures_channel::oneshot;

use crate::Results;
use crate::dynamic::DeviceValue;
use crate::error::{Error, Result};

/// The result of work that has begun, and goes on even if this is dropped. It can be awaited, with
/// any executor.
#[must_use = "only this tells whether the work failed"]
pub struct Pending<T> {
    answer: oneshot::Receiver<Result<Vec<DeviceValue>>>,
    convert: fn(&mut Results) -> Result<T>,
}

/// Where the values for a [`Pending`] go.
pub type Answer = oneshot::Sender<Result<Vec<DeviceValue>>>;

type Job = Box<dyn FnOnce() + Send>;

/// Its thread starts with the first job, and ends with the device.
#[derive(Default)]
pub struct Worker(OnceLock<Sender<Job>>);

impl<T> Pending<T> {
    pub(crate) fn new(convert: fn(&mut Results) -> Result<T>) -> (Answer, Self) {
        let (sender, answer) = oneshot::channel();
        (sender, Self { answer, convert })
    }

    /// Blocks until the work is done.
    pub fn wait(self) -> Result<T> {
        pollster::block_on(self)
    }

    /// The result if the work is done, and otherwise `self` again.
    pub fn try_wait(mut self) -> Result<Result<T>, Self> {
        match Pin::new(&mut self).poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => Ok(result),
            Poll::Pending => Err(self),
        }
    }

    /// For generated code.
    #[doc(hidden)]
    pub fn typed<U>(self, convert: fn(&mut Results) -> Result<U>) -> Pending<U> {
        Pending { answer: self.answer, convert }
    }
}

impl<T> Future for Pending<T> {
    type Output = Result<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Result<T>> {
        let answer = std::task::ready!(Pin::new(&mut self.answer).poll(context));
        Poll::Ready((self.convert)(&mut answer.map_err(lost)??.into()))
    }
}

impl<T> fmt::Debug for Pending<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Pending").finish_non_exhaustive()
    }
}

impl Worker {
    /// Once polled, the job runs to its end even if the future is dropped.
    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (answer, answered) = oneshot::channel();
        self.post(move || _ = answer.send(job()));
        answered.await.map_err(lost)?
    }

    /// Where there can be no thread, the job runs at once.
    pub fn post(&self, job: impl FnOnce() + Send + 'static) {
        if let Err(refused) = self.0.get_or_init(start).send(Box::new(job)) {
            refused.0();
        }
    }
}

/// A job that panics drops its answer.
fn lost(_: oneshot::Canceled) -> Error {
    Error::Internal("the device's thread failed".into())
}

fn start() -> Sender<Job> {
    let (sender, jobs) = mpsc::channel::<Job>();
    let work = || jobs.into_iter().for_each(|job| _ = panic::catch_unwind(AssertUnwindSafe(job)));
    _ = thread::Builder::new().name("algiz-device".into()).spawn(work);
    sender
}
