//! Static values: trees that are known at compile time, with Core atoms at their leaves.
//!
//! A sum is a record of an `i32` tag and then one record for each constructor's payload. The
//! payloads of the other constructors are zeros, so sums are compared like any record.

use std::rc::Rc;

use algiz_ir::core::{Atom, Type, Var};
use algiz_ir::recurse;
use algiz_value::PrimType;

use super::call::Closure;

pub(super) const TAG: PrimType = PrimType::I32;

#[derive(Clone)]
pub(super) enum Val<'a> {
    Scalar(Atom),
    Record(Rc<[Val<'a>]>),
    Array(Rc<Array<'a>>),
    Function(Rc<Closure<'a>>),
}

/// One Core array for each scalar in a row. `[n]()` has none, and still has its size.
pub(super) struct Array<'a> {
    pub len: Atom,
    pub row: Shape<'a>,
    pub leaves: Vec<Var>,
}

/// A value without its leaves. Its sizes equal those in the leaves' types, but may be other atoms.
#[derive(Clone)]
pub(super) enum Shape<'a> {
    Scalar(PrimType),
    Record(Rc<[Shape<'a>]>),
    Array(Atom, Rc<Shape<'a>>),
    Function(Rc<Closure<'a>>),
}

impl<'a> Val<'a> {
    pub fn record(fields: impl IntoIterator<Item = Self>) -> Self {
        Self::Record(fields.into_iter().collect())
    }

    pub fn scalar(&self) -> Atom {
        let Self::Scalar(atom) = self else { unreachable!("the checker promised a scalar") };
        *atom
    }

    pub fn fields(&self) -> &[Self] {
        let Self::Record(fields) = self else { unreachable!("the checker promised a record") };
        fields
    }

    pub fn array(&self) -> &Array<'a> {
        let Self::Array(array) = self else { unreachable!("the checker promised an array") };
        array
    }

    /// Calls `f` on each part that is not a record, in order.
    pub fn for_each_part(&self, f: &mut impl FnMut(&Self)) {
        match self {
            Self::Record(fields) => recurse(|| fields.iter().for_each(|it| it.for_each_part(f))),
            _ => f(self),
        }
    }

    pub fn leaves(&self) -> Vec<Atom> {
        let mut leaves = Vec::new();
        self.for_each_part(&mut |part| match part {
            Self::Scalar(atom) => leaves.push(*atom),
            Self::Array(array) => leaves.extend(array.leaves.iter().copied().map(Atom::from)),
            _ => {}
        });
        leaves
    }

    /// In the order of [`Shape::sizes`].
    pub fn sizes(&self) -> Vec<Atom> {
        let mut sizes = Vec::new();
        self.for_each_part(&mut |part| {
            if let Self::Array(array) = part {
                sizes.push(array.len);
                sizes.extend(array.row.sizes());
            }
        });
        sizes
    }

    pub fn closures(&self) -> Vec<Rc<Closure<'a>>> {
        let mut closures = Vec::new();
        self.for_each_part(&mut |part| {
            if let Self::Function(closure) = part {
                closures.push(closure.clone());
            }
        });
        closures
    }
}

impl<'a> Array<'a> {
    pub fn shape(&self) -> Shape<'a> {
        self.row.array(self.len)
    }
}

impl<'a> Shape<'a> {
    pub fn array(&self, len: Atom) -> Self {
        Self::Array(len, Rc::new(self.clone()))
    }

    pub fn fields(&self) -> &[Self] {
        let Self::Record(fields) = self else { unreachable!("the checker promised a record") };
        fields
    }

    /// The length and the row of an array.
    pub fn split(&self) -> (Atom, &Self) {
        let Self::Array(len, row) = self else { unreachable!("the checker promised an array") };
        (*len, row)
    }

    /// Calls `f` on each part, outermost first, with the sizes of the arrays around it.
    pub fn walk(&self, around: &mut Vec<Atom>, f: &mut impl FnMut(&Self, &[Atom])) {
        f(self, around);
        recurse(|| match self {
            Self::Record(fields) => fields.iter().for_each(|field| field.walk(around, f)),
            Self::Array(len, row) => {
                around.push(*len);
                row.walk(around, f);
                around.pop();
            }
            _ => {}
        });
    }

    /// The length of each array in it, outermost first.
    pub fn sizes(&self) -> Vec<Atom> {
        let mut sizes = Vec::new();
        self.walk(&mut Vec::new(), &mut |part, _| {
            if let Self::Array(len, _) = part {
                sizes.push(*len);
            }
        });
        sizes
    }

    pub fn leaf_types(&self) -> Vec<Type> {
        let mut types = Vec::new();
        self.walk(&mut Vec::new(), &mut |part, around| {
            if let Self::Scalar(elem) = part {
                types.push(Type { elem: *elem, shape: around.to_vec() });
            }
        });
        types
    }

    pub fn leaf_count(&self) -> usize {
        let mut count = 0;
        self.walk(&mut Vec::new(), &mut |part, _| {
            count += usize::from(matches!(part, Self::Scalar(_)))
        });
        count
    }

    /// This shape with other [`sizes`](Self::sizes).
    pub fn resized(&self, sizes: &mut impl Iterator<Item = Atom>) -> Self {
        recurse(|| match self {
            Self::Record(fields) => {
                Self::Record(fields.iter().map(|it| it.resized(sizes)).collect())
            }
            Self::Array(_, row) => {
                let len = sizes.next().expect("a size for each array");
                Self::Array(len, Rc::new(row.resized(sizes)))
            }
            _ => self.clone(),
        })
    }
}

impl From<&Type> for Shape<'_> {
    fn from(ty: &Type) -> Self {
        ty.shape.iter().rfold(Self::Scalar(ty.elem), |row, &len| row.array(len))
    }
}
