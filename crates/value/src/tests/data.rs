use proptest::prelude::*;

use crate::data::{read, write_binary, write_npy};
use crate::{Array, PrimType, Scalar, Value, ValueType, element_count};

fn types(names: &str) -> Vec<ValueType> {
    let ty = |name: &str| ValueType {
        elem: PrimType::from_name(name.trim_start_matches("[]")).unwrap(),
        rank: name.matches("[]").count(),
    };
    names.split_whitespace().map(ty).collect()
}

/// The values and warnings, or the error.
fn outcome(input: &[u8], names: &str) -> String {
    match read(input, &types(names)) {
        Ok(data) => {
            let warnings = data.warnings.iter().map(ToString::to_string);
            data.values.iter().map(Value::to_string).chain(warnings).collect::<Vec<_>>().join(" ")
        }
        Err(error) => error.to_string(),
    }
}

#[test]
fn text_is_read_by_the_declared_types() {
    for (input, names, expected) in [
        ("[1, 2.5,] -- done", "[]f32", "[1.0f32, 2.5f32]"),
        ("[[1],[0x1f]]true", "[][]u8 bool", "[[1u8], [31u8]] true"),
        (r#""é\"" []"#, "[]u8 []i8", "[195u8, 169u8, 34u8] empty([0]i8)"),
        ("[empty([0]f16), []]", "[][]f16", "empty([2][0]f16)"),
        ("-0 -f32.inf f64.nan 1e-3", "f32 f32 f64 f64", "-0.0f32 -f32.inf f64.nan 0.001f64"),
        ("[nan, -inf, NaN, Infinity]", "[]f32", "[f32.nan, -f32.inf, f32.nan, f32.inf]"),
        ("[True, FALSE]", "[]bool", "[true, false]"),
        ("-128 1_000--c", "i8 i64", "-128i8 1000i64"),
        ("-1u8", "u8", "255u8 line 1, column 1: -1u8 is out of range, and is read as 255u8"),
    ] {
        assert_eq!(outcome(input.as_bytes(), names), expected);
    }
}

#[test]
fn bad_text_is_refused_with_its_place() {
    for (input, names, expected) in [
        ("[1,\n 2.5]", "[]i32", "line 2, column 2: expected a value of type i32, found `2.5`"),
        ("1i64", "i32", "line 1, column 1: expected a value of type i32, found `1i64`"),
        ("nan", "i32", "line 1, column 1: expected a value of type i32, found `nan`"),
        ("f64.inf", "f32", "line 1, column 1: expected a value of type f32, found `f64.inf`"),
        ("128", "i8", "line 1, column 1: 128 is out of range for i8"),
        ("1e39", "f32", "line 1, column 1: 1e39 is out of range for f32"),
        ("[1]", "i32", "line 1, column 1: expected a value of type i32, found an array"),
        ("[1 2]", "[]i32", "line 1, column 4: expected `,` or `]`, found `2`"),
        ("[1", "[]i32", "line 1, column 3: expected `,` or `]`, found the end of the input"),
        ("1 2", "i32", "line 1, column 3: expected the end of the input after 1 value, found `2`"),
        ("empty([2]u8)", "[]u8", "line 1, column 7: one size of an empty array must be 0"),
        ("empty([0]u8)", "[]i8", "line 1, column 7: expected []i8, found an empty []u8"),
        (
            "[[1], [2, 3]]",
            "[][]i32",
            "line 1, column 7: the array is ragged: this row has shape [2], the first [1]",
        ),
    ] {
        assert_eq!(outcome(input.as_bytes(), names), expected);
    }
}

#[test]
fn encodings_read_like_the_clean_form() {
    let text = "-- data\r\n[1,\t2]\r\n";
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let inputs: [Vec<u8>; 5] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        b"-- caf\xe9\r[1, 2]".into(),
    ];
    for input in inputs {
        assert_eq!(outcome(&input, "[]i32"), "[1i32, 2i32]");
    }
}

#[test]
fn a_header_that_claims_too_much_is_refused() {
    let input = [&b"b\x02\x01 i32"[..], &(1u64 << 40).to_le_bytes(), &[0; 4]].concat();
    let expected = "byte 15: the binary value is cut off: its elements would take 4398046511104 bytes, \
                    of 4 left";
    assert_eq!(outcome(&input, "[]i32"), expected);
}

fn npy(version: u8, header: &str, elements: &[u8]) -> Vec<u8> {
    let length = &(header.len() as u32).to_le_bytes()[..if version == 1 { 2 } else { 4 }];
    [b"\x93NUMPY", &[version, 0][..], length, header.as_bytes(), elements].concat()
}

#[test]
fn npy_is_read_in_any_version_and_order() {
    let little = [1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0];
    let big_by_columns = [0, 1, 0, 4, 0, 2, 0, 5, 0, 3, 0, 6];
    for input in [
        npy(1, "{'descr': '<i2', 'fortran_order': False, 'shape': (2, 3), }  \n", &little),
        npy(2, r#"{"shape":(2L,3L),"descr":"<i2","fortran_order":False}"#, &little),
        npy(3, "{'descr': '>i2', 'fortran_order': True, 'shape': (2, 3)}", &big_by_columns),
    ] {
        assert_eq!(outcome(&input, "[][]i16"), "[[1i16, 2i16, 3i16], [4i16, 5i16, 6i16]]");
    }
}

#[test]
fn bad_npy_is_refused_with_the_cause() {
    let header = |descr: &str, shape: &str| {
        format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape})}}")
    };
    for (version, header, expected) in [
        (4, header("'<i4'", "1,"), "version 4.0 of .npy is not known"),
        (1, header("'<i8'", "1,"), "found a NumPy []i64; convert it with `astype('i4')`"),
        (1, header("'<i4'", "1, 1"), "expected []i32, found a NumPy [][]i32"),
        (1, header("'|O'", "1,"), "is not supported"),
        (1, header("[('x', '<i4')]", "1,"), "save each field apart"),
        (1, header("'<i4'", "-1,"), "header is damaged"),
        (1, header("'<i4'", "1099511627776,"), "would take 4398046511104 bytes, of 4 left"),
        (1, "{'descr': '<i4'}".into(), "lacks `descr`, `fortran_order` or `shape`"),
    ] {
        let found = outcome(&npy(version, &header, &[0; 4]), "[]i32");
        assert!(found.starts_with("byte ") && found.ends_with(expected), "{found}");
    }
}

fn value() -> impl Strategy<Value = Value> {
    let shape = prop::collection::vec(0..4u64, 0..4);
    (prop::sample::select(&PrimType::ALL[..]), shape, any::<[u64; 27]>()).prop_map(
        |(elem, shape, bits)| {
            let scalars = bits.map(|bits| Scalar::from_bits(elem, bits));
            let plain = |x: Scalar| x.as_float().is_none_or(|x| !x.is_nan());
            let scalars = scalars.map(|x| if plain(x) { x } else { Scalar::zero(elem) });
            let elements = scalars.into_iter().take(element_count(&shape) as usize);
            let array = Array::from_scalars(elem, elements).reshaped(shape);
            array.map_or(scalars[0].into(), Value::from)
        },
    )
}

/// Each value in the format with its number.
fn written(values: &[(Value, u8)]) -> (Vec<u8>, Vec<ValueType>) {
    let mut bytes = Vec::new();
    for (value, format) in values {
        match format {
            0 => write_binary(value, &mut bytes).unwrap(),
            1 => write_npy(value, &mut bytes).unwrap(),
            _ => bytes.extend(format!("{value}\n").as_bytes()),
        }
    }
    (bytes, values.iter().map(|(value, _)| value.ty()).collect())
}

proptest! {
    #![proptest_config(super::seeded())]

    #[test]
    fn what_is_written_reads_back(values in prop::collection::vec((value(), 0..3u8), 0..4)) {
        let (bytes, types) = written(&values);
        let expected: Vec<_> = values.into_iter().map(|(value, _)| value).collect();
        prop_assert_eq!(read(&bytes, &types).unwrap().values, expected);
    }

    #[test]
    fn damaged_input_gives_an_error_or_the_right_types(
        values in prop::collection::vec((value(), 0..3u8), 1..3),
        at: prop::sample::Index,
        byte: Option<u8>,
    ) {
        let (mut bytes, types) = written(&values);
        let at = at.index(bytes.len());
        match byte {
            Some(byte) => bytes[at] = byte,
            None => bytes.truncate(at),
        }
        match read(&bytes, &types) {
            Ok(data) => prop_assert!(data.values.iter().map(Value::ty).eq(types)),
            Err(error) => prop_assert!(error.value <= types.len()),
        }
    }
}
