//! Formulas in an entry's inputs, over the mathematical integers where that is exact.
//!
//! The plan's operations wrap. Each integer formula carries an interval, and an operation becomes
//! plain arithmetic only if the intervals show that it cannot wrap. Any other keeps its type, as
//! `i32.mul` does. Intervals narrow by what is assumed, so a formula has its meaning only where the
//! checks before it, and the conditions around it, hold. Elsewhere it still has a value.

use std::collections::HashMap;

use algiz_value::{PrimOp, PrimType, Scalar};

/// Equal formulas are mostly one node, and a node comes after its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Formula(pub usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A `bool` is 0 or 1.
    Int(i128),
    Float(Scalar),
    Input(String),
    Exact(Exact, Formula, Formula),
    If([Formula; 3]),
    /// An operation of the plan, with the type of its first operand.
    Typed(PrimType, PrimOp, Vec<Formula>),
}

/// The operands of `Div`, `Rem`, `And` and `Or` are not negative, and a divisor of 0 gives 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Exact {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Min,
    Max,
    And,
    Or,
    Eq,
    Lt,
    Le,
}

/// The least and the greatest value.
type Range = (i128, i128);

/// Stands in for the range of a float.
const ANY: Range = (i128::MIN, i128::MAX);

#[derive(Default)]
pub struct Formulas {
    pub nodes: Vec<Node>,
    ranges: Vec<Range>,
    known: HashMap<Node, Formula>,
    /// The ranges that assumptions have replaced, in order.
    replaced: Vec<(Formula, Range)>,
}

/// What was known at some moment.
pub struct Mark {
    nodes: usize,
    replaced: usize,
}

impl Formulas {
    pub fn int(&mut self, value: impl Into<i128>) -> Formula {
        let value = value.into();
        self.node(Node::Int(value), (value, value))
    }

    pub fn constant(&mut self, value: Scalar) -> Formula {
        match value.as_int() {
            Some(value) => self.int(value),
            None => self.node(Node::Float(value), ANY),
        }
    }

    pub fn input(&mut self, name: String, ty: PrimType) -> Formula {
        self.node(Node::Input(name), range_of(ty))
    }

    /// An input that is from 0 to `most`.
    pub fn size(&mut self, name: String, most: u64) -> Formula {
        self.node(Node::Input(name), (0, most.into()))
    }

    pub fn times(&mut self, count: Formula, factor: usize) -> Formula {
        let factor = self.int(factor as u64);
        self.exact(Exact::Mul, count, factor)
    }

    /// It may say no of a formula that is one.
    pub fn is_multiple_of_four(&self, formula: Formula) -> bool {
        let factor =
            if let Node::Exact(Exact::Mul, _, b) = self.nodes[formula.0] { b } else { formula };
        self.as_int(factor).is_some_and(|factor| factor % 4 == 0)
    }

    pub fn range(&self, formula: Formula) -> Range {
        self.ranges[formula.0]
    }

    pub fn as_int(&self, formula: Formula) -> Option<i128> {
        let (least, most) = self.range(formula);
        (least == most).then_some(least)
    }

    /// The result of an operation of the plan on operands of these `types`.
    pub fn apply(&mut self, op: PrimOp, types: &[PrimType], args: &[Formula]) -> Formula {
        let ty = op.result_type(types).expect("the plan is well typed");
        let constant = |(&ty, &arg): (&PrimType, &Formula)| match self.nodes[arg.0] {
            Node::Float(value) => Some(value),
            _ => self.as_int(arg).map(|value| Scalar::from_int(ty, value)),
        };
        if let Some(constants) = types.iter().zip(args).map(constant).collect::<Option<Vec<_>>>() {
            return self.constant(op.apply(&constants));
        } else if let (PrimOp::Select, &[cond, a, b]) = (op, args) {
            return self.choose(cond, a, b);
        }
        let is_integral = !ty.is_float() && !types[0].is_float();
        let exact = is_integral.then(|| self.unwrapped(op, types[0], args)).flatten();
        exact
            .filter(|&it| self.fits(it, ty))
            .unwrap_or_else(|| self.node(Node::Typed(types[0], op, args.into()), range_of(ty)))
    }

    /// What an operation on integers gives, provided that its type can hold that.
    fn unwrapped(&mut self, op: PrimOp, ty: PrimType, args: &[Formula]) -> Option<Formula> {
        use Exact::*;
        let (a, b, zero) = (args[0], args[args.len() - 1], self.int(0));
        let are_natural = self.range(a).0 >= 0 && self.range(b).0 >= 0;
        let count = self.as_int(b).filter(|&count| (0..ty.bits().min(53).into()).contains(&count));
        let power = count.map(|count| self.int(1i128 << count));
        let (op, a, b) = match op {
            PrimOp::Convert(PrimType::Bool) | PrimOp::Ne => {
                let equal = self.exact(Eq, a, if op == PrimOp::Ne { b } else { zero });
                return Some(self.not(equal));
            }
            PrimOp::Convert(_) => return Some(a),
            PrimOp::Not if ty == PrimType::Bool => return Some(self.not(a)),
            PrimOp::AddFits | PrimOp::SubFits | PrimOp::MulFits => {
                let op = [(PrimOp::AddFits, Add), (PrimOp::SubFits, Sub), (PrimOp::MulFits, Mul)]
                    .into_iter()
                    .find_map(|(fits, exact)| (fits == op).then_some(exact))?;
                let result = self.exact(op, a, b);
                return self.fits(result, ty).then(|| self.int(1));
            }
            PrimOp::Within => (And, self.exact(Le, zero, a), self.exact(Lt, a, b)),
            PrimOp::Neg => (Sub, zero, a),
            PrimOp::Add => (Add, a, b),
            PrimOp::Sub => (Sub, a, b),
            PrimOp::Mul => (Mul, a, b),
            PrimOp::Min => (Min, a, b),
            PrimOp::Max => (Max, a, b),
            PrimOp::Eq => (Eq, a, b),
            PrimOp::Lt => (Lt, a, b),
            PrimOp::Le => (Le, a, b),
            PrimOp::Shl => (Mul, a, power?),
            _ if !are_natural => return None,
            PrimOp::Div | PrimOp::Quot => (Div, a, b),
            PrimOp::Mod | PrimOp::Rem => (Rem, a, b),
            PrimOp::Shr | PrimOp::ShrLogical => (Div, a, power?),
            PrimOp::And => (And, a, b),
            PrimOp::Or => (Or, a, b),
            _ => return None,
        };
        Some(self.exact(op, a, b))
    }

    pub fn exact(&mut self, op: Exact, a: Formula, b: Formula) -> Formula {
        use Exact::*;
        let ((a0, a1), (b0, b1)) = (self.range(a), self.range(b));
        let (x, y) = (self.as_int(a), self.as_int(b));
        let truth = |is_sure: bool, may_hold: bool| (is_sure.into(), may_hold.into());
        let range = match op {
            Add | Sub | Or if y == Some(0) => return a,
            Add | Or if x == Some(0) => return b,
            Mul | Div if y == Some(1) => return a,
            Mul if x == Some(1) => return b,
            And if y == Some(1) && a1 <= 1 => return a,
            And if x == Some(1) && b1 <= 1 => return b,
            Min | Max if a1 <= b0 => return if op == Min { a } else { b },
            Min | Max if b1 <= a0 => return if op == Min { b } else { a },
            Add => (a0.saturating_add(b0), a1.saturating_add(b1)),
            Sub => (a0.saturating_sub(b1), a1.saturating_sub(b0)),
            Mul => {
                let corners =
                    [(a0, b0), (a0, b1), (a1, b0), (a1, b1)].map(|(x, y)| x.saturating_mul(y));
                corners
                    .iter()
                    .fold((corners[0], corners[0]), |all, &it| (all.0.min(it), all.1.max(it)))
            }
            Div => (if b0 > 0 { a0 / b1 } else { 0 }, a1 / b0.max(1)),
            Rem => (0, a1.min(b1.max(1) - 1)),
            Min => (a0.min(b0), a1.min(b1)),
            Max => (a0.max(b0), a1.max(b1)),
            And => (0, a1.min(b1)),
            Or => (a0.max(b0), if a1.max(b1) <= 1 { 1 } else { a1.saturating_add(b1) }),
            Eq => truth(a == b || x.is_some() && x == y, a0 <= b1 && b0 <= a1),
            Lt => truth(a1 < b0, a0 < b1),
            Le => truth(a == b || a1 <= b0, a0 <= b1),
        };
        // A bound that has saturated is not the value.
        if range.0 == range.1 && range.0.unsigned_abs() <= u64::MAX.into() {
            return self.int(range.0);
        }
        self.node(Node::Exact(op, a, b), range)
    }

    pub fn not(&mut self, cond: Formula) -> Formula {
        let zero = self.int(0);
        match self.nodes[cond.0] {
            Node::Exact(Exact::Lt, a, b) => self.exact(Exact::Le, b, a),
            Node::Exact(Exact::Le, a, b) => self.exact(Exact::Lt, b, a),
            _ => self.exact(Exact::Eq, cond, zero),
        }
    }

    pub fn choose(&mut self, cond: Formula, a: Formula, b: Formula) -> Formula {
        let ((a0, a1), (b0, b1)) = (self.range(a), self.range(b));
        match self.as_int(cond) {
            Some(0) => b,
            None if a != b => self.node(Node::If([cond, a, b]), (a0.min(b0), a1.max(b1))),
            _ => a,
        }
    }

    /// From now on, `cond` is true.
    pub fn assume(&mut self, cond: Formula) {
        let mut left = vec![cond];
        while let Some(cond) = left.pop() {
            match self.nodes[cond.0] {
                _ if self.as_int(cond).is_some() => continue,
                Node::Exact(Exact::And, a, b) => {
                    left.extend([a, b].into_iter().filter(|&it| self.range(it).1 <= 1));
                }
                Node::Exact(op @ (Exact::Lt | Exact::Le), a, b) => {
                    let gap = i128::from(op == Exact::Lt);
                    self.narrow(a, (ANY.0, self.range(b).1.saturating_sub(gap)));
                    self.narrow(b, (self.range(a).0.saturating_add(gap), ANY.1));
                }
                _ => {}
            }
            self.narrow(cond, (1, 1));
        }
    }

    pub fn mark(&self) -> Mark {
        Mark { nodes: self.nodes.len(), replaced: self.replaced.len() }
    }

    /// Takes back what was assumed since `mark`. Formulas made since then keep their ranges, which may
    /// rest on that, so they are never found again.
    pub fn forget(&mut self, mark: Mark) {
        for (formula, range) in self.replaced.drain(mark.replaced..).rev() {
            self.ranges[formula.0] = range;
        }
        self.nodes[mark.nodes..].iter().for_each(|node| _ = self.known.remove(node));
    }

    fn narrow(&mut self, formula: Formula, (least, most): Range) {
        let old = self.range(formula);
        let new = (old.0.max(least), old.1.min(most));
        if new.0 <= new.1 {
            self.ranges[formula.0] = new;
            self.replaced.push((formula, old));
        }
    }

    fn fits(&self, formula: Formula, ty: PrimType) -> bool {
        let ((least, most), allowed) = (self.range(formula), range_of(ty));
        allowed.0 <= least && most <= allowed.1
    }

    fn node(&mut self, node: Node, range: Range) -> Formula {
        let formula = *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.ranges.push(range);
            Formula(self.nodes.len() - 1)
        });
        self.narrow(formula, range);
        formula
    }
}

impl Node {
    pub fn operands(&self) -> Vec<Formula> {
        match self {
            Self::Int(_) | Self::Float(_) | Self::Input(_) => Vec::new(),
            &Self::Exact(_, a, b) => vec![a, b],
            Self::If(operands) => operands.into(),
            Self::Typed(_, _, operands) => operands.clone(),
        }
    }
}

fn range_of(ty: PrimType) -> Range {
    if ty == PrimType::Bool { (0, 1) } else { ty.int_range().unwrap_or(ANY) }
}
