//! Reverse mode, after Schenck, Rønning, Henriksen and Oancea, "AD for an Array Language with Nested
//! Parallelism" (2022).
//!
//! A block runs forward, and then its statements are visited last to first, each adding to the
//! adjoints of its operands. The values of the block are still in scope then. Those of a block inside
//! it are not, so that is *replayed*: evaluated again, just before its own statements are visited.
//! Only loops record anything. Where the paper has accumulators, this has [terms](crate::adjoint).
//!
//! | Module | Job |
//! |---|---|
//! | `replay` | Evaluating a block again, safely |
//! | `arrays` | Reads, updates and views |
//! | `branch`, `map`, `loops` | The statements that hold a block |
//! | `tape`, `reads`, `stability` | What a loop records |
//! | `folds`, `writes` | Reductions and scans; scatters and histograms |

mod arrays;
mod branch;
mod folds;
mod loops;
mod map;
mod reads;
mod replay;
mod stability;
mod tape;
mod writes;

use std::collections::BTreeMap;

use algiz_ir::core::*;
use algiz_ir::emit::atoms;
use algiz_ir::{Diagnostic, recurse};
use algiz_value::{MAX_ELEMENTS, PrimOp};
use rustc_hash::{FxHashMap, FxHashSet};

use self::reads::Recorded;
use crate::activity::{self, Active};
use crate::adjoint::{Adjoint, realise};
use crate::context::{self, Context};
use crate::linear::coerce;
use crate::prune::prune;
use crate::scalar::{self, Applied};
use crate::surrogate;

pub struct Pullback {
    pub results: Vec<Atom>,
    /// One for each argument that was wanted.
    pub adjoints: Vec<Atom>,
}

/// Emits `function` at `args`, and the adjoints of the `wanted` arguments. A missing seed is zero.
pub fn pull_back(
    cx: &mut Context,
    function: &Lambda,
    args: &[Atom],
    wanted: &[bool],
    seeds: &[Option<Atom>],
) -> Pullback {
    let span = cx.e.span;
    let Lambda { params, body } =
        context::copy(&mut cx.e, &function.params, &function.body, &mut Renaming::default());
    let wanted: Vec<_> = params.iter().zip(wanted).filter(|it| *it.1).map(|it| *it.0).collect();
    let mut reverse = Reverse::new(cx, wanted.iter().copied().collect());
    let outside = body.stmts.iter().flat_map(|stmt| stmt.free_vars(&reverse.cx.e.vars));
    let outside: Vec<_> = outside.chain(params.iter().copied()).collect();
    reverse.note_sizes(&outside);

    let (count, mut results) = (body.results.len(), body.results.clone());
    let seeds = seeds.iter().map(|seed| seed.map_or_else(Adjoint::default, Adjoint::from));
    reverse.cx.e.open();
    reverse.sweep(body, seeds.collect());
    reverse.cx.e.span = span;
    for param in wanted {
        let adjoint = reverse.take(param);
        results.push(reverse.dense(adjoint, param));
    }
    let mut body = reverse.cx.e.close(results);
    prune(&mut body, &reverse.cx.e.vars, &reverse.repeated);
    reverse.guard_limits(&mut body);
    reverse.fence();
    let mut results = cx.e.apply(&Lambda { params, body }, args);
    Pullback { adjoints: results.split_off(count), results }
}

/// What a block adds to the adjoints of the variables that it does not bind.
type Adjoints = BTreeMap<Var, Adjoint>;

struct Reverse<'c, 'p> {
    cx: &'c mut Context<'p>,
    active: Active,
    /// Of the innermost block that is replayed.
    adjoints: Adjoints,
    /// The sizes of arrays that are in scope.
    sizes: Vec<Atom>,
    /// New arrays that may be over the limit on sizes, though all of the function's are within it.
    large: Vec<Var>,
    /// The results of the stable loops in replays.
    repeated: FxHashSet<Var>,
    /// The checks that guard an access in another statement than their own.
    relied_on: Vec<Check>,
    /// The values that a replay takes from a tape.
    recorded: FxHashMap<Var, Recorded>,
}

impl<'c, 'p> Reverse<'c, 'p> {
    fn new(cx: &'c mut Context<'p>, active: Active) -> Self {
        let (adjoints, sizes, large, repeated, relied_on, recorded) = Default::default();
        Self { cx, active, adjoints, sizes, large, repeated, relied_on, recorded }
    }

    /// Emits `block`, and then the code that takes the adjoints of its results back through it.
    fn sweep(&mut self, block: Block, seeds: Vec<Adjoint>) {
        let Block { stmts, results } = block;
        let sinks = results.iter().zip(&seeds).filter(|it| !it.1.is_zero()).map(|it| *it.0);
        let is_source = |var| self.active.contains(&var);
        self.active.extend(activity::active(&stmts, &self.cx.e.vars, is_source, sinks));
        stmts.iter().for_each(|stmt| self.note_sizes(&stmt.outs));

        let (span, mut forward) = (self.cx.e.span, Vec::new());
        self.cx.e.open();
        results.into_iter().zip(seeds).for_each(|(result, seed)| self.add(result, seed));
        for mut stmt in stmts.into_iter().rev() {
            self.cx.e.span = stmt.span;
            let before = recurse(|| self.stmt(&mut stmt));
            forward.push(stmt);
            forward.extend(before.into_iter().rev());
        }
        let back = self.cx.e.close(Vec::new());
        forward.reverse();
        self.read_from_tapes(&mut forward);
        forward.into_iter().chain(back.stmts).for_each(|stmt| self.cx.e.push(stmt));
        self.cx.e.span = span;
    }

    /// Takes the adjoints of the results of `stmt` to its operands. It may have `stmt` record more,
    /// and returns the statements that must then come before it.
    fn stmt(&mut self, stmt: &mut Stmt) -> Vec<Stmt> {
        let mut seeds: Vec<_> = stmt.outs.iter().map(|&out| self.take(out)).collect();
        if seeds.iter().all(Adjoint::is_zero) || self.cx.has_stopped() {
            return Vec::new();
        }
        // From here on the results are constants, which a surrogate may use.
        let is_active: Vec<_> = stmt.outs.iter().map(|out| self.active.remove(out)).collect();
        let outs = &stmt.outs;
        if let Some(selection) = surrogate::selection(&mut self.cx.e, stmt) {
            self.sweep(selection, seeds);
            return Vec::new();
        }
        let operator = self.with_repeated_operator(&stmt.op);
        match operator.as_ref().unwrap_or(&stmt.op) {
            Op::Prim(op, operands) => self.prim(*op, operands, outs[0], seeds.remove(0)),
            Op::If { cond, then, otherwise } => self.branch(*cond, [then, otherwise], outs, seeds),
            Op::Map { width, index, body } => self.map(*width, *index, body, outs, seeds),
            Op::FlatMap { width, index, body, ragged } => {
                self.flat_map(*width, *index, body, *ragged, outs, seeds);
            }
            Op::Loop(_) => return self.repeat(stmt, seeds),
            Op::Reduce(fold) => self.reduce(fold, outs, &is_active, seeds),
            Op::Scan(fold) => self.scan(fold, outs, &is_active, seeds),
            Op::Scatter(_) => return self.scatter(stmt, seeds),
            Op::Hist(hist) => self.hist(hist, outs, seeds),
            Op::Call { function, args } => match self.cx.derivative(&stmt.op) {
                Some(derivative) => self.custom(&derivative, args, outs, seeds),
                None => self.call(*function),
            },
            op => self.array_op(op, outs[0], seeds.remove(0)),
        }
        Vec::new()
    }

    fn prim(&mut self, op: PrimOp, operands: &[Atom], out: Var, seed: Adjoint) {
        let (seed, ty) = (self.dense(seed, out), self.cx.e.vars.elem(operands[0]));
        let applied = Applied { op, operands, result: out.into() };
        for (k, &operand) in operands.iter().enumerate() {
            if scalar::carries(op, ty, k) && self.is_active(operand) {
                let to = self.cx.e.vars.elem(operand);
                let term = applied.scale(&mut self.cx.e, k, seed, to);
                self.add(operand, term);
            }
        }
    }

    fn custom(&mut self, it: &Derivative, args: &[Atom], outs: &[Var], seeds: Vec<Adjoint>) {
        let Direction::Custom { rule } = it.direction else {
            unreachable!("inner derivatives are expanded first")
        };
        let seeds = seeds.into_iter().zip(outs).map(|(seed, &out)| self.dense(seed, out));
        let given = [&args[it.arguments.end..], &atoms(outs), &seeds.collect::<Vec<_>>()].concat();
        let adjoints = self.cx.inline(rule, &given, &mut |cx, stmt| cx.keep(stmt));
        args[it.arguments.clone()]
            .iter()
            .zip(adjoints)
            .for_each(|(&arg, adjoint)| self.add(arg, adjoint));
    }

    /// An uninterpreted function is only verified and never run, so it needs no derivative.
    fn call(&mut self, function: FunctionId) {
        let callee = &self.cx.program.functions[function];
        if callee.body.is_some() {
            let error = Diagnostic::error("reverse mode cannot differentiate a recursive function")
                .label(
                    self.cx.e.span,
                    format!("the result depends on this call of `{}`", callee.name),
                )
                .help("write it as a loop, give its derivative with `with_vjp`, or use `jvp`");
            self.cx.fail(error);
        }
    }

    fn is_active(&self, atom: impl Into<Atom>) -> bool {
        atom.into().as_var().is_some_and(|var| self.active.contains(&var))
    }

    fn take(&mut self, var: Var) -> Adjoint {
        self.adjoints.remove(&var).unwrap_or_default()
    }

    /// Adds to the adjoint of `to`, if that has one. The two have equal sizes.
    fn add(&mut self, to: impl Into<Atom>, adjoint: impl Into<Adjoint>) {
        let adjoint = adjoint.into();
        if let Some(var) = to.into().as_var().filter(|it| self.is_active(*it) && !adjoint.is_zero())
        {
            self.adjoints.entry(var).or_default().add(&mut self.cx.e, adjoint);
        }
    }

    /// `adjoint` as one value, with the type of `like`.
    fn dense(&mut self, adjoint: Adjoint, like: impl Into<Atom>) -> Atom {
        let ty = self.cx.e.vars.type_of(like);
        let dense = realise(self.cx, adjoint, &ty, &mut self.large);
        coerce(&mut self.cx.e, dense, ty)
    }

    /// Like [`dense`](Self::dense), but a zero stays one.
    fn nonzero(&mut self, adjoint: Adjoint, like: Var) -> Option<Atom> {
        (!adjoint.is_zero()).then(|| self.dense(adjoint, like))
    }

    fn note_sizes(&mut self, arrays: &[Var]) {
        for &size in arrays.iter().flat_map(|&array| self.cx.e.vars.shape(array)) {
            if !self.sizes.contains(&size) {
                self.sizes.push(size);
            }
        }
    }

    /// A size from a block that may not have run, in which case it may be any number.
    fn valid_size(&mut self, size: Atom, clamped: &mut FxHashMap<Atom, Atom>) -> Atom {
        if self.sizes.contains(&size) {
            return size;
        }
        let valid = *clamped.entry(size).or_insert_with(|| {
            let fits = self.cx.e.within(size, MAX_ELEMENTS as i64 + 1);
            self.cx.e.select(fits, size, 0)
        });
        self.sizes.push(valid);
        valid
    }

    /// Guards the size of each [`large`](Self::large) array that is still made.
    fn guard_limits(&mut self, block: &mut Block) {
        let large: FxHashSet<_> = self.large.drain(..).collect();
        self.cx.replace(&mut block.stmts, &mut |cx, stmt| {
            let arrays = stmt.outs.iter().filter(|out| large.contains(out));
            let mut shapes: Vec<_> = arrays.map(|&array| cx.e.shape(array)).collect();
            shapes.sort_unstable();
            shapes.dedup();
            for shape in shapes {
                let (mut product, mut holds) = (shape[0], Atom::bool(true));
                for &size in &shape[1..] {
                    let fits = cx.e.binary(PrimOp::MulFits, product, size);
                    (product, holds) = (cx.e.mul(product, size), cx.e.and(holds, fits));
                }
                let is_within = cx.e.le(product, MAX_ELEMENTS as i64);
                let holds = cx.e.and(holds, is_within);
                let shown = vec!["{}"; shape.len()].join(" by ");
                let template =
                    format!("a derivative needs an array of size {shown}, over the limit of 2^48");
                if holds != Atom::bool(true) {
                    cx.guard(holds, Message::new(&template, &shape));
                }
            }
            cx.e.push(stmt);
        });
    }
}
