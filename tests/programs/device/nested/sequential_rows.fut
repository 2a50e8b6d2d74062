-- A sequential algorithm that works in place, on rows of different lengths.
-- ==
-- input { [3i64, 0, 5, 3] } output { [0i64, 1, 1, 0, 1, 1, 2, 3, 0, 1, 1] }

def fibonacci (n: i64) =
  loop xs = iota n for i < n - 2 do xs with [i + 2] = xs[i] + xs[i + 1]

def main (sizes: []i64) = (flatmap' fibonacci sizes).3
