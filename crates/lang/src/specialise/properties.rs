//! The properties that contracts use, as Core's.

use algiz_ir::Diagnostic;
use algiz_ir::core::{self, Arrangement, Atom, Op, Order, Var};
use algiz_value::{PrimOp, PrimType};

use super::code::Code;
use super::contract::Blame;
use super::env::Frame;
use super::value::{Array, Val};
use super::{Outcome, Specialiser, Stop};
use crate::intrinsic::Property;

/// What is special about the contract that is being evaluated, if any.
#[derive(Default)]
pub(super) struct ContractState {
    frame: Option<Frame>,
    /// The array and the index of each `For` around here.
    rows: Vec<(Vec<Var>, Atom)>,
}

impl ContractState {
    /// Returns the state to go back to.
    pub fn enter(&mut self, frame: Frame) -> Self {
        std::mem::replace(self, Self { frame: Some(frame), rows: Vec::new() })
    }

    pub fn is_open(&self) -> bool {
        self.frame.is_some()
    }

    /// Whether what this frame binds comes from the program around the contract.
    pub fn is_outside(&self, frame: Frame) -> bool {
        self.frame.is_some_and(|contract| frame < contract)
    }
}

impl Code {
    pub fn holds(&mut self, property: core::Property) -> Atom {
        self.value(Op::Property(property), PrimType::Bool).into()
    }
}

impl<'a> Specialiser<'a> {
    pub(super) fn property(&mut self, property: Property, args: &[Val<'a>]) -> Outcome<Atom> {
        use Property::*;
        let leaf = |at: usize| args[at].array().leaves[0];
        let claim = match property {
            Range => {
                let (lo, hi) = self.bounds(&args[1])?;
                core::Property::Range { value: self.subject(&args[0]).leaves()[0], lo, hi }
            }
            Monotonic => match self.order(&args[0], args[1].array())? {
                Some(order) => core::Property::Monotonic { array: leaf(1), order },
                None => return self.neighbours(&args[0], args[1].array()),
            },
            Injective => core::Property::Injective { array: leaf(0), lo: None, hi: None },
            InjectiveRcd => {
                let (lo, hi) = self.bounds(&args[1])?;
                core::Property::Injective { array: leaf(0), lo, hi }
            }
            BijectiveRcd => {
                let ((lo, hi), image) = (self.bounds(&args[1])?, args[2].leaves());
                core::Property::Bijective {
                    array: leaf(0),
                    lo,
                    hi,
                    first: image[0],
                    last: image[1],
                }
            }
            Permutation => core::Property::Permutation(leaf(0)),
            FiltPart { segmented, .. } => {
                let (segments, rest) = args.split_at(segmented.into());
                let (result, source) = (rest[0].array(), rest[1].array());
                let by = self.arrangement(segments, &rest[2..], source.len)?;
                core::Property::FiltPart {
                    result: self.columns(result),
                    source: self.columns(source),
                    by,
                }
            }
            FiltPartInv { segmented, .. } => {
                let (segments, rest) = args.split_at(segmented.into());
                let by = self.arrangement(segments, &rest[1..], rest[0].array().len)?;
                core::Property::FiltPartInv { indices: leaf(segmented.into()), by }
            }
            For => return self.for_each_row(args[0].array(), &args[1]),
            Disjoint => return self.disjoint(args[0].scalar(), &args[1]),
            Equiv => return self.equal(&args[0], &args[1]),
            Assume => {
                self.check_claim(args[0].scalar(), self.code.span, Blame::Assumption);
                return Ok(Atom::bool(true));
            }
        };
        Ok(self.code.holds(claim))
    }

    pub(super) fn infinity(&mut self, ty: PrimType, is_negative: bool) -> Atom {
        let var = self.code.vars.fresh(ty);
        self.infinities.insert(var, (is_negative, self.code.span));
        var.into()
    }

    /// The error for an infinity that is anywhere but at its own end of a range.
    pub(super) fn stray_infinity(&self, var: Var) -> Option<Stop> {
        let &(_, span) = self.infinities.get(&var)?;
        let error = Diagnostic::error("`inf` is not a value")
            .label(span, "")
            .note("it can only be the upper bound of a property, and `-inf` the lower")
            .help("for a float, write `f32.inf` or `f64.inf`");
        Some(error.into())
    }

    fn bounds(&self, pair: &Val<'a>) -> Outcome<(Option<Atom>, Option<Atom>)> {
        let bound = |at: usize| {
            let bound = pair.fields()[at].scalar();
            match bound.as_var().and_then(|var| Some((var, self.infinities.get(&var)?.0))) {
                Some((_, is_negative)) if is_negative == (at == 0) => Ok(None),
                Some((var, _)) => self.stray_infinity(var).map_or(Ok(None), Err),
                None => Ok(Some(bound)),
            }
        };
        Ok((bound(0)?, bound(1)?))
    }

    /// Inside `For xs`, `Range xs` speaks of the row at hand.
    fn subject(&mut self, value: &Val<'a>) -> Val<'a> {
        let Val::Array(array) = value else { return value.clone() };
        match self.contract.rows.iter().rfind(|(leaves, _)| *leaves == array.leaves) {
            Some(&(_, index)) => self.row(array, index),
            None => value.clone(),
        }
    }

    fn for_each_row(&mut self, xs: &Array<'a>, claim: &Val<'a>) -> Outcome<Atom> {
        self.every(xs.len, |this, index| {
            this.contract.rows.push((xs.leaves.clone(), index));
            let holds = this.apply(claim, vec![Val::Scalar(index)]);
            this.contract.rows.pop();
            Ok(holds?.scalar())
        })
    }

    /// The comparison that `relation` is, if it is nothing more.
    fn order(&mut self, relation: &Val<'a>, xs: &Array<'a>) -> Outcome<Option<Order>> {
        let ((_, a), (_, b)) = (self.code.variables(&xs.row), self.code.variables(&xs.row));
        let (stmts, result) =
            self.block(|this| this.predicate(relation, vec![a.clone(), b.clone()]))?;
        let [stmt] = &stmts[..] else { return Ok(None) };
        let Op::Prim(op, operands) = &stmt.op else { return Ok(None) };
        let (forward, backward) = ([a.scalar(), b.scalar()], [b.scalar(), a.scalar()]);
        let orders = match op {
            _ if result.scalar() != stmt.outs[0].into() => return Ok(None),
            PrimOp::Lt => [(forward, Order::Lt), (backward, Order::Gt)],
            PrimOp::Le => [(forward, Order::Le), (backward, Order::Ge)],
            _ => return Ok(None),
        };
        Ok(orders.into_iter().find(|(pair, _)| operands[..] == *pair).map(|(_, order)| order))
    }

    fn neighbours(&mut self, relation: &Val<'a>, xs: &Array<'a>) -> Outcome<Atom> {
        let fewer = self.code.prim(PrimOp::Sub, [xs.len, Atom::size(1)]);
        let pairs = self.code.prim(PrimOp::Max, [fewer, Atom::size(0)]);
        self.every(pairs, |this, index| {
            let next = this.code.prim(PrimOp::Add, [index, Atom::size(1)]);
            let pair = vec![this.row(xs, index), this.row(xs, next)];
            Ok(this.predicate(relation, pair)?.scalar())
        })
    }

    fn disjoint(&mut self, len: Atom, predicates: &Val<'a>) -> Outcome<Atom> {
        let len = self.code.prim(PrimOp::Max, [len, Atom::size(0)]);
        self.code.limit(&[len]);
        self.every(len, |this, index| {
            let (mut any, mut two) = (Atom::bool(false), Atom::bool(false));
            for next in this.predicate(predicates, vec![Val::Scalar(index)])?.leaves() {
                let again = this.code.prim(PrimOp::And, [any, next]);
                two = this.code.prim(PrimOp::Or, [two, again]);
                any = this.code.prim(PrimOp::Or, [any, next]);
            }
            Ok(this.code.prim(PrimOp::Not, [two]))
        })
    }

    /// `segments` has one array or none; `predicates` is `keep` and then the sides.
    fn arrangement(
        &mut self,
        segments: &[Val<'a>],
        predicates: &[Val<'a>],
        len: Atom,
    ) -> Outcome<Arrangement> {
        let mut sides = Vec::new();
        for predicate in predicates {
            let flags = self
                .tabulate(len, None, |this, i| this.predicate(predicate, vec![Val::Scalar(i)]))?;
            sides.push(flags.array().leaves[0]);
        }
        let segments = segments.first().map(|sizes| sizes.array().leaves[0]);
        Ok(Arrangement { keep: sides.remove(0), sides, segments })
    }

    /// The leaves of an array. One that has none still has a length to compare, so it gets one.
    fn columns(&mut self, xs: &Array<'a>) -> Vec<Var> {
        if xs.leaves.is_empty() {
            return vec![self.code.replicate(xs.len, Atom::bool(false))];
        }
        xs.leaves.clone()
    }

    fn predicate(&mut self, function: &Val<'a>, args: Vec<Val<'a>>) -> Outcome<Val<'a>> {
        self.apply(&function.clone().wrapping(), args)
    }
}
