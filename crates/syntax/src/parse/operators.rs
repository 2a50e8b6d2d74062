//! Grouping a row of operands and infix operators by precedence, without recursion.

use crate::ast::{Expr, ExprKind, QualName, Step};
use crate::token::Precedence;

pub(super) enum Infix {
    Symbol(QualName),
    Backtick(QualName),
    /// `with steps =`
    With(Vec<Step>),
}

pub(super) fn group(first: Expr, rest: Vec<(Infix, Expr)>) -> Expr {
    // Left operands that wait for their right one, loosest first.
    let mut waiting: Vec<(Expr, Infix)> = Vec::new();
    let mut right = first;
    for (infix, operand) in rest {
        let next = infix.precedence();
        let binds_first = |(_, earlier): &mut (Expr, Infix)| match next {
            Precedence::PipeLeft => earlier.precedence() > next,
            _ => earlier.precedence() >= next,
        };
        while let Some((left, earlier)) = waiting.pop_if(binds_first) {
            right = earlier.join(left, right);
        }
        waiting.push((std::mem::replace(&mut right, operand), infix));
    }
    waiting.into_iter().rfold(right, |right, (left, infix)| infix.join(left, right))
}

impl Infix {
    fn precedence(&self) -> Precedence {
        match self {
            Self::Symbol(symbol) => Precedence::of(&symbol.name.name),
            Self::Backtick(_) => Precedence::Backtick,
            Self::With(_) => Precedence::With,
        }
    }

    fn join(self, left: Expr, right: Expr) -> Expr {
        let span = left.span.to(right.span);
        let kind = match self {
            Self::Symbol(op) | Self::Backtick(op) => {
                ExprKind::Binary(op.into(), left.into(), right.into())
            }
            Self::With(steps) => ExprKind::Update(left.into(), steps, right.into()),
        };
        Expr::new(kind, span)
    }
}
