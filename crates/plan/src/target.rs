//! What a plan and its kernels are made for. A device describes itself in the same terms.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Target {
    pub api: Api,
    pub schedule: Schedule,
    pub features: Features,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Api {
    Wgpu,
    Cuda,
    /// Workgroups have one thread, and there are no barriers or subgroups.
    Cpu,
}

/// How work is divided among threads. Either gives right results on any GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Schedule {
    /// For hardware: coalesced tiles, and scans in one pass.
    Gpu,
    /// For a processor: a chunk for each thread, and no barriers.
    Software,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Features {
    /// Native 64-bit integers. Without them, legalisation computes on pairs of words.
    pub int64: bool,
    /// Implies `int64`.
    pub float64: bool,
    /// Implies `int64`.
    pub atomics64: bool,
    pub subgroups: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Limits {
    /// Memory bindings in a kernel. A kernel with more buffers still runs, at the cost of copies.
    pub bindings: u32,
    /// No buffer is larger, so kernels may rely on it. For wgpu it is below 2^31. A device with a
    /// lower limit still runs the plan, and refuses the buffers that it cannot hold.
    pub buffer_bytes: u64,
    pub workgroup_size: u32,
    /// Workgroup arrays in a kernel, with every element taking at least 4 bytes.
    pub workgroup_bytes: u32,
    /// Set if the driver silently ends loops once the threads that run together have made this many
    /// trips in all. Kernels then detect that it has.
    pub loop_trips: Option<u32>,
}

const UNGUARDED: &str = "loops of any length: this driver ends long loops silently, which a bundle \
                         detects only in the software schedule; use that, or run from source";

impl Target {
    /// What every WebGPU device has.
    pub fn base(schedule: Schedule) -> Self {
        let limits = Limits {
            bindings: 8,
            buffer_bytes: (1 << 31) - 4,
            workgroup_size: 256,
            workgroup_bytes: 16 << 10,
            loop_trips: (schedule == Schedule::Software).then_some(Limits::LAVAPIPE_LOOP_TRIPS),
        };
        Self { api: Api::Wgpu, schedule, features: Features::default(), limits }
    }

    /// The base profile with native 64-bit integers and floats.
    pub fn native64(schedule: Schedule) -> Self {
        let features = Features { int64: true, float64: true, ..Features::default() };
        Self { features, ..Self::base(schedule) }
    }

    /// Any processor.
    pub fn cpu() -> Self {
        let features = Features { int64: true, float64: true, atomics64: true, subgroups: false };
        let limits = Limits {
            bindings: u32::MAX,
            buffer_bytes: 1 << 46,
            workgroup_size: 1,
            workgroup_bytes: 16 << 10,
            loop_trips: None,
        };
        Self { api: Api::Cpu, schedule: Schedule::Software, features, limits }
    }

    /// Any NVIDIA GPU from Turing on.
    pub fn cuda() -> Self {
        let cpu = Self::cpu();
        // A kernel takes 4 KiB of arguments, and the pointers may have a quarter.
        let limits =
            Limits { bindings: 128, workgroup_size: 1024, workgroup_bytes: 48 << 10, ..cpu.limits };
        let features = Features { subgroups: true, ..cpu.features };
        Self { api: Api::Cuda, schedule: Schedule::Gpu, features, limits }
    }

    /// The targets of a bundle for wgpu.
    pub fn portable() -> [Self; 4] {
        use Schedule::{Gpu, Software};
        [Self::base(Gpu), Self::base(Software), Self::native64(Gpu), Self::native64(Software)]
    }

    /// What this device lacks to run code made for `needs`, if anything.
    pub fn lacks(&self, needs: &Self) -> Option<String> {
        let (has, limits) = (self.features, self.limits);
        let feature = |has: bool, needs: bool, name: &str| (needs && !has).then(|| name.into());
        let limit =
            |has: u32, needs: u32, name: &str| (needs > has).then(|| format!("{needs} {name}"));
        let unguarded = limits.loop_trips.is_some() && needs.limits.loop_trips.is_none();
        [
            (self.api != needs.api).then(|| format!("the {} backend", needs.api)),
            feature(has.float64, needs.features.float64, "64-bit floats"),
            feature(has.int64, needs.features.int64, "64-bit integers"),
            feature(has.atomics64, needs.features.atomics64, "64-bit atomics"),
            feature(has.subgroups, needs.features.subgroups, "subgroup operations"),
            feature(false, unguarded, UNGUARDED),
            limit(limits.bindings, needs.limits.bindings, "buffers in a kernel"),
            limit(limits.workgroup_size, needs.limits.workgroup_size, "threads in a workgroup"),
            limit(limits.workgroup_bytes, needs.limits.workgroup_bytes, "bytes in a workgroup"),
        ]
        .into_iter()
        .flatten()
        .next()
    }
}

impl Limits {
    pub const LAVAPIPE_LOOP_TRIPS: u32 = 65_535;
}

impl fmt::Display for Api {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Wgpu => "wgpu",
            Self::Cuda => "cuda",
            Self::Cpu => "cpu",
        })
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Gpu => "gpu",
            Self::Software => "software",
        })
    }
}
