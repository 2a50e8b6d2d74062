//! The functions of a kernel, in naga's IR. Several results come back as a structure.

use algiz_ir::kernel::{Atom, FunctionId, Stmt, Var};
use naga::proc::Layouter;
use naga::{
    Expression, FunctionArgument, FunctionResult, Handle, Statement, StructMember, Type, TypeInner,
};

use super::function::{NOWHERE, Writer};

impl Writer<'_> {
    /// Adds a function to the module.
    pub fn callee(&mut self, id: FunctionId) {
        let source = &self.kernel.functions[id];
        self.current = Some(id);
        self.function.name = Some(source.name.to_ascii_lowercase());
        self.function.result = self.result_type(id).map(|ty| FunctionResult { ty, binding: None });
        for (at, &param) in (0..).zip(&source.params) {
            let name = self.names.vars[param.index()].clone();
            let ty = self.prim_type(self.kernel.vars[param].ty);
            self.function.arguments.push(FunctionArgument { name, ty, binding: None });
            self.vars[param.index()] = Some(self.value(Expression::FunctionArgument(at)));
        }
        self.body(&source.body);
        if !matches!(source.body.last(), Some(Stmt::Return)) {
            self.leave();
        }
        self.current = None;
        let function = std::mem::take(&mut self.function);
        self.callees.push(self.module.functions.append(function, NOWHERE));
    }

    pub fn call(&mut self, outs: &[Var], id: FunctionId, args: &[Atom]) {
        let function = self.callees[id.index()];
        let arguments = args.iter().map(|&arg| self.atom(arg)).collect();
        let result = (!outs.is_empty()).then(|| self.result(Expression::CallResult(function)));
        self.push(Statement::Call { function, arguments, result });
        let Some(base) = result else { return };
        if let [out] = *outs {
            return self.bind(out, base);
        }
        for (index, &out) in (0..).zip(outs) {
            let value = self.value(Expression::AccessIndex { base, index });
            self.bind(out, value);
        }
    }

    /// Returns from the function at hand, or from the entry point.
    pub fn leave(&mut self) {
        let results = self.current.iter().flat_map(|&id| &self.kernel.functions[id].results);
        let mut components = Vec::new();
        for result in results.copied().collect::<Vec<_>>() {
            let pointer = self.local(result);
            components.push(self.value(Expression::Load { pointer }));
        }
        let value = match self.function.result {
            Some(FunctionResult { ty, .. }) if components.len() > 1 => {
                Some(self.value(Expression::Compose { ty, components }))
            }
            _ => components.pop(),
        };
        self.push(Statement::Return { value });
    }

    fn result_type(&mut self, id: FunctionId) -> Option<Handle<Type>> {
        let kernel = self.kernel;
        let results = kernel.functions[id].results.iter();
        let types: Vec<_> = results.map(|&it| self.prim_type(kernel.locals[it].ty)).collect();
        if types.len() < 2 {
            return types.first().copied();
        }
        let mut layouter = Layouter::default();
        layouter.update(self.module.to_ctx()).expect("each type has a layout");
        let (mut members, mut end) = (Vec::new(), 0);
        for (k, &ty) in types.iter().enumerate() {
            let offset = layouter[ty].alignment.round_up(end);
            members.push(StructMember { name: Some(format!("r{k}")), ty, binding: None, offset });
            end = offset + layouter[ty].size;
        }
        let span = types.iter().map(|&ty| layouter[ty].alignment).max()?.round_up(end);
        let ty = Type { name: Some("Results".into()), inner: TypeInner::Struct { members, span } };
        Some(self.module.types.insert(ty, NOWHERE))
    }
}
