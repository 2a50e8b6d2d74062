-- ==
-- entry: unit
-- input { 2 4 } output { [2, 3, 4] [2, 3] [4, 3] }
-- input { 2 2 } output { [2] empty([0]i32) empty([0]i32) }
-- input { 2 1 } error: range 2...1 does not move
entry unit (a: i32) b = (a...b, a..<b, b..>a)

-- The distance need not fit the type.
-- ==
-- entry: stepped
-- input { -128i8 -28i8 127i8 } output { [-128i8, -28, 72] }
-- input { 9i8 6i8 0i8 } output { [9i8, 6, 3, 0] }
-- input { 1i8 1i8 5i8 } error: does not move
-- input { 1i8 2i8 0i8 } error: does not move
entry stepped (a: i8) b c = a..b...c

-- Nor need the step fit an `i64`.
-- ==
-- entry: leaping
-- input { 0u64 18446744073709551615u64 5u64 } output { [0u64] }
entry leaping (a: u64) b c = a..b...c

-- ==
-- entry: wide
-- input { -9223372036854775808i64 9223372036854775807i64 } error: too wide
-- input { 0i64 9000000000000000i64 } error: limit
entry wide (a: i64) b = a...b
