//! The code for one element of `reuse dst e`, with a check before each read of `dst`.
//!
//! The maps and branches written in `e`, and all views, are followed wherever they lead to `dst`, so
//! they need no arrays. Any other array is complete before `dst` changes, and is simply read.

use std::rc::Rc;

use algiz_ir::core::*;
use algiz_ir::emit::{self, Emitter, array, atoms};
use algiz_ir::recurse;
use algiz_value::PrimType;
use rustc_hash::FxHashMap;

/// Arrays that are each read several times can make the code for an element exponentially large.
const MAX_VARIABLES: usize = 100_000;

pub struct Elements<'e> {
    e: &'e mut Emitter,
    /// The statements in scope.
    outer: FxHashMap<Var, &'e Stmt>,
    /// The first variable that was made for the operands of `reuse`.
    since: Var,
    /// For each array that has been looked at, its statement if that is followed.
    followed: FxHashMap<Var, Option<Rc<Stmt>>>,
    /// The name under which each destination is read.
    olds: FxHashMap<Var, Var>,
    /// The rows that the thread writes, and the indices of the element at hand.
    rows: Vec<Atom>,
    at: Vec<Atom>,
    /// The rows of maps that the open blocks have computed, by a map's first result and the index.
    computed: Vec<((Var, Atom), Vec<Atom>)>,
    /// How many checks the program has.
    checks: &'e mut usize,
    most_variables: usize,
}

impl<'e> Elements<'e> {
    pub fn new(
        e: &'e mut Emitter,
        stmts: impl Iterator<Item = &'e Stmt>,
        since: Var,
        checks: &'e mut usize,
    ) -> Self {
        let outer = stmts.flat_map(|stmt| stmt.outs.iter().map(move |&out| (out, stmt))).collect();
        let (followed, olds, rows, at, computed) = Default::default();
        let most_variables = e.vars.len() + MAX_VARIABLES;
        Self { e, outer, since, followed, olds, rows, at, computed, checks, most_variables }
    }

    /// `array`, and each array that it is only another name for.
    pub fn names_of(&self, array: Var) -> impl Iterator<Item = Var> {
        std::iter::successors(Some(array), |array| match self.outer.get(array)?.op {
            Op::Coerce(other) => Some(other),
            _ => None,
        })
    }

    /// Stores `equals` over `dests`, in these `pairs` of rows if there are any. Gives nothing if the
    /// code would be too large.
    pub fn overwrite(
        mut self,
        dests: &[Var],
        equals: &[Var],
        pairs: Option<[Var; 2]>,
    ) -> Option<Overwrite> {
        let dests: Vec<_> = dests.iter().filter_map(|&dest| self.names_of(dest).last()).collect();
        let vars = &mut self.e.vars;
        let olds: Vec<_> = dests.iter().map(|&dest| vars.push(vars[dest].clone())).collect();
        let indices: Vec<_> =
            (0..vars[dests[0]].ty.rank()).map(|_| vars.fresh(PrimType::I64)).collect();
        self.olds = dests.iter().copied().zip(olds.iter().copied()).collect();
        self.at = atoms(&indices);
        let mut body = self.block(|this| {
            this.rows =
                pairs.map_or(this.at[..1].to_vec(), |it| this.e.read_all(&it, &this.at[..1]));
            let mut results = Vec::new();
            for row in this.rows.clone() {
                this.at[0] = row;
                let at = this.at.clone();
                results.extend(pairs.map(|_| row));
                results.extend(equals.iter().map(|&array| this.element(array.into(), &at)));
            }
            results
        });
        mark_repeated_checks(&mut body, &self.e.vars);
        let width = self.e.rows(pairs.map_or(dests[0], |pairs| pairs[0]));
        let equals = equals.to_vec();
        (!self.is_too_large()).then_some(Overwrite { dests, equals, width, olds, indices, body })
    }

    fn is_too_large(&self) -> bool {
        self.e.vars.len() > self.most_variables
    }

    /// The scalar at these indices of `value`, of which there may be none.
    fn element(&mut self, value: Atom, at: &[Atom]) -> Atom {
        let Some(array) = value.as_var().filter(|_| !at.is_empty()) else { return value };
        if let Some(&old) = self.olds.get(&array) {
            return self.read_old(old, at);
        }
        let Some(stmt) = self.follow(array).filter(|_| !self.is_too_large()) else {
            return self.e.read(array, at);
        };
        let k = stmt.outs.iter().position(|&out| out == array).expect("the statement gives it");
        let span = self.e.span;
        if !matches!(stmt.op, Op::Coerce(_)) {
            self.e.span = stmt.span;
        }
        let element = recurse(|| match &stmt.op {
            Op::Map { index, body, .. } => {
                let row = self.row((stmt.outs[0], at[0]), *index, body)[k];
                self.element(row, &at[1..])
            }
            &Op::If { cond, ref then, ref otherwise } => {
                let [then, otherwise] = [then, otherwise].map(|arm| {
                    self.block(|this| {
                        let results =
                            this.splice(&arm.stmts, &arm.results, &mut <_>::default(), true);
                        vec![this.element(results[k], at)]
                    })
                });
                let elem = self.e.vars.elem(array);
                self.e.value(Op::If { cond, then, otherwise }, elem).into()
            }
            view => {
                let read = self.e.block(|e| vec![emit::element(e, array, view, at)]);
                self.splice(&read.stmts, &read.results, &mut <_>::default(), false)[0]
            }
        });
        self.e.span = span;
        element
    }

    fn read_old(&mut self, old: Var, at: &[Atom]) -> Atom {
        let e = &mut *self.e;
        let rows: Vec<_> = self.rows.iter().map(|&row| e.eq(at[0], row)).collect();
        let is_own_row = rows[1..].iter().fold(rows[0], |any, &is| e.or(any, is));
        let holds = at.iter().zip(&self.at).skip(1).fold(is_own_row, |all, (&read, &own)| {
            let is_same = e.eq(read, own);
            e.and(all, is_same)
        });
        let indices = vec!["{}"; at.len()].join(", ");
        let template =
            format!("element [{indices}] reads [{indices}], which another one overwrites");
        let message = Message::new(&template, &[&self.at, at].concat());
        let id = CheckId::new(std::mem::replace(self.checks, *self.checks + 1));
        let check = Check { id, kind: CheckKind::Reuse, status: Status::Kept, span: e.span };
        e.emit(Op::Check { check, holds, message }, []);
        e.read(old, at)
    }

    fn row(&mut self, key: (Var, Atom), index: Var, body: &Block) -> Vec<Atom> {
        if let Some((_, row)) = self.computed.iter().rfind(|(known, _)| *known == key) {
            return row.clone();
        }
        let mut renaming = Renaming::default();
        renaming.bind(index, key.1);
        let has_arrays = body.results.iter().any(|&part| !self.e.vars.shape(part).is_empty());
        let row = self.splice(&body.stmts, &body.results, &mut renaming, has_arrays);
        self.computed.push((key, row.clone()));
        row
    }

    /// Emits a copy of `stmts`, and gives its `results`. If those are `arrays`, of which only an
    /// element is wanted, then none of the maps in it is made whole.
    fn splice(
        &mut self,
        stmts: &[Stmt],
        results: &[Atom],
        renaming: &mut Renaming,
        arrays: bool,
    ) -> Vec<Atom> {
        for stmt in stmts {
            self.e.span = stmt.span;
            match (&stmt.op, viewed(stmt, &self.e.vars)) {
                // Whether such a guard is needed is decided later, and for the original alone.
                (Op::Check { check, .. }, _) if check.kind == CheckKind::Overflow => {}
                (Op::Index { array, at }, None) => {
                    let at = at.iter().filter_map(|it| it.position()).map(|it| renaming.atom(it));
                    let element = self.element(renaming.atom(*array), &at.collect::<Vec<_>>());
                    renaming.bind(stmt.outs[0], element);
                }
                (_, viewed)
                    if arrays && has_elements(stmt, &self.e.vars)
                        || viewed
                            .is_some_and(|array| self.leads_to_dest(renaming.array(array))) =>
                {
                    let mut copy = stmt.clone();
                    renaming.apply(&mut copy, None, &mut self.e.vars);
                    let copy = Rc::new(copy);
                    self.followed.extend(copy.outs.iter().map(|&out| (out, Some(copy.clone()))));
                }
                _ => self.copy(stmt.clone(), renaming),
            }
        }
        results.iter().map(|&result| renaming.atom(result)).collect()
    }

    fn copy(&mut self, mut stmt: Stmt, renaming: &mut Renaming) {
        stmt.op.children_mut(|child| match child {
            ChildMut::Atom(atom) => *atom = self.whole(renaming.atom(*atom)),
            ChildMut::Array(var) => *var = array(self.whole(renaming.atom(*var))),
            ChildMut::Binder(var) => *var = renaming.binder(*var, None, &mut self.e.vars),
            ChildMut::Block(stmts, results) => {
                let block = self.block(|this| {
                    let results = this.splice(stmts, results, renaming, false);
                    results.into_iter().map(|result| this.whole(result)).collect()
                });
                results.copy_from_slice(&block.results);
                *stmts = block.stmts;
            }
            ChildMut::Check(_) => {}
        });
        stmt.outs.iter_mut().for_each(|out| *out = renaming.binder(*out, None, &mut self.e.vars));
        self.e.push(stmt);
    }

    /// `value`, for code that needs all of it.
    fn whole(&mut self, value: Atom) -> Atom {
        if !value.as_var().is_some_and(|var| self.leads_to_dest(var)) {
            return value;
        }
        self.tabulate(value, &[])
    }

    fn tabulate(&mut self, array: Atom, outer: &[Atom]) -> Atom {
        let Some(&width) = self.e.vars.shape(array).get(outer.len()) else {
            return self.element(array, outer);
        };
        let index = self.e.vars.fresh(PrimType::I64);
        let body =
            self.block(|this| vec![this.tabulate(array, &[outer, &[index.into()]].concat())]);
        let ty = self.e.vars.type_of(body.results[0]).array(width);
        self.e.value(Op::Map { width, index, body }, ty).into()
    }

    fn block(&mut self, body: impl FnOnce(&mut Self) -> Vec<Atom>) -> Block {
        let (known, span) = (self.computed.len(), self.e.span);
        self.e.open();
        let results = recurse(|| body(self));
        self.computed.truncate(known);
        self.e.span = span;
        self.e.close(results)
    }

    fn leads_to_dest(&mut self, var: Var) -> bool {
        self.olds.contains_key(&var) || self.follow(var).is_some()
    }

    fn follow(&mut self, var: Var) -> Option<Rc<Stmt>> {
        if let Some(known) = self.followed.get(&var) {
            return known.clone();
        }
        let vars = &self.e.vars;
        let stmt = *self.outer.get(&var).filter(|_| !vars[var].ty.is_scalar())?;
        let may_follow =
            viewed(stmt, vars).is_some() || var >= self.since && has_elements(stmt, vars);
        let free = if may_follow { stmt.free_vars(vars) } else { Vec::new() };
        let is_followed = recurse(|| free.into_iter().any(|var| self.leads_to_dest(var)));
        let followed = is_followed.then(|| Rc::new(stmt.clone()));
        self.followed.extend(stmt.outs.iter().map(|&out| (out, followed.clone())));
        followed
    }
}

/// The maps that `body` repeats have passed their checks for all elements, so the copies of those
/// cannot fail. That is unless a float decides something, since it may round otherwise this time, or
/// a fold or a scatter may give another result.
fn mark_repeated_checks(body: &mut Block, vars: &Vars) {
    let mut may_differ = false;
    for stmt in &body.stmts {
        stmt.walk(&mut |stmt| {
            may_differ |= match &stmt.op {
                Op::Prim(_, operands) => {
                    vars.elem(operands[0]).is_float() && !vars.elem(stmt.outs[0]).is_float()
                }
                Op::Reduce(_) | Op::Scan(_) | Op::Hist(_) | Op::Scatter(_) => {
                    let is_float = |&out: &Var| vars.elem(out).is_float();
                    !stmt.is_deterministic(vars) && !stmt.outs.iter().all(is_float)
                }
                op => matches!(op, Op::Call { .. } | Op::Property(_)),
            }
        });
    }
    for stmt in body.stmts.iter_mut().filter(|_| !may_differ) {
        stmt.walk_mut(&mut |stmt| match &mut stmt.op {
            Op::Check { check, .. } if check.kind != CheckKind::Reuse => {
                check.status = Status::Proved { rests_on: vec![check.id] };
            }
            _ => {}
        });
    }
}

/// The array that `stmt` only shows in another way.
pub fn viewed(stmt: &Stmt, vars: &Vars) -> Option<Var> {
    match stmt.op {
        Op::Index { array, .. } if !vars[stmt.outs[0]].ty.is_scalar() => Some(array),
        Op::Transpose { array, .. } | Op::Reshape(array) | Op::Coerce(array) => Some(array),
        _ => None,
    }
}

/// Whether `stmt` gives only arrays, of which one element can be had without the work for others.
fn has_elements(stmt: &Stmt, vars: &Vars) -> bool {
    fn is_light(stmt: &Stmt, vars: &Vars) -> bool {
        match &stmt.op {
            Op::Prim(..) | Op::Check { .. } | Op::Index { .. } | Op::Table(_) => true,
            Op::If { then, otherwise, .. }
                if stmt.outs.iter().all(|&it| vars[it].ty.is_scalar()) =>
            {
                are_light(then, vars) && are_light(otherwise, vars)
            }
            _ => has_elements(stmt, vars),
        }
    }
    fn are_light(block: &Block, vars: &Vars) -> bool {
        recurse(|| block.stmts.iter().all(|stmt| is_light(stmt, vars)))
    }
    let ranks = || stmt.outs.iter().map(|&out| vars[out].ty.rank());
    match &stmt.op {
        Op::Map { body, .. } => ranks().all(|rank| rank == 1) || are_light(body, vars),
        Op::If { then, otherwise, .. } => {
            ranks().min() > Some(0) && are_light(then, vars) && are_light(otherwise, vars)
        }
        Op::Array(rows) => !rows.is_empty(),
        Op::Concat(parts) => !parts.is_empty(),
        Op::Iota | Op::Replicate(_) => true,
        _ => viewed(stmt, vars).is_some(),
    }
}
