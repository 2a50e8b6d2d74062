//! Common subexpression elimination for whole arrays, by value numbering in each block of host code.
//! A statement gives way to an equal one before it, and its checks go with it, since they cannot fail
//! if those passed.
//!
//! ```text
//! a = scan (+) 0 xs; b = scan (+) 0 xs    ⟶    a = scan (+) 0 xs; b = a
//! ```
//!
//! Plain code, such as a map of integers, only gets the earlier number, so that each copy can still fuse
//! with its reader. Anything else may come out differently twice, and is equal only once it is replaced.

use std::mem::{Discriminant, discriminant};

use algiz_ir::core::{Atom, Block, Child, Function, Op, Stmt, Var, Vars};
use algiz_ir::emit::atoms;
use algiz_ir::recurse;
use algiz_value::{PrimOp, PrimType};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Fences, Level, any, blocks};
use crate::rewrite::rewrite;

pub fn eliminate(function: &mut Function, overwritten: &FxHashSet<Var>, fences: &Fences) {
    let mut numbering = Numbering {
        vars: &function.vars,
        overwritten,
        fences,
        firsts: FxHashMap::default(),
        repeats: FxHashMap::default(),
    };
    function.body.iter().for_each(|body| numbering.block(body));
    let mut repeats = numbering.repeats;
    if !repeats.is_empty() {
        rewrite(function, |_, stmt, _| repeats.remove(stmt.outs.first()?));
    }
}

struct Numbering<'a> {
    vars: &'a Vars,
    overwritten: &'a FxHashSet<Var>,
    fences: &'a Fences,
    /// The first variable that has the value of each later one.
    firsts: FxHashMap<Var, Var>,
    /// What replaces each statement that can go, by its first result.
    repeats: FxHashMap<Var, Vec<Atom>>,
}

/// A statement, but for the names that it binds and its places in the source.
#[derive(Default)]
struct Text {
    words: Vec<Word>,
    locals: FxHashMap<Var, usize>,
}

#[derive(PartialEq, Eq, Hash)]
enum Word {
    Op(Discriminant<Op>),
    Prim(PrimOp),
    Detail(usize),
    Free(Atom),
    Local(usize),
    Binder(PrimType, usize),
    Open,
    Close,
}

impl Numbering<'_> {
    fn block(&mut self, block: &Block) {
        let mut earlier = FxHashMap::default();
        for stmt in &block.stmts {
            if Level::Host.inside(&stmt.op) == Level::Host {
                blocks(&stmt.op).into_iter().for_each(|block| recurse(|| self.block(block)));
                continue;
            }
            let mut text = Text::default();
            if stmt.outs.is_empty() || self.spell(stmt, &mut text).is_none() {
                continue;
            }
            let first: &Stmt = earlier.entry(text.words).or_insert(stmt);
            if first.outs == stmt.outs {
                continue;
            }
            if !self.is_plain(stmt) {
                if first.outs.iter().chain(&stmt.outs).any(|out| self.overwritten.contains(out)) {
                    continue;
                }
                self.repeats.insert(stmt.outs[0], atoms(&first.outs));
            }
            self.firsts.extend(stmt.outs.iter().copied().zip(first.outs.iter().copied()));
        }
    }

    fn is_plain(&self, stmt: &Stmt) -> bool {
        use Op::*;
        !any(stmt, |stmt| {
            matches!(stmt.op, Reduce(_) | Scan(_) | Scatter(_) | Hist(_) | Loop(_) | Check { .. })
                || matches!(stmt.op, ThreadCall(_))
                || stmt.may_round(self.vars)
        })
    }

    /// Fails on an operation whose value its text does not settle, or that has storage of its own.
    fn spell(&self, stmt: &Stmt, text: &mut Text) -> Option<()> {
        text.words.push(Word::Op(discriminant(&stmt.op)));
        let flag = |is: bool| Word::Detail(is.into());
        match &stmt.op {
            Op::Prim(op, _) => text.words.push(Word::Prim(*op)),
            Op::Index { at, .. } | Op::Update { at, .. } => {
                text.words.extend(at.iter().map(|subscript| flag(subscript.position().is_some())));
            }
            Op::Transpose { order, .. } => {
                text.words.extend(order.iter().copied().map(Word::Detail));
            }
            Op::Reduce(fold) | Op::Scan(fold) => text.words.push(flag(fold.monoid.commutative)),
            Op::Scatter(it) => text.words.extend([it.in_bounds, it.covers].map(flag)),
            Op::ThreadCall(call) => text.words.push(Word::Detail(call.function.index())),
            Op::Check { .. } | Op::If { .. } | Op::Loop(_) | Op::Map { .. } | Op::Hist(_) => {}
            Op::Array(_) | Op::Blank | Op::Iota | Op::Replicate(_) => {}
            Op::Concat(_) | Op::Reshape(_) | Op::Coerce(_) => {}
            Op::Table(_) | Op::Call { .. } | Op::Property(_) => return None,
            Op::FlatMap { .. } | Op::Overwrite(_) | Op::Seg(_) | Op::Serial { .. } => return None,
        }
        let mut outcome = Some(());
        stmt.op.children(|child| match child {
            Child::Atom(&atom) => self.operand(atom, text),
            Child::Array(&array) => self.operand(array.into(), text),
            Child::Binder(&var) => self.binder(var, text),
            // What follows a fence relies on it, so only a fence can stand for one.
            Child::Check(check) => text.words.push(flag(self.fences.has(check.id))),
            Child::Block(stmts, results) => {
                text.words.push(Word::Open);
                let mut spell = |stmt| self.spell(stmt, text);
                outcome = outcome.and_then(|()| recurse(|| stmts.iter().try_for_each(&mut spell)));
                text.words.push(Word::Close);
                results.iter().for_each(|&result| self.operand(result, text));
            }
        });
        text.words.push(Word::Close);
        stmt.outs.iter().for_each(|&out| self.binder(out, text));
        outcome
    }

    fn operand(&self, atom: Atom, text: &mut Text) {
        let word = |var| match text.locals.get(&var) {
            Some(&number) => Word::Local(number),
            None => Word::Free(self.firsts.get(&var).copied().unwrap_or(var).into()),
        };
        let word = atom.as_var().map_or(Word::Free(atom), word);
        text.words.push(word);
    }

    fn binder(&self, var: Var, text: &mut Text) {
        let ty = &self.vars[var].ty;
        text.words.push(Word::Binder(ty.elem, ty.rank()));
        ty.shape.iter().for_each(|&size| self.operand(size, text));
        text.locals.insert(var, text.locals.len());
    }
}
