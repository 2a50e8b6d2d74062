//! Regular arrays in host memory, and the values that entries take and return.

use std::fmt;

use half::f16;
use serde::{Deserialize, Serialize};

use crate::{PrimType, Scalar, ValueType};

/// The most elements that an array may have, in all and along any one dimension.
pub const MAX_ELEMENTS: u64 = 1 << 48;

/// An argument or a result of an entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Scalar(Scalar),
    Array(Array),
}

/// A regular array of one or more dimensions. Equality compares bits.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Parts")]
pub struct Array {
    elem: PrimType,
    shape: Vec<u64>,
    /// Row-major and little-endian. A `bool` is one byte, 0 or 1.
    bytes: Vec<u8>,
}

/// A Rust type that stands for a primitive type.
pub trait Element: Copy + Into<Scalar> {
    const TYPE: PrimType;

    /// The inverse of [`Scalar::bits`].
    fn from_scalar_bits(bits: u64) -> Self;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("out of memory: cannot allocate an array of {bytes} bytes")]
pub struct OutOfMemory {
    pub bytes: u64,
}

/// The product of `shape`, saturating.
pub fn element_count(shape: &[u64]) -> u64 {
    shape.iter().fold(1, |count, &dim| count.saturating_mul(dim))
}

impl Value {
    pub fn ty(&self) -> ValueType {
        match self {
            Self::Scalar(scalar) => ValueType { elem: scalar.ty(), rank: 0 },
            Self::Array(array) => ValueType { elem: array.elem, rank: array.shape.len() },
        }
    }

    pub fn shape(&self) -> &[u64] {
        match self {
            Self::Scalar(_) => &[],
            Self::Array(array) => &array.shape,
        }
    }

    /// The scalar itself, or the elements in row-major order.
    pub fn scalars(&self) -> impl Iterator<Item = Scalar> {
        (0..element_count(self.shape()) as usize).map(|i| match self {
            Self::Scalar(scalar) => *scalar,
            Self::Array(array) => array.get(i),
        })
    }
}

impl Array {
    pub fn zeroed(elem: PrimType, shape: Vec<u64>) -> Result<Self, OutOfMemory> {
        let size = element_count(&shape).saturating_mul(elem.bytes() as u64);
        let bytes = usize::try_from(size).ok().map(bytemuck::try_zeroed_vec).and_then(Result::ok);
        Ok(Self { elem, shape, bytes: bytes.ok_or(OutOfMemory { bytes: size })? })
    }

    /// `None` unless `shape` has a dimension and `bytes` has the length that it implies.
    pub fn from_bytes(elem: PrimType, shape: Vec<u64>, mut bytes: Vec<u8>) -> Option<Self> {
        if elem == PrimType::Bool {
            bytes.iter_mut().for_each(|byte| *byte = u8::from(*byte != 0));
        }
        let size = element_count(&shape).checked_mul(elem.bytes() as u64)?;
        let fits = shape.iter().all(|&dim| dim <= MAX_ELEMENTS) && size == bytes.len() as u64;
        (fits && !shape.is_empty()).then_some(Self { elem, shape, bytes })
    }

    /// A one-dimensional array of scalars of type `elem`.
    pub fn from_scalars(elem: PrimType, scalars: impl IntoIterator<Item = Scalar>) -> Self {
        let mut bytes = Vec::new();
        for scalar in scalars {
            debug_assert_eq!(scalar.ty(), elem);
            bytes.extend_from_slice(&scalar.bits().to_le_bytes()[..elem.bytes()]);
        }
        Self { elem, shape: vec![(bytes.len() / elem.bytes()) as u64], bytes }
    }

    /// The same elements under another shape, if it has room for exactly these.
    pub fn reshaped(self, shape: Vec<u64>) -> Option<Self> {
        let fits = !shape.is_empty() && element_count(&shape) == self.len() as u64;
        fits.then_some(Self { shape, ..self })
    }

    pub fn elem(&self) -> PrimType {
        self.elem
    }

    pub fn shape(&self) -> &[u64] {
        &self.shape
    }

    /// The number of elements in all dimensions together.
    pub fn len(&self) -> usize {
        self.bytes.len() / self.elem.bytes()
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The elements, row-major and little-endian. A `bool` is one byte, 0 or 1.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The element at a row-major position, which must be below [`len`](Self::len).
    #[inline]
    pub fn get(&self, at: usize) -> Scalar {
        let bits = match self.elem.bytes() {
            1 => self.bytes[at].into(),
            2 => u16::from_le_bytes(self.bytes.as_chunks().0[at]).into(),
            4 => u32::from_le_bytes(self.bytes.as_chunks().0[at]).into(),
            _ => u64::from_le_bytes(self.bytes.as_chunks().0[at]),
        };
        Scalar::from_bits(self.elem, bits)
    }

    /// Stores a scalar of this array's element type at a row-major position.
    #[inline]
    pub fn set(&mut self, at: usize, value: Scalar) {
        debug_assert_eq!(value.ty(), self.elem);
        let bits = value.bits();
        match self.elem.bytes() {
            1 => self.bytes[at] = bits as u8,
            2 => self.bytes.as_chunks_mut().0[at] = (bits as u16).to_le_bytes(),
            4 => self.bytes.as_chunks_mut().0[at] = (bits as u32).to_le_bytes(),
            _ => self.bytes.as_chunks_mut().0[at] = bits.to_le_bytes(),
        }
    }

    /// Copies `count` elements from position `from` of `source` to position `to`.
    pub fn copy_from(&mut self, to: usize, source: &Self, from: usize, count: usize) {
        assert_eq!(self.elem, source.elem);
        let size = self.elem.bytes();
        self.bytes[to * size..][..count * size]
            .copy_from_slice(&source.bytes[from * size..][..count * size]);
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Scalar> {
        (0..self.len()).map(|at| self.get(at))
    }

    /// The elements in row-major order, if they are of type `T`.
    pub fn to_vec<T: Element>(&self) -> Option<Vec<T>> {
        (self.elem == T::TYPE).then(|| self.iter().map(|x| T::from_scalar_bits(x.bits())).collect())
    }
}

impl<T: Element> FromIterator<T> for Array {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        Self::from_scalars(T::TYPE, elements.into_iter().map(Into::into))
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

impl<T: Into<Scalar>> From<T> for Value {
    fn from(scalar: T) -> Self {
        Self::Scalar(scalar.into())
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}{} ", self.shape, self.elem)?;
        f.debug_list().entries(self.iter()).finish()
    }
}

/// An [`Array`] as it is deserialised, before its invariant is checked.
#[derive(Deserialize)]
struct Parts {
    elem: PrimType,
    shape: Vec<u64>,
    bytes: Vec<u8>,
}

impl TryFrom<Parts> for Array {
    type Error = &'static str;

    fn try_from(Parts { elem, shape, bytes }: Parts) -> Result<Self, Self::Error> {
        Self::from_bytes(elem, shape, bytes).ok_or("an array's shape does not match its data")
    }
}

macro_rules! elements {
    ($($rust:ty: $ty:ident, $to_bits:expr, $from_bits:expr;)*) => {$(
        impl From<$rust> for Scalar {
            fn from(value: $rust) -> Self {
                let to_bits: fn($rust) -> u64 = $to_bits;
                Self::from_bits(PrimType::$ty, to_bits(value))
            }
        }

        impl Element for $rust {
            const TYPE: PrimType = PrimType::$ty;

            fn from_scalar_bits(bits: u64) -> Self {
                let from_bits: fn(u64) -> Self = $from_bits;
                from_bits(bits)
            }
        }
    )*};
}

elements! {
    bool: Bool, u64::from, |bits| bits != 0;
    i8: I8, |x| x as u64, |bits| bits as i8;
    i16: I16, |x| x as u64, |bits| bits as i16;
    i32: I32, |x| x as u64, |bits| bits as i32;
    i64: I64, |x| x as u64, |bits| bits as i64;
    u8: U8, u64::from, |bits| bits as u8;
    u16: U16, u64::from, |bits| bits as u16;
    u32: U32, u64::from, |bits| bits as u32;
    u64: U64, |x| x, |bits| bits;
    f16: F16, |x| x.to_bits().into(), |bits| f16::from_bits(bits as u16);
    f32: F32, |x| x.to_bits().into(), |bits| f32::from_bits(bits as u32);
    f64: F64, f64::to_bits, f64::from_bits;
}
