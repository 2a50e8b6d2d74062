//! Hand-written kernels and plans, taken through legalisation to the simulator.

mod counts;
mod faults;
mod order;

use algiz_ir::Sources;
use algiz_ir::kernel::{ArrayId, Atom, Builder, Kernel};
use algiz_plan::{Arg, Buffer, Entry, Function, FunctionId, KernelId, Operand, Plan, Step};
use algiz_value::{Array, Layout, PrimType, Signature, Value, ValueType};

use crate::{Counts, Error, FaultKind, Simulator};

/// A plan whose one entry takes nothing, and returns arrays of one dimension.
#[derive(Clone, Default)]
struct Host {
    plan: Plan,
    main: Function,
    kernels: Vec<Kernel>,
    results: Vec<Layout>,
}

type Ran = Result<(Vec<Array>, Counts), Error>;

impl Host {
    fn step(&mut self, step: Step) {
        self.main.body.push(step);
    }

    fn unwritten(&mut self, elem: PrimType, len: u32) -> Buffer {
        let buffer = self.main.buffer(elem);
        self.step(Step::Alloc { buffer, len: len.into() });
        buffer
    }

    fn zeros(&mut self, elem: PrimType, len: u32) -> Buffer {
        let buffer = self.unwritten(elem, len);
        self.step(Step::Zero(buffer));
        buffer
    }

    fn result(&mut self, buffer: Buffer, len: u32) {
        self.main.results.extend([Arg::Scalar(i64::from(len).into()), Arg::Share(buffer)]);
        let elem = self.main.buffers[buffer.index()];
        self.results.push(Layout::Value(ValueType { elem, rank: 1 }));
    }

    /// `body` is given the buffers, and the thread's index in the dispatch.
    fn dispatch<const N: usize>(
        &mut self,
        [groups, threads]: [u32; 2],
        buffers: [Buffer; N],
        body: impl FnOnce(&Builder, [ArrayId; N], Atom),
    ) {
        let b = Builder::new("test", threads);
        let arrays = buffers.map(|buffer| b.buffer("xs", self.main.buffers[buffer.index()]));
        body(&b, arrays, b.global_thread(PrimType::U32));
        let (kernel, groups) = (KernelId::new(self.kernels.len()), Operand::from(groups));
        self.step(Step::Dispatch { kernel, groups, args: Vec::new(), buffers: buffers.into() });
        self.kernels.push(b.finish());
    }

    fn into_plan(self) -> (Plan, Vec<Kernel>) {
        let Self { mut plan, main, kernels, results } = self;
        let signature = Signature { params: Vec::new(), result: Layout::Tuple(results) };
        let function = FunctionId(0);
        plan.entries.push(Entry { name: "main".into(), signature, function, trusting: false });
        plan.functions.push(main);
        (plan, kernels)
    }

    fn run(&self, simulator: Simulator) -> Ran {
        let (mut plan, kernels) = self.clone().into_plan();
        let kernels = algiz_lower::legalise::legalise(&mut plan, kernels, &simulator.target());
        let (results, counts) =
            simulator.run(&plan, &kernels.unwrap(), &Sources::default(), "main", &[])?;
        let array = |value| if let Value::Array(array) = value { array } else { unreachable!() };
        Ok((results.into_iter().map(array).collect(), counts))
    }
}

fn host(build: impl FnOnce(&mut Host)) -> Host {
    let mut host = Host::default();
    build(&mut host);
    host
}

/// Requires a fault of this kind, with each of `words` in its text.
#[track_caller]
fn assert_fault<T: std::fmt::Debug>(ran: Result<T, Error>, kind: FaultKind, words: &[&str]) {
    let Err(Error::Fault(fault)) = ran else { panic!("{ran:?}") };
    assert_eq!(fault.kind, kind, "{fault}");
    words.iter().for_each(|word| assert!(fault.to_string().contains(word), "{fault}"));
}
