//! Fuses a map into the one place that reads it, where that place reads each element at most once.
//! So no work is repeated, and each float is still computed once.
//!
//! ```text
//! ys = map f xs; map (\i -> g ys[n - 1 - i])    ⟶    map (\i -> g (f xs[n - 1 - i]))
//! ```
//!
//! This is the fusion that reaches into nests and through reordering views. Maps with checks or
//! loops, and all that concerns folds and scatters, are left to [`crate::analysis::order`].

use algiz_ir::core::{Atom, Child, Function, Op, Program, Stmt, Subscript, Var, Vars};
use algiz_ir::recurse;
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::simplify::{Views, simplify_function, simplify_once};
use crate::analysis::{NestBody, has_checks, is_straight};

const MAX_ROUNDS: usize = 4;

pub fn fuse(program: &mut Program, views: Views) {
    program.functions.values_mut().for_each(|function| fuse_function(function, views));
}

fn fuse_function(function: &mut Function, views: Views) {
    for _ in 0..MAX_ROUNDS {
        let fused = fusible(function);
        if fused.is_empty() {
            break;
        }
        simplify_once(function, views, fused);
        simplify_function(function, views);
    }
}

fn fusible(function: &Function) -> FxHashSet<Var> {
    let mut survey = Survey {
        vars: &function.vars,
        around: Vec::new(),
        blocks: 0,
        depths: FxHashMap::default(),
        steps: FxHashMap::default(),
        producers: Vec::new(),
        producer_of: FxHashMap::default(),
    };
    if let Some(body) = &function.body {
        survey.block(&body.stmts, &body.results);
    }
    let fusible = survey.producers.iter().filter(|it| matches!(it.readers, Readers::One(..)));
    fusible.flat_map(|producer| producer.outs).copied().collect()
}

struct Survey<'a> {
    vars: &'a Vars,
    /// The index of each map around the current block, or `None` for any other repetition.
    around: Vec<Option<Var>>,
    /// How many blocks have been seen, which numbers them.
    blocks: usize,
    /// The length of `around` where each variable is bound.
    depths: FxHashMap<Var, usize>,
    /// For a scalar that differs for each value of a map's index, that index.
    steps: FxHashMap<Var, Var>,
    producers: Vec<Producer<'a>>,
    producer_of: FxHashMap<Var, usize>,
}

struct Producer<'a> {
    outs: &'a [Var],
    /// The length of `around` where it stands.
    depth: usize,
    readers: Readers,
}

#[derive(PartialEq)]
enum Readers {
    None,
    /// Reads in one block, at the same indices.
    One(usize, Vec<Atom>),
    Other,
}

impl<'a> Survey<'a> {
    fn block(&mut self, stmts: &'a [Stmt], results: &[Atom]) {
        self.blocks += 1;
        // Each thread of an inner map would repeat what is fused into this block.
        let has_map = stmts.iter().any(|stmt| matches!(stmt.op, Op::Map { .. }));
        let block = (!has_map).then_some(self.blocks);
        for stmt in stmts {
            match &stmt.op {
                Op::Index { array, at }
                    if let Some(block) = block.filter(|_| is_straight(stmt, self.vars)) =>
                {
                    self.read(*array, block, at.iter().filter_map(Subscript::position).collect());
                }
                op => recurse(|| self.operands(op)),
            }
            self.depths.extend(stmt.outs.iter().map(|&out| (out, self.around.len())));
            self.steps.extend(self.step(&stmt.op).map(|index| (stmt.outs[0], index)));
            if self.is_scalar_nest(stmt) {
                self.producer_of.extend(stmt.outs.iter().map(|&out| (out, self.producers.len())));
                let depth = self.around.len();
                self.producers.push(Producer { outs: &stmt.outs, depth, readers: Readers::None });
            }
        }
        results.iter().for_each(|&result| self.escape(result));
    }

    fn operands(&mut self, op: &'a Op) {
        let depth = self.around.len();
        match op {
            Op::If { .. } => {}
            Op::Map { index, .. } => {
                self.around.push(Some(*index));
                self.steps.insert(*index, *index);
            }
            Op::Overwrite(overwrite) => {
                self.around.extend(overwrite.indices.iter().copied().map(Some));
                self.steps.extend(overwrite.indices.iter().map(|&index| (index, index)));
            }
            _ => self.around.push(None),
        }
        op.children(|child| match child {
            Child::Atom(&atom) => self.escape(atom),
            Child::Array(&array) => self.escape(array.into()),
            Child::Block(stmts, results) => self.block(stmts, results),
            Child::Binder(&var) => _ = self.depths.insert(var, self.around.len()),
            Child::Check(_) => {}
        });
        self.around.truncate(depth);
    }

    /// The index that `op` moves in step with, as the subscript of a slice or a reversal does.
    fn step(&self, op: &Op) -> Option<Var> {
        let Op::Prim(op @ (PrimOp::Add | PrimOp::Sub | PrimOp::Mul), operands) = op else {
            return None;
        };
        [(operands[0], operands[1]), (operands[1], operands[0])].into_iter().find_map(
            |(moving, other)| {
                let index = *self.steps.get(&moving.as_var()?)?;
                let is_fixed = match other {
                    Atom::Const(_) => true,
                    Atom::Var(var) => {
                        *op != PrimOp::Mul && self.depths.get(&var) < self.depths.get(&index)
                    }
                };
                is_fixed.then_some(index)
            },
        )
    }

    fn read(&mut self, array: Var, block: usize, at: Vec<Atom>) {
        let Some(&producer) = self.producer_of.get(&array) else { return };
        let Producer { depth, readers, .. } = &mut self.producers[producer];
        let moving: Vec<_> = at.iter().map(|x| self.steps.get(&x.as_var()?).copied()).collect();
        let is_used = |index: &Option<Var>| index.is_some() && moving.contains(index);
        let is_once = self.around.len() > *depth && self.around[*depth..].iter().all(is_used);
        let this = Readers::One(block, at);
        *readers = if is_once && (*readers == Readers::None || *readers == this) {
            this
        } else {
            Readers::Other
        };
    }

    fn escape(&mut self, atom: Atom) {
        if let Some(&producer) = atom.as_var().and_then(|var| self.producer_of.get(&var)) {
            self.producers[producer].readers = Readers::Other;
        }
    }

    /// Whether `stmt` is maps around straight scalar code, each giving its results to the next.
    fn is_scalar_nest(&self, stmt: &Stmt) -> bool {
        let Op::Map { body, .. } = &stmt.op else { return false };
        let is_straight = |stmt: &Stmt| is_straight(stmt, self.vars) && !has_checks(stmt);
        match NestBody::of(body, self.vars) {
            Some(NestBody { before, inner, after }) => {
                after.is_empty()
                    && before.iter().all(is_straight)
                    && recurse(|| self.is_scalar_nest(inner))
            }
            None => !body.stmts.is_empty() && body.stmts.iter().all(is_straight),
        }
    }
}
