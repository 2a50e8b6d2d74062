-- A table of constants is known by its contents, so one table may say how much of another is used.
-- ==
-- tags { proved }
-- entry: corners
-- input { [1u8, 5, 15] } output { [0.5f32, 2, 0] }

-- miss: for k < counts[c] do => for k < counts[c] + 1 do
-- miss: [0, 1, 2, 3], [1, 2, -1, -1] => [0, 1, -1, 3], [1, 2, -1, -1]
-- miss: 1, 2, 1, 1, 1, 1, 0] => 1, 2, 1, 1, 1, 2, 0]
-- miss: [3, 0, 2, 1, 7, 5, 4, 6] => [3, 0, 2, 1, 7, 5, 4, 3]
-- miss: [2, 0, 3, 1, 4] => [2, 0, 3, 2, 4]

def counts : [16]i64 = [0, 1, 1, 1, 1, 2, 1, 1, 1, 1, 2, 1, 1, 1, 1, 0]

def edges : [16][4]i32 =
  [ [-1, -1, -1, -1], [3, 0, -1, -1], [0, 1, -1, -1], [3, 1, -1, -1]
  , [1, 2, -1, -1], [3, 0, 1, 2], [0, 2, -1, -1], [3, 2, -1, -1]
  , [2, 3, -1, -1], [0, 2, -1, -1], [0, 1, 2, 3], [1, 2, -1, -1]
  , [1, 3, -1, -1], [0, 1, -1, -1], [3, 0, -1, -1], [-1, -1, -1, -1]
  ]

entry corners (cases: []u8) : []f32 =
  let middles = [0.5, 1, 0.5, 0]
  in map (\c -> let c = i64.u8 (c & 15)
                in loop sum = 0 for k < counts[c] do
                     sum + middles[edges[c, 2 * k]] + middles[edges[c, 2 * k + 1]])
         cases

entry shuffled (xs: [8]i32) = scatter (replicate 8 0) [3, 0, 2, 1, 7, 5, 4, 6] xs

entry rows (xs: [9]i32) (k: {i64 | \k -> Range k (0, 5)}) =
  let starts = [0, 3, 4, 8, 5]
  let lengths = [2, 0, 3, 1, 4]
  in xs[starts[k]:starts[k] + lengths[k]]
