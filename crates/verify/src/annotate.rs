//! Walks each function, and writes the verdicts into the program.

use std::collections::BTreeSet;

use algiz_ir::core::{
    Check, CheckId, CheckKind, ChildMut, Function, FunctionId, Op, Program, Repeat, Status, Stmt,
    Var,
};
use rustc_hash::FxHashMap;

use crate::inquiry::Inquiry;
use crate::prover::{Budget, Origin};
use crate::walk::{self, Findings, Verdict};

/// The prover's steps in each of its accounts, for any function, and for each of its statements, loops and written contracts.
const BASE_BUDGET: u64 = 20_000_000;
const STATEMENT_BUDGET: u64 = 1_500;
const LOOP_BUDGET: u64 = 200_000;
const CONTRACT_BUDGET: u64 = 8_000_000;
const MAX_CONTRACTS: u64 = 30;

/// Returns the injective histograms.
pub fn decide(program: &mut Program, inquiry: &Inquiry) -> Vec<(FunctionId, Var)> {
    let (mut found, mut injective) = (Vec::new(), Vec::new());
    for id in program.functions.ids() {
        let findings = walk::function(program, id, budget(&program.functions[id]), inquiry);
        let verdicts = in_order(&program.functions[id], &findings);
        program.functions[id].walk(|stmt| {
            let verdict = findings.verdicts.get(&std::ptr::from_ref(stmt));
            injective.extend(verdict.filter(|it| it.is_injective).map(|_| (id, stmt.outs[0])));
        });
        // Callers see which of this function's checks are proved.
        apply(&mut program.functions[id], &verdicts, |_| Vec::new());
        found.push((id, findings, verdicts));
    }
    let mut stays = BTreeSet::new();
    for function in program.functions.values() {
        function.walk(|stmt| {
            stays.extend(stmt.op.check().filter(|it| !it.is_proved()).map(|it| it.id))
        });
    }
    let inherited = inherit(program, &mut stays);
    // A precondition rests on whichever checks stay before a call, so callers come first.
    let mut before: FxHashMap<_, BTreeSet<CheckId>> = FxHashMap::default();
    for (id, findings, verdicts) in found.iter().rev() {
        let mut given = before.remove(id).unwrap_or_default();
        let lasts: FxHashMap<_, _> = findings.calls.iter().copied().collect();
        given.extend(lasts.get(id).into_iter().flat_map(|&count| &findings.undecided[..count]));
        for (&callee, &count) in &lasts {
            before
                .entry(callee)
                .or_default()
                .extend(given.iter().chain(&findings.undecided[..count]));
        }
        apply(&mut program.functions[*id], verdicts, |origins| {
            let checks = origins.iter().flat_map(|origin| match *origin {
                Origin::Check(id) => BTreeSet::from([id]),
                Origin::Caller => given.clone(),
                Origin::Body(_) => unreachable!("a verdict names the checks of a body one by one"),
            });
            checks.filter(|id| stays.contains(id)).collect::<BTreeSet<_>>().into_iter().collect()
        });
    }
    for function in program.functions.values_mut().filter(|_| !inherited.is_empty()) {
        function.walk_mut(|stmt| {
            stmt.op.children_mut(|child| match child {
                // The original's proof may rest on checks whose copies have other numbers.
                ChildMut::Check(check) if inherited.contains(&check.id) => {
                    prove(check, stays.iter().copied().collect());
                }
                _ => {}
            });
        });
    }
    injective
}

/// Takes out of `stays` the checks that repeat a proved one, and returns them.
fn inherit(program: &Program, stays: &mut BTreeSet<CheckId>) -> BTreeSet<CheckId> {
    let mut inherited = BTreeSet::new();
    for &Repeat { copy, original } in &program.repeats {
        if !stays.contains(&original) && stays.remove(&copy) {
            inherited.insert(copy);
        }
    }
    inherited
}

fn budget(function: &Function) -> Budget {
    let (mut steps, mut contracts) = (BASE_BUDGET, 0);
    function.walk(|stmt| {
        steps += if matches!(stmt.op, Op::Loop(_)) { LOOP_BUDGET } else { STATEMENT_BUDGET };
        let kind = stmt.op.check().map(|check| check.kind);
        contracts += u64::from(matches!(kind, Some(CheckKind::Contract | CheckKind::Reuse)));
    });
    Budget::new(steps + contracts.min(MAX_CONTRACTS) * CONTRACT_BUDGET)
}

/// An earlier pass may have proved the check already, and what it said that rests on stays.
fn prove(check: &mut Check, mut rests_on: Vec<CheckId>) {
    if let Status::Proved { rests_on: earlier } = &check.status {
        rests_on.extend(earlier);
        rests_on.sort_unstable();
        rests_on.dedup();
    }
    check.status = Status::Proved { rests_on };
}

fn has_verdict(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::Check { .. } | Op::Scatter(_))
}

/// A verdict for each statement that has one, in the order of a walk.
fn in_order(function: &Function, findings: &Findings) -> Vec<Verdict> {
    let mut verdicts = Vec::new();
    function.walk(|stmt| {
        let verdict =
            || findings.verdicts.get(&std::ptr::from_ref(stmt)).cloned().unwrap_or_default();
        verdicts.extend(has_verdict(stmt).then(verdict));
    });
    verdicts
}

fn apply(
    function: &mut Function,
    verdicts: &[Verdict],
    rests_on: impl Fn(&BTreeSet<Origin>) -> Vec<CheckId>,
) {
    let mut verdicts = verdicts.iter();
    function.walk_mut(|stmt| {
        let Some(verdict) = has_verdict(stmt).then(|| verdicts.next()).flatten() else { return };
        let check = match &mut stmt.op {
            Op::Check { check, .. } => Some(check),
            Op::Scatter(scatter) => {
                (scatter.in_bounds, scatter.covers) = (verdict.in_bounds, verdict.covers);
                scatter.conflicts.as_mut()
            }
            _ => None,
        };
        if let Some((check, origins)) = check.zip(verdict.proof.as_ref()) {
            prove(check, rests_on(origins));
        }
    });
}
