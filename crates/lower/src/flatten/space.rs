//! Spaces of threads, and the ways from one into another.
//!
//! Threads are in row-major order, and a space made from another keeps its order: the threads that
//! come from one thread lie together, after those of the threads before it.

use algiz_ir::core::{Atom, Var};
use algiz_ir::emit::{Emitter, arrays};
use algiz_value::{PrimOp, PrimType};

use super::lift::Lifter;
use super::segments::{NUMBER, widened};
use super::thread::Thread;
use super::values::Def;
use crate::limits;

#[derive(Clone)]
pub struct Space {
    /// Uniform sizes, outermost first. An irregular space has one dimension for all its levels.
    pub widths: Vec<Atom>,
    indices: Vec<Var>,
    /// The thread's number.
    pub position: Atom,
    /// Spaces have the same atom here if one has some of the threads of the other, each once.
    pub family: Atom,
}

/// The threads of a space, sorted by a condition.
pub struct Split {
    /// The number of threads for which it holds. They come first.
    chosen: Atom,
    /// The place of each thread in the sorted order, and the thread at each place.
    places: Var,
    threads: Var,
}

impl Space {
    /// The one thread of host code, in which nothing varies.
    pub fn host() -> Self {
        Self {
            widths: Vec::new(),
            indices: Vec::new(),
            position: Atom::size(0),
            family: Atom::size(0),
        }
    }

    pub fn is_host(&self) -> bool {
        self.widths.is_empty()
    }

    pub fn indices(&self) -> &[Var] {
        &self.indices
    }
}

impl Lifter<'_, '_> {
    /// Emits a nest that runs `body` in each thread, and gives the arrays of its results.
    pub fn stage(&mut self, body: impl FnOnce(&mut Thread) -> Vec<Atom>) -> Vec<Var> {
        self.flush();
        let Space { widths, indices, .. } = &self.space;
        arrays(&Thread::new(&mut self.e, &self.values).nest(widths, |t, at| {
            indices.iter().zip(at).for_each(|(&index, &at)| t.bind(index, at));
            body(t)
        }))
    }

    /// The number of threads.
    pub fn count(&mut self) -> Atom {
        let e = &mut self.e;
        let times = |count, width| {
            // With both factors in bounds, the product cannot wrap.
            limits::require(e, &[count, width]);
            let product = e.mul(count, width);
            limits::require(e, &[product]);
            product
        };
        self.space.widths.iter().copied().reduce(times).unwrap_or(Atom::size(1))
    }

    /// Runs `inside` with a thread for each element that an array of `shape` has in each thread of
    /// this space. It is given the indices of the element. The new space may be empty.
    pub fn over<R>(&mut self, shape: &[Atom], inside: impl FnOnce(&mut Self, &[Atom]) -> R) -> R {
        let (ragged, regular) = self.ragged_prefix(shape);
        if ragged.is_empty() {
            return self.extended(regular, inside);
        }
        let (start, owners) = (self.start(ragged), self.owners(ragged));
        let owner = |e: &mut Emitter, thread| widened(e, owners, thread);
        self.subspace(self.e.rows(owners), owner, |this| {
            let thread = this.space.position;
            let at = this.formula(|e| {
                // Spelled so that `narrow` can see that it is a small natural number.
                let [thread, start] = [thread, start].map(|number| e.convert(number, NUMBER));
                let offset = e.sub(thread, start);
                let offset = e.max(offset, 0);
                let offset = e.convert(offset, PrimType::I64);
                e.coordinates(ragged, offset)
            });
            this.extended(regular, |this, rest| inside(this, &[&at, rest].concat()))
        })
    }

    /// Runs `inside` with the same threads in one dimension.
    pub fn collapsed<R>(&mut self, inside: impl FnOnce(&mut Self) -> R) -> R {
        if self.space.widths.len() == 1 {
            return inside(self);
        }
        let count = self.count();
        self.subspace(count, |_, thread| thread, inside)
    }

    /// Runs `inside` in `count` threads. `parent` says for which thread of this space each stands.
    pub fn subspace<R>(
        &mut self,
        count: Atom,
        parent: impl FnOnce(&mut Emitter, Atom) -> Atom,
        inside: impl FnOnce(&mut Self) -> R,
    ) -> R {
        self.flush();
        let (outer, index) = (self.space.clone(), self.index());
        let position = self.formula(|e| parent(e, index.into()));
        let at = self.formula(|e| e.coordinates(&outer.widths, position));
        let mut links: Vec<(Var, Atom)> = outer.indices.iter().copied().zip(at).collect();
        if links.len() > 1 {
            links.extend(outer.position.as_var().map(|var| (var, position)));
        }
        let unlinked: Vec<_> = (links.into_iter())
            .filter_map(|(var, at)| Some((var, self.values.define(var, Def::Same(at))?)))
            .collect();
        let space =
            Space { widths: vec![count], indices: vec![index], position: index.into(), ..outer };
        let result = self.within(space, inside);
        unlinked.into_iter().for_each(|(var, value)| self.values.restore(var, value));
        result
    }

    /// Runs `inside` with `widths` as further dimensions.
    pub fn extended<R>(
        &mut self,
        widths: &[Atom],
        inside: impl FnOnce(&mut Self, &[Atom]) -> R,
    ) -> R {
        let (mut space, mut at) = (self.space.clone(), Vec::new());
        for &width in widths {
            let (outer, index) = (space.position, self.index());
            space.position = match space.is_host() {
                true => index.into(),
                false => self.formula(|e| {
                    let start = e.mul(outer, width);
                    e.add(start, Atom::Var(index))
                }),
            };
            space.widths.push(width);
            space.indices.push(index);
            at.push(index.into());
        }
        space.family = self.e.vars.fresh(PrimType::I64).into();
        self.within(space, |this| inside(this, &at))
    }

    pub fn split(&mut self, cond: Atom) -> Split {
        let flags = self.column(cond);
        let (count, e) = (self.e.rows(flags), &mut self.e);
        let ones = e.tabulate(count, |e, thread| {
            let flag = e.read(flags, &[thread]);
            e.convert(flag, NUMBER)
        });
        let (ranks, last) = (e.prefix_sums(ones), e.sub(count, 1));
        let chosen = widened(e, ranks, last);
        let places = e.tabulate(count, |e, thread| {
            let (flag, rank) = (e.read(flags, &[thread]), widened(e, ranks, thread));
            let (among_chosen, among_rest) = (e.sub(rank, 1), e.sub(thread, rank));
            let after_chosen = e.add(chosen, among_rest);
            e.select(flag, among_chosen, after_chosen)
        });
        let numbers = e.tabulate(count, |e, thread| e.convert(thread, NUMBER));
        let blank = e.blank_like(numbers);
        Split { chosen, places, threads: e.scatter(&[blank], &[places], &[numbers])[0] }
    }

    /// Runs `inside` in the threads where the condition is `holds`, of which there may be none. What
    /// it defines can afterwards be evaluated in those threads of this space.
    pub fn side<R>(
        &mut self,
        split: &Split,
        holds: bool,
        inside: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let &Split { chosen, places, threads } = split;
        let (first, count) = match holds {
            true => (Atom::size(0), chosen),
            false => (chosen, self.e.sub(self.e.rows(threads), chosen)),
        };
        let parent = |e: &mut Emitter, thread| {
            let place = e.add(first, thread);
            widened(e, threads, place)
        };
        let (index, result) =
            self.subspace(count, parent, |this| (this.space.indices[0], inside(this)));
        let position = self.space.position;
        let child = self.formula(|e| {
            let place = e.read(places, &[position]);
            e.sub(place, first)
        });
        self.values.define(index, Def::Same(child));
        result
    }

    /// Combines a scalar of each thread into one of the host.
    pub fn across(&mut self, op: PrimOp, neutral: Atom, value: Atom) -> Atom {
        let (values, monoid) = (self.column(value), self.e.simple_monoid(op, neutral));
        self.e.reduce(&[values], monoid)[0]
    }

    fn index(&mut self) -> Var {
        let index = self.e.vars.fresh(PrimType::I64);
        self.values.define(index, Def::Given);
        index
    }

    fn within<R>(&mut self, space: Space, inside: impl FnOnce(&mut Self) -> R) -> R {
        self.flush();
        let outer = std::mem::replace(&mut self.space, space);
        let result = inside(self);
        self.flush();
        self.space = outer;
        result
    }
}
