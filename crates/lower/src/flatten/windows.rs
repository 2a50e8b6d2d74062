//! Loops and branches that only ever give slices of one array give where the slice lies instead.
//!
//! A lifted loop stores its array parameters for each thread. Without this step, a search that
//! narrows a free array by slicing it would copy that array for each thread and on each iteration.

use algiz_ir::core::{
    Atom, Block, Child, ChildMut, Function, LoopForm, Op, Renaming, Stmt, Subscript, Var,
};
use algiz_ir::emit::Emitter;
use algiz_ir::recurse;
use algiz_value::PrimType;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn pass_by_position(function: &mut Function) {
    let Some(body) = &mut function.body else { return };
    let mut roots = Roots::default();
    loop {
        let refuted = roots.refuted.len();
        roots.of.clear();
        roots.find(&body.stmts, &|var| !function.vars[var].ty.is_scalar());
        if roots.refuted.len() == refuted {
            break;
        }
    }
    let e = Emitter::new(std::mem::take(&mut function.vars), function.span);
    let mut windows = Windows { e, roots: roots.of, places: FxHashMap::default() };
    windows.block(&mut body.stmts);
    function.vars = windows.e.finish();
}

/// Finds the *windows*: arrays that are always evenly spaced rows of one array, their *root*.
#[derive(Default)]
struct Roots {
    of: FxHashMap<Var, Var>,
    /// A loop's parameter is taken for a window on the root of its first value until it is here.
    refuted: FxHashSet<Var>,
}

impl Roots {
    fn root(&self, atom: Atom) -> Option<Var> {
        atom.as_var().map(|var| self.of.get(&var).copied().unwrap_or(var))
    }

    fn assign(&mut self, var: Var, like: Atom) {
        self.of.extend(self.root(like).map(|root| (var, root)));
    }

    fn find(&mut self, stmts: &[Stmt], is_array: &dyn Fn(Var) -> bool) {
        for Stmt { outs, op, .. } in stmts {
            if let Op::Loop(it) = op {
                for (&param, &init) in it.params.iter().zip(&it.init) {
                    if is_array(param) && !self.refuted.contains(&param) {
                        self.assign(param, init);
                    }
                }
            }
            op.children(|child| {
                if let Child::Block(stmts, _) = child {
                    recurse(|| self.find(stmts, is_array));
                }
            });
            match op {
                Op::Index { array, at } if matches!(at[..], [Subscript::Slice { .. }]) => {
                    self.assign(outs[0], (*array).into());
                }
                Op::Coerce(array) => self.assign(outs[0], (*array).into()),
                Op::If { then, otherwise, .. } => {
                    for ((&out, &a), &b) in outs.iter().zip(&then.results).zip(&otherwise.results) {
                        if is_array(out) && self.root(a) == self.root(b) {
                            self.assign(out, a);
                        }
                    }
                }
                Op::Loop(it) => {
                    for ((&out, &param), &next) in outs.iter().zip(&it.params).zip(&it.body.results)
                    {
                        match self.of.get(&param) {
                            Some(&root) if self.root(next) == Some(root) => self.assign(out, next),
                            Some(_) => _ = self.refuted.insert(param),
                            None => {}
                        }
                    }
                }
                _ => {}
            }
        }
    }
}

struct Windows {
    e: Emitter,
    roots: FxHashMap<Var, Var>,
    /// The start and the stride of each window in its root.
    places: FxHashMap<Var, [Atom; 2]>,
}

impl Windows {
    fn block(&mut self, stmts: &mut Vec<Stmt>) {
        self.e.open();
        recurse(|| std::mem::take(stmts).into_iter().for_each(|stmt| self.stmt(stmt)));
        *stmts = self.e.close(Vec::new()).stmts;
    }

    fn stmt(&mut self, mut stmt: Stmt) {
        self.e.span = stmt.span;
        let is_window = |at: &usize| self.roots.contains_key(&stmt.outs[*at]);
        let windows: Vec<usize> = (0..stmt.outs.len()).filter(is_window).collect();
        let entry = match &mut stmt.op {
            Op::Loop(it) => self.receive(&mut it.params, &windows),
            _ => Vec::new(),
        };
        stmt.op.children_mut(|child| {
            if let ChildMut::Block(stmts, _) = child {
                self.block(stmts);
            }
        });
        match &mut stmt.op {
            _ if windows.is_empty() => return self.e.push(stmt),
            Op::If { then, otherwise, .. } => {
                self.pass(&mut then.results, &windows);
                self.pass(&mut otherwise.results, &windows);
            }
            Op::Loop(it) => {
                self.pass(&mut it.init, &windows);
                self.pass(&mut it.body.results, &windows);
                if let LoopForm::While(cond) = &mut it.form {
                    let stmts = [&entry[..], &cond.stmts].concat();
                    let code = Block { stmts, results: cond.results.clone() };
                    *cond = self.e.block(|e| Renaming::default().inline(&code, None, e));
                }
                it.body.stmts.splice(..0, entry);
            }
            _ => return self.view(stmt),
        }
        let exit = self.receive(&mut stmt.outs, &windows);
        [stmt].into_iter().chain(exit).for_each(|stmt| self.e.push(stmt));
    }

    /// Emits a slice or a coercion, and notes its place.
    fn view(&mut self, stmt: Stmt) {
        let place = match &stmt.op {
            Op::Index { array, at } if let [Subscript::Slice { start, stride, .. }] = at[..] => {
                let [first, step] = self.place((*array).into());
                let offset = self.e.mul(start, step);
                [self.e.add(first, offset), self.e.mul(stride, step)]
            }
            Op::Coerce(array) => self.place((*array).into()),
            _ => unreachable!("nothing else gives a window"),
        };
        self.places.insert(stmt.outs[0], place);
        self.e.push(stmt);
    }

    fn place(&self, array: Atom) -> [Atom; 2] {
        let known = array.as_var().and_then(|array| self.places.get(&array));
        known.copied().unwrap_or([Atom::size(0), Atom::size(1)])
    }

    /// Replaces these of `values` by their starts, and adds their strides at the end.
    fn pass(&self, values: &mut Vec<Atom>, windows: &[usize]) {
        for &at in windows {
            let [start, stride] = self.place(values[at]);
            values[at] = start;
            values.push(stride);
        }
    }

    /// The same for `binders`. Gives the statements that bind the windows themselves.
    fn receive(&mut self, binders: &mut Vec<Var>, windows: &[usize]) -> Vec<Stmt> {
        let rebind = |&at: &usize| {
            let place = [(); 2].map(|()| self.e.vars.fresh(PrimType::I64));
            let window = std::mem::replace(&mut binders[at], place[0]);
            binders.push(place[1]);
            let [start, stride] = place.map(Atom::Var);
            self.places.insert(window, [start, stride]);
            let at = vec![Subscript::Slice { start, len: self.e.rows(window), stride }];
            let op = Op::Index { array: self.roots[&window], at };
            Stmt { outs: vec![window], op, span: self.e.span }
        };
        windows.iter().map(rebind).collect()
    }
}
