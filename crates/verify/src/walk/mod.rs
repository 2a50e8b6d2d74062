//! One symbolic pass over a function, which gives each variable a term and each check a verdict.
//!
//! An array's term is its index function, with slot `k` for the index in dimension `k`. A term is
//! the variable's value whenever its statement has run and the indices are in bounds, and means
//! nothing otherwise. An unknown value inside a map is a function of the maps' indices, so what is
//! learned in the body can be kept for all of them.

mod advice;
mod array;
mod call;
mod candidates;
mod contents;
mod counters;
mod counts;
mod demand;
mod float;
mod fold;
mod loops;
mod operator;
mod overwrite;
mod property;
mod reliance;
mod remarks;
mod scalar;
mod scatter;
mod segments;
mod simplify;
mod sums;
mod values;

use std::collections::BTreeSet;
use std::rc::Rc;

use algiz_ir::core::{
    Atom, Block, Check, CheckId, CheckKind, FunctionId, Op, Program, Status, Stmt, Var, Vars,
};
use algiz_ir::recurse;
use rustc_hash::{FxHashMap, FxHashSet};

use self::demand::Demand;
use self::float::Floats;
use self::reliance::Reliance;
use self::scalar::Unguarded;
use self::sums::Sums;
use self::values::Function;
use crate::inquiry::Inquiry;
use crate::prover::{Budget, Effort, Fact, Mark, Origin, Prover};
use crate::term::{Meaning, Prop, Symbol, Term, Terms};

/// What the walk of one function found.
#[derive(Default)]
pub struct Findings {
    /// By the address of the statement.
    pub verdicts: FxHashMap<*const Stmt, Verdict>,
    /// Each call's function, with how many of `undecided` come before it.
    pub calls: Vec<(FunctionId, usize)>,
    /// The checks that stay and that speak of many elements.
    pub undecided: Vec<CheckId>,
    kept_contracts: Vec<CheckId>,
    /// The floats that were taken to round as an earlier one did.
    borrowers: Vec<Var>,
}

#[derive(Clone, Default)]
pub struct Verdict {
    /// What the proof of the statement's check rests on, if there is one.
    pub proof: Option<BTreeSet<Origin>>,
    pub in_bounds: bool,
    pub covers: bool,
    /// No two writes of a histogram go to one slot.
    pub is_injective: bool,
}

struct Walk<'w, 't> {
    program: &'w Program,
    inquiry: &'w Inquiry,
    /// The function whose checks are being decided.
    subject: FunctionId,
    terms: &'t Terms<'t>,
    prover: Prover<'t>,
    frame: Frame<'w, 't>,
    /// The indices of the enclosing maps, outermost first.
    indices: Vec<Term<'t>>,
    /// The conditions of the enclosing branches.
    branches: Vec<Prop<'t>>,
    /// False while code is only being read for its value, and its checks are taken to pass.
    is_deciding: bool,
    /// Whether a check depends on the results of the current statement.
    matters: bool,
    /// How many loops are being tried for their invariants, and the conditions met meanwhile.
    trials: usize,
    conditions: Vec<Prop<'t>>,
    /// How many bodies have been read for the current call of the subject.
    opened: usize,
    /// How many postconditions of calls are being read.
    open_postconditions: usize,
    reliance: Reliance,
    demands: FxHashMap<FunctionId, Rc<Demand>>,
    functions: FxHashMap<Function, Symbol<'t>>,
    /// The abbreviations that stand for hashes.
    hashes: FxHashSet<Symbol<'t>>,
    floats: Floats<'t>,
    sums: Sums<'t>,
    findings: Findings,
}

/// The function whose statements are being walked, which may be one that was called.
struct Frame<'w, 't> {
    function: FunctionId,
    vars: &'w Vars,
    values: FxHashMap<Var, Term<'t>>,
    demand: Rc<Demand>,
}

/// A proved comparison that is larger is worth keeping for later proofs.
const MAX_PLAIN: u32 = 10;
/// The cost of walking a statement, in the prover's steps.
const STATEMENT_COST: u64 = 100;
/// After so many walks of a function, all its contracts are taken to run.
const MAX_ATTEMPTS: usize = 2;

/// Decides the checks of a function, for all arguments that meet its precondition.
pub fn function(program: &Program, id: FunctionId, budget: Budget, inquiry: &Inquiry) -> Findings {
    let function = &program.functions[id];
    let mut kept = BTreeSet::<CheckId>::new();
    let mut demand = Demand::of(function, false, |_| false);
    // Only what never runs may borrow a float's value (see `float`), and a contract that is not
    // proved does run. If one has borrowed, the walk starts again with that contract known to run.
    for _ in 0..MAX_ATTEMPTS {
        let findings = attempt(program, id, demand, budget, inquiry);
        kept.extend(&findings.kept_contracts);
        demand = Demand::of(function, false, |check| kept.contains(&check));
        if !findings.borrowers.iter().any(|&var| demand.runs(var)) {
            return findings;
        }
    }
    attempt(program, id, Demand::of(function, false, |_| true), budget, inquiry)
}

fn attempt(
    program: &Program,
    id: FunctionId,
    demand: Demand,
    budget: Budget,
    inquiry: &Inquiry,
) -> Findings {
    let function = &program.functions[id];
    let Some(body) = &function.body else { return Findings::default() };
    inquiry.start_function();
    let arena = bumpalo::Bump::new();
    let terms = Terms::new(&arena);
    let demand = Rc::new(demand);
    let mut walk = Walk {
        program,
        inquiry,
        subject: id,
        terms: &terms,
        prover: Prover::new(budget),
        frame: Frame { function: id, vars: &function.vars, values: FxHashMap::default(), demand },
        indices: Vec::new(),
        branches: Vec::new(),
        is_deciding: false,
        matters: false,
        trials: 0,
        conditions: Vec::new(),
        opened: 0,
        open_postconditions: 0,
        reliance: Reliance::default(),
        demands: FxHashMap::default(),
        functions: FxHashMap::default(),
        hashes: FxHashSet::default(),
        floats: Floats::default(),
        sums: Sums::default(),
        findings: Findings::default(),
    };
    walk.prover.smt_fallback = Rc::clone(&inquiry.smt_fallback);
    walk.bind_unknown(&function.params);
    if program.uncalled.contains(&id) || program.entries.iter().any(|it| it.function == id) {
        function.params.iter().for_each(|&input| walk.floats.note_rounded(walk.value(input)));
    }
    let ((), given) = walk.within(terms.truth(true), |walk| walk.stmts(&function.requires));
    for fact in given {
        let origin = fact.origin.map(|_| Origin::Caller);
        walk.prover.scope.assume(fact.from(origin));
    }
    walk.is_deciding = true;
    let results = walk.block(body);
    walk.bind_all(&function.results, &results);
    walk.stmts(&function.ensures);
    walk.describe_arrays(function);
    walk.findings
}

impl<'w, 't> Walk<'w, 't> {
    fn block(&mut self, block: &'w Block) -> Vec<Term<'t>> {
        self.stmts(&block.stmts);
        self.values(&block.results)
    }

    fn stmts(&mut self, stmts: &'w [Stmt]) {
        let (outer, mut unguarded) = (self.matters, Unguarded::default());
        for stmt in stmts {
            self.run(stmt);
            // An operation may come before its overflow guard, after which it is exact.
            if let Some(guarded) = unguarded.pass(stmt) {
                self.run(guarded);
            }
        }
        self.matters = outer;
    }

    fn run(&mut self, stmt: &'w Stmt) {
        self.prover.budget.spend(Effort::Quick, STATEMENT_COST);
        self.matters = stmt.outs.iter().any(|&out| self.is_wanted(out));
        let values = recurse(|| self.stmt(stmt));
        self.bind_all(&stmt.outs, &values);
    }

    fn stmt(&mut self, stmt: &'w Stmt) -> Vec<Term<'t>> {
        let outs = &stmt.outs[..];
        match &stmt.op {
            Op::Prim(op, operands) => vec![self.prim(*op, operands, outs[0])],
            Op::Check { check, holds, .. } => {
                self.check(stmt, check, self.value(*holds).truth());
                Vec::new()
            }
            Op::Property(property) => vec![self.property(property).value()],
            Op::Array(rows) => vec![self.literal(rows, outs[0])],
            Op::Table(table) => vec![self.table(table, outs[0])],
            Op::Blank => self.unknowns(outs),
            Op::Iota => vec![self.terms.slot(0)],
            Op::Replicate(row) => vec![self.rows(self.value(*row), self.rank(*row), None)],
            Op::Index { array, at } => vec![self.index(*array, at)],
            Op::Update { array, at, value } => vec![self.update(*array, at, *value)],
            Op::Concat(arrays) => vec![self.concat(arrays, outs[0])],
            Op::Transpose { array, order } => vec![self.transpose(*array, order)],
            Op::Reshape(array) => vec![self.reshape(*array, outs[0])],
            Op::Coerce(array) => vec![self.value(*array)],
            Op::If { cond, then, otherwise } => self.branch(*cond, [then, otherwise], outs),
            Op::Loop(it) => self.repeat(it),
            Op::Call { function, args } => self.call(*function, args, outs),
            Op::Map { width, index, body } => self.map(*width, *index, body),
            Op::FlatMap { width, index, body, ragged } => {
                self.flat_map(*width, *index, body, *ragged)
            }
            Op::Reduce(fold) => self.fold(fold, false, outs),
            Op::Scan(fold) => self.fold(fold, true, outs),
            Op::Scatter(scatter) => self.scatter(stmt, scatter),
            Op::Hist(hist) => self.hist(stmt, hist),
            Op::Overwrite(overwrite) => self.overwrite(stmt, overwrite),
            Op::Seg(_) | Op::Serial { .. } | Op::ThreadCall(_) => {
                unreachable!("only `lower` makes these")
            }
        }
    }

    fn check(&mut self, stmt: &Stmt, check: &Check, goal: Prop<'t>) {
        self.note_condition(goal);
        let proved = self.decide(stmt, check, goal);
        if !proved {
            self.remark(check, goal);
        }
        let origin = (!proved).then(|| self.pass(check.id));
        let is_property = goal.atom().has(|meaning| matches!(meaning, Meaning::Property(_)));
        let is_written = matches!(check.kind, CheckKind::Contract | CheckKind::Assert);
        if is_property && is_written {
            self.sums.forget();
        }
        if self.is_deciding && !proved && (is_property || !self.indices.is_empty()) {
            self.findings.undecided.push(check.id);
        }
        if self.is_deciding && !proved && check.kind == CheckKind::Contract {
            self.findings.kept_contracts.push(check.id);
        }
        if proved && !is_property && !is_written {
            for part in goal.conjuncts().filter(|part| part.atom().size() > MAX_PLAIN) {
                self.learn(Fact::new(part).echo());
            }
            self.prover.scope.remember(goal);
        } else {
            goal.conjuncts()
                .for_each(|part| self.prover.scope.assume(Fact::new(part).from(origin)));
        }
    }

    /// Whether the check is proved. A statement that is decided twice needs both proofs.
    fn decide(&mut self, stmt: &Stmt, check: &Check, goal: Prop<'t>) -> bool {
        if !self.is_deciding || check.is_proved() {
            return check.is_proved();
        }
        let effort = match (check.kind, &check.status) {
            (CheckKind::Reuse, _) => Effort::Utmost,
            (_, Status::Kept) => Effort::Full,
            _ => Effort::Guess,
        };
        let proved = self.prover.proves(goal, effort);
        let proof = proved.then(|| self.name_reliance());
        self.record(stmt, Verdict { proof, ..Verdict::default() });
        proved
    }

    fn record(&mut self, stmt: &Stmt, new: Verdict) {
        let old = self.findings.verdicts.entry(stmt).or_insert_with(|| new.clone());
        old.proof = old.proof.take().and(new.proof);
        old.in_bounds &= new.in_bounds;
        old.covers &= new.covers;
        old.is_injective &= new.is_injective;
    }

    fn branch(&mut self, cond: Atom, blocks: [&'w Block; 2], outs: &[Var]) -> Vec<Term<'t>> {
        let cond = self.value(cond).truth();
        self.note_condition(cond);
        let [then, otherwise] = [(cond, blocks[0]), (!cond, blocks[1])].map(|(cond, block)| {
            self.branches.push(cond);
            let (results, facts) = self.within(cond, |walk| walk.block(block));
            self.branches.pop();
            facts.into_iter().for_each(|fact| self.prover.scope.assume(fact.given(cond)));
            results
        });
        let always = self.terms.truth(true);
        let merge = |((&out, a), b): ((&Var, _), _)| match self.matters && self.rank(out) == 0 {
            true => self.merge(cond, a, b, always),
            false => cond.select(a, b),
        };
        outs.iter().zip(then).zip(otherwise).map(merge).collect()
    }

    /// Whether a check depends on this variable, and there is still work to spare for it.
    fn is_wanted(&self, var: Var) -> bool {
        !self.prover.budget.is_spent(Effort::Quick) && self.frame.demand.matters(var)
    }

    fn note_condition(&mut self, condition: Prop<'t>) {
        if self.trials > 0 {
            self.conditions.push(condition);
        }
    }

    /// Runs `body` with `premise` assumed, then forgets both it and the facts that it returns.
    fn within<R>(
        &mut self,
        premise: Prop<'t>,
        body: impl FnOnce(&mut Self) -> R,
    ) -> (R, Vec<Fact<'t>>) {
        let outer: Mark = self.prover.scope.mark();
        self.assume(premise);
        let (inner, sums) = (self.prover.scope.mark(), self.sums.mark());
        let result = body(self);
        let facts = self.prover.scope.leave(inner);
        self.prover.scope.leave(outer);
        self.sums.leave(sums);
        (result, facts)
    }

    /// Runs `body` at an index below `width`, which it returns, and keeps its facts for all of them.
    fn each<R>(
        &mut self,
        name: &str,
        width: Term<'t>,
        body: impl FnOnce(&mut Self, Term<'t>) -> R,
    ) -> (Term<'t>, R) {
        let index = self.index_below(name, width);
        self.indices.push(index);
        let mark = self.reliance.mark();
        let (result, facts) = self.within(index.lt(width), |walk| body(walk, index));
        self.indices.pop();
        let derived = self.reliance.body_since(mark);
        for fact in facts {
            let origin = fact.origin.or(derived);
            self.learn(fact.from(origin).at_every(index, width));
        }
        (index, result)
    }

    /// Runs `body` without deciding its checks.
    fn reading<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let was_deciding = std::mem::replace(&mut self.is_deciding, false);
        let result = body(self);
        self.is_deciding = was_deciding;
        result
    }

    fn assume(&mut self, prop: Prop<'t>) {
        prop.conjuncts().for_each(|part| self.prover.scope.assume(Fact::new(part)));
    }

    fn learn(&mut self, fact: Fact<'t>) {
        self.prover.scope.assume(fact);
    }

    /// Whether something that would simplify a term is easily proved.
    fn sees(&mut self, goal: Prop<'t>) -> bool {
        self.prover.proves(goal, Effort::Quick)
    }

    fn shows(&mut self, goal: Prop<'t>) -> bool {
        self.prover.proves(goal, Effort::Guess)
    }
}
