-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry irregular (ns: []i64) = map (\n -> i64.sum (iota n)) ns
