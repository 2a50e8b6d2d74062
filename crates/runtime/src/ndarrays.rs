//! Arrays to and from `ndarray`.

use ndarray::{ArrayRef, Dim, Dimension, IntoDimension};

use crate::error::{Error, Result};
use crate::{Array, Device, Element};

impl Device {
    /// Copies an array of any layout to the device.
    pub fn ndarray<T: Element, const RANK: usize>(
        &self,
        array: &ArrayRef<T, Dim<[usize; RANK]>>,
    ) -> Result<Array<T, RANK>>
    where
        Dim<[usize; RANK]>: Dimension,
    {
        let rows = array.as_standard_layout();
        let elements = rows.as_slice().expect("the standard layout is contiguous");
        self.array_of_shape(std::array::from_fn(|dim| array.shape()[dim]), elements)
    }
}

impl<T: Element, const RANK: usize> Array<T, RANK>
where
    [usize; RANK]: IntoDimension<Dim = Dim<[usize; RANK]>>,
    Dim<[usize; RANK]>: Dimension,
{
    /// Copies the array to the host.
    pub fn to_ndarray(&self) -> Result<ndarray::Array<T, Dim<[usize; RANK]>>> {
        ndarray::Array::from_shape_vec(self.shape(), self.to_vec()?)
            .map_err(|error| Error::Unsupported(error.to_string()))
    }
}
