//! Checks a kernel against the rules of kernel IR: scopes, types, and uniformity around barriers.

use std::ops::Deref;

use algiz_value::{PrimOp, PrimType};

use super::{Atom, AtomicOp, Block, Builtin, Expr, Kernel, Place, Space, Stmt, Usage, Var};
use crate::recurse;

/// A kernel that has passed [`validate`]. Backends take nothing else.
#[derive(Clone, Debug)]
pub struct Valid(Kernel);

/// A broken rule, which is a bug in the pass that made the kernel.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid kernel {kernel:?}: {problem}")]
pub struct Invalid {
    pub kernel: String,
    pub problem: String,
}

pub fn validate(kernel: Kernel) -> Result<Valid, Invalid> {
    match Typing::check(&kernel).and_then(|()| Uniformity::check(&kernel)) {
        Ok(()) => Ok(Valid(kernel)),
        Err(problem) => Err(Invalid { kernel: kernel.name, problem }),
    }
}

impl Deref for Valid {
    type Target = Kernel;

    fn deref(&self) -> &Kernel {
        &self.0
    }
}

fn require(holds: bool, stmt: &Stmt, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(format!("`{stmt}` {problem}")) }
}

#[derive(Clone, Copy, PartialEq)]
enum Binding {
    Unbound,
    InScope,
    Ended,
}

struct Typing<'k> {
    kernel: &'k Kernel,
    usage: Vec<Usage>,
    vars: Vec<Binding>,
}

impl Typing<'_> {
    fn check(kernel: &Kernel) -> Result<(), String> {
        let is_empty = |space| matches!(space, Space::Workgroup(0) | Space::Private(0));
        if kernel.workgroup_size == 0 || kernel.arrays.values().any(|array| is_empty(array.space)) {
            return Err("a workgroup or an array is empty".into());
        }
        let mut vars = vec![Binding::Unbound; kernel.vars.len()];
        kernel.params.iter().for_each(|param| vars[param.index()] = Binding::InScope);
        Typing { kernel, usage: kernel.usage(), vars }.block(&kernel.body, false)
    }

    fn block(&mut self, block: &Block, in_loop: bool) -> Result<(), String> {
        let mut bound = Vec::new();
        for stmt in block {
            let mut in_scope = true;
            stmt.for_each_atom(|atom| {
                let binding = atom.as_var().map(|var| self.vars.get(var.index()));
                in_scope &= binding.is_none_or(|binding| binding == Some(&Binding::InScope));
            });
            require(in_scope, stmt, "uses a variable that is not in scope")?;
            self.stmt(stmt, in_loop)?;
            if let Stmt::Let(var, _) | Stmt::Atomic { old: Some(var), .. } = *stmt {
                let before = std::mem::replace(&mut self.vars[var.index()], Binding::InScope);
                require(before == Binding::Unbound, stmt, "binds a variable again")?;
                bound.push(var);
            }
        }
        bound.iter().for_each(|var| self.vars[var.index()] = Binding::Ended);
        Ok(())
    }

    fn stmt(&mut self, stmt: &Stmt, in_loop: bool) -> Result<(), String> {
        let kernel = self.kernel;
        let has_type = |atom, ty| require(kernel.type_of(atom) == ty, stmt, "mixes types");
        match stmt {
            Stmt::Let(var, expr) => {
                if let Expr::Load(place) | Expr::AtomicLoad(place) | Expr::UniformLoad(place) = expr
                {
                    self.place(stmt, place)?;
                }
                let agrees = kernel.result_type(expr) == Some(kernel.vars[*var].ty);
                require(agrees, stmt, "mixes types")
            }
            Stmt::Set(local, value) => has_type(*value, kernel.locals[*local].ty),
            Stmt::Store(place, value) => has_type(*value, self.place(stmt, place)?),
            Stmt::Atomic { old, place, op, value } => {
                use PrimOp::{Add, And, Max, Min, Or, Xor};
                let elem = self.place(stmt, place)?;
                has_type(*value, elem)?;
                old.map_or(Ok(()), |old| has_type(old.into(), elem))?;
                match *op {
                    AtomicOp::Apply(op) => {
                        let exists = matches!(op, Add | Min | Max | And | Or | Xor)
                            && op.result_type(&[elem, elem]).is_some();
                        require(exists, stmt, "is no atomic operation")
                    }
                    AtomicOp::Exchange => Ok(()),
                    AtomicOp::CompareExchange(expected) => has_type(expected, elem),
                }
            }
            Stmt::Pack { to, from, flags, len, count } => {
                let [from, flags] = [from, flags].map(|&array| &kernel.arrays[array]);
                let is_private =
                    [from, flags].iter().all(|it| matches!(it.space, Space::Private(_)));
                require(
                    is_private && flags.elem == PrimType::U32,
                    stmt,
                    "cannot pack those arrays",
                )?;
                require(self.place(stmt, to)?.bytes() <= from.elem.bytes(), stmt, "mixes types")?;
                has_type(*len, PrimType::I64).and(has_type(*count, PrimType::I64))
            }
            Stmt::If { cond, then, otherwise } => {
                has_type(*cond, PrimType::Bool)?;
                recurse(|| self.block(then, in_loop).and_then(|()| self.block(otherwise, in_loop)))
            }
            Stmt::Loop(body) => recurse(|| self.block(body, true)),
            Stmt::Break => require(in_loop, stmt, "is outside any loop"),
            Stmt::Return | Stmt::Barrier | Stmt::Fail { .. } => Ok(()),
        }
    }

    /// The type of the element that `stmt` accesses.
    fn place(&self, stmt: &Stmt, place: &Place) -> Result<PrimType, String> {
        let (array, index) = (&self.kernel.arrays[place.array], self.kernel.type_of(place.index));
        require(index.is_int() && index.bits() >= 32, stmt, "has an index of the wrong type")?;
        let atomic = self.usage[place.array.index()].atomic;
        let allowed = match (stmt, array.space) {
            (Stmt::Let(_, Expr::UniformLoad(_)), space) => {
                matches!(space, Space::Workgroup(_)) && !atomic
            }
            (_, Space::Private(_)) => !atomic,
            _ => true,
        };
        require(allowed, stmt, "cannot be done on that array").map(|()| array.elem)
    }
}

/// Finds what may differ between the threads of a workgroup. It knows no more than WGSL's analysis
/// does, except that a local is uniform either everywhere or nowhere.
struct Uniformity {
    /// Whether each array holds the same for all threads throughout.
    constant: Vec<bool>,
    varying_vars: Vec<bool>,
    varying_locals: Vec<bool>,
    changed: bool,
}

/// The ways in which only some threads may have left a block.
#[derive(Clone, Copy, Default)]
struct Exits {
    broke: bool,
    returned: bool,
}

impl Uniformity {
    fn check(kernel: &Kernel) -> Result<(), String> {
        if !kernel.synchronises() {
            return Ok(());
        }
        let arrays = kernel.arrays.values().zip(kernel.usage());
        let is_constant = |space, usage: Usage| space == Space::Buffer && !usage.written;
        let mut analysis = Self {
            constant: arrays.map(|(array, usage)| is_constant(array.space, usage)).collect(),
            varying_vars: vec![false; kernel.vars.len()],
            varying_locals: vec![false; kernel.locals.len()],
            changed: true,
        };
        while std::mem::take(&mut analysis.changed) {
            analysis.block(&kernel.body, false)?;
        }
        Ok(())
    }

    fn varies(&self, atom: Atom) -> bool {
        atom.as_var().is_some_and(|var| self.varying_vars[var.index()])
    }

    fn block(&mut self, block: &Block, diverged: bool) -> Result<Exits, String> {
        let mut exits = Exits::default();
        for stmt in block {
            let diverged = diverged || exits.broke || exits.returned;
            let together = || require(!diverged, stmt, "may be reached by only some threads");
            match stmt {
                Stmt::Barrier => together()?,
                Stmt::Let(var, expr) => {
                    if matches!(expr, Expr::UniformLoad(_) | Expr::Subgroup(..)) {
                        together()?;
                    }
                    self.bind(*var, expr);
                }
                Stmt::Atomic { old: Some(old), .. } => self.varying_vars[old.index()] = true,
                Stmt::Set(local, value) if diverged || self.varies(*value) => {
                    self.changed |=
                        !std::mem::replace(&mut self.varying_locals[local.index()], true)
                }
                Stmt::If { cond, then, otherwise } => {
                    let diverged = diverged || self.varies(*cond);
                    for arm in [then, otherwise] {
                        let inner = recurse(|| self.block(arm, diverged))?;
                        exits.broke |= inner.broke;
                        exits.returned |= inner.returned;
                    }
                }
                Stmt::Loop(body) => {
                    let inner = recurse(|| self.block(body, diverged))?;
                    if !diverged && (inner.broke || inner.returned) {
                        recurse(|| self.block(body, true))?;
                    }
                    exits.returned |= inner.returned;
                }
                Stmt::Break => exits.broke |= diverged,
                Stmt::Return => exits.returned |= diverged,
                _ => {}
            }
        }
        Ok(exits)
    }

    fn bind(&mut self, var: Var, expr: &Expr) {
        let mut varies = match expr {
            Expr::Prim(..) | Expr::UniformLoad(_) => false,
            Expr::Builtin(builtin) => {
                !matches!(builtin, Builtin::Group | Builtin::Groups | Builtin::SubgroupSize)
            }
            Expr::Get(local) => self.varying_locals[local.index()],
            Expr::Load(place) => !self.constant[place.array.index()],
            Expr::AtomicLoad(_) | Expr::Subgroup(..) => true,
        };
        expr.for_each_atom(|atom| varies |= self.varies(atom));
        self.varying_vars[var.index()] = varies;
    }
}
