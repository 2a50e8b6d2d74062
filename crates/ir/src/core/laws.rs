//! The laws that a piece of Core is *established* to obey, as opposed to what its author claims.
//!
//! A program may call any operator associative and any start neutral, and may loop for ever. A rewrite
//! that needs such a law for its safety asks here. Each answer is read from the text of the code, so it
//! stays true through every pass, and "no" is always safe.
//!
//! | Law | Established by | Needed to |
//! |---|---|---|
//! | Associativity, commutativity | [`Laws::is_known`] | Use atomics; take the start out of a fold |
//! | A neutral start | [`Part::start`] | Treat a part of a fold as a count or a sum |
//! | Two evaluations agree | [`Stmt::is_deterministic`] | Compute a value again |
//! | Termination | [`Loop::ends`] | Delete a loop, or run later code before it |

use algiz_value::{PrimOp, PrimType, Scalar};

use super::{Atom, Block, Loop, LoopForm, Monoid, Op, Stmt, Var, Vars};

/// What is established of the operator and the start of a fold or a histogram.
#[derive(Clone, Debug)]
pub struct Laws {
    /// For each part of the operands, its operation if that is a known one.
    pub parts: Vec<Option<Part>>,
    /// The operator holds only scalar arithmetic, so it cannot fail and it ends.
    is_total: bool,
}

/// A part that is combined with the same part of the other operand, and with nothing else, by `+`,
/// `*`, `min`, `max`, `&`, `|` or `^`. All of these commute, and are associative but for rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub op: PrimOp,
    pub ty: PrimType,
    pub start: Start,
}

/// How often a parallel fold may mix in its start, and still give what a sequential one gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// Any number of times, or never.
    Neutral,
    /// Once or more, as with any start of `max`.
    Idempotent,
    /// Exactly once, for all that is known.
    Arbitrary,
}

impl Laws {
    pub fn of(monoid: &Monoid, vars: &Vars) -> Self {
        let (body, starts) = (&monoid.op.body, &monoid.neutral);
        let (left, right) = monoid.op.params.split_at(starts.len());
        let part = |k: usize| {
            let (op, operands) = known_operation(definition(body, body.results[k])?)?;
            let (a, b) = (left[k].into(), right[k].into());
            let ty = vars.elem(a);
            (operands == [a, b] || operands == [b, a]).then(|| Part {
                op,
                ty,
                start: Start::of(op, ty, starts[k]),
            })
        };
        let is_arithmetic =
            |stmt: &Stmt| matches!(stmt.op, Op::Prim(..)) || known_operation(&stmt.op).is_some();
        Self {
            parts: (0..starts.len()).map(part).collect(),
            is_total: body.stmts.iter().all(is_arithmetic),
        }
    }

    /// Whether the operator is a known one, or a tuple of them, and does nothing else.
    pub fn is_known(&self) -> bool {
        self.is_total && self.parts.iter().all(Option::is_some)
    }

    /// Whether every grouping and order of the terms gives the same bits, provided that the start is
    /// mixed in at least once.
    pub fn is_exact(&self) -> bool {
        let is_exact = |part: &Part| !part.ty.is_float() && part.start != Start::Arbitrary;
        self.is_known() && self.parts.iter().flatten().all(is_exact)
    }

    /// Whether part `k` is the wrapping sum of its integer terms, whatever the other parts do.
    pub fn is_sum(&self, k: usize) -> bool {
        self.parts[k].is_some_and(|Part { op, ty, start }| {
            op == PrimOp::Add && ty.is_int() && start == Start::Neutral
        })
    }
}

impl Part {
    /// The value that changes no bit of any other.
    pub fn identity(self) -> Scalar {
        identity(self.op, self.ty)
    }
}

impl Start {
    fn of(op: PrimOp, ty: PrimType, start: Atom) -> Self {
        use PrimOp::*;
        match start.as_const() {
            Some(start) if start == identity(op, ty) => Self::Neutral,
            Some(start) if start == op.apply(&[start, start]) => Self::Idempotent,
            _ if matches!(op, Min | Max | And | Or) => Self::Idempotent,
            _ => Self::Arbitrary,
        }
    }
}

fn identity(op: PrimOp, ty: PrimType) -> Scalar {
    use PrimOp::*;
    match (op, ty.int_range()) {
        // `0.0 + -0.0` is `0.0`, and of a NaN and a number `min` and `max` give the number.
        (Add, _) if ty.is_float() => Scalar::from_float(ty, -0.0),
        (Min | Max, _) if ty.is_float() => Scalar::from_float(ty, f64::NAN),
        (Mul, _) => Scalar::from_int(ty, 1),
        (Min, Some((_, highest))) => Scalar::from_int(ty, highest),
        (Max, Some((lowest, _))) => Scalar::from_int(ty, lowest),
        (Min | And, _) => Scalar::from_bits(ty, u64::MAX),
        _ => Scalar::zero(ty),
    }
}

/// The known operation that `op` is, and its operands. `&&` and `||` are spelled as choices.
fn known_operation(op: &Op) -> Option<(PrimOp, [Atom; 2])> {
    use PrimOp::*;
    let choice = match op {
        Op::Prim(op @ (Add | Mul | Min | Max | And | Or | Xor), operands) => {
            return Some((*op, [operands[0], operands[1]]));
        }
        Op::Prim(Select, operands) => [operands[0], operands[1], operands[2]],
        Op::If { cond, then, otherwise } if then.stmts.is_empty() && otherwise.stmts.is_empty() => {
            let (&[then], &[otherwise]) = (&then.results[..], &otherwise.results[..]) else {
                return None;
            };
            [*cond, then, otherwise]
        }
        _ => return None,
    };
    match choice {
        [a, b, no] if no == Atom::bool(false) => Some((And, [a, b])),
        [a, yes, b] if yes == Atom::bool(true) => Some((Or, [a, b])),
        _ => None,
    }
}

impl Stmt {
    /// Whether this operation is float arithmetic, which a driver may contract or approximate in one
    /// kernel and not in another. The statements inside it do not count, but those that it calls do.
    pub fn may_round(&self, vars: &Vars) -> bool {
        use PrimOp::*;
        match &self.op {
            Op::Prim(Eq | Ne | Lt | Le | IsNan | IsInf | Neg | Abs | Min | Max, _) => false,
            Op::Prim(Convert(_) | Bitcast(_) | Select, _) => false,
            Op::Prim(_, operands) => vars.elem(operands[0]).is_float(),
            Op::ThreadCall(call) => call.summary.may_round,
            _ => false,
        }
    }

    /// Whether two evaluations are sure to give the same bits, however each is scheduled.
    pub fn is_deterministic(&self, vars: &Vars) -> bool {
        let mut agree = true;
        self.walk(&mut |stmt| {
            agree &= match &stmt.op {
                Op::Reduce(fold) | Op::Scan(fold) => Laws::of(&fold.monoid, vars).is_exact(),
                Op::Hist(hist) => Laws::of(&hist.monoid, vars).is_exact(),
                // Without that check, any of the writes to one slot may win.
                Op::Scatter(scatter) => scatter.conflicts.is_some(),
                Op::Call { .. } => false,
                _ => !stmt.may_round(vars),
            };
        });
        agree
    }
}

impl Loop {
    /// Whether the loop makes finitely many trips. That is so of a `for` loop, and of a `while` loop
    /// that counts by one toward a fixed bound, as `while i < n && … do (i + 1, …)` does.
    pub fn ends(&self) -> bool {
        let LoopForm::While(cond) = &self.form else { return true };
        let is_fixed = |bound: Atom| {
            let mut bound_inside = cond.stmts.iter().flat_map(|it| &it.outs).chain(&self.params);
            bound_inside.all(|&var| bound != var.into())
        };
        conjuncts(cond, cond.results[0]).into_iter().any(|test| match test {
            // The test is strict, so the step that follows it does not wrap.
            Op::Prim(PrimOp::Lt, operands) => {
                let (low, high) = (operands[0], operands[1]);
                self.step(low) == Some(1) && is_fixed(high)
                    || self.step(high) == Some(-1) && is_fixed(low)
            }
            _ => false,
        })
    }

    /// The constant that each trip adds to `counter`, if that is an integer parameter.
    fn step(&self, counter: Atom) -> Option<i128> {
        let k = self.params.iter().position(|&param| counter == param.into())?;
        let Op::Prim(op, operands) = definition(&self.body, self.body.results[k])? else {
            return None;
        };
        match (op, &operands[..]) {
            (PrimOp::Add, &[a, b]) if a == counter => b.as_int(),
            (PrimOp::Add, &[a, b]) if b == counter => a.as_int(),
            (PrimOp::Sub, &[a, b]) if a == counter => b.as_int().map(|step| -step),
            _ => None,
        }
    }
}

/// Operations among the statements of `block` itself that are all true if `cond` is.
fn conjuncts(block: &Block, cond: Atom) -> Vec<&Op> {
    let (mut open, mut found) = (vec![cond], Vec::new());
    for stmt in block.stmts.iter().rev().filter(|stmt| stmt.outs.len() == 1) {
        if !open.contains(&stmt.outs[0].into()) {
            continue;
        }
        match (&stmt.op, known_operation(&stmt.op)) {
            (_, Some((PrimOp::And, operands))) => open.extend(operands),
            (Op::If { cond, then, otherwise }, _) if otherwise.results == [Atom::bool(false)] => {
                open.extend([*cond, then.results[0]]);
            }
            (op, _) => found.push(op),
        }
    }
    found
}

/// The operation of `block` whose only result is `atom`.
fn definition(block: &Block, atom: Atom) -> Option<&Op> {
    let var: Var = atom.as_var()?;
    block.stmts.iter().find(|stmt| stmt.outs == [var]).map(|stmt| &stmt.op)
}
