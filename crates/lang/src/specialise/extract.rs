//! Giving a finished function variables of its own, and closing it over what it uses from outside.

use algiz_ir::core::*;
use rustc_hash::FxHashSet;

use super::{Outcome, Specialiser, Stop};

/// How a function gets what it uses from outside.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Surroundings {
    /// As its first arguments.
    Passed,
    /// It has no caller, and so uses only constants, which it computes itself.
    Computed,
}

impl Specialiser<'_> {
    /// Adds a function whose variables are the specialiser's. Its calls of itself name `stand_in`.
    /// Returns its id, and what each call must pass first.
    pub(super) fn extract(
        &mut self,
        mut function: Function,
        stand_in: Option<FunctionId>,
        surroundings: Surroundings,
    ) -> Outcome<(FunctionId, Vec<Var>)> {
        let captures = self.close(&mut function, surroundings);
        if let Some(stray) = captures.iter().find_map(|&var| self.stray_infinity(var)) {
            return Err(stray);
        }
        if surroundings == Surroundings::Computed && !captures.is_empty() {
            return Err(Stop::Unbound(function.span));
        }
        self.code.guards.prune(&mut function, &self.code.vars);

        let id = FunctionId::new(self.functions.len());
        let mut redirect = |stmt: &mut Stmt| {
            if let Op::Call { function, args } = &mut stmt.op
                && Some(*function) == stand_in
            {
                *function = id;
                args.splice(0..0, captures.iter().copied().map(Atom::from));
            }
        };
        function.requires.iter_mut().for_each(|stmt| stmt.walk_mut(&mut redirect));
        function.walk_mut(redirect);
        function.params.splice(0..0, captures.iter().copied());
        renumber(&mut function, &self.code.vars);
        self.functions.push(function);
        Ok((id, captures))
    }

    /// Copies in the constants that the function computes itself, and returns what else it needs,
    /// each array after its sizes. A table is always copied, so that the verifier sees its elements.
    fn close(&self, function: &mut Function, surroundings: Surroundings) -> Vec<Var> {
        let vars = &self.code.vars;
        let own: FxHashSet<Var> =
            function.params.iter().chain(&function.results).copied().collect();
        let body = function.body.as_mut().map(|body| (&mut body.stmts, &body.results[..], true));
        let contracts =
            [&mut function.requires, &mut function.ensures].map(|stmts| (stmts, &[][..], false));
        let mut captures = Vec::new();
        for (stmts, results, is_body) in contracts.into_iter().chain(body) {
            let outside = |stmts: &[Stmt]| {
                free_vars(stmts, results, vars).into_iter().filter(|var| !own.contains(var))
            };
            let needed: FxHashSet<Var> = outside(stmts).collect();
            // A constant's checks run even if its value is known.
            if needed.is_empty() && !is_body {
                continue;
            }
            let copied = self.prologue.iter().filter(|stmt| match surroundings {
                Surroundings::Computed => true,
                Surroundings::Passed => {
                    matches!(stmt.op, Op::Table(_)) && needed.contains(&stmt.outs[0])
                }
            });
            stmts.splice(0..0, copied.cloned());
            captures.extend(outside(stmts));
        }
        let sizes = |var: Var| vars[var].ty.shape.iter().filter_map(|size| size.as_var());
        let mut seen = FxHashSet::default();
        let all = captures.into_iter().flat_map(|var| sizes(var).chain([var]));
        all.filter(|&var| seen.insert(var)).collect()
    }
}

/// The variables that these statements and results use and do not bind.
pub(super) fn free_vars(stmts: &[Stmt], results: &[Atom], vars: &Vars) -> Vec<Var> {
    let mut seen: FxHashSet<Var> =
        stmts.iter().flat_map(|stmt| stmt.outs.iter().copied()).collect();
    let used = stmts.iter().flat_map(|stmt| stmt.free_vars(vars));
    used.chain(results.iter().filter_map(|result| result.as_var()))
        .filter(|&var| seen.insert(var))
        .collect()
}

fn renumber(function: &mut Function, from: &Vars) {
    let (mut renaming, to) = (Renaming::default(), &mut function.vars);
    function.params.iter_mut().for_each(|var| *var = renaming.binder(*var, Some(from), to));
    function.requires.iter_mut().for_each(|stmt| renaming.apply(stmt, Some(from), to));
    if let Some(body) = &mut function.body {
        body.stmts.iter_mut().for_each(|stmt| renaming.apply(stmt, Some(from), to));
        body.results.iter_mut().for_each(|result| *result = renaming.atom(*result));
    }
    function.results.iter_mut().for_each(|var| *var = renaming.binder(*var, Some(from), to));
    function.ensures.iter_mut().for_each(|stmt| renaming.apply(stmt, Some(from), to));
}
