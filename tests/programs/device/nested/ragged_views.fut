-- Slices, transposes, concatenation and updates of arrays whose shapes differ from row to row.
-- ==
-- input { [1i64, 0, 3] }
-- output { [0i64, 1, 7, 0, 10, 20, 1, 11, 21, 7, 7, 7] [-1i64, -1, 1, -1] }

def main (sizes: []i64) =
  ( (flatmap' (\n -> flatten (transpose (tabulate_2d n 2 (\i j -> 10 * i + j))) ++ replicate n 7) sizes).3
  , (flatmap' (\n -> let xs = iota n in xs with [::2] = map (const (-1)) xs[::2]) sizes).3
  )
