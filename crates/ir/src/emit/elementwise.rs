//! An update or a scatter that writes whole rows or slices becomes a scatter of their elements.

use super::{Emitter, array};
use crate::core::{Atom, Op, Scatter, Stmt, Subscript, Var, Writes};

/// Gives nothing, and emits nothing, for any other statement.
pub fn write_by_elements(e: &mut Emitter, stmt: &Stmt) -> Option<Vec<Atom>> {
    match &stmt.op {
        Op::Update { array: dest, at, value } if !e.shape(*value).is_empty() => {
            Some(vec![update(e, *dest, at, array(*value)).into()])
        }
        Op::Scatter(scatter) if scatter.writes.values.iter().any(|&v| e.shape(v).len() > 1) => {
            let pairs = scatter.writes.dests.iter().zip(&scatter.writes.values);
            Some(pairs.map(|(&dest, &rows)| scatter_rows(e, scatter, dest, rows).into()).collect())
        }
        _ => None,
    }
}

fn update(e: &mut Emitter, dest: Var, subscripts: &[Subscript], value: Var) -> Var {
    write_elements(e, dest, value, true, |e, at| {
        let mut rest = at.iter().copied();
        let mut slot = Vec::new();
        for subscript in subscripts {
            if let Subscript::Slice { start, stride, .. } = *subscript {
                let step = e.mul(rest.next().expect("a slice is a dimension"), stride);
                slot.push(e.add(start, step));
            }
            slot.extend(subscript.position());
        }
        slot.into_iter().chain(rest).collect()
    })
}

fn scatter_rows(e: &mut Emitter, scatter: &Scatter, dest: Var, rows: Var) -> Var {
    write_elements(e, dest, rows, scatter.in_bounds, |e, at| {
        [&e.read_all(&scatter.writes.indices, &at[..1]), &at[1..]].concat()
    })
}

/// Writes each element of `source` to the slot of `dest` that `slot` gives for its indices.
fn write_elements(
    e: &mut Emitter,
    dest: Var,
    source: Var,
    in_bounds: bool,
    slot: impl FnOnce(&mut Emitter, &[Atom]) -> Vec<Atom>,
) -> Var {
    let shape = e.shape(source);
    let width = e.product(&shape);
    let indices = e.map(width, |e, i| {
        let at = e.coordinates(&shape, i);
        slot(e, &at)
    });
    let values = vec![e.reshape(source, &[width])];
    e.write(Writes { width, dests: vec![dest], indices, values }, in_bounds)[0]
}
