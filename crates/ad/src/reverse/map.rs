//! Maps. The way back is a map of the same width, whose results are what the terms of its body export.
//! If some term's loops differ in width from row to row, it is a `FlatMap` that lists the additions.

use algiz_ir::core::{Atom, Block, Op, Stmt, Subscript, Type, Var};
use algiz_ir::emit::{Emitter, array, atoms};
use algiz_value::PrimType::I64;
use rustc_hash::FxHashMap;

use super::replay::Seed;
use super::{Adjoints, Reverse};
use crate::adjoint::{Adjoint, Body, Lifted, Term};
use crate::linear::zero;

/// The terms of a body, each with the variable whose adjoint it adds to.
#[derive(Default)]
pub struct Leaving {
    pub regular: Vec<(Var, Lifted)>,
    /// Their widths differ from one run of the body to the next.
    pub irregular: Vec<(Var, Term)>,
    /// What the regular ones export, each once.
    pub exports: Vec<Var>,
}

impl Reverse<'_, '_> {
    pub(super) fn map(
        &mut self,
        width: Atom,
        index: Var,
        body: &Block,
        outs: &[Var],
        seeds: Vec<Adjoint>,
    ) {
        let seeds = self.by_rows(width, outs, seeds);
        self.map_back(width, index, body, |e, i| rows(e, width, outs, &seeds, i));
    }

    pub(super) fn flat_map(
        &mut self,
        width: Atom,
        index: Var,
        body: &Block,
        ragged: usize,
        outs: &[Var],
        mut seeds: Vec<Adjoint>,
    ) {
        let (sizes, (joined, others)) = (outs[1], outs[2..].split_at(ragged));
        let of_others = self.by_rows(width, others, seeds.split_off(2 + ragged));
        let of_joined: Vec<_> =
            seeds.drain(2..).zip(joined).map(|(seed, &out)| self.nonzero(seed, out)).collect();
        let ends = self.cx.e.prefix_sums(sizes);
        self.map_back(width, index, body, |e, i| {
            let [len, end] = [sizes, ends].map(|it| e.read(it, &[i]));
            let segment = Subscript::Slice { start: e.sub(end, len), len, stride: Atom::size(1) };
            let segments = std::iter::once(&None).chain(&of_joined).map(|seed| {
                let part = seed.map(|seed| Atom::from(e.index(array(seed), vec![segment])));
                let shape = part.map_or(Vec::new(), |part| e.shape(part));
                Seed { adjoint: part.map_or_else(Adjoint::default, Adjoint::from), shape }
            });
            let mut seeds: Vec<_> = segments.collect();
            seeds.extend(rows(e, width, others, &of_others, i));
            seeds
        });
    }

    /// Leaves as terms only those that can be told row by row. Their sums are taken first, where they
    /// are nests of their own that `lower` can tile.
    fn by_rows(&mut self, width: Atom, outs: &[Var], seeds: Vec<Adjoint>) -> Vec<Adjoint> {
        let prepare = |(Adjoint { dense, terms }, &out): (Adjoint, &Var)| {
            let terms = terms.into_iter().map(|term| term.summed(&mut self.cx.e));
            let (terms, rest) = terms.partition(|it| it.row_axis(width).is_some());
            Adjoint { dense: self.nonzero(Adjoint { dense, terms: rest }, out), terms }
        };
        seeds.into_iter().zip(outs).map(prepare).collect()
    }

    fn map_back(
        &mut self,
        width: Atom,
        index: Var,
        body: &Block,
        seeds: impl FnOnce(&mut Emitter, Atom) -> Vec<Seed>,
    ) {
        let replay = self.replay(&[index], body);
        let index = replay.binders[0];
        self.cx.e.open();
        let seeds = seeds(&mut self.cx.e, index.into());
        let found = self.enter(replay, &[index], seeds);
        let terms = self.terms_of(found);
        let Leaving { regular, irregular, exports } = self.leave(terms, index, &[]);
        let (size, lists) = self.list_additions(&irregular);
        let ragged = lists.concat();
        let results = size.into_iter().chain(atoms(&ragged)).chain(atoms(&exports)).collect();
        let body = self.cx.e.close(results);

        let mut clamped = FxHashMap::default();
        let stored: Vec<_> =
            exports.iter().map(|&it| self.stack_of(it, width, &mut clamped)).collect();
        let (e, mut outs) = (&mut self.cx.e, Vec::new());
        if size.is_some() {
            let total = e.vars.fresh(I64);
            outs.extend([total, e.vars.fresh(Type::from(I64).array(width))]);
            for &list in &ragged {
                let ty = e.vars[list].ty.row().array(total.into());
                outs.push(e.vars.fresh(ty));
            }
        }
        let op = match size {
            Some(_) => Op::FlatMap { width, index, body, ragged: ragged.len() },
            None => Op::Map { width, index, body },
        };
        let span = e.span;
        e.push(Stmt { outs: [&outs[..], &stored].concat(), op, span });

        self.add_lifted(regular, width, &exports, &stored, &mut clamped);
        let mut joined = outs.iter().copied().skip(2);
        for ((var, _), lists) in irregular.iter().zip(lists) {
            let lists: Vec<_> = joined.by_ref().take(lists.len()).collect();
            let term = Term::over(&mut self.cx.e, &[outs[0].into()], |e, k| {
                let mut at = e.read_all(&lists, k);
                let value = at.pop().expect("the values come last");
                (at, value)
            });
            self.add(*var, vec![Term { may_miss: true, ..term }]);
        }
    }

    pub(super) fn terms_of(&mut self, found: Adjoints) -> Vec<(Var, Term)> {
        let of = |(var, adjoint): (Var, Adjoint)| {
            adjoint.into_terms(&mut self.cx.e).into_iter().map(move |term| (var, term))
        };
        found.into_iter().flat_map(of).collect()
    }

    /// Readies terms to leave the open block, which is a body with this index and these parameters.
    pub(super) fn leave(
        &mut self,
        mut terms: Vec<(Var, Term)>,
        index: Var,
        params: &[Var],
    ) -> Leaving {
        let e = &mut self.cx.e;
        let body = Body::new(e.innermost(), index, params, &e.vars);
        for (_, term) in &mut terms {
            if body.lift(term, &e.vars).is_none_or(|it| it.is_smaller_summed(&e.vars)) {
                *term = term.settle(e).term(e);
            }
        }
        let (body, mut leaving) =
            (Body::new(e.innermost(), index, params, &e.vars), Leaving::default());
        for (var, term) in terms {
            match body.lift(&term, &e.vars) {
                Some(lifted) => leaving.regular.push((var, lifted)),
                None => leaving.irregular.push((var, term)),
            }
        }
        leaving.exports = leaving.regular.iter().flat_map(|it| it.1.exports.clone()).collect();
        leaving.exports.sort_unstable();
        leaving.exports.dedup();
        leaving
    }

    /// A variable for an array of `rows` values of `export`.
    pub(super) fn stack_of(
        &mut self,
        export: Var,
        rows: Atom,
        clamped: &mut FxHashMap<Atom, Atom>,
    ) -> Var {
        let Type { elem, shape } = self.cx.e.vars.type_of(export);
        let shape: Vec<_> = shape.into_iter().map(|size| self.valid_size(size, clamped)).collect();
        let is_large = !shape.is_empty();
        let stack = self.cx.e.vars.fresh(Type { elem, shape }.array(rows));
        self.large.extend(is_large.then_some(stack));
        stack
    }

    /// Adds the terms that have left a body which ran `width` times, and `stored` its `exports`.
    pub(super) fn add_lifted(
        &mut self,
        terms: Vec<(Var, Lifted)>,
        width: Atom,
        exports: &[Var],
        stored: &[Var],
        clamped: &mut FxHashMap<Atom, Atom>,
    ) {
        let stored: FxHashMap<_, _> = exports.iter().copied().zip(stored.iter().copied()).collect();
        for (var, lifted) in terms {
            let span = self.cx.e.span;
            let term =
                lifted.finish(width, span, |it| stored[&it], |it| self.valid_size(it, clamped));
            self.add(var, vec![term]);
        }
    }

    /// The subscripts and values of each term as vectors. A `FlatMap` takes one length, which this also
    /// gives, so the shorter ones are padded with additions that go nowhere.
    fn list_additions(&mut self, terms: &[(Var, Term)]) -> (Option<Atom>, Vec<Vec<Var>>) {
        let e = &mut self.cx.e;
        let listed = terms.iter().map(|(_, term)| term.listed(e, &mut self.large, |_, _, it| it));
        let mut lists: Vec<_> = listed.collect();
        let mut lengths: Vec<_> = lists.iter().map(|lists| e.rows(lists[0])).collect();
        lengths.dedup();
        let Some(longest) = lengths.into_iter().reduce(|a, b| e.max(a, b)) else {
            return (None, lists);
        };
        for lists in &mut lists {
            let (length, value) = (e.rows(lists[0]), zero(e.vars.elem(lists[lists.len() - 1])));
            let padding = [vec![Atom::size(-1); lists.len() - 1], vec![value]].concat();
            if length != longest {
                *lists = e.map(longest, |e, k| {
                    let is_listed = e.lt(k, length);
                    e.branch(is_listed, |e| e.read_all(lists, &[k]), |_| padding)
                });
            }
        }
        (Some(longest), lists)
    }
}

/// Row `i` of each of `seeds`.
fn rows(e: &mut Emitter, width: Atom, outs: &[Var], seeds: &[Adjoint], i: Atom) -> Vec<Seed> {
    let row = |(seed, &out): (&Adjoint, &Var)| {
        let terms =
            seed.terms.iter().filter_map(|it| Some(it.row(e, it.row_axis(width)?, i))).collect();
        let adjoint = Adjoint { terms, dense: seed.dense.map(|dense| e.read(dense, &[i])) };
        Seed { adjoint, shape: e.shape(out)[1..].to_vec() }
    };
    seeds.iter().zip(outs).map(row).collect()
}
