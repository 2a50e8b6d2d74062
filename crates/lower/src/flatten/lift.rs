//! The lifter, and its choice for each statement: to run it on the host, to delay it, to run it in
//! each thread, or to spread it over more threads.

use algiz_ir::core::{Atom, Block, ChildMut, Function, Op, Renaming, Stmt, Var};
use algiz_ir::emit::{Emitter, array};
use algiz_ir::recurse;
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::Instances;
use super::form::{is_flat, is_sequential, stored_sizes, streamed};
use super::residents::Residence;
use super::segments::Descriptors;
use super::space::Space;
use super::values::{Def, Values};
use crate::analysis::{Fences, any, has_checks, has_effects, is_straight, is_view};
use crate::params::Tuning;

/// The greatest weight at which a scalar is computed again for each use, and not stored.
const LIGHT_SCALAR: u32 = 12;
/// The same for each element of an array.
const LIGHT_ARRAY: u32 = 64;

/// Writes the host code of one function.
pub struct Lifter<'a, 'p> {
    pub e: Emitter,
    pub values: Values,
    pub space: Space,
    /// Sequential statements that the threads have yet to run. They will share one map.
    pub waiting: Vec<Stmt>,
    pub descriptors: Descriptors,
    /// The uniform arrays whose contents do not matter.
    pub blanks: FxHashSet<Var>,
    pub residents: FxHashMap<Var, Residence>,
    pub instances: &'a mut Instances<'p>,
    /// Whether the function itself runs for a space of threads.
    pub is_lifted: bool,
    pub tuning: &'a Tuning,
    pub fences: &'a Fences,
}

impl<'a, 'p> Lifter<'a, 'p> {
    pub fn new(
        function: &Function,
        tuning: &'a Tuning,
        fences: &'a Fences,
        instances: &'a mut Instances<'p>,
    ) -> Self {
        Self {
            e: Emitter::new(function.vars.clone(), function.span),
            values: Values::default(),
            space: Space::host(),
            waiting: Vec::new(),
            descriptors: Descriptors::default(),
            blanks: FxHashSet::default(),
            residents: FxHashMap::default(),
            instances,
            is_lifted: false,
            tuning,
            fences,
        }
    }

    /// Lifts a copy of `block`, and gives the copy's results.
    pub fn block(&mut self, block: &Block, mut renaming: Renaming) -> Vec<Atom> {
        self.lifted(|e| renaming.inline(block, None, e))
    }

    /// Lifts the code that `write` emits as if it were the source of one thread.
    pub fn lifted(&mut self, write: impl FnOnce(&mut Emitter) -> Vec<Atom>) -> Vec<Atom> {
        let Block { stmts, results } = self.e.block(write);
        let span = self.e.span;
        let streamed = streamed(&stmts, &results, &self.e.vars, self.fences);
        for (stmt, is_streamed) in stmts.into_iter().zip(streamed) {
            recurse(|| self.stmt(stmt, is_streamed));
        }
        self.e.span = span;
        results
    }

    /// Defines `outs` as the results of the code that `write` emits, which is lifted.
    pub fn spell(&mut self, outs: &[Var], write: impl FnOnce(&mut Emitter) -> Vec<Atom>) {
        for (&out, result) in outs.iter().zip(self.lifted(write)) {
            let op = match &self.e.vars[out].ty {
                ty if ty.is_scalar() => Op::Prim(PrimOp::Convert(ty.elem), [result][..].into()),
                _ => Op::Coerce(array(result)),
            };
            self.stmt(Stmt { outs: vec![out], op, span: self.e.span }, false);
        }
    }

    /// Makes definitions of what `write` emits, which is only arithmetic, reads and views.
    pub fn formula<R>(&mut self, write: impl FnOnce(&mut Emitter) -> R) -> R {
        self.e.open();
        let result = write(&mut self.e);
        for stmt in self.e.close(Vec::new()).stmts {
            if self.is_uniform(&stmt) { self.e.push(stmt) } else { self.values.delay(stmt) }
        }
        result
    }

    /// A block of host code, which takes what `body` emits.
    pub fn host_block(&mut self, body: impl FnOnce(&mut Self) -> Vec<Atom>) -> Block {
        self.flush();
        let outer = self.descriptors.len();
        self.e.open();
        let results = recurse(|| body(self));
        self.flush();
        self.descriptors.truncate(outer);
        self.e.close(results)
    }

    /// Whether one thread can run `stmts`, whatever `params` are.
    pub fn fits_thread(&self, stmts: &[Stmt], params: &[Var]) -> bool {
        stored_sizes(stmts, params, &self.e.vars).is_some_and(|all| !self.values.any_varies(&all))
    }

    /// Whether `stmt` stays out of host code even if all that it uses is uniform. A lifted function
    /// cannot call the plain one, which may call it in turn.
    pub fn is_pinned(&self, stmt: &Stmt) -> bool {
        self.is_lifted && any(stmt, |stmt| matches!(stmt.op, Op::Call { .. }))
    }

    fn is_uniform(&self, stmt: &Stmt) -> bool {
        !self.values.any_varies(&stmt.free_vars(&self.e.vars)) && !self.is_pinned(stmt)
    }

    fn stmt(&mut self, stmt: Stmt, is_streamed: bool) {
        self.e.span = stmt.span;
        if self.is_uniform(&stmt) {
            self.hoist(stmt);
        } else if is_view(&stmt, &self.e.vars) || self.is_light(&stmt) {
            if let Op::Coerce(array) = stmt.op {
                self.residents.extend(self.residence(array).map(|it| (stmt.outs[0], it)));
            }
            self.values.delay(stmt);
        } else if is_sequential(&stmt, &self.e.vars, self.tuning)
            && self.fits_thread(std::slice::from_ref(&stmt), &[])
        {
            stmt.outs.iter().for_each(|&out| _ = self.values.define(out, Def::Given));
            self.waiting.push(stmt);
        } else if let Op::Map { index, body, .. } = &stmt.op
            && is_streamed
            && self.is_leaf(*index, body)
        {
            self.values.stream(stmt);
        } else {
            self.spread(stmt);
        }
    }

    /// Whether `stmt` is better computed at each use than stored, and is sure to give the same bits.
    fn is_light(&self, stmt: &Stmt) -> bool {
        let vars = &self.e.vars;
        let is_pure = |stmt| is_straight(stmt, vars) && !has_checks(stmt);
        let limit = match &stmt.op {
            Op::Prim(..) => LIGHT_SCALAR,
            // A late read of an array that the threads own would keep it from changing in place.
            Op::Index { array, .. } if !self.values.varies(*array) => LIGHT_SCALAR,
            Op::Array(_) | Op::Concat(_) => LIGHT_ARRAY,
            Op::Map { body, .. }
                if body.results.iter().all(|&row| vars.shape(row).is_empty())
                    && body.stmts.iter().all(is_pure) =>
            {
                LIGHT_ARRAY
            }
            _ => return false,
        };
        self.values.weigh(stmt) <= limit
            && stmt.is_deterministic(vars)
            && !stmt.free_vars(vars).into_iter().any(|var| self.residence(var).is_some())
    }

    /// Runs a uniform statement once for all threads, after the effects that come before it.
    fn hoist(&mut self, stmt: Stmt) {
        match stmt.op {
            Op::Prim(..) => {}
            _ if !self.waiting.iter().any(has_effects) => {}
            Op::Check { .. } => return self.waiting.push(stmt),
            _ => self.flush(),
        }
        let space = std::mem::replace(&mut self.space, Space::host());
        let waiting = std::mem::take(&mut self.waiting);
        self.host(stmt);
        (self.space, self.waiting) = (space, waiting);
    }

    /// Emits a statement of host code, with the nests in it flattened.
    pub fn host(&mut self, mut stmt: Stmt) {
        self.e.span = stmt.span;
        match &stmt.op {
            Op::Map { .. } if is_flat(&stmt, &self.e.vars, self.tuning) => {}
            &Op::Map { width, .. } => return self.loop_or_spread(stmt, width),
            Op::FlatMap { .. } => return self.spread(stmt),
            Op::Reduce(fold) | Op::Scan(fold) if !self.is_thread_operator(&fold.monoid) => {
                return self.spread(stmt);
            }
            Op::Hist(hist) if !self.is_thread_operator(&hist.monoid) => return self.spread(stmt),
            Op::Blank => self.blanks.extend(&stmt.outs),
            _ => {}
        }
        match &mut stmt.op {
            Op::Call { function, .. } => *function = self.instances.request(*function, None),
            op @ (Op::If { .. } | Op::Loop(_)) => op.children_mut(|child| {
                if let ChildMut::Block(stmts, _) = child {
                    *stmts = self.host_stmts(std::mem::take(stmts));
                }
            }),
            _ => {}
        }
        self.e.push(stmt);
    }

    pub fn host_stmts(&mut self, stmts: Vec<Stmt>) -> Vec<Stmt> {
        let block = self.host_block(|this| {
            stmts.into_iter().for_each(|stmt| this.host(stmt));
            Vec::new()
        });
        block.stmts
    }

    /// Runs `stmt` with all its parallelism, in all threads at once.
    pub fn spread(&mut self, stmt: Stmt) {
        let outs = &stmt.outs;
        match &stmt.op {
            Op::Map { width, index, body } => self.map(outs, *width, *index, body),
            Op::FlatMap { width, index, body, ragged } => {
                self.flat_map(outs, *width, *index, body, *ragged);
            }
            Op::Reduce(fold) => self.reduce(outs, fold),
            Op::Scan(fold) => self.scan(outs, fold),
            Op::Scatter(scatter) => self.scatter(&stmt, scatter),
            Op::Hist(hist) => self.hist(outs, hist),
            Op::Update { array, at, value } => self.update(&stmt, *array, at, *value),
            Op::If { cond, then, otherwise } => self.branch(outs, *cond, then, otherwise),
            Op::Loop(it) => self.repeat(&stmt, it),
            Op::Call { function, args } => self.call(outs, *function, args),
            Op::Array(_) | Op::Concat(_) => {
                let out = outs[0];
                self.values.delay(stmt);
                self.materialise(&[out]);
            }
            _ => unreachable!("other operations are uniform, views or sequential"),
        }
    }
}
