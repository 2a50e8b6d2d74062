-- A local function may be used at two types, though it declares no type parameter.
-- ==
-- entry: two_types
-- input { 1 2.5f32 } output { [1, 1] [2.5f32, 2.5f32] [[1, 1], [1, 1]] }

entry two_types (a: i32) (b: f32) =
  let twice x = [x, x]
  in (twice a, twice b, twice (twice a))

-- Where one type will do, it has one, so this 200 is a `u8` and the sum wraps.
-- ==
-- entry: one_type
-- input { 1u8 } output { 1u8 false }

entry one_type (a: u8) =
  let same x = x
  in (same a, same 200 + 100 > 250)
