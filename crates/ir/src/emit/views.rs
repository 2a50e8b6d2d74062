//! What an element of a view is, in terms of the arrays that it is a view of.

use crate::core::{Atom, Op, Subscript, Var};

use super::Emitter;

/// Emits a read of the element `at` of `view`, which `op` gives.
pub fn element(e: &mut Emitter, view: Var, op: &Op, at: &[Atom]) -> Atom {
    match op {
        Op::Iota => at[0],
        Op::Replicate(row) => e.read(*row, &at[1..]),
        Op::Coerce(array) => e.read(*array, at),
        Op::Index { array, at: subscripts } => {
            let mut rest = at.iter().copied();
            let mut inner = Vec::new();
            for subscript in subscripts {
                inner.push(match *subscript {
                    Subscript::At(index) => index,
                    Subscript::Slice { start, stride, .. } => {
                        let step = e.mul(rest.next().expect("a slice is a dimension"), stride);
                        e.add(start, step)
                    }
                });
            }
            inner.extend(rest);
            e.read(*array, &inner)
        }
        Op::Transpose { array, order } => {
            let mut inner = at.to_vec();
            order.iter().zip(at).for_each(|(&dim, &index)| inner[dim] = index);
            e.read(*array, &inner)
        }
        Op::Reshape(array) => reshaped(e, view, *array, at),
        Op::Array(rows) => {
            let starts: Vec<_> = (0..rows.len() as i64).map(Atom::size).collect();
            choose(e, at[0], &starts, 0, &|e, k| e.read(rows[k], &at[1..]))
        }
        Op::Concat(parts) => {
            let mut starts = vec![Atom::size(0)];
            for &part in &parts[..parts.len() - 1] {
                starts.push(e.add(starts[starts.len() - 1], e.rows(part)));
            }
            choose(e, at[0], &starts, 0, &|e, k| {
                let row = e.sub(at[0], starts[k]);
                e.read(parts[k], &[&[row], &at[1..]].concat())
            })
        }
        _ => unreachable!("the operation gives a view"),
    }
}

/// The last dimensions, where both shapes have the same, take no arithmetic.
fn reshaped(e: &mut Emitter, view: Var, array: Var, at: &[Atom]) -> Atom {
    let (outer, inner) = (e.shape(view), e.shape(array));
    let pairs = outer[1..].iter().rev().zip(inner[1..].iter().rev());
    let same = pairs.take_while(|(a, b)| a == b).count();
    let (leading, trailing) = at.split_at(at.len() - same);
    let position = e.position(&outer, leading);
    let leading = e.coordinates(&inner[..inner.len() - same], position);
    e.read(array, &[&leading, trailing].concat())
}

/// What `part` gives for the last of `starts` that is at most `row`, counting from `first`.
fn choose(
    e: &mut Emitter,
    row: Atom,
    starts: &[Atom],
    first: usize,
    part: &dyn Fn(&mut Emitter, usize) -> Atom,
) -> Atom {
    if starts.len() == 1 {
        return part(e, first);
    }
    let (low, high) = starts.split_at(starts.len() / 2);
    let is_low = e.lt(row, high[0]);
    e.branch(
        is_low,
        |e| vec![choose(e, row, low, first, part)],
        |e| vec![choose(e, row, high, first + low.len(), part)],
    )[0]
}
