//! Arrays on a device, typed by their element and their rank.

use std::fmt;
use std::marker::PhantomData;

use algiz_value::{MAX_ELEMENTS, ValueType, element_count, f16};

use self::sealed::Bits;
use crate::Device;
use crate::dynamic::{DeviceArray, DeviceValue};
use crate::error::{Error, Result};

/// An array of `RANK` dimensions in a device's memory. It never changes, and clones share it.
#[derive(Clone)]
pub struct Array<T, const RANK: usize = 1>(pub(crate) DeviceArray, PhantomData<T>);

/// `bool`, an integer of 8 to 64 bits, [`f16`], `f32` or `f64`.
pub trait Element: Bits + algiz_value::Element + Send + Sync + 'static {}

mod sealed {
    pub trait Bits: bytemuck::NoUninit {
        /// A type of the same size of which any bits are a value.
        type Raw: bytemuck::Pod;

        fn from_raw(raw: Vec<Self::Raw>) -> Vec<Self>;
    }
}

impl Device {
    /// Copies `elements` to the device.
    pub fn array<T: Element>(&self, elements: &[T]) -> Result<Array<T>> {
        self.array_of_shape([elements.len()], elements)
    }

    /// Copies `elements`, which are in row-major order, to the device.
    pub fn array_of_shape<T: Element, const RANK: usize>(
        &self,
        shape: [usize; RANK],
        elements: &[T],
    ) -> Result<Array<T, RANK>> {
        let sizes = sizes_for(shape, elements.len())?;
        self.upload_bytes(T::TYPE, sizes, bytemuck::cast_slice(elements)).map(Array::new)
    }
}

/// The sizes of a shape that must have `count` elements.
pub fn sizes_for<const RANK: usize>(shape: [usize; RANK], count: usize) -> Result<Vec<u64>> {
    let sizes = sizes(shape)?;
    match element_count(&sizes) == count as u64 {
        true => Ok(sizes),
        false => Err(Error::Usage(format!("{count} elements do not make the shape {shape:?}"))),
    }
}

pub fn sizes<const RANK: usize>(shape: [usize; RANK]) -> Result<Vec<u64>> {
    const { assert!(RANK > 0, "an array has at least one dimension") };
    match shape.iter().all(|&size| size as u64 <= MAX_ELEMENTS) {
        true => Ok(shape.iter().map(|&size| size as u64).collect()),
        false => Err(Error::Usage(format!("a size in {shape:?} is above the limit of 2^48"))),
    }
}

impl<T: Element, const RANK: usize> Array<T, RANK> {
    pub(crate) fn new(array: DeviceArray) -> Self {
        Self(array, PhantomData)
    }

    pub fn device(&self) -> &Device {
        &self.0.device
    }

    pub fn shape(&self) -> [usize; RANK] {
        std::array::from_fn(|dim| self.0.shape[dim] as usize)
    }

    /// The number of elements in all dimensions together.
    pub fn len(&self) -> usize {
        element_count(&self.0.shape) as usize
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Copies the elements to the host, in row-major order.
    pub fn to_vec(&self) -> Result<Vec<T>> {
        self.0.read().map(T::from_raw)
    }

    /// Like [`to_vec`](Self::to_vec), without blocking.
    pub async fn to_vec_async(&self) -> Result<Vec<T>> {
        let array = self.clone();
        self.device().worker().run(move || array.to_vec()).await
    }
}

impl<T, const RANK: usize> From<Array<T, RANK>> for DeviceValue {
    fn from(array: Array<T, RANK>) -> Self {
        Self::Array(array.0)
    }
}

impl<T: Element, const RANK: usize> TryFrom<DeviceValue> for Array<T, RANK> {
    type Error = Error;

    fn try_from(value: DeviceValue) -> Result<Self> {
        let wanted = ValueType { elem: T::TYPE, rank: RANK };
        match (value.ty(), value) {
            (found, DeviceValue::Array(array)) if found == wanted => Ok(Self::new(array)),
            (found, _) => Err(Error::Usage(format!("expected an array {wanted}, found {found}"))),
        }
    }
}

impl<T, const RANK: usize> fmt::Debug for Array<T, RANK> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! numbers {
    ($($ty:ty),*) => {$(
        impl Element for $ty {}

        impl Bits for $ty {
            type Raw = Self;

            fn from_raw(raw: Vec<Self>) -> Vec<Self> {
                raw
            }
        }
    )*};
}

numbers!(i8, i16, i32, i64, u8, u16, u32, u64, f16, f32, f64);

impl Element for bool {}

impl Bits for bool {
    type Raw = u8;

    fn from_raw(raw: Vec<u8>) -> Vec<Self> {
        raw.into_iter().map(|byte| byte != 0).collect()
    }
}
