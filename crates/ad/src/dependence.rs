//! What each value and each statement needs, through data and control. Followed one way it finds
//! dead code, and the other way the values that a second evaluation may not reproduce.

use std::hash::Hash;

use algiz_ir::core::*;
use algiz_ir::recurse;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Var(Var),
    /// By its address, so the code may not move while its graph is in use.
    Stmt(usize),
}

pub struct Dependences<'v> {
    vars: &'v Vars,
    /// Results that are known beforehand, so that their statements need no operands.
    given: &'v FxHashSet<Var>,
    /// The first of each pair needs the second.
    needs: Vec<(Node, Node)>,
}

/// The nodes that `edges` lead to from `starts`, these included.
pub fn reach<N: Copy + Eq + Hash>(
    edges: impl Iterator<Item = (N, N)>,
    mut starts: Vec<N>,
) -> FxHashSet<N> {
    let mut next: FxHashMap<N, Vec<N>> = FxHashMap::default();
    edges.for_each(|(from, to)| next.entry(from).or_default().push(to));
    let mut reached = FxHashSet::default();
    while let Some(node) = starts.pop() {
        if reached.insert(node) {
            starts.extend(next.get(&node).into_iter().flatten());
        }
    }
    reached
}

impl Node {
    pub fn of(stmt: &Stmt) -> Self {
        Self::Stmt(std::ptr::from_ref(stmt).addr())
    }
}

impl<'v> Dependences<'v> {
    pub fn of(stmts: &[Stmt], vars: &'v Vars, given: &'v FxHashSet<Var>) -> Self {
        let mut graph = Self { vars, given, needs: Vec::new() };
        stmts.iter().for_each(|stmt| graph.stmt(stmt));
        graph
    }

    pub fn needed_by(&self, nodes: Vec<Node>) -> FxHashSet<Node> {
        reach(self.needs.iter().copied(), nodes)
    }

    pub fn needing(&self, nodes: Vec<Node>) -> FxHashSet<Node> {
        reach(self.needs.iter().map(|&(a, b)| (b, a)), nodes)
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let node = Node::of(stmt);
        stmt.outs.iter().for_each(|&out| self.bind(out, node));
        if matches!(&stmt.outs[..], [out] if self.given.contains(out)) {
            return;
        }
        let is_whole = !self.by_results(stmt, node);
        stmt.op.children(|child| match child {
            Child::Binder(&var) => self.bind(var, node),
            Child::Block(stmts, results) => {
                for inner in stmts {
                    self.needs.push((Node::of(inner), node));
                    recurse(|| self.stmt(inner));
                }
                self.need(node, if is_whole { results } else { &[] });
            }
            Child::Atom(&atom) if is_whole => self.need(node, &[atom]),
            Child::Array(&array) if is_whole => self.need(node, &[array]),
            _ => {}
        });
        self.need(node, if is_whole { &stmt.outs } else { &[] });
    }

    /// Records what each result needs, for the statements whose results stand apart.
    fn by_results(&mut self, Stmt { outs, op, .. }: &Stmt, node: Node) -> bool {
        match op {
            Op::If { cond, then, otherwise } => {
                self.need(node, &[*cond]);
                self.each(outs, &then.results);
                self.each(outs, &otherwise.results);
            }
            Op::Map { width, body, .. } => {
                self.need(node, &[*width]);
                self.each(outs, &body.results);
            }
            Op::Loop(it) => {
                match &it.form {
                    LoopForm::For { bound, .. } => self.need(node, &[*bound]),
                    LoopForm::While(cond) => self.need(node, &cond.results),
                }
                self.each(outs, &it.params);
                self.each(&it.params, outs);
                self.each(outs, &it.init);
                self.each(outs, &it.body.results);
            }
            _ => return false,
        }
        true
    }

    fn bind(&mut self, var: Var, node: Node) {
        self.needs.push((Node::Var(var), node));
        self.need(Node::Var(var), &self.vars[var].ty.shape);
    }

    fn need<A: Into<Atom> + Copy>(&mut self, node: Node, atoms: &[A]) {
        let vars = atoms.iter().filter_map(|&atom| atom.into().as_var());
        self.needs.extend(vars.map(|var| (node, Node::Var(var))));
    }

    fn each<A: Into<Atom> + Copy>(&mut self, vars: &[Var], atoms: &[A]) {
        vars.iter().zip(atoms).for_each(|(&var, &atom)| self.need(Node::Var(var), &[atom]));
    }
}
