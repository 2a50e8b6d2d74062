//! What a nest is: a map whose body is one parallel operation, among code that any number of threads can
//! repeat. Flattening leaves such maps alone, fusion reads through them, and scheduling collapses them.

use algiz_ir::core::{Block, Stmt, Vars};

use super::{is_straight, is_view, width};

/// The body of the outer map of a nest.
pub struct NestBody<'a> {
    /// Views, checks and scalar code with no loop, as is what comes `after`.
    pub before: &'a [Stmt],
    pub inner: &'a Stmt,
    pub after: &'a [Stmt],
}

impl<'a> NestBody<'a> {
    pub fn of(Block { stmts, results }: &'a Block, vars: &Vars) -> Option<Self> {
        let is_light = |stmt: &Stmt| is_straight(stmt, vars) || is_view(stmt, vars);
        let (before, rest) = stmts.split_at(stmts.iter().position(|stmt| !is_light(stmt))?);
        let (inner, after) = rest.split_first()?;
        let is_given = |array| inner.outs.contains(&array) || vars[array].ty.is_scalar();
        let is_nest = width(inner).is_some()
            && after.iter().all(is_light)
            && results.iter().filter_map(|result| result.as_var()).all(is_given);
        is_nest.then_some(Self { before, inner, after })
    }
}
