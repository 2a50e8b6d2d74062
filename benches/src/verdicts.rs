//! Measured ratios beside their targets.

use std::fmt;

use algiz::measure;

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    None,
}

#[derive(Default)]
pub struct Verdicts(Vec<[String; 5]>);

impl Verdicts {
    pub fn add(&mut self, race: &str, what: &str, ratio: f64, target: Target) {
        let (bound, is_met) = match target {
            Target::AtMost(most) => (format!("at most {most}"), ratio <= most),
            Target::AtLeast(least) => (format!("at least {least}"), ratio >= least),
            Target::None => (String::new(), true),
        };
        let verdict = if is_met { "" } else { "missed" };
        self.0.push([race.into(), what.into(), format!("{ratio:.2}"), bound, verdict.into()]);
    }

    /// Says of the last ratio that it compares some kernels with themselves.
    pub fn note_same_kernels(&mut self) {
        self.0.iter_mut().last().into_iter().for_each(|row| row[4] = "same kernels".into());
    }
}

impl fmt::Display for Verdicts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let targets = self.0.iter().filter(|row| !row[3].is_empty()).count();
        let missed = self.0.iter().filter(|row| row[4] == "missed").count();
        let table = measure::table(["race", "ratio of", "measured", "target", ""], &self.0, 2);
        write!(f, "{table}\n{} of {targets} targets are met.", targets - missed)
    }
}
