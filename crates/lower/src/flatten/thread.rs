//! Writes the code of one thread, evaluating definitions where they are first needed.
//!
//! Methods take variables of the source and give atoms of the new code. An element of a view is
//! read straight from what it views, so a view is built only where code needs all of it.

use std::rc::Rc;

use algiz_ir::core::{Atom, Block, ChildMut, Lambda, Op, Stmt, Subscript, Type, Var, VarInfo};
use algiz_ir::emit::{Emitter, array, atoms, element};
use algiz_ir::recurse;
use algiz_value::{PrimType, Scalar};
use rustc_hash::FxHashMap;

use super::values::{Def, Values};
use crate::analysis::{any, is_view, taken_over};

pub struct Thread<'a> {
    pub e: &'a mut Emitter,
    values: &'a Values,
    /// The views that the copied code itself defines.
    views: FxHashMap<Var, Def>,
    /// One for each open block, innermost last.
    scopes: Vec<Scope>,
}

#[derive(Default)]
struct Scope {
    bound: FxHashMap<Var, Atom>,
    /// The elements of delayed maps that have been computed, by array and index.
    elements: FxHashMap<(Var, Atom), Atom>,
    /// The views that the block defines, and has yet to emit.
    views: Vec<Var>,
}

impl<'a> Thread<'a> {
    pub fn new(e: &'a mut Emitter, values: &'a Values) -> Self {
        Self { e, values, views: FxHashMap::default(), scopes: vec![Scope::default()] }
    }

    pub fn bind(&mut self, var: Var, atom: Atom) {
        self.scope().bound.insert(var, atom);
    }

    pub fn atom(&mut self, atom: impl Into<Atom>) -> Atom {
        let atom = atom.into();
        let Atom::Var(var) = atom else { return atom };
        let Some(def) = self.def(var) else { return self.bound(var).unwrap_or(atom) };
        if !self.e.vars[var].ty.is_scalar() {
            return recurse(|| self.whole(var, def));
        }
        let value = recurse(|| self.evaluate(var, def, &[]));
        self.bind(var, value);
        value
    }

    pub fn atoms<A: Into<Atom> + Copy>(&mut self, atoms: &[A]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.atom(atom)).collect()
    }

    /// The scalar at these indices, which are in bounds and one for each dimension of `value`.
    pub fn element(&mut self, value: impl Into<Atom>, at: &[Atom]) -> Atom {
        let value = value.into();
        match value.as_var().and_then(|var| Some((var, self.def(var)?))) {
            Some((var, def)) if !at.is_empty() => recurse(|| self.evaluate(var, def, at)),
            _ => {
                let stored = self.atom(value);
                self.e.read(stored, at)
            }
        }
    }

    pub fn elements(&mut self, arrays: &[Var], at: &[Atom]) -> Vec<Atom> {
        arrays.iter().map(|&array| self.element(array, at)).collect()
    }

    /// Emits `stmt`, and binds its results.
    pub fn run(&mut self, stmt: Stmt) {
        self.e.span = stmt.span;
        match &stmt.op {
            _ if is_view(&stmt, &self.e.vars) => {
                self.scope().views.push(stmt.outs[0]);
                self.views.insert(stmt.outs[0], Def::Stmt(Rc::new(stmt)));
            }
            Op::Index { array, at } => {
                let at = self.atoms(&at.iter().filter_map(Subscript::position).collect::<Vec<_>>());
                let value = self.element(*array, &at);
                self.bind(stmt.outs[0], value);
            }
            _ => {
                self.emit_views_before(&stmt);
                let outs = stmt.outs.clone();
                for (out, value) in outs.into_iter().zip(self.copy(stmt)) {
                    self.bind(out, value.into());
                }
            }
        }
    }

    /// Emits the block's views if `stmt` may write in place. One that was first emitted at a later use
    /// would keep the old array alive, and so turn the write into a copy.
    fn emit_views_before(&mut self, stmt: &Stmt) {
        if self.scope().views.is_empty() || !any(stmt, |stmt| !taken_over(stmt).is_empty()) {
            return;
        }
        for view in std::mem::take(&mut self.scope().views) {
            if self.views_storage(view) {
                let emitted = self.atom(view);
                self.bind(view, emitted);
            }
        }
    }

    /// Emits `body` with `args` for `params`, and gives its results.
    pub fn inline(&mut self, params: &[Var], args: &[Atom], body: &Block) -> Vec<Atom> {
        params.iter().zip(args).for_each(|(&param, &arg)| self.bind(param, arg));
        body.stmts.iter().for_each(|stmt| self.run(stmt.clone()));
        self.atoms(&body.results)
    }

    pub fn apply(&mut self, op: &Lambda, left: &[Atom], right: &[Atom]) -> Vec<Atom> {
        self.inline(&op.params, &[left, right].concat(), &op.body)
    }

    pub fn block(&mut self, body: impl FnOnce(&mut Self) -> Vec<Atom>) -> Block {
        self.e.open();
        self.scopes.push(Scope::default());
        let results = recurse(|| body(self));
        self.scopes.pop();
        self.e.close(results)
    }

    /// The results have the types of those of `otherwise`.
    pub fn branch(
        &mut self,
        cond: Atom,
        then: impl FnOnce(&mut Self) -> Vec<Atom>,
        otherwise: impl FnOnce(&mut Self) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let (then, otherwise) = (self.block(then), self.block(otherwise));
        let types = self.e.types(&otherwise.results);
        atoms(&self.e.emit(Op::If { cond, then, otherwise }, types))
    }

    /// One map for each size of `shape`, around `body`.
    pub fn nest(
        &mut self,
        shape: &[Atom],
        body: impl FnOnce(&mut Self, &[Atom]) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let indices: Vec<Var> = shape.iter().map(|_| self.e.vars.fresh(PrimType::I64)).collect();
        let span = self.e.span;
        shape.iter().for_each(|_| self.e.open());
        self.scopes.push(Scope::default());
        let mut results = body(self, &atoms(&indices));
        self.scopes.pop();
        self.e.span = span;
        for (&width, &index) in shape.iter().zip(&indices).rev() {
            let vars = &mut self.e.vars;
            let mut rows_of = |&row: &Atom| vars.fresh(vars.type_of(row).array(width));
            let outs: Vec<Var> = results.iter().map(&mut rows_of).collect();
            let body = self.e.close(std::mem::replace(&mut results, atoms(&outs)));
            self.e.push(Stmt { outs, op: Op::Map { width, index, body }, span });
        }
        results
    }

    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("the outermost scope is never closed")
    }

    fn bound(&self, var: Var) -> Option<Atom> {
        self.scopes.iter().rev().find_map(|scope| scope.bound.get(&var).copied())
    }

    /// The definition of a variable that the new code does not have yet.
    fn def(&self, var: Var) -> Option<Def> {
        let def = self.views.get(&var).or_else(|| self.values.def(var));
        def.filter(|_| self.bound(var).is_none()).cloned()
    }

    /// Emits `stmt` as it is, under new variables.
    fn copy(&mut self, mut stmt: Stmt) -> Vec<Var> {
        if let Op::Loop(_) = stmt.op {
            // What does not change in a loop is computed before it.
            let mut free = stmt.free_vars(&self.e.vars);
            free.retain(|&var| self.e.vars[var].ty.is_scalar());
            self.atoms(&free);
        }
        stmt.op.children_mut(|child| match child {
            ChildMut::Atom(atom) => *atom = self.atom(*atom),
            ChildMut::Array(var) => *var = array(self.atom(*var)),
            ChildMut::Binder(var) => {
                let copy = self.binder(*var);
                self.bind(std::mem::replace(var, copy), copy.into());
            }
            ChildMut::Block(stmts, results) => {
                let block = self.block(|t| {
                    std::mem::take(stmts).into_iter().for_each(|stmt| t.run(stmt));
                    t.atoms(results)
                });
                results.copy_from_slice(&block.results);
                *stmts = block.stmts;
            }
            ChildMut::Check(_) => {}
        });
        let outs: Vec<Var> = stmt.outs.iter().map(|&out| self.binder(out)).collect();
        self.e.push(Stmt { outs: outs.clone(), ..stmt });
        outs
    }

    fn binder(&mut self, like: Var) -> Var {
        let VarInfo { name, ty } = self.e.vars[like].clone();
        let ty = Type { elem: ty.elem, shape: self.atoms(&ty.shape) };
        self.e.vars.push(VarInfo { name, ty })
    }

    fn shape(&mut self, var: Var) -> Vec<Atom> {
        self.atoms(&self.e.shape(var))
    }

    /// All of an array that has a definition.
    fn whole(&mut self, var: Var, def: Def) -> Atom {
        match def {
            Def::Stmt(stmt) if self.views_storage(var) => self.copy(Stmt::clone(&stmt))[0].into(),
            _ => {
                let shape = self.shape(var);
                self.nest(&shape, |t, at| vec![t.element(var, at)])[0]
            }
        }
    }

    /// Whether only views lie between `var` and arrays that exist.
    fn views_storage(&self, mut var: Var) -> bool {
        loop {
            let Some(def) = self.def(var) else { return true };
            let Def::Stmt(stmt) = def else { return false };
            var = match stmt.op {
                Op::Index { array, .. } | Op::Transpose { array, .. } => array,
                Op::Reshape(array) | Op::Coerce(array) => array,
                Op::Replicate(Atom::Var(row)) if !self.e.vars[row].ty.is_scalar() => row,
                _ => return is_view(&stmt, &self.e.vars),
            };
        }
    }

    /// A scalar, or one element of an array, by its definition.
    fn evaluate(&mut self, var: Var, def: Def, at: &[Atom]) -> Atom {
        let stmt = match def {
            Def::Given => unreachable!("a thread binds what it is given before it uses it"),
            Def::Same(value) => return self.element(value, at),
            Def::Choice { cond, then, otherwise } => {
                let cond = self.atom(cond);
                let side = |value| move |t: &mut Self| vec![t.element(value, at)];
                return self.branch(cond, side(then), side(otherwise))[0];
            }
            Def::Stmt(stmt) => stmt,
        };
        let nothing = Scalar::zero(self.e.vars.elem(var)).into();
        match &stmt.op {
            Op::Prim(..) => self.copy(Stmt::clone(&stmt))[0].into(),
            Op::Map { index, body, .. } => self.mapped(var, &stmt.outs, *index, body, at[0]),
            Op::Blank => nothing,
            Op::Array(rows) if rows.is_empty() => nothing,
            Op::Concat(parts) if parts.is_empty() => nothing,
            view => {
                // The simplifier's rule gives source code, whose reads are resolved in their turn.
                let read = self.e.block(|e| vec![element(e, var, view, at)]);
                self.inline(&[], &[], &read)[0]
            }
        }
    }

    /// One element of `var`, which is among the `outs` of a map. The others come with it.
    fn mapped(&mut self, var: Var, outs: &[Var], index: Var, body: &Block, at: Atom) -> Atom {
        let known = |t: &Self| {
            t.scopes.iter().rev().find_map(|scope| scope.elements.get(&(var, at)).copied())
        };
        known(self).unwrap_or_else(|| {
            let row = self.inline(&[index], &[at], body);
            self.scope().elements.extend(outs.iter().map(|&out| (out, at)).zip(row));
            known(self).expect("a delayed map defines its own results")
        })
    }
}
