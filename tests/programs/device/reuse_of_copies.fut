-- A copy is an array of its own: it may be read while the original is reused, and the other way round.
-- ==
-- entry: original
-- input { [1, 2, 3] } output { [4, 4, 4] }

entry original (xs: *[]i32) = let ys = copy xs in reuse xs (map2 (+) xs (reverse ys))

-- ==
-- entry: duplicate
-- input { [1, 2, 3] } output { [3, 2, 1] }

entry duplicate (xs: *[]i32) = reuse (copy xs) (reverse xs)

-- ==
-- entry: afterwards
-- input { [1, 2, 3] } output { [2, 3, 4] [1, 2, 3] }

entry afterwards (xs: *[]i32) = let ys = copy xs in (reuse xs (map (+ 1) xs), ys)
