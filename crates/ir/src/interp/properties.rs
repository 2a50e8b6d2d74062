//! The meaning of each property, written for plainness and not for speed.

use algiz_value::{PrimOp, Scalar};
use rustc_hash::FxHashSet;

use super::eval::{Eval, Frame};
use super::view::Datum;
use crate::core::{Arrangement, Atom, Order, Property, Var};

impl Frame<'_, '_> {
    pub fn holds(&self, property: &Property) -> Eval<bool> {
        Ok(match *property {
            Property::All(array) => self.elements(array)?.into_iter().all(Scalar::is_true),
            Property::Range { value, lo, hi } => {
                self.elements(value)?.into_iter().all(|x| self.is_between(lo, x, PrimOp::Lt, hi))
            }
            Property::Monotonic { array, order } => {
                self.elements(array)?.is_sorted_by(|&a, &b| match order {
                    Order::Lt => compare(a, PrimOp::Lt, b),
                    Order::Le => compare(a, PrimOp::Le, b),
                    Order::Gt => compare(b, PrimOp::Lt, a),
                    Order::Ge => compare(b, PrimOp::Le, a),
                })
            }
            Property::Injective { array, lo, hi } => {
                let mut seen = FxHashSet::default();
                self.integers_between(array, lo, hi)?.into_iter().all(|x| seen.insert(x))
            }
            Property::Bijective { array, lo, hi, first, last } => {
                let image = i128::from(self.int(first))..=self.int(last).into();
                sorted(self.integers_between(array, lo, hi)?).into_iter().eq(image)
            }
            Property::Permutation(array) => {
                let indices = 0..self.view(array).rows() as i128;
                sorted(self.integers(array)?).into_iter().eq(indices)
            }
            Property::FiltPart { ref result, ref source, ref by } => {
                let Some(order) = self.arrange(by)? else { return Ok(false) };
                result.iter().zip(source).all(|(&result, &source)| {
                    let (result, source) = (self.view(result), self.view(source));
                    let mut rows = order.iter().enumerate();
                    result.rows() == order.len()
                        && source.rows() == self.view(by.keep).rows()
                        && rows.all(|(to, &from)| result.row(to).is_identical(&source.row(from)))
                })
            }
            Property::FiltPartInv { indices, ref by } => {
                let Some(order) = self.arrange(by)? else { return Ok(false) };
                let indices = self.integers(indices)?;
                let inside = indices.iter().filter(|to| (0..order.len() as i128).contains(to));
                indices.len() == self.view(by.keep).rows()
                    && inside.count() == order.len()
                    && order.iter().enumerate().all(|(to, &from)| indices[from] == to as i128)
            }
            Property::SumFits { array, prefixes } => {
                let (ty, mut sum) = (self.view(array).elem(), 0);
                let prefixes_fit = self.integers(array)?.into_iter().all(|x| {
                    sum += x;
                    !prefixes || ty.holds(sum)
                });
                prefixes_fit && ty.holds(sum)
            }
        })
    }

    /// The rows of the source that `by` keeps, in their new order. `None` if its segments do not
    /// make up the source.
    fn arrange(&self, by: &Arrangement) -> Eval<Option<Vec<usize>>> {
        let keep = self.elements(by.keep)?;
        let sizes = match by.segments {
            Some(sizes) => self.integers(sizes)?,
            None => vec![keep.len() as i128],
        };
        if sizes.iter().any(|&size| size < 0) || sizes.iter().sum::<i128>() != keep.len() as i128 {
            return Ok(None);
        }
        for &side in &by.sides {
            self.confirm_shape(&[keep.len() as u64], &self.view(side).shape)?;
        }
        let side = |&row: &usize| {
            by.sides.iter().take_while(|&&side| !self.view(side).get(row).is_true()).count()
        };
        let (mut order, mut rows) = (Vec::new(), 0..keep.len());
        for size in sizes {
            let start = order.len();
            order.extend(rows.by_ref().take(size as usize).filter(|&row| keep[row].is_true()));
            order[start..].sort_by_key(side);
        }
        Ok(Some(order))
    }

    fn elements(&self, value: impl Into<Atom>) -> Eval<Vec<Scalar>> {
        match self.datum(value) {
            Datum::Scalar(scalar) => Ok(vec![scalar]),
            Datum::Array(view) => self.spend(view.len() as u64).map(|()| view.iter().collect()),
        }
    }

    fn integers(&self, array: Var) -> Eval<Vec<i128>> {
        self.integers_between(array, None, None)
    }

    /// The elements from `lo` to `hi`, both included.
    fn integers_between(&self, array: Var, lo: Option<Atom>, hi: Option<Atom>) -> Eval<Vec<i128>> {
        let elements = self.elements(array)?.into_iter();
        let inside = elements.filter(|&x| self.is_between(lo, x, PrimOp::Le, hi));
        Ok(inside.filter_map(Scalar::as_int).collect())
    }

    fn is_between(&self, lo: Option<Atom>, x: Scalar, below: PrimOp, hi: Option<Atom>) -> bool {
        lo.is_none_or(|lo| compare(self.scalar(lo), PrimOp::Le, x))
            && hi.is_none_or(|hi| compare(x, below, self.scalar(hi)))
    }
}

fn compare(a: Scalar, op: PrimOp, b: Scalar) -> bool {
    op.apply(&[a, b]).is_true()
}

fn sorted(mut values: Vec<i128>) -> Vec<i128> {
    values.sort_unstable();
    values
}
