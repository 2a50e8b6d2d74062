-- Irregular at three levels, with a filter in the middle one.
-- ==
-- input { [4i64, 0, 6] } output { [3i64, 0, 13] }

def main (sizes: []i64) =
  map (\n -> i64.sum (map (\m -> i64.sum (iota m)) (filter (\m -> m % 2 == 1) (iota n)))) sizes
