//! The failure record: how a kernel reports a failed check, a loop that the driver cut short, or
//! the bytes that it has moved.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use algiz_ir::kernel::{ArrayId, AtomicOp, Builtin, Expr, Kernel, Space, Stmt};
use algiz_plan::{Api, Plan, Site, Step, record};
use algiz_value::PrimOp;
use algiz_value::PrimType::U32;

use super::value::{Machine, Val};

/// For each kernel, whether it can fail or runs in an entry with one that can.
pub fn at_risk(plan: &Plan, kernels: &[Kernel]) -> Vec<bool> {
    let fails = |kernel: &Kernel| kernel.any(|stmt| matches!(stmt, Stmt::Fail { .. }));
    let fails: Vec<_> = kernels.iter().map(fails).collect();
    let mut at_risk = fails.clone();
    for entry in &plan.entries {
        let (mut called, mut left, mut run) = (BTreeSet::new(), vec![entry.function], Vec::new());
        while let Some(function) = left.pop() {
            for step in plan.functions[function.index()].steps() {
                match *step {
                    Step::Call { function, .. } if called.insert(function) => left.push(function),
                    Step::Dispatch { kernel, .. } => run.push(kernel.index()),
                    _ => {}
                }
            }
        }
        if run.iter().any(|&kernel| fails[kernel]) {
            run.into_iter().for_each(|kernel| at_risk[kernel] = true);
        }
    }
    at_risk
}

pub struct Record<'m> {
    machine: &'m Machine,
    source: &'m Kernel,
    sites: &'m [Site],
    tally: Option<u32>,
    /// Declared at its first use, which also tells whether the body writes it.
    buffer: OnceCell<ArrayId>,
}

impl<'m> Record<'m> {
    pub fn new(
        machine: &'m Machine,
        source: &'m Kernel,
        sites: &'m [Site],
        tally: Option<u32>,
    ) -> Self {
        Self { machine, source, sites, tally, buffer: OnceCell::new() }
    }

    fn buffer(&self) -> ArrayId {
        *self.buffer.get_or_init(|| self.machine.b.buffer("failure", U32))
    }

    /// The first thread to claim the record fills it in. Any other is of the same dispatch.
    pub fn fail(&self, site: u32, values: impl Iterator<Item = Val<'m>>) {
        let (b, buffer) = (&self.machine.b, self.buffer());
        let earlier = b.atomic(AtomicOp::Exchange, buffer, record::SERIAL, self.machine.serial);
        if let Some(Site { kind, file, line, column, text, .. }) = self.sites.get(site as usize) {
            let comment = format!("failed {kind} check at {file}:{line}:{column}: {}", text.trim());
            b.labels().comments.extend(earlier.as_var().map(|var| (var, comment)));
        }
        b.when(b.eq(earlier, 0), || {
            b.store(buffer, record::SITE, site);
            for (at, word) in (record::VALUES..).zip(values.flat_map(Val::words)) {
                b.store(buffer, at, word.atom());
            }
        });
    }

    /// If there is a tally, adds to it what `stmt` itself loads from buffers and stores in them.
    pub fn count_traffic(&self, stmt: &Stmt) {
        let (place, accesses) = match stmt {
            Stmt::Let(_, Expr::Load(place) | Expr::AtomicLoad(place)) | Stmt::Store(place, _) => {
                (place, 1)
            }
            Stmt::Atomic { place, op: AtomicOp::Exchange, old: None, .. } => (place, 1),
            Stmt::Atomic { place, .. } => (place, 2),
            _ => return,
        };
        let (b, array) = (&self.machine.b, &self.source.arrays[place.array]);
        if let (Some(low), Space::Buffer) = (self.tally, array.space) {
            let (add, bytes) = (AtomicOp::Apply(PrimOp::Add), accesses * array.elem.bytes() as u32);
            let old = b.atomic(add, self.buffer(), low, bytes);
            b.when(b.lt(b.add(old, bytes), old), || {
                _ = b.atomic(add, self.buffer(), low + 1, 1u32)
            });
        }
    }

    /// Ends the thread if an earlier dispatch failed, since this one may rely on its checks. A
    /// failure of this dispatch does not count, so all its threads decide alike. On the CPU the
    /// host knows already, and does not dispatch.
    pub fn skip_after_failure(&self) {
        if self.machine.target.api == Api::Cpu {
            return;
        }
        let b = &self.machine.b;
        let is_written = self.buffer.get().is_some();
        let serial = match (is_written, self.source.synchronises()) {
            (false, _) => b.load(self.buffer(), record::SERIAL),
            (true, false) => b.atomic_load(self.buffer(), record::SERIAL),
            (true, true) => {
                let shared = b.array("failed", U32, Space::Workgroup(1));
                b.when(b.eq(b.builtin(Builtin::Thread), 0), || {
                    b.store(shared, 0, b.atomic_load(self.buffer(), record::SERIAL));
                });
                b.uniform_load(shared, 0)
            }
        };
        b.return_if(b.and(b.ne(serial, 0), b.ne(serial, self.machine.serial)));
    }

    /// Runs where a thread ends. Once lavapipe's budget of iterations is spent, each loop makes only
    /// one, so a last loop that should make several tells whether any was cut short.
    pub fn detect_cut_loops(&self) {
        if self.machine.target.limits.loop_trips.is_none() || !self.machine.has_loops.get() {
            return;
        }
        let (b, buffer) = (&self.machine.b, self.buffer());
        let (wanted, iterations) = (b.atomic_load(buffer, record::PROBE), b.local(0u32));
        b.push(Stmt::Loop(b.block(|| {
            b.set(iterations, b.add(b.get(iterations), 1));
            b.break_if(b.le(wanted, b.get(iterations)));
        })));
        b.when(b.ne(b.get(iterations), wanted), || b.store(buffer, record::CUT_SHORT, 1));
    }
}
