//! Terms as text, close to how the source would say them.

use std::fmt::{self, Display, Formatter};

use algiz_ir::recurse;

use super::{Head, Meaning, Node, Prop, Term};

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
    let (relation, offset) = match (relation, term.offset()) {
        ("<=", 1) => ("<", 0),
        (">", 1) => (">=", 0),
        other => other,
    };
    let side = |sign: i128| term.parts().map(move |(atom, k)| (atom, k * sign)).filter(|p| p.1 > 0);
    linear(f, side(1), 0)?;
    write!(f, " {relation} ")?;
    linear(f, side(-1), -offset)
}

fn application<'t>(f: &mut Formatter, head: Head<'t>, args: &[Term<'t>]) -> fmt::Result {
    let operator = match head {
        Head::Symbol(symbol) if args.is_empty() => return f.write_str(symbol.name()),
        Head::Symbol(symbol) => {
            if let Meaning::Sum(summand) = symbol.meaning() {
                let slots = [&[summand.terms().variable("j", super::Interval::ALL)], &args[1..]];
                return write!(f, "sum(j < {}: {})", args[0], summand.at(&slots.concat()));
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
