//! The races, and what each should show.

use algiz::measure::{Form, Group, Outcome, Subject};
use algiz_runtime::{Backend, Device};

use crate::programs::{self, *};
use crate::track::Track;
use crate::verdicts::Target::{self, AtLeast, AtMost};
use crate::verdicts::Verdicts;

const FORMS: [(&str, Form); 7] = [
    ("checked", Form::Checked),
    ("verified", Form::Verified),
    ("unchecked", Form::Unchecked),
    ("with guard", Form::Guarded),
    ("with bounds checks", Form::WithBounds),
    ("with scatter checks", Form::WithScatterChecks),
    ("with fills", Form::WithFills),
];

/// The size at which targets hold.
const FULL: usize = 1 << 24;

/// Our time over a peer's. If the target is a least one, it is the peer's over ours.
type Rival = (&'static str, Target);

const ON_THE_PROCESSOR: [(Program, &[Rival]); 11] = [
    (SCAN, &[("memcpy", AtMost(2.5)), ("Thrust", AtLeast(1.0))]),
    (FILTER, &[("memcpy", AtMost(2.5)), ("Thrust", AtLeast(4.0)), ("rayon", AtLeast(4.0))]),
    (PARTITION, &[("memcpy", AtMost(2.5)), ("Thrust", AtLeast(4.0)), ("rayon", AtLeast(4.0))]),
    (SORT, &[("Thrust", AtLeast(1.0)), ("rayon", AtLeast(1.0))]),
    (SPARSE, &[("C by hand", AtMost(1.1))]),
    (KMEANS, &[("C by hand", AtMost(1.1))]),
    (ZDOTU, &[("OpenBLAS", AtMost(1.1))]),
    (INSERTION, &[("C at -O2", AtMost(1.2))]),
    (BUBBLE, &[("C at -O2", AtMost(1.2))]),
    (MATMUL, &[("OpenBLAS", Target::None)]),
    (FFT, &[("rustfft", Target::None)]),
];

const COPY: Rival = ("copy kernel", AtMost(2.5));
const WIDE_COPY: Rival = ("copy by vec4", Target::None);

const ON_AN_ADAPTER: [(Program, &[Rival]); 4] = [
    (SCAN, &[COPY, WIDE_COPY, ("lampshade", AtLeast(4.0))]),
    (FILTER, &[COPY, WIDE_COPY, ("lampshade", AtLeast(4.0))]),
    (PARTITION, &[COPY, WIDE_COPY]),
    (SORT, &[("lampshade", AtLeast(4.0))]),
];

#[derive(Default)]
pub struct Meeting {
    words: Vec<String>,
    /// Run each race once on little data, to see that it works.
    is_quick: bool,
    pub adapter: String,
    pub verdicts: Verdicts,
    pub against_peers: Vec<Group>,
}

impl Meeting {
    pub fn hold(words: Vec<String>, is_quick: bool) -> Outcome<Self> {
        let mut meeting = Self { words, is_quick, ..Self::default() };
        let (cpu, adapter) = (Device::open(Backend::Cpu)?, Device::open(Backend::Wgpu)?);
        let kind = if adapter.info().is_software { ", a software adapter" } else { "" };
        meeting.adapter = format!("{}{kind}", adapter.info().name);
        println!("cpu: {}\nwgpu: {}", cpu.info().name, meeting.adapter);
        meeting.small_calls(&cpu)?;
        for (device, rivalries) in [(&cpu, &ON_THE_PROCESSOR[..]), (&adapter, &ON_AN_ADAPTER)] {
            for &(program, rivals) in rivalries {
                meeting.against(device, program, rivals)?;
            }
        }
        for (program, most) in
            [(SCAN, 2.1), (FILTER, 2.1), (PARTITION, 3.1), (PAPER_PARTITION, 3.1)]
        {
            meeting.traffic(&adapter, program, most)?;
        }
        // The adapter's arrays end at 128 MiB.
        for (device, most) in [(&cpu, 200_000_000), (&adapter, 33_000_000)] {
            for program in [SCAN, FILTER, PAPER_PARTITION] {
                meeting.growth(device, program, most, 12.0)?;
            }
            meeting.growth(device, SPARSE, most / 2, 12.0)?;
            meeting.skew(device)?;
        }
        for n in [50_000_000, 100_000_000, 200_000_000].into_iter().filter(|_| !is_quick) {
            meeting.modes(&cpu, PAPER_PARTITION, n)?;
        }
        let (devices, skipped) = if is_quick { (1, 2) } else { (2, 0) };
        for device in [&cpu, &adapter].into_iter().take(devices) {
            for program in programs::ALL {
                for n in [1 << 16, 1 << 20, FULL].into_iter().skip(skipped) {
                    meeting.modes(device, program, n)?;
                }
            }
        }
        Ok(meeting)
    }

    fn small_calls(&mut self, device: &Device) -> Outcome {
        let title = format!("{}: small calls", device.info().backend);
        if self.wants(&title) {
            for (entry, times) in crate::calls::race(device, if self.is_quick { 1 } else { 201 })? {
                self.verdicts.add(
                    &title,
                    &format!("µs / call of {entry}"),
                    times.median(),
                    AtMost(3.0),
                );
            }
        }
        Ok(())
    }

    fn modes(&mut self, device: &Device, program: Program, n: usize) -> Outcome {
        let Some(title) = self.title(device, program, &format!("modes at {}", count(n))) else {
            return Ok(());
        };
        let mut track = Track::new(device);
        // What each kind of check costs is shown where that is quick.
        let forms = if n == 1 << 20 { &FORMS[..] } else { &FORMS[..3] };
        track.enter(program, self.size(n), forms)?;
        let race = self.race(track, title)?;
        let gain = if program.name == PAPER_PARTITION.name { 2.0 } else { 1.0 };
        let rivals = [(FORMS[0], AtLeast(gain)), (FORMS[2], AtMost(1.05))];
        for ((label, form), target) in rivals.into_iter().filter(|_| n >= FULL) {
            self.judge(&race, "verified", (label, target));
            if Subject::open(&program.path())?.has_same_kernels(device, form)? {
                self.verdicts.note_same_kernels();
            }
        }
        Ok(())
    }

    fn against(&mut self, device: &Device, program: Program, rivals: &[Rival]) -> Outcome {
        let Some(title) = self.title(device, program, "against peers") else { return Ok(()) };
        let (mut track, n) = (Track::new(device), self.size(FULL));
        #[cfg_attr(not(feature = "peers"), expect(unused))]
        let facts = track.enter(program, n, &[("algiz", Form::Verified)])?;
        #[cfg(feature = "peers")]
        match device.info().backend {
            Backend::Cpu => crate::peers::processor::enter(&mut track, program, &facts)?,
            _ => crate::peers::adapter::enter(&mut track, program, &facts)?,
        }
        let race = self.race(track, title)?;
        rivals.iter().for_each(|&rival| self.judge(&race, "algiz", rival));
        self.against_peers.push(race);
        Ok(())
    }

    fn growth(&mut self, device: &Device, program: Program, n: usize, most: f64) -> Outcome {
        let Some(title) = self.title(device, program, &format!("growth to {}", count(n))) else {
            return Ok(());
        };
        let (mut track, n) = (Track::new(device), self.size(n));
        let mut peak = |label, n| {
            track.enter(program, n, &[(label, Form::Verified)]).map(|it| it.peak_bytes as f64)
        };
        let memory = peak("all", n)? / peak("a tenth", n / 10)?;
        let race = self.race(track, title)?;
        self.judge(&race, "all", ("a tenth", AtMost(most)));
        self.verdicts.add(&race.title, "peak memory", memory, AtMost(11.0));
        Ok(())
    }

    fn skew(&mut self, device: &Device) -> Outcome {
        let Some(title) = self.title(device, SPARSE, "skew at 2^22") else { return Ok(()) };
        let mut track = Track::new(device);
        for (label, program) in [("skewed rows", SKEWED), ("even rows", SPARSE)] {
            track.enter(program, self.size(1 << 22), &[(label, Form::Verified)])?;
        }
        let race = self.race(track, title)?;
        self.judge(&race, "skewed rows", ("even rows", AtMost(2.0)));
        Ok(())
    }

    fn traffic(&mut self, device: &Device, program: Program, most: f64) -> Outcome {
        let Some(title) = self.title(device, program, "gpu schedule") else { return Ok(()) };
        let n = self.size(FULL);
        let args =
            program.arguments(n).iter().map(|it| device.upload(it)).collect::<Result<_, _>>()?;
        let counting = Subject::open(&program.path())?.load_counting(device)?;
        let (_, stats) = counting.call(program.entry, args)?;
        let words = (stats.kernel_traffic + stats.other_traffic) as f64 / 4.0 / n as f64;
        assert!(words >= 1.0, "{title} has not counted its input");
        println!("{title}: {words:.3} words for each element");
        self.verdicts.add(&title, "words moved / elements", words, AtMost(most));
        Ok(())
    }

    /// Gives nothing if the race is not wanted.
    fn title(&self, device: &Device, program: Program, what: &str) -> Option<String> {
        let title = format!("{}: {}, {what}", device.info().backend, program.name);
        self.wants(&title).then_some(title)
    }

    fn wants(&self, title: &str) -> bool {
        self.words.iter().all(|word| title.contains(word))
    }

    fn size(&self, n: usize) -> usize {
        if self.is_quick { n >> 9 } else { n }
    }

    fn race(&self, track: Track, title: String) -> Outcome<Group> {
        let race = track.race(title, self.is_quick)?;
        let bars = race.bars.iter().map(|it| {
            format!("{} {:.2} (±{:.0}%)", it.label, it.times.median(), 50.0 * it.times.spread())
        });
        let runs = race.bars[0].times.runs();
        println!("{}, ms in {runs} runs: {}", race.title, bars.collect::<Vec<_>>().join(", "));
        Ok(race)
    }

    /// Passes over a peer that is not built.
    fn judge(&mut self, race: &Group, ours: &str, (theirs, target): Rival) {
        let [over, under] = if let AtLeast(_) = target { [theirs, ours] } else { [ours, theirs] };
        let median =
            |label| race.bars.iter().find(|it| it.label == label).map(|it| it.times.median());
        if let (Some(a), Some(b)) = (median(over), median(under)) {
            self.verdicts.add(&race.title, &format!("{over} / {under}"), a / b, target);
        }
    }
}

fn count(n: usize) -> String {
    if n.is_power_of_two() {
        format!("2^{}", n.ilog2())
    } else {
        format!("{} million", n as f64 / 1e6)
    }
}
