//! Types with nothing left to look up, and the values of their sizes.
//!
//! The sizes of a [`Ty`], of a [`Shape`] and of a [`Val`] are listed in one order, so work on sizes
//! is work on flat lists.

use std::rc::Rc;

use algiz_ir::core::{Atom, Block, Op, Stmt, Var};
use algiz_ir::recurse;
use algiz_value::PrimType;

use super::agreement::may_vary;
use super::call::{Callee, Closure};
use super::code::{Code, Mode};
use super::env::{Bound, Env, Frame};
use super::value::{Shape, TAG, Val};
use super::{Outcome, Specialiser, Stop};
use crate::tree::{AbstractId, Arg, ExprId, ExprKind, Type, TypeId, VarId};

/// A sum is the record that stands for it.
#[derive(Clone)]
pub(super) enum Ty {
    Scalar(PrimType),
    Record(Rc<[Ty]>),
    Array(Size, Rc<Ty>),
    Function(Arrow),
}

/// A function type, as written in some frame.
#[derive(Clone, Copy)]
pub(super) struct Arrow {
    param: Option<VarId>,
    from: TypeId,
    to: TypeId,
    frame: Frame,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Size {
    Expr(ExprId, Frame),
    Atom(Atom),
    /// Only a value can tell. Two with the same binder are equal.
    Hidden(Option<(VarId, Frame)>),
}

/// Which sizes of a value are fixed beforehand, and which are passed along with its leaves.
#[derive(Default)]
pub(super) struct Slots {
    /// For each size, its atom or its place among those that are passed.
    sizes: Vec<Result<Atom, usize>>,
    /// For each size that is passed, the first position that has it.
    passed: Vec<usize>,
}

impl<'a> Specialiser<'a> {
    pub(super) fn resolve(&mut self, ty: TypeId, frame: Frame) -> Ty {
        let tree = self.tree;
        self.steps += 1;
        recurse(|| match &tree[ty] {
            Type::Prim(prim) => Ty::Scalar(*prim),
            Type::Array(len, row) => {
                Ty::Array(self.resolve_size(*len, frame), Rc::new(self.resolve(*row, frame)))
            }
            Type::Record(fields) => self.resolve_all(fields.iter().map(|(_, ty)| *ty), frame),
            Type::Sum(constructors) => {
                let payloads = (constructors.iter())
                    .map(|(_, payload)| self.resolve_all(payload.iter().copied(), frame));
                Ty::Record(std::iter::once(Ty::Scalar(TAG)).chain(payloads).collect())
            }
            &Type::Function { param, from, to } => Ty::Function(Arrow { param, from, to, frame }),
            Type::Exists(sizes, inner) => {
                let frame = self.env.child(frame);
                for &size in sizes.iter() {
                    self.env.bind(frame, size, Bound::Size(Size::Hidden(Some((size, frame)))));
                }
                self.resolve(*inner, frame)
            }
            Type::Var(var) => match self.env.get(frame, *var) {
                Some(Bound::Type(ty)) => ty.clone(),
                _ => unreachable!("the type `{}` has no argument", tree[*var].name),
            },
            Type::Abstract(id, args) => {
                let (definition, frame) = self.unfold(*id, args, frame);
                self.resolve(definition, frame)
            }
            Type::Unknown(_) | Type::Error => unreachable!("the checker left a type undecided"),
        })
    }

    fn resolve_all(&mut self, types: impl Iterator<Item = TypeId>, frame: Frame) -> Ty {
        Ty::Record(types.map(|ty| self.resolve(ty, frame)).collect())
    }

    /// An abstract type's definition, and the frame in which to read it.
    pub(super) fn unfold(&mut self, id: AbstractId, args: &[Arg], at: Frame) -> (TypeId, Frame) {
        let declared = &self.tree[id];
        let frame = self.env.child(Env::TOP);
        for (&param, &arg) in declared.params.iter().zip(args) {
            let bound = match arg {
                Arg::Type(ty) => Bound::Type(self.type_argument(ty, at)),
                Arg::Size(size) => Bound::Size(self.resolve_size(size, at)),
            };
            self.env.bind(frame, param, bound);
        }
        (declared.definition.expect("a type that is reached has a definition"), frame)
    }

    /// Each use of a type parameter hides sizes of its own, so they lose their binders.
    pub(super) fn type_argument(&mut self, ty: TypeId, frame: Frame) -> Ty {
        let ty = self.resolve(ty, frame);
        let is_hidden = |size: &Size| matches!(size, Size::Hidden(_));
        if !ty.sizes().iter().any(is_hidden) {
            return ty;
        }
        ty.map_sizes(&mut |size| if is_hidden(&size) { Size::Hidden(None) } else { size })
    }

    /// The type of the parameter, and of the result for this argument.
    pub(super) fn arrow_sides(&mut self, arrow: Arrow, arg: Option<&Val<'a>>) -> (Ty, Ty) {
        let frame = self.env.child(arrow.frame);
        if let (Some(param), Some(arg)) = (arrow.param, arg) {
            self.env.bind(frame, param, Bound::Val(arg.clone()));
        }
        (self.resolve(arrow.from, arrow.frame), self.resolve(arrow.to, frame))
    }

    pub(super) fn resolve_size(&self, expr: ExprId, frame: Frame) -> Size {
        let size = Size::Expr(expr, frame);
        match self.size_variable(size).and_then(|(var, _)| self.env.get(frame, var)) {
            Some(Bound::Size(deferred)) => *deferred,
            _ => size,
        }
    }

    /// The variable that this size is, if it is nothing more.
    pub(super) fn size_variable(&self, size: Size) -> Option<(VarId, Frame)> {
        match size {
            Size::Expr(expr, frame) => match self.tree[expr].kind {
                ExprKind::Var(var, _) => Some((var, frame)),
                _ => None,
            },
            Size::Hidden(binder) => binder,
            Size::Atom(_) => None,
        }
    }

    /// The size, if it takes no code to compute.
    pub(super) fn ready_size(&self, size: Size) -> Option<Atom> {
        match size {
            Size::Atom(atom) => Some(atom),
            Size::Hidden(_) => None,
            Size::Expr(expr, frame) => match self.tree[expr].kind {
                ExprKind::Scalar(value) => Some(value.into()),
                ExprKind::Var(var, _) => match self.env.get(frame, var)? {
                    Bound::Val(value) => Some(value.scalar()),
                    _ => None,
                },
                _ => None,
            },
        }
    }

    /// Computes a size. It wraps, as the checker assumed when it called two sizes equal.
    pub(super) fn size(&mut self, size: Size) -> Outcome<Atom> {
        match size {
            Size::Atom(atom) => Ok(atom),
            Size::Hidden(_) => Err(Stop::Unbound(self.code.span)),
            Size::Expr(expr, frame) => {
                let mode = Mode { wraps: true, ..self.code.mode };
                Ok(self.in_mode(mode, |this| this.eval(expr, frame))?.scalar())
            }
        }
    }

    /// The code that computes a size, not yet emitted, unless only a value can tell the size.
    fn try_size(&mut self, size: Size) -> Outcome<Option<(Vec<Stmt>, Atom)>> {
        if let Some(atom) = self.ready_size(size) {
            return Ok(Some((Vec::new(), atom)));
        }
        match self.block(|this| this.size(size)) {
            Err(Stop::Unbound(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    pub(super) fn is_known(&mut self, size: Size) -> Outcome<bool> {
        Ok(self.try_size(size)?.is_some())
    }

    pub(super) fn known_size(&mut self, size: Size) -> Outcome<Option<Atom>> {
        self.is_known(size)?.then(|| self.size(size)).transpose()
    }

    /// The size, if it is known and is only scalar arithmetic that cannot fail.
    pub(super) fn cheap_size(&mut self, size: Size) -> Outcome<Option<Atom>> {
        let is_cheap = |stmts: &[Stmt]| stmts.iter().all(|stmt| matches!(stmt.op, Op::Prim(..)));
        let is_cheap = self.try_size(size)?.is_some_and(|(stmts, _)| is_cheap(&stmts));
        is_cheap.then(|| self.size(size)).transpose()
    }

    /// Computes each size in `ty` that may vary, so that code which computes it again shares it.
    pub(super) fn pin_sizes(&mut self, ty: &Ty) -> Outcome<()> {
        for size in ty.sizes() {
            let stmts = self.try_size(size)?.map_or(Vec::new(), |(stmts, _)| stmts);
            if stmts.iter().any(|stmt| may_vary(stmt, &self.code.vars)) {
                self.size(size)?;
            }
        }
        Ok(())
    }

    /// The sizes of `value`, but as `ty` has them wherever `declared` gives an answer.
    pub(super) fn sizes_as(
        &mut self,
        value: &Val<'a>,
        ty: &Ty,
        declared: impl Fn(&mut Self, Size) -> Outcome<Option<Atom>>,
    ) -> Outcome<Vec<Atom>> {
        let pairs = ty.sizes().into_iter().zip(value.sizes());
        pairs.map(|(size, actual)| Ok(declared(self, size)?.unwrap_or(actual))).collect()
    }

    /// The shape of a value that is made from its type alone. A hidden size is 0.
    pub(super) fn shape_of(&mut self, ty: &Ty) -> Outcome<Shape<'a>> {
        let mut sizes = Vec::new();
        for size in ty.sizes() {
            sizes.push(match size {
                Size::Hidden(_) => Atom::size(0),
                _ => self.known_size(size)?.unwrap_or(Atom::size(0)),
            });
        }
        let skeleton = ty.skeleton(&mut |arrow| Closure::new(Callee::Blank(arrow), None));
        Ok(skeleton.resized(&mut sizes.into_iter()))
    }

    /// Zeros of this type, for a value that is never read.
    pub(super) fn blank(&mut self, ty: &Ty) -> Outcome<Val<'a>> {
        let shape = self.shape_of(ty)?;
        Ok(self.code.zeros(&shape))
    }

    /// Asks `fixed` about each size and its position. Of the rest, those that are one variable share
    /// a slot.
    pub(super) fn slots(
        &mut self,
        ty: &Ty,
        mut fixed: impl FnMut(&mut Self, Size, usize) -> Outcome<Option<Atom>>,
    ) -> Outcome<Slots> {
        let (mut slots, mut variables) = (Slots::default(), Vec::new());
        for (at, size) in ty.sizes().into_iter().enumerate() {
            let variable = self.size_variable(size);
            let slot = fixed(self, size, at)?.ok_or_else(|| {
                let shared =
                    variables.iter().position(|&other| variable.is_some() && other == variable);
                shared.unwrap_or_else(|| {
                    variables.push(variable);
                    slots.passed.push(at);
                    variables.len() - 1
                })
            });
            slots.sizes.push(slot);
        }
        Ok(slots)
    }
}

impl Slots {
    /// The block that runs `stmts` and then passes `value`, whose other sizes it confirms.
    pub fn pass(&self, mut stmts: Vec<Stmt>, value: &Val, code: &mut Code) -> Block {
        let sizes = value.sizes();
        let passed: Vec<Atom> = self.passed.iter().map(|&at| sizes[at]).collect();
        let received = self.sizes.iter().map(|size| size.unwrap_or_else(|slot| passed[slot]));
        code.confirm_after(&mut stmts, &sizes, &received.collect::<Vec<_>>());
        Block { stmts, results: [passed, value.leaves()].concat() }
    }

    /// New variables to receive a value that is `like` this but for its sizes, and that value.
    pub fn receive<'a>(&self, like: &Shape<'a>, code: &mut Code) -> (Vec<Var>, Val<'a>) {
        let mut vars: Vec<Var> =
            self.passed.iter().map(|_| code.vars.fresh(PrimType::I64)).collect();
        let mut sizes = self.sizes.iter().map(|size| size.unwrap_or_else(|slot| vars[slot].into()));
        let (leaves, value) = code.variables(&like.resized(&mut sizes));
        vars.extend(leaves);
        (vars, value)
    }
}

impl Ty {
    pub fn sizes(&self) -> Vec<Size> {
        let mut sizes = Vec::new();
        self.walk(&mut |part| {
            if let Self::Array(len, _) = part {
                sizes.push(*len);
            }
        });
        sizes
    }

    pub fn holds_function(&self) -> bool {
        let mut found = false;
        self.walk(&mut |part| found |= matches!(part, Self::Function(_)));
        found
    }

    /// Calls `f` on each part, outermost first.
    pub fn walk(&self, f: &mut impl FnMut(&Self)) {
        f(self);
        recurse(|| match self {
            Self::Record(fields) => fields.iter().for_each(|field| field.walk(f)),
            Self::Array(_, row) => row.walk(f),
            _ => {}
        });
    }

    pub fn map_sizes(&self, f: &mut impl FnMut(Size) -> Size) -> Self {
        recurse(|| match self {
            Self::Record(fields) => Self::Record(fields.iter().map(|it| it.map_sizes(f)).collect()),
            Self::Array(len, row) => Self::Array(f(*len), Rc::new(row.map_sizes(f))),
            _ => self.clone(),
        })
    }

    /// Its shape with every size 0.
    pub fn skeleton<'a>(&self, function: &mut impl FnMut(Arrow) -> Rc<Closure<'a>>) -> Shape<'a> {
        recurse(|| match self {
            Self::Scalar(prim) => Shape::Scalar(*prim),
            Self::Record(all) => {
                Shape::Record(all.iter().map(|it| it.skeleton(function)).collect())
            }
            Self::Array(_, row) => row.skeleton(function).array(Atom::size(0)),
            Self::Function(arrow) => Shape::Function(function(*arrow)),
        })
    }
}
