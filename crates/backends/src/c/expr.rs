//! Expressions, in C. An operand is always a name or a literal, so none needs parentheses.

use algiz_ir::kernel::{Atom, Builtin, Expr, SubgroupOp};
use algiz_value::{Math, PrimOp, PrimType, Scalar};

use super::{Dialect, Printer};
use crate::text::list;

pub fn atom(atom: Atom) -> String {
    match atom {
        Atom::Var(var) => format!("v{}", var.index()),
        Atom::Const(value) => literal(value),
    }
}

fn literal(value: Scalar) -> String {
    let (ty, bits) = (value.ty(), value.bits());
    let text = match (ty, value.as_float()) {
        (_, Some(number)) if !number.is_finite() => format!("as_{ty}({bits:#x}u)"),
        (PrimType::F32, _) => format!("{value:#}f"),
        (PrimType::Bool | PrimType::F64, _) => format!("{value:#}"),
        // The lowest value has no literal, since its magnitude does not fit.
        _ if ty.is_signed() && bits == 1 << (ty.bits() - 1) => format!("({ty}){bits:#x}u"),
        (PrimType::I32, _) => format!("{value:#}"),
        (PrimType::I64, _) => format!("{value:#}ll"),
        (PrimType::U64, _) => format!("{bits}ull"),
        _ => format!("{bits}u"),
    };
    if text.starts_with('-') { format!("({text})") } else { text }
}

/// The unsigned integer type of the same width.
pub fn unsigned(ty: PrimType) -> PrimType {
    let same = |other: &PrimType| other.is_unsigned() && other.bytes() == ty.bytes();
    PrimType::ALL.into_iter().find(same).expect("every width has one")
}

impl Printer<'_> {
    /// `ty` is the type of the result.
    pub(super) fn expr(&self, expr: &Expr, ty: PrimType) -> String {
        match expr {
            Expr::Prim(op, operands) => {
                let texts: Vec<_> = operands.iter().copied().map(atom).collect();
                prim(*op, &texts, self.kernel.type_of(operands[0]), ty)
            }
            Expr::Builtin(builtin) => self.builtin(*builtin).into(),
            Expr::Get(local) => format!("l{}", local.index()),
            Expr::Load(place) => self.place(place),
            Expr::AtomicLoad(place) => format!("atomic_get(&{})", self.place(place)),
            Expr::UniformLoad(place) => format!("uniform_get(&{})", self.place(place)),
            Expr::Subgroup(op, value) => match (*op, atom(*value)) {
                (SubgroupOp::Shuffle(lane), value) => format!("shuffle({value}, {})", atom(lane)),
                (SubgroupOp::ShuffleUp(by), value) => format!("shuffle_up({value}, {})", atom(by)),
                (SubgroupOp::Sum, value) => format!("warp_sum({value})"),
                (SubgroupOp::PrefixSum, value) => format!("warp_prefix_sum({value})"),
            },
        }
    }

    fn builtin(&self, builtin: Builtin) -> &'static str {
        match (self.dialect, builtin) {
            (Dialect::Cuda, Builtin::Thread) => "threadIdx.x",
            (Dialect::Cuda, Builtin::Group) => "blockIdx.x",
            (Dialect::Cuda, Builtin::SubgroupSize) => "32u",
            (Dialect::Cuda, Builtin::Subgroup) => "threadIdx.x / 32u",
            (Dialect::Cuda, Builtin::Lane) => "threadIdx.x % 32u",
            (_, Builtin::Group) => "group",
            _ => unreachable!("a legal kernel for this target has no {builtin:?}"),
        }
    }
}

/// `from` is the type of the first operand, and `to` that of the result.
fn prim(op: PrimOp, operands: &[String], from: PrimType, to: PrimType) -> String {
    use PrimOp::*;
    let (a, b) = (&operands[0], &operands[operands.len() - 1]);
    match (op, operator(op)) {
        (Add | Sub | Mul | Shl, Some(symbol)) if from.is_signed() => {
            let bits = unsigned(from);
            format!("({to})(({bits}){a} {symbol} ({bits}){b})")
        }
        (_, Some(symbol)) => format!("{a} {symbol} {b}"),
        (Neg, _) => format!("-{a}"),
        (Not, _) => format!("{}{a}", if to == PrimType::Bool { '!' } else { '~' }),
        (Min, _) => format!("{a} < {b} ? {a} : {b}"),
        (Max, _) => format!("{a} < {b} ? {b} : {a}"),
        (Select, _) => format!("{a} ? {} : {b}", operands[1]),
        (Bitcast(_), _) if to.is_float() => format!("as_{to}({a})"),
        (Bitcast(_), _) if from.is_float() => format!("bits_of_{from}({a})"),
        (Bitcast(_) | Convert(_), _) => format!("({to}){a}"),
        (PopCount | LeadingZeros | TrailingZeros, _) => format!("{op}({a})"),
        _ => {
            let suffix = if from == PrimType::F32 { "f" } else { "" };
            format!("{}{suffix}({})", function(op), list(operands))
        }
    }
}

fn operator(op: PrimOp) -> Option<&'static str> {
    Some(match op {
        PrimOp::Add => "+",
        PrimOp::Sub => "-",
        PrimOp::Mul => "*",
        PrimOp::Div | PrimOp::Quot => "/",
        PrimOp::And => "&",
        PrimOp::Or => "|",
        PrimOp::Xor => "^",
        PrimOp::Shl => "<<",
        PrimOp::Shr => ">>",
        PrimOp::Eq => "==",
        PrimOp::Ne => "!=",
        PrimOp::Lt => "<",
        PrimOp::Le => "<=",
        _ => return None,
    })
}

/// The name in C's library, which for most is our own.
fn function(op: PrimOp) -> String {
    match op {
        PrimOp::Abs => "fabs".into(),
        PrimOp::Math(Math::Round) => "rint".into(),
        PrimOp::Math(Math::Gamma) => "tgamma".into(),
        _ => op.to_string(),
    }
}
