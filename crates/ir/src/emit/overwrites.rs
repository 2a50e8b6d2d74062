//! An `Overwrite` as maps and scatters, which store the same elements in new memory.

use super::{Emitter, array, atoms};
use crate::core::{Atom, Lambda, Op, Overwrite, Var, Writes};

/// Emits arrays like `outs` with the elements that `it` gives.
pub fn out_of_place(e: &mut Emitter, it: &Overwrite, outs: &[Var]) -> Vec<Atom> {
    let shape = [&[it.width], &e.shape(it.dests[0])[1..]].concat();
    let thread = Lambda { params: [&it.olds[..], &it.indices].concat(), body: it.body.clone() };
    let run = |e: &mut Emitter, at: &[Atom]| e.apply(&thread, &[&atoms(&it.dests), at].concat());
    let arrays = match it.is_paired() {
        true => by_scatters(e, it, &shape, run),
        false => e.nest(&shape, &mut { run }),
    };
    let named = |(new, &out): (Atom, &Var)| {
        let ty = e.vars.type_of(out);
        e.value(Op::Coerce(array(new)), ty).into()
    };
    arrays.into_iter().zip(outs).map(named).collect()
}

fn by_scatters(
    e: &mut Emitter,
    it: &Overwrite,
    shape: &[Atom],
    run: impl Fn(&mut Emitter, &[Atom]) -> Vec<Atom>,
) -> Vec<Atom> {
    let width = e.product(shape);
    let columns = e.map(width, |e, position| {
        let at = e.coordinates(shape, position);
        [at[1..].to_vec(), run(e, &at)].concat()
    });
    let (inner, halves) = columns.split_at(shape.len() - 1);
    let blanks = it.dests.iter().map(|&dest| e.blank_like(dest)).collect();
    atoms(&halves.chunks(1 + it.dests.len()).fold(blanks, |dests, half| {
        let (indices, values) = ([&half[..1], inner].concat(), half[1..].to_vec());
        e.write(Writes { width, dests, indices, values }, true)
    }))
}
