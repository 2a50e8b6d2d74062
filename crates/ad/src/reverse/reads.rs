//! Records what a loop reads of the arrays that it updates in place.
//!
//! ```text
//! loop xs for i < n do xs with [i] = xs[i] * xs[i - 1]
//! ```
//!
//! A tape of `xs` would make this quadratic. The way back needs only the two elements, so those get
//! tapes, the replay reads them there, and the tape of `xs` is pruned. Reads are followed into
//! branches, maps and `for` loops, as long as their number is the same in each iteration.
//! [`stability`](super::stability) says which of them are safe to record.

use algiz_ir::core::*;
use algiz_ir::emit::{array, atoms};
use algiz_ir::recurse;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Reverse;
use super::loops::State;
use super::replay::is_exact_arithmetic;
use super::stability::Recordable;
use super::tape::{add_params, iterations, to_size};
use crate::context::extend;
use crate::dependence::reach;
use crate::linear::{detach, zeros};

/// Where the value of a read is.
#[derive(Clone)]
pub struct Recorded {
    pub tape: Var,
    /// The indices of the loops and maps around the read.
    pub at: Vec<Atom>,
}

/// The values of one read, as a block has them when it ends.
pub struct Read {
    pub var: Var,
    /// The indices of the loops and maps between the block and the read.
    pub at: Vec<Atom>,
    /// Has a dimension for each of `at`, and then those of the read.
    pub value: Atom,
    /// The type of `value`, in sizes from outside the loop.
    pub ty: Type,
}

#[derive(Default)]
struct Capture {
    /// The successive versions of the arrays that are updated in place.
    versions: FxHashSet<Var>,
    /// For each variable that the loop binds, an equal one outside it, if there is one.
    outside: FxHashMap<Var, Option<Atom>>,
    clamped: FxHashMap<Atom, Atom>,
    /// The results to record.
    chosen: FxHashSet<Var>,
}

impl Reverse<'_, '_> {
    /// Changes the body of `it` to keep the values of those reads until it ends.
    pub(super) fn capture_reads(&mut self, it: &mut Loop) -> Vec<Read> {
        let versions = versions(it, &self.cx.e.vars);
        if versions.is_empty() {
            return Vec::new();
        }
        let mut capture = Capture { versions, ..Capture::default() };
        capture.outside.extend(it.params.iter().map(|&param| (param, None)));
        if let LoopForm::For { index, .. } = it.form {
            capture.outside.insert(index, None);
        }
        it.body.stmts.iter().for_each(|it| it.walk(&mut |it| self.find_outside(it, &mut capture)));
        let mut found = Recordable::default();
        self.survey(&it.body, 0, &capture, &mut found);
        capture.chosen = found.choose(&it.body.stmts, &self.cx.e.vars, &self.recorded_vars());
        // The arrays that are made after the loop say nothing of a size while it runs.
        let later = std::mem::take(&mut self.sizes);
        self.note_sizes(&it.params);
        let reads = self.capture(&mut it.body, &mut capture);
        self.sizes = later;
        reads
    }

    fn find_outside(&mut self, stmt: &Stmt, capture: &mut Capture) {
        let mut equal = None;
        if let Op::Prim(op, operands) = &stmt.op
            && is_exact_arithmetic(stmt, &self.cx.e.vars)
        {
            let operands: Option<Vec<_>> = operands.iter().map(|&it| capture.outside(it)).collect();
            equal = operands.map(|operands| self.cx.e.prim_of(*op, &operands));
        }
        capture.outside.extend(stmt.outs.iter().map(|&out| (out, equal)));
        stmt.op.children(|child| {
            if let Child::Binder(&var) = child {
                capture.outside.insert(var, None);
            }
        });
    }

    /// Finds what could be recorded of `block`, which `depth` loops and maps separate from the body.
    /// Reads with more dimensions than their array are likely to take more room than it does.
    fn survey(&self, block: &Block, depth: usize, capture: &Capture, found: &mut Recordable) {
        let vars = &self.cx.e.vars;
        let is_fixed = |&size: &Atom| capture.outside(size).is_some();
        for Stmt { outs, op, .. } in &block.stmts {
            let mut inside = |block, depth| recurse(|| self.survey(block, depth, capture, found));
            match op {
                Op::If { then, otherwise, .. } => {
                    inside(then, depth);
                    inside(otherwise, depth);
                }
                Op::Map { width, body, .. } if is_fixed(width) => inside(body, depth + 1),
                Op::Loop(it) => match &it.form {
                    LoopForm::For { bound, .. } if is_fixed(bound) => inside(&it.body, depth + 1),
                    _ => {}
                },
                _ if outs.iter().any(|out| self.recorded.contains_key(out)) => {}
                Op::Index { array, .. } if capture.versions.contains(array) => {
                    let shape = vars.shape(outs[0]);
                    let is_small = depth + shape.len() <= vars.shape(*array).len();
                    found.reads.extend((is_small && shape.iter().all(is_fixed)).then_some(outs[0]));
                }
                Op::Prim(_, operands) if !vars.elem(outs[0]).is_float() => {
                    found.decisions.extend(vars.elem(operands[0]).is_float().then_some(outs[0]));
                }
                _ => {}
            }
        }
    }

    fn capture(&mut self, block: &mut Block, capture: &mut Capture) -> Vec<Read> {
        let mut reads = Vec::new();
        for mut stmt in std::mem::take(&mut block.stmts) {
            let mut after = Block::default();
            if let Some(ty) = self.recorded_type(&stmt, capture) {
                let var = stmt.outs[0];
                extend(&mut self.cx.e, &mut after, |e| vec![detach(e, var.into())]);
                reads.push(Read { var, at: Vec::new(), value: after.results[0], ty });
            }
            reads.extend(recurse(|| self.capture_inside(&mut stmt, block, capture)));
            block.stmts.push(stmt);
            block.stmts.extend(after.stmts);
        }
        reads
    }

    /// The type to record the result of `stmt` at, if that was chosen.
    fn recorded_type(&mut self, stmt: &Stmt, capture: &mut Capture) -> Option<Type> {
        let out = stmt.outs.first().filter(|out| capture.chosen.contains(out))?;
        let Type { elem, shape } = self.cx.e.vars.type_of(*out);
        let size = |size| Some(self.valid_size(capture.outside(size)?, &mut capture.clamped));
        Some(Type { elem, shape: shape.into_iter().map(size).collect::<Option<_>>()? })
    }

    /// Gives `stmt` a result for each read inside it. What must precede it is added to `before`.
    fn capture_inside(
        &mut self,
        Stmt { outs, op, .. }: &mut Stmt,
        before: &mut Block,
        capture: &mut Capture,
    ) -> Vec<Read> {
        let mut reads = Vec::new();
        match op {
            Op::If { then, otherwise, .. } => {
                let sides = [then, otherwise];
                for side in [0, 1] {
                    for read in self.capture(sides[side], capture) {
                        sides[side].results.push(read.value);
                        extend(&mut self.cx.e, sides[1 - side], |e| vec![zeros(e, &read.ty)]);
                        outs.push(self.cx.e.vars.fresh(read.ty.clone()));
                        reads.push(Read { value: outs[outs.len() - 1].into(), ..read });
                    }
                }
            }
            Op::Map { width, index, body } => {
                let Some(width) = capture.outside(*width) else { return reads };
                let width = self.valid_size(width, &mut capture.clamped);
                for read in self.capture(body, capture) {
                    body.results.push(read.value);
                    outs.push(self.cx.e.vars.fresh(read.ty.clone().array(width)));
                    reads.push(read.stacked(*index, width, outs[outs.len() - 1]));
                }
            }
            Op::Loop(it) => {
                let LoopForm::For { index, bound } = it.form else { return reads };
                let Some(bound) = capture.outside(bound) else { return reads };
                let count = iterations(&mut self.cx.e, bound);
                for read in self.capture(&mut it.body, capture) {
                    let (ty, mut state) = (read.ty.clone().array(count), State::default());
                    self.cx.e.open();
                    let (init, stack) = (self.large_zeros(&ty), self.cx.e.vars.fresh(ty));
                    before.stmts.extend(self.cx.e.close(Vec::new()).stmts);
                    extend(&mut self.cx.e, &mut it.body, |e| {
                        let at = to_size(e, index.into());
                        state.push(
                            stack,
                            init,
                            e.update_all(&[stack.into()], &[at], &[read.value])[0],
                        );
                        Vec::new()
                    });
                    let stack = add_params(&mut self.cx.e, it, outs, state).array(stack);
                    reads.push(read.stacked(index, count, stack));
                }
            }
            _ => {}
        }
        reads
    }

    pub(super) fn recorded_vars(&self) -> FxHashSet<Var> {
        self.recorded.keys().copied().collect()
    }

    /// Notes that the copies of the recorded reads in `block` are recorded too.
    pub(super) fn copy_recorded(&mut self, block: &Block, renaming: &Renaming) {
        let mut note = |stmt: &Stmt| {
            let Some(&read) = stmt.outs.first() else { return };
            if let Some(Recorded { tape, at }) = self.recorded.get(&read).cloned() {
                let at = at.into_iter().map(|index| renaming.atom(index)).collect();
                self.recorded.insert(array(renaming.atom(read)), Recorded { tape, at });
            }
        };
        block.stmts.iter().for_each(|stmt| stmt.walk(&mut note));
    }

    /// Takes each recorded read from its tape. That hides where its adjoint goes, so it is done last.
    pub(super) fn read_from_tapes(&mut self, stmts: &mut Vec<Stmt>) {
        if self.recorded.is_empty() {
            return;
        }
        self.cx.replace(stmts, &mut |cx, mut stmt| {
            if let Some(Recorded { tape, at }) =
                stmt.outs.first().and_then(|it| self.recorded.get(it))
            {
                let at = at.iter().map(|&index| Subscript::At(to_size(&mut cx.e, index))).collect();
                stmt.op = Op::Index { array: *tape, at };
            }
            cx.e.push(stmt);
        });
    }
}

impl Capture {
    fn outside(&self, atom: Atom) -> Option<Atom> {
        atom.as_var().and_then(|var| self.outside.get(&var).copied()).unwrap_or(Some(atom))
    }
}

impl Read {
    fn stacked(self, index: Var, rows: Atom, stack: Var) -> Self {
        let at = [&[index.into()], &self.at[..]].concat();
        Self { var: self.var, at, value: stack.into(), ty: self.ty.array(rows) }
    }
}

/// The parameters whose next value is an update of themselves, and all that they become on the way.
fn versions(it: &Loop, vars: &Vars) -> FxHashSet<Var> {
    let mut becomes = Vec::new();
    let mut each = |from: &[Atom], to: &[Var]| {
        becomes.extend(from.iter().zip(to).filter_map(|(from, &to)| Some((from.as_var()?, to))));
    };
    let mut note = |Stmt { outs, op, .. }: &Stmt| match op {
        Op::Update { array, .. } | Op::Coerce(array) => each(&[(*array).into()], outs),
        Op::Scatter(scatter) => each(&atoms(&scatter.writes.dests), outs),
        Op::Hist(hist) => each(&atoms(&hist.writes.dests), outs),
        Op::If { then, otherwise, .. } => {
            [then, otherwise].iter().for_each(|it| each(&it.results, outs))
        }
        Op::Loop(inner) => {
            each(&inner.init, &inner.params);
            each(&inner.body.results, &inner.params);
            each(&atoms(&inner.params), outs);
        }
        _ => {}
    };
    it.body.stmts.iter().for_each(|stmt| stmt.walk(&mut note));
    let arrays = it.params.iter().zip(&it.body.results).filter(|it| !vars[*it.0].ty.is_scalar());
    let of_param = |(&param, next): (&Var, &Atom)| {
        let versions = reach(becomes.iter().copied(), vec![param]);
        next.as_var().is_some_and(|next| versions.contains(&next)).then_some(versions)
    };
    arrays.filter_map(of_param).flatten().collect()
}
