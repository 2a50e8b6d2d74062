//! What the operator of a fold computes, found by proof from its text.
//!
//! A fold may bracket its elements in any way, mix in its start any number of times, and reorder
//! them if it claims to commute. Each kind here has a known result even so, whatever the other parts
//! of a tuple do:
//!
//! - A sum from 0 obeys every law, and so does one of rows, element by element.
//! - An operator that gives one of its operands needs none.
//! - A segmented sum is associative, and its start, a 0 with no flag, is neutral on both sides. A
//!   segmented copy is associative, and its start is neutral only on the right, so before the first
//!   flag the result may be the start. Neither commutes.

use algiz_ir::core::{Laws, Monoid, Var};
use algiz_value::PrimType;

use super::Walk;
use crate::term::{Interval, Prop, Term};

/// What an operator does to one part of its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Adds, from a start of 0.
    Sum,
    Max,
    Min,
    /// Gives the left operand.
    Left,
    /// Gives one operand or the other.
    Either,
    Unknown,
}

#[derive(Clone, Copy)]
pub struct Part {
    pub kind: Kind,
    /// The part that is a flag, if there is one. A flag is set if it differs from the start. The
    /// operator then gives the right operand if that is flagged, and acts as `kind` says otherwise.
    pub flag: Option<usize>,
}

/// One part of the operands and of the result.
#[derive(Clone, Copy)]
struct Trial<'t> {
    ty: PrimType,
    left: Term<'t>,
    right: Term<'t>,
    result: Term<'t>,
    start: Term<'t>,
}

const MAX_PARTS: usize = 24;

impl<'t> Trial<'t> {
    fn adds(self) -> Prop<'t> {
        let sum = self.left + self.right;
        self.start.equals(0) & (self.result.equals(sum.wrap(self.ty)) | self.result.equals(sum))
    }
}

impl Part {
    /// Whether each result is the start or one of the elements.
    pub fn selects(self) -> bool {
        !matches!(self.kind, Kind::Sum | Kind::Unknown)
    }
}

impl<'w, 't> Walk<'w, 't> {
    /// Says what `monoid` does to each part. With `flags`, which tells whether a part of the input
    /// is never negative, it also looks for segmented operators.
    pub(super) fn classify(&mut self, monoid: &'w Monoid, flags: Option<&[bool]>) -> Vec<Part> {
        let (params, count) = (&monoid.op.params, monoid.neutral.len());
        let mut parts = vec![Part { kind: Kind::Unknown, flag: None }; count];
        let matters = params.iter().any(|&param| self.is_wanted(param));
        if !matters || count > MAX_PARTS {
            return parts;
        }
        let operand = |&param: &Var| match self.rank(param) {
            0 => self.terms.variable(self.name(param), Interval::of(self.elem(param))),
            _ => self.unknown(param, Interval::of(self.elem(param))),
        };
        let operands: Vec<_> = params.iter().map(operand).collect();
        let always = self.terms.truth(true);
        let (results, _) = self.within(always, |walk| {
            walk.bind_all(params, &operands);
            walk.reading(|walk| walk.block(&monoid.op.body))
        });
        let trial = |k: usize| Trial {
            ty: self.elem(params[k]),
            left: operands[k],
            right: operands[count + k],
            result: results[k],
            start: self.value(monoid.neutral[k]),
        };
        let trials: Vec<_> = (0..count).map(trial).collect();
        if params.iter().any(|&param| self.rank(param) > 0) {
            for (k, part) in parts.iter_mut().enumerate() {
                if self.adds_elements(trials[k], params[k]) {
                    part.kind = Kind::Sum;
                }
            }
            return parts;
        }
        let laws = Laws::of(monoid, self.frame.vars);
        for (k, part) in parts.iter_mut().enumerate() {
            part.kind = if laws.is_sum(k) { Kind::Sum } else { self.kind(trials[k], always) };
        }
        let flags = flags.filter(|_| !monoid.commutative);
        for (flag, &is_natural) in flags.into_iter().flatten().enumerate() {
            if let Some(given) = self.flag_premise(trials[flag], is_natural) {
                self.find_segmented(&trials, flag, given, &mut parts);
            }
        }
        parts
    }

    /// Whether a part, which may be an array, is a sum at each of its elements, as with `map2 (+)`.
    fn adds_elements(&mut self, trial: Trial<'t>, param: Var) -> bool {
        let (at, in_bounds) = self.indices_of(&self.shape(param));
        let Trial { ty, left, right, result, start } = trial;
        let [left, right, result, start] = [left, right, result, start].map(|it| it.at(&at));
        ty.is_int() && self.sees(in_bounds.implies(Trial { ty, left, right, result, start }.adds()))
    }

    fn kind(&mut self, trial: Trial<'t>, given: Prop<'t>) -> Kind {
        let Trial { ty, left, right, result, .. } = trial;
        let mut gives = |goal: Prop<'t>| self.sees(given.implies(goal));
        if ty.is_int() && gives(trial.adds()) {
            Kind::Sum
        } else if !gives(result.equals(left) | result.equals(right)) {
            Kind::Unknown
        } else if gives(result.equals(left)) {
            Kind::Left
        } else if !ty.is_float() && gives(result.ge(left) & result.ge(right)) {
            Kind::Max
        } else if !ty.is_float() && gives(result.le(left) & result.le(right)) {
            Kind::Min
        } else {
            Kind::Either
        }
    }

    /// If this part is flagged just when an operand is, what then holds of all its operands.
    fn flag_premise(&mut self, trial: Trial<'t>, is_natural: bool) -> Option<Prop<'t>> {
        let Trial { ty, left, right, result, start } = trial;
        let is_set = |flag: Term<'t>| !flag.equals(start);
        let joins = is_set(result).iff(is_set(left) | is_set(right));
        if ty.is_float() || start.constant().is_none() {
            return None;
        }
        let natural = left.ge(0) & right.ge(0);
        if is_natural && self.sees(natural.implies(start.ge(0) & result.ge(0) & joins)) {
            return Some(natural);
        }
        self.sees(joins).then(|| self.terms.truth(true))
    }

    fn find_segmented(
        &mut self,
        trials: &[Trial<'t>],
        flag: usize,
        given: Prop<'t>,
        parts: &mut [Part],
    ) {
        let is_clear = trials[flag].right.equals(trials[flag].start);
        for (part, &trial) in parts.iter_mut().zip(trials) {
            if part.flag.is_none()
                && matches!(part.kind, Kind::Unknown | Kind::Either)
                && self.sees((given & !is_clear).implies(trial.result.equals(trial.right)))
            {
                let kind = self.kind(trial, given & is_clear);
                if matches!(kind, Kind::Sum | Kind::Left) {
                    *part = Part { kind, flag: Some(flag) };
                }
            }
        }
    }

    /// Decides the checks in an operator, given a way to make up an operand for each part.
    pub(super) fn check_operator(
        &mut self,
        monoid: &'w Monoid,
        mut operand: impl FnMut(&mut Self, usize) -> Option<Term<'t>>,
    ) {
        if !self.is_deciding {
            return;
        }
        let params = &monoid.op.params;
        self.within(self.terms.truth(true), |walk| {
            let mut operands = walk.unknowns(params);
            for (k, unknown) in operands.iter_mut().enumerate() {
                *unknown = operand(walk, k % monoid.neutral.len()).unwrap_or(*unknown);
            }
            walk.bind_all(params, &operands);
            walk.block(&monoid.op.body);
        });
    }
}
