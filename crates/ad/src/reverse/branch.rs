//! Branches. The way back takes the same branch, since the condition is still in scope. What either
//! branch adds to a variable is a result of the new branch, which is zero if the other one is taken.

use algiz_ir::core::{Atom, Block, Op, Renaming, Stmt, Type, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Reverse;
use super::replay::Seed;
use crate::adjoint::{Adjoint, Patch};
use crate::context::extend;
use crate::linear::zeros;

/// Both branches get the terms of a result, so a chain of branches could double them at each step.
const MAX_SHARED_TERMS: usize = 4;

/// A result of the new branch, and what each side gives for it.
struct Column {
    out: Var,
    sides: [Option<Atom>; 2],
}

impl Reverse<'_, '_> {
    pub(super) fn branch(
        &mut self,
        cond: Atom,
        sides: [&Block; 2],
        outs: &[Var],
        seeds: Vec<Adjoint>,
    ) {
        let share = |(seed, &out): (Adjoint, &Var)| match seed.terms.len() {
            0 => seed,
            1..=MAX_SHARED_TERMS if !self.cx.e.shape(out).is_empty() => seed,
            _ => self.dense(seed, out).into(),
        };
        let seeds: Vec<_> = seeds.into_iter().zip(outs).map(share).collect();
        let (mut dense, mut patches) = (Vec::new(), Vec::new());
        let mut blocks = [0, 1].map(|side| {
            let replay = self.replay(&[], sides[side]);
            let seed = |(adjoint, &out): (&Adjoint, &Var)| Seed {
                adjoint: adjoint.clone(),
                shape: self.cx.e.shape(out),
            };
            let seeds = seeds.iter().zip(outs).map(seed).collect();
            self.cx.e.open();
            for (var, mut adjoint) in self.enter(replay, &[], seeds) {
                if self.cx.e.shape(var).is_empty() {
                    adjoint = self.dense(adjoint, var).into();
                }
                dense.extend(adjoint.dense.map(|value| (var, side, value)));
                patches
                    .extend(adjoint.terms.iter().map(|it| (var, side, it.settle(&mut self.cx.e))));
            }
            self.cx.e.close(Vec::new())
        });

        let mut columns: Vec<Column> = Vec::new();
        let mut wholes: Vec<(Var, usize)> = Vec::new();
        for (var, side, value) in dense {
            let known = wholes.iter().find(|it| it.0 == var).map(|it| it.1);
            let column = known.unwrap_or_else(|| {
                let vars = &mut self.cx.e.vars;
                columns.push(Column { out: vars.fresh(vars.type_of(var)), sides: [None; 2] });
                wholes.push((var, columns.len() - 1));
                columns.len() - 1
            });
            columns[column].sides[side] = Some(value);
        }
        let locals =
            [0, 1].map(|side| blocks[side].stmts.iter().flat_map(|it| it.outs.clone()).collect());
        let mut exports =
            Exports { columns, locals, outs: <_>::default(), clamped: <_>::default() };
        patches
            .iter_mut()
            .for_each(|(_, side, patch)| self.export_patch(patch, *side, &mut exports));

        let Exports { columns, .. } = exports;
        for (side, block) in blocks.iter_mut().enumerate() {
            extend(&mut self.cx.e, block, |e| {
                let mut given = Renaming::default();
                let result = |&Column { out, sides }: &Column| {
                    let ty = given.ty(&e.vars[out].ty);
                    let value = sides[side].unwrap_or_else(|| {
                        let zeros = zeros(e, &ty);
                        self.large.extend(zeros.as_var());
                        zeros
                    });
                    given.bind(out, value);
                    value
                };
                columns.iter().map(result).collect()
            });
        }
        let ([then, otherwise], span) = (blocks, self.cx.e.span);
        let outs: Vec<_> = columns.iter().map(|column| column.out).collect();
        self.note_sizes(&outs);
        self.cx.e.push(Stmt { outs, op: Op::If { cond, then, otherwise }, span });
        wholes.into_iter().for_each(|(var, k)| self.add(var, Atom::from(columns[k].out)));
        for (var, _, patch) in patches {
            let term = patch.term(&mut self.cx.e);
            self.add(var, vec![term]);
        }
    }

    /// Makes `patch` name results of the branch, and not variables inside it.
    fn export_patch(&mut self, patch: &mut Patch, side: usize, exports: &mut Exports) {
        patch.may_miss = true;
        for atom in patch.subscripts_mut() {
            if exports.is_local(*atom, side) {
                *atom = self.export(*atom, side, exports);
            }
        }
        patch.values = self.export(patch.values, side, exports);
    }

    fn export(&mut self, value: Atom, side: usize, exports: &mut Exports) -> Atom {
        if let Some(&out) = exports.outs.get(&(side, value)) {
            return out.into();
        }
        let Type { elem, mut shape } = self.cx.e.vars.type_of(value);
        for size in &mut shape {
            *size = match exports.is_local(*size, side) {
                true => self.export(*size, side, exports),
                false => self.valid_size(*size, &mut exports.clamped),
            };
        }
        let out = self.cx.e.vars.fresh(Type { elem, shape });
        let sides = [0, 1].map(|it| (it == side).then_some(value));
        exports.columns.push(Column { out, sides });
        exports.outs.insert((side, value), out);
        out.into()
    }
}

struct Exports {
    columns: Vec<Column>,
    /// The variables that each side binds.
    locals: [FxHashSet<Var>; 2],
    outs: FxHashMap<(usize, Atom), Var>,
    clamped: FxHashMap<Atom, Atom>,
}

impl Exports {
    fn is_local(&self, atom: Atom, side: usize) -> bool {
        atom.as_var().is_some_and(|var| self.locals[side].contains(&var))
    }
}
