-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry main (xs: []i64) = iota (2 * length xs)
