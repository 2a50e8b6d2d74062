//! Which checks in other threads a proof rests on.
//!
//! A fact that a check gives names that check. But a map's body also learns facts by proof, such as a
//! loop's invariant, and those may use any check that the thread has passed. Once they are kept for
//! all elements they rest on all those checks.

use std::collections::BTreeSet;

use algiz_ir::core::{CheckId, FunctionId, Op, Program};
use rustc_hash::FxHashMap;

use super::Walk;
use crate::prover::Origin;

#[derive(Default)]
pub struct Reliance {
    /// The checks that may stay, among those that the bodies of the enclosing maps have passed.
    passed: Vec<CheckId>,
    /// The checks of each [`Origin::Body`].
    bodies: Vec<BTreeSet<CheckId>>,
    /// The checks that may stay in a function, or in one that it calls.
    of_functions: FxHashMap<FunctionId, BTreeSet<CheckId>>,
    /// How many of the origins that proofs have used are named by a verdict.
    pub named: usize,
}

impl Reliance {
    pub fn mark(&self) -> usize {
        self.passed.len()
    }

    /// The origin of what was derived in the body of a map that began at `mark`.
    pub fn body_since(&mut self, mark: usize) -> Option<Origin> {
        (self.passed.len() > mark).then(|| {
            self.bodies.push(self.passed[mark..].iter().copied().collect());
            Origin::Body(self.bodies.len() - 1)
        })
    }
}

impl Walk<'_, '_> {
    /// Notes a check that has no proof, and gives the origin of what it establishes.
    pub(super) fn pass(&mut self, check: CheckId) -> Origin {
        self.reliance.passed.extend((!self.indices.is_empty()).then_some(check));
        Origin::Check(check)
    }

    /// What a function has proved may rest on checks in parts of it that its caller does not read.
    pub(super) fn pass_call(&mut self, id: FunctionId) {
        if !self.indices.is_empty() && self.frame.function == self.subject {
            let Reliance { passed, of_functions, .. } = &mut self.reliance;
            passed.extend(&*of_functions.entry(id).or_insert_with(|| unproved(self.program, id)));
        }
    }

    /// All that proofs have relied on so far, since terms made with their help may be in any goal.
    pub(super) fn name_reliance(&mut self) -> BTreeSet<Origin> {
        self.reliance.named = self.prover.relied.len();
        let mut origins = BTreeSet::new();
        for &origin in &self.prover.relied {
            match origin {
                Origin::Body(k) => {
                    origins.extend(self.reliance.bodies[k].iter().copied().map(Origin::Check));
                }
                _ => _ = origins.insert(origin),
            }
        }
        origins
    }

    /// Whether some proved check names all that proofs have relied on so far.
    pub(super) fn is_reliance_named(&self) -> bool {
        self.reliance.named == self.prover.relied.len()
    }
}

fn unproved(program: &Program, root: FunctionId) -> BTreeSet<CheckId> {
    let (mut checks, mut seen, mut pending) = (BTreeSet::new(), BTreeSet::from([root]), vec![root]);
    while let Some(id) = pending.pop() {
        program.functions[id].walk(|stmt| match stmt.op {
            Op::Call { function, .. } => pending.extend(seen.insert(function).then_some(function)),
            _ => checks.extend(stmt.op.check().filter(|it| !it.is_proved()).map(|it| it.id)),
        });
    }
    checks
}
