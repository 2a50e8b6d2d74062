//! Refuses a definition that needs an array after it has reused it.
//!
//! A caller that still needs its argument is no fault: the result then gets memory of its own. So no
//! value depends on this check, only the promise that a `reuse` is in place.

use algiz_ir::core::{Atom, Child, Op, Stmt, Var, Vars};
use algiz_ir::{Diagnostic, Span, recurse};
use rustc_hash::{FxHashMap, FxHashSet};

use super::elements::viewed;
use super::value::Val;
use super::{Outcome, Specialiser};

/// The place of the `reuse` that has overwritten each array.
type Stale = FxHashMap<Var, Span>;

struct Uses<'s> {
    vars: &'s Vars,
    definition: Span,
    views: FxHashMap<Var, Var>,
}

impl Specialiser<'_> {
    /// `definition` has just given `result`, by the statements of the open block from `first` on.
    pub(super) fn refuse_stale_uses(
        &self,
        definition: Span,
        first: usize,
        result: &Val,
    ) -> Outcome<()> {
        let mut uses = Uses { vars: &self.code.vars, definition, views: FxHashMap::default() };
        for stmt in self.code.statements() {
            stmt.walk(&mut |stmt| {
                let shown =
                    viewed(stmt, uses.vars).filter(|_| !self.copies.contains(&stmt.outs[0]));
                uses.views.extend(shown.map(|array| (stmt.outs[0], array)));
            });
        }
        uses.block(&self.code.innermost()[first..], &result.leaves(), &mut Stale::default())
    }
}

impl Uses<'_> {
    fn block(&self, stmts: &[Stmt], results: &[Atom], stale: &mut Stale) -> Outcome<()> {
        for stmt in stmts.iter().filter(|stmt| viewed(stmt, self.vars).is_none()) {
            recurse(|| self.stmt(stmt, stale))?;
        }
        results.iter().try_for_each(|&result| self.needs(result, None, stale))
    }

    fn stmt(&self, stmt: &Stmt, stale: &mut Stale) -> Outcome<()> {
        let (mut operands, mut blocks, mut own) = (Vec::new(), Vec::new(), FxHashSet::default());
        stmt.op.children(|child| match child {
            Child::Atom(&atom) => operands.push(atom),
            Child::Array(&array) => operands.push(array.into()),
            Child::Block(stmts, results) => blocks.push((stmts, results)),
            Child::Binder(&var) => _ = own.insert(var),
            Child::Check(_) => {}
        });
        operands.into_iter().try_for_each(|operand| self.needs(operand, Some(stmt.span), stale))?;
        let before = stale.clone();
        for (stmts, results) in blocks {
            let mut inside = before.clone();
            self.block(stmts, results, &mut inside)?;
            own.extend(stmts.iter().flat_map(|stmt| &stmt.outs));
            inside.retain(|array, _| !own.contains(array) && !before.contains_key(array));
            if let Some((&array, &reuse)) = inside.iter().min()
                && !matches!(stmt.op, Op::If { .. })
            {
                let error = self.error(array, reuse).note("this runs many times on one array");
                return Err(error
                    .help("make the array a parameter of the loop, or a row of the map")
                    .into());
            }
            stale.extend(inside);
        }
        if let Op::Overwrite(overwrite) = &stmt.op
            && self.definition.contains(stmt.span)
        {
            stale.extend(overwrite.dests.iter().map(|&dest| (dest, stmt.span)));
        }
        Ok(())
    }

    /// `reader` is missing if the value is a result.
    fn needs(&self, value: Atom, reader: Option<Span>, stale: &Stale) -> Outcome<()> {
        let mut arrays = std::iter::successors(value.as_var(), |it| self.views.get(it).copied());
        let Some((&array, &reuse)) = arrays.find_map(|it| stale.get_key_value(&it)) else {
            return Ok(());
        };
        let error = match reader {
            Some(reader) => self.error(array, reuse).label(reader, "this reads it afterwards"),
            None => self.error(array, reuse).note("the old array is also a result"),
        };
        Err(error.help("read it before the `reuse`, or leave the `reuse` out").into())
    }

    fn error(&self, array: Var, reuse: Span) -> Diagnostic {
        let name = self.vars[array].name.as_ref().map_or("an array".into(), |it| format!("`{it}`"));
        Diagnostic::error(format!("cannot reuse {name}, which is still needed"))
            .label(reuse, "this overwrites it")
    }
}
