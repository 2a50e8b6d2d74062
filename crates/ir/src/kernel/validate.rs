//! Checks a kernel against the rules of kernel IR: scopes, types, and uniformity around barriers.

use std::ops::Deref;

use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashMap;

use super::{
    Atom, AtomicOp, Block, Builtin, Expr, FunctionId, Kernel, Local, Place, Space, Stmt, Usage, Var,
};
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
    /// The function at hand, or `None` in the kernel's body.
    function: Option<FunctionId>,
    /// Likewise the first to use each local.
    owners: FxHashMap<Local, Option<FunctionId>>,
}

impl Typing<'_> {
    fn check(kernel: &Kernel) -> Result<(), String> {
        let is_empty = |space| matches!(space, Space::Workgroup(0) | Space::Private(0));
        if kernel.workgroup_size == 0 || kernel.arrays.values().any(|array| is_empty(array.space)) {
            return Err("a workgroup or an array is empty".into());
        }
        let mut vars = vec![Binding::Unbound; kernel.vars.len()];
        kernel.params.iter().for_each(|param| vars[param.index()] = Binding::InScope);
        let owners = FxHashMap::default();
        let mut typing = Typing { kernel, usage: kernel.usage(), vars, function: None, owners };
        for (id, function) in kernel.functions.iter() {
            typing.function = Some(id);
            if !function.results.iter().all(|&result| typing.owns(result)) {
                return Err(format!("f{} gives a local of other code", id.index()));
            }
            typing.block(&function.params, &function.body, false)?;
        }
        typing.function = None;
        typing.block(&[], &kernel.body, false)
    }

    fn owns(&mut self, local: Local) -> bool {
        *self.owners.entry(local).or_insert(self.function) == self.function
    }

    fn bind(&mut self, vars: &[Var], bound: &mut Vec<Var>) -> Result<(), String> {
        for &var in vars {
            let before = std::mem::replace(&mut self.vars[var.index()], Binding::InScope);
            if before != Binding::Unbound {
                return Err(format!("`v{}` binds a variable again", var.index()));
            }
            bound.push(var);
        }
        Ok(())
    }

    /// `binders` are in scope throughout `block`.
    fn block(&mut self, binders: &[Var], block: &Block, in_loop: bool) -> Result<(), String> {
        let mut bound = Vec::new();
        self.bind(binders, &mut bound)?;
        for stmt in block {
            let mut in_scope = true;
            stmt.for_each_atom(|atom| {
                let binding = atom.as_var().map(|var| self.vars.get(var.index()));
                in_scope &= binding.is_none_or(|binding| binding == Some(&Binding::InScope));
            });
            require(in_scope, stmt, "uses a variable that is not in scope")?;
            self.stmt(stmt, in_loop)?;
            self.bind(stmt.outs(), &mut bound)?;
        }
        bound.iter().for_each(|var| self.vars[var.index()] = Binding::Ended);
        Ok(())
    }

    fn stmt(&mut self, stmt: &Stmt, in_loop: bool) -> Result<(), String> {
        let kernel = self.kernel;
        let has_type = |atom, ty| require(kernel.type_of(atom) == ty, stmt, "mixes types");
        if let Stmt::Set(local, _) | Stmt::Let(_, Expr::Get(local)) = *stmt {
            require(self.owns(local), stmt, "uses a local of other code")?;
        }
        match stmt {
            Stmt::Barrier
            | Stmt::Let(_, Expr::Builtin(_) | Expr::UniformLoad(_) | Expr::Subgroup(..))
                if self.function.is_some() =>
            {
                require(false, stmt, "is in a function")
            }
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
                recurse(|| [then, otherwise].iter().try_for_each(|it| self.block(&[], it, in_loop)))
            }
            Stmt::Loop(body) => recurse(|| self.block(&[], body, true)),
            Stmt::For(it) => {
                let ty = kernel.vars[it.index].ty;
                require(ty.is_int(), stmt, "counts with no integer")?;
                [it.start, it.end, it.step].into_iter().try_for_each(|atom| has_type(atom, ty))?;
                recurse(|| self.block(&[it.index], &it.body, true))
            }
            Stmt::Call { outs, function, args } => {
                let is_earlier = self.function.is_none_or(|caller| *function < caller);
                require(is_earlier, stmt, "calls no earlier function")?;
                let callee = &kernel.functions[*function];
                let type_of = |&var: &Var| kernel.vars[var].ty;
                let takes = callee.params.iter().map(type_of);
                let gives = callee.results.iter().map(|&result| kernel.locals[result].ty);
                let agrees = takes.eq(args.iter().map(|&arg| kernel.type_of(arg)))
                    && gives.eq(outs.iter().map(type_of));
                require(agrees, stmt, "mixes types")
            }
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
    /// Whether each function gives all threads the same for the same arguments.
    is_uniform: Vec<bool>,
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
        let constant: Vec<_> = arrays.map(|(it, usage)| is_constant(it.space, usage)).collect();
        let captured = kernel.captures().into_iter().map(|captures| captures.arrays);
        let mut analysis = Self {
            is_uniform: captured.map(|all| all.iter().all(|it| constant[it.index()])).collect(),
            constant,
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
                Stmt::Loop(body) => exits.returned |= self.repeat(body, None, diverged)?,
                Stmt::For(it) => {
                    let diverged = diverged || self.has_varying_operand(stmt);
                    exits.returned |= self.repeat(&it.body, Some(it.index), diverged)?;
                }
                Stmt::Call { outs, function, .. } => {
                    let varies =
                        self.has_varying_operand(stmt) || !self.is_uniform[function.index()];
                    outs.iter().for_each(|out| self.varying_vars[out.index()] = varies);
                }
                Stmt::Break => exits.broke |= diverged,
                Stmt::Return => exits.returned |= diverged,
                _ => {}
            }
        }
        Ok(exits)
    }

    /// Tells whether only some threads may have returned in the loop.
    fn repeat(&mut self, body: &Block, index: Option<Var>, diverged: bool) -> Result<bool, String> {
        index.inspect(|index| self.varying_vars[index.index()] = diverged);
        let exits = recurse(|| self.block(body, diverged))?;
        if !diverged && (exits.broke || exits.returned) {
            self.repeat(body, index, true)?;
        }
        Ok(exits.returned)
    }

    fn has_varying_operand(&self, stmt: &Stmt) -> bool {
        let mut varies = false;
        stmt.for_each_atom(|atom| varies |= self.varies(atom));
        varies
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
