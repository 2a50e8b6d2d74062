//! The one traversal of kernel IR, and the two analyses that every user of it needs.

use super::{Atom, AtomicOp, Block, Expr, Kernel, Stmt, SubgroupOp};
use crate::recurse;

/// What a kernel does with one array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub read: bool,
    pub written: bool,
    pub atomic: bool,
}

/// Calls `visit` on each statement, before those inside it.
pub fn walk<'k>(block: &'k [Stmt], visit: &mut impl FnMut(&'k Stmt)) {
    for stmt in block {
        visit(stmt);
        match stmt {
            Stmt::If { then, otherwise, .. } => recurse(|| {
                walk(then, visit);
                walk(otherwise, visit);
            }),
            Stmt::Loop(body) => recurse(|| walk(body, visit)),
            _ => {}
        }
    }
}

impl Expr {
    pub fn for_each_atom(&self, mut visit: impl FnMut(Atom)) {
        match self {
            Self::Prim(_, operands) => operands.iter().copied().for_each(visit),
            Self::Builtin(_) | Self::Get(_) => {}
            Self::Load(place) | Self::AtomicLoad(place) | Self::UniformLoad(place) => {
                visit(place.index);
            }
            Self::Subgroup(op, value) => {
                visit(*value);
                if let SubgroupOp::Shuffle(lane) | SubgroupOp::ShuffleUp(lane) = op {
                    visit(*lane);
                }
            }
        }
    }
}

impl Stmt {
    pub fn for_each_block(&mut self, mut visit: impl FnMut(&mut Block)) {
        match self {
            Self::If { then, otherwise, .. } => recurse(|| {
                visit(then);
                visit(otherwise);
            }),
            Self::Loop(body) => recurse(|| visit(body)),
            _ => {}
        }
    }

    /// Visits the atoms that the statement itself uses, and not those of the blocks inside it.
    pub fn for_each_atom(&self, mut visit: impl FnMut(Atom)) {
        match self {
            Self::Let(_, expr) => expr.for_each_atom(visit),
            Self::Set(_, atom) | Self::If { cond: atom, .. } => visit(*atom),
            Self::Store(place, value) => [place.index, *value].into_iter().for_each(visit),
            Self::Atomic { place, op, value, .. } => {
                visit(place.index);
                visit(*value);
                if let AtomicOp::CompareExchange(expected) = op {
                    visit(*expected);
                }
            }
            Self::Pack { to, len, count, .. } => {
                [to.index, *len, *count].into_iter().for_each(visit)
            }
            Self::Fail { values, .. } => values.iter().copied().for_each(visit),
            Self::Loop(_) | Self::Break | Self::Return | Self::Barrier => {}
        }
    }
}

impl Kernel {
    /// Whether any statement, at any depth, passes `test`.
    pub fn any(&self, test: impl Fn(&Stmt) -> bool) -> bool {
        let mut found = false;
        walk(&self.body, &mut |stmt| found |= test(stmt));
        found
    }

    /// Whether the threads of a workgroup ever wait for each other.
    pub fn synchronises(&self) -> bool {
        self.any(|stmt| {
            matches!(stmt, Stmt::Barrier | Stmt::Let(_, Expr::UniformLoad(_) | Expr::Subgroup(..)))
        })
    }

    /// The usage of each array, by its index.
    pub fn usage(&self) -> Vec<Usage> {
        let mut usage = vec![Usage::default(); self.arrays.len()];
        walk(&self.body, &mut |stmt| {
            let (place, read, written, atomic) = match stmt {
                Stmt::Let(_, Expr::Load(at) | Expr::UniformLoad(at)) => (at, true, false, false),
                Stmt::Let(_, Expr::AtomicLoad(at)) => (at, true, false, true),
                Stmt::Store(at, _) => (at, false, true, false),
                Stmt::Atomic { place, .. } => (place, true, true, true),
                Stmt::Pack { to, from, flags, .. } => {
                    [from, flags].iter().for_each(|array| usage[array.index()].read = true);
                    (to, false, true, false)
                }
                _ => return,
            };
            let usage = &mut usage[place.array.index()];
            usage.read |= read;
            usage.written |= written;
            usage.atomic |= atomic;
        });
        usage
    }

    /// Removes unreachable statements, and values and locals on which no effect depends.
    pub(super) fn remove_dead_code(&mut self) {
        remove_unreachable(&mut self.body);
        let mut liveness = Liveness {
            vars: vec![false; self.vars.len()],
            locals: vec![false; self.locals.len()],
            grew: true,
        };
        // A loop carries liveness backward through its locals, so one sweep may not be enough.
        while std::mem::take(&mut liveness.grew) {
            liveness.mark(&self.body);
        }
        liveness.sweep(&mut self.body);
    }
}

fn remove_unreachable(block: &mut Block) {
    if let Some(exit) = block.iter().position(|stmt| matches!(stmt, Stmt::Break | Stmt::Return)) {
        block.truncate(exit + 1);
    }
    for stmt in block {
        stmt.for_each_block(remove_unreachable);
    }
}

struct Liveness {
    vars: Vec<bool>,
    locals: Vec<bool>,
    /// Whether the last sweep found a new live local.
    grew: bool,
}

impl Liveness {
    fn is_dead(&self, stmt: &Stmt) -> bool {
        match stmt {
            Stmt::Let(_, Expr::UniformLoad(_)) => false,
            Stmt::Let(var, _) => !self.vars[var.index()],
            Stmt::Set(local, _) => !self.locals[local.index()],
            Stmt::If { then, otherwise, .. } => then.is_empty() && otherwise.is_empty(),
            _ => false,
        }
    }

    /// Marks what the live statements of `block` use, and tells whether there are any.
    fn mark(&mut self, block: &Block) -> bool {
        let mut any = false;
        for stmt in block.iter().rev() {
            let live = match stmt {
                Stmt::If { then, otherwise, .. } => {
                    recurse(|| self.mark(then) | self.mark(otherwise))
                }
                Stmt::Loop(body) => recurse(|| self.mark(body)) | true,
                _ => !self.is_dead(stmt),
            };
            if !live {
                continue;
            }
            any = true;
            stmt.for_each_atom(|atom| {
                if let Atom::Var(var) = atom {
                    self.vars[var.index()] = true;
                }
            });
            if let Stmt::Let(_, Expr::Get(local)) = stmt {
                self.grew |= !std::mem::replace(&mut self.locals[local.index()], true);
            }
        }
        any
    }

    fn sweep(&self, block: &mut Block) {
        block.retain_mut(|stmt| {
            stmt.for_each_block(|inner| self.sweep(inner));
            if let Stmt::Atomic { old, .. } = stmt {
                *old = old.filter(|var| self.vars[var.index()]);
            }
            !self.is_dead(stmt)
        });
    }
}
