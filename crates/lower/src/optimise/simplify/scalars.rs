//! Scalar operations: folding, identities, sharing and hoisting. No rule changes a float's bits.

use std::collections::BTreeMap;

use algiz_ir::core::{Atom, Op, Stmt};
use algiz_value::{PrimOp, PrimType, Scalar};

use super::{Key, Simplifier};

/// How many additions deep the terms of a difference are looked for.
const MAX_SUM_DEPTH: u32 = 4;

impl Simplifier {
    pub(super) fn prim(&mut self, stmt: Stmt) {
        let Op::Prim(op, operands) = &stmt.op else { unreachable!("the statement is a `Prim`") };
        let (op, operands, out) = (*op, operands.to_vec(), stmt.outs[0]);
        let key = Key::Prim(op, operands.clone());
        if let Some(&value) = self.known.get(&key) {
            return self.replace(&[out], &[self.atom(value)]);
        }
        let ty = self.e.vars.elem(out);
        if let Some(value) = self.identity(op, &operands, ty) {
            return self.replace(&[out], &[value]);
        }
        if let Some(value) = self.shorter(op, &operands).or_else(|| self.cancelled(op, &operands)) {
            self.remember(self.here(), key, value);
            return self.replace(&[out], &[value]);
        }
        let depth = self.outermost_useful(&operands);
        self.remember(depth, key, out.into());
        self.prims.insert(out, (op, operands));
        self.keep_at(depth, stmt);
    }

    /// The frame just outside every map and loop in which `operands` do not change.
    fn outermost_useful(&self, operands: &[Atom]) -> usize {
        let bound = operands.iter().map(|&atom| self.depth(atom)).max().unwrap_or(0);
        (bound..self.here()).find(|&depth| self.frames[depth + 1].repeats).unwrap_or(self.here())
    }

    pub(super) fn definition(&self, atom: Atom) -> Option<(PrimOp, &[Atom])> {
        self.prims.get(&atom.as_var()?).map(|(op, operands)| (*op, &operands[..]))
    }

    /// The result, of type `ty`, where it takes no computing.
    fn identity(&self, op: PrimOp, operands: &[Atom], ty: PrimType) -> Option<Atom> {
        use PrimOp::*;
        if let Some(constants) = operands.iter().map(|x| x.as_const()).collect::<Option<Vec<_>>>() {
            return Some(op.apply(&constants).into());
        }
        let is = |atom: Atom, value: i128| atom.as_int() == Some(value);
        let is_full = |atom: Atom| atom == Scalar::from_bits(ty, u64::MAX).into();
        let is_exact = !self.e.vars.elem(operands[0]).is_float();
        let zero = Scalar::zero(ty).into();
        Some(match (op, operands) {
            (Convert(_) | Bitcast(_), &[a]) if self.e.vars.elem(a) == ty => a,
            (Select, &[cond, a, b]) if is(cond, 1) || a == b => a,
            (Select, &[cond, _, b]) if is(cond, 0) => b,
            (Select, &[cond, a, b]) if ty == PrimType::Bool && is(a, 1) && is(b, 0) => cond,
            _ if !is_exact => return None,
            (Add | Sub | Or | Xor | Shl | Shr | ShrLogical, &[a, b]) if is(b, 0) => a,
            (Add | Or | Xor, &[a, b]) if is(a, 0) => b,
            (Mul | Div | Quot, &[a, b]) if is(b, 1) => a,
            (Mul, &[a, b]) if is(a, 1) => b,
            (Mod | Rem, &[_, b]) if is(b, 1) => zero,
            (Mul | And, &[a, b]) if is(a, 0) || is(b, 0) => zero,
            (And, &[a, full] | &[full, a]) if is_full(full) => a,
            (Or, &[_, full] | &[full, _]) if is_full(full) => full,
            (And | Or | Min | Max, &[a, b]) if a == b => a,
            (Sub | Xor | Ne | Lt | Within, &[a, b]) if a == b => zero,
            (Eq | Le, &[a, b]) if a == b => Atom::bool(true),
            (Not, &[a]) => match self.definition(a)? {
                (Not, &[inner]) => inner,
                _ => return None,
            },
            (Sub, &[sum, b]) => match self.definition(sum)? {
                (Add, &[x, y]) if y == b => x,
                (Add, &[x, y]) if x == b => y,
                _ => return None,
            },
            (Add, &[a, b]) => match (self.definition(a), self.definition(b)) {
                (Some((Sub, &[x, y])), _) if y == b => x,
                (_, Some((Sub, &[x, y]))) if y == a => x,
                _ => return None,
            },
            _ => return None,
        })
    }

    /// A difference of two sums without the terms that both have, if at most one is left beside a constant.
    /// So the length of `xs[k + 1 : k + n + 1]` is `n`, whatever `k` is. Integers wrap, so this is exact.
    fn cancelled(&mut self, op: PrimOp, operands: &[Atom]) -> Option<Atom> {
        let ty =
            Some(self.e.vars.elem(operands[0])).filter(|it| op == PrimOp::Sub && it.is_int())?;
        let (mut open, mut constant) = (vec![(operands[0], 1, 0), (operands[1], -1, 0)], 0);
        let mut factors = BTreeMap::<Atom, i128>::new();
        while let Some((term, sign, depth)) = open.pop() {
            match (term.as_int(), self.definition(term).filter(|_| depth < MAX_SUM_DEPTH)) {
                (Some(value), _) => constant += sign * value,
                (_, Some((op @ (PrimOp::Add | PrimOp::Sub), &[a, b]))) => {
                    let other = if op == PrimOp::Add { sign } else { -sign };
                    open.extend([(a, sign, depth + 1), (b, other, depth + 1)]);
                }
                _ => *factors.entry(term).or_default() += sign,
            }
        }
        let left: Vec<_> = factors.iter().filter(|it| *it.1 != 0).collect();
        let [plus, minus] = [constant, -constant].map(|it| Atom::from(Scalar::from_int(ty, it)));
        match left[..] {
            _ if left.len() == factors.len() => None,
            [] => Some(plus),
            [(&term, 1)] if constant < 0 => Some(self.write(|e| vec![e.sub(term, minus)])[0]),
            [(&term, 1)] => Some(self.write(|e| vec![e.add(term, plus)])[0]),
            _ => None,
        }
    }

    /// The result, by less work than the operation and its operands take.
    fn shorter(&mut self, op: PrimOp, operands: &[Atom]) -> Option<Atom> {
        use PrimOp::*;
        let (Convert(to), &[wide]) = (op, operands) else { return None };
        let from = self.e.vars.elem(wide);
        let (inner, parts) = self.definition(wide).filter(|_| from.is_int() && to.is_int())?;
        let (parts, truncates) = (parts.to_vec(), to.bits() < from.bits());
        let is_whole = |atom: Atom| !self.e.vars.elem(atom).is_float();
        match inner {
            Convert(_) if to.bits() <= from.bits() && is_whole(parts[0]) => {
                Some(self.write(|e| vec![e.convert(parts[0], to)])[0])
            }
            // The low half of these results needs only the low halves of their operands.
            Add | Sub | Mul | And | Or | Xor | Neg | Not | Select
                if truncates && to.bits() == 32 =>
            {
                let low = self.write(|e| {
                    let first = usize::from(inner == Select);
                    let mut parts = parts;
                    parts[first..].iter_mut().for_each(|part| *part = e.convert(*part, to));
                    vec![e.prim_of(inner, &parts)]
                });
                Some(low[0])
            }
            _ => None,
        }
    }
}
