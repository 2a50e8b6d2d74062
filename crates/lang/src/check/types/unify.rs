//! Making one type fit another.
//!
//! This is unification, but for one kind of subtyping: a value whose size is known also fits an
//! `Exists`. Nothing here keeps a variable from leaving its scope, except those made here to stand
//! for a binder; `causality` sees to the rest afterwards.

use algiz_ir::recurse;

use super::{Leaf, Mark, Need, Place, Substitution};
use crate::check::{Checker, Pass};
use crate::tree::*;

pub struct Mismatch {
    /// Which child to take at each step from the whole types to where they differ, last step first.
    pub path: Vec<usize>,
    pub cause: Cause,
}

pub enum Cause {
    Types,
    Sizes(ExprId, ExprId),
    /// A type would have to contain itself.
    Infinite,
    /// A size that may differ from call to call, where one size is needed.
    Existential,
    Lifted(TypeId, Place),
    Equality(TypeId),
    NoField(Name),
    NoConstructor(Name),
    Payload(Name, usize, usize),
}

type Outcome = Result<(), Mismatch>;

impl From<Cause> for Mismatch {
    fn from(cause: Cause) -> Self {
        Self { path: Vec::new(), cause }
    }
}

fn within(child: usize, outcome: Outcome) -> Outcome {
    outcome.map_err(|mut mismatch| {
        mismatch.path.push(child);
        mismatch
    })
}

impl Checker<'_> {
    pub fn unify(&mut self, expected: TypeId, found: TypeId) -> Outcome {
        let (expected, found) = (self.resolve(expected), self.resolve(found));
        if expected == found {
            return Ok(());
        }
        let is_unlifted = |this: &Self, unknown: u32| {
            this.unknowns.types[unknown as usize].lifted.0 == Lifted::No
        };
        recurse(|| match (&self.tree[expected], &self.tree[found]) {
            (Type::Error, _) | (_, Type::Error) => Ok(()),
            (&Type::Unknown(a), &Type::Unknown(b)) if a < b => self.solve(b, expected),
            (&Type::Unknown(unknown), Type::Exists(..)) => {
                match self.without_exists(found, is_unlifted(self, unknown)) {
                    Some(found) => self.unify(expected, found),
                    None if is_unlifted(self, unknown) => Err(Cause::Existential.into()),
                    None => self.solve(unknown, found),
                }
            }
            (&Type::Unknown(unknown), _) => self.solve(unknown, found),
            (Type::Exists(..), &Type::Unknown(unknown)) if is_unlifted(self, unknown) => {
                let expected = self.open_to_unknowns(expected, false);
                self.solve(unknown, expected)
            }
            (_, &Type::Unknown(unknown)) => self.solve(unknown, expected),
            (_, Type::Exists(..)) => {
                let (found, sizes) = self.open_to_vars(found, None);
                self.stand_ins.extend(sizes);
                self.unify(expected, found)
            }
            (Type::Exists(..), _) => {
                let expected = self.open_to_unknowns(expected, false);
                self.unify(expected, found)
            }
            (Type::Function { .. }, Type::Function { .. }) => self.unify_functions(expected, found),
            _ => self.unify_children(expected, found),
        })
    }

    fn unify_children(&mut self, expected: TypeId, found: TypeId) -> Outcome {
        compare_heads(&self.tree[expected], &self.tree[found])?;
        let is_abstract = matches!(self.tree[expected], Type::Abstract(..));
        let pairs = self.children(expected.into()).into_iter().zip(self.children(found.into()));
        for (at, pair) in pairs.enumerate() {
            let outcome = match pair {
                // An abstract type may put its argument on either side of an arrow.
                (Arg::Type(a), Arg::Type(b)) if is_abstract => self.unify_exactly(a, b),
                (Arg::Type(a), Arg::Type(b)) => self.unify(a, b),
                (a, b) => self.unify_sizes(a.size(), b.size()).map_err(Mismatch::from),
            };
            within(at, outcome)?;
        }
        Ok(())
    }

    pub fn unify_exactly(&mut self, a: TypeId, b: TypeId) -> Outcome {
        self.unify(a, b)?;
        if self.pass == Pass::Types || self.same(a, b) { Ok(()) } else { self.unify(b, a) }
    }

    fn unify_functions(&mut self, expected: TypeId, found: TypeId) -> Outcome {
        let parts = |ty: &Type| match *ty {
            Type::Function { param, from, to } => (param, from, to),
            _ => unreachable!("both are functions"),
        };
        let (expected_param, passed, mut wanted) = parts(&self.tree[expected]);
        let (found_param, taken, mut given) = parts(&self.tree[found]);
        within(0, self.unify(taken, passed))?;
        match (expected_param, found_param) {
            _ if self.pass == Pass::Types => {}
            (None, None) => {}
            (None, Some(param)) => match self.close(given, &|var| var == param) {
                Ok(closed) => given = closed,
                Err(_) => return within(1, Err(Cause::Existential.into())),
            },
            (Some(param), _) => {
                let stand_in = self.tree.vars.push(self.tree[param].clone());
                self.stand_ins.insert(stand_in);
                let arg = self.var_arg(stand_in);
                wanted = self.substitute(wanted, &mut Substitution::of(param, arg));
                if let Some(param) = found_param {
                    given = self.substitute(given, &mut Substitution::of(param, arg));
                }
            }
        }
        within(1, self.unify(wanted, given))
    }

    /// `ty` must have been resolved.
    fn solve(&mut self, unknown: u32, mut ty: TypeId) -> Outcome {
        let entry = self.unknowns.types[unknown as usize].clone();
        let leaves = self.leaves(ty);
        let this = Leaf::UnknownType(unknown);
        let is_in_need = |checker: &mut Self, leaf| {
            entry.need.parts().any(|part| checker.leaves(part).contains(&leaf))
        };
        if leaves.contains(&this)
            || self.as_leaf(ty).is_some_and(|leaf| match leaf {
                Leaf::UnknownType(_) => is_in_need(self, leaf),
                _ => false,
            })
        {
            return Err(Cause::Infinite.into());
        }
        self.adopt(&leaves, entry.age)?;
        if leaves.contains(&Leaf::Choices) {
            ty = self.without_choices(ty);
        }
        self.satisfy(ty, entry.need)?;
        self.restrict(ty, entry.lifted)?;
        if entry.needs_equality {
            self.need_equality(ty)?;
        }
        self.unknowns.types[unknown as usize].solution = Some(ty);
        Ok(())
    }

    /// Lets these leaves become part of the solution of an unknown of this age.
    pub fn adopt(&mut self, leaves: &[Leaf], age: Mark) -> Result<(), Cause> {
        for &leaf in leaves {
            let known = match leaf {
                Leaf::Var(var) if age.precedes(var) && self.stand_ins.contains(&var) => {
                    return Err(Cause::Existential);
                }
                Leaf::Var(_) | Leaf::Choices => continue,
                Leaf::UnknownType(unknown) => &mut self.unknowns.types[unknown as usize].age,
                Leaf::UnknownSize(unknown) => &mut self.unknowns.sizes[unknown as usize].age,
            };
            *known = age.min(*known);
        }
        Ok(())
    }

    /// Checks that `ty` meets the need, or records it if `ty` is unknown.
    pub fn satisfy(&mut self, ty: TypeId, need: Need) -> Outcome {
        match (need, self.view(ty)) {
            (Need::Any, _) | (_, Type::Error) => Ok(()),
            (need, Type::Unknown(unknown)) => self.add_need(unknown, need),
            (Need::Prim(class), Type::Prim(prim)) if class.contains(prim) => Ok(()),
            (Need::Fields(needed), Type::Record(fields)) => {
                needed.into_iter().try_for_each(|(name, ty)| match find(&fields, &name) {
                    Some(&field) => self.unify_parts(&name, &[field], &[ty]),
                    None => Err(Cause::NoField(name).into()),
                })
            }
            (Need::Constructors(needed), Type::Sum(cases)) => {
                needed.into_iter().try_for_each(|(name, payload)| match find(&cases, &name) {
                    Some(case) => self.unify_parts(&name, case, &payload),
                    None => Err(Cause::NoConstructor(name).into()),
                })
            }
            _ => Err(Cause::Types.into()),
        }
    }

    fn add_need(&mut self, unknown: u32, new: Need) -> Outcome {
        let mut shared = Vec::new();
        match (&mut self.unknowns.types[unknown as usize].need, new) {
            (old @ Need::Any, new) => *old = new,
            (Need::Prim(old), Need::Prim(new)) => *old = old.meet(new).ok_or(Cause::Types)?,
            (Need::Fields(old), Need::Fields(new)) => {
                for (name, ty) in new {
                    match find(old, &name) {
                        Some(&known) => shared.push((name, vec![known], vec![ty])),
                        None => old.push((name, ty)),
                    }
                }
            }
            (Need::Constructors(old), Need::Constructors(new)) => {
                for (name, payload) in new {
                    match find(old, &name) {
                        Some(known) => shared.push((name, known.clone(), payload)),
                        None => old.push((name, payload)),
                    }
                }
            }
            _ => return Err(Cause::Types.into()),
        }
        shared.into_iter().try_for_each(|(name, old, new)| self.unify_parts(&name, &old, &new))
    }

    /// An open record or sum has no positions yet, so a mismatch in it has no path.
    fn unify_parts(&mut self, name: &Name, known: &[TypeId], new: &[TypeId]) -> Outcome {
        if known.len() != new.len() {
            return Err(Cause::Payload(name.clone(), known.len(), new.len()).into());
        }
        let outcome = known.iter().zip(new).try_for_each(|(&a, &b)| self.unify(a, b));
        outcome.map_err(|mismatch| mismatch.cause.into())
    }

    /// Checks that `ty` holds no more than `limit` allows.
    pub fn restrict(&mut self, ty: TypeId, limit: (Lifted, Place)) -> Result<(), Cause> {
        if limit.0 == Lifted::Fully {
            return Ok(());
        }
        let ty = self.resolve(ty);
        let parts: Vec<_> = match self.tree[ty].clone() {
            Type::Unknown(unknown) => {
                let known = &mut self.unknowns.types[unknown as usize].lifted;
                *known = if limit.0 < known.0 { limit } else { *known };
                return Ok(());
            }
            Type::Exists(..) | Type::Record(_) | Type::Sum(_) => self.children(ty.into()).to_vec(),
            Type::Abstract(id, args) if self.leaky.contains(&id) => {
                let mut given = Substitution::pairing(&self.tree[id].params, &args);
                let definition = self.tree[id].definition;
                definition
                    .into_iter()
                    .map(|body| self.substitute(body, &mut given).into())
                    .collect()
            }
            // What it declares covers only the arguments that its parameters allow.
            Type::Abstract(id, args) => {
                let is_plain = |param: VarId| matches!(self.tree[param].kind, VarKind::Type(it) if it <= limit.0);
                let args = self.tree[id].params.iter().zip(args.iter());
                args.filter(|(param, _)| is_plain(**param)).map(|(_, &arg)| arg).collect()
            }
            _ => Vec::new(),
        };
        if self.own_liftedness(ty) > limit.0 {
            return Err(Cause::Lifted(ty, limit.1));
        }
        parts.into_iter().try_for_each(|part| recurse(|| self.restrict(part.ty(), limit)))
    }

    /// Whether the type is or may hold a function. It must have no unknowns left.
    pub fn may_hold_function(&mut self, ty: TypeId) -> bool {
        self.restrict(ty, (Lifted::Size, Place::Branch)).is_err()
    }

    pub fn own_liftedness(&self, ty: TypeId) -> Lifted {
        match self.tree[ty] {
            Type::Function { .. } => Lifted::Fully,
            Type::Exists(..) => Lifted::Size,
            Type::Abstract(id, _) => self.tree[id].lifted,
            Type::Var(var) => match self.tree[var].kind {
                VarKind::Type(lifted) => lifted,
                _ => Lifted::No,
            },
            _ => Lifted::No,
        }
    }

    pub fn need_equality(&mut self, ty: TypeId) -> Result<(), Cause> {
        let ty = self.resolve(ty);
        match self.tree[ty] {
            Type::Unknown(unknown) => self.unknowns.types[unknown as usize].needs_equality = true,
            Type::Function { .. } | Type::Exists(..) | Type::Var(_) | Type::Abstract(..) => {
                return Err(Cause::Equality(ty));
            }
            _ => {
                for child in self.children(ty.into()) {
                    if let Arg::Type(part) = child {
                        recurse(|| self.need_equality(part))?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn find<'n, T>(named: &'n [(Name, T)], name: &Name) -> Option<&'n T> {
    named.iter().find(|(other, _)| other == name).map(|(_, item)| item)
}

/// A name that only one of the lists has, `b` if it can be.
fn unshared<T>(a: &[(Name, T)], b: &[(Name, T)]) -> Option<Name> {
    if a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0) {
        return None;
    }
    let mut names = b.iter().chain(a).map(|(name, _)| name);
    names.find(|name| find(a, name).is_none() || find(b, name).is_none()).cloned()
}

/// Whether two nodes are alike but for their children and the names of their binders.
pub fn compare_heads(a: &Type, b: &Type) -> Result<(), Cause> {
    let alike = match (a, b) {
        (Type::Prim(a), Type::Prim(b)) => a == b,
        (Type::Var(a), Type::Var(b)) => a == b,
        (Type::Unknown(a), Type::Unknown(b)) => a == b,
        (Type::Abstract(a, _), Type::Abstract(b, _)) => a == b,
        (Type::Array(..), Type::Array(..)) | (Type::Error, Type::Error) => true,
        (Type::Exists(a, _), Type::Exists(b, _)) => a.len() == b.len(),
        (Type::Function { param: a, .. }, Type::Function { param: b, .. }) => {
            a.is_some() == b.is_some()
        }
        (Type::Record(a), Type::Record(b)) => match unshared(a, b) {
            Some(name) if !is_tuple(a) && !is_tuple(b) => return Err(Cause::NoField(name)),
            unshared => unshared.is_none(),
        },
        (Type::Sum(a), Type::Sum(b)) => {
            if let Some(name) = unshared(a, b) {
                return Err(Cause::NoConstructor(name));
            }
            match a.iter().zip(b.iter()).find(|(a, b)| a.1.len() != b.1.len()) {
                Some((a, b)) => return Err(Cause::Payload(a.0.clone(), a.1.len(), b.1.len())),
                None => true,
            }
        }
        _ => false,
    };
    if alike { Ok(()) } else { Err(Cause::Types) }
}
