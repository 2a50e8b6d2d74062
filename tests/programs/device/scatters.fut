-- Writes that meet in a slot are an error if any bit of any part differs.
-- ==
-- entry: pairs rows floats
-- input { [2i64, 0, 2, 9, 9] [5, 6, 5, 1, 2] } auto output
-- input { [2i64, 0, 2] [0, 6, 256] } error: scatter.*index 2.*size 3

entry pairs (is: []i64) (xs: []i32) =
  unzip (scatter (replicate 3 (0, 0)) is (map (\x -> (u8.i32 x, i64.i32 x << 32)) xs))

entry rows (is: []i64) (xs: []i32) = scatter (replicate 3 [0, 0]) is (map (\x -> [1, x]) xs)

entry floats (is: []i64) (xs: []i32) =
  let value x = if x == 5 then f32.nan else f32.from_bits (u32.i32 x << 23)
  in scatter (replicate 3 1) is (map value xs)

-- With `any_winner`, one write wins in all parts.
-- ==
-- entry: whole_winner
-- input { 20000i64 } output { true }
entry whole_winner (n: i64) =
  let values = tabulate n (\i -> (i * 0x100000001, u8.i64 i, [i, -i]))
  let won = #[any_winner] scatter (replicate 3 (0, 0, [0, 0])) (tabulate n (% 3)) values
  in all (\(a, b, c) -> a == c[0] * 0x100000001 && b == u8.i64 c[0] && c[1] == -c[0]) won

-- A skipped write conflicts with nothing, even where there is no slot at all.
-- ==
-- entry: skipped_writes
-- input { 0i64 [0i64, -1] [1, 2] } output { empty([0]i32) }
-- input { 2i64 [-9223372036854775808i64, 0, 4294967296, 2] [5, 6, 7, 8] } output { [6, 0] }
-- input { 2i64 [1i64, 7, 1] [5, 6, 7] } error: scatter.*index 1.*size 2
entry skipped_writes [k] (n: i64) (is: [k]i64) (vs: [k]i32) = scatter (replicate n 0) is vs
