//! How the reads of a segmented operation move through memory as its indices advance. Arrays are
//! row-major, so an index that is the last subscript moves by one element, and any other by whole rows.

use algiz_ir::core::{Op, Subscript, Var};
use algiz_ir::seg::SegOp;

/// The subscripts of each read that an element makes of an array with rows.
pub struct Reads<'a>(Vec<&'a [Subscript]>);

impl<'a> Reads<'a> {
    pub fn of(op: &'a SegOp) -> Self {
        let mut reads = Vec::new();
        for stmt in op.element_code() {
            stmt.walk(&mut |stmt| match &stmt.op {
                Op::Index { at, .. } if at.len() > 1 => reads.push(&at[..]),
                _ => {}
            });
        }
        Self(reads)
    }

    /// How many move along a row with `column`, and from row to row with each of `rows`.
    pub fn count(&self, rows: &[Var], column: Var) -> usize {
        let matches = |at: &&&[Subscript]| {
            at.last() == Some(&Subscript::At(column.into()))
                && rows.iter().all(|&row| changes_row(at, row))
        };
        self.0.iter().filter(matches).count()
    }

    /// Whether any moves from row to row with `index`.
    pub fn are_strided_by(&self, index: Var) -> bool {
        self.0.iter().any(|at| changes_row(at, index))
    }
}

fn changes_row(at: &[Subscript], index: Var) -> bool {
    at[..at.len() - 1].contains(&Subscript::At(index.into()))
}
