//! Tries a range of seeds on several threads, and goes on after a fault.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, mpsc};
use std::thread;

use crate::case::Case;
use crate::fault::catching;
use crate::oracle::{examine, examine_alone};
use crate::run::Batch;
use crate::shrink::{Report, shrink};
use crate::tally::Tally;

pub struct Campaign {
    pub seeds: Range<u64>,
    pub threads: usize,
    /// How many faults of each kind to shrink and report. The others are only counted.
    pub reports_per_kind: usize,
}

pub enum Event<'a> {
    /// The counts so far.
    Progress(&'a Tally),
    Fault(&'a Report),
}

enum Message {
    Counted(Tally),
    Found(Box<Report>),
}

const BATCH: usize = 50;
/// As much as the main thread of `algiz` usually has.
const STACK_BYTES: usize = 8 << 20;

/// What the threads share.
struct Shared {
    untried: Range<u64>,
    /// How many faults of each kind have been met.
    met: BTreeMap<String, usize>,
}

impl Campaign {
    pub fn run(&self, mut observe: impl FnMut(Event)) -> Tally {
        let shared = &Mutex::new(Shared { untried: self.seeds.clone(), met: BTreeMap::new() });
        let (sender, messages) = mpsc::channel();
        let mut total = Tally::default();
        thread::scope(|scope| {
            for sender in vec![sender; self.threads] {
                let worker = thread::Builder::new().stack_size(STACK_BYTES);
                let work = move || self.work(shared, |message| _ = sender.send(message));
                worker.spawn_scoped(scope, work).expect("a thread can be started");
            }
            for message in messages {
                match message {
                    Message::Found(report) => observe(Event::Fault(&report)),
                    Message::Counted(tally) => {
                        total.add(tally);
                        observe(Event::Progress(&total));
                    }
                }
            }
        });
        total
    }

    fn work(&self, shared: &Mutex<Shared>, send: impl Fn(Message)) {
        let lock = || shared.lock().expect("no thread panics with the lock");
        loop {
            let seeds: Vec<_> = lock().untried.by_ref().take(BATCH).collect();
            if seeds.is_empty() {
                return;
            }
            let cases: Vec<_> = seeds.into_iter().map(Case::new).collect();
            let (batch, mut tally) = (catching(|| Batch::check(&cases)), Tally::default());
            for case in cases {
                *if case.is_lawful() { &mut tally.lawful } else { &mut tally.lawless } += 1;
                let findings = match &batch {
                    Ok(batch) => examine(batch, &case, None, &mut tally),
                    Err(_) => examine_alone(&case, None, &mut tally),
                };
                for finding in findings {
                    let kind = &finding.fault.kind;
                    let seeds = tally.faults.entry(kind.clone()).or_default();
                    if seeds.last() == Some(&case.seed) {
                        continue;
                    }
                    seeds.push(case.seed);
                    let met = *lock().met.entry(kind.clone()).and_modify(|n| *n += 1).or_insert(1);
                    if met <= self.reports_per_kind {
                        send(Message::Found(Box::new(shrink(case.clone(), finding))));
                    }
                }
            }
            send(Message::Counted(tally));
        }
    }
}
