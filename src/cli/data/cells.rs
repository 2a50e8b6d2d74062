//! The numbers in a table's cells, as programs and spreadsheets write them.

use algiz_value::data::read_scalar;
use algiz_value::{PrimType, Scalar};

/// What stands for a value that is missing, but for `nan`. Spreadsheets' errors are missing too.
const MISSING: [&str; 8] = ["na", "n/a", "null", "none", "missing", "<na>", "nil", "?"];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum DecimalMark {
    #[default]
    Point,
    Comma,
}

/// Whether a cell can be a title or a column's name. One that only starts as a number cannot, so a
/// first row with a typing error is not skipped.
pub fn is_label(cell: &str) -> bool {
    let is_value =
        [PrimType::F64, PrimType::Bool].iter().any(|&ty| read_scalar(cell, ty).is_some());
    let start = cell.trim_start_matches(['$', '€', '£', '(', '\'', '=', '"', '<', '>', '~', ' ']);
    !(is_value
        || cell.is_empty()
        || start.starts_with(|c: char| c.is_numeric() || "+-−.,∞".contains(c))
        || is_spreadsheet_error(cell)
        || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word)))
}

/// Such as `#N/A` or `#DIV/0!`, which are no comments.
pub fn is_spreadsheet_error(text: &str) -> bool {
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#NV", "#WERT!"]
        .iter()
        .any(|error| text.starts_with(error))
}

/// Whether `mark` in this cell may as well set off thousands, as in `1,234`.
pub fn may_be_thousands(cell: &str, mark: char) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+', '−']).split_once(mark).is_some_and(|(high, low)| {
        matches!((high.len(), low.len()), (1..=3, 3))
            && !high.starts_with('0')
            && is_digits(high)
            && is_digits(low)
    })
}

/// The value of a cell, or else why it has none.
pub fn scalar(cell: &str, ty: PrimType, mark: DecimalMark) -> Result<Scalar, String> {
    let shown = || cell.chars().take(40).flat_map(char::escape_debug).collect::<String>();
    let refuse =
        |advice| Err(format!("expected a value of type {ty}, found `{}`{advice}", shown()));
    if cell.is_empty() {
        let advice = if ty.is_float() { "; write `nan` for a missing value" } else { "" };
        return Err(format!("the cell is empty{advice}"));
    } else if !ty.is_float() && ['.', ','].iter().any(|&mark| may_be_thousands(cell, mark)) {
        return refuse("; write it with no mark for thousands or decimals");
    }
    let plain = match mark {
        DecimalMark::Comma if cell.contains('.') => {
            return refuse(", though other cells have a decimal comma; use no mark for thousands");
        }
        DecimalMark::Comma => cell.replace(',', "."),
        DecimalMark::Point if cell.contains(',') => {
            return refuse("; use a point for decimals, and no mark for thousands");
        }
        DecimalMark::Point => cell.into(),
    };
    let plain = plain.replace('−', "-");
    let as_whole = || whole(&plain).filter(|&n| ty.holds(n)).map(|n| Scalar::from_int(ty, n));
    match read_scalar(&plain, ty).or_else(as_whole) {
        Some(scalar) => Ok(scalar),
        None if whole(&plain).is_some() || ty.is_float() && plain.parse::<f64>().is_ok() => {
            Err(format!("{} is out of range for {ty}", shown()))
        }
        None => refuse(""),
    }
}

/// The exact value of a decimal number with no fraction, such as the `1.20e+01` of `np.savetxt`.
fn whole(text: &str) -> Option<i128> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (integral, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let is_digits = fraction.bytes().all(|byte| byte.is_ascii_digit());
    let fraction = fraction.trim_end_matches('0');
    let digits = format!("{integral}{fraction}").parse::<i128>().ok().filter(|_| is_digits)?;
    let shift = exponent.parse::<i64>().ok()?.checked_sub(fraction.len() as i64)?;
    let scale = 10i128.checked_pow(shift.unsigned_abs().try_into().ok()?)?;
    if shift >= 0 {
        digits.checked_mul(scale)
    } else {
        (digits % scale == 0).then(|| digits / scale)
    }
}
