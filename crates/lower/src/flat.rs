//! The flat form: the Core that becomes kernels with all its parallelism intact.
//!
//! # What every pass after `expand` sees
//!
//! - No `Property`, proved check, loop invariant, `requires` or `ensures`. The only calls are those
//!   of functions that call themselves.
//! - No scatter has `conflicts`: what it asked is spelled out in other statements, and writes that
//!   meet in a slot may land in any order. If they differ, a single value of 32 bits is one of
//!   them, and anything else may be a mixture. The destination of a covering scatter is `Blank`.
//! - `Iota`, `Replicate`, slices, `Transpose`, `Reshape`, `Coerce` and cheap maps cost nothing
//!   where they are only indexed or folded. A pass may leave dead code and repeated arithmetic
//!   behind.
//!
//! # The form
//!
//! *Host code* is a function's body, and the blocks of the `If` and `Loop` statements in host code.
//! It may hold any operation but `FlatMap`, at any rank, and sizes may change freely in it. Its
//! `Map`, `Reduce`, `Scan`, `Scatter` and `Hist` statements run in parallel over their width,
//! whatever their operator and rows. Neighbours of one width share a kernel.
//!
//! *Thread code* is the body of such a `Map`, or an operator. It runs in sequence, and may hold any
//! operation but `Call`, `FlatMap` and `Overwrite`. An array that it must store needs *uniform* sizes, which
//! are bound in host code. Views need no storage, and nor does a map or scan whose elements go
//! straight into a fold, scatter or map of the same width, so their sizes may vary by thread.
//!
//! More than the outer width runs in parallel in just two cases:
//!
//! - A *nest* is a `Map` whose body is a *prefix* and then one `Map` of uniform width that gives
//!   all the body's array results, and so on to any depth. A prefix holds views, checks and scalar
//!   code without loops; each inner thread computes it again.
//! - A *segmented fold* is a nest whose innermost body is a prefix, then maps and one `Reduce` or
//!   `Scan`, all of one uniform width and over scalars. Scalar code may follow a `Reduce`, and maps
//!   of the same width a `Scan`. Its schedule is chosen at run time, by the number of segments.
//!
//! The rest is spelled with these. A regular segmented scatter or histogram is one `Scatter` or
//! `Hist` with a further array of indices. An irregular segmented scan is a `Scan` whose operator
//! also takes flags, and a reduction scatters the last element of each segment from it: maps,
//! scan and scatter then share a kernel, and the scan's results never reach memory.
//!
//! A `Map` that is not in this form still runs, as a loop in host code with one trip for each row.
//!
//! # Checks
//!
//! No access moves above a check that came before it. A statement may share a kernel with an
//! earlier `Map` of the same width that has checks: element `i` then runs after the checks of
//! element `i` alone. Checks that later code relies on for *all* elements are the [`Fences`], and
//! their maps end before anything that follows them starts.
//!
//! A proof may also rest on a loop having ended. So a loop that [may not end](may_diverge) is an effect
//! like a check: it runs although its results are dead, and it is always a fence.

use algiz_ir::core::{Atom, Block, CheckId, LoopForm, Op, Program, Stmt, Subscript, Var, Vars};
use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashSet;

/// The checks that must have passed for all elements before any later statement starts.
#[derive(Clone, Debug, Default)]
pub struct Fences(FxHashSet<CheckId>);

impl Fences {
    pub fn add(&mut self, check: CheckId) {
        self.0.insert(check);
    }

    pub fn has(&self, check: CheckId) -> bool {
        self.0.contains(&check)
    }

    /// Whether `stmt` holds one of these checks, or something that may not end, at any depth.
    pub fn within(&self, stmt: &Stmt) -> bool {
        any(stmt, |it| may_diverge(it) || it.op.check().is_some_and(|check| self.has(check.id)))
    }
}

/// Whether `test` holds of `stmt` or of a statement inside it.
pub fn any(stmt: &Stmt, mut test: impl FnMut(&Stmt) -> bool) -> bool {
    let mut found = false;
    stmt.walk(&mut |stmt| found = found || test(stmt));
    found
}

pub fn has_checks(stmt: &Stmt) -> bool {
    any(stmt, |stmt| matches!(stmt.op, Op::Check { .. } | Op::Call { .. }))
}

/// Whether `stmt` itself is a loop or a call that is not established to end.
pub fn may_diverge(stmt: &Stmt) -> bool {
    match &stmt.op {
        Op::Loop(it) => !it.ends(),
        op => matches!(op, Op::Call { .. }),
    }
}

/// Whether `stmt` itself may keep the statements after it from running.
pub fn is_effect(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::Check { .. }) || may_diverge(stmt)
}

pub fn has_effects(stmt: &Stmt) -> bool {
    any(stmt, is_effect)
}

/// False if no loop of `program` holds a write, even once its calls are inlined.
pub fn may_write_in_a_loop(program: &Program) -> bool {
    let writes = |stmt: &Stmt| {
        matches!(stmt.op, Op::Update { .. } | Op::Call { .. }) || !dests(stmt).is_empty()
    };
    let mut found = false;
    for (id, function) in program.functions.iter() {
        function.walk(|stmt| {
            found = found
                || matches!(stmt.op, Op::Loop(_)) && any(stmt, writes)
                || matches!(stmt.op, Op::Call { function, .. } if function == id);
        });
    }
    found
}

/// Whether a statement holds neither arrays nor loops, so that it takes a bounded time.
pub fn is_straight(stmt: &Stmt, vars: &Vars) -> bool {
    !any(stmt, |stmt| {
        !matches!(stmt.op, Op::Prim(..) | Op::Check { .. } | Op::Index { .. } | Op::If { .. })
            || stmt.outs.iter().any(|&out| !vars[out].ty.is_scalar())
    })
}

/// Whether `op` plainly gives 0 or 1.
pub fn gives_flag(op: &Op, vars: &Vars) -> bool {
    match op {
        Op::Prim(PrimOp::Convert(_), parts) => vars.elem(parts[0]) == PrimType::Bool,
        Op::Prim(PrimOp::Select, parts) => {
            parts[1..].iter().all(|x| matches!(x.as_int(), Some(0 | 1)))
        }
        _ => false,
    }
}

/// The blocks that `op` runs.
pub fn blocks(op: &Op) -> Vec<&Block> {
    match op {
        Op::If { then, otherwise, .. } => vec![then, otherwise],
        Op::Loop(it) => match &it.form {
            LoopForm::While(cond) => vec![cond, &it.body],
            LoopForm::For { .. } => vec![&it.body],
        },
        Op::Map { body, .. } | Op::FlatMap { body, .. } => vec![body],
        Op::Reduce(fold) | Op::Scan(fold) => vec![&fold.monoid.op.body],
        Op::Hist(hist) => vec![&hist.monoid.op.body],
        Op::Overwrite(overwrite) => vec![&overwrite.body],
        _ => Vec::new(),
    }
}

/// The arrays that a scatter or a histogram writes to.
pub fn dests(stmt: &Stmt) -> &[Var] {
    match &stmt.op {
        Op::Scatter(scatter) => &scatter.writes.dests,
        Op::Hist(hist) => &hist.writes.dests,
        _ => &[],
    }
}

/// The width of a parallel operation.
pub fn width(stmt: &Stmt) -> Option<Atom> {
    match &stmt.op {
        Op::Map { width, .. } | Op::FlatMap { width, .. } => Some(*width),
        Op::Reduce(fold) | Op::Scan(fold) => Some(fold.width),
        Op::Scatter(scatter) => Some(scatter.writes.width),
        Op::Hist(hist) => Some(hist.writes.width),
        Op::Overwrite(overwrite) => Some(overwrite.width),
        _ => None,
    }
}

/// The array that the result of `op` is the first elements of, so that both can share memory.
pub fn aliased(op: &Op) -> Option<Var> {
    let [zero, one] = [0, 1].map(Atom::size);
    match *op {
        Op::Reshape(array) | Op::Coerce(array) => Some(array),
        Op::Index { array, ref at } => match at[..] {
            [Subscript::Slice { start, stride, .. }] if (start, stride) == (zero, one) => {
                Some(array)
            }
            _ => None,
        },
        _ => None,
    }
}

/// The operands that an operation overwrites, or may, if nothing else needs them.
pub fn taken_over(stmt: &Stmt) -> Vec<Var> {
    let vars = |atoms: &[Atom]| atoms.iter().filter_map(|atom| atom.as_var()).collect();
    match &stmt.op {
        Op::Update { array, .. } => vec![*array],
        Op::Loop(it) => vars(&it.init),
        Op::Call { args, .. } => vars(args),
        Op::Overwrite(overwrite) => overwrite.dests.clone(),
        _ => dests(stmt).to_vec(),
    }
}
