//! Reads, updates and views. The adjoint of a view is never made: its terms go to the array that it
//! shows, under other subscripts.

use algiz_ir::core::{Atom, Op, Subscript, Type, Var};
use algiz_ir::emit::{Emitter, array};

use super::Reverse;
use crate::adjoint::Adjoint;
use crate::linear::{detach, zeros_like};

impl Reverse<'_, '_> {
    pub(super) fn array_op(&mut self, op: &Op, out: Var, mut seed: Adjoint) {
        match op {
            Op::Index { array, at } => {
                if self.cx.e.shape(out).is_empty() {
                    seed = self.dense(seed, out).into();
                }
                self.pass_on(*array, seed, |e, inner| subscripts(e, at, inner));
            }
            Op::Replicate(row) => self.pass_on(*row, seed, |_, at| at[1..].to_vec()),
            Op::Transpose { array, order } => self.pass_on(*array, seed, |_, at| {
                let mut moved = at.to_vec();
                order.iter().zip(at).for_each(|(&dim, &index)| moved[dim] = index);
                moved
            }),
            Op::Coerce(array) => {
                let (from, to) = (self.cx.e.shape(out), self.cx.e.shape(*array));
                for axis in seed.terms.iter_mut().flat_map(|term| &mut term.loops) {
                    let dim = from.iter().position(|&size| size == axis.width);
                    axis.width = dim.map_or(axis.width, |dim| to[dim]);
                }
                self.add(*array, seed);
            }
            Op::Reshape(source) => self.reshape(*source, out, seed),
            Op::Update { array: old, at, value } => {
                let seed = array(self.dense(seed, out));
                let e = &mut self.cx.e;
                let part = e.index(seed, at.clone());
                let (part, blank) = (detach(e, part.into()), zeros_like(e, part));
                let ty = e.vars.type_of(seed);
                let rest = e.value(Op::Update { array: seed, at: at.clone(), value: blank }, ty);
                self.add(*value, part);
                self.add(*old, Atom::from(rest));
            }
            Op::Array(rows) => {
                let seed = self.dense(seed, out);
                for (k, &row) in rows.iter().enumerate() {
                    if self.is_active(row) {
                        let part = self.cx.e.read(seed, &[Atom::size(k as i64)]);
                        self.add(row, part);
                    }
                }
            }
            Op::Concat(parts) => {
                let (seed, mut start) = (array(self.dense(seed, out)), Atom::size(0));
                for &part in parts {
                    let (len, stride) = (self.cx.e.rows(part), Atom::size(1));
                    let slice =
                        self.cx.e.index(seed, vec![Subscript::Slice { start, len, stride }]);
                    start = self.cx.e.add(start, len);
                    self.add(part, Atom::from(slice));
                }
            }
            _ => unreachable!("nothing flows into the other operations"),
        }
    }

    /// Adds the terms of `seed` to the adjoint of `to`, each at the subscripts that `place` gives.
    fn pass_on(
        &mut self,
        to: impl Into<Atom>,
        seed: Adjoint,
        place: impl Fn(&mut Emitter, &[Atom]) -> Vec<Atom>,
    ) {
        let e = &mut self.cx.e;
        let terms: Vec<_> = seed.into_terms(e).into_iter().map(|it| it.moved(e, &place)).collect();
        self.add(to, terms);
    }

    /// Dividing the subscripts of a term with loops would hide that it is a map.
    fn reshape(&mut self, source: Var, out: Var, seed: Adjoint) {
        let (from, ty @ Type { .. }) = (self.cx.e.shape(out), self.cx.e.vars.type_of(source));
        if seed.dense.is_none() && seed.terms.iter().all(|term| term.loops.is_empty()) {
            return self.pass_on(source, seed, |e, at| {
                let position = e.position(&from, at);
                e.coordinates(&ty.shape, position)
            });
        }
        let seed = array(self.dense(seed, out));
        let reshaped = self.cx.e.reshape(seed, &ty.shape);
        self.add(source, Atom::from(reshaped));
    }
}

/// Where the element `inner` of the part that `at` selects is in the whole array.
fn subscripts(e: &mut Emitter, at: &[Subscript], inner: &[Atom]) -> Vec<Atom> {
    let mut inner = inner.iter().copied();
    let subscript = |subscript: &Subscript| match *subscript {
        Subscript::At(index) => index,
        Subscript::Slice { start, stride, .. } => {
            let index = inner.next().expect("a slice is a dimension");
            let step = if stride == Atom::size(1) { index } else { e.mul(index, stride) };
            if start == Atom::size(0) { step } else { e.add(start, step) }
        }
    };
    let mut whole: Vec<_> = at.iter().map(subscript).collect();
    whole.extend(inner);
    whole
}
