//! Removes what no result or [effect](is_effect) depends on, down to single results of a statement and
//! single parts of a loop's state or a fold's operator.

use algiz_ir::core::{Atom, Child, ChildMut, Function, LoopForm, Monoid, Op, Stmt, Var, Vars};
use algiz_ir::recurse;

use crate::analysis::is_effect;

/// Returns the number of statements that are left.
pub fn remove_dead_code(function: &mut Function) -> usize {
    let Some(body) = &mut function.body else { return 0 };
    let mut graph = Graph { vars: &function.vars, needs: vec![Vec::new(); function.vars.len()] };
    let root = graph.node();
    graph.need(root, &body.results);
    graph.stmts(&body.stmts, root, root);
    sweep(&mut body.stmts, &graph.reached_from(root))
}

/// A node is a variable, by its index, or else a statement.
struct Graph<'a> {
    vars: &'a Vars,
    needs: Vec<Vec<usize>>,
}

impl Graph<'_> {
    fn node(&mut self) -> usize {
        self.needs.push(Vec::new());
        self.needs.len() - 1
    }

    fn need<A: Into<Atom> + Copy>(&mut self, node: usize, atoms: &[A]) {
        let vars = atoms.iter().filter_map(|&atom| atom.into().as_var());
        self.needs[node].extend(vars.map(Var::index));
    }

    /// Each of `vars` needs the atom in the same place.
    fn pair<A: Into<Atom> + Copy>(&mut self, vars: &[Var], atoms: &[A]) {
        vars.iter().zip(atoms).for_each(|(var, &atom)| self.need(var.index(), &[atom]));
    }

    fn tie(&mut self, these: &[Var], those: &[Var]) {
        self.pair(these, those);
        self.pair(those, these);
    }

    fn stmts(&mut self, stmts: &[Stmt], parent: usize, root: usize) {
        for stmt in stmts {
            let node = self.node();
            self.needs[node].push(parent);
            if is_effect(stmt) {
                self.needs[root].push(node);
            }
            stmt.outs.iter().for_each(|&out| self.bind(out, node));
            let is_whole = !self.by_parts(stmt, node);
            stmt.op.children(|child| match child {
                Child::Binder(&var) => self.bind(var, node),
                Child::Block(stmts, results) => {
                    recurse(|| self.stmts(stmts, node, root));
                    self.need(node, if is_whole { results } else { &[] });
                }
                Child::Atom(&atom) if is_whole => self.need(node, &[atom]),
                Child::Array(&array) if is_whole => self.need(node, &[array]),
                _ => {}
            });
            self.need(node, if is_whole { &stmt.outs } else { &[] });
        }
    }

    fn bind(&mut self, var: Var, node: usize) {
        self.needs[var.index()].push(node);
        self.need(var.index(), &self.vars[var].ty.shape);
    }

    /// Records what each result needs, if the statement is one whose results can go one by one.
    fn by_parts(&mut self, Stmt { outs, op, .. }: &Stmt, node: usize) -> bool {
        match op {
            Op::If { cond, then, otherwise } => {
                self.need(node, &[*cond]);
                self.pair(outs, &then.results);
                self.pair(outs, &otherwise.results);
            }
            Op::Loop(it) => {
                match &it.form {
                    LoopForm::For { bound, .. } => self.need(node, &[*bound]),
                    LoopForm::While(cond) => self.need(node, &cond.results),
                }
                self.tie(outs, &it.params);
                self.pair(outs, &it.init);
                self.pair(outs, &it.body.results);
            }
            Op::Map { width, body, .. } => {
                self.need(node, &[*width]);
                self.pair(outs, &body.results);
            }
            Op::Reduce(fold) | Op::Scan(fold) => {
                self.need(node, &[fold.width]);
                self.pair(outs, &fold.inputs);
                let Monoid { op, neutral, .. } = &fold.monoid;
                op.params.chunks(outs.len().max(1)).for_each(|side| self.tie(outs, side));
                self.pair(outs, neutral);
                self.pair(outs, &op.body.results);
            }
            Op::Scatter(scatter) => {
                self.need(node, &[scatter.writes.width]);
                self.need(node, &scatter.writes.indices);
                self.pair(outs, &scatter.writes.dests);
                self.pair(outs, &scatter.writes.values);
            }
            _ => return false,
        }
        true
    }

    fn reached_from(self, root: usize) -> Vec<bool> {
        let (mut reached, mut open) = (vec![false; self.needs.len()], vec![root]);
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut reached[node], true) {
                open.extend(&self.needs[node]);
            }
        }
        reached
    }
}

fn sweep(stmts: &mut Vec<Stmt>, live: &[bool]) -> usize {
    let mut total = 0;
    stmts.retain_mut(|stmt| {
        // Once its dead counter has gone, a loop can no longer be seen to end.
        let (has_effect, mut inside) = (is_effect(stmt), 0);
        stmt.op.children_mut(|child| {
            if let ChildMut::Block(stmts, _) = child {
                inside += recurse(|| sweep(stmts, live));
            }
        });
        let kept: Vec<_> = stmt.outs.iter().map(|out| live[out.index()]).collect();
        let is_live = has_effect || inside > 0 || kept.contains(&true);
        if is_live {
            total += 1 + inside;
            drop_parts(stmt, &kept);
        }
        is_live
    });
    total
}

fn drop_parts(stmt: &mut Stmt, kept: &[bool]) {
    fn only<T>(items: &mut Vec<T>, kept: &[bool]) {
        let mut kept = kept.iter().cycle();
        items.retain(|_| kept.next() == Some(&true));
    }
    only(&mut stmt.outs, kept);
    match &mut stmt.op {
        Op::If { then, otherwise, .. } => {
            only(&mut then.results, kept);
            only(&mut otherwise.results, kept);
        }
        Op::Loop(it) => {
            only(&mut it.params, kept);
            only(&mut it.init, kept);
            only(&mut it.body.results, kept);
        }
        Op::Map { body, .. } => only(&mut body.results, kept),
        Op::Reduce(fold) | Op::Scan(fold) => {
            only(&mut fold.inputs, kept);
            only(&mut fold.monoid.neutral, kept);
            only(&mut fold.monoid.op.params, kept);
            only(&mut fold.monoid.op.body.results, kept);
        }
        Op::Scatter(scatter) => {
            only(&mut scatter.writes.dests, kept);
            only(&mut scatter.writes.values, kept);
        }
        _ => {}
    }
}
