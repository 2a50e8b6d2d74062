//! The simplifier: one forward walk that folds constants, shares repeated work, hoists arithmetic
//! out of maps and loops, and reads through views; then dead code goes. It repeats while the
//! function shrinks.
//!
//! It moves only what cannot go wrong. A check, or an access that might be out of bounds, stays
//! where it is or gives way to an equal one that came before it.

mod arrays;
mod control;
mod dead;
mod scalars;

use algiz_ir::core::{
    Atom, Block, ChildMut, Function, Op, Program, Renaming, Stmt, Subscript, Var,
};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;
use algiz_value::PrimOp;
use rustc_hash::{FxHashMap, FxHashSet};

use self::arrays::Recipe;
pub use self::dead::remove_dead_code;
use crate::analysis::taken_over;

const MAX_ROUNDS: usize = 8;

/// What becomes of a view that is needed as a whole array.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Views {
    Keep,
    /// It becomes a map. Only an [alias](crate::analysis::aliased) of a stored array remains.
    Manifest,
}

pub fn simplify(program: &mut Program, views: Views) {
    program.functions.values_mut().for_each(|function| simplify_function(function, views));
    // No view is left in these, and none may come back.
    let in_threads = program.thread_functions.values_mut().filter(|_| views == Views::Manifest);
    in_threads.for_each(|function| simplify_function(function, views));
}

pub fn simplify_function(function: &mut Function, views: Views) {
    let mut size = remove_dead_code(function);
    for round in 0..MAX_ROUNDS {
        let before = std::mem::replace(&mut size, simplify_once(function, views, <_>::default()));
        if round > 0 && size >= before {
            break;
        }
    }
}

/// One round, in which the maps that give `fused` are computed where they are read, whatever that
/// costs. Returns the number of statements that are left.
pub fn simplify_once(function: &mut Function, views: Views, fused: FxHashSet<Var>) -> usize {
    let mut targets = FxHashSet::default();
    function.walk(|stmt| targets.extend(taken_over(stmt)));
    let mut simplifier = Simplifier {
        e: Emitter::new(std::mem::take(&mut function.vars), function.span),
        views,
        fused,
        targets,
        renaming: Renaming::default(),
        frames: Vec::new(),
        depths: FxHashMap::default(),
        known: FxHashMap::default(),
        prims: FxHashMap::default(),
        recipes: FxHashMap::default(),
        totals: FxHashMap::default(),
        widths: FxHashMap::default(),
        overwritten: FxHashMap::default(),
        clock: 0,
    };
    if let Some(Block { stmts, results }) = &mut function.body {
        simplifier.block(stmts, results, Frame::default());
    }
    function.vars = simplifier.e.finish();
    remove_dead_code(function)
}

struct Simplifier {
    /// Holds the variables, and writes the code that is then simplified in turn.
    e: Emitter,
    views: Views,
    fused: FxHashSet<Var>,
    /// The arrays that something would like to overwrite.
    targets: FxHashSet<Var>,
    /// What replaces the variables that have gone.
    renaming: Renaming,
    /// The open blocks, outermost first.
    frames: Vec<Frame>,
    /// The frame that binds each variable; the outermost if it is absent.
    depths: FxHashMap<Var, usize>,
    known: FxHashMap<Key, Atom>,
    prims: FxHashMap<Var, (PrimOp, Vec<Atom>)>,
    /// The arrays whose elements are computed where they are read.
    recipes: FxHashMap<Var, Recipe>,
    /// A reduction that gives the last element of a scan.
    totals: FxHashMap<Var, Var>,
    /// The width of each scan, and of the map that each index belongs to.
    widths: FxHashMap<Var, Atom>,
    /// When each array was last handed to something that would like to overwrite it.
    overwritten: FxHashMap<Var, u32>,
    clock: u32,
}

#[derive(Default)]
struct Frame {
    stmts: Vec<Stmt>,
    /// Whether the block may run many times for each run of the one around it.
    repeats: bool,
    /// The entries of `known` that end with the block.
    keys: Vec<Key>,
}

/// Something whose value may be known in a scope.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Prim(PrimOp, Vec<Atom>),
    Index(Var, Vec<Subscript>),
    /// A condition that was checked or branched on.
    Truth(Var),
}

impl Simplifier {
    fn block(&mut self, stmts: &mut Vec<Stmt>, results: &mut [Atom], frame: Frame) {
        self.frames.push(frame);
        recurse(|| std::mem::take(stmts).into_iter().for_each(|stmt| self.stmt(stmt)));
        results.iter_mut().for_each(|result| *result = self.atom(*result));
        let frame = self.frames.pop().expect("the frame was pushed above");
        for key in &frame.keys {
            self.known.remove(key);
        }
        *stmts = frame.stmts;
    }

    /// Simplifies the statements of `block` into the current one, and gives its results.
    fn splice(&mut self, block: Block) -> Vec<Atom> {
        recurse(|| block.stmts.into_iter().for_each(|stmt| self.stmt(stmt)));
        block.results.into_iter().map(|result| self.atom(result)).collect()
    }

    /// Splices what `code` emits.
    fn write(&mut self, code: impl FnOnce(&mut Emitter) -> Vec<Atom>) -> Vec<Atom> {
        let block = self.e.block(code);
        self.splice(block)
    }

    fn stmt(&mut self, mut stmt: Stmt) {
        self.e.span = stmt.span;
        stmt.op.children_mut(|child| match child {
            ChildMut::Atom(atom) => *atom = self.atom(*atom),
            ChildMut::Array(array) => *array = self.renaming.array(*array),
            _ => {}
        });
        stmt.outs.iter().for_each(|&out| self.retype(out));
        match stmt.op {
            Op::Prim(..) => self.prim(stmt),
            Op::Check { holds, .. } if holds == Atom::bool(true) => {}
            Op::Check { holds, .. } => {
                self.keep(stmt);
                let mut frame = self.frames.pop().expect("a block is open");
                self.assume(holds, true, &mut frame);
                self.frames.push(frame);
            }
            Op::If { .. } => self.branch(stmt),
            Op::Loop(_) => self.repeat(stmt),
            _ => self.array_op(stmt),
        }
    }

    /// Simplifies the blocks of an operation that repeats them.
    fn bodies(&mut self, op: &mut Op) {
        op.children_mut(|child| match child {
            ChildMut::Binder(var) => {
                self.retype(*var);
                self.depths.insert(*var, self.frames.len());
            }
            ChildMut::Block(stmts, results) => {
                self.block(stmts, results, Frame { repeats: true, ..Frame::default() });
            }
            _ => {}
        });
    }

    fn atom(&self, atom: Atom) -> Atom {
        let atom = self.renaming.atom(atom);
        atom.as_var().and_then(|var| self.known.get(&Key::Truth(var)).copied()).unwrap_or(atom)
    }

    fn retype(&mut self, var: Var) {
        let ty = &mut self.e.vars[var].ty;
        ty.shape.iter_mut().for_each(|size| *size = self.renaming.atom(*size));
    }

    fn replace(&mut self, outs: &[Var], values: &[Atom]) {
        self.renaming.bind_all(outs, values);
    }

    fn here(&self) -> usize {
        self.frames.len() - 1
    }

    fn depth(&self, atom: Atom) -> usize {
        atom.as_var().and_then(|var| self.depths.get(&var).copied()).unwrap_or(0)
    }

    fn keep(&mut self, stmt: Stmt) {
        self.keep_at(self.here(), stmt);
    }

    fn keep_at(&mut self, depth: usize, stmt: Stmt) {
        for &out in &stmt.outs {
            self.retype(out);
            self.depths.insert(out, depth);
        }
        self.frames[depth].stmts.push(stmt);
    }

    fn remember(&mut self, depth: usize, key: Key, value: Atom) {
        if !self.known.contains_key(&key) {
            self.known.insert(key.clone(), value);
            self.frames[depth].keys.push(key);
        }
    }

    /// Records that `cond` has the value `truth` until `frame` ends.
    fn assume(&mut self, cond: Atom, truth: bool, frame: &mut Frame) {
        let Some(var) = cond.as_var().filter(|&var| !self.known.contains_key(&Key::Truth(var)))
        else {
            return;
        };
        self.known.insert(Key::Truth(var), Atom::bool(truth));
        frame.keys.push(Key::Truth(var));
        let (parts, truth) = match self.prims.get(&var) {
            Some((PrimOp::Not, parts)) => (parts.clone(), !truth),
            Some((PrimOp::And, parts)) if truth => (parts.clone(), truth),
            Some((PrimOp::Or, parts)) if !truth => (parts.clone(), truth),
            _ => return,
        };
        recurse(|| parts.into_iter().for_each(|part| self.assume(part, truth, frame)));
    }
}
