//! Inlining, which lets fusion and flattening see through calls. Inlining them all would make a tree of
//! calls exponentially large, so a function is *shared* if it is large and called more than once, or is
//! marked `#[noinline]`.
//!
//! ```text
//! f x = small (large (large x))    ⟶    f x = y = large(x); z = large(y); …the body of small…
//! ```
//!
//! Each call of a shared function then becomes the first of these that it can:
//!
//! 1. A call of a [thread function](super::thread_functions), if one thread can run the callee.
//! 2. A call in the plan, if it is in host code and the callee is very large or marked. The host must not
//!    have to wait for the device to learn an argument.
//! 3. The callee's body, since a nest is flattened far better whole. Past [`MAX_STATEMENTS`] the call stays
//!    even so, and flattening lifts it like a recursive one.
//!
//! A function that calls itself stays, unless all those calls are tail calls, which become a loop.

use algiz_ir::Arena;
use algiz_ir::core::{Atom, Function, FunctionId, FunctionKind, Op, Program, Renaming, Stmt, Var};
use algiz_ir::emit::{Emitter, atoms};
use rustc_hash::{FxHashMap, FxHashSet};

use super::device_scalars::{device_scalars, keep_results_on_device};
use super::tail_calls::{into_loop, is_call_of};
use super::thread_functions::{Convention, Tables, ThreadFunctions, stored_arrays};
use crate::analysis::{Fences, Level};
use crate::params::Tuning;
use crate::rewrite::rewrite;

/// The most statements that one call is ever replaced by.
const MAX_STATEMENTS: usize = 1 << 14;

/// The statements that a call counts as, with the passing of its arguments and the test for a failure.
const CALL_SIZE: usize = 8;

/// A call in the plan ends fusion, so it must save this many times more.
const HOST_FACTOR: usize = 8;

pub fn inline(program: &mut Program, tuning: &Tuning, fences: &mut Fences) {
    keep_reachable(program);
    let mut calls = vec![0; program.functions.len()];
    for (id, function) in program.functions.iter() {
        function.walk(|stmt| match stmt.op {
            Op::Call { function, .. } if function != id => calls[function.index()] += 1,
            _ => {}
        });
    }
    let mut inliner = Inliner { tuning, callees: Vec::new() };
    let mut in_threads = ThreadFunctions::new(tuning, fences);
    for (id, function) in std::mem::take(&mut program.functions).iter() {
        let callee = inliner.callee(id, function.clone(), calls[id.index()], &mut in_threads);
        inliner.callees.push(callee);
    }
    let is_root = |id| program.entries.iter().any(|entry| entry.function.index() == id);
    let functions = inliner.callees.iter().enumerate().map(|(id, callee)| {
        let mut function = callee.function.clone();
        // Any other may be lifted, and the arrays of its host code then differ by thread.
        let runs_once = is_root(id) || function.kind == FunctionKind::Constant;
        if runs_once || callee.sharing != Sharing::Never {
            inliner.resolve(&mut function, Level::Host, runs_once);
        }
        function
    });
    program.functions = functions.collect();
    program.thread_functions = in_threads.finish();
    keep_reachable(program);
    keep_results_on_device(program);
    fences.add_earlier_checks(program);
}

struct Inliner<'a> {
    tuning: &'a Tuning,
    /// The functions so far, by their ids.
    callees: Vec<Callee>,
}

struct Callee {
    /// The only calls left in it are those of itself and of shared functions.
    function: Function,
    sharing: Sharing,
    /// How to call it in a thread, if it is shared and a thread can run it.
    in_thread: Option<Convention>,
    /// Its statements, were it inlined in thread code.
    size: usize,
    gives_device_scalar: bool,
}

/// Where the calls of a function stay calls.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sharing {
    Never,
    /// Where they can be those of a thread function.
    InThreads,
    /// There, and in host code.
    InPlan,
    Always,
}

impl Inliner<'_> {
    /// Inlines what is not shared into a function that has so many `calls`, and judges the result.
    fn callee(
        &self,
        id: FunctionId,
        mut function: Function,
        calls: usize,
        in_threads: &mut ThreadFunctions,
    ) -> Callee {
        rewrite(&mut function, |e, stmt, _| {
            let (callee, args) = self.call(stmt)?;
            (callee.sharing == Sharing::Never).then(|| callee.inline(e, args))
        });
        let mut own_calls = 0;
        function.walk(|stmt| own_calls += usize::from(is_call_of(stmt, id)));
        let is_recursive = own_calls > 0 && !into_loop(&mut function, id, own_calls);

        let mut size = 0;
        function
            .walk(|stmt| size += self.call(stmt).map_or(1, |(callee, _)| callee.size_of_call()));
        let sharing =
            if is_recursive { Sharing::Always } else { self.sharing(function.kind, size, calls) };
        let is_wanted =
            sharing != Sharing::Never && !is_recursive && function.kind != FunctionKind::Constant;
        let in_thread = is_wanted.then(|| {
            let mut function = function.clone();
            self.resolve(&mut function, Level::Thread, true);
            in_threads.add(function)
        });
        let on_device = self.device_scalars(&function);
        let mut results = function.body.iter().flat_map(|body| &body.results);
        let gives_device_scalar = !is_recursive
            && results.any(|it| it.as_var().is_some_and(|it| on_device.contains(&it)));
        Callee { function, sharing, in_thread: in_thread.flatten(), size, gives_device_scalar }
    }

    fn sharing(&self, kind: FunctionKind, size: usize, calls: usize) -> Sharing {
        let Tuning { inline_size, inline_budget, .. } = *self.tuning;
        let (all_copies, budget) = (size * calls, inline_budget as usize);
        match kind {
            FunctionKind::Constant => Sharing::Always,
            _ if size > MAX_STATEMENTS && calls > 1 => Sharing::Always,
            FunctionKind::NoInline => Sharing::InPlan,
            FunctionKind::Inline => Sharing::Never,
            _ if calls < 2 || size <= inline_size as usize => Sharing::Never,
            _ if all_copies > HOST_FACTOR * budget => Sharing::InPlan,
            _ if all_copies > budget => Sharing::InThreads,
            _ => Sharing::Never,
        }
    }

    /// Decides each call of a shared function in `function`, whose body is at `level`. With
    /// `passes_arrays`, the arrays of that body can be passed as they are.
    fn resolve(&self, function: &mut Function, level: Level, passes_arrays: bool) {
        // Each round sees the calls that the last one inlined.
        let mut tables = Tables::default();
        loop {
            let stored =
                if passes_arrays { stored_arrays(function, level) } else { <_>::default() };
            let (on_device, known) = (self.device_scalars(function), function.vars.len());
            let has_changed = rewrite(function, |e, stmt, inner| {
                let (callee, args) = self.call(stmt)?;
                let vars: Vec<_> = args.iter().filter_map(|arg| arg.as_var()).collect();
                let is_new = |var: &Var| var.index() >= known;
                let is_array = |var: &&Var| !e.vars[**var].ty.is_scalar();
                if vars.iter().filter(is_array).any(is_new) && callee.in_thread.is_some() {
                    return None;
                }
                let level = if level == Level::Thread { level } else { inner };
                let are_stored = vars.iter().filter(is_array).all(|array| stored.contains(array));
                let is_on_host =
                    level == Level::Host && !vars.iter().any(|it| on_device.contains(it));
                match &callee.in_thread {
                    Some(convention) if are_stored && convention.suits(level) => {
                        let op = Op::ThreadCall(convention.call(e, args, &mut tables));
                        e.push(Stmt { op, ..stmt.clone() });
                        Some(atoms(&stmt.outs))
                    }
                    _ if callee.sharing == Sharing::Always => None,
                    _ if callee.sharing == Sharing::InPlan && is_on_host => None,
                    _ => Some(callee.inline(e, args)),
                }
            });
            if !has_changed {
                break;
            }
            tables.bind_new(function);
        }
    }

    fn device_scalars(&self, function: &Function) -> FxHashSet<Var> {
        let gives_any = |id: FunctionId| {
            self.callees.get(id.index()).is_some_and(|callee| callee.gives_device_scalar)
        };
        device_scalars(function, &gives_any)
    }

    /// The callee and the arguments, if `stmt` calls an earlier function.
    fn call<'s>(&self, stmt: &'s Stmt) -> Option<(&Callee, &'s [Atom])> {
        let Op::Call { function, args } = &stmt.op else { return None };
        Some((self.callees.get(function.index())?, args))
    }
}

impl Callee {
    fn inline(&self, e: &mut Emitter, args: &[Atom]) -> Vec<Atom> {
        let Function { params, body, vars, .. } = &self.function;
        let mut renaming = Renaming::default();
        renaming.bind_all(params, args);
        renaming.inline(body.as_ref().expect("no entry reaches one without a body"), Some(vars), e)
    }

    /// The most statements that a call of it becomes.
    fn size_of_call(&self) -> usize {
        let takes_scalars = self.in_thread.as_ref().is_some_and(Convention::takes_only_scalars);
        if takes_scalars || self.sharing == Sharing::Always { CALL_SIZE } else { self.size }
    }
}

/// Removes the functions that no entry leads to.
fn keep_reachable(program: &mut Program) {
    let roots = program.entries.iter().map(|entry| entry.function).collect();
    let ids = retain_called(&mut program.functions, roots, |op| match op {
        Op::Call { function, .. } => Some(function),
        _ => None,
    });
    program.entries.iter_mut().for_each(|entry| entry.function = ids[&entry.function]);
    program.uncalled.clear();

    let mut roots = Vec::new();
    for function in program.functions.values_mut() {
        function.walk_mut(|stmt| roots.extend(thread_callee(&mut stmt.op).copied()));
    }
    let ids = retain_called(&mut program.thread_functions, roots, thread_callee);
    for function in program.functions.values_mut() {
        function
            .walk_mut(|stmt| thread_callee(&mut stmt.op).into_iter().for_each(|it| *it = ids[it]));
    }
}

fn thread_callee(op: &mut Op) -> Option<&mut FunctionId> {
    if let Op::ThreadCall(call) = op { Some(&mut call.function) } else { None }
}

/// Keeps the `functions` that `roots` lead to, where `callee` finds a call. Gives their new ids.
fn retain_called(
    functions: &mut Arena<Function>,
    roots: Vec<FunctionId>,
    callee: fn(&mut Op) -> Option<&mut FunctionId>,
) -> FxHashMap<FunctionId, FunctionId> {
    let mut reached = vec![false; functions.len()];
    roots.into_iter().for_each(|root| reached[root.index()] = true);
    for id in functions.ids().rev() {
        if reached[id.index()] {
            let mut reach = |callee: &mut FunctionId| reached[callee.index()] = true;
            functions[id].walk_mut(|stmt| callee(&mut stmt.op).into_iter().for_each(&mut reach));
        }
    }
    let mut ids = FxHashMap::default();
    for (id, function) in std::mem::take(functions).iter().filter(|(id, _)| reached[id.index()]) {
        let new = functions.push(function.clone());
        ids.insert(id, new);
        functions[new]
            .walk_mut(|stmt| callee(&mut stmt.op).into_iter().for_each(|it| *it = ids[it]));
    }
    ids
}
