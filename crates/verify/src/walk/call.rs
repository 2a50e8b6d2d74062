//! Calls. The caller reads the callee's body again with its own arguments, so it has the result's
//! index function as well as the postcondition. A recursive call has only the postcondition.

use std::rc::Rc;

use algiz_ir::core::{Atom, FunctionId, Var};
use rustc_hash::FxHashMap;

use super::demand::Demand;
use super::{Frame, Function, Walk};
use crate::term::{Interval, Term};

/// Past so many calls within one call, the rest are known only by their contracts.
const MAX_OPENED: usize = 48;

impl<'t> Walk<'_, 't> {
    pub(super) fn call(&mut self, id: FunctionId, args: &[Atom], outs: &[Var]) -> Vec<Term<'t>> {
        let function = &self.program.functions[id];
        if self.is_deciding {
            self.findings.calls.push((id, self.findings.undecided.len()));
        }
        let Some(body) = &function.body else { return self.uninterpreted(id, args, outs) };
        if !self.matters {
            return self.unknowns(outs);
        }
        self.pass_call(id);
        self.opened = if self.frame.function == self.subject { 0 } else { self.opened + 1 };
        let opens = id != self.frame.function && self.opened < MAX_OPENED;
        let demand = self
            .demands
            .entry(id)
            .or_insert_with(|| Rc::new(Demand::of(function, true, |_| false)));
        let values = FxHashMap::default();
        let frame = Frame { function: id, vars: &function.vars, values, demand: Rc::clone(demand) };
        let args = self.values(args);
        let caller = std::mem::replace(&mut self.frame, frame);
        let results = self.reading(|walk| {
            walk.bind_all(&function.params, &args);
            let results = if opens { walk.block(body) } else { walk.unknowns(&function.results) };
            walk.bind_all(&function.results, &results);
            // A postcondition may itself call its function.
            if id != caller.function || walk.open_postconditions == 0 {
                walk.open_postconditions += 1;
                walk.stmts(&function.ensures);
                walk.open_postconditions -= 1;
            }
            walk.values(&function.results)
        });
        self.frame = caller;
        results
    }

    fn uninterpreted(&mut self, id: FunctionId, args: &[Atom], outs: &[Var]) -> Vec<Term<'t>> {
        let results = self.unknowns(outs);
        if args.iter().any(|&arg| self.rank(arg) > 0) {
            return results;
        }
        let (name, args) = (&self.program.functions[id].name, self.values(args));
        let result = |(k, (&out, unknown)): (usize, (&Var, Term<'t>))| {
            let args = [args.clone(), self.slots(self.rank(out))].concat();
            self.function(
                Function::Result(id, k),
                name,
                Interval::of(self.elem(out)).meet(unknown.range()),
                &args,
            )
        };
        outs.iter().zip(results).enumerate().map(result).collect()
    }
}
