//! Measured ratios beside their targets.

use std::fmt;

use algiz::measure;

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    None,
}

const MET: &str = "met";
const MISSED: &str = "MISSED";
const SAME: &str = "same kernels";

#[derive(Default)]
pub struct Verdicts(Vec<[String; 5]>);

impl Verdicts {
    pub fn add(&mut self, race: &str, what: &str, ratio: f64, target: Target) {
        let judge = |is_met| if is_met { MET } else { MISSED };
        let (bound, verdict) = match target {
            Target::AtMost(most) => (format!("at most {most}"), judge(ratio <= most)),
            Target::AtLeast(least) => (format!("at least {least}"), judge(ratio >= least)),
            Target::None => (String::new(), ""),
        };
        self.0.push([race.into(), what.into(), format!("{ratio:.2}"), bound, verdict.into()]);
    }

    /// Says of the last ratio that it compares some kernels with themselves, and so measures noise.
    pub fn note_same_kernels(&mut self) {
        self.0.iter_mut().last().into_iter().for_each(|row| row[4] = SAME.into());
    }
}

impl fmt::Display for Verdicts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let count = |verdict| self.0.iter().filter(|row| row[4] == verdict).count();
        let [met, missed, same] = [MET, MISSED, SAME].map(count);
        let table = measure::table(["race", "ratio of", "measured", "target", ""], &self.0, 2);
        write!(f, "{table}\n{met} met, {missed} missed. {same} compare kernels with themselves.")
    }
}
