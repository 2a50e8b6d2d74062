//! One race: programs of ours and peers, confirmed to agree and then timed in turn.

use std::time::{Duration, Instant};

use algiz::measure::{self, Bar, Contender, Form, Group, Outcome, Subject};
use algiz_runtime::Device;
use algiz_runtime::dynamic::{DeviceValue, Value};

use crate::programs::Program;

/// Rounds go on until they have taken this long, within the limits on their number.
const BUDGET: Duration = Duration::from_secs(4);
const ROUNDS: [usize; 2] = [3, 41];

pub struct Track<'a> {
    device: &'a Device,
    ours: Vec<Runner>,
    peers: Vec<(&'static str, Contender<'a>)>,
}

struct Runner {
    label: String,
    program: algiz_runtime::Program,
    entry: &'static str,
    args: Vec<DeviceValue>,
    stands_out: bool,
}

/// A program's data, and what it makes of it.
#[cfg_attr(not(feature = "peers"), expect(dead_code))]
pub struct Facts {
    pub args: Vec<Value>,
    pub results: Vec<Value>,
    pub peak_bytes: u64,
}

impl<'a> Track<'a> {
    pub fn new(device: &'a Device) -> Self {
        Self { device, ours: Vec::new(), peers: Vec::new() }
    }

    /// Enters `program` on `n` elements in each of `forms`, under their labels.
    pub fn enter(&mut self, program: Program, n: usize, forms: &[(&str, Form)]) -> Outcome<Facts> {
        let (subject, entry, given) =
            (Subject::open(&program.path())?, program.entry, program.arguments(n));
        let args = given.iter().map(|it| self.device.upload(it)).collect::<Result<Vec<_>, _>>()?;
        let run = |form| {
            #[expect(unsafe_code)]
            // SAFETY: It only ever gets `args`, on which the guarded form runs first.
            let loaded = unsafe { subject.load(self.device, form) }?;
            let (results, stats) = loaded.call(entry, args.clone())?;
            let results =
                results.iter().map(DeviceValue::download).collect::<Result<Vec<_>, _>>()?;
            Outcome::Ok((loaded, results, stats.peak_bytes))
        };
        let (_, expected, peak_bytes) = run(Form::Guarded)?;
        for &(label, form) in forms {
            let is_own_form =
                matches!(form, Form::Checked | Form::Verified) || subject.differs(form);
            if is_own_form {
                let (program, results, _) = run(form)?;
                measure::compare(&expected, &results)?;
                let (label, args, stands_out) =
                    (label.into(), args.clone(), form == Form::Verified);
                self.ours.push(Runner { label, program, entry, args, stands_out });
            }
        }
        Ok(Facts { args: given, results: expected, peak_bytes })
    }

    /// Enters a peer that has been run once and found right.
    #[cfg_attr(not(feature = "peers"), expect(dead_code))]
    pub fn enter_peer(&mut self, label: &'static str, mut run: impl FnMut() -> Duration + 'a) {
        self.peers.push((label, Box::new(move || Ok(run()))));
    }

    pub fn race(self, title: String, is_quick: bool) -> Outcome<Group> {
        let Self { device, ours, peers } = self;
        let has_peers = !peers.is_empty();
        let mut labels: Vec<_> = ours.iter().map(|it| (it.label.clone(), it.stands_out)).collect();
        labels.extend(peers.iter().map(|it| (it.0.into(), false)));
        let contenders =
            ours.iter().map(|it| measure::call(device, &it.program, it.entry, &it.args));
        let contenders = contenders.chain(peers.into_iter().map(|it| it.1 as Contender));
        let mut contenders: Vec<_> =
            contenders.map(|it| if has_peers { apart(it) } else { it }).collect();
        // Peers spend much of their time apart.
        let (start, budget) = (Instant::now(), if has_peers { 2 * BUDGET } else { BUDGET });
        let times = measure::race(&mut contenders, |rounds| {
            !is_quick && (rounds < ROUNDS[0] || rounds < ROUNDS[1] && start.elapsed() < budget)
        })?;
        let bars = labels.into_iter().zip(times);
        let bars = bars.map(|((label, stands_out), times)| Bar { label, times, stands_out });
        Ok(Group { title, bars: bars.collect() })
    }
}

/// Some pools of threads spin for a while after their work, on the cores that the next contender needs.
/// So each waits for that to end, and runs once more to wake its own threads unless it is slow.
fn apart(mut contender: Contender) -> Contender {
    const SPIN: Duration = Duration::from_millis(120);
    Box::new(move || {
        std::thread::sleep(SPIN);
        let first = contender()?;
        if first < SPIN { contender() } else { Ok(first) }
    })
}
