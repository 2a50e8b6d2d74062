//! The guards that let proofs treat index arithmetic as exact.
//!
//! In a contract, every integer `+`, `-`, `*` and sum is guarded. In the text of a function that has
//! a contract, an `i64` `+`, `-`, `*`, `<<` or sum is guarded if its value reaches an index, a size
//! or a contract through only such operations. That is known only once the function is complete, so
//! each gets a guard at first, and [`Guards::prune`] removes those that nothing needs.

use algiz_ir::core::*;
use algiz_ir::recurse;
use algiz_value::{PrimOp, PrimType, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::Code;
use super::soacs::componentwise;

#[derive(Default)]
pub(super) struct Guards {
    /// Indices, sizes and what contracts read.
    exact: FxHashSet<Var>,
    /// The condition of each guard that may yet go, and the value that it guards.
    provisional: FxHashMap<Var, Var>,
}

impl Code {
    /// A scalar operation, after its guard if the mode calls for one.
    pub fn guarded_prim(&mut self, op: PrimOp, operands: &[Atom]) -> Atom {
        use PrimOp::*;
        let mut result = self.prim_of(op, operands);
        let ty = self.vars.elem(operands[0]);
        let (fits, symbol, pair) = match (op, operands) {
            _ if !self.is_guarded(ty)
                || operands.contains(&result) && result.as_var().is_some() =>
            {
                return result;
            }
            (Add, &[a, b]) => (AddFits, "+", [a, b]),
            (Sub, &[a, b]) => (SubFits, "-", [a, b]),
            (Mul, &[a, b]) => (MulFits, "*", [a, b]),
            (Shl, &[a, b]) if ty == PrimType::I64 && self.mode.guarded => (ShlFits, "<<", [a, b]),
            (Neg, &[a]) if self.mode.exact => (SubFits, "-", [Scalar::zero(ty).into(), a]),
            _ => return result,
        };
        // Not shared with an earlier guard, which may be removed.
        let mut holds = Builder::prim(self, fits, pair);
        if holds == Atom::bool(false) {
            // Left unfolded, so that it can be seen where the value goes.
            result = self.value(Op::Prim(op, operands.into()), ty).into();
            holds = self.value(Op::Prim(fits, pair[..].into()), PrimType::Bool).into();
        }
        let template = format!("{{}} {symbol} {{}} overflows {ty}");
        self.guard(holds, result, Message::new(&template, &pair));
        result
    }

    /// Guards the sum of an array, and with `prefixes` each partial sum.
    pub fn guard_sum(&mut self, array: Var, prefixes: bool) {
        let ty = self.vars[array].ty.elem;
        if self.is_guarded(ty) {
            let holds = self.holds(Property::SumFits { array, prefixes });
            self.guard(holds, holds, Message::new(&format!("a sum overflows {ty}"), &[]));
        }
    }

    fn is_guarded(&self, ty: PrimType) -> bool {
        let mode = self.mode;
        !mode.wraps && (mode.exact && ty.is_int() || mode.guarded && ty == PrimType::I64)
    }

    fn guard(&mut self, holds: Atom, value: Atom, message: Message) {
        let context = match (holds, value) {
            _ if self.mode.exact => " in a contract",
            (Atom::Var(holds), Atom::Var(value)) => {
                self.guards.provisional.insert(holds, value);
                " in the computation of an index, a size or a contract"
            }
            _ => return,
        };
        self.check(CheckKind::Overflow, Status::Guard, holds, message.text(context));
    }
}

impl Guards {
    pub fn needs_exact(&mut self, value: Atom) {
        self.exact.extend(value.as_var());
    }

    /// Removes the provisional guards that nothing in this function needs.
    pub fn prune(&self, function: &mut Function, vars: &Vars) {
        if self.provisional.is_empty() {
            return;
        }
        let mut flow = Flow { vars, sources: FxHashMap::default(), sums: FxHashMap::default() };
        function.walk(|stmt| flow.statement(stmt));
        function.requires.iter().for_each(|stmt| stmt.walk(&mut |stmt| flow.statement(stmt)));
        if let Some(body) = &function.body {
            flow.each(&function.results, &body.results);
        }
        let needed = flow.reaching(&self.exact);
        let is_needless =
            |holds: &Var| self.provisional.get(holds).is_some_and(|it| !needed.contains(it));
        let body = function.body.as_mut().map(|body| &mut body.stmts);
        for stmts in [&mut function.requires, &mut function.ensures].into_iter().chain(body) {
            remove(stmts, &is_needless);
        }
    }
}

/// Removes the checks whose conditions are needless, and the statements that compute those.
pub(super) fn remove(stmts: &mut Vec<Stmt>, is_needless: &impl Fn(&Var) -> bool) {
    stmts.retain(|stmt| match stmt.op {
        Op::Check { holds: Atom::Var(holds), .. } => !is_needless(&holds),
        _ => !stmt.outs.iter().any(is_needless),
    });
    for stmt in stmts {
        stmt.op.children_mut(|child| {
            if let ChildMut::Block(inner, _) = child {
                recurse(|| remove(inner, is_needless));
            }
        });
    }
}

/// Where each `i64`, or each element of an array of them, comes from by exact operations and moves.
struct Flow<'a> {
    vars: &'a Vars,
    sources: FxHashMap<Var, Vec<Var>>,
    /// The latest `SumFits` of each array. It counts as a source of the sum that follows it.
    sums: FxHashMap<Var, Var>,
}

impl Flow<'_> {
    fn all<A: Into<Atom> + Copy>(&mut self, to: Var, from: &[A]) {
        if self.vars[to].ty.elem == PrimType::I64 {
            let from = from.iter().filter_map(|&atom| atom.into().as_var());
            self.sources.entry(to).or_default().extend(from);
        }
    }

    fn each<A: Into<Atom> + Copy>(&mut self, to: &[Var], from: &[A]) {
        to.iter().zip(from).for_each(|(&to, &from)| self.all(to, &[from]));
    }

    fn statement(&mut self, Stmt { outs, op, .. }: &Stmt) {
        use PrimOp::*;
        match op {
            Op::Prim(Add | Sub | Mul | Shl | Neg, parts) => self.all(outs[0], parts),
            Op::Array(rows) => self.all(outs[0], rows),
            Op::Concat(arrays) => self.all(outs[0], arrays),
            Op::Replicate(row) => self.all(outs[0], &[*row]),
            Op::Index { array, .. }
            | Op::Transpose { array, .. }
            | Op::Reshape(array)
            | Op::Coerce(array) => {
                self.all(outs[0], &[*array]);
            }
            Op::Update { array, value, .. } => self.all(outs[0], &[(*array).into(), *value]),
            Op::If { then, otherwise, .. } => {
                self.each(outs, &then.results);
                self.each(outs, &otherwise.results);
            }
            Op::Loop(it) => {
                self.each(outs, &it.params);
                self.each(&it.params, &it.init);
                self.each(&it.params, &it.body.results);
            }
            Op::Map { body, .. } => self.each(outs, &body.results),
            Op::FlatMap { body, .. } => self.each(&outs[1..], &body.results),
            Op::Scatter(scatter) => {
                self.each(outs, &scatter.writes.dests);
                self.each(outs, &scatter.writes.values);
            }
            Op::Overwrite(overwrite) => self.each(outs, &overwrite.equals),
            Op::Property(Property::SumFits { array, .. }) => _ = self.sums.insert(*array, outs[0]),
            Op::Reduce(fold) | Op::Scan(fold) => {
                for ((&out, &input), op) in
                    outs.iter().zip(&fold.inputs).zip(componentwise(&fold.monoid.op))
                {
                    if op == Some(Add) {
                        let guard = self.sums.get(&input).copied();
                        self.all(out, &[input, guard.unwrap_or(input)]);
                    }
                }
            }
            _ => {}
        }
    }

    fn reaching(&self, targets: &FxHashSet<Var>) -> FxHashSet<Var> {
        let mut pending: Vec<Var> =
            self.sources.keys().copied().filter(|it| targets.contains(it)).collect();
        let mut reached = FxHashSet::default();
        while let Some(var) = pending.pop() {
            if reached.insert(var) {
                pending.extend(self.sources.get(&var).into_iter().flatten());
            }
        }
        reached
    }
}
