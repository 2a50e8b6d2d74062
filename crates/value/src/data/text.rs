//! The text form: literals, `[…]` for arrays, `empty([0][3]f32)`, strings and `--` comments.

use std::fmt;

use super::{Reader, Remark};
use crate::literal::{self, Literal};
use crate::{Array, PrimType, Scalar, Value, ValueType, element_count};

/// A value in the text form, which reads back the same but for the payload of a NaN.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let array = match self {
            Self::Scalar(scalar) => return write!(f, "{scalar}"),
            Self::Array(array) if array.is_empty() => {
                let sizes: String = array.shape().iter().map(|size| format!("[{size}]")).collect();
                return write!(f, "empty({sizes}{})", array.elem());
            }
            Self::Array(array) => array,
        };
        let shape = array.shape();
        let runs: Vec<_> =
            (0..shape.len()).map(|dim| element_count(&shape[dim..]) as usize).collect();
        let boundaries = |at: usize| runs.iter().filter(move |&&run| at.is_multiple_of(run));
        for (at, element) in array.iter().enumerate() {
            f.write_str(if at == 0 { "" } else { ", " })?;
            boundaries(at).try_for_each(|_| f.write_str("["))?;
            write!(f, "{element}")?;
            boundaries(at + 1).try_for_each(|_| f.write_str("]"))?;
        }
        Ok(())
    }
}

impl<'a> Reader<'a> {
    pub(super) fn text(&mut self, ty: ValueType) -> Result<Value, Remark> {
        if ty.rank == 0 {
            return self.scalar(ty.elem).map(Value::from);
        }
        let (start, mut bytes) = (self.at, Vec::new());
        let shape = self.array(ty, &mut bytes)?;
        let array = Array::from_bytes(ty.elem, shape, bytes);
        Ok(array.ok_or_else(|| self.remark(start, "a size is above the limit of 2^48"))?.into())
    }

    /// Appends an array's elements to `bytes`, and returns its shape.
    fn array(&mut self, ty: ValueType, bytes: &mut Vec<u8>) -> Result<Vec<u64>, Remark> {
        if self.peek() == Some(b'"') && (ty.elem, ty.rank) == (PrimType::U8, 1) {
            let text = self.string()?;
            bytes.extend(text.as_bytes());
            return Ok(vec![text.len() as u64]);
        }
        if self.eat("empty") {
            return self.empty(ty);
        }
        let start = self.at;
        self.require("[", &format!("an array of type {ty}"))?;
        let (mut rows, mut row_shape) = (0, Vec::new());
        while !self.eat("]") {
            let row_start = self.at;
            if ty.rank == 1 {
                bytes.extend(&self.scalar(ty.elem)?.bits().to_le_bytes()[..ty.elem.bytes()]);
            } else {
                let shape = self.array(ValueType { rank: ty.rank - 1, ..ty }, bytes)?;
                if rows > 0 && shape != row_shape {
                    let message = format!(
                        "the array is ragged: this row has shape {shape:?}, the first {row_shape:?}"
                    );
                    return Err(self.remark(row_start, message));
                }
                row_shape = shape;
            }
            rows += 1;
            if !self.eat(",") && self.peek() != Some(b']') {
                return Err(self.expected("`,` or `]`"));
            }
        }
        if rows == 0 && ty.rank > 1 {
            let example = format!("empty([0]{}{})", "[3]".repeat(ty.rank - 1), ty.elem);
            return Err(
                self.remark(start, format!("give the sizes of the rows, as in `{example}`"))
            );
        }
        Ok([rows].into_iter().chain(row_shape).collect())
    }

    /// What follows the word `empty`.
    fn empty(&mut self, ty: ValueType) -> Result<Vec<u64>, Remark> {
        self.require("(", "`(`")?;
        let (start, mut shape) = (self.at, Vec::new());
        while self.eat("[") {
            self.peek();
            let size = self.word().parse().map_err(|_| self.expected("a size"))?;
            self.at += self.word().len();
            self.require("]", "`]`")?;
            shape.push(size);
        }
        let elem = PrimType::from_name(self.word()).ok_or_else(|| self.expected("a type"))?;
        self.at += elem.name().len();
        self.require(")", "`)`")?;
        let found = ValueType { elem, rank: shape.len() };
        if found != ty {
            return Err(self.remark(start, format!("expected {ty}, found an empty {found}")));
        }
        if !shape.contains(&0) {
            return Err(self.remark(start, "one size of an empty array must be 0"));
        }
        Ok(shape)
    }

    fn string(&mut self) -> Result<String, Remark> {
        let (start, mut is_escaped) = (self.at, false);
        let is_end = |&byte: &u8| {
            let was_escaped = is_escaped;
            is_escaped = byte == b'\\' && !was_escaped;
            byte == b'"' && !was_escaped
        };
        let length = self.input[start + 1..].iter().position(is_end);
        self.at += 2 + length.ok_or_else(|| self.remark(start, "this string has no end"))?;
        literal::string(&String::from_utf8_lossy(&self.input[start..self.at]))
            .map_err(|message| self.remark(start, message))
    }

    fn scalar(&mut self, ty: PrimType) -> Result<Scalar, Remark> {
        self.peek();
        let (start, word) = (self.at, self.word());
        let Some((scalar, fit)) = interpret(word, ty) else {
            return Err(self.expected(&format!("a value of type {ty}")));
        };
        self.at += word.len();
        let has_warned = self.warnings.last().is_some_and(|warning| warning.value == self.value);
        match fit {
            Fit::Outside => {
                return Err(self.remark(start, format!("{word} is out of range for {ty}")));
            }
            Fit::Forced if !has_warned => {
                let message = format!("{word} is out of range, and is read as {scalar}");
                self.warnings.push(self.remark(start, message));
            }
            Fit::Forced | Fit::Inside => {}
        }
        Ok(scalar)
    }

    /// Skips space and comments, and shows the next byte.
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            let rest = &self.input[self.at..];
            self.at += match rest {
                // Besides ASCII's: the no-break space, and the Ctrl-Z that DOS tools end a file with.
                [b' ' | b'\t' | b'\n' | b'\r' | 0x1a, ..] => 1,
                [0xc2, 0xa0, ..] => 2,
                [b'-', b'-', ..] => rest.iter().take_while(|byte| !b"\n\r".contains(byte)).count(),
                _ => return rest.first().copied(),
            };
        }
    }

    /// The run of characters here that could be one literal or name.
    fn word(&self) -> &'a str {
        let rest = &self.input[self.at..];
        let goes_on = |&at: &usize| {
            (rest[at].is_ascii_alphanumeric() || b"_.+-".contains(&rest[at]))
                && !rest[at..].starts_with(b"--")
        };
        str::from_utf8(&rest[..(0..rest.len()).take_while(goes_on).count()]).unwrap_or("")
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        let is_next = self.input[self.at..].starts_with(token.as_bytes());
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    fn require(&mut self, token: &str, what: &str) -> Result<(), Remark> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(what)) }
    }

    pub(super) fn expected(&self, what: &str) -> Remark {
        let rest = &self.input[self.at..];
        let next = String::from_utf8_lossy(&rest[..rest.len().min(4)]).chars().next();
        let found = match (self.word(), next) {
            (_, None) => "the end of the input".to_string(),
            ("", Some(c @ ('(' | '{'))) => format!("`{c}`; write the parts one after another"),
            ("", Some('[')) => "an array".to_string(),
            ("", Some('"')) => "a string".to_string(),
            ("", Some(c)) => format!("`{}`", c.escape_debug()),
            (word, _) => format!("`{word:.40}`"),
        };
        self.remark(self.at, format!("expected {what}, found {found}"))
    }
}

/// `word` as a `ty`, if it is a literal of that type and in its range.
pub fn read_scalar(word: &str, ty: PrimType) -> Option<Scalar> {
    interpret(word, ty).and_then(|(scalar, fit)| matches!(fit, Fit::Inside).then_some(scalar))
}

/// Whether a number is in its type's range.
enum Fit {
    Inside,
    /// It is not, but its suffix asks for it to be wrapped or rounded.
    Forced,
    Outside,
}

/// `word` as a `ty`, if it is a literal of that type.
fn interpret(word: &str, ty: PrimType) -> Option<(Scalar, Fit)> {
    if ty == PrimType::Bool {
        return Some((word.to_ascii_lowercase().parse::<bool>().ok()?.into(), Fit::Inside));
    }
    let is_negative = word.starts_with('-');
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    let float = |x: f64| Scalar::from_float(ty, if is_negative { -x } else { x });
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        // Futhark writes `f32.inf`, NumPy `inf` and JavaScript `Infinity`.
        let name = digits.strip_prefix(ty.name()).and_then(|rest| rest.strip_prefix('.'));
        let special = match name.unwrap_or(digits).to_ascii_lowercase().as_str() {
            "inf" | "infinity" => f64::INFINITY,
            "nan" => f64::NAN,
            _ => return None,
        };
        return ty.is_float().then(|| (float(special), Fit::Inside));
    }
    let finite = |x: Scalar| (x, x.as_float().is_some_and(f64::is_finite));
    let ((scalar, fits), suffix) = match literal::number(digits).ok()? {
        Literal::Int(0, suffix) if ty.is_float() => (finite(float(0.0)), suffix),
        Literal::Int(n, suffix) => {
            let n = if is_negative { -n } else { n };
            let scalar = Scalar::from_int(ty, n);
            (if ty.is_float() { finite(scalar) } else { (scalar, ty.holds(n)) }, suffix)
        }
        // Read straight as an `f32` where that works, so as to round only once.
        Literal::Float(x, suffix) if ty == PrimType::F32 => {
            (finite(float(digits.parse::<f32>().map_or(x, f64::from))), suffix)
        }
        Literal::Float(x, suffix) if ty.is_float() => (finite(float(x)), suffix),
        Literal::Float(..) | Literal::Bool(_) => return None,
    };
    match suffix {
        Some(suffix) if suffix != ty => None,
        _ if fits => Some((scalar, Fit::Inside)),
        Some(_) => Some((scalar, Fit::Forced)),
        None => Some((scalar, Fit::Outside)),
    }
}
