//! Finds segmented folds: nests of maps around one reduction or scan, whose elements can be computed
//! in any thread.

use algiz_ir::core::{Atom, Block, Fold, Monoid, Op, Stmt, Subscript, Var, Vars};
use algiz_ir::emit::atoms;
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fences, any, has_checks, is_scalar, is_straight, width};
use crate::params::Tuning;

pub struct Segmented<'a> {
    /// The maps of the nest: the width, the index and the prefix of each.
    pub levels: Vec<(Atom, Var, Vec<&'a Stmt>)>,
    /// The maps that feed the fold.
    pub feeders: Vec<&'a Stmt>,
    pub stmt: &'a Stmt,
    pub fold: &'a Fold,
    pub suffix: &'a [Stmt],
    pub results: &'a [Atom],
    pub tuning: &'a Tuning,
}

impl<'a> Segmented<'a> {
    pub fn of(nest: &'a Stmt, vars: &Vars, tuning: &'a Tuning, fences: &Fences) -> Option<Self> {
        let free: FxHashSet<_> = nest.free_vars(vars).into_iter().collect();
        let is_uniform = |size: Atom| size.as_var().is_none_or(|size| free.contains(&size));
        let is_fold = |stmt: &Stmt| matches!(stmt.op, Op::Reduce(_) | Op::Scan(_));
        let (mut levels, mut map) = (Vec::new(), nest);
        let (body, at) = loop {
            let Op::Map { width, index, body } = &map.op else { return None };
            let at = body.stmts.iter().position(is_fold);
            let end = at.or(body.stmts.len().checked_sub(1))?;
            let prefix = body.stmts[..end].iter().filter(|stmt| is_straight(stmt, vars));
            levels.push((
                Some(*width).filter(|&w| is_uniform(w))?,
                *index,
                prefix.collect::<Vec<_>>(),
            ));
            match at {
                Some(at) => break (body, at),
                None => map = &body.stmts[end],
            }
            if levels[levels.len() - 1].2.len() < end || atoms(&map.outs) != body.results {
                return None;
            }
        };
        let stmt = &body.stmts[at];
        let (Op::Reduce(fold) | Op::Scan(fold)) = &stmt.op else { return None };
        let feeders = body.stmts[..at].iter().filter(|stmt| !is_straight(stmt, vars)).collect();
        let (suffix, results) = (&body.stmts[at + 1..], &body.results[..]);
        let this = Self { levels, feeders, stmt, fold, suffix, results, tuning };
        let is_long =
            fold.width.as_int().is_none_or(|width| width > tuning.segment_min_chunk.into());
        let is_simple = is_scalar(&fold.monoid, vars) && is_uniform(fold.width) && is_long;
        (is_simple
            && !fold.inputs.is_empty()
            && !fences.within(nest)
            && this.is_separable(vars, &free))
        .then_some(this)
    }

    /// Whether each element can be computed alone, and the rest needs only the fold's results.
    fn is_separable(&self, vars: &Vars, free: &FxHashSet<Var>) -> bool {
        let fed: FxHashSet<_> = self.feeders.iter().flat_map(|map| &map.outs).copied().collect();
        let is_apart = |stmt: &Stmt| stmt.free_vars(vars).iter().all(|var| !fed.contains(var));
        let is_elementwise = |stmt: &Stmt| {
            let mut rest = stmt.clone();
            let Op::Map { width, index, body } = &mut rest.op else { return false };
            substitute(body, *index, &fed.iter().map(|&out| (out, Atom::size(0))).collect(), vars);
            *width == self.fold.width
                && stmt.outs.iter().all(|&out| vars[out].ty.rank() == 1)
                && is_apart(&rest)
        };
        let mut operator = self.stmt.free_vars(vars);
        operator.retain(|var| !self.fold.inputs.contains(var));
        let prefix = &self.levels[self.levels.len() - 1].2;
        let ends = match self.stmt.op {
            Op::Reduce(_) => {
                self.suffix.iter().all(|stmt| is_straight(stmt, vars) && is_apart(stmt))
                    && self.results.iter().all(|&result| vars.shape(result).is_empty())
                    && operator.iter().all(|var| !fed.contains(var))
            }
            // One scan serves all segments, so they must agree on its operator.
            _ => operator.iter().all(|var| free.contains(var)) && can_restart(&self.fold.monoid),
        };
        // The prefix moves above the feeders, so it must not wait for their checks.
        let first_check = self.feeders.iter().find(|map| has_checks(map));
        let is_early = |stmt: &&Stmt| {
            matches!(stmt.op, Op::Prim(..) | Op::Check { .. })
                || first_check
                    .is_none_or(|&map| std::ptr::from_ref(*stmt) < std::ptr::from_ref(map))
        };
        ends && !self.splits_a_rounded_value(&operator, vars)
            && self.feeders.iter().all(|map| is_elementwise(map))
            && prefix.iter().all(|stmt| is_apart(stmt) && is_early(stmt))
    }

    /// Whether float arithmetic in the prefixes reaches anything but the feeders. The prefixes run
    /// in both kernels of a version, which may round them differently.
    fn splits_a_rounded_value(&self, operator: &[Var], vars: &Vars) -> bool {
        let mut rounded = FxHashSet::default();
        for stmt in self.levels.iter().flat_map(|(_, _, prefix)| prefix) {
            let is_derived = stmt.free_vars(vars).iter().any(|var| rounded.contains(var));
            if is_derived || !stmt.is_deterministic(vars) {
                rounded.extend(stmt.outs.iter().copied());
            }
        }
        let suffix = self.suffix.iter().flat_map(|stmt| stmt.free_vars(vars));
        let results = self.results.iter().filter_map(|result| result.as_var());
        suffix.chain(results).chain(operator.iter().copied()).any(|var| rounded.contains(&var))
    }
}

/// Whether one scan with a flag at the start of each segment may apply this operator. A thread that
/// fails a check drops its flag, and the operator then meets values of two segments, for which an
/// access in it has not been proved.
pub fn can_restart(monoid: &Monoid) -> bool {
    let reads = |stmt: &Stmt| {
        matches!(stmt.op, Op::Index { .. } | Op::Update { .. }) || width(stmt).is_some()
    };
    !monoid.op.body.stmts.iter().any(|stmt| any(stmt, reads))
}

/// Replaces each read at `index` of an array in `elements` by the value that stands there.
pub fn substitute(body: &mut Block, index: Var, elements: &FxHashMap<Var, Atom>, vars: &Vars) {
    let mut replace = |stmt: &mut Stmt| {
        if let Op::Index { array, at } = &stmt.op
            && at[..] == [Subscript::At(index.into())]
            && let Some(&value) = elements.get(array)
        {
            stmt.op = Op::Prim(PrimOp::Convert(vars.elem(*array)), [value][..].into());
        }
    };
    body.stmts.iter_mut().for_each(|stmt| stmt.walk_mut(&mut replace));
}
