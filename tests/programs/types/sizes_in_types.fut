-- Sizes that only the types can supply.
-- ==
-- entry: grid
-- input { 2i64 3i64 [1, 2, 3, 4, 5, 6] } output { [[1, 2, 3], [4, 5, 6]] }

-- ==
-- entry: one_less
-- input { [5, 6] } output { 2i64 2i64 }

-- ==
-- entry: no_rows
-- input { 3i64 } output { empty([0][4]i64) }

-- ==
-- entry: unused_payload
-- input { false [1, 2, 3] } output { 3i64 }

-- ==
-- entry: windows
-- input { [1, 2, 3] } output { [[1, 2], [2, 3]] }

entry grid (h: i64) (w: i64) (xs: [h * w]i32) = unflatten xs

def before_last [n] (_: [n + 1]i32) = n

entry one_less (xs: []i32) = (before_last ([0] ++ xs), before_last [7, 8, 9])

entry no_rows (n: i64) = map (\_ -> let m = n + 1 in iota m) (iota 0)

def room [n] (_: #none | #some ([n]i32)) = n

entry unused_payload c (xs: []i32) = room (if c then #some xs else #none)

entry windows [n] (xs: [n]i32) = tabulate (n - 1) (\i -> xs[i:i + 2])
