//! The scalar operations of a plan, each as a C function on the bits of its operands.

use std::collections::BTreeSet;

use algiz_ir::kernel::{Builder, Kernel, Valid};
use algiz_plan::{Function, Operand, Plan, Step, words};
use algiz_value::{PrimOp, PrimType};

use crate::c::unsigned;
use crate::text::{Text, list};

type Operation = (PrimOp, Vec<PrimType>);

/// In order, without repeats.
pub struct Operations(Vec<Operation>);

impl Operations {
    pub fn of(plan: &Plan) -> Self {
        let mut found = BTreeSet::new();
        for function in &plan.functions {
            for step in function.steps() {
                if let Step::Prim { op, args, .. } = step {
                    found.insert(typed(function, *op, args));
                }
            }
        }
        Self(found.into_iter().collect())
    }

    /// The name of the function for an operation of the plan.
    pub fn name(&self, function: &Function, op: PrimOp, args: &[Operand]) -> String {
        let index = self.0.binary_search(&typed(function, op, args)).expect("it is in the plan");
        format!("op{index}_{op}")
    }

    /// For each operation, a kernel that stores the bits of its result.
    pub fn kernels(&self) -> Vec<Kernel> {
        let kernel = |(op, types): &Operation| {
            let b = Builder::new(format!("host {op}"), 1);
            let result = b.prim(*op, &types.iter().map(|&ty| b.param(ty)).collect::<Vec<_>>());
            let ty = b.type_of(result);
            let bits = if ty == PrimType::Bool { result } else { b.bitcast(result, unsigned(ty)) };
            b.store(b.buffer("result", PrimType::U64), 0, b.convert(bits, PrimType::U64));
            b.finish()
        };
        self.0.iter().map(kernel).collect()
    }

    pub fn write(&self, kernels: &[Valid], text: &mut Text) {
        for (index, ((op, types), kernel)) in self.0.iter().zip(kernels).enumerate() {
            let names: Vec<_> = (0..types.len()).map(|at| format!("x{at}")).collect();
            let params = list(names.iter().map(|name| format!("u64 {name}")));
            text.open(format_args!("static u64 op{index}_{op}({params})"));
            text.line("u64 result;");
            let words = word_list(names.into_iter().zip(types.iter().copied()));
            text.line(format_args!(
                "{}((u32[]){{1, 1{words}}}, (void *[]){{&result}}, 0, 1);",
                kernel.name
            ));
            text.line("return result;");
            text.close();
        }
    }
}

/// The words in which these values are passed to a kernel, each after a comma.
pub fn word_list(values: impl Iterator<Item = (String, PrimType)>) -> String {
    let halves = |(bits, ty)| {
        [format!(", (u32){bits}"), format!(", (u32)({bits} >> 32)")].into_iter().take(words(ty))
    };
    values.flat_map(halves).collect()
}

fn typed(function: &Function, op: PrimOp, args: &[Operand]) -> Operation {
    (op, args.iter().map(|&arg| function.type_of(arg)).collect())
}
