//! Making sums and matching on them.
//!
//! A sum has leaves for the payloads of all its constructors, and a `match` is a nest of branches. If
//! each branch passed every leaf, a `match` that gives one of `n` constructors would be `n²` of Core.
//! So the unused payloads of a type are one shared value, a branch passes only the parts in which its
//! sides differ, and a long `match` is a balanced tree.

use std::rc::Rc;
use std::sync::Arc;

use algiz_ir::core::{Atom, Block, Op, Var};
use algiz_ir::recurse;
use algiz_value::{PrimOp, Scalar};
use rustc_hash::FxHashMap;

use super::code::Code;
use super::env::Frame;
use super::types::Ty;
use super::value::{TAG, Val};
use super::{Outcome, Specialiser};
use crate::tree::{ExprId, Name, PatternId, Type, TypeId};

/// The most cases that are tested one after another.
const MAX_CHAIN: usize = 32;

/// The value of each sum type that is all zeros, if the type holds only scalars. Many nodes of the tree
/// share one list of constructors, so its address is the key.
pub(super) type Zeros<'a> = FxHashMap<*const (Name, Vec<TypeId>), Option<Val<'a>>>;

/// The results of a branch, and what each side gives for them.
#[derive(Default)]
struct Joined {
    outs: Vec<Var>,
    then: Vec<Atom>,
    otherwise: Vec<Atom>,
}

impl<'a> Specialiser<'a> {
    pub(super) fn construct(
        &mut self,
        ty: TypeId,
        tag: usize,
        payload: &[ExprId],
        frame: Frame,
    ) -> Outcome<Val<'a>> {
        let payload = Val::record(self.eval_all(payload, frame)?);
        let number = Val::Scalar(Scalar::from_int(TAG, tag as i128).into());
        if let Some(zeros) = self.scalar_zeros(ty) {
            let mut fields = zeros.fields().to_vec();
            (fields[0], fields[1 + tag]) = (number, payload);
            return Ok(Val::record(fields));
        }
        let Ty::Record(parts) = self.resolve(ty, frame) else { unreachable!("a sum is a record") };
        let mut fields = vec![number];
        for (at, ty) in parts[1..].iter().enumerate() {
            fields.push(if at == tag { payload.clone() } else { self.blank(ty)? });
        }
        Ok(Val::record(fields))
    }

    pub(super) fn cases(
        &mut self,
        value: &Val<'a>,
        cases: &[(PatternId, ExprId)],
        ty: TypeId,
        frame: Frame,
    ) -> Outcome<Val<'a>> {
        if let &[(pattern, body)] = cases {
            self.bind_checked(pattern, value, frame)?;
            return self.eval(body, frame);
        }
        let (first, rest) =
            cases.split_at(if cases.len() > MAX_CHAIN { cases.len() / 2 } else { 1 });
        let matches = first.iter().fold(Atom::bool(false), |any, &(pattern, _)| {
            let next = self.test(pattern, value);
            self.code.prim(PrimOp::Or, [any, next])
        });
        let among = |cases| move |this: &mut Self| recurse(|| this.cases(value, cases, ty, frame));
        self.branch(matches, (ty, frame), among(first), among(rest))
    }

    /// Whether `ty` is a sum that holds only scalars, or a record of such a sum and more scalars.
    pub(super) fn is_scalar_sum(&mut self, ty: TypeId) -> bool {
        let is_sum = |ty: TypeId| matches!(self.tree[ty], Type::Sum(_));
        let has_sum = match &self.tree[ty] {
            Type::Record(fields) => fields.iter().any(|field| is_sum(field.1)),
            _ => is_sum(ty),
        };
        has_sum && self.scalar_zeros(ty).is_some()
    }

    /// A [`branch`](Self::branch) whose type [is a scalar sum](Self::is_scalar_sum).
    pub(super) fn branch_of_sums(
        &mut self,
        cond: Atom,
        then: impl FnOnce(&mut Self) -> Outcome<Val<'a>>,
        otherwise: impl FnOnce(&mut Self) -> Outcome<Val<'a>>,
    ) -> Outcome<Val<'a>> {
        let (then, first) = self.block(then)?;
        let (otherwise, second) = self.block(otherwise)?;
        let mut joined = Joined::default();
        let value = joined.join(&first, &second, &mut self.code);
        let then = Block { stmts: then, results: joined.then };
        let otherwise = Block { stmts: otherwise, results: joined.otherwise };
        self.code.bind(joined.outs, Op::If { cond, then, otherwise });
        Ok(value)
    }

    fn scalar_zeros(&mut self, ty: TypeId) -> Option<Val<'a>> {
        let tree = self.tree;
        self.steps += 1;
        recurse(|| match &tree[ty] {
            &Type::Prim(prim) => Some(Val::Scalar(Scalar::zero(prim).into())),
            Type::Record(fields) => self.record_of_zeros(fields.iter().map(|field| field.1)),
            Type::Sum(cases) => {
                let key = Arc::as_ptr(cases).cast();
                if !self.zeros.contains_key(&key) {
                    let tag = Some(Val::Scalar(Scalar::zero(TAG).into()));
                    let payloads =
                        cases.iter().map(|it| self.record_of_zeros(it.1.iter().copied()));
                    let fields: Option<_> = std::iter::once(tag).chain(payloads).collect();
                    self.zeros.insert(key, fields.map(Val::Record));
                }
                self.zeros[&key].clone()
            }
            _ => None,
        })
    }

    fn record_of_zeros(&mut self, types: impl Iterator<Item = TypeId>) -> Option<Val<'a>> {
        types.map(|ty| self.scalar_zeros(ty)).collect::<Option<_>>().map(Val::Record)
    }
}

impl Joined {
    /// A record that both sides give was made outside them, or is all constants.
    fn join<'a>(&mut self, first: &Val<'a>, second: &Val<'a>, code: &mut Code) -> Val<'a> {
        match (first, second) {
            (Val::Record(a), Val::Record(b)) if Rc::ptr_eq(a, b) => first.clone(),
            (Val::Record(a), Val::Record(b)) => {
                recurse(|| Val::record(a.iter().zip(b.iter()).map(|(a, b)| self.join(a, b, code))))
            }
            _ => {
                let elem = code.vars.elem(first.scalar());
                let out = code.vars.fresh(elem);
                self.outs.push(out);
                self.then.push(first.scalar());
                self.otherwise.push(second.scalar());
                Val::Scalar(out.into())
            }
        }
    }
}
