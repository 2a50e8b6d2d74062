//! Maps: the body is lifted in a space that has a thread for each row.

use algiz_ir::core::{Atom, Block, Op, Renaming, Stmt, Type, Var};

use super::form;
use super::lift::Lifter;
use super::storage::Slot;
use crate::limits::{self, MAX_WIDTH};

impl Lifter<'_, '_> {
    pub fn map(&mut self, outs: &[Var], width: Atom, index: Var, body: &Block) {
        let rows: Vec<_> = outs.iter().map(|&out| Some(self.e.vars[out].ty.row())).collect();
        let arrays = self.rows(width, index, body, &rows);
        self.adopt_all(outs, &arrays);
    }

    /// Dense arrays are joined already, so all that is left to find is their length.
    pub fn flat_map(&mut self, outs: &[Var], width: Atom, index: Var, body: &Block, ragged: usize) {
        let row = |(at, &out): (usize, &Var)| {
            (!(1..=ragged).contains(&at)).then(|| self.e.vars[out].ty.row())
        };
        let rows: Vec<_> = outs[1..].iter().enumerate().map(row).collect();
        let arrays = self.rows(width, index, body, &rows);
        self.adopt(outs[1], arrays[0]);
        self.spell(&outs[..1], |e| {
            // No size counts for more than it takes to fail, so the sum cannot wrap.
            let sizes = e.tabulate(width, |e, row| {
                let size = e.read(outs[1], &[row]);
                e.min(size, MAX_WIDTH + 1)
            });
            let total = e.sum(sizes);
            limits::require(e, &[total]);
            vec![total]
        });
        self.adopt_all(&outs[2..], &arrays[1..]);
    }

    /// Whether the body of a map can and should be thread code as it is.
    pub fn is_leaf(&self, index: Var, body: &Block) -> bool {
        form::is_leaf(body, &self.e.vars, self.tuning) && self.fits_thread(&body.stmts, &[index])
    }

    /// The results of `body` at each index, dense. `rows` has the types of those whose sizes are in
    /// scope outside it.
    fn rows(&mut self, width: Atom, index: Var, body: &Block, rows: &[Option<Type>]) -> Vec<Var> {
        self.over(&[width], |this, at| {
            if this.is_leaf(index, body) {
                return this.stage(|t| {
                    let at = t.atoms(at);
                    t.inline(&[index], &at, body)
                });
            }
            let widths = this.space.widths.clone();
            let slots: Vec<Slot> = (rows.iter().zip(&body.results))
                .map(|(row, &result)| match row {
                    Some(row) => this.slot(&widths, row),
                    None => this.ragged_slot(this.e.vars.elem(result)),
                })
                .collect();
            let code = this.host_block(|this| {
                let mut renaming = Renaming::default();
                renaming.bind(index, at[0]);
                let results = this.block(body, renaming);
                this.supply(&slots, &results, Renaming::default())
            });
            this.unless_empty(widths[widths.len() - 1], &slots, code)
        })
    }

    /// Emits `code`, which must not run if `width` is 0, and gives the arrays that it supplies.
    fn unless_empty(&mut self, width: Atom, slots: &[Slot], code: Block) -> Vec<Var> {
        let binders = Slot::binders(slots);
        let mut supplied = Renaming::default();
        let has_rows = self.e.lt(Atom::size(0), width);
        if has_rows == Atom::bool(true) || is_one_nest(&code) {
            supplied.bind_all(&binders, &code.results);
            code.stmts.into_iter().for_each(|stmt| self.e.push(stmt));
        } else {
            self.e.only_if(has_rows, binders, code);
        }
        slots.iter().map(|slot| supplied.array(slot.data())).collect()
    }
}

/// Whether `code` is one map that gives the results, among statements that can always run. With no
/// rows it does nothing, so it needs no guard, and can be fused with its neighbours.
fn is_one_nest(code: &Block) -> bool {
    let is_total = |stmt: &&Stmt| matches!(stmt.op, Op::Prim(..) | Op::Transpose { .. });
    let mut rest = code.stmts.iter().filter(|stmt| !is_total(stmt));
    let (Some(map @ Stmt { op: Op::Map { .. }, .. }), None) = (rest.next(), rest.next()) else {
        return false;
    };
    !code.results.is_empty()
        && code.results.iter().all(|&result| map.outs.iter().any(|&out| result == out.into()))
}
