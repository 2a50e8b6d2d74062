-- input: [3, 1, 4, 1, 5]
-- input: empty([0]i64)

entry equal (xs: []i64) = (scan (*) 1 xs, scan (*) 1 xs)
entry in_line (xs: []i64) = (scan (+) 0 xs, scan (+) 0 (map (\x -> 1 - x) xs))
entry other_start (xs: []i64) = (scan (*) 1 xs, scan (*) 2 xs)
