-- Values that must stay in 64 bits, next to those that need not.
-- ==
-- entry: products sums far_slots differences
-- input { [5, -7, 2147483647, -2147483648] } auto output

entry products [n] (xs: [n]i32) =
  tabulate n (\i -> (i * 1500000000 / 7, i64.i32 xs[i] + 1 > 0, -(i64.i32 xs[i]) / -1)) |> unzip3

entry sums (xs: []i32) =
  (scan (+) 0 (map (\x -> i64.i32 (x & 0x7fffffff)) xs), i64.sum (map (\x -> i64.bool (x > 0)) xs))

-- The low half of each slot is in bounds.
entry far_slots [n] (xs: [n]i32) = scatter (replicate n 0) (tabulate n (\i -> i + (i << 32))) xs

entry differences [n] (xs: [n]i32) =
  tabulate n (\i -> (i - n) % 3 + (i - n) / 3 + i64.i32 xs[i] % n + (i64.i32 xs[i] >> 40))
