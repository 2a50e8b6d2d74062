//! Activity analysis. A variable is *varied* if a change in the arguments may change it smoothly,
//! and *useful* if a change in it may change the results. Only one that is both gets a derivative, so
//! that a zero is never multiplied by an infinity that has nothing to do with the answer.

use algiz_ir::core::*;
use rustc_hash::FxHashSet;

use crate::dependence::reach;
use crate::scalar;

pub type Active = FxHashSet<Var>;

/// Which variables a derivative flows between, in the direction of evaluation.
pub struct Flow(Vec<(Var, Var)>);

/// The variables of `stmts` that lie between a source and one of `sinks`.
pub fn active(
    stmts: &[Stmt],
    vars: &Vars,
    is_source: impl Fn(Var) -> bool,
    sinks: impl IntoIterator<Item = Atom>,
) -> Active {
    let flow = Flow::of(stmts, vars);
    let sinks: Vec<_> = sinks.into_iter().filter_map(Atom::as_var).collect();
    let candidates = flow.0.iter().map(|edge| edge.0).chain(sinks.iter().copied());
    let varied = flow.varied(candidates.filter(|&var| is_source(var)).collect());
    let useful = reach(flow.0.iter().map(|&(from, to)| (to, from)), sinks);
    varied.intersection(&useful).copied().collect()
}

impl Flow {
    pub fn of(stmts: &[Stmt], vars: &Vars) -> Self {
        let mut flow = Self(Vec::new());
        stmts.iter().for_each(|stmt| stmt.walk(&mut |stmt| flow.stmt(stmt, vars)));
        flow
    }

    pub fn varied(&self, sources: Vec<Var>) -> FxHashSet<Var> {
        reach(self.0.iter().copied(), sources)
    }

    fn stmt(&mut self, Stmt { outs, op, .. }: &Stmt, vars: &Vars) {
        match op {
            Op::Prim(op, operands) => {
                let ty = vars.elem(operands[0]);
                let smooth = (0..operands.len()).filter(|&k| scalar::carries(*op, ty, k));
                smooth.for_each(|k| self.all(outs, &[operands[k]]));
            }
            Op::Array(args) | Op::Call { args, .. } => self.all(outs, args),
            Op::Replicate(row) => self.all(outs, &[*row]),
            Op::Update { array, value, .. } => self.all(outs, &[(*array).into(), *value]),
            Op::Concat(arrays) => self.all(outs, arrays),
            Op::Index { array, .. }
            | Op::Transpose { array, .. }
            | Op::Reshape(array)
            | Op::Coerce(array) => self.all(outs, &[*array]),
            Op::If { then, otherwise, .. } => {
                self.each(outs, &then.results);
                self.each(outs, &otherwise.results);
            }
            Op::Loop(it) => {
                self.each(&it.params, &it.init);
                self.each(&it.params, &it.body.results);
                self.each(outs, &it.params);
            }
            Op::Map { body, .. } => self.each(outs, &body.results),
            Op::FlatMap { body, .. } => self.each(&outs[2..], &body.results[1..]),
            Op::Reduce(fold) | Op::Scan(fold) => {
                self.each(outs, &fold.inputs);
                self.monoid(outs, &fold.monoid);
            }
            Op::Scatter(scatter) => self.writes(outs, &scatter.writes),
            Op::Hist(hist) => {
                self.writes(outs, &hist.writes);
                self.monoid(outs, &hist.monoid);
            }
            Op::Overwrite(it) => self.each(outs, &it.equals),
            Op::Seg(_) | Op::Serial { .. } | Op::ThreadCall(_) => {
                unreachable!("only `lower` makes these")
            }
            Op::Check { .. } | Op::Property(_) | Op::Table(_) | Op::Blank | Op::Iota => {}
        }
    }

    /// A result of a fold and the same part of both operands are active together.
    fn monoid(&mut self, outs: &[Var], Monoid { op, neutral, .. }: &Monoid) {
        self.each(outs, neutral);
        self.each(outs, &op.body.results);
        for side in op.params.chunks(outs.len().max(1)) {
            self.each(side, outs);
            self.each(outs, side);
        }
    }

    fn writes(&mut self, outs: &[Var], writes: &Writes) {
        self.each(outs, &writes.dests);
        self.each(outs, &writes.values);
    }

    fn all<A: Into<Atom> + Copy>(&mut self, to: &[Var], from: &[A]) {
        for from in from.iter().filter_map(|&atom| atom.into().as_var()) {
            self.0.extend(to.iter().map(|&to| (from, to)));
        }
    }

    fn each<A: Into<Atom> + Copy>(&mut self, to: &[Var], from: &[A]) {
        to.iter().zip(from).for_each(|(&to, &from)| self.all(&[to], &[from]));
    }
}
