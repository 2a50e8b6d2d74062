//! Values as the interpreter holds them. Rows and runs of rows share their array's storage, and an
//! array that nothing else shares is updated in place.

use std::rc::Rc;

use algiz_value::{Array, OutOfMemory, PrimType, Scalar, Value, element_count};
use smallvec::SmallVec;

pub type Shape = SmallVec<[u64; 3]>;

#[derive(Clone)]
pub enum Datum {
    Scalar(Scalar),
    Array(View),
}

/// Consecutive elements of some storage, under a shape.
#[derive(Clone)]
pub struct View {
    storage: Rc<Array>,
    start: usize,
    pub shape: Shape,
}

impl Datum {
    pub fn scalar(&self) -> Scalar {
        match self {
            Self::Scalar(scalar) => *scalar,
            Self::Array(_) => unreachable!("valid Core has a scalar here"),
        }
    }

    pub fn shape(&self) -> &[u64] {
        match self {
            Self::Scalar(_) => &[],
            Self::Array(view) => &view.shape,
        }
    }

    /// Whether the two have the same shape and bits.
    pub fn is_identical(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => a == b,
            (Self::Array(a), Self::Array(b)) => a.shape == b.shape && a.iter().eq(b.iter()),
            _ => false,
        }
    }

    pub fn into_value(self) -> Result<Value, OutOfMemory> {
        let view = match self {
            Self::Scalar(scalar) => return Ok(scalar.into()),
            Self::Array(view) if view.is_whole() && view.is_unshared() => view,
            Self::Array(view) => view.copy()?,
        };
        let array = Rc::unwrap_or_clone(view.storage).reshaped(view.shape.to_vec());
        Ok(array.expect("the view is of all its storage").into())
    }
}

impl View {
    pub fn zeroed(elem: PrimType, shape: Shape) -> Result<Self, OutOfMemory> {
        Ok(Self { storage: Rc::new(Array::zeroed(elem, shape.to_vec())?), start: 0, shape })
    }

    pub fn elem(&self) -> PrimType {
        self.storage.elem()
    }

    /// The number of elements in all dimensions together.
    pub fn len(&self) -> usize {
        element_count(&self.shape) as usize
    }

    pub fn rows(&self) -> usize {
        self.shape[0] as usize
    }

    pub fn get(&self, at: usize) -> Scalar {
        self.storage.get(self.start + at)
    }

    pub fn iter(&self) -> impl Iterator<Item = Scalar> {
        (0..self.len()).map(|at| self.get(at))
    }

    /// The elements from position `at` on, under `shape`.
    pub fn part(&self, at: usize, shape: &[u64]) -> Datum {
        if shape.is_empty() {
            return Datum::Scalar(self.get(at));
        }
        Datum::Array(Self {
            storage: self.storage.clone(),
            start: self.start + at,
            shape: shape.into(),
        })
    }

    pub fn row(&self, row: usize) -> Datum {
        let shape = &self.shape[1..];
        self.part(row * element_count(shape) as usize, shape)
    }

    pub fn is_unshared(&self) -> bool {
        Rc::strong_count(&self.storage) == 1
    }

    fn is_whole(&self) -> bool {
        self.len() == self.storage.len()
    }

    pub fn copy(&self) -> Result<Self, OutOfMemory> {
        let mut copy = Self::zeroed(self.elem(), self.shape.clone())?;
        copy.put_run(0, self, 0, self.len());
        Ok(copy)
    }

    /// Stores all of `value` from position `at` on. The view must be unshared.
    pub fn put(&mut self, at: usize, value: &Datum) {
        match value {
            Datum::Scalar(scalar) => {
                let at = self.start + at;
                self.storage_mut().set(at, *scalar);
            }
            Datum::Array(source) => self.put_run(at, source, 0, source.len()),
        }
    }

    pub fn put_run(&mut self, at: usize, source: &Self, from: usize, count: usize) {
        // An empty view may start anywhere.
        if count > 0 {
            let at = self.start + at;
            self.storage_mut().copy_from(at, &source.storage, source.start + from, count);
        }
    }

    fn storage_mut(&mut self) -> &mut Array {
        Rc::get_mut(&mut self.storage).expect("only an unshared view is written")
    }
}

impl From<Array> for View {
    fn from(array: Array) -> Self {
        Self { shape: array.shape().into(), start: 0, storage: Rc::new(array) }
    }
}

impl From<Value> for Datum {
    fn from(value: Value) -> Self {
        match value {
            Value::Scalar(scalar) => Self::Scalar(scalar),
            Value::Array(array) => Self::Array(array.into()),
        }
    }
}
