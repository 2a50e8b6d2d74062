//! Finds the arguments whose elements steer a call: that may decide which memory it accesses.
//!
//! A proof takes an array to keep its values. A filter counts what it keeps, makes room for that many
//! and reads the array again; if another thread has written to it in between, the room is too small.
//! So an argument in memory that others can write must be copied if it steers. If it does not, the
//! call makes the same accesses whatever it reads there, and a racing write changes only values.
//!
//! This is a taint analysis of the plan and the legal kernels, so it relies on no proof. It ignores
//! the order of statements. An edge says that one thing may depend on another, through data or
//! through control, and an argument steers if an index, a size, or whether an access or a check
//! happens may depend on it.

use std::collections::{HashMap, HashSet};

use algiz_ir::kernel::{self, ArrayId, Atom, Expr, Stmt, Valid};
use algiz_ir::recurse;
use algiz_plan::{Arg, Contents, FunctionId, KernelId, Operand, Plan, Slot, Step, words};
use algiz_value::PrimOp;

use super::Steering;

pub fn analyse(plan: &Plan, kernels: &[Valid]) -> Steering {
    let mut graph = Graph::default();
    for (at, function) in plan.functions.iter().enumerate() {
        let mut host = Host { graph: &mut graph, plan, kernels, function: FunctionId::new(at) };
        host.block(&function.body, Control::at(Node::Called(host.function)));
    }
    for (at, kernel) in kernels.iter().enumerate() {
        let (id, control) = (KernelId::new(at), Control::at(graph.block()));
        let mut thread = Thread { graph: &mut graph, kernel, id };
        thread.block(&kernel.body, control);
        for (callee, function) in kernel.functions.iter() {
            thread.block(&function.body, Control::at(Node::CalledInKernel(id, callee)));
        }
    }
    for entry in &plan.entries {
        // The caller reads as many elements as a result's sizes say.
        let mut results = plan.functions[entry.function.index()].results.iter();
        for ty in entry.signature.outputs() {
            for size in results.by_ref().take(ty.rank + 1).filter(|_| ty.rank > 0) {
                if let Arg::Scalar(Operand::Reg(reg)) = *size {
                    graph.depend(Node::Access, [Node::Slot(entry.function, Slot::Reg(reg))]);
                }
            }
        }
    }

    let steering = graph.sources_of(Node::Access);
    let of_entry = |entry: &algiz_plan::Entry| {
        let mut params = plan.functions[entry.function.index()].params.iter();
        let slots = entry.signature.inputs().into_iter().filter_map(|ty| params.nth(ty.rank));
        let steers = slots.map(|&slot| steering.contains(&Node::Slot(entry.function, slot)));
        (entry.name.clone(), steers.collect())
    };
    plan.entries.iter().map(of_entry).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// Which memory is accessed.
    Access,
    /// A register of the host, or the elements of a buffer.
    Slot(FunctionId, Slot),
    /// Whether a function is called.
    Called(FunctionId),
    CalledInKernel(KernelId, kernel::FunctionId),
    /// Whether a block runs, and how often.
    Block(usize),
    Var(KernelId, kernel::Var),
    Local(KernelId, kernel::Local),
    Array(KernelId, ArrayId),
}

#[derive(Default)]
struct Graph {
    sources: HashMap<Node, Vec<Node>>,
    blocks: usize,
}

/// What decides whether a statement runs.
#[derive(Clone, Copy)]
struct Control {
    block: Node,
    innermost_loop: Node,
}

/// The walk of one function of the plan.
struct Host<'a> {
    graph: &'a mut Graph,
    plan: &'a Plan,
    kernels: &'a [Valid],
    function: FunctionId,
}

/// The walk of one kernel.
struct Thread<'a> {
    graph: &'a mut Graph,
    kernel: &'a Valid,
    id: KernelId,
}

impl Graph {
    fn depend(&mut self, node: Node, on: impl IntoIterator<Item = Node>) {
        self.sources.entry(node).or_default().extend(on);
    }

    /// Two names for one buffer: what is written through either is read through both.
    fn alias(&mut self, a: Node, b: Node) {
        self.depend(a, [b]);
        self.depend(b, [a]);
    }

    fn block(&mut self) -> Node {
        self.blocks += 1;
        Node::Block(self.blocks)
    }

    fn branch(&mut self, outer: Control, cond: Option<Node>) -> Control {
        let block = self.block();
        self.depend(block, cond.into_iter().chain([outer.block]));
        Control { block, ..outer }
    }

    fn loop_body(&mut self, outer: Control) -> Control {
        Control::at(self.branch(outer, None).block)
    }

    fn sources_of(mut self, node: Node) -> HashSet<Node> {
        let (mut found, mut left) = (HashSet::new(), vec![node]);
        while let Some(node) = left.pop() {
            found.insert(node);
            left.extend(self.sources.remove(&node).unwrap_or_default());
        }
        found
    }
}

impl Control {
    fn at(block: Node) -> Self {
        Self { block, innermost_loop: block }
    }
}

impl Host<'_> {
    fn block(&mut self, steps: &[Step], control: Control) {
        recurse(|| steps.iter().for_each(|step| self.step(step, control)));
    }

    fn step(&mut self, step: &Step, control: Control) {
        let own = self.function;
        let reg = |reg| Node::Slot(own, Slot::Reg(reg));
        let elements = |buffer| Node::Slot(own, Slot::Buffer(buffer));
        let scalar = |operand: &Operand| scalar(own, *operand);
        // The operands that say where the step accesses memory, if it does or if it may end the call.
        let steers: &[Operand] = match step {
            Step::Prim { out, args, .. } => {
                let sources = args.iter().filter_map(scalar).chain([control.block]);
                return self.graph.depend(reg(*out), sources);
            }
            Step::Assign(pairs) => {
                return (pairs.iter())
                    .for_each(|&(slot, arg)| self.pass((own, slot), (own, arg), control));
            }
            Step::If { cond, then, otherwise } => {
                let inner = self.graph.branch(control, scalar(cond));
                self.block(then, inner);
                return self.block(otherwise, inner);
            }
            Step::Loop(body) => {
                let inner = self.graph.loop_body(control);
                return self.block(body, inner);
            }
            Step::Break => return self.graph.depend(control.innermost_loop, [control.block]),
            Step::Call { function: callee, args, outs } => {
                let function = &self.plan.functions[callee.index()];
                self.graph.depend(Node::Called(*callee), [control.block]);
                for (&param, &arg) in function.params.iter().zip(args) {
                    self.pass((*callee, param), (own, arg), control);
                }
                for (&out, &result) in outs.iter().zip(&function.results) {
                    self.pass((own, out), (*callee, result), control);
                }
                return;
            }
            Step::Mark(_) | Step::Sync => return,
            Step::Check { holds, .. } => &[*holds],
            Step::Alloc { len, .. } => &[*len],
            Step::Table { .. }
            | Step::Release(_)
            | Step::Unshare(_)
            | Step::IsShared { .. }
            | Step::Zero(_) => &[],
            Step::Copy { to, to_start, from, from_start, len } => {
                self.graph.depend(elements(*to), [elements(*from)]);
                &[*to_start, *from_start, *len]
            }
            Step::Write { buffer, index, value } => {
                self.graph.depend(elements(*buffer), scalar(value));
                &[*index]
            }
            Step::Read { out, buffer, index } => {
                self.graph.depend(reg(*out), [elements(*buffer)]);
                &[*index]
            }
            Step::Dispatch { kernel, groups, args, buffers } => {
                self.dispatch(*kernel, args, buffers);
                &[*groups]
            }
        };
        self.graph.depend(Node::Access, steers.iter().filter_map(scalar).chain([control.block]));
    }

    fn pass(&mut self, to: (FunctionId, Slot), from: (FunctionId, Arg), control: Control) {
        let (to, (function, arg)) = (Node::Slot(to.0, to.1), from);
        match arg {
            Arg::Scalar(operand) => {
                self.graph.depend(to, scalar(function, operand).into_iter().chain([control.block]));
            }
            Arg::Share(buffer) | Arg::Move(buffer) => {
                self.graph.alias(to, Node::Slot(function, Slot::Buffer(buffer)));
                self.graph.depend(Node::Access, [control.block]);
            }
        }
    }

    /// Follows the calling convention of [`algiz_plan::Interface`].
    fn dispatch(&mut self, id: KernelId, args: &[Operand], buffers: &[algiz_plan::Buffer]) {
        const WORDS_BEFORE_ARGS: usize = 2;
        let (kernel, interface) = (&self.kernels[id.index()], &self.plan.kernels[id.index()]);
        let mut params = kernel.params.iter().skip(WORDS_BEFORE_ARGS);
        for (&arg, &ty) in args.iter().zip(&interface.params) {
            for &param in params.by_ref().take(words(ty)) {
                self.graph.depend(Node::Var(id, param), scalar(self.function, arg));
            }
        }
        for ((array, _), binding) in kernel.buffers().zip(&interface.bindings) {
            let members = match &binding.contents {
                Contents::Buffer(at) => std::slice::from_ref(at),
                Contents::Packed(members) => members,
                Contents::Record => &[],
            };
            for &at in members {
                let buffer = Node::Slot(self.function, Slot::Buffer(buffers[at]));
                match binding.writable {
                    true => self.graph.alias(Node::Array(id, array), buffer),
                    false => self.graph.depend(Node::Array(id, array), [buffer]),
                }
            }
        }
    }
}

fn scalar(function: FunctionId, operand: Operand) -> Option<Node> {
    match operand {
        Operand::Reg(reg) => Some(Node::Slot(function, Slot::Reg(reg))),
        Operand::Const(_) => None,
    }
}

impl Thread<'_> {
    fn block(&mut self, stmts: &[Stmt], control: Control) {
        recurse(|| stmts.iter().for_each(|stmt| self.stmt(stmt, control)));
    }

    fn stmt(&mut self, stmt: &Stmt, control: Control) {
        let id = self.id;
        let array = |array| Node::Array(id, array);
        let mut operands = Vec::new();
        stmt.for_each_atom(|atom| operands.extend(self.atom(atom)));
        match stmt {
            // A variable is seen only inside its block, so it need not depend on whether that runs.
            Stmt::Let(var, expr) => {
                operands.extend(self.expr(expr, control));
                self.graph.depend(Node::Var(id, *var), operands);
            }
            Stmt::Set(local, _) => {
                operands.push(control.block);
                self.graph.depend(Node::Local(id, *local), operands);
            }
            Stmt::Store(place, _) | Stmt::Atomic { place, .. } => {
                self.steer(&[place.index], control);
                self.graph.depend(array(place.array), operands);
                if let Stmt::Atomic { old: Some(old), .. } = stmt {
                    self.graph.depend(Node::Var(id, *old), [array(place.array)]);
                }
            }
            Stmt::Pack { to, from, flags, len, count } => {
                self.steer(&[to.index, *len, *count], control);
                self.graph.depend(Node::Access, [array(*flags)]);
                self.graph.depend(array(to.array), [array(*from)]);
            }
            Stmt::If { cond, then, otherwise } => {
                let inner = self.graph.branch(control, self.atom(*cond));
                self.block(then, inner);
                self.block(otherwise, inner);
            }
            Stmt::Loop(body) => {
                let inner = self.graph.loop_body(control);
                self.block(body, inner);
            }
            Stmt::For(it) => {
                let inner = self.graph.loop_body(control);
                self.graph.depend(inner.block, operands);
                self.graph.depend(Node::Var(id, it.index), [inner.block]);
                self.block(&it.body, inner);
            }
            Stmt::Call { outs, function, args } => {
                let callee = &self.kernel.functions[*function];
                self.graph.depend(Node::CalledInKernel(id, *function), [control.block]);
                for (&param, &arg) in callee.params.iter().zip(args) {
                    self.graph.depend(Node::Var(id, param), self.atom(arg));
                }
                for (&out, &result) in outs.iter().zip(&callee.results) {
                    self.graph.depend(Node::Var(id, out), [Node::Local(id, result)]);
                }
            }
            Stmt::Break => self.graph.depend(control.innermost_loop, [control.block]),
            Stmt::Return | Stmt::Barrier | Stmt::Fail { .. } => self.steer(&[], control),
        }
    }

    /// What it reads besides its operands.
    fn expr(&mut self, expr: &Expr, control: Control) -> Option<Node> {
        match expr {
            // A divisor has been tested for 0, but a C compiler may load it a second time.
            Expr::Prim(PrimOp::Quot, operands) => {
                self.graph.depend(Node::Access, self.atom(operands[1]));
                None
            }
            Expr::Prim(..) | Expr::Builtin(_) | Expr::Subgroup(..) => None,
            Expr::Get(local) => Some(Node::Local(self.id, *local)),
            Expr::Load(place) | Expr::AtomicLoad(place) | Expr::UniformLoad(place) => {
                self.steer(&[place.index], control);
                Some(Node::Array(self.id, place.array))
            }
        }
    }

    fn steer(&mut self, atoms: &[Atom], control: Control) {
        let sources: Vec<_> = atoms.iter().filter_map(|&atom| self.atom(atom)).collect();
        self.graph.depend(Node::Access, sources.into_iter().chain([control.block]));
    }

    fn atom(&self, atom: Atom) -> Option<Node> {
        atom.as_var().map(|var| Node::Var(self.id, var))
    }
}
