//! Forward mode: each active variable gets a tangent, which is computed beside it.
//!
//! Statements keep their variables and gain results. Nothing is evaluated twice, so each check stays
//! where it was, and guards a tangent's access along with its own.

use algiz_ir::core::*;
use algiz_ir::emit::{array, atoms};
use algiz_ir::recurse;
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::activity::{self, Active, Flow};
use crate::context::Context;
use crate::linear::{plus, zeros_like};
use crate::prepare::{Mode, prepare_block};
use crate::prune::prune;
use crate::scalar::{self, Applied};
use crate::surrogate;

/// Emits `function` at `args`, and gives its results and then their tangents.
pub fn push_forward(
    cx: &mut Context,
    function: Lambda,
    args: &[Atom],
    seeds: &[Atom],
) -> Vec<Atom> {
    let Lambda { params, body } = function;
    let tangents = params.iter().copied().zip(seeds.iter().copied()).collect();
    let body = with_tangents(cx, body, tangents);
    cx.e.apply(&Lambda { params, body }, args)
}

/// `body`, giving a tangent of each result after them all.
fn with_tangents(cx: &mut Context, body: Block, tangents: FxHashMap<Var, Atom>) -> Block {
    let is_source = |var| tangents.contains_key(&var);
    let active = activity::active(&body.stmts, &cx.e.vars, is_source, body.results.clone());
    let all: Vec<_> = (0..body.results.len()).collect();
    let mut body = Forward { cx, active, tangents }.block(body, &all);
    prune(&mut body, &cx.e.vars, &FxHashSet::default());
    body
}

struct Forward<'c, 'p> {
    cx: &'c mut Context<'p>,
    active: Active,
    /// A variable that has none has a tangent of zero.
    tangents: FxHashMap<Var, Atom>,
}

impl Forward<'_, '_> {
    /// `block`, giving also the tangents of the results at `places`.
    fn block(&mut self, block: Block, places: &[usize]) -> Block {
        let span = self.cx.e.span;
        self.cx.e.open();
        block.stmts.into_iter().for_each(|stmt| recurse(|| self.stmt(stmt)));
        self.cx.e.span = span;
        let mut results = block.results;
        self.append_tangents(&mut results, places);
        self.cx.e.close(results)
    }

    fn stmt(&mut self, mut stmt: Stmt) {
        self.cx.e.span = stmt.span;
        let places = self.active_among(&stmt.outs);
        if places.is_empty() {
            return self.cx.e.push(stmt);
        }
        if let Some(selection) = surrogate::selection(&mut self.cx.e, &stmt) {
            return self.through(stmt, selection);
        }
        let Stmt { outs, op, .. } = &mut stmt;
        match op {
            Op::Prim(..) => return self.prim(stmt),
            Op::If { then, otherwise, .. } => {
                *then = self.block(std::mem::take(then), &places);
                *otherwise = self.block(std::mem::take(otherwise), &places);
            }
            Op::Map { body, .. } => *body = self.block(std::mem::take(body), &places),
            Op::FlatMap { .. } => return self.flat_map(stmt, &places),
            Op::Loop(it) => {
                let places = self.active_among(&it.params);
                self.append_tangents(&mut it.init, &places);
                self.append_binders(&mut it.params, &places);
                it.body = self.block(std::mem::take(&mut it.body), &places);
                self.append_binders(outs, &places);
                return self.cx.e.push(stmt);
            }
            Op::Reduce(fold) | Op::Scan(fold) => {
                self.append_arrays(&mut fold.inputs, &places);
                self.monoid(&mut fold.monoid, &places);
            }
            Op::Hist(hist) => {
                self.append_arrays(&mut hist.writes.dests, &places);
                self.append_arrays(&mut hist.writes.values, &places);
                self.monoid(&mut hist.monoid, &places);
            }
            // Equal values may go to one slot though their tangents differ, so those go apart.
            Op::Scatter(scatter) if scatter.conflicts.is_some() => {
                let Writes { dests, values, indices, .. } = &scatter.writes;
                let [dests, values] = [dests, values].map(|arrays| {
                    places.iter().map(|&k| array(self.tangent(arrays[k]))).collect::<Vec<_>>()
                });
                let (indices, outs) = (indices.clone(), outs.clone());
                self.cx.e.push(stmt);
                let tangents = self.cx.e.scatter(&dests, &indices, &values);
                return self.tangents.extend(places.iter().map(|&k| outs[k]).zip(atoms(&tangents)));
            }
            Op::Scatter(scatter) => {
                self.append_arrays(&mut scatter.writes.dests, &places);
                self.append_arrays(&mut scatter.writes.values, &places);
            }
            Op::Call { .. } => return self.call(stmt),
            _ => return self.linear(stmt),
        }
        self.append_binders(outs, &places);
        self.cx.e.push(stmt);
    }

    fn prim(&mut self, stmt: Stmt) {
        let (out, Op::Prim(op, operands)) = (stmt.outs[0], stmt.op.clone()) else { return };
        let e = &mut self.cx.e;
        e.push(stmt);
        let applied = Applied { op, operands: &operands, result: out.into() };
        let (from, to) = (e.vars.elem(operands[0]), e.vars.elem(out));
        let mut sum = None;
        for (k, operand) in operands.iter().enumerate() {
            let tangent = operand.as_var().and_then(|var| self.tangents.get(&var));
            if let Some(&tangent) = tangent.filter(|_| scalar::carries(op, from, k)) {
                let term = applied.scale(e, k, tangent, to);
                sum = Some(sum.map_or(term, |sum| plus(e, sum, term)));
            }
        }
        self.tangents.extend(sum.map(|sum| (out, sum)));
    }

    /// An operation that only moves elements does the same to their tangents.
    fn linear(&mut self, stmt: Stmt) {
        let (out, mut op) = (stmt.outs[0], stmt.op.clone());
        self.cx.e.push(stmt);
        op.children_mut(|child| {
            if let ChildMut::Array(var) = child {
                *var = array(self.tangent(*var));
            }
        });
        match &mut op {
            Op::Array(rows) => rows.iter_mut().for_each(|row| *row = self.tangent(*row)),
            Op::Replicate(value) | Op::Update { value, .. } => *value = self.tangent(*value),
            _ => {}
        }
        let ty = self.cx.e.vars.type_of(out);
        self.tangents.insert(out, self.cx.e.value(op, ty).into());
    }

    /// Emits `stmt`, and takes the tangent of its result from `surrogate`.
    fn through(&mut self, stmt: Stmt, surrogate: Block) {
        let (out, result) = (stmt.outs[0], surrogate.results[0]);
        self.cx.e.push(stmt);
        let is_source = |var| self.tangents.contains_key(&var);
        self.active.extend(activity::active(
            &surrogate.stmts,
            &self.cx.e.vars,
            is_source,
            [result],
        ));
        surrogate.stmts.into_iter().for_each(|stmt| self.stmt(stmt));
        let tangent = self.tangent(result);
        self.tangents.insert(out, tangent);
    }

    fn monoid(&mut self, monoid: &mut Monoid, places: &[usize]) {
        // Whichever operand of these comes first wins a tie, and so decides the tangent.
        if matches!(surrogate::known(monoid, &self.cx.e.vars), Some(PrimOp::Min | PrimOp::Max)) {
            monoid.commutative = false;
        }
        let Monoid { op, neutral, .. } = monoid;
        let mut right = op.params.split_off(neutral.len());
        self.append_tangents(neutral, places);
        self.append_binders(&mut op.params, places);
        self.append_binders(&mut right, places);
        op.params.extend(right);
        op.body = self.block(std::mem::take(&mut op.body), places);
    }

    fn flat_map(&mut self, mut stmt: Stmt, places: &[usize]) {
        let Op::FlatMap { body, ragged, .. } = &mut stmt.op else { return };
        let results: Vec<_> = places.iter().map(|k| k - 1).collect();
        let count = body.results.len();
        *body = self.block(std::mem::take(body), &results);
        self.append_binders(&mut stmt.outs, places);
        // The tangents of ragged results come first among the new ones, and join the ragged results.
        let added = results.iter().filter(|&&k| k <= *ragged).count();
        body.results[1 + *ragged..count + added].rotate_right(added);
        stmt.outs[2 + *ragged..count + 1 + added].rotate_right(added);
        *ragged += added;
        self.cx.e.push(stmt);
    }

    /// A call of a recursive function becomes a call of its derivative.
    fn call(&mut self, mut stmt: Stmt) {
        let Op::Call { function, args } = &mut stmt.op else { return };
        if self.cx.program.functions[*function].body.is_some() {
            let varies =
                |arg: &Atom| arg.as_var().is_some_and(|it| self.tangents.contains_key(&it));
            let varied = varied_params(self.cx, *function, args.iter().map(varies).collect());
            let places: Vec<_> = (0..args.len()).filter(|&k| varied[k]).collect();
            *function = derive(self.cx, *function, varied);
            self.append_tangents(args, &places);
            let all: Vec<_> = (0..stmt.outs.len()).collect();
            self.append_binders(&mut stmt.outs, &all);
        }
        self.cx.e.push(stmt);
    }

    fn active_among(&self, vars: &[Var]) -> Vec<usize> {
        (0..vars.len()).filter(|&k| self.active.contains(&vars[k])).collect()
    }

    fn tangent(&mut self, of: impl Into<Atom>) -> Atom {
        let of = of.into();
        let known = of.as_var().and_then(|var| self.tangents.get(&var)).copied();
        known.unwrap_or_else(|| zeros_like(&mut self.cx.e, of))
    }

    fn append_tangents(&mut self, atoms: &mut Vec<Atom>, places: &[usize]) {
        places.iter().for_each(|&k| atoms.push(self.tangent(atoms[k])));
    }

    fn append_arrays(&mut self, arrays: &mut Vec<Var>, places: &[usize]) {
        places.iter().for_each(|&k| arrays.push(array(self.tangent(arrays[k]))));
    }

    /// Adds a variable for the tangent of each of the binders at `places`.
    fn append_binders(&mut self, binders: &mut Vec<Var>, places: &[usize]) {
        for &k in places {
            let vars = &mut self.cx.e.vars;
            let tangent = vars.fresh(vars.type_of(binders[k]));
            self.tangents.insert(binders[k], tangent.into());
            binders.push(tangent);
        }
    }
}

/// The parameters of `id` that vary at some level of its recursion, if these do at the first.
fn varied_params(cx: &Context, id: FunctionId, mut varied: Vec<bool>) -> Vec<bool> {
    let function = &cx.program.functions[id];
    let flow = Flow::of(function.body.as_ref().map_or(&[], |it| &it.stmts), &function.vars);
    loop {
        let sources = function.params.iter().zip(&varied).filter(|it| *it.1).map(|it| *it.0);
        let (reached, before) = (flow.varied(sources.collect()), varied.clone());
        function.walk(|stmt| match &stmt.op {
            Op::Call { function, args } if *function == id => {
                for (varies, arg) in varied.iter_mut().zip(args) {
                    *varies |= arg.as_var().is_some_and(|var| reached.contains(&var));
                }
            }
            _ => {}
        });
        if varied == before {
            return varied;
        }
    }
}

/// The function that also takes tangents of the `varied` parameters, and gives one of each result.
fn derive(cx: &mut Context, id: FunctionId, varied: Vec<bool>) -> FunctionId {
    let key = (id, varied);
    if let Some(&derived) = cx.derived.get(&key) {
        return derived;
    }
    let function = cx.program.functions[id].clone();
    let derived = cx.program.functions.push(function.clone());
    cx.derived.insert(key.clone(), derived);
    cx.program.functions[derived] = cx.in_function(function, |cx, function, from, renaming| {
        let like = |cx: &mut Context, var: Var| {
            let ty = cx.e.vars.type_of(var);
            cx.e.vars.fresh(ty)
        };
        let mut tangents = FxHashMap::default();
        for k in (0..key.1.len()).filter(|&k| key.1[k]) {
            let tangent = like(cx, function.params[k]);
            tangents.insert(function.params[k], tangent.into());
            function.params.push(tangent);
        }
        function.body = function.body.take().map(|body| {
            let body = prepare_block(cx, body, from, renaming, Mode::Forward);
            with_tangents(cx, body, tangents)
        });
        let vars = &mut cx.e.vars;
        function.results.iter_mut().for_each(|it| *it = renaming.binder(*it, Some(from), vars));
        for stmt in function.requires.iter_mut().chain(&mut function.ensures) {
            renaming.apply(stmt, Some(from), vars);
        }
        let more: Vec<_> = function.results.iter().map(|&result| like(cx, result)).collect();
        function.results.extend(more);
    });
    derived
}
