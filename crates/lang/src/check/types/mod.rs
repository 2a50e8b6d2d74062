//! Types and sizes while they are being inferred.
//!
//! A type or a size is a node of the typed tree, and an unknown is a node that names an entry of
//! [`Unknowns`]. Look at a type only through [`Checker::resolve`] and at a size only through
//! [`Checker::follow_size`].

mod arithmetic;
mod existential;
mod print;
mod size;
mod traverse;
mod unify;
mod written;

use std::cmp::Ordering;
use std::sync::Arc;

use algiz_ir::{Span, recurse};
use algiz_value::PrimType;

pub use self::print::Printer;
pub use self::traverse::{Leaf, Substitution, subscript_operands};
pub use self::unify::{Cause, Mismatch};
pub use self::written::{Annotation, Predicate};
use super::{Checker, Pass};
use crate::tree::*;

/// A larger type is traversed like any other, so that the limit on work finds one that has exploded.
const MAX_GROUND_NODES: u64 = 1 << 16;

#[derive(Default)]
pub struct Unknowns {
    pub types: Vec<UnknownType>,
    pub sizes: Vec<UnknownSize>,
    /// The sizes solved so far, so that a failed attempt can be undone.
    trail: Vec<u32>,
}

#[derive(Clone)]
pub struct UnknownType {
    pub solution: Option<TypeId>,
    pub span: Span,
    pub need: Need,
    pub needs_equality: bool,
    /// The most that it may hold, and why.
    pub lifted: (Lifted, Place),
    age: Mark,
}

#[derive(Clone, Copy)]
pub struct UnknownSize {
    pub solution: Option<ExprId>,
    pub span: Span,
    /// Whether it is the size of a parameter, so that making it agree with another size would
    /// restrict the callers. Any other size may be chosen to suit.
    pub is_given: bool,
    /// Whether it is the argument for one of [`Checker::read_sizes`]. It is never evaluated, so it may
    /// be a parameter of the type that its function is used at, as in `(k: i64) -> [k]t -> t`.
    pub is_read: bool,
    /// The size parameter that it is the argument for.
    pub generic: Option<VarId>,
    pub age: Mark,
}

/// What is known of an unknown type. Fields and constructors are left open only in the first pass.
#[derive(Clone)]
pub enum Need {
    Any,
    Prim(Class),
    Fields(Vec<(Name, TypeId)>),
    Constructors(Vec<(Name, Vec<TypeId>)>),
}

/// A set of primitive types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Prim,
    Number,
    /// An integer or `bool`.
    Bits,
    Integer,
    Float,
}

/// A place that not every type may take.
#[derive(Clone, Copy)]
pub enum Place {
    Element,
    Branch,
    LoopParam,
    Generic(VarId),
}

/// A moment of checking. An unknown's age is that of the oldest unknown whose solution holds it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(usize);

impl Mark {
    pub fn precedes(self, var: VarId) -> bool {
        self.0 <= var.index()
    }
}

impl Class {
    pub fn contains(self, ty: PrimType) -> bool {
        match self {
            Self::Prim => true,
            Self::Number => ty != PrimType::Bool,
            Self::Bits => !ty.is_float(),
            Self::Integer => ty.is_int(),
            Self::Float => ty.is_float(),
        }
    }

    pub fn default_type(self) -> PrimType {
        if self == Self::Float { PrimType::F64 } else { PrimType::I32 }
    }

    fn meet(self, other: Self) -> Option<Self> {
        use Class::*;
        match (self, other) {
            (a, b) if a == b => Some(a),
            (Prim, class) | (class, Prim) => Some(class),
            (Number, Float) | (Float, Number) => Some(Float),
            (Float, _) | (_, Float) => None,
            _ => Some(Integer),
        }
    }
}

/// The order of a record's fields: numbers by value, then names.
pub fn field_order(a: &str, b: &str) -> Ordering {
    let key = |name: &str| name.parse::<usize>().unwrap_or(usize::MAX);
    key(a).cmp(&key(b)).then_with(|| a.cmp(b))
}

impl Checker<'_> {
    /// The first types in the arena are the primitive ones, then `Error`.
    pub fn prim(&self, ty: PrimType) -> TypeId {
        TypeId::new(ty as usize)
    }

    pub fn error_type(&self) -> TypeId {
        TypeId::new(PrimType::ALL.len())
    }

    pub fn add_type(&mut self, ty: Type) -> TypeId {
        let nodes = |part: &TypeId| match self.tree[*part] {
            Type::Prim(_) => Some(1),
            _ => self.ground.get(part).copied(),
        };
        let nodes: Option<u64> = match &ty {
            Type::Record(fields) => fields.iter().map(|field| nodes(&field.1)).sum(),
            Type::Sum(cases) => cases.iter().flat_map(|case| &case.1).map(nodes).sum(),
            _ => None,
        };
        let ty = self.tree.types.push(ty);
        self.ground.extend(nodes.filter(|&it| it < MAX_GROUND_NODES).map(|it| (ty, it + 1)));
        ty
    }

    pub fn record_type(&mut self, mut fields: Vec<(Name, TypeId)>) -> TypeId {
        fields.sort_by(|(a, _), (b, _)| field_order(a, b));
        self.add_type(Type::Record(fields.into()))
    }

    pub fn tuple_type(&mut self, parts: impl IntoIterator<Item = TypeId>) -> TypeId {
        let fields = parts.into_iter().enumerate().map(|(at, ty)| (at.to_string().into(), ty));
        self.add_type(Type::Record(fields.collect()))
    }

    /// The type of a function whose result's sizes may name `param`.
    pub fn function_type(&mut self, param: Option<VarId>, from: TypeId, to: TypeId) -> TypeId {
        let param =
            param.filter(|&var| self.pass == Pass::Sizes && self.leaves(to).contains(&var.into()));
        self.add_type(Type::Function { param, from, to })
    }

    /// Tells what is made from now on from what was made before.
    pub fn mark(&mut self, span: Span) -> Mark {
        self.invent(span);
        self.now()
    }

    /// Whether this is an unknown type that may be anything, and that nothing older than `start` holds.
    pub fn is_free_type_since(&self, leaf: &Leaf, start: Mark) -> bool {
        let &Leaf::UnknownType(unknown) = leaf else { return false };
        let UnknownType { need, needs_equality, age, .. } = &self.unknowns.types[unknown as usize];
        matches!(need, Need::Any) && !needs_equality && *age >= start
    }

    /// Keeps an unknown type from standing for a function.
    pub fn exclude_functions(&mut self, leaf: &Leaf) {
        if let &Leaf::UnknownType(unknown) = leaf {
            let (lifted, _) = &mut self.unknowns.types[unknown as usize].lifted;
            *lifted = Lifted::Size.min(*lifted);
        }
    }

    pub fn now(&self) -> Mark {
        Mark(self.tree.vars.len())
    }

    pub fn add_var(&mut self, name: &Name, span: Span, kind: VarKind) -> VarId {
        self.tree.vars.push(Var { name: name.clone(), span, kind })
    }

    pub fn invent(&mut self, span: Span) -> VarId {
        self.add_var(&self.invented_name.clone(), span, VarKind::Invented)
    }

    /// A use of a variable, as a type or a size.
    pub fn var_arg(&mut self, var: VarId) -> Arg {
        match self.tree[var].kind {
            VarKind::Type(_) => self.add_type(Type::Var(var)).into(),
            _ => self.var_expr(var).into(),
        }
    }

    pub fn var_expr(&mut self, var: VarId) -> ExprId {
        self.add_expr(ExprKind::Var(var, Vec::new()), self.tree[var].span)
    }

    pub fn unknown_type(&mut self, span: Span) -> TypeId {
        self.unknown_type_with(span, Need::Any, (Lifted::Fully, Place::Element))
    }

    pub fn unknown_type_with(&mut self, span: Span, need: Need, lifted: (Lifted, Place)) -> TypeId {
        let unknown = self.unknowns.types.len() as u32;
        let age = self.now();
        let entry = UnknownType { solution: None, span, need, needs_equality: false, lifted, age };
        self.unknowns.types.push(entry);
        self.add_type(Type::Unknown(unknown))
    }

    pub fn unknown_size(&mut self, span: Span, is_given: bool) -> ExprId {
        if self.pass == Pass::Types {
            return self.ignored_size;
        }
        let unknown = self.unknowns.sizes.len() as u32;
        let entry = UnknownSize {
            solution: None,
            span,
            is_given,
            is_read: false,
            generic: None,
            age: self.now(),
        };
        self.unknowns.sizes.push(entry);
        self.add_expr(ExprKind::Unknown(unknown), span)
    }

    /// The type of the syntax at `span`. The first pass finds it, and the second starts from that.
    pub fn remembered_type(&mut self, span: Span, is_given: bool) -> TypeId {
        match (self.pass, self.remembered.get(&span)) {
            (Pass::Sizes, Some(&ty)) => self.with_unknown_sizes(ty, span, is_given),
            _ => {
                let ty = self.unknown_type(span);
                self.remembered.insert(span, ty);
                ty
            }
        }
    }

    /// A type of the first pass, for use in the second. Functions and type parameters are left to
    /// be inferred again, since a function's sizes have binders and the parameters are made anew.
    fn with_unknown_sizes(&mut self, ty: TypeId, span: Span, is_given: bool) -> TypeId {
        let ty = self.resolve(ty);
        recurse(|| match self.tree[ty] {
            Type::Exists(_, body) => self.with_unknown_sizes(body, span, is_given),
            Type::Function { .. } | Type::Var(_) | Type::Unknown(_) => self.unknown_type(span),
            _ => self.map_type(ty, &mut |this, child| match child {
                Arg::Type(ty) => this.with_unknown_sizes(ty, span, is_given).into(),
                Arg::Size(_) => this.unknown_size(span, is_given).into(),
            }),
        })
    }

    /// Goes past solved unknowns. Every walk over types passes through here, so this is where the
    /// limit on their size is kept: once it is reached, all types are `Error`.
    pub fn follow(&mut self, start: TypeId) -> TypeId {
        if !self.spend() {
            return self.error_type();
        }
        let next = |this: &Self, ty: TypeId| match this.tree[ty] {
            Type::Unknown(unknown) => {
                Some((unknown, this.unknowns.types[unknown as usize].solution?))
            }
            _ => None,
        };
        let mut end = start;
        while let Some((_, solution)) = next(self, end) {
            end = solution;
        }
        let mut at = start;
        while let Some((unknown, solution)) = next(self, at) {
            self.unknowns.types[unknown as usize].solution = Some(end);
            at = solution;
        }
        end
    }

    /// Also goes past abstract types whose definitions can be seen, and in the first pass `Exists`.
    pub fn resolve(&mut self, mut ty: TypeId) -> TypeId {
        loop {
            ty = self.follow(ty);
            ty = match &self.tree[ty] {
                Type::Exists(_, body) if self.pass == Pass::Types => *body,
                Type::Abstract(id, args) => match &self.tree[*id] {
                    Abstract { definition: Some(body), is_hidden: false, params, .. } => {
                        let mut given = Substitution::pairing(params, args);
                        self.substitute(*body, &mut given)
                    }
                    _ => return ty,
                },
                _ => return ty,
            };
        }
    }

    /// The resolved node itself.
    pub fn view(&mut self, ty: TypeId) -> Type {
        let ty = self.resolve(ty);
        self.tree[ty].clone()
    }

    pub fn follow_size(&mut self, mut size: ExprId) -> ExprId {
        if !self.spend() {
            return self.ignored_size;
        }
        while let ExprKind::Unknown(unknown) = self.tree[size].kind
            && let Some(solution) = self.unknowns.sizes[unknown as usize].solution
        {
            size = solution;
        }
        size
    }

    pub fn fields_of(&mut self, ty: TypeId) -> Option<Arc<[(Name, TypeId)]>> {
        match self.view(ty) {
            Type::Record(fields) => Some(fields),
            _ => None,
        }
    }

    /// Overwrites each solved unknown with its solution, so that the tree stands alone.
    pub fn write_solutions(&mut self) {
        self.fuel = u64::MAX;
        for ty in self.tree.types.ids() {
            let solution = self.follow(ty);
            if solution != ty {
                self.tree.types[ty] = self.tree[solution].clone();
            }
        }
        for size in self.tree.exprs.ids() {
            let solution = self.follow_size(size);
            if solution != size {
                self.tree.exprs[size] = self.tree[solution].clone();
            }
        }
    }
}
