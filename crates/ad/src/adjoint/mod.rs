//! Adjoints as sums of terms.
//!
//! A read of one element adds to one element of the array's adjoint. To make that adjoint whole for
//! each read would cost the size of the array, and inside a `Map` there is no array to update. So the
//! addition is kept as a [`Term`], which gains a loop at each `Map` that it leaves:
//!
//! ```text
//! c = map i (map j (sum k (a[i, k] * b[k, j])))
//!
//! for i, j, k:  a'[i, k] += c'[i, j] * b[k, j]
//! for i, j, k:  b'[k, j] += c'[i, j] * a[i, k]
//! ```
//!
//! Code is emitted only when the adjoint is needed whole, and by then the subscripts tell what it
//! should be. A loop that is a subscript becomes a map, and one that no subscript uses becomes a sum,
//! so each line above is a matrix product. Any other subscript calls for a histogram.
//!
//! | Module | Job |
//! |---|---|
//! | `patch` | A term with its values computed and summed |
//! | `lift` | Takes a term out of the body of a map or a loop |
//! | `realise` | Adds terms into an array |

mod lift;
mod patch;
mod realise;

use algiz_ir::core::{Atom, Block, Op, Renaming, Stmt, Var, Vars};
use algiz_ir::emit::{Emitter, atoms};
use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashSet;

pub use self::lift::{Body, Lifted};
pub use self::patch::Patch;
pub use self::realise::realise;
use crate::linear::plus;

/// How many of the latest terms are searched for one that a new term can join.
const MERGE_WINDOW: usize = 16;

/// The sum of `dense` and all `terms`. With neither it is known to be zero.
#[derive(Clone, Default)]
pub struct Adjoint {
    pub dense: Option<Atom>,
    pub terms: Vec<Term>,
}

/// For each choice of the loops' indices, adds `value` to the element `at`.
///
/// It is a template, whose variables are bound only in the copies that are emitted. Its statements
/// are safe to run at any of those indices, and are safe nowhere else.
#[derive(Clone)]
pub struct Term {
    /// No width depends on another loop.
    pub loops: Vec<Axis>,
    /// There are none if there is no loop.
    pub stmts: Vec<Stmt>,
    pub at: Vec<Atom>,
    pub value: Atom,
    /// `at` may be out of bounds, though only where `value` is zero.
    pub may_miss: bool,
}

#[derive(Clone, Copy)]
pub struct Axis {
    pub index: Var,
    pub width: Atom,
}

/// A subscript that is a sum of atoms from outside its term, and of at most one of its indices.
#[derive(Clone, Default)]
pub struct Affine {
    /// The place of that index among the loops.
    pub axis: Option<Signed<usize>>,
    pub offset: Vec<Signed<Atom>>,
}

#[derive(Clone, Copy)]
pub struct Signed<T> {
    pub is_negated: bool,
    pub it: T,
}

impl Adjoint {
    pub fn is_zero(&self) -> bool {
        self.dense.is_none() && self.terms.is_empty()
    }

    pub fn add(&mut self, e: &mut Emitter, other: Self) {
        let (scalars, terms): (Vec<_>, _) =
            other.terms.into_iter().partition(|term| term.loops.is_empty() && term.at.is_empty());
        for value in other.dense.into_iter().chain(scalars.iter().map(|term| term.value)) {
            self.dense = Some(self.dense.map_or(value, |old| plus(e, old, value)));
        }
        for term in terms {
            let is_same =
                |it: &&mut Term| it.loops.is_empty() && term.loops.is_empty() && it.at == term.at;
            match self.terms.iter_mut().rev().take(MERGE_WINDOW).find(is_same) {
                Some(same) => {
                    same.value = plus(e, same.value, term.value);
                    same.may_miss &= term.may_miss;
                }
                None => self.terms.push(term),
            }
        }
    }

    pub fn into_terms(mut self, e: &mut Emitter) -> Vec<Term> {
        if let Some(dense) = self.dense {
            let shape = e.shape(dense);
            self.terms.push(Term::over(e, &shape, |e, at| (at.to_vec(), e.read(dense, at))));
        }
        self.terms
    }
}

impl From<Atom> for Adjoint {
    fn from(dense: Atom) -> Self {
        Self { dense: Some(dense), terms: Vec::new() }
    }
}

impl From<Vec<Term>> for Adjoint {
    fn from(terms: Vec<Term>) -> Self {
        Self { dense: None, terms }
    }
}

impl Term {
    /// The term with a loop for each of `widths`, whose subscripts and value `body` gives.
    pub fn over(
        e: &mut Emitter,
        widths: &[Atom],
        body: impl FnOnce(&mut Emitter, &[Atom]) -> (Vec<Atom>, Atom),
    ) -> Self {
        let indices: Vec<_> = widths.iter().map(|_| e.vars.fresh(PrimType::I64)).collect();
        let loops = indices.iter().zip(widths).map(|(&index, &width)| Axis { index, width });
        let (stmts, (at, value)) = deferred(e, !widths.is_empty(), |e| body(e, &atoms(&indices)));
        Self { loops: loops.collect(), stmts, at, value, may_miss: false }
    }

    /// The term that adds the same values at other subscripts.
    pub fn moved(
        mut self,
        e: &mut Emitter,
        to: impl FnOnce(&mut Emitter, &[Atom]) -> Vec<Atom>,
    ) -> Self {
        let (stmts, at) = deferred(e, !self.loops.is_empty(), |e| to(e, &self.at));
        self.stmts.extend(stmts);
        Self { at, ..self }
    }

    /// The loop whose index is the first subscript, if it has this width.
    pub fn row_axis(&self, width: Atom) -> Option<usize> {
        self.loops.iter().position(|axis| self.at[0] == axis.index.into() && axis.width == width)
    }

    /// What the term adds to one row, given its [`row_axis`](Self::row_axis).
    pub fn row(&self, e: &mut Emitter, axis: usize, row: Atom) -> Self {
        let mut widths = self.widths();
        widths.remove(axis);
        let term = Self::over(e, &widths, |e, others| {
            let (at, value) = self.emit(e, &[&others[..axis], &[row], &others[axis..]].concat());
            (at[1..].to_vec(), value)
        });
        Self { may_miss: self.may_miss, ..term }
    }

    pub fn widths(&self) -> Vec<Atom> {
        self.loops.iter().map(|axis| axis.width).collect()
    }

    /// Emits the subscripts and the value at these indices of the loops.
    pub fn emit(&self, e: &mut Emitter, indices: &[Atom]) -> (Vec<Atom>, Atom) {
        let mut renaming = Renaming::default();
        self.loops.iter().zip(indices).for_each(|(axis, &index)| renaming.bind(axis.index, index));
        let mut at = self.compute(e, renaming, &[&self.at[..], &[self.value]].concat());
        let value = at.pop().expect("the value comes last");
        (at, value)
    }

    /// Emits as much of the term as `wanted` needs.
    fn compute(&self, e: &mut Emitter, mut indices: Renaming, wanted: &[Atom]) -> Vec<Atom> {
        let needed = self.needs(wanted, &e.vars);
        let stmts = self.stmts.iter().filter(|stmt| needed.contains(&stmt.outs[0])).cloned();
        indices.inline(&Block { stmts: stmts.collect(), results: wanted.to_vec() }, None, e)
    }

    /// The variables that `atoms` depend on, within the term and outside it.
    fn needs(&self, atoms: &[Atom], vars: &Vars) -> FxHashSet<Var> {
        let mut needed: FxHashSet<_> = atoms.iter().filter_map(|atom| atom.as_var()).collect();
        for stmt in self.stmts.iter().rev() {
            if needed.contains(&stmt.outs[0]) {
                needed.extend(stmt.free_vars(vars));
            }
        }
        needed
    }

    /// The variables from outside the term that `atoms` depend on, in order.
    fn inputs(&self, atoms: &[Atom], vars: &Vars) -> Vec<Var> {
        let mut needed = self.needs(atoms, vars);
        let own = self.stmts.iter().map(|stmt| stmt.outs[0]);
        own.chain(self.loops.iter().map(|axis| axis.index)).for_each(|var| _ = needed.remove(&var));
        let mut inputs: Vec<_> = needed.into_iter().collect();
        inputs.sort_unstable();
        inputs
    }

    /// The loops that the subscripts depend on, and the others, over which values are summed.
    fn split_loops(&self, vars: &Vars) -> (Vec<Axis>, Vec<Axis>) {
        let needed = self.needs(&self.at, vars);
        self.loops.iter().partition(|axis| needed.contains(&axis.index))
    }

    fn has_sum(&self, vars: &Vars) -> bool {
        !self.split_loops(vars).1.is_empty()
    }

    /// `atom` as a sum, with its index named by its place among `loops`.
    fn affine(&self, atom: Atom, loops: &[Axis]) -> Option<Affine> {
        let (mut sum, mut open) = (Affine::default(), vec![Signed { is_negated: false, it: atom }]);
        // A sum that shares its parts could be exponentially long.
        for _ in 0..4 * self.stmts.len() + 1 {
            let Some(part @ Signed { is_negated, it }) = open.pop() else { break };
            if let Some(axis) = loops.iter().position(|axis| it == axis.index.into()) {
                sum.axis.replace(Signed { is_negated, it: axis }).is_none().then_some(())?;
                continue;
            }
            let Some(stmt) = self.stmts.iter().find(|stmt| it == stmt.outs[0].into()) else {
                sum.offset.extend((it.as_int() != Some(0)).then_some(part));
                continue;
            };
            let Op::Prim(op, operands) = &stmt.op else { return None };
            let signed = |flips: bool, it| Signed { is_negated: is_negated != flips, it };
            match (op, &operands[..]) {
                (PrimOp::Add | PrimOp::Sub, &[a, b]) => {
                    open.extend([signed(false, a), signed(*op == PrimOp::Sub, b)]);
                }
                (PrimOp::Mul, &[a, unit] | &[unit, a]) if matches!(unit.as_int(), Some(1 | -1)) => {
                    open.push(signed(unit.as_int() == Some(-1), a));
                }
                _ => return None,
            }
        }
        open.is_empty().then_some(sum)
    }
}

impl Affine {
    /// The subscript at these indices of the loops.
    fn emit(&self, e: &mut Emitter, indices: &[Atom]) -> Atom {
        let index =
            self.axis.map(|Signed { is_negated, it }| Signed { is_negated, it: indices[it] });
        signed_sum(e, index.iter().chain(&self.offset).copied())
    }

    /// The index at which the subscript is `position`. Both wrap alike, so there is no other.
    fn solve(&self, e: &mut Emitter, position: Atom) -> Atom {
        let flips = self.axis.is_some_and(|axis| axis.is_negated);
        let offset =
            self.offset.iter().map(|&it| Signed { is_negated: it.is_negated == flips, ..it });
        signed_sum(e, [Signed { is_negated: flips, it: position }].into_iter().chain(offset))
    }
}

fn signed_sum(e: &mut Emitter, parts: impl Iterator<Item = Signed<Atom>>) -> Atom {
    parts.fold(Atom::size(0), |sum, Signed { is_negated, it }| match is_negated {
        true => e.sub(sum, it),
        false if sum == Atom::size(0) => it,
        false => e.add(sum, it),
    })
}

/// Runs `build`, and if `is_deferred` returns its statements in place of emitting them.
fn deferred<T>(
    e: &mut Emitter,
    is_deferred: bool,
    build: impl FnOnce(&mut Emitter) -> T,
) -> (Vec<Stmt>, T) {
    if !is_deferred {
        return (Vec::new(), build(e));
    }
    e.open();
    let result = build(e);
    (e.close(Vec::new()).stmts, result)
}
