//! Making Core: emitting statements in order, and copying code under new variables.

use rustc_hash::FxHashMap;

use super::*;
use crate::recurse;

/// Emits the statements of one function.
#[derive(Debug)]
pub struct Builder {
    pub vars: Vars,
    /// The span of the statements that are emitted next.
    pub span: Span,
    /// The statements of each open block, innermost last. There is always one.
    blocks: Vec<Vec<Stmt>>,
}

/// What the variables of copied code stand for in the copy. Others stand for themselves.
#[derive(Clone, Debug, Default)]
pub struct Renaming(FxHashMap<Var, Atom>);

impl Builder {
    pub fn new(vars: Vars, span: Span) -> Self {
        Self { vars, span, blocks: vec![Vec::new()] }
    }

    /// The variables, and the statements of the outermost block.
    pub fn finish(mut self) -> (Vars, Vec<Stmt>) {
        assert_eq!(self.blocks.len(), 1, "a block is still open");
        (self.vars, self.blocks.swap_remove(0))
    }

    /// Starts a block, which takes what is emitted until [`close`](Self::close).
    pub fn open(&mut self) {
        self.blocks.push(Vec::new());
    }

    pub fn close(&mut self, results: Vec<Atom>) -> Block {
        assert!(self.blocks.len() > 1, "no block is open");
        Block { stmts: self.blocks.pop().unwrap_or_default(), results }
    }

    /// The block of what `body` emits and returns.
    pub fn block(&mut self, body: impl FnOnce(&mut Self) -> Vec<Atom>) -> Block {
        self.open();
        let results = body(self);
        self.close(results)
    }

    /// The statements of all open blocks, outermost first.
    pub fn statements(&self) -> impl Iterator<Item = &Stmt> {
        self.blocks.iter().flatten()
    }

    pub fn innermost(&self) -> &[Stmt] {
        self.blocks.last().expect("the outermost block is never closed")
    }

    /// Takes back all but the first `len` statements of the innermost block.
    pub fn truncate(&mut self, len: usize) {
        self.blocks.last_mut().expect("the outermost block is never closed").truncate(len);
    }

    pub fn push(&mut self, stmt: Stmt) {
        self.blocks.last_mut().expect("the outermost block is never closed").push(stmt);
    }

    /// Emits `op` with a new variable for each of its results.
    pub fn emit(&mut self, op: Op, types: impl IntoIterator<Item = Type>) -> Vec<Var> {
        let outs: Vec<Var> = types.into_iter().map(|ty| self.vars.fresh(ty)).collect();
        self.push(Stmt { outs: outs.clone(), op, span: self.span });
        outs
    }

    /// Emits an operation with one result.
    pub fn value(&mut self, op: Op, ty: impl Into<Type>) -> Var {
        self.emit(op, [ty.into()])[0]
    }

    /// Emits a scalar operation, or folds it if all operands are constants.
    pub fn prim<const N: usize>(&mut self, op: PrimOp, operands: [Atom; N]) -> Atom {
        self.prim_of(op, &operands)
    }

    /// [`prim`](Self::prim), for any number of operands.
    pub fn prim_of(&mut self, op: PrimOp, operands: &[Atom]) -> Atom {
        let types: SmallVec<[_; 3]> = operands.iter().map(|&atom| self.vars.elem(atom)).collect();
        let ty = op.result_type(&types).unwrap_or_else(|| panic!("{op} does not take {types:?}"));
        match operands.iter().map(|atom| atom.as_const()).collect::<Option<SmallVec<[_; 3]>>>() {
            Some(constants) => op.apply(&constants).into(),
            None => self.value(Op::Prim(op, operands.into()), ty).into(),
        }
    }

    pub fn index(&mut self, array: Var, at: Vec<Subscript>) -> Var {
        let ty = self.vars[array].ty.indexed(&at);
        self.value(Op::Index { array, at }, ty)
    }

    pub fn row(&mut self, array: Var, index: impl Into<Atom>) -> Var {
        self.index(array, vec![Subscript::At(index.into())])
    }

    pub fn replicate(&mut self, rows: Atom, row: Atom) -> Var {
        self.value(Op::Replicate(row), self.vars.type_of(row).array(rows))
    }

    /// Emits a `Map` of `body` over the indices below `width`. The sizes of the body's results must
    /// be in scope outside it.
    pub fn map(&mut self, width: Atom, body: impl FnOnce(&mut Self, Var) -> Vec<Atom>) -> Vec<Var> {
        let index = self.vars.fresh(PrimType::I64);
        let body = self.block(|builder| body(builder, index));
        let types: Vec<Type> =
            body.results.iter().map(|&row| self.vars.type_of(row).array(width)).collect();
        self.emit(Op::Map { width, index, body }, types)
    }
}

impl Renaming {
    pub fn bind(&mut self, var: Var, atom: impl Into<Atom>) {
        self.0.insert(var, atom.into());
    }

    pub fn bind_all(&mut self, vars: &[Var], atoms: &[Atom]) {
        assert_eq!(vars.len(), atoms.len());
        self.0.extend(vars.iter().copied().zip(atoms.iter().copied()));
    }

    pub fn atom(&self, atom: impl Into<Atom>) -> Atom {
        let atom = atom.into();
        atom.as_var().and_then(|var| self.0.get(&var).copied()).unwrap_or(atom)
    }

    pub fn array(&self, array: Var) -> Var {
        self.atom(array).as_var().expect("an array is never a constant")
    }

    pub fn ty(&self, ty: &Type) -> Type {
        Type { elem: ty.elem, shape: ty.shape.iter().map(|&size| self.atom(size)).collect() }
    }

    /// Binds `var` to a new variable in `to` that is like it. `from` holds the variables of the
    /// copied code, if that belongs to another function.
    pub fn binder(&mut self, var: Var, from: Option<&Vars>, to: &mut Vars) -> Var {
        let info = &from.unwrap_or(to)[var];
        let copy = VarInfo { name: info.name.clone(), ty: self.ty(&info.ty) };
        let copy = to.push(copy);
        self.bind(var, copy);
        copy
    }

    /// Renames all that `stmt` uses, and gives it a new variable for each that it binds.
    pub fn apply(&mut self, stmt: &mut Stmt, from: Option<&Vars>, to: &mut Vars) {
        stmt.op.children_mut(|child| match child {
            ChildMut::Atom(atom) => *atom = self.atom(*atom),
            ChildMut::Array(array) => *array = self.array(*array),
            ChildMut::Binder(var) => *var = self.binder(*var, from, to),
            ChildMut::Block(stmts, results) => {
                recurse(|| stmts.iter_mut().for_each(|stmt| self.apply(stmt, from, to)));
                results.iter_mut().for_each(|result| *result = self.atom(*result));
            }
            ChildMut::Check(_) => {}
        });
        stmt.outs.iter_mut().for_each(|out| *out = self.binder(*out, from, to));
    }

    /// Emits a copy of `block`'s statements, and returns the copy's results.
    pub fn inline(&mut self, block: &Block, from: Option<&Vars>, to: &mut Builder) -> Vec<Atom> {
        for stmt in &block.stmts {
            let mut stmt = stmt.clone();
            self.apply(&mut stmt, from, &mut to.vars);
            to.push(stmt);
        }
        block.results.iter().map(|&result| self.atom(result)).collect()
    }
}
