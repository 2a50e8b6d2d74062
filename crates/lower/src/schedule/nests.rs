//! Collapses a nest: a map whose body is one operation of uniform width, among scalar code, becomes a
//! further dimension of that operation.
//!
//! ```text
//! segmap grid (i < n) {                  segmap grid (i < n) (j < m) {
//!   x = xs[i]                              per i: x = xs[i]
//!   segmap thread (j < m) { x * j }   ⟶    per j: x * j
//! }                                      }
//! ```

use algiz_ir::core::{Atom, Block, Op, Stmt, Var, Vars};
use algiz_ir::seg::{Dim, Level, Return, SegOp};

use crate::analysis::{NestBody, has_effects, is_view};

pub struct Nest {
    /// All the maps of the nest as one. Its threads run whatever is inside them.
    pub map: SegOp,
    /// If that is a fold, the same with the fold's own dimension too.
    pub fold: Option<SegOp>,
}

impl Nest {
    pub fn of(stmt: &Stmt, op: &SegOp, vars: &Vars) -> Self {
        let (mut map, uniform) = (op.clone(), stmt.free_vars(vars));
        loop {
            match collapse(&map, &uniform, vars) {
                Some(deeper) if deeper.is_map() => map = deeper,
                fold => return Self { map, fold },
            }
        }
    }
}

fn collapse(outer: &SegOp, uniform: &[Var], vars: &Vars) -> Option<SegOp> {
    let NestBody { before, inner: stmt, after } = NestBody::of(&outer.body, vars)?;
    let Op::Seg(inner) = &stmt.op else { return None };
    let rows = inner.returns_at(&stmt.outs, 1);
    let row = |array: Atom| rows.iter().find(|it| array == it.0.into()).map(|it| it.1);
    let reads_rows = |stmt: &Stmt| stmt.free_vars(vars).iter().any(|&it| row(it.into()).is_some());
    let is_nest = outer.is_map()
        && inner.writes.is_empty()
        && inner.width.as_var().is_none_or(|width| uniform.contains(&width))
        && before.iter().chain(after).all(|stmt| !is_view(stmt, vars) && !reads_rows(stmt));
    let deepen = |&it: &Return| match row(it.value) {
        Some(value) => Some(Return { depth: it.depth + 1, value }),
        None => vars.shape(it.value).is_empty().then_some(it),
    };
    let returns = outer.returns.iter().map(deepen).collect::<Option<_>>().filter(|_| is_nest)?;
    let mut op = SegOp { level: Level::Grid, returns, ..(**inner).clone() };
    let mut prefix = Block { stmts: before.to_vec(), results: Vec::new() };
    if inner.is_map() {
        // No thread comes after the others, so this code moves above the map, and above its checks.
        let may_move = |it: &Stmt| matches!(it.op, Op::Prim(..)) || !has_effects(stmt);
        prefix.stmts.extend(after.iter().all(may_move).then_some(after)?.to_vec());
    } else {
        op.suffix.stmts = after.to_vec();
        name_totals(&mut op, &inner.returns_at(&stmt.outs, 0));
    }
    op.segments = outer.segments.clone();
    op.segments.push(Dim { index: outer.index, width: outer.width, prefix });
    Some(op)
}

/// Gives the totals of `op` the names by which its suffix knows them.
fn name_totals(op: &mut SegOp, names: &[(Var, Atom)]) {
    for total in op.stages.iter_mut().flat_map(|it| &mut it.folds).flat_map(|it| &mut it.outs) {
        if let Some(&(name, _)) = names.iter().find(|it| it.1 == (*total).into()) {
            *total = name;
        }
    }
}
