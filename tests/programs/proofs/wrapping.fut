-- Each guard here is just enough for machine integers.
-- ==
-- tags { proved }
-- entry: guarded
-- input { [5, 6] 9223372036854775807i64 } output { 0 }
-- entry: halves
-- input { [5, 6] -1i64 } output { 6 }
-- entry: absolute unsigned
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] -8i64 } auto output
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] 8i64 } auto output
-- entry: small
-- random input { [128]i32 } auto output
-- entry: middle
-- input { [1, 2, 3, 4, 5, 6, 7, 8, 9] 3 8 } auto output
-- entry: divided
-- input { -7 2 } auto output

-- miss: i >= 0 && i < n - 1 => i >= 0 && i + 1 < n
-- miss: i > i64.lowest && => true &&
-- miss: xs[i // 2 + 1] => xs[i / 2 - 1]
-- miss: n <= 128 => n <= 129
-- miss: u64.i64 i < u64.i64 n => u32.i64 i < u32.i64 n
-- miss: lo + (hi - lo) / 2 => (lo + hi) / 2
-- miss: if d != 0 => if d >= 0

entry guarded [n] (xs: [n]i32) (i: i64) : i32 = if i >= 0 && i < n - 1 then xs[i + 1] else 0

entry absolute [n] (xs: [n]i32) (i: i64) : i32 =
  if i > i64.lowest && i64.abs i < n then xs[i64.abs i] else 0

entry halves (xs: [2]i32) (i: i64) : i32 = if i > -4 && i < 2 then xs[i // 2 + 1] else 0

entry small [n] (xs: [n]i32) : [n]i32 = if n <= 128 then tabulate n (\i -> xs[i8.i64 i]) else xs

entry unsigned [n] (xs: [n]i32) (i: i64) : i32 = if u64.i64 i < u64.i64 n then xs[i] else 0

entry middle [n] (xs: [n]i32) (lo: i32) (hi: i32) : i32 =
  if 0 <= lo && lo <= hi && i64.i32 hi < n then xs[lo + (hi - lo) / 2] else 0

entry divided (x: i32) (d: i32) : i32 = if d != 0 then x / d else 0
