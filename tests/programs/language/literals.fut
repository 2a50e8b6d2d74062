-- Every way to write a constant.
-- ==
-- entry: numbers
-- input { } output { [255, 5, 1000000, 97, 10] [15.5, 0.001, 0.5, 3.0] -128i8 18446744073709551615u64 }
entry numbers =
  ([0xFF, 0b101, 1_000_000, 'a', '\n'], [0x1.fp3, 1e-3, .5, 3], -128i8, 18446744073709551615u64)

-- ==
-- entry: text
-- input { } output { [99u8, 97, 102, 195, 169, 34] }
entry text = "café\""

-- ==
-- entry: nested
-- input { 7 } output { [[1, 2], [3, 4]] [[1, 7], [7, 4]] [1, 3] [2.5, 7.0] }
entry nested (x: i32) =
  let (as, bs) = unzip [(1, 2.5), (3, f64.i32 x)]
  in ([[1, 2], [3, 4]], [[1, x], [x, 4]], as, bs)

-- ==
-- entry: no_rows
-- input { 3i64 } output { empty([0][3]i32) }
-- input { -1i64 } error: negative size -1
entry no_rows (n: i64) = [] : [0][n]i32
