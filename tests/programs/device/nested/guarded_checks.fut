-- A check runs only in the rows that reach it, even if it is the same for all of them.
-- ==
-- input { 0i64 [0i64, -1] } output { [0i64, -1] }
-- input { 0i64 empty([0]i64) } output { empty([0]i64) }
-- input { 4i64 [2i64, -1, 3] } output { [4i64, -1, 6] }
-- input { 0i64 [0i64, 2] } error: zero
-- input { 4i64 [1i64, 9] } error: bounds

def main (divisor: i64) (lengths: []i64) =
  map (\n -> if n > 0 then 12 / divisor + i64.sum (tabulate n (\i -> [0, 1, 2][i])) else n) lengths
