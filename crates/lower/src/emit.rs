//! Writing Core: the idioms that passes spell their expansions in, and one driver that replaces
//! statements by a rule.

use std::ops::{Deref, DerefMut};

use algiz_ir::core::{
    Atom, Block, Builder, ChildMut, Fold, Function, Lambda, Loop, LoopForm, Monoid, Op, Renaming,
    Scatter, Stmt, Subscript, Type, Var, Vars, Writes,
};
use algiz_ir::{Span, recurse};
use algiz_value::{PrimOp, PrimType, Scalar};

/// A [`Builder`] that also knows loops, folds and arithmetic.
pub struct Emitter(Builder);

/// An atom, or an integer literal that takes the type of the other operand.
pub trait Operand: Copy {
    fn at_type(self, ty: PrimType) -> Atom;
}

/// Where a statement runs, in the terms of [`crate::flat`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Host,
    Thread,
}

/// Offers each statement of the body to `rule`, inner ones first. A rule that takes one emits what
/// replaces it and returns the new results. Tells whether any was taken.
pub fn rewrite(
    function: &mut Function,
    mut rule: impl FnMut(&mut Emitter, &Stmt, Level) -> Option<Vec<Atom>>,
) -> bool {
    let emitter = Emitter::new(std::mem::take(&mut function.vars), function.span);
    let mut rewriter =
        Rewriter { emitter, renaming: Renaming::default(), rule: &mut rule, changed: false };
    if let Some(Block { stmts, results }) = &mut function.body {
        rewriter.block(stmts, results, Level::Host);
    }
    function.vars = rewriter.emitter.finish();
    rewriter.changed
}

type Rule<'a> = dyn FnMut(&mut Emitter, &Stmt, Level) -> Option<Vec<Atom>> + 'a;

struct Rewriter<'a> {
    emitter: Emitter,
    renaming: Renaming,
    rule: &'a mut Rule<'a>,
    changed: bool,
}

impl Rewriter<'_> {
    fn block(&mut self, stmts: &mut Vec<Stmt>, results: &mut [Atom], level: Level) {
        self.emitter.open();
        for stmt in std::mem::take(stmts) {
            self.stmt(stmt, level);
        }
        *stmts = self.emitter.close(Vec::new()).stmts;
        results.iter_mut().for_each(|result| *result = self.renaming.atom(*result));
    }

    fn stmt(&mut self, mut stmt: Stmt, level: Level) {
        let inner = level.inside(&stmt.op);
        stmt.op.children_mut(|child| match child {
            ChildMut::Atom(atom) => *atom = self.renaming.atom(*atom),
            ChildMut::Array(array) => *array = self.renaming.array(*array),
            ChildMut::Binder(var) => self.retype(*var),
            ChildMut::Block(stmts, results) => recurse(|| self.block(stmts, results, inner)),
            ChildMut::Check(_) => {}
        });
        stmt.outs.iter().for_each(|&out| self.retype(out));
        self.emitter.span = stmt.span;
        match (self.rule)(&mut self.emitter, &stmt, level) {
            Some(results) => {
                self.renaming.bind_all(&stmt.outs, &results);
                self.changed = true;
            }
            None => self.emitter.push(stmt),
        }
    }

    fn retype(&mut self, var: Var) {
        let ty = &mut self.emitter.vars[var].ty;
        *ty = self.renaming.ty(ty);
    }
}

impl Level {
    /// The level of the blocks of `op`, which is at this level.
    pub fn inside(self, op: &Op) -> Self {
        if matches!(op, Op::If { .. } | Op::Loop(_)) { self } else { Self::Thread }
    }
}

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

macro_rules! binary {
    ($($method:ident $op:ident),*) => {$(
        pub fn $method(&mut self, a: Atom, b: impl Operand) -> Atom {
            self.binary(PrimOp::$op, a, b)
        }
    )*};
}

/// Scalars.
impl Emitter {
    binary!(add Add, sub Sub, mul Mul, quot Quot, rem Rem, min Min, max Max, and And, or Or);
    binary!(eq Eq, ne Ne, lt Lt, le Le, within Within);

    pub fn new(vars: Vars, span: Span) -> Self {
        Self(Builder::new(vars, span))
    }

    pub fn finish(self) -> Vars {
        self.0.finish().0
    }

    pub fn binary(&mut self, op: PrimOp, a: Atom, b: impl Operand) -> Atom {
        let b = b.at_type(self.vars.elem(a));
        self.prim(op, [a, b])
    }

    pub fn not(&mut self, a: Atom) -> Atom {
        self.prim(PrimOp::Not, [a])
    }

    pub fn select(&mut self, cond: Atom, then: Atom, otherwise: impl Operand) -> Atom {
        let otherwise = otherwise.at_type(self.vars.elem(then));
        self.prim(PrimOp::Select, [cond, then, otherwise])
    }

    pub fn convert(&mut self, a: Atom, to: PrimType) -> Atom {
        self.prim(PrimOp::Convert(to), [a])
    }

    /// `a / b` rounded up, for `a >= 0` and `b > 0`.
    pub fn ceil_div(&mut self, a: Atom, b: impl Operand) -> Atom {
        let sum = self.add(a, b);
        let sum = self.sub(sum, 1);
        self.quot(sum, b)
    }

    /// The start and the length of chunk `k` of `width` elements cut evenly into `chunks`.
    pub fn chunk(&mut self, width: Atom, chunks: Atom, k: Atom) -> (Atom, Atom) {
        let (short, long_ones) = (self.quot(width, chunks), self.rem(width, chunks));
        let (is_long, long_before) = (self.lt(k, long_ones), self.min(k, long_ones));
        let (start, extra) = (self.mul(k, short), self.convert(is_long, PrimType::I64));
        (self.add(start, long_before), self.add(short, extra))
    }

    pub fn conjunction(&mut self, terms: &[Atom]) -> Atom {
        terms.iter().fold(Atom::bool(true), |all, &term| self.and(all, term))
    }

    pub fn product(&mut self, sizes: &[Atom]) -> Atom {
        sizes.iter().fold(Atom::size(1), |product, &size| self.mul(product, size))
    }

    /// Whether two scalars have the same bits.
    pub fn identical(&mut self, a: Atom, b: Atom) -> Atom {
        let bits = match self.vars.elem(a) {
            PrimType::F16 => PrimType::U16,
            PrimType::F32 => PrimType::U32,
            PrimType::F64 => PrimType::U64,
            _ => return self.eq(a, b),
        };
        let [a, b] = [a, b].map(|float| self.prim(PrimOp::Bitcast(bits), [float]));
        self.eq(a, b)
    }

    /// The row-major position of the element `at` in an array of `shape`.
    pub fn position(&mut self, shape: &[Atom], at: &[Atom]) -> Atom {
        shape.iter().zip(at).fold(Atom::size(0), |position, (&size, &index)| {
            let start = self.mul(position, size);
            self.add(start, index)
        })
    }

    /// The inverse of [`position`](Self::position).
    pub fn coordinates(&mut self, shape: &[Atom], mut position: Atom) -> Vec<Atom> {
        let mut at = vec![position; shape.len()];
        for (dim, &size) in shape.iter().enumerate().rev() {
            at[dim] = if dim == 0 { position } else { self.rem(position, size) };
            position = self.quot(position, size);
        }
        at
    }
}

/// Control flow. The sizes of the arrays that a body gives must be in scope outside it.
impl Emitter {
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

/// Arrays.
impl Emitter {
    pub fn rows(&self, array: Var) -> Atom {
        self.vars[array].ty.shape[0]
    }

    pub fn shape(&self, atom: impl Into<Atom>) -> Vec<Atom> {
        self.vars.shape(atom).to_vec()
    }

    /// The element or part of `value` at these leading indices, of which there may be none.
    pub fn read(&mut self, value: impl Into<Atom>, at: &[Atom]) -> Atom {
        if at.is_empty() {
            return value.into();
        }
        self.index(array(value.into()), at.iter().copied().map(Subscript::At).collect()).into()
    }

    pub fn read_all(&mut self, arrays: &[Var], at: &[Atom]) -> Vec<Atom> {
        arrays.iter().map(|&array| self.read(array, at)).collect()
    }

    /// Each of `arrays` with its part `at` replaced by the next of `values`.
    pub fn update_all(&mut self, arrays: &[Atom], at: &[Atom], values: &[Atom]) -> Vec<Atom> {
        let update = |(&old, &value)| {
            let at = at.iter().copied().map(Subscript::At).collect();
            let ty = self.vars.type_of(old);
            self.value(Op::Update { array: array(old), at, value }, ty).into()
        };
        arrays.iter().zip(values).map(update).collect()
    }

    /// A blank array with the type of `like`.
    pub fn blank_like(&mut self, like: Var) -> Var {
        let ty = self.vars.type_of(like);
        self.value(Op::Blank, ty)
    }

    pub fn reshape(&mut self, array: Var, shape: &[Atom]) -> Var {
        let ty = Type { elem: self.vars.elem(array), shape: shape.to_vec() };
        self.value(Op::Reshape(array), ty)
    }

    pub fn map(
        &mut self,
        width: Atom,
        body: impl FnOnce(&mut Self, Atom) -> Vec<Atom>,
    ) -> Vec<Var> {
        let index = self.vars.fresh(PrimType::I64);
        let body = self.block(|e| body(e, index.into()));
        let types: Vec<_> = self.types(&body.results).into_iter().map(|t| t.array(width)).collect();
        self.emit(Op::Map { width, index, body }, types)
    }

    pub fn tabulate(&mut self, width: Atom, body: impl FnOnce(&mut Self, Atom) -> Atom) -> Var {
        self.map(width, |e, i| vec![body(e, i)])[0]
    }

    /// One map for each size of `shape`, around `body`.
    pub fn nest(
        &mut self,
        shape: &[Atom],
        body: &mut dyn FnMut(&mut Self, &[Atom]) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let Some((&width, rest)) = shape.split_first() else { return body(self, &[]) };
        atoms(&self.map(width, |e, i| e.nest(rest, &mut |e, at| body(e, &[&[i], at].concat()))))
    }

    pub fn monoid(
        &mut self,
        neutral: &[Atom],
        commutative: bool,
        op: impl FnOnce(&mut Self, &[Atom], &[Atom]) -> Vec<Atom>,
    ) -> Monoid {
        let [left, right] = [(); 2].map(|()| self.binders(neutral));
        let body = self.block(|e| op(e, &atoms(&left), &atoms(&right)));
        let op = Lambda { params: [left, right].concat(), body };
        Monoid { op, neutral: neutral.to_vec(), commutative }
    }

    /// The monoid of one commutative operation.
    pub fn simple_monoid(&mut self, op: PrimOp, neutral: Atom) -> Monoid {
        self.monoid(&[neutral], true, |e, a, b| vec![e.binary(op, a[0], b[0])])
    }

    /// `monoid` under new variables.
    pub fn copy_monoid(&mut self, monoid: &Monoid) -> Monoid {
        let Monoid { op, neutral, commutative } = monoid;
        self.monoid(neutral, *commutative, |e, a, b| e.apply(op, &[a, b].concat()))
    }

    /// `monoid` with a flag in front, which makes a scan start again where it is set.
    pub fn restarting(&mut self, monoid: &Monoid) -> Monoid {
        let neutral = [&[Atom::bool(false)], &monoid.neutral[..]].concat();
        self.monoid(&neutral, false, |e, a, b| {
            let combine = |e: &mut Self| e.apply(&monoid.op, &[&a[1..], &b[1..]].concat());
            let goes_on = e.not(b[0]);
            [vec![e.or(a[0], b[0])], e.branch(goes_on, combine, |_| b[1..].to_vec())].concat()
        })
    }

    pub fn reduce(&mut self, inputs: &[Var], monoid: Monoid) -> Vec<Atom> {
        let types = self.types(&monoid.neutral);
        let fold = Fold { width: self.rows(inputs[0]), inputs: inputs.to_vec(), monoid };
        atoms(&self.emit(Op::Reduce(Box::new(fold)), types))
    }

    pub fn scan(&mut self, inputs: &[Var], monoid: Monoid) -> Vec<Var> {
        let types = self.types(&atoms(inputs));
        let fold = Fold { width: self.rows(inputs[0]), inputs: inputs.to_vec(), monoid };
        self.emit(Op::Scan(Box::new(fold)), types)
    }

    /// Whether `test` holds at each index below `width`.
    pub fn all(&mut self, width: Atom, test: impl FnOnce(&mut Self, Atom) -> Atom) -> Atom {
        let tests = self.tabulate(width, test);
        let and = self.simple_monoid(PrimOp::And, Atom::bool(true));
        self.reduce(&[tests], and)[0]
    }

    pub fn sum(&mut self, terms: Var) -> Atom {
        let add = self.addition(terms);
        self.reduce(&[terms], add)[0]
    }

    pub fn prefix_sums(&mut self, terms: Var) -> Var {
        let add = self.addition(terms);
        self.scan(&[terms], add)[0]
    }

    fn addition(&mut self, terms: Var) -> Monoid {
        let zero = Scalar::zero(self.vars.elem(terms));
        self.simple_monoid(PrimOp::Add, zero.into())
    }

    pub fn scatter(&mut self, dests: &[Var], indices: &[Var], values: &[Var]) -> Vec<Var> {
        let [dests, indices, values] = [dests, indices, values].map(<[Var]>::to_vec);
        self.write(Writes { width: self.rows(indices[0]), dests, indices, values }, false)
    }

    pub fn write(&mut self, writes: Writes, in_bounds: bool) -> Vec<Var> {
        let types = self.types(&atoms(&writes.dests));
        let scatter = Scatter { writes, conflicts: None, in_bounds, covers: false };
        self.emit(Op::Scatter(Box::new(scatter)), types)
    }

    /// The slot that write `i` goes to, and whether there is such a slot.
    pub fn slot(&mut self, writes: &Writes, i: Atom) -> (Vec<Atom>, Atom) {
        let slot = self.read_all(&writes.indices, &[i]);
        let shape = self.shape(writes.dests[0]);
        let inside: Vec<_> = slot.iter().zip(shape).map(|(&at, n)| self.within(at, n)).collect();
        (slot, self.conjunction(&inside))
    }

    /// Scatters each write's own number to its slot, so that each slot names one of its writers.
    pub fn elect(&mut self, shape: &[Atom], indices: &[Var]) -> Var {
        let ballots = self.value(Op::Blank, Type { elem: PrimType::U32, shape: shape.to_vec() });
        let names = self.tabulate(self.rows(indices[0]), |e, i| e.convert(i, PrimType::U32));
        self.scatter(&[ballots], indices, &[names])[0]
    }

    /// The writer that [`elect`](Self::elect) chose for a slot that has one.
    pub fn elected(&mut self, winners: Var, slot: &[Atom]) -> Atom {
        let winner = self.read(winners, slot);
        self.convert(winner, PrimType::I64)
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

impl Operand for Atom {
    fn at_type(self, _: PrimType) -> Atom {
        self
    }
}

impl Operand for i64 {
    fn at_type(self, ty: PrimType) -> Atom {
        Scalar::from_int(ty, self.into()).into()
    }
}
