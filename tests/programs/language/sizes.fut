-- ==
-- entry: agreeing
-- input { [1, 2] [3, 4, 5] } output { 2i64 }
-- input { [1, 2] [3, 4] } error: size 2 where its type says 3
entry agreeing [n] (_: [n]i32) (_: [n + 1]i32) = n

-- ==
-- entry: of_records
-- input { [1, 2] [3, 4] } output { [4, 6] }
-- input { [1, 2] [3] } error: array of records
entry of_records (pairs: [](i32, i32)) = map (uncurry (+)) pairs

-- ==
-- entry: coerced
-- input { [1, -2, 3] 2i64 } output { [1, 3] }
-- input { [1, -2, 3] 3i64 } error: size 2 cannot be coerced to size 3
entry coerced (xs: []i32) (n: i64) = filter (> 0) xs :> [n]i32

-- ==
-- entry: branches
-- input { true [1, 2] } output { 4i64 }
-- input { false [1, 2] } output { 1i64 }
entry branches (long: bool) (xs: []i32) = let [k] (_: [k]i32) = if long then xs ++ xs else [0] in k

-- With no rows, only the type can tell a row's size.
-- ==
-- entry: rows
-- input { 2i64 1i64 } output { [[0i64, 1], [0i64, 1]] }
-- input { 0i64 2i64 } output { empty([0][4]i64) }
-- input { 0i64 -1i64 } error: negative size -2
entry rows (n: i64) (m: i64) = tabulate n (\_ -> iota (2 * m))

-- ==
-- entry: too_large
-- input { 281474976710657i64 1i64 } error: limit of 2\^48
-- input { 4294967296i64 4294967296i64 } error: limit of 2\^48
entry too_large (n: i64) (m: i64) = length (flatten (replicate n (replicate m ())))

-- An array of `()` is a size that takes no memory.
-- ==
-- entry: units
-- input { 100000000000000i64 } output { 200000000000000i64 }
entry units (n: i64) = let units = replicate n () in length (units ++ units)

-- Each call reads `n` from its argument, so the function fits a type whose size is a parameter.
-- ==
-- entry: dependent
-- input { 3i64 } output { 6i64 15i64 }

def weighted [n] (_: i64) (xs: [n]i64) = i64.sum xs + n

entry dependent (m: i64) =
  let twice (f: (k: i64) -> [k]i64 -> i64) = (f m (iota m), f (m + 2) (iota (m + 2)))
  in twice weighted
