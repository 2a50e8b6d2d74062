-- A check that fails on the device names its values, in every kind of kernel.
-- ==
-- entry: gather in_reduce in_scan in_nest in_loop in_thread_loop then_scatter
-- input { [1i64, 0, 1] [7, 8] } auto output
-- input { [1i64, 5, 0] [7, 8] } error: 5.*2
-- input { [1i64, -1000000000000, 0] [7, 8] } error: -1000000000000

entry gather (is: []i64) (xs: []i32) = map (\i -> xs[i]) is
entry in_reduce (is: []i64) (xs: []i32) = i32.sum (gather is xs)
entry in_scan (is: []i64) (xs: []i32) = scan (+) 0 (gather is xs)
entry in_loop (is: []i64) (xs: []i32) = loop total = 0 for i in is do total + xs[i]
entry in_thread_loop (is: []i64) (xs: []i32) = map (\x -> x + in_loop is xs) xs

-- The rows are empty, but their checks still run.
entry in_nest [n] (is: []i64) (xs: [n]i32) = map (\i -> replicate (n - 2) xs[i]) is

entry then_scatter [n] (is: [n]i64) (xs: []i32) =
  let ranks = scan (+) 0 (map (\i -> i64.bool (xs[i] > 0)) is)
  in scatter (replicate 9 0) ranks (iota n)

-- Nothing uses the values, and the check runs all the same.
-- ==
-- entry: unused
-- input { [1i64, 5] [7, 8] } error: 5.*2
entry unused (is: []i64) (xs: []i32) = length (gather is xs)
