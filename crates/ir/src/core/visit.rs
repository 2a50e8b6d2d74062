//! The one traversal of Core, in a reading and a changing form.

use rustc_hash::FxHashSet;

use super::*;
use crate::recurse;

/// One immediate part of an operation. Parts come in the order of their scopes.
pub enum Child<'a> {
    /// An operand that may be a constant.
    Atom(&'a Atom),
    /// An operand that is never a constant, such as an array.
    Array(&'a Var),
    /// A variable that the operation binds for the blocks after it.
    Binder(&'a Var),
    /// Statements, and the atoms that they give.
    Block(&'a Vec<Stmt>, &'a [Atom]),
    Check(&'a Check),
}

/// A [`Child`] that can be changed.
pub enum ChildMut<'a> {
    Atom(&'a mut Atom),
    Array(&'a mut Var),
    Binder(&'a mut Var),
    Block(&'a mut Vec<Stmt>, &'a mut [Atom]),
    Check(&'a mut Check),
}

macro_rules! traversal {
    ($name:ident, $Child:ident, $iter:ident $(, $mut:tt)?) => {
        impl Op {
            /// Calls `f` on each immediate part, without entering blocks.
            pub fn $name<'a>(&'a $($mut)? self, mut f: impl FnMut($Child<'a>)) {
                use $Child as C;
                let f: &mut dyn FnMut(C<'a>) = &mut f;
                let block = |Block { stmts, results }: &'a $($mut)? Block| C::Block(stmts, results);
                match self {
                    Op::Prim(_, atoms) => atoms.$iter().map(C::Atom).for_each(f),
                    Op::Array(atoms)
                    | Op::Call { args: atoms, .. }
                    | Op::ThreadCall(ThreadCall { args: atoms, .. }) => {
                        atoms.$iter().map(C::Atom).for_each(f);
                    }
                    Op::Check { check, holds, message } => {
                        f(C::Check(check));
                        f(C::Atom(holds));
                        for part in message.0.$iter() {
                            if let Part::Value(value) = part {
                                f(C::Atom(value));
                            }
                        }
                    }
                    Op::Property(property) => property.$name(f),
                    Op::Table(_) | Op::Blank | Op::Iota => {}
                    Op::Replicate(row) => f(C::Atom(row)),
                    Op::Index { array, at } => {
                        f(C::Array(array));
                        at.$iter().for_each(|subscript| subscript.$name(f));
                    }
                    Op::Update { array, at, value } => {
                        f(C::Array(array));
                        at.$iter().for_each(|subscript| subscript.$name(f));
                        f(C::Atom(value));
                    }
                    Op::Concat(arrays) => arrays.$iter().map(C::Array).for_each(f),
                    Op::Transpose { array, .. } | Op::Reshape(array) | Op::Coerce(array) => {
                        f(C::Array(array));
                    }
                    Op::If { cond, then, otherwise } => {
                        [C::Atom(cond), block(then), block(otherwise)].into_iter().for_each(f);
                    }
                    Op::Loop(it) => {
                        let Loop { params, init, invariant, form, body } = &$($mut)? **it;
                        init.$iter().map(C::Atom).for_each(&mut *f);
                        params.$iter().map(C::Binder).for_each(&mut *f);
                        f(C::Block(invariant, &$($mut)? []));
                        match form {
                            LoopForm::For { index, bound } => {
                                f(C::Atom(bound));
                                f(C::Binder(index));
                            }
                            LoopForm::While(cond) => f(block(cond)),
                        }
                        f(block(body));
                    }
                    Op::Map { width, index, body } | Op::FlatMap { width, index, body, .. } => {
                        [C::Atom(width), C::Binder(index), block(body)].into_iter().for_each(f);
                    }
                    Op::Reduce(fold) | Op::Scan(fold) => {
                        let Fold { width, inputs, monoid } = &$($mut)? **fold;
                        f(C::Atom(width));
                        inputs.$iter().map(C::Array).for_each(&mut *f);
                        monoid.$name(f);
                    }
                    Op::Scatter(scatter) => {
                        let Scatter { writes, conflicts, .. } = &$($mut)? **scatter;
                        writes.$name(f);
                        conflicts.$iter().map(C::Check).for_each(f);
                    }
                    Op::Hist(hist) => {
                        let Hist { writes, monoid } = &$($mut)? **hist;
                        writes.$name(f);
                        monoid.$name(f);
                    }
                    Op::Overwrite(it) => {
                        let Overwrite { dests, equals, width, olds, indices, body } = &$($mut)? **it;
                        dests.$iter().chain(equals).map(C::Array).for_each(&mut *f);
                        f(C::Atom(width));
                        olds.$iter().chain(indices).map(C::Binder).for_each(&mut *f);
                        f(block(body));
                    }
                    Op::Seg(op) => op.$name(f),
                    Op::Serial { code, .. } => f(block(code)),
                }
            }
        }

        impl Subscript {
            fn $name<'a>(&'a $($mut)? self, f: &mut dyn FnMut($Child<'a>)) {
                match self {
                    Self::At(index) => f($Child::Atom(index)),
                    Self::Slice { start, len, stride } => {
                        [start, len, stride].into_iter().map($Child::Atom).for_each(f);
                    }
                }
            }
        }

        impl Monoid {
            pub(crate) fn $name<'a>(&'a $($mut)? self, f: &mut dyn FnMut($Child<'a>)) {
                let Self { op: Lambda { params, body: Block { stmts, results } }, neutral, .. } = self;
                neutral.$iter().map($Child::Atom).for_each(&mut *f);
                params.$iter().map($Child::Binder).for_each(&mut *f);
                f($Child::Block(stmts, results));
            }
        }

        impl Writes {
            fn $name<'a>(&'a $($mut)? self, f: &mut dyn FnMut($Child<'a>)) {
                let Self { width, dests, indices, values } = self;
                f($Child::Atom(width));
                [dests, indices, values].into_iter().flatten().map($Child::Array).for_each(f);
            }
        }

        impl Arrangement {
            fn $name<'a>(&'a $($mut)? self, f: &mut dyn FnMut($Child<'a>)) {
                let Self { keep, sides, segments } = self;
                [keep].into_iter().chain(sides).chain(segments).map($Child::Array).for_each(f);
            }
        }

        impl Property {
            fn $name<'a>(&'a $($mut)? self, f: &mut dyn FnMut($Child<'a>)) {
                use $Child as C;
                match self {
                    Self::All(array)
                    | Self::Permutation(array)
                    | Self::Monotonic { array, .. }
                    | Self::SumFits { array, .. } => f(C::Array(array)),
                    Self::Range { value, lo, hi } => {
                        [value].into_iter().chain(lo).chain(hi).map(C::Atom).for_each(f);
                    }
                    Self::Injective { array, lo, hi } => {
                        f(C::Array(array));
                        lo.$iter().chain(hi).map(C::Atom).for_each(f);
                    }
                    Self::Bijective { array, lo, hi, first, last } => {
                        f(C::Array(array));
                        lo.$iter().chain(hi).chain([first, last]).map(C::Atom).for_each(f);
                    }
                    Self::FiltPart { result, source, by } => {
                        result.$iter().chain(source).map(C::Array).for_each(&mut *f);
                        by.$name(f);
                    }
                    Self::FiltPartInv { indices, by } => {
                        f(C::Array(indices));
                        by.$name(f);
                    }
                }
            }
        }
    };
}

traversal!(children, Child, iter);
traversal!(children_mut, ChildMut, iter_mut, mut);

impl Stmt {
    /// Calls `f` on this statement and then on each one inside it.
    pub fn walk<'a>(&'a self, f: &mut impl FnMut(&'a Stmt)) {
        f(self);
        self.op.children(|child| {
            if let Child::Block(stmts, _) = child {
                recurse(|| stmts.iter().for_each(|stmt| stmt.walk(f)));
            }
        });
    }

    /// Like [`walk`](Self::walk); it enters the blocks that `f` leaves in place.
    pub fn walk_mut(&mut self, f: &mut impl FnMut(&mut Stmt)) {
        f(self);
        self.op.children_mut(|child| {
            if let ChildMut::Block(stmts, _) = child {
                recurse(|| stmts.iter_mut().for_each(|stmt| stmt.walk_mut(f)));
            }
        });
    }

    /// The variables that this statement needs from outside, sizes in its types included, each once
    /// and in the order of first use.
    pub fn free_vars(&self, vars: &Vars) -> Vec<Var> {
        let (mut seen, mut used) = (FxHashSet::default(), Vec::new());
        self.walk(&mut |stmt| {
            let mut bind = |var: Var, used: &mut Vec<Atom>| {
                seen.insert(var);
                used.extend(&vars[var].ty.shape);
            };
            stmt.outs.iter().for_each(|&out| bind(out, &mut used));
            stmt.op.children(|child| match child {
                Child::Atom(&atom) => used.push(atom),
                Child::Array(&array) => used.push(array.into()),
                Child::Binder(&var) => bind(var, &mut used),
                Child::Block(_, results) => used.extend(results),
                Child::Check(_) => {}
            });
        });
        used.into_iter().filter_map(Atom::as_var).filter(|&var| seen.insert(var)).collect()
    }
}

impl Monoid {
    /// The variables that the operator and its neutral element need from outside.
    pub fn free_vars(&self, vars: &Vars) -> Vec<Var> {
        let Lambda { params, body: Block { stmts, results } } = &self.op;
        let own: FxHashSet<_> = stmts.iter().flat_map(|stmt| &stmt.outs).chain(params).collect();
        let given = self.neutral.iter().chain(results).filter_map(|atom| atom.as_var());
        let used = given.chain(stmts.iter().flat_map(|stmt| stmt.free_vars(vars)));
        used.filter(|var| !own.contains(var)).collect()
    }
}

impl Op {
    /// The check that this operation itself makes.
    pub fn check(&self) -> Option<&Check> {
        match self {
            Self::Check { check, .. } => Some(check),
            Self::Scatter(scatter) => scatter.conflicts.as_ref(),
            _ => None,
        }
    }
}

impl Function {
    /// Calls `f` on each statement that can run: those of the body and of `ensures`, at any depth.
    pub fn walk<'a>(&'a self, mut f: impl FnMut(&'a Stmt)) {
        let body = self.body.iter().flat_map(|body| &body.stmts);
        body.chain(&self.ensures).for_each(|stmt| stmt.walk(&mut f));
    }

    pub fn walk_mut(&mut self, mut f: impl FnMut(&mut Stmt)) {
        let body = self.body.iter_mut().flat_map(|body| &mut body.stmts);
        body.chain(&mut self.ensures).for_each(|stmt| stmt.walk_mut(&mut f));
    }
}
