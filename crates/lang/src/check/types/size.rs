//! Which expressions can be sizes, and when two sizes are equal.
//!
//! Core trusts what is decided here without a check, unless two evaluations of a size may differ. Two
//! sizes are called equal only if they are the same expression of the same variables, up to the ring
//! laws of `arithmetic`, or if one is known to be one of several *choices* that all equal the other.

use std::mem::discriminant;

use algiz_ir::{Span, recurse};
use algiz_value::{PrimOp, Scalar};

use super::traverse::each_operand;
use super::unify::compare_heads;
use super::{Cause, Leaf, Substitution};
use crate::check::terms::Typed;
use crate::check::{Checker, Pass};
use crate::tree::*;

/// A size of more nodes than this is forgotten, and becomes a new variable. Without that, each
/// `let xs = xs ++ xs` would double the size's text.
const MAX_SIZE_NODES: usize = 256;

impl Checker<'_> {
    pub fn constant_size(&mut self, value: i64, span: Span) -> ExprId {
        self.add_expr(ExprKind::Scalar(value.into()), span)
    }

    pub fn as_constant(&mut self, expr: ExprId) -> Option<i128> {
        let expr = self.follow_size(expr);
        match self.tree[expr].kind {
            ExprKind::Scalar(value) => value.as_int(),
            _ => None,
        }
    }

    /// The expression as it would stand in a type, if it can: it must bind nothing.
    pub fn as_size(&mut self, expr: ExprId) -> Option<ExprId> {
        let size = self.bare_size(expr, &mut MAX_SIZE_NODES.clone())?;
        (!self.is_too_large(size)).then_some(size)
    }

    fn bare_size(&mut self, expr: ExprId, room: &mut usize) -> Option<ExprId> {
        *room = room.checked_sub(1)?;
        match self.tree[expr].kind {
            ExprKind::Assert(_, inner) | ExprKind::Attributed(_, inner) => {
                self.bare_size(inner, room)
            }
            // Its arguments are not complete until the whole definition is checked.
            ExprKind::Def(def, _) if self.recursion.is_of(def) => None,
            ExprKind::Var(..) | ExprKind::Def(..) | ExprKind::Intrinsic(..) => Some(expr),
            _ => {
                let mut is_size = each_operand(&mut self.tree[expr].kind.clone(), &mut |it| it);
                let size = self.map_size(expr, &mut |this, child| match child {
                    Arg::Size(operand) if is_size => {
                        let bare = recurse(|| this.bare_size(operand, room));
                        is_size = bare.is_some();
                        bare.unwrap_or(operand).into()
                    }
                    _ => child,
                });
                is_size.then_some(size)
            }
        }
    }

    pub fn is_too_large(&mut self, size: ExprId) -> bool {
        self.count_nodes(size) == MAX_SIZE_NODES
    }

    /// It stops counting at the limit.
    pub(super) fn count_nodes(&mut self, size: ExprId) -> usize {
        let (mut pending, mut count) = (vec![Arg::Size(size)], 0);
        while count < MAX_SIZE_NODES
            && let Some(node) = pending.pop()
        {
            let node = self.follow_node(node);
            pending.extend(self.children(node));
            count += 1;
        }
        count
    }

    /// A size that stands for this operand. If it cannot be one itself, it is given a name.
    pub fn size_of_operand(&mut self, operand: &mut Typed) -> ExprId {
        if self.pass == Pass::Types {
            return self.ignored_size;
        }
        self.as_size(operand.expr).unwrap_or_else(|| {
            let span = self.tree[operand.expr].span;
            let var = self.invent(span);
            let pattern = self.add_pattern(PatternKind::Var(var), span, operand.ty);
            operand.expr = self.add_expr(ExprKind::Bind(pattern, operand.expr), span);
            self.var_expr(var)
        })
    }

    /// Whether they are equal as they stand, with no unknown being solved.
    pub fn same(&mut self, a: impl Into<Arg>, b: impl Into<Arg>) -> bool {
        let (a, mut b) = match (a.into(), b.into()) {
            (Arg::Type(a), Arg::Type(b)) => (self.resolve(a).into(), self.resolve(b).into()),
            (a, b) => (self.follow_node(a), self.follow_node(b)),
        };
        if a == b {
            return true;
        }
        if let (Arg::Size(a), Arg::Size(b)) = (a, b)
            && let Some(same) = recurse(|| self.same_arithmetic(a, b))
        {
            return same;
        }
        if !self.same_head(a, b) {
            return false;
        }
        let mut others = self.children(b);
        let binders = self.binders(a);
        if !binders.is_empty() {
            let args: Vec<_> = binders.iter().map(|&var| self.var_arg(var)).collect();
            let mut renaming = Substitution::pairing(&self.binders(b), &args);
            b = self
                .map_type(b.ty(), &mut |this, it| this.substitute_node(it, &mut renaming))
                .into();
            others = self.children(b);
        }
        self.children(a).into_iter().zip(others).all(|(a, b)| recurse(|| self.same(a, b)))
    }

    /// Whether they are alike but for their children, of which they have equally many.
    pub(super) fn same_head(&mut self, a: Arg, b: Arg) -> bool {
        use ExprKind::*;
        let (Arg::Size(x), Arg::Size(y)) = (a, b) else {
            let both = (a, b);
            return matches!(both, (Arg::Type(a), Arg::Type(b))
                if compare_heads(&self.tree[a], &self.tree[b]).is_ok());
        };
        let form = |subscript: &Subscript| match *subscript {
            Subscript::At(_) => None,
            Subscript::Slice { start, end, stride } => {
                Some([start, end, stride].map(|it| it.is_some()))
            }
        };
        let alike = match (&self.tree[x].kind, &self.tree[y].kind) {
            (Scalar(a), Scalar(b)) => a == b,
            (Table(a), Table(b)) => a == b,
            (Var(a, _), Var(b, _)) => a == b,
            (Def(a, _), Def(b, _)) => self.original(*a) == self.original(*b),
            (Intrinsic(a, _), Intrinsic(b, _)) => a == b,
            (Unknown(a), Unknown(b)) => a == b,
            (Record(a), Record(b)) => a.iter().map(|it| it.0).eq(b.iter().map(|it| it.0)),
            (Construct(_, a, _), Construct(_, b, _))
            | (Access(_, Step::Field(a)), Access(_, Step::Field(b))) => a == b,
            (Access(_, Step::Index(a, _)), Access(_, Step::Index(b, _))) => {
                a.iter().map(form).eq(b.iter().map(form))
            }
            (Access(..), _) => false,
            (a, b) => discriminant(a) == discriminant(b),
        };
        alike && self.children(a).len() == self.children(b).len()
    }

    pub fn unify_sizes(&mut self, a: ExprId, b: ExprId) -> Result<(), Cause> {
        if self.pass == Pass::Types {
            return Ok(());
        }
        let (a, b) = (self.follow_size(a), self.follow_size(b));
        let is_error = |size: ExprId| matches!(self.tree[size].kind, ExprKind::Error);
        if is_error(a) || is_error(b) || self.same(a, b) {
            return Ok(());
        }
        let solved = recurse(|| match (self.as_leaf(a), self.as_leaf(b)) {
            (Some(Leaf::UnknownSize(x)), Some(Leaf::UnknownSize(y))) if x < y => {
                self.solve_size(y, a)
            }
            (Some(Leaf::UnknownSize(unknown)), _) => self.solve_size(unknown, b),
            (_, Some(Leaf::UnknownSize(unknown))) => self.solve_size(unknown, a),
            // The later variable goes first, since the earlier may be among its choices.
            (Some(Leaf::Var(x)), Some(Leaf::Var(y))) if x < y => {
                Ok(self.unify_choices(b, a) || self.unify_choices(a, b))
            }
            _ => Ok(self.unify_choices(a, b)
                || self.unify_choices(b, a)
                || self.unify_compound(a, b)),
        });
        if solved? { Ok(()) } else { Err(Cause::Sizes(a, b)) }
    }

    /// Runs `step`, and takes back the sizes that it solved if it fails.
    pub fn attempt(&mut self, step: impl FnOnce(&mut Self) -> bool) -> bool {
        let start = self.unknowns.trail.len();
        let succeeded = step(self);
        if !succeeded {
            for unknown in self.unknowns.trail.drain(start..) {
                self.unknowns.sizes[unknown as usize].solution = None;
            }
        }
        succeeded
    }

    pub fn unify_all(&mut self, sizes: &[ExprId], with: ExprId) -> bool {
        self.attempt(|this| sizes.iter().all(|&size| this.unify_sizes(size, with).is_ok()))
    }

    pub fn choices_of(&mut self, size: ExprId) -> Option<Vec<ExprId>> {
        let size = self.follow_size(size);
        let Leaf::Var(var) = self.as_leaf(size)? else { return None };
        self.choices.get(&var).cloned()
    }

    fn unify_choices(&mut self, size: ExprId, other: ExprId) -> bool {
        self.choices_of(size).is_some_and(|choices| self.unify_all(&choices, other))
    }

    /// Tries operand by operand, which is how `unflatten` finds its two sizes in a product; then with
    /// the operands exchanged; then as an equation. `n + 1` and `1 + m` could be matched by making
    /// both 1, so a way that fixes the size of a parameter is kept for last.
    fn unify_compound(&mut self, a: ExprId, b: ExprId) -> bool {
        let start = self.unknowns.trail.len();
        let mut last_resort = None;
        let ways: [fn(&mut Self, ExprId, ExprId) -> bool; 3] = [
            |this, a, b| this.unify_operands(a, b, false),
            |this, a, b| this.unify_operands(a, b, true),
            Self::solve_linear,
        ];
        let is_solved = ways.into_iter().any(|way| {
            self.attempt(|this| {
                if !way(this, a, b) {
                    return false;
                }
                let trail = this.unknowns.trail[start..].iter();
                let solved: Vec<_> =
                    trail.map(|&it| (it, this.unknowns.sizes[it as usize])).collect();
                let fixes_parameter = solved.iter().any(|(_, entry)| {
                    entry.is_given
                        && entry.solution.is_some_and(|it| this.as_unknown_size(it).is_none())
                });
                last_resort.get_or_insert(solved);
                !fixes_parameter
            })
        });
        let Some(solved) = last_resort.filter(|_| !is_solved) else { return is_solved };
        for (unknown, entry) in solved {
            self.unknowns.sizes[unknown as usize].solution = entry.solution;
            self.unknowns.trail.push(unknown);
        }
        true
    }

    fn unify_operands(&mut self, a: ExprId, b: ExprId, exchange: bool) -> bool {
        let commutes = matches!(self.as_arithmetic(b), Some((PrimOp::Add | PrimOp::Mul, ..)));
        if exchange && !commutes || !self.same_head(a.into(), b.into()) {
            return false;
        }
        let (left, mut right) = (self.children(a.into()), self.children(b.into()));
        if exchange {
            right.swap(1, 2);
        }
        left.into_iter().zip(right).all(|pair| match pair {
            (Arg::Size(a), Arg::Size(b)) => self.unify_sizes(a, b).is_ok(),
            (Arg::Type(a), Arg::Type(b)) => self.unify_exactly(a, b).is_ok(),
            _ => false,
        })
    }

    /// False if the size would have to contain itself.
    pub(super) fn solve_size(&mut self, unknown: u32, mut size: ExprId) -> Result<bool, Cause> {
        let entry = self.unknowns.sizes[unknown as usize];
        let this = Leaf::UnknownSize(unknown);
        // A variable that is out of the unknown's reach may have choices that are within it.
        if let Some(Leaf::Var(var)) = self.as_leaf(size)
            && entry.age.precedes(var)
            && (entry.is_given || self.stand_ins.contains(&var))
            && let Some(choices) = self.choices_of(size)
        {
            let own = self.add_expr(ExprKind::Unknown(unknown), entry.span);
            if self.unify_all(&choices, own) {
                return Ok(true);
            }
            let is_other = &mut |this: &mut Self, choice| {
                this.choices_of(choice).is_none() && !this.same(choice, own)
            };
            if !self.always(&choices, is_other) {
                return Ok(false);
            }
        }
        if self.leaves(size).contains(&this) {
            size = self.simplify(size);
        }
        let mut leaves = self.leaves(size);
        if leaves.contains(&this) {
            return Ok(false);
        }
        let may_name = |leaf: &Leaf| {
            entry.is_read && matches!(leaf, Leaf::Var(var) if self.is_parameter_stand_in(*var))
        };
        leaves.retain(|leaf| !may_name(leaf));
        self.adopt(&leaves, entry.age)?;
        if let Some(Leaf::UnknownSize(other)) = self.as_leaf(size) {
            self.unknowns.sizes[other as usize].is_given |= entry.is_given;
        }
        self.unknowns.sizes[unknown as usize].solution = Some(size);
        self.unknowns.trail.push(unknown);
        Ok(true)
    }

    /// Whether `var` stands for the parameter of a function type, and not for an existential size.
    pub fn is_parameter_stand_in(&self, var: VarId) -> bool {
        self.stand_ins.contains(&var) && self.tree[var].kind == VarKind::Value
    }

    /// The unknown that this size is, if it is one.
    pub fn as_unknown_size(&mut self, size: ExprId) -> Option<u32> {
        let size = self.follow_size(size);
        match self.tree[size].kind {
            ExprKind::Unknown(unknown) => Some(unknown),
            _ => None,
        }
    }

    /// Whether this size is an unknown that may be chosen to suit.
    pub fn is_free(&mut self, size: ExprId) -> bool {
        self.as_unknown_size(size).is_some_and(|it| !self.unknowns.sizes[it as usize].is_given)
    }

    pub(super) fn scalar_of(&self, size: ExprId) -> Option<Scalar> {
        match self.tree[size].kind {
            ExprKind::Scalar(value) => Some(value),
            _ => None,
        }
    }
}
