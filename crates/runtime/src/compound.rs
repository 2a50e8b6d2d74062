//! What the types of generated bindings have in common: each is a flat list of scalars and arrays.

use algiz_value::{Scalar, ValueType, element_count};

use crate::dynamic::{self, DeviceValue, PrimType, Value};
use crate::error::{Error, Result};
use crate::{Array, Device, Element};

/// A scalar, an [`Array`], or a struct or an enum of the generated bindings.
pub trait Compound: Clone {
    /// Appends its values, in the order in which an entry takes them.
    #[doc(hidden)]
    fn put(&self, values: &mut Vec<DeviceValue>);

    #[doc(hidden)]
    fn take(values: &mut Results) -> Result<Self>;
}

/// An array of records or of sums. On the device it is an array for each field.
pub trait Records: Compound {
    /// One record or sum.
    type Element: Compound;

    /// The number of dimensions around an element.
    const RANK: usize;

    /// For each of its arrays, the type of an element's value there. `None` is an array of `()`,
    /// which has only a shape.
    #[doc(hidden)]
    const COLUMNS: &[Option<ValueType>];

    /// Copies `elements` to the device, as one dimension.
    fn from_slice(device: &Device, elements: &[Self::Element]) -> Result<Self> {
        Self::from_slice_of_shape(device, [elements.len()], elements)
    }

    /// Copies `elements`, which are in row-major order, to the device.
    fn from_slice_of_shape<const RANK: usize>(
        device: &Device,
        shape: [usize; RANK],
        elements: &[Self::Element],
    ) -> Result<Self> {
        const { assert!(RANK == Self::RANK, "the array has another number of dimensions") };
        let shape = crate::array::sizes_for(shape, elements.len())?;
        let mut columns: Vec<_> = Self::COLUMNS.iter().flatten().map(Column::new).collect();
        let mut values = Vec::new();
        for element in elements {
            element.put(&mut values);
            columns.iter_mut().zip(values.drain(..)).try_for_each(|(to, it)| to.push(it))?;
        }
        let mut columns = columns.into_iter();
        let arrays = Self::COLUMNS.iter().map(|ty| match ty.and_then(|_| columns.next()) {
            Some(column) => column.upload(device, &shape),
            None => zeros(device, PrimType::Bool, shape.clone()),
        });
        Self::take(&mut arrays.collect::<Result<Vec<_>>>()?.into())
    }

    /// Copies the elements to the host, in row-major order. An array within one stays on the device.
    fn to_vec(&self) -> Result<Vec<Self::Element>> {
        let values = values(self);
        let arrays: Vec<_> = crate::call::arrays(&values).collect();
        let (device, shape) = (&arrays[0].device, &arrays[0].shape[..Self::RANK]);
        if let Some(other) = arrays.iter().find(|it| !it.shape.starts_with(shape)) {
            let other = &other.shape[..Self::RANK];
            let cause = format!("an array of records has parts of shapes {shape:?} and {other:?}");
            return Err(Error::Usage(cause));
        }
        let columns = arrays.iter().zip(Self::COLUMNS).filter(|(_, ty)| ty.is_some());
        let columns = columns.map(|(it, _)| it.download()).collect::<Result<Vec<_>>>()?;
        let element = |at: usize| {
            let value = |column: &dynamic::Array| match &column.shape()[Self::RANK..] {
                [] => Ok(DeviceValue::Scalar(column.get(at))),
                inner => {
                    let size = element_count(inner) as usize * column.elem().bytes();
                    let bytes = &column.bytes()[at * size..][..size];
                    device.upload_bytes(column.elem(), inner.into(), bytes).map(DeviceValue::Array)
                }
            };
            Self::Element::take(&mut columns.iter().map(value).collect::<Result<Vec<_>>>()?.into())
        };
        (0..element_count(shape) as usize).map(element).collect()
    }
}

/// A sum with an array in some payload. Such a value has the sizes of every payload, and not only of
/// its own, so it is more than an enum.
pub trait Sum: Compound {
    /// The enum of its constructors.
    type Case: Compound;

    /// The types of its values.
    #[doc(hidden)]
    const VALUES: &[ValueType];

    /// `unused` gives the sizes of the arrays of the other constructors, in alphabetical order, and
    /// those that it leaves out are 0. They matter only where an entry's type names them.
    fn new(device: &Device, case: &Self::Case, unused: &[usize]) -> Result<Self> {
        let mut unused = unused.iter().map(|&size| size as u64);
        let filled = values(case).into_iter().zip(Self::VALUES).map(|(value, ty)| {
            if value.ty() == *ty {
                return Ok(value);
            }
            zeros(device, ty.elem, (0..ty.rank).map(|_| unused.next().unwrap_or(0)).collect())
        });
        let filled = filled.collect::<Result<Vec<_>>>()?;
        match unused.len() {
            0 => Self::take(&mut filled.into()),
            extra => Err(Error::Usage(format!("the other payloads have {extra} fewer sizes"))),
        }
    }

    /// Its constructor and payload.
    fn case(&self) -> Self::Case {
        Self::Case::take(&mut values(self).into()).expect("the two have the same values")
    }
}

/// The results of a call, for generated code to take in turn.
pub struct Results(std::vec::IntoIter<DeviceValue>);

impl From<Vec<DeviceValue>> for Results {
    fn from(values: Vec<DeviceValue>) -> Self {
        Self(values.into_iter())
    }
}

impl Results {
    pub fn take<T: Compound>(&mut self) -> Result<T> {
        T::take(self)
    }

    /// Passes over the payloads of other constructors.
    pub fn skip(&mut self, count: usize) {
        self.0.by_ref().take(count).for_each(drop);
    }

    pub(crate) fn rest(&mut self) -> Result<Vec<DeviceValue>> {
        Ok(self.0.by_ref().collect())
    }

    fn next(&mut self) -> Result<DeviceValue> {
        self.0.next().ok_or_else(|| Error::Internal("an entry gave too few results".into()))
    }
}

impl<T: Element, const RANK: usize> Compound for Array<T, RANK> {
    fn put(&self, values: &mut Vec<DeviceValue>) {
        values.push(self.clone().into());
    }

    fn take(values: &mut Results) -> Result<Self> {
        values.next()?.try_into()
    }
}

impl<T: Element> Compound for T {
    fn put(&self, values: &mut Vec<DeviceValue>) {
        values.push(DeviceValue::Scalar((*self).into()));
    }

    fn take(values: &mut Results) -> Result<Self> {
        match values.next()? {
            DeviceValue::Scalar(it) if it.ty() == T::TYPE => Ok(T::from_scalar_bits(it.bits())),
            it => Err(Error::Internal(format!("an entry gave a {} for a {}", it.ty(), T::TYPE))),
        }
    }
}

/// Appends a zero for each value of the payloads of other constructors.
pub fn put_unused(values: &mut Vec<DeviceValue>, types: &[PrimType]) {
    values.extend(types.iter().map(|&ty| DeviceValue::Scalar(Scalar::zero(ty))));
}

pub fn values(compound: &impl Compound) -> Vec<DeviceValue> {
    let mut values = Vec::new();
    compound.put(&mut values);
    values
}

fn zeros(device: &Device, elem: PrimType, shape: Vec<u64>) -> Result<DeviceValue> {
    shape.iter().try_for_each(|&size| crate::array::sizes([size as usize]).map(drop))?;
    let bytes = element_count(&shape).saturating_mul(elem.bytes() as u64);
    crate::pool::check_size(bytes, device.info().target.limits.buffer_bytes)?;
    let array = dynamic::Array::zeroed(elem, shape).map_err(|_| Error::cannot_allocate(bytes))?;
    device.upload(&Value::Array(array))
}

/// One value of each element, gathered on the host.
struct Column {
    ty: ValueType,
    /// The shape of that value, once there is one.
    inner: Option<Vec<u64>>,
    bytes: Vec<u8>,
}

impl Column {
    fn new(ty: &ValueType) -> Self {
        Self { ty: *ty, inner: None, bytes: Vec::new() }
    }

    fn push(&mut self, value: DeviceValue) -> Result<()> {
        match value {
            DeviceValue::Scalar(it) => {
                self.bytes.extend(&it.bits().to_le_bytes()[..it.ty().bytes()])
            }
            DeviceValue::Array(array) => {
                let (first, own) = (self.inner.get_or_insert(array.shape.clone()), &array.shape);
                if first != own {
                    let cause = format!("elements hold arrays of shapes {first:?} and {own:?}");
                    return Err(Error::Usage(cause));
                }
                self.bytes.extend(array.read::<u8>()?);
            }
        }
        Ok(())
    }

    fn upload(self, device: &Device, outer: &[u64]) -> Result<DeviceValue> {
        let shape = [outer, &self.inner.unwrap_or(vec![0; self.ty.rank])].concat();
        device.upload_bytes(self.ty.elem, shape, &self.bytes).map(DeviceValue::Array)
    }
}
