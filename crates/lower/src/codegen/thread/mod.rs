//! Thread code as statements of a kernel.
//!
//! A thread that fails a check returns. Where it must still reach barriers it clears a flag
//! instead, and from then on skips every access and leaves every loop.

mod arguments;
mod calls;
mod chains;
mod elements;
mod jam;
mod memory;

use algiz_ir::core::{Atom, Block, Loop, LoopForm, Op, Stmt, Var, Vars};
use algiz_ir::emit::atoms;
use algiz_ir::kernel::{self as k, ArrayId, AtomicOp, Builder, Local, Space};
use algiz_value::{PrimOp, PrimType, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::arguments::Arguments;
use self::calls::Callees;
pub use self::elements::{Output, Seg, Writers};
pub use self::memory::{Region, Slot};
use super::host::Host;
use crate::analysis::liveness::{Liveness, Step};
use crate::analysis::{is_straight, origin};
use crate::limits::index_type;

pub struct Thread<'t, 'm, 'a> {
    pub b: &'t Builder,
    pub host: &'t mut Host<'m, 'a>,
    pub vars: &'a Vars,
    pub arguments: Arguments,
    /// The type of positions in memory.
    pub ix: PrimType,
    /// False once a check has failed, in a kernel that cannot return early.
    pub ok: Option<Local>,
    /// Counts the iterations of all loops, in a kernel that must not make too many.
    pub iterations: Option<Local>,
    scalars: FxHashMap<Var, k::Atom>,
    /// For an `i64` that is known to fit, the same value as an `i32`.
    narrow: FxHashMap<k::Atom, k::Atom>,
    regions: FxHashMap<Var, Region>,
    /// Where an array is going to end up, and so had best be made.
    hints: FxHashMap<Var, Region>,
    /// The arrays that the current block may overwrite at their last use, unless they are
    /// `aliased`.
    owned: FxHashSet<Var>,
    aliased: FxHashSet<Var>,
    /// How many of the program's loops are open.
    loops: usize,
    /// The word of workgroup memory that loops which may not end show their progress in.
    progress: Option<ArrayId>,
    callees: Callees,
}

impl<'t, 'm, 'a> Thread<'t, 'm, 'a> {
    pub fn new(b: &'t Builder, host: &'t mut Host<'m, 'a>) -> Self {
        Self {
            b,
            vars: host.vars,
            ix: index_type(host.module.target),
            host,
            arguments: Arguments::default(),
            ok: None,
            iterations: None,
            scalars: FxHashMap::default(),
            narrow: FxHashMap::default(),
            regions: FxHashMap::default(),
            hints: FxHashMap::default(),
            owned: FxHashSet::default(),
            aliased: FxHashSet::default(),
            loops: 0,
            progress: None,
            callees: Callees::default(),
        }
    }

    pub fn bind(&mut self, var: Var, value: k::Atom) {
        self.scalars.insert(var, value);
        if let Some(name) = &self.vars[var].name {
            self.b.name(self.narrow.get(&value).copied().unwrap_or(value), name);
        }
    }

    pub fn scalar(&mut self, atom: Atom) -> k::Atom {
        match atom {
            Atom::Const(value) => k::Atom::Const(value),
            Atom::Var(var) => self.scalars.get(&var).copied().unwrap_or_else(|| self.import(var)),
        }
    }

    pub fn scalars(&mut self, atoms: &[Atom]) -> Vec<k::Atom> {
        atoms.iter().map(|&atom| self.scalar(atom)).collect()
    }

    /// An index or a size in the type of positions.
    pub fn position(&mut self, atom: Atom) -> k::Atom {
        let value = self.scalar(atom);
        self.convert(value, self.ix)
    }

    /// An `i64` as an `i32`, if it is known to fit.
    pub fn as_narrow(&self, wide: k::Atom) -> Option<k::Atom> {
        let constant = wide.as_int().and_then(|value| i32::try_from(value).ok());
        self.narrow.get(&wide).copied().or(constant.map(k::Atom::from))
    }

    pub fn convert(&mut self, value: k::Atom, to: PrimType) -> k::Atom {
        let value = self.narrow.get(&value).copied().unwrap_or(value);
        let (from, converted) = (self.b.type_of(value), self.b.convert(value, to));
        if from == PrimType::I32 && to == PrimType::I64 {
            self.narrow.insert(converted, value);
        }
        converted
    }

    pub fn prim(&mut self, op: PrimOp, operands: &[Atom]) -> k::Atom {
        let operands = self.scalars(operands);
        match op {
            PrimOp::Convert(to) => self.convert(operands[0], to),
            _ => self.b.prim(op, &operands),
        }
    }

    /// Emits `block`, which may overwrite the arrays among `given`.
    pub fn block(&mut self, block: &'a Block, given: &[Var]) {
        let outer = std::mem::replace(&mut self.owned, given.iter().copied().collect());
        Liveness::of(block, self.vars).steps.iter().for_each(|step| self.stmt(step, step.stmt));
        self.owned = outer;
    }

    /// Emits a statement that holds no arrays of its own.
    pub fn straight(&mut self, stmt: &'a Stmt) {
        self.stmt(&Step { stmt, ends: Vec::new() }, stmt);
    }

    fn stmt(&mut self, step: &Step, stmt: &'a Stmt) {
        self.b.set_span(Some(stmt.span));
        match &stmt.op {
            Op::Prim(op, operands) => {
                let value = self.prim(*op, operands);
                self.bind(stmt.outs[0], value);
            }
            Op::Check { check, holds, message } => {
                let site = self.host.module.site(check, message, self.vars);
                let values = self.scalars(&message.values().collect::<Vec<_>>());
                let fails = self.b.not(self.scalar(*holds));
                self.when(self.b.and(fails, self.is_ok()), |t| {
                    t.b.fail(site.0, &values);
                    t.give_up();
                });
            }
            Op::ThreadCall(call) => self.call(&stmt.outs, call),
            Op::If { .. } if chains::is_long(stmt, self.vars) => self.chain(stmt),
            Op::If { cond, then, otherwise } => self.branch(step, stmt, *cond, [then, otherwise]),
            Op::Loop(it) => {
                let inits = it.init.iter().zip(&stmt.outs);
                let slots: Vec<_> =
                    inits.map(|(&init, &out)| self.initial(step, init, out)).collect();
                match it.form {
                    LoopForm::For { index, bound } => self.for_loop(it, index, bound, &slots),
                    LoopForm::While(_) => self.repeat_loop(it, |t| t.iteration(it, &slots, None)),
                }
                self.bind_slots(&stmt.outs, &slots);
            }
            Op::Seg(op) => self.sequential(step, Seg { stmt, op }),
            _ => self.array_op(step, stmt),
        }
    }

    fn branch(&mut self, step: &Step, stmt: &'a Stmt, cond: Atom, arms: [&'a Block; 2]) {
        let given: Vec<_> = step.ends.iter().copied().filter(|&it| self.owns(it)).collect();
        let (mut free, mut slots) = (given.clone(), Vec::new());
        for (k, &out) in stmt.outs.iter().enumerate() {
            let ty = &self.vars[out].ty;
            // An arm that updates an array in place would otherwise copy it out again.
            let origins = arms.map(|arm| arm.results[k].as_var().map(|it| origin(arm, it)));
            let reused =
                free.iter().position(|&it| origins.contains(&Some(it)) && self.vars[it].ty == *ty);
            slots.push(match reused {
                Some(at) => Slot::Memory(self.region(free.swap_remove(at))),
                None if ty.is_scalar() => Slot::Local(self.b.declare(ty.elem)),
                None => Slot::Memory(self.allocate(out)),
            });
        }
        let (cond, is_fresh) = (self.scalar(cond), free.len() == given.len());
        let [then, otherwise] = arms.map(|arm| {
            let results: Vec<_> = slots.iter().copied().zip(arm.results.iter().copied()).collect();
            self.scoped(|t| t.block_into(arm, &given, &results, is_fresh))
        });
        self.b.branch(cond, then, otherwise);
        self.bind_slots(&stmt.outs, &slots);
    }

    fn for_loop(&mut self, it: &'a Loop, index: Var, bound: Atom, slots: &[Slot]) {
        let [start, step] = [0, 1].map(|n| Scalar::from_int(self.vars.elem(index), n).into());
        let end = self.scalar(bound);
        self.range([start, end, step], |t, now| {
            t.bind_slots(&it.params, slots);
            t.bind(index, now);
            t.loop_body(it, slots);
        });
    }

    /// Repeats `iteration`, an iteration of `it`.
    ///
    /// Metal's and CUDA's compilers assume that a loop with no side effect ends, and Mesa deletes one
    /// whose results are dead. What follows would then run without the exit condition that its proof
    /// used. So a loop that may not end makes an atomic access once in 2^32 iterations. C promises to
    /// keep such a loop as it is.
    pub fn repeat_loop(&mut self, it: &Loop, iteration: impl FnOnce(&mut Self)) {
        if it.ends() || !self.host.module.tuning.facts.drops_endless_loops {
            return self.repeat(iteration);
        }
        let (b, iterations) = (self.b, self.b.local(0u32));
        let word = || b.array("progress", PrimType::U32, Space::Workgroup(1));
        let progress = *self.progress.get_or_insert_with(word);
        self.repeat(|t| {
            iteration(t);
            b.set(iterations, b.add(b.get(iterations), 1));
            b.when(b.eq(b.get(iterations), 0), || {
                b.atomic(AtomicOp::Apply(PrimOp::Add), progress, 0, 1);
            });
        });
    }

    pub fn counter(&mut self, it: &Loop) -> Option<Local> {
        let LoopForm::For { index, .. } = it.form else { return None };
        Some(self.b.local(Scalar::zero(self.vars.elem(index))))
    }

    /// One iteration of a loop whose state is in `slots`, or a `Break` if it has ended.
    pub fn iteration(&mut self, it: &'a Loop, slots: &[Slot], counter: Option<Local>) {
        let b = self.b;
        self.bind_slots(&it.params, slots);
        match (&it.form, counter) {
            (LoopForm::For { index, bound }, Some(counter)) => {
                let now = b.get(counter);
                b.break_if(b.le(self.scalar(*bound), now));
                b.set(counter, b.add(now, 1));
                self.bind(*index, now);
            }
            (LoopForm::While(cond), _) => self.break_unless(cond),
            _ => unreachable!("a `for` loop has a counter"),
        }
        self.loop_body(it, slots);
    }

    /// Runs the body of a loop, and puts its results in `slots`.
    fn loop_body(&mut self, it: &'a Loop, slots: &[Slot]) {
        let next: Vec<_> = slots.iter().copied().zip(it.body.results.iter().copied()).collect();
        self.loops += 1;
        self.block_into(&it.body, &it.params, &next, false);
        self.loops -= 1;
    }

    /// Each side of `a && b` gets a `Break` of its own, so that no flag passes between them.
    fn break_unless(&mut self, mut cond: &'a Block) {
        let b = self.b;
        while let Some((last, before)) = cond.stmts.split_last()
            && let Op::If { cond: first, then: second, otherwise } = &last.op
            && atoms(&last.outs) == cond.results
            && otherwise.stmts.is_empty()
            && otherwise.results == [Atom::bool(false)]
            && before.iter().all(|stmt| is_straight(stmt, self.vars))
        {
            before.iter().for_each(|stmt| self.straight(stmt));
            b.break_if(b.not(self.scalar(*first)));
            cond = second;
        }
        self.block(cond, &[]);
        b.break_if(b.not(self.scalar(cond.results[0])));
    }
}

/// Control flow.
impl Thread<'_, '_, '_> {
    pub fn is_ok(&self) -> k::Atom {
        self.ok.map_or(true.into(), |ok| self.b.get(ok))
    }

    /// Skips all that relies on a check that has failed.
    fn give_up(&self) {
        self.b.push(self.ok.map_or(k::Stmt::Return, |ok| k::Stmt::Set(ok, false.into())));
    }

    pub fn scoped(&mut self, body: impl FnOnce(&mut Self)) -> k::Block {
        let b = self.b;
        b.block(|| body(self))
    }

    pub fn when(&mut self, cond: k::Atom, body: impl FnOnce(&mut Self)) {
        let then = self.scoped(body);
        self.b.branch(cond, then, Vec::new());
    }

    /// A loop that even a thread that has failed goes through, so it may hold barriers.
    pub fn repeat_together(&mut self, body: impl FnOnce(&mut Self)) {
        let body = self.scoped(body);
        self.b.push(k::Stmt::Loop(body));
    }

    pub fn repeat(&mut self, body: impl FnOnce(&mut Self)) {
        self.repeat_together(|t| {
            t.start_iteration();
            body(t);
        });
    }

    fn start_iteration(&self) {
        let b = self.b;
        b.break_if(b.not(self.is_ok()));
        self.iterations.inspect(|&iterations| b.set(iterations, b.add(b.get(iterations), 1)));
    }

    /// Runs `body` for `start`, `start + step` and so on below `end`, none of which may wrap.
    pub fn range(
        &mut self,
        [start, end, step]: [k::Atom; 3],
        body: impl FnOnce(&mut Self, k::Atom),
    ) {
        let b = self.b;
        b.for_step(start, end, step, |index| {
            self.start_iteration();
            body(self, index);
        });
    }

    /// Runs `body` for each `i64` below `width`.
    pub fn count(&mut self, width: k::Atom, body: impl FnOnce(&mut Self, k::Atom)) {
        let end = self.as_narrow(width).unwrap_or(width);
        self.count_between([Scalar::zero(self.b.type_of(end)).into(), end], body);
    }

    /// Runs `body` for each `i64` from `start` up to `end`, which have any one type.
    fn count_between(&mut self, [start, end]: [k::Atom; 2], body: impl FnOnce(&mut Self, k::Atom)) {
        let one = Scalar::from_int(self.b.type_of(end), 1).into();
        self.range([start, end, one], |t, index| {
            let index = t.convert(index, PrimType::I64);
            body(t, index);
        });
    }
}
