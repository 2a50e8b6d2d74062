//! Array operations. A view or a cheap map is a *recipe*: reading an element computes it on the
//! spot, so the array is stored only if something needs all of it.
//!
//! A recipe is not followed once an array that it reads may have been overwritten, since keeping
//! that array alive would turn the update into a copy.

use std::rc::Rc;
use std::sync::Arc;

use algiz_ir::core::{Atom, Fold, Laws, Op, Renaming, Stmt, Subscript, Var, Writes};
use algiz_ir::emit::{Emitter, array, atoms, element};
use algiz_value::{Array, PrimOp, Scalar};

use super::{Key, Simplifier, Views};
use crate::analysis::cost::{LOAD, cheap_cost, prim_cost};
use crate::analysis::{aliased, is_view};

/// The most that an element of a view may cost. It stops views of views from multiplying code.
const MAX_VIEW_COST: u32 = 96;

/// The longest array of scalars that is read by choosing among its elements.
const MAX_CHOICES: usize = 4;

#[derive(Clone)]
pub struct Recipe {
    stmt: Rc<Stmt>,
    /// The arrays that it reads.
    sources: Rc<[Var]>,
    /// `None` for a map that is followed only because it has a single reader.
    cost: Option<u32>,
    made: u32,
}

impl Simplifier {
    pub(super) fn array_op(&mut self, mut stmt: Stmt) {
        let out = stmt.outs.first().copied();
        match &mut stmt.op {
            Op::Index { .. } if self.e.vars[stmt.outs[0]].ty.is_scalar() => return self.read(stmt),
            Op::Map { .. } => return self.map(stmt),
            Op::Scan(_) => self.add_total(&stmt),
            Op::Array(rows) => {
                let Some(table) = self.table(rows, out) else { return self.view(stmt) };
                return self.array_op(Stmt { op: Op::Table(Arc::new(table)), ..stmt });
            }
            Op::Table(_) => {
                self.e.vars[stmt.outs[0]].ty.shape = table_shape(&stmt.op);
                self.add_recipe(&stmt, Some(LOAD));
                return self.keep_at(0, stmt);
            }
            Op::Iota | Op::Replicate(_) | Op::Index { .. } | Op::Concat(_) => {
                return self.view(stmt);
            }
            Op::Transpose { .. } | Op::Reshape(_) | Op::Coerce(_) => return self.view(stmt),
            Op::Update { array, .. } => self.overwrite((*array).into()),
            Op::Call { args, .. } => args.iter().for_each(|&arg| self.overwrite(arg)),
            Op::Overwrite(it) => it.dests.iter().for_each(|&dest| self.overwrite(dest.into())),
            _ => {}
        }
        match &mut stmt.op {
            Op::Reduce(fold) | Op::Scan(fold) => self.own_copies(fold.width, &mut fold.inputs),
            Op::Scatter(scatter) => self.writes(&mut scatter.writes),
            Op::Hist(hist) => self.writes(&mut hist.writes),
            _ => {}
        }
        self.bodies(&mut stmt.op);
        if let Op::Reduce(fold) | Op::Scan(fold) = &mut stmt.op {
            fold.monoid.commutative |= Laws::of(&fold.monoid, &self.e.vars).is_known();
        }
        self.keep(stmt);
    }

    pub(super) fn overwrite(&mut self, value: Atom) {
        self.clock += 1;
        self.overwritten.extend(value.as_var().map(|array| (array, self.clock)));
    }

    fn add_recipe(&mut self, stmt: &Stmt, cost: Option<u32>) {
        let mut sources = stmt.free_vars(&self.e.vars);
        sources.retain(|&var| !self.e.vars[var].ty.is_scalar());
        let recipe =
            Recipe { stmt: Rc::new(stmt.clone()), sources: sources.into(), cost, made: self.clock };
        self.recipes.extend(stmt.outs.iter().map(|&out| (out, recipe.clone())));
    }

    /// Makes a recipe of a branch that only chooses among arrays and views of them:
    /// `(if c then a else b)[i]` is `if c then a[i] else b[i]`.
    pub(super) fn add_choice(&mut self, branch: &Stmt) {
        let (vars, mut cost) = (&self.e.vars, Some(0));
        branch.walk(&mut |stmt| {
            let own = match &stmt.op {
                Op::Prim(op, operands) if !stmt.may_round(vars) => Some(prim_cost(*op, operands)),
                Op::Check { .. } => Some(0),
                Op::If { .. } | Op::Index { .. } => Some(LOAD),
                Op::Blank => None,
                _ => is_view(stmt, vars).then_some(1),
            };
            cost = cost.zip(own).map(|(cost, own)| cost + own);
        });
        let sources = branch.free_vars(vars).into_iter().filter_map(|var| self.recomputed(var));
        let cost = cost.map(|cost| cost + sources.sum::<u32>());
        if cost.is_some_and(|cost| cost <= MAX_VIEW_COST) {
            // The branch itself stays, and has made its checks by the time an element is read.
            let mut choice = branch.clone();
            choice.walk_mut(&mut |stmt| {
                if let Op::Check { holds, .. } = &mut stmt.op {
                    *holds = Atom::bool(true);
                }
            });
            self.add_recipe(&choice, cost);
        }
    }

    fn recipe(&self, array: Var) -> Option<&Recipe> {
        let is_stale = |recipe: &Recipe| {
            let since = |source| self.overwritten.get(source).is_some_and(|&at| at > recipe.made);
            recipe.sources.iter().any(since)
        };
        self.recipes.get(&array).filter(|recipe| !is_stale(recipe))
    }

    /// What an element costs if the array need not be stored.
    fn recomputed(&self, array: Var) -> Option<u32> {
        self.recipe(array).filter(|recipe| !matches!(recipe.stmt.op, Op::Table(_)))?.cost
    }

    /// A scalar `Index`.
    fn read(&mut self, stmt: Stmt) {
        let Op::Index { array, at } = &stmt.op else { unreachable!("the statement is an `Index`") };
        let key = Key::Index(*array, at.clone());
        let indices: Vec<_> = at.iter().filter_map(Subscript::position).collect();
        let value = self.known.get(&key).map(|&value| self.atom(value));
        let value = value.or_else(|| self.last(*array, indices[0]));
        match value.or_else(|| self.follow(*array, &indices)) {
            Some(value) => {
                self.remember(self.here(), key, value);
                self.replace(&stmt.outs, &[value]);
            }
            None => {
                self.remember(self.here(), key, stmt.outs[0].into());
                self.keep(stmt);
            }
        }
    }

    fn follow(&mut self, array: Var, at: &[Atom]) -> Option<Atom> {
        let Recipe { stmt, cost, .. } = self.recipe(array)?.clone();
        match &stmt.op {
            Op::Table(table) => table_element(table, at).map(Atom::Const),
            Op::Array(rows) if let Some(row) = at[0].as_int() => {
                let row = *rows.get(usize::try_from(row).ok()?)?;
                Some(self.write(|e| vec![e.read(row, &at[1..])])[0])
            }
            Op::Array(rows) if rows.len() > MAX_CHOICES => None,
            Op::Map { index, body, .. } => {
                let key = |out| Key::Index(out, vec![Subscript::At(at[0])]);
                if !self.known.contains_key(&key(array)) {
                    let mut renaming = Renaming::default();
                    renaming.bind(*index, at[0]);
                    let copy = self.e.block(|e| renaming.inline(body, None, e));
                    if cost.is_none() {
                        self.fused.extend(copy.results.iter().filter_map(|row| row.as_var()));
                    }
                    for (&out, row) in stmt.outs.iter().zip(self.splice(copy)) {
                        self.remember(self.here(), key(out), row);
                    }
                }
                let row = self.known[&key(array)];
                Some(self.write(|e| vec![e.read(row, &at[1..])])[0])
            }
            Op::If { cond, then, otherwise } => {
                let k = stmt.outs.iter().position(|&out| out == array)?;
                let read = |e: &mut Emitter, arm| {
                    let chosen = Renaming::default().inline(arm, None, e)[k];
                    vec![e.read(chosen, at)]
                };
                Some(self.write(|e| e.branch(*cond, |e| read(e, then), |e| read(e, otherwise)))[0])
            }
            op => Some(self.write(|e| vec![element(e, array, op, at)])[0]),
        }
    }

    fn view(&mut self, stmt: Stmt) {
        let out = stmt.outs[0];
        let shape = self.e.shape(out);
        let cost = |row: Atom| match row.as_var().filter(|&var| self.e.vars[var].ty.rank() > 0) {
            Some(array) => self.recomputed(array).unwrap_or(LOAD),
            None => 0,
        };
        let is_chosen =
            |array| self.recipe(array).is_some_and(|it| matches!(it.stmt.op, Op::If { .. }));
        let is_stored = |array: Var| self.recomputed(array).is_none() || is_chosen(array);
        let cost = match &stmt.op {
            op if let Some(array) = aliased(op).filter(|&array| self.e.shape(array) == shape) => {
                return self.replace(&[out], &[array.into()]);
            }
            Op::Array(rows) if rows.is_empty() => return self.keep(Stmt { op: Op::Blank, ..stmt }),
            Op::Concat(parts) if parts.is_empty() => {
                return self.keep(Stmt { op: Op::Blank, ..stmt });
            }
            // Reading through this would keep its other name alive.
            op if aliased(op).is_some_and(is_stored) && self.targets.contains(&out) => {
                return self.keep(stmt);
            }
            // Reading through this would only take the position apart and put it together again.
            Op::Reshape(array) if is_stored(*array) && self.e.shape(*array).len() > 1 => {
                return self.keep(stmt);
            }
            // Reading through this would lose what its type says: that a stride is a constant, or that
            // a result of the same type can take the argument's place.
            &Op::Coerce(array) if self.is_parameter(array) => return self.keep(stmt),
            Op::Reshape(array) => cost((*array).into()) + 4 * self.e.shape(*array).len() as u32,
            Op::Array(rows) if shape.len() == 1 => rows.len().min(MAX_CHOICES) as u32,
            Op::Array(rows) => rows.iter().map(|&row| cost(row) + 2).sum(),
            Op::Concat(parts) => parts.iter().map(|&part| cost(part.into()) + 2).sum(),
            Op::Index { array, .. } | Op::Transpose { array, .. } | Op::Coerce(array) => {
                cost((*array).into())
            }
            Op::Replicate(row) => cost(*row),
            _ => 0,
        };
        let is_literal = matches!(stmt.op, Op::Array(_)) && shape.len() == 1;
        let is_alias = is_literal || aliased(&stmt.op).is_some_and(is_stored);
        if self.views == Views::Manifest && !is_alias {
            let element = |e: &mut _, at: &[Atom]| vec![element(e, out, &stmt.op, at)];
            let map = array(self.write(|e| e.nest(&shape, &mut { element }))[0]);
            self.e.vars[map].name = self.e.vars[out].name.clone();
            if cost <= MAX_VIEW_COST && !self.recipes.contains_key(&map) {
                self.add_recipe(&Stmt { outs: vec![map], ..stmt }, Some(cost));
            }
            return self.replace(&[out], &[map.into()]);
        }
        if cost <= MAX_VIEW_COST {
            self.add_recipe(&stmt, Some(cost));
        }
        self.keep(stmt);
    }

    fn is_parameter(&self, var: Var) -> bool {
        !self.depths.contains_key(&var)
    }

    /// The table that these rows are, if all are constant.
    fn table(&self, rows: &[Atom], out: Option<Var>) -> Option<Array> {
        let (mut scalars, mut shape) = (Vec::new(), Vec::new());
        for row in rows {
            match *row {
                Atom::Const(scalar) => scalars.push(scalar),
                Atom::Var(row) => {
                    let Op::Table(row) = &self.recipes.get(&row)?.stmt.op else { return None };
                    scalars.extend(row.iter());
                    shape = row.shape().to_vec();
                }
            }
        }
        shape.insert(0, rows.len() as u64);
        let is_worthwhile = scalars.len() > MAX_CHOICES;
        Array::from_scalars(self.e.vars.elem(out?), scalars)
            .reshaped(shape)
            .filter(|_| is_worthwhile)
    }

    fn map(&mut self, mut stmt: Stmt) {
        if let Op::Map { width, index, .. } = stmt.op {
            self.widths.insert(index, width);
        }
        if self.views == Views::Manifest {
            self.copy_outer_rows(&mut stmt);
        }
        self.bodies(&mut stmt.op);
        if self.views == Views::Keep {
            self.replace_copies(&stmt);
        }
        let cost = cheap_cost(&stmt, &self.e.vars);
        if cost.is_some() || stmt.outs.iter().any(|out| self.fused.contains(out)) {
            self.add_recipe(&stmt, cost);
        }
        self.keep(stmt);
    }

    /// A row that is an array from outside the map gets a map of its own, so that it is copied in
    /// parallel.
    fn copy_outer_rows(&mut self, stmt: &mut Stmt) {
        let Op::Map { body, .. } = &mut stmt.op else { return };
        for row in &mut body.results {
            let is_inner = |stmt: &Stmt| atoms(&stmt.outs).contains(row);
            let shape = self.e.shape(*row);
            if !shape.is_empty() && !body.stmts.iter().any(is_inner) {
                let copy = self.e.block(|e| e.nest(&shape, &mut |e, at| vec![e.read(*row, at)]));
                body.stmts.extend(copy.stmts);
                *row = copy.results[0];
            }
        }
    }

    /// Replaces each result of a map that is just an array read row by row.
    fn replace_copies(&mut self, stmt: &Stmt) {
        let Op::Map { index, body, .. } = &stmt.op else { return };
        for read in &body.stmts {
            let Op::Index { array, at } = &read.op else { continue };
            let is_row = at[..] == [Subscript::At((*index).into())]
                && self.depth((*array).into()) <= self.here();
            for (&out, &row) in stmt.outs.iter().zip(&body.results) {
                if is_row && row == read.outs[0].into() && self.e.shape(out) == self.e.shape(*array)
                {
                    self.replace(&[out], &[(*array).into()]);
                }
            }
        }
    }

    fn writes(&mut self, writes: &mut Writes) {
        writes.dests.iter().for_each(|&dest| self.overwrite(dest.into()));
        self.own_copies(writes.width, &mut writes.indices);
        self.own_copies(writes.width, &mut writes.values);
    }

    /// Gives an operation its own map for each input that is a recipe, which will share its loop.
    fn own_copies(&mut self, width: Atom, inputs: &mut [Var]) {
        for input in inputs {
            if self.e.vars[*input].ty.rank() == 1 && self.recomputed(*input).is_some() {
                let copy =
                    self.write(|e| vec![e.tabulate(width, |e, i| e.read(*input, &[i])).into()]);
                *input = array(copy[0]);
            }
        }
    }

    /// Puts a reduction next to a scan, to stand for its last element. The two group their terms
    /// differently, so this needs an operator for which that is established not to matter.
    fn add_total(&mut self, stmt: &Stmt) {
        let Op::Scan(fold) = &stmt.op else { return };
        self.widths.extend(stmt.outs.iter().map(|&out| (out, fold.width)));
        if !Laws::of(&fold.monoid, &self.e.vars).is_exact() {
            return;
        }
        let monoid = self.e.copy_monoid(&fold.monoid);
        let totals = fold.monoid.neutral.iter().map(|&x| self.e.vars.elem(x)).collect::<Vec<_>>();
        let totals: Vec<_> = totals.into_iter().map(|ty| self.e.vars.fresh(ty)).collect();
        self.totals.extend(stmt.outs.iter().copied().zip(totals.iter().copied()));
        let fold = Fold { width: fold.width, inputs: fold.inputs.clone(), monoid };
        self.stmt(Stmt { outs: totals, op: Op::Reduce(Box::new(fold)), span: stmt.span });
    }

    /// The element of a scan at `index`, if that is its last.
    fn last(&self, scan: Var, index: Atom) -> Option<Atom> {
        let (total, width) = (*self.totals.get(&scan)?, self.widths[&scan]);
        let is_last = match (self.definition(index), index.as_int()) {
            (Some((PrimOp::Sub, &[n, one])), _) => n == width && one == Atom::size(1),
            (_, Some(index)) => width.as_int() == Some(index + 1),
            _ => false,
        };
        is_last.then_some(total.into())
    }
}

fn table_shape(op: &Op) -> Vec<Atom> {
    let Op::Table(table) = op else { unreachable!("the operation is a `Table`") };
    table.shape().iter().map(|&size| Atom::size(size as i64)).collect()
}

fn table_element(table: &Array, at: &[Atom]) -> Option<Scalar> {
    let position = at.iter().zip(table.shape()).try_fold(0, |position, (index, &size)| {
        let index = u64::try_from(index.as_int()?).ok().filter(|&index| index < size)?;
        Some(position * size + index)
    });
    Some(table.get(position? as usize))
}
