-- `/` and `%` round down, `//` and `%%` toward zero.
-- ==
-- entry: divide
-- input { -7 2 } output { -4 1 -3 -1 }
-- input { 7 -2 } output { -4 -1 -3 1 }
-- input { -2147483648 -1 } output { -2147483648 0 -2147483648 0 }
-- input { 7 0 } error: division of 7 by zero
entry divide (a: i32) (b: i32) = (a / b, a % b, a // b, a %% b)

-- A check runs even if nothing uses the value.
-- ==
-- entry: unused
-- input { 0 } error: by zero
entry unused (b: i32) = let _ = 1 / b in 0i32

-- ==
-- entry: power
-- input { 3 4 } output { 81 }
-- input { 3 -1 } error: negative exponent -1
entry power (a: i32) (b: i32) = a ** b

-- ==
-- entry: shift
-- input { -8i8 1i8 } output { -16i8 -4i8 124i8 }
-- input { -8i8 8i8 } output { 0i8 -1i8 0i8 }
entry shift (a: i8) (b: i8) = (a << b, a >> b, a i8.>>> b)

-- ==
-- entry: short_circuit
-- input { [1] 5i64 } output { false true }
-- input { [1] 0i64 } output { true true }
entry short_circuit [n] (xs: [n]i32) (i: i64) = (i < n && xs[i] > 0, i >= n || xs[i] > 0)

-- ==
-- entry: equality
-- input { [[1f32, 2]] [[1f32, 2]] } output { true false }
-- input { [[1f32, 2]] [[1f32, 3]] } output { false true }
-- input { [[f32.nan]] [[f32.nan]] } output { false true }
entry equality [n] [m] (a: [n][m]f32) (b: [n][m]f32) = ({a, n} == {a = b, n}, a != b)
