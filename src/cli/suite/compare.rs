//! Whether results are the expected ones: integers exactly, floats within Futhark's tolerance.

use algiz_value::{Scalar, Value};

use crate::failure::{Exit, Failure, Outcome};

/// Relative, and absolute for values below 1.
const TOLERANCE: f64 = 0.002;

/// Fails with the first place where `found` differs from `expected`.
pub fn compare(expected: &[Value], found: &[Value]) -> Outcome {
    difference(expected, found).map_or(Ok(()), |message| Err(Failure::new(Exit::Compile, message)))
}

fn difference(expected: &[Value], found: &[Value]) -> Option<String> {
    expected.iter().zip(found).zip(1..).find_map(|((expected, found), number)| {
        let shape = expected.shape();
        if shape != found.shape() {
            return Some(format!("result {number} has shape {:?}, not {shape:?}", found.shape()));
        }
        if expected == found {
            return None;
        }
        let mut pairs = expected.scalars().zip(found.scalars()).zip(0u64..);
        let ((expected, found), at) = pairs.find(|&((a, b), _)| !is_close(a, b))?;
        let index = |dim: usize| at / shape[dim + 1..].iter().product::<u64>() % shape[dim];
        let place = match (0..shape.len()).map(index).collect::<Vec<_>>() {
            index if index.is_empty() => String::new(),
            index => format!(" at {index:?}"),
        };
        Some(format!("result {number} is {found}{place}, not {expected}"))
    })
}

fn is_close(expected: Scalar, found: Scalar) -> bool {
    match (expected.as_float(), found.as_float()) {
        (Some(a), Some(b)) if a.is_finite() => (a - b).abs() <= TOLERANCE * a.abs().max(1.0),
        (Some(a), Some(b)) => a == b || a.is_nan() && b.is_nan(),
        _ => expected == found,
    }
}
