//! Adds terms into an array, each in the cheapest way that its subscripts allow.
//!
//! | Subscripts | Code |
//! |---|---|
//! | Each has a loop of its own | One map over the array for all such terms, in which each element finds what is added to it |
//! | No loop | An update |
//! | Each loop can be told from some subscript | A scatter, since no two additions meet |
//! | Any others | A histogram |

use algiz_ir::core::{Atom, Hist, Op, Renaming, Type, Var, Writes};
use algiz_ir::emit::{Emitter, array};

use super::{Adjoint, Affine, Axis, Term};
use crate::context::Context;
use crate::injective::distinct_writes;
use crate::linear::{is_inside, plus, sum_monoid, total, zero, zeros};

/// The most terms that reach only a part of a new array, and yet are tested for at each element.
const MAX_PARTIAL: usize = 8;

/// The adjoint as one value of type `ty`. Arrays that may be larger than any in the function go in `large`.
pub fn realise(cx: &mut Context, adjoint: Adjoint, ty: &Type, large: &mut Vec<Var>) -> Atom {
    let (Adjoint { dense, terms }, e) = (adjoint, &mut cx.e);
    // An array that exists is not rewritten for the sake of a part.
    let mut allowance = if dense.is_none() { MAX_PARTIAL } else { 0 };
    let (mut gathered, mut scattered) = (Vec::new(), Vec::new());
    for term in terms {
        match Gather::of(&term, ty, e) {
            Some(gather) if gather.covers => gathered.push(gather),
            Some(_) if allowance > 0 => {
                allowance -= 1;
                let term = term.summed(e);
                gathered.extend(Gather::of(&term, ty, e));
            }
            _ => scattered.push(term),
        }
    }
    let is_zero = dense.is_none() && gathered.is_empty();
    let base = match dense {
        _ if is_zero => zeros(e, ty),
        Some(dense) if gathered.is_empty() => dense,
        _ => e.nest(&ty.shape, &mut |e, at| {
            let mut parts: Vec<_> = dense.iter().map(|&dense| e.read(dense, at)).collect();
            parts.extend(gathered.iter().map(|gather| gather.element(e, at, ty)));
            parts.into_iter().reduce(|a, b| plus(e, a, b)).into_iter().collect()
        })[0],
    };
    scattered.into_iter().fold(base, |sum, term| {
        let term = term.summed(&mut cx.e);
        add_in_place(cx, array(sum), &term, large)
    })
}

/// A term that an element can be asked of, since its subscripts give the indices of its loops.
struct Gather {
    term: Term,
    kept: Vec<Axis>,
    summed: Vec<Axis>,
    at: Vec<Affine>,
    /// Its loops are the dimensions of the array.
    covers: bool,
}

impl Gather {
    fn of(term: &Term, ty: &Type, e: &Emitter) -> Option<Self> {
        let (kept, summed) = term.split_loops(&e.vars);
        let at: Vec<_> = term.at.iter().map(|&at| term.affine(at, &kept)).collect::<Option<_>>()?;
        let uses = |k| at.iter().filter(|it| it.axis.is_some_and(|axis| axis.it == k)).count();
        (0..kept.len()).all(|k| uses(k) == 1).then_some(())?;
        let covers = at.iter().zip(&ty.shape).all(|(at, &size)| spans(at, &kept, size));
        Some(Self { term: term.clone(), kept, summed, at, covers })
    }

    fn element(&self, e: &mut Emitter, position: &[Atom], ty: &Type) -> Atom {
        let (mut indices, mut tests) = (Renaming::default(), Vec::new());
        for ((at, &position), &size) in self.at.iter().zip(position).zip(&ty.shape) {
            let index = at.solve(e, position);
            let Some(axis) = at.axis.map(|axis| self.kept[axis.it]) else {
                tests.push(e.eq(index, 0));
                continue;
            };
            indices.bind(axis.index, index);
            tests.extend((!spans(at, &self.kept, size)).then(|| e.within(index, axis.width)));
        }
        let widths: Vec<_> = self.summed.iter().map(|axis| axis.width).collect();
        let value = |e: &mut Emitter| {
            total(e, &widths, &mut |e, inner| {
                let mut indices = indices.clone();
                self.summed.iter().zip(inner).for_each(|(axis, &i)| indices.bind(axis.index, i));
                self.term.compute(e, indices, &[self.term.value])[0]
            })
        };
        match tests.into_iter().reduce(|a, b| e.and(a, b)) {
            Some(is_reached) => e.guarded(is_reached, zero(ty.elem), value),
            None => value(e),
        }
    }
}

/// Whether a subscript is just the index of a loop over all of its dimension.
fn spans(at: &Affine, loops: &[Axis], size: Atom) -> bool {
    at.offset.is_empty() && at.axis.is_some_and(|it| !it.is_negated && loops[it.it].width == size)
}

/// Adds a term that has no sum, at a cost that does not depend on the size of `dest`.
fn add_in_place(cx: &mut Context, dest: Var, term: &Term, large: &mut Vec<Var>) -> Atom {
    let e = &mut cx.e;
    let (ty, at) = (e.vars.type_of(dest), &term.at);
    let onto_old = |e: &mut Emitter, at: &[Atom], value: Atom| {
        let old = e.read(dest, at);
        plus(e, old, value)
    };
    if term.loops.is_empty() {
        let update = |e: &mut Emitter| {
            let new = onto_old(e, at, term.value);
            e.update_all(&[dest.into()], at, &[new])
        };
        if !term.may_miss {
            return update(e)[0];
        }
        let exists = is_inside(e, at, &ty.shape);
        return e.branch(exists, update, |_| vec![dest.into()])[0];
    }
    let axes: Vec<_> = at.iter().filter_map(|&at| term.affine(at, &term.loops)?.axis).collect();
    let is_injective = (0..term.loops.len()).all(|k| axes.iter().any(|axis| axis.it == k));
    let mut indices = term.listed(e, large, |e, at, value| {
        if !is_injective {
            return value;
        }
        let exists = is_inside(e, at, &ty.shape);
        e.guarded(exists, value, |e| onto_old(e, at, value))
    });
    let values = indices.split_off(at.len());
    let writes = Writes { width: e.rows(values[0]), dests: vec![dest], indices, values };
    let op = match is_injective {
        true => distinct_writes(cx, writes),
        false => Op::Hist(Box::new(Hist { writes, monoid: sum_monoid(e, ty.elem) })),
    };
    cx.e.value(op, ty).into()
}
