//! Arrays that carry a fact in their type, after Kiselyov, "Eliminating Array Bound Checking through
//! Non-dependent Types".
//!
//! This file is all that a brand trusts, with the generated code that calls [`Branded::assume`]. Its
//! invariants: one lifetime names one value, and an array never changes.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use crate::dynamic::DeviceValue;
use crate::error::{Error, Result};
use crate::{Array, Element};

/// An array of which the fact `F` is known. It can be used as the array itself.
pub struct Branded<A, F>(A, PhantomData<fn(F) -> F>);

/// A scalar with a name, the lifetime `'n`, that no other value has. Facts speak of it by that name.
#[derive(Clone, Copy, Debug)]
pub struct Named<'n, T = i64>(T, PhantomData<fn(&'n ()) -> &'n ()>);

/// The fact that an array's size in one dimension is the value named `'n`.
#[derive(Debug)]
pub struct Size<'n, const DIMENSION: usize = 0>(PhantomData<Named<'n>>);

/// An [`Array`], with or without brands.
pub trait Shaped: Clone + Into<DeviceValue> + sealed::Sealed {}

mod sealed {
    pub trait Sealed {
        const RANK: usize;

        fn sizes(&self) -> &[u64];
    }
}

impl<A: Shaped, F> Branded<A, F> {
    /// # Safety
    ///
    /// `F` must hold of `array`, since kernels then leave out the checks that it makes needless.
    #[doc(hidden)]
    #[expect(unsafe_code)]
    pub unsafe fn assume(array: A) -> Self {
        Self(array, PhantomData)
    }

    /// The array without this brand.
    pub fn into_inner(self) -> A {
        self.0
    }
}

impl<T: Element> Named<'_, T> {
    /// Gives `value` a new name, which lasts as long as `body`.
    pub fn scope<R>(value: T, body: impl for<'n> FnOnce(Named<'n, T>) -> R) -> R {
        body(Named(value, PhantomData))
    }

    /// Like [`scope`](Self::scope), for a body that awaits.
    pub async fn scope_async<R>(value: T, body: impl for<'n> AsyncFnOnce(Named<'n, T>) -> R) -> R {
        body(Named(value, PhantomData)).await
    }

    pub fn value(self) -> T {
        self.0
    }
}

impl<'n> Named<'n> {
    /// Brands an array that has this many rows.
    pub fn rows_of<A: Shaped>(self, array: &A) -> Result<Branded<A, Size<'n>>> {
        self.size_of(array)
    }

    /// Brands an array that has this size in a dimension.
    pub fn size_of<const DIMENSION: usize, A: Shaped>(
        self,
        array: &A,
    ) -> Result<Branded<A, Size<'n, DIMENSION>>> {
        const { assert!(DIMENSION < A::RANK, "the array has no such dimension") };
        match array.sizes()[DIMENSION] as i64 {
            size if size == self.0 => Ok(Branded(array.clone(), PhantomData)),
            size => Err(Error::Usage(format!("the array has size {size}, and not {}", self.0))),
        }
    }
}

impl<A, F> Deref for Branded<A, F> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.0
    }
}

impl<A: Shaped, F> Clone for Branded<A, F> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<A: fmt::Debug, F> fmt::Debug for Branded<A, F> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Branded").field(&self.0).finish()
    }
}

impl<A: Shaped, F> From<Branded<A, F>> for DeviceValue {
    fn from(branded: Branded<A, F>) -> Self {
        branded.0.into()
    }
}

impl<T: Element> From<Named<'_, T>> for DeviceValue {
    fn from(named: Named<T>) -> Self {
        Self::Scalar(named.0.into())
    }
}

impl<T: Element, const RANK: usize> Shaped for Array<T, RANK> {}
impl<A: Shaped, F> Shaped for Branded<A, F> {}

impl<T, const RANK: usize> sealed::Sealed for Array<T, RANK> {
    const RANK: usize = RANK;

    fn sizes(&self) -> &[u64] {
        &self.0.shape
    }
}

impl<A: Shaped, F> sealed::Sealed for Branded<A, F> {
    const RANK: usize = A::RANK;

    fn sizes(&self) -> &[u64] {
        self.0.sizes()
    }
}
