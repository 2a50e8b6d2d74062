//! Amounts of work that are known only at run time, as formulas for the host to choose a version by.
//! No result depends on an estimate.

use std::collections::BTreeMap;

use algiz_ir::core::{Atom, Block, LoopForm, Op, Stmt, Var, Vars};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;
use algiz_value::PrimOp;
use algiz_value::PrimType::I64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{blocks, width};
use crate::params::Tuning;

/// A number of operations, as a polynomial: the coefficient of each product of variables.
#[derive(Default)]
pub struct Estimate(BTreeMap<Vec<Var>, i64>);

/// Estimates the code inside one statement of host code. It gives nothing where that would take a
/// value that the host does not have before the statement.
pub struct Estimator {
    outside: FxHashSet<Var>,
    /// The sizes of the arrays among those. In a parallel operation only these may count, since the host
    /// might have to wait for the device to learn any other scalar.
    sizes: FxHashSet<Var>,
    /// For the indices inside the statement, and counts made from them, what they do not exceed.
    ceilings: FxHashMap<Atom, Atom>,
}

impl Estimator {
    pub fn new(stmt: &Stmt, vars: &Vars) -> Self {
        let outside: FxHashSet<_> = stmt.free_vars(vars).into_iter().collect();
        let sizes = outside.iter().flat_map(|&var| vars.shape(var)).filter_map(|it| it.as_var());
        let sizes = sizes.filter(|size| outside.contains(size)).collect();
        let mut this = Self { outside, sizes, ceilings: FxHashMap::default() };
        stmt.walk(&mut |stmt| {
            if let Some((count, most)) = this.ceiling_in(stmt, vars) {
                this.ceilings.insert(count.into(), this.ceiling(most));
            }
        });
        this
    }

    /// A count that `stmt` binds, and about what it is at most.
    fn ceiling_in(&self, stmt: &Stmt, vars: &Vars) -> Option<(Var, Atom)> {
        let is_index = |atom: Atom| self.ceilings.contains_key(&atom);
        match &stmt.op {
            Op::Loop(it) if let LoopForm::For { index, bound } = it.form => Some((index, bound)),
            Op::Map { width, index, .. } => Some((*index, *width)),
            Op::Prim(op, operands) => match (op, &operands[..]) {
                (PrimOp::Convert(I64), &[i]) if is_index(i) && vars.elem(i).is_int() => Some(i),
                (PrimOp::Add, &[i, one]) if is_index(i) && one.as_int() == Some(1) => Some(i),
                (PrimOp::Sub, &[n, i]) if is_index(i) => Some(n),
                _ => None,
            }
            .map(|most| (stmt.outs[0], most)),
            _ => None,
        }
    }

    fn ceiling(&self, count: Atom) -> Atom {
        self.ceilings.get(&count).copied().unwrap_or(count)
    }

    /// All the work of the blocks of `op`, if each runs once.
    pub fn total(&self, op: &Op) -> Option<Estimate> {
        self.inside(op, &self.outside)
    }

    /// The work of the heaviest parallel operation in the blocks of `op`, or in their loops and branches.
    pub fn heaviest(&self, op: &Op) -> Option<Estimate> {
        let mut stmts = blocks(op).into_iter().flat_map(|block| &block.stmts);
        stmts.try_fold(Estimate::default(), |most, stmt| {
            let own = match width(stmt) {
                Some(_) => self.work(stmt, &self.outside),
                None => recurse(|| self.heaviest(&stmt.op)),
            };
            Some(most.max(own?))
        })
    }

    /// The number of elements of an array of this `shape`.
    pub fn elements(&self, shape: &[Atom]) -> Option<Estimate> {
        shape.iter().try_fold(Estimate::one(), |all, &size| all.times(size, &self.outside))
    }

    fn inside(&self, op: &Op, known: &FxHashSet<Var>) -> Option<Estimate> {
        let of_block = |block: &Block| {
            block.stmts.iter().try_fold(Estimate::default(), |sum, stmt| {
                Some(sum.plus(recurse(|| self.work(stmt, known))?))
            })
        };
        let join = if matches!(op, Op::If { .. }) { Estimate::max } else { Estimate::plus };
        let mut blocks = blocks(op).into_iter();
        let all = blocks.try_fold(Estimate::default(), |all, it| Some(join(all, of_block(it)?)))?;
        Some(all.plus(Estimate::one()))
    }

    fn work(&self, stmt: &Stmt, known: &FxHashSet<Var>) -> Option<Estimate> {
        match (&stmt.op, width(stmt)) {
            (op, Some(width)) => self.inside(op, &self.sizes)?.times(self.ceiling(width), known),
            (Op::Loop(it), _) if let LoopForm::For { bound, .. } = it.form => {
                self.inside(&stmt.op, known)?.times(self.ceiling(bound), known)
            }
            (Op::Loop(_) | Op::Call { .. } | Op::ThreadCall(_), _) => None,
            (op, _) => self.inside(op, known),
        }
    }
}

impl Estimate {
    /// At least as much as each of the two.
    pub fn max(self, other: Self) -> Self {
        self.merge(other, i64::max)
    }

    /// Emits the test. Each factor stops growing past `limit`, so nothing wraps.
    pub fn is_at_most(&self, e: &mut Emitter, limit: u32) -> Atom {
        let beyond = i64::from(limit) + 1;
        if self.0.values().any(|&coefficient| coefficient >= beyond) {
            return Atom::bool(false);
        }
        let sum = self.0.iter().fold(Atom::size(0), |sum, (factors, &coefficient)| {
            let product = factors.iter().fold(Atom::size(coefficient), |product, &factor| {
                let factor = e.convert(factor.into(), I64);
                let factor = e.min(factor, beyond);
                let product = e.mul(product, factor);
                e.min(product, beyond)
            });
            e.add(sum, product)
        });
        e.lt(sum, beyond)
    }

    fn one() -> Self {
        Self([(Vec::new(), 1)].into())
    }

    fn plus(self, other: Self) -> Self {
        self.merge(other, i64::saturating_add)
    }

    fn merge(mut self, other: Self, combine: fn(i64, i64) -> i64) -> Self {
        for (factors, coefficient) in other.0 {
            let own = self.0.entry(factors).or_default();
            *own = combine(*own, coefficient);
        }
        self
    }

    fn times(self, count: Atom, known: &FxHashSet<Var>) -> Option<Self> {
        let term = |(mut factors, coefficient): (Vec<Var>, i64)| match count {
            Atom::Const(count) => {
                let count = i64::try_from(count.as_int()?.max(0)).ok()?;
                Some((factors, coefficient.saturating_mul(count)))
            }
            Atom::Var(count) => {
                factors.insert(factors.partition_point(|&it| it < count), *known.get(&count)?);
                Some((factors, coefficient))
            }
        };
        self.0.into_iter().map(term).collect::<Option<_>>().map(Self)
    }
}

/// Emits into how many chunks to cut each of so many `segments` of this `width`, so that the device is
/// busy and no thread runs for long.
pub fn chunks_per_segment(e: &mut Emitter, segments: Atom, width: Atom, tuning: &Tuning) -> Atom {
    let Tuning { busy_threads, segment_min_chunk, segment_max_chunk, .. } = *tuning;
    let [threads, min_chunk, max_chunk] =
        [busy_threads, segment_min_chunk, segment_max_chunk].map(i64::from);
    let segments = e.max(segments, 1);
    let to_be_busy = e.quot(Atom::size(threads), segments);
    let to_be_short = e.ceil_div(width, max_chunk);
    let (wanted, most) = (e.max(to_be_busy, to_be_short), e.quot(width, min_chunk));
    let wanted = e.min(wanted, max_chunk);
    e.min(wanted, most)
}

/// Whether a fold of this `width` may be worth more than one thread.
pub fn may_be_chunked(width: Atom, tuning: &Tuning) -> bool {
    width.as_int().is_none_or(|width| width > tuning.segment_min_chunk.into())
}
