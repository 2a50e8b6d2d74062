//! Takes a term out of the body of a map or a loop, by giving it one more loop.
//!
//! The term can no longer name the body's variables. Those that are cheap to compute from outside,
//! such as reads and products of reads, it takes along. The others must be *exported*: stored in
//! arrays, with a row for each run of the body.

use algiz_ir::core::{Atom, Op, Stmt, Subscript, Var, Vars};
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Axis, Term};

/// The most reads and operations that are repeated to save an array.
const MAX_COST: usize = 12;

/// What the statements of a body bind.
pub struct Body {
    index: Var,
    locals: FxHashSet<Var>,
    /// The statements that a term takes along.
    movable: FxHashMap<Var, Stmt>,
    /// The arrays that the body fills. Any other may be one from outside, and cost far more to export.
    filled: FxHashSet<Var>,
}

/// A term that needs `exports`, and nothing else of the body.
pub struct Lifted {
    term: Term,
    index: Var,
    pub exports: Vec<Var>,
}

impl Body {
    /// `params` are bound around the statements, like `index`.
    pub fn new(stmts: &[Stmt], index: Var, params: &[Var], vars: &Vars) -> Self {
        let outs = stmts.iter().flat_map(|stmt| &stmt.outs);
        let locals: FxHashSet<_> = outs.chain(params).copied().chain([index]).collect();
        let mut costs = FxHashMap::from_iter([(index, 0)]);
        let mut movable = FxHashMap::default();
        for stmt in stmts.iter().filter(|stmt| stmt.outs.len() == 1 && stmt.outs[0] != index) {
            let is_view = match &stmt.op {
                Op::Index { .. } => !vars[stmt.outs[0]].ty.is_scalar(),
                Op::Transpose { .. } | Op::Reshape(_) | Op::Coerce(_) => true,
                Op::Iota | Op::Replicate(_) => true,
                // No decision is taken again from a float, which may round otherwise this time.
                Op::Prim(PrimOp::Add | PrimOp::Sub | PrimOp::Mul | PrimOp::Neg, _) => false,
                Op::Prim(_, operands) if !operands.iter().any(|&it| vars.elem(it).is_float()) => {
                    false
                }
                _ => continue,
            };
            let inputs = stmt.free_vars(vars).into_iter().filter(|var| locals.contains(var));
            let cost: Option<usize> = inputs.map(|var| costs.get(&var).copied()).sum();
            let cost = cost.map(|it| it + usize::from(!is_view)).filter(|&it| it <= MAX_COST);
            costs.extend(cost.map(|cost| (stmt.outs[0], cost)));
            if is_view || cost.is_some() {
                movable.insert(stmt.outs[0], stmt.clone());
            }
        }
        let fills = |stmt: &&Stmt| matches!(stmt.op, Op::Map { .. } | Op::Scan(_) | Op::Array(_));
        let filled = stmts.iter().filter(fills).flat_map(|stmt| &stmt.outs).copied().collect();
        Self { index, locals, movable, filled }
    }

    pub fn binds(&self, atom: Atom) -> bool {
        atom.as_var().is_some_and(|var| self.locals.contains(&var))
    }

    /// Whether each run of the body adds to the same elements.
    pub fn is_stationary(&self, term: &Term, vars: &Vars) -> bool {
        let (kept, _) = term.split_loops(vars);
        kept.iter().all(|axis| !self.binds(axis.width))
            && term.at.iter().all(|&at| term.affine(at, &kept).is_some())
            && term.inputs(&term.at, vars).into_iter().all(|var| !self.binds(var.into()))
    }

    /// Fails if a width differs from run to run, or if an export may be much larger than the term.
    pub fn lift(&self, term: &Term, vars: &Vars) -> Option<Lifted> {
        let widths = term.widths();
        if widths.iter().any(|&width| self.binds(width)) {
            return None;
        }
        let (mut seen, mut moved, mut exports) = (FxHashSet::default(), Vec::new(), Vec::new());
        let mut open = term.inputs(&[&term.at[..], &[term.value]].concat(), vars);
        while let Some(var) = open.pop() {
            if var == self.index || !self.locals.contains(&var) || !seen.insert(var) {
                continue;
            }
            match self.movable.get(&var) {
                Some(stmt) => {
                    open.extend(stmt.free_vars(vars));
                    moved.push(stmt);
                }
                None => exports.push(var),
            }
        }
        let fits = |&var: &Var| {
            let shape = vars.shape(var);
            let is_fine = |&size: &Atom| {
                widths.contains(&size) || self.filled.contains(&var) && !self.binds(size)
            };
            shape.len() <= widths.len() && shape.iter().all(is_fine)
        };
        let stmts = in_order(moved, vars).into_iter().chain(term.stmts.clone()).collect();
        let term = Term { stmts, ..term.clone() };
        exports.iter().all(fits).then_some(Lifted { term, index: self.index, exports })
    }
}

/// `stmts`, each after those that it needs.
fn in_order(mut stmts: Vec<&Stmt>, vars: &Vars) -> Vec<Stmt> {
    let mut ordered = Vec::new();
    while !stmts.is_empty() {
        let waiting: FxHashSet<_> = stmts.iter().map(|stmt| stmt.outs[0]).collect();
        let is_ready = |it: &mut &Stmt| it.free_vars(vars).iter().all(|var| !waiting.contains(var));
        ordered.extend(stmts.extract_if(.., is_ready).cloned());
    }
    ordered
}

impl Lifted {
    /// Whether the term has a sum whose results would take no more room than its exports. Sizes are
    /// unknown, so this counts the dimensions that are not constant.
    pub fn is_smaller_summed(&self, vars: &Vars) -> bool {
        let (kept, summed) = self.term.split_loops(vars);
        let results = kept.iter().filter_map(|axis| axis.width.as_var()).count();
        let rank = |&export: &Var| vars.shape(export).iter().filter_map(|it| it.as_var()).count();
        !summed.is_empty() && self.exports.iter().any(|export| rank(export) >= results)
    }

    /// The term for all `width` runs of the body. `stored` gives the array that holds an export, and
    /// `size` what stands outside the body for the width of a loop.
    pub fn finish(
        self,
        width: Atom,
        span: algiz_ir::Span,
        stored: impl Fn(Var) -> Var,
        mut size: impl FnMut(Atom) -> Atom,
    ) -> Term {
        let Self { mut term, index, exports } = self;
        let read = |export: Var| {
            let op = Op::Index { array: stored(export), at: vec![Subscript::At(index.into())] };
            Stmt { outs: vec![export], op, span }
        };
        term.stmts.splice(0..0, exports.into_iter().map(read));
        term.loops.iter_mut().for_each(|axis| axis.width = size(axis.width));
        term.loops.insert(0, Axis { index, width });
        term
    }
}
