//! NumPy's `.npy`, versions 1 to 3: a magic string, the version, the length of the header, the header,
//! and then the elements. The header is a Python dictionary.

use std::io::{self, Write};

use super::{Reader, Remark};
use crate::{PrimType, Value, ValueType, element_count};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// The elements start at a multiple of this.
const ALIGNMENT: usize = 64;

#[derive(Default)]
struct Header<'a> {
    descr: Option<&'a str>,
    fortran_order: Option<bool>,
    shape: Option<Vec<u64>>,
}

pub fn write_npy(value: &Value, out: &mut impl Write) -> io::Result<()> {
    let (elem, shape) = (value.ty().elem, value.shape());
    let order = if elem.bytes() == 1 { '|' } else { '<' };
    let sizes: Vec<_> = shape.iter().map(u64::to_string).collect();
    let sizes = sizes.join(", ") + if shape.len() == 1 { "," } else { "" };
    let code = type_code(elem);
    let header =
        format!("{{'descr': '{order}{code}', 'fortran_order': False, 'shape': ({sizes}), }}");
    let before = MAGIC.len() + 4;
    let len = (before + header.len() + 1).next_multiple_of(ALIGNMENT) - before;
    out.write_all(
        &[MAGIC, &[1, 0], &u16::try_from(len).map_err(io::Error::other)?.to_le_bytes()].concat(),
    )?;
    writeln!(out, "{header:width$}", width = len - 1)?;
    super::binary::write_elements(value, out)
}

impl Reader<'_> {
    pub(super) fn npy(&mut self, ty: ValueType) -> Result<Value, Remark> {
        let start = self.at;
        self.is_text = false;
        if self.bytes(MAGIC.len() as u64, "its header")? != MAGIC {
            return Err(self.remark(start, "the .npy header is damaged"));
        }
        let length_bytes = match *self.bytes(2, "its header")? {
            [1, 0] => 2,
            [2 | 3, 0] => 4,
            ref other => {
                let message = format!("version {}.{} of .npy is not known", other[0], other[1]);
                return Err(self.remark(start, message));
            }
        };
        let length = self.bytes(length_bytes, "its header")?;
        let length = length.iter().rfold(0, |high, &byte| high << 8 | u64::from(byte));
        let (at, text) = (self.at, String::from_utf8_lossy(self.bytes(length, "its header")?));
        let header = Header::parse(&text).map_err(|cause| self.remark(at, cause))?;
        let Header { descr: Some(descr), fortran_order: Some(fortran_order), shape: Some(shape) } =
            header
        else {
            return Err(
                self.remark(at, "the .npy header lacks `descr`, `fortran_order` or `shape`")
            );
        };

        let code = descr.trim_start_matches(['<', '>', '|', '=']);
        let elem = PrimType::ALL.into_iter().find(|&elem| type_code(elem) == code);
        let elem = elem.ok_or_else(|| {
            self.remark(at, format!("NumPy's type {descr:.20?} is not supported"))
        })?;
        let found = ValueType { elem, rank: shape.len() };
        if found != ty {
            let hint = format!("; convert it with `astype('{}')`", type_code(ty.elem));
            let hint = if found.rank == ty.rank { &hint } else { "" };
            return Err(self.remark(at, format!("expected {ty}, found a NumPy {found}{hint}")));
        }
        let length = element_count(&shape).saturating_mul(elem.bytes() as u64);
        let elements = self.bytes(length, "its elements")?;
        let mut bytes = if fortran_order { row_major(elements, &shape) } else { elements.to_vec() };
        if descr.starts_with('>') {
            bytes.chunks_mut(elem.bytes()).for_each(<[u8]>::reverse);
        }
        self.value_of(start, elem, shape, bytes)
    }
}

impl<'a> Header<'a> {
    fn parse(text: &'a str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "the .npy header is damaged";
        let eat = |text: &'a str, mark: char| text.trim_start().strip_prefix(mark);
        let string =
            |text: &'a str| ['\'', '"'].iter().find_map(|&it| eat(text, it)?.split_once(it));
        let (mut header, mut rest) = (Self::default(), eat(text, '{').ok_or(DAMAGED)?);
        while eat(rest, '}').is_none() {
            let (key, after) = string(rest).ok_or(DAMAGED)?;
            let value = eat(after, ':').ok_or(DAMAGED)?.trim_start();
            let after = match key {
                "descr" if value.starts_with('[') => {
                    return Err("a NumPy array of records is not supported; save each field apart");
                }
                "descr" => {
                    let (descr, after) = string(value).unzip();
                    header.descr = descr;
                    after
                }
                "fortran_order" => {
                    header.fortran_order = Some(value.starts_with('T'));
                    value.strip_prefix("True").or(value.strip_prefix("False"))
                }
                "shape" => {
                    eat(value, '(').and_then(|it| it.split_once(')')).and_then(|(sizes, after)| {
                        // Python 2 wrote an `L` after a long integer.
                        let size = |size: &str| size.trim().trim_end_matches('L').parse().ok();
                        header.shape = sizes.trim().split_terminator(',').map(size).collect();
                        header.shape.as_ref().and(Some(after))
                    })
                }
                _ => None,
            };
            rest = after.ok_or(DAMAGED)?;
            rest = eat(rest, ',').unwrap_or(rest);
        }
        Ok(header)
    }
}

fn type_code(elem: PrimType) -> String {
    format!("{}{}", &elem.name()[..1], elem.bytes())
}

/// Reorders elements among which the first index changes fastest.
fn row_major(bytes: &[u8], shape: &[u64]) -> Vec<u8> {
    let count = element_count(shape) as usize;
    let size = bytes.len() / count.max(1);
    let element = |mut position: usize| {
        let source = shape.iter().rev().fold(0, |later, &len| {
            let index = position % len as usize;
            position /= len as usize;
            later * len as usize + index
        });
        &bytes[source * size..][..size]
    };
    (0..count).flat_map(element).copied().collect()
}
