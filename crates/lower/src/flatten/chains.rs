//! Finds the arrays that a piece of code only updates: each write takes what the last one gave, and nothing
//! needs an earlier form. Such an array can stay [resident](super::residents). A wrong answer here would
//! cost copies, and change no result.

use algiz_ir::core::{Atom, Block, Function, FunctionId, Loop, LoopForm, Op, Stmt, Var, Vars};
use algiz_ir::{Arena, recurse};

use super::form::is_sequential;
use crate::analysis::cost::is_small;
use crate::analysis::{any, is_view, taken_over};
use crate::params::Tuning;

/// How an array is written on its way through some code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Chain {
    Untouched,
    /// By statements of the code itself, which every thread reaches.
    Direct,
    /// Under a branch, a loop or a call.
    Nested,
}

/// A result of a function that is one of its parameters, updated.
#[derive(Clone, Copy)]
pub struct Updated {
    pub function: FunctionId,
    pub param: usize,
    pub result: usize,
}

#[derive(Clone, Copy)]
pub struct Chains<'a> {
    pub vars: &'a Vars,
    pub tuning: &'a Tuning,
    pub updated: &'a [Updated],
}

/// While a function is examined, its calls of itself are taken to do what it is hoped to do.
pub fn updated_parameters(functions: &Arena<Function>, tuning: &Tuning) -> Vec<Updated> {
    let mut updated = Vec::new();
    for (function, Function { vars, params, body, results, .. }) in functions.iter() {
        let Some(body) = body else { continue };
        let pairs = (0..params.len()).flat_map(|j| (0..results.len()).map(move |k| (j, k)));
        let mut writes = false;
        body.stmts.iter().for_each(|stmt| writes |= any(stmt, is_write));
        for (param, result) in pairs.filter(|_| writes) {
            updated.push(Updated { function, param, result });
            let chain = Chains { vars, tuning, updated: &updated }.of(body, params[param], result);
            if chain.is_none_or(|chain| chain == Chain::Untouched) {
                updated.pop();
            }
        }
    }
    updated
}

fn is_write(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::Update { .. } | Op::Scatter(_))
}

impl Chains<'_> {
    /// How parameter `k` of a loop is written in each iteration, if it is only updated.
    pub fn of_parameter(self, it: &Loop, k: usize) -> Option<Chain> {
        let cond = if let LoopForm::While(cond) = &it.form { &cond.stmts[..] } else { &[] };
        let is_spared = !cond.iter().any(|stmt| self.consumes(stmt, &it.params[k..=k]));
        self.of(&it.body, it.params[k], k).filter(|_| is_spared)
    }

    /// How `array` is written in the two arms of a branch, if it is only updated to give result `k`.
    pub fn of_arms(self, arms: [&Block; 2], array: Var, k: usize) -> Option<Chain> {
        Some(self.of(arms[0], array, k)?.max(self.of(arms[1], array, k)?))
    }

    /// An array that is small enough for a thread to copy is never worth keeping in place.
    fn of(self, block: &Block, array: Var, k: usize) -> Option<Chain> {
        let result = block.results[k].as_var()?;
        let ty = &self.vars[array].ty;
        if is_small(&ty.shape, self.tuning)
            || ty.without_sizes() != self.vars[result].ty.without_sizes()
        {
            return None;
        }
        // The names of its latest form, the arrays that may be views of that, and all earlier forms.
        let (mut names, mut views, mut stale) = (vec![array], Vec::new(), Vec::new());
        let mut chain = Chain::Untouched;
        for stmt in &block.stmts {
            let free = stmt.free_vars(self.vars);
            let used = |among: &[Var]| Vec::from_iter(free.iter().filter(|it| among.contains(it)));
            let (own, has_view) = (used(&names), !used(&views).is_empty());
            if !used(&stale).is_empty() {
                return None;
            }
            if self.consumes(stmt, &names) {
                let [&name] = own[..] else { return None };
                let next = self.successor(stmt, name).filter(|_| is_write(stmt) || !has_view)?;
                chain = chain.max(if is_write(stmt) { Chain::Direct } else { Chain::Nested });
                stale.extend(std::mem::replace(&mut names, vec![next]));
                stale.append(&mut views);
            } else if matches!(stmt.op, Op::Coerce(_)) && !own.is_empty() {
                names.extend(&stmt.outs);
            } else if (has_view || !own.is_empty()) && self.may_give_views(stmt) {
                views.extend(stmt.outs.iter().filter(|&&out| !self.vars[out].ty.is_scalar()));
            }
        }
        let all = [names.clone(), views, stale].concat();
        let given =
            block.results.iter().filter(|it| it.as_var().is_some_and(|it| all.contains(&it)));
        (names.contains(&result) && given.count() == 1).then_some(chain)
    }

    /// The result of `stmt` that is `array`, updated.
    fn successor(self, stmt: &Stmt, array: Var) -> Option<Var> {
        let only_place = |atoms: &[Atom]| {
            let mut places = (0..atoms.len()).filter(|&k| atoms[k] == array.into());
            places.next().filter(|_| places.next().is_none())
        };
        let k = recurse(|| match &stmt.op {
            Op::Update { array: dest, .. } => (*dest == array).then_some(0),
            Op::Scatter(scatter) => (scatter.writes.dests == [array]).then_some(0),
            Op::If { then, otherwise, .. } => {
                (0..stmt.outs.len()).find(|&k| self.of_arms([then, otherwise], array, k).is_some())
            }
            // A sequential loop runs in its thread, on a copy.
            Op::Loop(it) if !is_sequential(stmt, self.vars, self.tuning) => {
                let reads_first =
                    it.body.stmts.iter().any(|it| it.free_vars(self.vars).contains(&array));
                only_place(&it.init).filter(|&k| !reads_first && self.of_parameter(it, k).is_some())
            }
            Op::Call { function, args } => {
                let place = (*function, only_place(args)?);
                Some(self.updated.iter().find(|it| (it.function, it.param) == place)?.result)
            }
            _ => None,
        })?;
        Some(stmt.outs[k])
    }

    /// Whether `stmt` would like to write to one of `arrays`, at any depth.
    fn consumes(self, stmt: &Stmt, arrays: &[Var]) -> bool {
        any(stmt, |stmt| match &stmt.op {
            Op::Call { function, args } => self.updated.iter().any(|it| {
                it.function == *function
                    && arrays.iter().any(|&array| args[it.param] == array.into())
            }),
            _ => taken_over(stmt).iter().any(|array| arrays.contains(array)),
        })
    }

    fn may_give_views(self, stmt: &Stmt) -> bool {
        is_view(stmt, self.vars) || matches!(stmt.op, Op::If { .. } | Op::Concat(_) | Op::Array(_))
    }
}
