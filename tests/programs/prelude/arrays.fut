-- ==
-- entry: ends
-- input { [1, 2, 3] } output { 1 3 [2, 3] [1, 2] [3, 2, 1] false }
-- input { empty([0]i32) } error: index 0 is out of bounds
entry ends (xs: []i32) = (head xs, last xs, tail xs, init xs, reverse xs, null xs)

-- ==
-- entry: cut
-- input { [1, 2, 3] 1i64 } output { [1] [2, 3] [1] [2, 3] }
-- input { [1, 2, 3] 4i64 } error: out of bounds
entry cut [n] (xs: [n]i32) (k: i64) =
  let (front, back) = (take k xs, drop k xs)
  let (a, b) = split (front ++ back)
  in (front, back, a, b)

-- ==
-- entry: rotated
-- input { [1, 2, 3] 1i64 } output { [2, 3, 1] }
-- input { [1, 2, 3] -1i64 } output { [3, 1, 2] }
-- input { [1, 2, 3] 9223372036854775807i64 } output { [2, 3, 1] }
-- input { empty([0]i32) 1i64 } output { empty([0]i32) }
entry rotated (xs: []i32) r = rotate r xs

-- ==
-- entry: reshaped
-- input { 2i64 3i64 [1, 2, 3, 4, 5, 6] } output { [1, 4, 2, 5, 3, 6] }
-- input { -2i64 -3i64 [1, 2, 3, 4, 5, 6] } error: negative size
-- input { 4294967296i64 4294967296i64 empty([0]i32) } error: limit
entry reshaped n m (xs: [n * m]i32) = flatten (transpose (unflatten xs))

-- ==
-- entry: cube
-- input { 2i64 } output { [0i64, 1, 100, 101] [[[0i64, 1]], [[100i64, 101]]] }
entry cube n =
  let flat = flatten_3d (tabulate_3d n 1 n (\i j k -> 100 * i + 10 * j + k))
  in (flat, unflatten_3d flat)

-- ==
-- entry: folds
-- input { [1, 2, 3] } output { 123 321 [8, 9, 10] [0i64, 1, 2] }
entry folds (xs: []i32) =
  (foldl (\n d -> 10 * n + d) 0 xs, foldr (\d n -> 10 * n + d) 0 xs, map2 (+) xs (rep 7), indices xs)

-- ==
-- entry: zipped
-- input { [1, 2] [3, 4] } output { [3, 4] [1, 2] [true, false] }
entry zipped (xs: []i32) (ys: []i32) = unzip3 (zip3 ys xs (map (== 1) xs))
