//! The one traversal of kernel IR, and the two analyses that every user of it needs.

use super::{ArrayId, Atom, AtomicOp, Block, Expr, For, Kernel, Stmt, SubgroupOp, Var};
use crate::recurse;

/// What a kernel does with one array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub read: bool,
    pub written: bool,
    pub atomic: bool,
}

/// Calls `visit` on each statement, before those inside it. It does not enter the functions that they call.
pub fn walk<'k>(block: &'k [Stmt], visit: &mut impl FnMut(&'k Stmt)) {
    for stmt in block {
        visit(stmt);
        stmt.blocks().for_each(|inner| recurse(|| walk(inner, visit)));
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
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let blocks = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Loop(body) | Self::For(For { body, .. }) => [Some(body), None],
            _ => [None; 2],
        };
        blocks.into_iter().flatten()
    }

    pub fn is_loop(&self) -> bool {
        matches!(self, Self::Loop(_) | Self::For(_))
    }

    /// The variables that it binds for the statements after it.
    pub fn outs(&self) -> &[Var] {
        match self {
            Self::Let(var, _) | Self::Atomic { old: Some(var), .. } => std::slice::from_ref(var),
            Self::Call { outs, .. } => outs,
            _ => &[],
        }
    }

    /// Visits the arrays that the statement itself touches, with what it does to each.
    pub fn for_each_access(&self, mut visit: impl FnMut(ArrayId, Usage)) {
        let read = Usage { read: true, ..Usage::default() };
        let written = Usage { written: true, ..Usage::default() };
        match self {
            Self::Let(_, Expr::Load(at) | Expr::UniformLoad(at)) => visit(at.array, read),
            Self::Let(_, Expr::AtomicLoad(at)) => visit(at.array, Usage { atomic: true, ..read }),
            Self::Store(at, _) => visit(at.array, written),
            Self::Atomic { place, .. } => {
                visit(place.array, Usage { read: true, written: true, atomic: true });
            }
            Self::Pack { to, from, flags, .. } => {
                visit(*from, read);
                visit(*flags, read);
                visit(to.array, written);
            }
            _ => {}
        }
    }

    pub fn for_each_block(&mut self, mut visit: impl FnMut(&mut Block)) {
        match self {
            Self::If { then, otherwise, .. } => recurse(|| {
                visit(then);
                visit(otherwise);
            }),
            Self::Loop(body) | Self::For(For { body, .. }) => recurse(|| visit(body)),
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
            Self::For(it) => [it.start, it.end, it.step].into_iter().for_each(visit),
            Self::Fail { values, .. } | Self::Call { args: values, .. } => {
                values.iter().copied().for_each(visit);
            }
            Self::Loop(_) | Self::Break | Self::Return | Self::Barrier => {}
        }
    }
}

impl Kernel {
    /// The body of each function, and then its own.
    pub fn bodies(&self) -> impl Iterator<Item = &Block> {
        self.functions.values().map(|function| &function.body).chain([&self.body])
    }

    pub fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        self.functions.values_mut().map(|function| &mut function.body).chain([&mut self.body])
    }

    /// Calls `visit` on each statement, those of its functions included.
    pub fn walk<'k>(&'k self, mut visit: impl FnMut(&'k Stmt)) {
        self.bodies().for_each(|body| walk(body, &mut visit));
    }

    /// Whether any statement, at any depth and in any function, passes `test`.
    pub fn any(&self, test: impl Fn(&Stmt) -> bool) -> bool {
        let mut found = false;
        self.walk(|stmt| found |= test(stmt));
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
        self.walk(|stmt| {
            stmt.for_each_access(|array, access| {
                let usage = &mut usage[array.index()];
                usage.read |= access.read;
                usage.written |= access.written;
                usage.atomic |= access.atomic;
            });
        });
        usage
    }

    /// Removes unreachable statements, and values and locals on which no effect depends.
    pub(super) fn remove_dead_code(&mut self) {
        self.bodies_mut().for_each(remove_unreachable);
        let mut liveness = Liveness {
            vars: vec![false; self.vars.len()],
            locals: vec![false; self.locals.len()],
            grew: true,
        };
        let results = self.functions.values().flat_map(|function| &function.results);
        results.for_each(|result| liveness.locals[result.index()] = true);
        // A loop carries liveness backward through its locals, so one sweep may not be enough.
        while std::mem::take(&mut liveness.grew) {
            self.bodies().for_each(|body| _ = liveness.mark(body));
        }
        self.bodies_mut().for_each(|body| liveness.sweep(body));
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
            Stmt::For(it) => it.body.is_empty(),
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
                Stmt::For(it) => recurse(|| self.mark(&it.body)),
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
