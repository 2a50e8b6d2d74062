-- Histograms whose bins, and in one case whose operator, differ from row to row.
-- ==
-- input { [2i64, 0, 3] [0i64, 2, 0, 1, -1] }
-- output { [2i64, 3, 2, 3, 1] [0i64, 3, -1, 3, 1] }

def main (sizes: []i64) (keys: []i64) =
  ( (flatmap' (\n -> hist (+) 0 n keys (indices keys)) sizes).3
  , (flatmap' (\n -> hist (\a b -> a + b - n) n n keys (indices keys)) sizes).3
  )
