//! The shared functions that one thread can run, which stay functions in kernels.
//!
//! Such a function gives scalars, has no parallelism worth spreading, and makes only arrays that are small
//! enough to be private. It is optimised here, once, and later passes see only its [`Summary`].
//!
//! It may read arrays that it is passed, provided that they lie in the host's buffers as they are: a view,
//! such as a row, would have to be copied for each call. The tables that it reads become parameters too:
//!
//! ```text
//! f(i) = t = [2, 3, 5, 7, 11]; t[i]    ⟶    f(i, t) = t[i]
//! ```

use std::sync::Arc;

use algiz_ir::core::{
    Atom, Block, Child, Function, FunctionId, LoopForm, Op, Program, Stmt, Subscript, Summary,
    ThreadCall, Type, Var, Vars,
};
use algiz_ir::emit::Emitter;
use algiz_ir::{Arena, recurse};
use algiz_value::Array;
use rustc_hash::FxHashSet;

use super::{Views, fuse, hoist_invariants, simplify};
use crate::analysis::cost::is_small;
use crate::analysis::{Fences, Level, aliased, blocks, is_effect, is_scalar, is_view, width};
use crate::params::Tuning;

pub struct ThreadFunctions<'a> {
    functions: Arena<Function>,
    /// The most iterations that a call of each makes, in all its loops.
    iterations: Vec<u64>,
    tuning: &'a Tuning,
    fences: &'a mut Fences,
}

/// How to call a thread function.
pub struct Convention {
    function: FunctionId,
    summary: Summary,
    takes_only_scalars: bool,
    /// What follows the arguments of the source.
    tables: Vec<Arc<Array>>,
}

/// The tables that one function passes to its callees, each under one variable.
#[derive(Default)]
pub struct Tables {
    all: Vec<(Arc<Array>, Var)>,
    /// How many of them the function binds already.
    bound: usize,
}

impl<'a> ThreadFunctions<'a> {
    pub fn new(tuning: &'a Tuning, fences: &'a mut Fences) -> Self {
        Self { functions: Arena::default(), iterations: Vec::new(), tuning, fences }
    }

    /// Adds `function`, if a thread can run it.
    pub fn add(&mut self, function: Function) -> Option<Convention> {
        let takes_only_scalars = are_scalars(&function.params, &function.vars);
        if !are_scalars(&function.results, &function.vars) {
            return None;
        }
        let mut function = self.optimised(function);
        let tables = pass_tables(&mut function);
        let (mut fits, mut summary) = (true, Summary::default());
        function.walk(|stmt| {
            fits &= self.fits(stmt, &function.vars);
            summary.has_effects |= is_effect(stmt);
            summary.may_round |= !stmt.is_deterministic(&function.vars);
            summary.is_long |= self.is_long(stmt);
        });
        let iterations = function.body.iter().map(|body| self.iterations(body)).sum();
        summary.is_long |= iterations > u64::from(self.tuning.inner_width).pow(2);
        let function = fits.then(|| self.functions.push(function))?;
        self.iterations.push(iterations);
        Some(Convention { function, summary, takes_only_scalars, tables })
    }

    pub fn finish(self) -> Arena<Function> {
        self.functions
    }

    fn optimised(&mut self, function: Function) -> Function {
        let mut program = Program::default();
        let id = program.functions.push(function);
        self.fences.add_earlier_checks(&program);
        simplify(&mut program, Views::Keep);
        hoist_invariants(&mut program, self.tuning);
        for views in [Views::Keep, Views::Manifest] {
            simplify(&mut program, views);
            fuse(&mut program, views);
        }
        program.functions[id].clone()
    }

    /// Whether the code generator takes `stmt` as it is, with no scratch memory.
    fn fits(&self, stmt: &Stmt, vars: &Vars) -> bool {
        let is_element = |at: &[Subscript], array: Var| {
            at.len() == vars[array].ty.rank() && at.iter().all(|it| it.position().is_some())
        };
        let is_plain = match &stmt.op {
            op if aliased(op).is_some() => return true,
            Op::Prim(..) | Op::Check { .. } | Op::If { .. } | Op::Loop(_) => true,
            Op::ThreadCall(_) | Op::Blank | Op::Map { .. } => true,
            Op::Array(_) => vars[stmt.outs[0]].ty.rank() == 1,
            Op::Index { array, at } | Op::Update { array, at, .. } => is_element(at, *array),
            Op::Reduce(fold) | Op::Scan(fold) => {
                is_scalar(&fold.monoid, vars) && is_small(&[fold.width], self.tuning)
            }
            _ => false,
        };
        let mut made = stmt.outs.clone();
        stmt.op.children(|child| {
            if let Child::Binder(&var) = child {
                made.push(var);
            }
        });
        let is_private = |var: Var| {
            let times = |len: i128, size: &Atom| len.checked_mul(size.as_int()?.max(1));
            let len = vars.shape(var).iter().try_fold(1, times);
            vars[var].ty.is_scalar()
                || len.is_some_and(|it| it <= self.tuning.private_elements.into())
        };
        is_plain && made.into_iter().all(is_private)
    }

    /// Short loops add up when they nest, or when calls repeat them.
    fn iterations(&self, block: &Block) -> u64 {
        let of = |stmt: &Stmt| {
            let inside = blocks(&stmt.op).into_iter().map(|it| recurse(|| self.iterations(it)));
            let inside = inside.fold(0, u64::saturating_add);
            let count = match &stmt.op {
                Op::ThreadCall(call) => return self.iterations[call.function.index()],
                Op::Loop(it) if let LoopForm::For { bound, .. } = it.form => Some(bound),
                _ => width(stmt),
            };
            let count = count.and_then(|it| u64::try_from(it.as_int()?).ok());
            count.map_or(inside, |count| count.saturating_mul(inside.saturating_add(1)))
        };
        block.stmts.iter().map(of).fold(0, u64::saturating_add)
    }

    fn is_long(&self, stmt: &Stmt) -> bool {
        match &stmt.op {
            Op::Loop(it) => match it.form {
                LoopForm::For { bound, .. } => !is_small(&[bound], self.tuning),
                LoopForm::While(_) => true,
            },
            Op::ThreadCall(call) => call.summary.is_long,
            _ => false,
        }
    }
}

impl Convention {
    pub fn takes_only_scalars(&self) -> bool {
        self.takes_only_scalars
    }

    /// The host can pause a long loop of its own for a driver that limits loops, but not one in a function.
    pub fn suits(&self, level: Level) -> bool {
        level == Level::Thread || !self.summary.is_long
    }

    pub fn call(&self, e: &mut Emitter, args: &[Atom], tables: &mut Tables) -> ThreadCall {
        let tables = self.tables.iter().map(|table| tables.variable(table, &mut e.vars).into());
        let args = args.iter().copied().chain(tables).collect();
        ThreadCall { function: self.function, args, summary: self.summary }
    }
}

impl Tables {
    fn variable(&mut self, table: &Arc<Array>, vars: &mut Vars) -> Var {
        if let Some(&(_, var)) = self.all.iter().find(|(known, _)| Arc::ptr_eq(known, table)) {
            return var;
        }
        let shape = table.shape().iter().map(|&size| Atom::size(size as i64)).collect();
        let var = vars.fresh(Type { elem: table.elem(), shape });
        self.all.push((table.clone(), var));
        var
    }

    /// Binds those that were added since the last time, at the start of `function`.
    pub fn bind_new(&mut self, function: &mut Function) {
        let (new, span) = (&self.all[self.bound..], function.span);
        let bind = |(table, var): &(Arc<Array>, Var)| Stmt {
            outs: vec![*var],
            op: Op::Table(table.clone()),
            span,
        };
        if let Some(body) = &mut function.body {
            body.stmts.splice(..0, new.iter().map(bind));
        }
        self.bound = self.all.len();
    }
}

/// The arrays that `function` can pass without a copy, when its body is at `level`.
pub fn stored_arrays(function: &Function, level: Level) -> FxHashSet<Var> {
    let mut stored: FxHashSet<Var> = function.params.iter().copied().collect();
    let mut on_host = FxHashSet::default();
    let mut open: Vec<_> = function.body.iter().filter(|_| level == Level::Host).collect();
    while let Some(block) = open.pop() {
        for stmt in &block.stmts {
            if Level::Host.inside(&stmt.op) == Level::Host {
                open.extend(blocks(&stmt.op));
            }
            if let Op::Loop(it) = &stmt.op {
                stored.extend(&it.params);
            }
            on_host.extend(stmt.outs.iter().copied());
        }
    }
    function.walk(|stmt| match stmt.op {
        Op::Table(_) => stored.extend(&stmt.outs),
        Op::Coerce(array) if stored.contains(&array) => stored.extend(&stmt.outs),
        _ if is_view(stmt, &function.vars) => {}
        _ => stored.extend(stmt.outs.iter().filter(|out| on_host.contains(out))),
    });
    stored
}

/// Makes parameters of the tables of a simplified function, which are all in its outermost block.
fn pass_tables(function: &mut Function) -> Vec<Arc<Array>> {
    let (mut tables, Function { params, body, .. }) = (Vec::new(), function);
    body.iter_mut().for_each(|body| {
        body.stmts.retain(|stmt| {
            let Op::Table(table) = &stmt.op else { return true };
            tables.push(table.clone());
            params.push(stmt.outs[0]);
            false
        });
    });
    tables
}

fn are_scalars(all: &[Var], vars: &Vars) -> bool {
    all.iter().all(|&var| vars[var].ty.is_scalar())
}
