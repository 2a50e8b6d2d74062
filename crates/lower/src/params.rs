//! The tile sizes and thresholds that passes consult. None changes what a program means.
//!
//! With [tiny](Params::tiny) values, ten elements take the paths that a million take by default.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use algiz_plan::Target;

use crate::facts::Facts;

/// A tunable parameter.
#[derive(Debug)]
pub struct Param {
    pub name: &'static str,
    pub about: &'static str,
    pub range: RangeInclusive<u32>,
    pub tiny: u32,
    default: fn(Facts) -> u32,
}

/// The parameters that are set to other values than their defaults.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Params(BTreeMap<&'static str, u32>);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParamError {
    #[error("there is no parameter `{0}`; `algiz devices --params` lists them")]
    Unknown(String),
    #[error("`{name}` must be a whole number from {} to {}", range.start(), range.end())]
    OutOfRange { name: &'static str, range: RangeInclusive<u32> },
}

macro_rules! parameters {
    ($(#[doc = $about:literal] $name:ident: $range:expr, tiny $tiny:expr, $default:expr;)*) => {
        /// The facts of one target, and the value of every parameter for it.
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct Tuning {
            pub facts: Facts,
            $(#[doc = $about] pub $name: u32,)*
        }

        impl Param {
            pub const ALL: &[Self] = &[$(Self {
                name: stringify!($name),
                about: $about.trim_ascii(),
                range: $range,
                tiny: $tiny,
                default: $default,
            }),*];
        }

        impl Tuning {
            pub fn new(params: &Params, target: &Target) -> Self {
                let mut values = Param::ALL.iter().map(|param| params.value(param, target));
                let facts = Facts::of(target);
                Self { facts, $($name: values.next().expect("each field is a parameter"),)* }
            }
        }
    };
}

parameters! {
    /// Most statements of a function that is always inlined
    inline_size: 0..=1 << 20, tiny 1, |_| 32;
    /// Most statements in all inlined copies of a larger function; 8 times as many if it is host code
    inline_budget: 0..=1 << 20, tiny 2, |_| 512;

    /// Most elements of a constant-size inner operation that stays in its thread
    inner_width: 1..=4096, tiny 2, |_| 64;
    /// Fewest rows with which the CPU keeps the inner levels of a nest as loops
    min_rows: 1..=1 << 30, tiny 2, |_| 4;
    /// Widest constant-size operation in a loop that runs in one thread
    serial_width: 0..=4096, tiny 2, |_| 32;
    /// Most work of a parallel operation in a loop that is not worth a dispatch
    dispatch_work: 0..=1 << 24, tiny 8, |it| if it.has_few_threads { 4096 } else { 1024 };
    /// Most elements of an array in a thread's registers or stack
    private_elements: 0..=1024, tiny 2, |_| 64;
    /// Most scratch memory for one dispatch, beyond which threads run in batches
    scratch_bytes: 1..=1 << 30, tiny 256, |_| 1 << 26;
    /// Most threads in a workgroup of a map
    map_threads: 1..=1024, tiny 4, |_| 256;
    /// Elements of a row that one CPU task maps, in a loop that can be vectorised
    strip_length: 1..=1 << 20, tiny 3, |_| 512;
    /// Side of the tile in which a workgroup transposes
    transpose_tile: 1..=32, tiny 2, |_| 16;
    /// Threads along each side of a workgroup that reduces a block of segments
    block_threads: 1..=32, tiny 2, |_| 16;
    /// Segments along each side of a block that one of its threads reduces
    block_registers: 1..=8, tiny 2, |_| 4;
    /// Fewest blocks with which segments are reduced in blocks
    min_blocks: 1..=1 << 30, tiny 1, |_| 16;
    /// Columns that a CPU thread reduces together
    register_tile: 1..=1024, tiny 2, |_| 64;

    /// Fewest elements in a thread's chunk of a reduction or scan
    chunk_length: 1..=1 << 24, tiny 3, |it| if it.has_few_threads { 4096 } else { 64 };
    // With 8,192, neither a chunk nor the totals of all take a thread near a driver's limit on loops
    // before an array is too large for the device.
    /// Most chunks of a reduction or scan
    max_chunks: 1..=1 << 16, tiny 4, |it| if it.has_few_threads { 256 } else { 8192 };
    // GCC unrolls a loop of 16 iterations or fewer before it would vectorise it.
    /// Running totals of a commutative reduction on the CPU, rounded down to a power of two
    lanes: 1..=256, tiny 2, |_| 32;
    /// Most elements that the CPU compacts at a time, rounded down to a power of two
    compaction_strip: 1..=1 << 16, tiny 2, |_| 4096;
    /// Dropped elements of a filter that share a spare slot, rounded down to a power of two
    spare_slot_run: 1..=1 << 20, tiny 2, |_| 1024;

    /// Most threads in a workgroup of a reduction or scan, rounded down to a power of two
    tile_threads: 1..=1024, tiny 2, |_| 256;
    /// Most elements of a scan's tile for each thread
    tile_items: 1..=63, tiny 2, |_| 11;
    /// Most workgroups of a reduction
    max_spans: 1..=65535, tiny 3, |_| 1024;
    /// Times that a scan polls an unfinished tile before it computes that tile's total itself
    max_spins: 0..=1024, tiny 2, |_| 32;

    /// Fewest elements in a thread's chunk of a segment
    segment_min_chunk: 1..=1 << 20, tiny 2, |_| 32;
    /// Most elements in a thread's chunk of a segment, and most such chunks
    segment_max_chunk: 1..=1 << 20, tiny 3, |_| 4096;
    /// Fewest elements of a segment that gets a workgroup
    workgroup_min_width: 1..=1 << 30, tiny 2, |_| 1024;
    /// Threads that keep the device busy; fewer segments are cut into chunks
    busy_threads: 1..=1 << 24, tiny 8, |it| if it.coalesces { 1 << 16 } else { 1 << 8 };

    /// Fewest writes for which a histogram is split into subhistograms
    histogram_min_writes: 1..=1 << 30, tiny 4, |_| 1024;
    /// Fewest writes for each slot of each subhistogram
    histogram_writes_per_slot: 1..=1 << 20, tiny 1, |_| 4;
    /// Writes of a subhistogram that one thread fills
    histogram_chunk: 1..=1 << 24, tiny 4, |it| if it.coalesces { 512 } else { 16384 };
}

impl Params {
    pub fn tiny() -> Self {
        Self(Param::ALL.iter().map(|param| (param.name, param.tiny)).collect())
    }

    pub fn set(&mut self, name: &str, value: u32) -> Result<(), ParamError> {
        let param = Param::named(name)?;
        self.0.insert(param.name, param.admit(Some(value))?);
        Ok(())
    }

    pub fn value(&self, param: &Param, target: &Target) -> u32 {
        self.0.get(param.name).copied().unwrap_or_else(|| (param.default)(Facts::of(target)))
    }
}

impl Param {
    pub fn named(name: &str) -> Result<&'static Self, ParamError> {
        let param = Self::ALL.iter().find(|param| param.name == name);
        param.ok_or_else(|| ParamError::Unknown(name.into()))
    }

    /// The value that `text` gives this parameter.
    pub fn parse(&self, text: &str) -> Result<u32, ParamError> {
        self.admit(text.parse().ok())
    }

    fn admit(&self, value: Option<u32>) -> Result<u32, ParamError> {
        let refusal = || ParamError::OutOfRange { name: self.name, range: self.range.clone() };
        value.filter(|value| self.range.contains(value)).ok_or_else(refusal)
    }
}

impl FromIterator<(&'static Param, u32)> for Params {
    /// A value outside its parameter's range counts as the nearest inside it.
    fn from_iter<I: IntoIterator<Item = (&'static Param, u32)>>(values: I) -> Self {
        let entry = |(Param { name, range, .. }, value): (&Param, u32)| {
            (*name, value.clamp(*range.start(), *range.end()))
        };
        Self(values.into_iter().map(entry).collect())
    }
}

/// The flags that set these parameters.
impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let flags = self.0.iter().map(|(name, value)| format!("--param {name}={value}"));
        f.write_str(&flags.collect::<Vec<_>>().join(" "))
    }
}
