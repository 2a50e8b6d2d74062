//! Terms and values as text that is short enough to read.

use std::fmt::{self, Display, Write};

use algiz_value::{Scalar, Value, element_count};

const MAX_TEXT: usize = 240;
const MAX_ROWS: usize = 16;

/// Stops at its limit, so that a term with much sharing is never written out.
struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = text.floor_char_boundary(MAX_TEXT - self.0.len());
        self.0.push_str(&text[..room]);
        if room < text.len() { Err(fmt::Error) } else { Ok(()) }
    }
}

pub fn brief(item: impl Display) -> String {
    let mut text = Bounded(String::new());
    let is_cut = write!(text, "{item}").is_err();
    text.0 + if is_cut { "…" } else { "" }
}

/// The text, unless it is too long.
pub fn whole(item: impl Display) -> Option<String> {
    let mut text = Bounded(String::new());
    write!(text, "{item}").ok().map(|()| text.0)
}

/// As `algiz run` reads it, except that a long array of equal rows is a `replicate`.
pub fn value(value: &Value) -> String {
    let elements: Vec<_> = value.scalars().collect();
    if elements.is_empty() {
        let sizes: String = value.shape().iter().map(|size| format!("[{size}]")).collect();
        return format!("empty({sizes}{})", value.ty().elem);
    }
    rows(&elements, value.shape())
}

fn rows(elements: &[Scalar], shape: &[u64]) -> String {
    let Some((count, inner)) = shape.split_first() else { return format!("{:#}", elements[0]) };
    let rows = elements.chunks(element_count(inner) as usize).map(|row| rows(row, inner));
    match &rows.collect::<Vec<_>>()[..] {
        [first, rest @ ..] if rest.len() >= MAX_ROWS && rest.iter().all(|row| row == first) => {
            format!("(replicate {count} {first})")
        }
        rows => format!("[{}]", rows.join(", ")),
    }
}
