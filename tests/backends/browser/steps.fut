-- Between them, these entries have every step of a plan.

-- Copies and writes that start and end inside a word, and a table.
-- ==
-- entry: bytes
-- input { [1u8, 2, 3, 4, 5, 6, 7] [8u8, 9] 1i64 }
-- input { [1u8, 2, 3, 4] empty([0]u8) 3i64 }
-- input { [1u8, 2, 3, 4] [9u8] 4i64 }
entry bytes (xs: []u8) (ys: []u8) (i: i64) =
  let table = [11u8, 12, 13, 14, 15]
  in (xs ++ ys ++ table, xs with [i] = table[i + 1], xs[i:], xs[i])

-- ==
-- entry: narrow
-- input { [true, false, true] [1.5f16, -0.0, 65504] [-1i16, 2, 3] 18446744073709551615u64 }
entry narrow (bs: []bool) (hs: []f16) (ss: []i16) (x: u64) =
  (bs with [1] = bs[2], hs with [1] = hs[0] * 0.1, ss with [2] = ss[0], [x, x - 1], hs[2], ss[0])

-- More buffers than a kernel can bind.
-- ==
-- entry: packed
-- input { [1, 2] [3, 4] [5, 6] [7, 8] [9, 10] [11, 12] [13, 14] [15, 16] [17, 18] [1i64, 0] }
-- input { [1, 2] [3, 4] [5, 6] [7, 8] [9, 10] [11, 12] [13, 14] [15, 16] [17, 18] [1i64, -5000000000] }
entry packed [n] (a: [n]i32) (b: [n]i32) (c: [n]i32) (d: [n]i32) (e: [n]i32) (f: [n]i32) (g: [n]i32)
                 (h: [n]i32) (k: [n]i32) (is: [n]i64) =
  map (\i -> (a[i] + b[i], c[i] + d[i], e[i] + f[i], g[i] + h[i], k[i], a[i] * k[i], b[i] * h[i],
              c[i] * g[i], d[i] * f[i]))
      is

-- More commands than one batch holds.
-- ==
-- entry: rounds
-- input { 600 [1, 2, 3] }
entry rounds (count: i32) (xs: *[]i32) = iterate count (map (\x -> x * 3 + 1)) xs

-- ==
-- entry: sums
-- input { [3, 1, 4, 1, 5, 9, 2, 6] }
-- input { empty([0]i32) }
entry sums (xs: []i32) = (scan (+) 0 xs, filter (> 2) xs)

-- The plan asks whether the array is shared before it overwrites it.
-- ==
-- entry: maybe_shared
-- input { true [1, 2, 3] }
-- input { false [1, 2, 3] }
entry maybe_shared [n] (same: bool) (xs: [n]i32) =
  let ys = if same then xs else scan (+) 0 xs
  in (reuse ys (map (* 2) ys), xs)

def depth (n: i32) : i32 = if n == 0 then 0 else 1 + 2 * depth (n - 1) % 7

-- ==
-- entry: recurse
-- input { 5000 }
entry recurse (n: i32) = depth n

-- The kernel's failure comes before the host's.
-- ==
-- entry: order
-- input { [1, 2] [0i64, 7] 0 }
-- input { [1, 2] [0i64, 1] 0 }
-- input { [1, 2] [0i64, 1] 2 }
entry order (xs: []i32) (is: []i64) (d: i32) =
  let ys = map (\i -> xs[i]) is
  let count = loop count = 0 while count < 3 / d do count + 1
  in (ys, count)
