//! What is asked of the walk beyond its verdicts, and what it answers.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use algiz_ir::core::{Check, CheckId, CheckKind, FunctionId, Program, Status};
use algiz_value::PrimType;

use crate::Options;
use crate::prover::{Budget, SmtFallback};

pub struct Inquiry {
    pub options: Options,
    pub smt_fallback: Rc<SmtFallback>,
    /// The contracts that a whole function takes as given once they have passed.
    pub premises: BTreeSet<CheckId>,
    /// What is left for the remarks on the current function.
    pub allowance: Cell<Budget>,
    pub remarks: RefCell<Remarks>,
}

#[derive(Default)]
pub struct Remarks {
    pub gaps: BTreeMap<CheckId, Gap>,
    /// The checks that are proved to fail whenever they are reached.
    pub doomed: BTreeSet<CheckId>,
    /// For a function, the first premise that cannot hold.
    pub contradictions: BTreeMap<FunctionId, Check>,
    /// For a function, equations such as `slots[i] = 2 * i`.
    pub index_functions: BTreeMap<FunctionId, Vec<String>>,
}

/// Why a check has no proof, in the source's names.
#[derive(Default)]
pub struct Gap {
    pub missing: Vec<String>,
    pub known: Vec<String>,
    /// What the terms of our own in those stand for.
    pub legend: Vec<String>,
    pub cause: Option<Cause>,
    /// A contract with which the prover has proved the check.
    pub advice: Option<String>,
}

/// An operation that stands in the way of a proof.
pub enum Cause {
    /// The check is proved if this arithmetic stays within its type.
    Overflow(String, PrimType),
    /// It is proved if this value fits the type that it is converted to.
    Narrowing(String, PrimType),
    /// It is about this conversion of a float.
    FromFloat(String),
}

const ALLOWANCE: u64 = 6_000_000;

impl Inquiry {
    pub fn new(program: &Program, options: Options) -> Self {
        let mut premises = BTreeSet::new();
        for function in program.functions.values() {
            let body = function.body.iter().flat_map(|body| &body.stmts);
            let guards =
                body.filter_map(|it| it.op.check()).filter(|it| it.status == Status::Guard);
            let checks = function.requires.iter().filter_map(|it| it.op.check()).chain(guards);
            premises.extend(checks.filter(|it| it.kind == CheckKind::Contract).map(|it| it.id));
        }
        Self {
            options,
            smt_fallback: Rc::new(SmtFallback::new(options.audit && cfg!(feature = "z3"))),
            premises,
            allowance: Cell::new(Budget::new(ALLOWANCE)),
            remarks: RefCell::default(),
        }
    }

    /// Renews the limits, so that no function's verdicts depend on the work spent on another.
    pub fn start_function(&self) {
        self.allowance.set(Budget::new(ALLOWANCE));
        self.smt_fallback.start_function();
    }
}
