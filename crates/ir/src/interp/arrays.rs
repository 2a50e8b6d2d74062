//! The operations that make, select from and update one array.

use algiz_value::{Array, element_count};
use smallvec::SmallVec;

use super::eval::{Eval, Frame, stop};
use super::lifetimes::Step;
use super::view::{Datum, Shape, View};
use crate::core::{Op, Subscript, Var};

/// Elements of an array, chosen by a start and a stride for each dimension of the choice.
struct Selection {
    start: i64,
    shape: Shape,
    strides: SmallVec<[i64; 3]>,
}

impl Frame<'_, '_> {
    pub fn array_op(&mut self, step: &Step) -> Eval<Datum> {
        let out = step.stmt.outs[0];
        let view = match &step.stmt.op {
            Op::Index { array, at } => {
                let view = self.view(*array);
                return self.gather(view, &self.select(view, at)?);
            }
            Op::Update { array, at, value } => {
                let (view, value) = (self.view(*array).clone(), self.datum(*value));
                self.release(&step.spent);
                self.update(view, at, &value)?
            }
            Op::Array(rows) => self.stack(out, rows.iter().map(|&row| self.datum(row)))?,
            Op::Table(table) => step.table.get_or_init(|| Array::clone(table).into()).clone(),
            Op::Blank => self.allocate(out)?,
            Op::Iota => self.stack(out, (0i64..).map(|i| Datum::Scalar(i.into())))?,
            Op::Replicate(row) => self.stack(out, std::iter::repeat(self.datum(*row)))?,
            Op::Concat(arrays) => {
                let parts: Vec<_> = arrays.iter().map(|&array| self.view(array).clone()).collect();
                self.concat(out, &parts)?
            }
            Op::Transpose { array, order } => {
                let view = self.view(*array);
                let whole = self.select(view, &[])?;
                let shape = order.iter().map(|&dim| whole.shape[dim]).collect();
                let strides = order.iter().map(|&dim| whole.strides[dim]).collect();
                return self.gather(view, &Selection { start: 0, shape, strides });
            }
            Op::Reshape(array) => {
                let (view, shape) = (self.view(*array), self.shape_of(out)?);
                self.confirm_shape(&[element_count(&shape)], &[view.len() as u64])?;
                return Ok(view.part(0, &shape));
            }
            Op::Coerce(array) => self.view(*array).clone(),
            _ => unreachable!("`step` takes the other operations"),
        };
        Ok(Datum::Array(view))
    }

    /// A new array of the type of `var`.
    pub fn allocate(&self, var: Var) -> Eval<View> {
        let shape = self.shape_of(var)?;
        self.spend(element_count(&shape))?;
        View::zeroed(self.vars[var].ty.elem, shape).map_err(stop)
    }

    /// `view` itself if it may be written, else a copy.
    pub fn unshare(&self, view: View) -> Eval<View> {
        if view.is_unshared() {
            return Ok(view);
        }
        self.spend(view.len() as u64)?;
        view.copy().map_err(stop)
    }

    /// Stores `value` as cell number `cell` of `array`, where a cell is what `depth` indices select.
    pub fn put_cell(&self, array: &mut View, depth: usize, cell: usize, value: &Datum) -> Eval {
        if let Datum::Array(view) = value {
            self.confirm_shape(&array.shape[depth..], &view.shape)?;
        }
        array.put(cell * element_count(value.shape()) as usize, value);
        Ok(())
    }

    fn stack(&self, out: Var, rows: impl Iterator<Item = Datum>) -> Eval<View> {
        let mut array = self.allocate(out)?;
        let count = if array.len() == 0 { 0 } else { array.rows() };
        for (i, row) in rows.take(count).enumerate() {
            self.put_cell(&mut array, 1, i, &row)?;
        }
        Ok(array)
    }

    pub fn concat(&self, out: Var, parts: &[View]) -> Eval<View> {
        let mut array = self.allocate(out)?;
        self.confirm_shape(&array.shape[..1], &[parts.iter().map(|part| part.shape[0]).sum()])?;
        let mut at = 0;
        for part in parts {
            self.confirm_shape(&array.shape[1..], &part.shape[1..])?;
            array.put_run(at, part, 0, part.len());
            at += part.len();
        }
        Ok(array)
    }

    fn select(&self, view: &View, at: &[Subscript]) -> Eval<Selection> {
        let mut selection = Selection { start: 0, shape: Shape::new(), strides: SmallVec::new() };
        let is_empty = view.len() == 0;
        for (dim, &size) in view.shape.iter().enumerate() {
            let unit = if is_empty { 0 } else { element_count(&view.shape[dim + 1..]) as i64 };
            let (first, len, stride) = match at.get(dim) {
                Some(&Subscript::At(index)) => (self.int(index), 1, 0),
                Some(&Subscript::Slice { start, len, stride }) => {
                    (self.int(start), self.int(len), self.int(stride))
                }
                None => (0, size as i64, 1),
            };
            let last = i128::from(first) + (i128::from(len) - 1) * i128::from(stride);
            let inside = |index: i128| (0..size.into()).contains(&index);
            if len < 0 || len > 0 && !(inside(first.into()) && inside(last)) {
                let problem = format!("indices {first} to {last} of {size} were not checked");
                return Err(self.invalid(problem));
            }
            selection.start += if len > 0 { first * unit } else { 0 };
            if !matches!(at.get(dim), Some(Subscript::At(_))) {
                selection.shape.push(len as u64);
                selection.strides.push(if len > 1 { stride * unit } else { 0 });
            }
        }
        Ok(selection)
    }

    fn gather(&self, view: &View, selection: &Selection) -> Eval<Datum> {
        if selection.dense_suffix().0 == 0 {
            return Ok(view.part(selection.start as usize, &selection.shape));
        }
        self.spend(element_count(&selection.shape))?;
        let mut result = View::zeroed(view.elem(), selection.shape.clone()).map_err(stop)?;
        selection.for_each_run(|dense, strided, count| result.put_run(dense, view, strided, count));
        Ok(Datum::Array(result))
    }

    fn update(&self, view: View, at: &[Subscript], value: &Datum) -> Eval<View> {
        let selection = self.select(&view, at)?;
        self.confirm_shape(&selection.shape, value.shape())?;
        let mut view = self.unshare(view)?;
        match value {
            Datum::Scalar(_) => view.put(selection.start as usize, value),
            Datum::Array(source) => selection
                .for_each_run(|dense, strided, count| view.put_run(strided, source, dense, count)),
        }
        Ok(view)
    }
}

impl Selection {
    /// The first of the inner dimensions that lie together in memory, and their element count.
    fn dense_suffix(&self) -> (usize, u64) {
        let (mut dim, mut run) = (self.shape.len(), 1u64);
        while dim > 0 && (self.shape[dim - 1] == 1 || self.strides[dim - 1] == run as i64) {
            dim -= 1;
            run *= self.shape[dim];
        }
        (dim, run)
    }

    /// Calls `f` with the position in the selection, the position in the array and the length of
    /// each run of consecutive elements.
    fn for_each_run(&self, mut f: impl FnMut(usize, usize, usize)) {
        if self.shape.contains(&0) {
            return;
        }
        let (outer, run) = self.dense_suffix();
        for number in 0..element_count(&self.shape[..outer]) {
            let (mut rest, mut at) = (number, self.start);
            for dim in (0..outer).rev() {
                at += (rest % self.shape[dim]) as i64 * self.strides[dim];
                rest /= self.shape[dim];
            }
            f((number * run) as usize, at as usize, run as usize);
        }
    }
}
