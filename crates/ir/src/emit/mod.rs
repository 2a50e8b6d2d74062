//! Writing Core: the idioms that passes spell their expansions in. Control flow is here.

mod arrays;
mod elementwise;
mod overwrites;
mod scalars;
mod sorting;
mod trees;
mod views;

use std::ops::{Deref, DerefMut};

use crate::core::{
    Atom, Block, Builder, Lambda, Loop, LoopForm, Op, Renaming, Stmt, Type, Var, Vars,
};
use crate::{Span, recurse};
use algiz_value::PrimType;
use rustc_hash::FxHashMap;

pub use self::elementwise::write_by_elements;
pub use self::overwrites::out_of_place;
pub use self::sorting::hist_by_sorting;
pub use self::trees::{tree_reduce, tree_scan};
pub use self::views::element;

/// A [`Builder`] that also knows loops, folds and arithmetic.
pub struct Emitter(Builder);

pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().copied().map(Atom::Var).collect()
}

/// The variable that an atom of array type is.
pub fn array(atom: Atom) -> Var {
    atom.as_var().expect("an array is never a constant")
}

pub fn arrays(atoms: &[Atom]) -> Vec<Var> {
    atoms.iter().copied().map(array).collect()
}

/// The sizes of the arrays that a body gives must be in scope outside it.
impl Emitter {
    pub fn new(vars: Vars, span: Span) -> Self {
        Self(Builder::new(vars, span))
    }

    pub fn finish(self) -> Vars {
        self.0.finish().0
    }

    pub fn block(&mut self, body: impl FnOnce(&mut Self) -> Vec<Atom>) -> Block {
        self.open();
        let results = recurse(|| body(self));
        self.close(results)
    }

    pub fn branch(
        &mut self,
        cond: Atom,
        then: impl FnOnce(&mut Self) -> Vec<Atom>,
        otherwise: impl FnOnce(&mut Self) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let (then, otherwise) = (self.block(then), self.block(otherwise));
        let types = self.types(&otherwise.results);
        atoms(&self.emit(Op::If { cond, then, otherwise }, types))
    }

    /// What `then` gives if `cond` holds, and else `otherwise`.
    pub fn guarded(
        &mut self,
        cond: Atom,
        otherwise: Atom,
        then: impl FnOnce(&mut Self) -> Atom,
    ) -> Atom {
        self.branch(cond, |e| vec![then(e)], |_| vec![otherwise])[0]
    }

    /// Binds `outs` to the results of `then` if `cond` holds, and else to zeros and blank arrays.
    pub fn only_if(&mut self, cond: Atom, outs: Vec<Var>, then: Block) {
        let (otherwise, span) = (self.block(|e| e.placeholders(&outs)), self.span);
        self.push(Stmt { outs, op: Op::If { cond, then, otherwise }, span });
    }

    /// Runs a copy of `code` if `cond` holds, and binds the variables `given`, which `code` defines, so
    /// that they outlive it. Their values may be used only where `cond` is known to hold.
    ///
    /// The statement's last results, which this returns, are those of `code` or else `otherwise`.
    ///
    /// An array gets sizes of its own, as those that it had need not be sizes when `cond` fails, unless
    /// one of the arrays `in_scope` has them.
    pub fn provided(
        &mut self,
        cond: Atom,
        code: &Block,
        otherwise: &[Atom],
        given: &[Var],
        in_scope: &[Var],
    ) -> Vec<Var> {
        let mut inner = Renaming::default();
        let mut then = self.block(|e| inner.inline(code, None, e));
        let results = std::mem::take(&mut then.results);
        let (mut outs, mut sizes) = (Vec::new(), FxHashMap::default());
        for &var in given {
            let mut shape = self.shape(var);
            let is_valid = in_scope.iter().any(|&array| self.vars.shape(array).starts_with(&shape));
            for size in shape.iter_mut().filter(|size| !is_valid && size.as_var().is_some()) {
                *size = *sizes.entry(*size).or_insert_with(|| {
                    let own = self.vars.fresh(PrimType::I64);
                    outs.push(own);
                    then.results.push(inner.atom(*size));
                    own.into()
                });
            }
            self.vars[var].ty.shape = shape;
            outs.push(var);
            then.results.push(inner.atom(var));
        }
        then.results.extend(results);
        let skipped = self.block(|e| [&e.placeholders(&outs), otherwise].concat());
        let (last, span) = (self.binders(otherwise), self.span);
        outs.extend(&last);
        self.push(Stmt { outs, op: Op::If { cond, then, otherwise: skipped }, span });
        last
    }

    pub fn for_loop(
        &mut self,
        bound: Atom,
        init: &[Atom],
        body: impl FnOnce(&mut Self, Atom, &[Atom]) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let (params, index) = (self.binders(init), self.vars.fresh(PrimType::I64));
        let body = self.block(|e| body(e, index.into(), &atoms(&params)));
        self.repeat(params, init, LoopForm::For { index, bound }, body)
    }

    /// A loop that runs while its first parameter is true.
    pub fn while_loop(
        &mut self,
        init: &[Atom],
        body: impl FnOnce(&mut Self, &[Atom]) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let params = self.binders(init);
        let body = self.block(|e| body(e, &atoms(&params)));
        let cond = Block { stmts: Vec::new(), results: vec![params[0].into()] };
        self.repeat(params, init, LoopForm::While(cond), body)
    }

    /// Emits a copy of `lambda`'s body for these arguments.
    pub fn apply(&mut self, lambda: &Lambda, args: &[Atom]) -> Vec<Atom> {
        let mut renaming = Renaming::default();
        renaming.bind_all(&lambda.params, args);
        renaming.inline(&lambda.body, None, self)
    }

    pub fn types(&self, atoms: &[Atom]) -> Vec<Type> {
        atoms.iter().map(|&atom| self.vars.type_of(atom)).collect()
    }

    fn binders(&mut self, like: &[Atom]) -> Vec<Var> {
        self.types(like).into_iter().map(|ty| self.vars.fresh(ty)).collect()
    }

    fn repeat(
        &mut self,
        params: Vec<Var>,
        init: &[Atom],
        form: LoopForm,
        body: Block,
    ) -> Vec<Atom> {
        let it = Loop { params, init: init.to_vec(), invariant: Vec::new(), form, body };
        let types = self.types(init);
        atoms(&self.emit(Op::Loop(Box::new(it)), types))
    }
}

impl Deref for Emitter {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.0
    }
}

impl DerefMut for Emitter {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.0
    }
}
