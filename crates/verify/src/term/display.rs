//! Terms as text, close to how the source would say them.

use std::fmt::{self, Display, Formatter};

use algiz_ir::recurse;
use algiz_value::{PrimOp, PrimType, Scalar};

use super::{Float, FloatFunction, Head, Meaning, Node, Prop, Term};

impl Display for Term<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        recurse(|| match self.node() {
            Node::Linear(parts, offset) => linear(f, parts.iter().copied(), offset),
            Node::Apply(head, args) => application(f, head, args),
            Node::Choice(cond, a, b) => write!(f, "(if {cond} then {a} else {b})"),
            Node::AtMostZero(_) | Node::IsZero(_) | Node::All(_) => write!(f, "({})", self.truth()),
        })
    }
}

impl Display for Prop<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let negated = self.is_negated();
        match self.atom().node() {
            Node::Linear(..) => write!(f, "{}", !negated),
            Node::AtMostZero(term) => comparison(f, term, if negated { ">" } else { "<=" }),
            Node::IsZero(term) => comparison(f, term, if negated { "!=" } else { "==" }),
            Node::All(_) if negated => list(f, self.disjuncts().map(Nested), " || "),
            Node::All(_) => list(f, self.conjuncts().map(Nested), " && "),
            _ => write!(f, "{}{}", if negated { "!" } else { "" }, self.atom()),
        }
    }
}

impl Display for Float<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match (self.constant(), self.bits.node()) {
            (Some(value), _) => write!(f, "{:#}", Scalar::from_float(self.ty, value)),
            (_, Node::Choice(cond, a, b)) => {
                let [a, b] = [a, b].map(|bits| Float { bits, ..*self });
                recurse(|| write!(f, "(if {cond} then {a} else {b})"))
            }
            // A choice between two constants is kept as arithmetic on their bits.
            (_, Node::Linear(&[(cond, step)], first)) if cond.is_bit() => {
                let [a, b] = [first + step, first]
                    .map(|bits| Float { bits: cond.terms().int(bits), ..*self });
                write!(f, "(if {} then {a} else {b})", cond.truth())
            }
            _ => self.bits.fmt(f),
        }
    }
}

/// A value of this type as an argument of a function.
struct Argument<'t>(PrimType, Term<'t>);

impl Display for Argument<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self(ty, term) = *self;
        let is_infix = |op| matches!(op, PrimOp::Add | PrimOp::Sub | PrimOp::Mul | PrimOp::Div);
        let is_prefix = match term.call().map(|call| (call.0.meaning(), call.0.name())) {
            Some((Meaning::Float(_, FloatFunction::Operation { op }), _)) => !is_infix(op),
            Some((Meaning::Bits(..), _)) => true,
            Some((_, name)) => name.starts_with("length "),
            None => matches!(term.node(), Node::Apply(Head::Product, _)),
        };
        let float = Float { ty, bits: term };
        match ty.is_float() {
            true if is_prefix || float.constant().is_some_and(f64::is_sign_negative) => {
                write!(f, "({float})")
            }
            true => float.fmt(f),
            false if is_prefix => write!(f, "({term})"),
            false => Nested(term).fmt(f),
        }
    }
}

/// An operand, in parentheses where it needs them.
struct Nested<T>(T);

impl Display for Nested<Prop<'_>> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.0.atom().node() {
            Node::All(_) => recurse(|| write!(f, "({})", self.0)),
            _ => self.0.fmt(f),
        }
    }
}

impl Display for Nested<Term<'_>> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.0.node() {
            Node::Linear([_, ..], _) => write!(f, "({})", self.0),
            _ => self.0.fmt(f),
        }
    }
}

fn list(f: &mut Formatter, items: impl Iterator<Item: Display>, between: &str) -> fmt::Result {
    items
        .enumerate()
        .try_for_each(|(k, item)| write!(f, "{}{item}", if k > 0 { between } else { "" }))
}

fn linear<'t>(
    f: &mut Formatter,
    parts: impl Iterator<Item = (Term<'t>, i128)>,
    offset: i128,
) -> fmt::Result {
    let mut parts: Vec<_> = parts.map(|(atom, k)| (Some(atom), k)).collect();
    parts.extend((offset != 0 || parts.is_empty()).then_some((None, offset)));
    parts.sort_by_key(|&(_, k)| k < 0);
    for (place, (atom, k)) in parts.into_iter().enumerate() {
        f.write_str([["", "-"], [" + ", " - "]][usize::from(place > 0)][usize::from(k < 0)])?;
        match (atom, k.abs()) {
            (None, k) => write!(f, "{k}")?,
            (Some(atom), 1) => write!(f, "{atom}")?,
            (Some(atom), k) => write!(f, "{k} * {atom}")?,
        }
    }
    Ok(())
}

/// Compares `term` with zero, with its negative parts moved to the right.
fn comparison(f: &mut Formatter, term: Term, relation: &str) -> fmt::Result {
    if let [(atom, 1)] = term.parts().collect::<Vec<_>>()[..]
        && let Some(x) = Float::ordered_by(atom)
    {
        return float_comparison(f, x, relation, -term.offset());
    }
    let (relation, offset) = match (relation, term.offset()) {
        ("<=", 1) => ("<", 0),
        (">", offset @ 1..) => (">=", offset - 1),
        other => other,
    };
    let side = |sign: i128| term.parts().map(move |(atom, k)| (atom, k * sign)).filter(|p| p.1 > 0);
    linear(f, side(1), 0)?;
    write!(f, " {relation} ")?;
    linear(f, side(-1), -offset)
}

/// Compares `x` with the number at this place in the order, or with the next if that is plainer.
fn float_comparison(f: &mut Formatter, x: Float, relation: &str, order: i128) -> fmt::Result {
    let is_odd = order % 2 != 0;
    let (relation, order) = match relation {
        "<=" if is_odd => ("<", order + 1),
        ">" if is_odd => (">=", order + 1),
        _ => (relation, order),
    };
    write!(f, "{x} {relation} {:#}", Scalar::from_float(x.ty, Float::with_order(order)))
}

/// An operation on values of type `ty`, by its name in the prelude.
fn operation(f: &mut Formatter, op: PrimOp, ty: PrimType, args: &[Term]) -> fmt::Result {
    let infix = [(PrimOp::Add, "+"), (PrimOp::Sub, "-"), (PrimOp::Mul, "*"), (PrimOp::Div, "/")];
    if let Some((_, sign)) = infix.iter().find(|it| it.0 == op) {
        let [a, b] = [args[0], args[1]].map(|bits| Float { ty, bits });
        return write!(f, "({a} {sign} {b})");
    }
    match op {
        PrimOp::Convert(to) => write!(f, "{to}.{ty}")?,
        PrimOp::Bitcast(_) if ty.is_float() => write!(f, "{ty}.to_bits")?,
        PrimOp::Bitcast(to) => write!(f, "{to}.from_bits")?,
        PrimOp::PopCount => write!(f, "{ty}.popc")?,
        PrimOp::LeadingZeros => write!(f, "{ty}.clz")?,
        PrimOp::TrailingZeros => write!(f, "{ty}.ctz")?,
        _ => write!(f, "{ty}.{}", op.to_string().replace('_', ""))?,
    }
    // The indices of the enclosing maps may follow the operands of `fma`.
    args.iter().take(3).try_for_each(|&arg| write!(f, " {}", Argument(ty, arg)))
}

fn application<'t>(f: &mut Formatter, head: Head<'t>, args: &[Term<'t>]) -> fmt::Result {
    let operator = match head {
        Head::Symbol(symbol) if args.is_empty() => return f.write_str(symbol.name()),
        Head::Symbol(symbol) => {
            match symbol.meaning() {
                Meaning::Sum(summand) => {
                    let slots =
                        [&[summand.terms().variable("j", super::Interval::ALL)], &args[1..]];
                    return write!(f, "sum(j < {}: {})", args[0], summand.at(&slots.concat()));
                }
                Meaning::Float(ty, FloatFunction::Order) => {
                    return Float { ty, bits: args[0] }.fmt(f);
                }
                Meaning::Float(ty, FloatFunction::IsNan) => {
                    return write!(f, "({ty}.isnan {})", Argument(ty, args[0]));
                }
                Meaning::Bits(ty, op) | Meaning::Float(ty, FloatFunction::Operation { op }) => {
                    return operation(f, op, ty, args);
                }
                _ => {}
            }
            write!(f, "{}[", symbol.name())?;
            list(f, args.iter(), ", ")?;
            return f.write_str("]");
        }
        Head::Product => return list(f, args.iter(), " * "),
        Head::Pow2 => return write!(f, "(1 << {})", Nested(args[0])),
        Head::Wrap(ty) => return write!(f, "{ty}({})", args[0]),
        Head::Div => "/",
        Head::Mod => "%",
        Head::BitAnd => "&",
        Head::Plus => "+",
        Head::Times => "*",
    };
    write!(f, "({} {operator} {})", Nested(args[0]), Nested(args[1]))
}
