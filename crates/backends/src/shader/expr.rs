//! Expressions, in naga's IR.

use algiz_ir::kernel::{Atom, Builtin, Expr, SubgroupOp};
use algiz_value::{Element, Math, PrimOp, PrimType, Scalar};
use naga::{
    BinaryOperator, BuiltIn, CollectiveOperation, Expression, GatherMode, Literal, MathFunction,
    Statement, TypeInner, UnaryOperator,
};

use super::function::{Value, Writer};

pub fn scalar(ty: PrimType) -> naga::Scalar {
    literal(Scalar::zero(ty)).scalar()
}

fn literal(value: Scalar) -> Literal {
    fn of<T: Element>(value: Scalar) -> T {
        T::from_scalar_bits(value.bits())
    }
    match value.ty() {
        PrimType::Bool => Literal::Bool(of(value)),
        PrimType::I32 => Literal::I32(of(value)),
        PrimType::I64 => Literal::I64(of(value)),
        PrimType::U32 => Literal::U32(of(value)),
        PrimType::U64 => Literal::U64(of(value)),
        PrimType::F32 => Literal::F32(of(value)),
        PrimType::F64 => Literal::F64(of(value)),
        ty => unreachable!("a legal kernel has no {ty}"),
    }
}

impl Writer<'_> {
    pub fn atom(&mut self, atom: Atom) -> Value {
        match atom {
            Atom::Var(var) => self.vars[var.index()].expect("the kernel is valid"),
            Atom::Const(value) => self.value(Expression::Literal(literal(value))),
        }
    }

    pub fn binary(&mut self, op: BinaryOperator, left: Value, right: Value) -> Value {
        self.value(Expression::Binary { op, left, right })
    }

    /// `ty` is the type of the result.
    pub fn expr(&mut self, expr: &Expr, ty: PrimType) -> Value {
        match expr {
            Expr::Prim(op, operands) => self.prim(*op, operands, ty),
            Expr::Builtin(builtin) => self.builtin(*builtin),
            Expr::Get(local) => {
                let pointer = self.local(*local);
                self.value(Expression::Load { pointer })
            }
            Expr::Load(place) | Expr::AtomicLoad(place) => {
                let pointer = self.place(place);
                self.value(Expression::Load { pointer })
            }
            Expr::UniformLoad(place) => {
                let (pointer, ty) = (self.place(place), self.prim_type(ty));
                let result = self.result(Expression::WorkGroupUniformLoadResult { ty });
                self.push(Statement::WorkGroupUniformLoad { pointer, result });
                result
            }
            Expr::Subgroup(op, value) => self.subgroup(*op, *value, ty),
        }
    }

    fn prim(&mut self, op: PrimOp, operands: &[Atom], ty: PrimType) -> Value {
        let values: Vec<_> = operands.iter().map(|&atom| self.atom(atom)).collect();
        let expr = values[0];
        let unary = |op| Expression::Unary { op, expr };
        let call = |fun| {
            let [arg1, arg2] = [1, 2].map(|at| values.get(at).copied());
            Expression::Math { fun, arg: expr, arg1, arg2, arg3: None }
        };
        let expression = match op {
            PrimOp::Neg => unary(UnaryOperator::Negate),
            PrimOp::Not if ty == PrimType::Bool => unary(UnaryOperator::LogicalNot),
            PrimOp::Not => unary(UnaryOperator::BitwiseNot),
            PrimOp::Convert(to) => Expression::As { expr, target: scalar(to) },
            PrimOp::Bitcast(to) => Expression::Bitcast { expr, ty: self.prim_type(to) },
            PrimOp::Select => {
                Expression::Select { condition: expr, accept: values[1], reject: values[2] }
            }
            PrimOp::PopCount | PrimOp::LeadingZeros | PrimOp::TrailingZeros => {
                Expression::As { expr: self.value(call(function(op))), target: scalar(ty) }
            }
            PrimOp::Shl | PrimOp::Shr => {
                let right = match operands[1] {
                    Atom::Const(count) => self.atom(count.convert(PrimType::U32).into()),
                    Atom::Var(_) if ty == PrimType::U32 => values[1],
                    _ => self.value(Expression::As { expr: values[1], target: naga::Scalar::U32 }),
                };
                Expression::Binary { op: operator(op).expect("it is a shift"), left: expr, right }
            }
            _ => match operator(op) {
                Some(op) => Expression::Binary { op, left: expr, right: values[1] },
                None => call(function(op)),
            },
        };
        self.value(expression)
    }

    fn builtin(&mut self, builtin: Builtin) -> Value {
        match builtin {
            Builtin::Thread => self.input("thread", BuiltIn::LocalInvocationIndex),
            Builtin::SubgroupSize => self.input("subgroup_size", BuiltIn::SubgroupSize),
            Builtin::Subgroup => self.input("subgroup", BuiltIn::SubgroupId),
            Builtin::Lane => self.input("lane", BuiltIn::SubgroupInvocationId),
            Builtin::Group => {
                let group = self.input("group", BuiltIn::WorkGroupId);
                let grid = self.input("grid", BuiltIn::NumWorkGroups);
                let [column, row, width] = [(group, 0), (group, 1), (grid, 0)]
                    .map(|(base, index)| self.value(Expression::AccessIndex { base, index }));
                let before = self.binary(BinaryOperator::Multiply, row, width);
                self.binary(BinaryOperator::Add, before, column)
            }
            Builtin::Groups => unreachable!("in a legal kernel it is a parameter"),
        }
    }

    /// An argument of the entry point, added at its first use.
    fn input(&mut self, name: &str, builtin: BuiltIn) -> Value {
        let binding = Some(naga::Binding::BuiltIn(builtin));
        let known = self.function.arguments.iter().position(|it| it.binding == binding);
        let index = known.unwrap_or_else(|| {
            let scalar = naga::Scalar::U32;
            let ty = self.ty(match builtin {
                BuiltIn::WorkGroupId | BuiltIn::NumWorkGroups => {
                    TypeInner::Vector { size: naga::VectorSize::Tri, scalar }
                }
                _ => TypeInner::Scalar(scalar),
            });
            let argument = naga::FunctionArgument { name: Some(name.into()), ty, binding };
            self.function.arguments.push(argument);
            self.function.arguments.len() - 1
        });
        self.value(Expression::FunctionArgument(index as u32))
    }

    fn subgroup(&mut self, op: SubgroupOp, value: Atom, ty: PrimType) -> Value {
        let (argument, ty) = (self.atom(value), self.prim_type(ty));
        let result = self.result(Expression::SubgroupOperationResult { ty });
        let gather = |mode| Statement::SubgroupGather { mode, argument, result };
        let sum = |collective_op| {
            let op = naga::SubgroupOperation::Add;
            Statement::SubgroupCollectiveOperation { op, collective_op, argument, result }
        };
        let statement = match op {
            SubgroupOp::Shuffle(lane) => gather(GatherMode::Shuffle(self.atom(lane))),
            SubgroupOp::ShuffleUp(distance) => gather(GatherMode::ShuffleUp(self.atom(distance))),
            SubgroupOp::Sum => sum(CollectiveOperation::Reduce),
            SubgroupOp::PrefixSum => sum(CollectiveOperation::InclusiveScan),
        };
        self.push(statement);
        result
    }
}

fn operator(op: PrimOp) -> Option<BinaryOperator> {
    Some(match op {
        PrimOp::Add => BinaryOperator::Add,
        PrimOp::Sub => BinaryOperator::Subtract,
        PrimOp::Mul => BinaryOperator::Multiply,
        PrimOp::Div | PrimOp::Quot => BinaryOperator::Divide,
        PrimOp::And => BinaryOperator::And,
        PrimOp::Or => BinaryOperator::InclusiveOr,
        PrimOp::Xor => BinaryOperator::ExclusiveOr,
        PrimOp::Shl => BinaryOperator::ShiftLeft,
        PrimOp::Shr => BinaryOperator::ShiftRight,
        PrimOp::Eq => BinaryOperator::Equal,
        PrimOp::Ne => BinaryOperator::NotEqual,
        PrimOp::Lt => BinaryOperator::Less,
        PrimOp::Le => BinaryOperator::LessEqual,
        _ => return None,
    })
}

fn function(op: PrimOp) -> MathFunction {
    match op {
        PrimOp::Abs => MathFunction::Abs,
        PrimOp::Min => MathFunction::Min,
        PrimOp::Max => MathFunction::Max,
        PrimOp::Fma => MathFunction::Fma,
        PrimOp::PopCount => MathFunction::CountOneBits,
        PrimOp::LeadingZeros => MathFunction::CountLeadingZeros,
        PrimOp::TrailingZeros => MathFunction::CountTrailingZeros,
        PrimOp::Math(Math::Sqrt) => MathFunction::Sqrt,
        PrimOp::Math(Math::Ceil) => MathFunction::Ceil,
        PrimOp::Math(Math::Floor) => MathFunction::Floor,
        PrimOp::Math(Math::Trunc) => MathFunction::Trunc,
        PrimOp::Math(Math::Round) => MathFunction::Round,
        _ => unreachable!("a legal kernel has no {op}"),
    }
}
