-- Scatters that only append, which the processor packs, and some that nearly do.
-- ==
-- entry: sides widths digits
-- random input { [0]u32 } auto output
-- random input { [21]u32 } auto output
-- random input { [9001]u32 } auto output

entry sides (xs: []u32) = partition2 (\x -> x % 3 == 0) (\x -> x % 5 == 0) xs

entry widths (xs: []u32) =
  filter (\(x, _, _) -> x % 4 != 1) (zip3 (map i8.u32 xs) (map (\x -> i64.u32 x << 20) xs) (map f32.u32 xs))
  |> unzip3

entry digits [n] (xs: [n]u32) =
  let bits = map (\x -> i64.u32 (x >> 3) & 1) xs
  let ones = scan (+) 0 bits
  let zeros = n - i64.sum bits
  in scatter (replicate n 0) (tabulate n (\i -> if bits[i] == 0 then i - ones[i] else zeros + ones[i] - 1)) xs

-- The odd elements from `first` on and the even ones from `second` on, so the two may leave the array
-- or meet. With a `stride` of 2 the even ones leave gaps.
-- ==
-- entry: placed
-- input { 0i64 3i64 [1, 2, 3, 4, 5] } output { [1, 3, 5, 2, 4, 0] }
-- input { 3i64 1i64 [1, 2, 3, 4, 5] } output { [0, 2, 4, 1, 3, 5] }
-- input { -1i64 5i64 [1, 2, 3, 4, 5] } output { [3, 5, 0, 0, 0, 2] }
-- input { 9223372036854775807i64 0i64 [1, 2, 3, 4, 5] } output { [2, 4, 0, 0, 0, 0] }
-- input { 0i64 2i64 [1, 2, 3, 4, 5] } error: different values
-- entry: strided
-- input { 0i64 3i64 [1, 2, 3, 4, 5] } output { [1, 3, 5, 2, 0, 4] }

def place [n] (stride: i64) (first: i64) (second: i64) (xs: [n]i32) =
  let odds = scan (+) 0 (map (\x -> i64.bool (x % 2 == 1)) xs)
  let slot i = if xs[i] % 2 == 1 then first + odds[i] - 1 else second + stride * (i - odds[i])
  in scatter (replicate 6 0) (tabulate n slot) xs

entry placed first second xs = place 1 first second xs
entry strided first second xs = place 2 first second xs

-- Parts that are results by themselves, any of which may be empty.
-- ==
-- entry: parts
-- random input { 0.3f32 0.6f32 [10000]f32 } auto output
-- random input { 0f32 2f32 [10000]f32 } auto output
-- random input { 2f32 0f32 [5000]f32 } auto output
-- input { 1f32 1f32 [f32.nan, 1, 0] } output { [0f32] [1f32] [f32.nan] [2i64] [0i64, 1] }
entry parts (low: f32) (high: f32) (xs: []f32) =
  let (a, b, c) = partition2 (< low) (<= high) xs
  let (d, e) = partition (\(x, _) -> x < low) (zip xs (indices xs))
  in (a, b, c, map (.1) d, map (.1) e)

-- A part that is given twice, sliced again or updated leaves the others as they are.
-- ==
-- entry: shared_parts updated_part
-- input { empty([0]f32) } auto output
-- input { [f32.nan, -0f32, 0f32, f32.inf, -1f32, f32.nan] } auto output
-- random input { [9001]f32 } auto output
entry shared_parts (xs: []f32) =
  let (a, b) = partition (\x -> !(x >= 0.5)) xs
  in (a, b, b, b[length b / 2:])

entry updated_part (xs: *[]f32) =
  let (a, b) = partition (< 0.5) xs
  in (if length b > 0 then b with [0] = 7 else b, a, xs)
