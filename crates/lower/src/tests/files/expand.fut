-- input: [2, 0, 1]
-- input: [1, 1, 0]

-- The contract becomes a fold, and the rule against conflicts a map that reads each write back.
entry main [n] (xs: {[n]i64 | \xs -> Range xs (0, n)}) = scatter (replicate n 0) xs (iota n)
