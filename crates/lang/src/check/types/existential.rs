//! Sizes that are not known until a value exists.
//!
//! The *shape* of a type is the list of sizes that can be read from any of its values. Every variable
//! that an `Exists` binds stands alone in the shape, so the specialiser can always find its value.
//! An expression's type has no `Exists` outside a function: [`Checker::unpack`] names those sizes.
//!
//! Such a variable may have *choices*: sizes of which it is known to be one. The size of
//! `if c then xs else ys` is then not lost for good if theirs turn out, later, to be equal.

use std::iter::successors;

use algiz_ir::{Span, recurse};

use super::{Leaf, Mark, Mismatch, Substitution};
use crate::check::terms::Typed;
use crate::check::{Checker, Pass};
use crate::tree::*;

/// With more choices than this, a size has none.
const MAX_CHOICES: usize = 4;
/// How many levels of choices a size may have beneath it.
const MAX_LEVELS: usize = 4;

type SizeMapper<'m, 'a, T> = &'m mut dyn FnMut(&mut Checker<'a>, T) -> ExprId;
type SizeTest<'m, 'a> = &'m mut dyn FnMut(&mut Checker<'a>, ExprId) -> bool;

impl<'a> Checker<'a> {
    pub fn shape(&mut self, ty: TypeId) -> Vec<ExprId> {
        let mut shape = Vec::new();
        self.map_shape(ty, &mut |this, size| {
            shape.push(this.follow_size(size));
            size
        });
        shape
    }

    /// An abstract type's size arguments are in its shape, since ascription insists on that of the
    /// definition. Its type arguments are not: the definition need not use them.
    pub fn map_shape(&mut self, ty: TypeId, map: SizeMapper<'_, 'a, ExprId>) -> TypeId {
        let resolved = self.resolve(ty);
        let is_abstract = match self.tree[resolved] {
            Type::Function { .. } | Type::Exists(..) => return ty,
            Type::Abstract(..) => true,
            _ => false,
        };
        let mapped = self.map_type(resolved, &mut |this, child| match child {
            Arg::Size(size) => map(this, size).into(),
            Arg::Type(_) if is_abstract => child,
            Arg::Type(part) => recurse(|| this.map_shape(part, map)).into(),
        });
        if mapped == resolved { ty } else { mapped }
    }

    /// Those of `vars` that stand alone in the shape, also that under an `Exists`.
    pub fn witnessed(&mut self, ty: TypeId, vars: &[VarId]) -> Vec<VarId> {
        if vars.is_empty() {
            return Vec::new();
        }
        let opened = self.open(ty, &mut |this, _| this.ignored_size);
        let shape: Vec<_> = self.shape(opened).into_iter().map(|size| self.as_leaf(size)).collect();
        vars.iter().copied().filter(|&var| shape.contains(&Some(var.into()))).collect()
    }

    /// The shape of `ty`, whose other parts must be those of `model`.
    pub fn shape_like(
        &mut self,
        model: TypeId,
        ty: TypeId,
        span: Span,
    ) -> Result<Vec<ExprId>, Mismatch> {
        if self.pass == Pass::Types {
            return self.unify(model, ty).map(|()| Vec::new());
        }
        let loose = self.map_shape(model, &mut |this, _| this.unknown_size(span, false));
        let slots = self.shape(loose);
        self.unify(loose, ty)?;
        Ok(slots.into_iter().map(|slot| self.follow_size(slot)).collect())
    }

    pub fn exists(&mut self, vars: Vec<VarId>, body: TypeId) -> TypeId {
        if vars.is_empty() { body } else { self.add_type(Type::Exists(vars.into(), body)) }
    }

    /// A new size, whose variable is added to those that an `Exists` is to bind.
    pub fn existential_size(&mut self, span: Span, vars: &mut Vec<VarId>) -> ExprId {
        let var = self.invent(span);
        vars.push(var);
        self.var_expr(var)
    }

    /// Removes each `Exists` that is outside a function, giving a size for each variable.
    pub fn open(&mut self, ty: TypeId, size_for: SizeMapper<'_, 'a, VarId>) -> TypeId {
        if self.pass == Pass::Types {
            return ty;
        }
        let resolved = self.resolve(ty);
        let opened = recurse(|| match self.tree[resolved].clone() {
            Type::Exists(vars, body) => {
                let args: Vec<_> = vars.iter().map(|&var| size_for(self, var).into()).collect();
                let body = self.substitute(body, &mut Substitution::pairing(&vars, &args));
                self.open(body, size_for)
            }
            Type::Record(_) | Type::Sum(_) => {
                self.map_type(resolved, &mut |this, part| this.open(part.ty(), size_for).into())
            }
            _ => resolved,
        });
        if opened == resolved { ty } else { opened }
    }

    pub fn open_to_unknowns(&mut self, ty: TypeId, is_given: bool) -> TypeId {
        self.open(ty, &mut |this, var| this.unknown_size(this.tree[var].span, is_given))
    }

    /// Opens with new variables, said to come from `origin` if there is one.
    pub fn open_to_vars(&mut self, ty: TypeId, origin: Option<Span>) -> (TypeId, Vec<VarId>) {
        let mut vars = Vec::new();
        let opened = self.open(ty, &mut |this, bound| {
            this.only_choice(bound, false).unwrap_or_else(|| {
                let var = this.invent(origin.unwrap_or(this.tree[bound].span));
                this.inherit_choices(var, bound, &|_| false);
                vars.push(var);
                this.var_expr(var)
            })
        });
        (opened, vars)
    }

    /// The type without its `Exists`, if each variable's choices are equal or, with `force`, can be
    /// made so.
    pub(super) fn without_exists(&mut self, ty: TypeId, force: bool) -> Option<TypeId> {
        let mut is_known = true;
        let opened = self.open(ty, &mut |this, var| {
            let size = this.only_choice(var, force);
            is_known &= size.is_some();
            size.unwrap_or(this.ignored_size)
        });
        is_known.then_some(opened)
    }

    fn only_choice(&mut self, var: VarId, force: bool) -> Option<ExprId> {
        let choices = self.choices.get(&var)?.clone();
        let firsts = successors(Some(choices[0]), |&size| Some(self.choices_of(size)?[0]));
        let firsts: Vec<_> = firsts.take(MAX_LEVELS).collect();
        let is_only = |&size: &ExprId| self.always(&choices, &mut |this, it| this.same(it, size));
        let only = firsts.into_iter().find(is_only);
        only.or_else(|| (force && self.unify_all(&choices, choices[0])).then_some(choices[0]))
    }

    /// Whether each of `sizes` passes `test`, or else has choices that always do.
    pub fn always(&mut self, sizes: &[ExprId], test: SizeTest<'_, 'a>) -> bool {
        self.always_within(MAX_LEVELS, sizes, test)
    }

    fn always_within(&mut self, levels: usize, sizes: &[ExprId], test: SizeTest<'_, 'a>) -> bool {
        sizes.iter().all(|&size| {
            test(self, size)
                || (self.choices_of(size).filter(|_| levels > 0))
                    .is_some_and(|choices| self.always_within(levels - 1, &choices, test))
        })
    }

    fn inherit_choices(&mut self, var: VarId, from: VarId, is_local: &dyn Fn(VarId) -> bool) {
        if let Some(choices) = self.choices.get(&from).cloned() {
            self.set_choices(var, &choices, is_local);
        }
    }

    /// Records that `var` is one of `sizes`, if that can be said without local variables. A size
    /// with choices of its own stays whole if it can, since it may equal the rest though they do not.
    pub fn set_choices(&mut self, var: VarId, sizes: &[ExprId], is_local: &dyn Fn(VarId) -> bool) {
        let mut choices = Vec::new();
        let mut add = |this: &mut Self, size| {
            let is_plain = &mut |this: &mut Self, size| this.choices_of(size).is_none();
            let is_whole = !this.mentions(size, is_local)
                && this.always_within(MAX_LEVELS - 1, &[size], is_plain);
            if is_whole && !choices.iter().any(|&known| this.same(known, size)) {
                choices.push(size);
            }
            is_whole && choices.len() <= MAX_CHOICES
        };
        if self.always(sizes, &mut add) {
            self.choices.insert(var, choices);
        }
    }

    /// Choices describe one value, so they must go before a type can be expected of another.
    pub fn without_choices(&mut self, ty: TypeId) -> TypeId {
        let choices = std::mem::take(&mut self.choices);
        let renamed = self.substitute_node(ty.into(), &mut Substitution::default()).ty();
        self.choices = choices;
        renamed
    }

    /// Names the sizes that only the value can tell, and those that have grown too large.
    pub fn unpack(&mut self, value: Typed) -> Typed {
        if self.pass == Pass::Types {
            return value;
        }
        let span = self.tree[value.expr].span;
        let (ty, mut sizes) = self.open_to_vars(value.ty, Some(span));
        let mut forgotten = Vec::new();
        let ty = self.map_shape(ty, &mut |this, size| match this.is_too_large(size) {
            true => this.name_once(size, &mut forgotten, span),
            false => size,
        });
        sizes.extend(forgotten.into_iter().map(|(_, var)| var));
        if sizes.is_empty() {
            return Typed { ty, ..value };
        }
        let pattern = self.add_pattern(PatternKind::Wildcard, span, ty);
        self.tree.patterns[pattern].sizes = sizes;
        Typed { expr: self.add_expr(ExprKind::Bind(pattern, value.expr), span), ty }
    }

    /// A variable for `size`, shared with the equal sizes in `named`.
    fn name_once(&mut self, size: ExprId, named: &mut Vec<(ExprId, VarId)>, span: Span) -> ExprId {
        let known = named.iter().find(|&&(other, _)| self.same(other, size)).map(|it| it.1);
        let var = known.unwrap_or_else(|| {
            named.push((size, self.invent(span)));
            named[named.len() - 1].1
        });
        self.var_expr(var)
    }

    /// A type that says as much as it can of `ty` without the local variables. The error is one that
    /// cannot be hidden, such as the size of a function's parameter.
    pub fn close(&mut self, ty: TypeId, is_local: &dyn Fn(VarId) -> bool) -> Result<TypeId, VarId> {
        if self.pass == Pass::Types || !self.mentions(ty, is_local) {
            return Ok(ty);
        }
        let start = self.now();
        let (ty, opened) = self.open_to_vars(ty, None);
        let is_local = &|var| is_local(var) && !start.precedes(var) || opened.contains(&var);
        let (mut bound, mut renaming, mut seen) = (Vec::new(), Substitution::default(), Vec::new());
        for size in self.shape(ty) {
            let Some(Leaf::Var(var)) = self.as_leaf(size) else { continue };
            if is_local(var) && !seen.contains(&var) {
                seen.push(var);
                let renamed = self.invent(self.tree[var].span);
                self.inherit_choices(renamed, var, is_local);
                let size = self.only_choice(renamed, false).unwrap_or_else(|| {
                    bound.push(renamed);
                    self.var_expr(renamed)
                });
                renaming.add(var, size);
            }
        }
        let ty = self.substitute(ty, &mut renaming);
        // Shorter sizes are named first, so that `([e]t, [n - e]t)` keeps its relation.
        let (mut named, mut sizes) = (Vec::new(), self.shape(ty));
        sizes.sort_by_cached_key(|&size| self.count_nodes(size));
        let mut hide = |this: &mut Self, size| {
            let shorter = this.with_names(size, &named);
            this.without_locals(size, is_local)
                .or_else(|| this.without_locals(shorter, is_local))
                .unwrap_or_else(|| this.name_once(size, &mut named, this.tree[size].span))
        };
        sizes.into_iter().for_each(|size| _ = hide(self, size));
        let ty = self.map_shape(ty, &mut hide);
        bound.extend(named.into_iter().map(|(_, var)| var));
        let ty = self.close_functions(ty, is_local)?;
        Ok(self.exists(bound, ty))
    }

    fn with_names(&mut self, size: ExprId, named: &[(ExprId, VarId)]) -> ExprId {
        let size = self.follow_size(size);
        if let Some(&(_, var)) = named.iter().find(|&&(other, _)| self.same(other, size)) {
            return self.var_expr(var);
        }
        let Some((op, left, right)) = self.as_arithmetic(size) else { return size };
        let [left, right] =
            [left, right].map(|operand| recurse(|| self.with_names(operand, named)));
        self.arithmetic(op, left, right, self.tree[size].span)
    }

    fn without_locals(&mut self, size: ExprId, is_local: &dyn Fn(VarId) -> bool) -> Option<ExprId> {
        if !self.mentions(size, is_local) {
            return Some(size);
        }
        let simplified = self.simplify(size);
        (!self.mentions(simplified, is_local)).then_some(simplified)
    }

    fn close_functions(
        &mut self,
        ty: TypeId,
        is_local: &dyn Fn(VarId) -> bool,
    ) -> Result<TypeId, VarId> {
        let ty = self.resolve(ty);
        let mut stuck = Ok(());
        let closed = recurse(|| match self.tree[ty] {
            Type::Function { param, from, to } => {
                let to = self.close(to, &|var| is_local(var) && param != Some(var));
                to.map(|to| self.add_type(Type::Function { param, from, to }))
            }
            Type::Record(_) | Type::Sum(_) => Ok(self.map_type(ty, &mut |this, part| {
                let closed = this.close_functions(part.ty(), is_local);
                stuck = stuck.and(closed.map(drop));
                closed.map_or(part, Arg::Type)
            })),
            _ => Ok(ty),
        })?;
        stuck?;
        self.find_var(closed, is_local).map_or(Ok(closed), Err)
    }

    /// The type of a value that comes from one of several branches, which have the parts of `model`
    /// and these shapes. Variables made since `start` are local to a branch.
    pub fn join(
        &mut self,
        model: TypeId,
        shapes: &[Vec<ExprId>],
        start: Mark,
        span: Span,
    ) -> TypeId {
        let is_local = &|var| start.precedes(var);
        let mut differing: Vec<(Vec<ExprId>, VarId)> = Vec::new();
        let mut slots = 0..;
        let joined = self.map_shape(model, &mut |this, size| {
            let slot = slots.next().expect("endless");
            let column = shapes.iter().map(|shape| shape.get(slot).copied().unwrap_or(size));
            let column: Vec<_> = column.collect();
            if let Some(size) = this.common_size(&column, is_local) {
                return size;
            }
            let known = differing
                .iter()
                .find(|(other, _)| other.iter().zip(&column).all(|(&a, &b)| this.same(a, b)));
            let var = known.map(|it| it.1).unwrap_or_else(|| {
                let var = this.invent(span);
                this.set_choices(var, &column, is_local);
                differing.push((column, var));
                var
            });
            this.var_expr(var)
        });
        self.exists(differing.into_iter().map(|(_, var)| var).collect(), joined)
    }

    /// The size that all of these are, once those that are free have been made to agree.
    fn common_size(
        &mut self,
        sizes: &[ExprId],
        is_local: &dyn Fn(VarId) -> bool,
    ) -> Option<ExprId> {
        let (free, fixed): (Vec<_>, Vec<_>) = sizes.iter().partition(|&&size| self.is_free(size));
        let common = match fixed.is_empty() {
            true => sizes[0],
            false => fixed.iter().find_map(|&size| self.without_locals(size, is_local))?,
        };
        self.unify_all(&free, common);
        sizes.iter().all(|&size| self.same(size, common)).then_some(common)
    }
}
