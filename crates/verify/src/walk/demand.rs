//! Which variables the checks of a function depend on. Only those are worth a query.

use algiz_ir::core::{Atom, CheckId, CheckKind, Child, Function, LoopForm, Op, Stmt, Var};
use algiz_ir::recurse;

pub struct Demand {
    matters: Vec<bool>,
    runs: Vec<bool>,
    passed: Vec<bool>,
}

/// Who needs whom. After the variables there is a node for reaching each statement with blocks.
struct Graph<'f> {
    function: &'f Function,
    is_kept: &'f dyn Fn(CheckId) -> bool,
    needs: Vec<Vec<usize>>,
    /// What some proof is about.
    goals: Vec<usize>,
    /// What the program uses for anything but a contract that may be proved.
    uses: Vec<usize>,
    /// Floats that are computed, through which no proof sees.
    opaque: Vec<bool>,
    passed: Vec<bool>,
}

impl Demand {
    /// `is_kept` tells the contracts that are known to run.
    pub fn of(
        function: &Function,
        results_matter: bool,
        is_kept: impl Fn(CheckId) -> bool,
    ) -> Self {
        let count = function.vars.len();
        let mut graph = Graph {
            function,
            is_kept: &is_kept,
            needs: vec![Vec::new(); count],
            goals: Vec::new(),
            uses: function.results.iter().map(|result| result.index()).collect(),
            opaque: vec![false; count],
            passed: vec![false; count],
        };
        if results_matter {
            graph.goals.clone_from(&graph.uses);
        }
        let top = graph.node();
        if let Some(body) = &function.body {
            graph.pair(&function.results, &body.results);
            graph.stmts(&body.stmts, top);
        }
        graph.stmts(&function.requires, top);
        graph.stmts(&function.ensures, top);
        Self {
            matters: graph.reach(&graph.goals, &graph.opaque),
            runs: graph.reach(&graph.uses, &[]),
            passed: graph.passed,
        }
    }

    pub fn matters(&self, var: Var) -> bool {
        self.matters[var.index()]
    }

    /// Whether the variable is an argument of some call.
    pub fn is_passed(&self, var: Var) -> bool {
        self.passed[var.index()]
    }

    /// Whether the variable is still needed once the contracts that are not kept are proved.
    pub fn runs(&self, var: Var) -> bool {
        self.runs[var.index()]
    }
}

impl Graph<'_> {
    fn node(&mut self) -> usize {
        self.needs.push(Vec::new());
        self.needs.len() - 1
    }

    fn need(&mut self, node: usize, atom: impl Into<Atom>) {
        self.needs[node].extend(atom.into().as_var().map(Var::index));
    }

    fn pair(&mut self, vars: &[Var], atoms: &[impl Into<Atom> + Copy]) {
        vars.iter().zip(atoms).for_each(|(var, &atom)| self.need(var.index(), atom));
    }

    fn stmts(&mut self, stmts: &[Stmt], place: usize) {
        stmts.iter().for_each(|stmt| recurse(|| self.stmt(stmt, place)));
    }

    fn stmt(&mut self, stmt: &Stmt, place: usize) {
        let (operands, inside, outs) = (self.node(), self.node(), &stmt.outs[..]);
        outs.iter().for_each(|out| self.needs[out.index()].push(operands));
        self.needs[inside].extend([place, operands]);
        stmt.op.children(|child| {
            if let Child::Block(stmts, _) = child {
                self.stmts(stmts, inside);
            }
        });
        match &stmt.op {
            Op::Check { check, holds, .. } => {
                self.need(operands, *holds);
                self.goals.push(inside);
                let runs = check.kind != CheckKind::Contract || (self.is_kept)(check.id);
                self.uses.extend(runs.then_some(inside));
            }
            Op::If { cond, then, otherwise } => {
                self.need(operands, *cond);
                [then, otherwise].iter().for_each(|block| self.pair(outs, &block.results));
            }
            Op::Map { width, body, .. } => {
                self.need(operands, *width);
                self.pair(outs, &body.results);
            }
            Op::Loop(it) => {
                match &it.form {
                    LoopForm::For { bound, .. } => self.need(operands, *bound),
                    // It runs even if its results are not used, since it may not end.
                    LoopForm::While(cond) => {
                        self.need(operands, cond.results[0]);
                        self.uses.push(inside);
                    }
                }
                self.pair(outs, &it.params);
                self.pair(&it.params, &it.init);
                self.pair(&it.params, &it.body.results);
            }
            Op::Overwrite(it) => {
                self.need(operands, it.width);
                self.function.vars.shape(it.dests[0]).iter().for_each(|&n| self.need(operands, n));
                self.pair(&it.olds, &it.dests);
                self.pair(outs, &it.equals);
                if !stmt.is_deterministic(&self.function.vars) {
                    for (row, elements) in it.writes() {
                        self.need(operands, row[0]);
                        self.pair(outs, elements);
                    }
                }
                self.uses.extend(it.body.results.iter().filter_map(|x| x.as_var()).map(Var::index));
            }
            Op::Scatter(scatter) => {
                let writes = &scatter.writes;
                self.pair(outs, &writes.dests);
                self.pair(outs, &writes.values);
                self.need(operands, writes.width);
                let shape = self.function.vars.shape(writes.dests[0]);
                shape.iter().for_each(|&size| self.need(operands, size));
                writes.indices.iter().for_each(|&indices| self.need(operands, indices));
                self.goals.push(inside);
                self.uses.push(inside);
                self.uses.extend(writes.values.iter().map(|values| values.index()));
            }
            op => {
                op.children(|child| match child {
                    Child::Atom(&atom) => self.need(operands, atom),
                    Child::Array(&array) => self.need(operands, array),
                    Child::Block(_, results) => {
                        results.iter().for_each(|&it| self.need(operands, it))
                    }
                    Child::Binder(binder) => self.needs[binder.index()].push(operands),
                    Child::Check(_) => {}
                });
                match op {
                    Op::Prim(..) => {
                        self.opaque[outs[0].index()] = self.function.vars.elem(outs[0]).is_float()
                    }
                    Op::Call { args, .. } => {
                        self.uses.push(inside);
                        args.iter()
                            .filter_map(|arg| arg.as_var())
                            .for_each(|it| self.passed[it.index()] = true);
                    }
                    _ => {}
                }
            }
        }
    }

    fn reach(&self, roots: &[usize], opaque: &[bool]) -> Vec<bool> {
        let (mut reached, mut stack) = (vec![false; self.needs.len()], roots.to_vec());
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut reached[node], true) && opaque.get(node) != Some(&true) {
                stack.extend(&self.needs[node]);
            }
        }
        reached
    }
}
