//! Declarations and statements, in naga's IR.

use std::collections::{BTreeSet, HashMap};
use std::num::NonZeroU32;

use algiz_ir::kernel::{
    ArrayId, Atom, AtomicOp, Block, FunctionId, Kernel, Local, Place, Space, Stmt, Usage, Var, walk,
};
use algiz_value::{PrimOp, PrimType};
use naga::{
    AddressSpace, AtomicFunction, Barrier, BinaryOperator, Expression, GlobalVariable, Handle,
    Span, Statement, StorageAccess, Type, TypeInner,
};

use super::comments::MARKER;
use super::expr::scalar;
use super::names::Names;

pub type Value = Handle<Expression>;

pub const NOWHERE: Span = Span::UNDEFINED;
/// WGSL promises a struct 1,023 fields. This many end on a multiple of 16 bytes.
const MAX_FIELDS: u32 = 1020;

pub struct Writer<'k> {
    pub kernel: &'k Kernel,
    pub module: naga::Module,
    /// Its body is the block that is being written.
    pub function: naga::Function,
    usage: Vec<Usage>,
    pub names: Names,
    comments: Vec<String>,
    /// The uniform block, and each array that no one function can declare.
    params: Option<Handle<GlobalVariable>>,
    globals: Vec<Option<Handle<GlobalVariable>>>,
    /// The finished functions, and the one at hand unless that is the entry point.
    pub callees: Vec<Handle<naga::Function>>,
    pub current: Option<FunctionId>,
    /// The value of each variable, and a pointer to each array and local.
    pub vars: Vec<Option<Value>>,
    arrays: HashMap<ArrayId, Value>,
    locals: Vec<Option<Value>>,
}

/// Also gives the comments for which the module has markers, in order.
pub fn translate(kernel: &Kernel) -> (naga::Module, Vec<String>) {
    let mut writer = Writer {
        kernel,
        module: naga::Module::default(),
        function: naga::Function::default(),
        usage: kernel.usage(),
        names: Names::new(kernel),
        comments: Vec::new(),
        vars: vec![None; kernel.vars.len()],
        params: None,
        globals: Vec::new(),
        callees: Vec::new(),
        current: None,
        arrays: HashMap::new(),
        locals: vec![None; kernel.locals.len()],
    };
    writer.declare_params();
    writer.declare_arrays();
    kernel.functions.ids().for_each(|id| writer.callee(id));
    writer.body(&kernel.body);
    let Writer { mut module, function, comments, .. } = writer;
    module.entry_points.push(naga::EntryPoint {
        name: kernel.name.clone(),
        stage: naga::ShaderStage::Compute,
        early_depth_test: None,
        workgroup_size: [kernel.workgroup_size, 1, 1],
        workgroup_size_overrides: None,
        function,
        mesh_info: None,
        task_payload: None,
        incoming_ray_payload: None,
    });
    (module, comments)
}

/// Declarations.
impl Writer<'_> {
    pub fn ty(&mut self, inner: TypeInner) -> Handle<Type> {
        self.module.types.insert(Type { name: None, inner }, NOWHERE)
    }

    pub fn prim_type(&mut self, ty: PrimType) -> Handle<Type> {
        self.ty(TypeInner::Scalar(scalar(ty)))
    }

    fn array_type(&mut self, elem: TypeInner, len: Option<u32>, stride: usize) -> Handle<Type> {
        let size = len.and_then(NonZeroU32::new);
        let size = size.map_or(naga::ArraySize::Dynamic, naga::ArraySize::Constant);
        let base = self.ty(elem);
        self.ty(TypeInner::Array { base, size, stride: stride as u32 })
    }

    fn global(
        &mut self,
        name: &str,
        ty: Handle<Type>,
        space: AddressSpace,
    ) -> Handle<GlobalVariable> {
        let bound = self.module.global_variables.iter().filter(|(_, it)| it.binding.is_some());
        let binding = naga::ResourceBinding { group: 0, binding: bound.count() as u32 };
        let variable = naga::GlobalVariable {
            name: Some(name.into()),
            space,
            binding: (!matches!(space, AddressSpace::WorkGroup | AddressSpace::Private))
                .then_some(binding),
            ty,
            init: None,
            memory_decorations: naga::MemoryDecorations::empty(),
        };
        self.module.global_variables.append(variable, NOWHERE)
    }

    fn variable(&mut self, name: String, ty: Handle<Type>) -> Value {
        let variable = naga::LocalVariable { name: Some(name), ty, init: None };
        let handle = self.function.local_variables.append(variable, NOWHERE);
        self.value(Expression::LocalVariable(handle))
    }

    /// A field for each word. Those of a kernel with very many go in an array, whose elements must
    /// be 16 bytes apart and so are vectors of four.
    fn declare_params(&mut self) {
        let (kernel, word) = (self.kernel, self.prim_type(PrimType::U32));
        let member = |(index, name, ty): (u32, &str, _)| naga::StructMember {
            name: Some(name.into()),
            ty,
            binding: None,
            offset: 4 * index,
        };
        let fields = (0..MAX_FIELDS).zip(&self.names.params).map(|(at, name)| (at, &**name, word));
        let mut members: Vec<_> = fields.map(member).collect();
        let vectors = (kernel.params.len() - members.len()).div_ceil(4) as u32;
        let span = 4 * members.len() as u32 + 16 * vectors;
        if vectors > 0 {
            let four =
                TypeInner::Vector { size: naga::VectorSize::Quad, scalar: naga::Scalar::U32 };
            members.push(member((MAX_FIELDS, "rest", self.array_type(four, Some(vectors), 16))));
        }
        let ty = Type { name: Some("Params".into()), inner: TypeInner::Struct { members, span } };
        let ty = self.module.types.insert(ty, NOWHERE);
        self.params = Some(self.global("params", ty, AddressSpace::Uniform));
    }

    fn declare_arrays(&mut self) {
        let shared: BTreeSet<_> =
            self.kernel.captures().into_iter().flat_map(|captures| captures.arrays).collect();
        for (id, array) in self.kernel.arrays.iter() {
            let (name, ty) = (self.names.arrays[id.index()].clone(), self.type_of_array(id));
            let space = match array.space {
                Space::Buffer => {
                    let mut access = StorageAccess::LOAD;
                    access.set(StorageAccess::STORE, self.usage[id.index()].written);
                    Some(AddressSpace::Storage { access })
                }
                Space::Workgroup(_) => Some(AddressSpace::WorkGroup),
                Space::Private(_) => shared.contains(&id).then_some(AddressSpace::Private),
            };
            let global = space.map(|space| self.global(&name, ty, space));
            self.globals.push(global);
        }
    }

    fn type_of_array(&mut self, id: ArrayId) -> Handle<Type> {
        let array = &self.kernel.arrays[id];
        let elem =
            if self.usage[id.index()].atomic { TypeInner::Atomic } else { TypeInner::Scalar };
        let len = match array.space {
            Space::Buffer => None,
            Space::Workgroup(len) | Space::Private(len) => Some(len),
        };
        self.array_type(elem(scalar(array.elem)), len, array.elem.bytes())
    }

    /// Writes the statements of a function, after the parameters and arrays that they use.
    pub fn body(&mut self, body: &Block) {
        let (mut vars, mut arrays) = (BTreeSet::new(), BTreeSet::new());
        walk(body, &mut |stmt| {
            stmt.for_each_atom(|atom| vars.extend(atom.as_var()));
            stmt.for_each_access(|array, _| _ = arrays.insert(array));
        });
        let params = self.params.expect("the parameters are declared first");
        let params = self.value(Expression::GlobalVariable(params));
        for (word, &param) in (0u32..).zip(&self.kernel.params).filter(|it| vars.contains(it.1)) {
            let path = match word.checked_sub(MAX_FIELDS) {
                None => vec![word],
                Some(rest) => vec![MAX_FIELDS, rest / 4, rest % 4],
            };
            let access = |base, index| self.value(Expression::AccessIndex { base, index });
            let pointer = path.into_iter().fold(params, access);
            let value = self.value(Expression::Load { pointer });
            self.bind(param, value);
        }
        for id in arrays {
            let pointer = match self.globals[id.index()] {
                Some(global) => self.value(Expression::GlobalVariable(global)),
                None => {
                    let ty = self.type_of_array(id);
                    self.variable(self.names.arrays[id.index()].clone(), ty)
                }
            };
            self.arrays.insert(id, pointer);
        }
        body.iter().for_each(|stmt| self.stmt(stmt));
    }

    pub fn local(&mut self, local: Local) -> Value {
        self.locals[local.index()].unwrap_or_else(|| {
            let ty = self.prim_type(self.kernel.locals[local].ty);
            let pointer = self.variable(self.names.locals[local.index()].clone(), ty);
            *self.locals[local.index()].insert(pointer)
        })
    }
}

/// Statements.
impl Writer<'_> {
    pub fn push(&mut self, statement: Statement) {
        self.function.body.push(statement, NOWHERE);
    }

    /// An expression that the next statement computes.
    pub fn result(&mut self, expression: Expression) -> Value {
        self.function.expressions.append(expression, NOWHERE)
    }

    /// An expression that is computed here.
    pub fn value(&mut self, expression: Expression) -> Value {
        let is_implicit = expression.needs_pre_emit();
        let value = self.result(expression);
        if !is_implicit {
            self.push(Statement::Emit(naga::Range::new_from_bounds(value, value)));
        }
        value
    }

    /// naga nests a value with no name in its user.
    pub fn bind(&mut self, var: Var, value: Value) {
        if let Some(name) = self.names.vars[var.index()].clone()
            && !self.function.expressions[value].needs_pre_emit()
        {
            self.function.named_expressions.insert(value, name);
        }
        self.vars[var.index()] = Some(value);
    }

    fn comment(&mut self, var: Option<Var>) {
        if let Some(text) = var.and_then(|var| self.kernel.labels.comments.get(&var)) {
            let expr = self.atom(true.into());
            let marker =
                self.value(Expression::Unary { op: naga::UnaryOperator::LogicalNot, expr });
            self.function.named_expressions.insert(marker, MARKER.into());
            self.comments.push(text.clone());
        }
    }

    pub fn place(&mut self, place: &Place) -> Value {
        let (base, index) = (self.arrays[&place.array], self.atom(place.index));
        self.value(Expression::Access { base, index })
    }

    fn nested(&mut self, write: impl FnOnce(&mut Self)) -> naga::Block {
        let outer = std::mem::take(&mut self.function.body);
        write(self);
        std::mem::replace(&mut self.function.body, outer)
    }

    fn block(&mut self, block: &Block) -> naga::Block {
        self.nested(|this| block.iter().for_each(|stmt| this.stmt(stmt)))
    }

    fn repeat(&mut self, body: naga::Block) {
        self.push(Statement::Loop { body, continuing: naga::Block::new(), break_if: None });
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Let(var, expr) => {
                self.comment(Some(*var));
                let ty = self.kernel.vars[*var].ty;
                // naga enables `f64` only if it finds that among the module's types.
                self.prim_type(ty);
                let value = self.expr(expr, ty);
                self.bind(*var, value);
            }
            Stmt::Set(local, value) => {
                let (pointer, value) = (self.local(*local), self.atom(*value));
                self.push(Statement::Store { pointer, value });
            }
            Stmt::Store(place, value) => {
                let (pointer, value) = (self.place(place), self.atom(*value));
                self.push(Statement::Store { pointer, value });
            }
            Stmt::Atomic { old, place, op, value } => {
                self.comment(*old);
                let held = self.atomic(place, *op, *value);
                old.iter().for_each(|&old| self.bind(old, held));
            }
            Stmt::If { cond, then, otherwise } => {
                let condition = self.atom(*cond);
                let (accept, reject) = (self.block(then), self.block(otherwise));
                self.push(Statement::If { condition, accept, reject });
            }
            Stmt::Loop(body) => {
                let body = self.block(body);
                self.repeat(body);
            }
            Stmt::Break => self.push(Statement::Break),
            Stmt::Call { outs, function, args } => self.call(outs, *function, args),
            Stmt::Return => self.leave(),
            Stmt::Barrier => self.barrier(),
            Stmt::Fail { .. } | Stmt::Pack { .. } | Stmt::For(_) => {
                unreachable!("a legal shader has no `{stmt}`")
            }
        }
    }

    /// Orders buffers too only if a thread could read there what another wrote.
    fn barrier(&mut self) {
        let shares_buffer = self.kernel.buffers().any(|(id, _)| {
            let usage = self.usage[id.index()];
            usage.read && usage.written
        });
        let mut barrier = Barrier::WORK_GROUP;
        barrier.set(Barrier::STORAGE, shares_buffer);
        self.push(Statement::ControlBarrier(barrier));
    }

    fn atomic(&mut self, place: &Place, op: AtomicOp, value: Atom) -> Value {
        let fun = match op {
            AtomicOp::Apply(PrimOp::Add) => AtomicFunction::Add,
            AtomicOp::Apply(PrimOp::Min) => AtomicFunction::Min,
            AtomicOp::Apply(PrimOp::Max) => AtomicFunction::Max,
            AtomicOp::Apply(PrimOp::And) => AtomicFunction::And,
            AtomicOp::Apply(PrimOp::Or) => AtomicFunction::InclusiveOr,
            AtomicOp::Apply(_) => AtomicFunction::ExclusiveOr,
            AtomicOp::Exchange => AtomicFunction::Exchange { compare: None },
            AtomicOp::CompareExchange(expected) => {
                return self.compare_exchange(place, expected, value);
            }
        };
        let ty = self.prim_type(self.kernel.type_of(value));
        let (pointer, value) = (self.place(place), self.atom(value));
        let result = self.result(Expression::AtomicResult { ty, comparison: false });
        self.push(Statement::Atomic { pointer, fun, value, result: Some(result) });
        result
    }

    /// WGSL's may fail for no reason, so it is tried until it succeeds or has a reason.
    fn compare_exchange(&mut self, place: &Place, expected: Atom, value: Atom) -> Value {
        let elem = self.kernel.type_of(value);
        let outcome = naga::PredeclaredType::AtomicCompareExchangeWeakResult(scalar(elem));
        let (outcome, ty) = (self.module.generate_predeclared_type(outcome), self.prim_type(elem));
        let held = self.variable("held".into(), ty);
        let body = self.nested(|this| {
            let (pointer, expected, value) =
                (this.place(place), this.atom(expected), this.atom(value));
            let fun = AtomicFunction::Exchange { compare: Some(expected) };
            let base = this.result(Expression::AtomicResult { ty: outcome, comparison: true });
            this.push(Statement::Atomic { pointer, fun, value, result: Some(base) });
            let [old, done] =
                [0, 1].map(|index| this.value(Expression::AccessIndex { base, index }));
            this.push(Statement::Store { pointer: held, value: old });
            let differs = this.binary(BinaryOperator::NotEqual, old, expected);
            let condition = this.binary(BinaryOperator::InclusiveOr, done, differs);
            let accept = naga::Block::from_vec(vec![Statement::Break]);
            this.push(Statement::If { condition, accept, reject: naga::Block::new() });
        });
        self.repeat(body);
        self.value(Expression::Load { pointer: held })
    }
}
