-- Recursion under a map, to depths that differ from row to row, over an array that all rows share.
-- ==
-- input { [1, 2, 3, 4, 5] [5i64, 0, 1, 4] } output { [15, 0, 1, 10] [5i64, 0, 1, 3] }

def total [n] (xs: [n]i32) : i32 =
  if n == 0 then 0 else if n == 1 then xs[0] else total xs[:n / 2] + total xs[n / 2:]

def fibonacci (n: i64) : i64 =
  if n < 2 then n else i64.sum (map fibonacci [n - 1, n - 2])

def main (xs: []i32) (counts: []i64) = (map (\n -> total xs[:n]) counts, map fibonacci counts)
