-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry counts_fit (xs: []i64) = reverse (scan (+) 0 (map (\x -> i64.bool (x > 2)) xs))
entry sums_may_not (xs: []i64) = reverse (scan (+) 0 xs)
