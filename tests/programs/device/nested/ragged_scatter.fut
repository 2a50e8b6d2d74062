-- Each row's writes stay in that row: one that misses its array is skipped, and rows that write
-- different values to the same index do not conflict.
-- ==
-- input { [2i64, 0, 3] [-1i64, 0, 2] } output { [3i64, 0, 4, 0, 5] }
-- input { [1i64, 1] [1i64, 1] } output { [0i64, 0] }
-- input { [1i64, 2] [1i64, 1] } error: different values

def main (lengths: []i64) (slots: []i64) =
  (flatmap' (\n -> scatter (replicate n 0) slots (map (+ n) (indices slots))) lengths).3
