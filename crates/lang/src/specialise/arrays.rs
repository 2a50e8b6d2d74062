//! Making arrays, changing their shapes and comparing them.

use std::sync::Arc;

use algiz_ir::core::{Atom, Op, Property, Type};
use algiz_ir::recurse;
use algiz_value::{PrimOp, PrimType};

use super::env::Frame;
use super::value::{Array, Shape, Val};
use super::{Outcome, Specialiser};
use crate::tree::{ExprId, ExprKind, TypeId};

type Table = algiz_value::Array;

impl<'a> Specialiser<'a> {
    pub(super) fn table(&mut self, table: Arc<Table>) -> Val<'a> {
        let sizes = table.shape().iter().map(|&size| Atom::size(size as i64));
        let shape = sizes.rfold(Shape::Scalar(table.elem()), |row, len| row.array(len));
        self.code.emit_value(Op::Table(table), &shape)
    }

    pub(super) fn array_literal(
        &mut self,
        rows: &[ExprId],
        row: TypeId,
        frame: Frame,
    ) -> Outcome<Val<'a>> {
        if let Some(table) = self.stacked_tables(rows) {
            return Ok(self.table(table));
        }
        let rows = self.eval_all(rows, frame)?;
        let row = match rows.first() {
            Some(first) => self.code.shape_of(first),
            None => {
                let row = self.resolve(row, frame);
                self.shape_of(&row)?
            }
        };
        let sizes = row.sizes();
        rows.iter().for_each(|row| self.code.confirm_sizes(&row.sizes(), &sizes));
        let shape = row.array(Atom::size(rows.len() as i64));
        self.code.admit(&shape);
        let rows: Vec<Vec<Atom>> = rows.iter().map(Val::leaves).collect();
        Ok(self.code.per_leaf(&shape, |leaf, ty| {
            let column = rows.iter().map(|row| row[leaf]);
            match column.clone().map(Atom::as_const).collect::<Option<Vec<_>>>() {
                Some(all) if !all.is_empty() => Op::Table(Table::from_scalars(ty.elem, all).into()),
                _ => Op::Array(column.collect()),
            }
        }))
    }

    /// One table for a literal of several dimensions, if it holds only constants.
    fn stacked_tables(&self, rows: &[ExprId]) -> Option<Arc<Table>> {
        let tables = rows.iter().map(|&row| match &self.tree[row].kind {
            ExprKind::Table(table) => Some(table.clone()),
            ExprKind::Array(rows, _) => recurse(|| self.stacked_tables(rows)),
            _ => None,
        });
        let tables = tables.collect::<Option<Vec<_>>>()?;
        let first = tables.first()?;
        let shape = [&[tables.len() as u64], first.shape()].concat();
        let bytes = tables.iter().flat_map(|table| table.bytes()).copied().collect();
        Table::from_bytes(first.elem(), shape, bytes).map(Arc::new)
    }

    /// `len` is valid.
    pub(super) fn iota(&mut self, len: Atom) -> Val<'a> {
        self.code.emit_value(Op::Iota, &Shape::Scalar(PrimType::I64).array(len))
    }

    pub(super) fn replicate(&mut self, len: Atom, row: &Val<'a>) -> Val<'a> {
        self.witness(row);
        let (shape, leaves) = (self.code.shape_of(row).array(len), row.leaves());
        self.code.admit(&shape);
        self.code.per_leaf(&shape, |leaf, _| Op::Replicate(leaves[leaf]))
    }

    pub(super) fn concat(&mut self, xs: &Array<'a>, ys: &Array<'a>) -> Val<'a> {
        self.code.confirm_sizes(&ys.row.sizes(), &xs.row.sizes());
        let len = self.code.prim(PrimOp::Add, [xs.len, ys.len]);
        let shape = xs.row.array(len);
        self.code.witness(&xs.shape());
        self.code.limit(&[len]);
        self.code.admit(&shape);
        self.code.per_leaf(&shape, |leaf, _| Op::Concat(vec![xs.leaves[leaf], ys.leaves[leaf]]))
    }

    pub(super) fn transpose(&mut self, xs: &Array<'a>) -> Val<'a> {
        let (columns, inner) = xs.row.split();
        self.code.per_leaf(&inner.array(xs.len).array(columns), |leaf, ty| {
            let order = [1, 0].into_iter().chain(2..ty.rank()).collect();
            Op::Transpose { array: xs.leaves[leaf], order }
        })
    }

    pub(super) fn flatten(&mut self, xs: &Array<'a>) -> Val<'a> {
        let (columns, inner) = xs.row.split();
        // If the elements are arrays they may be empty, and then nothing has bounded this product.
        if !inner.leaf_types().iter().any(Type::is_scalar) {
            self.code.limit(&[xs.len, columns]);
        }
        let len = self.code.prim(PrimOp::Mul, [xs.len, columns]);
        self.code.per_leaf(&inner.array(len), |leaf, _| Op::Reshape(xs.leaves[leaf]))
    }

    /// The checker found that `rows * columns` is the length, but it may have wrapped.
    pub(super) fn unflatten(&mut self, rows: Atom, columns: Atom, xs: &Array<'a>) -> Val<'a> {
        self.code.admit(&Shape::Scalar(PrimType::Bool).array(columns).array(rows));
        let len = self.code.prim(PrimOp::Mul, [rows, columns]);
        self.code.confirm_sizes(&[xs.len], &[len]);
        self.code
            .per_leaf(&xs.row.array(columns).array(rows), |leaf, _| Op::Reshape(xs.leaves[leaf]))
    }

    pub(super) fn zip(&mut self, arrays: &[Val<'a>]) -> Val<'a> {
        let len = arrays[0].array().len;
        arrays.iter().for_each(|xs| self.code.confirm_sizes(&[xs.array().len], &[len]));
        let row = Shape::Record(arrays.iter().map(|xs| xs.array().row.clone()).collect());
        self.code.assemble(&row.array(len), arrays.iter().flat_map(Val::leaves))
    }

    pub(super) fn unzip(&mut self, xs: &Array<'a>) -> Val<'a> {
        let shape =
            Shape::Record(xs.row.fields().iter().map(|field| field.array(xs.len)).collect());
        self.code.assemble(&shape, xs.leaves.iter().copied())
    }

    /// Whether two values have the same sizes and equal elements.
    pub(super) fn equal(&mut self, a: &Val<'a>, b: &Val<'a>) -> Outcome<Atom> {
        let conditions = |this: &mut Self, a: &[Val<'a>], b: &[Val<'a>]| -> Outcome<Atom> {
            let each = a.iter().zip(b).map(|(a, b)| recurse(|| this.equal(a, b)));
            let each = each.collect::<Outcome<Vec<_>>>()?;
            Ok(this.code.all(each))
        };
        match (a, b) {
            (Val::Record(a), Val::Record(b)) => conditions(self, a, b),
            (Val::Array(xs), Val::Array(ys)) => {
                let sizes = |of: &Val| of.sizes().into_iter().map(Val::Scalar).collect::<Vec<_>>();
                let same_shape = conditions(self, &sizes(a), &sizes(b))?;
                self.short_circuit(same_shape, false, |this| {
                    this.every(xs.len, |this, index| {
                        let (x, y) = (this.row(xs, index), this.row(ys, index));
                        conditions(this, &[x], &[y])
                    })
                })
            }
            _ => Ok(self.code.prim(PrimOp::Eq, [a.scalar(), b.scalar()])),
        }
    }

    /// Whether `holds` at each index below `len`.
    pub(super) fn every(
        &mut self,
        len: Atom,
        holds: impl FnOnce(&mut Self, Atom) -> Outcome<Atom>,
    ) -> Outcome<Atom> {
        let flags = self.tabulate(len, None, |this, index| holds(this, index).map(Val::Scalar))?;
        Ok(if self.contract.is_open() {
            self.code.holds(Property::All(flags.array().leaves[0]))
        } else {
            self.conjunction(flags.array())
        })
    }
}
