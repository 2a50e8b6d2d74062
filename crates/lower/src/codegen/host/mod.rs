//! Host code as steps of the plan: control flow, calls, and single elements.
//!
//! Each array variable has its own reference to a buffer, dropped at its last use. An operation
//! that writes takes the reference over if that is the last use, and then asks for an unshared
//! buffer. So an update is in place whenever nothing else can see it, whatever branches and calls
//! lead there.

mod buffers;
mod names;
mod residence;
mod runs;
mod scalars;

use algiz_ir::core::{self, Atom, Block, Loop, LoopForm, Op, Stmt, Var, Vars};
use algiz_ir::emit::atoms;
use algiz_ir::recurse;
use algiz_plan::{self as plan, Arg, Buffer, FunctionId, Operand, Slot, Step, TableId};
use algiz_value::{PrimOp, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::buffers::Column;
use self::residence::Needs;
pub use self::scalars::Value;
use super::Module;
use super::thread::Seg;
use crate::analysis::liveness::{self, Liveness};
use crate::analysis::{Ledger, aliased, has_checks, may_diverge};

pub fn function<'a>(
    module: &mut Module<'a>,
    function: &'a core::Function,
) -> (plan::Function, Ledger) {
    let mut host = Host {
        module,
        vars: &function.vars,
        function: plan::Function { name: function.name.clone(), ..Default::default() },
        values: FxHashMap::default(),
        learned: Vec::new(),
        names: FxHashMap::default(),
        small: FxHashSet::default(),
        buffers: FxHashMap::default(),
        owned: FxHashSet::default(),
        carries: FxHashMap::default(),
        ledger: Ledger::default(),
    };
    host.function.is_constant = function.kind == core::FunctionKind::Constant;
    host.function.params = host.slots(&function.params);
    let body = function.body.as_ref().expect("no entry reaches an uninterpreted function");
    host.function.results = host.results(body, &function.params);
    (host.function, host.ledger)
}

pub struct Host<'m, 'a> {
    pub(super) module: &'m mut Module<'a>,
    pub vars: &'a Vars,
    /// Its body is the innermost open block.
    function: plan::Function,
    values: FxHashMap<Var, Value<'a>>,
    /// What `values` held before the open blocks read scalars back.
    learned: Vec<(Var, Value<'a>)>,
    /// For scalars that the source does not name.
    names: FxHashMap<Var, String>,
    /// The `i64` variables whose values are known to fit in 32 bits, once an array has them as
    /// sizes.
    small: FxHashSet<Var>,
    buffers: FxHashMap<Var, Buffer>,
    /// The arrays that the current block must drop, and may hand on.
    owned: FxHashSet<Var>,
    /// For each total of an upsweep, what comes before each chunk or span.
    pub carries: FxHashMap<Var, Column>,
    pub ledger: Ledger,
}

impl<'a> Host<'_, 'a> {
    pub fn push(&mut self, step: Step) {
        self.function.body.push(step);
    }

    pub fn function_name(&self) -> &str {
        &self.function.name
    }

    /// The steps that `body` emits.
    pub fn steps(&mut self, body: impl FnOnce(&mut Self)) -> plan::Block {
        let (outer, learned) = (std::mem::take(&mut self.function.body), self.learned.len());
        let small = self.small.clone();
        recurse(|| body(self));
        self.small = small;
        self.values.extend(self.learned.drain(learned..).rev());
        std::mem::replace(&mut self.function.body, outer)
    }

    pub fn break_unless(&mut self, cond: Operand) {
        self.push(Step::If { cond, then: Vec::new(), otherwise: vec![Step::Break] });
    }

    fn results(&mut self, block: &'a Block, given: &[Var]) -> Vec<Arg> {
        let owned = self.block(block, given);
        self.args(&block.results, |_, array| owned.contains(&array))
    }

    /// Emits `block`, which takes over the arrays among `given`. Returns the arrays that it owns.
    fn block(&mut self, block: &'a Block, given: &[Var]) -> FxHashSet<Var> {
        let Liveness { steps, used } = Liveness::of(block, self.vars);
        let outer = std::mem::replace(&mut self.owned, given.iter().copied().collect());
        self.release(given.iter().filter(|var| !used.contains(var)));
        for step in &steps {
            self.stmt(step, step.stmt);
            self.release(step.ends.iter());
        }
        std::mem::replace(&mut self.owned, outer)
    }

    fn stmt(&mut self, step: &liveness::Step, stmt: &'a Stmt) {
        match &stmt.op {
            Op::Prim(..) => self.defer_or_compute(stmt),
            Op::Check { check, holds, message } => {
                let mut values =
                    self.operands(&message.values().chain([*holds]).collect::<Vec<_>>());
                let holds = values.pop().expect("the condition is last");
                let site = self.module.site(check, message, self.vars);
                self.push(Step::Check { holds, site, values });
            }
            Op::Index { array, .. } if aliased(&stmt.op).is_some() => {
                self.prefix(*array, stmt.outs[0])
            }
            op if let Some(array) = aliased(op) => _ = self.alias(step, array, stmt.outs[0]),
            Op::Blank => _ = self.allocate(stmt.outs[0]),
            Op::Table(table) => {
                self.module.plan.tables.push((**table).clone());
                let table = TableId::new(self.module.plan.tables.len() - 1);
                let buffer = self.declare(stmt.outs[0]);
                self.push(Step::Table { buffer, table });
            }
            Op::Array(elements) => {
                let buffer = self.allocate(stmt.outs[0]);
                for (index, &value) in (0i64..).zip(elements) {
                    self.write(buffer, index.into(), value);
                }
            }
            Op::Index { array, at } => self.read(stmt.outs[0], *array, at),
            Op::Update { array, at, value } => {
                let index = self.position(*array, at);
                let buffer = self.writable(step, *array, stmt.outs[0]);
                self.write(buffer, index, *value);
            }
            Op::If { cond, then, otherwise } => self.branch(step, stmt, *cond, [then, otherwise]),
            Op::Serial { code, pauses } => self.serial_loop(step, stmt, code, *pauses),
            Op::Loop(it) => self.repeat(step, stmt, it),
            Op::Call { function, args } => {
                let args = self.args(args, |host, array| host.is_last_use(step, array));
                let outs = self.slots(&stmt.outs);
                self.push(Step::Call { function: FunctionId::new(function.index()), args, outs });
            }
            Op::ThreadCall(call) => self.thread_call(stmt, call),
            Op::Seg(op) => self.seg(step, Seg { stmt, op }),
            Op::Overwrite(it) => self.overwrite(step, stmt, it),
            _ => unreachable!("Seg has no such statement"),
        }
    }

    fn branch(&mut self, step: &liveness::Step, stmt: &Stmt, cond: Atom, arms: [&'a Block; 2]) {
        let mut needed = atoms(&stmt.free_vars(self.vars));
        // Float arithmetic must happen once, and so before the arms. It comes with a readback if there is one.
        needed.retain(|&atom| self.is_inexact(atom));
        if self.is_on_host(cond) {
            self.compute_once(&std::mem::take(&mut needed), stmt.span);
        }
        let cond = self.operands(&[vec![cond], needed].concat())[0];
        let given: Vec<_> =
            step.ends.iter().copied().filter(|it| self.owned.contains(it)).collect();
        let slots: Vec<_> = stmt.outs.iter().map(|&out| self.slot(out)).collect();
        let [then, otherwise] = arms.map(|arm| {
            self.steps(|host| {
                let results = host.results(arm, &given);
                host.assign(slots.iter().copied().zip(results));
            })
        });
        self.push(Step::If { cond, then, otherwise });
        self.bind(&stmt.outs, &slots);
    }

    fn repeat(&mut self, step: &liveness::Step, stmt: &'a Stmt, it: &'a Loop) {
        let Needs { on_host, resident } = Needs::of(it, self.vars);
        let mut free = atoms(&stmt.free_vars(self.vars));
        free.retain(|&atom| self.vars.shape(atom).is_empty());
        let needed =
            free.iter().filter(|atom| atom.as_var().is_some_and(|it| on_host.contains(&it)));
        self.operands(&needed.copied().collect::<Vec<_>>());
        self.compute_once(&free, stmt.span);
        let [params, residents] = split(&it.params, &resident);
        let slots: Vec<_> = params.iter().map(|&param| self.slot(param)).collect();
        let homes: Vec<_> = residents.iter().map(|&param| self.home(param)).collect();
        let set_state = |host: &mut Self, values: &[Atom], moves: &dyn Fn(&Self, Var) -> bool| {
            let [values, residents] = split(values, &resident);
            let args = host.args(&values, moves);
            let sent = host.send_home(&homes, &residents, stmt);
            host.assign(slots.iter().copied().zip(args).chain(sent));
        };
        let bind_state = |host: &mut Self, vars: &[Var]| {
            let [vars, residents] = split(vars, &resident);
            host.bind(&vars, &slots);
            residents.into_iter().zip(&homes).for_each(|(var, &home)| host.move_in(var, home));
        };
        set_state(self, &it.init, &|host, array| host.is_last_use(step, array));
        let counter = match it.form {
            LoopForm::For { index, .. } => {
                let counter = self.register(Scalar::zero(self.vars.elem(index)).into());
                self.values.insert(index, Value::Host(counter.into()));
                Some(counter)
            }
            LoopForm::While(_) => None,
        };
        let body = self.steps(|host| {
            bind_state(host, &it.params);
            let goes_on = match &it.form {
                LoopForm::For { index, bound } => {
                    let operands = host.operands(&[(*index).into(), *bound]);
                    host.prim(PrimOp::Lt, &operands)
                }
                LoopForm::While(cond) => host.condition(stmt, cond),
            };
            host.break_unless(goes_on);
            let owned = host.block(&it.body, &it.params);
            set_state(host, &it.body.results, &|_, array| owned.contains(&array));
            if let Some(out) = counter {
                let one = Scalar::from_int(host.function.type_of(out.into()), 1);
                host.push(Step::Prim { out, op: PrimOp::Add, args: vec![out.into(), one.into()] });
            }
        });
        self.push(Step::Loop(body));
        bind_state(self, &stmt.outs);
    }

    fn condition(&mut self, stmt: &Stmt, cond: &'a Block) -> Operand {
        self.block(cond, &[]);
        let goes_on = self.operand(cond.results[0]);
        // A failed check, in the loop or before it, may be the only way out.
        if has_checks(stmt) || may_diverge(stmt) {
            self.push(Step::Sync);
        }
        goes_on
    }

    /// Arguments for `atoms`. An array hands its reference over if it `moves`.
    fn args(&mut self, atoms: &[Atom], moves: impl Fn(&Self, Var) -> bool) -> Vec<Arg> {
        let array = |atom: &Atom| atom.as_var().filter(|&var| !self.vars[var].ty.is_scalar());
        let arrays: Vec<_> = atoms.iter().map(array).collect();
        let scalars = atoms.iter().zip(&arrays).filter(|(_, array)| array.is_none());
        let mut scalars =
            self.operands(&scalars.map(|(&atom, _)| atom).collect::<Vec<_>>()).into_iter();
        let arg = |array: Option<Var>| match array {
            None => Arg::Scalar(scalars.next().expect("each scalar has an operand")),
            Some(array) if moves(self, array) => Arg::Move(self.buffer(array)),
            Some(array) => Arg::Share(self.buffer(array)),
        };
        arrays.into_iter().map(arg).collect()
    }

    fn assign(&mut self, assignments: impl Iterator<Item = (Slot, Arg)>) {
        let assignments: Vec<_> = assignments.collect();
        if !assignments.is_empty() {
            self.push(Step::Assign(assignments));
        }
    }

    fn slot(&mut self, var: Var) -> Slot {
        let ty = &self.vars[var].ty;
        match ty.is_scalar() {
            true => Slot::Reg(self.function.register(ty.elem)),
            false => Slot::Buffer(self.function.buffer(ty.elem)),
        }
    }

    /// New slots, which `vars` stand for from now on.
    pub fn slots(&mut self, vars: &[Var]) -> Vec<Slot> {
        let slots: Vec<_> = vars.iter().map(|&var| self.slot(var)).collect();
        self.bind(vars, &slots);
        slots
    }

    fn bind(&mut self, vars: &[Var], slots: &[Slot]) {
        for (&var, &slot) in vars.iter().zip(slots) {
            match slot {
                Slot::Reg(reg) => _ = self.values.insert(var, Value::Host(reg.into())),
                Slot::Buffer(buffer) => self.hold(var, buffer),
            }
        }
    }
}

/// The items that are not at `places`, and those that are.
fn split<T: Copy>(items: &[T], places: &[usize]) -> [Vec<T>; 2] {
    let others = (0..items.len()).filter(|k| !places.contains(k));
    [others.map(|k| items[k]).collect(), places.iter().map(|&k| items[k]).collect()]
}
