//! The values of numbers, characters and strings. An error is the message for the user.

use crate::PrimType;

/// A constant as it is written, in a program or in data, with its suffix if it has one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal {
    /// The suffix is an integer type: `1f32` is a `Float`.
    Int(i128, Option<PrimType>),
    /// Infinite if too large for `f64`.
    Float(f64, Option<PrimType>),
    Bool(bool),
}

/// `text` has no sign.
pub fn number(text: &str) -> Result<Literal, String> {
    let plain = text.replace('_', "").to_ascii_lowercase();
    let (radix, digits) = match plain.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, &plain[..]),
    };
    let is_float = digits.contains(if radix == 16 { ['.', 'p'] } else { ['.', 'e'] });
    // In `0x1f32` the `f32` is three more digits.
    let may_end = |ty: PrimType| ty.is_int() || ty.is_float() && (radix != 16 || is_float);
    let (digits, suffix) = (PrimType::ALL.into_iter().filter(|&ty| may_end(ty)))
        .find_map(|ty| Some((digits.strip_suffix(ty.name())?, Some(ty))))
        .unwrap_or((digits, None));

    let float = || match (radix, suffix) {
        (_, Some(ty)) if ty.is_int() => None,
        // Going through `f64` would round twice.
        (10, Some(PrimType::F32)) => match digits.parse::<f32>().ok()? {
            narrow if narrow.is_finite() => Some(narrow.into()),
            _ => digits.parse().ok(),
        },
        (10, _) => digits.parse().ok(),
        (16, _) if is_float => hex_float(digits),
        _ => None,
    };
    let is_whole = !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix));
    match (i128::from_str_radix(digits, radix), float) {
        (Ok(value), _) if !suffix.is_some_and(PrimType::is_float) => {
            Ok(Literal::Int(value, suffix))
        }
        (_, float) => float().map(|value| Literal::Float(value, suffix)).ok_or_else(|| {
            if is_whole { "this number is too large" } else { "malformed number" }.into()
        }),
    }
}

/// `text` has its quotes.
pub fn character(text: &str) -> Result<Literal, String> {
    match string(text)?.chars().collect::<Vec<_>>()[..] {
        [c] => Ok(Literal::Int(u32::from(c).into(), None)),
        _ => Err("a character literal holds exactly one character".into()),
    }
}

/// `text` has its quotes.
pub fn string(text: &str) -> Result<String, String> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err("this text is not valid UTF-8; save the file as UTF-8".into());
    }
    let mut rest = &text[1..text.len() - 1];
    let mut value = String::new();
    while let Some((before, after)) = rest.split_once('\\') {
        let (escaped, length) = escape(after).ok_or_else(|| {
            format!("unknown escape `\\{}`", after.chars().take(1).collect::<String>())
        })?;
        value.push_str(before);
        value.push(escaped);
        rest = &after[length..];
    }
    Ok(value + rest)
}

/// The character that `text` stands for after a backslash, and how many bytes say so.
fn escape(text: &str) -> Option<(char, usize)> {
    let code = |skip: usize, radix: u32| {
        let end = skip + text[skip..].chars().take_while(|c| c.is_digit(radix)).count();
        Some((char::from_u32(u32::from_str_radix(&text[skip..end], radix).ok()?)?, end))
    };
    let simple = match text.chars().next()? {
        '0'..='9' => return code(0, 10),
        'x' => return code(1, 16),
        'o' => return code(1, 8),
        'a' => '\x07',
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        c @ ('\\' | '"' | '\'') => c,
        _ => return None,
    };
    Some((simple, 1))
}

/// `1.fp3`, which is 15.5.
fn hex_float(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once('p')?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut exponent = i64::from(exponent.parse::<i32>().ok()?) - 4 * fraction.len() as i64;
    let mut mantissa = 0u64;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // Digits past the precision matter only to break a tie.
            mantissa |= u64::from(digit != 0);
            exponent += 4;
        }
    }
    // In two steps, since the power of two alone may be out of range.
    let exponent = exponent.clamp(-2000, 2000) as i32;
    Some(mantissa as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
}
