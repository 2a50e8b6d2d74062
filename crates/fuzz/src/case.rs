//! All that one seed decides: a program, its inputs and the compiler's parameters.

use algiz_lower::{Param, Params};
use fastrand::Rng;

use crate::generate;
use crate::grammar::{Class, LIBRARY, hoist_definitions, tokens};
use crate::input::{Input, Precondition, parameters};
use crate::tree::Expr;

#[derive(Clone, Debug)]
pub struct Case {
    pub seed: u64,
    pub inputs: Vec<Input>,
    pub(crate) body: Expr,
    pub(crate) precondition: Option<Precondition>,
    pub(crate) params: Vec<(&'static Param, u32)>,
}

/// Each class of rule, with the percentage of programs that draw from it.
const CLASSES: [(Class, u8); 3] =
    [(Class::Endless, 15), (Class::Lawless, 45), (Class::Fallible, 20)];

/// Most programs are small: they compile fastest, and in them little stands between two rules.
const FUELS: [u32; 20] = [1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 4, 4, 5, 7];

/// One seed in so many may have a test of growth, which takes longer than all its other runs.
const GROWTH_INTERVAL: u64 = 8;

impl Case {
    pub fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let classes = CLASSES.into_iter().filter(|&(_, percent)| rng.u8(..100) < percent);
        let classes: Vec<_> = classes.map(|(class, _)| class).collect();
        let precondition = rng.choice(Precondition::ALL).filter(|_| rng.u8(..12) == 0);
        let (params, lengths, most_fuel) = match rng.u8(..100) {
            0..2 => (Vec::new(), 3000..=9000, 2),
            2..8 => (Vec::new(), 40..=300, 3),
            8..60 if seed.is_multiple_of(GROWTH_INTERVAL) => (steady_params(), 5..=16, 8),
            8..60 => (Param::ALL.iter().map(|param| (param, param.tiny)).collect(), 5..=16, 8),
            _ => (mixed_params(rng), 5..=24, 8),
        };
        let fuel = FUELS[rng.usize(..FUELS.len())].min(most_fuel);
        let body = generate::body(rng, precondition, &classes, fuel);
        let inputs = [lengths, 0..=4].map(|lengths| Input::new(rng, lengths, precondition)).into();
        Self { seed, inputs, body, precondition, params }
    }

    /// Whether every device must give the values that the interpreter gives.
    pub fn is_lawful(&self) -> bool {
        !self.body.has(Class::Lawless)
    }

    /// Whether the program also runs on two longer inputs, to see how its work grows.
    pub fn has_growth_test(&self) -> bool {
        let values = || self.params.iter().map(|&(_, value)| value);
        self.is_lawful() && values().eq(steady_params().iter().map(|&(_, value)| value))
    }

    pub fn may_not_end(&self) -> bool {
        self.body.has(Class::Endless)
    }

    pub fn params(&self) -> Params {
        self.params.iter().copied().collect()
    }

    /// A whole program, whose entry is `main`.
    pub fn source(&self) -> String {
        with_library(self.entry("main"))
    }

    /// Its own definitions end in `name`, so that several cases can share a file.
    pub(crate) fn entry(&self, name: &str) -> String {
        let (definitions, body) = hoist_definitions(&self.body.to_string());
        let defined = definitions.split("def ").skip(1).filter_map(|rest| tokens(rest).next());
        let defined: Vec<_> = defined.collect();
        let text =
            format!("{definitions}entry {name} {} =\n  {body}\n", parameters(self.precondition));
        let own = |it| if defined.contains(&it) { format!("{it}_{name}") } else { it.to_string() };
        tokens(&text).map(own).collect()
    }
}

/// `entries`, after those definitions of the library that they use.
pub fn with_library(entries: String) -> String {
    LIBRARY.rsplit("\n\n").fold(entries, |text, definition| {
        let name = definition.split(' ').nth(1).expect("a definition starts with `def`");
        let is_used = tokens(&text).any(|token| token == name);
        if is_used { format!("{}\n{text}", definition.trim_end()) } else { text }
    })
}

/// Tiny values with which no work is light, so that a short input and a long one take the same versions.
fn steady_params() -> Vec<(&'static Param, u32)> {
    let value = |param: &Param| if param.name == "dispatch_work" { 0 } else { param.tiny };
    Param::ALL.iter().map(|param| (param, value(param))).collect()
}

/// Small values that differ from each other, with some parameters left at their defaults.
fn mixed_params(rng: &mut Rng) -> Vec<(&'static Param, u32)> {
    let value = |param: &'static Param| match rng.u8(..6) {
        0 => None,
        1 => Some((param, *param.range.start())),
        _ => Some((param, rng.u32(*param.range.start()..=2 * param.tiny + 1))),
    };
    Param::ALL.iter().filter_map(value).collect()
}
