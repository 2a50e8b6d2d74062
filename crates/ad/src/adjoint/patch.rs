//! A term whose values have been computed, with those for one element summed where a whole loop
//! gives them. It needs only a few atoms, so it can be a result of a branch or a loop.

use algiz_ir::core::{Atom, Renaming, Var};
use algiz_ir::emit::{Emitter, array};

use super::{Affine, Axis, Term};
use crate::linear::total;

pub struct Patch {
    /// Has a dimension for each loop.
    pub values: Atom,
    pub at: Vec<Place>,
    pub may_miss: bool,
}

pub enum Place {
    Affine(Affine),
    /// The subscripts, in the shape of the values.
    Listed(Atom),
}

impl Term {
    /// Emits the term's values.
    pub fn settle(&self, e: &mut Emitter) -> Patch {
        let (kept, summed) = self.split_loops(&e.vars);
        let widths = |axes: &[Axis]| axes.iter().map(|axis| axis.width).collect::<Vec<_>>();
        let bound = |axes: &[Axis], indices: &[Atom], mut renaming: Renaming| {
            axes.iter().zip(indices).for_each(|(axis, &index)| renaming.bind(axis.index, index));
            renaming
        };
        let values = e.nest(&widths(&kept), &mut |e, outer| {
            let outer = bound(&kept, outer, Renaming::default());
            vec![total(e, &widths(&summed), &mut |e, inner| {
                self.compute(e, bound(&summed, inner, outer.clone()), &[self.value])[0]
            })]
        })[0];
        let place = |&at: &Atom| {
            if let Some(affine) = self.affine(at, &kept) {
                return Place::Affine(affine);
            }
            let list = e.nest(&widths(&kept), &mut |e, outer| {
                let outer = bound(&kept, outer, Renaming::default());
                let subscript = |e: &mut Emitter| self.compute(e, outer, &[at])[0];
                // If a sum is empty, nothing has shown that the subscript is safe to compute.
                let fewest = widths(&summed).into_iter().reduce(|a, b| e.min(a, b));
                vec![match fewest.map(|fewest| e.lt(Atom::size(0), fewest)) {
                    Some(runs) => e.guarded(runs, Atom::size(-1), subscript),
                    None => subscript(e),
                }]
            });
            Place::Listed(list[0])
        };
        let at = self.at.iter().map(place).collect();
        Patch { values, at, may_miss: self.may_miss || !summed.is_empty() }
    }

    /// The same additions, with each loop in some subscript.
    pub fn summed(self, e: &mut Emitter) -> Self {
        if self.has_sum(&e.vars) { self.settle(e).term(e) } else { self }
    }

    /// Emits a vector of each subscript and then one of the values, with an element for each addition.
    /// `value` may change each value, given its subscripts. Arrays of more dimensions go in `large`.
    pub fn listed(
        &self,
        e: &mut Emitter,
        large: &mut Vec<Var>,
        value: impl Fn(&mut Emitter, &[Atom], Atom) -> Atom,
    ) -> Vec<Var> {
        let widths = self.widths();
        let lists = e.nest(&widths, &mut |e, indices| {
            let (mut at, plain) = self.emit(e, indices);
            at.push(value(e, &at, plain));
            at
        });
        if widths.len() == 1 {
            return lists.into_iter().map(array).collect();
        }
        large.push(array(lists[0]));
        let count = e.product(&widths);
        lists.into_iter().map(|list| e.reshape(array(list), &[count])).collect()
    }
}

impl Patch {
    pub fn term(&self, e: &mut Emitter) -> Term {
        let widths = e.shape(self.values);
        let term = Term::over(e, &widths, |e, indices| {
            let subscript = |place: &Place| match place {
                Place::Affine(affine) => affine.emit(e, indices),
                Place::Listed(list) => e.read(*list, indices),
            };
            (self.at.iter().map(subscript).collect(), e.read(self.values, indices))
        });
        Term { may_miss: self.may_miss, ..term }
    }

    /// The atoms that say where the values go.
    pub fn subscripts_mut(&mut self) -> Vec<&mut Atom> {
        let mut atoms = Vec::new();
        for place in &mut self.at {
            match place {
                Place::Affine(affine) => {
                    atoms.extend(affine.offset.iter_mut().map(|it| &mut it.it))
                }
                Place::Listed(list) => atoms.push(list),
            }
        }
        atoms
    }
}
