//! The binary form: `b`, the version, the rank, the type's name in four bytes, each size in eight,
//! and then the elements. All is little-endian.

use std::io::{self, Write};

use super::{Reader, Remark};
use crate::{Array, PrimType, Value, ValueType, element_count};

const VERSION: u8 = 2;

pub fn write_binary(value: &Value, out: &mut impl Write) -> io::Result<()> {
    let ValueType { elem, rank } = value.ty();
    out.write_all(&[b'b', VERSION, u8::try_from(rank).map_err(io::Error::other)?])?;
    write!(out, "{:>4}", elem.name())?;
    value.shape().iter().try_for_each(|size| out.write_all(&size.to_le_bytes()))?;
    write_elements(value, out)
}

pub(super) fn write_elements(value: &Value, out: &mut impl Write) -> io::Result<()> {
    match value {
        Value::Scalar(scalar) => out.write_all(&scalar.bits().to_le_bytes()[..scalar.ty().bytes()]),
        Value::Array(array) => out.write_all(array.bytes()),
    }
}

impl<'a> Reader<'a> {
    pub(super) fn binary(&mut self, ty: ValueType) -> Result<Value, Remark> {
        let start = self.at;
        self.is_text = false;
        let header = self.bytes(7, "its header")?;
        if header[1] != VERSION {
            let message = format!("binary format {} is not known; use format {VERSION}", header[1]);
            return Err(self.remark(start, message));
        }
        let name = String::from_utf8_lossy(&header[3..]);
        let elem = PrimType::from_name(name.trim_start())
            .ok_or_else(|| self.remark(start, format!("{name:?} is not the name of a type")))?;
        let found = ValueType { elem, rank: header[2].into() };
        if found != ty {
            return Err(self.remark(start, format!("expected {ty}, found a binary {found}")));
        }

        let sizes = self.bytes(8 * ty.rank as u64, "its sizes")?.as_chunks().0;
        let shape: Vec<u64> = sizes.iter().map(|&size| u64::from_le_bytes(size)).collect();
        let length = element_count(&shape).saturating_mul(elem.bytes() as u64);
        let bytes = self.bytes(length, "its elements")?.to_vec();
        self.value_of(start, elem, shape, bytes)
    }

    /// The value that began at `start`.
    pub(super) fn value_of(
        &self,
        start: usize,
        elem: PrimType,
        shape: Vec<u64>,
        bytes: Vec<u8>,
    ) -> Result<Value, Remark> {
        let is_scalar = shape.is_empty();
        let array = Array::from_bytes(elem, if is_scalar { vec![1] } else { shape }, bytes)
            .ok_or_else(|| self.remark(start, "a size is above the limit of 2^48"))?;
        Ok(if is_scalar { array.get(0).into() } else { array.into() })
    }

    pub(super) fn bytes(&mut self, count: u64, what: &str) -> Result<&'a [u8], Remark> {
        let rest = &self.input[self.at..];
        if count > rest.len() as u64 {
            let left = rest.len();
            let message = format!(
                "the binary value is cut off: {what} would take {count} bytes, of {left} left"
            );
            return Err(self.remark(self.at, message));
        }
        self.at += count as usize;
        Ok(&rest[..count as usize])
    }
}
