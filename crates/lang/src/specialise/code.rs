//! Emitting Core. A scalar operation that is already in scope is reused, so that a size that is
//! written twice is one atom; and no array is made before its sizes are known to be valid.

use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::sync::Arc;

use algiz_ir::core::*;
use algiz_ir::{Span, recurse};
use algiz_value::{MAX_ELEMENTS, PrimOp, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::overflow::Guards;
use super::value::{Array, Shape, Val};
use crate::tree;

pub(super) struct Code {
    builder: Builder,
    pub mode: Mode,
    pub known: Known,
    pub guards: Guards,
    /// The provisional guards that two sizes agree.
    pub size_guards: FxHashSet<CheckId>,
    /// How many checks have been made.
    pub checks: usize,
    /// The numbers of the checks that each contract has made.
    pub contracts: Vec<std::ops::Range<usize>>,
    /// The calls that are being inlined, innermost first, and those around each check.
    pub stack: Arc<[Caller]>,
    pub callers: Callers,
}

/// What the surroundings of an expression change about the code for it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Mode {
    /// In a contract, where integer arithmetic may not overflow.
    pub exact: bool,
    /// In the text of a function that has a contract, where index arithmetic may not.
    pub guarded: bool,
    /// Overrides both of those.
    pub wraps: bool,
    /// In an entry's precondition or an `Assume`, whose checks are all meant to run.
    pub assumed: bool,
    /// In the precondition of a Core function, which never runs.
    pub given: bool,
    pub any_winner: bool,
    pub in_prelude: bool,
}

/// What the open blocks have established.
#[derive(Default)]
pub(super) struct Known {
    facts: FxHashMap<Fact, Atom>,
    in_order: Vec<Fact>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    Computed(PrimOp, SmallVec<[Atom; 3]>),
    /// An array may have these dimensions, which are sorted.
    Valid(SmallVec<[Atom; 3]>),
    /// A top-level function was applied to these sizes and leaves.
    Called {
        function: tree::FunctionId,
        any_winner: bool,
        atoms: Vec<Atom>,
    },
}

/// An open block.
pub(super) struct Scope(usize);

#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    stmts: usize,
    facts: usize,
}

impl Code {
    pub fn new(span: Span, mode: Mode) -> Self {
        let (known, guards, size_guards, contracts, stack, callers) = Default::default();
        let builder = Builder::new(Vars::default(), span);
        Self { builder, mode, known, guards, size_guards, checks: 0, contracts, stack, callers }
    }

    pub fn open(&mut self) -> Scope {
        self.builder.open();
        Scope(self.known.in_order.len())
    }

    pub fn close(&mut self, scope: Scope) -> Vec<Stmt> {
        self.forget(scope.0);
        self.builder.close(Vec::new()).stmts
    }

    /// Where the innermost block stands, to go [back](Self::rewind) to.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { stmts: self.innermost().len(), facts: self.known.in_order.len() }
    }

    /// The statements since `checkpoint`.
    pub fn since(&self, checkpoint: Checkpoint) -> &[Stmt] {
        &self.innermost()[checkpoint.stmts..]
    }

    pub fn rewind(&mut self, checkpoint: Checkpoint) {
        self.forget(checkpoint.facts);
        self.builder.truncate(checkpoint.stmts);
    }

    /// Keeps only the first `count` facts.
    fn forget(&mut self, count: usize) {
        for fact in self.known.in_order.drain(count..) {
            self.known.facts.remove(&fact);
        }
    }

    pub fn extend(&mut self, stmts: Vec<Stmt>) {
        stmts.into_iter().for_each(|stmt| self.push(stmt));
    }

    /// Emits `op` with results that were made beforehand.
    pub fn bind(&mut self, outs: Vec<Var>, op: Op) {
        let span = self.span;
        self.push(Stmt { outs, op, span });
    }

    pub fn recall(&self, fact: &Fact) -> Option<Atom> {
        self.known.facts.get(fact).copied()
    }

    pub fn learn(&mut self, fact: Fact, atom: Atom) {
        if self.known.facts.insert(fact.clone(), atom).is_none() {
            self.known.in_order.push(fact);
        }
    }

    pub fn prim<const N: usize>(&mut self, op: PrimOp, operands: [Atom; N]) -> Atom {
        self.prim_of(op, &operands)
    }

    pub fn prim_of(&mut self, op: PrimOp, operands: &[Atom]) -> Atom {
        if operands.iter().all(|operand| operand.as_const().is_some()) {
            return self.builder.prim_of(op, operands);
        }
        let fact = Fact::Computed(op, operands.into());
        self.identity(op, operands).or(self.recall(&fact)).unwrap_or_else(|| {
            let result = self.builder.prim_of(op, operands);
            self.learn(fact, result);
            result
        })
    }

    /// The operations that the translation of ranges, slices and patterns makes needlessly.
    fn identity(&self, op: PrimOp, operands: &[Atom]) -> Option<Atom> {
        use PrimOp::*;
        let (yes, no) = (Atom::bool(true), Atom::bool(false));
        match (op, operands) {
            (Convert(to), &[a]) if self.vars.elem(a) == to => Some(a),
            (Select, &[Atom::Const(cond), a, b]) => Some(if cond.is_true() { a } else { b }),
            (Add | Sub, &[a, b]) if b.as_int() == Some(0) => Some(a),
            (Add, &[a, b]) if a.as_int() == Some(0) => Some(b),
            (Mul | Div, &[a, b]) if b.as_int() == Some(1) => Some(a),
            (And, &[a, b] | &[b, a]) if a == yes || b == no => Some(b),
            (Or, &[a, b] | &[b, a]) if a == no || b == yes => Some(b),
            (Eq, &[a, b]) if a == b && !self.vars.elem(a).is_float() => Some(yes),
            _ => None,
        }
    }

    pub fn all(&mut self, conditions: impl IntoIterator<Item = Atom>) -> Atom {
        conditions
            .into_iter()
            .fold(Atom::bool(true), |all, next| self.prim(PrimOp::And, [all, next]))
    }

    pub fn new_check(&mut self, kind: CheckKind, status: Status) -> Check {
        let status = if self.mode.assumed { Status::Guard } else { status };
        let id = CheckId::new(self.checks);
        self.checks += 1;
        self.callers.extend((!self.stack.is_empty()).then(|| (id, Arc::clone(&self.stack))));
        Check { id, kind, status, span: self.span }
    }

    /// A constant divisor or size needs no check. An index keeps its own, to be reported as proved.
    pub fn check(&mut self, kind: CheckKind, status: Status, holds: Atom, message: Message) {
        if holds != Atom::bool(true) || kind == CheckKind::Bounds {
            let check = self.new_check(kind, status);
            self.bind(Vec::new(), Op::Check { check, holds, message });
        }
    }

    /// Checks that an array may have this many rows.
    pub fn admit_size(&mut self, size: Atom) {
        if !self.known.facts.contains_key(&valid(&[size])) {
            let holds = self.prim(PrimOp::Le, [Atom::size(0), size]);
            let message = Message::new("an array cannot have the negative size {}", &[size]);
            self.check(CheckKind::Size, Status::Kept, holds, message);
            self.limit(&[size]);
        }
    }

    /// Checks that a value may have this shape.
    pub fn admit(&mut self, shape: &Shape) {
        shape.sizes().into_iter().for_each(|size| self.admit_size(size));
        dimensions(shape).iter().for_each(|sizes| self.limit(sizes));
    }

    /// Guards the product of sizes that are not negative, and of which each is valid if there are
    /// several.
    pub fn limit(&mut self, sizes: &[Atom]) {
        if self.known.facts.contains_key(&valid(sizes)) {
            return;
        }
        sizes.iter().for_each(|&size| self.guards.needs_exact(size));
        let (mut product, mut conditions) = (sizes[0], Vec::new());
        for &size in &sizes[1..] {
            conditions.push(self.prim(PrimOp::MulFits, [product, size]));
            product = self.prim(PrimOp::Mul, [product, size]);
        }
        conditions.push(self.prim(PrimOp::Le, [product, Atom::size(MAX_ELEMENTS as i64)]));
        let holds = self.all(conditions);
        let shown = vec!["{}"; sizes.len()].join(" by ");
        let template = format!("an array of size {shown} is over the limit of 2^48 elements");
        self.check(CheckKind::Size, Status::Guard, holds, Message::new(&template, sizes));
        self.learn(valid(sizes), Atom::bool(true));
    }

    /// Notes that a value of this shape exists here, so its sizes are valid.
    pub fn witness(&mut self, shape: &Shape) {
        let each = shape.sizes().into_iter().map(|size| vec![size]);
        for sizes in each.chain(dimensions(shape)) {
            self.learn(valid(&sizes), Atom::bool(true));
        }
    }

    pub fn shape_of<'a>(&self, value: &Val<'a>) -> Shape<'a> {
        match value {
            Val::Scalar(atom) => Shape::Scalar(self.vars.elem(*atom)),
            Val::Record(all) => {
                recurse(|| Shape::Record(all.iter().map(|it| self.shape_of(it)).collect()))
            }
            Val::Array(array) => array.shape(),
            Val::Function(closure) => Shape::Function(closure.clone()),
        }
    }

    /// The value of this shape that has these leaves, which are in scope.
    pub fn assemble<'a>(
        &mut self,
        shape: &Shape<'a>,
        leaves: impl IntoIterator<Item = impl Into<Atom>>,
    ) -> Val<'a> {
        self.witness(shape);
        fill(shape, &mut leaves.into_iter().map(Into::into))
    }

    /// A new variable for each leaf of a shape, and the value that they make. Nothing binds them yet.
    pub fn variables<'a>(&mut self, shape: &Shape<'a>) -> (Vec<Var>, Val<'a>) {
        let vars: Vec<Var> = shape.leaf_types().into_iter().map(|ty| self.vars.fresh(ty)).collect();
        let value = fill(shape, &mut vars.iter().copied().map(Atom::from));
        (vars, value)
    }

    /// Emits an operation whose results are the leaves of this shape.
    pub fn emit_value<'a>(&mut self, op: Op, shape: &Shape<'a>) -> Val<'a> {
        let outs = self.emit(op, shape.leaf_types());
        self.assemble(shape, outs)
    }

    /// Emits one operation for each leaf of `shape`, given the leaf's position.
    pub fn per_leaf<'a>(&mut self, shape: &Shape<'a>, op: impl Fn(usize, &Type) -> Op) -> Val<'a> {
        let types = shape.leaf_types().into_iter().enumerate();
        let leaves: Vec<Var> = types.map(|(at, ty)| self.value(op(at, &ty), ty)).collect();
        self.assemble(shape, leaves)
    }

    pub fn zeros<'a>(&mut self, shape: &Shape<'a>) -> Val<'a> {
        self.admit(shape);
        let mut leaves = Vec::new();
        for Type { elem, shape } in shape.leaf_types() {
            // Rows that do not exist may be over the limit, but here each is made.
            (1..shape.len()).for_each(|outer| self.limit(&shape[outer..]));
            let zero = Atom::from(Scalar::zero(elem));
            leaves.push(shape.iter().rfold(zero, |row, &len| self.replicate(len, row).into()));
        }
        self.assemble(shape, leaves)
    }

    /// `value`, with its sizes named by other atoms that have been checked to be equal.
    pub fn rename_sizes<'a>(&mut self, value: &Val<'a>, sizes: Vec<Atom>) -> Val<'a> {
        if sizes == value.sizes() {
            return value.clone();
        }
        let shape = self.shape_of(value).resized(&mut sizes.into_iter());
        let mut leaves = value.leaves();
        for (leaf, ty) in leaves.iter_mut().zip(shape.leaf_types()) {
            *leaf = leaf.as_var().map_or(*leaf, |var| self.with_type(var, ty).into());
        }
        self.assemble(&shape, leaves)
    }

    /// `var`, under a type whose sizes are known to equal its own.
    pub fn with_type(&mut self, var: Var, ty: Type) -> Var {
        if self.vars[var].ty == ty {
            return var;
        }
        let renamed = self.value(Op::Coerce(var), ty);
        self.vars[renamed].name = self.vars[var].name.clone();
        renamed
    }

    /// Checks each size against the one expected. `complaint` has a `{}` for each of the two.
    pub fn check_sizes(&mut self, found: &[Atom], expected: &[Atom], complaint: &str) {
        for (&found, &expected) in found.iter().zip(expected) {
            self.guards.needs_exact(expected);
            let holds = self.prim(PrimOp::Eq, [found, expected]);
            let message = Message::new(complaint, &[found, expected]);
            self.check(CheckKind::Size, Status::Kept, holds, message);
        }
    }
}

fn valid(sizes: &[Atom]) -> Fact {
    let mut sizes: SmallVec<_> = sizes.into();
    sizes.sort_unstable();
    Fact::Valid(sizes)
}

/// The sizes around each innermost part that is in an array of arrays.
fn dimensions(shape: &Shape) -> Vec<Vec<Atom>> {
    let mut all = Vec::new();
    shape.walk(&mut Vec::new(), &mut |part, around| {
        let is_innermost = match part {
            Shape::Record(fields) => fields.is_empty(),
            other => matches!(other, Shape::Scalar(_)),
        };
        if is_innermost && around.len() > 1 {
            all.push(around.to_vec());
        }
    });
    all.dedup();
    all
}

fn fill<'a>(shape: &Shape<'a>, leaves: &mut impl Iterator<Item = Atom>) -> Val<'a> {
    match shape {
        Shape::Scalar(_) => Val::Scalar(leaves.next().expect("an atom for each leaf")),
        Shape::Record(fields) => recurse(|| Val::record(fields.iter().map(|it| fill(it, leaves)))),
        Shape::Array(len, row) => {
            let leaves = leaves.take(row.leaf_count()).filter_map(Atom::as_var).collect();
            Val::Array(Rc::new(Array { len: *len, row: (**row).clone(), leaves }))
        }
        Shape::Function(closure) => Val::Function(closure.clone()),
    }
}

impl Deref for Code {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.builder
    }
}

impl DerefMut for Code {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.builder
    }
}
