-- Remainders, masks, clamps and narrow integers keep an index in bounds.
-- ==
-- tags { proved }
-- entry: turn
-- input { -4i64 [1, 2, 3] } output { [2, 3, 1] }
-- entry: clamped
-- input { [1, 2, 3] } output { [3, 4, 5] }
-- entry: ring
-- input { [3, -1, 4, 0, -5, 9, 2, -6, 5, 3, 0] } auto output
-- entry: by_byte
-- random input { [256]i32 [11]u8 } auto output
-- entry: hashed
-- random input { [11]i32 [256]i32 i64 } auto output
-- random input { [0]i32 [256]i32 i64 } auto output
-- entry: partners
-- random input { [256]i32 5i64 } auto output
-- entry: swap_pairs
-- random input { [64]i32 } auto output

-- scatters: lands+covers lands+covers
-- miss: (i + r % n) % n => (i + r) % n
-- miss: xs[(i - 1) % n] => xs[(i - 1) %% n]
-- miss: i64.min (n - 1) => i64.min n
-- miss: i64.max 0 => i64.max (-1)
-- miss: [256]i32 => [255]i32
-- miss: i64.u8 byte => i64.i8 (i8.u8 byte)
-- miss: key & (n - 1) => key & n
-- miss: >> 24 => >> 23
-- miss: i64.abs (key % n) => i64.abs key %% n
-- miss: [n]i32) (k: {i64 | \k -> Range k (0, 8)}) => [n]i32) (k: {i64 | \k -> Range k (0, 9)})

entry turn [n] (r: i64) (xs: [n]i32) : [n]i32 =
  scatter (replicate n 0) (tabulate n (\i -> (i + r % n) % n)) xs

entry ring [n] (xs: [n]i32) : [n]i32 = tabulate n (\i -> xs[(i - 1) % n] + xs[(i + 1) %% n])

entry clamped [n] (xs: [n]i32) : [n]i32 =
  tabulate n (\i -> xs[i64.max 0 (i - 1)] + xs[i64.min (n - 1) (i + 1)])

entry by_byte (table: [256]i32) (bytes: []u8) = map (\byte -> table[i64.u8 byte]) bytes

entry hashed [n] (xs: [n]i32) (table: [256]i32) (key: i64) : i32 =
  if n == 0 then table[i64.u32 (u32.i64 key * 2654435761 >> 24)]
  else xs[key & (n - 1)] + xs[i64.abs (key % n)]

entry partners [n] (xs: [n]i32) (k: {i64 | \k -> Range k (0, 8)}) : [n]i32 =
  if n == 256 then tabulate n (\i -> xs[i ^ (1 << k)]) else xs

entry swap_pairs (xs: [64]i32) : [64]i32 = scatter (replicate 64 0) (map (^ 1) (iota 64)) xs
