-- Writes to one slot do not conflict if they carry the same bits.
-- ==
-- tags { proved }
-- entry: marks doubled
-- input { [1i64, 1, 9] } output { [0i64, 2, 0] }
-- entry: winners
-- input { [7i64, 1, 7, 0, 1, 3, 7] [1f32, 2, 3, 4, 5, 6, 7] } auto output

-- miss: (map (\_ -> 2) slots) => (iota n)
-- miss: map (* 2) slots => map2 (*) (iota n) slots
-- miss: if first[s] == i => if first[s] <= i

entry marks [n] (slots: [n]i64) : [3]i64 = scatter (replicate 3 0) slots (map (\_ -> 2) slots)

entry doubled [n] (slots: [n]i64) : [3]i64 = scatter (replicate 3 0) slots (map (* 2) slots)

entry winners [n] (slots: {[n]i64 | \s -> Range s (0, 8)}) (xs: [n]f32) : [8]f32 =
  let first = hist i64.min n 8 slots (iota n)
  in scatter (replicate 8 0) (map2 (\i s -> if first[s] == i then s else -1) (iota n) slots) xs
