//! Functions: those of the source, and those that hold an emulated operation.
//!
//! In a shader a sine or a 64-bit division takes a hundred statements or more. A kernel that has one of
//! these several times gets a function for it, so that the shader grows only with its source.

use algiz_ir::kernel::{Atom, Expr, FunctionId, Kernel, Stmt, Var};
use algiz_value::{Math, PrimOp, PrimType};
use rustc_hash::FxHashMap;

use super::names::identifier;
use super::value::{Cell, Val};
use super::{Exit, Rewriter};

/// An operation, and the type of its first operand.
type Operation = (PrimOp, PrimType);

/// Each function of the legal kernel is written at its first call.
pub struct Callees {
    /// How often the source has each operation, with no constant among the operands.
    uses: FxHashMap<Operation, usize>,
    operations: FxHashMap<Operation, Callee>,
    functions: FxHashMap<FunctionId, Callee>,
    /// How many have been begun, which numbers their names.
    started: usize,
}

#[derive(Clone)]
struct Callee {
    function: FunctionId,
    results: Vec<PrimType>,
}

impl Callees {
    pub fn new(source: &Kernel) -> Self {
        let mut uses = FxHashMap::default();
        source.walk(|stmt| match stmt {
            Stmt::Let(_, Expr::Prim(op, all)) if all.iter().all(|it| it.as_var().is_some()) => {
                *uses.entry((*op, source.type_of(all[0]))).or_default() += 1;
            }
            _ => {}
        });
        Self { uses, operations: FxHashMap::default(), functions: FxHashMap::default(), started: 0 }
    }
}

impl<'m> Rewriter<'m> {
    pub(super) fn call(&mut self, outs: &[Var], id: FunctionId, args: &[Atom]) {
        let args: Vec<_> = args.iter().map(|&arg| self.val(arg)).collect();
        if !self.callees.functions.contains_key(&id) {
            let source = &self.source.functions[id];
            let callee = self.define(&source.name, &args, |this, params| {
                source.params.iter().zip(params).for_each(|(&var, &value)| this.bind(var, value));
                this.block(&source.body);
                source.results.iter().map(|result| this.locals[result.index()]).collect()
            });
            self.callees.functions.insert(id, callee);
        }
        let results = self.apply(&self.callees.functions[&id], &args);
        outs.iter().zip(results).for_each(|(&out, value)| self.bind(out, value));
    }

    pub(super) fn prim(&mut self, op: PrimOp, operands: &[Val<'m>]) -> Val<'m> {
        let (machine, operation) = (self.machine, (op, operands[0].ty));
        // A constant operand often removes most of the work.
        let is_shared = self.is_emulated(operation)
            && self.callees.uses.get(&operation).is_some_and(|&uses| uses > 1)
            && operands.iter().all(|operand| operand.as_const().is_none());
        if !is_shared {
            return machine.apply(op, operands);
        }
        if !self.callees.operations.contains_key(&operation) {
            let name = format!("{op} {}", operands[0].ty);
            let callee =
                self.define(&name, operands, |_, it| vec![Cell::new(machine.apply(op, it))]);
            self.callees.operations.insert(operation, callee);
        }
        self.apply(&self.callees.operations[&operation], operands)[0]
    }

    /// Whether an operation takes many statements.
    fn is_emulated(&self, (op, ty): Operation) -> bool {
        use Math::{Ceil, Floor, Round, Sqrt, Trunc};
        let is_long = match op {
            PrimOp::Math(function) => !matches!(function, Sqrt | Ceil | Floor | Round | Trunc),
            PrimOp::Pow | PrimOp::Atan2 | PrimOp::Hypot => true,
            PrimOp::Mod if ty.is_float() => true,
            PrimOp::Div | PrimOp::Mod | PrimOp::Quot | PrimOp::Rem => self.machine.is_pair(ty),
            _ => false,
        };
        is_long && self.machine.is_wgpu()
    }

    /// Makes a function whose parameters have the types of `args`. A pair is passed as its two words.
    fn define(
        &mut self,
        name: &str,
        args: &[Val<'m>],
        body: impl FnOnce(&mut Self, &[Val<'m>]) -> Vec<Cell<'m>>,
    ) -> Callee {
        let (machine, mut results) = (self.machine, Vec::new());
        let carriers = args.iter().flat_map(|arg| machine.carriers(arg.ty)).collect::<Vec<_>>();
        let outer = std::mem::replace(&mut self.exit, Exit::Function);
        let name = identifier('f', self.callees.started, name);
        self.callees.started += 1;
        let function = machine.b.function(&name, &carriers, |mut parts| {
            let params: Vec<_> = args.iter().map(|arg| machine.take(arg.ty, &mut parts)).collect();
            let cells = body(self, &params);
            results = cells.iter().map(|cell| cell.ty).collect();
            cells.into_iter().flat_map(Cell::locals).collect()
        });
        self.exit = outer;
        Callee { function, results }
    }

    fn apply(&self, callee: &Callee, args: &[Val<'m>]) -> Vec<Val<'m>> {
        let args: Vec<_> = args.iter().flat_map(|arg| arg.atoms()).collect();
        let outs = self.machine.b.call(callee.function, &args);
        let mut parts = &outs[..];
        callee.results.iter().map(|&ty| self.machine.take(ty, &mut parts)).collect()
    }
}
