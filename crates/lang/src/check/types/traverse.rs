//! The one traversal of types and sizes, and the two things built on it: finding what is free in
//! them, and substitution. Both treat a type and a size alike, as an [`Arg`].

use algiz_ir::recurse;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Need;
use crate::check::{Checker, Pass};
use crate::tree::*;

/// What a type depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Leaf {
    Var(VarId),
    UnknownType(u32),
    UnknownSize(u32),
    /// Not a dependency: says that some `Exists` in the type has choices.
    Choices,
}

#[derive(Default)]
pub struct Substitution(FxHashMap<Leaf, Arg>);

pub type Children = SmallVec<[Arg; 4]>;
type Mapper<'m, 'a> = &'m mut dyn FnMut(&mut Checker<'a>, Arg) -> Arg;

impl Substitution {
    pub fn of(leaf: impl Into<Leaf>, arg: impl Into<Arg>) -> Self {
        let mut substitution = Self::default();
        substitution.add(leaf, arg);
        substitution
    }

    pub fn pairing(vars: &[VarId], args: &[Arg]) -> Self {
        Self(vars.iter().map(|&var| var.into()).zip(args.iter().copied()).collect())
    }

    pub fn add(&mut self, leaf: impl Into<Leaf>, arg: impl Into<Arg>) {
        self.0.insert(leaf.into(), arg.into());
    }
}

impl<'a> Checker<'a> {
    pub fn follow_node(&mut self, node: Arg) -> Arg {
        match node {
            Arg::Type(ty) => self.follow(ty).into(),
            Arg::Size(size) => self.follow_size(size).into(),
        }
    }

    pub fn children(&mut self, node: Arg) -> Children {
        let mut children = Children::new();
        match node {
            Arg::Type(ty) => match &self.tree[ty] {
                Type::Array(size, row) => children.extend([Arg::Size(*size), Arg::Type(*row)]),
                Type::Record(fields) => children.extend(fields.iter().map(|field| field.1.into())),
                Type::Sum(cases) => {
                    children.extend(cases.iter().flat_map(|case| &case.1).map(|&ty| ty.into()));
                }
                Type::Function { from, to, .. } => children.extend([*from, *to].map(Arg::Type)),
                Type::Exists(_, body) => children.push(Arg::Type(*body)),
                Type::Abstract(_, args) => children.extend_from_slice(args),
                Type::Prim(_) | Type::Var(_) | Type::Unknown(_) | Type::Error => {}
            },
            Arg::Size(size) => {
                each_operand(&mut self.tree[size].kind.clone(), &mut |child| {
                    children.push(child);
                    child
                });
            }
        }
        // A part that a traversal skips still counts toward the limit on the size of the whole.
        for child in &children {
            if let Arg::Type(ty) = child {
                self.fuel = self.fuel.saturating_sub(self.ground.get(ty).map_or(0, |&it| it - 1));
            }
        }
        children
    }

    /// The node with each child mapped; the same node if none changes. `map` must keep scalars.
    pub fn map_type(&mut self, ty: TypeId, map: Mapper<'_, 'a>) -> TypeId {
        if self.ground.contains_key(&ty) {
            return ty;
        }
        let old = self.children(ty.into());
        let new: Children = old.iter().map(|&child| map(self, child)).collect();
        if new == old {
            return ty;
        }
        let mut rest = new.iter();
        let mut next = || rest.next().expect("one for each child").ty();
        let rebuilt = match &self.tree[ty] {
            Type::Array(..) => Type::Array(new[0].size(), new[1].ty()),
            Type::Record(fields) => {
                Type::Record(fields.iter().map(|(name, _)| (name.clone(), next())).collect())
            }
            Type::Sum(cases) => {
                let case = |(name, payload): &(Name, Vec<_>)| {
                    (name.clone(), payload.iter().map(|_| next()).collect())
                };
                Type::Sum(cases.iter().map(case).collect())
            }
            &Type::Function { param, .. } => Type::Function { param, from: next(), to: next() },
            Type::Exists(vars, _) => Type::Exists(vars.clone(), next()),
            Type::Abstract(id, _) => Type::Abstract(*id, new[..].into()),
            _ => unreachable!("it has children"),
        };
        self.add_type(rebuilt)
    }

    pub fn map_size(&mut self, size: ExprId, map: Mapper<'_, 'a>) -> ExprId {
        let Expr { mut kind, span } = self.tree[size].clone();
        let mut changed = false;
        each_operand(&mut kind, &mut |old| {
            let new = map(self, old);
            changed |= new != old;
            new
        });
        if changed { self.add_expr(kind, span) } else { size }
    }

    /// Each occurrence of a free variable or an unknown. The first pass leaves out sizes.
    pub fn leaves(&mut self, node: impl Into<Arg>) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        self.collect_leaves(node.into(), &mut leaves);
        leaves
    }

    pub fn mentions(&mut self, node: impl Into<Arg>, test: impl Fn(VarId) -> bool) -> bool {
        self.find_var(node, test).is_some()
    }

    pub fn find_var(
        &mut self,
        node: impl Into<Arg>,
        test: impl Fn(VarId) -> bool,
    ) -> Option<VarId> {
        self.leaves(node).into_iter().find_map(|leaf| match leaf {
            Leaf::Var(var) if test(var) => Some(var),
            _ => None,
        })
    }

    fn collect_leaves(&mut self, node: Arg, leaves: &mut Vec<Leaf>) {
        if matches!(node, Arg::Size(_)) && self.pass == Pass::Types {
            return;
        }
        let node = self.follow_node(node);
        if matches!(node, Arg::Type(ty) if self.ground.contains_key(&ty)) {
            return;
        }
        let mut children = self.children(node);
        leaves.extend(self.as_leaf(node));
        let start = leaves.len();
        let binders = self.binders(node);
        for choices in binders.iter().filter_map(|var| self.choices.get(var)) {
            leaves.push(Leaf::Choices);
            children.extend(choices.iter().map(|&choice| choice.into()));
        }
        if let Some(Leaf::UnknownType(unknown)) = self.as_leaf(node) {
            children.extend(self.unknowns.types[unknown as usize].need.parts().map(Arg::Type));
        }
        for child in children {
            recurse(|| self.collect_leaves(child, leaves));
        }
        if !binders.is_empty() {
            let is_bound =
                |leaf: &mut Leaf| matches!(leaf, Leaf::Var(var) if binders.contains(var));
            leaves.extract_if(start.., is_bound).for_each(drop);
        }
    }

    /// What a node is, if it is a variable or an unknown. It must have been followed.
    pub fn as_leaf(&self, node: impl Into<Arg>) -> Option<Leaf> {
        match node.into() {
            Arg::Type(ty) => match self.tree[ty] {
                Type::Var(var) => Some(var.into()),
                Type::Unknown(unknown) => Some(Leaf::UnknownType(unknown)),
                _ => None,
            },
            Arg::Size(size) => match self.tree[size].kind {
                ExprKind::Var(var, _) => Some(var.into()),
                ExprKind::Unknown(unknown) => Some(Leaf::UnknownSize(unknown)),
                _ => None,
            },
        }
    }

    pub fn binders(&self, node: Arg) -> SmallVec<[VarId; 2]> {
        match node {
            Arg::Type(ty) => match &self.tree[ty] {
                Type::Function { param, .. } => param.iter().copied().collect(),
                Type::Exists(vars, _) => vars[..].into(),
                _ => SmallVec::new(),
            },
            Arg::Size(_) => SmallVec::new(),
        }
    }

    pub fn substitute(&mut self, ty: TypeId, given: &mut Substitution) -> TypeId {
        if given.0.is_empty() { ty } else { self.substitute_node(ty.into(), given).ty() }
    }

    pub fn substitute_node(&mut self, node: Arg, given: &mut Substitution) -> Arg {
        if matches!(node, Arg::Size(_)) && self.pass == Pass::Types {
            return node;
        }
        let node = self.follow_node(node);
        if let Some(&arg) = self.as_leaf(node).and_then(|leaf| given.0.get(&leaf)) {
            return arg;
        }
        recurse(|| match node {
            Arg::Size(size) => {
                self.map_size(size, &mut |this, child| this.substitute_node(child, given)).into()
            }
            Arg::Type(ty) => self.substitute_under_binders(ty, given).into(),
        })
    }

    /// Binders are renamed on the way: in a recursive call, a function's parameter can be both a
    /// binder in its type and part of what is substituted.
    fn substitute_under_binders(&mut self, ty: TypeId, given: &mut Substitution) -> TypeId {
        let old = self.binders(ty.into());
        if old.is_empty() || self.pass == Pass::Types {
            return self.map_type(ty, &mut |this, child| this.substitute_node(child, given));
        }
        let mut new = Vec::new();
        for var in &old {
            let renamed = self.tree.vars.push(self.tree[*var].clone());
            if let Some(choices) = self.choices.get(var).cloned() {
                let choices =
                    choices.iter().map(|&it| self.substitute_node(it.into(), given).size());
                let choices = choices.collect();
                self.choices.insert(renamed, choices);
            }
            new.push(renamed);
        }
        let renaming = old.iter().zip(&new);
        let shadowed: Vec<_> =
            renaming.map(|(&old, &new)| given.0.insert(old.into(), self.var_arg(new))).collect();
        let mapped = self.map_type(ty, &mut |this, child| this.substitute_node(child, given));
        for (&var, shadowed) in old.iter().zip(shadowed) {
            given.0.remove(&var.into());
            given.0.extend(shadowed.map(|arg| (Leaf::Var(var), arg)));
        }
        self.add_type(match self.tree[mapped] {
            Type::Function { from, to, .. } => Type::Function { param: Some(new[0]), from, to },
            Type::Exists(_, body) => Type::Exists(new.into(), body),
            _ => unreachable!("only these have binders"),
        })
    }
}

/// Maps the operands of an expression, and says whether it is of a form that a size may have.
pub fn each_operand(kind: &mut ExprKind, map: &mut dyn FnMut(Arg) -> Arg) -> bool {
    let (exprs, ty): (SmallVec<[&mut ExprId; 4]>, _) = match kind {
        ExprKind::Scalar(_) | ExprKind::Table(_) | ExprKind::Unknown(_) | ExprKind::Error => {
            return true;
        }
        ExprKind::Var(_, args) | ExprKind::Def(_, args) | ExprKind::Intrinsic(_, args) => {
            args.iter_mut().for_each(|arg| *arg = map(*arg));
            return true;
        }
        ExprKind::Record(fields) => (fields.iter_mut().map(|field| &mut field.1).collect(), None),
        ExprKind::Array(parts, ty) | ExprKind::Construct(ty, _, parts) => {
            (parts.iter_mut().collect(), Some(ty))
        }
        ExprKind::Access(base, Step::Field(_)) => ([base].into_iter().collect(), None),
        ExprKind::Access(base, Step::Index(at, _)) => {
            ([base].into_iter().chain(at.iter_mut().flat_map(subscript_operands)).collect(), None)
        }
        ExprKind::Apply(function, args) => ([function].into_iter().chain(args).collect(), None),
        ExprKind::Binary { op, left, right } => ([op, left, right].into_iter().collect(), None),
        ExprKind::And(a, b) | ExprKind::Or(a, b) => ([a, b].into_iter().collect(), None),
        ExprKind::If { cond, then, otherwise, ty } => {
            ([cond, then, otherwise].into_iter().collect(), Some(ty))
        }
        _ => return false,
    };
    exprs.into_iter().for_each(|expr| *expr = map(Arg::Size(*expr)).size());
    ty.into_iter().for_each(|ty| *ty = map(Arg::Type(*ty)).ty());
    true
}

pub fn subscript_operands(subscript: &mut Subscript) -> impl Iterator<Item = &mut ExprId> {
    match subscript {
        Subscript::At(at) => [Some(at), None, None],
        Subscript::Slice { start, end, stride } => [start.as_mut(), end.as_mut(), stride.as_mut()],
    }
    .into_iter()
    .flatten()
}

impl Need {
    pub fn parts(&self) -> impl Iterator<Item = TypeId> + use<> {
        match self {
            Self::Any | Self::Prim(_) => Vec::new(),
            Self::Fields(fields) => fields.iter().map(|field| field.1).collect(),
            Self::Constructors(cases) => cases.iter().flat_map(|case| case.1.clone()).collect(),
        }
        .into_iter()
    }
}

impl Arg {
    pub(in crate::check) fn ty(self) -> TypeId {
        match self {
            Self::Type(ty) => ty,
            Self::Size(_) => unreachable!("a type is mapped to a type"),
        }
    }

    pub(in crate::check) fn size(self) -> ExprId {
        match self {
            Self::Size(size) => size,
            Self::Type(_) => unreachable!("a size is mapped to a size"),
        }
    }
}

impl From<TypeId> for Arg {
    fn from(ty: TypeId) -> Self {
        Self::Type(ty)
    }
}

impl From<ExprId> for Arg {
    fn from(size: ExprId) -> Self {
        Self::Size(size)
    }
}

impl From<VarId> for Leaf {
    fn from(var: VarId) -> Self {
        Self::Var(var)
    }
}
