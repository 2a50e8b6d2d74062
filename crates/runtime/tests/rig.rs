//! Takes hand-written kernels and plans through legalisation and a backend to a device.

use std::sync::LazyLock;

use algiz_ir::kernel::Kernel;
use algiz_plan::{
    Arg, Buffer, Bundle, Entry, Function, FunctionId, KernelId, Operand, Part, Plan, Schedule,
    Site, SiteId, Slot, Step, Target,
};
use algiz_runtime::dynamic::{Array, Layout, Param, PrimType, Signature, Value, ValueType};
use algiz_runtime::{Backend, Device, Error, Program};

/// A device, and one of the targets that it can run.
pub struct Rig {
    pub name: &'static str,
    pub device: Device,
    pub target: Target,
}

/// A plan whose one entry, `main`, takes and returns arrays of one dimension.
#[derive(Clone, Default)]
pub struct Host {
    pub plan: Plan,
    pub main: Function,
    kernels: Vec<Kernel>,
    params: Vec<Param>,
    results: Vec<Layout>,
}

static WGPU: LazyLock<Device> = LazyLock::new(|| Device::open(Backend::Wgpu).unwrap());
static CPU: LazyLock<Device> = LazyLock::new(|| Device::open(Backend::Cpu).unwrap());
static CUDA: LazyLock<Device> = LazyLock::new(|| {
    // The loader finds a library that is already loaded before it searches for one of that name.
    for (name, _) in crate::cuda::LIBRARIES {
        #[expect(unsafe_code)]
        // SAFETY: The stand-ins run nothing harmful when loaded.
        let library = unsafe { libloading::Library::new(crate::cuda::STAND_INS.join(name)) };
        std::mem::forget(library.unwrap());
    }
    Device::open(Backend::Cuda).unwrap()
});

pub fn native() -> Rig {
    Rig { name: "native", device: WGPU.clone(), target: WGPU.info().target }
}

pub fn base() -> Rig {
    Rig { name: "base", device: WGPU.clone(), target: Target::base(Schedule::Software) }
}

pub fn cuda() -> Rig {
    Rig { name: "emulated cuda", device: CUDA.clone(), target: Target::cuda() }
}

pub fn all() -> Vec<Rig> {
    vec![native(), base(), cuda(), Rig { name: "cpu", device: CPU.clone(), target: Target::cpu() }]
}

/// Those that have barriers.
pub fn gpus() -> impl Iterator<Item = Rig> {
    all().into_iter().filter(|rig| rig.target.api != Backend::Cpu)
}

pub fn array<T: algiz_value::Element>(elements: impl IntoIterator<Item = T>) -> Array {
    elements.into_iter().collect()
}

impl Rig {
    /// The same on a device of its own, whose memory other tests do not disturb.
    pub fn apart(self) -> Self {
        Self { device: Device::open(self.target.api).unwrap(), ..self }
    }

    /// The size of workgroup for a kernel that works with any.
    pub fn threads(&self) -> u32 {
        self.target.limits.workgroup_size.min(64)
    }

    pub fn load(&self, host: &Host) -> Program {
        let Host { mut plan, main, kernels, params, results } = host.clone();
        let signature = Signature { params, result: Layout::Tuple(results) };
        let function = FunctionId::new(plan.functions.len());
        plan.entries.push(Entry { name: "main".into(), signature, function, trusting: false });
        plan.functions.push(main);
        let kernels = algiz_lower::legalise::legalise(&mut plan, kernels, &self.target).unwrap();
        let variants = vec![algiz_backends::variant(self.target, plan, &kernels).unwrap()];
        #[expect(unsafe_code)]
        // SAFETY: The tests' kernels keep within their buffers.
        unsafe { self.device.load(&Bundle { variants }.to_bytes()) }.unwrap()
    }

    pub fn run(&self, host: &Host, args: &[Array]) -> Result<Vec<Array>, Error> {
        let args: Vec<Value> = args.iter().cloned().map(Value::Array).collect();
        let results = self.load(host).run("main", &args)?.into_iter().map(|value| match value {
            Value::Array(array) => array,
            Value::Scalar(_) => unreachable!(),
        });
        Ok(results.collect())
    }

    /// Runs at least `threads` threads of a kernel on `buffers`, and gives those as it left them.
    pub fn dispatch(&self, kernel: Kernel, threads: u32, buffers: &[Array]) -> Vec<Array> {
        let mut host = Host::default();
        let variables: Vec<_> = buffers.iter().map(|it| host.in_place(it.elem())).collect();
        host.dispatch(kernel, threads, &[], &variables);
        self.run(&host, buffers).unwrap_or_else(|error| panic!("on {}: {error}", self.name))
    }
}

impl Host {
    /// The next argument, and its length.
    pub fn param(&mut self, elem: PrimType, consumed: bool) -> (Buffer, Operand) {
        let (len, buffer) = (self.main.register(PrimType::I64), self.main.buffer(elem));
        self.main.params.extend([Slot::Reg(len), Slot::Buffer(buffer)]);
        let layout = Layout::Value(ValueType { elem, rank: 1 });
        self.params.push(Param { name: "xs".into(), layout, consumed });
        (buffer, len.into())
    }

    pub fn result(&mut self, buffer: Buffer, len: impl Into<Operand>) {
        self.main.results.extend([Arg::Scalar(len.into()), Arg::Share(buffer)]);
        let elem = self.main.buffers[buffer.index()];
        self.results.push(Layout::Value(ValueType { elem, rank: 1 }));
    }

    /// An argument that is also a result.
    pub fn in_place(&mut self, elem: PrimType) -> Buffer {
        let (buffer, len) = self.param(elem, true);
        self.result(buffer, len);
        buffer
    }

    pub fn step(&mut self, step: Step) {
        self.main.body.push(step);
    }

    pub fn dispatch(&mut self, kernel: Kernel, threads: u32, args: &[Operand], buffers: &[Buffer]) {
        let groups = threads.div_ceil(kernel.workgroup_size).into();
        let (args, buffers) = (args.to_vec(), buffers.to_vec());
        self.step(Step::Dispatch {
            kernel: KernelId::new(self.kernels.len()),
            groups,
            args,
            buffers,
        });
        self.kernels.push(kernel);
    }

    /// A site whose message is `text` and then a value of each type.
    pub fn site(&mut self, text: &str, holes: &[PrimType]) -> SiteId {
        let holes = holes.iter().flat_map(|&ty| [Part::Text(" ".into()), Part::Value(ty)]);
        self.plan.sites.push(Site {
            kind: "bounds".into(),
            calls: Vec::new(),
            file: "a.fut".into(),
            line: 3,
            column: 9,
            text: "def main xs i = xs[i]".into(),
            message: [Part::Text(text.into())].into_iter().chain(holes).collect(),
        });
        SiteId::new(self.plan.sites.len() - 1)
    }
}
