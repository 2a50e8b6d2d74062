-- ==
-- tags { proved }
-- entry: filtered
-- input { [3, -1, 4, 0] } output { [3, 4] }
-- input { empty([0]i32) } output { empty([0]i32) }
entry filtered (xs: []i32) = filter (> 0) xs

-- ==
-- entry: rows
-- input { [[1, 2], [0, 0], [3, 0]] } output { [[1, 2], [3, 0]] }
-- input { [[0, 0]] } output { empty([0][2]i32) }
entry rows (xss: [][]i32) = filter (any (> 0)) xss

-- The predicate's own checks are proved where it is written.
-- ==
-- entry: positions
-- input { [3, -1, 4] } output { [0i64, 2] }
entry positions [n] (xs: [n]i32) = filter (\i -> xs[i] > 0) (iota n)

-- ==
-- entry: two_ways
-- input { [1f32, f32.nan, -2, 3] } output { [1f32, 3] [f32.nan, -2f32] }
-- input { empty([0]f32) } output { empty([0]f32) empty([0]f32) }
entry two_ways (xs: []f32) = partition (> 0) xs

-- ==
-- entry: three_ways
-- input { [6, 3, 1, 2, 9, 5] } output { [6, 2] [3, 9] [1, 5] }
entry three_ways (xs: []i32) = partition2 (\x -> x % 2 == 0) (\x -> x % 3 == 0) xs
