//! Zeros and sums, of which tangents and adjoints are made. The sum of two `bool`s is their `||`.

use algiz_ir::core::{Atom, Monoid, Op, Type};
use algiz_ir::emit::{Emitter, array};
use algiz_value::{PrimOp, PrimType, Scalar};

pub fn zero(elem: PrimType) -> Atom {
    Scalar::zero(elem).into()
}

pub fn zeros(e: &mut Emitter, ty: &Type) -> Atom {
    ty.shape.iter().rfold(zero(ty.elem), |row, &rows| e.replicate(rows, row).into())
}

pub fn zeros_like(e: &mut Emitter, like: impl Into<Atom>) -> Atom {
    let ty = e.vars.type_of(like);
    zeros(e, &ty)
}

/// The sum of two scalars, or of two arrays of one shape.
pub fn plus(e: &mut Emitter, a: Atom, b: Atom) -> Atom {
    let (shape, op) = (e.shape(a), addition(e.vars.elem(a)));
    e.nest(&shape, &mut |e, at| {
        let (a, b) = (e.read(a, at), e.read(b, at));
        vec![e.binary(op, a, b)]
    })[0]
}

pub fn sum_monoid(e: &mut Emitter, elem: PrimType) -> Monoid {
    e.simple_monoid(addition(elem), zero(elem))
}

/// The sum of `term` over all indices below `widths`, of which there may be none.
pub fn total(
    e: &mut Emitter,
    widths: &[Atom],
    term: &mut dyn FnMut(&mut Emitter, &[Atom]) -> Atom,
) -> Atom {
    let Some((&width, rest)) = widths.split_first() else { return term(e, &[]) };
    let mut inner = |e: &mut Emitter, i| total(e, rest, &mut |e, at| term(e, &[&[i], at].concat()));
    if width == Atom::size(1) {
        return inner(e, Atom::size(0));
    }
    let terms = e.tabulate(width, inner);
    let sum = sum_monoid(e, e.vars.elem(terms));
    e.reduce(&[terms], sum)[0]
}

/// `value` in memory of its own. A view would keep the whole of its array from being updated in place.
pub fn detach(e: &mut Emitter, value: Atom) -> Atom {
    let shape = e.shape(value);
    e.nest(&shape, &mut |e, at| vec![e.read(value, at)])[0]
}

/// `value` under a type whose sizes equal its own.
pub fn coerce(e: &mut Emitter, value: Atom, ty: Type) -> Atom {
    if e.vars.type_of(value) == ty { value } else { e.value(Op::Coerce(array(value)), ty).into() }
}

/// Whether `at` names an element of an array of `shape`.
pub fn is_inside(e: &mut Emitter, at: &[Atom], shape: &[Atom]) -> Atom {
    let tests: Vec<_> = at.iter().zip(shape).map(|(&i, &size)| e.within(i, size)).collect();
    tests.into_iter().reduce(|a, b| e.and(a, b)).unwrap_or(Atom::bool(true))
}

fn addition(elem: PrimType) -> PrimOp {
    if elem == PrimType::Bool { PrimOp::Or } else { PrimOp::Add }
}
