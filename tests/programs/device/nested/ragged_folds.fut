-- Reductions and scans of rows that differ in length, some of them empty. The operators do not
-- commute, and the last one and its neutral element differ from row to row.
-- ==
-- input { [3i64, 0, 1, 0, 0, 4] }
-- output { [123i64, 0, 1, 0, 0, 1234] [1i64, 12, 123, 1, 1, 12, 123, 1234] [0i64, 0, 1, 0, 0, -2] }
-- input { [0i64, 0] } output { [0i64, 0] empty([0]i64) [0i64, 0] }
-- input { empty([0]i64) } output { empty([0]i64) empty([0]i64) empty([0]i64) }

def append ((a, p): (i64, i64)) ((b, q): (i64, i64)) = (a * q + b, p * q)

def digits (n: i64) = tabulate n (\i -> (i + 1, 10i64))

def main (lengths: []i64) =
  ( map (\n -> (reduce append (0, 1) (digits n)).0) lengths
  , (flatmap' (\n -> map (.0) (scan append (0, 1) (digits n))) lengths).3
  , map (\n -> reduce (\a b -> a + b - n) n (map (.0) (digits n))) lengths
  )
