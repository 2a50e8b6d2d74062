//! Computes one prefix sum from another. If `ys[i] = a + b * xs[i]`, then the sums of `ys` are
//! `a * (i + 1)` plus `b` times those of `xs`, however they wrap. So the ranks on both sides of a
//! partition take one scan.

use algiz_ir::core::{Atom, Block, Function, Laws, Op, Stmt, Subscript, Var, Vars};
use algiz_ir::emit::Emitter;
use algiz_value::{PrimOp, PrimType};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::blocks;
use crate::rewrite::rewrite;

pub fn derive_from_earlier(function: &mut Function, overwritten: &FxHashSet<Var>) {
    let shared = find(function, overwritten);
    if !shared.is_empty() {
        rewrite(function, |e, stmt, _| Some(vec![derive(e, *shared.get(stmt.outs.first()?)?)]));
    }
}

/// `offset + slope * of[i]`, where `i` is the element's own index, and `true` counts as 1.
#[derive(Clone, Copy)]
struct Line {
    offset: i64,
    slope: i64,
    of: Var,
}

fn derive(e: &mut Emitter, Line { offset, slope, of: sums }: Line) -> Atom {
    let derived = e.tabulate(e.rows(sums), |e, i| {
        let (count, sum) = (e.add(i, 1), e.read(sums, &[i]));
        let count = e.convert(count, e.vars.elem(sums));
        let (offsets, sum) = (e.mul(count, offset), e.mul(sum, slope.wrapping_abs()));
        if slope < 0 { e.sub(offsets, sum) } else { e.add(offsets, sum) }
    });
    derived.into()
}

/// For each scan that can go, its terms as a line of those that an earlier scan sums. `of` is that scan.
fn find(function: &Function, overwritten: &FxHashSet<Var>) -> FxHashMap<Var, Line> {
    let (mut lines, mut shared) = (Lines::new(&function.vars), FxHashMap::default());
    function.walk(|stmt| lines.add(stmt));
    let mut search = |block: &Block| {
        let mut earlier = FxHashMap::<_, (Var, Line)>::default();
        for (sums, width, terms) in block.stmts.iter().filter_map(|stmt| lines.summed(stmt)) {
            let key = (terms.of, width, function.vars.elem(sums));
            if let Some(&(of, known)) = earlier.get(&key) {
                let slope = terms.slope.wrapping_mul(known.slope);
                let offset = terms.offset.wrapping_sub(slope.wrapping_mul(known.offset));
                shared.insert(sums, Line { offset, slope, of });
            } else if matches!(terms.slope, 1 | -1) && !overwritten.contains(&sums) {
                earlier.insert(key, (sums, terms));
            }
        }
    };
    function.body.iter().for_each(&mut search);
    function.walk(|stmt| blocks(&stmt.op).into_iter().for_each(&mut search));
    shared
}

/// The arrays and scalars that are lines of some array, in the arithmetic of their own types.
struct Lines<'a> {
    vars: &'a Vars,
    arrays: FxHashMap<Var, Line>,
}

impl<'a> Lines<'a> {
    fn new(vars: &'a Vars) -> Self {
        Self { vars, arrays: FxHashMap::default() }
    }

    fn of(&self, array: Var) -> Line {
        self.arrays.get(&array).copied().unwrap_or(Line { offset: 0, slope: 1, of: array })
    }

    /// The result, the width and the terms of a plain prefix sum of integers.
    fn summed(&self, stmt: &Stmt) -> Option<(Var, Atom, Line)> {
        let (Op::Scan(fold), &[sums]) = (&stmt.op, &stmt.outs[..]) else { return None };
        let laws = Laws::of(&fold.monoid, self.vars);
        (laws.is_known() && laws.is_sum(0)).then(|| (sums, fold.width, self.of(fold.inputs[0])))
    }

    fn add(&mut self, stmt: &Stmt) {
        let Op::Map { index, body, .. } = &stmt.op else { return };
        let mut scalars = FxHashMap::default();
        for stmt in &body.stmts {
            if let [out] = stmt.outs[..]
                && self.vars[out].ty.is_scalar()
                && !self.vars.elem(out).is_float()
            {
                let line = self.scalar(&stmt.op, *index, &scalars);
                scalars.extend(line.map(|line| (Atom::Var(out), line)));
            }
        }
        let lines = stmt.outs.iter().zip(&body.results);
        self.arrays.extend(lines.filter_map(|(&out, row)| Some((out, *scalars.get(row)?))));
    }

    fn scalar(&self, op: &Op, index: Var, known: &FxHashMap<Atom, Line>) -> Option<Line> {
        let number = |atom: Atom| atom.as_int().map(|it| it as i64);
        let line = |offset: i64, slope: i64, x| known.get(&x).map(|x| x.scaled(offset, slope));
        let choice = |cond, then, otherwise| {
            line(number(otherwise)?, number(then)?.wrapping_sub(number(otherwise)?), cond)
        };
        let is_bool = |atom: Atom| self.vars.elem(atom) == PrimType::Bool;
        match op {
            Op::Index { array, at } if at[..] == [Subscript::At(index.into())] => {
                Some(self.of(*array))
            }
            Op::If { cond, then, otherwise } => {
                choice(*cond, then.results[0], otherwise.results[0])
            }
            Op::Prim(op, operands) => match (op, &operands[..]) {
                (PrimOp::Select, &[cond, then, otherwise]) => choice(cond, then, otherwise),
                (PrimOp::Convert(_), &[x]) if is_bool(x) => line(0, 1, x),
                (PrimOp::Not, &[x]) if is_bool(x) => line(1, -1, x),
                (_, &[x, ..]) if is_bool(x) => None,
                (PrimOp::Neg, &[x]) => line(0, -1, x),
                (PrimOp::Sub, &[x, k @ Atom::Const(_)]) => line(number(k)?.wrapping_neg(), 1, x),
                (PrimOp::Sub, &[k, x]) => line(number(k)?, -1, x),
                (PrimOp::Add, &[x, k @ Atom::Const(_)] | &[k, x]) => line(number(k)?, 1, x),
                (PrimOp::Mul, &[x, k @ Atom::Const(_)] | &[k, x]) => line(0, number(k)?, x),
                _ => None,
            },
            _ => None,
        }
    }
}

impl Line {
    /// `offset + slope * self`.
    fn scaled(self, offset: i64, slope: i64) -> Self {
        let offset = offset.wrapping_add(slope.wrapping_mul(self.offset));
        Self { offset, slope: slope.wrapping_mul(self.slope), of: self.of }
    }
}
