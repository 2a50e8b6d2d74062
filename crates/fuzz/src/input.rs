//! The parameters of a generated entry, and arguments for them.

use std::fmt;
use std::ops::RangeInclusive;

use algiz_value::{Array, Value};
use fastrand::Rng;

/// What an entry may require of `ys`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precondition {
    /// Each is an index of `xs`.
    Indices,
    /// They rise, and each is an index of `xs` or its length.
    Offsets,
    Permutation,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Input {
    /// Small, since sizes and counts of iterations are made from it.
    pub k: i64,
    pub xs: Vec<i64>,
    pub ys: Vec<i64>,
    pub xss: Vec<Vec<i64>>,
    /// The length of the rows of `xss`, even if it has none.
    pub columns: usize,
}

const EXTREMES: [i64; 8] = [i64::MIN, i64::MAX, 1 << 32, -(1 << 40), 1 << 31, 255, -128, 1000];

/// The parameters of an entry.
pub fn parameters(precondition: Option<Precondition>) -> String {
    let ys = precondition.map_or("[]i64".into(), |it| {
        let property = match it {
            Precondition::Indices => "Range a (0, length xs)",
            Precondition::Offsets => "Range a (0, length xs + 1) && Monotonic (<=) a",
            Precondition::Permutation => "Permutation a",
        };
        format!("{{[]i64 | \\a -> {property}}}")
    });
    format!("(k: i64) (xs: []i64) (ys: {ys}) (xss: [][]i64)")
}

impl Input {
    /// `xs` has one of these `lengths`, and `xss` about as many elements.
    pub fn new(
        rng: &mut Rng,
        lengths: RangeInclusive<usize>,
        precondition: Option<Precondition>,
    ) -> Self {
        let length = rng.usize(lengths);
        let values = [0..4, 0..12, -3..12, -3..12, -20..20][rng.usize(..5)].clone();
        let has_extremes = rng.u8(..6) == 0;
        let vector = |rng: &mut Rng, length: usize| -> Vec<i64> {
            let element = |_| match has_extremes && rng.u8(..4) == 0 {
                true => EXTREMES[rng.usize(..EXTREMES.len())],
                false => rng.i64(values.clone()),
            };
            (0..length).map(element).collect()
        };
        let (xs, count) = (vector(rng, length), rng.usize(..=length.min(40) + 1));
        let mut ys = vector(rng, count);
        // One input in ten is left to break the precondition.
        if let Some(precondition) = precondition.filter(|_| rng.u8(..10) > 0) {
            precondition.establish(rng, &mut ys, length as i64);
        }
        let few = rng.usize(usize::from(length > 2)..=5);
        let many = rng.usize(length / 4..=length / 2 + 1);
        let (rows, columns) = if rng.bool() { (few, many) } else { (many, few) };
        let xss = (0..rows).map(|_| vector(rng, columns)).collect();
        Self { k: rng.i64(0..5), xs, ys, xss, columns }
    }

    /// The same with `xs`, and the longer side of `xss`, so many times over. `ys` keeps its precondition.
    pub fn repeated(&self, times: usize) -> Self {
        let mut long = Self { xs: self.xs.repeat(times), ..self.clone() };
        if self.xss.len() < self.columns {
            long.xss.iter_mut().for_each(|row| *row = row.repeat(times));
            long.columns *= times;
        } else {
            long.xss = vec![self.xss.clone(); times].concat();
        }
        long
    }

    pub fn values(&self) -> Vec<Value> {
        let vector = |xs: &[i64]| Array::from_iter(xs.iter().copied());
        let shape = vec![self.xss.len() as u64, self.columns as u64];
        let xss = vector(&self.xss.concat()).reshaped(shape).expect("rows have one length");
        vec![self.k.into(), vector(&self.xs).into(), vector(&self.ys).into(), xss.into()]
    }
}

impl Precondition {
    pub const ALL: [Self; 3] = [Self::Indices, Self::Offsets, Self::Permutation];

    fn establish(self, rng: &mut Rng, ys: &mut Vec<i64>, length: i64) {
        match self {
            Self::Indices if length == 0 => ys.clear(),
            Self::Indices => ys.fill_with(|| rng.i64(0..length)),
            Self::Offsets => {
                ys.fill_with(|| rng.i64(0..=length));
                ys.sort_unstable();
            }
            Self::Permutation => {
                *ys = (0..length).collect();
                rng.shuffle(ys);
            }
        }
    }
}

/// As `algiz run` reads it.
impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (rows, columns) = (self.xss.len(), self.columns);
        let vector =
            |xs: &[i64]| if xs.is_empty() { "empty([0]i64)".into() } else { format!("{xs:?}") };
        write!(f, "{} {} {} ", self.k, vector(&self.xs), vector(&self.ys))?;
        match rows * columns {
            0 => write!(f, "empty([{rows}][{columns}]i64)"),
            _ => write!(f, "{:?}", self.xss),
        }
    }
}
