//! The type checker: from files to the typed tree.
//!
//! Each declaration is checked in two passes by the same code. The first ignores sizes, and settles
//! what Hindley-Milner inference leaves open: overloaded literals and operators, and records and sums
//! that are known only in part. The second starts from those types and infers sizes, so the rules for
//! sizes never meet a type that is half known. Only its tree is kept.
//!
//! A fault is reported once. What depends on it is given the type `Error`, which fits anything, and
//! its declaration is dropped without a word.

mod builtin;
mod limits;
mod load;
mod modules;
mod report;
mod scope;
mod terms;
#[cfg(test)]
mod tests;
mod types;

use std::io;
use std::path::Path;

use algiz_ir::{Diagnostic, Sources, Span};
use algiz_value::PrimType;
use rustc_hash::{FxHashMap, FxHashSet};

use self::builtin::Obligation;
use self::modules::Modules;
use self::scope::Scope;
use self::terms::Recursion;
use self::types::{Class, Need, Unknowns};
use crate::tree::*;

/// Checks the file at `root` and all that it imports, which `read` fetches and `sources` receives.
/// There is a program unless a diagnostic is an error.
pub fn check(
    root: &Path,
    read: &mut dyn FnMut(&Path) -> io::Result<Vec<u8>>,
    sources: &mut Sources,
) -> (Option<Checked>, Vec<Diagnostic>) {
    let (program, diagnostics) = load::load(root, read, sources);
    let mut checker = Checker::new(sources, &program, diagnostics);
    checker.check_files();
    if checker.diagnostics.iter().any(Diagnostic::is_error) {
        return (None, checker.diagnostics);
    }
    assert_eq!(checker.faults, 0, "every fault goes back to one that was reported");
    checker.write_solutions();
    (Some(checker.tree), checker.diagnostics)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Types,
    Sizes,
}

struct Checker<'a> {
    sources: &'a Sources,
    program: &'a load::Program,
    tree: Checked,
    scope: Scope,
    modules: Modules<'a>,

    diagnostics: Vec<Diagnostic>,
    /// How many errors were reported or met again.
    faults: usize,
    /// How many more steps the current declaration may take.
    fuel: u64,
    /// Set when a limit was passed, after which nothing more is checked.
    has_given_up: bool,

    pass: Pass,
    unknowns: Unknowns,
    /// Types of the first pass, by the place of the syntax that has them.
    remembered: FxHashMap<Span, TypeId>,
    obligations: Vec<Obligation>,
    /// Unknown sizes, each with what it is to be if it is still unknown when its function ends.
    fallbacks: Vec<(ExprId, ExprId)>,
    recursion: Recursion,
    /// Whether the definition at hand is ill-typed by the usual rules. Then the types of its local
    /// functions are generalised, and a variable of a size-lifted type may be copied.
    is_lenient: bool,

    /// The type parameters of intrinsics that take only some types.
    classes: FxHashMap<VarId, Option<Class>>,
    /// For some existential sizes, a few sizes of which each is known to be one.
    choices: FxHashMap<VarId, Vec<ExprId>>,
    /// The size parameters that are read from an argument, so that no use need give their values.
    read_sizes: FxHashSet<VarId>,
    /// Records and sums that hold only scalars, and how many nodes each has. No traversal need enter one.
    ground: FxHashMap<TypeId, u64>,
    /// Variables that stand for a binder while two types are compared, and are never bound.
    stand_ins: FxHashSet<VarId>,
    /// Abstract types whose definitions are size-lifted though no declaration says so, as a `with` can
    /// bring about. Their liftedness is read from the definition.
    leaky: FxHashSet<AbstractId>,

    /// Every size in the first pass, and a size that was reported in the second.
    ignored_size: ExprId,
    invented_name: Name,
}

impl<'a> Checker<'a> {
    fn new(sources: &'a Sources, program: &'a load::Program, diagnostics: Vec<Diagnostic>) -> Self {
        let types = PrimType::ALL.map(Type::Prim).into_iter().chain([Type::Error]).collect();
        let mut tree = Checked { types, ..Checked::default() };
        let span = program.intrinsics[0].span;
        let ignored_size = tree.exprs.push(Expr { kind: ExprKind::Error, span });
        Self {
            sources,
            program,
            tree,
            scope: Scope::default(),
            modules: Modules::default(),
            diagnostics,
            faults: 0,
            fuel: u64::MAX,
            has_given_up: false,
            pass: Pass::Sizes,
            unknowns: Unknowns::default(),
            remembered: FxHashMap::default(),
            obligations: Vec::new(),
            fallbacks: Vec::new(),
            recursion: Recursion::default(),
            is_lenient: false,
            read_sizes: FxHashSet::default(),
            ground: FxHashMap::default(),
            classes: FxHashMap::default(),
            choices: FxHashMap::default(),
            stand_ins: FxHashSet::default(),
            leaky: FxHashSet::default(),
            ignored_size,
            invented_name: "size".into(),
        }
    }

    fn add_expr(&mut self, kind: ExprKind, span: Span) -> ExprId {
        self.tree.exprs.push(Expr { kind, span })
    }

    fn add_pattern(&mut self, kind: PatternKind, span: Span, ty: TypeId) -> PatternId {
        self.tree.patterns.push(Pattern { kind, span, ty, sizes: Vec::new() })
    }

    /// The result of `step`, unless it met a fault.
    fn faultless<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let faults = self.faults;
        let result = step(self);
        (self.faults == faults).then_some(result)
    }

    /// Checks the declaration at `span`.
    fn in_two_passes<T>(&mut self, span: Span, mut step: impl FnMut(&mut Self) -> T) -> Option<T> {
        self.with_fuel(span, |this| {
            let first = this.unknowns.types.len();
            this.remembered = FxHashMap::default();
            this.obligations.clear();
            this.pass = Pass::Types;
            let typed = this
                .faultless(|this| drop(this.scoped(&mut step)))
                .and_then(|()| this.faultless(|this| this.default_types(first)));
            this.pass = Pass::Sizes;
            typed?;
            this.faultless(|this| this.scoped(step))
        })?
    }

    /// Checks a declaration of a type. Few have an expression in them that needs the first pass.
    fn check_type_declaration<T>(
        &mut self,
        span: Span,
        mut step: impl FnMut(&mut Self) -> T,
    ) -> Option<T> {
        let before = (self.diagnostics.len(), self.faults);
        self.remembered = FxHashMap::default();
        let checked = self.with_fuel(span, |this| this.faultless(|this| this.scoped(&mut step)))?;
        if self.remembered.is_empty() {
            return checked;
        }
        self.diagnostics.truncate(before.0);
        self.faults = before.1;
        self.in_two_passes(span, step)
    }

    /// Ends the first pass: gives defaults to the unknowns from `first` on, and reports any that have
    /// a need but no default.
    fn default_types(&mut self, first: usize) {
        self.discharge_obligations();
        for unknown in first..self.unknowns.types.len() {
            if let types::UnknownType { solution: None, need: Need::Prim(class), .. } =
                self.unknowns.types[unknown]
            {
                self.unknowns.types[unknown].solution = Some(self.prim(class.default_type()));
            }
        }
        let open = (first..self.unknowns.types.len()).find(|&unknown| {
            let entry = &self.unknowns.types[unknown];
            entry.solution.is_none() && (entry.needs_equality || !matches!(entry.need, Need::Any))
        });
        if let Some(unknown) = open {
            self.report_ambiguous_type(unknown as u32);
        }
    }
}
