//! Amounts of work that are known only at run time, as formulas for the host to choose a version by.
//! No result depends on an estimate.

use std::collections::BTreeMap;

use algiz_ir::core::{Atom, Block, LoopForm, Op, Stmt, Var, Vars};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;
use algiz_value::PrimOp;
use algiz_value::PrimType::I64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{any, blocks, is_view, origin, width};
use crate::facts::Facts;
use crate::params::Tuning;

/// A number of operations, as a polynomial: the coefficient of each product of variables.
#[derive(Default)]
struct Estimate(BTreeMap<Vec<Var>, i64>);

/// What some code would cost one thread.
pub struct Weight {
    /// Its heaviest parallel operation, or the largest array that it may copy.
    heaviest: Estimate,
    total: Option<Estimate>,
}

/// Estimates the code inside one statement of host code. It gives nothing where that would take a
/// value that the host does not have before the statement.
pub struct Estimator<'a> {
    vars: &'a Vars,
    facts: Facts,
    outside: FxHashSet<Var>,
    /// Those that the host has at hand. It might have to wait for the device to learn another, which is
    /// worth it only for a count that the parallel version needs on the host too.
    at_hand: FxHashSet<Var>,
    /// For the indices inside the statement, and counts made from them, what they do not exceed.
    ceilings: FxHashMap<Atom, Atom>,
}

impl<'a> Estimator<'a> {
    pub fn new(stmt: &Stmt, vars: &'a Vars, facts: Facts) -> Self {
        let outside: FxHashSet<_> = stmt.free_vars(vars).into_iter().collect();
        let sizes = outside.iter().flat_map(|&var| vars.shape(var)).filter_map(|it| it.as_var());
        let sizes = sizes.filter(|size| outside.contains(size)).collect();
        let at_hand = if facts.shares_host_memory { outside.clone() } else { sizes };
        let mut this = Self { vars, facts, outside, at_hand, ceilings: FxHashMap::default() };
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

    /// The weight of running `stmts`, and copying their `results` to where they go.
    pub fn weigh(&self, stmts: &[Stmt], results: &[Atom]) -> Option<Weight> {
        let copy = || self.elements(results.iter().filter_map(|it| it.as_var()), &self.outside);
        let total = self.sum(stmts, &self.outside).zip(copy()).map(|(own, copy)| own.plus(copy));
        Some(Weight { heaviest: self.heaviest(stmts)?.max(copy()?), total })
    }

    fn heaviest(&self, stmts: &[Stmt]) -> Option<Estimate> {
        stmts.iter().try_fold(Estimate::default(), |most, stmt| {
            if width(stmt).is_some() {
                return Some(most.max(self.work(stmt, &self.outside)?));
            }
            let most = most.max(self.copies(stmt, &self.outside)?);
            let inside = |most: Estimate, it: &Block| Some(most.max(self.heaviest(&it.stmts)?));
            recurse(|| blocks(&stmt.op).into_iter().try_fold(most, inside))
        })
    }

    fn sum(&self, stmts: &[Stmt], known: &FxHashSet<Var>) -> Option<Estimate> {
        let add = |sum: Estimate, stmt| Some(sum.plus(recurse(|| self.work(stmt, known))?));
        stmts.iter().try_fold(Estimate::default(), add)
    }

    fn work(&self, stmt: &Stmt, known: &FxHashSet<Var>) -> Option<Estimate> {
        let once = |known| {
            let join =
                if matches!(stmt.op, Op::If { .. }) { Estimate::max } else { Estimate::plus };
            let mut each = blocks(&stmt.op).into_iter().map(|it| self.sum(&it.stmts, known));
            Some(
                each.try_fold(Estimate::default(), |all, it| Some(join(all, it?)))?
                    .plus(Estimate::one()),
            )
        };
        if let Some(width) = width(stmt) {
            let own = once(&self.at_hand)?.times(self.ceiling(width), known)?;
            return Some(own.plus(self.copies(stmt, known)?));
        }
        let copies = || self.copies(stmt, known);
        match &stmt.op {
            Op::Loop(it) if let LoopForm::For { bound, .. } = it.form => {
                let is_parallel = any(stmt, |it| width(it).is_some());
                let iteration = once(known)?.plus(copies()?);
                let all = iteration
                    .times(self.ceiling(bound), if is_parallel { known } else { &self.at_hand });
                Some(all?.plus(copies()?))
            }
            Op::Loop(_) | Op::Call { .. } | Op::ThreadCall(_) => None,
            _ => Some(once(known)?.plus(copies()?)),
        }
    }

    /// The arrays that a thread may copy to run `stmt`. One that is written to is copied only if the old one is
    /// still needed. The host would then copy it too, and on a CPU hardly faster.
    fn copies(&self, stmt: &Stmt, known: &FxHashSet<Var>) -> Option<Estimate> {
        let is_written = |k: usize| match &stmt.op {
            Op::Update { .. } | Op::Scatter(_) | Op::Hist(_) => true,
            Op::Loop(it) => it.body.results[k]
                .as_var()
                .is_some_and(|next| next != it.params[k] && origin(&it.body, next) == it.params[k]),
            _ => false,
        };
        let counts = |&k: &usize| match is_written(k) {
            true => !self.facts.shares_host_memory,
            false => width(stmt).is_none(),
        };
        let known = if is_view(stmt, self.vars) { &self.at_hand } else { known };
        self.elements((0..stmt.outs.len()).filter(counts).map(|k| stmt.outs[k]), known)
    }

    /// The number of elements of the arrays among `vars`.
    fn elements(
        &self,
        vars: impl Iterator<Item = Var>,
        known: &FxHashSet<Var>,
    ) -> Option<Estimate> {
        let mut shapes = vars.map(|var| self.vars.shape(var)).filter(|shape| !shape.is_empty());
        shapes.try_fold(Estimate::default(), |sum, shape| {
            let times = |all: Estimate, &size| all.times(self.ceiling(size), known);
            Some(sum.plus(shape.iter().try_fold(Estimate::one(), times)?))
        })
    }
}

impl Weight {
    /// Emits the test that no operation has more work than `limit`, and that the driver lets a thread do all.
    pub fn suits_a_thread(&self, e: &mut Emitter, limit: u32, facts: Facts) -> Option<Atom> {
        let is_short = match facts.iteration_budget {
            Some(budget) => self.total.as_ref()?.is_at_most(e, budget),
            None => Atom::bool(true),
        };
        let is_light = self.heaviest.is_at_most(e, limit);
        Some(e.conjunction(&[is_short, is_light]))
    }
}

impl Estimate {
    /// Emits the test. Each factor stops growing past `limit`, so nothing wraps.
    fn is_at_most(&self, e: &mut Emitter, limit: u32) -> Atom {
        let beyond = i64::from(limit) + 1;
        if self.0.values().any(|&coefficient| coefficient >= beyond) {
            return Atom::bool(false);
        }
        let sum = self.0.iter().fold(Atom::size(0), |sum, (factors, &coefficient)| {
            let product = factors.iter().fold(Atom::size(coefficient), |product, &factor| {
                let factor = e.convert(factor.into(), I64);
                // A loop's bound may be negative.
                let factor = e.max(factor, 0);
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

    /// At least as much as each of the two.
    fn max(self, other: Self) -> Self {
        self.merge(other, i64::max)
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
