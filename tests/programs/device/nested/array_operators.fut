-- Folds of arrays under a map, with rows that differ in number and in length.
-- ==
-- input { [3i64, 0, 2] } output { [3i64, 6, 9, 1, 3] [0i64, 1, 2, 1, 3, 5, 3, 6, 9, 0, 1, 1, 3] }

def grid (n: i64) = tabulate_2d n n (+)

def main (sizes: []i64) =
  ( (flatmap' (\n -> reduce (map2 (+)) (replicate n 0) (grid n)) sizes).3
  , (flatmap' (\n -> flatten (scan (map2 (+)) (replicate n 0) (grid n))) sizes).3
  )
