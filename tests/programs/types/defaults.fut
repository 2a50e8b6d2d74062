-- A literal takes its type from its use, and otherwise is an `i32` or an `f64`.
-- ==
-- entry: integer
-- input { 2147483647 } output { -2147483648 }

-- ==
-- entry: fraction
-- input { } output { true }

-- ==
-- entry: from_later_use
-- input { 200u8 } output { [44u8, 200u8] }

-- ==
-- entry: signs
-- input { } output { -128i8 true 1u8 }

entry integer x = x + 1

entry fraction = 1 + 1e-12 > 1

entry from_later_use (x: u8) = let offsets = [100, 0] in map (+ x) offsets

entry signs : (i8, bool, u8) = (-128, 1 / -0 < 0f32, 257u8)
