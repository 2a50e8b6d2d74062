//! The scalars of host code. One that comes from the device stays there, and so does arithmetic on
//! it, until the host needs the value: for a size, a branch, a check or a result.

use algiz_ir::core::{Atom, Op, Stmt, Var};
use algiz_ir::recurse;
use algiz_plan::{Arg, Operand, Reg, Slot, Step};
use algiz_value::{PrimOp, PrimType};
use rustc_hash::FxHashSet;

use super::{Column, Host};

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Host(Operand),
    /// The first element of a column.
    Device(Column),
    /// An operation on scalars from the device, to be computed by whoever needs it. If it is not
    /// `exact`, that must happen only once.
    Deferred {
        op: PrimOp,
        operands: &'a [Atom],
        exact: bool,
    },
}

macro_rules! binary {
    ($($method:ident $op:ident),*) => {$(
        pub fn $method(&mut self, a: Operand, b: impl Size) -> Operand {
            self.prim(PrimOp::$op, &[a, b.operand()])
        }
    )*};
}

/// An operand of type `i64`, or a literal.
pub trait Size {
    fn operand(self) -> Operand;
}

impl<'a> Host<'_, 'a> {
    binary!(add Add, sub Sub, mul Mul, quot Quot, min Min, max Max, lt Lt, le Le, or Or);

    pub fn ceil_div(&mut self, a: Operand, b: impl Size) -> Operand {
        let b = b.operand();
        let almost = self.sub(b, 1);
        let sum = self.add(a, almost);
        self.quot(sum, b)
    }

    pub fn prim(&mut self, op: PrimOp, args: &[Operand]) -> Operand {
        let constant = |arg: &Operand| match *arg {
            Operand::Const(value) => Some(value),
            Operand::Reg(_) => None,
        };
        if let Some(constants) = args.iter().map(constant).collect::<Option<Vec<_>>>() {
            return op.apply(&constants).into();
        }
        let [zero, one] = [0i64, 1].map(Operand::from);
        if op == PrimOp::Mul && args.contains(&zero) {
            return zero;
        }
        let types: Vec<_> = args.iter().map(|&arg| self.type_of(arg)).collect();
        let out = self.function.register(op.result_type(&types).expect("Core is well typed"));
        match (op, args) {
            (PrimOp::Add, &[a, b] | &[b, a]) if b == zero => self.set(out, a),
            (PrimOp::Mul, &[a, b] | &[b, a]) if b == one => self.set(out, a),
            _ => self.push(Step::Prim { out, op, args: args.to_vec() }),
        }
        out.into()
    }

    pub fn type_of(&self, operand: Operand) -> PrimType {
        self.function.type_of(operand)
    }

    /// A new register that holds `value`.
    pub fn register(&mut self, value: Operand) -> Reg {
        let reg = self.function.register(self.type_of(value));
        self.set(reg, value);
        reg
    }

    pub fn set(&mut self, reg: Reg, value: Operand) {
        self.push(Step::Assign(vec![(Slot::Reg(reg), Arg::Scalar(value))]));
    }

    pub fn read_back(&mut self, Column { buffer, start }: Column) -> Operand {
        let out = self.function.register(self.elem(buffer));
        self.push(Step::Read { out, buffer, index: start });
        out.into()
    }

    pub fn value(&self, var: Var) -> Value<'a> {
        self.values[&var]
    }

    pub fn is_on_host(&self, atom: Atom) -> bool {
        atom.as_var().is_none_or(|var| matches!(self.values.get(&var), Some(Value::Host(_))))
    }

    pub fn is_small(&self, var: Var) -> bool {
        self.small.contains(&var)
    }

    /// Records that `var` is now the first element of `cell`.
    pub fn on_device(&mut self, var: Var, cell: Column) {
        self.learn(var, Value::Device(cell));
    }

    pub fn is_inexact(&self, atom: Atom) -> bool {
        let value = atom.as_var().and_then(|var| self.values.get(&var));
        matches!(value, Some(Value::Deferred { exact: false, .. }))
    }

    pub(super) fn defer_or_compute(&mut self, stmt: &'a Stmt) {
        let Op::Prim(op, operands) = &stmt.op else { unreachable!("the statement is a `Prim`") };
        let (op, out) = (*op, stmt.outs[0]);
        self.name_result(out, op, operands);
        if op == PrimOp::Convert(PrimType::I64) && self.vars.elem(operands[0]) == PrimType::I32 {
            self.small.insert(out);
        }
        let value = if operands.iter().all(|&x| self.is_on_host(x)) {
            let args = self.operands(operands);
            Value::Host(self.prim(op, &args))
        } else {
            let exact = !stmt.may_round(self.vars) && !operands.iter().any(|&x| self.is_inexact(x));
            Value::Deferred { op, operands, exact }
        };
        self.values.insert(out, value);
    }

    pub fn operand(&mut self, atom: Atom) -> Operand {
        self.operands(&[atom])[0]
    }

    /// The values of `atoms` on the host, for at most one readback.
    pub fn operands(&mut self, atoms: &[Atom]) -> Vec<Operand> {
        let away = self.away(atoms);
        for &var in &away {
            if let Value::Device(cell) = self.value(var) {
                let value = self.read_back(cell);
                self.learn(var, Value::Host(value));
            }
        }
        for &var in &away {
            if let Value::Deferred { op, operands, .. } = self.value(var) {
                let args = self.operands(operands);
                let value = self.prim(op, &args);
                self.learn(var, Value::Host(value));
            }
        }
        let operand = |atom: &Atom| match *atom {
            Atom::Const(value) => value.into(),
            Atom::Var(var) if let Value::Host(operand) = self.value(var) => operand,
            Atom::Var(_) => unreachable!("it was just read back"),
        };
        atoms.iter().map(operand).collect()
    }

    /// The scalars that are not on the host and that `atoms` are or need, each after those it
    /// needs.
    pub fn away(&self, atoms: &[Atom]) -> Vec<Var> {
        fn visit(host: &Host, atoms: &[Atom], seen: &mut FxHashSet<Var>, order: &mut Vec<Var>) {
            for var in atoms.iter().filter_map(|atom| atom.as_var()) {
                match host.values.get(&var) {
                    None | Some(Value::Host(_)) => continue,
                    _ if !seen.insert(var) => continue,
                    Some(Value::Deferred { operands, .. }) => {
                        recurse(|| visit(host, operands, seen, order))
                    }
                    Some(Value::Device(_)) => {}
                }
                order.push(var);
            }
        }
        let mut order = Vec::new();
        visit(self, atoms, &mut FxHashSet::default(), &mut order);
        order
    }

    fn learn(&mut self, var: Var, value: Value<'a>) {
        let old = self.values.insert(var, value);
        self.learned.extend(old.map(|old| (var, old)));
    }
}

impl Size for Operand {
    fn operand(self) -> Operand {
        self
    }
}

impl Size for i64 {
    fn operand(self) -> Operand {
        self.into()
    }
}
