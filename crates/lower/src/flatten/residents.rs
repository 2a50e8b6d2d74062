//! Arrays that stay where they are while only some threads update them.
//!
//! A value is usually dense in a host array, and so is copied whenever threads take a branch, leave a loop
//! or make a call without the others. A *resident* array keeps its place in one host array, which passes
//! through the host's control flow whole. The threads that write to theirs scatter into that.
//!
//! ```text
//! map (\xs -> if c then xs with [i] = v else xs)    ⟶    scatter data (start + i) v, in the threads with c
//! ```
//!
//! This is right as long as each place belongs to one thread, which holds in every space that has some of
//! the same threads. It is in place as long as no earlier form is needed, which [`Chains`] looks for.

use algiz_ir::core::{Atom, Var, Writes};

use super::chains::Chains;
use super::lift::Lifter;

/// Each thread's array is the elements of `data` from its own `start` on.
#[derive(Clone, Copy)]
pub struct Residence {
    pub data: Var,
    /// All forms of one array have the same atom here, and no other array has.
    pub start: Atom,
    /// The [`Space::family`](super::space::Space::family) of the threads that own the places.
    pub family: Atom,
}

impl Lifter<'_, '_> {
    pub fn chains(&self) -> Chains<'_> {
        Chains { vars: &self.e.vars, tuning: self.tuning, updated: &self.instances.updated }
    }

    pub fn residence(&self, array: impl Into<Atom>) -> Option<Residence> {
        let residence = self.residents.get(&array.into().as_var()?).copied();
        residence.filter(|it| it.family == self.space.family)
    }

    /// Where `array` resides. If it does not yet, each thread gets a place with a copy of its own.
    pub fn admit(&mut self, array: Atom) -> Residence {
        self.residence(array).unwrap_or_else(|| {
            let (data, start) = (self.column(array), self.start(&self.e.shape(array)));
            Residence { data, start, family: self.space.family }
        })
    }

    /// Defines `array` as what is in this place.
    pub fn reside(&mut self, array: Var, residence: Residence) {
        self.place(array, residence.data, residence.start);
        self.residents.insert(array, residence);
    }

    /// A new variable with the type of `like`, for what is in this place.
    pub fn resident_like(&mut self, like: Atom, residence: Residence) -> Var {
        let ty = self.e.vars.type_of(like);
        let array = self.e.vars.fresh(ty);
        self.reside(array, residence);
        array
    }

    /// Makes an ordinary dense value of `last`, a later form of `first`, unless that was resident before it
    /// was [admitted](Self::admit).
    pub fn discharge(&mut self, first: Atom, last: Var) {
        if self.residence(first).is_none()
            && let Some(Residence { data, .. }) = self.residents.remove(&last)
        {
            self.adopt(last, data);
        }
    }

    /// A form of the host array in which each thread of this space has `array` in its place.
    pub fn write_back(&mut self, array: Atom, Residence { data, start, .. }: Residence) -> Var {
        if let Some(own) = self.residence(array).filter(|own| own.start == start) {
            return own.data;
        }
        let shape = self.e.shape(array);
        let write = |this: &mut Self, at: &[Atom]| {
            this.stage(|t| {
                let (at, shape, start) = (t.atoms(at), t.atoms(&shape), t.atom(start));
                let offset = t.e.position(&shape, &at);
                vec![t.e.add(start, offset), t.element(array, &at)]
            })
        };
        let mut indices = self.over(&shape, |this, at| this.collapsed(|this| write(this, at)));
        let (width, values) = (self.e.rows(indices[0]), indices.split_off(1));
        self.e.write(Writes { width, dests: vec![data], indices, values }, true)[0]
    }
}
