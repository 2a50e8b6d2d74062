//! Finds an interval for each integer, and for the elements of each array, in one forward walk.
//! Within a branch or after a check it also uses the condition. A loop's state may be anything.

use algiz_ir::core::{Atom, Block, Child, Fold, Function, Laws, LoopForm, Op, Stmt, Var, Vars};
use algiz_ir::recurse;
use algiz_value::PrimOp;
use algiz_value::PrimType::{I32, I64};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Level, width};
use crate::limits::MAX_WIDTH;

#[derive(Default)]
pub struct Findings {
    pub prims: FxHashMap<Var, Narrowing>,
    /// The `i64` results of maps, branches and sums, and the loop counters, that are better in 32
    /// bits.
    pub narrow: FxHashSet<Var>,
    /// The index of every map.
    pub indices: FxHashSet<Var>,
}

/// What fits in an `i32`, of an operation on `i64`.
pub enum Narrowing {
    /// The result, whose low half needs only the low halves of the operands.
    Result,
    /// The operands and the result.
    All,
    /// Those, and no operand is negative.
    Naturals,
}

/// Both ends are included.
type Range = (i128, i128);

pub fn analyse(function: &Function) -> Findings {
    let mut analysis = Analysis {
        vars: &function.vars,
        ranges: FxHashMap::default(),
        undo: Vec::new(),
        prims: FxHashMap::default(),
        findings: Findings::default(),
    };
    if let Some(body) = &function.body {
        analysis.block(body, Level::Host, |this| {
            // The body starts with the checks that bound these.
            let sizes = function.params.iter().flat_map(|&param| function.vars.shape(param));
            sizes.for_each(|&size| this.refine(size, (0, i64::MAX.into())));
        });
        keep_whole_arrays_wide(function, &mut analysis.findings.narrow);
    }
    analysis.findings
}

struct Analysis<'a> {
    vars: &'a Vars,
    ranges: FxHashMap<Var, Range>,
    /// The ranges to go back to when the open blocks end.
    undo: Vec<(Var, Range)>,
    prims: FxHashMap<Var, (PrimOp, &'a [Atom])>,
    findings: Findings,
}

impl<'a> Analysis<'a> {
    /// Gives the ranges of the results. `enter` adds what is known inside.
    fn block(
        &mut self,
        block: &'a Block,
        level: Level,
        enter: impl FnOnce(&mut Self),
    ) -> Vec<Range> {
        let outer = self.undo.len();
        enter(self);
        recurse(|| block.stmts.iter().for_each(|stmt| self.stmt(stmt, level)));
        let results = block.results.iter().map(|&result| self.range(result)).collect();
        self.ranges.extend(self.undo.drain(outer..).rev());
        results
    }

    fn stmt(&mut self, stmt: &'a Stmt, level: Level) {
        let inner = level.inside(&stmt.op);
        if let Some(width) = width(stmt) {
            let most = if level == Level::Host { MAX_WIDTH } else { i64::MAX };
            self.refine(width, (0, most.into()));
            self.stored(&stmt.outs, level);
        }
        let ranges = match &stmt.op {
            Op::Prim(op, operands) => self.prim(stmt.outs[0], *op, operands).into_iter().collect(),
            Op::Check { holds, .. } => {
                self.assume(*holds, true);
                Vec::new()
            }
            Op::Index { array, .. } | Op::Reshape(array) | Op::Coerce(array) => {
                vec![self.range((*array).into())]
            }
            Op::If { cond, then, otherwise } => {
                let then = self.block(then, inner, |this| this.assume(*cond, true));
                let otherwise = self.block(otherwise, inner, |this| this.assume(*cond, false));
                then.into_iter().zip(otherwise).map(|(a, b)| hull(a, b)).collect()
            }
            Op::Loop(it) => {
                self.stored(&it.params, level);
                match &it.form {
                    LoopForm::For { index, bound } => self.counter(*index, *bound),
                    LoopForm::While(cond) => _ = self.block(cond, inner, |_| {}),
                }
                self.block(&it.body, inner, |_| {});
                Vec::new()
            }
            Op::Map { width, index, body } => {
                self.index(*index, *width);
                self.block(body, inner, |_| {})
            }
            Op::Overwrite(it) => {
                let widths = [&it.width].into_iter().chain(&self.vars.shape(it.dests[0])[1..]);
                it.indices.iter().zip(widths).for_each(|(&index, &width)| self.index(index, width));
                self.block(&it.body, inner, |_| {});
                Vec::new()
            }
            Op::Reduce(fold) | Op::Scan(fold) => self.fold(fold),
            _ => Vec::new(),
        };
        for (&out, range) in stmt.outs.iter().zip(ranges) {
            self.ranges.insert(out, range);
            if self.vars.elem(out) == I64 && fits(range) && self.is_worth_narrowing(stmt, out) {
                self.findings.narrow.insert(out);
            }
        }
        self.stored(&stmt.outs, level);
    }

    fn is_worth_narrowing(&self, stmt: &Stmt, out: Var) -> bool {
        match stmt.op {
            Op::Map { .. } => self.vars[out].ty.rank() == 1,
            // A size among the results is named by the types after it.
            Op::If { .. } => stmt.outs.iter().all(|&out| self.vars[out].ty.is_scalar()),
            Op::Reduce(_) | Op::Scan(_) => true,
            _ => false,
        }
    }

    fn stored(&mut self, arrays: &[Var], level: Level) {
        let vars = self.vars;
        for &size in arrays.iter().filter(|_| level == Level::Host).flat_map(|&it| vars.shape(it)) {
            self.refine(size, (0, MAX_WIDTH.into()));
        }
    }

    fn index(&mut self, index: Var, width: Atom) {
        self.findings.indices.insert(index);
        self.ranges.insert(index, (0, (self.range(width).1 - 1).max(0)));
    }

    fn counter(&mut self, index: Var, bound: Atom) {
        let range = self.range(bound);
        self.ranges.insert(index, (0, (range.1 - 1).max(0)));
        if self.vars.elem(index) == I64 && fits(range) {
            self.findings.narrow.insert(index);
        }
    }

    /// Only a sum has a known range, which holds of all its partial sums too.
    fn fold(&mut self, fold: &'a Fold) -> Vec<Range> {
        let (most, laws) = (self.range(fold.width).1, Laws::of(&fold.monoid, self.vars));
        let range = |(k, &input): (usize, &Var)| {
            let sums = product(hull(self.range(input.into()), (0, 0)), (0, most));
            sums.filter(|&sums| laws.is_sum(k) && contains(self.whole(input.into()), sums))
                .unwrap_or(self.whole(input.into()))
        };
        let ranges = fold.inputs.iter().enumerate().map(range).collect();
        self.block(&fold.monoid.op.body, Level::Thread, |_| {});
        ranges
    }

    fn prim(&mut self, out: Var, op: PrimOp, operands: &'a [Atom]) -> Option<Range> {
        use PrimOp::*;
        self.prims.insert(out, (op, operands));
        let ranges: Vec<_> = operands.iter().map(|&operand| self.range(operand)).collect();
        let is_integer = !self.vars.elem(operands[0]).is_float();
        let result =
            apply(op, &ranges).filter(|&it| is_integer && contains(self.whole(out.into()), it));
        let result_fits = self.vars.elem(out) != I64 || result.is_some_and(fits);
        let operands_fit = ranges.iter().all(|&range| fits(range));
        let narrowing = match op {
            _ if self.vars.elem(operands[operands.len() - 1]) != I64 || !result_fits => None,
            Add | Sub | Mul | Neg | And | Or | Xor | Select => Some(Narrowing::Result),
            _ if !operands_fit => None,
            Div | Mod | Quot | Rem if ranges.iter().all(|it| it.0 >= 0) => {
                Some(Narrowing::Naturals)
            }
            Div | Mod | Quot | Rem | Min | Max | Shr | Eq | Ne | Lt | Le | Within => {
                Some(Narrowing::All)
            }
            Convert(to) if to.is_float() => Some(Narrowing::All),
            _ => None,
        };
        self.findings.prims.extend(narrowing.map(|narrowing| (out, narrowing)));
        result
    }

    fn assume(&mut self, cond: Atom, truth: bool) {
        use PrimOp::*;
        let Some(&(op, operands)) = cond.as_var().and_then(|cond| self.prims.get(&cond)) else {
            return;
        };
        match (op, operands, truth) {
            _ if self.vars.elem(operands[0]).is_float() => {}
            (Not, &[a], _) => recurse(|| self.assume(a, !truth)),
            (And, _, true) | (Or, _, false) => {
                recurse(|| operands.iter().for_each(|&part| self.assume(part, truth)));
            }
            (Within, &[index, size], true) => self.refine(index, (0, self.range(size).1 - 1)),
            (Le, &[a, b], true) | (Lt, &[b, a], false) => self.order(a, b, 0),
            (Lt, &[a, b], true) | (Le, &[b, a], false) => self.order(a, b, 1),
            (Eq, &[a, b], true) | (Ne, &[a, b], false) => {
                self.order(a, b, 0);
                self.order(b, a, 0);
            }
            _ => {}
        }
    }

    /// Records that `a + gap <= b`.
    fn order(&mut self, a: Atom, b: Atom, gap: i128) {
        self.refine(a, (i128::MIN, self.range(b).1 - gap));
        self.refine(b, (self.range(a).0 + gap, i128::MAX));
    }

    fn refine(&mut self, atom: Atom, (lo, hi): Range) {
        let old = self.range(atom);
        let new = (old.0.max(lo), old.1.min(hi));
        if let Some(var) = atom.as_var().filter(|_| new.0 <= new.1) {
            self.undo.push((var, old));
            self.ranges.insert(var, new);
        }
    }

    fn range(&self, atom: Atom) -> Range {
        let found = atom.as_var().and_then(|var| self.ranges.get(&var).copied());
        found.or(atom.as_int().map(|value| (value, value))).unwrap_or(self.whole(atom))
    }

    /// The range of the atom's type. That of a float is wider than any integer's.
    fn whole(&self, atom: Atom) -> Range {
        self.vars.elem(atom).int_range().unwrap_or((-1 << 65, 1 << 65))
    }
}

/// An array that is needed other than element by element would be stored at both widths.
fn keep_whole_arrays_wide(function: &Function, narrow: &mut FxHashSet<Var>) {
    let mut escape = |atom: Atom| {
        if let Some(array) = atom.as_var().filter(|&var| !function.vars[var].ty.is_scalar()) {
            narrow.remove(&array);
        }
    };
    function.body.iter().flat_map(|body| &body.results).for_each(|&result| escape(result));
    function.walk(|stmt| {
        match &stmt.op {
            Op::Update { array, .. } | Op::Reshape(array) | Op::Coerce(array) => {
                escape((*array).into())
            }
            Op::Scatter(scatter) => {
                scatter.writes.dests.iter().for_each(|&dest| escape(dest.into()))
            }
            Op::Hist(hist) => hist.writes.dests.iter().for_each(|&dest| escape(dest.into())),
            Op::Overwrite(it) => it.dests.iter().for_each(|&dest| escape(dest.into())),
            _ => {}
        }
        stmt.op.children(|child| match child {
            Child::Atom(&atom) => escape(atom),
            Child::Block(_, results) => results.iter().for_each(|&result| escape(result)),
            _ => {}
        });
    });
}

/// The range of the mathematical result, which is the real one if it lies within its type.
fn apply(op: PrimOp, operands: &[Range]) -> Option<Range> {
    use PrimOp::*;
    Some(match (op, operands) {
        (Convert(to), &[a]) if to.is_int() => a,
        (Neg, &[a]) => (-a.1, -a.0),
        (Abs, &[a]) => (0, a.1.max(-a.0)),
        (PopCount | LeadingZeros | TrailingZeros, _) => (0, 64),
        (Add, &[a, b]) => (a.0 + b.0, a.1 + b.1),
        (Sub, &[a, b]) => (a.0 - b.1, a.1 - b.0),
        (Mul, &[a, b]) => product(a, b)?,
        (Min, &[a, b]) => (a.0.min(b.0), a.1.min(b.1)),
        (Max, &[a, b]) => (a.0.max(b.0), a.1.max(b.1)),
        (Select, &[_, a, b]) => hull(a, b),
        (Div | Quot, &[a, b]) if a.0 >= 0 && b.0 > 0 => (a.0 / b.1, a.1 / b.0),
        (Div | Quot | Shr, &[a, b]) if b.0 >= 0 => hull(a, (0, 0)),
        (Mod | Rem, &[a, b]) if a.0 >= 0 && b.0 >= 0 => (0, a.1.min(b.1 - 1).max(0)),
        (Mod, &[_, b]) if b.0 >= 0 => (0, (b.1 - 1).max(0)),
        (And, &[a, b]) => (0, [a, b].iter().filter(|it| it.0 >= 0).map(|it| it.1).min()?),
        (Or | Xor, &[a, b]) if a.0 >= 0 && b.0 >= 0 => {
            (0, (a.1.max(b.1) as u128 + 1).next_power_of_two() as i128 - 1)
        }
        _ => return None,
    })
}

fn product(a: Range, b: Range) -> Option<Range> {
    let corners = [
        a.0.checked_mul(b.0)?,
        a.0.checked_mul(b.1)?,
        a.1.checked_mul(b.0)?,
        a.1.checked_mul(b.1)?,
    ];
    corners.into_iter().map(|corner| (corner, corner)).reduce(hull)
}

fn hull(a: Range, b: Range) -> Range {
    (a.0.min(b.0), a.1.max(b.1))
}

fn contains(outer: Range, inner: Range) -> bool {
    hull(outer, inner) == outer
}

fn fits((lo, hi): Range) -> bool {
    I32.holds(lo) && I32.holds(hi)
}
