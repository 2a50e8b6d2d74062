//! Writes a kernel one statement at a time.
//!
//! Methods take `&self`, so calls nest: `b.store(ys, i, b.add(b.load(xs, i), 1))`. The builder folds
//! constants, computes a pure expression once in a scope, and drops what nothing uses. An operand
//! of the wrong type is a bug in the caller, and panics.

use std::cell::{RefCell, RefMut};

use algiz_value::{PrimOp, PrimType, Scalar};
use rustc_hash::FxHashMap;

use super::{
    Array, ArrayId, Atom, AtomicOp, Block, Builtin, Expr, For, Function, FunctionId, Kernel,
    Labels, Local, LocalInfo, Place, Space, Stmt, SubgroupOp, Var, VarInfo,
};
use crate::{Arena, Span};

pub struct Builder(RefCell<State>);

/// An atom, or a Rust integer literal that takes whatever type its position needs.
pub trait Operand: Copy {
    fn at_type(self, ty: PrimType) -> Atom;
}

struct State {
    /// Its body is the innermost open block.
    kernel: Kernel,
    /// The blocks around that one, each with the length that `computed` had when it was left.
    outer: Vec<(Block, usize)>,
    /// The pure expressions in scope, in order and by content.
    computed: Vec<Expr>,
    known: FxHashMap<Expr, Var>,
}

macro_rules! binary {
    ($($method:ident $op:ident),*) => {$(
        pub fn $method(&self, a: Atom, b: impl Operand) -> Atom {
            self.binary(PrimOp::$op, a, b)
        }
    )*};
}

/// Declarations, which may come at any point.
impl Builder {
    pub fn new(name: impl Into<String>, workgroup_size: u32) -> Self {
        let kernel = Kernel {
            name: name.into(),
            span: None,
            workgroup_size,
            params: Vec::new(),
            arrays: Arena::default(),
            vars: Arena::default(),
            locals: Arena::default(),
            functions: Arena::default(),
            body: Block::new(),
            labels: Labels::default(),
        };
        let known = FxHashMap::default();
        Self(RefCell::new(State { kernel, outer: Vec::new(), computed: Vec::new(), known }))
    }

    /// The kernel. It keeps every parameter and buffer, used or not.
    pub fn finish(self) -> Kernel {
        let State { mut kernel, outer, .. } = self.0.into_inner();
        assert!(outer.is_empty(), "a block of {} is still open", kernel.name);
        kernel.remove_dead_code();
        kernel
    }

    pub fn set_span(&self, span: Option<Span>) {
        self.0.borrow_mut().kernel.span = span;
    }

    pub fn labels(&self) -> RefMut<'_, Labels> {
        RefMut::map(self.0.borrow_mut(), |state| &mut state.kernel.labels)
    }

    /// A variable keeps the first name that it is given.
    pub fn name(&self, value: Atom, name: &str) {
        if let Atom::Var(var) = value {
            self.labels().vars.entry(var).or_insert_with(|| name.into());
        }
    }

    pub fn workgroup_size(&self) -> u32 {
        self.0.borrow().kernel.workgroup_size
    }

    /// The next scalar that a dispatch passes.
    pub fn param(&self, ty: PrimType) -> Atom {
        let var = self.fresh(ty);
        self.0.borrow_mut().kernel.params.push(var);
        var.into()
    }

    /// The next buffer that a dispatch passes.
    pub fn buffer(&self, name: &str, elem: PrimType) -> ArrayId {
        self.array(name, elem, Space::Buffer)
    }

    pub fn array(&self, name: &str, elem: PrimType, space: Space) -> ArrayId {
        self.0.borrow_mut().kernel.arrays.push(Array { name: name.into(), elem, space })
    }

    /// A local that holds nothing yet.
    pub fn declare(&self, ty: PrimType) -> Local {
        self.0.borrow_mut().kernel.locals.push(LocalInfo { ty })
    }

    /// A local that is set to `value` here.
    pub fn local(&self, value: impl Into<Atom>) -> Local {
        let value = value.into();
        let local = self.declare(self.type_of(value));
        self.set(local, value);
        local
    }

    /// Adds a function. `body` is given its parameters, and names the locals that hold its results.
    pub fn function(
        &self,
        name: &str,
        params: &[PrimType],
        body: impl FnOnce(&[Atom]) -> Vec<Local>,
    ) -> FunctionId {
        let params: Vec<Var> = params.iter().map(|&ty| self.fresh(ty)).collect();
        let args: Vec<Atom> = params.iter().map(|&param| param.into()).collect();
        let known = std::mem::take(&mut self.0.borrow_mut().known);
        let mut results = Vec::new();
        let body = self.block(|| results = body(&args));
        let state = &mut *self.0.borrow_mut();
        state.known = known;
        state.kernel.functions.push(Function { name: name.into(), params, body, results })
    }

    pub fn type_of(&self, atom: Atom) -> PrimType {
        self.0.borrow().kernel.type_of(atom)
    }

    pub fn elem(&self, array: ArrayId) -> PrimType {
        self.0.borrow().kernel.arrays[array].elem
    }

    fn fresh(&self, ty: PrimType) -> Var {
        self.0.borrow_mut().kernel.vars.push(VarInfo { ty })
    }
}

/// Values.
impl Builder {
    binary!(add Add, sub Sub, mul Mul, div Div, quot Quot, rem Rem, min Min, max Max);
    binary!(and And, or Or, xor Xor, shl Shl, shr Shr);
    binary!(eq Eq, ne Ne, lt Lt, le Le, within Within);

    pub fn prim(&self, op: PrimOp, operands: &[Atom]) -> Atom {
        let expr = Expr::Prim(op, operands.into());
        let ty = self.result_type(&expr);
        let constants: Option<Vec<_>> = operands.iter().map(|atom| atom.as_const()).collect();
        match constants {
            Some(constants) => op.apply(&constants).into(),
            None => self.identity(op, operands, ty).unwrap_or_else(|| self.bind(expr)),
        }
    }

    pub fn binary(&self, op: PrimOp, a: Atom, b: impl Operand) -> Atom {
        self.prim(op, &[a, b.at_type(self.type_of(a))])
    }

    pub fn not(&self, a: Atom) -> Atom {
        self.prim(PrimOp::Not, &[a])
    }

    pub fn convert(&self, a: Atom, to: PrimType) -> Atom {
        self.prim(PrimOp::Convert(to), &[a])
    }

    pub fn bitcast(&self, a: Atom, to: PrimType) -> Atom {
        self.prim(PrimOp::Bitcast(to), &[a])
    }

    pub fn select(&self, cond: Atom, then: Atom, otherwise: impl Operand) -> Atom {
        self.prim(PrimOp::Select, &[cond, then, otherwise.at_type(self.type_of(then))])
    }

    pub fn builtin(&self, builtin: Builtin) -> Atom {
        self.bind(Expr::Builtin(builtin))
    }

    /// The thread's index in the whole dispatch, computed in the integer type `ty`.
    pub fn global_thread(&self, ty: PrimType) -> Atom {
        let [group, thread] =
            [Builtin::Group, Builtin::Thread].map(|at| self.convert(self.builtin(at), ty));
        self.add(self.mul(group, self.workgroup_size()), thread)
    }

    pub fn get(&self, local: Local) -> Atom {
        self.bind(Expr::Get(local))
    }

    pub fn load(&self, array: ArrayId, index: impl Operand) -> Atom {
        self.bind(Expr::Load(place(array, index)))
    }

    pub fn atomic_load(&self, array: ArrayId, index: impl Operand) -> Atom {
        self.bind(Expr::AtomicLoad(place(array, index)))
    }

    pub fn uniform_load(&self, array: ArrayId, index: impl Operand) -> Atom {
        self.bind(Expr::UniformLoad(place(array, index)))
    }

    pub fn subgroup(&self, op: SubgroupOp, value: Atom) -> Atom {
        self.bind(Expr::Subgroup(op, value))
    }

    fn bind(&self, expr: Expr) -> Atom {
        if let Some(&var) = self.0.borrow().known.get(&expr) {
            return var.into();
        }
        let var = self.fresh(self.result_type(&expr));
        if matches!(expr, Expr::Prim(..) | Expr::Builtin(_)) {
            let state = &mut *self.0.borrow_mut();
            state.known.insert(expr.clone(), var);
            state.computed.push(expr.clone());
        }
        self.push(Stmt::Let(var, expr));
        var.into()
    }

    fn result_type(&self, expr: &Expr) -> PrimType {
        let kernel = &self.0.borrow().kernel;
        kernel.result_type(expr).unwrap_or_else(|| {
            let mut types = Vec::new();
            expr.for_each_atom(|atom| types.push(kernel.type_of(atom)));
            panic!("in kernel {}, `{expr}` does not take {types:?}", kernel.name)
        })
    }

    /// The result, of type `ty`, where it takes no computing.
    fn identity(&self, op: PrimOp, operands: &[Atom], ty: PrimType) -> Option<Atom> {
        use PrimOp::*;
        let is = |atom: Atom, value: i128| atom.as_int() == Some(value);
        let all_ones = |atom: Atom| atom == Scalar::from_bits(ty, u64::MAX).into();
        match (op, operands) {
            (Convert(_) | Bitcast(_), &[a]) if self.type_of(a) == ty => Some(a),
            (Select, &[cond, a, b]) if is(cond, 1) || a == b => Some(a),
            (Select, &[cond, _, b]) if is(cond, 0) => Some(b),
            (Add | Sub | Or | Xor | Shl | Shr | ShrLogical, &[a, b]) if is(b, 0) => Some(a),
            (Add | Or | Xor, &[a, b]) if is(a, 0) => Some(b),
            (Mul | Div | Quot, &[a, b]) if is(b, 1) => Some(a),
            (Mul, &[a, b]) if is(a, 1) => Some(b),
            (Mul | MulHigh | And, &[a, b]) if is(a, 0) || is(b, 0) => Some(Scalar::zero(ty).into()),
            (And, &[a, b]) if all_ones(b) => Some(a),
            (And, &[a, b]) if all_ones(a) => Some(b),
            _ => None,
        }
    }
}

/// Effects.
impl Builder {
    pub fn push(&self, stmt: Stmt) {
        self.0.borrow_mut().kernel.body.push(stmt);
    }

    pub fn set(&self, local: Local, value: impl Operand) {
        let ty = self.0.borrow().kernel.locals[local].ty;
        self.push(Stmt::Set(local, value.at_type(ty)));
    }

    pub fn store(&self, array: ArrayId, index: impl Operand, value: impl Operand) {
        self.push(Stmt::Store(place(array, index), value.at_type(self.elem(array))));
    }

    /// Gives what the element held. If nothing uses that, the statement has no `old`.
    pub fn atomic(
        &self,
        op: AtomicOp,
        array: ArrayId,
        index: impl Operand,
        value: impl Operand,
    ) -> Atom {
        let elem = self.elem(array);
        let (old, place) = (self.fresh(elem), place(array, index));
        self.push(Stmt::Atomic { old: Some(old), place, op, value: value.at_type(elem) });
        old.into()
    }

    pub fn call(&self, function: FunctionId, args: &[Atom]) -> Vec<Atom> {
        let outs: Vec<Var> = {
            let Kernel { functions, locals, vars, .. } = &mut self.0.borrow_mut().kernel;
            let results = functions[function].results.iter();
            results.map(|&result| vars.push(VarInfo { ty: locals[result].ty })).collect()
        };
        self.push(Stmt::Call { outs: outs.clone(), function, args: args.to_vec() });
        outs.into_iter().map(Atom::Var).collect()
    }

    pub fn barrier(&self) {
        self.push(Stmt::Barrier);
    }

    pub fn fail(&self, site: u32, values: &[Atom]) {
        self.push(Stmt::Fail { site, values: values.to_vec() });
    }
}

/// Control flow.
impl Builder {
    /// Opens a block, for callers whose state a closure cannot borrow.
    pub fn begin(&self) {
        let state = &mut *self.0.borrow_mut();
        state.outer.push((std::mem::take(&mut state.kernel.body), state.computed.len()));
    }

    /// Closes the block that [`begin`](Self::begin) opened.
    pub fn end(&self) -> Block {
        let state = &mut *self.0.borrow_mut();
        let (outer, in_scope) = state.outer.pop().expect("a block is open");
        for expr in state.computed.drain(in_scope..) {
            state.known.remove(&expr);
        }
        std::mem::replace(&mut state.kernel.body, outer)
    }

    pub fn block(&self, body: impl FnOnce()) -> Block {
        self.begin();
        crate::recurse(body);
        self.end()
    }

    pub fn branch(&self, cond: Atom, then: Block, otherwise: Block) {
        match cond.as_const() {
            None => self.push(Stmt::If { cond, then, otherwise }),
            Some(cond) => {
                let taken = if cond.is_true() { then } else { otherwise };
                self.0.borrow_mut().kernel.body.extend(taken);
            }
        }
    }

    pub fn when(&self, cond: Atom, then: impl FnOnce()) {
        self.branch(cond, self.block(then), Block::new());
    }

    pub fn if_else(&self, cond: Atom, then: impl FnOnce(), otherwise: impl FnOnce()) {
        self.branch(cond, self.block(then), self.block(otherwise));
    }

    pub fn break_if(&self, cond: Atom) {
        self.branch(cond, vec![Stmt::Break], Block::new());
    }

    pub fn return_if(&self, cond: Atom) {
        self.branch(cond, vec![Stmt::Return], Block::new());
    }

    /// Runs `body` until it breaks.
    pub fn repeat(&self, body: impl FnOnce()) {
        self.push(Stmt::Loop(self.block(body)));
    }

    /// Runs `body` for each integer from `start` up to but not including `end`.
    pub fn for_range(&self, start: impl Operand, end: Atom, body: impl FnOnce(Atom)) {
        self.for_step(start, end, 1, body);
    }

    /// Likewise in steps of `step`, which must not carry the counter past its type's range.
    pub fn for_step(
        &self,
        start: impl Operand,
        end: Atom,
        step: impl Operand,
        body: impl FnOnce(Atom),
    ) {
        let ty = self.type_of(end);
        let range = [start.at_type(ty), end, step.at_type(ty)];
        self.push(Stmt::For(self.counted(range, body)));
    }

    /// That loop, not yet emitted.
    pub fn counted(&self, [start, end, step]: [Atom; 3], body: impl FnOnce(Atom)) -> For {
        let index = self.fresh(self.type_of(end));
        let body = self.block(|| body(index.into()));
        For { index, start, end, step, stays_rolled: false, body }
    }
}

fn place(array: ArrayId, index: impl Operand) -> Place {
    Place { array, index: index.at_type(PrimType::U32) }
}

impl Operand for Atom {
    fn at_type(self, _: PrimType) -> Atom {
        self
    }
}

impl Operand for Scalar {
    fn at_type(self, _: PrimType) -> Atom {
        self.into()
    }
}

macro_rules! literals {
    ($($rust:ty: $convert:ident),*) => {$(
        impl Operand for $rust {
            fn at_type(self, ty: PrimType) -> Atom {
                Scalar::$convert(ty, self.into()).into()
            }
        }
    )*};
}

literals!(bool: from_int, i32: from_int, u32: from_int, i64: from_int, u64: from_int);
literals!(f64: from_float);
