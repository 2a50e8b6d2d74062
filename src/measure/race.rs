use std::time::Duration;

use algiz_runtime::dynamic::DeviceValue;
use algiz_runtime::{Device, Program};

use crate::failure::Outcome;

/// Does something once, and gives the time of the part that counts.
pub type Contender<'a> = Box<dyn FnMut() -> Outcome<Duration> + 'a>;

/// In milliseconds, sorted, and never none.
#[derive(Clone, Debug)]
pub struct Times(Vec<f64>);

/// Takes the contenders in turn, so that a slow spell of the machine falls on all alike. Each round
/// starts with another, so that none always inherits the same caches. After each, `goes_on` is told
/// how many there have been.
pub fn race(
    contenders: &mut [Contender],
    mut goes_on: impl FnMut(usize) -> bool,
) -> Outcome<Vec<Times>> {
    let mut times = vec![Vec::new(); contenders.len()];
    for round in 1.. {
        for at in (0..times.len()).map(|turn| (turn + round) % contenders.len()).collect::<Vec<_>>()
        {
            times[at].push(contenders[at]()?.as_secs_f64() * 1e3);
        }
        if !goes_on(round) {
            break;
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    Ok(times.into_iter().map(Times).collect())
}

/// Times a call until the device has finished. The results stay there, and an argument that the entry
/// consumes is copied beforehand.
pub fn call<'a>(
    device: &'a Device,
    program: &'a Program,
    entry: &'a str,
    args: &'a [DeviceValue],
) -> Contender<'a> {
    let params = program.entries().filter(|it| it.0 == entry).flat_map(|it| &it.1.params);
    let consumed: Vec<_> =
        params.flat_map(|param| vec![param.consumed; param.layout.values().len()]).collect();
    Box::new(move || {
        let own = |(arg, &consumed): (&DeviceValue, _)| {
            if consumed { device.upload(&arg.download()?) } else { Ok(arg.clone()) }
        };
        let args = args.iter().zip(&consumed).map(own).collect::<Result<_, _>>()?;
        Ok(program.call(entry, args)?.1.time)
    })
}

impl Times {
    pub fn runs(&self) -> usize {
        self.0.len()
    }

    /// The time that this share of the runs stay below.
    pub fn quantile(&self, share: f64) -> f64 {
        let rank = share * (self.runs() - 1) as f64;
        let [below, above] = [rank.floor(), rank.ceil()].map(|rank| self.0[rank as usize]);
        below + (above - below) * rank.fract()
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// How far apart the quartiles are, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.quantile(0.75) - self.quantile(0.25)) / self.median().max(f64::MIN_POSITIVE)
    }
}
