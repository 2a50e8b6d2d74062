//! Scatters, histograms and updates: the writes of all threads are one operation on the joined
//! destinations. It is in place when the threads hold those dense already, or resident.

use algiz_ir::core::{Atom, Hist, Op, Scatter, Stmt, Subscript, Type, Var, Writes};
use algiz_ir::emit::{atoms, hist_by_sorting, write_by_elements};

use super::lift::Lifter;
use super::residents::Residence;
use super::segments::{NUMBER, product};

impl Lifter<'_, '_> {
    pub fn scatter(&mut self, stmt: &Stmt, Scatter { writes, in_bounds, .. }: &Scatter) {
        let residence = self.residence(writes.dests[0]).filter(|_| writes.dests.len() == 1);
        let writes_rows = self.e.vars[writes.values[0]].ty.rank() > 1;
        if !self.has_uniform_rows(writes) || residence.is_some() && writes_rows {
            self.force(&[&writes.indices[..], &writes.values].concat());
            return self.spell(&stmt.outs, |e| write_by_elements(e, stmt).expect("it writes rows"));
        }
        let writes = self.joined_writes(writes, residence, *in_bounds);
        let written = self.e.write(writes, *in_bounds);
        match residence {
            Some(it) => self.reside(stmt.outs[0], Residence { data: written[0], ..it }),
            None => self.adopt_all(&stmt.outs, &written),
        }
    }

    pub fn update(&mut self, stmt: &Stmt, array: Var, at: &[Subscript], value: Atom) {
        self.spell(&stmt.outs, |e| {
            write_by_elements(e, stmt).unwrap_or_else(|| {
                let (width, dests) = (Atom::size(1), vec![array]);
                let indices = at
                    .iter()
                    .filter_map(Subscript::position)
                    .map(|i| e.replicate(width, i))
                    .collect();
                let values = vec![e.replicate(width, value)];
                atoms(&e.write(Writes { width, dests, indices, values }, true))
            })
        });
    }

    pub fn hist(&mut self, outs: &[Var], hist: &Hist) {
        let Hist { writes, monoid } = hist;
        if !self.has_uniform_rows(writes) || !self.is_thread_operator(monoid) {
            self.force(&[&writes.indices[..], &writes.values].concat());
            return self.spell(outs, |e| hist_by_sorting(e, hist));
        }
        let mut joined = self.joined_writes(writes, None, false);
        let monoid = if self.is_uniform_operator(monoid) {
            self.e.copy_monoid(monoid)
        } else {
            let rows: Vec<Type> = joined.dests.iter().map(|&d| self.e.vars[d].ty.row()).collect();
            joined.dests.insert(0, self.tags(&self.grid(writes)));
            joined.values.insert(0, self.tags(&[writes.width]));
            self.tagged(&monoid.op, &rows, true)
        };
        let types = self.e.types(&atoms(&joined.dests));
        let written = self.e.emit(Op::Hist(Box::new(Hist { writes: joined, monoid })), types);
        self.adopt_all(outs, &written[written.len() - outs.len()..]);
    }

    /// The sizes of the dimensions that are indexed.
    fn grid(&self, writes: &Writes) -> Vec<Atom> {
        self.e.vars.shape(writes.dests[0])[..writes.indices.len()].to_vec()
    }

    fn has_uniform_rows(&self, writes: &Writes) -> bool {
        let row = |&dest: &Var| &self.e.vars.shape(dest)[writes.indices.len()..];
        !writes.dests.iter().any(|dest| self.values.any_varies(row(dest)))
    }

    /// The writes of all threads. One that misses its own thread's destination misses them all.
    fn joined_writes(
        &mut self,
        writes: &Writes,
        residence: Option<Residence>,
        in_bounds: bool,
    ) -> Writes {
        let grid = self.grid(writes);
        let row = |this: &Self, dest: Var| this.e.vars.shape(dest)[grid.len()..].to_vec();
        let joined = |&dest: &Var| match residence {
            Some(it) => it.data,
            None => self.joined_rows(dest, &grid, &row(self, dest)),
        };
        let dests: Vec<Var> = writes.dests.iter().map(joined).collect();
        let is_scalar = |this: &Self, values: Var| this.e.vars[values].ty.rank() == 1;
        let scalars: Vec<Var> =
            writes.values.iter().copied().filter(|&v| is_scalar(self, v)).collect();
        let start = residence.map_or_else(|| self.start(&grid), |it| it.start);
        let write = |this: &mut Self, at: &[Atom]| {
            this.stage(|t| {
                let (at, grid, start) = (t.atoms(at), t.atoms(&grid), t.atom(start));
                let indices = t.elements(&writes.indices, &at);
                let offset = t.e.position(&grid, &indices);
                let mut slot = t.e.add(start, offset);
                for (&index, &size) in indices.iter().zip(&grid).filter(|_| !in_bounds) {
                    let exists = t.e.within(index, size);
                    slot = t.e.select(exists, slot, -1);
                }
                [vec![slot], t.elements(&scalars, &at)].concat()
            })
        };
        let columns = self.over(&[writes.width], |this, at| this.collapsed(|this| write(this, at)));
        let mut scalars = columns[1..].iter();
        let values = (writes.values.iter().zip(&writes.dests))
            .map(|(&values, &dest)| match is_scalar(self, values) {
                true => *scalars.next().expect("each array of scalars has a column"),
                false => self.joined_rows(values, &[writes.width], &row(self, dest)),
            })
            .collect();
        Writes { width: self.e.rows(columns[0]), dests, indices: vec![columns[0]], values }
    }

    /// `array` of all threads, with one dimension for the threads and `grid` together.
    fn joined_rows(&mut self, array: Var, grid: &[Atom], row: &[Atom]) -> Var {
        let dense = self.dense(&[array.into()])[0];
        if row.is_empty() {
            return self.flattened(dense);
        }
        let grid = self.joined_shape(grid);
        let rows = product(&mut self.e, &grid);
        self.reshaped(dense, &[&[rows], row].concat())
    }

    /// The number of the thread, for each element that an array of `shape` has in it.
    fn tags(&mut self, shape: &[Atom]) -> Var {
        let thread = self.space.position;
        let tag = self.formula(|e| e.convert(thread, NUMBER));
        self.over(shape, |this, _| this.column(tag))
    }
}
